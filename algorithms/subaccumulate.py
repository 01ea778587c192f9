"""Subaccumulate."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .common import papers
from .common.accumulation import accumulate, accumulation_options
from .common.parameters import declare as p
from .common.parameters import groups
from .common.text import tr
from .common.tool import Tool

if TYPE_CHECKING:
    from .common.job import Job


class Subaccumulate(Tool):
    ID = "subaccumulate"
    GROUP = "accumulation"
    PAPERS = (papers.CHO_2020,)

    def displayName(self) -> str:
        return tr("Subaccumulate")

    def tags(self) -> list[str]:
        return tr("subaccumulation,subbasin,incremental,drainage area,watershed,hydrology").split(",")

    def about(self) -> list[str]:
        return [
            tr("Calculates flow accumulation that restarts at each outlet, giving each subbasin's own area or load."),
            tr(
                "Give it D8 flow directions and outlet points, such as gauges or dams. The total stops at each "
                "outlet, and is not passed downstream. An outlet must lie on a cell of its stream. The snapping "
                "distance moves it there."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            *groups.directions(),
            *groups.outlets(),
            *accumulation_options(),
            *groups.running(),
            p.raster_output("OUTPUT", tr("Subaccumulation"), tr("The total within each cell's own subbasin.")),
            groups.snapped(),
        ]

    def compute(self, job: Job) -> None:
        job.write_snapped()
        accumulate(job, job.outlets)
