"""The borders between cells of different labels: traced tile by tile, and joined across the seams.

Borders run along the sides of cells, and take a byte for each. A *heading* is 0 for east, 1 south, 2 west and 3 north.
A *bearing* is a corner of cells and a heading from it in one number, `row * Borders.row_step + col * 4 + heading`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...engine.plan import MemoryPlan
from ...engine.tiling import Tile
from ...grid.lattice import Grid
from ...jit.kernels import kernel

NO_LABEL = -1
EAST, SOUTH, WEST, NORTH = range(4)
HEADING = 3  # the bits of a bearing that hold it
BACK = 2  # flips a heading

JUNCTION = 16  # beside a corner's bit set of headings: arcs end here
_FIRST_HEADING = np.array([max((bits & -bits).bit_length() - 1, 0) for bits in range(16)], np.uint8)

# At their peak, while they are joined and sorted
ARC_BYTES = 96
STEP_BYTES = 2


class Arcs(NamedTuple):
    """Stretches of border between the same two labels. Arc k is `2 * k` when walked forwards, `2 * k + 1` backwards.

    starts: the bearing on which each of those walks sets out.
    lefts: the label on its left.
    lengths: each arc's number of steps.
    steps: the headings of all, forwards, arc after arc.
    """

    starts: np.ndarray
    lefts: np.ndarray
    lengths: np.ndarray
    steps: np.ndarray


class Runs(NamedTuple):
    """The labels along one side of some lines between cells: from each of the `places` on, one of the `labels`."""

    places: np.ndarray  # corners, counted line after line
    labels: np.ndarray

    @classmethod
    def along(cls, labels: np.ndarray, first_place: int) -> Runs:
        changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
        places = np.concatenate(((0,), changes, (labels.size,)))
        runs = cls(places + first_place, labels.take(places, mode="clip"))
        runs.labels[-1] = NO_LABEL
        return runs

    def at(self, places: np.ndarray) -> np.ndarray:
        order = np.lexsort((self.labels, self.places))  # where a tile's end meets the next one's start, that wins
        return np.r_[np.int32(NO_LABEL), self.labels[order]][np.searchsorted(self.places[order], places, "right")]


class TileBorders(NamedTuple):
    """The arcs inside a tile, and the labels along its north, south, west and east sides."""

    arcs: Arcs
    rims: tuple[Runs, ...]

    @classmethod
    def trace(cls, tile: Tile, labels: np.ndarray, grid: Grid) -> TileBorders:
        """`labels` are int32, flat and padded. Those of the halo do not matter."""
        headings = tile.scratch("headings", np.uint8)
        most = _find_sides(labels, tile.stride, headings)
        starts, lefts = np.empty(2 * most, np.int64), np.empty(2 * most, np.int32)
        lengths, steps = np.empty(most, np.int32), np.empty(most, np.uint8)
        eights = headings[: headings.size & ~7].view(np.uint64)
        origin = tile.padded.row * _row_step(grid) + tile.padded.col * 4
        count, taken = _trace(
            labels, headings, eights, tile.stride, origin, _row_step(grid), starts, lefts, lengths, steps
        )
        arcs = Arcs(starts[: 2 * count].copy(), lefts[: 2 * count].copy(), lengths[:count].copy(), steps[:taken].copy())
        (row, col, rows, cols), own = tile.window, tile.inner(labels)
        rims = (
            Runs.along(own[0], row * (grid.cols + 1) + col),
            Runs.along(own[-1], (row + rows) * (grid.cols + 1) + col),
            Runs.along(own[:, 0], col * (grid.rows + 1) + row),
            Runs.along(own[:, -1], (col + cols) * (grid.rows + 1) + row),
        )
        return cls(arcs, rims)


@dataclass(frozen=True)
class Borders:
    grid: Grid
    arcs: Arcs

    @classmethod
    def join(cls, tiles: Iterable[TileBorders], grid: Grid, plan: MemoryPlan) -> Borders:
        """Of at least one tile, in any order. Cells of no tile have no label."""
        inside, rims, size = [], [], 0
        for arcs, rim in tiles:
            inside.append(arcs)
            rims.append(rim)
            size += ARC_BYTES * arcs.lengths.size + STEP_BYTES * arcs.steps.size
            if size > plan.total / 2:  # below that there is no need to ask the system
                plan.require(size, "Making polygons holds the borders of all the basins. Part of that")
        north, south, west, east = (Runs(*map(np.concatenate, zip(*side))) for side in zip(*rims))
        seams = _seam_arcs(south, north, EAST, grid), _seam_arcs(west, east, SOUTH, grid)
        return cls(grid, Arcs(*map(np.concatenate, zip(*inside, *seams))))

    @property
    def row_step(self) -> int:
        return _row_step(self.grid)

    def relabelled(self, labels: np.ndarray) -> Borders:
        """With `labels[k]` in place of each label k."""
        lefts = np.append(labels, NO_LABEL).astype(np.int32)[self.arcs.lefts]
        return replace(self, arcs=self.arcs._replace(lefts=lefts))


def _row_step(grid: Grid) -> int:
    """A power of two, so that a mask gives the column."""
    return 4 << int(grid.cols).bit_length()


def _seam_arcs(left: Runs, right: Runs, heading: int, grid: Grid) -> Arcs:
    """The borders on the lines between tiles that run east, or south."""
    places = np.union1d(left.places, right.places)
    labels = np.column_stack([left.at(places), right.at(places)])
    kept = np.flatnonzero(labels[:, 0] != labels[:, 1])
    ends = np.column_stack([places[kept], places[kept + 1]])
    rows, cols = np.divmod(ends, grid.cols + 1) if heading == EAST else np.divmod(ends, grid.rows + 1)[::-1]
    starts = rows * _row_step(grid) + cols * 4 + (heading, heading ^ BACK)
    lengths = (ends[:, 1] - ends[:, 0]).astype(np.int32)
    return Arcs(starts.ravel(), labels[kept].ravel(), lengths, np.full(lengths.sum(), heading, np.uint8))


# In a tile, a corner has the index of the cell to its south-east.


@kernel
def _find_sides(labels: np.ndarray, stride: int, headings: np.ndarray) -> int:
    """For each corner, the headings in which a border leaves it within the tile. Returns no less than their sides."""
    one, row, count = np.uint64(1), np.uint64(stride), np.uint32(0)
    for corner in range(labels.size - stride - 1):
        above = np.uint64(corner)  # unsigned offsets from one index, so that it vectorises
        below = above + row
        east, south = labels[above + one] != labels[below + one], labels[below] != labels[below + one]
        west, north = labels[above] != labels[below], labels[above] != labels[above + one]
        junction = east & west & (north | south) | north & south & (east | west)
        headings[below + one] = east | south << SOUTH | west << WEST | north << NORTH | junction << 4
        count = np.uint32(count + np.uint32(east) + np.uint32(south))
    last = labels.size - stride
    for col in range(stride):
        headings[col] = 0
        headings[stride + col] = headings[stride + col] & 1 << SOUTH | JUNCTION
        headings[last + col] = headings[last + col] & 1 << NORTH | JUNCTION
    for first in range(stride, labels.size, stride):
        headings[first] = 0
        headings[first + 1] = headings[first + 1] & 1 << EAST | JUNCTION
        headings[first + stride - 1] = headings[first + stride - 1] & 1 << WEST | JUNCTION
    return int(count)


@kernel
def _trace(
    labels: np.ndarray,
    headings: np.ndarray,
    eights: np.ndarray,
    stride: int,
    origin: int,
    row_step: int,
    starts: np.ndarray,
    lefts: np.ndarray,
    lengths: np.ndarray,
    steps: np.ndarray,
) -> tuple[int, int]:
    """Walk each border once, rubbing it out of `headings`, which `eights` views by words. Returns arcs and steps."""
    ahead, on_left = (1, stride, -1, -stride), (-stride, 0, -1, -stride - 1)
    arcs, count = 0, 0
    for needed in (JUNCTION, 0):  # what is left after the junctions' arcs are loops
        for word in range(eights.size + 1):
            if word < eights.size and not eights[word] & np.uint64(0x0F0F0F0F0F0F0F0F):
                continue
            for start in range(8 * word, min(8 * word + 8, headings.size)):
                while headings[start] & 15 and headings[start] >= needed:
                    at, first, back = start, count, 0
                    while count == first or (headings[at] < JUNCTION and at != start):
                        heading = int(_FIRST_HEADING[headings[at] & 15])
                        steps[count], back = heading, heading ^ BACK
                        count += 1
                        headings[at] -= 1 << heading
                        at += ahead[heading]
                        headings[at] -= 1 << back
                    for walk in range(2):
                        corner, heading = (at, back) if walk else (start, int(steps[first]))
                        starts[2 * arcs + walk] = origin + corner // stride * row_step + corner % stride * 4 + heading
                        lefts[2 * arcs + walk] = labels[corner + on_left[heading]]
                    lengths[arcs] = count - first
                    arcs += 1
    return arcs, count
