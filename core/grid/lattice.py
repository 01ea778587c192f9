"""Where a raster's cells are.

A *cell* is one number, `row * cols + col`, with row 0 in the north however the file is stored.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Window(NamedTuple):
    """A block of cells. It may reach past the raster's edge."""

    row: int
    col: int
    rows: int
    cols: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols

    @property
    def size(self) -> int:
        return self.rows * self.cols

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.rows), slice(self.col, self.col + self.cols)

    def grown(self, cells: int) -> Window:
        return Window(self.row - cells, self.col - cells, self.rows + 2 * cells, self.cols + 2 * cells)

    def moved(self, rows: int, cols: int) -> Window:
        return Window(self.row + rows, self.col + cols, self.rows, self.cols)

    def overlap(self, other: Window) -> Window:
        """The cells in both; its size is 0 if there are none."""
        row, col = max(self.row, other.row), max(self.col, other.col)
        rows = min(self.row + self.rows, other.row + other.rows) - row
        cols = min(self.col + self.cols, other.col + other.cols) - col
        return Window(row, col, max(rows, 0), max(cols, 0))

    def within(self, other: Window) -> tuple[slice, slice]:
        """Where this window lies in an array that holds `other`."""
        return self.moved(-other.row, -other.col).slices

    def framing(self, part: Window, values: np.ndarray, fill: float) -> np.ndarray:
        """An array of this window, with `values` in a part of it and `fill` around them."""
        if part == self:
            return values
        framed = np.full(self.shape, fill, values.dtype)
        framed[part.within(self)] = values
        return framed

    def holds(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        return (rows >= self.row) & (rows < self.row + self.rows) & (cols >= self.col) & (cols < self.col + self.cols)


@dataclass(frozen=True)
class Grid:
    """A raster's size, GDAL geotransform (unrotated) and CRS (WKT; empty for none)."""

    rows: int
    cols: int
    transform: tuple[float, ...]
    crs: str = ""

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols

    @property
    def size(self) -> int:
        return self.rows * self.cols

    @cached_property
    def window(self) -> Window:
        return Window(0, 0, self.rows, self.cols)

    @property
    def south_up(self) -> bool:
        return self.transform[5] > 0

    @property
    def cell_width(self) -> float:
        return self.transform[1]

    @property
    def cell_height(self) -> float:
        return abs(self.transform[5])

    @property
    def left(self) -> float:
        return self.transform[0]

    @property
    def top(self) -> float:
        return self.transform[3] + (self.rows * self.cell_height if self.south_up else 0)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north."""
        return self.left, self.top - self.rows * self.cell_height, self.left + self.cols * self.cell_width, self.top

    def part(self, window: Window) -> Grid:
        """The north-up grid of a window."""
        left, top = self.left + window.col * self.cell_width, self.top - window.row * self.cell_height
        return Grid(window.rows, window.cols, (left, self.cell_width, 0.0, top, 0.0, -self.cell_height), self.crs)

    def as_stored(self, window: Window) -> Window:
        """The same cells, with rows counted as the file counts them."""
        return window._replace(row=self.rows - window.row - window.rows) if self.south_up else window

    def to_map(self, rows: ArrayLike, cols: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """x and y of fractional rows and columns, (0, 0) being the north-west corner."""
        return self.left + np.asarray(cols) * self.cell_width, self.top - np.asarray(rows) * self.cell_height

    def from_map(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        return (self.top - np.asarray(y)) / self.cell_height, (np.asarray(x) - self.left) / self.cell_width

    def cells_at(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """The cell that holds each point, or -1. A point on a border is in the cell to its east or south."""
        rows, cols = np.floor(self.from_map(x, y))
        inside = self.window.holds(rows, cols)
        cells = np.full(rows.shape, -1, np.int64)
        cells[inside] = rows[inside] * self.cols + cols[inside]
        return cells

    def centres(self, cells: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        rows, cols = np.divmod(np.asarray(cells), self.cols)
        return self.to_map(rows + 0.5, cols + 0.5)

    def place(self, cell: int) -> str:
        """A cell as a user can find it."""
        row, col = divmod(int(cell), self.cols)
        x, y = self.centres(cell)
        digits = max(0, 2 - math.floor(math.log10(self.cell_width)))
        stored_row = self.as_stored(Window(row, col, 1, 1)).row
        return f"x {x:.{digits}f}, y {y:.{digits}f} (row {stored_row}, column {col})"


def describe_bounds(west: float, south: float, east: float, north: float) -> str:
    return f"x {west:.10g} to {east:.10g}, y {south:.10g} to {north:.10g}"
