"""Rainfall as a list, with a row for each duration and return period, as databases and data frames export it."""

from __future__ import annotations

import re

from ...engine.journal import Journal
from ...errors import ThalwegError
from ..tables.cells import Row
from ..tables.columns import Columns, Names
from ..tables.table import Table

_RAIN = r"(mean|median|total)?(rain(fall)?|precip(itation)?)?"
_UNIT = r"(mm|cm|in|inch|inches)?((per)?(h|hr|hour))?"
NAMES: Names = {
    "duration": r"(storm)?dur(ation)?(in)?(mins?|minutes|h|hrs?|hours)?",
    "return period": r"(returnperiod|recurrenceinterval|ari|aep|rp|t)(in)?(yrs?|years)?",
    "rainfall": (rf"{_RAIN}(depth|amount){_UNIT}", rf"(?=[rp]){_RAIN}{_UNIT}", rf"{_RAIN}(intensity|rate){_UNIT}"),
}
heads_list = Columns.header_test(NAMES, NAMES)


def pivoted(rows: list[Row], name: str, journal: Journal) -> list[Row]:
    """With a row for each duration and a column for each return period. Rows that hold no list come back unchanged."""
    top = next((place for place, row in enumerate(rows) if heads_list(row.cells)), None)
    if top is None:
        return rows
    columns = Columns(Table(name, rows[top].cells, rows[top + 1 :]), NAMES)
    entries = list(zip(*map(columns.texts, NAMES)))
    first_two = [cell for entry in entries[:2] for cell in entry if re.search(r"\d", cell)]
    if len(first_two) < 2 * len(NAMES):  # such as the example that HIRDS works above its tables
        return rows
    columns.report(journal)
    amounts: dict[str, dict[str, str]] = {}
    lines: dict[str, int] = {}
    for place, (duration, period, amount) in enumerate(entries):
        if not re.search(r"\d", period + amount):  # a remark
            continue
        if not (duration and period):
            raise columns.fault(place, "the row needs a duration and a return period.")
        if amounts.setdefault(duration, {}).setdefault(period, amount) != amount:
            raise columns.fault(
                place, "an earlier row has the same duration and return period. Keep only the estimates for one place."
            )
        lines[duration] = columns.table.rows[place].line
    duration, period, rainfall = (re.sub(r"(?<=mm|in)_(?=h)", "/", columns.heading(name)) for name in NAMES)
    periods = list(dict.fromkeys(one for own in amounts.values() for one in own))
    if len(periods) * len(amounts) > 10 * len(entries):
        raise ThalwegError(f"{name} must list the same return periods for each duration. Check its columns.")
    headings = [_heading(one, period) for one in periods]
    corner = f"{duration}; {rainfall}".replace("_", " ")
    body = [Row(lines[label], [label, *(own.get(one, "") for one in periods)]) for label, own in amounts.items()]
    return [*rows[:top], Row(rows[top].line, [corner, *headings]), *body]


def _heading(period: str, column: str) -> str:
    """A bare number is a chance only in a column that says so."""
    if not re.fullmatch(r"[\d.,]+", period):
        return period
    if "aep" not in column.lower():
        return f"{period} years"
    if "%" not in column:
        raise ThalwegError(
            f"The column {column!r} must say its unit. Write its chances in percent, and name it AEP (%)."
        )
    return f"{period}%"
