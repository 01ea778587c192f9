"""Durations, return periods and units of rain, as tables write them. A label that is none of its kind gives NaN."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import NamedTuple

from ...units import INCH_MM
from ..tables.numerals import is_ambiguous, number

NUMERAL = r"\d+(?:[.,]\d+)?"
TIME_UNITS = {
    r"m|mn|mins?|minutes?|minutos?|minut(?:en|i)": 1,
    r"h|hrs?|hours?|heures?|horas?|std|stunden?|or[ae]|uur": 60,
    r"d|days?|jours?|d[ií]as?|tage?|giorn[io]": 1440,
}
YEARS = r"(?:yrs?|years?|y|a|ans?|a[ñn]os?|ann[io]|jahre?|jaar)(?:/ans?)?"
# What may stand beside a label without changing it: a unit in brackets, a footnote's mark, a word for its kind.
_TRIMMINGS = re.compile(r"\(\D*\)|\[\D*\]|[*#†:'\u2019]|\b(?:ari|aep|rp|storm|event|depth|intensity|rain(?:fall)?)\b")
_LONGEST = 60
LITRES_MM = 0.36  # in an hour, from a litre a second on a hectare

_DEPTH_UNITS = {
    r"(?i:(?<![a-z/.:-])mm|millim[eè]t(?:er|re)s?)": 1.0,
    r"(?i:(?<![a-z])cm|centim[eè]t(?:er|re)s?)": 10.0,
    r"(?i:(?<![a-z])(?:inch(?:es)?|pouces?))|(?<![A-Za-z])(?:in|In|IN(?=[/)\]]))\.?(?= ?(?:[/)\],]|$|per h))": INCH_MM,
}
_OTHER_UNITS = {  # as mm, and minutes
    r"(?i)\biph\b": (INCH_MM, 60),
    r"(?i)\bl ?/ ?\(?s(?:ec)?[ ·*./x-]*ha\b": (LITRES_MM, 60),
    r"\d ?[\"\u2033\u201d](?=,|$)": (INCH_MM, 0),
}
_PER_TIME = r"(?i: ?(?:/|per |par |_) ?(?:(h|hrs?|hour|heure)|(min|minute)|(d|day|jour))|[ .·](h|hr)\^?[-\u2212]1)"


class RainUnit(NamedTuple):
    mm: float
    per_minutes: float = 0  # 0 for a depth

    def __str__(self) -> str:
        if self.mm == LITRES_MM:
            return "l/(s ha)"
        depth = {1: "mm", 10: "cm", INCH_MM: "in" if self.per_minutes else "inches"}[self.mm]
        return depth + {0: "", 1: "/min", 60: "/h", 1440: "/day"}[int(self.per_minutes)]


def rain_units(text: str) -> set[RainUnit]:
    """All that the text names."""
    found = {RainUnit(*unit) for pattern, unit in _OTHER_UNITS.items() if re.search(pattern, text)}
    text = unicodedata.normalize("NFKC", text)
    for pattern, mm in _DEPTH_UNITS.items():
        for named in re.finditer(rf"(?:{pattern})(?:{_PER_TIME})?(?![A-Za-z/])", text):
            found.add(RainUnit(mm, (0, 60, 1, 1440, 60)[named.lastindex or 0]))
    return found


def bare_number(label: str) -> float:
    """One that has no unit. No label needs three decimals, so `1,440` and `1.440` are whole numbers."""
    text = _trimmed(label)
    if is_ambiguous(text):
        return float(re.sub(r"\D", "", text))
    return number(text) if re.fullmatch(rf"{NUMERAL}(e[-+]?\d+)?", text) else math.nan


def duration_minutes(label: str) -> float:
    """Of `5 min`, `1h`, `24-hr:`, `1/2 hr`, `1 h 30 min` or `1:30`."""
    if clock := re.fullmatch(r"(\d{1,4}):([0-5]\d)(:00)?", label):
        return 60.0 * int(clock[1]) + int(clock[2])
    if both := re.fullmatch(r"(\d{1,4}) ?(?:h|hrs?|hours?) ?([0-5]\d) ?(?:m|mins?|minutes)?", _trimmed(label)):
        return 60.0 * int(both[1]) + int(both[2])
    if share := re.fullmatch(r"([13])[/\u2044]([24])[ -]?(?:h|hr|hour)", _trimmed(label)):
        return 60 * int(share[1]) / int(share[2])
    if found := re.fullmatch(rf"({NUMERAL})[ _-]*([^\W\d_]+)\.?", _trimmed(label)):
        for pattern, minutes in TIME_UNITS.items():
            if re.fullmatch(pattern, found[2]):
                return bare_number(found[1]) * minutes
    return math.nan


def time_unit_minutes(heading: str) -> float:
    """Of the unit that a heading names, as `Duration (min)` does."""
    words = re.findall(r"[a-z]+", re.sub(r"(mm|cm|in|inch|inches) ?(/|per ) ?\w+", "", heading.lower()))
    named = (
        minutes
        for word in words
        for pattern, minutes in TIME_UNITS.items()
        if word != "d" and re.fullmatch(pattern, word)
    )
    return next(named, math.nan)


def period_years(label: str) -> float:
    """Of `100-yr` or `T100`, and of the chances a year `1%`, `1/100` and `1 in 100`."""
    text = _trimmed(label)
    if found := re.fullmatch(rf"({NUMERAL}) ?%", text):
        return from_chance(number(found[1]) / 100)
    forms = rf"({NUMERAL})[ _-]*{YEARS}\.?|(?:1 ?/|1 in|t ?=?|tr ?=?|ari|rp|p)[ _]?({NUMERAL})(?:[ -]?{YEARS})?"
    found = re.fullmatch(forms, text)
    return bare_number(found[1] or found[2]) if found else math.nan


def from_chance(chance: float) -> float:
    """The return period of a chance a year, to the three digits that such a chance has: 63.2% is 1.58 years."""
    return float(f"{1 / chance:.3g}") if 0 < chance <= 1 else math.nan


def is_frequency(label: str) -> bool:
    """Australia's `2EY`, for exceedances a year. These run on another scale than its chances, and overlap them."""
    return bool(re.fullmatch(rf"{NUMERAL} ?ey", _trimmed(label)))


def _trimmed(label: str) -> str:
    text = re.sub(r"[\u2010-\u2014]", "-", unicodedata.normalize("NFKC", label[:_LONGEST]).lower())
    return re.sub(r"(?<=\d) (?=\d{3}\b)", "", " ".join(_TRIMMINGS.sub(" ", text).split()))
