"""Columns of a table of segments that have no known name, but whose values suggest that they bear on the times."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from ...read.tables.columns import Columns, bare_name, is_blank, is_row_number
from ...read.tables.numerals import answer
from .tr55 import Kind

PAVING = r"paved|pavement|asphalt|concrete"
REMARKS = r"desc(ription)?|notes?|comments?|remarks?"
UNIT_OF_LENGTH = r"m|met(re|er)s?|km|ft|feet|foot|mi|miles?"


def doubtful_columns(columns: Columns, kinds: list[Kind], basins: Mapping[str, list[int]]) -> dict[int, str]:
    """Advice for each, by its place."""
    table, doubts = columns.table, {}
    order = [list(Kind).index(kind) for kind in kinds]
    for place in columns.unused:
        cells = ["" if is_blank(cell) else cell.lower() for cell in table.column(place)]
        shallow = [cell for cell, kind in zip(cells, kinds) if cell and kind is Kind.SHALLOW]
        numbers = [number for number in table.numbers(place) if not math.isnan(number)]
        are_fractions = any(number % 1 for number in numbers) and len(set(numbers)) == len(numbers)
        is_measure = are_fractions or bool(numbers and re.search(r"[(\[]", table.header[place]))  # with its unit
        is_remark = re.fullmatch(REMARKS, bare_name(table.header[place])) and len(set(cells)) == len(cells)
        if all(re.fullmatch(UNIT_OF_LENGTH, cell) for cell in cells if cell):
            doubts[place] = "It seems to give units. If it does, name it unit."
        elif not {"paved", "surface"} & set(columns.places) and any(map(_may_be_paved, shallow)):
            doubts[place] = "Shallow flow counts as unpaved. If this column says what is paved, name it paved."
        elif not (is_measure or is_remark or is_row_number(table, place)) and any(
            _splits([(cells[row], order[row]) for row in rows if cells[row]], len(rows)) for rows in basins.values()
        ):
            doubts[place] = (
                "Rows with different values in it are added up as one flow path. If it tells basins apart, name it "
                "basin_id."
            )
    return doubts


def _may_be_paved(cell: str) -> bool:
    return bool(re.search(rf"\b({PAVING})", cell) or (answer(cell) and not cell[0].isdigit()))


def _splits(rows: list[tuple[str, int]], count: int) -> bool:
    """Whether values, each with its row's kind, could name several paths. One path goes from sheet flow to channel."""
    values = {value for value, _ in rows}
    starts_anew = any(value != before and kind <= earlier for (before, earlier), (value, kind) in zip(rows, rows[1:]))
    return starts_anew or 1 < len(values) < len(rows) == count
