"""The columns of a table, found by what people call them, with errors that name the row."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Union

import numpy as np

from ...engine.journal import Journal
from ...errors import ThalwegError, first_few
from .numerals import is_ambiguous, number, split_unit
from .table import IsHeader, Table

BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "null", "none", "na", "n/a", "#n/a", "nan")
UNIT = (
    r"-|%|‰|°|in|mm|mins?|minutes|h|hrs?|hours|ha|hectares|ac|acres|feet|met(re|er)s"
    r"|(sq\.? ?)?(k?m|ft|mi)([2²]|/(k?m|ft|mi|s))?"
)
PERCENT = r"%|percent|pct"
ROW_NUMBER = r"|[fo]?id|objectid\d*|ogcfid|row(id|no|number)?|index|no|nr|num(ber)?|unnamed0"
BASIN_NAMES = (
    r"(sub)?(basin|catchment|watershed|shed)(id|no|number|name)?",
    r"(subarea|sub|(teil)?einzugsgebiet|(sub)?cuenca|(sous)?bassin|(sub)?bacia)(id|no|name)?",
    r"(drainagearea|da)(id|no|name)",
)
LONGEST_NAME = 200
NEVER_THOUSANDS = 1000  # as the `most` of a slope, a coefficient or a curve number

# A pattern for the `bare_name` of each column that is sought, or several with the best first.
Names = Mapping[str, Union[str, tuple[str, ...]]]


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS


def bare_name(heading: str) -> str:
    """In lower case, without a unit in brackets, signs or spaces."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", unicodedata.normalize("NFKC", heading[:LONGEST_NAME]).lower())


def is_row_number(table: Table, place: int) -> bool:
    """Whether a column only counts the rows, as those do that a GIS or a data frame adds to an export."""
    if not re.fullmatch(ROW_NUMBER, bare_name(table.header[place])):
        return False
    numbers = table.numbers(place)
    return any(numbers == list(range(first, first + len(numbers))) for first in (0, 1))


def whole_if_all_are(ids: list[str]) -> np.ndarray:
    """As a field, with None for a blank. A gauge's 01234500 stays text."""
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,8}", text) for text in ids):
        return np.array(list(map(int, ids)), np.int32)
    return np.array([str(text) or None for text in ids], object)


def without_margins(table: Table, journal: Journal | None = None) -> Table:
    """A row of units below the header becomes part of it, and rows of totals are left out."""
    header, rows = table.header, table.rows
    if rows:
        units = ["" if cell == name else cell.strip("()[] ") for name, cell in zip(header, rows[0].cells)]
        if all(is_blank(unit) or re.fullmatch(UNIT, unit.lower()) for unit in units):
            header, rows = (
                [f"{name} ({unit})" if not is_blank(unit) else name for name, unit in zip(header, units)],
                rows[1:],
            )
    totals = {
        row.line
        for row in rows
        if re.fullmatch(r"(sub|grand)?totals?|sum|summe|gesamt", bare_name(next(filter(None, row.cells), "")))
    }
    if totals and journal:
        journal.passed_over(table.name, f"the totals in line {first_few(list(map(str, sorted(totals))))}")
    return replace(table, header=header, rows=[row for row in rows if row.line not in totals])


