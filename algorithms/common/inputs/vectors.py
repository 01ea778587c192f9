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
    QgsField,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
)

from .... import core
from ....core.d8.outlets.placing import can_be_basin_ids
from ....core.errors import first_few
from ....core.grid.crs import is_geographic, turns_toward
from ....core.grid.lattice import Grid, describe_bounds
from ....core.read.tables.columns import Columns
from ....core.read.tables.table import Table, tidy
from ..text import tr
from .geometries import of_kinds, report_cad_layers
from .sources import Source
from .tables import plain

MOST_LISTED = 50


class VectorInput:
    """A feature source, read in the CRS of a raster's grid."""

    def __init__(self, source: Source, grid: Grid, context: QgsProcessingContext, run: core.Run) -> None:
        self._source, self._grid, self._run, self.name = source, grid, run, source.name
        if not source.is_spatial:
            raise self._only_a_table()
        own, target = self._source.crs, QgsCoordinateReferenceSystem.fromWkt(grid.crs)
        if target.isValid() and not own.isValid():
            run.warn(tr("{name} has no CRS. It is taken to be that of the raster.").format(name=self.name))
        self._transform = QgsCoordinateTransform(own, target, context.transformContext())
        self._boxes: list[tuple[float, ...]] = []  # of the features read, in their own CRS

    def field(self, name: str) -> QgsField | None:
        """None for an empty name."""
        return self._source.fields.at(self._index(name)) if name else None

    def values(self, field: str) -> list[Any]:
        """A field's value for each of the outlets, with None for NULL."""
        index = self._index(field)
        return [plain(row[index]) for *_, row in self._points]

    def numbers(self, field: str) -> list[float]:
        """Likewise as numbers, with NaN for a blank. Text is read as it is in a table."""
        rows = ((row.id(), [value]) for (*_, row), value in zip(self._points, self.values(field)))
        self._run.journal.used(self.name, tr("the field '{name}'").format(name=field))
        return Columns(Table.of_values(self.name, [field], rows), {field: ".*"}, tr("feature")).numbers(field)

    def _index(self, name: str) -> int:
        fields = self._source.fields
        names = [tidy(own).lower() for own in fields.names()]
        if (index := fields.lookupField(name)) < 0 and tidy(name).lower() not in names:
            message = tr("{layer} has no field '{name}'. Its fields are: {fields}.")
            raise core.ThalwegError(message.format(layer=self.name, name=name, fields=", ".join(fields.names())))
        return int(index) if index >= 0 else names.index(tidy(name).lower())

    def outlets(self, id_field: str, snap_distance_m: float, snap_area_km2: float | None) -> core.Outlets:
        x, y = [point[0] for point in self._points], [point[1] for point in self._points]
        crs, bounds = self._source.crs, tr("nothing")
        if self._boxes:
            west, south, east, north = zip(*self._boxes)
            bounds = describe_bounds(min(west), min(south), max(east), max(north))
        origin = f"{bounds} ({crs.userFriendlyIdentifier() if crs.isValid() else tr('no CRS')})"
        ids = self.values(id_field) if id_field else None
        if self._source.some and ids is None:
            ids = [tr("feature {id}").format(id=row.id()) for *_, row in self._points]
        if self._source.some and ids and not can_be_basin_ids(ids):
            self._explain_numbers(ids)
        return core.Outlets(x, y, ids, snap_distance_m, snap_area_km2, self.name, origin)

    def _explain_numbers(self, ids: list[Any]) -> None:
        message = tr(
            "Only the selected features of {name} are used, so the basins may have other numbers than in a run on "
            "all of them: {pairs}. For numbers that do not change, choose an id field of whole numbers."
        )
        pairs = [tr("basin {number} is {id}").format(number=n, id=name) for n, name in enumerate(ids[:MOST_LISTED], 1)]
        self._run.warn(message.format(name=self.name, pairs=", ".join(pairs + ["..."] * (len(ids) > MOST_LISTED))))

    def stream_lines(self) -> core.StreamLines:
        return core.StreamLines([wkb for wkb, _ in self._placed(tr("lines"))], self.name)

    def class_areas(self, field: str) -> core.ClassAreas:
        index, areas = self._index(field), self._placed(tr("polygons"), by_field=True)
        self._run.journal.used(self.name, tr("the field '{name}'").format(name=field))
        classes = [tidy(value) if isinstance(value := plain(row[index]), str) else value for _, row in areas]
        return core.ClassAreas([wkb for wkb, _ in areas], classes, self.name)

    def shapes(self) -> core.Shapes:
        """A field `id` or `name` names them, or else their feature id."""
        features = self._features()
        named = [index for index in map(self._source.fields.lookupField, ("id", "name")) if index >= 0]
        ids = [next((f[index] for index in named if f[index] not in (None, NULL, "")), f.id()) for _, f in features]
        return core.Shapes([None if shape.isEmpty() else bytes(shape.asWkb()) for shape, _ in features], self.name, ids)

    def _placed(self, kind_name: str, *, by_field: bool = False) -> list[tuple[bytes, QgsFeature]]:
        """The features that have a place in the raster's CRS, each with its WKB without curves."""
        features = self._features(by_field=by_field)
        lost = [str(row.id()) for shape, row in features if shape.isEmpty()]
        if 0 < len(lost) < len(features):
            part = tr("features without a geometry in the raster's CRS (feature {ids})").format(ids=first_few(lost))
            self._run.journal.passed_over(
                self.name, part, tr("Check that no {kind} are missing.").format(kind=kind_name)
            )
        placed = ((shape, row) for shape, row in features if not shape.isEmpty())
        return [(bytes(QgsGeometry(shape.constGet().segmentize()).asWkb()), row) for shape, row in placed]

    def _only_a_table(self) -> core.ThalwegError:
        message = tr(
            "{name} is a table without geometry; its columns are: {fields}. Give a layer of lines or polygons, "
            "or a table with a column named WKT."
        )
        return core.ThalwegError(message.format(name=self.name, fields=", ".join(self._source.fields.names())))

    @cached_property
    def _points(self) -> list[tuple[float, float, QgsFeature]]:
        """Each part of a multipoint is a point of its own; a feature without a geometry is one at NaN."""
        points: list[tuple[float, float, QgsFeature]] = []
        for geometry, row in self._features():
            points += [(part.x(), part.y(), row) for part in geometry.vertices()] or [(math.nan, math.nan, row)]
        return points

    def _features(self, *, by_field: bool = False) -> list[tuple[QgsGeometry, QgsFeature]]:
        """Those of the kinds that are needed. If a field tells them apart, a drawing may well have many layers."""
        features = of_kinds(self._source.read(), self._source.kinds, self.name, self._run.journal)
        if not by_field:
            report_cad_layers(features, self.name, self._run.journal)
        return [(self._transformed(feature.geometry()), feature) for feature in features]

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
