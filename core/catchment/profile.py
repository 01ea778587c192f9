"""Paths in long section."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..d8.paths.trace import Trace
from ..directions.source import NO_CELLS
from ..grid.metric import Metric, least_m2
from ..units import KM2

LEAST_STEPS = 2


class Stretch(NamedTuple):
    """A part of a path. Its slope is the fall between two elevations that lie `slope_length_m` apart."""

    length_m: float
    ground_slope: float
    z_top_m: float
    z_bottom_m: float
    slope_length_m: float


@dataclass(frozen=True)
class Profile:
    """An entry for each cell of a path, from its head down."""

    cells: np.ndarray
    along_m: np.ndarray
    ground_m: np.ndarray  # as the DEM has it, with NaN for none
    z_m: np.ndarray  # its running minimum, which an embankment does not lift
    drains_km2: np.ndarray
    z_step_m: float = 0.0  # between the heights that the DEM can hold

    @property
    def length_m(self) -> float:
        return float(self.along_m[-1])

    @property
    def mean_step_m(self) -> float:
        return self.length_m / self.cells.size

    @property
    def section_m2(self) -> float:
        """The area under the profile, above the level of its outlet."""
        return float((self.z_m[1:] + self.z_m[:-1] - 2 * self.z_m[-1]) @ np.diff(self.along_m)) / 2

    def z_at(self, distance_m: ArrayLike) -> np.ndarray:
        return np.interp(np.asarray(distance_m, float), self.along_m, self.z_m)

    def area_at(self, distance_m: float) -> float:
        return float(self.drains_km2[np.searchsorted(self.along_m, distance_m, "right") - 1])

    def stretch(self, start_m: float, stop_m: float) -> Stretch:
        """Between two distances from the head.

        On a DEM in whole metres, 30 m of hillside often fall by 0 or by 1 m, and neither is its slope. So the slope is
        measured on a stretch that is lengthened at both ends until it falls by a few of the DEM's steps.
        """
        top, bottom = start_m, stop_m
        least_fall_m = (LEAST_STEPS - 1e-3) * self.z_step_m
        if stop_m > start_m and self.z_at(top) - self.z_at(bottom) < least_fall_m:
            beyond = np.unique(np.r_[start_m - self.along_m, self.along_m - stop_m].clip(0))
            falls = self.z_at(start_m - beyond) - self.z_at(stop_m + beyond)
            first = min(int(np.searchsorted(falls, least_fall_m)), falls.size - 1)
            last = int(np.searchsorted(falls, falls[first] + 1e-3 * self.z_step_m)) - 1
            # The ground crosses a rounded height in the middle of the cells that have it, unless those are a lake.
            more = float(beyond[first] + min(beyond[last] - beyond[first], beyond[first] + stop_m - start_m) / 2)
            top, bottom = max(start_m - more, 0.0), min(stop_m + more, self.length_m)
        z_top, z_bottom = self.z_at([top, bottom]).tolist()
        slope = max(z_top - z_bottom, 0.0) / (bottom - top) if stop_m > start_m else math.nan
        return Stretch(stop_m - start_m, slope, z_top, z_bottom, bottom - top)

    def distance_to_area_m(self, area_km2: float) -> float:
        """To the first cell that drains this much, or else to the outlet."""
        first = int(np.searchsorted(self.drains_km2, least_m2(area_km2) / KM2))
        return float(self.along_m[min(first, self.cells.size - 1)])

    def vertices(self, start_m: float, stop_m: float, metric: Metric) -> np.ndarray:
        """Rows of x and y between two distances."""
        turning = turns(self.cells, metric)
        along, (x, y) = self.along_m[turning], metric.grid.centres(self.cells[turning])
        at = np.r_[start_m, along[(along > start_m + 1e-6) & (along < stop_m - 1e-6)], stop_m]
        return np.column_stack([np.interp(at, along, x), np.interp(at, along, y)])


def turns(cells: np.ndarray, metric: Metric) -> np.ndarray:
    """Which cells a line through these needs. On a globe it needs all, to keep its length."""
    needed = np.ones(cells.size, bool)
    if metric.globe is None:
        needed[1:-1] = np.diff(np.divmod(cells, metric.grid.cols), 2).any(axis=0)
    return needed


def cells_on(trace: Trace) -> np.ndarray:
    """Sorted, and each once: the paths of nested outlets share most of theirs."""
    cells = NO_CELLS
    for batch in trace.batches():
        cells = np.union1d(cells, batch.cells)
    return cells


@dataclass(frozen=True)
class Profiles:
    """Those of a trace. Each is put together when it is asked for, and nothing more is read."""

    trace: Trace
    metric: Metric
    cells: np.ndarray  # as `cells_on` gives them
    ground_m: np.ndarray
    drains_km2: np.ndarray
    z_step_m: float

    def __getitem__(self, path: int) -> Profile:
        batch = self.trace.batch(slice(path, path + 1))
        places, along = np.searchsorted(self.cells, batch.cells), batch.distances_m(self.metric)
        ground = self.ground_m[places]
        known = ~np.isnan(ground)
        z = np.interp(along, along[known], np.minimum.accumulate(ground[known])) if known.any() else ground
        return Profile(batch.cells, along, ground, z, self.drains_km2[places], self.z_step_m)

    def __iter__(self) -> Iterator[Profile]:
        return map(self.__getitem__, range(self.trace.heads.size))
