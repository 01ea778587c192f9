"""Rainfall depths by duration and return period."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ThalwegError
from ..units import Units

DAY = 1440.0  # minutes
SAME_PERIOD = 0.005  # 63.2% a year is 1.582 years, which people write as 1.58
MOST_MM = 30_000
USUAL_DAY_MM, USUAL_2YR_DAY_MM = (15, 1400), (15, 355)


class Remark(NamedTuple):
    """A part of the file that was used or left out."""

    part: str
    used: bool
    advice: str = ""  # if leaving it out could have changed the answer


@dataclass(frozen=True, eq=False)
class Rainfall:
    """A table of depths. `read_rainfall` reads one from a file, and `Rainfall.daily` takes 24-hour depths alone.

    minutes, years: the durations and the return periods, in any order. They are kept sorted.
    depth_mm: a row for each duration and a column for each return period; NaN where the table has a gap.
    source: what messages call it, such as the file's name.
    title, place: as the file gives them.
    typed: whether it holds only the return periods that the user wants.
    remarks, warnings: what the reader used and left out, and what it had to assume.
    """

    minutes: np.ndarray
    years: np.ndarray
    depth_mm: np.ndarray
    source: str = "The rainfall table"
    title: str = ""
    place: str = ""
    path: Path | None = None
    typed: bool = False
    remarks: tuple[Remark, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        minutes, years, depths = (np.array(values, float) for values in (self.minutes, self.years, self.depth_mm))
        if minutes.ndim != 1 or not depths.size or depths.shape != (minutes.size, years.size):
            raise ThalwegError(f"{self.source} must have a depth for each duration and return period.")
        rows, columns = np.argsort(minutes), np.argsort(years)
        object.__setattr__(self, "minutes", minutes[rows])
        object.__setattr__(self, "years", years[columns])
        object.__setattr__(self, "depth_mm", depths[np.ix_(rows, columns)])
        self._check_labels()
        self._check_depths()

    @classmethod
    def daily(cls, depths: Mapping[float, float], units: Units = Units.METRIC) -> Rainfall:
        """24-hour depths by return period, in mm or inches."""
        depth_mm = np.array([list(depths.values())], float) * Units(units).rain_mm
        return cls(np.array([DAY]), np.array(list(depths)), depth_mm, "The typed rainfall (RAIN_24H)", typed=True)

    @property
    def two_year_mm(self) -> float | None:
        """The 2-year, 24-hour depth, which TR-55's sheet flow needs; None if the table lacks it."""
        depth = float(self.depth(2, DAY)) if self.has(2) else math.nan
        return None if math.isnan(depth) else depth

    def has(self, years: float) -> bool:
        return bool(np.abs(self.years / years - 1).min() < SAME_PERIOD)

    def curve(self, years: float) -> tuple[np.ndarray, np.ndarray]:
        """The durations that have a depth for this return period, and those depths."""
        if not self.has(years):
            raise ThalwegError(
                f"{self.source} has no return period of {years:g} years. It has {listed(self.years)}. "
                "Choose among those (RETURN_PERIODS)."
            )
        depths = self.depth_mm[:, np.abs(self.years - years).argmin()]
        return self.minutes[~np.isnan(depths)], depths[~np.isnan(depths)]

    def depth(self, years: float, minutes: ArrayLike) -> np.ndarray:
        """Interpolated on logarithms, in proportion below the shortest duration, and NaN above the longest."""
        (durations, depths), wanted = self.curve(years), np.asarray(minutes, float)
        within = np.log(np.maximum(wanted, durations[0]))
        found = np.exp(np.interp(within, np.log(durations), np.log(depths))) * np.minimum(wanted / durations[0], 1)
        row = np.searchsorted(durations, wanted).clip(max=durations.size - 1)
        found = np.where(durations[row] == wanted, depths[row], found)  # the table's own, to the last digit
        return np.where(wanted > durations[-1], np.nan, found)

    def doubts(self, units: Units) -> list[str]:
        """Inches taken for millimetres, or the reverse, give depths that hardly any place has."""
        for years in self.years:
            durations, depths = self.curve(years)
            row = np.abs(np.log(durations / DAY)).argmin()
            low, high = USUAL_2YR_DAY_MM if years <= 2 else USUAL_DAY_MM
            share = durations[row] / DAY
            if years >= 1 and not low * min(share, 1) ** 0.4 <= depths[row] <= high * max(share, 1) ** 0.5:
                return [
                    f"{self.source} gives {depths[row] / units.rain_mm:,.4g} {units.rain_symbol} in "
                    f"{duration_name(durations[row])} for {_years(years)}, which is unusually "
                    f"{'much' if depths[row] > high else 'little'}. Check its unit, and the choice of units (UNITS)."
                ]
        return []

    def _check_labels(self) -> None:
        for values, what, name in ((self.minutes, "duration", duration_name), (self.years, "return period", _years)):
            if not (np.isfinite(values) & (values > 0)).all():
                raise ThalwegError(f"{self.source} has a {what} that is not above 0. Correct it.")
            if (twice := values[1:][values[1:] / values[:-1] < 1 + SAME_PERIOD]).size:
                raise ThalwegError(f"{self.source} has the {what} {name(twice[0])} twice. Keep one of them.")

    def _check_depths(self) -> None:
        depths = self.depth_mm
        for row, column in np.argwhere((depths <= 0) | (depths > MOST_MM))[:1]:
            raise ThalwegError(
                f"{self.source} has an impossible depth for {duration_name(self.minutes[row])} and "
                f"{_years(self.years[column])}. A depth must be above 0 and under {MOST_MM:,} mm."
            )
        for years in self.years[np.isnan(depths).all(axis=0)][:1]:
            raise ThalwegError(f"{self.source} has no depth for {_years(years)}. Fill it in, or remove it.")
        if fall := _first_fall(depths):
            earlier, later, column = fall
            raise ThalwegError(
                f"{self.source} has less rain in {duration_name(self.minutes[later])} than in "
                f"{duration_name(self.minutes[earlier])}, for {_years(self.years[column])}. Depths cannot fall with "
                "duration, so correct that value. If the values are intensities, write mm/h or in/h above the table."
            )
        if fall := _first_fall(depths.T):
            earlier, later, row = fall
            raise ThalwegError(
                f"{self.source} has less rain for {_years(self.years[later])} than for {_years(self.years[earlier])}, "
                f"in {duration_name(self.minutes[row])}. Depths cannot fall with the return period, so correct that "
                "value. If the headings are chances a year, write them with a percent sign."
            )


def duration_name(minutes: float) -> str:
    if minutes > DAY and not minutes % DAY:
        return f"{minutes / DAY:g} days"
    return f"{minutes / 60:g} h" if minutes >= 60 and not minutes % 30 else f"{minutes:.4g} min"


def listed(years: ArrayLike) -> str:
    return ", ".join(f"{one:g}" for one in np.asarray(years))


def _years(years: float) -> str:
    return f"{years:g} year{'s' * int(years != 1)}"


def _first_fall(depths: np.ndarray) -> tuple[int, int, int] | None:
    """The first value that is below one higher up in its column: that one's row, its own row, and the column."""
    for row, column in np.argwhere(depths < np.fmax.accumulate(depths) * (1 - 1e-9)):
        return int(np.nanargmax(depths[:row, column])), int(row), int(column)
    return None