class Columns:
    def __init__(self, table: Table, names: Names, rows_are: str = "line") -> None:
        self.table, self.rows_are = table, rows_are
        self.places: dict[str, int] = {}
        self._rivals: dict[int, str] = {}
        bare = list(map(bare_name, table.header))
        for name, ranks in _fitting(bare, names).items():
            if len(ranks) > 1:
                ranks = {place: rank for place, rank in ranks.items() if not is_row_number(table, place)} or ranks
            best = [place for place, rank in ranks.items() if rank == min(ranks.values())]
            self.places[name] = taken = min(best, key=lambda place: bare[place] != bare_name(name))
            for place in best:
                if table.column(place) == table.column(taken):
                    continue
                if bare[place] == bare[taken]:
                    raise ThalwegError(f"{table.name} has more than one column for {name}. Keep one of them.")
                self._rivals[place] = name

    @staticmethod
    def header_test(names: Names, needed: Iterable[str]) -> IsHeader:
        sought = {name: names[name] for name in needed}
        return lambda cells: len(_fitting(list(map(bare_name, cells)), sought)) == len(sought)

    def require(self, needed: Iterable[str], advice: str) -> None:
        if missing := [name for name in needed if name not in self.places]:
            found = ", ".join(self.table.header)[:300]
            raise ThalwegError(f"{self.table.name} has no column {missing[0]}; it has: {found}. {advice}")

    @property
    def unused(self) -> list[int]:
        """The places of the columns that hold something and were not sought."""
        others = (place for place in range(len(self.table.header)) if place not in self.places.values())
        return [place for place in others if not all(map(is_blank, self.table.column(place)))]

    def report(self, journal: Journal, doubts: Mapping[int, str] | None = None) -> None:
        """Say which columns are used. `doubts` has advice on unused ones that could have changed the answer."""
        used = [
            self.label(place) + f" as {name}" * (bare_name(self.heading(name)) != bare_name(name))
            for name, place in sorted(self.places.items(), key=lambda item: item[1])
        ]
        journal.used(self.table.name, f"the column{'s' * (len(used) > 1)} {', '.join(used)}")
        self.warn_of_rivals(journal)
        doubts, unused = doubts or {}, [place for place in self.unused if place not in self._rivals]
        for place in filter(doubts.__contains__, unused):
            journal.passed_over(self.table.name, f"the column {self.label(place)}", doubts[place])
        if rest := [self.label(place) for place in unused if place not in doubts]:
            journal.passed_over(self.table.name, f"the column{'s' * (len(rest) > 1)} {first_few(rest)}")

    def warn_of_rivals(self, journal: Journal) -> None:
        """Of the columns that fit a name as well as the one that is taken, and hold other values."""
        for place in self.unused:
            if (name := self._rivals.get(place, "")) in self.places:
                taken = self.label(self.places[name])
                advice = f"It could hold {name} too, but {taken} is taken. If that is wrong, remove one of the two."
                journal.passed_over(self.table.name, f"the column {self.label(place)}", advice)

    def label(self, place: int) -> str:
        heading = " ".join(self.table.header[place][:LONGEST_NAME].split())
        return f"'{heading}'" if heading else f"number {place + 1}"

    def heading(self, name: str) -> str:
        return self.table.header[self.places[name]] if name in self.places else ""

    def texts(self, name: str) -> list[str]:
        """Empty where a cell is blank, or the column is not there."""
        cells = self.table.column(self.places[name]) if name in self.places else [""] * len(self.table.rows)
        return ["" if is_blank(cell) else cell for cell in cells]

    def ids(self, name: str) -> list[str]:
        """`texts`, where a spreadsheet's 1.0 is 1."""
        return [re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", text) for text in self.texts(name)]

    def units(self, name: str) -> list[str]:
        """What each cell shows after its number."""
        return self.table.units(self.places[name]) if name in self.places else [""] * len(self.table.rows)

    def numbers(self, name: str, unit: str = "", most: float = math.inf) -> list[float]:
        """NaN where `texts` is empty. `unit` is a pattern for what may follow a number, in lower case.

        `most` is as in `Table.numbers`.
        """
        texts = self.texts(name)
        if name not in self.places:
            return [math.nan] * len(texts)
        numbers = self.table.numbers(self.places[name], with_units=True, most=most)
        for place, (text, value) in enumerate(zip(texts, numbers)):
            numeral, own_unit = split_unit(text)
            said = f"{self.heading(name)[:LONGEST_NAME]} is {text[:LONGEST_NAME]!r}"
            if math.isnan(value) and is_ambiguous(numeral):
                low, high = sorted(number(numeral, mark) for mark in ".,")
                advice = "Write it without a thousands separator, or with one more decimal."
                raise self.fault(place, f"{said}, which could mean {low:g} or {high:.0f}. {advice}")
            if text and (math.isnan(value) or (own_unit and not re.fullmatch(unit, own_unit.lower()))):
                raise self.fault(place, f"{said}, which cannot be read as a number.")
        return numbers

    def fractions(self, name: str, unit: str = "") -> list[float]:
        """`numbers`, divided by 100 where the heading or the cell says percent; once, if both do."""
        numbers = self.numbers(name, f"{PERCENT}|{unit}", NEVER_THOUSANDS)
        all_percent = re.search(PERCENT, self.heading(name).lower())
        if all_percent and self.table.formats_unknown and not any(abs(value) >= 1 for value in numbers):
            raise ThalwegError(
                f"{self.table.name} is in an old format, which does not tell whether 0.06 under "
                f"{self.heading(name)!r} shows as 6% or means 0.06%. Save it as .xlsx."
            )
        units = self.units(name)
        return [n / 100 if all_percent or re.fullmatch(PERCENT, u.lower()) else n for n, u in zip(numbers, units)]

    def where(self, place: int) -> str:
        row = self.table.rows[place]
        return f"{self.table.name}, {self.rows_are} {row.line} ({' | '.join(filter(None, row.cells))[:60]})"

    def fault(self, place: int, what: str) -> ThalwegError:
        return ThalwegError(f"{self.where(place)}: {what}")


def _fitting(bare: list[str], names: Names) -> dict[str, dict[int, int]]:
    """For each name that some column fits: the places of those columns, and which of its patterns each fits."""
    found: dict[str, dict[int, int]] = {}
    for name, patterns in names.items():
        for rank, pattern in enumerate([patterns] if isinstance(patterns, str) else patterns):
            for place, heading in enumerate(bare):
                if re.fullmatch(pattern, heading):
                    found.setdefault(name, {}).setdefault(place, rank)
    return found
