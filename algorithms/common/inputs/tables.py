"""The text file or the workbook behind a layer. Thalweg reads more of their forms than QGIS does."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from qgis.core import NULL, QgsCoordinateReferenceSystem, QgsFeatureSource, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime, QUrl

from ....core.engine.journal import Journal
from ....core.read.tables.coordinates import Coordinates, names_coordinates
from ....core.read.tables.table import SPREADSHEET_SUFFIXES, TEXT_SUFFIXES, TablePart, read_table
from .sublayers import layer_name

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
        if not is_table:
            return None
        number = parts.get("layerId")
        return cls(path, parts.get("layerName") or ("" if number in (None, NULL) else layer_name(str(path), number)))

    @property
    def part(self) -> TablePart:
        return TablePart(self.path, self.sheet, self.settings.get("encoding", ""))

    def rows_of(self, layer: QgsVectorLayer, features: QgsFeatureSource) -> TablePart | None:
        """Those that a filter or a selection leaves of a workbook, where a feature's id is the number of its line."""
        if self.path.suffix.lower() not in SPREADSHEET_SUFFIXES or not is_as_saved(layer):
            return None
        lines = frozenset(feature.id() for feature in features.getFeatures())
        return replace(self.part, sheet=self.sheet or layer_name(str(self.path), 0), lines=lines)

    def coordinates(self, part: TablePart, journal: Journal | None) -> Coordinates:
        names = self.settings.get("xField", ""), self.settings.get("yField", "")
        return Coordinates.of(read_table(part, partial(names_coordinates, names=names), journal=journal), names)

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        """Not valid if nothing gives one."""
        crs, beside = QgsCoordinateReferenceSystem(self.settings.get("crs", "")), self.path.with_suffix(".prj")
        if not crs.isValid() and beside.is_file():
            crs.createFromUserInput(beside.read_text("utf-8", errors="replace"))
        return crs


def is_as_saved(layer: QgsVectorLayer) -> bool:
    """Without unsaved edits, and without joined or virtual fields."""
    return not layer.isModified() and layer.fields().count() == layer.dataProvider().fields().count()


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
