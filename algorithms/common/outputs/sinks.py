"""Writing the core's features to wherever the user sends them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QMetaType, QVariant

from .... import core
from ....core.gdal_errors import quietly
from ....core.grid.crs import crs_name, is_earthly, is_geographic, spatial_reference
from ....core.read.closing import closed_after
from ....core.write.databases import DATABASES, other_layers
from ..text import tr
from .destinations import Destination, refuse_foreign_table, shared_table

# The types of numpy's kinds of column, and the others that outlet_id can keep. Lists and the like become text.
if Qgis.QGIS_VERSION_INT >= 33800:
    _T = QMetaType.Type
    _TYPES = {"i": _T.Int, "f": _T.Double, "b": _T.Bool, "O": _T.QString}
    _LONG, _DATES = _T.LongLong, (_T.QDate, _T.QTime, _T.QDateTime)
else:
    _TYPES = {"i": QVariant.Int, "f": QVariant.Double, "b": QVariant.Bool, "O": QVariant.String}
    _LONG, _DATES = QVariant.LongLong, (QVariant.Date, QVariant.Time, QVariant.DateTime)

ROWS_BETWEEN_CHECKS = 16
LONG_DIGITS = 18  # a Shapefile reads a wider whole number as a real one
GEOJSON = (".geojson", ".json")
FORMULAS = {".csv": r"(?![-+][\d.]*\Z)\s*[=+@-]", ".ods": "of:="}  # how one starts, by format
NO_SPATIAL_INDEX = "No geometry column"  # GDAL's answer when QGIS asks it to index a plain table


class FeatureOutput:
    """A file, or a layer in one, is drafted, and appears only if the whole run succeeds.

    QGIS writes the other kinds directly: temporary layers, database servers, and appending to a layer.
    """

    def __init__(
        self,
        tool: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        name: str,
        context: QgsProcessingContext,
        run: core.Run,
    ) -> None:
        self._tool, self._name, self._context, self._run = tool, name, context, run
        self._value, self._place = parameters[name], tool.parameterAsFileOutput(parameters, name, context)
        self._draft: Path | None = None
        self._shared_table = ""  # its name in a GeoPackage that several outputs name
        self.file: Path | None = None  # once it is written, if it is one; with its `table`, `kind` and `fields`
        defined = isinstance(self._value, QgsProcessingOutputLayerDefinition)
        path, table = Destination.of(tool, parameters, name, context)
        if path is None or (defined and self._value.useRemapping()):
            return
        if not table and (shared := shared_table(path, tool, parameters, name, context)):
            table = self._shared_table = shared
            message = tr("Several outputs go to {file}. {name} is its layer {table}.")
            run.info(message.format(file=path.name, name=name, table=table))
        elif not table and other_layers(path, raster=False):
            table = path.stem
            run.info(
                tr("{file} holds other layers, so the output is added as the layer {table}.").format(
                    file=path.name, table=table
                )
            )
        self._draft = run.drafts.draft_layer(path, table) if table else run.drafts.draft(path)
        self._file, self.table = path, table
        self._place = f"{path}|layername={table}" if table else str(path)
        if defined:
            final = QgsProcessingOutputLayerDefinition(self._value)
            final.sink = QgsProperty.fromValue(self._place)
            tool.parameterAsOutputLayer({name: final}, name, context)  # which has QGIS load it afterwards
        if path.suffix not in (*DATABASES, ".shp"):
            self._try_out(run.storage.new_path(path.suffix))

    def write(self, features: core.Features, id_field: QgsField | None) -> str:
        """Returns the layer's path or id. outlet_id gets the type of `id_field`."""
        fields = fields_of(features, id_field)
        if self._shared_table:
            refuse_foreign_table(self._file, self._shared_table, fields.names())
        kind, crs = QgsWkbTypes.parseType(features.kind), QgsCoordinateReferenceSystem.fromWkt(features.crs)
        held = self._holdable(features.crs)
        with quietly() as failures:  # of which QGIS passes on only some
            sink, place = self._open(self._sink_value(), fields, kind, held)
            try:
                bare = self._fill(sink, self._rows(features, fields, crs, held), len(features), failures)
            finally:
                sip.delete(sink)  # closes the file now, although a traceback may still refer to the sink
        if failures := [failure for failure in failures if failure != NO_SPATIAL_INDEX]:
            raise self._failure(failures[0])
        if self._draft is None:
            return str(place)
        self._read_back(self._draft, len(features), bare)
        if self._draft.suffix.lower() not in (".gpkg", ".shp", ".sql"):
            self._warn_of_lost_crs(self._draft, features)
        self.file, self.kind, self.fields = self._file, features.kind, fields
        return str(self._place)

    @property
    def whole_package(self) -> Path | None:
        """The draft of a GeoPackage that holds just this output, once it is written."""
        return self._draft if self.file and not self.table and self.file.suffix.lower() == ".gpkg" else None

    def _sink_value(self) -> Any:
        """What QGIS is to write to: the draft if there is one."""
        if self._draft is None:
            return self._value
        in_database = QgsDataSourceUri()
        in_database.setDatabase(str(self._draft))
        in_database.setDataSource("", self.table, "geom")
        draft = QgsProcessingOutputLayerDefinition(f"ogr:{in_database.uri()}" if self.table else str(self._draft))
        if isinstance(self._value, QgsProcessingOutputLayerDefinition):
            draft.createOptions = self._value.createOptions
        return draft

    def _rows(
        self,
        features: core.Features,
        fields: QgsFields,
        crs: QgsCoordinateReferenceSystem,
        held: QgsCoordinateReferenceSystem,
    ) -> Iterator[QgsFeature]:
        transform = None if held == crs else QgsCoordinateTransform(crs, held, self._context.transformContext())
        formula = FORMULAS.get(self._draft.suffix.lower()) if self._draft else None
        for row, wkb in zip(features.rows(), features.geometries()):
            values = tuple(_as_text(value, formula) for value in row) if formula else row
            yield feature_of(fields, values, wkb, transform)

    def _fill(self, sink: QgsFeatureSink, rows: Iterable[QgsFeature], count: int, failures: list[str]) -> int:
        """Returns how many rows have no geometry."""
        bare = 0
        with self._run.part(0.5) as advance:
            for done, feature in enumerate(rows):
                if not done % ROWS_BETWEEN_CHECKS:
                    self._run.check()
                    advance(round(done / count, 2))
                added = sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert)
                if self._draft and not feature.hasGeometry():  # some formats object; reading back tells what they did
                    bare += 1
                    failures.clear()
                elif failures or not added:
                    raise self._failure(failures[0] if failures else sink.lastError())
        if not sink.flushBuffer():
            raise self._failure(sink.lastError())
        return bare

    def _open(self, value: Any, fields: QgsFields, kind: Any, crs: QgsCoordinateReferenceSystem) -> tuple[Any, str]:
        try:
            sink, place = self._tool.parameterAsSink({self._name: value}, self._name, self._context, fields, kind, crs)
        except QgsProcessingException as error:
            raise self._failure(str(error).split(": ", 1)[-1]) from None
        if sink is None:
            raise core.ThalwegError(self._tool.invalidSinkError({self._name: value}, self._name))
        return sink, place

    def _try_out(self, path: Path) -> None:
        """Some formats take no fields of ours, or cannot be read again. Find that out before the work."""
        fields = QgsFields()
        fields.append(QgsField("basin_id", _TYPES["i"]))
        with quietly():
            try:
                sink, _ = self._tool.parameterAsSink(
                    {self._name: str(path)}, self._name, self._context, fields, QgsWkbTypes.Type.Point, _wgs84()
                )
            except QgsProcessingException as error:
                raise self._unsuited(str(error).split(": ", 1)[-1]) from None
            sink.addFeature(feature_of(fields, (1,), bytes(QgsGeometry.fromWkt("POINT (1 2)").asWkb())))
            sip.delete(sink)
        _restore_name(path)
        if path.suffix != ".sql" and _rows_in(path) != 1:
            raise self._unsuited(tr("QGIS writes a file with that extension, but cannot read it back"))

    def _unsuited(self, reason: str) -> core.ThalwegError:
        message = tr("The output {name} cannot be written in that format: {reason}. To be safe, use a GeoPackage.")
        return core.ThalwegError(message.format(name=self._place, reason=" ".join(reason.split()).rstrip(".")))

    def _holdable(self, wkt: str) -> QgsCoordinateReferenceSystem:
        """GeoJSON names a CRS by its EPSG code, and without one is read as WGS 84."""
        crs, file = QgsCoordinateReferenceSystem.fromWkt(wkt), self._draft
        if file and file.suffix.lower() in GEOJSON and is_earthly(wkt) and not crs.authid().startswith("EPSG:"):
            self._run.info(tr("GeoJSON cannot hold this CRS, so {name} is in WGS 84.").format(name=file.name))
            return _wgs84()
        return crs

    def _warn_of_lost_crs(self, draft: Path, features: core.Features) -> None:
        """Formats spell a CRS in their own ways, so the test is whether a feature stays where it is."""
        wkb = next(filter(None, features.geometries()), None)
        with quietly(), closed_after(gdal.OpenEx(str(draft), gdal.OF_VECTOR)) as dataset:
            rows = dataset.GetLayer(0) if wkb else ()
            kept = next((row for row in rows if row.geometry() and not row.geometry().IsEmpty()), None)
            if kept and not _is_in_place(kept.geometry(), ogr.CreateGeometryFromWkb(wkb), features.crs):
                message = tr(
                    "The format of {name} does not keep its CRS ({crs}). Assign that CRS to the layer when you open "
                    "it, or use a GeoPackage."
                )
                self._run.warn(message.format(name=draft.name, crs=crs_name(features.crs)))

    def _read_back(self, draft: Path, count: int, bare: int) -> None:
        """Several formats say nothing when the disk fills up, or when they drop the `bare` rows without a geometry."""
        _restore_name(draft)
        if draft.suffix == ".sql":  # which can only be written
            return
        found = _rows_in(draft)
        if bare and found == count - bare:
            message = tr(
                "The format of {name} leaves out rows without a geometry, so it lacks {count:,} of its rows. "
                "Use a GeoPackage to keep them."
            )
            self._run.warn(message.format(name=draft.name, count=bare))
        elif found != count:
            raise self._failure(tr("{found:,} of its {count:,} rows can be read back").format(found=found, count=count))

    def _failure(self, reason: str) -> core.ThalwegError:
        message = tr(
            "The output {name} cannot be written: {reason}. Check that the disk is not full. "
            "If it is not, use a GeoPackage."
        )
        return core.ThalwegError(message.format(name=self._place, reason=" ".join(reason.split()).rstrip(".")))


