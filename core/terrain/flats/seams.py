"""Flats that span tiles: their distances are carried over the seams until none falls any more."""

from __future__ import annotations

import heapq
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...engine.dispatch import Job
from ...engine.rims import Rims, set_halo
from ...engine.shelf import Shelf
from ...engine.tiling import Tile
from ...jit.kernels import kernel
from ...run import Run
from ..filling.fill import WaterLevels
from ..surface.marks import Marks
from ..surface.tiles import DemTiles, Reader
from .distances import Distances
from .least_cost import FollowGround
from .steps import NOT_FLAT, unreached

FEW_VISITS = 3  # up to here a tile that does not fit in memory is measured afresh, which is cheaper than filing it
MANY_VISITS = 8  # up to here it then takes the place of another; later it is filed, or they could take turns
NO_NEWS = unreached(np.int64)


@dataclass(frozen=True)
class ResolvedTile:
    """What a task is sent to get at one tile's final surface."""

    visitor: _Visitor
    marks: Marks
    rims: list[np.ndarray]
    halos: list[np.ndarray]

    def load(self, tile: Tile) -> tuple[np.ndarray, Distances]:
        """The padded heights, and the distances on their flats."""
        heights = self.visitor.dem_tiles.get("filled", tile.number)
        distances = self.visitor.distances(tile, self.marks, self.rims, heights)
        for values, halo in zip(distances.both, self.halos):
            set_halo(values.reshape(heights.shape), halo)
        return heights, distances


class ResolvedFlats:
    """The filled DEM with the distances on its flats: all that descent needs."""

    def __init__(
        self, water: WaterLevels, marks: Marks, shelf: Shelf, run: Run, follow: FollowGround | None = None
    ) -> None:
        """Without `follow`, filled ground is crossed as if it were level."""
        tiling = water.dem_tiles.tiling
        self.dem_tiles, self.marks, self._visitor = water.dem_tiles, marks, _Visitor(water.dem_tiles, shelf, follow)
        self._heights, self._agenda = water.rims, _Agenda()
        self._distances = [Rims(tiling, dtype, NOT_FLAT) for dtype in (np.int64 if follow else np.uint32, np.uint32)]
        self._crossings = [Rims(tiling, np.int64, 1) for _ in ("straight", "diagonal") if follow]

        jobs = ((number, (water.reader(number), self._marks_of(number))) for number in range(len(tiling)))
        for number, found in run.map(partial(_first_visit, self._visitor), tiling, jobs, share=0.75):
            for rims, rim in zip(self._distances + self._crossings, found):
                rims.put(number, rim)
        self.dem_tiles.clear("flooded", "sources")
        for number in range(len(tiling)):
            self._offer(number)
        for number, found in run.map(self._visitor, tiling, _Jobs(self), growing=True):
            for rims, rim in zip(self._distances, found):
                rims.put(number, np.minimum(rim, rims.rim(number)))
            self._agenda.finish(number)
            self._offer(number)

    def tile(self, number: int) -> ResolvedTile:
        halos = [rims.halo(number) for rims in self._distances]
        return ResolvedTile(self._visitor, self._marks_of(number), self._rims_of(number), halos)

    def next_visit(self) -> Job:
        number, visits = self._agenda.start()
        return number, (self._marks_of(number), self._rims_of(number), visits)

    def close(self) -> None:
        self.dem_tiles.clear("filled")
        for number in range(len(self.dem_tiles.tiling)):
            self._visitor.shelf.drop(number)

    def _marks_of(self, number: int) -> Marks:
        return self.marks.near(self.dem_tiles.tiling.window(number).grown(1))

    def _rims_of(self, number: int) -> list[np.ndarray]:
        return [rims.rim(number) for rims in self._distances]

    def _offer(self, number: int) -> None:
        """Lower the distances just outside a tile to what its rim allows, and put the tiles that hold them in line."""
        across = self.dem_tiles.tiling.across
        beyond = [(-across, 1), (across, 1), (-1, across), (1, across)]  # to the next tile, and from that sideways
        least = np.full((4, 3), NO_NEWS, np.int64)
        every = (rims.sides(number) for rims in [self._heights, *self._distances, *self._crossings])
        for found, sides in zip(least, zip(*every)):
            (heights, from_exits, from_higher, *crossings), (_, line, cells) = (side[0] for side in sides), sides[0]
            span = line, cells.start, cells.stop
            _step_over(heights, from_exits, tuple(crossings) or None, span, NOT_FLAT, found)
            _step_over(heights, from_higher, None, span, NOT_FLAT + 1, found)
        for side, place in zip(*np.nonzero(least < NO_NEWS)):
            ahead, aside = beyond[side]
            self._agenda.add(number + ahead + aside * (int(place) - 1), int(least[side, place]))


