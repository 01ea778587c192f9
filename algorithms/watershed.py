"""Watershed from a point."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterPoint

from .. import core
from .common import papers
from .common.outputs import design_styles
from .common.outputs.flow_styles import FlowLooks
from .common.parameters import cover, design, flow, ground, groups, timing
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
            "time of concentration,tr-55,tr55,kerby,kirpich,lag,curve number,scs,nrcs,hec-hms,report,hydrology,"
            "design flow,peak flow,hydrograph,subbasin"
        ).split(",")

    def about(self) -> list[str]:
        return [
            tr(
                "Finds the watershed of a point, with its curve number, time of concentration and design flows, and "
                "writes a report."
            ),
            tr(
                "Choose a DEM and pick the outlet on the map. The DEM needs no preparation: the point is snapped to "
                "its stream, and on lidar Thalweg cuts through road embankments where a culvert is likely. For many "
                "basins at once, give a layer of outlets instead."
            ),
            tr(
                "If you give a rainfall, the time of concentration is by the NRCS method TR-55. Otherwise it is by "
                "Kerby-Kirpich. A DEM does not show roughness or a channel's cross-section, so Thalweg assumes them, "
                "and the report marks them. To correct them, edit the flow segments and give them to the next run."
            ),
            tr(
                "For peak flows, give a curve number and a rainfall table. The rainfall table, culverts, land cover "
                "and soils are under Advanced Parameters."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        dem, z_unit = groups.elevations(tr("It must cover the whole of each basin. It does not need to be filled."))
        return [
            dem,
            p.explained(
                QgsProcessingParameterPoint("POINT", tr("Outlet"), optional=True),
                tr("Pick it on the map, on or beside the stream. In a script, write x,y [EPSG:4326]."),
            ),
            groups.outlet_layer(tr("Or a layer of outlets"), optional=True),
            design.units(),
            design.rain(tr("TR-55 needs it for the time of concentration. If it is blank, a rainfall table gives it.")),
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
            *p.subject(tr("Design flow"), map(groups.added, [flow.rainfall(), *flow.choices()])),
            *p.subject(tr("Curve number"), [*cover.parameters(), groups.curve_number_field()]),
            *p.subject(tr("Terrain"), [*ground.parameters(depressions=2, voids=1), z_unit]),
            *p.subject(tr("Basins"), _basins()),
            *p.subject(tr("Time"), timing.parameters()),
            *p.subject(tr("Report"), _title_block()),
            *p.subject(tr("Own directions"), groups.directions(optional=True)),
            *p.subject(tr("Computing"), groups.running()),
            *_outputs(),
        ]

    def conflict(self, given: set[str]) -> str:
        if ("POINT" in given) == ("OUTLETS" in given):
            return tr("Pick an outlet on the map (POINT), or give a layer of outlets (OUTLETS): one of the two.")
        if (fields := given & {"AREA_FIELD", "CN_FIELD"}) and "OUTLETS" not in given:
            return tr("{field} names a field, so it needs a layer of outlets (OUTLETS).").format(field=min(fields))
        return cover.conflict(given) or flow.conflict(given)

    def compute(self, job: Job) -> None:
        from .common.inputs.segments import read_segments

        units, layer = core.Units(job.choice("UNITS")), job.outlet_layer
        with job.run.part(0.9):
            found = core.watershed(
                job.dem,
                layer.outlets(job.text("ID_FIELD"), 0, None) if layer else job.point("POINT"),
                units=units,
                rain_2yr=job.optional_number("RAIN_2YR"),
                curve_number=groups.curve_numbers(job),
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
                refinements=core.Refinements(
                    read_segments(job, "SEGMENT_EDITS")[0] if job.given("SEGMENT_EDITS") else None,
                    job.optional_number("SUBBASIN_AREA"),
                ),
                flows=flow.read(job, units),
                title=core.TitleBlock(job.text("TITLE"), job.text("PREPARED_BY")),
                report=job.path("REPORT"),
                hms=job.path("HMS"),
                run=job.run,
            )
        looks = design_styles.Looks(units)
        for name, features, style in (
            ("OUTPUT", found.polygons, looks.basins),
            ("SUBBASINS", found.subbasins, looks.subbasins),
            ("STREAMS", found.streams, looks.streams),
            ("PATHS", found.paths, looks.paths),
            ("SEGMENTS", found.segments, looks.segments),
            ("SNAPPED", found.snapped, looks.outlets),
            ("FLOWS", found.flows, FlowLooks(units).flows),
        ):
            job.write(name, features)
            if features is not None:
                job.show(name, style)
            elif job.wants(name):
                job.run.info(_why_not_written(name))


def _why_not_written(output: str) -> str:
    if output == "FLOWS":
        return tr("No peak flows are written, because there is no rainfall table (RAINFALL or RAIN_24H).")
    return tr("No subbasins are written, because there is no subbasin area (SUBBASIN_AREA).")


def _basins() -> list[p.Parameter]:
    return [
        p.decimals(
            p.number(
                "SNAP_DISTANCE",
                tr("Snapping distance (m; blank is 3 cells or 15 m)"),
                groups.snapping_help(),
                None,
            ),
            2,
        ),
        groups.id_field(),
        p.field(
            "AREA_FIELD",
            tr("Known area field (km² or square miles)"),
            tr(
                "For outlets whose area is known, such as gauges. Each snaps to the cell within the snapping distance "
                "whose area matches best. The field area_diff gives the difference in percent."
            ),
            "OUTLETS",
        ),
        groups.scope(1),
        p.number(
            "SUBBASIN_AREA",
            tr("Subbasin area (km² or mi²; blank is no subbasins)"),
            tr(
                "Splits the watersheds at every junction of streams that drain this much. Unit hydrographs are then "
                "routed through the subbasins, and the HEC-HMS file has them."
            ),
            None,
        ),
    ]


def _title_block() -> list[p.Parameter]:
    return [
        p.text("TITLE", tr("Project title"), tr("It is printed at the top of the report.")),
        p.text("PREPARED_BY", tr("Prepared by"), tr("The name in the report's title block.")),
    ]


def _known_areas(job: Job) -> list[float] | None:
    if not (job.outlet_layer and job.given("AREA_FIELD")):
        return None
    return job.outlet_layer.numbers(job.text("AREA_FIELD"))


def _outputs() -> list[p.Parameter]:
    """Older versions of QGIS stack new layers by name, so these run from the bottom up in alphabetical order."""
    return [
        p.vector_output(
            "OUTPUT",
            tr("Basin"),
            tr(
                "A polygon for each outlet, with area (hectares or acres), cn, tc and lag (minutes), tc_method, notes, "
                "tc_tr55, tc_kerby, and the fields of Basin characteristics. With a rainfall it also has the peak "
                "flows q2, q100 and so on."
            ),
            p.POLYGONS,
        ),
        p.vector_output(
            "PATHS",
            tr("Flow path"),
            tr("The longest flow path of each basin. It has the same fields as the basin."),
            p.LINES,
            on=True,
        ),
        p.vector_output(
            "SEGMENTS",
            tr("Flow segments"),
            tr("Each path's sheet, shallow and channel flow, with their slopes, roughness, sections and minutes."),
            p.LINES,
            on=True,
        ),
        p.vector_output(
            "STREAMS",
            tr("Basin streams"),
            tr("The streams inside the basins, with their Strahler orders."),
            p.LINES,
            on=True,
        ),
        p.vector_output("SNAPPED", tr("Outlet, snapped"), tr("Where each outlet ended up."), p.POINTS, on=True),
        p.vector_output(
            "SUBBASINS",
            tr("Subbasins"),
            tr(
                "The parts of the watersheds, if a subbasin area is given. They have the fields of the basins, and "
                "reach_lag, the minutes from each one's outlet to the next."
            ),
            p.POLYGONS,
            on=True,
        ),
        p.vector_output(
            "FLOWS",
            tr("Peak flows"),
            tr("A table with a row for each basin and return period, if a rainfall is given."),
            p.TABLES,
            on=True,
        ),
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
