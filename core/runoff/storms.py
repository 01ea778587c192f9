"""How a 24-hour depth is spread over the day."""

from __future__ import annotations

import math
from enum import IntEnum

import numpy as np

from .nrcs import nrcs_table
from .rainfall import DAY, Rainfall


class Storm(IntEnum):
    NESTED = 0
    TYPE_I = 1
    TYPE_IA = 2
    TYPE_II = 3
    TYPE_III = 4
    NOAA_A = 5
    NOAA_B = 6
    NOAA_C = 7
    NOAA_D = 8

    @property
    def code(self) -> str:
        """As the NRCS's tables name it."""
        return self.name.removeprefix("TYPE_")

    @property
    def is_tr55(self) -> bool:
        return self.name.startswith("TYPE_")

    @property
    def label(self) -> str:
        if self is Storm.NESTED:
            return "nested"
        return f"type {self.code}" if self.is_tr55 else self.code.replace("_", " ")


def hyetograph(storm: Storm, rainfall: Rainfall, years: float, step: float) -> np.ndarray:
    """The rain in each step of so many minutes, in mm. It adds up to the 24-hour depth."""
    ends = np.minimum(np.arange(math.ceil(DAY / step - 1e-9) + 1) * step, DAY)
    if storm is Storm.NESTED:
        return _alternated(np.diff(rainfall.depth(years, ends)).clip(min=0))
    shapes = nrcs_table("storms_24h")
    return np.diff(np.interp(ends / 60, shapes["hour"], shapes[storm.code])) * rainfall.depth(years, DAY)


def _alternated(blocks: np.ndarray) -> np.ndarray:
    """The first goes just after the middle, the second before it, the third after it, and so on."""
    return np.concatenate([blocks[1::2][::-1], blocks[::2]])
