"""A close look at those blocks of a DEM that may hold what no ground has."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...engine.tiling import Tile
from ...units import FOOT
from ..rasters.raster import Raster
from .census import LOWEST_M, MANY_CELLS, Census, known_values

HIGHEST_CLIFF_M = 1300.0  # sheer
UNDERSEA_CLIFF_M = 500.0  # down to a depth that no dry land has
DEEPEST_SLOT_M = 90.0  # of a gorge that is one cell wide
UNIT_RATIOS = (1 / FOOT, 10, 100)
SEAM_CELLS = 10
ZERO_CLIFF_M = 5.0
CLIFF_SHARE = 0.8  # of the shore of a sheet of zeros; a true coast comes down to the sea more often


class Verdict(NamedTuple):
    """How many `steps` lead off exact zeros, and how many of those are `cliffs`: far higher than the next step."""

    steps: int = 0
    cliffs: int = 0
    impossible: int = 0  # cells below a step that no ground has

    @classmethod
    def of_all(cls, verdicts: Iterable[Verdict]) -> Verdict:
        return cls(*map(sum, zip(*verdicts)))

    @property
    def zeros_are_false(self) -> bool:
        return self.cliffs > CLIFF_SHARE * self.steps


def deepest_slot_m(cell_m: float) -> float:
    """No smaller step is ever in doubt."""
    return min(max(DEEPEST_SLOT_M, 5 * cell_m), UNDERSEA_CLIFF_M + 2 * cell_m)


@dataclass(frozen=True)
class Inspection:
    """Steps are judged in a unit of `unit_m`. A tile's cells lie `shift` rows and columns away in the DEM."""

    dem: Raster
    census: Census
    cell_m: float
    unit_m: float

    @property
    def high_step(self) -> float:
        """The least that may be impossible, in stored numbers."""
        return deepest_slot_m(self.cell_m) / self.unit_m / abs(self.dem.meaning.scale)

    def __call__(self, tile: Tile, shift: tuple[int, int] = (0, 0)) -> Verdict:
        """Notes fills, suspect values and impossible steps on the tile."""
        values, name = self.values(tile, shift), self.dem.name
        for value in self.census.suspects:
            warning = f"{name} holds the value {value:g} far from all its other heights."
            tile.note(
                f"{warning} If it stands for nodata, declare it in the layer's properties.", tile.own(values == value)
            )
        for value in self.census.fills:
            warning = f"{name} holds the impossible height {value:g} without declaring it as nodata."
            tile.note(f"{warning} Those cells count as nodata.", tile.own(values == value))
        verdict, impossible = self._judge(tile, values)
        warning = (
            f"{name} has impossibly high steps between cells, so relief, slopes and times may be wrong. A stream may "
            "be burned into it, or parts of it may be in another unit. Use the original DEM for the heights."
        )
        tile.note(warning, impossible)
        return verdict

    def verdict(self, tile: Tile) -> Verdict:
        """Of one of the DEM's own blocks, noting nothing."""
        return self._judge(tile, self.values(tile, (0, 0)))[0]

    def note_zeros(self, tile: Tile, shift: tuple[int, int] = (0, 0)) -> None:
        warning = (
            f"{self.dem.name} has exact zeros far above or below the cells next to them. They count as ground. If they "
            "stand for nodata, as around a clipped or reprojected DEM, declare 0 as nodata in the layer's properties."
        )
        tile.note(warning, tile.own(self.values(tile, shift) == 0))

    def values(self, tile: Tile, shift: tuple[int, int]) -> np.ndarray:
        """The stored numbers of the tile and its halo, with NaN for nodata."""
        window = tile.padded.moved(*shift)
        inside = window.overlap(self.dem.grid.window)
        return window.framing(inside, known_values(self.dem.read(inside), self.dem.meaning).astype(np.float64), np.nan)

    def _judge(self, tile: Tile, values: np.ndarray) -> tuple[Verdict, np.ndarray]:
        """Also the tile's cells below impossible steps."""
        values = np.where(np.isin(values, [*self.census.fills, *self.census.suspects]), np.nan, values)
        z = (values * self.dem.meaning.scale + self.dem.meaning.offset) * self.unit_m
        zeros = values == 0
        shore = _shore(z, zeros) if zeros.any() and self.census.ground.cells >= MANY_CELLS else Verdict()
        if shore.zeros_are_false:
            z[zeros] = np.nan  # one warning is enough
        impossible = tile.own(self._feet(z) | self._seams(z / self.unit_m))
        return shore._replace(impossible=impossible.size), impossible

    def _feet(self, z: np.ndarray) -> np.ndarray:
        """The cells at the foot of an impossible step."""
        found, centre = np.zeros(z.shape, bool), z[1:-1, 1:-1]
        highest = np.where(centre < LOWEST_M, UNDERSEA_CLIFF_M, HIGHEST_CLIFF_M) + 2 * self.cell_m
        for one, other in ((z[:-2, 1:-1], z[2:, 1:-1]), (z[1:-1, :-2], z[1:-1, 2:])):
            found[1:-1, 1:-1] |= np.fmax(one, other) - centre > highest
            found[1:-1, 1:-1] |= np.minimum(one, other) - centre > max(DEEPEST_SLOT_M, 5 * self.cell_m)
        return found

    def _seams(self, heights: np.ndarray) -> np.ndarray:
        """The cells below high steps, if nearly all of those multiply the height as a change of unit does."""
        centre = heights[1:-1, 1:-1]
        highest = np.fmax.reduce([heights[:-2, 1:-1], heights[2:, 1:-1], heights[1:-1, :-2], heights[1:-1, 2:]])
        below = highest - centre > deepest_slot_m(self.cell_m)
        with np.errstate(all="ignore"):
            misfits = np.abs(highest[below] / centre[below] / np.array(UNIT_RATIOS)[:, None] - 1)
        fitting = np.count_nonzero(misfits < 0.02, axis=1).max()
        return np.pad(below & (fitting >= max(SEAM_CELLS, CLIFF_SHARE * below.sum())), 1)


def _shore(z: np.ndarray, zeros: np.ndarray) -> Verdict:
    steps = cliffs = 0
    for turn in range(4):
        heights, sheet = np.rot90(z, turn), np.rot90(zeros, turn)
        leaving = sheet[:-2] & ~sheet[1:-1] & ~np.isnan(heights[1:-1])
        level, first, second = heights[:-2][leaving], heights[1:-1][leaving], heights[2:][leaving]
        steps += first.size
        cliffs += np.count_nonzero(np.abs(first - level) > np.fmax(ZERO_CLIFF_M, 3 * np.abs(second - first)))
    return Verdict(steps, cliffs)
