"""A small landscape in files, and every tool that takes directions run on it, for streaming and for clusters."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal
from osgeo import gdal

from thalweg import core
from thalweg.core.read.rasters.file import memory_dataset
from thalweg.core.write.vectors.features import line_wkb

CELL = 30.0
TILED = ("TILED=YES", "BLOCKXSIZE=64", "BLOCKYSIZE=64", "COMPRESS=DEFLATE")


def save(path, raster, options=TILED):
    nodata = raster.meaning.nodata[0][0] if raster.meaning.nodata else None
    gdal.GetDriverByName("GTiff").CreateCopy(str(path), memory_dataset(raster.grid, raster.array, nodata), 0, options)
    return path


def on_grid(array):
    return core.ArrayRaster(array, cell_size=CELL, crs="EPSG:5070")


def read(path):
    """All bands."""
    dataset = gdal.Open(str(path))
    return dataset.ReadAsArray()


def everything_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*"))


@dataclass(frozen=True)
class Land:
    raw: object
    dem: object
    d8: object
    dinf: object
    weights: object
    streams: object
    outlets: core.Outlets
    lines: core.StreamLines

    @classmethod
    def make(cls, rows, cols):
        """Rough hills with a lake of nodata."""
        rng = np.random.default_rng(1)
        i, j = np.indices((rows, cols))
        z = 0.2 * i + 9 * np.sin(i / 23) * np.cos(j / 31) + 0.1 * np.abs(j - cols / 2) + rng.random((rows, cols))
        z[rows // 3 : rows // 3 + 20, 50:80] = np.nan
        routed = core.flow_direction(on_grid(z.astype(np.float32)), dinf=True, filled=True)
        counts = core.flow_accumulation(routed.d8).array
        x, y = rng.uniform(0, 1, (2, 25)) * [[cols * CELL], [rows * CELL]]
        return cls(
            on_grid(z.astype(np.float32)),
            routed.filled,
            routed.d8,
            routed.dinf,
            on_grid(rng.integers(1, 9, z.shape).astype(np.float32)),  # whole numbers, so that sums are exact
            on_grid(((counts > 300) & (counts < 2**32 - 1)).astype(np.uint8)),
            core.Outlets(x, y, snap_distance_m=10 * CELL),
            core.StreamLines([line_wkb(np.column_stack([x, y]))]),
        )

    @property
    def ground(self):
        x, y = self.outlets.points
        culverts = [line_wkb(np.array([[east, north], [east + 200, north - 150]])) for east, north in zip(x, y)]
        layers = {"culverts": core.Shapes(culverts[:8]), "walls": core.Shapes(culverts[8:])}
        return core.Ground(core.Depressions.BREACH, 300, cross_voids=True, flats_follow_ground=True, **layers)

    def saved(self, folder, options=TILED):
        names = "raw", "dem", "d8", "dinf", "weights", "streams"
        return replace(self, **{name: save(folder / f"{name}.tif", getattr(self, name), options) for name in names})


def _proximity(land, output, run, **options):
    return core.proximity_measures(land.dinf, output, dem=land.dem, edge_check=False, run=run, **options)


RASTER_TOOLS = {
    "accumulation": lambda land, output, run: core.flow_accumulation(land.d8, output, run=run),
    "subaccumulation": lambda land, output, run: core.flow_accumulation(
        land.d8, output, outlets=land.outlets, weights=land.weights, edge_check=True, run=run
    ),
    "downstream length": lambda land, output, run: core.flow_length(land.d8, output, outlets=land.outlets, run=run),
    "upstream length": lambda land, output, run: core.flow_length(land.d8, output, upstream=True, run=run),
    "basins": lambda land, output, run: core.basins(land.d8, output, outlets=land.outlets, run=run).labels,
    "streams": lambda land, output, run: core.streams(land.d8, output, area_km2=0.1, run=run).order,
    "dinf accumulation": lambda land, output, run: core.dinf_accumulation(land.dinf, output, run=run),
    "proximity": lambda land, output, run: _proximity(
        land, output, run, measures=["avs", "lhr"], streams=land.streams, weights=land.weights
    ),
    "directions": lambda land, output, run: core.flow_direction(land.raw, output, ground=land.ground, run=run).d8,
    "proximity from a DEM": lambda land, output, run: core.proximity_measures(
        None, output, dem=land.raw, stream_area_km2=0.1, edge_check=False, run=run
    ),
    "proximity to lines": lambda land, output, run: _proximity(land, output, run, streams=land.lines),
    "proximity by area": lambda land, output, run: _proximity(land, output, run, stream_area_km2=0.1),
}


def in_memory(tool, land):
    result = RASTER_TOOLS[tool](land, None, core.Run())
    return np.squeeze([band.array for band in result.values()]) if isinstance(result, dict) else result.array


def assert_same_paths(land, files, run):
    expected, found = (
        core.longest_flow_paths(one.d8, outlets=one.outlets, dem=one.dem, whole_watershed=True, run=how).lines
        for one, how in ((land, None), (files, run))
    )
    assert len(expected.columns["length"]) >= 20
    assert list(found.geometries()) == list(expected.geometries())
    for name, column in expected.columns.items():
        assert_array_equal(found.columns[name], column, name)
