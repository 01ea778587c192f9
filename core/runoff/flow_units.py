"""The units in which flows and volumes are shown."""

from __future__ import annotations

from typing import NamedTuple

from ..units import FOOT, Quantity, Units


class FlowUnits(NamedTuple):
    """Symbols, and their sizes."""

    flow: str
    flow_m3_s: float
    volume: str
    volume_m3: float

    @classmethod
    def of(cls, units: Units) -> FlowUnits:
        if units == Units.US:
            return cls("ft³/s", FOOT**3, "acre-ft", Quantity.ACRES.square_metres * FOOT)
        return cls("m³/s", 1.0, "m³", 1.0)
