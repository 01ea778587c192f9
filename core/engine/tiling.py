"""Cutting a grid into tiles."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ..grid.lattice import Grid, Window
from ..jit.kernels import inner, kernel

Corner = tuple[int, int, int, int]  # the row and column of index 0, the grid's columns, and the stride

_buffers = threading.local()


@dataclass
class Tile:
    """A tile in the hands of one task.

    Kernels see it as a flat array of `padded`: the window and a *halo* of one cell around it. An *index* is a
    place in that array, as a *cell* is a place in the grid.
    """

    number: int
    window: Window
    grid_cols: int
    findings: dict[str, tuple[int, int]] = field(default_factory=dict)  # warning: how many cells, and the first

    def __post_init__(self) -> None:
        self.padded = self.window.grown(1)
        self.stride = self.padded.cols
        self.corner: Corner = self.padded.row, self.padded.col, self.grid_cols, self.stride

    def cells(self, indices: np.ndarray) -> np.ndarray:
        cells = np.empty(indices.size, np.int64)
        _to_cells(indices.astype(np.int64, copy=False), self.corner, cells)
        return cells

    def indices(self, cells: np.ndarray) -> np.ndarray:
        indices = np.empty(cells.size, np.int64)
        _to_indices(cells.astype(np.int64, copy=False), self.corner, indices)
        return indices

    def inner(self, values: np.ndarray) -> np.ndarray:
        """A view of a padded array without its halo."""
        return values.reshape(self.padded.shape)[1:-1, 1:-1]

    def own(self, mask: np.ndarray) -> np.ndarray:
        """The indices at which a padded mask is true, its halo aside, in row order."""
        rows, cols = np.divmod(np.flatnonzero(self.inner(mask)), self.window.cols)
        return (rows + 1) * self.stride + cols + 1

    def note(self, warning: str, indices: np.ndarray) -> None:
        """Have the run warn about these cells of the tile's own, given in row order."""
        if indices.size:
            self.findings[warning] = indices.size, int(self.cells(indices[:1])[0])

    def scratch(self, name: str, dtype: DTypeLike, extra: int = 0) -> np.ndarray:
        """A padded array that this thread uses for tile after tile, because fresh pages are slow to touch.

        All of one `name` share their memory, whatever their types.
        """
        size, views = self.padded.rows * self.stride + extra, _buffers.__dict__.setdefault(name, {})
        view = views.get(dtype)
        if view is None or view.size < size:
            if np.uint8 not in views or views[np.uint8].size < size * np.dtype(dtype).itemsize:
                views.clear()
                views[np.uint8] = np.empty(-(-size * np.dtype(dtype).itemsize // 8) * 8, np.uint8)
            view = views[dtype] = views[np.uint8].view(dtype)
        return view[:size]

    def filled(self, name: str, dtype: DTypeLike, value: float) -> np.ndarray:
        values = self.scratch(name, dtype)
        values.fill(value)
        return values


@dataclass(frozen=True)
class Tiling:
    """Tiles of `rows` by `cols` cells, numbered in row order."""

    grid: Grid
    rows: int
    cols: int

    @classmethod
    def of(cls, grid: Grid, side: int) -> Tiling:
        """Squares, or on a thin raster oblongs of the same area."""
        return cls(grid, side * max(1, side // grid.cols), side * max(1, side // grid.rows))

    @cached_property
    def across(self) -> int:
        return -(-self.grid.cols // self.cols)

    @property
    def down(self) -> int:
        return -(-self.grid.rows // self.rows)

    def __len__(self) -> int:
        return self.across * self.down

    def window(self, number: int) -> Window:
        i, j = divmod(number, self.across)
        row, col = i * self.rows, j * self.cols
        return Window(row, col, min(self.rows, self.grid.rows - row), min(self.cols, self.grid.cols - col))

    def in_turn(self) -> list[int]:
        """Every number, those of the first column first.

        A row's first tile touches all its pages of a new array, and threads that do so at once each clear them all.
        """
        return sorted(range(len(self)), key=lambda number: number % self.across > 0)

    def windows(self) -> Iterator[Window]:
        return map(self.window, range(len(self)))

    def overlapping(self, window: Window) -> list[int]:
        """The numbers of the tiles that hold part of a window inside the grid."""
        down = range(window.row // self.rows, (window.row + window.rows - 1) // self.rows + 1)
        across = range(window.col // self.cols, (window.col + window.cols - 1) // self.cols + 1)
        return [i * self.across + j for i in down for j in across]

    def tile(self, number: int) -> Tile:
        return Tile(number, self.window(number), self.grid.cols)

    def holding(self, cells: np.ndarray) -> np.ndarray:
        """The number of the tile that holds each cell."""
        rows, cols = np.divmod(cells, self.grid.cols)
        return rows // self.rows * self.across + cols // self.cols

    def group(self, cells: np.ndarray) -> dict[int, np.ndarray]:
        """For each tile that holds some of `cells`, their places in `cells`, in order."""
        return group_by(self.holding(cells))


@inner
def cell_at(index: np.uint32, corner: Corner) -> np.int64:
    top, left, grid_cols, stride = corner
    row = np.int64(np.uint32(index) // np.uint32(stride))
    return (top + row) * grid_cols + left + np.int64(index) - row * stride


@inner
def index_of(cell: int, corner: Corner) -> np.int64:
    top, left, grid_cols, stride = corner
    row = np.int64(np.uint64(cell) // np.uint64(grid_cols))
    return (row - top) * stride + cell - row * grid_cols - left


@kernel
def _to_cells(indices: np.ndarray, corner: Corner, cells: np.ndarray) -> None:
    for k in range(indices.size):
        cells[k] = cell_at(indices[k], corner)


@kernel
def _to_indices(cells: np.ndarray, corner: Corner, indices: np.ndarray) -> None:
    for k in range(cells.size):
        indices[k] = index_of(cells[k], corner)


def group_by(keys: np.ndarray) -> dict[int, np.ndarray]:
    """For each distinct key, in rising order, its places in `keys`."""
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    bounds = [*starts.tolist(), keys.size]
    return {key: order[bounds[k] : bounds[k + 1]] for k, key in enumerate(keys[order[starts]].tolist())}
