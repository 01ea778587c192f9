"""The NRCS's dimensionless unit hydrograph (National Engineering Handbook, part 630, chapter 16)."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from .nrcs import nrcs_table

STANDARD_PEAK_RATE = 484.0
LAG_SHARE = 0.6  # of the time of concentration
INCH_PER_HOUR_CFS = 645.33  # from a square mile
FAINTEST = 1e-5  # of the peak; the gamma curve's endless tail is cut there


def time_to_peak(tc: float, step: float) -> float:
    return step / 2 + LAG_SHARE * tc


def unit_hydrograph(tc: float, step: float, peak_rate: float) -> np.ndarray:
    """The share of one step's runoff that passes at the end of that step, and of each one after. They add up to 1."""
    stride = step / time_to_peak(tc, step)
    if peak_rate == STANDARD_PEAK_RATE:
        table = nrcs_table("unit_hydrograph")
        shape = np.interp(_times(stride, table["t_over_tp"][-1]), table["t_over_tp"], table["q_over_qp"])
    else:
        m = gamma_exponent(peak_rate)
        times = _times(stride, 2 - 2 * math.log(FAINTEST) / m)  # x e^(1-x) is under e^(1-x/2)
        shape = (times * np.exp(1 - times)) ** m
        shape = shape[: np.flatnonzero(shape >= FAINTEST * shape.max())[-1] + 1]
    return shape / shape.sum()


@lru_cache(maxsize=8)
def gamma_exponent(peak_rate: float) -> float:
    """The m for which (x e^(1-x))^m has this peak rate factor."""
    low, high = 1e-3, 1e3
    for _ in range(60):
        m = math.sqrt(low * high)
        factor = INCH_PER_HOUR_CFS * math.exp((m + 1) * math.log(m) - m - math.lgamma(m + 1))
        low, high = (m, high) if factor < peak_rate else (low, m)
    return m


def _times(stride: float, end: float) -> np.ndarray:
    return np.arange(1, math.ceil(end / stride) + 1) * stride
