"""A DEM in the form that breaching, filling and routing work on."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...engine.tiling import Tile
from ...errors import ThalwegError
from ...grid.lattice import Window
from ...read.rasters.raster import Raster, float_type
from ...read.rasters.undeclared_nodata import FILL, fill_warning, is_fill, may_have_gaps
from ...write.rasters.sink import Layout


@dataclass(frozen=True, eq=False)
class Heights:
    """The DEM's stored numbers as floats, negated if its scale is negative, with NaN for nodata and beyond it.

    No direction depends on their unit, and so nothing is rounded.
    """

    dem: Raster

    @property
    def dtype(self) -> np.dtype:
        return float_type(self.dem.dtype)

    def read(self, window: Window, tile: Tile | None = None) -> np.ndarray:
        """A new array. Undeclared fills among the cells of a `tile` in the window are noted on it."""
        dem, inside = self.dem, window.overlap(self.dem.grid.window)
        heights = np.empty(window.shape, self.dtype) if inside == window else np.full(window.shape, np.nan, self.dtype)
        if not inside.size:
            return heights
        stored, part = dem.read(inside), heights[inside.within(window)]
        part[:] = stored
        if may_have_gaps(stored, dem.meaning):
            missing = dem.meaning.is_nodata(stored)
            fills = is_fill(stored) & ~missing
            np.copyto(part, np.nan, where=missing | fills)
            if tile and fills.any():
                tile.note(fill_warning(dem.name), tile.own(np.pad(fills[tile.window.within(inside)], 1)))
        if stored.dtype.kind != "f" and stored.itemsize == 8 and (np.abs(part) >= 2**53).any():
            raise ThalwegError(f"{dem.name} holds numbers too large to be elevations. Declare them as nodata.")
        if dem.meaning.scale < 0:
            part *= -1
        return heights

    def stored(self, heights: np.ndarray) -> np.ndarray:
        """As the DEM would store them. They may be the same array."""
        if heights.dtype == self.dem.dtype and self.dem.meaning.scale > 0 and not np.isnan(heights.min()):
            return heights
        missing = np.isnan(heights)
        values = np.where(missing, 0, -heights if self.dem.meaning.scale < 0 else heights)
        values = (values if self.dem.dtype.kind == "f" else np.rint(values)).astype(self.dem.dtype)
        if missing.any():
            nodata = _nodata_of(self.dem)
            with np.errstate(over="ignore"):  # a Float32 band's nodata is declared as a double
                values[missing] = FILL if nodata is None else nodata  # undeclared in the DEM, and so here
        return values


def layout_like(dem: Raster, description: str) -> Layout:
    meaning = dem.meaning
    return Layout(dem.dtype, _nodata_of(dem), (description,), meaning.unit, scale=meaning.scale, offset=meaning.offset)


def _nodata_of(dem: Raster) -> float | None:
    """A value that the DEM's type can hold and that it takes for nodata."""
    if dem.dtype.kind == "f":
        return next((low for low, _ in dem.meaning.nodata), math.nan)
    limits = np.iinfo(dem.dtype)
    for low, high in dem.meaning.nodata:
        whole = math.ceil(min(max(low, limits.min), limits.max))
        if low <= float(whole) <= high:
            return whole
    return None
