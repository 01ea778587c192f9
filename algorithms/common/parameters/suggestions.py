"""What a dialog opens with. Left alone, QGIS offers the active layer for anything, and no table for points."""

from __future__ import annotations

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
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QThread

from ....core.read.rasters.band_names import is_named_as_shading, own_content


def likely_dem() -> QgsRasterLayer | None:
    """The active layer if it may be a DEM, or else the topmost that may."""
    return next(filter(_may_be_dem, _layers()), None)


def suggest_dem(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    if not parameter.flags() & parameter.Flag.FlagOptional and (dem := likely_dem()):
        parameter.setGuiDefaultValueOverride(dem.id())
    return parameter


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


def _may_be_dem(layer: QgsMapLayer) -> bool:
    if not isinstance(layer, QgsRasterLayer) or not layer.dataProvider().xSize():  # a web map has no grid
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
