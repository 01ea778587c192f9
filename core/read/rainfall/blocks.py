"""Finding the tables in a rainfall file, each with the text above it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..tables.cells import Row, Stored
from ..tables.numerals import is_ambiguous, number, split_unit
from .labels import NUMERAL, TIME_UNITS, YEARS, bare_number, duration_minutes, is_frequency, period_years, rain_units

DATA_WITHIN = 3  # rows of its header
_UNIT_WORD = re.compile(rf"(?:{'|'.join(TIME_UNITS)}|{YEARS}|%|ey)[.:]?", re.IGNORECASE)
_BOUNDS = r"\([\d.,]+ ?[-\u2011\u2013] ?[\d.,]+\)"
_NOT_DATA = re.compile(r"\+/-|±|factor", re.IGNORECASE)  # Canada's margins of error; Australia's winter factors


@dataclass
class Block:
    """A header with headings in its `columns`, and the rows of values under it.

    caption: the lines of text above it, back to the block before; `notes` are those after its header.
    strays: rows that hold values, but no label that can be read.
    """

    header: Row
    columns: list[int]
    caption: list[str]
    spaced: bool  # its cells are only words, so an empty one would shift the rest
    rows: list[Row] = field(default_factory=list)
    strays: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def headings(self) -> list[str]:
        return [self.header.cells[column] for column in self.columns]

    def values(self, row: Row) -> list[str]:
        return [cell_at(row, column) for column in self.columns]

    def count_values(self, row: Row) -> int:
        return sum(not math.isnan(number(numeral_of(cell))) for cell in self.values(row))

    def is_data(self, row: Row) -> bool:
        return _is_label(_first(row.cells[: self.columns[0]])) and self.count_values(row) > 0


def find_blocks(rows: Sequence[Row], spaced: bool) -> list[Block]:
    """`spaced` says that the rows were split at their spaces. So is a row that a spreadsheet has kept in one cell."""
    rows = [Row(row.line, list(map(_as_shown, row.cells))) for row in rows if not _holds_only_bounds(row)]
    loose = [spaced or sum(map(bool, row.cells)) == 1 for row in rows]
    joint = " " if spaced else ", "
    lines = {row.line: " ".join(joint.join(filter(None, row.cells))[:1000].split()) for row in rows}
    rows = [Row(row.line, _words(lines[row.line])) if split else row for row, split in zip(rows, loose)]
    blocks: list[Block] = []
    text: list[str] = []
    unlabelled: list[Row] = []  # after some text, such rows are statistics, unless the table then goes on
    for place, row in enumerate(rows):
        last = blocks[-1] if blocks else None
        if last and last.is_data(row):
            last.rows.append(row)
            last.notes, last.strays, text, unlabelled = last.notes + text, last.strays + unlabelled, [], []
        elif last and last.rows and _NOT_DATA.search(_first(row.cells)) and not text:
            continue
        elif (new := _opened(row, rows[place + 1 : place + 1 + DATA_WITHIN], text, loose[place])) and _ends(last, new):
            if last and not last.rows:  # it was only a title with a number in it, or the upper row of this header
                new.caption = [*blocks.pop().caption, lines[last.header.line], *text]
            blocks.append(new)
            text, unlabelled = [], []
        elif last and last.count_values(row) > len(last.columns) / 2:
            (unlabelled if text and last.rows else last.strays).append(row)
        else:
            text.append(lines[row.line])
    if blocks:
        blocks[-1].notes += text
    return blocks


def could_be_header(cells: list[str]) -> bool:
    """For choosing the separator of a text file."""
    headings = [cells[column] for column in _heading_columns(cells)]
    named = [heading for heading in headings if math.isnan(bare_number(heading))]
    return bool(len(cells) > 1 and not _is_label(_first(cells[:1])) and (named or len(headings) > 1))


def has_split_durations(rows: Sequence[Row]) -> bool:
    """A spreadsheet that opens text at its spaces makes two cells of `5 min`, which shifts the values by a column."""
    starts = (list(filter(None, row.cells))[:2] for row in rows)
    return any(len(start) == 2 and start[1].isalpha() and duration_minutes(" ".join(start)) > 0 for start in starts)


def cell_at(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def numeral_of(cell: str) -> str:
    """Without its unit, and without the bounds that NOAA's web page puts after it in brackets."""
    bounds_or_inch_mark = rf"(?<=\d)\s*({_BOUNDS}|[\"\u2033\u201d])$"
    numeral, unit = split_unit(re.sub(bounds_or_inch_mark, "", cell[:100]))
    return numeral if not unit or rain_units(unit) else cell


