"""From vector layers to outlets and stream lines."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

from .... import core
from ....core.d8.outlets.placing import can_be_basin_ids
from ....core.gdal_errors import gdal_errors
from ....core.grid.crs import is_geographic, turns_toward
from ....core.grid.lattice import Grid, describe_bounds
from ....core.read.rasters.file import READ_ADVICE
from ..text import tr
from .sources import Source

MOST_LISTED = 50


class VectorInput:
    """A feature source, read in the CRS of a raster's grid."""

    def __init__(self, source: Source, grid: Grid, context: QgsProcessingContext, run: core.Run) -> None:
        self._opened, self._source, self._selection = source, source.features, source.some
        self._grid, self._run, self.name = grid, run, source.name
        if self._source.wkbType() == QgsWkbTypes.Type.NoGeometry:
            raise self._only_a_table()
        own, target = self._source.sourceCrs(), QgsCoordinateReferenceSystem.fromWkt(grid.crs)
        if target.isValid() and not own.isValid():
            run.warn(tr("{name} has no CRS. It is taken to be that of the raster.").format(name=self.name))
        self._transform = QgsCoordinateTransform(own, target, context.transformContext())
        self._boxes: list[tuple[float, ...]] = []  # of the features read, in their own CRS

    def field(self, name: str) -> QgsField | None:
        """None for an empty name."""
        fields = self._source.fields()
        if name and fields.lookupField(name) < 0:
            message = tr("{layer} has no field '{name}'. Its fields are: {fields}.")
            raise core.ThalwegError(message.format(layer=self.name, name=name, fields=", ".join(fields.names())))
        return fields.at(fields.lookupField(name)) if name else None

    def values(self, field: str) -> list[Any]:
        """A field's value for each of the outlets, with None for NULL."""
        self.field(field)
        index = self._source.fields().lookupField(field)
        return [plain(row[index]) for *_, row in self._points]

    def outlets(self, id_field: str, snap_distance_m: float, snap_area_km2: float | None) -> core.Outlets:
        x, y = [point[0] for point in self._points], [point[1] for point in self._points]
        crs, bounds = self._source.sourceCrs(), tr("nothing")
        if self._boxes:
            west, south, east, north = zip(*self._boxes)
            bounds = describe_bounds(min(west), min(south), max(east), max(north))
        origin = f"{bounds} ({crs.userFriendlyIdentifier() if crs.isValid() else tr('no CRS')})"
        ids = self.values(id_field) if id_field else None
        if self._selection and ids is None:
            ids = [tr("feature {id}").format(id=row.id()) for *_, row in self._points]
        if self._selection and ids and not can_be_basin_ids(ids):
            self._explain_numbers(ids)
        return core.Outlets(x, y, ids, snap_distance_m, snap_area_km2, self.name, origin)

    def _explain_numbers(self, ids: list[Any]) -> None:
        message = tr(
            "Only the selected features of {name} are used, and basin_id counts those alone, so it may differ from a "
            "run on all of them. outlet_id names each basin's feature: {pairs}. For numbers that stay, choose an id "
            "field of whole numbers."
        )
        pairs = [tr("basin {number} is {id}").format(number=n, id=name) for n, name in enumerate(ids[:MOST_LISTED], 1)]
        self._run.warn(message.format(name=self.name, pairs=", ".join(pairs + ["..."] * (len(ids) > MOST_LISTED))))

    def stream_lines(self) -> core.StreamLines:
        features = self._features(QgsWkbTypes.GeometryType.LineGeometry, tr("lines"))
        lines = [QgsGeometry(line.constGet().segmentize()) for line, _ in features if not line.isEmpty()]
        if lines and len(lines) < len(features):
            message = tr("Features of {name} that have no line in the raster's CRS are skipped. Count: {count:,}.")
            self._run.warn(message.format(name=self.name, count=len(features) - len(lines)))
        return core.StreamLines([bytes(line.asWkb()) for line in lines], self.name)

    def class_areas(self, field: str) -> core.ClassAreas:
        self.field(field)
        index = self._source.fields().lookupField(field)
        features = self._features(QgsWkbTypes.GeometryType.PolygonGeometry, tr("polygons"))
        shapes = [(shape, row) for shape, row in features if not shape.isEmpty()]
        wkb = [bytes(QgsGeometry(shape.constGet().segmentize()).asWkb()) for shape, _ in shapes]
        return core.ClassAreas(wkb, [plain(row[index]) for _, row in shapes], self.name)

    def shapes(self) -> core.Shapes:
        """Of any kind: the core knows which it needs. A field `id` or `name` names them, or else their feature id."""
        features = self._read()
        named = [index for index in map(self._source.fields().lookupField, ("id", "name")) if index >= 0]
        ids = [next((f[index] for index in named if f[index] not in (None, NULL, "")), f.id()) for f in features]
        drawn = (self._transformed(feature.geometry()) for feature in features)
        return core.Shapes([None if shape.isEmpty() else bytes(shape.asWkb()) for shape in drawn], self.name, ids)

    def _only_a_table(self) -> core.ThalwegError:
        message = tr(
            "{name} is a table without geometry; its columns are: {fields}. Give a layer of lines or polygons, "
            "or a table with a column named WKT."
        )
        return core.ThalwegError(message.format(name=self.name, fields=", ".join(self._source.fields().names())))

    @cached_property
    def _points(self) -> list[tuple[float, float, QgsFeature]]:
        """Each part of a multipoint is a point of its own; a feature without a geometry is one at NaN."""
        points: list[tuple[float, float, QgsFeature]] = []
        for geometry, row in self._features(QgsWkbTypes.GeometryType.PointGeometry, tr("points")):
            points += [(part.x(), part.y(), row) for part in geometry.vertices()] or [(math.nan, math.nan, row)]
        return points

    def _read(self) -> list[QgsFeature]:
        """In the layer's order."""
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        features = []
        with gdal_errors(tr("{name} cannot be read").format(name=self.name), READ_ADVICE):  # QGIS would just stop early
            for feature in self._source.getFeatures(QgsFeatureRequest(), unchecked):
                self._run.check()
                features.append(feature)
        if self._selection:  # which has no order of its own
            features.sort(key=QgsFeature.id)
        return features

    def _features(self, kind: Any, kind_name: str) -> list[tuple[QgsGeometry, QgsFeature]]:
        features = [(feature.geometry(), feature) for feature in self._read()]
        for geometry, _ in features:
            if not geometry.isEmpty() and geometry.type() != kind:
                message = tr("{name} holds a {found}, and must hold only {kind}. Convert it, or choose another layer.")
                shape = QgsWkbTypes.displayString(geometry.wkbType())
                raise core.ThalwegError(message.format(name=self.name, found=shape, kind=kind_name))
        return [(self._transformed(geometry), row) for geometry, row in features]

    def _transformed(self, geometry: QgsGeometry) -> QgsGeometry:
        """Empty if it has no place in the raster's CRS."""
        self._run.check()
        box = geometry.boundingBox()
        if geometry.isEmpty() or not box.isFinite():
            return QgsGeometry()
        self._boxes.append((box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()))
        try:
            geometry.transform(self._transform)
        except QgsCsException:
            return QgsGeometry()
        if is_geographic(self._grid.crs):
            geometry.translate(float(turns_toward(self._grid, geometry.boundingBox().center().x())), 0)
        return geometry


