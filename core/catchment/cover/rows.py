"""Hydrologic soil groups, and a land cover's curve number on each."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

GROUPS = ("A", "B", "C", "D")
DUAL_GROUPS = ("A/D", "B/D", "C/D")  # the first letter if the soil is drained
CODES = dict(zip(("1", "2", "3", "4", "11", "12", "13", "14"), (*GROUPS, *DUAL_GROUPS, "D")))  # as in HYSOGs250m

_PREFIX = r"(?:(?:HYDROLOGIC(?:AL)?|SOILS?|HSG|GROUPE?|GRUP[OP]E?|TYPE|CLASS)[ _:-]*)*"
_REMARK = r"(?: ?[:(].*| [-\N{EN DASH}] .{2,})?"
_GROUP = re.compile(rf"{_PREFIX}(?:([A-C]) ?[/\\_-]? ?D|D ?/ ?([A-C])|([A-D])(?:/D)?){_REMARK}")


def lettered_group(key: str) -> str:
    """The group that a class names, as in `B`, `A/D` or `GROUP C (SLOW)`. Empty for none."""
    found = _GROUP.fullmatch(key)
    return "" if found is None else found[3] or f"{found[1] or found[2]}/D"


def soil_group(key: str) -> str:
    """From a letter or a code. Empty for none."""
    return CODES.get(key) or lettered_group(key)


@dataclass(frozen=True)
class Row:
    """One class of land cover in a table of curve numbers."""

    name: str
    matched: str  # the cover in TR-55 that it is taken for
    numbers: Mapping[str, float]  # by soil group; under the empty name, for ground that has no group
    sheet_n: float | None

    @property
    def needs_soil(self) -> bool:
        return self.numbers.keys() != {""} and len({self.numbers.get(group) for group in (*GROUPS, *self.numbers)}) > 1

    def number(self, group: str) -> float:
        """NaN for none. A dual group without a number of its own is undrained, and counts as D."""
        if not self.needs_soil:  # as for a lake, to which soil maps give no group
            return next(iter(self.numbers.values()), math.nan)
        return self.numbers.get(group, self.numbers.get(group[-1:], math.nan))
