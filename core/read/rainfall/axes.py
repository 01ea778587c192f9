"""Which way round a block is, and the durations and return periods along its two edges."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .blocks import Block, cell_at
from .labels import bare_number, duration_minutes, from_chance, period_years, time_unit_minutes

CALENDAR_YEARS = 1800, 2200
_CHANCE = re.compile(r"aep|exceedance|probabilit|chance|(?<!\d)(?<!\d )%", re.IGNORECASE)
_PERIOD = re.compile(r"\b(ari|aep|rp|t|tr|yrs?|years?|ans)\b|return|recurrence|retour|probabilit", re.IGNORECASE)
_DURATION = re.compile(r"dur[aé]|dauer|time|\b(min|minutes|hours|hrs?)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Axes:
    """NaN where a label cannot be read as its kind."""

    minutes: np.ndarray
    years: np.ndarray
    durations_across: bool
    label_column: int

    @classmethod
    def of(cls, block: Block) -> Axes | None:
        """None if nothing tells the durations from the return periods, or gives their unit."""
        columns = [k for k in range(block.columns[0]) if any(cell_at(row, k) for row in block.rows)]
        above = " ".join(block.caption[-1:] + block.notes[:1])
        corner = " ".join(block.header.cells[: block.columns[0]])
        across = _durations_are_across(block, corner, [cell_at(row, columns[0]) for row in block.rows])
        if across:  # HIRDS has each period twice, and its chances are rounded
            columns.sort(key=lambda k: bool(_CHANCE.search(block.header.cells[k])))
        labels, own = [cell_at(row, columns[0]) for row in block.rows], block.header.cells[columns[0]]
        if across:
            minutes, years = _minutes(block.headings, above, corner), _years(labels, own)
        else:
            if len(columns) > 1:  # the unit may have a column of its own
                joined = (f"{label} {cell_at(row, columns[1])}" for label, row in zip(labels, block.rows))
                labels = [both if duration_minutes(both) > 0 else label for label, both in zip(labels, joined)]
            minutes, years = _minutes(labels, own), _years(block.headings, f"{corner} {above}")
        return None if np.isnan(minutes).all() or np.isnan(years).all() else cls(minutes, years, across, columns[0])


def lists_calendar_years(block: Block) -> bool:
    """As a record of each year's largest rainfalls does."""
    return CALENDAR_YEARS[0] < bare_number(next(filter(None, block.rows[0].cells))) < CALENDAR_YEARS[1]


def _durations_are_across(block: Block, corner: str, labels: list[str]) -> bool:
    for labelled, kind, across in (
        (block.headings, duration_minutes, True),
        (labels, duration_minutes, False),
        (block.headings, period_years, False),
        (labels, period_years, True),
    ):
        if not np.isnan(_each(kind, labelled)).all():
            return across
    period, duration = _PERIOD.search(corner), _DURATION.search(corner)
    return bool(period and (not duration or period.start() < duration.start()))  # the corner names the rows first


def _minutes(labels: Sequence[str], *headings: str) -> np.ndarray:
    """Bare numbers have the unit of the first of the `headings` that names one."""
    unit = next((minutes for minutes in map(time_unit_minutes, headings) if not math.isnan(minutes)), math.nan)
    named = _each(duration_minutes, labels)
    return np.where(np.isnan(named), _each(bare_number, labels) * unit, named)


def _years(labels: Sequence[str], heading: str) -> np.ndarray:
    """Bare numbers are years, unless the heading says that they are chances."""
    named, bare = _each(period_years, labels), _each(bare_number, labels)
    in_years = re.search(r"(?i)\bari\b|1 in|1/|return period|recurrence|\(years\)", heading)
    if _CHANCE.search(heading) and not in_years:
        whole = 100 if "%" in heading or (bare >= 1).any() else 1
        bare = np.array([from_chance(chance / whole) for chance in bare])
    return np.where(np.isnan(named), bare, named)


def _each(read: Callable[[str], float], labels: Sequence[str]) -> np.ndarray:
    return np.array([read(label) for label in labels], float)