def point_outlet(
    tool: QgsProcessingAlgorithm, parameters: dict[str, Any], name: str, context: QgsProcessingContext, crs: str
) -> core.Outlets:
    """A point that names no CRS is in the project's, or else in the raster's (WKT)."""
    given = point = tool.parameterAsPoint(parameters, name, context)
    own, target = tool.parameterAsPointCrs(parameters, name, context), QgsCoordinateReferenceSystem.fromWkt(crs)
    try:
        point = QgsCoordinateTransform(own, target, context.transformContext()).transform(given)
    except QgsCsException:
        point = QgsPointXY(math.nan, math.nan)
    origin = (
        f"x {given.x():.10g}, y {given.y():.10g} ({own.userFriendlyIdentifier() if own.isValid() else tr('no CRS')})"
    )
    return core.Outlets([point.x()], [point.y()], name=tr("The point"), origin=origin)


def plain(value: Any) -> Any:
    """None, a number or text. QGIS turns the text of a date back into one when it writes a field of that type."""
    if value == NULL:
        return None
    if isinstance(value, QDate):
        return value.toString(Qt.DateFormat.ISODate)
    if isinstance(value, (QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODateWithMs)
    if isinstance(value, QByteArray):
        return bytes(value).hex()
    return value if isinstance(value, (int, float)) else str(value)
