"""A delineation's figures: what the formulas take, and the fields of Basin characteristics."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..d8.outlets.placing import Outlets
from ..d8.paths.slopes import PathEnds
from ..errors import ThalwegError
from ..run import Run
from ..units import LengthUnit
from .centroid import centroid_lengths_m
from .delineation import Delineation
from .timing.methods import FORMULAS, Measures


@dataclass(frozen=True)
class Findings:
    delineation: Delineation
    measures: Measures
    unit: LengthUnit
    columns: dict[str, np.ndarray]
    ends: PathEnds

    @classmethod
    def of(
        cls, delineation: Delineation, ends: PathEnds, curve_numbers: np.ndarray, unit: LengthUnit, run: Run
    ) -> Findings:
        """A curve number is NaN where it is not known."""
        metric, paths, totals = delineation.site.metric, delineation.paths, delineation.totals
        unit_m, height_m = unit.metres(metric.crs_unit_m), unit.height_metres(metric.crs_unit_m)
        in_metres = ends.columns()
        measures = Measures(
            length_m=ends.length_m,
            path_slope=in_metres["slope"],
            area_km2=paths.fields["area_km2"],
            mean_height_m=totals.z_mean - in_metres["z_outlet"],
            basin_slope=totals.slope,
            curve_number=curve_numbers,
        )
        columns = {
            **paths.columns(unit),
            **ends.columns(height_m),
            "cent_len": centroid_lengths_m(paths.trace, totals.centroids, metric, run) / unit_m,
            "relief": (totals.z_max - in_metres["z_outlet"]) / height_m,
            "z_mean": totals.z_mean / height_m,
            "basin_slo": totals.slope,
            **{formula.field: formula.minutes(measures) for formula in FORMULAS},
            "slope_ea": ends.equal_area_slope,
        }
        return cls(delineation, measures, unit, columns, ends)

    def __len__(self) -> int:
        return self.measures.length_m.size


def for_each_outlet(given: ArrayLike | None, outlets: Outlets, what: str) -> np.ndarray:
    """A number for each of the user's points, or NaN."""
    count = outlets.points[0].size
    try:
        return np.broadcast_to(np.array(given, float), count)
    except (TypeError, ValueError) as error:
        advice = f"Give one, or one for each of the {count:,} outlets, as numbers."
        raise ThalwegError(f"The {what} cannot be used ({error}). {advice}") from error


def given_curve_numbers(given: ArrayLike | None, outlets: Outlets) -> np.ndarray:
    numbers = for_each_outlet(given, outlets, "curve numbers")
    if (wrong := np.flatnonzero((numbers < 1) | (numbers > 100))).size:
        first = wrong[0]
        name = first + 1 if outlets.ids is None else list(outlets.ids)[first]
        whose = f"{outlets.name} gives outlet {name}" if np.array(given).ndim else "The basins were given"
        raise ThalwegError(f"{whose} a curve number of {numbers[first]:g}. Curve numbers run from 1 to 100.")
    return numbers
