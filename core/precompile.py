"""Rehearsals that no run asks for. They are compiled ahead, for a first watershed on whatever DEM the user brings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .d8.outlets.placing import Outlets
from .d8.tiny_dem import SIDE, tiny_dem
from .point_watershed import AS_IT_COMES, watershed
from .read.rasters.raster import ArrayRaster
from .run import Run
from .terrain.drawn.ground import Shapes
from .write.vectors.features import line_wkb

ARC_SECOND = 1 / 3600


def in_degrees() -> None:
    with tiny_dem() as tiny:
        dem = ArrayRaster(tiny.dem.array, cell_size=ARC_SECOND, crs="EPSG:4326")
        x, y = (ARC_SECOND * places for places in tiny.outlets.points)
        watershed(dem, Outlets(x, y), snap_distance_m=30, channel_area=0.001, run=tiny.run)


def with_holes_and_a_culvert() -> None:
    _holed(np.float32)


def in_double_precision() -> None:
    _holed(np.float64)


def _holed(dtype: type) -> None:
    """The valley at twice its size, so that its depression is a large one."""
    with tiny_dem() as tiny:
        heights: np.ndarray = tiny.dem.array.repeat(2, 0).repeat(2, 1).astype(dtype)
    heights[1, SIDE - 1 : SIDE + 1] = np.nan  # across a seam
    culvert = Shapes([line_wkb(np.array([[SIDE, 5.5], [SIDE, 1.5]]))])
    outlets = Outlets([SIDE, 0.5], [0.5, 0.5])  # the second drains so little that it may be a near miss
    # The culvert keeps the depression from being breached, so one run goes without it.
    for ground in (AS_IT_COMES, replace(AS_IT_COMES, culverts=culvert, flats_follow_ground=True)):
        watershed(ArrayRaster(heights), outlets, ground=ground, snap_distance_m=0, run=Run(threads=1, tile_side=SIDE))
