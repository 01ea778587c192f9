"""The parameters from which a curve number is worked out: land cover, soils and their tables."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterBand

from .... import core
from ..text import tr
from . import declare as p
from .groups import added
from .table_file import table_file

if TYPE_CHECKING:
    from ....core.read.rasters.raster import Raster
    from ..job import Job


def legends() -> list[str]:
    """In the order of `core.Legend`."""
    return [
        tr("Automatic"),
        tr("NLCD"),
        tr("ESA WorldCover"),
        tr("CORINE"),
        tr("ESA CCI"),
        tr("Esri 10 m"),
        tr("Dynamic World"),
    ]


def shrub_rows() -> list[str]:
    """In the order of `core.Shrub`."""
    return [tr("Assume humid, with a warning"), tr("Humid (35, 56, 70, 77)"), tr("Arid (55, 72, 81, 86)")]


def parameters() -> list[p.Parameter]:
    grid = p.raster(
        "CN_GRID",
        tr("Curve number raster"),
        tr("A ready map of curve numbers, in place of land cover and soils. Each basin gets the mean by area."),
        optional=True,
    )
    return [grid, *_land_cover(), *_soils()]


def _land_cover() -> list[p.Parameter]:
    band = QgsProcessingParameterBand("LAND_COVER_BAND", tr("Land cover band"), None, "LAND_COVER", optional=True)
    legend = p.choice(
        "LEGEND",
        tr("Land cover legend"),
        tr(
            "The classification of the land cover, which chooses the table of curve numbers. Automatic goes by what "
            "the map says of itself and by its classes. It says what it chose, and stops if two legends fit."
        ),
        legends(),
    )
    shrub = p.choice(
        "SHRUB",
        tr("Curve numbers for shrub"),
        tr(
            "TR-55 has one row for brush in humid regions and another for desert shrub. The arid row can give several "
            "times the runoff."
        ),
        shrub_rows(),
    )
    return [
        p.raster(
            "LAND_COVER",
            tr("Land cover raster"),
            tr("Classes of one of the legends below, or of your own table. It may have any grid and any CRS."),
            optional=True,
        ),
        p.explained(band, tr("For a raster with several bands, such as one for each year.")),
        p.vector("LAND_COVER_AREAS", tr("Or land cover polygons"), _any_polygons(), p.POLYGONS, optional=True),
        p.field("LAND_COVER_FIELD", tr("Land cover field"), tr("The class of each polygon."), "LAND_COVER_AREAS"),
        added(legend),
        added(shrub),
        table_file(
            "CN_TABLE",
            tr("Table of curve numbers"),
            tr(
                "Your own numbers, in place of the legend's. It has the columns class, A, B, C and D, or else class, "
                "hsg and cn. It may also have a name, and an n for sheet flow."
            ),
        ),
    ]


def _soils() -> list[p.Parameter]:
    group = p.text(
        "SOIL_GROUP", tr("Soil group"), tr("A, B, C or D. It is used everywhere, or where the soil map has no group.")
    )
    group.setMetadata({"widget_wrapper": {"value_hints": list("ABCD")}})
    return [
        p.raster(
            "SOILS",
            tr("Soil raster"),
            tr(
                "Its values are 1 to 4 for the groups A to D, unless its attribute table or the table of soil groups "
                "says otherwise. It may have any grid and any CRS."
            ),
            optional=True,
        ),
        p.vector("SOIL_AREAS", tr("Or soil polygons"), _any_polygons(), p.POLYGONS, optional=True),
        p.field(
            "SOIL_FIELD",
            tr("Soil field"),
            tr(
                "The group of each polygon (A to D, or 1 to 4), or its unit in the table of soil groups. A dual group, "
                "such as A/D, counts as D."
            ),
            "SOIL_AREAS",
        ),
        table_file(
            "SOIL_TABLE",
            tr("Table of soil groups"),
            tr("For a soil map of numbered or named units. It has a row for each, with the columns unit and group."),
        ),
        group,
    ]


def _any_polygons() -> str:
    return tr("They may have any CRS. Where polygons overlap, the smallest is used.")


def read(job: Job) -> core.Cover | None:
    def classes(raster: str, areas: str, field: str, band: int | None = None) -> core.ClassAreas | Raster | None:
        polygons = job.vector(areas)
        return polygons.class_areas(job.text(field)) if polygons else job.raster(raster, band or 1)

    band = _band(job.text("LAND_COVER_BAND"))
    land, grid = classes("LAND_COVER", "LAND_COVER_AREAS", "LAND_COVER_FIELD", band), job.raster("CN_GRID", 1)
    if land is None and grid is None:
        return None
    return core.Cover(
        land,
        classes("SOILS", "SOIL_AREAS", "SOIL_FIELD"),
        soil_group=job.text("SOIL_GROUP") or None,
        table=job.text("CN_TABLE") or None,
        cn_grid=grid,
        soil_table=job.text("SOIL_TABLE") or None,
        legend=core.Legend(job.choice("LEGEND")),
        shrub=core.Shrub(job.choice("SHRUB")),
        land_band=band,
    )


def _band(text: str) -> int | None:
    """QGIS takes any text for an optional band, and a dialog gives -1 for none."""
    if not re.fullmatch(r"|-1|\d+(\.0*)?", text, re.ASCII):
        raise core.ThalwegError(tr("The band (LAND_COVER_BAND) is {text!r}. Give its number.").format(text=text))
    return max(int(float(text or 0)), 0) or None


def conflict(given: set[str]) -> str:
    for raster, areas, field in (
        ("LAND_COVER", "LAND_COVER_AREAS", "LAND_COVER_FIELD"),
        ("SOILS", "SOIL_AREAS", "SOIL_FIELD"),
    ):
        if {raster, areas} <= given:
            return tr("Give {raster} or {areas}, not both.").format(raster=raster, areas=areas)
        if areas in given and field not in given:
            return tr("Say which field of {areas} holds the classes ({field}).").format(areas=areas, field=field)
    soils = given & {"SOILS", "SOIL_AREAS", "SOIL_GROUP", "SOIL_TABLE"}
    if soils and "CN_GRID" in given:
        return tr("Give a raster of curve numbers (CN_GRID), or land cover and soils, not both.")
    if (soils or "CN_TABLE" in given) and not given & {"LAND_COVER", "LAND_COVER_AREAS"}:
        return tr("A curve number from maps needs the land cover too (LAND_COVER or LAND_COVER_AREAS).")
    return ""
