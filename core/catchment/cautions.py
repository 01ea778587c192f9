"""What a reader should know of each basin before trusting its time of concentration."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..units import Units
from .timing.kerby import LOW_SLOPE, LOW_SLOPE_RISE
from .timing.methods import KERBY_KIRPICH, TR55, Limit
from .timing.segments import slope_lengthened
from .timing.tr55 import LEAST_MINUTES, TOO_FAST, TOO_FLAT, TOO_QUICK

if TYPE_CHECKING:
    from .calculation import Calculation

MEASURE_NAMES = {
    "area_km2": "its area",
    "length_m": "its flow path",
    "path_slope": "the slope of its path",
    "basin_slope": "its mean slope",
    "curve_number": "its curve number",
}


def note_cautions(calculation: Calculation) -> None:
    design, add, name = calculation.design, calculation.notes.add, calculation.design.method.name
    length_m, timings = calculation.findings.measures.length_m, calculation.timings
    add(
        calculation.findings.delineation.totals.incomplete,
        "Gaps in the DEM are left out of its means",
        "The DEM has gaps in the basin. They count in its area, but not in its mean elevation or slope.",
    )
    add(length_m == 0, "One cell, and no path", "The basin is a single cell, so it has no path. Move the outlet.")
    add(
        (length_m > 0) & (length_m < design.sheet_end_m * (1 - 1e-9)),
        "Path shorter than the sheet length",
        "The path is shorter than the sheet length, so all of it is sheet flow.",
    )
    add(np.array([any(segment.too_flat for segment in timing.segments) for timing in timings]), *TOO_FLAT)
    if design.method is KERBY_KIRPICH:
        legs = [(timing.kerby.overland, timing.kerby.channel) for timing in timings]
        low = np.array([overland.low or channel.low for overland, channel in legs])
        warning = f"The path has a slope under {LOW_SLOPE}, to which {name} adds {LOW_SLOPE_RISE}."
        add(low, f"{LOW_SLOPE_RISE} added to a low slope", warning)
        _note_lengthened(calculation, [any(map(slope_lengthened, both)) for both in legs])
    elif design.method is TR55:
        _note_lengthened(calculation, [any(map(slope_lengthened, timing.segments)) for timing in timings])
        add(np.array([any(s.supercritical and s.n_assumed for s in one.segments) for one in timings]), *TOO_FAST)
    add(calculation.unraised_minutes < LEAST_MINUTES, *TOO_QUICK)
    warning = f"The basin lacks the elevations, the slope or the curve number that {name} needs, so its tc is NULL."
    add(np.isnan(calculation.tc), f"No time by {name}", warning)
    _note_out_of_range(calculation)


def _note_lengthened(calculation: Calculation, which: list[bool]) -> None:
    units = calculation.design.units
    step = f"{calculation.profiles.z_step_m / units.length_m:.3g} {units.length_symbol}"
    calculation.notes.add(
        np.array(which),
        "Slope measured over a longer stretch",
        f"The DEM's heights come in steps of {step}, too coarse for the slope of a short part of the path. That slope "
        "is measured over a longer stretch. Check it against a survey or a finer DEM.",
    )


def _note_out_of_range(calculation: Calculation) -> None:
    measures, design = calculation.findings.measures, calculation.design
    details = {}
    for basin in np.flatnonzero(measures.length_m > 0).tolist():
        if broken := [limit for limit in design.method.limits if limit.broken(measures, basin)]:
            details[basin] = " and ".join(_beyond(one, one.value(measures, basin), design.units) for one in broken)
    calculation.notes.add_details(
        details,
        f"Outside the range of {design.method.name}",
        f"The basin is outside the range that {design.method.name} is meant for. Compare its time with those of the "
        "other methods, or choose another method (TC_METHOD).",
    )


def _beyond(limit: Limit, value: float, units: Units) -> str:
    side, bound = ("under", limit.least) if value < limit.least else ("over", limit.most)
    size, symbol = {
        "area_km2": (units.large_area_km2, units.large_area.symbol),
        "length_m": (units.length_m, units.length_symbol),
    }.get(limit.measure, (1, ""))
    return f"{MEASURE_NAMES[limit.measure]} is {side} {float(f'{bound / size:.3g}'):,g} {symbol}".strip()
