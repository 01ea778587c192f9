"""Flats that span tiles: the counts of steps are carried over the seams until none falls any more."""

from __future__ import annotations

import heapq
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...engine.dispatch import Job
from ...engine.rims import Rims, rim_indices, set_halo
from ...engine.shelf import Shelf
from ...engine.tiling import Tile
from ...jit.kernels import brief
from ...run import Run
from ..filling.fill import Water
from ..surface.marks import Marks
from ..surface.tiles import DemTiles, Reader
from .steps import FROM_EXITS, NOT_FLAT, UNREACHED, count_steps, shorten_steps

FEW_VISITS = 3  # up to here a tile that does not fit in memory is counted afresh, which is cheaper than filing it
MANY_VISITS = 8  # up to here it then takes the place of another; later it is filed, or they could take turns


@dataclass(frozen=True)
class Levelled:
    """What a task is sent to get at one tile's final surface."""

    counter: _Counter
    marks: Marks
    rims: np.ndarray
    halos: np.ndarray

    def load(self, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
        """The padded heights, and both counts of steps, flat."""
        heights = self.counter.dem_tiles.get("filled", tile.number)
        steps = self.counter.steps(tile, self.marks, self.rims, heights)
        for counts, halo in zip(steps, self.halos):
            set_halo(counts.reshape(heights.shape), halo)
        return heights, steps


class Routed:
    """The filled DEM with its flats counted out: all that descent needs."""

    def __init__(self, water: Water, marks: Marks, shelf: Shelf, run: Run) -> None:
        tiling = water.dem_tiles.tiling
        self.dem_tiles, self.marks, self._counter = water.dem_tiles, marks, _Counter(water.dem_tiles, shelf)
        self._heights, self._steps = water.rims, [Rims(tiling, np.uint32, NOT_FLAT) for _ in range(2)]
        self._agenda = _Agenda()

        jobs = ((number, (water.reader(number), self._marks_of(number))) for number in range(len(tiling)))
        for number, rims in run.map(partial(_first_visit, self._counter), tiling, jobs, share=0.75):
            for steps, rim in zip(self._steps, rims):
                steps.put(number, rim)
        self.dem_tiles.clear("flooded", "sources")
        for number in range(len(tiling)):
            self._offer(number)
        for number, rims in run.map(self._counter, tiling, _Jobs(self), growing=True):
            for steps, rim in zip(self._steps, rims):
                steps.put(number, np.minimum(rim, steps.rim(number)))
            self._agenda.finish(number)
            self._offer(number)

    def tile(self, number: int) -> Levelled:
        halos = np.array([steps.halo(number) for steps in self._steps])
        return Levelled(self._counter, self._marks_of(number), self._rims_of(number), halos)

    def next_visit(self) -> Job:
        number, visits = self._agenda.start()
        return number, (self._marks_of(number), self._rims_of(number), visits)

    def close(self) -> None:
        self.dem_tiles.clear("filled")
        for number in range(len(self.dem_tiles.tiling)):
            self._counter.shelf.drop(number)

    def _marks_of(self, number: int) -> Marks:
        return self.marks.near(self.dem_tiles.tiling.window(number).grown(1))

    def _rims_of(self, number: int) -> np.ndarray:
        return np.array([steps.rim(number) for steps in self._steps])

    def _offer(self, number: int) -> None:
        """Lower the counts just outside a tile to what its rim allows, and put the tiles that hold them in line."""
        across = self.dem_tiles.tiling.across
        beyond = [(-across, 1), (across, 1), (-1, across), (1, across)]  # to the next tile, and from that sideways
        least = np.full((4, 3), UNREACHED, np.int64)
        for kind, steps in enumerate(self._steps):
            for found, (counts, line, cells), (heights, _, _) in zip(
                least, steps.sides(number), self._heights.sides(number)
            ):
                _step_over(heights, counts, line, cells.start, cells.stop, kind == FROM_EXITS, found)
        for side, place in zip(*np.nonzero(least < UNREACHED)):
            ahead, aside = beyond[side]
            self._agenda.add(number + ahead + aside * (int(place) - 1), int(least[side, place]))


@dataclass(frozen=True)
class _Jobs:
    """An iterator that may have more after it has run out."""

    routed: Routed

    def __iter__(self) -> _Jobs:
        return self

    def __next__(self) -> Job:
        return self.routed.next_visit()


class _Agenda:
    """The tile with the lowest new count comes first, so that few counts are lowered twice."""

    def __init__(self) -> None:
        self._due: dict[int, int] = {}
        self._line: list[tuple[int, int]] = []
        self._busy: set[int] = set()
        self._visits: Counter[int] = Counter()

    def add(self, number: int, count: int) -> None:
        if count < self._due.get(number, UNREACHED):
            self._due[number] = count
            heapq.heappush(self._line, (count, number))

    def start(self) -> tuple[int, int]:
        """The next tile, and how often it will then have been visited again."""
        while self._line:
            count, number = heapq.heappop(self._line)
            if self._due.get(number) == count and number not in self._busy:
                del self._due[number]
                self._busy.add(number)
                self._visits[number] += 1
                return number, self._visits[number]
        raise StopIteration

    def finish(self, number: int) -> None:
        self._busy.remove(number)
        if number in self._due:
            heapq.heappush(self._line, (self._due[number], number))


@dataclass(frozen=True)
class _Counter:
    """A later visit to a tile. It is given all that is known of the rim, so it may be repeated, or run anywhere."""

    dem_tiles: DemTiles
    shelf: Shelf
    keeps_state = True  # so a cluster had best send a tile to the worker that had it last

    def __call__(self, tile: Tile, marks: Marks, rims: np.ndarray, visits: int) -> np.ndarray:
        steps = self.steps(tile, marks, rims)
        if FEW_VISITS < visits < MANY_VISITS:
            self.shelf.make_room(tile.number)
        self.shelf.keep(tile.number, {"steps": steps}, spill=visits > FEW_VISITS)
        return steps[:, rim_indices(tile.padded.shape)]

    def steps(self, tile: Tile, marks: Marks, rims: np.ndarray, heights: np.ndarray | None = None) -> np.ndarray:
        if kept := self.shelf.take(tile.number):
            steps = kept["steps"]
        else:
            heights = self.dem_tiles.get("filled", tile.number) if heights is None else heights
            steps = count_steps(heights, marks.within(tile.padded).drains, tile)
        shorten_steps(steps, rims, tile)
        return steps


def _first_visit(counter: _Counter, tile: Tile, read: Reader, marks: Marks) -> np.ndarray:
    heights = read(tile)
    steps = count_steps(heights, marks.within(tile.padded).drains, tile)
    counter.dem_tiles.put("filled", tile.number, heights)
    counter.shelf.keep(tile.number, {"steps": steps}, spill=False)
    return steps[:, rim_indices(tile.padded.shape)]


@brief
def _step_over(
    heights: np.ndarray, counts: np.ndarray, line: int, start: int, stop: int, from_exits: bool, least: np.ndarray
) -> None:
    """From some cells of one line of a seam to the other. `least` has the lowest new count before, beside, after."""
    for cell in range(start, stop):
        count = np.int64(counts[line, cell]) + 1
        if count == NOT_FLAT + 1 and not from_exits:
            continue
        for other in range(cell - 1, cell + 2):
            if count < counts[1 - line, other] and heights[1 - line, other] == heights[line, cell]:
                counts[1 - line, other] = count
                place = np.int64(other >= start) + (other >= stop)
                least[place] = min(least[place], count)
