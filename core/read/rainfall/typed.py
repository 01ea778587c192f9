"""Rainfall depths and return periods that are typed on one line."""

from __future__ import annotations

import math
import re

from ...errors import ThalwegError
from ...runoff.rainfall import Rainfall
from ...units import Units
from ..tables.numerals import number
from .labels import NUMERAL, YEARS, bare_number, period_years, rain_units

_PERIOD = rf"{NUMERAL}(?:[ -]?{YEARS}| ?%)?"
# A comma may part two pairs or be a decimal mark. Only a return period is followed by a colon, and that settles it.
_PAIR = re.compile(
    rf"({_PERIOD})\s*[:=]\s*({NUMERAL}|\.\d+)\s*(mm|cm|inches|inch|in)?(?:[\s,;]+(?={_PERIOD}\s*[:=])|[\s,;]*$)"
)


def typed_depths(text: str, units: Units) -> Rainfall:
    """From `2: 3.3, 100: 7.9`: 24-hour depths by return period."""
    rest = text.strip(" {}\r\n\t").lower()
    depths: dict[float, float] = {}
    while rest or not depths:
        if not (pair := _PAIR.match(rest)):
            raise ThalwegError(
                f"The 24-hour rainfall (RAIN_24H) cannot be read at {rest[:30]!r}. Write each return period in years, "
                "a colon and its depth, such as 2: 3.3, 100: 7.9."
            )
        years, named = _years(pair[1]), rain_units(pair[3] or "")
        if years in depths:
            raise ThalwegError(f"The 24-hour rainfall (RAIN_24H) has {years:g} years twice. Keep one of them.")
        depths[years] = number(pair[2]) * (named.pop().mm if named else units.rain_mm)
        rest = rest[pair.end() :]
    return Rainfall.daily(depths, Units.METRIC)


def typed_periods(text: str) -> list[float] | None:
    """From `10, 100` or `10-year; 1%`. None if it is blank."""
    words = re.findall(rf"[^\s,;\[\]()]+(?: (?:{YEARS}\b|%))?", text.lower())
    for word in words:
        if not _years(word) > 0:
            raise ThalwegError(
                f"The return periods (RETURN_PERIODS) include {word[:30]!r}, which is not a number of years. Write "
                "them as in 10, 100."
            )
    return list(map(_years, words)) or None


def _years(word: str) -> float:
    return period_years(word) if math.isnan(bare_number(word)) else bare_number(word)
