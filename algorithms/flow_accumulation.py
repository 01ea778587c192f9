"""Flow accumulation."""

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


class FlowAccumulation(Tool):
    ID = "flowaccumulation"
    GROUP = "accumulation"
    PAPERS = (papers.CHO_2023, papers.ZHOU_2019, papers.BARNES_2017)

    def displayName(self) -> str:
        return tr("Flow accumulation")

    def tags(self) -> list[str]:
        return tr("drainage area,contributing area,catchment area,upslope,d8,hydrology").split(",")

    def about(self) -> list[str]:
        return [
            tr(
                "Adds up the cells, the area or the load that drains through each cell, which shows where the rivers "
                "are."
            ),
            tr(
                "Give it D8 flow directions, from the Flow direction tool or from another program. Areas are true "
                "areas, on a raster in degrees too. With weights, each cell adds its weight times the quantity: "
                "runoff in metres times square metres gives cubic metres."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            *groups.directions(),
            *accumulation_options(),
            *groups.running(),
            p.raster_output("OUTPUT", tr("Flow accumulation"), tr("The total that drains through each cell.")),
        ]

    def compute(self, job: Job) -> None:
        accumulate(job, None)
