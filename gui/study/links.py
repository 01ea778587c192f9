"""The layers that a study uses and does not hold: its DEM, a culvert layer, mapped streams and maps of cover."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ...algorithms.common.text import tr
from ...core.errors import ThalwegError
from .choices import LayerLink
from .properties import RELIEF_PROPERTY


def link_to(layer: QgsMapLayer, study: Path) -> LayerLink:
    """Only a file's path is kept. Any other source may hold a password, and studies are handed on."""
    file, table = file_of(layer)
    if file is None or not file.exists():
        return LayerLink(layer.id(), layer.name())
    try:
        place = Path(os.path.relpath(file, os.path.realpath(study.parent)))
    except ValueError:  # on another drive
        place = file
    return LayerLink(layer.id(), layer.name(), place.as_posix(), table)


def find(link: LayerLink | None, study: Path) -> QgsMapLayer | None:
    """In the project."""
    if link is None:
        return None
    if (layer := QgsProject.instance().mapLayer(link.id)) is not None or not link.file:
        return layer
    wanted = _file_of_link(link, study), link.table
    layers = QgsProject.instance().mapLayers().values()
    return next((one for one in layers if file_of(one) == wanted and not one.customProperty(RELIEF_PROPERTY)), None)


def load(link: LayerLink, study: Path) -> None:
    """Adds it at the bottom of the project, if it is not there yet and its file is."""
    file = _file_of_link(link, study)
    if not link.file or find(link, study) is not None or not file.exists():
        return
    layer = QgsVectorLayer(f"{file}|layername={link.table}" if link.table else str(file), link.name, "ogr")
    if not (layer.isValid() and layer.isSpatial()):
        layer = QgsRasterLayer(f"GPKG:{file}:{link.table}" if link.table else str(file), link.name)
    if layer.isValid():
        QgsProject.instance().addMapLayer(layer, False)
        QgsProject.instance().layerTreeRoot().addLayer(layer).setExpanded(False)


def require(link: LayerLink, study: Path) -> QgsMapLayer:
    layer = find(link, study)
    if layer is None:
        message = tr("The study uses the layer '{name}', which is not in the project. Add it, or choose another.")
        raise ThalwegError(message.format(name=link.name))
    if not layer.isValid():
        raise ThalwegError(tr("The layer '{name}' cannot be read. Repair its data source.").format(name=layer.name()))
    return layer


def file_of(layer: QgsMapLayer) -> tuple[Path | None, str]:
    """And its table in that file."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(os.path.realpath(parts["path"])) if parts.get("path") else None, parts.get("layerName") or ""


def state_of(layer: QgsMapLayer) -> tuple[object, ...]:
    """What QGIS knows of a layer that changes how it is read."""
    state = layer.id(), layer.source(), layer.crs().toWkt()
    if isinstance(layer, QgsVectorLayer):
        return (*state, layer.subsetString())
    provider = layer.dataProvider()
    nodata = repr([(span.min(), span.max()) for span in provider.userNoDataValues(1)])  # NaN equals nothing
    return (*state, provider.useSourceNoDataValue(1), nodata)


def is_same_crs(wkt: str, crs: QgsCoordinateReferenceSystem) -> bool:
    """Another version of QGIS may spell it differently."""
    return bool(wkt == crs.toWkt() or QgsCoordinateReferenceSystem.fromWkt(wkt) == crs)


class VectorSnapshot:
    """A layer's features on a DEM, for a task to read. Take it in the main thread."""

    def __init__(self, layer: QgsVectorLayer, dem: QgsRasterLayer) -> None:
        self.name, self.fields = f"'{layer.name()}'", layer.fields().names()
        self._source, self._is_empty = QgsVectorLayerFeatureSource(layer), layer.featureCount() == 0
        self._request = QgsFeatureRequest()
        self._request.setDestinationCrs(dem.crs(), QgsProject.instance().transformContext())
        self._request.setFilterRect(QgsRectangle(dem.extent()))

    def read(self) -> list[tuple[bytes, Any]]:
        """Each feature, after its geometry as WKB in the DEM's CRS."""
        found = [feature for feature in self._source.getFeatures(self._request) if not feature.geometry().isEmpty()]
        if not found and not self._is_empty:
            message = tr("{name} has no feature on the DEM. Check its CRS, or choose another layer.")
            raise ThalwegError(message.format(name=self.name))
        found.sort(key=lambda feature: feature.id())
        return [(bytes(QgsGeometry(one.geometry().constGet().segmentize()).asWkb()), one) for one in found]


def _file_of_link(link: LayerLink, study: Path) -> Path:
    return Path(os.path.realpath(study.parent / link.file))
