"""Tables as people type them and spreadsheets save them.

GDAL reads the spreadsheets. Text is read here, because GDAL and QGIS need the header on the first line, and to be
told the encoding.
"""

from __future__ import annotations

import codecs
import csv
import io
import locale
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal

from ...errors import ThalwegError
from ...gdal_errors import gdal_errors
from ...gdal_options import configured
from .numerals import decimal_mark, number

# GDAL takes these as open options only from 3.8 on.
WITHOUT_HEADERS = {f"OGR_{driver}_HEADERS": "DISABLE" for driver in ("XLSX", "XLS", "ODS")}
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".dat")
SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
SEPARATORS = "\t;|, "  # of two that fit as well, the first
HEADER_WITHIN = 50  # rows

IsHeader = Callable[[list[str]], bool]


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]

    def __str__(self) -> str:
        return f"line {self.line}: {' | '.join(self.cells)[:200]}"


@dataclass(frozen=True)
class Table:
    """Every row has a cell for each name of the header, and something in one of them."""

    name: str
    header: list[str]
    rows: list[Row]

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.rows]

    def numbers(self, index: int) -> list[float]:
        """NaN where there is none. What `1,234` means is settled by the rest of the column, or else of the table."""
        mark = decimal_mark(self.column(index)) or self._mark
        return [number(cell, mark) for cell in self.column(index)]

    @cached_property
    def _mark(self) -> str:
        return decimal_mark(cell for row in self.rows for cell in row.cells)


def read_table(path: str | Path, is_header: IsHeader | None = None, *, sheet: str = "", encoding: str = "") -> Table:
    """The first of `read_tables`."""
    return read_tables(path, is_header, sheet=sheet, encoding=encoding)[0]


def read_tables(
    path: str | Path, is_header: IsHeader | None = None, *, sheet: str = "", encoding: str = ""
) -> list[Table]:
    """That of a text file, or those of a spreadsheet's sheets, or of its one `sheet`.

    Whatever stands above the header is left out. That is the first row that `is_header`; failing that, the first
    that is as full as most. Sheets without such a row are left out too, unless that is all of them.
    """
    path, name = Path(path), f"'{Path(path).name}'"
    if path.suffix.lower() in SPREADSHEET_SUFFIXES:
        sheets = {title: rows for title, rows in _sheets(path, name) if rows and sheet in ("", title)}
        grids = [(f"{name}, sheet {title}" if len(sheets) > 1 else name, rows) for title, rows in sheets.items()]
    else:
        grids = [(name, rows)] if (rows := _split(_decoded(path, name, encoding), name, is_header)) else []
    if not grids:
        raise ThalwegError(f"{name} is empty. Save or export it again.")
    headed = [(name, rows, top) for name, rows in grids if (top := _find_header(rows, is_header)) is not None]
    return [_table(*one) for one in headed or [(name, rows, _first_full_row(rows)) for name, rows in grids[:1]]]


def _table(name: str, rows: list[Row], top: int) -> Table:
    header = rows[top].cells
    for row in rows[top + 1 :]:
        if any(row.cells[len(header) :]):
            raise ThalwegError(
                f"{name} has more values than column names in {row}. If its numbers have decimal commas or its text "
                "has commas, put those values in quotes, or separate the columns with semicolons."
            )
    body = [Row(line, (cells + [""] * len(header))[: len(header)]) for line, cells in rows[top + 1 :]]
    return Table(name, header, body)


def _find_header(rows: list[Row], is_header: IsHeader | None) -> int | None:
    return next((place for place, row in enumerate(rows[:HEADER_WITHIN]) if is_header and is_header(row.cells)), None)


def _first_full_row(rows: list[Row]) -> int:
    filled = [sum(map(bool, row.cells)) for row in rows]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    return next(place for place, count in enumerate(filled) if count >= usual)


def _row(line: int, cells: list[str]) -> Row:
    """Without what cannot be seen, and with each accent joined to its letter."""
    cells = [unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip(" \t\r\n\u200b\ufeff") for cell in cells]
    return Row(line, cells)


# Text


def _decoded(path: Path, name: str, encoding: str) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ThalwegError(f"{name} cannot be read: {error.strerror}. Check the path, or close the file.") from error
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ThalwegError(f"{name} is a spreadsheet, not text. Give it its true extension, or save it as CSV.")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    for attempt in (encoding, "utf-8", locale.getpreferredencoding(False), "cp1252"):
        with suppress(UnicodeError, LookupError):
            return data.decode(attempt)
    return data.decode("latin-1")


def _split(text: str, name: str, is_header: IsHeader | None) -> list[Row]:
    """By the separator under which there is a header, and most rows have the same several cells."""
    text = re.sub(r"\r+\n|\r", "\n", text).strip("\ufeff\x1a").replace("\0", "")
    text, separators = re.sub(r"(?m)^```.*", "", text), SEPARATORS  # as copied from a web page
    if told := re.match(r'"?sep=(.)"?\n', text):  # Excel's
        text, separators = text[told.end() - 1 :], told[1]

    def fit(separator: str) -> tuple[bool, bool, int]:
        rows = grids[separator]
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        return (
            _find_header(rows, is_header) is not None,
            bool(widths) and separator != " ",
            max(widths.values(), default=0),
        )

    grids = {separator: _rows(text, separator, name) for separator in separators}
    separator = max(separators, key=fit)
    rows = grids[separator]
    if rows and text.count('"') % 2 and "\n" in rows[-1].cells[-1]:  # which has taken in all the rows below it
        raise ThalwegError(f"{name} opens a quotation in line {rows[-1].line} and does not close it. Remove the quote.")
    return rows


def _rows(text: str, separator: str, name: str) -> list[Row]:
    reader, rows, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), [], 1
    try:
        for cells in reader:
            rows.append(_row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ThalwegError(f"{name} cannot be read as a table from line {line} on: {error}. Save it as CSV.") from error
    return [row for row in rows if any(row.cells)]


# Spreadsheets


def _sheets(path: Path, name: str) -> list[tuple[str, list[Row]]]:
    sheets = []
    with configured(**WITHOUT_HEADERS), gdal_errors(f"{name} cannot be read as a spreadsheet", "It may be damaged."):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        for layer in map(dataset.GetLayer, range(dataset.GetLayerCount())):
            rows = [_row(row.GetFID(), [row.GetFieldAsString(k) for k in range(row.GetFieldCount())]) for row in layer]
            sheets.append((layer.GetName(), [row for row in rows if any(row.cells)]))
    return sheets
