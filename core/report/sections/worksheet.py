"""TR-55's worksheet 3, with its lines numbered as they are there, and a column for each segment."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from ...catchment.timing import tr55
from ...catchment.timing.segments import slope_lengthened
from ...catchment.timing.tr55 import Kind, Segment
from ...units import FOOT, INCH_MM, Units
from ..markup.html import ASSUMED, GIVEN, NULL, figure, formula, key, number, table
from .slopes import elevations

TITLE = "Travel time: TR-55 worksheet 3"
COLUMNS = 6
TITLES = {Kind.SHEET: "Sheet flow", Kind.SHALLOW: "Shallow concentrated flow", Kind.CHANNEL: "Channel flow"}
SURFACES = {  # by their n, in TR-55's table 3-1
    0.011: "Smooth",
    0.05: "Fallow",
    0.06: "Cultivated, residue up to 20%",
    0.17: "Cultivated, residue over 20%",
    0.15: "Short grass",
    0.24: "Dense grass",
    0.41: "Bermuda grass",
    0.13: "Range",
    0.4: "Woods, light underbrush",
    0.8: "Woods, dense underbrush",
}
LENGTHENED = "Where the DEM's heights are too coarse for a short segment, its slope is measured over a longer stretch."
CORRECTED = (
    "The user corrected the segments that are marked so. What the user left as it was is still marked as assumed."
)


@dataclass(frozen=True)
class Entry:
    label: str
    segment: Segment
    surface: str = ""  # of sheet flow, where it is known by more than its n


Line = tuple[str, Callable[[Entry], str]]


def worksheet(entries: Sequence[Entry], units: Units, whose: str = "") -> list[str]:
    """Each of its tables may start a page, so among several basins it says `whose` it is."""
    tables = partial(_tables, units=units, whose=whose)
    sheet, shallow, channel = ([entry for entry in entries if entry.segment.kind is kind] for kind in Kind)
    if len(sheet) == len(shallow) == 1:  # as is usual; side by side, they leave the page room for the curve number
        parts = [f'<div class="halves">{"".join([*tables(sheet, 1), *tables(shallow, 1)])}</div>']
    else:
        parts = [*tables(sheet, COLUMNS), *tables(shallow, COLUMNS)]
    parts += tables(channel, COLUMNS)
    minutes = tr55.total_minutes(entry.segment for entry in entries)
    total = f"{number(minutes / 60, 3)} h = {number(minutes, 1)} min" if not math.isnan(minutes) else NULL
    parts.append(f'<p class="total">20. Sum of the travel times: <strong>{total}</strong></p>')
    if any(entry.segment.too_flat for entry in entries):
        parts.append(key(f"* The ground is flatter than this. The least slope that is used is {tr55.LEAST_SLOPE}."))
    if any(slope_lengthened(entry.segment) for entry in entries):
        parts.append(key(LENGTHENED))
    if any(entry.segment.corrected for entry in entries):
        parts.append(key(CORRECTED))
    if any(not math.isnan(entry.segment.drains_km2) for entry in entries):
        parts.append(key(_assumed_section(units)))
    return parts


def _assumed_section(units: Units) -> str:
    width, depth = (figure(side_m / units.length_m) for side_m in tr55.bankfull_sides_m(units.large_area_km2))
    unit = units.length_symbol
    return formula(
        "An assumed section is a rectangle at bankfull, by Bieger and others (2015) for the United States. It is "
        f"{width} A^0.352 {unit} wide and {depth} A^0.213 {unit} deep, with A in {units.large_area.symbol}."
    )


def _heading(entry: Entry) -> str:
    return f"Segment {entry.label}{GIVEN * entry.segment.corrected}"


def _tables(alike: Sequence[Entry], columns: int, units: Units, whose: str) -> Iterator[str]:
    for start in range(0, len(alike), columns):
        some, kind = alike[start : start + columns], alike[0].segment.kind
        idle = [""] * (columns - len(some))
        rows = ([*row, *idle] for row in _rows(some, _lines(kind, units)))
        yield table([TITLES[kind] + whose, *map(_heading, some), *idle], rows, "worksheet")


def _rows(entries: Sequence[Entry], lines: Iterable[Line]) -> Iterator[list[str]]:
    """A line that is not TR-55's own is left out if it is blank. One that is all assumed says so once."""
    for name, cell in lines:
        cells = [cell(entry) for entry in entries]
        if all(shown.endswith(ASSUMED) for shown in cells):
            yield [name + ASSUMED, *(shown.removesuffix(ASSUMED) for shown in cells)]
        elif name[0].isdigit() or set(cells) != {NULL}:
            yield [name, *cells]


