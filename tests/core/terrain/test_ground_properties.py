"""Breaching, culverts, walls, sinks and mapped streams on random ground, on tiles of a few cells."""

import math
from graphlib import TopologicalSorter
from unittest.mock import patch

import numpy as np
import plain_terrain as plain
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from terrains import Routed, dem_of, lines, points, shapes, wkt

from thalweg import core
from thalweg.core.directions.decode import decode_angles
from thalweg.core.directions.encodings import DINF, Encoding
from thalweg.core.grid.compass import COL_STEP, PIT, ROW_STEP
from thalweg.core.read.rasters.raster import Meaning
from thalweg.core.terrain.breaching import breach
from thalweg.core.terrain.drawn.shapes import cells_under, read_lines

seeds, tile_sides = st.integers(0, 2**32), st.sampled_from([3, 4, 7])
cell_sizes = st.sampled_from([(1, 1), (6, 6), (7, 10)])


def ground_of(random, levels):
    rows, cols = random.integers(4, 22, 2)
    patch = random.choice([1, 1, 2, 6])
    heights = random.integers(0, levels, (rows, cols)).repeat(patch, 0).repeat(patch, 1)[:rows, :cols] * 8 / levels
    heights[random.random(heights.shape) < random.choice([0, 0, 0.02])] = np.nan
    heights[0, 0] = 1
    return heights


def drawn_on(random, shape, most):
    """Lines that may leave the raster."""
    return [random.uniform(-2, np.add(shape, 1), (random.integers(2, 5), 2)) for _ in range(random.integers(most + 1))]


def under(layer, heights, cell):
    with core.Run() as run:
        grid = dem_of(heights, cell).grid
        return {divmod(int(number), grid.cols) for number in cells_under(read_lines(layer, grid, run), grid)}


@settings(max_examples=60)
@given(seeds, tile_sides, cell_sizes, st.sampled_from([0, 1.5, 3, 100]))
def test_breaching_and_filling_equal_the_plain_ones(seed, tile_side, cell, reach):
    random = np.random.default_rng(seed)
    heights = ground_of(random, 3)
    heights += random.random(heights.shape)
    sinks = [tuple(random.integers(heights.shape).tolist()) for _ in range(random.integers(3))]
    walls = lines(*drawn_on(random, heights.shape, 1), cell=cell)
    sinks = [sink for sink in sinks if not math.isnan(heights[sink])]
    reach *= max(cell) * 1.001
    ground = core.Ground(core.Depressions.BREACH, reach, walls=walls, sinks=points(*sinks, cell=cell))
    walled, high = heights.copy(), under(walls, heights, cell) - set(sinks)
    for place in high:
        walled[place] += math.inf
    cut = plain.breach(walled, *cell, reach, breach.LITTLE_M, sinks)

    unfilled = Routed(heights, ground, cell, tile_side, fill=False)
    assert_array_equal(unfilled.filled, np.where(np.isinf(cut), heights, cut))
    routed, filled = Routed(heights, ground, cell, tile_side), plain.fill(cut, sinks)
    assert_array_equal(routed.filled[~np.isinf(filled)], filled[~np.isinf(filled)])
    assert bool(routed.warned("Walls enclose")) == (np.isinf(filled) & ~np.isinf(cut)).any()
    assert_array_equal(routed.change, (routed.filled - heights).astype(np.float32))


