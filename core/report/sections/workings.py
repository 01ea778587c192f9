"""One basin's times of concentration, set out so that a reviewer can work them out again."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from ...catchment.calculation import Calculation
from ...catchment.findings import Findings
from ...catchment.timing import kerby
from ...catchment.timing.methods import (
    BRANSBY_WILLIAMS,
    FORMULAS,
    GIANDOTTI,
    KERBY_KIRPICH,
    KIRPICH,
    NRCS,
    TR55,
    Limit,
    Measures,
    Method,
)
from ...catchment.timing.tr55 import LAG_SHARE
from ...units import FOOT, Units
from ..markup.html import ASSUMED, figure, formula, number, table, text
from ..markup.scale import Scale
from .worksheet import Entry, worksheet

NOT_THE_LAG = (
    "Every time in this table is a time of concentration, tc. That includes the NRCS lag formula, which is named "
    f"after the lag but gives tc here. A basin's lag time is {LAG_SHARE} times its tc."
)
MEASURES = {
    "area_km2": "area",
    "length_m": "length",
    "path_slope": "slope",
    "basin_slope": "mean slope",
    "curve_number": "CN",
}


def methods_shown(calculation: Calculation | None) -> list[Method]:
    """The chosen one first."""
    if calculation is None:
        return list(FORMULAS)
    return sorted([TR55, KERBY_KIRPICH, *FORMULAS], key=lambda method: method is not calculation.design.method)


def method_name(method: Method) -> str:
    """The NRCS's "lag" is a method whose result here is a time of concentration, and the report has a lag too."""
    return "NRCS lag formula for tc" if method is NRCS else method.name


def time_cards(tc: float, method: Method) -> list[tuple[str, str, str]]:
    return [
        ("Time of concentration, tc", f"{number(tc, 1)} min", f"{number(tc / 60, 2)} h, by {method_name(method)}"),
        ("Lag time", f"{number(LAG_SHARE * tc, 1)} min", f"{LAG_SHARE} tc"),
    ]


def segments_worksheet(calculation: Calculation, basin: int) -> list[str]:
    numbers, segments = calculation.curve_numbers, calculation.timings[basin].segments
    cover = text(numbers.head_cover(basin)) if numbers.sheet_n(basin) else ""
    entries = [Entry(str(k), segment, cover * segment.n_assumed) for k, segment in enumerate(segments, 1)]
    whose = f", basin {calculation.findings.columns['basin_id'][basin]}" if len(calculation.findings) > 1 else ""
    return worksheet(entries, calculation.design.units, whose)


def times(found: Findings, calculation: Calculation | None, basin: int, scale: Scale) -> str:
    """Each method's formula with its inputs, its result, and whether the basin is one that it is meant for."""
    minutes, rows = calculation.minutes if calculation else found.columns, []
    for method in methods_shown(calculation):
        if calculation and method is TR55:
            working = (
                "Line 20 of worksheet 3."
                if calculation.design.rain_mm
                else "Not calculated: it needs the 2-year rainfall."
            )
        elif calculation and method is KERBY_KIRPICH:
            working = "<br>".join(_kerby_kirpich(calculation, basin, scale))
        else:
            working = _whole_basin(method, found.measures, basin, scale.units)
        name, result = method_name(method), number(minutes[method.field][basin], 1)
        if calculation and method is calculation.design.method:
            name, result = f"<strong>{name}</strong><br><small>chosen</small>", f"<strong>{result}</strong>"
        rows.append([name, formula(working), result, "<br>".join(_verdicts(method, found.measures, basin, scale))])
    headings = ["Method", "Formula and inputs", "tc&nbsp;(min)", "Range of use"]
    return table(headings, rows, "methods")


