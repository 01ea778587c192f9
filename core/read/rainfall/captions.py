"""What the text around a table says of it: what it holds, in which unit, and for which place."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum

from .blocks import Block
from .labels import RainUnit, rain_units

LONGEST = 160  # characters of a line that is shown

_UNCERTAINTY = re.compile(
    r"(upper|lower)[\W_]*(\w+\W+){0,2}(bound|limit|confidence|estimate|ci\b)|(^|\()\W*(upper|lower)\W*($|\))"
    r"|st(andar)?d\.? (error|dev)|(borne|limite)s? (sup|inf)|\b[ul]cl\b|\b(?!50)\d+(\.\d)?(th|%)?[ -]percentile",
    re.IGNORECASE,
)
# A side is part of a place's name if another word follows it, unless that is a word of statistics.
_SIDE = re.compile(
    r"\b(upper|lower|high|low|(ob|unt)ere\w?|(sup|inf)[eé]rie?[ou]re?s?)\b"
    r"(?! (?!(value|estim|range|envelope|curve|band|depth|rain|grenze|wert|c\.?[il]\b))[^\W\d])|\b(?-i:SE|SD)\b ?\(",
    re.IGNORECASE,
)
_BOTH_SIDES = re.compile(r"^(?=.*\bupper\b)(?=.*\blower\b)", re.IGNORECASE)
_FUTURE = re.compile(
    r"\b(rcp|ssp) ?\d|\bfuture\b|(?<!\bno )(?<!without )(?<!excluding )(?<!excl. )climate[ -]change", re.IGNORECASE
)
_INTENSITY = re.compile(r"(?<!high )intensit(y|ies|és?)\b(?!.{1,5}dur)|\brates?\b", re.IGNORECASE)
_NAME = re.compile(
    r"(?:(?:location|station|site)(?: ?(?:name|label))?|place)(?: \(.*?\))? ?[:,][, ]*(.*)", re.IGNORECASE
)
_CANADIAN_STATION = re.compile(r"(.+?),? ([A-Z]{2}),? (\d{3}[0-9A-Z]{4})")
_COORDINATE = re.compile(r"(latitude|longitude)[:, ]+(-?\d[\d.]*(?: \d+'[NSEW])?)", re.IGNORECASE)


class Content(Enum):
    ESTIMATES = "other estimates"
    FUTURE = "future climates"
    UNCERTAINTY = "confidence bounds or errors"
    RECORD = "yearly maxima"


def content_of(block: Block, sheet_title: str) -> Content:
    lines = [sheet_title, *_own_lines(block)]
    if any(map(_UNCERTAINTY.search, lines)):
        return Content.UNCERTAINTY
    return Content.FUTURE if any(map(_FUTURE.search, lines)) else Content.ESTIMATES


def hint_of_bound(block: Block, file_name: str) -> str:
    """Words that suggest a bound without saying so plainly, if there are any. A remark on both bounds is no hint."""
    for line in [*_own_lines(block)[::-1], *block.notes[:1], re.sub(r"[_-]", " ", file_name)]:
        if not _BOTH_SIDES.search(line) and (_SIDE.search(line) or _UNCERTAINTY.search(line)):
            return line[:LONGEST]
    return ""


def units_of(block: Block, preamble: Sequence[str]) -> set[RainUnit]:
    """Those of the nearest line that names any: the header, the lines above it, those below, and the file's top."""
    cells = ", ".join(cell for row in block.rows for cell in block.values(row))
    lines = [cells, *_own_lines(block)[::-1], *block.notes, *_without_names(preamble)]
    return next(filter(None, map(rain_units, lines)), set())


def speaks_of_intensity(block: Block) -> bool:
    return any(map(_INTENSITY.search, [*_own_lines(block), *block.notes[:1]]))


def title_of(block: Block, preamble: Sequence[str]) -> str:
    """The file's first lines, the table's own title, and the kind of series."""
    worded = [line for line in preamble if re.search(r"[^\W\d]{3}", line)]
    opening = [line for line in _without_names(worded[:2]) if ":" not in line.replace("::", "")]
    own = [line for line in block.caption if rain_units(line) and not line.startswith("Example")]
    series = [found[1] for line in preamble if (found := re.match(r"Time series type:[, ]*(.+)", line))]
    return "; ".join(dict.fromkeys(line[:LONGEST] for line in [*opening, *own[:1], *series]))


def place_of(preamble: Sequence[str]) -> str:
    names = [found[1].strip(" ,") for line in preamble if (found := _NAME.fullmatch(line))]
    names += [
        f"{found[1]}, {found[2]}, station {found[3]}" for found in map(_CANADIAN_STATION.fullmatch, preamble) if found
    ]
    where = _COORDINATE.findall(" ".join(preamble))[:2]
    names.append(", ".join(sorted(f"{axis.lower()} {degrees}" for axis, degrees in where)))
    return "; ".join(name[:LONGEST] for name in names if name.lower() not in ("", "-", "none"))


def _own_lines(block: Block) -> list[str]:
    return [*_without_names(block.caption), ", ".join(block.header.cells)]


def _without_names(lines: Sequence[str]) -> list[str]:
    """A station may be called Lower Boundary Creek."""
    return [line for line in lines if not (_NAME.fullmatch(line) or _CANADIAN_STATION.fullmatch(line))]
