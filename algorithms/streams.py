"""Streams."""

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


class Streams(Tool):
    ID = "streams"
    GROUP = "accumulation"
    PAPERS = (papers.OCALLAGHAN_1984, papers.STRAHLER_1957)

    def displayName(self) -> str:
        return tr("Streams")

    def tags(self) -> list[str]:
        return tr("strahler,stream order,channel network,rivers,reaches,hydrology").split(",")

    def about(self) -> list[str]:
        return [
            tr("Extracts the stream network, with Strahler orders, as a raster and as lines."),
            tr(
                "Give it D8 flow directions. A cell is a stream where it drains at least the given area, in km². Use "
                "the streams to see where outlets belong, or as the drainage for height above nearest drainage "
                "(HAND)."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            *groups.directions(),
            p.number(
                "STREAM_AREA", tr("A stream drains at least (km²)"), tr("A smaller area gives a denser network."), 1.0
            ),
            *groups.lengths(),
            *groups.running(),
            p.raster_output(
                "OUTPUT", tr("Stream order"), tr("The Strahler order of each stream cell. Other cells are 0.")
            ),
            p.vector_output(
                "LINES",
                tr("Stream lines"),
                tr(
                    "A line for each reach, from one junction to the next, with reach_id, down_id, strahler, length "
                    "and area_km2."
                ),
                p.LINES,
                optional=True,
            ),
        ]

    def compute(self, job: Job) -> None:
        streams = core.streams(
            job.directions,
            job.path("OUTPUT"),
            area_km2=job.number("STREAM_AREA"),
            lines=job.wants("LINES"),
            run=job.run,
            **job.lengths,
        )
        job.write("LINES", streams.lines)
        job.show("OUTPUT", styles.stream_orders)
        job.show("LINES", styles.stream_lines)
