"""What a calculation rests on: its inputs, its assumptions and its methods."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...catchment.calculation import Calculation
from ...catchment.timing import design as defaults
from ...catchment.timing import kerby, tr55
from ...grid.crs import crs_name
from ...read.rasters.raster import Raster
from ...run import Run
from ...units import FOOT, Units
from ..markup.html import ASSUMED, NULL, block, figure, key, number, table, text
from ..markup.scale import Scale
from .basin_pages import BasinPages
from .cover import input_rows
from .workings import method_name, methods_shown, range_of_use


def title_facts(pages: BasinPages) -> Iterator[tuple[str, str]]:
    yield "Units", units_name(pages.scale.units)
    yield "Vertical datum", text(pages.found.delineation.site.elevations.vertical_datum or "Not stated by the DEM")
    if pages.flows:
        yield "Source of the rainfall", text(pages.flows.rainfall_line)
    elif pages.calculation and pages.calculation.design.rain_mm:
        yield "Source of the rainfall", "Typed by the user"


def units_name(units: Units) -> str:
    return "US customary" if units is Units.US else "Metric"


def inputs(pages: BasinPages, run: Run) -> str:
    rows = [*_terrain(pages), *(_choices(pages.calculation, pages.scale) if pages.calculation else ())]
    rows += _corrections(pages)
    return block("<h2>Inputs</h2>", table([], rows, "words"), *readings(run))


def readings(run: Run) -> Iterator[str]:
    """What the readers took from each file, and what they left."""
    parts: dict[str, tuple[list[str], list[str]]] = {}
    for reading in run.journal.readings:
        parts.setdefault(reading.source, ([], []))[not reading.used].append(text(reading.part))
    if parts:
        rows = ([text(source), *("<br>".join(some) or NULL for some in both)] for source, both in parts.items())
        yield "<h3>What was read from each input</h3>"
        yield table(["Input", "Used", "Not used"], rows, "words")


def _terrain(pages: BasinPages) -> Iterator[tuple[str, str]]:
    delineation, scale, outlets = pages.found.delineation, pages.scale, pages.found.delineation.outlets
    site, grid = delineation.site, delineation.site.metric.grid
    width, height = (
        figure(side / scale.height_m) for side in np.ravel(site.metric.cell_size_m(np.array([grid.rows // 2])))
    )
    z_unit = {
        1.0: "metres",
        FOOT: "feet",
        0.304801: "US survey feet",
        0.1: "decimetres",
        0.01: "centimetres",
        0.001: "millimetres",
    }.get(round(site.elevations.factor, 6), f"units of {site.elevations.factor:g} m")
    converted = "" if math.isclose(site.elevations.factor, scale.height_m) else f", converted to {scale.height} here"
    yield "Elevations", f"{_named(site.elevations.raster)}, with heights in {z_unit}{converted}"
    yield "Grid", f"{grid.cols:,} by {grid.rows:,} cells of {width} by {height} {scale.height}"
    yield "CRS", text(crs_name(grid.crs))
    if site.derived:
        yield "Treatment of the DEM", "<br>".join(map(pages.restating, site.treatment))
    yield "Flow directions", "D8, from the DEM" if site.derived else f"Those of {_named(site.directions.raster)}"
    snapping = "not snapped"
    if outlets.snap_distance_m:
        rule = "the nearest cell that drains more than half as much as the largest stream there"
        if outlets.snap_area_km2:
            rule = f"the nearest cell that drains {scale.large_area(outlets.snap_area_km2)}"
        snapping = f"snapped within {number(outlets.snap_distance_m / scale.height_m, 1)} {scale.height} to {rule}"
        if outlets.known_area_km2 is not None:
            snapping += ", or to the cell there that best matches a known area"
    yield "Outlets", f"{text(outlets.name)}, {snapping}"
    scope = "All the land that drains to its outlet"
    yield "Extent of a basin", scope if delineation.whole_watershed else f"{scope} without passing another outlet"


def _choices(calculation: Calculation, scale: Scale) -> Iterator[tuple[str, str]]:
    design, numbers, units = calculation.design, calculation.curve_numbers, calculation.design.units

    def marked(shown: str, given: object) -> str:
        return shown if given else shown + ASSUMED

    yield from input_rows(numbers)
    yield "Channel starts at", marked(scale.small_area(design.channel_start_km2), design.channel_area_km2)
    yield "Kerby's retardance", marked(figure(design.retardance or defaults.RETARDANCE), design.retardance)
    if design.rain_mm:
        sheet_n = figure(design.sheet_n or defaults.SHEET_N)
        if numbers.mosaics and not design.sheet_n:
            sheet_n = f"from the land cover at the top of the path, or else {sheet_n}"
        in_table = calculation.flows and calculation.flows.design.rainfall.two_year_mm
        source = "from the design rainfall" if math.isclose(in_table or 0, design.rain_mm) else "as typed"
        yield "2-year, 24-hour rainfall", f"{figure(design.rain_mm / units.rain_mm)} {units.rain_symbol}, {source}"
        length = marked(scale.distance(design.sheet_end_m), design.sheet_length_m)
        yield "Sheet flow", f"Length {length}; n {marked(sheet_n, design.sheet_n)}"
        yield "Shallow flow", marked("Paved" if design.paved else "Unpaved", design.paved)
        n = marked(figure(design.channel_n or defaults.CHANNEL_N), design.channel_n)
        yield "Channel flow", f"A bankfull section for the area drained{ASSUMED}; n {n}"


def _corrections(pages: BasinPages) -> Iterator[tuple[str, str]]:
    basins = []
    for basin, timing in enumerate(pages.calculation.timings if pages.calculation else ()):
        if numbers := [str(k) for k, segment in enumerate(timing.segments, 1) if segment.corrected]:
            basins.append(f"Basin {pages.name(basin)}, segment{'s' * (len(numbers) > 1)} {', '.join(numbers)}")
    if basins:
        yield "Corrected by the user", "<br>".join([*basins, "There the user's values replace those above."])


def _named(raster: Raster) -> str:
    """By its layer, and by its file where that has another name."""
    files = [file.name for file in raster.files[:1] if file.name not in raster.name]
    return text(raster.name) + "".join(f" ({text(file)})" for file in files)


def methods(pages: BasinPages) -> str:
    shown = methods_shown(pages.calculation)
    rows = [[method_name(method), f"{method.source}.", range_of_use(method, pages.scale)] for method in shown]
    terms = [
        "L is a length along the longest flow path, and S is the fall along it divided by that length. A is the "
        "basin's area, H its mean elevation above the outlet, Y its mean slope (by Horn's method) and CN its curve "
        "number. The length to the centroid runs from the outlet to the point of the path that is nearest the "
        "centroid. Relief is the height of the highest cell above the outlet.",
        *(_timing_terms(pages.scale) if pages.calculation else ["Elevations are those of the DEM as given."]),
        "The methods are empirical and often disagree. Use the one that your design standard names.",
    ]
    return block("<h2>Methods</h2>", table(["Method", "Source", "Meant for"], rows, "words sources"), *map(key, terms))


def _timing_terms(scale: Scale) -> list[str]:
    return [
        "Elevations along a path come from the DEM as given. Where the ground rises along the path, as at a road "
        "embankment, the lowest elevation upstream is used instead, so an embankment changes no slope.",
        "Shallow flow and Kerby's overland flow end where the channel starts. Overland flow is at most "
        f"{scale.distance(kerby.LONGEST_OVERLAND_M)} long. Shallow flow and channel flow are split into segments where "
        "the slope changes much, and channel flow also where the area does. TR-55 uses a slope of at least "
        f"{tr55.LEAST_SLOPE}. Kerby-Kirpich adds {kerby.LOW_SLOPE_RISE} to a slope under {kerby.LOW_SLOPE}. The chosen "
        f"time is at least {tr55.LEAST_MINUTES:g} minutes.",
    ]
