"""The columns of a table, found by what people call them, with errors that name the row."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping

from ...errors import ThalwegError
from .table import IsHeader, Table

BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "null", "none", "na", "n/a", "#n/a", "nan")
UNIT = r"-|%|‰|°|in|mm|min|h|(k?m|ft|mi)([2²]|/(k?m|ft|mi|s))?"


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS


def bare_name(heading: str) -> str:
    """In lower case, without a unit in brackets, signs or spaces."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", unicodedata.normalize("NFKC", heading).lower())


def without_margins(table: Table) -> Table:
    """A row of units below the header becomes part of it, and rows of totals are left out."""
    header, rows = table.header, table.rows
    if rows and all(is_blank(cell) or re.fullmatch(UNIT, cell.strip("()[] ").lower()) for cell in rows[0].cells):
        units = [cell.strip("()[] ") for cell in rows[0].cells]
        header, rows = [name if is_blank(unit) else f"{name} ({unit})" for name, unit in zip(header, units)], rows[1:]
    kept = [
        row for row in rows if not re.fullmatch(r"(sub|grand)?totals?|sum", bare_name(next(filter(None, row.cells))))
    ]
    return Table(table.name, header, kept)


class Columns:
    """`names` gives a pattern for the `bare_name` of each column that is sought."""

    def __init__(self, table: Table, names: Mapping[str, str], rows_are: str = "line") -> None:
        self.table, self.rows_are, self.places = table, rows_are, _find(table.header, names)
        for name, place in self.places.items():
            twins = [
                k for k, heading in enumerate(table.header) if bare_name(heading) == bare_name(table.header[place])
            ]
            if any(table.column(twin) != table.column(place) for twin in twins):
                raise ThalwegError(f"{table.name} has more than one column for {name}. Keep one of them.")

    @staticmethod
    def header_test(names: Mapping[str, str], needed: Iterable[str]) -> IsHeader:
        return lambda cells: set(needed) <= set(_find(cells, names))

    def require(self, needed: Iterable[str], advice: str) -> None:
        if missing := [name for name in needed if name not in self.places]:
            found = ", ".join(self.table.header)[:300]
            raise ThalwegError(f"{self.table.name} has no column {missing[0]}; it has: {found}. {advice}")

    def heading(self, name: str) -> str:
        return self.table.header[self.places[name]] if name in self.places else ""

    def texts(self, name: str) -> list[str]:
        """Empty where a cell is blank, or the column is not there."""
        cells = self.table.column(self.places[name]) if name in self.places else [""] * len(self.table.rows)
        return ["" if is_blank(cell) else cell for cell in cells]

    def numbers(self, name: str) -> list[float]:
        """NaN where `texts` is empty."""
        texts = self.texts(name)
        numbers = self.table.numbers(self.places[name]) if name in self.places else [math.nan] * len(texts)
        for place, (text, number) in enumerate(zip(texts, numbers)):
            if text and not math.isfinite(number):
                raise self.fault(place, f"{self.heading(name)} is {text!r}, which cannot be read as a number.")
        return numbers

    def where(self, place: int) -> str:
        row = self.table.rows[place]
        return f"{self.table.name}, {self.rows_are} {row.line} ({' | '.join(filter(None, row.cells))[:60]})"

    def fault(self, place: int, what: str) -> ThalwegError:
        return ThalwegError(f"{self.where(place)}: {what}")


def _find(header: list[str], names: Mapping[str, str]) -> dict[str, int]:
    """A column of just the name that is sought comes before one that only fits its pattern."""
    bare, places = [bare_name(heading) for heading in header], {}
    for name, pattern in names.items():
        if fitting := [place for place, heading in enumerate(bare) if re.fullmatch(pattern, heading)]:
            places[name] = min(fitting, key=lambda place: bare[place] != bare_name(name))
    return places
