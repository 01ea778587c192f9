"""Slopes, each with the two elevations and the length that it comes from."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from ...catchment.findings import Findings
from ...catchment.timing.kerby import KerbyKirpich
from ..markup.html import NULL, figure, heading, key, table
from ..markup.scale import Scale

TERMS = (
    "The 10-85 slope is measured between the points 10% and 85% of the way up the path. The equal-area slope is that "
    "of a line from the outlet with the same area under it as the profile; its upper elevation is the line's, not the "
    "ground's."
)


class Slope(NamedTuple):
    name: str
    top_m: float
    bottom_m: float
    length_m: float
    value: float

    def cells(self, scale: Scale) -> list[str]:
        ends = elevations(self.top_m / scale.height_m, self.bottom_m / scale.height_m)
        return [*ends, figure(self.length_m / scale.height_m), figure(self.value)]


def elevations(top: float, bottom: float) -> tuple[str, str]:
    """With the decimals that give their difference three digits, so that the slope can be worked out again."""
    fall = abs(top - bottom)
    decimals = min(max(2 - math.floor(math.log10(fall)), 2), 4) if fall > 0 else 2
    upper, lower = (NULL if math.isnan(z) else f"{z:,.{decimals}f}" for z in (top, bottom))
    return upper, lower


def path_slopes(found: Findings, basin: int) -> list[Slope]:
    z_head, z_85, z_10, z_outlet = found.ends.z[:, basin].tolist()
    length_m = float(found.ends.length_m[basin])
    whole, middle, equal_area = (float(found.columns[field][basin]) for field in ("slope", "slope_1085", "slope_ea"))
    return [
        Slope("Path slope", z_head, z_outlet, length_m, whole),
        Slope("10-85 slope", z_85, z_10, 0.75 * length_m, middle),
        Slope("Equal-area slope", z_outlet + equal_area * length_m, z_outlet, length_m, equal_area),
    ]


def kerby_slopes(path: KerbyKirpich) -> list[Slope]:
    return [
        Slope(f"Kerby-Kirpich: {name}", leg.z_top_m, leg.z_bottom_m, leg.slope_length_m, leg.ground_slope)
        for name, leg in (("overland", path.overland), ("channel", path.channel))
        if leg.length_m > 0
    ]


def slope_headings(scale: Scale) -> list[str]:
    lengths = [heading(title, scale.height) for title in ("Upper elevation", "Lower elevation", "Length")]
    return [*lengths, heading("Slope", scale.slope)]


def slopes_table(slopes: list[Slope], scale: Scale) -> Iterator[str]:
    yield table(["", *slope_headings(scale)], ([slope.name, *slope.cells(scale)] for slope in slopes), "slopes")
    yield key(TERMS)
