"""Streams under roads: breaching, culverts, walls, sinks, mapped streams, and the cuts as lines."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from osgeo import ogr
from support import Recorder
from terrains import NORTH, WEST, Routed, dammed_valley, dem_of, lines, points, shapes, wkt

from thalweg import core
from thalweg.core import Depressions, Ground
from thalweg.core.units import FOOT

BREACH = Ground(Depressions.BREACH)
CULVERT = [(26, 20), (34, 20)]


def crossing(routed, start=(5, 20), row=30):
    """The column in which a stream passes the road."""
    return next(col for at, col in routed.way(*start) if at == row)


# Breaching


def test_filling_sends_the_stream_over_the_road_and_breaching_under_it():
    z = dammed_valley()
    assert crossing(Routed(z)) == 32
    routed = Routed(z, BREACH)
    assert crossing(routed) == 20
    assert np.argwhere(routed.change != 0).tolist() == [[row, 20] for row in range(28, 33)]
    assert set(routed.filled[28:33, 20]) == {z[27, 20]}


@pytest.mark.parametrize(("cell", "column"), [(5, 20), (5.1, 32)])
def test_automatically_only_fine_cells_are_breached(cell, column):
    assert crossing(Routed(dammed_valley(), Ground(Depressions.AUTOMATIC), (cell, cell))) == column


@pytest.mark.parametrize(("reach", "column"), [(6, 20), (5.9, 32)])
def test_a_cut_ends_within_reach(reach, column):
    assert crossing(Routed(dammed_valley(), Ground(Depressions.BREACH, reach))) == column


def test_a_reach_that_could_not_finish_is_refused_at_once():
    with pytest.raises(core.ThalwegError, match=r"2,000 cells of this DEM, and the limit is 1,000. .* 50 m or less"):
        Routed(dammed_valley(), BREACH, (0.05, 0.05))


@pytest.mark.parametrize("tile_side", [0, 9])
def test_a_level_pond_is_cut_once_at_its_dam_however_far_it_reaches(tile_side):
    z = np.full((150, 30), 10.0)
    z[:, 20:], z[140:], z[5:138, 5:15] = 0, 0, 5  # the ridge to the east is 5 cells wide, and the dam 2
    routed = Routed(z, Ground(Depressions.BREACH, 20), tile_side=tile_side)
    assert np.argwhere(routed.change != 0)[:, 0].tolist() == [138, 139]


def test_level_ground_with_a_way_out_is_not_cut():
    z = np.full((150, 30), 10.0)
    z[:, 20:], z[5:, 5:15] = 0, 5
    assert not Routed(z, Ground(Depressions.BREACH, 20), tile_side=9).change.any()


def two_valleys():
    """A stream of 4 ha down column 100 and a hollow of 1 ha down column 225, dammed by a road on rows 195 to 204."""
    row, col = np.indices((240, 252))
    z = 100 - 0.01 * row + np.minimum(0.006 * np.abs(col - 100), 0.45 + 0.006 * np.abs(col - 225)) + 1e-6 * col
    z[195:205], z[:205, [0, -1]] = 100, 130
    return z


def test_a_hollow_is_cut_whether_or_not_a_larger_stream_is_cut_nearby():
    z = two_valleys()
    z[:205, 160:190] = 130  # or the two would drain to one cut
    routed = Routed(z, BREACH)
    assert [crossing(routed, (50, col), 200) for col in (100, 225)] == [100, 225]
    assert_array_equal(Routed(z, BREACH, tile_side=50).codes, routed.codes)


@pytest.mark.parametrize("unit", [1, FOOT])
def test_the_cuts_are_lines_that_serve_as_culverts(unit):
    dem = core.Dem(dem_of(two_valleys() / unit), core.ZUnit.METRES if unit == 1 else core.ZUnit.FEET)
    cuts = core.flow_direction(dem, ground=BREACH, cuts=True).cuts
    ((depth, length, area_km2, *_),) = cuts.rows()
    assert (depth, length) == (pytest.approx(1.94, abs=0.001), 11)
    assert area_km2 == pytest.approx(200 * 252e-6, abs=0.001)  # all that lies north of the road's middle
    line = ogr.CreateGeometryFromWkb(*cuts.geometries())
    assert line.GetPoints() == [(WEST + 100.5, NORTH - 194.5), (WEST + 100.5, NORTH - 205.5)]
    again = Routed(two_valleys(), Ground(culverts=core.Shapes(list(cuts.geometries()))))
    assert crossing(again, (50, 100), 200) == 100


@pytest.mark.parametrize(("z", "ground"), [(dammed_valley(), BREACH), (two_valleys(), Ground())])
def test_no_line_is_drawn_for_a_small_stream_or_without_a_cut(z, ground):
    routed = Routed(z, ground, cuts=True)
    assert len(routed.result.cuts) == 0
    assert bool(routed.warned("not breached")) == (ground is not BREACH)


# Culverts


@pytest.mark.parametrize("line", [CULVERT, CULVERT[::-1], [(25, 21.7), (35.5, 18.4)]])
@pytest.mark.parametrize("depressions", [0, 1])
def test_a_culvert_takes_the_stream_either_way_round_and_a_little_off(line, depressions):
    routed = Routed(dammed_valley(), Ground(depressions, culverts=lines(line)))
    assert crossing(routed) == 20
    assert not routed.change.any() and not routed.warnings


def test_a_culvert_works_uphill():
    z = dammed_valley()
    z[33:] += 0.6
    routed = Routed(z, Ground(culverts=lines(CULVERT[::-1])))
    assert routed.way(5, 20)[-1] == (59, 20) and crossing(routed) == 20
    assert not routed.change.any()


def test_a_culvert_whose_water_would_come_back_is_named_and_left_out():
    routed = Routed(dammed_valley(), Ground(culverts=lines([(26, 20), (10, 12)], ids=["C-7"]), culverts_as_drawn=True))
    assert "Feature C-7" in routed.warned("would come back")[0]
    assert_array_equal(routed.codes, Routed(dammed_valley()).codes)


def test_the_pond_behind_the_next_road_does_not_turn_a_culvert_round():
    z = dammed_valley(90)
    z[:29, 0], z[28:33], z[29:70, [0, -1]], z[70:75] = 100.5, 104, 103, 102
    z[:29, :5] = np.minimum(z[:29, :5], 100.5)
    routed = Routed(z, Ground(culverts=lines(CULVERT, [(68, 20), (76, 20)])))
    assert routed.way(5, 20)[-1] == (89, 20)


def test_lines_that_meet_end_to_end_discharge_at_their_lowest_free_end():
    network = lines([(30, 20), (26, 20)], [(36, 24), (30, 20)], [(30, 20), (30, 12), (24, 8)])
    routed = Routed(dammed_valley(), Ground(culverts=network))
    for start in ((5, 20), (26, 10)):
        assert {(30, 20), (59, 20)} <= set(routed.way(*start))


def test_two_culverts_that_share_an_outfall_both_lead_to_it():
    routed = Routed(dammed_valley(), Ground(culverts=lines([(26, 20), (36, 20)], [(36, 20), (26, 4)])))
    assert crossing(routed) == 20
    assert (36, 20) in routed.way(26, 2) and (27, 20) not in routed.way(26, 2)


@pytest.mark.parametrize("line", [[(45, 4), (45, 36)], [(38, 8), (52, 33)]])
def test_a_stream_crosses_over_a_pipe(line):
    routed = Routed(dammed_valley(), Ground(culverts=lines(line)))
    assert all(abs(col - 20) <= 1 for _, col in routed.way(36, 20))


@pytest.mark.parametrize("turned", [False, True])
def test_a_long_straight_pipe_does_not_dam_a_shallow_swale(turned):
    row, col = np.indices((80, 200))
    z, order = 100 - 0.01 * row + 0.0015 * np.abs(col - 100), -1 if turned else 1
    corners = [place[::order] for place in [(70, 10), (40, 10), (40, 190), (10, 190)]]
    routed = Routed(z.T if turned else z, Ground(culverts=lines(*zip(corners, corners[1:]))))
    assert all(abs(place[::order][1] - 100) <= 8 for place in routed.way(*(5, 100)[::order]))
    assert routed.change.max() < 0.02


@pytest.mark.parametrize("tile_side", [0, 7])
def test_a_pipe_may_part_a_hole_and_the_other_holes_are_still_told_apart(tile_side):
    z = dammed_valley()
    z[29:32, 15:25] = z[45:48, 19:22] = np.nan
    routed = Routed(z, Ground(culverts=lines(CULVERT)), tile_side=tile_side)
    assert routed.way(5, 20)[-1] == (44, 20)
    assert "row 45, column 20" in routed.warned("swallow")[0]
    outlet = core.Outlets([WEST + 20.5], [NORTH - 40.5])
    basin = core.basin_characteristics(dem_of(z), outlet, ground=Ground(culverts=lines(CULVERT))).polygons
    assert basin["area_km2"] > 28 * 41e-6


def test_of_two_pipes_drawn_from_one_inlet_the_dry_one_is_named_and_a_second_barrel_is_not():
    pipes = lines(CULVERT, CULVERT, [(26, 20), (36, 30)])
    routed = Routed(dammed_valley(), Ground(culverts=pipes, culverts_as_drawn=True))
    assert crossing(routed) == 20
    assert "Feature 3 of" in routed.warned("starts where another")[0]


def test_lines_that_cannot_be_used_are_named_and_the_others_work():
    drawn = {
        "none": None,
        "empty": "LINESTRING EMPTY",
        "dot": wkt("LINESTRING", [(5, 5), (5, 5)]),
        "far": wkt("LINESTRING", [(500, 5), (520, 5)]),
        "half": wkt("LINESTRING", [(50, 30), (50, 90)]),
        "dry": wkt("LINESTRING", [(59, 0), (57, 8)]),
        "good": "MULTILINESTRING Z ((500020.5 3999973.5 1, 500020.5 3999965.5 1))",
    }
    routed = Routed(dammed_valley(), Ground(culverts=shapes(*drawn.values(), name="'pipes'", ids=list(drawn))))
    assert crossing(routed) == 20
    named = {"no length": "dot", "lies off": "far", "ends off": "half", "nothing": "dry"}
    causes = {"no geometry": "2 features (none, empty)", **{cause: f"Feature {name}" for cause, name in named.items()}}
    assert len(routed.warnings) == len(causes)
    for cause, opening in causes.items():
        assert routed.warned(cause)[0].startswith(f"{opening} of 'pipes': ")


@pytest.mark.parametrize(
    "layers",
    [
        {"culverts": shapes(wkt("POLYGON", [(5, 5), (5, 9), (9, 9), (5, 5)]))},
        {"walls": points((5, 5))},
        {"sinks": lines(CULVERT)},
    ],
    ids=lambda d: min(d),
)
def test_a_layer_of_the_wrong_kind_is_refused(layers):
    with pytest.raises(core.ThalwegError, match=r"feature 1.*must hold only"):
        Routed(dammed_valley(), Ground(**layers))


# Walls and sinks


def test_no_cut_crosses_a_wall_and_a_culvert_passes_under_it():
    wall = lines([(30, -1), (30, 25)])
    assert crossing(Routed(dammed_valley(), Ground(Depressions.BREACH, walls=wall))) > 25
    assert crossing(Routed(dammed_valley(), Ground(walls=wall, culverts=lines(CULVERT)))) == 20


def test_a_short_culvert_through_a_wall_keeps_an_end_on_either_side():
    routed = Routed(dammed_valley(), Ground(walls=lines([(45, -1), (45, 41)]), culverts=lines([(46, 20), (44, 20)])))
    assert routed.way(36, 20) == [(row, 20) for row in range(36, 60)]


@pytest.mark.parametrize("cell", [(1, 1), (10, 10)])
@pytest.mark.parametrize("line", [[(45, 20), (49, 20)], [(41, 20), (45, 20)], [(45.3, 20), (44.7, 20)]])
def test_a_culvert_that_ends_on_a_wall_passes_under_it(line, cell):
    ground = Ground(walls=lines([(45, -1), (45, 41)], cell=cell), culverts=lines(line, cell=cell))
    routed = Routed(dammed_valley(), ground, cell)
    assert routed.way(36, 20) == [(row, 20) for row in range(36, 60)]
    assert routed.way(46, 18)[-1] == (59, 20)
    assert routed.warnings == routed.warned("ends on a wall") != []


@pytest.mark.parametrize(("row", "hidden"), [(27, True), (30, True), (34, False)])
def test_a_sink_that_a_culvert_hides_is_named(row, hidden):
    routed = Routed(dammed_valley(), Ground(culverts=lines(CULVERT), sinks=points((row, 20))))
    assert (routed.codes[row, 20] != 0) == hidden
    assert [f"row {row}, column 20" in warning for warning in routed.warned("cell of a culvert")] == [True] * hidden


@pytest.mark.parametrize("tile_side", [0, 6])
def test_ground_that_walls_enclose_drains_to_its_lowest_cell(tile_side):
    ring = lines([(40, 10), (40, 30), (50, 30), (50, 10), (40, 10)])
    routed = Routed(dammed_valley(), Ground(walls=ring), tile_side=tile_side)
    assert np.argwhere(routed.codes == 0).tolist() == [[49, 20]]
    assert routed.way(41, 11)[-1] == (49, 20) and not routed.change[41:50, 11:30].any()
    assert "row 49, column 20" in routed.warned("Walls enclose")[0]


@pytest.mark.parametrize("depressions", [0, 1])
@pytest.mark.parametrize(
    ("sink", "cells"),
    [
        (wkt("POINT", [(27, 20)]), 1),
        (wkt("POLYGON", [(24.5, 18.5), (24.5, 21.5), (27.5, 21.5), (27.5, 18.5), (24.5, 18.5)]), 9),
        (wkt("POLYGON", [(27.1, 20.1), (27.1, 20.3), (27.3, 20.3), (27.1, 20.1)]), 1),
        (wkt("POLYGON", [(27.1, 20.1), (27.1, 20.3), (27.1, 20.1)]), 1),
    ],
)
def test_a_sink_is_neither_filled_nor_breached(sink, cells, depressions):
    routed = Routed(dammed_valley(), Ground(depressions, sinks=shapes(sink)), tile_side=5)
    assert np.count_nonzero(routed.codes == 0) == cells
    assert routed.codes[routed.way(5, 20)[-1]] == 0 and not routed.change.any()


# Mapped streams


@pytest.mark.parametrize("off", [0, 14])
def test_a_mapped_stream_leads_through_the_bank_and_digs_no_channel_of_its_own(off):
    routed = Routed(dammed_valley(), Ground(mapped_streams=lines([(0, 20 - off), (59, 20 - off)])))
    assert crossing(routed) == 20
    assert np.argwhere(np.abs(routed.change) > 1e-5).tolist() == [[row, 20] for row in range(28, 33)]


def test_a_bank_far_from_any_mapped_stream_is_still_filled():
    mapped = lines([(0, 2), (59, 2)], cell=(10, 10))
    assert crossing(Routed(dammed_valley(), Ground(mapped_streams=mapped), (10, 10))) == 32


def test_a_mapped_stream_joins_no_rivers_across_a_divide():
    z = two_valleys()[:190:3, ::3]
    routed = Routed(z, Ground(mapped_streams=lines([(10, 75), (40, 33)])))
    assert_array_equal(routed.codes, Routed(z).codes)


@pytest.mark.parametrize("dtype", ["float64", "float32", "int16"])
def test_flow_follows_a_mapped_stream_across_a_lake(dtype):
    z = np.full((60, 41), 20, dtype)
    z[3:56, 3:38], z[56:, 20] = 10, 5
    routed = Routed(z, Ground(mapped_streams=lines([(0, 20), (3, 20), (15, 6), (45, 6), (59, 22)])), tile_side=16)
    assert crossing(routed, (2, 20)) == 6 and routed.way(2, 20)[-1] == (59, 20)
    assert np.abs(routed.filled - z).max() < 1e-5


# The other functions


def test_heights_in_results_never_come_from_a_cut():
    z, outlet = dammed_valley(), core.Outlets([WEST + 20.5], [NORTH - 30.5])
    basin = core.basin_characteristics(dem_of(z), outlet, ground=BREACH).polygons
    assert basin["z_outlet"] == z[30, 20] and basin["area_km2"] > 1e-3


def test_a_void_that_flow_crosses_counts_in_the_area_and_is_no_cause_for_a_warning():
    z, said, outlet = dammed_valley(), Recorder(), core.Outlets([WEST + 20.5], [NORTH - 20.5])
    whole = core.basin_characteristics(dem_of(z), outlet, ground=BREACH).polygons
    z[10:13, 19:22] = np.nan
    ground = Ground(Depressions.BREACH, cross_voids=True)
    holed = core.basin_characteristics(dem_of(z), outlet, ground=ground, run=core.Run(feedback=said)).polygons
    assert holed["area_km2"] == whole["area_km2"] and holed["z_mean"] > whole["z_mean"]
    assert not [warning for warning in said.warnings if "no elevation" in warning or "swallow" in warning]


def test_heights_above_streams_follow_the_ground_too():
    def distance(ground):
        options = {"measures": ["lhs"], "stream_area_km2": 0.0005, "edge_check": False, "ground": ground}
        return core.proximity_measures(None, dem=dem_of(dammed_valley()), **options)["lhs"].array[30, 20]

    assert distance(BREACH) == distance(Ground(culverts=lines(CULVERT))) == 0 < distance(None)


def test_with_directions_given_the_ground_is_said_to_be_unused():
    said, dem = Recorder(), dem_of(dammed_valley())
    options = {"directions": core.flow_direction(dem).d8, "ground": Ground(culverts=lines(CULVERT, name="'pipes'"))}
    core.basin_characteristics(dem, core.Outlets([WEST + 20.5], [NORTH - 50.5]), **options, run=core.Run(feedback=said))
    assert any("no effect: 'pipes'" in warning for warning in said.warnings)


def test_progress_rises_and_cancel_stops_every_stage(tmp_path):
    ground = Ground(Depressions.BREACH, culverts=lines([(193, 225), (206, 225)]), walls=lines([(20, 5), (60, 5)]))

    def route(said):
        run = core.Run(feedback=said, tile_side=64, scratch=tmp_path)
        core.flow_direction(dem_of(two_valleys()), tmp_path / "d8.tif", ground=ground, cuts=True, run=run)

    for fraction in (0.02, 0.1, 0.3, 0.5, 0.65, 0.8):
        with pytest.raises(core.Cancelled):
            route(Recorder(cancel_at=fraction))
        assert not list(tmp_path.iterdir())
    route(said := Recorder())
    assert 0 <= np.diff(said.fractions).min() <= np.diff(said.fractions).max() < 0.12
