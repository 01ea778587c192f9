"""Flow direction."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import core
from .common import papers
from .common.outputs import styles
from .common.parameters import declare as p
from .common.parameters import ground, groups
from .common.parameters.suggestions import suggest_dem
from .common.text import tr
from .common.tool import Tool

if TYPE_CHECKING:
    from .common.job import Job


class FlowDirection(Tool):
    ID = "flowdirection"
    GROUP = "terrain"
    PAPERS = (papers.OCALLAGHAN_1984, papers.TARBOTON_1997, papers.BARNES_2016, papers.BARNES_2014, papers.LINDSAY_2016)

    def displayName(self) -> str:
        return tr("Flow direction")

    def tags(self) -> list[str]:
        return tr("fill,breach,burn,culvert,lidar,sinks,depressions,pits,d8,d-infinity,dem,hydrology").split(",")

    def about(self) -> list[str]:
        return [
            tr("Finds which way water leaves each cell of a DEM: the first step for the other tools."),
            tr(
                "Give it elevations in any unit, projected or in degrees. It fills depressions and routes flow across "
                "flats, so that every cell drains to the raster's edge or to nodata."
            ),
            tr(
                "Lidar shows a road over a culvert as a dam, and filling sends the stream along the road. There, "
                "choose to breach, and give the culverts that you know. The cuts show where breaching went through: "
                "correct them, and give them back as culverts."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            suggest_dem(p.raster("INPUT", tr("Elevations (DEM)"), tr("In any unit, projected or in degrees."))),
            p.band(),
            p.advanced(
                p.flag(
                    "FILL",
                    tr("Fill depressions"),
                    tr("Raises them, or what breaching leaves, to their spill levels. Without it, flow ends in them."),
                    True,
                )
            ),
            *ground.parameters(),
            groups.added(groups.z_unit(" " + tr("Only breaching and culverts depend on it."))),
            *groups.running(),
            p.raster_output("OUTPUT", tr("D8 flow directions"), tr("ESRI codes; a pit is 0.")),
            p.raster_output(
                "DINF", tr("D-infinity angles"), tr("Radians anticlockwise from east; a pit is -1."), optional=True
            ),
            p.raster_output(
                "FILLED", tr("Filled DEM"), tr("The surface that was routed, stored as the DEM is."), optional=True
            ),
            p.vector_output(
                "CUTS",
                tr("Cuts"),
                tr(
                    "A line from inlet to outlet for each breach deeper than 0.3 m that drains at least 1 ha, with its "
                    "depth and length in metres, and area_km2."
                ),
                p.LINES,
                optional=True,
            ),
            p.raster_output(
                "CHANGE",
                tr("Change of height"),
                tr("How far each cell was raised or, if negative, lowered, in the DEM's unit."),
                optional=True,
            ),
        ]

    def compute(self, job: Job) -> None:
        routed = core.flow_direction(
            core.Dem(job.input, core.ZUnit(job.choice("Z_UNIT"))),
            job.path("OUTPUT"),
            fill=job.flag("FILL"),
            dinf=job.path("DINF") or False,
            filled=job.path("FILLED") or False,
            ground=job.ground,
            change=job.path("CHANGE") or False,
            cuts=job.wants("CUTS"),
            run=job.run,
        )
        job.write("CUTS", routed.cuts)
        job.show("CUTS", styles.cuts)
        job.show("CHANGE", styles.changes)
        job.show("OUTPUT", styles.d8_codes)
        job.show("DINF", styles.dinf_angles)
        job.show("FILLED", styles.elevations)
