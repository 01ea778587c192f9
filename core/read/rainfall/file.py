"""The design rainfall in a file."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...engine.feedback import Feedback
from ...engine.journal import Journal
from ...errors import ThalwegError, first_few
from ...runoff.rainfall import Rainfall, Remark, duration_name
from ...units import Units
from ..tables.numerals import number
from ..tables.table import read_grids
from . import captions
from .axes import Axes, lists_calendar_years
from .blocks import Block, cell_at, could_be_header, find_blocks, has_split_durations, numeral_of
from .captions import Content
from .intensities import Intensities
from .labels import RainUnit, is_frequency
from .lists import heads_list, pivoted
from .values import read_values

MOST_ROWS = 5000
EXPECTED = (
    "It needs durations with their units, such as 15 min and 24 h, down the first column or along the header, and "
    "return periods in years along the other edge."
)
_NOT_RAIN = re.compile(r"\D*(dur[aé]|aep|ari|ann[ée]es|years|yrs)\D*", re.IGNORECASE)  # headings, such as #Years


@dataclass(frozen=True)
class _Found:
    name: str  # of the file, and of the sheet if it has several
    block: Block
    axes: Axes
    content: Content
    preamble: list[str]  # the text at the top of its sheet
    hint: str  # words by which it may be a confidence bound

    @property
    def has_intensities(self) -> bool:
        return any(unit.per_minutes for unit in self.units)

    @property
    def units(self) -> set[RainUnit]:
        return captions.units_of(self.block, self.preamble)

    @property
    def lines(self) -> str:
        return f"{self.block.header.line} to {self.block.rows[-1].line}"


def read_rainfall(path: str | os.PathLike[str], units: Units = Units.METRIC) -> Rainfall:
    """The depths in a table of depths or intensities by duration and return period, in text or a spreadsheet.

    It reads the files of NOAA Atlas 14, Environment Canada, Australia's Bureau of Meteorology and New Zealand's HIRDS,
    and typed tables either way round. Confidence bounds and standard errors are never used.

    units: only for a file that names no unit.
    """
    journal = Journal(Feedback())  # the run that uses the rainfall repeats what this one hears
    tables = list(_tables(path, journal))
    chosen = _chosen(tables, f"'{Path(path).name}'")
    table = read_values(chosen.block, chosen.axes, chosen.name)
    if not table.values.size:
        raise ThalwegError(
            f"{chosen.name} marks all its rainfall in lines {chosen.lines} as missing. Use another table."
        )
    unit, warnings = _unit(chosen, table.fall_with_duration, Units(units))
    used = f"the {'intensities' if unit.per_minutes else 'depths'} in lines {chosen.lines}, in {unit}"
    remarks = [Remark(used, True), *_unused_labels(chosen), *_unused_tables(tables, chosen)]
    remarks += [Remark(reading.part, reading.used, reading.advice) for reading in journal.readings]
    if (blank := np.isnan(table.values).all(axis=1)).any():
        durations = first_few(list(map(duration_name, table.minutes[blank])))
        remarks.append(Remark(f"durations without values ({durations})", False, "Check that the others are enough."))
        table = table.at(~blank)
    if unit.per_minutes:
        intensities = Intensities(table, unit)
        if coarse := list(map(duration_name, table.minutes[intensities.useless])):
            remarks.append(Remark(f"durations whose intensities have too few digits ({first_few(coarse)})", False))
        table, warnings = intensities.depths(), warnings + intensities.warnings(chosen.name)
    if gaps := [
        f"{duration_name(table.minutes[row])} for {table.years[column]:g} years"
        for row, column in np.argwhere(np.isnan(table.values))
    ]:
        warnings.append(f"{chosen.name} has gaps ({first_few(gaps)}). Those depths come from the other durations.")
    if chosen.hint:
        warnings.append(
            f"{chosen.name} may hold a confidence bound or errors, because of the words {chosen.hint!r}. Check that "
            f"lines {chosen.lines} are the rainfall estimates."
        )
    if chosen.content is Content.FUTURE:
        warnings.append(f"The rainfall in {chosen.name} is for a future climate. Check that this is what you want.")
    return Rainfall(
        table.minutes,
        table.years,
        table.values * (1 if unit.per_minutes else unit.mm),
        chosen.name,
        captions.title_of(chosen.block, chosen.preamble),
        captions.place_of(chosen.preamble),
        Path(path),
        remarks=tuple(remarks),
        warnings=tuple(warnings),
    )


def _tables(path: str | os.PathLike[str], journal: Journal) -> Iterator[_Found]:
    for grid in read_grids(path, lambda cells: could_be_header(cells) or heads_list(cells), journal=journal):
        if len(grid.rows) > MOST_ROWS:  # such as a gauge's record, which would take minutes to search
            journal.passed_over(grid.name, f"{grid.name}, which is too long for a table of design rainfall")
            continue
        rows = pivoted(grid.rows, grid.name, journal)
        blocks = find_blocks(rows, grid.separator == " ")
        if has_split_durations(rows) and not any(block.rows and Axes.of(block) for block in blocks):
            blocks = find_blocks(rows, spaced=True)
        sheet_title = grid.name.partition("', sheet ")[2]
        for block in blocks:
            if block.rows and (axes := Axes.of(block)):
                content = Content.RECORD if lists_calendar_years(block) else captions.content_of(block, sheet_title)
                hint = captions.hint_of_bound(block, Path(path).stem)
                yield _Found(grid.name, block, axes, content, blocks[0].caption, hint)


def _chosen(tables: list[_Found], name: str) -> _Found:
    """The first with estimates; today's climate goes before others, and depths before intensities."""
    if usable := [table for table in tables if table.content in (Content.ESTIMATES, Content.FUTURE)]:
        return min(usable, key=lambda table: (table.content is Content.FUTURE, bool(table.hint), table.has_intensities))
    if any(table.content is Content.UNCERTAINTY for table in tables):
        raise ThalwegError(
            f"{name} holds only confidence bounds or errors, and not the rainfall estimates. Download the estimates. "
            "To design for a bound on purpose, remove the title that calls it one."
        )
    if tables:
        raise ThalwegError(f"{name} lists rainfall by calendar year, and not by return period. {EXPECTED}")
    raise ThalwegError(f"{name} has no rainfall table that can be read. {EXPECTED}")


