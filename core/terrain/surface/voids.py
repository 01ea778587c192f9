"""Holes in a DEM that flow may cross. Lidar gets no return from water, so each is taken to be a lake."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...engine.tiling import Tile, Tiling
from ...grid.lattice import Window
from ...jit.kernels import kernel
from ...read.dems.holes import OPEN, Border, Patches, TileHoles, join, span
from ...read.rasters.raster import Raster
from ...read.rasters.undeclared_nodata import fill_warning, is_fill, is_missing
from ...run import Run

SIDE = 512  # of the blocks in which holes are found; no result depends on it


def with_voids_filled(dem: Raster, run: Run, *, share: float = 0.05) -> Raster:
    """The DEM with each hole level with the lowest cell of its rim, or the DEM itself if it has no holes.

    Either way it is an input of the run. Nodata that reaches the raster's edge stays.
    """
    dem, tiling = run.inputs.open(dem), Tiling.of(dem.grid, run.tile_side or SIDE)
    if not dem.may_have_gaps(dem.grid.window):
        return dem
    run.tiling(dem.grid)  # which settles how many tiles are at work at once
    found = {number: part for number, part in run.map(partial(_survey, dem), tiling, share=share) if part}
    holes = join({number: border for number, (border, _) in found.items()}, tiling, range(len(tiling)))
    if not holes:
        return dem
    ids, hole = np.unique(np.concatenate([part.joined for part in holes.values()]), return_inverse=True)
    levels = np.full(ids.size, np.inf)
    np.minimum.at(levels, hole, np.concatenate([found[number][1] for number in holes]))
    shared = {number: (part, levels[np.searchsorted(ids, part.joined)]) for number, part in holes.items()}
    return run.inputs.open(_VoidsFilled(dem, tiling, shared))


class _VoidsFilled(Raster):
    """`shared` has, for each tile with holes, the level of each entry of its border."""

    def __init__(self, dem: Raster, tiling: Tiling, shared: dict[int, tuple[TileHoles, np.ndarray]]) -> None:
        super().__init__(dem.name, dem.grid, dem.dtype, dem.meaning)
        self.block = min(tiling.rows, dem.grid.rows), min(tiling.cols, dem.grid.cols)
        self._dem, self._tiling, self._shared = dem, tiling, shared

    def read(self, window: Window) -> np.ndarray:
        values = self._dem.read(window).copy()
        for number in self._shared.keys() & self._tiling.overlapping(window):
            part = self._tiling.window(number).overlap(window)
            self._level(number, part, values[part.within(window)])
        return values

    def _level(self, number: int, part: Window, values: np.ndarray) -> None:
        if not is_missing(values, self.meaning).any():
            return
        where, (holes, shared) = span(self._tiling.window(number), self.grid), self._shared[number]
        stored = self._dem.read(where)
        patches = Patches.of(is_missing(stored, self.meaning))
        levels = _rim_levels(self._dem, stored, patches)
        levels[holes.labels] = shared
        labels = patches.labels[part.within(where)]
        in_hole = (holes.ids() != OPEN)[labels]
        values[in_hole] = levels[labels[in_hole]] * np.sign(self.meaning.scale)


def _survey(dem: Raster, tile: Tile) -> tuple[Border, np.ndarray] | None:
    """With the lowest rim that the tile sees for each entry of its border; None if it has no nodata."""
    where = span(tile.window, dem.grid)
    if not dem.may_have_gaps(where) or not (missing := is_missing(stored := dem.read(where), dem.meaning)).any():
        return None
    own = stored[tile.window.within(where)]
    if (fills := is_fill(own) & ~dem.meaning.is_nodata(own)).any():  # later passes will not see those in holes
        tile.note(fill_warning(dem.name), tile.own(np.pad(fills, 1)))
    patches = Patches.of(missing)
    border = patches.border(where, dem.grid.cols)
    return border, _rim_levels(dem, stored, patches)[border.labels]


def _rim_levels(dem: Raster, stored: np.ndarray, patches: Patches) -> np.ndarray:
    """By label, the lowest cell beside each patch: its stored number, negated if the DEM's scale is negative."""
    levels = np.full(patches.count + 1, np.inf)
    heights = np.multiply(stored, np.sign(dem.meaning.scale), dtype=np.float64, order="C")
    _lowest_beside(np.ascontiguousarray(patches.labels), heights, levels)
    return levels


@kernel
def _lowest_beside(labels: np.ndarray, heights: np.ndarray, levels: np.ndarray) -> None:
    rows, cols = labels.shape
    for row in range(rows):
        for col in range(cols):
            label = labels[row, col]
            if label:
                for near_row in range(max(row - 1, 0), min(row + 2, rows)):
                    for near_col in range(max(col - 1, 0), min(col + 2, cols)):
                        if not labels[near_row, near_col]:
                            levels[label] = min(levels[label], heights[near_row, near_col])
