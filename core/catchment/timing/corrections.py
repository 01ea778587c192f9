"""The user's corrections to an earlier run's segments, and where on today's paths they fit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...grid.lattice import Grid
from ...grid.metric import Metric
from ...run import Run
from ..profile import Profile, turns
from .tr55 import Kind, Segment

NEAR_CELLS = 0.5  # a point this near a line is on it
LEAST_SHARED = 0.5  # of a corrected line or of a path, whichever is shorter
SAME_LENGTH = 0.005  # within this share, a table without lines is of the same path
UNFIT = (
    "A correction no longer fits",
    "A corrected segment is not used, because the path or its kind of flow has changed there. Correct the new segment "
    "instead, and delete this correction.",
)


@dataclass(frozen=True, eq=False)
class Correction:
    """One row. A value is None where it leaves what would be assumed."""

    where: str  # for messages
    basin_id: int
    kind: Kind
    line: np.ndarray | None  # rows of row and column, whole at the centres of cells
    n: float | None = None
    paved: bool | None = None
    section: tuple[float, float] | None = None  # the flow area in m² and the wetted perimeter in m
    ends_m: tuple[float, float] = (0.0, 0.0)  # for a row without a line: where it lies on its path
    path_m: float = math.nan  # and how long that path was

    @property
    def changes_anything(self) -> bool:
        return (self.n, self.paved, self.section) != (None, None, None)

    def applied(self, segment: Segment) -> Segment:
        if self.n is not None:
            segment = replace(segment, n=self.n, n_assumed=False)
        if self.paved is not None:
            segment = replace(segment, paved=self.paved, paving_assumed=False)
        if self.section:
            segment = replace(segment, flow_area_m2=self.section[0], perimeter_m=self.section[1], drains_km2=math.nan)
        return replace(segment, corrected=True)

    def on(self, path: Profile, metric: Metric) -> Placed | None:
        if self.line is None:
            return Placed(self, *self.ends_m) if math.isclose(self.path_m, path.length_m, rel_tol=SAME_LENGTH) else None
        shared = _shared_stretch(path, self.line, metric)
        return shared and Placed(self, *shared)


class Placed(NamedTuple):
    """A correction, between two distances from the head of a path."""

    correction: Correction
    start_m: float
    stop_m: float


class Corrections:
    """Those rows of a table of segments that change what would be assumed. Of two on one stretch, the later wins."""

    def __init__(self, rows: Iterable[Correction] = ()) -> None:
        self._rows = list(rows)
        self._by_basin: dict[int, list[Correction]] = {}
        for row in self._rows:
            self._by_basin.setdefault(row.basin_id, []).append(row)

    def of_basin(self, basin_id: int) -> list[Correction]:
        return self._by_basin.get(basin_id, [])

    def near(self, path: Profile, grid: Grid) -> list[Correction]:
        """Those that may lie on a path, whichever basin they were made for."""
        if not self._rows:
            return []
        places = np.column_stack(np.divmod(path.cells, grid.cols))
        low, high = places.min(axis=0) - 1, places.max(axis=0) + 1
        drawn = ((row, row.line) for row in self._rows if row.line is not None)
        return [row for row, at in drawn if (at.min(axis=0) <= high).all() and (at.max(axis=0) >= low).all()]

    def warn_of_strays(self, basin_ids: np.ndarray, run: Run) -> None:
        for basin_id in sorted(set(self._by_basin) - set(basin_ids.tolist())):
            run.warn(
                f"{self._by_basin[basin_id][0].where}: this correction is not used, because this run has no basin "
                f"{basin_id}. Check the outlets' ids, or delete the row."
            )


def place_all(corrections: Sequence[Correction], path: Profile, metric: Metric) -> list[Placed]:
    return [placed for correction in corrections if (placed := correction.on(path, metric))]


def _shared_stretch(path: Profile, line: np.ndarray, metric: Metric) -> tuple[float, float] | None:
    """The distances from the head between which a path follows a line; None if it follows too little of it."""
    turning = turns(path.cells, metric)
    corners, along_m = np.column_stack(np.divmod(path.cells[turning], metric.grid.cols)), path.along_m[turning]
    if len(corners) < 2:
        return None
    along_cells = _along(corners)
    # What two lines share starts and ends at a corner of one of them.
    shared = np.r_[_positions(line, corners), along_cells[~np.isnan(_positions(corners, line))]]
    shared = shared[~np.isnan(shared)]
    if not shared.size or np.ptp(shared) <= LEAST_SHARED * min(_along(line)[-1], along_cells[-1]):
        return None
    start_m, stop_m = np.interp([shared.min(), shared.max()], along_cells, along_m).tolist()
    return start_m, stop_m


def _along(line: np.ndarray) -> np.ndarray:
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]


def _positions(points: np.ndarray, line: np.ndarray) -> np.ndarray:
    """How far along a line each point lies; NaN for one that is not on it."""
    along, legs, found = _along(line), np.diff(line, axis=0), np.full(len(points), np.nan)
    squares = np.maximum((legs**2).sum(axis=1), 1e-12)
    inside = (points >= line.min(axis=0) - NEAR_CELLS) & (points <= line.max(axis=0) + NEAR_CELLS)
    for k in np.flatnonzero(inside.all(axis=1)):
        offsets = points[k] - line[:-1]
        shares = ((offsets * legs).sum(axis=1) / squares).clip(0, 1)
        gaps = ((offsets - shares[:, None] * legs) ** 2).sum(axis=1)
        leg = gaps.argmin()
        if gaps[leg] <= NEAR_CELLS**2:
            found[k] = along[leg] + shares[leg] * (along[leg + 1] - along[leg])
    return found
