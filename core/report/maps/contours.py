"""Contour lines, for the maps."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from osgeo import gdal

from ...gdal_errors import gdal_errors
from ...read.rasters.file import memory_dataset
from ...read.rasters.raster import ArrayRaster
from ..markup import svg
from .scratch_layer import scratch_layer

# The interval is rounded down, so there may be up to two and a half times as many lines as these two ask for.
LEAST_LEVELS, SPACING_PIXELS = 10, 18
FINEST_INTERVAL = 0.2  # in metres or feet; a finer one would draw a lidar's noise
INDEX_EVERY = 5, 2
SHORTEST_PIXELS = 20
NODATA = -1e30


@dataclass(frozen=True)
class Contours:
    interval: float
    lines: list[tuple[float, np.ndarray]]  # each level, with rows of column and row, whole at the corners of pixels

    @classmethod
    def of(cls, z: np.ndarray, pixels: float) -> Contours:
        """Of heights in the unit that is shown, each of which is so many `pixels` wide on the page."""
        known = z[~np.isnan(z)]
        if min(z.shape) < 2 or not known.size:
            return cls(0, [])
        low, high = np.quantile(known, [0.01, 0.99])
        rises = np.hypot(*np.gradient(z)) / pixels
        rise = float(np.median(rises[~np.isnan(rises)])) if not np.isnan(rises).all() else 0.0
        interval = svg.round_step(max((high - low) / LEAST_LEVELS, SPACING_PIXELS * rise, FINEST_INTERVAL))
        step = 2 if pixels < 2 and min(z.shape) >= 4 else 1
        # A spike would otherwise get a ring for every level up to its top.
        heights = _block_means(z, step).clip(2 * low - high - interval, 2 * high - low + interval)
        heights[np.isnan(heights)] = NODATA
        size = pixels * step
        with gdal_errors("The report's contours cannot be drawn"), scratch_layer() as layer:
            source = memory_dataset(ArrayRaster(heights).grid, heights, NODATA)
            source.SetGeoTransform((0, 1, 0, 0, 0, 1))
            gdal.ContourGenerate(source.GetRasterBand(1), interval, 0, [], 1, NODATA, layer, -1, 0)
            lines = [
                (row.GetField(0), step * np.array(row.geometry().Simplify(svg.FINEST / size).GetPoints())[:, :2])
                for row in layer
                if row.geometry().Length() * size >= SHORTEST_PIXELS
            ]
        return cls(interval, lines)

    def is_index(self, level: float) -> bool:
        """Whether it is one of those that are drawn heavier, and labelled."""
        return round(level / self.interval) % self._index_every == 0

    @cached_property
    def _index_every(self) -> int:
        """Often enough for two levels to be labelled."""
        levels = len({level for level, _ in self.lines})
        return next((every for every in INDEX_EVERY if levels >= 2 * every), 1)


def _block_means(z: np.ndarray, side: int) -> np.ndarray:
    rows, cols = z.shape[0] // side, z.shape[1] // side
    return z[: rows * side, : cols * side].reshape(rows, side, cols, side).mean(axis=(1, 3), dtype=float)
