"""Longest flow path."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import core
from .common import papers
from .common.outputs import styles
from .common.parameters import declare as p
from .common.parameters import groups
from .common.text import tr
from .common.tool import Tool

if TYPE_CHECKING:
    from .common.job import Job


class LongestFlowPath(Tool):
    ID = "longestflowpath"
    GROUP = "basins"
    PAPERS = (papers.CHO_2020,)

    def displayName(self) -> str:
        return tr("Longest flow path")

    def tags(self) -> list[str]:
        return tr("lfp,watercourse,watershed,catchment,time of concentration,slope,hydrology").split(",")

    def about(self) -> list[str]:
        return [
            tr(
                "Traces the longest flow path of each basin. Its length and slope are used for a time of concentration."
            ),
            tr(
                "Give it D8 flow directions and, if you have them, outlet points. An outlet must lie on a cell of its "
                "stream. The snapping distance moves it there. Without outlets, each basin that ends at the raster's "
                "edge or at a pit gets a path."
            ),
            tr(
                "Where outlets lie upstream of one another, each path stays in its own subbasin. For the design of a "
                "culvert or a bridge, set the scope to the whole watershed."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            *groups.directions(),
            *groups.outlets(optional=True),
            groups.scope(0),
            *groups.elevations(
                tr("With a DEM, each path also gets the elevations of its ends, and its slopes."), optional=True
            ),
            *groups.lengths(),
            p.advanced(
                p.flag(
                    "ALL_TIES",
                    tr("Keep all paths that are equally long"),
                    tr("If this is off, only the path that starts in the raster's earliest row is kept."),
                    True,
                )
            ),
            p.advanced(
                p.flag(
                    "EXTEND",
                    tr("Extend to the outlet cell's border"),
                    tr(
                        "Continues each path from the centre of the outlet's cell to its border. That counts in the "
                        "length."
                    ),
                    False,
                )
            ),
            groups.min_area(),
            *groups.running(),
            p.vector_output(
                "OUTPUT",
                tr("Longest flow paths"),
                tr(
                    "A line from head to outlet for each path, with basin_id, outlet_id, down_id (the next outlet "
                    "downstream), path_no, ties, length (in the length unit), area_km2 and at_edge (the basin may be "
                    "cut short). A DEM adds z_head, z_outlet and three slopes in m/m: slope (from end to end), "
                    "slope_1085 (between 10% and 85% of the length) and slope_ea (the equal-area slope)."
                ),
                p.LINES,
            ),
            p.vector_output(
                "HEADS", tr("Path heads"), tr("Where each path starts, with the same fields."), p.POINTS, optional=True
            ),
            groups.snapped(),
        ]

    def compute(self, job: Job) -> None:
        job.write_snapped()
        with job.run.part(0.8):
            paths = core.longest_flow_paths(
                job.drainage,
                outlets=job.optional_outlets,
                whole_watershed=job.choice("SCOPE") == 1,
                all_ties=job.flag("ALL_TIES"),
                extend=job.flag("EXTEND"),
                min_area_km2=job.number("MIN_AREA"),
                dem=job.dem if job.given("DEM") else None,
                run=job.run,
                **job.lengths,
            )
        job.write("OUTPUT", paths.lines)
        job.write("HEADS", paths.heads)
        job.show("OUTPUT", styles.paths, tr("Longest flow paths ({unit})").format(unit=job.unit_symbol()))
        job.show("HEADS", styles.heads)
