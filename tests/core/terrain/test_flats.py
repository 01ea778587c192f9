"""Flow across filled ground that follows the ground as given, and the cells that filling raises."""

import math
from dataclasses import replace
from graphlib import TopologicalSorter

import numpy as np
import plain_terrain as plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from osgeo import gdal, ogr
from support import drawn, reference
from terrains import Routed, dammed_valley, dem_of, lines, points, way_down

from thalweg import core
from thalweg.core.directions.decode import decode_angles
from thalweg.core.directions.encodings import DINF
from thalweg.core.grid.compass import COL_STEP, PIT, ROW_STEP
from thalweg.core.read.rasters.raster import Meaning
from thalweg.core.terrain.derive import route
from thalweg.core.units import FOOT, ZUnit

FOLLOW = core.Ground(flats_follow_ground=True)
seeds, tile_sides = st.integers(0, 2**32), st.sampled_from([2, 3, 5, 8, 0])


def directions(dem, ground=FOLLOW, **running):
    found = core.flow_direction(dem, dinf=True, ground=ground, run=core.Run(**running))
    return found.d8.array, found.dinf.array


def assert_same(found, expected):
    for ours, theirs in zip(found, expected):
        assert_array_equal(ours, theirs)


def basin(random, shape):
    """Behind a rim, so that most of it is filled: by millimetres or kilometres, rough or in level patches."""
    patch = random.choice([1, 1, 2, 5])
    z = random.integers(0, random.choice([2, 4, 12, 4096]), shape).repeat(patch, 0).repeat(patch, 1)
    z = z[: shape[0], : shape[1]] * random.choice([2.0**-10, 0.25, 1, 16])
    z[[0, -1]] = z[:, [0, -1]] = z.max() * random.choice([0.5, 1, 2])
    z[random.integers(shape[0]), 0] *= 0.75
    return z.astype(random.choice([np.float32, np.float64]))


def drowned_meander(depth, fill=0.0):
    """A plain behind a dam, with a channel that winds to the one gap in it; and the channel's column in each row."""
    channel = np.rint(20 + 12 * np.sin(np.arange(60) / 7)).astype(int)
    z = 10 - fill - np.random.default_rng(0).random((60, 41)) / 100
    for row, col in enumerate(channel):
        z[row, col - 1 : col + 2] -= depth
    z[[0, -1]] = z[:, [0, -1]] = 12
    z[-1, channel[-1]] = 10
    return z, channel


def farthest_off(channel, codes):
    return max(abs(col - channel[row]) for row, col in way_down(codes, (1, channel[1])))


@pytest.mark.parametrize(("depth", "fill"), [(1, 0), (0.5, 0.2), (100, 100)])
def test_flow_keeps_to_a_channel_under_the_fill(depth, fill):
    z, channel = drowned_meander(depth, fill)
    assert farthest_off(channel, directions(dem_of(z), tile_side=16)[0]) <= 1
    assert farthest_off(channel, directions(dem_of(z), core.Ground())[0]) > 5


@settings(max_examples=60)
@given(seeds, st.sampled_from([(1, 1), (30, 30), (3, 4), (10, 7), (1, 99)]), tile_sides, st.booleans())
def test_directions_equal_the_plain_ones(seed, cell, tile_side, holes):
    random = np.random.default_rng(seed)
    z = basin(random, random.integers(3, 22, 2))
    z[1:][random.random(z[1:].shape) < 0.01 * holes] = np.nan
    codes, angles = directions(dem_of(z, cell), tile_side=tile_side, threads=3)
    expected, steepest = plain.route(plain.fill(z), *cell, given=z)
    assert_array_equal(codes, expected)
    for place, ways in steepest.items():
        assert min(abs((float(angles[place]) - way + math.pi) % math.tau - math.pi) for way in ways) < 5e-7


@settings(max_examples=25)
@given(seeds, tile_sides)
def test_with_all_that_is_drawn_no_flow_loops_and_tiles_change_nothing(seed, tile_side):
    random = np.random.default_rng(seed)
    z = basin(random, (24, 24)) % 50
    z[tuple(random.integers(2, 22, 2))] = np.nan
    wall, pipe, stream = (lines(random.choice(24, (2, 2), replace=False)) for _ in range(3))
    layers = {"walls": wall, "culverts": pipe, "mapped_streams": stream, "sinks": points(random.integers(0, 24, 2))}
    chosen = {name: layer for name, layer in layers.items() if random.random() < 0.5}
    ground = replace(FOLLOW, depressions=random.integers(2), breach_reach_m=3, cross_voids=seed % 2 > 0, **chosen)
    ground = replace(ground, streams_hold=seed % 3 == 0)
    routed, whole = Routed(z, ground, tile_side=tile_side, threads=3), Routed(z, ground, threads=1)
    assert_same((routed.codes, routed.result.dinf.array), (whole.codes, whole.result.dinf.array))
    if "culverts" not in chosen:  # whether one is left out depends on where its water goes
        level = Routed(z, replace(ground, flats_follow_ground=False))
        assert_same((routed.filled, routed.codes == 0), (level.filled, level.codes == 0))

    first, share = decode_angles(
        whole.result.dinf.array, DINF[core.Encoding.DINF_RADIANS], Meaning(), np.full(24, 1 / 8)
    )
    receivers = {}
    for row, col in np.argwhere(first < PIT).tolist():
        way_down(whole.codes, (row, col))
        ways = first[row, col], (first[row, col] + (share[row, col] > 0)) % 8
        receivers[row, col] = [(row + ROW_STEP[way], col + COL_STEP[way]) for way in ways]
    TopologicalSorter(receivers).prepare()  # raises at a loop


