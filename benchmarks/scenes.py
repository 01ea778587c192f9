"""The inputs of the benchmarks, as files for the peers and as arrays for us. All directions are ESRI codes."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from thalweg import core
from thalweg.benchmarks.support import SHARED, WORK, terrain
from thalweg.core.grid.lattice import Window
from thalweg.core.read.rasters.file import memory_dataset

CELL_M = 30.0
EAST, SOUTH, WEST, NORTH, NODATA = 1, 4, 16, 64, 255
ESRI = (1, 2, 4, 8, 16, 32, 64, 128)
# For each real raster: its file, and its codes for E, SE, S, SW, W, NW, N and NE.
REAL = {"Logan": ("logan/d8_taudem.tif", (1, 8, 7, 6, 5, 4, 3, 2)), "Rhine": ("rhine/d8.tif", ESRI)}


@dataclass(frozen=True)
class Scene:
    name: str
    folder: Path

    def file(self, name: str) -> str:
        """Those that the terrain lacks are made when first asked for, uncompressed like the others."""
        path = self.folder / name
        if not path.exists():
            run = core.Run(creation_options=["COMPRESS=NONE"])
            if name == "dinf.tif":
                core.flow_direction(self.file("dem.tif"), False, fill=False, dinf=path, run=run)
            elif name == "streams.tif":
                core.streams(self.file("d8.tif"), path, run=run)
            elif name == "d8_float.tif":
                _save(path, read(self.file("d8.tif")).astype(np.float32), NODATA)
            elif name == "pits.tif":
                dem = read(self.file("dem.tif"))
                _save(path, dem + np.random.default_rng(1).normal(0, 1, dem.shape).astype(np.float32), -9999)
        return str(path)

    def raster(self, name: str) -> core.ArrayRaster:
        file = core.FileRaster(self.file(name))
        nodata = next((low for low, _ in file.meaning.nodata), None)
        return core.ArrayRaster(read(file.path), transform=file.grid.transform, crs=file.grid.crs, nodata=nodata)

    def d8(self) -> core.Directions:
        return core.Directions(self.raster("d8.tif"), core.Encoding.ESRI)

    def angles(self) -> core.Directions:
        return core.Directions(self.raster("dinf.tif"), core.Encoding.DINF_RADIANS)

    def outlets(self) -> core.Outlets:
        x, y, ids = zip(
            *((*point.geometry().GetPoint_2D(), point["id"]) for point in features(self.file("outlets.gpkg")))
        )
        return core.Outlets(x, y, ids)


def synthetic(side: int) -> Scene:
    return Scene(f"{side * side / 1e6:.3g} M cells", terrain(side))


def real(name: str, cells: float = 0) -> Scene:
    """A real raster, or copies of it side by side up to about this many cells, with nodata between them."""
    file, codes = REAL[name]
    stored = read(SHARED / "reference" / file)
    d8 = np.pad(np.select([stored == code for code in codes], ESRI, NODATA), 1, constant_values=NODATA)
    copies = max(1, round((cells / d8.size) ** 0.5))
    folder = WORK / f"{name}-{copies}"
    folder.mkdir(parents=True, exist_ok=True)
    _save(folder / "d8.tif", np.tile(d8.astype(np.uint8), (copies, copies)), NODATA)
    return Scene(f"{name}{f' x {copies**2}' * (copies > 1)}, {d8.size * copies**2 / 1e6:.3g} M cells", folder)


def read(path: str | Path) -> np.ndarray:
    """Row of blocks by row of blocks, so that GDAL's cache holds no second copy."""
    file = core.FileRaster(path)
    values = np.empty(file.grid.shape, file.dtype)
    for row in range(0, file.grid.rows, 256):
        window = Window(row, 0, 256, file.grid.cols).overlap(file.grid.window)
        values[window.slices] = file.read(window)
    return values


def features(path: str | Path) -> list[ogr.Feature]:
    source = ogr.Open(str(path))
    return [feature.Clone() for feature in source.GetLayer()]


def in_memory(values: np.ndarray) -> core.Directions:
    """Bytes are D8 codes, and floats are radians."""
    raster = core.ArrayRaster(values, cell_size=CELL_M, nodata=NODATA)
    return core.Directions(raster, core.Encoding.ESRI if values.dtype == np.uint8 else core.Encoding.DINF_RADIANS)


def spiral(side: int) -> np.ndarray:
    """One path through every cell, from the north-west corner to a pit in the middle."""
    row, col = np.ogrid[:side, :side]
    before = row + col < side - 1
    codes = np.full((side, side), NORTH, np.uint8)
    codes[before & (col >= row - 1)] = EAST
    codes[~before & (col > row)] = SOUTH
    codes[(row + col > side - 1) & (col <= row)] = WEST
    codes[side // 2, (side - 1) // 2] = 0
    return codes


def tied_plane(side: int) -> np.ndarray:
    """A triangle that flows south and then east, so that every cell of its long side ties for the longest path."""
    row, col = np.ogrid[:side, :side]
    codes = np.where(row + col < side - 1, np.uint8(NODATA), np.uint8(SOUTH))
    codes[-1] = EAST
    return codes


def mostly_nodata(side: int) -> np.ndarray:
    """Terrain in a diagonal band that covers 5% of the raster."""
    row, col = np.ogrid[:side, :side]
    return np.where(abs(row - col) < side * 0.0253, read(terrain(side) / "d8.tif"), np.uint8(NODATA))


def _save(path: Path, values: np.ndarray, nodata: float) -> None:
    grid = core.ArrayRaster(values, cell_size=CELL_M, crs="EPSG:5070").grid
    gdal.GetDriverByName("GTiff").CreateCopy(str(path), memory_dataset(grid, values, nodata), options=["TILED=YES"])
