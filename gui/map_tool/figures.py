"""A study's results in words and rounded numbers, for the panel."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from html import escape

from qgis.PyQt.QtCore import QLocale

from ...algorithms.common.text import tr
from ...core.runoff.flow_units import FlowUnits
from ...core.units import Units
from ..study.file import OUTLETS, Inputs, Results
from ..study.geopackage import Row

DESIGN_YEARS = 100  # the flow that the list shows, if the rainfall has it
MOST_CHANGES, MOST_NEW_WARNINGS = 6, 2
OF_OUTLETS = re.compile(r"Outlet |[\d,]+ outlets ")  # such a warning is shown in short, with each of its outlets
NONE = "\N{EN DASH}"


def number(value: float | None, decimals: int) -> str:
    return NONE if value is None else str(QLocale().toString(float(value), "f", decimals))


def rounded(value: float | None) -> str:
    """To three figures, or to a whole number."""
    return number(value, min(max(2 - math.floor(math.log10(abs(value))), 0), 4) if value else 0)


def parsed(text: str) -> float | None:
    """With a decimal point or a decimal comma. None for no text; `ValueError` for text that is not a number."""
    if not text.strip(f" {NONE}"):
        return None
    if not math.isfinite(value := float(text.replace(",", "."))):
        raise ValueError(text)
    return value


def name_of(inputs: Inputs, basin_id: int) -> str:
    return str(inputs.tables[OUTLETS].get(basin_id, Row())["name"] or tr("Outlet {number}").format(number=basin_id))


def design_years(results: Results) -> float | None:
    years = {row["years"] for row in results.flows}
    return DESIGN_YEARS if DESIGN_YEARS in years else max(years, default=None)


def design_flows(results: Results) -> dict[int, float | None]:
    years = design_years(results)
    return {row["basin_id"]: row["peak"] for row in results.flows if row["years"] == years}


def notes_of(results: Results, basin_id: int) -> list[str]:
    skipped = {
        "outside": tr("This outlet is off the DEM, so it has no basin. Move it or delete it."),
        "nodata": tr("The DEM has no elevations here, so this outlet has no basin. Move it or delete it."),
    }
    if (status := results.snapped.get(basin_id, Row())["status"]) in skipped:
        return [skipped[status]]
    notes = results.basins.get(basin_id, Row())["notes"]
    return notes.split("; ") if notes else []


def describe(inputs: Inputs, results: Results, basin_id: int) -> str:
    """One basin, as HTML."""
    basin, units = results.basins.get(basin_id), Units(results.units)
    notes = warnings(notes_of(results, basin_id))
    if basin is None:
        return notes
    length, slope = number(basin["length"], 0), number(basin["slope"] and 100 * basin["slope"], 2)
    path = tr("{length} {unit} at {slope}%").format(length=length, unit=units.length_symbol, slope=slope)
    time = tr("{minutes} min, by {method}").format(minutes=number(basin["tc"], 1), method=basin["tc_method"])
    rows = {
        tr("Area"): f"{rounded(basin['area'])} {units.area.symbol}",
        tr("Longest flow path"): path,
        tr("Time of concentration"): time,
    }
    if basin["down_id"] is not None:
        rows[tr("Drains to")] = name_of(inputs, basin["down_id"])
    cells = (f"<tr><td>{name}&nbsp;&nbsp;</td><td><b>{escape(value)}</b></td></tr>" for name, value in rows.items())
    return f"<table>{''.join(cells)}</table>{_peaks(results, basin_id)}{notes}"


def warnings(sentences: Sequence[str]) -> str:
    return "".join(f'<p style="margin:4px 0">⚠ {escape(sentence)}</p>' for sentence in sentences)


def changes(inputs: Inputs, before: Results | None, after: Results) -> str:
    """Which basins have changed and by how much, and new warnings about the ground, as HTML."""
    if before is None or (before.units != after.units and before.basins):
        return ""
    kept = sorted(before.basins.keys() & after.basins)
    found = {basin_id: text for basin_id in kept if (text := "; ".join(_differences(before, after, basin_id)))}
    lines = [f"<b>{escape(name_of(inputs, basin_id))}</b>: {escape(text)}." for basin_id, text in found.items()]
    if len(lines) > MOST_CHANGES:
        lines[MOST_CHANGES:] = [tr("More basins have changed: {count}.").format(count=len(lines) - MOST_CHANGES)]
    if kept and not found and before.basins.keys() == after.basins.keys():
        lines = [tr("No basin has changed.")]
    news = [warning for warning in after.warnings if warning not in before.warnings and not OF_OUTLETS.match(warning)]
    return "<br>".join([*lines, *(f"⚠ {escape(warning)}" for warning in news[:MOST_NEW_WARNINGS])])


def _peaks(results: Results, basin_id: int) -> str:
    if not (flows := [row for row in results.flows if row["basin_id"] == basin_id and row["peak"] is not None]):
        return ""
    years = "".join(f'<td align="right">&nbsp;&nbsp;&nbsp;{row["years"]:g}</td>' for row in flows)
    peaks = "".join(f'<td align="right">&nbsp;&nbsp;&nbsp;<b>{rounded(row["peak"])}</b></td>' for row in flows)
    heading = tr("Peak flow ({unit})").format(unit=FlowUnits.of(Units(results.units)).flow)
    rows = f"<tr><td>{tr('Return period (years)')}</td>{years}</tr><tr><td>{heading}</td>{peaks}</tr>"
    return f'<table style="margin-top:4px">{rows}</table>'


def _differences(before: Results, after: Results, basin_id: int) -> Iterator[str]:
    units, old, new = Units(after.units), before.basins[basin_id], after.basins[basin_id]
    figures = [
        (tr("area"), old["area"], new["area"], f" {units.area.symbol}"),
        (tr("curve number"), old["cn"], new["cn"], ""),
        (tr("time"), old["tc"], new["tc"], " min"),
    ]
    if (years := design_years(after)) == design_years(before) and years:
        was, now = (design_flows(results).get(basin_id) for results in (before, after))
        figures.append((tr("{years:g}-year flow").format(years=years), was, now, f" {FlowUnits.of(units).flow}"))
    for name, was, now, unit in figures:
        if was is None and now is not None:
            yield tr("{figure} now {value}").format(figure=name, value=rounded(now) + unit)
        elif was is not None and now is None:
            yield tr("{figure} now unknown").format(figure=name)
        elif rounded(was) != rounded(now):
            share = f" ({'+' * (now > was)}{number(100 * (now / was - 1), 1)}%)" if was else ""
            yield f"{name} {rounded(was)} → {rounded(now)}{unit}{share}"
