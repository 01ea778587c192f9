"""Culverts given as points, the ranking of cuts, and the wall that blocks one."""

import numpy as np
import pytest
from basins import rows
from numpy.testing import assert_array_equal
from osgeo import ogr
from support import Recorder, reference
from terrains import NORTH, WEST, Routed, dammed_valley, lines, points, shapes, wkt

from thalweg import core
from thalweg.core import Depressions, Ground
from thalweg.core.grid.lattice import Window
from thalweg.core.terrain.drawn.blocking import spared_m, wall_across
from thalweg.core.terrain.surface.marks import WALL, Marks
from thalweg.core.units import FOOT
from thalweg.core.write.vectors.features import line_wkb


def crossing(routed, start=(5, 20), row=30):
    return next(col for at, col in routed.way(*start) if at == row)


def vertices(cuts):
    return [ogr.CreateGeometryFromWkb(wkb).GetPoints() for wkb in cuts.geometries()]


@pytest.mark.parametrize("place", [(30, 20), (29, 22), (27, 20), (33, 19)], ids=["middle", "off", "inlet", "outlet"])
@pytest.mark.parametrize("as_drawn", [False, True])
def test_a_point_becomes_the_way_through_the_embankment(place, as_drawn):
    routed = Routed(dammed_valley(), Ground(culverts=points(place), culverts_as_drawn=as_drawn), cuts=True)
    assert abs(crossing(routed) - 20) <= 2 and not routed.warnings
    ((depth, length, area_km2, rank, kind, _, name),) = routed.result.cuts.rows()
    assert (rank, kind, name) == (1, "culvert", "1") and depth == pytest.approx(1.44, abs=0.05)
    assert 6 <= length <= 8 and area_km2 > 27 * 39e-6
    assert vertices(routed.result.cuts)[0][0] == (WEST + 20.5, NORTH - 27.5)


@pytest.mark.parametrize("cell", [(0.5, 0.5), (3, 2), (10, 10)])
def test_points_work_on_any_cells_and_tiles(cell):
    ground = Ground(culverts=points((30, 20), cell=cell))
    routed = Routed(dammed_valley().T.copy(), Ground(culverts=points((20, 30), cell=cell)), cell)
    assert (20, 30) in routed.way(20, 5)
    assert_array_equal(Routed(dammed_valley(), ground, cell, 9).codes, Routed(dammed_valley(), ground, cell).codes)


def test_a_point_on_a_driveway_follows_the_ditch_and_not_the_hill_or_the_road():
    row, col = np.indices((80, 90))
    z = 100 - 0.01 * row - 0.2 * (col - 52).clip(0) + 0.4 * (12 - np.abs(col - 25)).clip(0)
    z[:, 40] -= 0.6
    z[36:43, 40] += 0.6
    routed = Routed(z, Ground(culverts=points((39, 40))), cuts=True)
    assert vertices(routed.result.cuts) == [[(WEST + 40.5, NORTH - 35.5), (WEST + 40.5, NORTH - 43.5)]]


def test_a_point_without_an_embankment_is_named_and_the_lines_of_its_layer_work():
    z = dammed_valley(200)
    mixed = shapes(wkt("POINT", [(150, 20)]), wkt("LINESTRING", [(26, 20), (34, 20)]), ids=["P-1", "L-2"])
    routed = Routed(z, Ground(culverts=mixed))
    assert crossing(routed) == 20
    assert [warning.startswith("Feature P-1 of") and "no embankment" in warning for warning in routed.warnings] == [
        True
    ]


def test_points_at_both_ends_of_a_culvert_are_one_culvert():
    routed = Routed(dammed_valley(), Ground(culverts=points((27, 20), (33, 20))), cuts=True)
    assert crossing(routed) == 20 and len(routed.result.cuts) == 1 and not routed.warnings


def test_a_point_on_a_wall_passes_under_it():
    routed = Routed(dammed_valley(120), Ground(walls=lines([(90, -1), (90, 41)]), culverts=points((90, 20))))
    assert routed.way(36, 20) == [(row, 20) for row in range(36, 120)]


def test_a_point_makes_no_culvert_under_a_whole_terrace():
    z = dammed_valley(160)
    z[33:120] = z[32]
    assert Routed(z, Ground(culverts=points((70, 20)))).warned("no embankment")


