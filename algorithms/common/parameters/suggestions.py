"""What a dialog opens with. Left alone, QGIS offers the active layer for anything, and no table for points."""

from __future__ import annotations

import math
from collections.abc import Mapping

import qgis.utils
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProject,
    QgsRaster,
    QgsRasterLayer,
    QgsSettings,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QThread

from ....core.d8.outlets.snap_distance import usual_snap_m
from ....core.read.rasters.band_names import is_named_as_shading, own_content

REMEMBERED = "UNITS", "LENGTH_UNIT"
USUAL_CELL_M = 30.0
DEGREE_M = 111_000
MOST_STREAM_KM2, STREAM_SHARE, LEAST_STREAM_CELLS = 1.0, 0.005, 20


def likely_dem() -> QgsRasterLayer | None:
    """The active layer if it may be a DEM, or else the topmost that may."""
    return next(filter(_may_be_dem, _layers()), None)


def suggest_dem(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    if dem := likely_dem():
        parameter.setGuiDefaultValueOverride(dem.id())
    return parameter


def suggest_snapping(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    """As far as Watershed from a point snaps by itself, on the raster that the dialog is likely to open with."""
    raster = next(filter(_has_grid, _layers()), None)
    cell_m = max(_cell_size_m(raster)) if raster else USUAL_CELL_M
    parameter.setGuiDefaultValueOverride(float(math.ceil(usual_snap_m(cell_m))))
    return parameter


def suggest_stream_area(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    """One that gives streams on the likely DEM, however little ground that covers."""
    area_km2 = MOST_STREAM_KM2
    if dem := likely_dem():
        cell_km2 = math.prod(_cell_size_m(dem)) / 1e6
        area_km2 = max(
            min(area_km2, STREAM_SHARE * dem.width() * dem.height() * cell_km2), LEAST_STREAM_CELLS * cell_km2
        )
    parameter.setGuiDefaultValueOverride(float(f"{area_km2:.1g}"))
    return parameter


def remembered(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    """A dialog opens with the option that was last chosen. A script's default stays."""
    if (option := last_choice(parameter.name())) is not None and option < len(parameter.options()):
        parameter.setGuiDefaultValueOverride(option)
    return parameter


def last_choice(name: str) -> int | None:
    stored = str(QgsSettings().value(f"thalweg/last/{name}", ""))
    return int(stored) if stored.isdecimal() else None


def remember_choices(parameters: Mapping[str, object]) -> None:
    """Of a run in the desktop."""
    for name in REMEMBERED if qgis.utils.iface else ():
        if isinstance(option := parameters.get(name), int):
            QgsSettings().setValue(f"thalweg/last/{name}", int(option))


def offer_tables(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    """A list of point layers cannot show tables, so where the project has a table of coordinates, list all layers."""
    vectors = [layer for layer in _layers() if isinstance(layer, QgsVectorLayer)]
    if tables := [layer for layer in vectors if not layer.isSpatial() and _has_coordinates(layer)]:
        parameter.setDataTypes([QgsProcessing.SourceType.TypeVector])
        usable = [
            one for one in vectors if one in tables or one.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
        ]
        if not parameter.flags() & parameter.Flag.FlagOptional:
            parameter.setGuiDefaultValueOverride(usable[0].id())
    return parameter


def _layers() -> list[QgsMapLayer]:
    """The active one, then the others from the top down. None in a background task, where no dialog opens."""
    if QgsApplication.instance() is None or QThread.currentThread() != QgsApplication.instance().thread():
        return []
    active = qgis.utils.iface.activeLayer() if qgis.utils.iface else None
    listed = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    return [layer for layer in (active, *listed) if layer is not None and layer.isValid()]


def _has_grid(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsRasterLayer) and bool(layer.dataProvider().xSize())  # a web map has none


def _cell_size_m(raster: QgsRasterLayer) -> tuple[float, float]:
    """Roughly."""
    crs, width, height = raster.crs(), abs(raster.rasterUnitsPerPixelX()), abs(raster.rasterUnitsPerPixelY())
    if crs.isGeographic():
        return width * DEGREE_M * abs(math.cos(math.radians(raster.extent().center().y()))), height * DEGREE_M
    unit_m = QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters)
    return width * unit_m, height * unit_m


def _may_be_dem(layer: QgsMapLayer) -> bool:
    if not _has_grid(layer):
        return False
    provider = layer.dataProvider()
    roles = (
        Qgis.RasterColorInterpretation if hasattr(Qgis, "RasterColorInterpretation") else QgsRaster.ColorInterpretation
    )
    is_picture = provider.colorInterpretation(1) in (roles.RedBand, roles.PaletteIndex)
    description = provider.generateBandName(1).partition(": ")[2]
    return not (is_picture or own_content(description) or is_named_as_shading(layer.name()))


def _has_coordinates(layer: QgsVectorLayer) -> bool:
    from ....core.read.tables.coordinates import names_coordinates
    from ..inputs.tables import TableFile

    return TableFile.of(layer) is not None or names_coordinates(layer.fields().names())
