"""The pass over the basins' cells: sums of their elevations, slopes and places."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..d8.outlets.drainage import Catchments, second_pass
from ..d8.sweep.loads import Load
from ..d8.sweep.trees import FlowTrees
from ..directions.source import Flow
from ..engine.tiling import Tile
from ..jit.kernels import inner, kernel
from ..read.dems.surface import Surface
from ..run import Run
from ..units import Quantity
from ..write.vectors.borders import NO_LABEL, Borders, TileBorders
from .site import Site

# Sums over cells, each weighted by its area. The last three are over the cells that have an elevation.
SUMS = AREA, ROW, COL, FILLED, KNOWN, Z, SLOPE = range(7)


@dataclass(frozen=True)
class Totals:
    """For each label its `sums`, and its `highest` elevation in metres (-inf for none)."""

    sums: np.ndarray
    highest: np.ndarray

    @classmethod
    def empty(cls, count: int) -> Totals:
        return cls(np.zeros((count, len(SUMS))), np.full(count, -np.inf))

    def __getitem__(self, labels: np.ndarray | int) -> Totals:
        return Totals(self.sums[labels], self.highest[labels])

    def add(self, labels: np.ndarray | int, more: Totals) -> None:
        """The labels must be distinct."""
        self.sums[labels] += more.sums
        self.highest[labels] = np.maximum(self.highest[labels], more.highest)

    @property
    def centroids(self) -> np.ndarray:
        """Rows of row and column, whole at the centres of cells."""
        return self.sums[:, [ROW, COL]] / self.sums[:, [AREA]]

    @property
    def incomplete(self) -> np.ndarray:
        return self.sums[:, KNOWN] < self.sums[:, AREA]

    @property
    def filled_share(self) -> np.ndarray:
        return self.sums[:, FILLED] / self.sums[:, AREA]

    @property
    def z_max(self) -> np.ndarray:
        return np.where(np.isinf(self.highest), np.nan, self.highest)

    @property
    def z_mean(self) -> np.ndarray:
        # Rounding must not lift a level basin above its outlet, which would give it a time of many years.
        return np.minimum(self._mean(Z), self.highest)

    @property
    def slope(self) -> np.ndarray:
        return self._mean(SLOPE)

    def _mean(self, column: int) -> np.ndarray:
        known = self.sums[:, KNOWN]
        return self.sums[:, column] / np.where(known > 0, known, np.nan)


def survey_ground(
    catchments: Catchments, labels: np.ndarray, site: Site, run: Run, share: float
) -> tuple[Totals, Borders]:
    """The totals and the borders of each label, given that of each node. Labels count from 0."""
    network, tiling = catchments.network, catchments.network.tiling
    holding = {n for n in network.surveyed if network.at_nodes(labels, n).max(initial=NO_LABEL) != NO_LABEL}
    jobs = [job for job in second_pass(network, nodes=(labels,)) if job[0] in holding]
    area, parts = Load(site.metric, Quantity.SQUARE_METRES), {}
    measure = _Measure(network.flow, area, site.elevations, site.raised, not site.crosses_voids)

    def traced() -> Iterator[TileBorders]:
        for number, (borders, present, part) in run.map(measure, tiling, jobs, share=share):
            parts[number] = present, part
            yield borders

    borders = Borders.join(traced(), tiling.grid, run.plan)
    totals = Totals.empty(catchments.roots.size)
    for number in sorted(parts):  # in one order, so that the sums are the same from run to run
        totals.add(*parts[number])
    return totals, borders


@dataclass(frozen=True)
class _Measure:
    flow: Flow
    area: Load
    elevations: Surface
    raised: Surface | None
    warn_of_gaps: bool

    def __call__(self, tile: Tile, outlets: np.ndarray, at_nodes: np.ndarray) -> tuple[TileBorders, np.ndarray, Totals]:
        """The tile's borders, the labels that occur, and their totals."""
        labels = FlowTrees.of(tile, self.flow, outlets).paint(at_nodes, NO_LABEL)
        present, totals = np.unique(at_nodes[at_nodes != NO_LABEL]), Totals.empty(at_nodes.max() + 1)
        z, metric, (row, col, rows, _) = self.elevations.read(tile), self.area.metric, tile.padded
        each_row = np.arange(row, row + rows)
        areas = metric.areas_m2(each_row) if self.area.by_row else np.ones(rows)
        cells = labels.reshape(tile.padded.shape), z.reshape(tile.padded.shape)
        _add_up(
            *cells, areas, *metric.cell_size_m(each_row), row, col, np.empty(tile.stride), totals.sums, totals.highest
        )
        if self.raised:
            filled = tile.own((self.raised.read(tile, narrow=True) > 0) & (labels != NO_LABEL))
            totals.sums[:, FILLED] = np.bincount(labels[filled], areas[filled // tile.stride], totals.highest.size)
        if self.warn_of_gaps and totals.incomplete.any():
            warning = f"{self.elevations.name} has no elevation for some cells of the basins. Means leave them out."
            tile.note(warning, tile.own(np.isnan(z) & (labels != NO_LABEL)))
        return TileBorders.trace(tile, labels, self.flow.grid), present, totals[present]


@kernel
def _add_up(
    labels: np.ndarray,
    z: np.ndarray,
    areas: np.ndarray,
    widths: np.ndarray,
    heights: np.ndarray,
    first_row: int,
    first_col: int,
    slopes: np.ndarray,
    sums: np.ndarray,
    highest: np.ndarray,
) -> None:
    """By runs of one label in a row, whose sums can stay in the processor's registers."""
    last = labels.shape[1] - 1
    for row in range(1, labels.shape[0] - 1):
        _plain_slopes(z[row - 1], z[row], z[row + 1], widths[row], heights[row], slopes)
        start, area = 1, areas[row]
        while start < last:
            label, stop = labels[row, start], start + 1
            while stop < last and labels[row, np.uint64(stop)] == label:
                stop += 1
            if label != NO_LABEL:
                known, z_sum, slope_sum, top = stop - start, 0.0, 0.0, highest[label]
                for col in range(start, stop):
                    height, slope = z[row, np.uint64(col)], slopes[np.uint64(col)]
                    if np.isnan(height + slope):
                        if np.isnan(height):
                            known -= 1
                            continue
                        slope = _horn_slope(z, row, col, widths[row], heights[row])
                    z_sum, slope_sum, top = z_sum + height, slope_sum + slope, height if height > top else top
                sums[label, AREA] += area * (stop - start)
                sums[label, ROW] += area * (stop - start) * (first_row + row)
                sums[label, COL] += area * (stop - start) * (first_col + (start + stop - 1) / 2)
                sums[label, KNOWN] += area * known
                sums[label, Z] += area * z_sum
                sums[label, SLOPE] += area * slope_sum
                highest[label] = top
            start = stop


@inner
def _plain_slopes(
    above: np.ndarray, beside: np.ndarray, below: np.ndarray, width: float, height: float, slopes: np.ndarray
) -> None:
    """`_horn_slope` for a row of cells, or NaN where a neighbour is missing. This form vectorises."""
    one, two, per_width, per_height = np.uint64(1), np.uint64(2), 1 / (8 * width), 1 / (8 * height)
    for k in range(slopes.size - 2):
        west = np.uint64(k)
        rising, falling = above[west + two] - below[west], below[west + two] - above[west]
        across = (rising + falling + 2 * (beside[west + two] - beside[west])) * per_width
        down = (falling - rising + 2 * (below[west + one] - above[west + one])) * per_height
        slopes[west + one] = np.sqrt(across * across + down * down)


@inner
def _horn_slope(z: np.ndarray, row: int, col: int, width: float, height: float) -> float:
    """Horn (1981). A missing neighbour continues the plane of the others, so that a clipped DEM's rim is no flatter."""
    centre = z[row, col]
    north, south = _opposite_rises(z[row - 1, col] - centre, z[row + 1, col] - centre)
    west, east = _opposite_rises(z[row, col - 1] - centre, z[row, col + 1] - centre)
    north_west = _known_or(z[row - 1, col - 1] - centre, north + west)
    north_east = _known_or(z[row - 1, col + 1] - centre, north + east)
    south_west = _known_or(z[row + 1, col - 1] - centre, south + west)
    south_east = _known_or(z[row + 1, col + 1] - centre, south + east)
    across = (north_east + 2 * east + south_east - north_west - 2 * west - south_west) / (8 * width)
    down = (south_west + 2 * south + south_east - north_west - 2 * north - north_east) / (8 * height)
    return np.sqrt(across * across + down * down)


@inner
def _opposite_rises(one: float, other: float) -> tuple[float, float]:
    one = _known_or(one, _known_or(-other, 0.0))
    return one, _known_or(other, -one)


@inner
def _known_or(value: float, instead: float) -> float:
    return instead if np.isnan(value) else value