def _restore_name(path: Path) -> None:
    """QGIS adds .geojson to .json, and the like. Where it writes several files, none of them is the whole."""
    parts = [file for file in path.parent.iterdir() if file.stem == path.name]
    if len(parts) == 1 and not path.exists():
        parts[0].rename(path)


def _wgs84() -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem("EPSG:4326")


def _is_in_place(kept: ogr.Geometry, meant: ogr.Geometry, crs: str) -> bool:
    reference = kept.GetSpatialReference()
    if not is_earthly(crs):
        return reference is None or not reference.IsGeographic()
    if reference is None:
        return False
    kept = kept.Clone()
    kept.TransformTo(spatial_reference(crs))
    return bool(np.allclose(kept.GetEnvelope(), meant.GetEnvelope(), 0, 1e-5 if is_geographic(crs) else 1))


def _as_text(value: Any, formula: str) -> Any:
    """A spreadsheet would run text that starts like a formula. An apostrophe is its own sign for text."""
    return f"'{value}" if isinstance(value, str) and re.match(formula, value) else value


def _rows_in(path: Path) -> int:
    """0 if the file is damaged."""
    if path.suffix.lower() == ".csv":
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 1, 0))
            if file.read() != b"\n":
                return 0
    count = 0
    with quietly() as failures, closed_after(gdal.OpenEx(str(path), gdal.OF_VECTOR)) as dataset:
        if dataset is not None and (layer := dataset.GetLayer(0)) is not None:
            with quietly():  # GDAL 3.12 says that it cannot find a SQLite table named with an accent, and then reads it
                layer.GetLayerDefn()
            count = layer.GetFeatureCount()
            layer.SetNextByIndex(count - 1)
            last = layer.GetNextFeature()
            count *= last is not None and last.GetFieldCount() > 0
    return 0 if failures else count


def fields_of(features: core.Features, id_field: QgsField | None = None) -> QgsFields:
    fields = QgsFields()
    for name, column in features.columns.items():
        fields.append(_field(name, column, id_field if name == "outlet_id" else None))
    return fields


def _field(name: str, column: np.ndarray, like: QgsField | None) -> QgsField:
    if like is None or like.type() not in (*_TYPES.values(), _LONG, *_DATES):
        return QgsField(name, _TYPES[column.dtype.kind])
    length = LONG_DIGITS if like.type() == _LONG else like.length()
    return QgsField(name, like.type(), like.typeName(), length, like.precision())


def feature_of(
    fields: QgsFields, row: tuple[Any, ...], wkb: bytes | None, transform: QgsCoordinateTransform | None = None
) -> QgsFeature:
    feature = QgsFeature(fields)
    feature.setAttributes(list(row))
    if wkb:
        geometry = QgsGeometry()
        geometry.fromWkb(wkb)
        if transform:
            geometry.transform(transform)
        feature.setGeometry(geometry)
    return feature
