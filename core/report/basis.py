"""What a calculation rests on: its inputs, its assumptions and its methods."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..catchment.calculation import Calculation
from ..catchment.timing import design as defaults
from ..catchment.timing import kerby, tr55
from ..grid.crs import crs_name
from ..read.rasters.raster import Raster
from ..units import FOOT, Units
from .basin_pages import BasinPages
from .html import ASSUMED, block, figure, key, number, table, text
from .scale import Scale
from .workings import methods_shown


def inputs(pages: BasinPages) -> str:
    rows = [*_terrain(pages), *(_choices(pages.calculation, pages.scale) if pages.calculation else ())]
    return block("<h2>Inputs</h2>", table([], rows, "words"))


def _terrain(pages: BasinPages) -> Iterator[tuple[str, str]]:
    delineation, scale, outlets = pages.found.delineation, pages.scale, pages.found.delineation.outlets
    site, grid = delineation.site, delineation.site.metric.grid
    width, height = (
        figure(side / scale.height_m) for side in np.ravel(site.metric.cell_size_m(np.array([grid.rows // 2])))
    )
    z_unit = {1.0: "metres", FOOT: "feet", 0.304801: "US survey feet", 0.01: "centimetres"}.get(
        round(site.elevations.factor, 6), f"units of {site.elevations.factor:g} m"
    )
    yield "Elevations", f"{_named(site.elevations.raster)}, with heights in {z_unit}"
    yield "Grid", f"{grid.cols:,} by {grid.rows:,} cells of {width} by {height} {scale.height}"
    yield "CRS", text(crs_name(grid.crs))
    if site.derived:
        yield "Done to the DEM", "<br>".join(map(text, site.treatment))
    yield "Flow directions", "D8, from the DEM" if site.derived else f"Those of {_named(site.directions.raster)}"
    snapping = "not snapped"
    if outlets.snap_distance_m:
        rule = "the nearest cell that drains more than half as much as the largest"
        if outlets.snap_area_km2:
            rule = f"the nearest cell that drains {figure(outlets.snap_area_km2)} km²"
        snapping = f"snapped to {rule} within {number(outlets.snap_distance_m / scale.height_m, 1)} {scale.height}"
        if outlets.known_area_km2 is not None:
            snapping += ", or to the cell there that best matches a known area"
    yield "Outlets", f"{text(outlets.name)}, {snapping}"
    scope = "All the land that drains to its outlet"
    yield "A basin is", scope if delineation.whole_watershed else f"{scope} without passing another"


def _choices(calculation: Calculation, scale: Scale) -> Iterator[tuple[str, str]]:
    design, cover, units = calculation.design, calculation.cover, calculation.design.units

    def marked(shown: str, given: object) -> str:
        return shown if given else shown + ASSUMED

    yield "Units", "US customary" if units is Units.US else "Metric"
    if cover:
        maps = cover.maps
        yield "Land cover", f"{text(maps.land.name)}, by the table {text(cover.table.name)}"
        group = f"Group {maps.soil_group} {'where it has none' if maps.soils else 'everywhere'}, as given"
        soils = [text(maps.soils.name)] if maps.soils else []
        if soils := soils + [group] * bool(maps.soil_group):
            yield "Soils", ". ".join(soils)
    yield "Channel starts at", marked(scale.small_area(design.channel_start_km2), design.channel_area_km2)
    yield "Kerby's retardance", marked(figure(design.retardance or defaults.RETARDANCE), design.retardance)
    if design.rain_mm:
        sheet_n = figure(design.sheet_n or defaults.SHEET_N)
        if cover and not design.sheet_n:
            sheet_n = f"by the land cover at the head, or else {sheet_n}"
        yield "2-year, 24-hour rainfall", f"{figure(design.rain_mm / units.rain_mm)} {units.rain_symbol}"
        length = marked(scale.distance(design.sheet_end_m), design.sheet_length_m)
        yield "Sheet flow", f"Length {length}; n {marked(sheet_n, design.sheet_n)}"
        yield "Shallow flow", marked("Paved" if design.paved else "Unpaved", design.paved)
        n = marked(figure(design.channel_n or defaults.CHANNEL_N), design.channel_n)
        yield "Channel flow", f"A bankfull section from the area drained{ASSUMED}; n {n}"


def _named(raster: Raster) -> str:
    """By its layer, and by its file where that has another name."""
    files = [file.name for file in raster.files[:1] if file.name not in raster.name]
    return text(raster.name) + "".join(f" ({text(file)})" for file in files)


def methods(pages: BasinPages) -> str:
    rows = [[method.name, f"{method.source}.", method.meant_for] for method in methods_shown(pages.calculation)]
    terms = [
        "L is a length along the longest flow path, S its fall over that length, A the basin's area, H its mean "
        "elevation above the outlet, Y its mean slope by Horn's method, and CN its curve number. The 10-85 slope is "
        "that between the points 10% and 85% of the way up the path. The length to the centroid runs from the outlet "
        "to the point of the path nearest it. Relief is the height of the highest cell above the outlet.",
        "Elevations are those of the DEM as given.",
    ]
    if pages.calculation:
        terms[1:] = [
            "Elevations along a path are the lowest that the DEM, as given, has had since the head: a road bank "
            "changes no slope. Shallow flow, and Kerby's overland flow, end where the channel starts; overland flow "
            f"ends after {pages.scale.distance(kerby.LONGEST_OVERLAND_M)} at the most. The channel is cut where its "
            f"slope or its area changes much. In TR-55 a slope under {tr55.LEAST_SLOPE} counts as that; in "
            f"Kerby-Kirpich one under {kerby.LOW_SLOPE} gains {kerby.LOW_SLOPE_RISE}. The chosen time is at least "
            f"{tr55.LEAST_MINUTES:g} minutes."
        ]
    terms.append("The methods are empirical and often disagree. Use the one that the design standard in force names.")
    return block("<h2>Methods</h2>", table(["Method", "Source", "Meant for"], rows, "words sources"), *map(key, terms))
