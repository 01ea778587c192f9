"""The unit of a DEM's elevations."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from osgeo import osr

from ...engine.journal import Journal
from ...errors import ThalwegError
from ...grid.crs import spatial_reference
from ...units import FOOT, ZUnit
from ..rasters.raster import Raster

ADVICE = "Check the elevation unit (Z_UNIT)."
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
    name: str
    reason: str = ""  # empty for one that the user chose
    is_assumed: bool = False  # since neither the user nor the DEM gives one

    @classmethod
    def of(cls, dem: Raster, z_unit: ZUnit) -> HeightUnit:
        if z_unit != ZUnit.AUTOMATIC:
            return cls((1.0, FOOT, 0.01, 0.1, 0.001)[z_unit - 1], ZUnit(z_unit).name.lower())
        if stated := _stated(dem):
            return next(unit for unit in stated if unit.matches(stated[-1].metres))
        reference = spatial_reference(dem.grid.crs) if dem.grid.crs else None
        if reference is not None and (reference.IsProjected() or reference.IsLocal()):
            return cls(reference.GetLinearUnits(), reference.GetLinearUnitsName(), "that is its CRS's unit", True)
        return cls(1.0, "metres", "neither its band nor its CRS gives a unit", True)

    @property
    def plural(self) -> str:
        return re.sub(r"(?i)(met(re|er))$", r"\1s", re.sub(r"(?i)foot$", "feet", self.name))

    def matches(self, metres: float) -> bool:
        """The survey foot is a foot."""
        return math.isclose(self.metres, metres, rel_tol=1e-4)


def z_unit_metres(dem: Raster, z_unit: ZUnit, journal: Journal) -> float:
    """Metres in one unit of a DEM's elevations. The log says which unit that is, and what speaks against it."""
    unit = HeightUnit.of(dem, z_unit)
    _check_tiles(dem, unit, journal)
    if unit.reason:
        journal.info(f"Elevations of {dem.name} are taken to be in {unit.plural}, because {unit.reason}.")
        if any(map(str.isalpha, dem.meaning.unit)) and not _metres_in(dem.meaning.unit):
            journal.warn(f"{dem.name} gives its unit as {dem.meaning.unit!r}, which is not understood. {ADVICE}")
    if other := next(
        (other for other in [*_stated(dem), *_in_name(dem, unit)] if not unit.matches(other.metres)), None
    ):
        journal.warn(
            f"Elevations of {dem.name} are taken to be in {unit.plural}, because {unit.reason or 'you chose that'}. "
            f"But they may be in {other.plural}, because {other.reason}. {ADVICE}"
        )
    reference = _compound_crs(dem)
    if reference is not None and reference.GetAxisOrientation("VERT_CS", 0) == osr.OAO_Down:
        journal.warn(
            f"The vertical CRS of {dem.name} says that it holds depths, but its values count as heights. If they grow "
            "downwards, multiply them by -1 first."
        )
    return unit.metres


def _stated(dem: Raster) -> list[HeightUnit]:
    """What the DEM says of itself. The last is believed: a warp converts heights, and leaves the band's unit behind."""
    meaning, units = dem.meaning, []
    if meaning.unit not in meaning.tile_units:
        units += [HeightUnit(_metres_in(name), name, "its tiles say so") for name in meaning.tile_units]
    said_by = "its tiles say so" if meaning.unit in meaning.tile_units else "its band says so"
    units.append(HeightUnit(_metres_in(meaning.unit), meaning.unit, said_by))
    if (reference := _compound_crs(dem)) is not None:
        metres, name = reference.GetTargetLinearUnits("VERT_CS"), reference.GetAttrValue("VERT_CS|UNIT")
        units.append(HeightUnit(metres, name, "that is the unit of its vertical CRS"))
    return [unit for unit in units if unit.metres]


def _in_name(dem: Raster, taken: HeightUnit) -> list[HeightUnit]:
    """As in NHDPlus's elev_cm. It is enough for a doubt, and no more. In dem_50_cm it is the size of a cell."""
    named = re.search(r"(?i)[a-z][ _-](cm|dm|mm|ft|feet)(\.\w+)?'?$", dem.name) if taken.is_assumed else None
    return [HeightUnit(_metres_in(named[1]), named[1], "its name says so")] if named else []


def _check_tiles(dem: Raster, taken: HeightUnit, journal: Journal) -> None:
    units = [HeightUnit(metres, name) for name in dem.meaning.tile_units if (metres := _metres_in(name))]
    if any(not unit.matches(units[0].metres) for unit in units):
        mixed = f"The tiles of {dem.name} give their heights in different units ({', '.join(u.name for u in units)})."
        if taken.reason:
            raise ThalwegError(
                f"{mixed} Convert them to one unit. If only their labels are wrong, set the elevation unit (Z_UNIT)."
            )
        journal.warn(f"{mixed} All are taken to be in {taken.plural}, as you chose.")
    elif units and taken.reason and "" in dem.meaning.tile_units:
        journal.warn(
            f"Some tiles of {dem.name} give their heights in {units[0].plural}, and others give no unit. All are taken "
            f"to be in {taken.plural}. Check that they are."
        )


def _compound_crs(dem: Raster) -> osr.SpatialReference | None:
    reference = spatial_reference(dem.grid.crs) if dem.grid.crs else None
    return reference if reference is not None and reference.IsCompound() else None


def vertical_datum(dem: Raster) -> str:
    """The name of the level that heights are measured from, if the DEM's CRS or its band's unit gives one."""
    if (reference := _compound_crs(dem)) is not None:
        return str(reference.GetAttrValue("VERT_DATUM") or reference.GetAttrValue("VERT_CS") or "")
    named = re.search(rf"(?i)(?<![a-z])(?!above)({_DATUMS})[\w ]*", dem.meaning.unit)
    return named[0].strip() if named else ""


def _metres_in(unit: str) -> float:
    """0 for a name that is not known. A datum may follow it, as in `feet NAVD88`."""
    letters = re.sub(f"({_DATUMS}).*", "", re.sub("[^a-z/]", "", unit.lower()))
    return next((size for size, names in _UNIT_NAMES.items() if letters in names.split()), 0.0)
