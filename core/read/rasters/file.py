"""Rasters that GDAL reads."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Union

import numpy as np
from osgeo import gdal, osr

from ...errors import ThalwegError, censored
from ...gdal_errors import gdal_errors, quietly
from ...grid.crs import spatial_reference
from ...grid.lattice import Grid, Window
from ..closing import close, closed_after
from .mosaic_gaps import Cover
from .mosaic_tiles import NO_UNIT, with_tile_units
from .raster import ArrayRaster, Meaning, Raster, float_type, nodata_ranges, with_nan
from .truncation import refuse_truncated

ENCODING_TAG = "FLOW_DIRECTION_ENCODING"
CONTENT_TAG = "THALWEG_CONTENT"  # the first band's description, which netCDF and GeoPackage do not keep
NOT_GEOREFERENCED = (0, 1, 0, 0, 0, 1)
READ_ADVICE = "The file may be missing, truncated or damaged. If so, download or copy it again."

PathLike = Union[str, "os.PathLike[str]"]
RasterLike = Union[Raster, np.ndarray, PathLike]


class FileRaster(Raster):
    """One band (from 1) of anything that GDAL opens, with GDAL's `open_options` if any."""

    def __init__(self, path: PathLike, band: int = 1, *, name: str = "", open_options: Sequence[str] = ()) -> None:
        self.path = os.path.abspath(path) if os.path.exists(path) else os.fspath(path)
        self.band, self._open_options = band, list(open_options)
        self.name = censored(name or f"'{os.path.basename(self.path)}'")
        self._idle: list[gdal.Dataset] = []
        with self._dataset() as dataset:
            if not 1 <= band <= dataset.RasterCount:
                parts = ", ".join(part for part, _ in dataset.GetSubDatasets())
                advice = f" Open one of its parts: {parts}." if parts else " Choose another band."
                raise ThalwegError(f"{self.name} has no band {band}: it has {dataset.RasterCount}.{advice}")
            source = dataset.GetRasterBand(band)
            self._stored = _numpy_type(source)
            _refuse_unwarped(dataset, self.name)
            self._masked = not source.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA | gdal.GMF_ALPHA)
            self._alpha, self._cover = _alpha_band(dataset, band), Cover.of(dataset, band)
            self._hides = bool(self._masked or self._alpha or self._cover)
            widened = self._hides or self._stored == np.float16  # Numba has no half floats
            dtype = float_type(self._stored) if widened else self._stored
            meaning = with_tile_units(_meaning_of(dataset, source), dataset, band)
            super().__init__(self.name, _grid_of(dataset), dtype, meaning)
            self.files = tuple(map(Path, _files_of(dataset)))
            self.block = _block_of(dataset, source)
        self.close()
        for file in self.files:
            refuse_truncated(file, self.name)

    def read(self, window: Window) -> np.ndarray:
        row, col, rows, cols = stored = self.grid.as_stored(window)
        with self._dataset() as dataset:
            values = np.frombuffer(dataset.GetRasterBand(self.band).ReadRaster(col, row, cols, rows), self._stored)
            if self._hides:
                values = with_nan(values, self._hidden(dataset, stored))
            # GDAL's cache belongs to the whole process; what a run reads twice, it keeps itself.
            dataset.FlushCache()
        return values.astype(self.dtype, copy=False).reshape(rows, cols)[:: -1 if self.grid.south_up else 1]

    def may_hold_data(self, window: Window) -> bool:
        row, col, rows, cols = self.grid.as_stored(window)
        with self._dataset() as dataset:
            status, _ = dataset.GetRasterBand(self.band).GetDataCoverageStatus(
                col, row, cols, rows, gdal.GDAL_DATA_COVERAGE_STATUS_DATA
            )
        return bool(status != gdal.GDAL_DATA_COVERAGE_STATUS_EMPTY)

    def close(self) -> None:
        """A later read opens the file again."""
        with suppress(IndexError), quietly():
            while True:  # another thread may take the last one first
                close(self._idle.pop())

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_idle": []}

    def _hidden(self, dataset: gdal.Dataset, stored: Window) -> np.ndarray:
        """By a gap in a mosaic, the mask, or the alpha band, which GDAL heeds only in some types and without nodata."""
        row, col, rows, cols = stored
        hidden = self._cover.gaps(stored).ravel() if self._cover else np.zeros(stored.size, bool)
        if self._masked:
            mask = (
                dataset.GetRasterBand(self.band).GetMaskBand().ReadRaster(col, row, cols, rows, buf_type=gdal.GDT_Byte)
            )
            hidden |= np.frombuffer(mask, np.uint8) == 0
        if self._alpha:
            alpha = dataset.GetRasterBand(self._alpha).ReadRaster(col, row, cols, rows, buf_type=gdal.GDT_Float32)
            hidden |= ~(np.frombuffer(alpha, np.float32) > 0)
        return hidden

    @contextmanager
    def _dataset(self) -> Iterator[gdal.Dataset]:
        """A handle that no other thread is using."""
        try:
            dataset = self._idle.pop()
        except IndexError:
            with gdal_errors(f"{self.name} cannot be opened as a raster", READ_ADVICE):
                dataset = gdal.OpenEx(self.path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, [], self._open_options)
        try:
            with gdal_errors(f"{self.name} cannot be read", READ_ADVICE):
                yield dataset
        except BaseException:
            with quietly():
                close(dataset)
            raise
        self._idle.append(dataset)


