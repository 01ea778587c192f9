"""The numbers in a block, as depths."""

from __future__ import annotations

import math
import re

import numpy as np

from ...errors import ThalwegError
from ..tables.cells import Row, Stored
from ..tables.columns import is_blank
from ..tables.numerals import decimal_mark, number
from .axes import Axes
from .blocks import Block, cell_at, numeral_of
from .labels import RainUnit, is_frequency

MISSING = -99.9, -99, -999, -9999  # as agencies mark a gap


def read_values(block: Block, axes: Axes, name: str) -> np.ndarray:
    """In the file's unit, with a row for each duration and a column for each return period. A gap is NaN."""
    _check_rows(block, axes, name)
    cells = [block.values(row) for row in block.rows]
    mark = decimal_mark(numeral_of(cell) for row in cells for cell in row if not isinstance(cell, Stored))
    values = np.full((len(cells), len(block.columns)), np.nan)
    for place, row in enumerate(block.rows):
        for column, cell in enumerate(cells[place]):
            value = number(numeral_of(cell), "." if isinstance(cell, Stored) else mark)
            if is_blank(cell) or value in MISSING:
                continue
            if not value > 0:
                raise _fault(name, row, f"{cell[:40]!r} is not an amount of rain. It must be a number above 0.")
            values[place, column] = value
    return values.T if axes.durations_across else values


def falls_with_duration(values: np.ndarray, minutes: np.ndarray) -> bool | None:
    """As intensities do, and depths never. None if the table is too short to tell."""
    ordered = values[np.argsort(minutes)]
    changes = [column[-1] - column[0] for column in (one[~np.isnan(one)] for one in ordered.T) if column.size > 1]
    return bool(sum(changes) < 0) if changes else None


def depths_mm(values: np.ndarray, minutes: np.ndarray, unit: RainUnit) -> np.ndarray:
    """An intensity such as 0.007 in/h is so rounded that its depth can fall short of the one before. It gets that."""
    if not unit.per_minutes:
        return values * unit.mm
    order = np.argsort(minutes)
    scale = minutes[order, None] / unit.per_minutes * unit.mm
    depths, slack = values[order] * scale, np.vectorize(_half_last_digit, otypes=[float])(values[order]) * scale
    by_rounding = depths + slack >= np.fmax.accumulate(depths - slack)
    return np.where(by_rounding, np.fmax.accumulate(depths), depths)[np.argsort(order)]


def _half_last_digit(value: float) -> float:
    return math.nan if math.isnan(value) else 0.5 * 10.0 ** -len(np.format_float_positional(value, 6).split(".")[1])


def _check_rows(block: Block, axes: Axes, name: str) -> None:
    labels, example = (
        (axes.years, "return period, such as 10")
        if axes.durations_across
        else (axes.minutes, "duration, such as 15 min")
    )
    unread = [
        row
        for row, label in zip(block.rows, labels)
        if math.isnan(label) and not is_frequency(cell_at(row, axes.label_column))
    ]
    for row in sorted(unread + block.strays)[:1]:
        raise _fault(name, row, f"the row must start with a {example}.")
    width = max(place for place, cell in enumerate(block.header.cells) if cell) + 1
    for row in block.rows:
        if any(re.fullmatch(r"[\d.,]+", cell) for cell in row.cells[width:]):
            raise _fault(
                name,
                row,
                "there are more values than headings. If the numbers have decimal commas, separate the columns with "
                "semicolons.",
            )
        if block.spaced and len(row.cells) < width:
            raise _fault(name, row, "there are fewer values than headings. Write a dash for a value that is missing.")


def _fault(name: str, row: Row, what: str) -> ThalwegError:
    return ThalwegError(f"{name}, line {row.line} ({' | '.join(filter(None, row.cells))[:60]}): {what}")
