"""A table of the user's, joined to the classes of a map.

Which column holds the classes is settled by the map: a code, a name, or a field of the raster's attribute table may
be what the two have in common. A faulty row is refused only if a basin needs it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from ...engine.journal import Journal
from ...errors import ThalwegError, first_few
from ...read.rasters.class_maps import ClassMap, class_key, in_order
from ...read.tables.columns import ROW_NUMBER, Columns, bare_name, is_blank
from ...read.tables.numerals import number

T = TypeVar("T")

# For a column's `bare_name`.
CODE = (
    r".*([ck]lasse?|clase|code|c[oó]digo|codice|value|key|sym|unit|muid)\d*"
    r"|(lu|lc|lulc|landuse|landcover|nlcd|clc|worldcover|soil|class)(id)?\d*"
)
OTHER_NUMBERS = r"(r?cn|curven(umber|o))(?!(amc|arc)?(1|3|i|iii)?$)"  # those for dry and wet ground are never meant


class RowFault(ThalwegError):
    """What is wrong with one row, in words that follow its place in the table."""


@dataclass
class _Index(Generic[T]):
    """The rows by the classes in one column."""

    place: int
    entries: dict[str, T] = field(default_factory=dict)
    faults: dict[str, ThalwegError] = field(default_factory=dict)  # under the empty class, of a row that has none

    def __contains__(self, key: str) -> bool:
        return bool(key) and (key in self.entries or key in self.faults)


class Lookup(Generic[T]):
    def __init__(
        self,
        columns: Columns,
        what: str,
        entry: Callable[[int], T | None],
        merge: Callable[[T, T, str], T],
        keys: Mapping[int, Sequence[str]] | None = None,
    ) -> None:
        """`entry` reads the row at a place, and gives None for a heading. `merge` joins two rows of one class.

        Both may raise a `RowFault`. `what` is the word for a class. `keys` are the cells of the columns that may hold
        the classes, by place; by default `key_columns` finds them.
        """
        self.name, self._columns, self._what = columns.table.name, columns, what
        keys = keys or key_columns(columns)
        if not keys:
            raise ThalwegError(f"{self.name} has no column for the classes of the map. Add one called {what}.")
        rows: dict[int, T | RowFault] = {}
        for place in range(len(columns.table.rows)):
            try:
                if (found := entry(place)) is not None:
                    rows[place] = found
            except RowFault as fault:
                rows[place] = fault
        self.entries = [row for row in rows.values() if not isinstance(row, RowFault)]
        self._indexes = [self._index(place, cells, rows, merge) for place, cells in keys.items()]
        if rows and not any(index.entries.keys() - index.faults.keys() for index in self._indexes):
            raise next(iter(self._indexes[0].faults.values()))

    def join(self, classes: ClassMap, areas: Mapping[str, float], journal: Journal) -> dict[str, T]:
        """The entry of each of the map's classes that has one. `areas` are those of the classes in the basins."""
        present = sorted(filter(None, areas), key=in_order)
        spellings = {"": {key: key for key in present}} | {
            column: {key: class_key(texts.get(key)) for key in present}
            for column, texts in classes.attributes.items()
            if re.fullmatch(CODE, bare_name(column)) or not _are_numbers(list(texts.values()))
        }
        matches = [
            (math.fsum(areas[key] for key in present if spelt[key] in index), index, column, spelt)
            for column, spelt in spellings.items()
            for index in self._indexes
        ]
        most, index, column, spelt = max(matches, key=lambda match: match[0])
        for key in ("", *filter(None, spelt.values())):
            if key in index.faults:
                raise index.faults[key]
        found = {key: index.entries[spelt[key]] for key in present if spelt[key] in index}
        for area, other, other_column, other_spelt in matches:
            differing = [key for key in found if other.entries.get(other_spelt[key], found[key]) != found[key]]
            if area == most and differing:
                raise ThalwegError(
                    f"{self.name} can be matched with {classes.name} in two ways: {self._way(index, column)}, or "
                    f"{self._way(other, other_column)}. They disagree on {self._what} {differing[0]}. "
                    "Remove or correct the column that does not belong."
                )
        self._columns.places[self._what] = index.place
        header, advice = self._columns.table.header, "If it holds the curve numbers that you mean, remove the others."
        rivals = [place for place in self._columns.unused if re.match(OTHER_NUMBERS, bare_name(header[place]))]
        self._columns.report(journal, dict.fromkeys(rivals if self._what == "class" else (), advice))
        if column:
            journal.used(classes.name, f"its '{column}', to find each {self._what} in {self.name}")
        if index.faults:
            unused = first_few(list(index.faults))
            journal.passed_over(self.name, f"the faulty rows for {unused}, which no basin has")
        return found

    def _way(self, index: _Index[T], column: str) -> str:
        own = f"'{column}'" if column else "values"
        return f"by the column {self._columns.label(index.place)} and the map's {own}"

    def _index(
        self, place: int, cells: Sequence[str], rows: Mapping[int, T | RowFault], merge: Callable[[T, T, str], T]
    ) -> _Index[T]:
        index: _Index[T] = _Index(place)
        for row, entry in rows.items():
            key = class_key(cells[row])
            try:
                if isinstance(entry, RowFault):
                    raise RowFault(str(entry))
                if not key:
                    raise RowFault(f"it has no {self._what}.")
                index.entries[key] = merge(index.entries[key], entry, key) if key in index.entries else entry
            except RowFault as fault:
                if key not in index.faults:
                    index.faults[key] = self._columns.fault(row, str(fault))
        return index


def key_columns(columns: Columns) -> dict[int, list[str]]:
    """The cells of each column that may hold classes, the likeliest first.

    Any column of text may. Columns of numbers are easily mistaken for each other, so where some are named as codes,
    the rest are left out.
    """
    table = columns.table
    bare = {place: bare_name(name) for place, name in enumerate(table.header) if place not in columns.places.values()}
    coded = [place for place in bare if re.fullmatch(CODE, bare[place])]
    cells = {
        place: list(map(_key, table.column(place), table.numbers(place))) for place in sorted({*coded, *columns.unused})
    }
    if any(_are_numbers(cells[place]) for place in coded):
        cells = {place: texts for place, texts in cells.items() if place in coded or not _are_numbers(texts)}
    order = sorted(cells, key=lambda place: (place not in coded, bool(re.fullmatch(ROW_NUMBER, bare[place]))))
    return {place: cells[place] for place in order}


def _key(text: str, value: float) -> str:
    """Numbers lose their marks, as in `2,0` and `1 200`. Where `1.200` could be either, a class is a whole number."""
    if not math.isnan(value):
        return text if re.fullmatch(r"\w+", text) else f"{value:f}"
    if re.fullmatch(r"\d{1,3}[.,]\d{3}", text):
        return re.sub(r"[.,]", "", text)
    return "" if is_blank(text) else text


def _are_numbers(texts: Sequence[str]) -> bool:
    """Mostly."""
    filled = list(filter(None, texts))
    return 2 * sum(not math.isnan(number(text)) for text in filled) > len(filled)