def as_raster(source: RasterLike, like: Grid | None = None) -> Raster:
    """A raster, the first band of a file, or an array. A bare array takes the grid `like`, if given."""
    if isinstance(source, Raster):
        return source
    if not isinstance(source, np.ndarray):
        return FileRaster(source)
    if like is None:
        return ArrayRaster(source)
    if source.shape != like.shape:
        raise ThalwegError(f"An array of shape {source.shape} does not fit a raster of shape {like.shape}.")
    return ArrayRaster(source, transform=like.transform, crs=like.crs)


def gdal_type(dtype: np.dtype) -> int:
    """0 if this GDAL has no such type."""
    return int(gdal.GetDataTypeByName("Byte" if dtype == np.uint8 else dtype.name))


def memory_dataset(grid: Grid, values: np.ndarray, nodata: float | None = None) -> gdal.Dataset:
    """A copy of `values`, in stored row order, for GDAL to work on."""
    dataset = gdal.GetDriverByName("MEM").Create("", grid.cols, grid.rows, 1, gdal_type(values.dtype))
    georeference(dataset, grid)
    if nodata is not None:
        dataset.GetRasterBand(1).SetNoDataValue(nodata)
    dataset.WriteRaster(0, 0, grid.cols, grid.rows, np.ascontiguousarray(values).data.cast("B"))
    return dataset


def georeference(dataset: gdal.Dataset, grid: Grid) -> None:
    dataset.SetGeoTransform(grid.transform)
    if grid.crs:
        dataset.SetSpatialRef(spatial_reference(grid.crs))


def _numpy_type(band: gdal.Band) -> np.dtype:
    name = gdal.GetDataTypeName(band.DataType).lower()
    if name == "byte":
        signed = not hasattr(gdal, "GDT_Int8") and band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE"
        name = "int8" if signed else "uint8"
    return np.dtype("complex64" if gdal.DataTypeIsComplex(band.DataType) else name)


def _files_of(dataset: gdal.Dataset) -> list[str]:
    """GDAL lists the files behind a VRT, but not those behind a VRT behind it."""
    files = list(dataset.GetFileList() or ())
    for place, file in enumerate(files):  # which grows meanwhile
        if place and file.lower().endswith(".vrt"):
            with quietly(), closed_after(gdal.OpenEx(file, gdal.OF_RASTER)) as nested:
                behind = map(os.path.realpath, filter(os.path.exists, nested.GetFileList() if nested else ()))
                files += sorted(set(behind).difference(files))
    return files


def _alpha_band(dataset: gdal.Dataset, band: int) -> int:
    """0 for none."""
    numbers = range(1, dataset.RasterCount + 1)
    alphas = [n for n in numbers if dataset.GetRasterBand(n).GetColorInterpretation() == gdal.GCI_AlphaBand]
    return alphas[-1] if alphas and band not in alphas else 0


