"""A GeoTIFF output. Each block is compressed by the task that made it, and none waits in a queue or in GDAL's cache."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from io import BufferedRandom
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...engine.tiling import Tiling
from ...errors import ThalwegError
from ...gdal_errors import gdal_errors
from ...grid.lattice import Grid, Window
from ...read.closing import closed_after
from ...read.rasters.file import gdal_type, georeference
from ...read.rasters.raster import ArrayRaster
from ..compression.codecs import Audited, ByGdal, Codec
from .sink import BLOCK_SIDE, WRITE_ADVICE, Layout, Sink
from .tiff import TiffBlocks

CODEC_OPTIONS = {"COMPRESS", "PREDICTOR", "ZLEVEL", "ZSTD_LEVEL"}


class GeoTiffSink(Sink):
    """Tiled and compressed: by DEFLATE, unless GDAL's creation `options` say otherwise. No cell may come twice."""

    def __init__(self, grid: Grid, layout: Layout, path: Path, *, options: Sequence[str] = ()) -> None:
        super().__init__(grid, layout)
        self.path, self._what = path, f"The output {path.name} cannot be written"
        self._blocks = Tiling(grid, _block_side(grid.rows, grid.cols), _block_side(grid.cols, grid.rows))
        given = dict(option.split("=", 1) for option in options)
        settings = {
            "TILED": "YES",
            "BLOCKXSIZE": self._blocks.cols,
            "BLOCKYSIZE": self._blocks.rows,
            "INTERLEAVE": "BAND",
            "COMPRESS": "DEFLATE",
            "ZLEVEL": 1,
            "BIGTIFF": "IF_SAFER",
            "ENDIANNESS": "NATIVE",
            **given,
            "NUM_THREADS": 1,
        }
        by_gdal = ByGdal([f"{key}={value}" for key, value in settings.items()], self._what)
        self._compress: Codec = by_gdal if CODEC_OPTIONS & set(given) else Audited(by_gdal)
        with gdal_errors(self._what, WRITE_ADVICE):
            shape = grid.cols, grid.rows, len(layout.bands), gdal_type(layout.dtype)
            sparse = [*by_gdal.options, "SPARSE_OK=TRUE"]
            with closed_after(gdal.GetDriverByName("GTiff").Create(str(path), *shape, sparse)) as dataset:
                georeference(dataset, grid)
                layout.describe(dataset)
        self._read_back()
        with self._errors():
            self._file = TiffBlocks(path, len(self._blocks) * len(layout.bands))
        self._unfinished = _Unfinished(path.with_name(f"{uuid.uuid4().hex}.part"), self._blank())

    def write(self, window: Window, values: np.ndarray, band: int = 0) -> None:
        stored, cells = self.grid.as_stored(window), values[::-1] if self.grid.south_up else values
        for number in self._blocks.overlapping(stored):
            block = self._blocks.window(number)
            part = block.overlap(stored)
            with self._errors():
                self._write_part(band * len(self._blocks) + number, block, part, cells[part.within(stored)])

    def finish(self) -> list[ArrayRaster]:
        with self._errors():
            for number in self._file.missing():
                self._file.put(number, self._compress(self._unfinished.cells(number)))
            self._unfinished.close()
            self._file.finish()
        self._read_back()
        return []

    def abandon(self) -> None:
        """Close the file of a run that failed."""
        for file in (self._file, self._unfinished):
            with suppress(OSError):
                file.close()

    def _write_part(self, number: int, block: Window, part: Window, cells: np.ndarray) -> None:
        if part.shape == (self._blocks.rows, self._blocks.cols):
            whole: np.ndarray | None = np.ascontiguousarray(cells, self.layout.dtype)
        elif part == block:  # at the raster's edge
            whole = self._blank()
            whole[part.within(block)] = cells
        elif self._file.has(number):
            raise ValueError(f"Cells of {self.path.name} are written twice.")
        else:
            whole = self._unfinished.add(number, block, part, cells)
        if whole is not None:
            self._file.put(number, self._compress(whole))

    def _blank(self) -> np.ndarray:
        return np.full((self._blocks.rows, self._blocks.cols), self.layout.nodata or 0, self.layout.dtype)

    def _read_back(self) -> None:
        mode = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR
        with gdal_errors(self._what, WRITE_ADVICE), closed_after(gdal.OpenEx(str(self.path), mode)) as dataset:
            if dataset is None:
                raise ThalwegError(f"{self._what}. {WRITE_ADVICE}")

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ThalwegError(f"{self._what}: {error.strerror or error}. {WRITE_ADVICE}") from error


class _Unfinished:
    """Blocks that several tiles share, as those of a south-up raster do. They may be many, so they wait in a file."""

    def __init__(self, path: Path, blank: np.ndarray) -> None:
        self._path, self._blank = path, blank
        self._file: BufferedRandom | None = None
        self._waiting: dict[int, tuple[int, int]] = {}  # a block's slot in the file, and how many cells it has so far
        self._free: list[int] = []
        self._lock = threading.Lock()

    def add(self, number: int, block: Window, part: Window, cells: np.ndarray) -> np.ndarray | None:
        """The block's cells, if this part is its last."""
        with self._lock:
            whole = self.cells(number)
            whole[part.within(block)] = cells
            if number not in self._waiting:
                self._waiting[number] = self._free.pop() if self._free else len(self._waiting), 0
            slot, size = self._waiting.pop(number)
            if size + part.size >= block.size:
                self._free.append(slot)
                return whole
            self._waiting[number] = slot, size + part.size
            self._file = self._file or self._path.open("w+b")
            self._file.seek(slot * whole.nbytes)
            self._file.write(whole.data)
            return None

    def cells(self, number: int) -> np.ndarray:
        """So far."""
        whole = self._blank.copy()
        if self._file and number in self._waiting:
            self._file.seek(self._waiting[number][0] * whole.nbytes)
            self._file.readinto(whole.data)
        return whole

    def close(self) -> None:
        if file := self._file:
            self._file = None
            file.close()
            self._path.unlink()


def _block_side(along: int, across: int) -> int:
    """A multiple of 16, and on a thin raster no wider than it but longer."""
    return min(BLOCK_SIDE * min(16, max(1, BLOCK_SIDE // across)), -(-along // 16) * 16)
