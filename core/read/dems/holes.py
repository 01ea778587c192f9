"""Holes: patches of nodata that do not reach the raster's edge, found tile by tile.

Cells that meet at a corner are in one patch. Each tile labels its patches in its *span*: its window and one more row
and column, so that neighbouring spans share a line of cells. Only the patches on those lines are joined up and kept.
A later pass labels its tile again, and looks those up.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...engine.dispatch import Dispatcher
from ...engine.tiling import Tile, Tiling
from ...grid.lattice import Grid, Window
from ...jit.kernels import inner, kernel

Missing = Callable[[Window], np.ndarray]  # where a window has nodata

OPEN = -1  # in place of a hole's id: the patch reaches the edge


def span(window: Window, grid: Grid) -> Window:
    return Window(window.row, window.col, window.rows + 1, window.cols + 1).overlap(grid.window)


@dataclass(frozen=True)
class Border:
    """A tile's `count` of patches, and an entry for each run of nodata along the sides of its span."""

    count: int
    cells: np.ndarray  # where the run starts
    labels: np.ndarray
    sides: np.ndarray  # 0 to 3: north, west, south, east


@dataclass(frozen=True)
class Patches:
    """The `labels` of a span's cells: from 1 to `count`, and 0 for data."""

    labels: np.ndarray
    count: int

    @classmethod
    def of(cls, missing: np.ndarray) -> Patches:
        if missing.all():
            return cls(np.ones(missing.shape, np.int32), 1)
        labels = np.zeros((missing.shape[0] + 1, missing.shape[1] + 2), np.int32)
        count = _label(np.ascontiguousarray(missing), labels, np.empty(missing.size // 2 + 2, np.int64))
        return cls(labels[1:, 1:-1], count)

    def border(self, where: Window, grid_cols: int) -> Border:
        first, last_row = where.row * grid_cols + where.col, (where.rows - 1) * grid_cols
        lines = [
            (self.labels[0], first, 1),
            (self.labels[:, 0], first, grid_cols),
            (self.labels[-1], first + last_row, 1),
            (self.labels[:, -1], first + where.cols - 1, grid_cols),
        ]
        runs = []
        for side, (line, start, step) in enumerate(lines):
            places = np.flatnonzero((line > 0) & (np.diff(line, prepend=0) != 0)).astype(np.int64)
            runs.append((start + places * step, line[places], np.full(places.size, side, np.uint8)))
        return Border(self.count, *map(np.concatenate, zip(*runs)))


@dataclass(frozen=True)
class TileHoles:
    """Which hole each patch of a tile is part of. Ids are distinct, but not consecutive."""

    count: int
    first_id: int
    labels: np.ndarray  # of its `Border`
    joined: np.ndarray  # their ids

    def ids(self) -> np.ndarray:
        """By label."""
        ids = np.arange(self.count + 1, dtype=np.int64) + self.first_id
        ids[0], ids[self.labels] = OPEN, self.joined
        return ids

    @property
    def has_holes(self) -> bool:
        return np.unique(self.labels[self.joined == OPEN]).size < self.count


@dataclass(frozen=True)
class Holes:
    """`tiles` has an entry for each tile that holds part of a hole."""

    tiling: Tiling
    tiles: dict[int, TileHoles]

    @classmethod
    def find(
        cls,
        missing: Missing,
        tiling: Tiling,
        dispatcher: Dispatcher,
        searched: Collection[int],
        clean: Collection[int] = (),
    ) -> Holes:
        """In the tiles `searched`, of which those known to be `clean` are not read."""
        jobs = [(number, ()) for number in searched if number not in clean]
        found = dispatcher.map(partial(_border, missing, tiling.grid), tiling, jobs)
        return cls(tiling, join({number: border for number, border in found if border}, tiling, searched))


def _border(missing: Missing, grid: Grid, tile: Tile) -> Border | None:
    where = span(tile.window, grid)
    return Patches.of(mask).border(where, grid.cols) if (mask := missing(where)).any() else None


def join(borders: dict[int, Border], tiling: Tiling, searched: Collection[int]) -> dict[int, TileHoles]:
    """For each tile that holds part of a hole. A patch that runs into a tile that was not `searched` counts as open."""
    numbers = sorted(borders)
    if not numbers:
        return {}
    parts = [borders[number] for number in numbers]
    first_ids = np.cumsum([0, *(part.count for part in parts)], dtype=np.int64)
    own = np.concatenate([part.labels.astype(np.int64) + first for part, first in zip(parts, first_ids)])
    at_edge = np.concatenate([_open_sides(n, tiling, searched)[part.sides] for n, part in zip(numbers, parts)])
    ids, patch = np.unique(own, return_inverse=True)
    cells = np.concatenate([part.cells for part in parts])
    order, roots = np.argsort(cells), np.arange(ids.size, dtype=np.int64)
    _join_runs(cells[order], patch[order].astype(np.int64), roots)
    ids[roots[patch[at_edge]]] = OPEN
    joined = np.split(ids[roots[patch]], np.cumsum([part.cells.size for part in parts])[:-1])
    tiles = (TileHoles(part.count, int(first), part.labels, ids) for part, first, ids in zip(parts, first_ids, joined))
    return {number: tile for number, tile in zip(numbers, tiles) if tile.has_holes}


def _open_sides(number: int, tiling: Tiling, searched: Collection[int]) -> np.ndarray:
    i, j = divmod(number, tiling.across)
    beyond = [(i - 1, j), (i, j - 1), (i + 1, j), (i, j + 1)]
    return np.array([not (0 <= j < tiling.across and i * tiling.across + j in searched) for i, j in beyond])


@inner
def _root(parent: np.ndarray, member: int) -> int:
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member


@inner
def _unite(parent: np.ndarray, one: int, other: int) -> None:
    """The lower root stays one, so every parent is lower than its child."""
    one, other = _root(parent, one), _root(parent, other)
    parent[max(one, other)] = min(one, other)


@kernel
def _label(missing: np.ndarray, labels: np.ndarray, parent: np.ndarray) -> int:
    """`labels` has a frame of zeros to the north, west and east. Returns how many patches there are."""
    used = parent[0] = 0
    for row in range(missing.shape[0]):
        above, here = labels[row], labels[row + 1]
        for col in range(missing.shape[1]):
            if not missing[row, col]:
                continue
            label, north_east = int(above[col + 1] or here[col] or above[col]), int(above[col + 2])
            if label and north_east and not above[col + 1]:
                _unite(parent, label, north_east)
            if not label and not north_east:
                used += 1
                label = parent[used] = used
            here[col + 1] = label or north_east
    count = 0
    for label in range(1, used + 1):  # from here on `parent` holds the final labels
        count += parent[label] == label
        parent[label] = count if parent[label] == label else parent[parent[label]]
    for row in range(labels.shape[0]):
        for col in range(labels.shape[1]):
            labels[row, col] = parent[labels[row, col]]
    return count


@kernel
def _join_runs(cells: np.ndarray, patches: np.ndarray, roots: np.ndarray) -> None:
    """Runs that start at the same cell, which come together in `cells`, are in one patch."""
    for k in range(1, cells.size):
        if cells[k] == cells[k - 1]:
            _unite(roots, patches[k], patches[k - 1])
    for patch in range(roots.size):
        roots[patch] = roots[roots[patch]]
