"""The heights under the maps, and their shaded relief."""

from __future__ import annotations

import base64
import uuid
from collections.abc import Sequence
from functools import partial

import numpy as np
from osgeo import gdal

from ...catchment.site import Site
from ...engine.tiling import Tile
from ...gdal_errors import gdal_errors
from ...grid.metric import Metric
from ...read.dems.surface import Surface
from ...read.rasters.file import memory_dataset
from ...read.rasters.raster import ArrayRaster
from ...run import Run

Lattice = tuple[np.ndarray, np.ndarray]  # rising rows and columns, evenly spaced

STEEP = 0.5  # gentler ground is exaggerated until a tenth of it has this slope, so that a plain shows its ditches
MOST_EXAGGERATION = 20


def heights_at(lattices: Sequence[Lattice], site: Site, run: Run) -> list[np.ndarray]:
    """In metres, at the crossings of each. A tile is read once, however many it is in."""
    tiling = run.tiling(site.metric.grid)
    shares: dict[int, list[tuple[int, slice, slice]]] = {}
    for picture, (rows, cols) in enumerate(lattices):
        for i, down in _runs(rows // tiling.rows):
            for j, across in _runs(cols // tiling.cols):
                shares.setdefault(i * tiling.across + j, []).append((picture, down, across))
    jobs = [
        (number, ([(lattices[picture][0][down], lattices[picture][1][across]) for picture, down, across in parts],))
        for number, parts in shares.items()
    ]
    heights = [np.empty((rows.size, cols.size), np.float32) for rows, cols in lattices]
    for number, found in run.map(partial(_pick, site.elevations), tiling, jobs, share=0.3):
        for (picture, down, across), part in zip(shares[number], found):
            heights[picture][down, across] = part
    return heights


def shaded_relief(z: np.ndarray, lattice: Lattice, metric: Metric) -> str:
    """A picture as a data URI, with a pixel for each height."""
    rows, cols = lattice
    width, height = np.ravel(metric.cell_size_m(rows[rows.size // 2, None]))
    return _data_uri(_shade(z, width * _spacing(cols), height * _spacing(rows)))


def _runs(rising: np.ndarray) -> list[tuple[int, slice]]:
    values, starts, counts = (part.tolist() for part in np.unique(rising, return_index=True, return_counts=True))
    return [(value, slice(start, start + count)) for value, start, count in zip(values, starts, counts)]


def _spacing(lines: np.ndarray) -> int:
    return int(np.diff(lines).max(initial=1))


def _pick(elevations: Surface, tile: Tile, lattices: list[Lattice]) -> list[np.ndarray]:
    z = elevations.read_window(tile.window)
    return [z[np.ix_(rows - tile.window.row, cols - tile.window.col)] for rows, cols in lattices]


def _shade(z: np.ndarray, width_m: float, height_m: float) -> np.ndarray:
    """Pale greys, lit from the north-west. Nodata is white."""
    around = np.pad(z.astype(float), 1, "edge")
    east = np.nan_to_num(around[1:-1, 2:] - around[1:-1, :-2]) / (2 * width_m)
    south = np.nan_to_num(around[2:, 1:-1] - around[:-2, 1:-1]) / (2 * height_m)
    slope = np.hypot(east, south)
    lift = max(STEEP / max(float(np.quantile(slope, 0.9)), STEEP / MOST_EXAGGERATION), 1)
    light = (0.7 + 0.5 * lift * (east + south)) / np.hypot(1, lift * slope)
    return np.where(np.isnan(z), 255, 120 + 135 * light.clip(0, 1)).astype(np.uint8)


def _data_uri(greys: np.ndarray) -> str:
    name = f"/vsimem/{uuid.uuid4().hex}"
    with gdal_errors("The report's shaded relief cannot be drawn"):
        source = memory_dataset(ArrayRaster(greys).grid, greys)
        gdal.GetDriverByName("JPEG").CreateCopy(f"{name}/relief.jpg", source, options=["QUALITY=80"])
        file = gdal.VSIFOpenL(f"{name}/relief.jpg", "rb")
        data = gdal.VSIFReadL(1, gdal.VSIStatL(f"{name}/relief.jpg").size, file)
        gdal.VSIFCloseL(file)
        for part in gdal.ReadDir(name):
            gdal.Unlink(f"{name}/{part}")
    return f"data:image/jpeg;base64,{base64.b64encode(data).decode()}"
