"""The two ways in which a GeoTIFF's blocks are compressed. Both may be called from several threads at once."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from osgeo import gdal

from ...gdal_errors import gdal_errors
from ...gdal_options import configured
from ...read.closing import closed_after
from ...read.rasters.file import gdal_type
from .deflate import deflate

Codec = Callable[[np.ndarray], bytes]

AUDIT_EVERY = 128  # blocks
TOLERATED = 1.21  # our size over GDAL's, which takes two to four times as long


@dataclass(frozen=True)
class ByGdal:
    """As the GeoTIFF driver does under these creation `options`: in a file of one block, in memory."""

    options: list[str]
    failure: str

    def __call__(self, cells: np.ndarray) -> bytes:
        name, (rows, cols) = f"/vsimem/thalweg-{uuid.uuid4().hex}.tif", cells.shape
        try:
            # The output itself has had the options checked, which takes as long as to compress a block.
            with (
                gdal_errors(self.failure, "Check the creation options."),
                configured(GDAL_VALIDATE_CREATION_OPTIONS="NO"),
            ):
                shape = cols, rows, 1, gdal_type(cells.dtype)
                with closed_after(gdal.GetDriverByName("GTiff").Create(name, *shape, self.options)) as dataset:
                    dataset.WriteRaster(0, 0, cols, rows, cells.data.cast("B"))
                with closed_after(gdal.OpenEx(name, gdal.OF_RASTER, ["GTiff"], [], [])) as dataset:
                    band = dataset.GetRasterBand(1)
                    offset, size = (int(band.GetMetadataItem(f"BLOCK_{n}_0_0", "TIFF")) for n in ("OFFSET", "SIZE"))
                return bytes(gdal.VSIGetMemFileBuffer_unsafe(name)[offset : offset + size])
        finally:
            with suppress(RuntimeError):
                gdal.Unlink(name)


class Audited:
    """Our own DEFLATE, for as long as it does about as well as a `thorough` one on a sample of the blocks.

    It may not on very smooth ground, where long patterns repeat at a slant.
    """

    def __init__(self, thorough: Codec) -> None:
        self._thorough, self._lock = thorough, threading.Lock()
        self._blocks = self._our_bytes = self._its_bytes = 0

    def __call__(self, cells: np.ndarray) -> bytes:
        with self._lock:
            count = self._blocks = self._blocks + 1
            good = self._our_bytes <= TOLERATED * self._its_bytes
        if count % AUDIT_EVERY and count & count - 1:  # powers of two too, for small rasters
            return deflate(cells) if good else self._thorough(cells)
        ours, its = deflate(cells), self._thorough(cells)
        with self._lock:
            self._our_bytes, self._its_bytes = self._our_bytes + len(ours), self._its_bytes + len(its)
        return min(ours, its, key=len)
