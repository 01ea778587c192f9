"""Where water goes from a mouth that lies inside the DEM.

It goes the way that it would without the mapped streams, to the DEM's edge or to another network. That way is forced
too, or a hollow at the mouth would spill back into the stream. Where the ground itself leads back to the network, the
water first takes the lowest way to a cell from which it does not.
"""

from __future__ import annotations

import heapq
import math
from functools import lru_cache

import numpy as np

from ...grid.compass import COL_STEP, ROW_STEP
from ...grid.lattice import Window
from ...read.rasters.raster import Raster
from ...run import Run
from ..descent import NODATA_CODE, PIT_CODE
from ..surface.marked_dem import MarkedDem
from .graph import NONE

BLOCK_SIDE = 64  # cells that are read at once
MOST_SEARCHED = 5000  # cells around a mouth
STEPS = list(zip(ROW_STEP.tolist(), COL_STEP.tolist()))
OUTSIDE = -2

Place = tuple[int, int]


class Outfalls:
    """`cells` are the streams' own, sorted, and `mouths` has the cell at which each one's network discharges."""

    def __init__(self, natural: Raster, terrain: MarkedDem, cells: np.ndarray, mouths: np.ndarray, run: Run) -> None:
        """`natural` holds the ESRI codes that the DEM has without the streams."""
        self._natural, self._terrain, self._cells, self._mouths, self._run = natural, terrain, cells, mouths, run
        self._block = lru_cache(maxsize=256)(self._read_block)
        self._feeders: dict[int, int] = {}  # the mouth whose water is in each cell of `codes`
        self._receivers: dict[int, int] = {}  # the mouth that each one's water comes to next, or OUTSIDE
        self.codes: dict[int, int] = {}  # ESRI's, for the mouths and the cells of the ways from them

    def lead_on(self, mouth: int) -> bool:
        """False if there is no way. The mouth is then a pit."""
        start, returning = divmod(mouth, self._natural.grid.cols), set()
        found = self._follow(start, mouth, returning) or self._search(start, mouth, returning)
        codes, self._receivers[mouth] = found or ({start: PIT_CODE}, OUTSIDE)
        for place, code in codes.items():
            self.codes[self._cell(place)], self._feeders[self._cell(place)] = code, mouth
        return found is not None

    def _follow(self, place: Place, mouth: int, returning: set[Place]) -> tuple[dict[Place, int], int] | None:
        """The natural way from a cell and the mouth that it comes to; None if that is this one."""
        codes: dict[Place, int] = {}
        while place not in returning:
            code = self._at(place)[0]
            codes[place] = code
            if code == PIT_CODE:
                return codes, OUTSIDE
            down, across = STEPS[code.bit_length() - 1]
            place = place[0] + down, place[1] + across
            if (receiver := self._receiver_at(place)) == mouth:
                break
            if receiver != NONE:
                return codes, receiver
        returning.update(codes)
        return None

    def _search(self, start: Place, mouth: int, returning: set[Place]) -> tuple[dict[Place, int], int] | None:
        """As rising water would: over the lowest pass, and of equal ways by the shortest."""
        waiting, came = [(-math.inf, 0.0, start)], {start: (start, PIT_CODE)}
        while waiting and len(came) < MOST_SEARCHED:
            level, length, place = heapq.heappop(waiting)
            if place != start:
                receiver = self._receiver_at(place)
                found = self._follow(place, mouth, returning) if receiver == NONE else ({}, receiver)
                if found:
                    while place != start:
                        place, code = came[place]
                        found[0][place] = code
                    return found
                if self._at(place)[2]:
                    continue
            for direction, (down, across) in enumerate(STEPS):
                other = place[0] + down, place[1] + across
                z = self._at(other)[1]
                if other not in came and z != math.inf and self._receiver_at(other) != mouth:
                    came[other] = place, 1 << direction
                    heapq.heappush(waiting, (max(level, z), length + math.hypot(down, across), other))
        return None

    def _receiver_at(self, place: Place) -> int:
        """The last mouth known that water in this cell comes to, or OUTSIDE; NONE for a cell that no stream takes."""
        if self._at(place)[0] == NODATA_CODE:
            return OUTSIDE
        cell = self._cell(place)
        k = min(int(self._cells.searchsorted(cell)), self._cells.size - 1)
        mouth = int(self._mouths[k]) if self._cells[k] == cell else self._feeders.get(cell, NONE)
        while mouth in self._receivers:
            mouth = self._receivers[mouth]
        return mouth

    def _cell(self, place: Place) -> int:
        return place[0] * self._natural.grid.cols + place[1]

    def _at(self, place: Place) -> tuple[int, float, bool]:
        """A cell's natural code, its height, and whether its direction is forced. Walls are infinitely high."""
        (down, row), (across, col) = divmod(place[0], BLOCK_SIDE), divmod(place[1], BLOCK_SIDE)
        codes, heights, forced = self._block(down, across)
        return codes.item(row, col), heights.item(row, col), forced.item(row, col)

    def _read_block(self, down: int, across: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        self._run.check()
        window = Window(down * BLOCK_SIDE, across * BLOCK_SIDE, BLOCK_SIDE, BLOCK_SIDE)
        codes, forced = np.full(window.shape, NODATA_CODE, np.uint8), np.zeros(window.shape, bool)
        if (inside := window.overlap(self._natural.grid.window)).size:
            codes[inside.within(window)] = self._natural.read(inside)
        heights, marked = self._terrain.dem_tiles.heights.read(window), self._terrain.marks.within(window)
        heights[np.isnan(heights)] = -np.inf
        heights.flat[marked.high], forced.flat[marked.forced] = np.inf, True
        return codes, heights, forced