def _lines(kind: Kind, units: Units) -> Iterator[Line]:
    metres, unit = units.length_m, units.length_symbol
    foot = FOOT / metres  # the constants, for the unit shown

    def marked(value: float, assumed: bool) -> str:
        return figure(value) + ASSUMED * assumed

    def length(entry: Entry) -> str:
        return marked(entry.segment.length_m / metres, entry.segment.length_assumed)

    def roughness(entry: Entry) -> str:
        return marked(entry.segment.n, entry.segment.n_assumed)

    def section(value: float, entry: Entry) -> str:
        return marked(value, not math.isnan(entry.segment.drains_km2))

    def ends(entry: Entry) -> tuple[str, str]:
        return elevations(entry.segment.z_top_m / metres, entry.segment.z_bottom_m / metres)

    def slopes(line: str) -> Iterator[Line]:
        yield f"&emsp;Upper elevation ({unit})", lambda entry: ends(entry)[0]
        yield f"&emsp;Lower elevation ({unit})", lambda entry: ends(entry)[1]
        yield f"&emsp;Length between them ({unit})", lambda entry: figure(entry.segment.slope_length_m / metres)
        yield f"{line}, s ({unit}/{unit})", lambda e: figure(e.segment.slope) + "*" * e.segment.too_flat

    def velocity(entry: Entry) -> str:
        return figure(entry.segment.velocity_m_s / metres)

    def hours(entry: Entry) -> str:
        return number(entry.segment.minutes / 60, 3)

    travel = "T<sub>t</sub> = L / (3600 V) (h)"
    if kind is Kind.SHEET:
        factor = figure(tr55.SHEET_FACTOR * foot**-0.8 * math.sqrt(INCH_MM / units.rain_mm))
        yield "1. Surface", lambda entry: entry.surface or SURFACES.get(round(entry.segment.n, 4), NULL)
        yield "2. Manning's roughness, n", roughness
        yield f"3. Flow length, L ({unit})", length
        yield (
            f"4. 2-year, 24-hour rainfall, P₂ ({units.rain_symbol})",
            lambda e: figure(e.segment.rain_mm / units.rain_mm),
        )
        yield from slopes("5. Land slope")
        yield formula(f"6. T<sub>t</sub> = {factor} (n L)^0.8 / (P₂^0.5 s^0.4) (h)"), hours
    elif kind is Kind.SHALLOW:
        unpaved, paved = (f"{factor * foot:.6g}" for factor in (tr55.UNPAVED_FT_S, tr55.PAVED_FT_S))
        yield "7. Surface", lambda e: ("paved" if e.segment.paved else "unpaved") + ASSUMED * e.segment.paving_assumed
        yield f"8. Flow length, L ({unit})", length
        yield from slopes("9. Watercourse slope")
        yield f"10. V = {unpaved} √s; paved, {paved} √s ({unit}/s)", velocity
        yield f"11. {travel}", hours
    else:
        factor = f"{tr55.MANNING_FT} " if units is Units.US else ""
        yield (
            f"&emsp;Area drained at its middle, A ({units.large_area.symbol})",
            lambda entry: figure(entry.segment.drains_km2 / units.large_area_km2),
        )
        yield f"12. Flow area, a ({unit}²)", lambda entry: section(entry.segment.flow_area_m2 / metres**2, entry)
        yield f"13. Wetted perimeter, p ({unit})", lambda entry: section(entry.segment.perimeter_m / metres, entry)
        yield f"14. Hydraulic radius, r = a / p ({unit})", lambda entry: figure(entry.segment.radius_m / metres)
        yield from slopes("15. Channel slope")
        yield "16. Manning's roughness, n", roughness
        yield formula(f"17. V = {factor}r^2/3 √s / n ({unit}/s)"), velocity
        yield f"18. Flow length, L ({unit})", length
        yield f"19. {travel}", hours
