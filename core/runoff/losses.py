"""Runoff by curve number (NRCS 1986, chapter 2)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..units import INCH_MM

ABSTRACTION = 0.2  # the share of the retention that is lost before runoff starts


def retention_mm(curve_number: ArrayLike) -> np.ndarray:
    """S, the potential maximum retention."""
    return (1000 / np.asarray(curve_number, float) - 10) * INCH_MM


def runoff_mm(rain_mm: ArrayLike, curve_number: ArrayLike) -> np.ndarray:
    """Q, for the rain so far."""
    retention = retention_mm(curve_number)
    beyond = np.maximum(np.asarray(rain_mm) - ABSTRACTION * retention, 0)
    return beyond * beyond / (beyond + np.maximum(retention, 1e-300))  # with CN 100 and no rain, 0 and not NaN
