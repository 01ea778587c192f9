"""Mapped streams that hold the flow."""

import math
from graphlib import TopologicalSorter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from terrains import Routed, lines, points

from thalweg import core
from thalweg.core.directions.decode import decode_angles
from thalweg.core.directions.encodings import DINF, Encoding
from thalweg.core.grid.compass import COL_STEP, PIT, ROW_STEP
from thalweg.core.read.rasters.raster import Meaning

CELL = (30, 30)


def held(z, *streams, tile_side=0, **more):
    """Also checks that the order and the direction of the lines, and the tiles, change nothing."""

    def route(drawn, side):
        return Routed(z, core.Ground(mapped_streams=lines(*drawn, cell=CELL), streams_hold=True, **more), CELL, side)

    routed = route(streams, tile_side)
    assert_array_equal(route([line[:: k % 2 * 2 - 1] for k, line in enumerate(streams)][::-1], 16).codes, routed.codes)
    return routed


def plain(rows=60, cols=40):
    """It falls 0.1 m a row to the south, and twice as steeply to the west."""
    row, col = np.indices((rows, cols))
    return 100 - 0.1 * row + 0.2 * col


def down(col, first, last):
    return [(row, col) for row in range(first, last + 1)]


def test_water_stays_on_a_line_that_the_ground_falls_away_from():
    routed = held(plain(), [(5, 20), (70, 20)])
    assert routed.way(5, 20) == down(20, 5, 59) and not routed.warnings
    assert routed.way(20, 35)[-1] == (59, 20) and routed.way(20, 19)[-1][1] == 0
    assert not routed.change.any()


def test_an_embankment_higher_than_the_source_does_not_part_the_stream():
    z = plain()
    z[50:53] += 12
    assert held(z, [(-3, 20), (70, 20)]).way(0, 20) == down(20, 0, 59)


def test_no_flow_slips_diagonally_across_a_line():
    row, col = np.indices((40, 40))
    routed = held(100 - 0.3 * row + 0.2 * col, [(-2, -1.8), (42, 42.2)])
    assert {routed.way(row, row + 5)[-1] for row in range(25)} == {(39, 39)}
    assert len(routed.way(0, 0)) == 40


def test_beyond_its_end_water_follows_the_ground_even_out_of_a_hollow():
    z = plain()
    z[38:43, 18:23] -= 2
    routed = held(z, [(5, 20), (40, 20)])
    assert routed.way(5, 20)[:36] == down(20, 5, 40) and routed.way(5, 20)[-1][1] == 0
    assert (routed.codes != 0).all() and not routed.warnings


def test_water_reaches_an_end_from_which_the_ground_falls_back_into_the_line():
    z = plain()
    z[39, 20] -= 1
    routed = held(z, [(5, 20), (40, 20)])
    assert routed.way(5, 20)[:36] == down(20, 5, 40) and routed.way(5, 20)[-1][1] == 0 and not routed.warnings


def test_an_end_from_which_water_could_only_climb_a_divide_is_named():
    row, col = np.indices((60, 41))
    z = 100 + 0.01 * row + 4.0 * np.abs(col - 20)
    z[30, 20], z[45:] = 99, z[45:] + 50
    routed = held(z, [(10, 20), (30, 20)])
    assert routed.way(30, 20) == down(20, 0, 30)[::-1]
    assert "row 30, column 20" in routed.warned("flows backward")[0]


@pytest.mark.parametrize(
    "streams",
    [
        [[(5, 20), (30, 20)], [(33, 20), (70, 20)]],
        [[(5, 20), (20, 20)], [(22, 20), (24, 20)], [(27, 20), (70, 20)]],
        [[(5, 20), (30, 20)], [(5, 35), (30, 20)], [(33, 20), (70, 20)]],
        [[(5, 20), (70, 20)]] * 2,
    ],
    ids=["gap", "two gaps", "gap below a junction", "twice"],
)
def test_small_gaps_are_closed(streams):
    assert held(plain(), *streams).way(5, 20) == down(20, 5, 59)


@pytest.mark.parametrize("end", [17.5, 19.8, 20, 21.6], ids=["short", "near", "on", "beyond"])
def test_a_tributary_joins_its_river(end):
    z = 100 - 0.3 * np.indices((60, 40))[0] + 0.2 * np.indices((60, 40))[1]
    routed = held(z, [(40, 20), (70, 20)], [(5, 20), (40, 20)], [(2, 5), (20, 5), (35, end)])
    assert routed.way(2, 5)[-1] == routed.way(5, 20)[-1] == (59, 20)


def test_rivers_that_end_side_by_side_or_start_head_to_head_stay_apart():
    z = 100 - 0.1 * np.abs(np.indices((60, 40))[0] - 20.0)
    routed = held(z, [(22, 10), (50, 10)], [(22, 12), (50, 12)], [(19, 10), (5, 10)])
    assert [routed.way(*start)[-1] for start in [(22, 10), (22, 12), (19, 10)]] == [(59, 10), (59, 12), (0, 10)]


def test_where_two_rivers_share_a_cell_the_longer_keeps_its_course():
    routed = held(plain(), [(2, 20.2), (70, 20.2)], [(25, 12), (30, 19.6), (35, 12), (35, -5)])
    assert routed.way(2, 20) == down(20, 2, 59)
    assert routed.way(35, 10)[-1] == (35, 0)


def test_both_arms_of_a_braid_flow_downstream():
    z = 100 - 0.1 * np.indices((60, 40))[0]
    routed = held(z, [(2, 20), (70, 20)], [(10, 20), (12, 36), (28, 36), (30, 20)])
    assert routed.way(2, 20) == down(20, 2, 59)
    assert set(routed.way(13, 36)) >= {(30, 20), (59, 20)}
    assert min(routed.way(13, 36)) == (13, 36)


