"""Travel time (TR-55)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import core
from .common import papers
from .common.outputs import design_styles
from .common.parameters import declare as p
from .common.parameters import design
from .common.text import tr
from .common.tool import Tool

if TYPE_CHECKING:
    from .common.job import Job


class TravelTime(Tool):
    ID = "traveltime"
    GROUP = "design"
    PAPERS = (papers.NRCS_1986,)

    def displayName(self) -> str:
        return tr("Travel time (TR-55)")

    def tags(self) -> list[str]:
        return tr(
            "time of concentration,tr-55,tr55,velocity method,worksheet,sheet flow,shallow concentrated flow,manning,"
            "lag,nrcs,scs,report,hydrology"
        ).split(",")

    def about(self) -> list[str]:
        return [
            tr("Recalculates the time of concentration from a table of flow segments that you have edited or typed."),
            tr(
                "Edit the roughness, slopes or sections in the segments of Watershed from a point, and give that "
                "layer. Or type a table: a row for each segment, with its kind (sheet, shallow or channel), length "
                "and slope. Sheet flow needs an n too, and a channel an n, a flow_area and a perimeter. Shallow flow "
                "may be paved. With a basin_id, each basin gets its own total."
            ),
            tr("The length is taken from the field length. The segment's line is not measured."),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            p.vector("INPUT", tr("Flow segments"), tr("A layer, a table, a CSV file or a spreadsheet."), p.TABLES),
            design.units(),
            design.rain(tr("Sheet flow needs it. If it is blank, the segments' field rain_2yr is used.")),
            p.vector_output(
                "OUTPUT",
                tr("Segments with times"),
                tr("The rows that you gave, with their velocity and minutes recalculated."),
                p.TABLES,
            ),
            p.vector_output(
                "TOTALS",
                tr("Times of concentration"),
                tr("A row for each basin: the minutes of sheet, shallow and channel flow, their sum, tc and lag."),
                p.TABLES,
                on=True,
            ),
            p.file_output(
                "REPORT", tr("Report"), tr("TR-55's worksheet 3 for each basin, as HTML."), tr("HTML files (*.html)")
            ),
        ]

    def compute(self, job: Job) -> None:
        from .common.inputs.segments import read_segments

        units, (segments, name) = core.Units(job.choice("UNITS")), read_segments(job, "INPUT")
        found = core.travel_time(
            segments,
            units=units,
            rain_2yr=job.optional_number("RAIN_2YR"),
            name=name,
            report=job.path("REPORT"),
            run=job.run,
        )
        looks = design_styles.Looks(units)
        job.write("OUTPUT", found.segments)
        job.write("TOTALS", found.totals)
        job.show("OUTPUT", looks.segments)
        job.show("TOTALS", looks.totals)
