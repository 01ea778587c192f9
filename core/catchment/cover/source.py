"""Each basin's curve number, as it is typed or from maps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...d8.outlets.placing import Outlets
from ...errors import ThalwegError
from ...run import Run
from ..delineation import Delineation
from ..findings import given_curve_numbers
from ..notes import Notes
from .numbers import CoverMaps, Mosaic, cover_tables, note_regrouped, note_unknown
from .options import Cover
from .tables import CurveTable

LEAST_CN = 40  # for which TR-55 allows the method


@dataclass(frozen=True)
class CurveNumbers:
    """An entry a basin."""

    values: np.ndarray  # NaN for none
    from_maps: np.ndarray  # False where it is typed
    mosaics: list[Mosaic]  # empty without maps
    inputs: list[tuple[str, str]]  # what was used, as a title and plain text
    origin: str  # a sentence on where the mosaics' numbers come from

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
        self._cover, self._maps = cover, None
        if cover and cover.has_soil and typed is not None and np.ndim(typed) == 0:
            raise ThalwegError("Give a curve number (CURVE_NUMBER), or the land cover and soils for one, not both.")
        if cover and not cover.has_soil:
            if typed is None:
                raise ThalwegError("A curve number from land cover needs soils too: a map of them, or SOIL_GROUP.")
            run.warn("A curve number is given, so the land cover serves only for the roughness of sheet flow.")
        self._tables: tuple[CurveTable, ...] = cover_tables(cover, run) if cover else ()

    def require(self, purpose: str) -> None:
        """Refuse to go on if there is nothing to give a curve number. `purpose` is the subject of a sentence."""
        if self._typed is None and self._cover is None:
            raise ThalwegError(
                f"{purpose} needs a curve number. Type one (CURVE_NUMBER), give a raster of them (CN_GRID), "
                "or give land cover and soils."
            )

    def for_basins(self, delineation: Delineation, notes: Notes, run: Run) -> CurveNumbers:
        usable = delineation.placed.usable
        values = np.full(delineation.paths.quanta.size, np.nan) if self._typed is None else self._typed[usable]
        found = CurveNumbers(values, np.zeros(values.size, bool), [], [], "")
        if self._cover:
            maps = CoverMaps.open(self._cover, self._tables, delineation.site.metric.grid, run)
            table, mosaics = maps.survey(delineation, notes, run)
            from_maps = np.isnan(values) & self._cover.has_soil
            values = np.where(from_maps, [mosaic.curve_number for mosaic in mosaics], values)
            if from_maps.any():
                note_unknown(mosaics, table, notes)
                note_regrouped(mosaics, maps.soil_group, notes)
            inputs = [("Land cover", f"{maps.land.name}, by the table {table.name}")]
            found = CurveNumbers(values, from_maps, mosaics, inputs, f"The numbers are those of {table.name}.")
        note_low_numbers(values, notes)
        return found


def note_low_numbers(values: np.ndarray, notes: Notes) -> None:
    low = np.round(values, 9) < LEAST_CN
    if low.any():
        notes.add(
            low,
            f"Curve number under {LEAST_CN}",
            f"A basin's curve number is under {LEAST_CN} (the lowest is {values[low].min():.4g}). TR-55 rules out the "
            "curve number method there. Check the number, or find the runoff by another method.",
        )