def test_sources_that_touch_on_a_divide_are_no_short_cut_past_a_noisy_valley():
    row, col = np.indices((150, 40))
    z = 100 - 0.02 * row + 1.5 * np.minimum(np.abs(col - 5), np.abs(col - 34)) + 3.0 * (row % 4 == 0) * (col < 9)
    routed = held(z, [(2, 5), (140, 5), (141, 34)], [(2, 34), (160, 34)], [(10, 5), (10, 34)])
    assert (130, 5) in routed.way(2, 5)


def test_a_ring_drains_at_its_lowest_cell():
    routed = held(plain(), [(10, 10), (10, 30), (30, 30), (30, 10), (10, 10)])
    assert (30, 10) in routed.way(10, 30) and (routed.codes != 0).all()


def test_two_rivers_that_meet_at_their_mouth_both_flow_to_it():
    z = 100 - 0.5 * np.indices((60, 40))[0]
    routed = held(z, [(5, 5), (50, 20)], [(30, 35), (50, 20)])
    assert (50, 20) in routed.way(5, 5) and (50, 20) in routed.way(30, 35)


def test_a_line_that_leaves_the_dem_and_comes_back():
    z = 100 - 0.1 * np.indices((60, 40))[0]
    routed = held(z, [(-5, 30), (10, 30), (20, 50), (30, 30), (70, 30)])
    assert routed.way(0, 30)[-1][1] == 39 and routed.way(30, 30) == down(30, 30, 59)


def test_a_canal_between_two_rivers_reverses_neither():
    row, col = np.indices((60, 40))
    z = 100 - 0.3 * row + 0.5 * np.minimum(np.abs(col - 5), np.abs(col - 34)) + 0.01 * col
    routed = held(z, [(2, 5), (70, 5)], [(2, 34), (70, 34)], [(10, 5), (10, 34)])
    assert [routed.way(2, col) for col in (5, 34)] == [down(col, 2, 59) for col in (5, 34)]


def test_a_single_line_over_a_high_divide_is_followed_and_named():
    row, col = np.indices((60, 40))
    z = 100 - 0.3 * row + 2.0 * np.minimum(np.abs(col - 5), np.abs(col - 34))
    routed = held(z, [(10, 5), (30, 34)])
    assert routed.way(2, 5)[-1] == (59, 34) and routed.warned("has to climb")


@pytest.mark.parametrize("seed", range(4))
def test_noise_on_a_plain_does_not_make_a_source_the_mouth(seed):
    z = np.rint(100 - 0.05 * np.indices((120, 40))[0] + np.random.default_rng(seed).normal(0, 1.5, (120, 40)))
    z[60, 35], z[119, 20] = 93, 95
    routed = held(z, [(5, 20), (130, 20)], [(60, 35), (75, 20)])
    assert routed.way(60, 35)[-1] == routed.way(5, 20)[-1] == (119, 20)


def test_a_wall_and_a_sink_stop_a_stream_and_a_culvert_along_it_does_not():
    stream = [(5, 20), (70, 20)]
    assert held(plain(), stream, walls=lines([(30, 10), (30, 30)], cell=CELL)).way(5, 20)[-1][1] == 0
    routed = held(plain(), stream, sinks=points((30, 20), cell=CELL))
    assert routed.way(5, 20) == down(20, 5, 30) and routed.way(31, 20) == down(20, 31, 59)
    routed = held(plain(), stream, culverts=lines([(28, 20), (33, 20)], cell=CELL))
    assert routed.way(5, 20) == down(20, 5, 59) and not routed.warnings


@settings(max_examples=50)
@given(st.integers(0, 2**32), st.sampled_from([4, 7]), st.sampled_from([2, 10, 10**6]))
def test_all_flow_ends_well_however_the_lines_are_drawn(seed, tile_side, levels):
    random = np.random.default_rng(seed)
    z = (random.integers(0, levels, random.integers(4, 22, 2)) * 8 / levels).astype(np.float32)
    z[1:][random.random(z[1:].shape) < random.choice([0, 0.03])] = np.nan

    def drawn(least, most):
        count = random.integers(least, most + 1)
        return [random.uniform(-2, np.add(z.shape, 1), (random.integers(2, 5), 2)) for _ in range(count)]

    streams, sinks = drawn(1, 4), [tuple(random.integers(z.shape).tolist()) for _ in range(random.integers(2))]
    more = {name: lines(*drawn(0, 1), cell=CELL) for name in ("culverts", "walls")}
    more |= {"sinks": points(*sinks, cell=CELL), "depressions": random.integers(2), "flats_follow_ground": seed % 2}
    routed = held(z, *streams, tile_side=tile_side, **more)

    pits = set(map(tuple, np.argwhere(routed.codes == 0).tolist()))
    assert pits <= set(sinks) or routed.warned("enclose ground") or routed.warned("flow stops there")
    diagonals = np.full(len(z), math.atan2(1, 1) / math.tau)
    first, share = decode_angles(routed.result.dinf.array, DINF[Encoding.DINF_RADIANS], Meaning(), diagonals)
    for ways in ([np.log2(routed.codes.clip(1)).astype(int)], [first, (first + (share > 0)) % 8]):
        receivers = {
            (row, col): [(row + ROW_STEP[way[row, col]], col + COL_STEP[way[row, col]]) for way in ways]
            for row, col in np.argwhere(first < PIT).tolist()
        }
        TopologicalSorter(receivers).prepare()  # raises at a loop
