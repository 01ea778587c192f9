"""Units of measure. The members' numbers are those of the tools' parameters."""

from __future__ import annotations

from enum import IntEnum

FOOT = 0.3048
MILE = 1609.344
INCH_MM = 25.4
KM2 = 1e6
MB = 1 << 20


class LengthUnit(IntEnum):
    METRES = 0
    KILOMETRES = 1
    FEET = 2
    MILES = 3
    CRS = 4

    def metres(self, crs_unit_m: float) -> float:
        """Metres in one unit of length."""
        return (1.0, 1000.0, FOOT, MILE, crs_unit_m)[self]

    def symbol(self, crs_unit_m: float) -> str:
        return _length_symbol(self.metres(crs_unit_m))

    def height_symbol(self, crs_unit_m: float) -> str:
        return _length_symbol(self.height_metres(crs_unit_m))

    def height_metres(self, crs_unit_m: float) -> float:
        """Metres in one unit of height: feet go with lengths in feet or miles, metres with the rest."""
        unit_m = self.metres(crs_unit_m)
        if abs(unit_m - FOOT) < 1e-5:  # also a CRS's survey foot, so that drop over length stays a slope
            return unit_m
        return FOOT if self is LengthUnit.MILES else 1.0


class EarthModel(IntEnum):
    ELLIPSOID = 0
    HAVERSINE = 1


class ZUnit(IntEnum):
    AUTOMATIC = 0
    METRES = 1
    FEET = 2
    CENTIMETRES = 3
    DECIMETRES = 4
    MILLIMETRES = 5


class Quantity(IntEnum):
    """What each cell adds to an accumulation."""

    CELLS = 0
    SQUARE_METRES = 1
    HECTARES = 2
    SQUARE_KILOMETRES = 3
    ACRES = 4
    SQUARE_MILES = 5
    SPECIFIC_AREA = 6

    @property
    def symbol(self) -> str:
        return ("cells", "m²", "ha", "km²", "acres", "mi²", "m")[self]

    @property
    def square_metres(self) -> float:
        """Square metres in one unit, for the quantities that are areas."""
        return (1.0, 1e4, KM2, MILE**2 / 640, MILE**2)[self - 1]


class Units(IntEnum):
    """Those in which a designer gives values and gets results."""

    METRIC = 0
    US = 1

    @property
    def length(self) -> LengthUnit:
        return (LengthUnit.METRES, LengthUnit.FEET)[self]

    @property
    def length_m(self) -> float:
        return self.length.metres(1)

    @property
    def length_symbol(self) -> str:
        return self.length.symbol(1)

    @property
    def rain_mm(self) -> float:
        return (1.0, INCH_MM)[self]

    @property
    def rain_symbol(self) -> str:
        return ("mm", "in")[self]

    @property
    def area(self) -> Quantity:
        return (Quantity.HECTARES, Quantity.ACRES)[self]

    @property
    def large_area(self) -> Quantity:
        return (Quantity.SQUARE_KILOMETRES, Quantity.SQUARE_MILES)[self]

    @property
    def large_area_km2(self) -> float:
        return self.large_area.square_metres / KM2


def _length_symbol(unit_m: float) -> str:
    return {1.0: "m", 1000.0: "km", FOOT: "ft", MILE: "mi", 0.304801: "ftUS"}.get(round(unit_m, 6), "map units")
