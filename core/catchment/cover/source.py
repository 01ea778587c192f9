"""Each basin's curve number, as it is typed or from maps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...d8.outlets.placing import Outlets
from ...errors import ThalwegError
from ...read.rasters.class_maps import ClassAreas, class_key
from ...read.rasters.file import RasterLike
from ...run import Run
from ..delineation import Delineation
from ..findings import given_curve_numbers
from ..notes import Notes
from . import cautions
from .cautions import note_low_numbers
from .cn_grid import doubt_of_grid, grid_mosaic
from .legends import with_legend_codes
from .maps import open_classes, open_raster
from .mosaic import Mosaic, summed
from .options import Cover, Legend, Shrub
from .overlay import Overlay, land_rows
from .own_table import read_curve_table
from .rows import soil_group
from .soils import read_soil_table, soil_groups
from .tally import tally_classes, tally_numbers


@dataclass(frozen=True)
class CurveNumbers:
    """An entry a basin."""

    values: np.ndarray  # NaN for none
    from_maps: np.ndarray  # False where it is typed
    mosaics: list[Mosaic]  # empty without maps
    inputs: list[tuple[str, str]]  # what was used, as a title and plain text
    origin: str  # a sentence on where the mosaics' numbers come from

    @property
    def mosaics_in_use(self) -> dict[int, Mosaic]:
        """By basin, of those whose number is from the maps."""
        return {basin: self.mosaics[basin] for basin in np.flatnonzero(self.from_maps).tolist()}

    def sheet_n(self, basin: int) -> float | None:
        """The roughness of the land cover at the head of the basin's path."""
        return self.mosaics[basin].sheet_n if self.mosaics else None

    def head_cover(self, basin: int) -> str:
        return self.mosaics[basin].head_cover if self.mosaics else ""


class CurveNumberSource:
    """Typed numbers and maps. They are checked without a DEM, so that most faults are found before the long work."""

    def __init__(self, typed: ArrayLike | None, cover: Cover | None, outlets: Outlets, run: Run) -> None:
        """`typed` is one number, or one for each outlet, with NaN where it is to come from the maps."""
        self._typed = None if typed is None else given_curve_numbers(typed, outlets)
        self._cover = cover = cover or Cover()
        one_for_all = typed is not None and np.ndim(typed) == 0
        _refuse_conflicts(cover, one_for_all)
        _warn_of_unused(cover, run)
        self._table = None if cover.table is None else read_curve_table(cover.table, run)
        self._soil_table = None if cover.soil_table is None else read_soil_table(cover.soil_table, run)
        on_any_soil = bool(self._table and not one_for_all and not any(row.needs_soil for row in self._table.entries))
        if on_any_soil and cover.has_soil:
            run.warn("The soils are not used, because each class has one number for all soil groups in CN_TABLE.")
        self._from_land = cover.cn_grid is None and (cover.has_soil or on_any_soil)
        if cover.land is not None and not self._from_land:
            if typed is None and cover.cn_grid is None:
                raise ThalwegError(
                    "A curve number from land cover needs soils too: a map of them, or one group (SOIL_GROUP). "
                    "If the raster already holds curve numbers, give it as CN_GRID."
                )
            run.warn("Curve numbers are given, so the land cover serves only for the roughness of sheet flow.")

    def require(self, purpose: str) -> None:
        """Refuse to go on if there is nothing to give a curve number. `purpose` is the subject of a sentence."""
        if self._typed is None and not self._from_land and self._cover.cn_grid is None:
            raise ThalwegError(
                f"{purpose} needs a curve number. Type one (CURVE_NUMBER), give a raster of them (CN_GRID), "
                "or give land cover and soils."
            )

    def for_basins(self, delineation: Delineation, notes: Notes, run: Run) -> CurveNumbers:
        cover, count = self._cover, delineation.paths.quanta.size
        typed = np.full(count, np.nan) if self._typed is None else self._typed[delineation.placed.usable]
        found = CurveNumbers(typed, np.isnan(typed) & (self._from_land or cover.cn_grid is not None), [], [], "")
        found = self._with_land_cover(found, delineation, notes, run)
        if cover.cn_grid is not None:
            found = _with_grid(found, cover.cn_grid, delineation, notes, run)
        if found.mosaics:
            mapped = [mosaic.curve_number for mosaic in found.mosaics]
            found = replace(found, values=np.where(found.from_maps, mapped, typed))
        for title, words in found.inputs:
            run.info(f"{title}: {words}")
        note_low_numbers(found.values, notes)
        return found

    def _with_land_cover(self, found: CurveNumbers, delineation: Delineation, notes: Notes, run: Run) -> CurveNumbers:
        cover, grid = self._cover, delineation.site.metric.grid
        if cover.land is None:
            return found
        land = open_classes(cover.land, grid, run, cover.land_band, "Choose the band (LAND_COVER_BAND).")
        if self._table is None:
            land = with_legend_codes(land, run.journal)
        soils = None if cover.soils is None else open_classes(cover.soils, grid, run)
        tallies, heads = tally_classes(delineation, land, soils, run)
        shares = [share for tally in tallies for share in tally.items()]
        rows = land_rows(land, summed((land.key(key[0]), area) for key, area in shares), self._table, cover, run)
        _doubt(rows.doubt, "The land cover may be misread", np.ones(len(tallies), bool), notes, run)
        inputs = [("Land cover", f"{land.name} is {rows.reading}.")]
        groups, gap_group = {}, soil_group(class_key(cover.soil_group))
        if soils:
            areas = summed((soils.key(key[1]), area) for key, area in shares)
            hidden = dict.fromkeys((soils.beneath(key[1]) for key, _ in shares), 0.0)
            read = soil_groups(soils, hidden | areas, self._soil_table, run.journal)
            _doubt(read.doubt, "The soil groups may be misread", found.from_maps, notes, run)
            groups, gaps = read.groups, f" Ground that has none is group {gap_group}, as given." * bool(gap_group)
            inputs.append(("Soils", f"{soils.name} has {read.reading}.{gaps}"))
        elif gap_group:
            inputs.append(("Soils", f"Group {gap_group} everywhere, as given."))
        if self._table is None and cover.shrub != Shrub.ASSUME_HUMID:
            inputs.append(("Shrub", f"TR-55's row for {Shrub(cover.shrub).name.lower()} regions, as chosen."))
        overlay = Overlay(land, rows.rows, soils, groups, gap_group)
        found = replace(found, mosaics=list(map(overlay.mosaic, tallies, heads)), inputs=inputs, origin=rows.origin)
        if self._from_land:
            used = found.mosaics_in_use
            cautions.note_unknown(used, notes)
            cautions.note_regrouped(used, gap_group, notes)
            cautions.note_overlaps(used, notes)
            cautions.note_snow(used, notes)
            if cover.shrub == Shrub.ASSUME_HUMID:
                cautions.note_shrub(used, notes)
        return found


