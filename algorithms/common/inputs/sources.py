"""From a parameter's value to a source of features, with nothing left out unsaid."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from osgeo import gdal, ogr
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ....core.errors import ThalwegError
from ....core.gdal_errors import quietly
from ....core.grid.lattice import Grid
from ..text import tr
from .tables import TEXT_PROVIDER, TableFile, as_points, coordinates_in

if TYPE_CHECKING:
    from ....core.read.tables.coordinates import Coordinates
    from ....core.run import Run

GEOMETRY_SETTINGS = ("xField=", "yField=", "zField=", "mField=", "wktField=", "geomType=", "detectTypes=", "field=")


class Source:
    """`features` may be only `some` of a layer's: those selected. A table of coordinates becomes points."""

    def __init__(
        self,
        tool: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        name: str,
        context: QgsProcessingContext,
        grid: Grid,
        run: Run,
    ) -> None:
        value, self._run = parameters[name], run
        self.features = tool.parameterAsSource(parameters, name, context)
        self.some = isinstance(value, QgsProcessingFeatureSourceDefinition) and value.selectedFeaturesOnly
        layer = tool.parameterAsVectorLayer({name: _source_of(value, context)}, name, context)
        layer = layer if layer is not None and layer.isValid() else None
        file = TableFile.of(_source_of(value, context) if layer is None else layer)
        if layer is not None:
            protect(layer, run)
            _warn_of_other_layers(layer, run)
        elif file:
            run.drafts.protect([file.path])
        self._points = None
        if _takes_tables(tool.parameterDefinition(name)) and (table := self._table(layer, file)):
            id_field = tool.parameterAsString(parameters, "ID_FIELD", context)
            self._points = as_points(*table, id_field, grid, run)
        if self._points is not None:  # which must outlast its source
            self.features = QgsProcessingFeatureSource(self._points, context)
        elif self.features is None:
            raise ThalwegError(tool.invalidSourceError(parameters, name))
        self.name = f"'{self.features.sourceName() or (file.path.name if file else name)}'"
        if self._points is None and layer is not None and layer.providerType() == TEXT_PROVIDER:
            self._check_rows(layer.source())

    def _table(
        self, layer: QgsVectorLayer | None, file: TableFile | None
    ) -> tuple[Coordinates, QgsCoordinateReferenceSystem] | None:
        """And the CRS that it states. None where QGIS's own reading has all the points."""
        whole = layer is None or not (self.some or layer.subsetString() or layer.isModified())
        if layer is None or layer.wkbType() == QgsWkbTypes.Type.NoGeometry:
            if file and whole:
                return file.read(self._run), file.crs
            return None if layer is None else (coordinates_in(self.features), layer.crs())
        if not file or "xField" not in file.settings:
            return None
        with suppress(ThalwegError):  # it may be cut up in a way that only QGIS knows
            found = file.read(self._run)
            everything = QgsVectorLayer(_without(layer.source(), "subset=", "watchFile="), "", TEXT_PROVIDER)
            missed = found.located - sum(row.hasGeometry() for row in everything.getFeatures())
            if whole and missed > 0:
                return found, layer.crs()
            if missed > 0:
                message = tr("QGIS shows {count:,} rows too few of {name}. To use them, give the file itself.")
                self._run.warn(message.format(count=missed, name=found.table.name))
        return None

    def _check_rows(self, source: str) -> None:
        """QGIS leaves out the rows of a text file whose coordinates it cannot read, and does not tell Processing."""
        source = _without(source, "subset=", "watchFile=")
        located, every = (
            {row.id(): row.attributes() for row in QgsVectorLayer(uri, "", TEXT_PROVIDER).getFeatures()}
            for uri in (source, f"{_without(source, *GEOMETRY_SETTINGS)}&geomType=none&detectTypes=no")
        )
        if lost := sorted(set(every) - set(located)):
            message = tr(
                "Rows of {name} have coordinates that cannot be read, and are left out. Count: {count:,}; the first "
                "is line {line}: {row}. Check the decimal separator, the delimiter and the X and Y fields that the "
                "layer was loaded with, and remove any units and thousands separators."
            )
            row = " | ".join(str(value) for value in every[lost[0]] if value != NULL)
            message = message.format(name=self.name, count=len(lost), line=lost[0], row=row[:200])
            if not located:
                raise ThalwegError(message)
            self._run.warn(message)


