"""Reading and writing the tables of a GeoPackage. A change is one transaction, so it is made whole or not at all."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...algorithms.common.text import tr
from ...core.errors import ThalwegError
from ...core.gdal_errors import quietly
from ...core.gdal_options import configured
from ...core.grid.crs import spatial_reference
from ...core.read.closing import closed_after

BUSY_MS = 5000  # for which a file that QGIS or another program has locked is waited for
# It changes nothing. SQLite waits for another writer only at a transaction's first step: after a read it fails at once.
_TAKE_WRITE_LOCK = "UPDATE gpkg_contents SET description = description WHERE 0"
_SHAPES = {"": ogr.wkbNone, "Point": ogr.wkbPoint, "LineString": ogr.wkbLineString, "MultiPolygon": ogr.wkbMultiPolygon}
_TYPES = {int: ogr.OFTInteger, float: ogr.OFTReal, bool: ogr.OFTInteger, str: ogr.OFTString}


@dataclass(frozen=True)
class Row:
    wkb: bytes | None = None
    values: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        """None for NULL, and for a field that the table lacks."""
        return self.values.get(name)

    def having(self, **values: Any) -> Row:
        return Row(self.wkb, {**self.values, **values})


Rows = dict[int, Row]  # by feature id


@dataclass(frozen=True)
class Schema:
    shape: str  # `Point`, `LineString` or `MultiPolygon`; empty for a table without geometry
    fields: Mapping[str, type]


class GeoPackage:
    """An open file. Get one from `reading` or `writing`."""

    def __init__(self, dataset: gdal.Dataset, failures: list[str]) -> None:
        self._dataset, self._failures = dataset, failures
        self._written: set[str] = set()

    def tables(self) -> list[str]:
        return [self._dataset.GetLayer(number).GetName() for number in range(self._dataset.GetLayerCount())]

    def rows(self, table: str, *, geometries: bool = True) -> Rows:
        """Empty if there is no such table. NULLs are left out of the values."""
        if table not in self.tables():
            return {}
        rows = {}
        for feature in self._dataset.GetLayerByName(table):
            shape = feature.GetGeometryRef() if geometries else None
            wkb = None if shape is None or shape.IsEmpty() else bytes(shape.ExportToIsoWkb(ogr.wkbNDR))
            values = {name: value for name, value in feature.items().items() if value is not None}
            rows[feature.GetFID()] = Row(wkb, values)
        self._check()
        return rows

    def ensure(self, table: str, schema: Schema, crs: str) -> None:
        """Makes the table, or adds the fields that it lacks."""
        if table not in self.tables():
            reference = spatial_reference(crs) if crs and schema.shape else None
            self._dataset.CreateLayer(table, reference, _SHAPES[schema.shape])
            self._check()
        layer = self._to_write(table)
        for name, kind in schema.fields.items():
            if layer.GetLayerDefn().GetFieldIndex(name) < 0:
                definition = ogr.FieldDefn(name, _TYPES[kind])
                definition.SetSubType(ogr.OFSTBoolean if kind is bool else ogr.OFSTNone)
                layer.CreateField(definition)
                self._check()

    def add(self, table: str, row: Row, number: int | None = None) -> int:
        """Returns its feature id: `number`, or else one that no row of the table has ever had."""
        layer = self._to_write(table)
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetFID(ogr.NullFID if number is None else number)
        for name, value in row.values.items():
            if value is not None and (index := feature.GetFieldIndex(name)) >= 0:
                feature.SetField(index, int(value) if isinstance(value, bool) else value)
        if row.wkb:
            feature.SetGeometry(ogr.ForceTo(ogr.CreateGeometryFromWkb(row.wkb), layer.GetGeomType()))
        layer.CreateFeature(feature)
        self._check()
        return int(feature.GetFID())

    def put(self, table: str, number: int, row: Row) -> None:
        self.delete(table, number)
        self.add(table, row, number)

    def delete(self, table: str, number: int) -> None:
        layer = self._to_write(table)
        if layer.GetFeature(number) is not None:
            layer.DeleteFeature(number)
        self._check()

    def clear(self, table: str) -> None:
        """`table` is one of Thalweg's own names, never the user's text."""
        self._written.add(table)
        self.execute(f'DELETE FROM "{table}"')  # nosec B608

    def execute(self, statement: str) -> None:
        if (answer := self._dataset.ExecuteSQL(statement)) is not None:
            self._dataset.ReleaseResultSet(answer)
        self._check()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._dataset.StartTransaction()
        self._check()
        try:
            self.execute(_TAKE_WRITE_LOCK)
            yield
            for table in self._written:
                self._dataset.GetLayerByName(table).SyncToDisk()  # its spatial index, extent and count
                self._check()
            self._dataset.CommitTransaction()
            self._check()
        except BaseException:
            with quietly():
                self._dataset.RollbackTransaction()
            raise

    def _to_write(self, table: str) -> ogr.Layer:
        self._written.add(table)
        return self._dataset.GetLayerByName(table)

    def _check(self) -> None:
        """After every step. A failure ends SQLite's transaction, and the next step would then be written by itself."""
        if self._failures:
            raise RuntimeError(self._failures[0])


@contextmanager
def reading(path: Path) -> Iterator[GeoPackage]:
    message = tr("{file} cannot be read: {reason}.")
    unfinished = Path(f"{path}-journal").exists()  # as after a crash, whose traces only a writer can undo
    with _opened(path, gdal.OF_UPDATE if unfinished else gdal.OF_READONLY, message) as package:
        yield package


@contextmanager
def writing(path: Path, *, in_transaction: bool = True) -> Iterator[GeoPackage]:
    message = tr(
        "{file} cannot be changed: {reason}. All that it held is still there. Check that the disk is not full and "
        "that no other program is using the file, or save the study in another place."
    )
    with _opened(path, gdal.OF_UPDATE, message) as package:
        if in_transaction:
            with package.transaction():
                yield package
        else:
            yield package


def create(path: Path, table: str) -> None:
    """With one empty table, without which GDAL could not open it again."""
    with quietly() as failures:
        made = gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
        with closed_after(made) as dataset:
            if dataset is not None:
                dataset.CreateLayer(table, None, ogr.wkbNone)
    if failures:
        raise ThalwegError(tr("{file} cannot be made: {reason}.").format(file=path, reason=_reason(failures[0])))


def copy(path: Path, new: Path) -> None:
    """By SQLite, which gives a whole file even while QGIS keeps recent edits in a log beside the old one."""
    message = tr("The study cannot be saved: {reason}. Check that the disk is not full, or choose another folder.")
    with _opened(path, gdal.OF_READONLY, message) as package:
        package.execute("VACUUM INTO '{}'".format(str(new).replace("'", "''")))


@contextmanager
def _opened(path: Path, access: int, message: str) -> Iterator[GeoPackage]:
    with configured(SQLITE_BUSY_TIMEOUT=str(BUSY_MS), OGR_SQLITE_SYNCHRONOUS="FULL"), quietly() as failures:
        flags = gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR | access
        with closed_after(gdal.OpenEx(str(path), flags, ["GPKG"])) as dataset:
            if dataset is None:
                raise RuntimeError(tr("it is not a GeoPackage"))
            package = GeoPackage(dataset, failures)
            package.execute(f"PRAGMA busy_timeout = {BUSY_MS}")  # once the file is open, GDAL would wait 5 s
            yield package
    if failures:
        raise ThalwegError(message.format(file=path.name, reason=_reason(failures[0])))


def _reason(failure: str) -> str:
    """Without the statement that GDAL quotes before it."""
    return " ".join(failure.split()).rpartition(": ")[2].rstrip(". ")
