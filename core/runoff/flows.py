"""From basins and a design to a peak for each basin and return period."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..errors import ThalwegError
from ..units import Units
from .basins import Basins
from .cautions import Caution, cautions
from .design import FlowDesign, FlowMethod
from .flow_units import FlowUnits
from .hydrographs import M3_PER_MM_KM2, hydrographs
from .losses import runoff_mm
from .peaks import CSM_PER_INCH, UnitPeak, rational_m3_s
from .rainfall import DAY


@dataclass(frozen=True, eq=False)
class Flows:
    """An entry an outlet, and in the tables a column for each of `design.years`. What a method does not give is NaN.

    At first each of the `basins` has its outlet here; `at` picks some. Where hydrographs are routed, the area, runoff
    and volume are those of all that drains to the outlet.
    """

    basins: Basins
    design: FlowDesign
    units: Units
    places: np.ndarray  # of each outlet's basin in `basins`
    ids: np.ndarray
    outlet_ids: np.ndarray
    area_km2: np.ndarray
    rain_mm: np.ndarray  # in 24 hours; for the Rational method, in the time of concentration
    runoff_mm: np.ndarray
    peak_m3_s: np.ndarray
    peak_minute: np.ndarray  # from the start of the storm
    cautions: list[Caution]

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def peaks(self) -> np.ndarray:
        """In m³/s or ft³/s."""
        return self.peak_m3_s / FlowUnits.of(self.units).flow_m3_s

    @property
    def volumes(self) -> np.ndarray:
        """In m³ or acre-feet."""
        return self.runoff_mm * self.area_km2[:, None] * M3_PER_MM_KM2 / FlowUnits.of(self.units).volume_m3

    def peak_fields(self) -> dict[str, np.ndarray]:
        """q2, q100 and so on; 1.58 years is q1_58."""
        return {f"q{years:g}".replace(".", "_"): peaks for years, peaks in zip(self.design.years, self.peaks.T)}

    def notes(self, outlet: int) -> list[str]:
        return [caution.note for caution in self.cautions if caution.which[outlet]]

    def hydrographs(self, outlets: Iterable[int]) -> dict[int, np.ndarray]:
        """m³/s at the end of each step, a row a return period, for those of these outlets that have a hydrograph."""
        if self.design.method is not FlowMethod.UNIT_HYDROGRAPH:
            return {}
        places = {outlet: int(self.places[outlet]) for outlet in outlets}
        wanted = set(places.values())
        found = {basin: flow for basin, flow in hydrographs(self.basins, self.design, [*wanted]) if basin in wanted}
        return {outlet: found[basin] for outlet, basin in places.items() if basin in found}

    def at(self, places: np.ndarray, ids: np.ndarray, outlet_ids: np.ndarray) -> Flows:
        """The flows at the outlets of some routed subbasins, under new names. Each keeps the notes of all upstream."""
        tables = ("area_km2", "rain_mm", "runoff_mm", "peak_m3_s", "peak_minute")
        passed_on = (one._replace(which=self.basins.sum_down(one.which)[places]) for one in self.cautions)
        return replace(
            self,
            places=places,
            ids=ids,
            outlet_ids=outlet_ids,
            cautions=[caution for caution in passed_on if caution.which.any()],
            **{name: getattr(self, name)[places] for name in tables},
        )


def compute_flows(basins: Basins, design: FlowDesign, units: Units, check: Callable[[], None] = lambda: None) -> Flows:
    """A basin that lacks a number gets NaN and a caution, and stops no other. `check` is called often, to cancel."""
    area_km2, tc, cn = basins.area_km2, basins.tc[:, None], basins.cn[:, None]
    everywhere = basins.upstream_first  # which refuses a loop
    runoff, peak, minute = np.full((3, len(basins), len(design.years)), np.nan)
    durations = basins.tc if design.method is FlowMethod.RATIONAL else np.full(len(basins), DAY)
    rain = np.column_stack([design.rainfall.depth(years, durations) for years in design.years])
    if design.method is FlowMethod.RATIONAL:
        peak = rational_m3_s(coefficients(basins, design)[:, None], rain * 60 / tc, area_km2[:, None])
    elif design.method is FlowMethod.GRAPHICAL:
        runoff = runoff_mm(rain, cn)
        peak = UnitPeak.of(design.storm, rain, cn, tc).csm * CSM_PER_INCH * area_km2[:, None] * runoff
    else:
        area_km2 = basins.sum_down(basins.area_km2)
        runoff = basins.sum_down(runoff_mm(rain, cn) * basins.area_km2[:, None]) / area_km2[:, None]
        for basin, flow in hydrographs(basins, design, everywhere):
            check()
            peak[basin], minute[basin] = flow.max(axis=1), (flow.argmax(axis=1) + 1) * design.step
        minute[peak == 0] = np.nan
    found = cautions(basins, design, units, np.isnan(peak).any(axis=1))
    names = np.arange(len(basins)), basins.ids, basins.outlet_ids
    return Flows(basins, design, units, *names, area_km2, rain, runoff, peak, minute, found)


def coefficients(basins: Basins, design: FlowDesign) -> np.ndarray:
    """The Rational C of each basin."""
    own = np.full(len(basins), np.nan) if basins.c is None else basins.c
    if design.runoff_c is None and np.isnan(own).any():
        raise ThalwegError("The Rational method needs a runoff coefficient (RUNOFF_C).")
    return np.where(np.isnan(own), design.runoff_c or 0, own)
