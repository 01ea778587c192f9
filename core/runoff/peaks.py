"""The two methods that give a peak without a hydrograph: TR-55's graphical method, and the Rational method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..units import FOOT, INCH_MM, KM2, MILE
from .losses import ABSTRACTION, retention_mm
from .nrcs import nrcs_table
from .storms import Storm

CSM_PER_INCH = FOOT**3 / (MILE**2 / KM2) / INCH_MM  # 1 ft³/s per mi² and inch, in m³/s per km² and mm


@dataclass(frozen=True)
class UnitPeak:
    """TR-55's unit peak discharge, and the steps to it. A pair is for the two rows of table F-1 around Ia/P."""

    ratio: np.ndarray  # Ia/P
    rows: tuple[np.ndarray, np.ndarray]
    ends_csm: tuple[np.ndarray, np.ndarray]
    csm: np.ndarray  # ft³/s per mi² and inch of runoff

    @classmethod
    def of(cls, storm: Storm, rain_mm: ArrayLike, curve_number: ArrayLike, tc: ArrayLike) -> UnitPeak:
        table, ratio = unit_peak_rows(storm), ABSTRACTION * retention_mm(curve_number) / np.asarray(rain_mm)
        ratios, log_tc = table["ia_over_p"], np.log10(np.asarray(tc) / 60)
        after = np.searchsorted(ratios, ratio).clip(1, ratios.size - 1)
        rows = table[after - 1], table[after]
        first, second = (10 ** (row["c0"] + row["c1"] * log_tc + row["c2"] * log_tc**2) for row in rows)
        share = np.clip((ratio - ratios[after - 1]) / (ratios[after] - ratios[after - 1]), 0, 1)
        return cls(ratio, rows, (first, second), first + share * (second - first))


def unit_peak_rows(storm: Storm) -> np.ndarray:
    table = nrcs_table("tr55_unit_peak")
    return table[table["type"] == storm.code]


def rational_m3_s(c: np.ndarray, intensity_mm_h: np.ndarray, area_km2: np.ndarray) -> np.ndarray:
    return c * intensity_mm_h * area_km2 / 3.6
