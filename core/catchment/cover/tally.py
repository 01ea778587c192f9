"""The pass over the basins' cells that adds up their area by land cover and soil."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...d8.sweep.routing import Routing
from ...directions.source import NO_CELLS, Flow
from ...engine.tiling import Tile
from ...grid.lattice import Window
from ...grid.metric import Metric
from ...read.rasters.class_maps import BLANK, ClassMap
from ...run import Run
from ..delineation import Delineation

LOOKS_AT_ONCE = 1 << 17

Tally = dict[tuple[str, str], float]  # m², by land cover and soil class
Share = tuple[int, int, int, float]  # a basin id, the numbers of a land cover and a soil, and m²


def tally_cover(
    delineation: Delineation, land: ClassMap, soils: ClassMap | None, run: Run
) -> tuple[list[Tally], list[str]]:
    """For each basin its tally, and the land cover at the head of its path."""
    catchments, heads = delineation.catchments, delineation.paths.trace.heads
    tiling = catchments.network.tiling
    groups = tiling.group(heads)
    jobs = [(number, (*labelled, heads[groups.get(number, NO_CELLS)])) for number, labelled in delineation.tiles()]
    found = dict(
        run.map(_Count(catchments.network.flow, delineation.site.metric, land, soils), tiling, jobs, share=0.3)
    )
    tallies: dict[int, Tally] = defaultdict(lambda: defaultdict(float))
    at_heads = np.full(heads.size, BLANK, np.int64)
    for number in sorted(found):  # in one order, so that the sums are the same from run to run
        areas, at_heads[groups.get(number, NO_CELLS)] = found[number]
        for basin_id, cover, soil, area in areas:
            tallies[basin_id][land.key(cover), soils.key(soil) if soils else ""] += area

    own = catchments.labels()[catchments.roots]  # outlets that share a cell share a tally
    for basin in delineation.upstream_first if delineation.whole_watershed else ():
        if delineation.below[basin] >= 0:
            for classes, area in tallies[own[basin]].items():
                tallies[own[delineation.below[basin]]][classes] += area
    return [tallies[basin_id] for basin_id in own], [land.key(cover) for cover in at_heads.tolist()]


@dataclass(frozen=True)
class _Count:
    """Where a map is finer than the DEM, each cell is looked at in as many places as the map has cells in it."""

    flow: Flow
    metric: Metric
    land: ClassMap
    soils: ClassMap | None

    def __call__(
        self, tile: Tile, outlets: np.ndarray, at_nodes: np.ndarray, heads: np.ndarray
    ) -> tuple[list[Share], np.ndarray]:
        """The tile's shares, and the land cover at the heads."""
        labels = tile.inner(Routing.of(tile, self.flow, outlets).paint(at_nodes, -1))
        grid, fine = self.metric.grid, max(self.land.fineness, self.soils.fineness if self.soils else 1)
        transform = grid.left, grid.cell_width / fine, 0.0, grid.top, 0.0, -grid.cell_height / fine
        finer = replace(grid, rows=grid.rows * fine, cols=grid.cols * fine, transform=transform)
        head_rows, head_cols = (at * fine + fine // 2 for at in np.divmod(heads, grid.cols))
        areas: list[Share] = []
        at_heads = np.full(heads.size, BLANK, np.int64)
        for strip in _strips(labels >= 0, tile.window, LOOKS_AT_ONCE // fine**2):
            looks = Window(*(fine * side for side in strip))
            basins = labels[strip.within(tile.window)].repeat(fine, axis=0).repeat(fine, axis=1)
            land = self.land.read(finer, looks)
            soils = self.soils.read(finer, looks) if self.soils else np.zeros_like(land)
            weights = self.metric.areas_m2(np.arange(strip.row, strip.row + strip.rows)).repeat(fine) / fine**2
            areas += _add_up([basins, land, soils], weights)
            here = looks.holds(head_rows, head_cols)
            at_heads[here] = land[head_rows[here] - looks.row, head_cols[here] - looks.col]
        return [row for row in areas if row[0] >= 0], at_heads


def _strips(wanted: np.ndarray, window: Window, most_cells: int) -> Iterator[Window]:
    """Windows that together hold the wanted cells, and little else."""
    height = max(1, most_cells // window.cols)
    for top in range(0, window.rows, height):
        rows, cols = (np.flatnonzero(wanted[top : top + height].any(axis=axis)).tolist() for axis in (1, 0))
        if rows:
            yield Window(top + rows[0], cols[0], rows[-1] - rows[0] + 1, cols[-1] - cols[0] + 1).moved(*window[:2])


def _add_up(maps: list[np.ndarray], row_weights: np.ndarray) -> Iterator[Share]:
    """Each combination of the three maps' values, and its weight. Only runs along the rows need sorting, not cells."""
    starts = np.ones(maps[0].shape, bool)
    starts[:, 1:] = np.any([values[:, 1:] != values[:, :-1] for values in maps], axis=0)
    firsts = np.flatnonzero(starts)
    weights = np.diff(firsts, append=starts.size) * row_weights[firsts // starts.shape[1]]
    distinct, places = zip(*(np.unique(values.ravel()[firsts], return_inverse=True) for values in maps))
    shape = [values.size for values in distinct]
    combinations, which = np.unique(np.ravel_multi_index(places, shape), return_inverse=True)
    basins, land, soils = (values[at].tolist() for values, at in zip(distinct, np.unravel_index(combinations, shape)))
    return zip(basins, land, soils, np.bincount(which, weights).tolist())
