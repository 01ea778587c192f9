"""A band of cells that can be read by window, wherever it is kept."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...engine.executor import Opener
from ...errors import ThalwegError
from ...grid.crs import spatial_reference
from ...grid.lattice import Grid, Window

MAX_CELLS = 2**38


@dataclass(frozen=True)
class Meaning:
    """How to understand a band's numbers."""

    nodata: tuple[tuple[float, float], ...] = ()  # closed ranges; NaN is always nodata
    scale: float = 1.0
    offset: float = 0.0
    unit: str = ""
    encoding: str = ""  # the FLOW_DIRECTION_ENCODING tag
    description: str = field(default="", compare=False)
    is_picture: bool = False
    tile_units: tuple[str, ...] = field(default=(), compare=False)  # of a mosaic, each once; "" where a tile has none

    def is_nodata(self, values: np.ndarray) -> np.ndarray:
        floating = values.dtype.kind == "f"
        missing = np.isnan(values) if floating else np.zeros(values.shape, bool)
        for low, high in self.nodata:
            if floating:  # a Float32 band's nodata is declared as a double, which may be rounded otherwise
                with np.errstate(over="ignore"):
                    low, high = values.dtype.type(low), values.dtype.type(high)
            elif values.itemsize <= 2 and low == high and float(low).is_integer():  # many times faster than a float
                low = high = int(low)
            missing |= values == low if low == high else (values >= low) & (values <= high)
        return missing


def nodata_ranges(value: float | None) -> tuple[tuple[float, float], ...]:
    return () if value is None or math.isnan(value) else ((value, value),)


class Raster(ABC):
    """The source of tiles. `read` may be called from several threads at once."""

    def __init__(self, name: str, grid: Grid, dtype: np.dtype, meaning: Meaning) -> None:
        _check(name, grid, dtype)
        self.name, self.grid, self.dtype, self.meaning = name, grid, dtype, meaning
        self.block = (1, 1)  # the cells that must be decoded to get at one of them
        self.files: tuple[Path, ...] = ()

    @abstractmethod
    def read(self, window: Window) -> np.ndarray:
        """The stored values of a window inside the grid, north up.

        The caller may change the array only if it owns its data, so a raster returns a view of what it keeps.
        """

    def glance(self, window: Window) -> np.ndarray:
        """`read`, for cells that will hardly be wanted again."""
        return self.read(window)

    def may_hold_data(self, window: Window) -> bool:
        """False only where it is known, without reading, that a window is empty."""
        return True

    def may_have_gaps(self, window: Window) -> bool:
        """False only where it is known, without reading, that every cell of a window holds data."""
        return True

    def close(self) -> None:  # noqa: B027 (most rasters hold nothing open)
        """Let go of open files. The raster stays usable."""

    def for_workers(self) -> tuple[str, Callable[[], Opener]]:
        raise ThalwegError(f"{self.name} is held in memory, where workers cannot read it. Save it first.")


class ArrayRaster(Raster):
    """A numpy array as a raster.

    Give either `cell_size` (one number, or width and height) or a GDAL geotransform. `crs` is WKT or a code such as
    `EPSG:32617`; without one, map units are metres. Masked cells and NaN are nodata.
    """

    def __init__(
        self,
        array: np.ndarray,
        *,
        cell_size: float | Sequence[float] = 1.0,
        transform: Sequence[float] | None = None,
        crs: str = "",
        nodata: float | None = None,
        name: str = "The array",
    ) -> None:
        if np.ma.isMaskedArray(array):
            array = with_nan(np.ma.getdata(array), np.ma.getmaskarray(array))
        array = np.asarray(array)
        if array.ndim != 2:
            raise ThalwegError(f"{name} has {array.ndim} dimensions; a raster has two.")
        if array.dtype in (np.bool_, np.float16) or not array.dtype.isnative:
            array = array.astype(np.promote_types(array.dtype, np.float32 if array.dtype.kind == "f" else np.uint8))
        if transform is None:
            width, height = np.broadcast_to(cell_size, 2)
            transform = (0, width, 0, height * array.shape[0], 0, -height)
        wkt = spatial_reference(crs).ExportToWkt(["FORMAT=WKT2_2018"]) if crs else ""
        grid = Grid(array.shape[0], array.shape[1], tuple(map(float, transform)), wkt)
        super().__init__(name, grid, array.dtype, Meaning(nodata_ranges(nodata)))
        self.array = array

    @classmethod
    def on(cls, grid: Grid, north_up: np.ndarray, name: str, meaning: Meaning) -> ArrayRaster:
        """An array that the core computed on `grid`."""
        raster = cls(north_up[::-1] if grid.south_up else north_up, name=name)
        raster.grid, raster.meaning = grid, replace(meaning, description=name)
        return raster

    def read(self, window: Window) -> np.ndarray:
        return (self.array[::-1] if self.grid.south_up else self.array)[window.slices]

    def __getstate__(self) -> None:
        raise ThalwegError(f"{self.name} is held in memory, where a cluster's workers cannot read it. Save it first.")


class View(Raster):
    """The cells of a raster that a run has opened, with another meaning."""

    def __init__(self, source: Raster, meaning: Meaning) -> None:
        super().__init__(source.name, source.grid, source.dtype, meaning)
        self.source, self.files, self.block = source, source.files, source.block

    def read(self, window: Window) -> np.ndarray:
        return self.source.read(window)

    def glance(self, window: Window) -> np.ndarray:
        return self.source.glance(window)

    def may_hold_data(self, window: Window) -> bool:
        return self.source.may_hold_data(window)


def float_type(dtype: np.dtype) -> np.dtype:
    """The narrowest floating type that holds every value of `dtype`."""
    return np.promote_types(dtype, np.float32)


def with_nan(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    floats = values.astype(float_type(values.dtype))
    floats[missing] = np.nan
    return floats


def _check(name: str, grid: Grid, dtype: np.dtype) -> None:
    if not grid.size:
        raise ThalwegError(f"{name} is empty: it has no cells.")
    if grid.size > MAX_CELLS:
        raise ThalwegError(
            f"{name} is too large: {grid.rows:,} rows by {grid.cols:,} columns make {grid.size:,} cells, "
            f"and the limit is {MAX_CELLS:,}. Clip it to the area that you need."
        )
    if dtype.kind not in "iuf":
        raise ThalwegError(f"{name} holds values of type {dtype}. Use a raster of plain numbers.")
    if not all(map(math.isfinite, grid.transform)) or not grid.cell_width or not grid.cell_height:
        raise ThalwegError(f"{name} has no usable cell size (geotransform {grid.transform}). Georeference it.")
    shear = abs(grid.transform[2]) * grid.rows / grid.cell_width + abs(grid.transform[4]) * grid.cols / grid.cell_height
    if grid.cell_width < 0 or shear > 1e-3:
        raise ThalwegError(
            f"{name} is rotated or mirrored, so its rows do not run from west to east. "
            "Warp the DEM to a north-up grid, and derive the other rasters from that."
        )
