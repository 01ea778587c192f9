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
        return tr("fill,breach,burn,streams,culvert,lidar,sinks,depressions,pits,d8,d-infinity,dem,hydrology").split(
            ","
        )

    def about(self) -> list[str]:
        return [
            tr("Finds the direction in which water leaves each cell of a DEM. The other tools start from these."),
            tr(
                "The DEM may be projected or in degrees, with elevations in any unit. The tool fills depressions and "
                "routes flow across flats, so that every cell drains to the edge of the raster or to nodata."
            ),
            tr(
                "On lidar, a road over a culvert looks like a dam, and filling diverts the stream along the road. To "
                "prevent that, choose breaching and add the culverts that you know. The Cuts output shows where "
                "breaching went through. You can correct those lines and use them as culverts in the next run."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            suggest_dem(p.raster("INPUT", tr("Elevations (DEM)"), tr("In any unit, projected or in degrees."))),
            p.band(),
            p.advanced(
                p.flag(
                    "FILL",
                    tr("Allow filling (turn off to let flow end in depressions)"),
                    tr(
                        "Leave this on for normal use. When it is off, nothing is filled, whatever is chosen under "
                        "Depressions. Flow then ends in every depression that is not breached."
                    ),
                    True,
                )
            ),
            *ground.parameters(),
            groups.added(groups.z_unit(" " + tr("Plain filling gives the same result in any unit."))),
            *groups.running(),
            p.raster_output("OUTPUT", tr("D8 flow directions"), tr("ESRI codes; a pit is 0.")),
            p.raster_output(
                "DINF", tr("D-infinity angles"), tr("Radians anticlockwise from east; a pit is -1."), optional=True
            ),
            p.raster_output(
                "FILLED",
                tr("Filled DEM"),
                tr("The DEM after breaching and filling, in the same data type."),
                optional=True,
            ),
            p.vector_output(
                "CUTS",
                tr("Cuts"),
                tr(
                    "A line from inlet to outlet for each breach that is deeper than 0.3 m and drains at least 1 ha, "
                    "and for each culvert given as a point. Check them in the order of the field rank: cuts through "
                    "embankments come first. The fields depth and length are in metres."
                ),
                p.LINES,
                optional=True,
            ),
            p.raster_output(
                "CHANGE",
                tr("Change of height"),
                tr("How far each cell was raised (positive) or lowered (negative), in the DEM's unit."),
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
