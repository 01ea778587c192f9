"""Lengths and areas where a projection's scale is far off, against those between the same places in degrees."""

import numpy as np
import pytest

from thalweg import core
from thalweg.core.grid.compass import COL_STEP, ROW_STEP
from thalweg.core.grid.crs import transformed
from thalweg.core.grid.globe import Globe
from thalweg.core.grid.metric import Metric

WGS_84 = "EPSG:4326"
SINUSOIDAL = "+proj=sinu +datum=WGS84"


def raster_at(crs, longitude, latitude, values=None, size=100.0):
    (x,), (y,) = transformed(np.array([longitude], float), np.array([latitude], float), WGS_84, crs)
    return core.ArrayRaster(
        np.zeros((9, 5)) if values is None else values, transform=(x, size, 0, y, 0, -size), crs=crs
    )


def on_ground(grid, rows, cols, down, across):
    """The metres east and north of each step."""
    start, end = (
        np.radians(transformed(*grid.to_map(rows + k * down, cols + k * across), grid.crs, WGS_84)) for k in (0, 1)
    )
    (east, north), middle, globe = end - start, (start[1] + end[1]) / 2, Globe.of(WGS_84)
    return np.sign(east) * globe.distance(middle, 0, east), np.sign(north) * globe.distance(start[1], north, 0)


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude", "warns"),
    [
        ("EPSG:3857", 5, 52, False),
        ("EPSG:3857", 37, 0, False),
        ("EPSG:3395", 170, -45, False),
        ("EPSG:4087", 10, 60, False),
        ("EPSG:6933", 10, 60, False),
        ("EPSG:32617", -110, 30, True),
        ("EPSG:3413", -20, 55, True),
        ("EPSG:3978", -100, 63, True),
        (SINUSOIDAL, -80, 36, True),
    ],
)
def test_steps_and_areas_are_those_on_the_ground(crs, longitude, latitude, warns):
    metric = Metric.of(grid := raster_at(crs, longitude, latitude).grid)
    east, north = on_ground(grid, np.full(8, 4.5), np.full(8, 2.5), ROW_STEP, COL_STEP)
    assert metric.steps_m(np.array([4]))[0] == pytest.approx(np.hypot(east, north), rel=1e-4)
    sides = on_ground(grid, np.array([4.5, 4]), np.array([2, 2.5]), np.array([0, 1]), np.array([1, 0]))
    assert metric.areas_m2(np.array([4])) == pytest.approx([abs(np.linalg.det(sides))], rel=1e-4)
    assert len(metric.doubts()) == warns


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude"),
    [
        ("EPSG:32617", -87, 30),
        ("EPSG:5070", -97, 26),
        ("EPSG:5070", -122, 48),
        ("EPSG:27700", -7, 57),
        ("EPSG:3035", 15, 45),
    ],
)
def test_an_ordinary_grid_is_taken_as_it_is(crs, longitude, latitude):
    grid = raster_at(crs, longitude, latitude).grid
    assert Metric.of(grid) == Metric(grid)


@pytest.mark.parametrize("tile_side", [0, 16])
def test_a_tall_raster_in_web_mercator_has_a_scale_for_each_row(tile_side):
    raster = raster_at("EPSG:3857", 0, 70, np.full((100, 1), 4), size=10_000)
    directions, run = core.Directions(raster, core.Encoding.ESRI), core.Run(tile_side=tile_side)
    rows = np.arange(100.0)
    _, heights = on_ground(raster.grid, rows + 0.5, rows * 0, 1, 0)
    assert core.flow_length(directions, run=run).array[0, 0] == pytest.approx(-heights[:-1].sum(), rel=1e-5)
    areas = on_ground(raster.grid, rows + 0.5, rows * 0, 0, 1)[0] * -on_ground(raster.grid, rows, rows * 0, 1, 0)[1]
    total = core.flow_accumulation(directions, quantity=core.Quantity.SQUARE_METRES, run=run).array[-1, 0]
    assert total == pytest.approx(areas.sum(), rel=1e-5)
