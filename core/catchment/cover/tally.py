"""The pass over the basins' cells that adds up their area by what the maps hold there."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...d8.sweep.trees import FlowTrees
from ...directions.source import NO_CELLS, Flow
from ...engine.tiling import Tile
from ...grid.lattice import Grid, Window
from ...grid.metric import Metric
from ...read.rasters.class_maps import BLANK, ClassMap, ClassRaster
from ...run import Run
from ..delineation import Delineation

LOOKS_AT_ONCE = 1 << 17
AREA, PRODUCT = 0, 1

Tally = dict[tuple[int, int], float]
Share = tuple[int, int, int, float]  # a basin id, the two numbers of a `Tally`'s key, and what it adds


class _Reading(Protocol):
    @property
    def fineness(self) -> int: ...

    def layers(self, grid: Grid, window: Window) -> list[tuple[np.ndarray, np.ndarray, np.ndarray | None]]:
        """Two whole numbers for each cell, under which its area is added up, and a factor for that area."""


@dataclass(frozen=True)
class _Classes:
    land: ClassMap
    soils: ClassMap | None

    @property
    def fineness(self) -> int:
        return max(self.land.fineness, self.soils.fineness if self.soils else 1)

    def layers(self, grid: Grid, window: Window) -> list[tuple[np.ndarray, np.ndarray, np.ndarray | None]]:
        land = self.land.read(grid, window)
        return [(land, self.soils.read(grid, window) if self.soils else np.full_like(land, BLANK), None)]


@dataclass(frozen=True)
class _Numbers:
    raster: ClassRaster

    @property
    def fineness(self) -> int:
        return self.raster.fineness

    def layers(self, grid: Grid, window: Window) -> list[tuple[np.ndarray, np.ndarray, np.ndarray | None]]:
        values = self.raster.values(grid, window)
        whole = np.where(np.isnan(values), BLANK, np.rint(values)).astype(np.int64)
        return [(whole, np.full_like(whole, AREA), None), (whole, np.full_like(whole, PRODUCT), np.nan_to_num(values))]


def tally_classes(
    delineation: Delineation, land: ClassMap, soils: ClassMap | None, run: Run
) -> tuple[list[Tally], list[int]]:
    """For each basin, its m² by land cover and soil, and the land cover at the head of its path.

    The classes are the numbers that `ClassMap.read` gives.
    """
    return _tally(delineation, _Classes(land, soils), run)


def tally_numbers(delineation: Delineation, raster: ClassRaster, run: Run) -> list[Tally]:
    """For each basin and each whole number, the AREA in m² whose values round to it, and its PRODUCT with them."""
    return _tally(delineation, _Numbers(raster), run)[0]


def _tally(delineation: Delineation, reading: _Reading, run: Run) -> tuple[list[Tally], list[int]]:
    catchments, heads = delineation.catchments, delineation.paths.trace.heads
    tiling = catchments.network.tiling
    groups = tiling.group(heads)
    jobs = [(number, (*labelled, heads[groups.get(number, NO_CELLS)])) for number, labelled in delineation.tiles()]
    found = dict(run.map(_Count(catchments.network.flow, delineation.site.metric, reading), tiling, jobs, share=0.3))
    tallies: dict[int, Tally] = defaultdict(lambda: defaultdict(float))
    at_heads = np.full(heads.size, BLANK, np.int64)
    for number in sorted(found):  # in one order, so that the sums are the same from run to run
        shares, at_heads[groups.get(number, NO_CELLS)] = found[number]
        for basin_id, first, second, amount in shares:
            tallies[basin_id][first, second] += amount

    own = catchments.labels()[catchments.roots]  # outlets that share a cell share a tally
    for basin in delineation.upstream_first if delineation.whole_watershed else ():
        if delineation.below[basin] >= 0:
            for key, amount in tallies[own[basin]].items():
                tallies[own[delineation.below[basin]]][key] += amount
    return [dict(tallies[basin_id]) for basin_id in own], at_heads.tolist()


@dataclass(frozen=True)
class _Count:
    """Where a map is finer than the DEM, each cell is looked at in as many places as the map has cells in it."""

    flow: Flow
    metric: Metric
    reading: _Reading

    def __call__(
        self, tile: Tile, outlets: np.ndarray, at_nodes: np.ndarray, heads: np.ndarray
    ) -> tuple[list[Share], np.ndarray]:
        """The tile's shares, and the first number at the heads."""
        labels = tile.inner(FlowTrees.of(tile, self.flow, outlets).paint(at_nodes, -1))
        grid, fine = self.metric.grid, self.reading.fineness
        transform = grid.left, grid.cell_width / fine, 0.0, grid.top, 0.0, -grid.cell_height / fine
        finer = replace(grid, rows=grid.rows * fine, cols=grid.cols * fine, transform=transform)
        head_rows, head_cols = (at * fine + fine // 2 for at in np.divmod(heads, grid.cols))
        shares: list[Share] = []
        at_heads = np.full(heads.size, BLANK, np.int64)
        for strip in _strips(labels >= 0, tile.window, LOOKS_AT_ONCE // fine**2):
            looks = Window(*(fine * side for side in strip))
            basins = labels[strip.within(tile.window)].repeat(fine, axis=0).repeat(fine, axis=1)
            areas_m2 = self.metric.areas_m2(np.arange(strip.row, strip.row + strip.rows)).repeat(fine) / fine**2
            here = looks.holds(head_rows, head_cols)
            for first, second, factors in self.reading.layers(finer, looks):
                shares += _add_up([basins, first, second], areas_m2, factors)
                at_heads[here] = first[head_rows[here] - looks.row, head_cols[here] - looks.col]
        return [share for share in shares if share[0] >= 0], at_heads


def _strips(wanted: np.ndarray, window: Window, most_cells: int) -> Iterator[Window]:
    """Windows that together hold the wanted cells, and little else."""
    height = max(1, most_cells // window.cols)
    for top in range(0, window.rows, height):
        rows, cols = (np.flatnonzero(wanted[top : top + height].any(axis=axis)).tolist() for axis in (1, 0))
        if rows:
            yield Window(top + rows[0], cols[0], rows[-1] - rows[0] + 1, cols[-1] - cols[0] + 1).moved(*window[:2])


def _add_up(maps: list[np.ndarray], row_weights: np.ndarray, factors: np.ndarray | None) -> Iterator[Share]:
    """Each combination of the three maps' values, and its weight. Only runs along the rows need sorting, not cells."""
    starts = np.ones(maps[0].shape, bool)
    starts[:, 1:] = np.any([values[:, 1:] != values[:, :-1] for values in maps], axis=0)
    firsts = np.flatnonzero(starts)
    runs = np.diff(firsts, append=starts.size) if factors is None else np.add.reduceat(factors.ravel(), firsts)
    weights = runs * row_weights[firsts // starts.shape[1]]
    distinct, places = zip(*(np.unique(values.ravel()[firsts], return_inverse=True) for values in maps))
    shape = [values.size for values in distinct]
    combinations, which = np.unique(np.ravel_multi_index(places, shape), return_inverse=True)
    basins, first, second = (values[at].tolist() for values, at in zip(distinct, np.unravel_index(combinations, shape)))
    return zip(basins, first, second, np.bincount(which, weights).tolist())
