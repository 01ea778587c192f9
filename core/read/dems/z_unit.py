"""The unit of a DEM's elevations."""

from __future__ import annotations

import re
from typing import NamedTuple

from ...engine.journal import Journal
from ...grid.crs import spatial_reference
from ...units import FOOT, ZUnit
from ..rasters.raster import Raster

_UNIT_NAMES = {
    1.0: "m meter meters metre metres",
    FOOT: "ft foot feet internationalfoot internationalfeet",
    1200 / 3937: "ussurveyfoot ussurveyfeet usft ftus footus usfoot usfeet",
    0.1: "dm decimeter decimeters decimetre decimetres",
    0.01: "cm centimeter centimeters centimetre centimetres",
    0.001: "mm millimeter millimeters millimetre millimetres",
}
_DATUMS = "above|amsl|asl|msl|navd|ngvd|cgvd|egm|ahd|aod|odn|nap"


class HeightUnit(NamedTuple):
    metres: float
    name: str = ""
    reason: str = ""  # empty for one that the user chose

    @classmethod
    def of(cls, dem: Raster, z_unit: ZUnit) -> HeightUnit:
        if z_unit != ZUnit.AUTOMATIC:
            return cls((1.0, FOOT, 0.01, 0.1, 0.001)[z_unit - 1])
        if metres := _metres_in(dem.meaning.unit):
            return cls(metres, dem.meaning.unit, "its band says so")
        reference = spatial_reference(dem.grid.crs) if dem.grid.crs else None
        if reference is not None and reference.IsCompound():
            metres, name = reference.GetTargetLinearUnits("VERT_CS"), reference.GetAttrValue("VERT_CS|UNIT")
            return cls(metres, name, "that is the unit of its vertical CRS")
        if reference is not None and (reference.IsProjected() or reference.IsLocal()):
            return cls(reference.GetLinearUnits(), reference.GetLinearUnitsName(), "that is its CRS's unit")
        return cls(1.0, "metres", "neither its band nor its CRS gives a unit")


def z_unit_metres(dem: Raster, z_unit: ZUnit, journal: Journal) -> float:
    """Metres in one unit of a DEM's elevations. The log says which unit that is, unless the user chose it."""
    metres, name, reason = HeightUnit.of(dem, z_unit)
    if reason:
        if any(map(str.isalpha, dem.meaning.unit)) and not _metres_in(dem.meaning.unit):
            journal.warn(
                f"{dem.name} gives its unit as {dem.meaning.unit!r}, which is not understood. Check the elevation unit."
            )
        journal.info(f"Elevations of {dem.name} are taken to be in {name}, because {reason}.")
    return metres


def vertical_datum(dem: Raster) -> str:
    """The name of the level that heights are measured from, if the DEM's CRS or its band's unit gives one."""
    reference = spatial_reference(dem.grid.crs) if dem.grid.crs else None
    if reference is not None and reference.IsCompound():
        return str(reference.GetAttrValue("VERT_DATUM") or reference.GetAttrValue("VERT_CS") or "")
    named = re.search(rf"(?i)(?<![a-z])(?!above)({_DATUMS})[\w ]*", dem.meaning.unit)
    return named[0].strip() if named else ""


def _metres_in(unit: str) -> float:
    """0 for a name that is not known. A datum may follow it, as in `feet NAVD88`."""
    letters = re.sub(f"({_DATUMS}).*", "", re.sub("[^a-z/]", "", unit.lower()))
    return next((size for size, names in _UNIT_NAMES.items() if letters in names.split()), 0.0)
