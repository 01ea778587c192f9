"""Choosing the sink for an output."""

from __future__ import annotations

import re
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ...engine.parts import Engine
from ...engine.storage import disk_errors, remove_folder, require_disk
from ...errors import ThalwegError
from ...folders import new_folder
from ...grid.lattice import Grid, Window
from ...read.rasters.file import FileRaster, PathLike, gdal_type
from ...read.rasters.inputs import Inputs
from ...read.rasters.raster import ArrayRaster, Raster
from ...read.rasters.scratch import ScratchRaster
from ..drafts import Drafts
from .formats import ConvertingSink, available_driver, driver_for
from .geotiff import GeoTiffSink
from .mosaic import MosaicSink
from .overviews import WithOverviews, is_large
from .sink import ArraySink, Layout, Sink

# Creation options under which a GeoTIFF is still written tile by tile and without loss.
DIRECT_OPTIONS = {"PREDICTOR", "ZLEVEL", "ZSTD_LEVEL", "BIGTIFF", "NUM_THREADS", "TILED=YES"} | {
    f"COMPRESS={method}" for method in ("NONE", "DEFLATE", "LZW", "ZSTD", "LZMA", "PACKBITS")
}
COMPRESSION = 4  # about what counts shrink by; if a result needs more than is free, the write fails cleanly
NEEDS_SHARED_FOLDER = (
    "On a cluster, a result that is not written to a file needs a shared folder. "
    "Name a folder that every worker can reach (SHARED_FOLDER)."
)


class Outputs:
    """The rasters that a run writes."""

    def __init__(self, inputs: Inputs, drafts: Drafts, options: Sequence[str], shared_folder: PathLike | None) -> None:
        self._inputs, self._engine, self._drafts = inputs, inputs.engine, drafts
        self._options, self._shared_folder = options, shared_folder
        self._drivers: dict[Path, str] = {}
        self._shown: set[Path] = set()
        self._scratch: Path | None = None

    def choose_format(self, output: PathLike, driver: str) -> None:
        """Have an output written by this driver of GDAL's, whatever its extension."""
        self._drivers[Path(output)] = available_driver(driver, Path(output))

    def want_overviews(self, output: PathLike) -> None:
        """If it turns out a large, plain GeoTIFF."""
        self._shown.add(Path(output))

    def open(self, output: PathLike | None, grid: Grid, layout: Layout) -> Sink:
        """A sink for the file `output`, or for an array if that is None. Call it before the work, to refuse early."""
        engine, size = self._engine, _size(grid, layout)
        if output is None:
            engine.plan.require(size, "The result, as an array,", within_limit=False)
            path = None
        else:
            appending = any(re.fullmatch("(?i)APPEND_SUBDATASET=(YES|TRUE|ON|1)", one) for one in self._options)
            path = self._drafts.draft_raster(output, appending=appending)
            require_disk(path.parents[2], size / COMPRESSION, f"the output {path.name}")
        on_cluster = bool(engine.dispatcher.scheduler)
        if not on_cluster:
            # Of a larger raster, only the part under the grid is read.
            staged = sum(r.grid.size * r.dtype.itemsize for r in self._inputs.staged if r.grid.size <= grid.size)
            require_disk(engine.storage.parent, staged - engine.storage.allowance, "a scratch copy of the inputs")
        as_vrt = path is not None and path.suffix.lower() == ".vrt"
        driver = self._drivers.get(Path(output or ""), "")
        overviews = Path(output or "") in self._shown and is_large(grid)
        if not (on_cluster or as_vrt):
            return self._local_sink(path, grid, layout, driver, overviews)
        parent = Path(self._shared_folder) if on_cluster and self._shared_folder else path and path.parents[2]
        if parent is None:
            raise ThalwegError(NEEDS_SHARED_FOLDER)
        target = path if path and as_vrt else self._local_sink(path, grid, layout, driver, overviews)
        return GatheringSink(grid, layout, target, engine, parent)

    def interim(self, grid: Grid, layout: Layout, fill: Callable[[Sink], object]) -> Raster:
        """What `fill` has tasks write to a sink, for later tasks to read."""
        sink, finish = self.open_interim(grid, layout)
        fill(sink)
        return finish()

    def open_interim(self, grid: Grid, layout: Layout) -> tuple[Sink, Callable[[], Raster]]:
        """A sink for tasks to write, and the call that then makes it a raster for later tasks to read."""
        engine = self._engine
        if engine.dispatcher.scheduler:
            path = self.shared_scratch() / f"{uuid.uuid4().hex}.vrt"
            sink: Sink = GatheringSink(grid, layout, path, engine, path.parent)
        elif engine.storage.claim(_size(grid, layout)):
            sink = ArraySink(grid, layout)
        else:
            raster = ScratchRaster(layout.bands[0], grid, layout.dtype, layout.meaning, engine.storage)
            engine.cleanup.callback(raster.discard)
            return ScratchSink(raster, layout), lambda: raster
        return sink, lambda: sink.result() or self._inputs.open(FileRaster(path))

    def shared_scratch(self) -> Path:
        """A folder of this run's that a cluster's workers reach: in the shared folder, or else beside an output."""
        if self._scratch is None:
            parent = Path(self._shared_folder) if self._shared_folder else self._drafts.first_place
            if parent is None:
                raise ThalwegError(NEEDS_SHARED_FOLDER)
            with disk_errors(parent):
                self._scratch = new_folder(parent, ".thalweg-")
            self._engine.cleanup.callback(remove_folder, self._scratch)
            self._engine.dispatcher.executor.share(self._scratch)
        return self._scratch

    def _local_sink(self, path: Path | None, grid: Grid, layout: Layout, driver: str, overviews: bool) -> Sink:
        if path is None:
            return ArraySink(grid, layout)
        for option in self._options:
            if "=" not in option:
                raise ThalwegError(
                    f"The creation option {option!r} is not of the form NAME=VALUE, such as COMPRESS=LZW."
                )
        options = [option.upper() for option in self._options]
        direct = all(option in DIRECT_OPTIONS or option.split("=")[0] in DIRECT_OPTIONS for option in options)
        driver = driver or driver_for(path)
        if driver != "GTiff" or not direct or not gdal_type(layout.dtype):
            return ConvertingSink(grid, layout, path, self._engine, self._options, driver)
        sink = GeoTiffSink(grid, layout, path, options=options)
        self._engine.cleanup.callback(sink.abandon)
        return WithOverviews(sink) if overviews else sink


