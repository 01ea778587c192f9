"""The parameters from which a curve number is worked out: land cover, soils and their tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterFile

from .... import core
from ..text import tr
from . import declare as p

if TYPE_CHECKING:
    from ....core.read.rasters.raster import Raster
    from ..job import Job


def parameters() -> list[p.Parameter]:
    group = p.text("SOIL_GROUP", tr("Soil group"), tr("A, B, C or D: for all the ground, or for gaps in the soil map."))
    group.setMetadata({"widget_wrapper": {"value_hints": list("ABCD")}})
    table = QgsProcessingParameterFile(
        "CN_TABLE", tr("Table of curve numbers"), optional=True, fileFilter=tr("Tables (*.csv *.txt *.xlsx *.ods)")
    )
    return [
        p.raster(
            "LAND_COVER",
            tr("Land cover raster"),
            tr("Classes of NLCD, of ESA WorldCover or of your own table, on any grid and in any CRS."),
            optional=True,
        ),
        p.vector("LAND_COVER_AREAS", tr("Or land cover polygons"), tr("In any CRS."), p.POLYGONS, optional=True),
        p.field("LAND_COVER_FIELD", tr("Land cover field"), tr("The class of each polygon."), "LAND_COVER_AREAS"),
        p.raster("SOILS", tr("Soil group raster"), tr("1 to 4 for A to D, on any grid and in any CRS."), optional=True),
        p.vector("SOIL_AREAS", tr("Or soil polygons"), tr("In any CRS."), p.POLYGONS, optional=True),
        p.field(
            "SOIL_FIELD",
            tr("Soil group field"),
            tr("A to D, or 1 to 4. A dual group, as A/D, counts as D."),
            "SOIL_AREAS",
        ),
        group,
        p.explained(
            table,
            tr(
                "In place of those for NLCD and WorldCover: a row for each class, with columns class, A, B, C and D. "
                "It may have a name, and an n for sheet flow."
            ),
        ),
    ]


def read(job: Job) -> core.Cover | None:
    def classes(raster: str, areas: str, field: str) -> core.ClassAreas | Raster | None:
        polygons = job.vector(areas)
        return polygons.class_areas(job.text(field)) if polygons else job.raster(raster)

    land = classes("LAND_COVER", "LAND_COVER_AREAS", "LAND_COVER_FIELD")
    soils = classes("SOILS", "SOIL_AREAS", "SOIL_FIELD")
    return core.Cover(land, soils, job.text("SOIL_GROUP") or None, job.text("CN_TABLE") or None) if land else None


def conflict(given: set[str]) -> str:
    for raster, areas, field in (
        ("LAND_COVER", "LAND_COVER_AREAS", "LAND_COVER_FIELD"),
        ("SOILS", "SOIL_AREAS", "SOIL_FIELD"),
    ):
        if {raster, areas} <= given:
            return tr("Give {raster} or {areas}, not both.").format(raster=raster, areas=areas)
        if areas in given and field not in given:
            return tr("Say which field of {areas} holds the classes ({field}).").format(areas=areas, field=field)
    if given & {"SOILS", "SOIL_AREAS", "SOIL_GROUP", "CN_TABLE"} and not given & {"LAND_COVER", "LAND_COVER_AREAS"}:
        return tr("A curve number from maps needs the land cover too (LAND_COVER or LAND_COVER_AREAS).")
    return ""