@settings(max_examples=80)
@given(seeds, tile_sides, cell_sizes, st.sampled_from([2, 3, 10, 10**6]))
def test_all_flow_ends_well_whatever_the_tiles_the_threads_and_the_order_of_features(seed, tile_side, cell, levels):
    random = np.random.default_rng(seed)
    heights = ground_of(random, levels).astype(np.float32)
    drawn = {
        name: drawn_on(random, heights.shape, most)
        for name, most in (("culverts", 4), ("walls", 2), ("mapped_streams", 1))
    }
    sinks = [tuple(random.integers(heights.shape).tolist()) for _ in range(random.integers(3))]
    rules = {"depressions": random.integers(2), "breach_reach_m": random.choice([3, 50]) * cell[0]}
    rules |= {"culverts_as_drawn": random.random() < 0.3, "cross_voids": random.random() < 0.3}

    drawn["culverts"] += [random.uniform(0, heights.shape, (1, 2)) for _ in range(random.choice([0, 0, 2]))]

    def layer(each):
        return shapes(*(wkt("LINESTRING" if len(places) > 1 else "POINT", places, cell) for places in each))

    def route(order, **running):
        layers = {name: layer(each[::order]) for name, each in drawn.items() if each}
        with patch.object(breach, "BLOCK_SIDE", 5):
            return Routed(
                heights, core.Ground(**rules, **layers, sinks=points(*sinks[::order], cell=cell)), cell, **running
            )

    routed, whole = route(1, tile_side=tile_side, threads=3), route(-1, threads=1)
    for name in ("d8", "dinf", "filled", "change"):
        assert_array_equal(getattr(routed.result, name).array, getattr(whole.result, name).array)

    pits = set(map(tuple, np.argwhere(routed.codes == 0).tolist()))
    assert pits <= set(sinks) or routed.warned("enclose ground")
    diagonals = np.full(len(heights), math.atan2(cell[1], cell[0]) / math.tau)
    first, share = decode_angles(routed.result.dinf.array, DINF[Encoding.DINF_RADIANS], Meaning(), diagonals)
    walls = under(lines(*drawn["walls"], cell=cell), heights, cell) - set(sinks)
    walls = {wall for wall in walls if not math.isnan(heights[wall])}
    for ways in ([np.log2(routed.codes.clip(1)).astype(int)], [first, (first + (share > 0)) % 8]):
        receivers = {
            (row, col): [(row + ROW_STEP[way[row, col]], col + COL_STEP[way[row, col]]) for way in ways]
            for row, col in np.argwhere(first < PIT).tolist()
        }
        TopologicalSorter(receivers).prepare()  # raises at a loop
        for (row, col), onward in () if drawn["culverts"] else receivers.items():
            for down, across in () if (row, col) in walls else onward:
                assert (down, across) not in walls


@settings(max_examples=60)
@given(seeds)
def test_a_wall_lets_no_step_through(seed):
    """From the west edge to the east, so that all flow ends on the side on which it starts."""
    random = np.random.default_rng(seed)
    heights = random.random((16, 16)) + np.arange(16)[:, None]
    rows = random.choice([random.uniform(2, 13, 4), random.integers(2, 13, 4), random.integers(2, 13, 4) + 0.5])
    cols = [-3, *np.sort(random.choice([random.uniform(0, 15, 2), random.integers(0, 15, 2) + 0.5])), 18]
    wall = lines(list(zip(rows, cols)))
    routed, cells = (
        Routed(heights, core.Ground(random.integers(2), walls=wall), tile_side=5),
        under(wall, heights, (1, 1)),
    )
    north = plain.steps_from([(0, 8)], set(plain.cells_of(heights)) - cells)
    assert (15, 8) not in north
    for cell in set(plain.cells_of(heights)) - cells:
        assert {step in north for step in routed.way(*cell)} == {cell in north}


@settings(max_examples=15)
@given(seeds)
def test_clipping_far_from_a_basin_does_not_change_it(seed):
    """A rough valley with embankments, inside ridges, and other ground beyond the reach of its cuts."""
    random = np.random.default_rng(seed)
    row, col = np.indices((110, 110))
    heights = np.round(50 - 0.02 * row + 0.03 * np.abs(col - 85) + random.normal(0, 0.1, row.shape), 2)
    heights[random.integers(20, 105, 4)] += random.uniform(0.3, 2, (4, 1))
    heights[50, 60:], heights[50:, 60] = 70, 70
    ground, (top, left) = core.Ground(core.Depressions.BREACH, 30), random.integers(1, 35, 2)
    whole, clipped = (Routed(z, ground, (3, 3)).codes for z in (heights, heights[top:, left:]))
    assert_array_equal(clipped[51 - top :, 61 - left :], whole[51:, 61:])
