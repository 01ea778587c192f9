"""Design flow."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import core
from .common import papers
from .common.outputs.flow_styles import FlowLooks
from .common.parameters import declare as p
from .common.parameters import design, flow
from .common.text import tr
from .common.tool import Tool

if TYPE_CHECKING:
    from .common.job import Job


class DesignFlow(Tool):
    ID = "designflow"
    GROUP = "design"
    PAPERS = (papers.NRCS_1986,)

    def displayName(self) -> str:
        return tr("Design flow")

    def tags(self) -> list[str]:
        return tr(
            "peak flow,discharge,runoff,flood,hydrograph,unit hydrograph,rational,tr-55,tr55,graphical,scs,nrcs,"
            "curve number,rainfall,design storm,idf,ifd,atlas 14,return period,routing,culvert,report,hydrology"
        ).split(",")

    def about(self) -> list[str]:
        return [
            tr("Calculates peak flows and hydrographs for a table of basins, from a table of design rainfall."),
            tr(
                "Give the basins or subbasins of Watershed from a point, or type a table with a row for each basin. A "
                "row needs an area (hectares or acres) or area_km2, a curve number cn, and a time of concentration tc "
                "in minutes. For the Rational method, it needs a runoff coefficient c in place of cn. To compare "
                "cases before and after development, give each case a row and a basin_id."
            ),
            tr(
                "To route hydrographs, give each subbasin a down_id, which names the next subbasin, and a reach_lag, "
                "the minutes that its flow takes to reach that subbasin's outlet. Without reach_lag, each row is "
                "calculated alone."
            ),
            tr(
                "The rainfall table can be a file from NOAA Atlas 14, Environment Canada, Australia's Bureau of "
                "Meteorology or New Zealand's HIRDS, as you downloaded it. You can also type one, with durations "
                "along one edge and return periods along the other. Thalweg downloads nothing."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            p.vector("INPUT", tr("Basins"), tr("A layer, a table, a CSV file or a spreadsheet."), p.TABLES),
            design.units(),
            flow.rainfall(),
            *flow.choices(),
            *flow.unit_hydrograph(),
            p.vector_output(
                "OUTPUT",
                tr("Design flows"),
                tr(
                    "A row for each basin and return period, with the rain and runoff (mm or inches), volume (m³ or "
                    "acre-feet), peak (m³/s or ft³/s), t_peak (hours from the start of the storm) and notes."
                ),
                p.TABLES,
            ),
            p.vector_output(
                "HYDROGRAPHS",
                tr("Hydrographs"),
                tr(
                    "A row for each basin, return period and time step, with the minute at the step's end, the rain "
                    "in the step, and the flow. Only the unit hydrograph method gives them."
                ),
                p.TABLES,
                optional=True,
            ),
            p.file_output(
                "REPORT",
                tr("Report"),
                tr("One HTML file to print, with the rainfall used, every step to each peak, and the hydrographs."),
                tr("HTML files (*.html)"),
            ),
        ]

    def conflict(self, given: set[str]) -> str:
        return flow.conflict(given) if given & {"RAINFALL", "RAIN_24H"} else flow.missing_rainfall()

    def compute(self, job: Job) -> None:
        from ..core.read.basin_table import is_header
        from .common.inputs.segments import read_segments as read_rows

        units = core.Units(job.choice("UNITS"))
        if (chosen := flow.read(job, units)) is None:
            raise core.ThalwegError(flow.missing_rainfall())
        if job.wants("HYDROGRAPHS") and chosen.method is not core.FlowMethod.UNIT_HYDROGRAPH:
            message = tr("The {method} method gives no hydrographs, so that output is empty. Use the unit hydrograph.")
            job.run.warn(message.format(method=chosen.method.label))
        basins, name = read_rows(job, "INPUT", is_header)
        found = core.design_flow(basins, chosen, units=units, name=name, report=job.path("REPORT"), run=job.run)
        looks = FlowLooks(units)
        job.write("OUTPUT", found.flows)
        job.show("OUTPUT", looks.flows)
        if job.wants("HYDROGRAPHS"):
            job.write("HYDROGRAPHS", found.hydrographs)
            job.show("HYDROGRAPHS", looks.hydrographs)
