"""What it costs to let flow across filled ground follow the ground as given."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.testing import assert_equal
from osgeo import gdal, gdal_array

from thalweg.benchmarks.scenes import read
from thalweg.benchmarks.support import WORK, Options, Row, lidar
from thalweg.benchmarks.toolbox import beside, running


def follow_ground(options: Options) -> Iterator[Row]:
    """The extra time grows with the share of flat cells, so the second DEM is nearly the worst case."""
    side = options.side // 2
    scenes = [(str(lidar(side) / "dem.tif"), "lidar", "≤ 1.3"), (noisy_plain(side), "a plain in whole metres", "")]
    for dem, name, goal in scenes:
        level, following = (running("flowdirection", options.threads, INPUT=dem, FLATS=flats) for flats in (0, 1))
        codes = read(following())
        assert_equal(np.count_nonzero(~np.isin(codes, 1 << np.arange(8))), 0)
        changed = np.mean(codes != read(level()))
        work = f"fill and D8 along the ground, {side * side / 1e6:.3g} M cells of {name} ({changed:.0%} change)"
        yield beside(work, "our plain filling", level, following, goal, options)


def noisy_plain(side: int) -> str:
    """As a radar DEM shows one: it falls half a metre in a kilometre, under noise of two. Half its cells are flat."""
    path, random = WORK / f"plain-{side}.tif", np.random.default_rng(0)
    if not path.exists():
        z = 100 + np.arange(side, dtype=np.float32) * 0.015
        for wavelength, height in ((1, 1), (4, 1), (16, 1), (64, 2)):
            noise = gdal_array.OpenArray(random.normal(0, height, (side // wavelength + 1,) * 2).astype(np.float32))
            z = z + noise.ReadAsArray(buf_xsize=side, buf_ysize=side, resample_alg=gdal.GRIORA_Bilinear)
        bounds = [500_000, 4_000_000, 500_000 + 30 * side, 4_000_000 - 30 * side]
        dem = gdal_array.OpenArray(np.rint(z).astype(np.int16))
        gdal.Translate(str(path), dem, outputSRS="EPSG:32617", outputBounds=bounds, creationOptions=["TILED=YES"])
    return str(path)
