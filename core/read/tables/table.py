"""A table with a header, from a text file or a workbook."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ...engine.journal import Journal, Reading
from ...errors import ThalwegError, first_few
from . import delimited, workbooks
from .cells import MOST_CELLS, MOST_COLUMNS, Row, Sheet, Stored, tidy, too_large
from .numerals import decimal_mark, is_ambiguous, number, split_unit

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".dat")
SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
HEADER_WITHIN = 50  # rows
LONGEST_HEADING = 500
LARGEST_FILE = 1 << 28
MOST_PADDING = 1_000_000  # blank cells

IsHeader = Callable[[list[str]], bool]


@dataclass(frozen=True)
class TablePart:
    """A file's path, with what a layer says of it. It serves wherever a table's path does."""

    path: Path
    sheet: str = ""
    encoding: str = ""
    lines: frozenset[int] | None = None  # those that a filter or a selection leaves

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> TablePart:
        return path if isinstance(path, TablePart) else cls(Path(path))

    @property
    def name(self) -> str:
        return f"'{self.path.name}'"

    def __fspath__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class Table:
    """Every row has a cell for each name of the header, and something in one of them."""

    name: str
    header: list[str]
    rows: list[Row]
    separator: str = ""  # of a text file
    formats_unknown: bool = False  # as in `Sheet`

    @classmethod
    def of_values(cls, name: str, header: Iterable[str], rows: Iterable[tuple[int, Iterable[object]]]) -> Table:
        """From the fields of a layer, and each feature's number and values. None is a blank."""
        return cls(name, list(map(tidy, header)), [Row(line, list(map(_as_cell, values))) for line, values in rows])

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.rows]

    def units(self, index: int) -> list[str]:
        """What each cell shows after its number, such as % or ft."""
        return [cell.unit if isinstance(cell, Stored) else split_unit(cell)[1] for cell in self.column(index)]

    def numbers(self, index: int, *, with_units: bool = False, most: float = math.inf) -> list[float]:
        """NaN where there is none, or where nothing settles what `1,234` means.

        A number that is followed by a unit counts only `with_units`: the caller must then look at `units`.
        Where no cell shows the decimal mark, `1,234` is a fraction if the column's values must be under `most`.
        """
        shown = decimal_mark(self._typed(index)) or self._mark
        mark = shown or self._usual_mark(index)

        def value(cell: str) -> float:
            numeral = split_unit(cell)[0] if with_units else cell
            if isinstance(cell, Stored):
                return number(numeral, ".")
            if shown or not is_ambiguous(numeral):
                return number(numeral, mark)
            fraction = number(numeral)
            return fraction if abs(fraction) * 1000 >= most else number(numeral, mark) if mark else math.nan

        return list(map(value, self.column(index)))

    def _typed(self, index: int) -> list[str]:
        return [split_unit(cell)[0] for cell in self.column(index) if not isinstance(cell, Stored)]

    def _usual_mark(self, index: int) -> str:
        """The decimal mark that goes without saying, if there is one."""
        if self.separator == ",":
            return "."
        # Semicolons go with decimal commas, and 1.400 beside 900 is as likely to be grouped as to be a fraction.
        beside_whole = any(isinstance(cell, Stored) or cell.isdecimal() for cell in self.column(index))
        return (
            ""
            if self.separator == ";" or beside_whole or any("," in numeral for numeral in self._typed(index))
            else "."
        )

    @cached_property
    def _mark(self) -> str:
        cells = (cell for row in self.rows for cell in row.cells if not isinstance(cell, Stored))
        return decimal_mark(split_unit(cell)[0] for cell in cells if "." in cell or "," in cell)


def _as_cell(value: object) -> str:
    return "" if value is None else Stored(value) if isinstance(value, float) else tidy(str(value))


def read_table(
    path: str | os.PathLike[str], is_header: IsHeader | None = None, *, journal: Journal | None = None
) -> Table:
    """That of a text file, or of the first visible sheet of a workbook that has a header.

    The header is the first row that `is_header`; failing that, the first that is as full as most. Whatever stands
    above it is left out. The `journal` is told what was used and what was not.
    """
    part, readings = TablePart.of(path), list[Reading]()
    name, sheets = part.name, _sheets(part, lambda rows: _find_header(rows, is_header) is not None, readings)
    sheet = _chosen(sheets, part.sheet, name, is_header, readings)
    table = _table(f"{name}, sheet {sheet.title}" if len(sheets) > 1 else name, sheet, is_header)
    if part.lines is not None:
        table = replace(table, rows=[row for row in table.rows if row.line in part.lines])
    if journal:
        for reading in readings:
            journal.record(reading)
        if hidden := [str(row.line) for row in table.rows if row.line in sheet.hidden_lines]:
            journal.warn(
                f"{table.name} has rows that are hidden or filtered out, and they are used like the others "
                f"(line {first_few(hidden)}). Delete them if they are not to count."
            )
    return table


def read_grids(
    path: str | os.PathLike[str], is_header: IsHeader | None = None, *, journal: Journal | None = None
) -> list[Table]:
    """For a file that may hold several tables: all the rows of a text file, or of each visible sheet.

    Their headers are blank. `is_header` only helps to choose the separator.
    """
    part, readings = TablePart.of(path), list[Reading]()
    sheets = _sheets(
        part, lambda rows: any(is_header and is_header(_as_names(row.cells[:MOST_COLUMNS])) for row in rows), readings
    )
    visible = [sheet for sheet in sheets if not sheet.hidden] or sheets
    if len(visible) < len(sheets):
        readings.append(Reading(part.name, _listed([sheet for sheet in sheets if sheet.hidden]), used=False))
    if journal:
        for reading in readings:
            journal.record(reading)
    names = [f"{part.name}, sheet {sheet.title}" if len(sheets) > 1 else part.name for sheet in visible]
    grids = [[Row(line, _as_names(cells)) for line, cells in sheet.rows] for sheet in visible]
    return [_padded(name, [""] * _width(rows), rows, sheet) for name, rows, sheet in zip(names, grids, visible)]


