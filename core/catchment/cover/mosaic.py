"""A basin as patches that each have one curve number, and the mean of those by area."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

MOST_UNKNOWN = 0.1
MOST_NAMED = 4


@dataclass(frozen=True)
class Patch:
    """All of a basin that has one land cover on one soil, or one value of a grid of curve numbers."""

    land: str  # its class and its name
    matched: str  # the cover in TR-55 that it is taken for, if any
    soil: str  # its group, or else the map's class that has none
    area_m2: float
    number: float  # NaN for none
    lack: str = ""  # why it has none
    remedy: str = ""  # a sentence on what to do about that


@dataclass(frozen=True)
class Mosaic:
    """One basin's patches."""

    patches: list[Patch]
    sheet_n: float | None = None  # of the land cover at the head of its path
    head_cover: str = ""
    regrouped: dict[str, float] = field(default_factory=dict)  # m² of soils without a group that take the one for gaps
    overlaps: dict[str, float] = field(default_factory=dict)  # m² where one polygon hides another
    subject: str = "Land cover"  # what the patches are named by

    @cached_property
    def area_m2(self) -> float:
        return math.fsum(patch.area_m2 for patch in self.patches)

    @cached_property
    def known(self) -> list[Patch]:
        return [patch for patch in self.patches if not patch.lack]

    @cached_property
    def known_m2(self) -> float:
        return math.fsum(patch.area_m2 for patch in self.known)

    @cached_property
    def lacks(self) -> dict[str, float]:
        """The m² that have no number, by reason."""
        return summed((patch.lack, patch.area_m2) for patch in self.patches if patch.lack)

    @property
    def curve_number(self) -> float:
        if not self.known or 1 - self.known_m2 / self.area_m2 > MOST_UNKNOWN + 1e-9:
            return math.nan
        return math.fsum(patch.number * patch.area_m2 for patch in self.known) / self.known_m2

    def share_of(self, matched: str) -> float:
        return math.fsum(patch.area_m2 for patch in self.patches if patch.matched == matched) / self.area_m2

    def listed(self, areas_m2: Mapping[str, float]) -> str:
        """The largest of some parts of the basin, with their shares."""
        parts = sorted(areas_m2, key=lambda part: -areas_m2[part])
        named = ", ".join(f"{part} ({100 * areas_m2[part] / self.area_m2:.3g}%)" for part in parts[:MOST_NAMED])
        return named + (f", and {len(parts) - MOST_NAMED:,} more" if len(parts) > MOST_NAMED else "")


def summed(pairs: Iterable[tuple[str, float]]) -> dict[str, float]:
    sums: dict[str, float] = defaultdict(float)
    for name, amount in pairs:
        sums[name] += amount
    return dict(sums)