@dataclass(frozen=True)
class _Jobs:
    """An iterator that may have more after it has run out."""

    flats: ResolvedFlats

    def __iter__(self) -> _Jobs:
        return self

    def __next__(self) -> Job:
        return self.flats.next_visit()


class _Agenda:
    """Tiles take turns. In each round the one with the lowest new distance comes first, so that few fall twice."""

    def __init__(self) -> None:
        self._due: dict[int, int] = {}
        self._line: list[tuple[int, int, int]] = []
        self._busy: set[int] = set()
        self._visits: Counter[int] = Counter()

    def add(self, number: int, distance: int) -> None:
        if distance < self._due.get(number, NO_NEWS):
            self._due[number] = distance
            heapq.heappush(self._line, (self._visits[number], distance, number))

    def start(self) -> tuple[int, int]:
        """The next tile, and how often it will then have been visited again."""
        while self._line:
            _, distance, number = heapq.heappop(self._line)
            if self._due.get(number) == distance and number not in self._busy:
                del self._due[number]
                self._busy.add(number)
                self._visits[number] += 1
                return number, self._visits[number]
        raise StopIteration

    def finish(self, number: int) -> None:
        self._busy.remove(number)
        if number in self._due:
            heapq.heappush(self._line, (self._visits[number], self._due[number], number))


@dataclass(frozen=True)
class _Visitor:
    """A later visit to a tile. It is given all that is known of the rim, so it may be repeated, or run anywhere."""

    dem_tiles: DemTiles
    shelf: Shelf
    follow: FollowGround | None
    keeps_state = True  # so a cluster had best send a tile to the worker that had it last

    def __call__(self, tile: Tile, marks: Marks, rims: list[np.ndarray], visits: int) -> list[np.ndarray]:
        distances = self.distances(tile, marks, rims)
        if FEW_VISITS < visits < MANY_VISITS:
            self.shelf.make_room(tile.number)
        self.keep(tile, distances, spill=visits > FEW_VISITS)
        return distances.rims(tile)

    def distances(
        self, tile: Tile, marks: Marks, rims: list[np.ndarray], heights: np.ndarray | None = None
    ) -> Distances:
        if kept := self.shelf.take(tile.number):
            distances = Distances.unpack(kept, tile)
        else:
            heights = self.dem_tiles.get("filled", tile.number) if heights is None else heights
            distances = self.measure(tile, marks, heights)
        distances.lower(rims, self.follow, tile)
        return distances

    def measure(self, tile: Tile, marks: Marks, heights: np.ndarray) -> Distances:
        return Distances.measure(heights, self.dem_tiles.heights, marks.within(tile.padded), self.follow, tile)

    def keep(self, tile: Tile, distances: Distances, *, spill: bool) -> None:
        """Costs take longer to work out again than to file, so they are filed from the first visit."""
        if kept := self.shelf.take(tile.number):
            distances.update(kept)
        else:
            self.shelf.keep(tile.number, distances.pack(), spill=spill or self.follow is not None)


def _first_visit(visitor: _Visitor, tile: Tile, read: Reader, marks: Marks) -> list[np.ndarray]:
    """Both distances on the rim and, where water follows the ground, the costs of crossing the seams from there."""
    heights = read(tile)
    distances = visitor.measure(tile, marks, heights)
    visitor.dem_tiles.put("filled", tile.number, heights)
    visitor.keep(tile, distances, spill=False)
    if visitor.follow and distances.weights is not None:
        return [*distances.rims(tile), *visitor.follow.crossings(distances.weights, tile)]
    return distances.rims(tile)


@kernel
def _step_over(
    heights: np.ndarray,
    distances: np.ndarray,
    crossings: tuple[np.ndarray, np.ndarray] | None,
    span: tuple[int, int, int],
    nearest: int,
    least: np.ndarray,
) -> None:
    """From some cells of one line of a seam to the other. `least` has the lowest new distance before, beside, after.

    crossings: the costs of a straight and of a diagonal step from each cell; without them, each step is 1.
    span: the line, and the first and the stop of its cells.
    nearest: the least distance to go on from. NOT_FLAT takes in the cells that are exits.
    """
    line, start, stop = span
    for cell in range(start, stop):
        distance = np.int64(distances[line, cell])
        if distance < nearest:
            continue
        for other in range(cell - 1, cell + 2):
            step = 1
            if crossings is not None:
                step = crossings[np.int64(other != cell)][1 - line, other] if distance != NOT_FLAT else 1
            if (
                distance < np.int64(distances[1 - line, other]) - step
                and heights[1 - line, other] == heights[line, cell]
            ):
                distances[1 - line, other] = distance + step
                place = np.int64(other >= start) + (other >= stop)
                least[place] = min(least[place], distance + step)
