"""Exact depression filling: each cell rises to the lowest level at which water can leave it.

Tiles are flooded on their own, after Barnes (2016). The spill graph, which links the cells of different sources, then
tells how high the water stands at each source. No cell may lie below the level at its own source.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...engine.rims import Rims, rim_of, set_halo
from ...engine.tiling import Tile
from ...errors import ThalwegError
from ...jit.kernels import kernel
from ...run import Run
from ..surface.marks import PROBE, WALL_HEIGHT, Marks
from ..surface.tiles import DemTiles, Reader
from .priority_flood import OUTSIDE, flood_tile
from .spill_graph import SpillGraph


@dataclass(frozen=True)
class WaterLevels:
    """How high the water stands on a DEM whose tiles are flooded."""

    dem_tiles: DemTiles
    levels: list[np.ndarray]  # for each tile, at each of its sources
    rims: Rims  # the heights there, filled
    enclosed: np.ndarray  # the lowest cell of each piece of ground that water cannot leave

    @classmethod
    def settle(
        cls, dem_tiles: DemTiles, readers: Callable[[int], Reader], marks: Marks, fill: bool, run: Run
    ) -> WaterLevels:
        """`readers` gives that of a tile. Without `fill`, no water stands anywhere."""
        floods = _Floods(dem_tiles, readers, marks, run, fill=fill, keep=True)
        lakes, levels = floods.graph.lakes(floods.count, run.check)
        enclosed = _lowest_cells(lakes, levels, *floods.bottoms)
        levels[levels == np.inf] = -np.inf
        heights, numbers = floods.heights, range(len(dem_tiles.tiling))
        for number in numbers:
            heights.put(number, np.maximum(heights.rim(number), levels[floods.sources.rim(number)]))
        return cls(dem_tiles, [levels[floods.numbers[number]] for number in numbers], heights, enclosed)

    def reader(self, number: int) -> Reader:
        """For one task: it uses up the flooded tile."""
        return partial(_filled, self.dem_tiles, self.levels[number], self.rims.halo(number))


def spill_graph_of(dem_tiles: DemTiles, marks: Marks, cells: np.ndarray, run: Run) -> tuple[SpillGraph, np.ndarray]:
    """The graph that joins some cells of the DEM as given to each other and to the outside, and each cell's source."""
    floods = _Floods(dem_tiles, lambda _: dem_tiles.as_given, marks.plus(PROBE, cells), run, fill=True, keep=False)
    kept, sources = np.unique(
        [OUTSIDE, *(floods.probes.get(cell, OUTSIDE) for cell in cells.tolist())], return_inverse=True
    )
    return floods.graph.between(floods.count, kept), sources[1:].astype(np.uint32)


class _Floods:
    """All tiles, each flooded on its own, with their sources numbered throughout. With `keep` they are stored."""

    def __init__(
        self, dem_tiles: DemTiles, readers: Callable[[int], Reader], marks: Marks, run: Run, *, fill: bool, keep: bool
    ) -> None:
        tiling, dem = dem_tiles.tiling, dem_tiles.heights.dem
        self.heights, self.sources = Rims(tiling, dem_tiles.heights.dtype, np.nan), Rims(tiling, np.uint32, OUTSIDE)
        self.count = OUTSIDE + 1
        self.numbers: dict[int, slice] = {}  # of each tile's sources; the first stands in for OUTSIDE
        self.probes: dict[int, int] = {}  # the source of each
        parts, bottoms, valid = [], [], False
        jobs = ((n, (readers(n), marks.near(tiling.window(n).grown(1)))) for n in range(len(tiling)))
        for number, found in run.map(partial(_flood, dem_tiles, fill, keep), tiling, jobs, share=0.95):
            self.numbers[number] = span = slice(self.count - 1, self.count - 1 + found.count)
            ours = np.r_[OUTSIDE, span.start + 1 : span.stop].astype(np.uint32)
            self.count, valid = span.stop, valid or found.valid
            self.heights.put(number, found.heights)
            self.sources.put(number, ours[found.sources])
            self.probes |= {cell: int(ours[source]) for cell, source in found.probes.items()}
            parts.append(SpillGraph(ours[found.graph.pairs], found.graph.levels))
            bottoms.append((ours[: found.bottoms.size].copy(), found.bottoms, found.depths))
        if not valid:
            raise ThalwegError(
                f"{dem.name} holds no elevations: every cell is nodata. Check the band and its nodata value."
            )
        parts += map(partial(SpillGraph.find, last_row=0), self.heights.seams(), self.sources.seams())
        self.graph = SpillGraph.of_all(parts)
        self.bottoms = [np.concatenate(column) for column in zip(*bottoms)]


