"""The numbers in a block."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from ...errors import ThalwegError
from ..tables.cells import Row, Stored
from ..tables.columns import is_blank
from ..tables.numerals import decimal_mark, number
from .axes import Axes
from .blocks import Block, cell_at, numeral_of
from .labels import is_frequency

MISSING = -99.9, -99, -999, -9999  # as agencies mark a gap


@dataclass(frozen=True)
class Values:
    """A row for each duration, from the shortest, and a column for each return period. A gap is NaN."""

    minutes: np.ndarray
    years: np.ndarray
    values: np.ndarray
    half_digit: np.ndarray  # at each duration, half of the last digit that is written

    def at(self, rows: np.ndarray) -> Values:
        """Without the return periods that have no value there."""
        columns = ~np.isnan(self.years) & ~np.isnan(self.values[rows]).all(axis=0)
        return Values(self.minutes[rows], self.years[columns], self.values[rows][:, columns], self.half_digit[rows])

    @property
    def fall_with_duration(self) -> bool | None:
        """As intensities do, and depths never. None if the table is too short to tell."""
        columns = (column[~np.isnan(column)] for column in self.values.T)
        changes = [column[-1] - column[0] for column in columns if column.size > 1]
        return bool(sum(changes) < 0) if changes else None


def read_values(block: Block, axes: Axes, name: str) -> Values:
    """In the file's own unit."""
    _check_rows(block, axes, name)
    cells = [block.values(row) for row in block.rows]
    mark = decimal_mark(numeral_of(cell) for row in cells for cell in row if not isinstance(cell, Stored))
    values, decimals = np.full((len(cells), len(block.columns)), np.nan), np.zeros((len(cells), len(block.columns)))
    for place, row in enumerate(block.rows):
        for column, cell in enumerate(cells[place]):
            numeral = numeral_of(cell)
            value = number(numeral, "." if isinstance(cell, Stored) else mark)
            if is_blank(cell) or value in MISSING:
                continue
            if not value >= 0:
                raise _fault(name, row, f"{cell[:40]!r} is not an amount of rain. It must be a number above 0.")
            values[place, column], decimals[place, column] = value, _decimals(numeral, value)
    if axes.durations_across:
        values, decimals = values.T, decimals.T
    order = np.argsort(axes.minutes)[: np.count_nonzero(~np.isnan(axes.minutes))]
    return Values(axes.minutes, axes.years, values, 0.5 * 10 ** -decimals.max(axis=1)).at(order)


def _decimals(numeral: str, value: float) -> int:
    written = re.search(r"[.,](\d+)$", numeral)
    return len(written[1] if written else np.format_float_positional(value).partition(".")[2])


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
        if any(number(cell) >= 0 for cell in row.cells[width:]):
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