def _whole_basin(method: Method, measures: Measures, basin: int, units: Units) -> str:
    """Each formula has the constants for the report's units."""
    short, short_m, area_km2 = units.length_symbol, units.length_m, units.large_area_km2
    long, long_km = ("km", "mi")[units], math.sqrt(area_km2)
    length_m, slope = measures.length_m[basin], f"S = {figure(measures.path_slope[basin])}"
    area = f"A = {figure(measures.area_km2[basin] / area_km2)} {units.large_area.symbol}"
    length, long_length = f"L = {figure(length_m / short_m)} {short}", f"L = {figure(length_m / 1000 / long_km)} {long}"
    workings: dict[Method, str] = {
        KIRPICH: f"{figure(0.0195 * short_m**0.77)} L^0.77 S^-0.385 min; {length}, {slope}",
        GIANDOTTI: f"({figure(4 * long_km)} √A + {figure(1.5 * long_km)} L) / ({figure(0.8 * short_m**0.5)} √H) h; "
        f"{area}, {long_length}, H = {figure(measures.mean_height_m[basin] / short_m)} {short}",
        BRANSBY_WILLIAMS: f"{figure(14.6 * long_km**0.8)} L A^-0.1 S^-0.2 min; {long_length}, {area}, {slope}",
        NRCS: f"L^0.8 (1000/CN &minus; 9)^0.7 / ({figure(1140 * (FOOT / short_m) ** 0.8)} √Y) h; {length}, "
        f"CN = {figure(measures.curve_number[basin])}, Y = {figure(100 * measures.basin_slope[basin])}%",
    }
    return workings[method]


def _kerby_kirpich(calculation: Calculation, basin: int, scale: Scale) -> Iterator[str]:
    path, foot = calculation.timings[basin].kerby, FOOT / scale.length_m

    def inputs(leg: kerby.Leg) -> str:
        slope = f"{figure(leg.ground_slope)} + {kerby.LOW_SLOPE_RISE}" if leg.low else figure(leg.slope)
        return f"L = {scale.distance(leg.length_m)}, S = {slope}"

    overland, channel = figure(kerby.KERBY_FT * foot**-0.467), figure(kerby.KIRPICH_FT * foot**-0.77)
    retardance = f"N = {figure(path.retardance)}{'' if calculation.design.retardance else ASSUMED}"
    yield f"Overland: {overland} (L N)^0.467 S^-0.235 = {number(path.overland_minutes, 1)} min;"
    yield f"&emsp;{inputs(path.overland)}, {retardance}"
    if path.channel.length_m:
        yield f"Channel: {channel} L^0.77 S^-0.385 = {number(path.channel_minutes, 1)} min; {inputs(path.channel)}"
    else:
        yield "The path has no channel."


def _verdicts(method: Method, measures: Measures, basin: int, scale: Scale) -> list[str]:
    outside = [limit for limit in method.limits if limit.broken(measures, basin)]
    verdicts = [f'<span class="outside">Outside: {_breach(limit, measures, basin, scale)}</span>' for limit in outside]
    known = [limit for limit in method.limits if not math.isnan(limit.value(measures, basin))]
    within = ", ".join(MEASURES[limit.measure] for limit in known if limit not in outside)
    return [f"Within: {within}"] * bool(within) + verdicts


def _breach(limit: Limit, measures: Measures, basin: int, scale: Scale) -> str:
    side, bound = ("under", limit.least) if limit.value(measures, basin) < limit.least else ("over", limit.most)
    return f"{MEASURES[limit.measure]} {side} {_bound(bound, limit, scale)}"


def range_of_use(method: Method, scale: Scale) -> str:
    """The kind of basin, and the method's limits in the report's units."""
    kind = re.split(r":| of ", method.meant_for)[0]
    limits = (
        f"{MEASURES[limit.measure]} {_bound(limit.least, limit, scale) if limit.least else 'up'} to "
        f"{_bound(limit.most, limit, scale)}"
        for limit in method.limits
    )
    return f"{kind}: {'; '.join(limits)}."


def _bound(value: float, limit: Limit, scale: Scale) -> str:
    size, symbol = {
        "area_km2": (scale.units.large_area_km2, f" {scale.units.large_area.symbol}"),
        "length_m": (scale.length_m, f" {scale.length}"),
    }.get(limit.measure, (1, ""))
    return figure(float(f"{value / size:.3g}")) + symbol
