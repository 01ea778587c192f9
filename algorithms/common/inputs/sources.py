"""From a parameter's value to a source of features, with nothing left out unsaid."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from osgeo import gdal
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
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
from ....core.gdal_errors import gdal_errors, quietly
from ....core.grid.lattice import Grid
from ....core.read.closing import closed_after
from ....core.read.rasters.file import READ_ADVICE
from ..text import tr
from .geometries import LINES, POINTS, POLYGONS
from .points import as_points, coordinates_in
from .sublayers import sublayers
from .tables import TEXT_PROVIDER, TableFile, is_as_saved

if TYPE_CHECKING:
    from ....core.read.tables.coordinates import Coordinates
    from ....core.run import Run

GEOMETRY_SETTINGS = ("xField=", "yField=", "zField=", "mField=", "wktField=", "geomType=", "detectTypes=", "field=")


class Source:
    """The features of a parameter, which may be only `some` of a layer's: those selected.

    A table of coordinates becomes points, and the folders of a KML become one layer. `kinds` are the kinds of geometry
    that the parameter needs.
    """

    def __init__(
        self,
        tool: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        name: str,
        context: QgsProcessingContext,
        grid: Grid,
        run: Run,
    ) -> None:
        value, definition, self._run = parameters[name], tool.parameterDefinition(name), run
        self.kinds = _kinds_of(definition)
        self._given = tool.parameterAsSource(parameters, name, context)
        self.some = isinstance(value, QgsProcessingFeatureSourceDefinition) and value.selectedFeaturesOnly
        layer = layer_of(tool, name, value, context)
        file = TableFile.of(source_of(value, context) if layer is None else layer)
        self._layers: list[QgsVectorLayer] = []  # in place of what is given; they must outlast their sources
        if layer is not None:
            protect(layer, run)
            if not file and is_whole(layer, value):
                self._layers = sublayers(layer, self.kinds, run.journal)
            for other in self._layers[:1]:
                protect(other, run)
        elif file:
            run.drafts.protect([file.path])
        if not self._layers and _takes_tables(definition) and (table := self._table(layer, file, value)):
            id_field = tool.parameterAsString(parameters, "ID_FIELD", context)
            self._layers = [as_points(*table, id_field, grid, run)]
        self._parts = [QgsProcessingFeatureSource(one, context) for one in self._layers] or [self._given]
        if (first := self._parts[0]) is None:
            raise ThalwegError(tool.invalidSourceError(parameters, name))
        self.name = f"'{first.sourceName() or (file.path.name if file else name)}'"
        self.crs, self.is_spatial = first.sourceCrs(), first.wkbType() != QgsWkbTypes.Type.NoGeometry
        self.fields = QgsFields()
        for part in self._parts:
            self.fields.extend(part.fields())
        if not self._layers and layer is not None and layer.providerType() == TEXT_PROVIDER:
            self._check_rows(layer.source())

    def read(self) -> list[QgsFeature]:
        """In the layer's order. Those of several folders are numbered anew."""
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        features: list[QgsFeature] = []
        with gdal_errors(tr("{name} cannot be read").format(name=self.name), READ_ADVICE):  # QGIS would just stop early
            for part in self._parts:
                for feature in part.getFeatures(QgsFeatureRequest(), unchecked):
                    self._run.check()
                    features.append(feature if len(self._parts) == 1 else self._merged(feature, len(features) + 1))
        if self.some:  # a selection has no order of its own
            features.sort(key=QgsFeature.id)
        return features

    def _merged(self, feature: QgsFeature, number: int) -> QgsFeature:
        merged, values = QgsFeature(self.fields, number), dict(zip(feature.fields().names(), feature.attributes()))
        merged.setAttributes([values.get(name) for name in self.fields.names()])
        merged.setGeometry(feature.geometry())
        return merged

    def _table(
        self, layer: QgsVectorLayer | None, file: TableFile | None, value: Any
    ) -> tuple[Coordinates, QgsCoordinateReferenceSystem] | None:
        """And the CRS that it states. None where QGIS's own reading has all the points."""
        whole = layer is None or is_whole(layer, value)
        if layer is None or layer.wkbType() == QgsWkbTypes.Type.NoGeometry:
            if file and (part := file.part if whole else file.rows_of(layer, self._given)):
                return file.coordinates(part, self._run.journal), file.crs
            return None if layer is None else (coordinates_in(self._given), layer.crs())
        if not file or "xField" not in file.settings:
            return None
        with suppress(ThalwegError):  # it may be cut up in a way that only QGIS knows
            found = file.coordinates(file.part, None)
            everything = QgsVectorLayer(_without(layer.source(), "subset=", "watchFile="), "", TEXT_PROVIDER)
            missed = found.located - sum(row.hasGeometry() for row in everything.getFeatures())
            if whole and missed > 0:
                return found, layer.crs()
            if missed > 0:
                message = tr(
                    "QGIS cannot read {count:,} rows of {name}. To use them, give the file instead of the layer."
                )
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
                "Some rows of {name} are left out because their coordinates cannot be read ({count:,} in all). The "
                "first is line {line}: {row}. Check the decimal separator, the delimiter and the X and Y fields that "
                "the layer was loaded with, and remove any units and thousands separators."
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
        source = source_of(value, context)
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


def source_of(value: Any, context: QgsProcessingContext) -> Any:
    is_defined = isinstance(value, QgsProcessingFeatureSourceDefinition)
    return value.source.value(context.expressionContext())[0] if is_defined else value


def layer_of(
    tool: QgsProcessingAlgorithm, name: str, value: Any, context: QgsProcessingContext
) -> QgsVectorLayer | None:
    """That behind a parameter's value, if QGIS can open it."""
    layer = tool.parameterAsVectorLayer({name: source_of(value, context)}, name, context)
    return layer if layer is not None and layer.isValid() else None


def is_whole(layer: QgsVectorLayer, value: Any) -> bool:
    """Whether a parameter's value stands for just what the layer's file holds."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition) and (
        value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
    ):
        return False
    return not layer.subsetString() and is_as_saved(layer)


def _kinds_of(definition: QgsProcessingParameterDefinition) -> list[Any]:
    """One for points may offer any layer, for the sake of tables, and one for polygons lines, for closed ones."""
    types = QgsProcessing.SourceType
    for_polygons = types.TypeVectorPolygon in definition.dataTypes()
    for_lines = types.TypeVectorLine in definition.dataTypes() and not for_polygons
    return [POINTS] * _takes_tables(definition) + [LINES] * for_lines + [POLYGONS] * for_polygons or [LINES]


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
    if layer.providerType() == "ogr":
        with quietly(), closed_after(gdal.OpenEx(parts["path"], gdal.OF_VECTOR)) as dataset:
            if dataset:
                files += dataset.GetFileList() or []
                table = table or dataset.GetLayer(parts.get("layerId") or 0).GetName()
    run.drafts.protect(map(Path, files), table)
