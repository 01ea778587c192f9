"""The user's own table of curve numbers.

It has a column for each soil group, or else one column of numbers and a row for each class and group.
"""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

from ...errors import ThalwegError
from ...read.rasters.class_maps import class_key
from ...read.rasters.file import PathLike
from ...read.tables.columns import NEVER_THOUSANDS, Columns, Names, bare_name, is_blank
from ...read.tables.table import Table, read_table
from ...run import Run
from ..timing.design import SHEET_NS
from .lookup import Lookup, RowFault, key_columns
from .rows import DUAL_GROUPS, GROUPS, Row, soil_group
from .soils import GROUP_COLUMN, lettered_column

# What each column may be called, as `bare_name` spells it.
_CN = r"(?:r?cn|curven(?:umber|o))(?:2|ii)?"
_SOIL = r"(?:hsg|(?:hydrologic)?(?:soil)?(?:group|type)?)"
CN_COLUMN = rf"(scs)?{_CN}(value|join)?"
_N = r"(sheet|mannings?)?n"
WIDE = {group: rf"({_CN})?{_SOIL}{bare_name(group)}({_CN})?" for group in (*GROUPS, *DUAL_GROUPS)} | {"n": _N}
LONG: Names = {"cn": CN_COLUMN, "soil group": (GROUP_COLUMN, r"soil(type|class|code)?"), "n": _N}
NAME = r"(class|cover|landcover|landuse|lulc)?(name|description|desc|label|type)|cover|landcover|landuse"
CLASS_AND_GROUP = re.compile(r"(.+?)(?:[_:;| -]+([A-D](?:/?D)?)|_([1-4]?)|(?<=\d)([A-D](?:/?D)?))")

ADVICE = (
    "It needs a column for the class of land cover, and the columns A, B, C and D. "
    "Or it may have a row for each class and soil group, with the columns class, hsg and cn."
)


def read_curve_table(path: PathLike, run: Run) -> Lookup[Row]:
    run.drafts.protect([Path(path)])
    is_wide, is_long = Columns.header_test(WIDE, GROUPS), Columns.header_test(LONG, ["cn"])
    table = read_table(path, lambda cells: is_wide(cells) or _heads_long_table(cells), journal=run.journal)
    by_row = is_long(table.header) and not any(Columns.header_test(WIDE, [group])(table.header) for group in GROUPS)
    lookup = _long(table) if by_row else _wide(table)
    if not any(row.numbers for row in lookup.entries):
        raise ThalwegError(f"{table.name} has no curve numbers below its header.")
    return lookup


def _heads_long_table(cells: list[str]) -> bool:
    """A title, or a heading merged over A to D, may say `Curve number` too."""
    numbers = [cell for cell in cells if re.fullmatch(CN_COLUMN, bare_name(cell))]
    return len(numbers) == 1 and all(cells[cells.index(numbers[0]) :][:2]) and sum(map(bool, cells)) > 1


def _wide(table: Table) -> Lookup[Row]:
    columns = Columns(table, WIDE)
    columns.require(GROUPS, ADVICE)
    cells = _Cells(columns)
    groups = {group: group for group in (*GROUPS, *DUAL_GROUPS) if group in columns.places}
    return Lookup(columns, "class", lambda place: cells.row(place, groups), _merged)


def _long(table: Table) -> Lookup[Row]:
    """The group has a column, or follows the class, as in `41_B`. Without one, a number holds on any soil."""
    columns = Columns(table, LONG)
    if "soil group" not in columns.places and (place := lettered_column(columns)) is not None:
        columns.places["soil group"] = place
    keys, soils = key_columns(columns), columns.texts("soil group")
    for place, texts in keys.items() if "soil group" not in columns.places else ():
        parts = [CLASS_AND_GROUP.fullmatch(class_key(text)) for text in texts]
        if 2 * sum(map(bool, parts)) > sum(map(bool, texts)):
            soils = ["".join(found.groups("")[1:]) if found else "" for found in parts]
            keys = {place: [found[1] if found else text for found, text in zip(parts, texts)]}
            break
    if not any(soils) and any(re.match(_CN, bare_name(table.header[place])) for place in columns.unused):
        raise ThalwegError(f"{table.name} has several columns of curve numbers, and none names a soil group. {ADVICE}")
    cells = _Cells(columns)

    def entry(place: int) -> Row | None:
        group = soil_group(class_key(soils[place]))
        if soils[place] and not group:
            raise RowFault(f"{soils[place]!r} is no soil group. The groups are A to D, or 1 to 4.")
        return cells.row(place, {group: "cn"})

    return Lookup(columns, "class", entry, _merged, keys)


class _Cells:
    def __init__(self, columns: Columns) -> None:
        table, self._columns = columns.table, columns
        self._values = {name: table.numbers(place, most=NEVER_THOUSANDS) for name, place in columns.places.items()}
        named = (place for place in columns.unused if re.fullmatch(NAME, bare_name(table.header[place])))
        self._names = next(map(table.column, named), [""] * len(table.rows))

    def row(self, place: int, columns_by_group: dict[str, str]) -> Row | None:
        """None for a heading or a footnote."""
        cells = {group: self._number(place, name) for group, name in columns_by_group.items()}
        numbers = {group: number for group, number in cells.items() if number}  # tables have 0 for none
        if wrong := [number for number in numbers.values() if not 1 <= number <= 100]:
            raise RowFault(f"a curve number of {wrong[0]:g} is impossible. They run from 1 to 100.")
        if not numbers:
            return None
        n = self._number(place, "n")
        if n is not None and (fault := SHEET_NS.fault(n)):
            raise RowFault(f"n {fault}")
        return Row("" if is_blank(self._names[place]) else self._names[place], "", numbers, n)

    def _number(self, place: int, name: str) -> float | None:
        columns = self._columns
        text = columns.table.rows[place].cells[columns.places[name]] if name in columns.places else ""
        if is_blank(text):
            return None
        if math.isnan(self._values[name][place]):
            raise RowFault(f"{columns.heading(name)[:40]} is {text[:40]!r}, which cannot be read as a number.")
        return self._values[name][place]


def _merged(earlier: Row, later: Row, key: str) -> Row:
    numbers = {**later.numbers, **earlier.numbers}
    if later.numbers.items() - numbers.items():
        raise RowFault(f"class {key} has other numbers in an earlier row. Keep one of the two.")
    if earlier.sheet_n and later.sheet_n and earlier.sheet_n != later.sheet_n:
        raise RowFault(f"class {key} has another n in an earlier row. Keep one of the two.")
    return replace(earlier, numbers=numbers, sheet_n=earlier.sheet_n or later.sheet_n)
