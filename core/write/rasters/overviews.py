"""Overviews for next to nothing: every so many cells are kept as the tiles go by, so that none is read again."""

from __future__ import annotations

import numpy as np
from osgeo import gdal

from ...gdal_errors import gdal_errors
from ...gdal_options import configured
from ...grid.lattice import Grid, Window
from ...read.closing import closed_after
from ...read.rasters.raster import ArrayRaster
from ...units import MB
from .geotiff import GeoTiffSink
from .sink import WRITE_ADVICE, Sink

LARGE_CELLS = 1 << 22  # fewer draw at once anyway
FINEST = 8  # a finer overview would cost more than it saves
KEPT_BYTES = 16 * MB
COARSEST_SIDE = 512


def is_large(grid: Grid) -> bool:
    return grid.size > LARGE_CELLS and min(grid.shape) > COARSEST_SIDE


class WithOverviews(Sink):
    """They hold cells as they are, since the mean of codes or ids is none of them."""

    def __init__(self, sink: GeoTiffSink) -> None:
        super().__init__(sink.grid, sink.layout)
        self._sink, self._step, bands = sink, FINEST, len(sink.layout.bands)
        while self.grid.size * bands * self.layout.dtype.itemsize > KEPT_BYTES * self._step**2:
            self._step *= 2
        shape = (bands, *(-(-side // self._step) for side in self.grid.shape))
        self._kept = np.full(shape, self.layout.nodata or 0, self.layout.dtype)

    def write(self, window: Window, values: np.ndarray, band: int = 0) -> None:
        self._sink.write(window, values, band)
        (row, col, _, _), step = self.grid.as_stored(window), self._step
        kept = (values[::-1] if self.grid.south_up else values)[-row % step :: step, -col % step :: step]
        self._kept[band][Window(-(-row // step), -(-col // step), *kept.shape).slices] = kept

    def finish(self) -> list[ArrayRaster]:
        self._sink.finish()
        thinning = [1]
        while max(self._kept.shape[1:]) > COARSEST_SIDE * thinning[-1]:
            thinning.append(2 * thinning[-1])
        path, mode = self._sink.path, gdal.OF_RASTER | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR
        with (
            gdal_errors(f"The output {path.name} cannot be written", WRITE_ADVICE),
            configured(ZLEVEL_OVERVIEW="1"),  # on their one thread, GDAL's own level takes six times as long
            closed_after(gdal.OpenEx(str(path), mode)) as dataset,
        ):
            dataset.BuildOverviews("NONE", [self._step * step for step in thinning])
            for band, kept in enumerate(self._kept, 1):
                for level, step in enumerate(thinning):
                    cells = np.ascontiguousarray(kept[::step, ::step])
                    overview = dataset.GetRasterBand(band).GetOverview(level)
                    overview.WriteRaster(0, 0, *cells.shape[::-1], cells.data.cast("B"))
        return []
