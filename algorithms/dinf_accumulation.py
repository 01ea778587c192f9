"""Flow accumulation (D-infinity)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import core
from .common import papers
from .common.accumulation import show_accumulation
from .common.parameters import declare as p
from .common.parameters import groups
from .common.text import tr
from .common.tool import Tool

if TYPE_CHECKING:
    from .common.job import Job


class DinfAccumulation(Tool):
    ID = "dinfaccumulation"
    GROUP = "accumulation"
    PAPERS = (papers.TARBOTON_1997,)

    def displayName(self) -> str:
        return tr("Flow accumulation (D-infinity)")

    def tags(self) -> list[str]:
        return tr("specific catchment area,contributing area,wetness index,twi,d-infinity,hydrology").split(",")

    def about(self) -> list[str]:
        return [
            tr(
                "Calculates flow accumulation in which each cell divides its flow between two neighbours, as water "
                "spreads on a hillslope."
            ),
            tr(
                "Give it D-infinity angles, from the Flow direction tool or from another program. For a topographic "
                "wetness index, accumulate specific catchment area: the area that drains through a metre of contour, "
                "in metres."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            *groups.directions(angles=True),
            *groups.load(specific_area=True),
            groups.edge_check(False),
            *groups.running(),
            p.raster_output("OUTPUT", tr("D-infinity accumulation"), tr("The total that drains through each cell.")),
        ]

    def compute(self, job: Job) -> None:
        core.dinf_accumulation(
            job.directions, job.path("OUTPUT"), edge_check=job.flag("EDGE_CHECK"), run=job.run, **job.load
        )
        show_accumulation(job)
