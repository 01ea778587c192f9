"""Moving points onto the streams beside them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...directions.source import NO_CELLS, Flow
from ...engine.tiling import Tile
from ...grid.compass import NODATA
from ...grid.lattice import Window
from ...grid.metric import least_m2
from ...run import Run
from ...units import KM2, Quantity
from ..sweep.discs import Discs
from ..sweep.explore import Explorer
from ..sweep.loads import Load
from ..sweep.survey import Survey
from ..sweep.trees import FlowTrees
from .nearest import Drained, Nearest

SHARE_OF_LARGEST = 0.5

Match = tuple[float, float, int]  # how far off a cell's area is, its distance, and the cell; the least is the best


@dataclass(frozen=True)
class Snapped:
    cell: np.ndarray  # -1 where no cell will do
    distance_m: np.ndarray
    left_m2: np.ndarray  # what the point's own cell drains
    cells_left: np.ndarray  # about how many cells that is


def snap(
    flow: Flow, x: np.ndarray, y: np.ndarray, reach_m: float, area_km2: float | None, known_km2: np.ndarray, run: Run
) -> Snapped:
    """A point whose area is known, and not NaN, goes to the cell that matches it best."""
    metric = run.inputs.metric(flow.raster)
    load = Load(metric, Quantity.SQUARE_METRES)
    discs = Discs.around(x, y, reach_m, metric)
    explorer = Explorer(flow, Survey(load=load), run)
    overlaps = discs.by_tile(explorer.tiling)
    if not overlaps:
        return Snapped(np.full(x.size, -1, np.int64), np.full(x.size, np.inf), *np.zeros((2, x.size)))
    network = explorer.upstream_of(discs, share=0.25)
    totals = network.totals(load, network.forest)

    def areas(number: int) -> Drained:
        return partial(_areas, network.flow, load, network.at_inlets(totals, number))

    least, share = (least_m2(area_km2), 0.0) if area_km2 else (0.0, SHARE_OF_LARGEST)
    nearest = Nearest.find(discs, network.tiling, areas, np.full(x.size, least), share, run)
    cell, distance, own = nearest.cell, nearest.distance_m, nearest.own
    known = ~np.isnan(known_km2)
    gauged = {number: which[known[which]] for number, which in overlaps.items() if known[which].any()}
    jobs = [(number, (areas(number), discs[which], known_km2[which] * KM2)) for number, which in gauged.items()]
    best: dict[int, Match] = {}
    for number, matches in run.map(_match, network.tiling, jobs):
        for point, match in zip(gauged[number].tolist(), matches):
            best[point] = min(match, best.get(point, match))
    for point, match in best.items():
        _, distance[point], cell[point] = match
        own[point] = 0  # its area says which river is meant
    return Snapped(cell, distance, own, np.rint(own / discs.points[:, 2:].prod(axis=1)))


def _match(tile: Tile, drained: Drained, discs: Discs, known_m2: np.ndarray) -> list[Match]:
    areas, matches = tile.inner(drained(tile, discs, np.zeros(known_m2.size))), []
    for (row, col, height, width), known in zip(discs.points, known_m2):
        near = Window(int(row), int(col), 1, 1).grown(int(discs.reach_m / min(height, width)) + 1).overlap(tile.window)
        rows, cols = np.mgrid[near.slices].astype(np.int64)
        distances = np.hypot((rows + 0.5 - row) * height, (cols + 0.5 - col) * width).round(6)
        distances[(rows == np.floor(row)) & (cols == np.floor(col))] = 0
        values = areas[near.within(tile.window)]
        fit = (distances <= discs.reach_m) & (values > 0)
        options = abs(np.log(values[fit] / known)), distances[fit], (rows * tile.grid_cols + cols)[fit]
        matches.append(min(zip(*(column.tolist() for column in options)), default=(np.inf, np.inf, -1)))
    return matches


def _areas(flow: Flow, load: Load, inflow: np.ndarray, tile: Tile, _discs: Discs, _least: np.ndarray) -> np.ndarray:
    trees = FlowTrees.of(tile, flow, NO_CELLS)
    areas = trees.sum_down(load.values(tile, trees.codes), inflow)
    areas *= load.factor
    areas[trees.codes == NODATA] = -np.inf
    return areas
