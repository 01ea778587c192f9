"""From a raster layer to a source of tiles."""

from __future__ import annotations

import math
import re
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    NULL,
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterRasterLayer,
    QgsProviderRegistry,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRectangle,
)

from ....core.errors import ThalwegError, censored
from ....core.grid.lattice import Grid, Window
from ....core.read.rasters.file import FileRaster
from ....core.read.rasters.raster import Meaning, Raster
from ..text import tr

ROUNDING = 1e-7  # QGIS scales in single precision


class RasterSnapshot:
    """All that a run needs of a layer, so that it never touches the layer from another thread."""

    def __init__(self, layer: QgsRasterLayer) -> None:
        provider = layer.dataProvider()
        self._name, self._source = censored(f"'{layer.name()}'"), layer.source()
        for_gdal = layer.providerType() == "gdal" and "authcfg=" not in self._source  # only QGIS has that password
        self._provider = None if for_gdal else provider.clone()
        self._behind: list[str] = []
        if layer.providerType() == "virtualraster":
            inputs = QgsRasterDataProvider.decodeVirtualRasterProviderUri(self._source)[0].rInputLayers
            self._behind = [part.uri for part in inputs]
        self._crs = wkt(layer.crs()) if self._provider or layer.crs() != provider.crs() else None
        self._nodata = {
            band: (provider.useSourceNoDataValue(band), [(r.min(), r.max()) for r in provider.userNoDataValues(band)])
            for band in range(1, layer.bandCount() + 1)
        }

    def open(self, band: int) -> Raster:
        """With the CRS and the nodata that the user set in the layer's properties."""
        raster: Raster
        if self._provider:
            raster = ProviderRaster(self._provider, band, self._name)
            raster.files = tuple(map(Path, self._behind))
        else:
            path, options = _for_gdal(self._source)
            raster = FileRaster(path, band, name=self._name, open_options=options)
        if self._crs is not None:
            raster.grid = replace(raster.grid, crs=self._crs)
        declared, ranges = self._nodata.get(band, (True, []))
        meaning = raster.meaning
        added = tuple(_as_stored(low, high, meaning) for low, high in ranges)
        raster.meaning = replace(meaning, nodata=(meaning.nodata if declared else ()) + added)
        return raster


def snapshots(
    tool: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> dict[str, RasterSnapshot]:
    """For each raster parameter that is given."""
    found, parameters = {}, with_layers(tool, parameters, context)
    for definition in _raster_parameters(tool):
        name = definition.name()
        if parameters.get(name) in (None, NULL, "") and definition.flags() & definition.Flag.FlagOptional:
            continue
        layer = tool.parameterAsRasterLayer(parameters, name, context)
        if layer is None or not layer.isValid():
            raise QgsProcessingException(censored(tool.invalidRasterError(parameters, name)))
        found[name] = RasterSnapshot(layer)
    return found


def with_layers(
    tool: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> dict[str, Any]:
    """The parameters, with a layer for each raster source that Processing would call "not found".

    It says that of a file inside a zip and of a subdataset, which can be read, and of a damaged file, which is there.
    """
    parameters = dict(parameters)
    for definition in _raster_parameters(tool):
        name = definition.name()
        source = parameters.get(name)
        if not source or not isinstance(source, str) or tool.parameterAsRasterLayer(parameters, name, context):
            continue
        path, options = _for_gdal(source)
        title = censored(Path(path).name)
        try:
            FileRaster(path, name=f"'{title}' ({name})", open_options=options)
        except ThalwegError as error:
            raise QgsProcessingException(str(error)) from None
        parameters[name] = QgsRasterLayer(source, title)
    return parameters


def _for_gdal(source: str) -> tuple[str, list[str]]:
    """The path and the open options. Credentials are left out: QGIS gave them to GDAL when it opened the layer."""
    options = QgsProviderRegistry.instance().decodeUri("gdal", source).get("openOptions") or []
    return re.sub(r"\|(option|credential):[^|]*", "", source), list(options)


def _raster_parameters(tool: QgsProcessingAlgorithm) -> list[QgsProcessingParameterRasterLayer]:
    return [one for one in tool.parameterDefinitions() if isinstance(one, QgsProcessingParameterRasterLayer)]


class ProviderRaster(Raster):
    """A layer that QGIS reads and GDAL does not, such as a virtual raster."""

    def __init__(self, provider: QgsRasterDataProvider, band: int, name: str) -> None:
        rows, cols, extent = provider.ySize(), provider.xSize(), provider.extent()
        if not rows or not cols or not 1 <= band <= provider.bandCount():
            message = tr("{name} has no fixed grid of numbers in band {band}. Export it as a GeoTIFF first.")
            raise ThalwegError(message.format(name=name, band=band))
        transform = (extent.xMinimum(), extent.width() / cols, 0.0, extent.yMaximum(), 0.0, -extent.height() / rows)
        super().__init__(name, Grid(rows, cols, transform), np.dtype(np.float64), Meaning())
        self._provider, self._band, self._lock = provider, band, threading.Lock()

    def read(self, window: Window) -> np.ndarray:
        with self._lock:
            block = self._provider.block(self._band, QgsRectangle(*self.grid.part(window).bounds), *window.shape[::-1])
        if not block.isValid() or not block.convert(Qgis.DataType.Float64):
            raise ThalwegError(tr("{name} cannot be read. Export it as a GeoTIFF first.").format(name=self.name))
        values = np.frombuffer(bytes(block.data()), np.float64).reshape(window.shape)
        return np.where(values == block.noDataValue(), np.nan, values) if block.hasNoDataValue() else values

    def __getstate__(self) -> None:
        raise ThalwegError(tr("A cluster's workers cannot read {name}. Export it first.").format(name=self.name))


def wkt(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)) if crs.isValid() else ""


def _as_stored(low: float, high: float, meaning: Meaning) -> tuple[float, float]:
    """QGIS's nodata ranges are of scaled values, and NaN where they are open."""
    ends = (-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high)
    low, high = sorted((end - meaning.offset) / meaning.scale for end in ends)
    if (meaning.scale, meaning.offset) == (1, 0):
        return low, high
    return low - abs(low) * ROUNDING, high + abs(high) * ROUNDING
