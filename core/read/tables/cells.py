"""Cells, rows and sheets, as the readers of each format hand them on."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import ThalwegError

MOST_COLUMNS = 2_000
MOST_CELLS = 20_000_000


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]

    def __str__(self) -> str:
        return f"line {self.line}: {' | '.join(cell[:200] for cell in self.cells[:200])[:200]}"


class Stored(str):
    """A number that its source holds as one, so that its decimal mark is in no doubt.

    `unit` is what its cell's format shows after it. A percent sign is part of the text as well.
    """

    unit: str

    def __new__(cls, value: float, unit: str = "") -> Stored:
        cell = super().__new__(cls, repr(float(value)).removesuffix(".0") + "%" * (unit == "%"))
        cell.unit = unit
        return cell

    def __getnewargs__(self) -> tuple[float, str]:  # type: ignore[override]
        return float(self.rstrip("%")), self.unit


@dataclass(frozen=True)
class Sheet:
    """The rows that hold something, of a text file or of one sheet of a workbook."""

    rows: list[Row]
    title: str = ""
    hidden: bool = False
    hidden_lines: frozenset[int] = frozenset()
    separator: str = ""  # of a text file
    formats_unknown: bool = False  # so that a cell that shows 6% reads as 0.06


def tidy(text: str) -> str:
    """Without what cannot be seen, and with each accent joined to its letter."""
    if isinstance(text, Stored):
        return text
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip(" \t\r\n\u200b\ufeff")


def tidy_row(line: int, cells: Iterable[str]) -> Row:
    return Row(line, list(map(tidy, cells)))


def too_large(name: str) -> ThalwegError:
    return ThalwegError(f"{name} is too large to be read as a table. Copy the rows and columns you need to a new file.")
