"""Turning the work of the map tool of Thalweg 0.2.0 into a study.

That version kept its marks and choices as JSON on a group of temporary layers. Edits to the segments outlived the
session only in a layer that the user had saved, which the tool then renamed and hid. Such layers stay in the project.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from typing import Any

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsLayerTreeGroup,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)

from ...algorithms.common.text import tr
from ...core.catchment.timing.tr55 import bankfull_drainage_km2
from ...core.errors import ThalwegError
from ...core.units import FOOT
from . import corrections, file
from .choices import Choices, LayerLink
from .file import StudyFile
from .geopackage import Row
from .layers import StudyLayers, create_temporary
from .properties import EDITED_PROPERTY, SKETCH_PROPERTY

TABLES = {"outlet": file.OUTLETS, "culvert": file.CULVERTS, "wall": file.WALLS}


def migrate(group: QgsLayerTreeGroup) -> StudyFile:
    """The project is changed only once the study is whole."""
    try:
        sketch = json.loads(group.customProperty(SKETCH_PROPERTY))
        crs, layer_ids = sketch["crs"], dict(sketch["layers"])
        marks = [(TABLES[kind], int(number), _wkb(kind, points)) for kind, number, points in sketch["marks"]]
        dem = QgsProject.instance().mapLayer(sketch["dem"])
        link = LayerLink(sketch["dem"], tr("DEM") if dem is None else dem.name())
        choices = Choices(dem=link, flats=0, **sketch["options"])  # so that its figures stay what they were
    except (ValueError, KeyError, TypeError) as error:
        message = tr("The outlets and lines that the group '{group}' had saved are damaged, and cannot be read.")
        raise ThalwegError(message.format(group=group.name())) from error
    current = [layer for layer in map(QgsProject.instance().mapLayer, layer_ids.values()) if layer is not None]
    earlier = [node.layer() for node in group.findLayers() if node.layer() is not None and node.layer() not in current]
    study = create_temporary(crs, choices)
    with study.editing() as package:
        for table, number, wkb in marks:
            package.add(table, Row(wkb), number)
        for layer in (*reversed(earlier), *current):  # the oldest first, so that later edits win
            for segment, edits in _edits_in(layer, QgsCoordinateReferenceSystem.fromWkt(crs)):
                corrections.correct(package, segment, edits)
    StudyLayers(study.path).show(study, choices.units, group.name(), group)
    _retire(current)
    group.removeCustomProperty(SKETCH_PROPERTY)
    return study


def _wkb(kind: str, points: list[list[float]]) -> bytes:
    places = [QgsPointXY(*point) for point in points]
    return bytes((QgsGeometry.fromPointXY(*places) if kind == "outlet" else QgsGeometry.fromPolylineXY(places)).asWkb())


def _edits_in(layer: Any, crs: QgsCoordinateReferenceSystem) -> Iterator[tuple[Row, dict[str, Any]]]:
    if not isinstance(layer, QgsVectorLayer) or not {"basin_id", "kind", "n_assumed"} <= set(layer.fields().names()):
        return
    request = QgsFeatureRequest().setDestinationCrs(crs, QgsProject.instance().transformContext())
    for feature in layer.getFeatures(request):
        segment = _row(feature)
        if edits := _unassumed(segment):
            yield segment, edits


def _row(feature: QgsFeature) -> Row:
    line = feature.geometry()
    values = {name: value for name, value in zip(feature.fields().names(), feature.attributes()) if value != NULL}
    return Row(None if line.isEmpty() else bytes(line.asWkb()), values)


def _unassumed(segment: Row) -> dict[str, Any]:
    """That map tool assumed every n, no paving, and a bankfull section. So whatever differs is the user's."""
    edits: dict[str, Any] = {}
    if segment["n"] is not None and not math.isclose(segment["n"], segment["n_assumed"] or 0, abs_tol=1e-6):
        edits["n"] = segment["n"]
    if segment["paved"]:
        edits["paved"] = True
    area, perimeter, unit_m = segment["flow_area"], segment["perimeter"], FOOT if segment["unit"] == "ft" else 1
    if area and perimeter and (area < 0 or math.isnan(bankfull_drainage_km2(area * unit_m**2, perimeter * unit_m))):
        edits |= {"flow_area": area, "perimeter": perimeter}
    return edits


def _retire(layers: list[QgsVectorLayer]) -> None:
    """A layer that the user saved or edited is theirs. It is only hidden, or the map would show two answers."""
    project = QgsProject.instance()
    for layer in layers:
        edited = layer.isModified() or (layer.customProperty(EDITED_PROPERTY) and layer.featureCount() > 0)
        if layer.providerType() == "memory" and not edited:
            project.removeMapLayer(layer)
            continue
        layer.setName(tr("{layer} (from Thalweg 0.2)").format(layer=layer.name()))
        if (node := project.layerTreeRoot().findLayer(layer)) is not None:
            node.setItemVisibilityChecked(False)
