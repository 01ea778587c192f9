"""The units in which a report speaks."""

from __future__ import annotations

from dataclasses import dataclass

from ...units import KM2, LengthUnit, Units
from .html import figure


@dataclass(frozen=True)
class Scale:
    """Symbols, and their sizes."""

    length: str
    length_m: float
    height: str
    height_m: float

    @classmethod
    def of(cls, unit: LengthUnit, crs_unit_m: float) -> Scale:
        lengths = unit.symbol(crs_unit_m), unit.metres(crs_unit_m)
        return cls(*lengths, unit.height_symbol(crs_unit_m), unit.height_metres(crs_unit_m))

    @property
    def units(self) -> Units:
        return Units.METRIC if self.height == "m" else Units.US

    @property
    def slope(self) -> str:
        return f"{self.units.length_symbol}/{self.units.length_symbol}"

    def distance(self, metres: float) -> str:
        return f"{figure(metres / self.length_m)} {self.length}"

    def small_area(self, km2: float) -> str:
        return f"{figure(km2 * KM2 / self.units.area.square_metres)} {self.units.area.symbol}"

    def large_area(self, km2: float) -> str:
        return f"{figure(km2 / self.units.large_area_km2)} {self.units.large_area.symbol}"
