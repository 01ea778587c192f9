"""Putting a sheet together from the cells that hold something."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from typing import NamedTuple

from ..cells import MOST_COLUMNS, Row, Sheet, Stored, tidy, too_large
from .package import Package

LONGEST_TEXT = 32_767  # Excel's own limit


class Merge(NamedTuple):
    """Its lines count from 1 and its columns from 0. Both ends belong to it."""

    top: int
    left: int
    bottom: int
    right: int


class Layout:
    def __init__(self, package: Package) -> None:
        self.package = package
        self._rows: dict[int, list[str]] = {}
        self.hidden_lines: set[int] = set()
        self.merges: list[Merge] = []

    def put(self, line: int, column: int, cell: str) -> None:
        self.package.count_cells(1 + len(cell) // 100)
        if cell := cell if isinstance(cell, Stored) else tidy(cell[:LONGEST_TEXT]):
            if not 0 <= column < MOST_COLUMNS:
                raise too_large(self.package.name)
            cells = self._rows.setdefault(line, [])
            self.package.count_cells(max(column - len(cells), 0))
            cells += [""] * (column + 1 - len(cells))
            cells[column] = cell

    def sheet(self, title: str, hidden: bool) -> Sheet:
        lines = sorted(self._rows)
        for merge in self.merges:
            self._fill(merge, lines[bisect_left(lines, merge.top) : bisect_right(lines, merge.bottom)])
        rows = [Row(line, self._rows[line]) for line in lines]
        return Sheet(rows, tidy(title), hidden, frozenset(self.hidden_lines))

    def _fill(self, merge: Merge, lines: list[int]) -> None:
        """A merged cell belongs to each row beside it that holds something of its own.

        A number belongs to each column too. Text across columns is a title or a remark, and stays in the first.
        """
        self.package.count_cells(len(lines))
        if cell := next(iter(self._rows.get(merge.top, [])[merge.left : merge.left + 1]), ""):
            right = min(merge.right, MOST_COLUMNS - 1) if isinstance(cell, Stored) else merge.left
            for line in lines:
                for column in range(merge.left, right + 1):
                    self.put(line, column, cell)


def stored(value: float, unit: str = "") -> Stored:
    """To the 15 digits that a spreadsheet shows, so that 0.07 is 7% and not 7.000000000000001%."""
    return Stored(float(f"{value:.15g}"), unit)
