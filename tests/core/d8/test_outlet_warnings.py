"""Near misses and swallowed flow: the same outlets are named at any tile size."""

import re

import numpy as np
import pytest
from support import Recorder
from valleys import patched, pond, valley

from thalweg import core


def raster(values):
    return core.ArrayRaster(values, cell_size=10, crs="EPSG:5070")


def outlets(places, rows=40, **more):
    down, across = np.array(places).T + 0.5
    return core.Outlets(10 * across, 10 * (rows - down), **more)


def said(function, *arguments, tile_side=0, **more):
    log = Recorder()
    function(*arguments, run=core.Run(tile_side=tile_side, feedback=log), **more)
    return " ".join(log.warnings)


@pytest.mark.parametrize("tile_side", [3, 16, 0])
@pytest.mark.parametrize("seed", range(3))
def test_near_misses_are_those_of_the_whole_accumulation(seed, tile_side):
    rng = np.random.default_rng(seed)
    rows, cols = np.indices((48, 48))
    d8 = core.flow_direction(raster(rng.random(rows.shape) * 3 + abs(cols - 24) / 4 - rows / 4)).d8
    cells, places = core.flow_accumulation(d8).array, rng.integers(0, 48, (10, 2))
    near = [(rows - row) ** 2 + (cols - col) ** 2 <= 25 for row, col in places]
    missed = [
        k for k, (place, disc) in enumerate(zip(places, near), 1) if cells[disc].max() > 100 * cells[tuple(place)]
    ]
    warnings = said(core.flow_length, d8, outlets=outlets(places, 48), tile_side=tile_side)
    assert missed
    assert list(map(int, re.findall(r"At outlet (\d+), a stream of [\d.]+ km² passes", warnings))) == missed


def test_the_reach_of_a_near_miss_can_be_set():
    d8 = core.flow_direction(raster(valley())).d8
    assert "passes within" not in said(core.basins, d8, outlets=outlets([(37, 1)]))
    assert "passes within 80 m" in said(core.basins, d8, outlets=outlets([(30, 2)], near_miss_m=80))


@pytest.mark.parametrize("tile_side", [2, 5, 0])
@pytest.mark.parametrize(
    "z",
    [
        pond(),
        patched(np.nan, 12, 10, patched(110, slice(10, 15), slice(9, 12), pond())),
        patched(np.nan, slice(15, 25), slice(7, 14)),
        patched(np.nan, slice(20, 21), slice(3, 18)),
    ],
    ids=["pond", "two ponds", "lake", "slit"],
)
def test_only_the_valley_with_the_hole_is_named(z, tile_side):
    twins = raster(np.hstack([z[:, :-1], valley()[:, 2:]]))
    both = outlets([(37, 10), (37, 28)])
    warnings = said(core.basin_characteristics, twins, both, tile_side=tile_side)
    (lacking,) = re.findall(r"Outlet 1: The basin may be too small[^:]*: it may lack ([\d.]+) km²", warnings)
    found, whole = (
        core.basin_characteristics(twins, both, ground=core.Ground(cross_voids=cross)).polygons["area_km2"][0]
        for cross in (False, True)
    )
    assert float(lacking) == pytest.approx(whole - found - np.isnan(z).sum() / 1e4, abs=1e-4)


def test_nodata_that_reaches_the_edge_or_takes_no_flow_is_no_loss():
    for z in (patched(np.nan, 20, slice(0, 12)), patched(np.nan, 10, 4)):
        assert "swallow" not in said(core.basin_characteristics, raster(z), outlets([(37, 10)]), tile_side=7)


@pytest.mark.parametrize("tile_side", [0, 100, 256, 768])
@pytest.mark.parametrize("row", [511, 512, 513])
def test_a_hole_is_found_where_the_blocks_of_a_dem_meet(row, tile_side):
    rows, cols = np.indices((1100, 21))
    z = 2.0 * abs(cols - 10) - rows / 10 + 200
    z[row - 2 : row + 3, 10] -= 1
    z[row, 10] = np.nan
    low = outlets([(1090, 10)], 1100)
    (lacking,) = re.findall(
        r"may lack ([\d.]+) km²", said(core.basin_characteristics, raster(z), low, tile_side=tile_side)
    )
    found, whole = (
        core.basin_characteristics(raster(z), low, ground=core.Ground(cross_voids=cross)).polygons["area_km2"][0]
        for cross in (False, True)
    )
    assert whole > 1.5 * found
    assert float(lacking) == pytest.approx(whole - found, abs=0.006)  # it is given to three digits


@pytest.mark.parametrize("tile_side", [2, 3, 0])
def test_snapping_passes_over_a_stream_that_is_the_largest_only_in_its_own_tile(tile_side):
    """Three streams run south, and drain 4, 7 and 12 cells at the outlet's row."""
    codes = np.zeros((14, 6), np.uint8)
    for col, length in ((1, 4), (2, 7), (4, 12)):
        codes[14 - length :, col] = 4
    d8 = core.Directions(raster(codes), core.Encoding.ESRI)
    snapped = core.snap_outlets(d8, outlets([(13, 0)], 14, snap_distance_m=40), run=core.Run(tile_side=tile_side))
    assert (snapped["moved_m"][0], snapped["area_km2"][0]) == pytest.approx((20, 0.0007))
