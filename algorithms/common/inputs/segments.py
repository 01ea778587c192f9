"""From a layer or a table of flow segments to what `travel_time` takes."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)

from .... import core
from ....core.catchment.timing.typed import NAMES, NEEDED
from ....core.gdal_errors import gdal_errors
from ....core.read.rasters.file import READ_ADVICE
from ....core.read.tables.columns import Columns
from ....core.read.tables.table import SPREADSHEET_SUFFIXES, TEXT_SUFFIXES, IsHeader, TablePart
from ..text import tr
from .rasters import wkt
from .sources import is_whole, layer_of, protect, source_of
from .sublayers import table_with
from .tables import TableFile, plain

if TYPE_CHECKING:
    from ..job import Job

OF_SEGMENTS = Columns.header_test(NAMES, NEEDED)


def read_segments(job: Job, name: str, is_header: IsHeader = OF_SEGMENTS) -> tuple[core.Features | TablePart, str]:
    """And what messages call them. A text file or a workbook is left to the core, even if it is given as a layer.

    Of a GeoPackage that is given whole, the first layer is read whose fields pass `is_header`.
    """
    value: Any = job.parameters.get(name)
    if isinstance(value, str) and Path(value).suffix.lower() in TEXT_SUFFIXES + SPREADSHEET_SUFFIXES:
        return TablePart(Path(value)), ""
    source = job.tool.parameterAsSource(job.parameters, name, job.context)
    layer = layer_of(job.tool, name, value, job.context)
    file = TableFile.of(source_of(value, job.context) if layer is None else layer)
    if file and (layer is None or not layer.isSpatial()):
        part = file.part if layer is None or is_whole(layer, value) else file.rows_of(layer, source)
        if part is not None:
            return part, ""
    if source is None:
        raise core.ThalwegError(job.tool.invalidSourceError(job.parameters, name))
    if layer is not None:
        protect(layer, job.run)
        if is_whole(layer, value) and (other := table_with(layer, is_header, job.run.journal)):
            protect(other, job.run)
            layer, source = other, QgsProcessingFeatureSource(other, job.context)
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


def _column(values: list[Any]) -> np.ndarray:
    """Of the plainest type that holds them all."""
    kinds, missing = {type(value) for value in values if value is not None}, [value is None for value in values]
    if kinds == {bool} or (kinds == {int} and all(abs(value or 0) < 2**31 for value in values)):
        return np.ma.masked_array([value or 0 for value in values], missing, bool if kinds == {bool} else np.int32)
    if kinds == {float}:
        return np.array(values, float)
    return np.array([None if value is None else str(value) for value in values], object)
