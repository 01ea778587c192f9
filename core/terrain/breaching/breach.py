"""Breaching: every pond is cut a level way to lower ground.

Each searches the ground as given, and a cell keeps its lowest cut. So the order of the ponds cannot matter, and a tile
that sees as far as they can search is exact. A pond of many cells may span tiles, and is still cut only once: each
tile finds the best way from its own parts, and the cheapest of those is taken.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...engine.dispatch import Job
from ...engine.rims import Rims, rim_of
from ...engine.tiling import Tile, group_by
from ...errors import ThalwegError
from ...grid.compass import COL_STEP, ROW_STEP, offsets
from ...grid.lattice import Window
from ...run import Run
from ..filling.spill_graph import SpillGraph
from ..flats.steps import find_flats
from ..surface.marks import WALL_HEIGHT, Marks
from ..surface.tiles import DemTiles, Reader
from . import search
from .mapped_streams import corridor_on, detours_from, groove
from .search import DRAIN, Box, Frontier, Terrain, halves

LITTLE_M = 0.06  # the depth that a step costs on top of its cut
LONGEST_REACH = 1000  # cells
BLOCK_SIDE = 32  # cells; see `search.breach_large_pond`


@dataclass(frozen=True)
class Breach:
    """How ponds search. All cells are taken to be as large as those of the raster's middle row."""

    width_m: float
    height_m: float
    unit_m: float  # of the heights
    reach_m: float
    everywhere: bool  # or else only near mapped streams

    def __post_init__(self) -> None:
        cell_m = min(self.width_m, self.height_m)
        if not self.can_reach(self.reach_m, cell_m):
            raise ThalwegError(
                f"A breaching reach of {self.reach_m:g} m is {self.reach_m / cell_m:,.0f} cells of this DEM, and the "
                f"limit is {LONGEST_REACH:,}. Set BREACH_REACH to {math.floor(LONGEST_REACH * cell_m):,} m or less, "
                "or resample the DEM to larger cells."
            )

    @staticmethod
    def can_reach(reach_m: float, cell_m: float) -> bool:
        return reach_m / cell_m <= LONGEST_REACH * (1 + 1e-9)

    @property
    def halo(self) -> int:
        """How many cells beyond a tile its ponds can lie and search."""
        return self._cells(self.reach_m) + max(BLOCK_SIDE, search.SMALL_POND) + 4

    def cut(self, dem_tiles: DemTiles, marks: Marks, run: Run) -> list[Reader]:
        """For each tile, the way to its breached heights."""
        tiling, around = dem_tiles.tiling, self.halo + self._cells(corridor_on(self.width_m, self.height_m))
        near = [marks.near(window.grown(around)) for window in tiling.windows()]
        jobs: list[Job] = [(number, (theirs,)) for number, theirs in enumerate(near)]
        found = dict(run.map(partial(self._cut_small, dem_tiles), tiling, jobs, share=0.9))
        cuts = [tile.beyond for tile in found.values()]

        ponds = _closed_ponds(dem_tiles, found, run)
        best: dict[int, tuple[float, int, _Cuts]] = {}
        jobs = [(number, (near[number], theirs)) for number, theirs in ponds.items()]
        for _, ways in run.map(partial(self._cut_large, dem_tiles), tiling, jobs, share=0.9):
            for pond, way in ways.items():
                best[pond] = min(way, best.get(pond, way), key=lambda way: way[:2])
        cuts += [way[2] for way in best.values()]

        cells, levels = (np.concatenate(column) for column in zip(*cuts))
        groups = defaultdict(lambda: cells[:0], tiling.group(cells))
        return [partial(_breached, dem_tiles, cells[groups[n]], levels[groups[n]]) for n in range(len(tiling))]

    def _cells(self, metres: float) -> int:
        return math.ceil(metres / min(self.width_m, self.height_m))

    def _cut_small(self, dem_tiles: DemTiles, tile: Tile, marks: Marks) -> _Found:
        window, terrain, frontier = self._open(dem_tiles, tile, marks)
        box, pond = _box(tile, window), tile.scratch("queue", np.uint32, extra=search.SMALL_POND + 8)
        cut, parts = terrain.heights.copy(), np.empty((tile.window.size, 2), np.int64)
        firsts, exits = parts[: search.breach_small_ponds(*halves(terrain, frontier), box, pond, cut, parts)].T.copy()
        cut = cut.reshape(window.shape)
        dem_tiles.put("cut", tile.number, cut[tile.padded.within(window)].copy())

        lowered = cut < terrain.heights.reshape(window.shape)
        lowered[tile.window.within(window)] = False
        beyond = np.flatnonzero(lowered)
        rim = None
        if firsts.size:
            numbers = np.zeros(window.shape, np.uint32)
            search.number_parts(*halves(terrain), box, firsts, pond, numbers.ravel())
            rim = rim_of(numbers[tile.padded.within(window)])
        return _Found((_cells_of(beyond, window, tile), cut.ravel()[beyond]), firsts, exits > 0, rim)

    def _cut_large(
        self, dem_tiles: DemTiles, tile: Tile, marks: Marks, ponds: dict[int, np.ndarray]
    ) -> dict[int, tuple[float, int, _Cuts]]:
        """Given each pond's parts. For those that find a way: its cost, the cell that settles a tie, and the cut."""
        window, terrain, frontier = self._open(dem_tiles, tile, marks)
        blocks = -(window.row % BLOCK_SIDE), -(window.col % BLOCK_SIDE), BLOCK_SIDE
        floors = _floors(terrain, window, self._cells(self.reach_m) // BLOCK_SIDE + 1)
        queues = tile.scratch("queue", np.uint32), np.empty(BLOCK_SIDE**2, np.uint32)
        way, ways = np.empty(window.size, np.int64), {}
        for pond, firsts in ponds.items():
            given = *halves(terrain, frontier), _box(tile, window), firsts, blocks, floors, queues, way
            cost, start, count = search.breach_large_pond(*given)
            if start != search.NOWHERE:
                cuts = _cells_of(way[:count], window, tile), np.full(count, terrain.heights[start])
                ways[pond] = cost, int(_cells_of(np.array(start), window, tile)), cuts
        return ways

    def _open(self, dem_tiles: DemTiles, tile: Tile, marks: Marks) -> tuple[Window, Terrain, Frontier]:
        window = tile.window.grown(self.halo).overlap(dem_tiles.tiling.grid.window.grown(1))
        heights, marked = dem_tiles.heights.read(window, tile), marks.within(window)
        marked.raise_walls(heights)
        groove(heights, marked.mapped)
        kinds = np.empty(window.shape, np.uint8)
        find_flats(heights, np.r_[marked.drains, marked.high], kinds)
        kinds.flat[marked.drains], kinds.flat[marked.uncut] = DRAIN, 0
        detours = detours_from(marks, window, self.width_m, self.height_m)
        lengths = np.hypot(ROW_STEP * self.height_m, COL_STEP * self.width_m).astype(np.float32)
        rules = float(self.reach_m), np.float32(LITTLE_M / self.unit_m), self.everywhere
        flat = heights.ravel(), kinds.ravel(), detours.ravel()
        terrain = Terrain(*flat, offsets(window.cols), lengths, window.cols, *rules)

        more = max(window.size - tile.padded.size, 0)
        costs = tile.scratch("heap", np.float32, more)
        costs.fill(np.inf)
        came, origins = tile.scratch("seeds", np.uint8, more), tile.scratch("behind", np.uint32, more)
        # Of these two, only the pages that are written take memory. Made anew, they would write others for each tile.
        heap = tile.scratch("frontier", np.uint64, more + 4 * window.size)
        touched = tile.scratch("touched", np.uint32, more + 1)
        return window, terrain, Frontier(costs, costs.view(np.uint32), came, origins, heap, touched)


_Cuts = tuple[np.ndarray, np.ndarray]  # cells, and the heights to which they are cut


@dataclass(frozen=True)
class _Found:
    """In one tile. Its *parts* are those of large ponds."""

    beyond: _Cuts  # in other tiles
    firsts: np.ndarray  # a cell of each part, as a place in the tile's window
    exits: np.ndarray  # whether it has one
    rim: np.ndarray | None  # the part of each cell there, from 1; None if it has no parts


def _closed_ponds(dem_tiles: DemTiles, found: dict[int, _Found], run: Run) -> dict[int, dict[int, np.ndarray]]:
    """For each tile, the large ponds that have no exit anywhere, with a cell of each of their parts."""
    holding = {number: (tile, tile.rim) for number, tile in found.items() if tile.rim is not None}
    if not holding:
        return {}
    rims, numbers, count = Rims(dem_tiles.tiling, np.uint32, 0), {}, 1
    pairs = []
    for number, (tile, rim) in holding.items():
        numbers[number] = np.arange(count, count + tile.firsts.size, dtype=np.uint32)
        rims.put(number, np.where(rim > 0, rim + (count - 1), 0))
        pairs.append(numbers[number][tile.exits, None] * np.array([1, 0], np.uint32))
        count += tile.firsts.size
    # Parts join as lakes do: they are all at one level, and an exit is a pass to the outside.
    dtype = dem_tiles.heights.dtype
    passes = [SpillGraph(exits, np.zeros(len(exits), dtype)) for exits in pairs]
    passes += [SpillGraph.find(np.where(seam > 0, 0, np.nan).astype(dtype), seam, last_row=0) for seam in rims.seams()]
    ponds, levels = SpillGraph.of_all(passes).lakes(count, run.check)
    closed = {}
    for number, parts in numbers.items():
        if (kept := np.flatnonzero(levels[parts] == np.inf)).size:
            groups = group_by(ponds[parts[kept]].astype(np.int64))
            closed[number] = {pond: found[number].firsts[kept[places]] for pond, places in groups.items()}
    return closed


def _floors(terrain: Terrain, window: Window, around: int) -> np.ndarray:
    """For each block, the lowest cell within so many blocks. Nodata and drains are lower than any."""
    heights = np.where(np.isnan(terrain.heights) | (terrain.kinds == DRAIN), -np.inf, terrain.heights)
    floors = heights.reshape(window.shape)
    for axis, first in enumerate(window[:2]):
        starts = np.arange(-(first % BLOCK_SIDE), window.shape[axis], BLOCK_SIDE).clip(0)
        floors = np.minimum.reduceat(floors, starts, axis)
    return sliding_window_view(np.pad(floors, around, constant_values=WALL_HEIGHT), (2 * around + 1,) * 2).min((2, 3))


def _box(tile: Tile, window: Window) -> Box:
    rows, cols = tile.window.within(window)
    return rows.start, rows.stop, cols.start, cols.stop


def _cells_of(places: np.ndarray, window: Window, tile: Tile) -> np.ndarray:
    rows, cols = np.divmod(places.astype(np.int64), window.cols)
    return (rows + window.row) * tile.grid_cols + cols + window.col


def _breached(dem_tiles: DemTiles, cells: np.ndarray, levels: np.ndarray, tile: Tile) -> np.ndarray:
    heights = dem_tiles.take("cut", tile.number)
    np.minimum.at(heights.ravel(), tile.indices(cells), levels)
    return heights
