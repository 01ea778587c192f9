"""What the user gives for a curve number from maps."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ...errors import ThalwegError
from ...read.rasters.class_maps import ClassesLike
from ...read.rasters.file import PathLike, RasterLike


class Legend(IntEnum):
    """The classification of a land cover map."""

    AUTOMATIC = 0
    NLCD = 1
    WORLDCOVER = 2
    CORINE = 3
    ESA_CCI = 4
    ESRI = 5
    DYNAMIC_WORLD = 6


class Shrub(IntEnum):
    """The row of TR-55 that the shipped tables use for shrub."""

    ASSUME_HUMID = 0  # with a warning where shrub covers much of a basin
    HUMID = 1
    ARID = 2


@dataclass(frozen=True, eq=False)
class Cover:
    """The maps for a curve number: rasters on any grid and in any CRS, or `ClassAreas`.

    land: land cover, in one of the legends that are shipped or in the classes of `table`.
    soils: groups A to D, or 1 to 4, or the units of `soil_table`. A dual group, such as A/D, counts as D.
    soil_group: for all the ground, or for what has no group in `soils`.
    table: a file of curve numbers by class and soil group, in place of the tables that are shipped.
    cn_grid: a raster of curve numbers, in place of soils and tables. `land` then gives only the sheet flow's roughness.
    soil_table: a file that gives the group of each unit of `soils`.
    legend: that of `land`, which chooses the shipped table.
    shrub: whether the shipped tables use TR-55's humid or arid row for shrub.
    land_band: the band of `land`, from 1. Without it the first is read, with a warning if there are others.
    """

    land: ClassesLike | None = None
    soils: ClassesLike | None = None
    soil_group: str | int | None = None
    table: PathLike | None = None
    cn_grid: RasterLike | None = None
    soil_table: PathLike | None = None
    legend: Legend = Legend.AUTOMATIC
    shrub: Shrub = Shrub.ASSUME_HUMID
    land_band: int | None = None

    def __post_init__(self) -> None:
        for name, kind in (("legend", Legend), ("shrub", Shrub)):
            if getattr(self, name) not in list(kind):
                options = ", ".join(f"{kind.__name__}.{option.name}" for option in kind)
                raise ThalwegError(f"{name} is {getattr(self, name)!r}. It must be one of {options}.")

    @property
    def has_soil(self) -> bool:
        return self.soils is not None or self.soil_group is not None
