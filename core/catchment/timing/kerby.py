"""Kerby-Kirpich (Roussel and others 2005): overland flow by Kerby's formula, then the channel by Kirpich's."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...units import FOOT

KERBY_FT, KIRPICH_FT = 0.828, 0.0078
LONGEST_OVERLAND_M = 1200 * FOOT
LOW_SLOPE, LOW_SLOPE_RISE = 0.002, 0.0005


@dataclass(frozen=True)
class Leg:
    length_m: float
    ground_slope: float
    z_top_m: float = math.nan  # as in a `Segment`
    z_bottom_m: float = math.nan
    slope_length_m: float = math.nan

    @property
    def low(self) -> bool:
        return self.length_m > 0 and self.ground_slope < LOW_SLOPE

    @property
    def slope(self) -> float:
        return self.ground_slope + LOW_SLOPE_RISE * self.low


@dataclass(frozen=True)
class KerbyKirpich:
    overland: Leg
    channel: Leg
    retardance: float

    @property
    def overland_minutes(self) -> float:
        feet, slope = self.overland.length_m / FOOT, self.overland.slope
        return KERBY_FT * math.pow(feet * self.retardance, 0.467) * math.pow(slope, -0.235) if feet else 0.0

    @property
    def channel_minutes(self) -> float:
        feet, slope = self.channel.length_m / FOOT, self.channel.slope
        return KIRPICH_FT * math.pow(feet, 0.77) * math.pow(slope, -0.385) if feet else 0.0

    @property
    def minutes(self) -> float:
        return self.overland_minutes + self.channel_minutes
