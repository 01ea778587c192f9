"""Flow length."""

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


class FlowLength(Tool):
    ID = "flowlength"
    GROUP = "distances"
    PAPERS = (papers.OVERFLOW, papers.CHO_2020)

    def displayName(self) -> str:
        return tr("Flow length")

    def tags(self) -> list[str]:
        return tr("distance to outlet,travel time,isochrones,upstream length,watershed,hydrology").split(",")

    def about(self) -> list[str]:
        return [
            tr("Measures each cell's distance along the flow, down to its outlet or up to its farthest source."),
            tr(
                "Give it D8 flow directions and, if you have them, outlet points. Lengths run from cell centre to "
                "cell centre, and are true lengths on a raster in degrees too."
            ),
            tr(
                "For travel times and isochrones, give weights of 1/velocity, with the velocity in m/s: the result is "
                "in seconds."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            *groups.directions(),
            *groups.outlets(optional=True),
            p.choice(
                "DIRECTION",
                tr("Measure"),
                tr("If you give outlets, lengths are measured within each subbasin."),
                [tr("Downstream, to the outlet"), tr("Upstream, to the divide")],
            ),
            p.raster(
                "WEIGHTS",
                tr("Weights"),
                tr(
                    "A cost for each metre. With 1/velocity in m/s, the result is in seconds, whatever the length unit."
                ),
                optional=True,
            ),
            *groups.lengths(),
            *groups.running(),
            p.raster_output(
                "OUTPUT",
                tr("Flow length"),
                tr("Each cell's length, or with weights its cost. Cells that drain to no outlet are nodata."),
            ),
            p.raster_output(
                "BASINS", tr("Basins"), tr("The basin_id of each cell's first outlet downstream."), optional=True
            ),
            p.vector_output(
                "PATHS",
                tr("Longest flow paths"),
                tr("A line for each outlet, over its whole watershed. Weights do not affect it."),
                p.LINES,
                optional=True,
            ),
            groups.snapped(),
        ]

    def compute(self, job: Job) -> None:
        job.write_snapped()
        outlets, run = job.optional_outlets, job.run
        with job.run.part(1 / (1 + job.wants("BASINS") + job.wants("PATHS"))):
            upstream, weights = job.choice("DIRECTION") == 1, job.raster("WEIGHTS")
            core.flow_length(
                job.drainage,
                job.path("OUTPUT"),
                upstream=upstream,
                weights=weights,
                outlets=outlets,
                run=run,
                **job.lengths,
            )
        if job.wants("BASINS"):
            with job.run.part(1 / (1 + job.wants("PATHS"))):
                core.basins(job.drainage, job.path("BASINS"), outlets=outlets, run=run)
        if job.wants("PATHS"):
            paths = core.longest_flow_paths(
                job.drainage, whole_watershed=True, all_ties=False, outlets=outlets, run=run, **job.lengths
            )
            job.write("PATHS", paths.lines)

        title = tr("Upstream flow length ({unit})") if upstream else tr("Downstream flow length ({unit})")
        style = styles.hillslope_lengths if upstream else styles.lengths
        job.show("OUTPUT", style, title.format(unit=tr("weighted") if weights else job.unit_symbol()))
        job.show("BASINS", styles.basin_ids)
        job.show("PATHS", styles.paths, tr("Longest flow paths ({unit})").format(unit=job.unit_symbol()))