def _unit(table: _Found, falls: bool | None, units: Units) -> tuple[RainUnit, list[str]]:
    """And warnings of what had to be assumed. The values must bear out what the text says."""
    named, name = table.units, table.name
    if len(named) > 1 and falls is not None:  # as in "Depth (mm) and intensity (mm/h)"
        named = {unit for unit in named if bool(unit.per_minutes) == falls} or named
    if len(named) > 1:
        raise ThalwegError(f"{name} names several units: {', '.join(sorted(map(str, named)))}. Keep only the table's.")
    unit = next(iter(named), RainUnit(units.rain_mm))
    if unit.per_minutes and falls is False:
        raise ThalwegError(
            f"{name} says that its values are intensities ({unit}), but they do not fall with duration. If they are "
            f"depths, change the unit to {RainUnit(unit.mm)}."
        )
    if not unit.per_minutes and captions.speaks_of_intensity(table.block) and (falls or (falls is None and not named)):
        unit = unit._replace(per_minutes=60)
    if unit in named:
        return unit, []
    what = "intensities" if unit.per_minutes else "depths"
    advice = "If that is wrong, write the unit above the table."
    return unit, [f"{name} does not name the unit of its {what}, so they are taken to be in {unit}. {advice}"]


def _unused_labels(table: _Found) -> Iterator[Remark]:
    block, axes = table.block, table.axes
    labels = [cell_at(row, axes.label_column) for row in block.rows]
    if frequent := [label for label in block.headings + labels if is_frequency(label)]:
        yield Remark(
            f"the exceedances a year ({first_few(frequent)}), since return periods come from the chances", False
        )
    read = {k for k, label in zip(block.columns, axes.minutes if axes.durations_across else axes.years) if label > 0}
    unread = [
        f"'{heading[:40]}'" if heading else f"number {column + 1}"
        for column, heading in enumerate(block.header.cells)
        if column not in read | {axes.label_column}
        and not (is_frequency(heading) or _NOT_RAIN.fullmatch(heading))
        and number(numeral_of(cell_at(block.rows[0], column))) > 0
    ]
    if unread:
        advice = f"A column of rainfall needs a heading such as {'15 min' if axes.durations_across else '10 years'}."
        yield Remark(f"the column{'s' * (len(unread) > 1)} {first_few(unread)}", False, advice)


def _unused_tables(tables: list[_Found], chosen: _Found) -> Iterator[Remark]:
    """Other estimates of the same kind may be for another place, which the user may have meant."""
    others = defaultdict(list)
    for table in tables:
        if table is not chosen:
            is_rival = (table.content, table.has_intensities) == (chosen.content, chosen.has_intensities)
            others[table.content, is_rival].append(table.lines + f" of {table.name}" * (table.name != chosen.name))
    for (content, is_rival), places in others.items():
        advice = "Only one table is read. To use another, copy it with its title to a file of its own."
        yield Remark(f"{content.value} (lines {first_few(places)})", False, advice * is_rival)