@settings(max_examples=25)
@given(seeds, tile_sides)
def test_ground_that_is_level_as_given_is_crossed_as_before(seed, tile_side):
    random = np.random.default_rng(seed)
    z = plain.fill(basin(random, random.integers(3, 22, 2)))
    dem = core.ArrayRaster(z, transform=(0, 0.5, 0, 70, 0, -0.5), crs="EPSG:4326")
    assert_same(directions(dem, tile_side=tile_side), directions(dem, core.Ground()))


@pytest.mark.parametrize("dam", [0, 3, 40])
def test_flow_gathers_in_the_middle_of_a_lake_even_if_filling_raises_it(dam):
    z = np.full((23, 80), 100.0)
    z[1:-1, 1:-1], z[2, -1] = 10, 10 + dam
    codes, _ = directions(dem_of(z), tile_side=16)
    assert all((11, 40) in way_down(codes, (row, 5)) for row in range(1, 22))


def test_depths_are_in_metres_whatever_the_unit_of_the_heights():
    z, _ = drowned_meander(0.25)
    z = np.rint(z * 100)
    in_centimetres = directions(core.Dem(dem_of(z), ZUnit.CENTIMETRES))[0]
    scaled = dem_of((2000 - z).astype(np.int16))
    scaled.meaning = Meaning(scale=-0.01, offset=20.0)
    assert_array_equal(directions(scaled)[0], in_centimetres)
    assert not np.array_equal(directions(dem_of(z))[0], in_centimetres)

    z = basin(np.random.default_rng(3), (40, 40)).astype(float) + np.random.default_rng(0).random((40, 40))
    assert_array_equal(directions(core.Dem(dem_of(z / FOOT), ZUnit.FEET))[0], directions(dem_of(z))[0])


def test_steps_on_a_grid_in_degrees_are_as_long_as_on_the_ground():
    z, _ = drowned_meander(0.1)
    dem = core.ArrayRaster(z, transform=(0, 1e-7, 0, 70, 0, -1e-7), crs="EPSG:4326")
    codes, _ = directions(dem, tile_side=7)
    assert np.mean(codes == directions(dem_of(z, (0.34228, 1)))[0]) > 0.999
    assert np.mean(codes == directions(dem_of(z))[0]) < 0.9


@pytest.mark.parametrize(("tile_side", "threads", "memory_mb"), [(7, 2, 0), (64, 4, 0), (40, 2, 1)])
@pytest.mark.parametrize("tilt", [0, 1.5])  # most cells are flat, or few
def test_tiles_threads_and_memory_change_nothing_on_a_globe(tilt, tile_side, threads, memory_mb, tmp_path):
    z = np.random.default_rng(0).integers(0, 9, (150, 170)) + tilt * np.arange(170, dtype=np.float32)
    z[:, 0] = 8
    dem = core.ArrayRaster(z, transform=(0, 0.1, 0, 90, 0, -0.1), crs="EPSG:4326")
    found = directions(dem, tile_side=tile_side, threads=threads, memory_mb=memory_mb, scratch=tmp_path)
    assert_same(found, directions(dem))
    assert not list(tmp_path.iterdir())


def test_a_level_maze_whose_costs_need_more_than_32_bits_drains(tmp_path):
    z = np.full((81, 100), 9, np.float32)
    z[1:-1:2, 1:-1] = z[2:-2:4, -2] = z[4:-2:4, 1] = z[1, 0] = 5
    assert_same(
        directions(dem_of(z), tile_side=30, memory_mb=1, scratch=tmp_path), directions(dem_of(z), core.Ground())
    )


def test_wakes_streams_lie_on_the_mapped_ones_as_often_as_those_of_r_watershed():
    dem, layers = core.FileRaster(reference("wake/dem.tif")), ogr.Open(str(reference("wake/streams.gpkg")))
    drawing = gdal.Translate("", str(reference("wake/dem.tif")), format="MEM")
    drawing.GetRasterBand(1).Fill(0)
    gdal.RasterizeLayer(drawing, [1], layers.GetLayer(), burn_values=[1])
    on = np.pad(drawing.ReadAsArray() > 0, 1)
    near = on[1:-1, 1:-1] | on[:-2, 1:-1] | on[2:, 1:-1] | on[1:-1, :-2] | on[1:-1, 2:]

    def agreement(ground):
        return near[core.flow_accumulation(core.flow_direction(dem, ground=ground).d8).array > 1100].mean()

    assert agreement(core.Ground()) < 0.84 and agreement(FOLLOW) >= 0.858


def raised(z, ground):
    with core.Run(tile_side=3) as run:
        kept = route(run.inputs.open(dem_of(z)), ZUnit.AUTOMATIC, ground, run, keep=["raised"]).kept["raised"]
        return kept.read(kept.grid.window)


@pytest.mark.parametrize("ground", [core.Ground(), FOLLOW])
def test_raised_cells_are_those_that_filling_lifts(ground):
    z = drawn("9 9 9 9 9 X / 9 1 5 9 9 9 / 9 2 1 5 5 5 / 9 9 9 9 9 9")
    assert np.argwhere(raised(z, ground)).tolist() == [[1, 1], [2, 1], [2, 2]]


def test_walls_and_cuts_are_not_raised():
    assert not raised(dammed_valley(), core.Ground(core.Depressions.BREACH, walls=lines([(50, 2), (55, 2)]))).any()
