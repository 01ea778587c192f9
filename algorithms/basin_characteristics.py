"""Basin characteristics."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import core
from .common import papers
from .common.outputs import styles
from .common.parameters import declare as p
from .common.parameters import ground, groups
from .common.text import tr
from .common.tool import Tool

if TYPE_CHECKING:
    from .common.job import Job


class BasinCharacteristics(Tool):
    ID = "basincharacteristics"
    GROUP = "basins"
    PAPERS = (papers.CHO_2020,)

    def displayName(self) -> str:
        return tr("Basin characteristics")

    def tags(self) -> list[str]:
        return tr(
            "time of concentration,kirpich,giandotti,bransby-williams,nrcs,scs,lag,hec-hms,culvert,watershed,"
            "catchment,morphometry,report,hydrology"
        ).split(",")

    def about(self) -> list[str]:
        return [
            tr("Finds each outlet's basin, longest flow path, relief, slopes and time of concentration."),
            tr(
                "Give it a DEM and outlet points, with a snapping distance unless they lie exactly on the DEM's "
                "streams. Without flow directions, the DEM is filled and routed. Elevations and slopes always come "
                "from the DEM as given."
            ),
            tr("The four formulas are empirical, and each is meant for its own kind of basin:"),
            tr(
                "Kirpich (tc_kirpich): small, steep farmland basins with clear channels: up to 0.45 km², with slopes "
                "of 3 to 10%."
            ),
            tr("Giandotti (tc_giandot): large hill and mountain basins: 170 to 70,000 km²."),
            tr("Bransby-Williams (tc_bransby): rural basins of up to 130 km²."),
            tr(
                "NRCS lag (tc_nrcs): mostly rural basins of up to 24 km², best under 8 km², with curve numbers of 50 "
                "to 95, basin slopes of 0.5 to 64% and paths of 200 to 26,000 ft (61 to 7,900 m). The lag time itself "
                "is 0.6 of tc_nrcs."
            ),
            tr("A time is NULL where its formula lacks a curve number, or a positive slope, height or length."),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            *groups.elevations(tr("It must cover the whole of each basin. It does not need to be filled.")),
            *groups.outlets(),
            groups.scope(1),
            p.number(
                "CURVE_NUMBER",
                tr("Curve number"),
                tr(
                    "From 1 to 100, for the NRCS formula. It is used for every basin that has none in the curve "
                    "number field."
                ),
                None,
                most=100,
            ),
            p.advanced(groups.curve_number_field()),
            *groups.lengths(),
            *map(p.advanced, groups.directions(optional=True)),
            *ground.parameters(),
            *groups.running(),
            p.vector_output(
                "OUTPUT",
                tr("Basins"),
                tr(
                    "A polygon for each outlet. length (of the longest flow path) and cent_len (along it, from the "
                    "outlet to the point nearest the centroid) are in the length unit; z_head, z_outlet, z_mean and "
                    "relief in metres or feet; slope, slope_1085, slope_ea (the equal-area slope) and basin_slo in "
                    "m/m; the four times in minutes. at_edge is true where the edge of the data may cut the basin "
                    "short."
                ),
                p.POLYGONS,
            ),
            p.vector_output(
                "PATHS", tr("Longest flow paths"), tr("A line for each outlet, with the same fields."), p.LINES, on=True
            ),
            p.file_output(
                "REPORT",
                tr("Report"),
                tr(
                    "One HTML file, with tables of all basins, and a map, a profile and the calculation for each of "
                    "the first 50."
                ),
                tr("HTML files (*.html)"),
            ),
            groups.snapped(),
        ]

    def compute(self, job: Job) -> None:
        with job.run.part(0.85):
            found = core.basin_characteristics(
                job.dem,
                job.outlets,
                directions=job.directions if job.given("INPUT") else None,
                whole_watershed=job.choice("SCOPE") == 1,
                curve_number=groups.curve_numbers(job),
                report=job.path("REPORT"),
                ground=job.ground,
                keep_directions=False,
                run=job.run,
                **job.lengths,
            )
        job.write_snapped(found.snapped)
        job.write("OUTPUT", found.polygons)
        job.write("PATHS", found.paths)
        job.show("OUTPUT", styles.basin_polygons)
        job.show("PATHS", styles.paths, tr("Longest flow paths ({unit})").format(unit=job.unit_symbol()))
