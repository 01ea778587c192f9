"""Watershed from a point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from qgis.core import QgsProcessingParameterPoint

from .. import core
from .common import papers
from .common.outputs import design_styles
from .common.parameters import cover, design, ground, groups
from .common.parameters import declare as p
from .common.text import tr
from .common.tool import Tool

if TYPE_CHECKING:
    from .common.job import Job


class Watershed(Tool):
    ID = "watershed"
    GROUP = "design"
    PAPERS = (papers.NRCS_1986, papers.ROUSSEL_2005, papers.BIEGER_2015, papers.CHO_2020)

    def displayName(self) -> str:
        return tr("Watershed from a point")

    def tags(self) -> list[str]:
        return tr(
            "watershed,catchment,basin,delineate,delineation,drainage area,pour point,outlet,culvert,"
            "time of concentration,tr-55,tr55,kerby,kirpich,lag,curve number,scs,nrcs,hec-hms,report,hydrology"
        ).split(",")

    def about(self) -> list[str]:
        return [
            tr("Finds the watershed of a point, its curve number and its time of concentration, with a report."),
            tr(
                "Choose a DEM, as it comes, and pick the outlet on the map. The point is snapped to its stream, and "
                "on lidar the road banks are breached. For many basins at once, give a layer of outlets instead."
            ),
            tr(
                "With the 2-year rainfall, the time is by TR-55's sheet, shallow and channel flow; without it, by "
                "Kerby-Kirpich. A DEM shows neither roughness nor a channel's section, so these are assumed, and the "
                "report marks them. Correct them in the segments, then run Travel time (TR-55)."
            ),
            tr("The advanced parameters take culverts, and land cover and soils for a curve number."),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            *groups.elevations(tr("It should cover the basins whole, and need not be filled.")),
            p.explained(
                QgsProcessingParameterPoint("POINT", tr("Outlet"), optional=True),
                tr("Pick it on the map, on or beside the stream. In a script: x,y [EPSG:4326]."),
            ),
            groups.outlet_layer(tr("Or a layer of outlets"), optional=True),
            design.units(),
            design.rain(tr("With it, the time of concentration is by TR-55. NOAA Atlas 14 has it for the US.")),
            p.decimals(
                p.number(
                    "CURVE_NUMBER",
                    tr("Curve number"),
                    tr("From 1 to 100. Or give land cover and soils, under the advanced parameters."),
                    None,
                    most=100,
                ),
                1,
            ),
            *ground.parameters(depressions=2, voids=1, up_front=()),
            *map(p.advanced, [*_outlets(), groups.scope(1), *cover.parameters(), *_timing()]),
            *map(p.advanced, groups.directions(optional=True)),
            *groups.running(),
            *_outputs(),
        ]

    def conflict(self, given: set[str]) -> str:
        if ("POINT" in given) == ("OUTLETS" in given):
            return tr("Pick an outlet on the map (POINT), or give a layer of outlets (OUTLETS): one of the two.")
        if "AREA_FIELD" in given and "OUTLETS" not in given:
            return tr("Known areas (AREA_FIELD) come from a layer of outlets (OUTLETS).")
        return cover.conflict(given)

    def compute(self, job: Job) -> None:
        units, layer = core.Units(job.choice("UNITS")), job.outlet_layer
        with job.run.part(0.9):
            found = core.watershed(
                job.dem,
                layer.outlets(job.text("ID_FIELD"), 0, None) if layer else job.point("POINT"),
                units=units,
                rain_2yr=job.optional_number("RAIN_2YR"),
                curve_number=job.optional_number("CURVE_NUMBER"),
                cover=cover.read(job),
                tc_method=core.TcMethod(job.choice("TC_METHOD")),
                snap_distance_m=job.optional_number("SNAP_DISTANCE"),
                known_area=_known_areas(job),
                sheet_length=job.optional_number("SHEET_LENGTH"),
                sheet_n=job.optional_number("SHEET_N"),
                retardance=job.optional_number("RETARDANCE"),
                paved=job.flag("PAVED"),
                channel_area=job.optional_number("CHANNEL_AREA"),
                channel_n=job.optional_number("CHANNEL_N"),
                whole_watershed=job.choice("SCOPE") == 1,
                directions=job.directions if job.given("INPUT") else None,
                ground=job.ground,
                report=job.path("REPORT"),
                hms=job.path("HMS"),
                run=job.run,
            )
        looks = design_styles.Looks(units)
        for name, features, style in (
            ("OUTPUT", found.polygons, looks.basins),
            ("STREAMS", found.streams, looks.streams),
            ("PATHS", found.paths, looks.paths),
            ("SEGMENTS", found.segments, looks.segments),
            ("SNAPPED", found.snapped, looks.outlets),
        ):
            job.write(name, features)
            job.show(name, style)


def _outlets() -> list[p.Parameter]:
    snapping = tr(
        "Moves each outlet to the nearest cell within this distance that drains more than half as much as the largest "
        "there. Blank is three cells, and at least 15 m. 0 leaves the outlets where they are."
    )
    return [
        p.decimals(p.number("SNAP_DISTANCE", tr("Snapping distance (m)"), snapping, None), 2),
        p.field(
            "ID_FIELD",
            tr("Outlet id field"),
            tr("Copied to outlet_id. It is the basin_id too if its values are distinct whole numbers."),
            "OUTLETS",
        ),
        p.field(
            "AREA_FIELD",
            tr("Known area field (km² or square miles)"),
            tr("As gauges have. Each outlet snaps to the best match in reach, and area_diff is the difference in %."),
            "OUTLETS",
        ),
    ]


def _known_areas(job: Job) -> np.ndarray | None:
    if not (job.outlet_layer and job.given("AREA_FIELD")):
        return None
    return np.array([None if area == "" else area for area in job.outlet_layer.values(job.text("AREA_FIELD"))], object)


def _timing() -> list[p.Parameter]:
    def assumed(name: str, label: str, explanation: str, decimals: int) -> p.Parameter:
        return p.decimals(p.number(name, label, explanation, None), decimals)

    return [
        p.choice(
            "TC_METHOD",
            tr("Time of concentration"),
            tr("Which is tc; every method has a field too. Automatic is TR-55 with a rainfall, else Kerby-Kirpich."),
            [
                tr("Automatic"),
                tr("TR-55"),
                tr("Kerby-Kirpich"),
                tr("NRCS lag"),
                tr("Kirpich"),
                tr("Giandotti"),
                tr("Bransby-Williams"),
            ],
        ),
        assumed("SHEET_LENGTH", tr("Sheet flow length (m or feet)"), tr("Blank is 100 feet; 300 feet is the most."), 2),
        assumed(
            "SHEET_N",
            tr("Manning's n for sheet flow"),
            tr(
                "Blank goes by the land cover at the head, or else is 0.15. Smooth 0.011, fallow 0.05, cultivated "
                "0.06 or 0.17, range 0.13, short grass 0.15, dense grass 0.24, Bermuda grass 0.41, woods 0.40 or 0.80."
            ),
            3,
        ),
        p.flag("PAVED", tr("Shallow flow is on pavement"), tr("It is then a quarter faster."), False),
        assumed(
            "CHANNEL_AREA",
            tr("Area at which a channel starts (km² or square miles)"),
            tr("Where shallow and overland flow end, and the streams start. Blank is 0.1 km², or 25 acres."),
            4,
        ),
        assumed("CHANNEL_N", tr("Manning's n for channels"), tr("Blank is 0.04."), 3),
        assumed(
            "RETARDANCE",
            tr("Kerby's retardance"),
            tr(
                "Blank is 0.40, for pasture. Pavement 0.02, bare soil 0.10, poor grass 0.20, dense grass or woods 0.80."
            ),
            2,
        ),
    ]


def _outputs() -> list[p.Parameter]:
    """Older versions of QGIS stack new layers by name, so these run from the bottom up in alphabetical order."""
    return [
        p.vector_output(
            "OUTPUT",
            tr("Basin"),
            tr(
                "A polygon for each outlet, with area (hectares or acres), cn, tc and lag (minutes), tc_method, notes, "
                "tc_tr55, tc_kerby, and the fields of Basin characteristics."
            ),
            p.POLYGONS,
        ),
        p.vector_output(
            "PATHS", tr("Flow path"), tr("The longest in each basin, with the same fields."), p.LINES, on=True
        ),
        p.vector_output(
            "SEGMENTS",
            tr("Flow segments"),
            tr("Each path's sheet, shallow and channel flow, with their slopes, roughness, sections and minutes."),
            p.LINES,
            on=True,
        ),
        p.vector_output(
            "STREAMS", tr("Basin streams"), tr("Those in the basins, with Strahler orders."), p.LINES, on=True
        ),
        p.vector_output("SNAPPED", tr("Outlet, snapped"), tr("Where each outlet ended up."), p.POINTS, on=True),
        p.file_output(
            "REPORT",
            tr("Report"),
            tr("One HTML file to print and hand in, with every input, assumption, warning and step."),
            tr("HTML files (*.html)"),
            on=True,
        ),
        p.file_output(
            "HMS",
            tr("HEC-HMS basin model"),
            tr("A subbasin and a junction for each outlet, and reaches between them, to import into HEC-HMS."),
            tr("HEC-HMS basin files (*.basin)"),
        ),
    ]
