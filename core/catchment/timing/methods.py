"""The methods for a time of concentration, and the basins that each is meant for. Times are in minutes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...units import FOOT, KM2, MILE

MILE2_KM2 = MILE**2 / KM2


class TcMethod(IntEnum):
    AUTOMATIC = 0
    TR55 = 1
    KERBY_KIRPICH = 2
    NRCS_LAG = 3
    KIRPICH = 4
    GIANDOTTI = 5
    BRANSBY_WILLIAMS = 6


@dataclass(frozen=True)
class Measures:
    """What the formulas take: an entry a basin, NaN where it is not known."""

    length_m: np.ndarray  # of the longest flow path
    path_slope: np.ndarray  # m/m
    area_km2: np.ndarray
    mean_height_m: np.ndarray  # above the outlet
    basin_slope: np.ndarray  # m/m
    curve_number: np.ndarray


@dataclass(frozen=True)
class Limit:
    measure: str  # a field of `Measures`
    least: float
    most: float

    def value(self, measures: Measures, basin: int) -> float:
        return float(getattr(measures, self.measure)[basin])

    def broken(self, measures: Measures, basin: int) -> bool:
        value = self.value(measures, basin)
        return value < self.least or value > self.most


@dataclass(frozen=True)
class Method:
    field: str
    name: str
    source: str
    meant_for: str
    limits: tuple[Limit, ...]  # those that `meant_for` gives

    def suits(self, measures: Measures, basin: int) -> bool:
        return not any(limit.broken(measures, basin) for limit in self.limits)


@dataclass(frozen=True)
class Formula(Method):
    """A method that takes the basin as a whole."""

    minutes: Callable[[Measures], np.ndarray]


def _kirpich(basin: Measures) -> np.ndarray:
    return 0.0195 * basin.length_m**0.77 * _positive(basin.path_slope) ** -0.385


def _giandotti(basin: Measures) -> np.ndarray:
    reach = 4 * np.sqrt(basin.area_km2) + 1.5 * basin.length_m / 1000
    return 60 * reach / (0.8 * np.sqrt(_positive(basin.mean_height_m)))


def _bransby_williams(basin: Measures) -> np.ndarray:
    return 14.6 * basin.length_m / 1000 * basin.area_km2**-0.1 * _positive(basin.path_slope) ** -0.2


def _nrcs(basin: Measures) -> np.ndarray:
    retention = (1000 / basin.curve_number - 9) ** 0.7
    percent = 100 * _positive(basin.basin_slope)
    return 60 * (_positive(basin.length_m) / FOOT) ** 0.8 * retention / (1140 * np.sqrt(percent))


def _positive(values: np.ndarray) -> np.ndarray:
    return np.where(values > 0, values, np.nan)


TR55 = Method(
    "tc_tr55",
    "TR-55",
    "NRCS (1986), Urban Hydrology for Small Watersheds, Technical Release 55, chapter 3",
    "Small basins, urban or rural: up to 25 square miles (65 km²), the limit of the program WinTR-55.",
    (Limit("area_km2", 0, 25 * MILE2_KM2),),
)
KERBY_KIRPICH = Method(
    "tc_kerby",
    "Kerby-Kirpich",
    "Roussel and others (2005), as in TxDOT's Hydraulic Design Manual",
    "Basins of 0.25 to 150 square miles (0.65 to 388 km²), with paths of 1 to 50 miles and slopes of 0.2 to 2%.",
    (
        Limit("area_km2", 0.25 * MILE2_KM2, 150 * MILE2_KM2),
        Limit("length_m", MILE, 50 * MILE),
        Limit("path_slope", 0.002, 0.02),
    ),
)
KIRPICH = Formula(
    "tc_kirpich",
    "Kirpich",
    "Kirpich (1940)",
    "Small, steep farmland basins with clear channels: up to 0.45 km², with slopes of 3 to 10%.",
    (Limit("area_km2", 0, 0.45), Limit("path_slope", 0.03, 0.1)),
    _kirpich,
)
GIANDOTTI = Formula(
    "tc_giandot",
    "Giandotti",
    "Giandotti (1934)",
    "Large hill and mountain basins: 170 to 70,000 km².",
    (Limit("area_km2", 170, 70_000),),
    _giandotti,
)
BRANSBY_WILLIAMS = Formula(
    "tc_bransby",
    "Bransby-Williams",
    "Bransby Williams (1922)",
    "Rural basins of up to 130 km².",
    (Limit("area_km2", 0, 130),),
    _bransby_williams,
)
NRCS = Formula(
    "tc_nrcs",
    "NRCS lag",
    "NRCS, National Engineering Handbook, part 630, chapter 15",
    "Mostly rural basins of up to 24 km², best under 8 km², with curve numbers of 50 to 95, basin slopes of 0.5 to "
    "64% and paths of 200 to 26,000 ft (61 to 7,900 m).",
    (
        Limit("area_km2", 0, 24),
        Limit("length_m", 200 * FOOT, 26_000 * FOOT),
        Limit("basin_slope", 0.005, 0.64),
        Limit("curve_number", 50, 95),
    ),
    _nrcs,
)

FORMULAS = (KIRPICH, GIANDOTTI, BRANSBY_WILLIAMS, NRCS)
METHODS = dict(zip(list(TcMethod)[1:], (TR55, KERBY_KIRPICH, NRCS, KIRPICH, GIANDOTTI, BRANSBY_WILLIAMS)))