def with_stand_ins(
    tool: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> dict[str, Any]:
    """For Processing to check, which would call a file that it cannot open "not found".

    A table that only Thalweg can read is left for the run to judge; any other such file is refused here.
    """
    parameters = dict(parameters)
    for definition in tool.parameterDefinitions():
        name, value = definition.name(), parameters.get(definition.name())
        if not isinstance(definition, QgsProcessingParameterFeatureSource):
            continue
        source = _source_of(value, context)
        if not isinstance(source, str) or definition.checkValueIsAcceptable(value, context):
            continue
        if _takes_tables(definition) and TableFile.of(source):
            parameters[name] = QgsVectorLayer("Point", name, "memory")
        elif os.path.isfile(source):
            message = tr(
                "{path} ({name}) cannot be opened as a vector layer. It may be empty, damaged, or without one of its "
                "companion files. If it is a text table, save it as UTF-8 with the column names on its first line."
            )
            raise QgsProcessingException(message.format(path=source, name=name))
    return parameters


def _source_of(value: Any, context: QgsProcessingContext) -> Any:
    is_defined = isinstance(value, QgsProcessingFeatureSourceDefinition)
    return value.source.value(context.expressionContext())[0] if is_defined else value


def _takes_tables(definition: QgsProcessingParameterDefinition) -> bool:
    kinds = QgsProcessing.SourceType
    return bool({kinds.TypeVectorPoint, kinds.TypeVector} & set(definition.dataTypes()))


def _without(source: str, *settings: str) -> str:
    path, _, query = source.partition("?")
    return f"{path}?{'&'.join(item for item in query.split('&') if not item.startswith(settings))}"


def protect(layer: QgsVectorLayer, run: Run) -> None:
    """Keep the run's outputs off the layer's files, and off its table if it is in a database."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    if not parts.get("path"):
        return
    files, table = [parts["path"]], parts.get("layerName") or ""
    with quietly():
        if layer.providerType() == "ogr" and (dataset := gdal.OpenEx(parts["path"], gdal.OF_VECTOR)):
            files += dataset.GetFileList() or []
            table = table or dataset.GetLayer(parts.get("layerId") or 0).GetName()
    run.drafts.protect(map(Path, files), table)


def _warn_of_other_layers(layer: QgsVectorLayer, run: Run) -> None:
    """Of a file that is given whole, such as a KML with folders, QGIS takes the first layer."""
    if layer.providerType() != "ogr" or "|layer" in layer.source() or not layer.isSpatial():
        return
    path, kinds = layer.source().partition("|")[0], {}
    with quietly():
        dataset = gdal.OpenEx(path, gdal.OF_VECTOR)
        for part in map(dataset.GetLayer, range(dataset.GetLayerCount())) if dataset else ():
            rows = part if part.GetGeomType() != ogr.wkbNone else ()
            kinds[part.GetName()] = next((row.geometry().GetDimension() for row in rows if row.geometry()), None)
    used, *others = list(kinds) or [""]
    if left := [name for name in others if kinds[name] is not None and kinds[used] in (None, kinds[name])]:
        message = tr(
            "Only the first layer of {file}, '{used}', is read. These are left out: {others}. To use one, give the "
            "file as {file}|layername={first}; to use all, merge them first."
        )
        run.warn(
            message.format(file=Path(path).name, used=used, others=", ".join(f"'{n}'" for n in left), first=left[0])
        )