@pytest.mark.parametrize("hollow", [3, 15])
def test_breaching_does_not_cut_back_from_the_outlet_of_a_culvert_that_runs_uphill(hollow):
    z = dammed_valley(160)
    z[33:] += 0.5
    z[33 + hollow : 100] = np.maximum(z[33 + hollow : 100], 100.3)
    ground = Ground(Depressions.BREACH, 40, culverts=lines([(26, 20), (34, 20)]), culverts_as_drawn=True)
    routed = Routed(z, ground)
    assert routed.way(5, 20)[-1][0] > 36 and crossing(routed) == 20 and not routed.warnings
    assert_array_equal(Routed(z, ground, tile_side=11).codes, routed.codes)


def test_cuts_through_embankments_come_before_deeper_bumps_in_a_stream_bed():
    row, col = np.indices((400, 101))
    z = 100 - 0.02 * row + 0.01 * np.abs(col - 50) + 1e-5 * col
    z[200:210] += 0.8  # a road
    z[300:, 49:52] -= 2  # a gully
    z[350:353, 49:52] += 1.2
    cuts = Routed(z, Ground(Depressions.BREACH), cuts=True).result.cuts
    assert cuts["kind"].tolist() == ["embankment", "other"] and cuts["rank"].tolist() == [1, 2]
    assert cuts["depth"][0] < cuts["depth"][1] and cuts["area_km2"][0] < cuts["area_km2"][1]


def test_a_wall_across_a_cut_blocks_it():
    z, cell = dammed_valley(), (5, 5)
    cuts = Routed(z, Ground(Depressions.BREACH), cell, cuts=True).result.cuts
    wall = wall_across(vertices(cuts)[0], cuts["length"][0], cuts["crest_m"][0])
    assert [y for _, y in wall] == [pytest.approx(NORTH - 30.5 * 5)] * 2
    walled = Routed(z, Ground(Depressions.BREACH, walls=core.Shapes([line_wkb(np.array(wall))])), cell)
    assert abs(crossing(walled) - 20) > 10


def test_no_cut_goes_round_the_end_of_a_blocking_wall_on_real_lidar():
    def cuts(**layers):
        ground = Ground(Depressions.BREACH, cross_voids=True, **layers)
        found = core.flow_direction(reference("johnson/dem.tif"), ground=ground, cuts=True).cuts
        return [(ogr.CreateGeometryFromWkb(wkb), row) for wkb, row in zip(found.geometries(), rows(found))]

    line, cut = cuts()[1]  # under the highway
    walls = core.Shapes([line_wkb(np.array(wall_across(line.GetPoints(2), cut["length"], cut["crest_m"])))])
    wall = ogr.CreateGeometryFromWkb(walls.wkb[0])
    spared = core.Shapes([bytes(wall.Buffer(spared_m(cut["length"])).ExportToWkb())])

    def ways_round(found):
        return sum(other.Distance(wall) < 8 and row["area_km2"] > cut["area_km2"] / 2 for other, row in found)

    assert ways_round(cuts(walls=walls)) and not ways_round(cuts(walls=walls, no_breach=spared))


def test_the_wall_crosses_the_crest_of_a_bent_cut_in_any_unit():
    bent = np.array([(0, 0), (30, 0), (30, 10)]) / FOOT
    wall = np.array(wall_across([tuple(vertex) for vertex in bent], 40, 35)) * FOOT
    assert wall.mean(axis=0) == pytest.approx([30, 5]) and wall[:, 1] == pytest.approx([5, 5])


@pytest.mark.parametrize("crs", ["", "EPSG:32617"])
def test_a_dem_in_unlabelled_degrees_gets_the_message_of_filling(crs):
    dem = core.ArrayRaster(dammed_valley(), transform=(-80, 1 / 3600, 0, 36, 0, -1 / 3600), crs=crs)

    def warnings(ground):
        core.flow_direction(dem, ground=ground, run=core.Run(feedback=(said := Recorder())))
        return said.warnings

    (message,) = (warning for warning in warnings(Ground()) if "like degrees" in warning)
    for depressions in (Depressions.BREACH, Depressions.AUTOMATIC):
        assert message in (said := warnings(Ground(depressions))) and "BREACH_REACH" not in "".join(said)
    with pytest.raises(core.ThalwegError, match="like degrees"):
        warnings(Ground(culverts=points((30, 20))))


def test_marks_are_found_past_cell_two_to_the_31():
    cell = 49_000 * 50_000 + 7
    marks = Marks.none(50_000).plus(WALL, np.array([cell], np.int64))
    assert marks.within(Window(49_000, 0, 2, 10)).high.tolist() == [7]
    assert marks.covers(WALL, np.array([cell - 1, cell, cell + 1], np.int64)).tolist() == [False, True, False]