def _holds_only_bounds(row: Row) -> bool:
    """When NOAA's web page is pasted into a spreadsheet, each row of estimates gets such a row beneath it."""
    values = [cell for cell in row.cells[1:] if cell]
    return bool(values) and all(re.fullmatch(_BOUNDS, cell[:100]) for cell in values)


def _as_shown(cell: str) -> str:
    """A cell's format may add its unit, as in `15 min` or `100-yr`. A fourth decimal keeps 1.125 from being 1,125."""
    if not isinstance(cell, Stored) or cell.unit in ("", "%"):
        return cell
    shown = f"{cell}{'0' * is_ambiguous(cell)} {cell.unit}"
    return shown if _is_label(shown) or rain_units(cell.unit) else cell


def _opened(header: Row, following: Sequence[Row], caption: list[str], spaced: bool) -> Block | None:
    """The block that this row is the header of, if it is one."""
    if spaced:
        header = _aligned(header, following)
    columns = _heading_columns(header.cells)
    if not columns or not columns[0]:
        return None
    block = Block(header, columns, caption, spaced)
    return block if any(map(block.is_data, following)) else None


def _ends(last: Block | None, new: Block) -> bool:
    """Within a table, a row whose label is misspelt would pass for a header of bare numbers."""
    if last is None or new.headings == last.headings or (new.caption and last.rows):
        return True
    is_wider = not last.rows and (len(new.columns) > len(last.columns) or (last.spaced and not new.spaced))
    return is_wider or any(math.isnan(bare_number(heading)) for heading in new.headings)


def _heading_columns(cells: list[str]) -> list[int]:
    """Those with a duration or a return period in words; failing that, with round numbers that run in order."""
    named = [k for k, cell in enumerate(cells) if not math.isnan(duration_minutes(cell)) or _is_period(cell)]
    bare = {k: value for k, cell in enumerate(cells) if (value := bare_number(cell)) > 0}
    if len(named) >= len(bare):
        return named
    values = list(bare.values())
    is_round = 2 * sum(not value % 0.25 for value in values) >= len(values) or max(values) < 1  # or else, chances
    return sorted([*bare, *named]) if is_round and values in (sorted(values), sorted(values, reverse=True)) else []


def _aligned(header: Row, following: Sequence[Row]) -> Row:
    """Split at spaces, the corner above the labels may be several words, or none."""
    columns = _heading_columns(header.cells)
    widths = [len(row.cells) for row in following if _is_label(_first(row.cells))]
    if not columns or not widths or (widths[0] == len(header.cells) and columns[0]):
        return header
    if not columns[0] and widths[0] != len(header.cells) + 1:
        return header
    return Row(header.line, [" ".join(header.cells[: columns[0]]), *header.cells[columns[0] :]])


def _words(line: str) -> list[str]:
    """A number keeps its unit, and a unit in brackets stays with the word before it."""
    words: list[str] = []
    for word in line.rstrip(",; ").split():
        has_unit = words and re.fullmatch(NUMERAL, words[-1]) and _UNIT_WORD.fullmatch(word)
        if has_unit or (words and word.startswith("(")):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def _is_period(cell: str) -> bool:
    return not math.isnan(period_years(cell)) or is_frequency(cell)


def _is_label(cell: str) -> bool:
    return _is_period(cell) or not (math.isnan(duration_minutes(cell)) and math.isnan(bare_number(cell)))


def _first(cells: list[str]) -> str:
    return next(filter(None, cells), "")
