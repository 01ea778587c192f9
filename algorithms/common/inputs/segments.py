"""From a layer or a table of flow segments to what `travel_time` takes."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)

from .... import core
from ....core.gdal_errors import gdal_errors
from ....core.read.rasters.file import READ_ADVICE
from ....core.read.tables.table import SPREADSHEET_SUFFIXES, TEXT_SUFFIXES
from ..text import tr
from .rasters import wkt
from .sources import protect
from .vectors import plain

if TYPE_CHECKING:
    from ..job import Job


def read_segments(job: Job, name: str) -> tuple[core.Features | Path, str]:
    """And what messages call them. A file of text is left to the core, which reads more of its forms than QGIS does."""
    value: Any = job.parameters.get(name)
    if isinstance(value, str) and Path(value).suffix.lower() in TEXT_SUFFIXES + SPREADSHEET_SUFFIXES:
        return Path(value), ""
    source = job.tool.parameterAsSource(job.parameters, name, job.context)
    if source is None:
        raise core.ThalwegError(job.tool.invalidSourceError(job.parameters, name))
    defined = isinstance(value, QgsProcessingFeatureSourceDefinition)
    layer = job.tool.parameterAsVectorLayer({name: value.source if defined else value}, name, job.context)
    if layer is not None:
        protect(layer, job.run)
        if not defined and (file := _whole_text_file(layer)):
            return file, ""
    title = f"'{source.sourceName()}'"
    with gdal_errors(tr("{name} cannot be read").format(name=title), READ_ADVICE):
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        features = sorted(source.getFeatures(QgsFeatureRequest(), unchecked), key=lambda feature: feature.id())
    keys = layer.primaryKeyAttributes() if layer is not None else []  # a GeoPackage's fid, which the output has anew
    columns = {
        field.name(): _column([plain(feature[index]) for feature in features])
        for index, field in enumerate(source.fields())
        if index not in keys or field.name().lower() not in ("fid", "ogc_fid")
    }
    lines = [bytes(feature.geometry().asWkb()) or None for feature in features]
    kind = QgsWkbTypes.displayString(source.wkbType())
    return core.Features(kind, columns, lambda: lines, wkt(source.sourceCrs())), title


def _whole_text_file(layer: QgsVectorLayer) -> Path | None:
    """That behind a layer without geometry, filter or edits."""
    path = Path(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path") or "")
    changed = layer.isSpatial() or layer.subsetString() or layer.isModified()
    return path if path.suffix.lower() in TEXT_SUFFIXES and not changed else None


def _column(values: list[Any]) -> np.ndarray:
    """Of the plainest type that holds them all."""
    kinds, missing = {type(value) for value in values if value is not None}, [value is None for value in values]
    if kinds == {bool} or (kinds == {int} and all(abs(value or 0) < 2**31 for value in values)):
        return np.ma.masked_array([value or 0 for value in values], missing, bool if kinds == {bool} else np.int32)
    if kinds == {float}:
        return np.array(values, float)
    return np.array([None if value is None else str(value) for value in values], object)