def _refuse_unwarped(dataset: gdal.Dataset, name: str) -> None:
    if dataset.GetGeoTransform() != NOT_GEOREFERENCED:
        return
    if dataset.GetGCPCount() or dataset.GetMetadata("RPC") or dataset.GetMetadata("GEOLOCATION"):
        raise ThalwegError(
            f"{name} is georeferenced only by control points, so its cells do not form a regular grid. "
            "Warp it first (Raster > Projections > Warp), and use the result."
        )


def _implied_crs(dataset: gdal.Dataset) -> osr.SpatialReference | None:
    """By the CF conventions, a netCDF file says that it is in degrees by the units of its axes."""
    units = " ".join(value for key, value in dataset.GetMetadata().items() if key.endswith("#units")).lower()
    in_degrees = all(re.search(rf"\bdegrees?_?{way}\b", units) for way in ("e(ast)?", "n(orth)?"))
    left, width, _, top, _, height = dataset.GetGeoTransform()
    on_globe = max(abs(left), abs(left + width * dataset.RasterXSize)) <= 361 and abs(top + height / 2) <= 90.5
    placed = dataset.GetGeoTransform() != NOT_GEOREFERENCED
    return spatial_reference("EPSG:4326") if in_degrees and on_globe and placed else None


def _is_picture(dataset: gdal.Dataset, band: gdal.Band) -> bool:
    """A DEM may have a colour table too, but then it has more heights than a byte holds."""
    role, in_bytes = band.GetColorInterpretation(), bool(band.DataType == gdal.GDT_Byte)
    if role == gdal.GCI_PaletteIndex:
        return in_bytes
    is_colour = in_bytes or gdal.GCI_RedBand <= role <= gdal.GCI_YCbCr_CrBand  # not every format names its colours
    return dataset.RasterCount >= 3 and is_colour


def _grid_of(dataset: gdal.Dataset) -> Grid:
    transform = dataset.GetGeoTransform()
    if transform == NOT_GEOREFERENCED:  # QGIS shows it north up
        transform = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)
    reference = dataset.GetSpatialRef() or _implied_crs(dataset)
    crs = reference.ExportToWkt(["FORMAT=WKT2_2018"]) if reference else ""
    return Grid(dataset.RasterYSize, dataset.RasterXSize, tuple(transform), crs)


def _meaning_of(dataset: gdal.Dataset, band: gdal.Band) -> Meaning:
    def tag(name: str) -> str:
        in_netcdf = dataset.GetMetadataItem(f"NC_GLOBAL#GDAL_{name}")
        return str(dataset.GetMetadataItem(name) or band.GetMetadataItem(name) or in_netcdf or "")

    nodata, unit = band.GetNoDataValue(), band.GetUnitType() or ""
    if nodata is not None and _numpy_type(band) == np.float16:  # whose cells hold -9999 as -10000
        with np.errstate(over="ignore"):
            nodata = float(np.float16(nodata))
    return Meaning(
        nodata=nodata_ranges(nodata),
        scale=band.GetScale() or 1.0,
        offset=band.GetOffset() or 0.0,
        unit="" if unit.lower() in NO_UNIT else unit,
        encoding=tag(ENCODING_TAG),
        description=tag(CONTENT_TAG) or band.GetDescription(),
        is_picture=_is_picture(dataset, band),
    )


def _block_of(dataset: gdal.Dataset, band: gdal.Band) -> tuple[int, int]:
    """A VRT's own blocks say nothing: what must be decoded are those of the files behind it."""
    cols, rows = band.GetBlockSize()
    if dataset.GetDriver().ShortName == "VRT":
        for file in (dataset.GetFileList() or [])[1:2]:
            with quietly(), closed_after(gdal.OpenEx(file, gdal.OF_RASTER)) as part:
                if part is not None and part.RasterCount:
                    cols, rows = part.GetRasterBand(1).GetBlockSize()
    return min(rows, dataset.RasterYSize), min(cols, dataset.RasterXSize)
