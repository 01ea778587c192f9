"""The designer's choices, checked at the door: an impossible value is refused, and an unlikely one is warned of."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...errors import ThalwegError
from ...run import Run
from ...units import FOOT, Units
from .methods import METHODS, TR55, Method, TcMethod
from .tr55 import LONGEST_SHEET_M

SHEET_LENGTH_M = 100 * FOOT
SHEET_N = 0.15
RETARDANCE = 0.40
CHANNEL_AREA_KM2 = 0.1
CHANNEL_N = 0.04


@dataclass(frozen=True)
class Range:
    """The values that a quantity can have, above 0 and up to `most`, and those that it usually has. All are metric."""

    title: str
    most: float
    usual: tuple[float, float] = (0, math.inf)

    def fault(self, value: float, scale: float = 1.0, symbol: str = "") -> str:
        """Why a value in the user's unit, which is `scale` metric ones, is impossible; or nothing."""
        if 0 < value * scale <= self.most * (1 + 1e-9):
            return ""
        return f"is {_shown(value, symbol)}. It must be above 0 and at most {_shown(self.most / scale, symbol)}."

    def doubt(self, value: float, scale: float = 1.0, symbol: str = "") -> str:
        """Why it is unlikely; or nothing."""
        low, high = (float(f"{end / scale:.2g}") for end in self.usual)
        if low <= value <= high:
            return ""
        advice = "Check it and its unit." if symbol else "Check it."
        return f"is {_shown(value, symbol)}, and is usually {low:g} to {_shown(high, symbol)}. {advice}"

    def checked(self, value: float | None, run: Run, scale: float = 1.0, symbol: str = "") -> float | None:
        """In the metric unit."""
        if value is None:
            return None
        if fault := self.fault(value, scale, symbol):
            raise ThalwegError(f"{self.title} {fault}")
        if doubt := self.doubt(value, scale, symbol):
            run.warn(f"{self.title} {doubt}")
        return value * scale


# No number is usual for the rainfall both in mm and in inches, so the wrong unit always shows.
RAINS = Range("The 2-year, 24-hour rainfall (RAIN_2YR)", 10_160, (15, 355))
SHEET_LENGTHS = Range("The sheet flow length (SHEET_LENGTH)", LONGEST_SHEET_M)
SHEET_NS = Range("The roughness of sheet flow (SHEET_N)", 2, (0.01, 0.8))
RETARDANCES = Range("The retardance (RETARDANCE)", 2, (0.02, 0.8))
CHANNEL_AREAS = Range("The area at which a channel starts (CHANNEL_AREA)", 1e7, (0.0001, 5))
SUBBASIN_AREAS = Range("The subbasin area (SUBBASIN_AREA)", 1e7)
CHANNEL_NS = Range("The channel's roughness (CHANNEL_N)", 2, (0.009, 0.2))


@dataclass(frozen=True)
class Design:
    """Metric, whatever `units` the user works in. A value is None where it was not given, and is to be assumed."""

    units: Units
    method: Method
    rain_mm: float | None
    sheet_length_m: float | None
    sheet_n: float | None
    retardance: float | None
    paved: bool
    channel_area_km2: float | None
    channel_n: float | None

    @property
    def sheet_end_m(self) -> float:
        return self.sheet_length_m or SHEET_LENGTH_M

    @property
    def channel_start_km2(self) -> float:
        return self.channel_area_km2 or CHANNEL_AREA_KM2

    def warn_unused(self, run: Run, *, has_edits: bool) -> None:
        """Of choices for TR-55, when it is not worked out."""
        choices = {
            "SHEET_LENGTH": self.sheet_length_m,
            "SHEET_N": self.sheet_n,
            "PAVED": self.paved,
            "CHANNEL_N": self.channel_n,
            "SEGMENT_EDITS": has_edits,
        }
        if not self.rain_mm and (given := [name for name, value in choices.items() if value]):
            run.warn(
                f"The time of concentration is by {self.method.name}, which does not use {' or '.join(given)}. "
                "For TR-55, which does, give the 2-year rainfall (RAIN_2YR)."
            )


def chosen_method(choice: TcMethod, has_rain: bool) -> Method:
    automatic = TcMethod.TR55 if has_rain else TcMethod.KERBY_KIRPICH
    method = METHODS[TcMethod(choice) or automatic]
    if method is TR55 and not has_rain:
        raise ThalwegError("TR-55 needs the 2-year, 24-hour rainfall (RAIN_2YR). Give it, or choose another method.")
    return method


def _shown(value: float, symbol: str) -> str:
    return f"{value:,.8g} {symbol}".strip()
