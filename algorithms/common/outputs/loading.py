"""Naming and styling the results that QGIS is going to load."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt import sip

Style = Callable[[Any, Any], None]  # a function of `styles`

TITLE_PROPERTY = "thalweg/title"

_stylists: list[_Stylist] = []  # QGIS holds no Python reference to a post-processor


@dataclass(frozen=True)
class Look:
    style: Style
    content: object  # what the style takes beside the layer
    title: str

    def dress(self, layer: QgsMapLayer) -> None:
        self.style(layer, self.content)
        layer.setCustomProperty(TITLE_PROPERTY, self.title)


def rename(details: QgsProcessingContext.LayerDetails, label: str, name: str) -> None:
    """Only a layer that would be called by its output's `label`: a name from the user or from a model stays."""
    if name and details.name in ("", label):
        details.name = name


def stack(details: QgsProcessingContext.LayerDetails, *, on_top: bool) -> None:
    """So that a raster does not hide the features of the same run, where QGIS lets a tool say so."""
    if hasattr(details, "layerSortKey"):
        details.layerSortKey = int(on_top)


def restyle(details: QgsProcessingContext.LayerDetails, look: Look) -> None:
    _stylists[:] = [stylist for stylist in _stylists if not sip.isdeleted(stylist)]
    stylist = _Stylist(look)
    _stylists.append(stylist)
    details.setPostProcessor(stylist)


def reload(layers: Iterable[QgsMapLayer], path: Path) -> list[QgsMapLayer]:
    """Those that read a file. QGIS shares their connections to it with any layer that is opened later."""
    readers = [
        layer
        for layer in layers
        if layer.dataProvider()
        and _parts(layer).get("path")
        and Path(_parts(layer)["path"]).resolve() == path.resolve()
    ]
    for layer in readers:
        layer.dataProvider().reloadData()
    return readers


def refresh(project: QgsProject, path: Path, table: str, look: Look | None) -> None:
    """The layers that show a file which has just been replaced. QGIS would go on reading the old one, even in the
    new layer. One that still has a name or a style from the earlier run gets those of this one."""
    for layer in reload(project.mapLayers().values(), path):
        if table and (_parts(layer).get("layerName") or path.stem).lower() != table.lower():
            continue
        earlier = layer.customProperty(TITLE_PROPERTY)
        if not (isinstance(layer, QgsVectorLayer) and layer.isEditable()):
            layer.setDataSource(layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
        if look and earlier is not None and (earlier != look.title or isinstance(layer, QgsRasterLayer)):
            layer.setName(look.title if layer.name() == earlier else layer.name())
            look.dress(layer)
        layer.triggerRepaint()


def has_users_style(tool: QgsProcessingAlgorithm, output: str) -> bool:
    """One from the toolbox's "Edit Rendering Styles for Outputs"."""
    module = sys.modules.get("processing.gui.RenderingStyles")
    return bool(module and module.RenderingStyles.getStyle(tool.id(), output))


def _parts(layer: QgsMapLayer) -> dict[str, Any]:
    return dict(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()))


class _Stylist(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, look: Look) -> None:
        super().__init__()
        self._look: Look | None = look

    def postProcessLayer(self, layer: QgsMapLayer, _context: object, _feedback: object) -> None:
        if self._look:
            self._look.dress(layer)
        self._look = None  # a sample is large, and this object outlives its use
        layer.triggerRepaint()
