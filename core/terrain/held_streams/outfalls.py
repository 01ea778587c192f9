"""Where water goes from a mouth that lies inside the DEM.

It goes the way that it would without the mapped streams, to the DEM's edge or to another network. That way is forced
too, or a hollow at the mouth would spill back into the stream. Where the ground itself leads back to the network, the
water first takes the lowest way to a cell from which it does not. If that would climb a bank, the stream cannot end
there: its water leaves where the ground's own flow parts from it.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass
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
BANK_M, BANK_CELLS = 1.0, 0.1  # the higher of these is the most that water climbs to leave a mouth
FEW_CELLS = 4
STEPS = list(zip(ROW_STEP.tolist(), COL_STEP.tolist()))
OUTSIDE = -2

Place = tuple[int, int]
Way = tuple[dict[Place, int], int]  # the code of each cell, and the mouth that the water comes to next


@dataclass(frozen=True)
class StreamCells:
    cells: np.ndarray  # sorted
    codes: np.ndarray  # ESRI's; 0 at a mouth inside the DEM
    mouths: np.ndarray  # the cell at which each one's water leaves the streams

    def find(self, cell: int) -> int:
        """Its place in the arrays, or NONE."""
        k = min(int(self.cells.searchsorted(cell)), self.cells.size - 1)
        return k if self.cells[k] == cell else NONE


class Outfalls:
    def __init__(self, natural: Raster, terrain: MarkedDem, streams: StreamCells, run: Run) -> None:
        """`natural` holds the ESRI codes that the DEM has without the streams."""
        self._natural, self._terrain, self._streams, self._run = natural, terrain, streams, run
        self._block = lru_cache(maxsize=256)(self._read_block)
        self._feeders: dict[int, int] = {}  # the mouth whose water is in each cell of `codes`
        self._receivers: dict[int, int] = {}  # the mouth that each one's water comes to next, or OUTSIDE
        self.codes: dict[int, int] = {}  # ESRI's, for the mouths and the cells of the ways from them
        self.turned: list[int] = []  # the mouths from which water flows back along the stream for more than a few cells
        self.trapped: list[int] = []  # those with no way on, which are pits

    def lead_on(self, mouth: int) -> None:
        start = divmod(mouth, self._natural.grid.cols)
        returning: set[Place] = set()
        found = self._follow(start, mouth, returning) or self._search(start, mouth, returning)
        if not (found := found or self._turn_back(start, mouth)):
            self.trapped.append(mouth)
        codes, self._receivers[mouth] = found or ({start: PIT_CODE}, OUTSIDE)
        for place, code in codes.items():
            self.codes[self._cell(place)], self._feeders[self._cell(place)] = code, mouth

    def _follow(self, place: Place, mouth: int, returning: set[Place]) -> Way | None:
        """The natural way from a cell and the mouth that it comes to; None if that is this one."""
        codes: dict[Place, int] = {}
        while place not in returning:
            code = self._at(place)[0]
            codes[place] = code
            if code == PIT_CODE:
                return codes, OUTSIDE
            place = _next(place, code)
            if (receiver := self._receiver_at(place)) == mouth:
                break
            if receiver != NONE:
                return codes, receiver
        returning.update(codes)
        return None

    def _search(self, start: Place, mouth: int, returning: set[Place]) -> Way | None:
        """As rising water would: over the lowest pass, and of equal ways by the shortest."""
        waiting, came = [(-math.inf, 0.0, start)], {start: (start, PIT_CODE)}
        bank = max(BANK_M, BANK_CELLS * self._terrain.cell_m.max()) / self._terrain.unit_m
        highest = self._at(start)[1] + bank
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
                if other not in came and z <= highest and self._receiver_at(other) != mouth:
                    came[other] = place, 1 << direction
                    heapq.heappush(waiting, (max(level, z), length + math.hypot(down, across), other))
        return None

    def _turn_back(self, start: Place, mouth: int) -> Way | None:
        """Back along the stream to its last cell on the natural way. None if another stream has that cell."""
        place = last = start
        while (receiver := self._receiver_at(place)) in (NONE, mouth):
            last = place if receiver == mouth else last
            if (code := self._at(place)[0]) == PIT_CODE:
                break
            place = _next(place, code)
        k = self._streams.find(self._cell(last))
        if k == NONE or self._streams.mouths[k] != mouth or not (found := self._follow(last, mouth, set())):
            return None
        place, steps = last, 0
        while place != start:
            code = int(self._streams.codes[self._streams.find(self._cell(place))])
            place, steps = _next(place, code), steps + 1
            found[0][place] = 1 << (code.bit_length() + 3) % 8
        self.turned += [mouth] * (steps > FEW_CELLS)
        return found

    def _receiver_at(self, place: Place) -> int:
        """The last mouth known that water in this cell comes to, or OUTSIDE; NONE for a cell that no stream takes."""
        if self._at(place)[0] == NODATA_CODE:
            return OUTSIDE
        cell = self._cell(place)
        k = self._streams.find(cell)
        mouth = self._feeders.get(cell, NONE) if k == NONE else int(self._streams.mouths[k])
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


def _next(place: Place, code: int) -> Place:
    down, across = STEPS[code.bit_length() - 1]
    return place[0] + down, place[1] + across
