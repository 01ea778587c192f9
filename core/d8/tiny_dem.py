"""The tiny valley on which a function is rehearsed, to learn which kernels it needs.

A rehearsal takes the options that most runs have. A kernel that only other options need is left to the run.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..directions.encodings import Encoding
from ..directions.source import Directions
from ..jit.cache import cache_folder
from ..read.rasters.raster import ArrayRaster
from ..run import Run
from ..write.vectors.features import Features
from .outlets.placing import Outlets

SIDE = 9  # cells
REACH_M = 0.1  # into few of the tiles, as on a real DEM; else they would all be surveyed at once
EAST, SOUTH, WEST = 1, 4, 16


@dataclass(frozen=True)
class TinyDem:
    dem: ArrayRaster
    d8: Directions
    outlets: Outlets
    output: Path  # an array would take other kernels
    run: Run

    @staticmethod
    def draw(features: Features | None) -> None:
        """Lines and polygons are put together only as they are asked for."""
        list(features.geometries() if features else ())


@contextmanager
def tiny_dem() -> Iterator[TinyDem]:
    rows, cols = np.indices((SIDE, SIDE))
    across = cols - SIDE // 2
    heights = abs(across) + (SIDE - rows) / 2
    heights[2:-2, 2:-2] = 0  # a hollow, which fills to a flat
    codes = np.select([across < 0, across > 0], [EAST, WEST], SOUTH).astype(np.uint8)
    dem, d8 = ArrayRaster(heights.astype(np.float32)), Directions(ArrayRaster(codes), Encoding.ESRI)
    outlets = Outlets(x=[SIDE / 2, SIDE / 2], y=[0.5, SIDE / 2], snap_distance_m=REACH_M, near_miss_m=REACH_M)
    with TemporaryDirectory(dir=cache_folder()) as folder, Run(threads=1, tile_side=SIDE // 2) as run:
        yield TinyDem(dem, d8, outlets, Path(folder, "output.tif"), run)
