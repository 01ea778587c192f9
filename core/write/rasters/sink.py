"""Where finished tiles go."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from osgeo import gdal

from ...grid.lattice import Grid, Window
from ...read.rasters.band_names import own_content
from ...read.rasters.file import CONTENT_TAG, ENCODING_TAG
from ...read.rasters.raster import ArrayRaster, Meaning, nodata_ranges

BLOCK_SIDE = 256
WRITE_ADVICE = "Check that the disk is not full and that you may write there."


@dataclass(frozen=True)
class Layout:
    """What an output raster holds."""

    dtype: np.dtype
    nodata: float | None
    bands: tuple[str, ...]  # their descriptions
    unit: str = ""
    encoding: str = ""
    scale: float = 1.0
    offset: float = 0.0

    @property
    def meaning(self) -> Meaning:
        return Meaning(nodata_ranges(self.nodata), self.scale, self.offset, self.unit, self.encoding)

    def describe(self, dataset: gdal.Dataset) -> None:
        if self.encoding:
            dataset.SetMetadataItem(ENCODING_TAG, self.encoding)
        elif own_content(self.bands[0]):
            dataset.SetMetadataItem(CONTENT_TAG, self.bands[0])
        for number, description in enumerate(self.bands, 1):
            band = dataset.GetRasterBand(number)
            band.SetDescription(description)
            if self.nodata is not None:
                band.SetNoDataValue(self.nodata)
            if self.unit:
                band.SetUnitType(self.unit)
            if (self.scale, self.offset) != (1, 0):
                band.SetScale(self.scale)
                band.SetOffset(self.offset)


class Sink(ABC):
    """`write` may be called from several threads at once."""

    def __init__(self, grid: Grid, layout: Layout) -> None:
        self.grid, self.layout = grid, layout

    @abstractmethod
    def write(self, window: Window, values: np.ndarray, band: int = 0) -> None:
        """Store a north-up block, cast to the layout's type."""

    def skip(self, window: Window) -> None:
        """Fill a block of the first band with nodata."""
        self.write(window, np.full(window.shape, self.layout.nodata, self.layout.dtype))

    @abstractmethod
    def finish(self) -> list[ArrayRaster]:
        """Complete the output. Returns its bands if it is in memory, else nothing."""

    def result(self) -> ArrayRaster | None:
        """`finish`, for an output of one band."""
        return next(iter(self.finish()), None)


class ArraySink(Sink):
    def __init__(self, grid: Grid, layout: Layout) -> None:
        super().__init__(grid, layout)
        self.bands = [np.empty(grid.shape, layout.dtype) for _ in layout.bands]

    def write(self, window: Window, values: np.ndarray, band: int = 0) -> None:
        self.bands[band][window.slices] = values

    def finish(self) -> list[ArrayRaster]:
        names = self.layout.bands
        return [ArrayRaster.on(self.grid, cells, name, self.layout.meaning) for cells, name in zip(self.bands, names)]
