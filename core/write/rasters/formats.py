"""Outputs in formats other than plain GeoTIFF: written as one, converted, and checked to have lost nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...engine.parts import Engine
from ...engine.storage import disk_errors
from ...engine.tiling import Tiling
from ...errors import ThalwegError
from ...gdal_errors import gdal_errors
from ...grid.crs import crs_name, transformed
from ...grid.lattice import Grid, Window
from ...read.closing import closed_after
from ...read.rasters.file import FileRaster, gdal_type
from ...read.rasters.raster import ArrayRaster, with_nan
from ...read.rasters.undeclared_nodata import FILL
from .gdal_cache import cache_growth
from .geotiff import GeoTiffSink
from .sink import BLOCK_SIDE, WRITE_ADVICE, Layout, Sink

PREFERRED = {"": "GTiff", "tif": "GTiff", "tiff": "GTiff", "img": "HFA", "nc": "netCDF", "grd": "GS7BG", "bil": "EHdr"}
KNOW_NAN = {"GTiff", "HFA", "netCDF", "GPKG", "ENVI", "COG"}
# Where GDAL's own list misleads: a GeoPackage stores bytes as a picture without nodata, and text holds doubles.
TYPES = {"GPKG": "Int16 UInt16 Float32", "AAIGrid": "Byte Int16 Int32 Float32 Float64"}
# An ASCII grid's type is guessed from its nodata, so that of Float64 must lie beyond Float32.
SPARE_NODATA = {"int16": -32768, "int32": -1, "float32": float(np.finfo(np.float32).min), "float64": -1e300}


def driver_for(path: Path) -> str:
    extension = path.suffix[1:].lower()
    if extension in PREFERRED:
        return available_driver(PREFERRED[extension], path)
    for number in range(gdal.GetDriverCount()):
        driver = gdal.GetDriver(number)
        if _writes_rasters(driver) and extension in (driver.GetMetadataItem("DMD_EXTENSIONS") or "").lower().split():
            return str(driver.ShortName)
    raise ThalwegError(
        f"The output {path.name} cannot be written: the GDAL on this computer has no raster format with the "
        f"extension {path.suffix}. Use a GeoTIFF (.tif)."
    )


def available_driver(driver: str, path: Path) -> str:
    """`driver`, if this GDAL can write rasters with it. Builds leave drivers out, or ship them as separate packages."""
    if not _writes_rasters(gdal.GetDriverByName(driver)):
        raise ThalwegError(
            f"The output {path.name} needs the format {driver}, and the GDAL on this computer cannot write rasters "
            "in that format. Use a GeoTIFF (.tif)."
        )
    return driver


def _writes_rasters(driver: gdal.Driver | None) -> bool:
    about = {} if driver is None else driver.GetMetadata()
    return "DCAP_RASTER" in about and ("DCAP_CREATE" in about or "DCAP_CREATECOPY" in about)


class ConvertingSink(Sink):
    def __init__(
        self, grid: Grid, layout: Layout, path: Path, engine: Engine, options: Sequence[str], driver: str
    ) -> None:
        super().__init__(grid, layout)
        self.path = path
        self._options = [option for option in options if "APPEND_SUBDATASET" not in option.upper()]  # the file is new
        self._journal, self._storage = engine.journal, engine.storage
        self._driver = driver
        if driver == "COG":  # the mean of some codes or ids is none of them; the user's own choice comes first
            self._options.append("RESAMPLING=NEAREST")
        if self._driver != "GTiff":  # few other formats can be south up
            grid = grid.part(grid.window)
        self._warn_of_unknown_options()
        self._stored = self._first_that_holds(grid)
        self._first = GeoTiffSink(grid, self._stored, self._scratch())
        engine.cleanup.callback(self._first.abandon)

    def write(self, window: Window, values: np.ndarray, band: int = 0) -> None:
        values = values.astype(self.layout.dtype, copy=False)
        missing = self.layout.meaning.is_nodata(values)
        with np.errstate(all="ignore"):
            stored = values.astype(self._stored.dtype)
        if not np.all((stored == values) | missing):
            raise self._cannot_hold(f"it stores {self._stored.dtype.name} numbers, which would round the values")
        if self._stored.nodata is not None:
            if np.any((stored == self._stored.nodata) & ~missing):
                raise self._cannot_hold(f"its nodata value, {self._stored.nodata:g}, is also a value in the result")
            stored[missing] = self._stored.nodata
        self._first.write(window, stored, band)

    def finish(self) -> list[ArrayRaster]:
        self._first.finish()
        self._convert(self._first, self.path, WRITE_ADVICE)
        self._warn_of_lost_crs(FileRaster(self.path).grid.crs)
        return []

    def _scratch(self) -> Path:
        """Named like the output, because errors will name it."""
        folder = self._storage.new_path()
        with disk_errors(folder.parent):
            folder.mkdir()
        return folder / self.path.name

    def _first_that_holds(self, grid: Grid) -> Layout:
        """Find out on six cells, before the work and not after it, how the format can store the result."""
        corner, refusals = grid.part(Window(0, 0, 2, 3)), []  # GDAL 3.12 can write a Surfer grid only if it is square
        for layout in _storable(self.layout, self._driver, grid):
            sample = GeoTiffSink(corner, layout, self._scratch())
            for band in range(len(layout.bands)):
                sample.write(corner.window, np.array([[1, 2, 3], [4, 5, layout.nodata or 0]]), band)
            sample.finish()
            try:
                self._convert(sample, self._scratch(), "Use a plain GeoTIFF, or check that the disk is not full.")
            except ThalwegError as refusal:
                if self._driver == "GTiff":  # it holds every type, so the options are to blame
                    raise
                self._journal.check()
                refusals.append(refusal)
            else:
                return layout
        raise refusals[0] if refusals else self._cannot_hold(f"it cannot store {self.layout.dtype} numbers")

    def _convert(self, first: GeoTiffSink, path: Path, advice: str) -> None:
        def go_on(*_: object) -> bool:
            return not self._journal.feedback.cancelled()

        # Some drivers copy line by line, which needs a whole row of blocks at hand.
        row_bytes = first.grid.cols * BLOCK_SIDE * first.layout.dtype.itemsize * len(first.layout.bands)
        driver = gdal.GetDriverByName(self._driver)
        try:
            with (
                gdal_errors(f"The output {self.path.name} cannot be written", advice),
                cache_growth(max(self._storage.allowance, 2 * row_bytes)),
                closed_after(gdal.OpenEx(str(first.path), gdal.OF_RASTER)) as source,
                closed_after(driver.CreateCopy(str(path), source, 0, self._options, go_on)) as copy,
            ):
                if copy is None:
                    raise RuntimeError("GDAL gives no reason")  # unless it gave one before
        finally:
            self._journal.check()
        for band in range(1, len(first.layout.bands) + 1):
            try:
                written = FileRaster(path, band)
            except ThalwegError as error:
                raise self._cannot_hold(f"band {band} cannot be read from the file after it is written") from error
            with closing(FileRaster(first.path, band)) as wanted, closing(written):
                self._compare(wanted, written)

    def _compare(self, wanted: FileRaster, written: FileRaster) -> None:
        grid = wanted.grid
        if written.grid.shape != grid.shape or not np.allclose(
            written.grid.bounds, grid.bounds, 0, grid.cell_width / 1000
        ):
            raise self._cannot_hold("it would change the position or the size of the cells")
        asked, kept = ((raster.meaning.scale, raster.meaning.offset) for raster in (wanted, written))
        if not np.allclose(asked, kept, atol=0):
            raise self._cannot_hold("the band's scale and offset would be lost")
        for window in Tiling(grid, max(1, (1 << 20) // grid.cols), grid.cols).windows():
            self._journal.check()
            values = [raster.read(window) for raster in (wanted, written)]
            before, after = (with_nan(v, raster.meaning.is_nodata(v)) for v, raster in zip(values, (wanted, written)))
            if not np.array_equal(before, after, equal_nan=True):
                raise self._cannot_hold("values or nodata would change")

    def _warn_of_lost_crs(self, crs: str) -> None:
        """Formats spell a CRS in their own ways, so the test is whether the raster stays where it is."""
        grid = self.grid
        centre = grid.to_map([grid.rows / 2], [grid.cols / 2])
        stays = np.allclose(transformed(*centre, grid.crs, crs), centre, 0, grid.cell_width / 2)
        if grid.crs and not (crs and stays):
            self._journal.warn(
                f"The format of {self.path.name} does not keep its CRS ({crs_name(grid.crs)}). "
                "Assign that CRS to the layer after you load it, or use a GeoTIFF."
            )

    def _warn_of_unknown_options(self) -> None:
        known = (gdal.GetDriverByName(self._driver).GetMetadataItem("DMD_CREATIONOPTIONLIST") or "").upper()
        for option in self._options:
            if f"NAME='{option.partition('=')[0].upper()}'" not in known.replace('"', "'"):
                self._journal.warn(
                    f"The creation option {option} is unknown to the {self._driver} format of {self.path.name}, "
                    "and has no effect. Check its spelling, or remove it."
                )

    def _cannot_hold(self, why: str) -> ThalwegError:
        how = " with these creation options" if self._options else ""
        return ThalwegError(
            f"The format of {self.path.name} ({self._driver}{how}) cannot hold this result: {why}. Use a plain GeoTIFF."
        )


def _storable(layout: Layout, driver: str, grid: Grid) -> Iterator[Layout]:
    """The types and nodata to try, nearest first. Whether a narrower type loses nothing shows as cells are written."""
    names = (TYPES.get(driver) or gdal.GetDriverByName(driver).GetMetadataItem("DMD_CREATIONDATATYPES") or "").split()
    wider = [name for name in SPARE_NODATA if np.can_cast(layout.dtype, name)]
    counts_fit = ["int32"] if layout.dtype == np.uint32 and grid.size < 2**31 else []
    for dtype in map(np.dtype, dict.fromkeys([layout.dtype.name, *counts_fit, *wider, "float32"])):
        if not gdal_type(dtype) or (names and gdal.GetDataTypeName(gdal_type(dtype)) not in names):
            continue
        own = layout.nodata
        if own is None or not ((own > 2**31 and dtype != layout.dtype) or (np.isnan(own) and driver not in KNOW_NAN)):
            yield replace(layout, dtype=dtype)
        if own is not None and dtype.name in SPARE_NODATA:
            yield from (replace(layout, dtype=dtype, nodata=spare) for spare in (SPARE_NODATA[dtype.name], FILL))
