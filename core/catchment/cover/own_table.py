"""The user's own table of curve numbers."""

from __future__ import annotations

import math
from pathlib import Path

from ...errors import ThalwegError
from ...read.rasters.class_maps import class_key
from ...read.rasters.file import PathLike
from ...read.tables.columns import Columns, is_blank
from ...read.tables.table import read_table
from ...run import Run
from ..timing.design import SHEET_NS
from .tables import GROUPS, CurveTable, Row

# What each column may be called, in lower case and without signs or spaces. Of several, the first counts.
NAMES = {
    "class": r"class|(class|grid|lu|lc|lulc|landcover|landuse|nlcd)?(code|value|id)|nlcd(class)?|worldcover|lulc",
    "name": r"(class|cover|landcover|landuse|lulc)?(name|description|desc|label|type)|cover|landcover|landuse",
    **{group: rf"(cn|curvenumber)?(hsg|soil|group|soilgroup)?{group.lower()}" for group in GROUPS},
    "n": r"(sheet|mannings?)?n",
}


def read_curve_table(path: PathLike, run: Run) -> CurveTable:
    """A row for each class. Without a column that says it is the class, that is the first of the others."""
    run.drafts.protect([Path(path)])
    columns = Columns(read_table(Path(path), Columns.header_test(NAMES, GROUPS)), NAMES)
    columns.require(GROUPS, "It needs a row for each class of land cover, and the columns class, A, B, C and D.")
    table, keys = columns.table, [class_key(text) for text in _classes(columns)]
    by_group = list(zip(*(columns.numbers(group) for group in GROUPS)))
    rows: dict[str, Row] = {}
    for place, (key, name, numbers, n) in enumerate(zip(keys, columns.texts("name"), by_group, columns.numbers("n"))):
        if all(map(math.isnan, numbers)):  # a heading, or a footnote
            continue
        if not key:
            raise columns.fault(place, "it has no class.")
        if wrong := [number for number in numbers if number < 1 or number > 100]:
            raise columns.fault(place, f"a curve number of {wrong[0]:g} is impossible. They run from 1 to 100.")
        if not math.isnan(n) and (fault := SHEET_NS.fault(n)):
            raise columns.fault(place, f"n {fault}")
        row = Row(name, "", numbers, None if math.isnan(n) else n)
        if repr(rows.setdefault(key, row).numbers) != repr(numbers):
            raise columns.fault(place, f"class {key} has other numbers in an earlier row. Keep one of the two.")
    if not rows:
        raise ThalwegError(f"{table.name} has no curve numbers below its header.")
    return CurveTable(table.name, rows)


def _classes(columns: Columns) -> list[str]:
    others = [k for k, name in enumerate(columns.table.header) if name and k not in columns.places.values()]
    place = next(
        iter([*([columns.places["class"]] if "class" in columns.places else others), columns.places.get("name")])
    )
    if place is None:
        raise ThalwegError(f"{columns.table.name} has no column for the classes of land cover. Add one called class.")
    texts, numbers = columns.table.column(place), columns.table.numbers(place)
    return [
        "" if is_blank(text) else text if math.isnan(number) else str(number) for text, number in zip(texts, numbers)
    ]