class ScratchSink(Sink):
    def __init__(self, raster: ScratchRaster, layout: Layout) -> None:
        super().__init__(raster.grid, layout)
        self._raster = raster

    def write(self, window: Window, values: np.ndarray, band: int = 0) -> None:
        self._raster.put(window, values)

    def finish(self) -> list[ArrayRaster]:
        return []


class GatheringSink(Sink):
    """Tiles are written as files of their own, which at the end become a VRT or are copied into the real output."""

    def __init__(self, grid: Grid, layout: Layout, target: Sink | Path, engine: Engine, parent: Path) -> None:
        """`target` is the real output, or the path of the VRT. The tiles go into a folder in `parent`."""
        super().__init__(grid, layout)
        self._target, self._engine = target, engine
        folder = parent.absolute() / f".thalweg-{uuid.uuid4().hex}"
        with disk_errors(parent):
            folder.mkdir()
            engine.cleanup.callback(remove_folder, folder)
            (folder / "tiles").mkdir()
        if isinstance(target, Sink):
            require_disk(parent, _size(grid, layout) / COMPRESSION, "the workers' tiles")
        self._mosaic = MosaicSink(grid, layout, folder / "tiles")
        engine.dispatcher.executor.share(folder)

    def write(self, window: Window, values: np.ndarray, band: int = 0) -> None:
        self._mosaic.write(window, values, band)

    def finish(self) -> list[ArrayRaster]:
        self._mosaic.finish()
        if isinstance(target := self._target, Path):
            self._mosaic.write_vrt(target)
            return []
        pool, parts = ThreadPoolExecutor(self._engine.threads), self._mosaic.parts()
        try:
            with self._engine.journal.part(0.5) as advance:
                for done, _ in enumerate(pool.map(lambda part: self._mosaic.copy_part(part, target), parts), 1):
                    self._engine.journal.check()
                    advance(done / len(parts))
        finally:
            pool.shutdown(cancel_futures=True)
        return target.finish()

    def __reduce__(self) -> tuple[object, ...]:
        return MosaicSink, (self.grid, self.layout, self._mosaic.folder)  # all that a worker needs


def _size(grid: Grid, layout: Layout) -> int:
    return int(grid.size * layout.dtype.itemsize * len(layout.bands))
