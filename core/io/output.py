"""Choosing the sink for an output."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.run import Run
from ..engine.storage import disk_errors, remove_folder, require_disk
from ..errors import ThalwegError
from ..grid.lattice import Grid, Window
from .file import FileRaster, PathLike, gdal_type
from .formats import ConvertingSink, driver_for
from .mosaic import MosaicSink
from .raster import ArrayRaster, Raster
from .sink import ArraySink, GeoTiffSink, Layout, Sink
from .stage import StagedRaster

# Creation options under which a GeoTIFF is still written tile by tile and without loss.
DIRECT_OPTIONS = {"PREDICTOR", "ZLEVEL", "ZSTD_LEVEL", "BIGTIFF", "NUM_THREADS", "TILED=YES"} | {
    f"COMPRESS={method}" for method in ("NONE", "DEFLATE", "LZW", "ZSTD", "LZMA", "PACKBITS")
}
COMPRESSION = 4  # about what counts shrink by; if a result needs more than is free, the write fails cleanly


def open_sink(output: PathLike | None, grid: Grid, layout: Layout, run: Run) -> Sink:
    """A sink for the file `output`, or for an array if that is None. Call it before the work, to refuse early."""
    size = _size(grid, layout)
    if output is None:
        run.require_memory(size, "The result, as an array,", within_limit=False)
        path = None
    else:
        path = run.drafts.draft(output)
        require_disk(path.parents[2], size / COMPRESSION, f"the output {path.name}")
    if not run.scheduler:
        staged = sum(raster.grid.size * raster.dtype.itemsize for raster in run.inputs if _fills_scratch(raster, grid))
        require_disk(run.storage.parent, staged - run.storage.allowance, "a scratch copy of the inputs")
    if run.scheduler or (path and _is_vrt(path)):
        # Not inside the draft's folder, which is private: the workers may run as another user.
        parent = Path(run.shared_folder) if run.scheduler and run.shared_folder else path and path.parents[2]
        if parent is None:
            raise ThalwegError("On a cluster, a result that is not a file needs a shared folder. Give one.")
        return GatheringSink(grid, layout, path, run, parent)
    return _local_sink(path, grid, layout, run)


def interim_raster(grid: Grid, layout: Layout, fill: Callable[[Sink], object], run: Run) -> Raster:
    """What `fill` has tasks write to a sink, for later tasks of the run to read. On a cluster, open an output first."""
    if shared := run.executor.shared:
        path = shared / f"{uuid.uuid4().hex}.vrt"
        sink: Sink = GatheringSink(grid, layout, path, run, shared)
    elif run.storage.claim(_size(grid, layout)):
        sink = ArraySink(grid, layout)
    else:
        path = run.storage.new_path(".tif")
        sink = GeoTiffSink(grid, layout, path, run.threads)
        run.cleanup.callback(sink.abandon)
    fill(sink)
    return sink.result() or run.open(FileRaster(path))


class GatheringSink(Sink):
    """Tiles are written as files of their own, which at the end become a VRT or are copied into the real output."""

    def __init__(self, grid: Grid, layout: Layout, path: Path | None, run: Run, parent: Path) -> None:
        super().__init__(grid, layout)
        self._path, self._run = path, run
        self._target = None if path and _is_vrt(path) else _local_sink(path, grid, layout, run)
        folder = parent.absolute() / f".thalweg-{uuid.uuid4().hex}"
        with disk_errors(parent):
            folder.mkdir()
            run.cleanup.callback(remove_folder, folder)
            (folder / "tiles").mkdir()
        if self._target:
            require_disk(parent, _size(grid, layout) / COMPRESSION, "the workers' tiles")
        self._mosaic = MosaicSink(grid, layout, folder / "tiles")
        run.executor.share(folder)

    def write(self, window: Window, values: np.ndarray, band: int = 0) -> None:
        self._mosaic.write(window, values, band)

    def finish(self) -> list[ArrayRaster]:
        self._mosaic.finish()
        if (target := self._target) is None:
            self._mosaic.write_vrt(Path(str(self._path)))
            return []
        pool, parts = ThreadPoolExecutor(self._run.threads), self._mosaic.parts()
        try:
            with self._run.part(0.5) as advance:
                for done, _ in enumerate(pool.map(lambda part: self._mosaic.copy_part(part, target), parts), 1):
                    self._run.check()
                    advance(done / len(parts))
        finally:
            pool.shutdown(cancel_futures=True)
        return target.finish()

    def __reduce__(self) -> tuple[Any, ...]:
        return MosaicSink, (self.grid, self.layout, self._mosaic.folder)  # all that a worker needs


def _local_sink(path: Path | None, grid: Grid, layout: Layout, run: Run) -> Sink:
    if path is None:
        return ArraySink(grid, layout)
    for option in run.creation_options:
        if "=" not in option:
            raise ThalwegError(f"The creation option {option!r} is not of the form NAME=VALUE.")
    options = [option.upper() for option in run.creation_options]
    direct = all(option in DIRECT_OPTIONS or option.split("=")[0] in DIRECT_OPTIONS for option in options)
    if driver_for(path) != "GTiff" or not direct or not gdal_type(layout.dtype):
        return ConvertingSink(grid, layout, path, run, run.creation_options)
    sink = GeoTiffSink(grid, layout, path, run.threads, options)
    run.cleanup.callback(sink.abandon)
    return sink


def _size(grid: Grid, layout: Layout) -> int:
    return int(grid.size * layout.dtype.itemsize * len(layout.bands))


def _is_vrt(path: Path) -> bool:
    return path.suffix.lower() == ".vrt"


def _fills_scratch(raster: object, grid: Grid) -> bool:
    """Of a larger raster, only the part under the grid is read."""
    return isinstance(raster, StagedRaster) and raster.grid.size <= grid.size