def _with_grid(
    found: CurveNumbers, source: RasterLike, delineation: Delineation, notes: Notes, run: Run
) -> CurveNumbers:
    """Land cover, if there is any, keeps only its roughness."""
    raster = open_raster(source, delineation.site.metric.grid, run)
    tallies = tally_numbers(delineation, raster, run)
    _doubt(doubt_of_grid(raster, tallies), "CN_GRID may not hold curve numbers", found.from_maps, notes, run)
    mosaics = [
        replace(grid_mosaic(tally), sheet_n=found.sheet_n(basin), head_cover=found.head_cover(basin))
        for basin, tally in enumerate(tallies)
    ]
    inputs = [*found.inputs, ("Curve numbers", f"Those of {raster.name}, averaged by area.")]
    found = replace(found, mosaics=mosaics, inputs=inputs, origin=f"The numbers are those of {raster.name}.")
    cautions.note_unknown(found.mosaics_in_use, notes)
    return found


def _doubt(warning: str, note: str, which: np.ndarray, notes: Notes, run: Run) -> None:
    """Of a whole map, and so of every basin that uses it."""
    if warning and which.any():
        run.warn(warning)
        notes.add(which, note)


def _refuse_conflicts(cover: Cover, one_for_all: bool) -> None:
    if cover.soil_group is not None and not soil_group(class_key(cover.soil_group)):
        raise ThalwegError(f"The soil group (SOIL_GROUP) is {cover.soil_group!r}. It must be A, B, C or D.")
    if isinstance(cover.cn_grid, ClassAreas):
        raise ThalwegError("The curve numbers of CN_GRID must be a raster, not polygons.")
    if cover.cn_grid is not None and cover.has_soil:
        raise ThalwegError("Give a raster of curve numbers (CN_GRID), or land cover and soils, not both.")
    if one_for_all and (cover.has_soil or cover.cn_grid is not None):
        raise ThalwegError("Give a curve number (CURVE_NUMBER), or the maps for one, not both.")
    if cover.land is None and (cover.has_soil or cover.table is not None):
        raise ThalwegError("A curve number from maps needs the land cover too (LAND_COVER or LAND_COVER_AREAS).")
    if cover.soil_table is not None and cover.soils is None:
        raise ThalwegError("A table of soil groups (SOIL_TABLE) needs a soil map too (SOILS or SOIL_AREAS).")


def _warn_of_unused(cover: Cover, run: Run) -> None:
    if cover.land is None or cover.table is None:
        return
    for name, given in (("LEGEND", cover.legend != Legend.AUTOMATIC), ("SHRUB", cover.shrub == Shrub.ARID)):
        if given:
            run.warn(f"{name} is not used, because your table (CN_TABLE) replaces the tables that are shipped.")