@dataclass(frozen=True)
class _Flooded:
    count: int  # of the numbers that its sources take
    valid: bool
    heights: np.ndarray  # on the rim
    sources: np.ndarray
    graph: SpillGraph
    probes: dict[int, int]
    bottoms: np.ndarray  # where there are walls, each source's lowest cell
    depths: np.ndarray  # and its height


def _flood(dem_tiles: DemTiles, fill: bool, keep: bool, tile: Tile, read: Reader, marks: Marks) -> _Flooded:
    heights, marked = read(tile), marks.within(tile.padded)
    valid = not np.isnan(heights[1, 1]) or not np.isnan(tile.inner(heights)).all()
    marked.raise_walls(heights)
    ground = heights.copy() if marks.walled else None
    sources, count = flood_tile(heights, marked, tile) if fill else (np.zeros(heights.shape, np.uint32), 1)
    bottoms, depths = np.zeros(count * marks.walled, np.int64), np.full(count * marks.walled, WALL_HEIGHT)
    if ground is not None:
        _find_bottoms(ground, sources, bottoms, depths)
    set_halo(heights, np.full(2 * sum(heights.shape) - 4, np.nan))  # the spills out of the tile are found on the seams
    graph = SpillGraph.find(heights, sources, tile.window.rows)
    own = marked.probes[~np.isnan(heights.flat[marked.probes])]
    probes = dict(zip(tile.cells(own).tolist(), sources.flat[own].tolist()))
    found = _Flooded(count, valid, rim_of(heights), rim_of(sources), graph, probes, tile.cells(bottoms), depths)
    if keep:
        dem_tiles.put("flooded", tile.number, heights)
        dem_tiles.put("sources", tile.number, sources.astype(np.uint16 if count <= 1 << 16 else np.uint32))
    return found


def _filled(dem_tiles: DemTiles, levels: np.ndarray, halo: np.ndarray, tile: Tile) -> np.ndarray:
    heights, levels = dem_tiles.take("flooded", tile.number), levels.copy()
    levels[OUTSIDE] = -np.inf
    _raise(heights.ravel(), dem_tiles.take("sources", tile.number).ravel(), levels)
    set_halo(heights, halo)
    return heights


def _lowest_cells(
    lakes: np.ndarray, levels: np.ndarray, sources: np.ndarray, bottoms: np.ndarray, depths: np.ndarray
) -> np.ndarray:
    """Of the lakes that never spill."""
    closed = np.flatnonzero((levels[sources] == np.inf) & (depths < WALL_HEIGHT))
    closed = closed[np.lexsort((bottoms[closed], depths[closed]))]
    return np.sort(bottoms[closed[np.unique(lakes[sources[closed]], return_index=True)[1]]])


@kernel
def _find_bottoms(heights: np.ndarray, sources: np.ndarray, bottoms: np.ndarray, depths: np.ndarray) -> None:
    rows, cols = heights.shape
    for row in range(1, rows - 1):
        for col in range(1, cols - 1):
            if heights[row, col] < depths[sources[row, col]]:
                bottoms[sources[row, col]], depths[sources[row, col]] = row * cols + col, heights[row, col]


@kernel
def _raise(heights: np.ndarray, sources: np.ndarray, levels: np.ndarray) -> None:
    for cell in range(heights.size):
        level = levels[sources[cell]]
        heights[cell] = level if level > heights[cell] else heights[cell]
