"""Basins."""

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


class Basins(Tool):
    ID = "basins"
    GROUP = "basins"
    PAPERS = (papers.OCALLAGHAN_1984, papers.BARNES_2017)

    def displayName(self) -> str:
        return tr("Basins")

    def tags(self) -> list[str]:
        return tr("watershed,catchment,subbasin,delineation,pour point,hydrology").split(",")

    def about(self) -> list[str]:
        return [
            tr("Delineates the basin of each outlet, as a raster and as polygons."),
            tr(
                "Give it D8 flow directions and, if you have them, outlet points. A basin ends at the outlets upstream "
                "of it, so basins never overlap; for whole watersheds, use Basin characteristics. Without outlets, "
                "every cell where flow ends has a basin, and those of a single cell get no polygon."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        return [
            *groups.directions(),
            *groups.outlets(optional=True),
            groups.min_area(),
            p.number(
                "STREAM_AREA",
                tr("Split at the junctions of streams that drain at least (km²)"),
                tr(
                    "Makes subbasins automatically: one for each reach that the Streams tool gives with this area. Its "
                    "basin_id is the reach's id. If you give outlets too, they split the reaches and keep their own "
                    "ids, and only their watersheds are kept."
                ),
                None,
            ),
            *groups.running(),
            p.raster_output("OUTPUT", tr("Basins"), tr("The basin_id of each cell's first outlet downstream.")),
            p.vector_output(
                "POLYGONS",
                tr("Basin polygons"),
                tr(
                    "One for each outlet, with basin_id, outlet_id, down_id (the next basin downstream), area_km2 and "
                    "at_edge (the edge of the data may cut it short). Automatic subbasins also have reach_id."
                ),
                p.POLYGONS,
                optional=True,
            ),
            groups.snapped(),
        ]

    def compute(self, job: Job) -> None:
        job.write_snapped()
        with job.run.part(0.9):
            basins = core.basins(
                job.drainage,
                job.path("OUTPUT"),
                outlets=job.optional_outlets,
                min_area_km2=job.number("MIN_AREA"),
                polygons=job.wants("POLYGONS"),
                stream_area_km2=job.optional_number("STREAM_AREA"),
                run=job.run,
            )
        job.write("POLYGONS", basins.polygons)
        job.show("OUTPUT", styles.basin_ids)
        job.show("POLYGONS", styles.basin_polygons)
