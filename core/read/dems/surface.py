"""Rasters of real quantities (elevations, weights, streams), read on the grid of the directions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine.dispatch import Dispatcher
from ...engine.sampling import sample_cells
from ...engine.tiling import Tile, Tiling
from ...errors import ThalwegError
from ...grid.lattice import Grid, Window
from ..rasters.align import align
from ..rasters.file import RasterLike, as_raster
from ..rasters.inputs import Inputs
from ..rasters.raster import Raster, float_type
from ..rasters.undeclared_nodata import fill_warning, is_fill, may_have_gaps
from .dem import CheckedDem, Dem, DemLike, open_dem
from .z_unit import vertical_datum, z_unit_metres


@dataclass(frozen=True)
class Surface:
    """Scaled values as float64, with NaN for nodata and beyond the raster."""

    raster: Raster
    shift: tuple[int, int] = (0, 0)
    factor: float = 1.0
    height_step_m: float = 0.0  # to which a DEM's heights are rounded; 0 if they are not
    vertical_datum: str = ""  # of a DEM that names one

    @classmethod
    def open(cls, source: RasterLike, grid: Grid, resampling: str, inputs: Inputs) -> Surface:
        return cls(*align(as_raster(source, like=grid), grid, resampling, inputs))

    @classmethod
    def of_elevations(cls, dem: DemLike, grid: Grid, inputs: Inputs) -> Surface:
        """Elevations in metres."""
        dem = Dem.of(dem)
        raster = open_dem(dem, inputs, like=grid)
        aligned, shift = align(raster, grid, "bilinear", inputs)
        unit_m = z_unit_metres(raster, dem.z_unit, inputs.journal)
        return cls(aligned, shift, unit_m, raster.height_step * unit_m, vertical_datum(raster))

    @property
    def name(self) -> str:
        return self.raster.name

    def read(self, tile: Tile, *, narrow: bool = False) -> np.ndarray:
        """The tile and its halo, flat; if `narrow`, as float32 where that loses nothing."""
        stored = self._stored(tile.padded)
        dem = self.raster if isinstance(self.raster, CheckedDem) else None
        suspect = dem and dem.sampled and stored.size and not dem.is_usual(stored)
        values, fills = self._convert(stored, tile.padded, narrow)
        if fills is not None and fills.any():
            tile.note(fill_warning(self.name), tile.own(fills))
        if dem and suspect and (fills := dem.check(tile, self.shift)) is not None:
            values[fills] = np.nan
        return values.ravel()

    def read_window(self, window: Window) -> np.ndarray:
        return self._convert(self._stored(window), window)[0]

    def sample(self, cells: np.ndarray, tiling: Tiling, dispatcher: Dispatcher) -> np.ndarray:
        """The values at scattered cells."""
        return sample_cells(self._pick, cells, tiling, dispatcher)

    def _pick(self, tile: Tile, cells: np.ndarray) -> np.ndarray:
        """Of a large DEM, only the cells themselves are converted and checked, unless one of them is unusual."""
        raster, meaning = self.raster, self.raster.meaning
        rows, cols = np.divmod(cells, tile.grid_cols) + np.array(self.shift)[:, None]
        box = Window(int(rows.min()), int(cols.min()), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)
        if isinstance(raster, CheckedDem) and raster.sampled and box.overlap(raster.grid.window) == box:
            stored = raster.glance(box)[rows - box.row, cols - box.col]
            if raster.is_usual(stored) and not may_have_gaps(stored, meaning):
                return (stored.astype(np.float64) * meaning.scale + meaning.offset) * self.factor
        return self.read(tile, narrow=True)[tile.indices(cells)]

    def _stored(self, window: Window) -> np.ndarray:
        """The part of a window that the raster covers."""
        inside = window.moved(*self.shift).overlap(self.raster.grid.window)
        return self.raster.read(inside) if inside.size else np.empty((0, 0))

    def _convert(
        self, stored: np.ndarray, window: Window, narrow: bool = False
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The values, and where undeclared fills were found, if there may be any. It uses `stored` up."""
        window, meaning = window.moved(*self.shift), self.raster.meaning
        scaled = (meaning.scale, meaning.offset, self.factor) != (1, 0, 1)
        dtype = float_type(self.raster.dtype) if narrow and not scaled else np.dtype(np.float64)
        inside = window.overlap(self.raster.grid.window)
        if not inside.size:
            return np.full(window.shape, np.nan, dtype), None
        values, fills = stored.astype(dtype, order="C", copy=not stored.flags.owndata), None
        if scaled:
            values = (values * meaning.scale + meaning.offset) * self.factor
        if may_have_gaps(stored, meaning):
            missing, filled = meaning.is_nodata(stored), is_fill(stored)
            np.copyto(values, np.nan, where=missing | filled)
            fills = window.framing(inside, filled & ~missing, False)
        return window.framing(inside, values, np.nan), fills


def refuse_negative(weights: np.ndarray, name: str, tile: Tile, grid: Grid) -> None:
    negative = tile.own(weights < 0)
    if negative.size:
        raise ThalwegError(
            f"{name} holds a negative weight ({weights[negative[0]]:g}) at {grid.place(tile.cells(negative)[0])}. "
            "A weight is a cost per metre, and cannot be below 0. Set such cells to 0 or to nodata."
        )