def _sheets(part: TablePart, has_header: Callable[[list[Row]], bool], readings: list[Reading]) -> list[Sheet]:
    """Those that hold something."""
    name = part.name
    try:
        with part.path.open("rb") as file:
            if os.fstat(file.fileno()).st_size > LARGEST_FILE:
                raise too_large(name)
            data = file.read()
    except OSError as error:
        raise ThalwegError(f"{name} cannot be read: {error.strerror}. Check the path, or close the file.") from error
    if workbooks.is_workbook(data):
        sheets = workbooks.read_sheets(data, part.path, name)
    else:
        text, guessed = delimited.decoded(data, part.encoding)
        if guessed:
            readings.append(Reading(name, f"its text in the encoding {guessed}, since it is not UTF-8", used=True))
        sheets = [delimited.split(text, name, has_header)]
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise ThalwegError(f"{name} is empty. Save or export it again.")
    return sheets


def _chosen(sheets: list[Sheet], title: str, name: str, is_header: IsHeader | None, readings: list[Reading]) -> Sheet:
    """The sheet of this title, if one is asked for; else the first that fits, visible ones before hidden ones."""
    if not sheets[0].title:
        return sheets[0]
    if title and not (sheets := [sheet for sheet in sheets if sheet.title == tidy(title)]):
        raise ThalwegError(f"{name} has no sheet '{title}' that holds anything. Choose another sheet.")

    def fits(sheet: Sheet) -> bool:
        return is_header is None or _find_header(sheet.rows, is_header) is not None

    first, *others = sorted(sheets, key=lambda sheet: (not fits(sheet), sheet.hidden))
    if first.hidden and not title and fits(first) and not all(sheet.hidden for sheet in others):
        advice = f"They lack the needed columns, so the hidden sheet '{first.title}' is used. Check that it is meant."
        readings.append(Reading(name, "the visible sheets", False, advice))
    readings.append(Reading(name, _listed([first]), used=True))
    rivals = [sheet for sheet in others if fits(sheet) and sheet.hidden == first.hidden]
    if rivals:
        advice = f"Only one sheet is read, and that is '{first.title}'. To use another, move it to the front."
        readings.append(Reading(name, f"{_listed(rivals)}, with a table that fits too", False, advice))
    if rest := [sheet for sheet in others if not fits(sheet) or sheet.hidden != first.hidden]:
        readings.append(Reading(name, _listed(rest), used=False))
    return first


def _listed(sheets: list[Sheet]) -> str:
    titles = [f"'{sheet.title}'" + " (hidden)" * sheet.hidden for sheet in sheets]
    return f"the sheet{'s' * (len(sheets) > 1)} {first_few(titles)}"


def _table(name: str, sheet: Sheet, is_header: IsHeader | None) -> Table:
    rows, top = sheet.rows, _find_header(sheet.rows, is_header)
    top = _first_full_row(rows) if top is None else top
    if (
        rows[top + 1 :]
        and _continues_header(rows[top], rows[top + 1])
        and _find_header([rows[top + 1]], is_header) == 0
    ):
        top += 1
    header, body = _as_names(rows[top].cells), rows[top + 1 :]
    if not sheet.separator:  # in a workbook, a remark beside the table shifts no value
        header = header + [""] * (_width(rows[top:]) - len(header))
    for row in body:
        if any(row.cells[len(header) :]):
            raise ThalwegError(
                f"{name} has more values than column names in {row}. If its numbers or its text have commas in them, "
                "put those values in quotes, or separate the columns with semicolons."
            )
    return _padded(name, header, body, sheet)


def _padded(name: str, header: list[str], body: list[Row], sheet: Sheet) -> Table:
    """A few long rows among many short ones must not make a small file take much memory."""
    given = len(header) + sum(len(row.cells) for row in body)
    if len(header) > MOST_COLUMNS or len(header) * len(body) > min(MOST_PADDING + 10 * given, MOST_CELLS):
        raise too_large(name)
    rows = [Row(line, (cells + [""] * len(header))[: len(header)]) for line, cells in body]
    return Table(name, header, rows, sheet.separator, sheet.formats_unknown)


def _as_names(cells: list[str]) -> list[str]:
    """Cut short, since a reader's patterns may take time that grows with the square of a name's length."""
    return [cell if len(cell) <= LONGEST_HEADING else cell[:LONGEST_HEADING] for cell in cells]


def _width(rows: list[Row]) -> int:
    return max(len(row.cells) for row in rows)


def _continues_header(upper: Row, lower: Row) -> bool:
    """In a header of two rows, some names are merged over both."""
    return any(above == below and any(map(str.isalpha, above)) for above, below in zip(upper.cells, lower.cells))


def _find_header(rows: list[Row], is_header: IsHeader | None) -> int | None:
    fitting = (
        k for k, row in enumerate(rows[:HEADER_WITHIN]) if is_header and is_header(_as_names(row.cells[:MOST_COLUMNS]))
    )
    return next(fitting, None)


def _first_full_row(rows: list[Row]) -> int:
    filled = [sum(map(bool, row.cells)) for row in rows]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    return next(place for place, count in enumerate(filled) if count >= usual)
