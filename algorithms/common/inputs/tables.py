"""A CSV file, a spreadsheet or a layer without geometry, as a layer of points."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSource,
    QgsGeometry,
    QgsPointXY,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl

from ....core.grid.crs import is_earthly, is_geographic
from ....core.grid.lattice import Grid
from ....core.read.tables.coordinates import Coordinates, names_coordinates
from ....core.read.tables.table import SPREADSHEET_SUFFIXES, TEXT_SUFFIXES, Row, Table, TablePart, read_table
from ..text import tr

if TYPE_CHECKING:
    from ....core.run import Run

TEXT_PROVIDER = "delimitedtext"


@dataclass(frozen=True)
class TableFile:
    """And what its source says of it."""

    path: Path
    sheet: str = ""
    settings: dict[str, str] = field(default_factory=dict)  # of a delimited text layer

    @classmethod
    def of(cls, source: QgsVectorLayer | object) -> TableFile | None:
        """Of a layer, or of a parameter's value that QGIS cannot open."""
        if isinstance(source, QgsVectorLayer):
            provider, uri = source.providerType(), source.source()
        elif isinstance(source, str):
            uri = source.removeprefix(f"{TEXT_PROVIDER}://")
            provider = "ogr" if uri == source else TEXT_PROVIDER
        else:
            return None
        if provider == TEXT_PROVIDER:
            address, _, query = uri.partition("?")
            path = Path(QUrl.fromEncoded(address.encode()).toLocalFile())
            return cls(path, settings=dict(parse_qsl(query.replace(";", "%3B")))) if path.is_file() else None
        parts = QgsProviderRegistry.instance().decodeUri("ogr", uri) if provider == "ogr" else {}
        path = Path(parts.get("path") or "")
        is_table = path.suffix.lower() in (*TEXT_SUFFIXES, *SPREADSHEET_SUFFIXES) and path.is_file()
        return cls(path, parts.get("layerName") or "") if is_table else None

    def read(self, run: Run) -> Coordinates:
        names = self.settings.get("xField", ""), self.settings.get("yField", "")
        is_header, encoding = partial(names_coordinates, names=names), self.settings.get("encoding", "")
        found = Coordinates.of(
            read_table(TablePart(self.path, self.sheet, encoding), is_header, journal=run.journal), names
        )
        return found

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        """Not valid if nothing gives one."""
        crs, beside = QgsCoordinateReferenceSystem(self.settings.get("crs", "")), self.path.with_suffix(".prj")
        if not crs.isValid() and beside.is_file():
            crs.createFromUserInput(beside.read_text(errors="replace"))
        return crs


def coordinates_in(source: QgsFeatureSource) -> Coordinates:
    rows = [
        Row(row.id(), ["" if value in (None, NULL) else str(value).strip() for value in row.attributes()])
        for row in source.getFeatures()
    ]
    return Coordinates.of(Table(f"'{source.sourceName()}'", source.fields().names(), sorted(rows)))


def as_points(
    found: Coordinates, stated: QgsCoordinateReferenceSystem, id_field: str, grid: Grid, run: Run
) -> QgsVectorLayer:
    """A feature for each row, so that one whose coordinates cannot be read changes no other's number."""
    table, layer = found.table, QgsVectorLayer("Point", found.table.name.strip("'"), "memory")
    layer.setCrs(_crs_of(found, stated, grid, run))
    kinds, columns = zip(*(_typed(table, k, name.lower() == id_field.lower()) for k, name in enumerate(table.header)))
    for index, (name, kind) in enumerate(zip(table.header, kinds)):
        added = QgsVectorLayer(f"None?field=name:{kind}", "", "memory").fields().at(0)  # whatever QGIS calls the type
        added.setName(name if name and layer.dataProvider().fields().indexOf(name) < 0 else f"field_{index + 1}")
        layer.dataProvider().addAttributes([added])
    layer.updateFields()
    features = [QgsFeature(layer.fields()) for _ in table.rows]
    for feature, x, y, values in zip(features, found.x, found.y, zip(*columns)):
        feature.setAttributes(list(values))
        if not math.isnan(x):
            feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
    layer.dataProvider().addFeatures(features)
    if lost := found.unreadable:
        message = tr(
            "Rows of {name} have coordinates that cannot be read, and are left out. Count: {count:,}; "
            "the first is {row}."
        )
        run.warn(message.format(name=table.name, count=len(lost), row=lost[0]))
    return layer


def _crs_of(
    found: Coordinates, stated: QgsCoordinateReferenceSystem, grid: Grid, run: Run
) -> QgsCoordinateReferenceSystem:
    about = {"name": found.table.name, "x": found.columns[0], "y": found.columns[1]}
    if stated.isValid() and (stated.isGeographic() or not found.are_degrees):
        return stated
    if found.are_degrees:
        run.info(tr("{x} and {y} of {name} are taken to be in WGS 84.").format(**about))
        return QgsCoordinateReferenceSystem("EPSG:4326")
    off_the_raster = (grid.cells_at(found.x, found.y) < 0).all()
    if found.could_be_degrees and off_the_raster and is_earthly(grid.crs) and not is_geographic(grid.crs):
        run.warn(
            tr("{x} and {y} of {name} look like longitude and latitude, and are taken to be in WGS 84.").format(**about)
        )
        return QgsCoordinateReferenceSystem("EPSG:4326")
    run.info(tr("{x} and {y} of {name} are taken to be in the raster's CRS.").format(**about))
    return QgsCoordinateReferenceSystem.fromWkt(grid.crs)


def _typed(table: Table, index: int, holds_ids: bool) -> tuple[str, list[Any]]:
    """A column's type and values. It holds numbers only if that loses nothing: a gauge's 01234500 stays text.

    So do the ids 1.10 and 1,200, which are names and not quantities.
    """
    cells, numbers = table.column(index), table.numbers(index)
    filled = {cell: number for cell, number in zip(cells, numbers) if cell}
    plain = all(re.fullmatch(r"-?(?!0\d)[\d.,]{1,15}", cell) and not math.isnan(n) for cell, n in filled.items())
    if holds_ids:
        plain = plain and all(cell in (repr(number), f"{number:.0f}") for cell, number in filled.items())
    if not (filled and plain and len(set(filled.values())) == len(filled)):
        return "string(0)", [cell or None for cell in cells]
    if all(number.is_integer() for number in filled.values()):
        kind = "integer" if max(map(abs, filled.values())) < 2**31 else "long"
        return kind, [int(filled[cell]) if cell else None for cell in cells]
    return "double(0,0)", [filled.get(cell) for cell in cells]
