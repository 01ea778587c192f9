"""Curve numbers from maps of land cover and soils."""

import numpy as np
import pytest
from basins import CRS, NORTH, WEST, delineate, down_a_strip, hills, outlets, raster, rows
from osgeo import ogr
from support import Recorder

from thalweg import core
from thalweg.core.catchment.cover.tables import NLCD, WORLDCOVER
from thalweg.core.grid.crs import transformed

SLOPE = np.arange(100, 0, -1.0)
PLACES = [(86, 45), (50, 45), (50, 45), (25, 45)]
NUMBERS = {41: (30, 55, 70, 77), 81: (39, 61, 74, 80), 24: (89, 92, 94, 95)}  # TR-55's table 2-2


def along(*runs):
    """A map of the strip, from pairs of a class and how many of its hundred cells have it."""
    return raster([[value for value, count in runs for _ in range(count)]])


def strip(land, soils=None, rain_2yr=80, **cover):
    found, warnings = down_a_strip(SLOPE, cover=core.Cover(land, soils, **cover), rain_2yr=rain_2yr)
    return rows(found.polygons)[0] | {"n": found.segments["n"][0]}, " ".join(warnings)


def box(west, south, east, north):
    ring = f"{west} {south}, {east} {south}, {east} {north}, {west} {north}, {west} {south}"
    return bytes(ogr.CreateGeometryFromWkt(f"POLYGON (({ring}))").ExportToWkb())


def over_cells(first, stop):
    return box(WEST + 10 * first, NORTH - 10, WEST + 10 * stop, NORTH)


def random_map(classes, crs, cell, seed):
    """Over the hills and a little more, on no lattice of theirs."""
    x, y = transformed(WEST + np.array([-200, 1100] * 2), NORTH + np.repeat([200, -1100], 2), CRS, crs)
    shape = int(np.ptp(y) / cell), int(np.ptp(x) / cell)
    values = np.random.default_rng(seed).choice(classes, shape).astype(np.uint8)
    return core.ArrayRaster(values, transform=(x.min() + cell / 7, cell, 0, y.max(), 0, -cell), crs=crs)


def as_polygons(classes):
    grid, wkb = classes.grid, []
    for row, col in np.ndindex(grid.shape):
        corners = transformed(
            *grid.to_map(row + np.array([0, 0, 1, 1, 0]), col + np.array([0, 1, 1, 0, 0])), grid.crs, CRS
        )
        ring = ", ".join(f"{x} {y}" for x, y in zip(*corners))
        wkb.append(bytes(ogr.CreateGeometryFromWkt(f"POLYGON (({ring}))").ExportToWkb()))
    return core.ClassAreas(wkb, classes.array.ravel().tolist())


def counted(land, soils, whole):
    """Cell by cell, for each of the `PLACES`."""
    dem, numbers = raster(hills()), []
    d8 = core.flow_direction(dem).d8
    for place in PLACES:
        cuts = [place] if whole else [place, *(other for other in PLACES if other != place)]
        labels = core.basins(d8, outlets=outlets(cuts), run=core.Run(feedback=Recorder())).labels.array
        centres = dem.grid.centres(np.flatnonzero(labels == 1))
        classes = [m.array.ravel()[m.grid.cells_at(*transformed(*centres, CRS, m.grid.crs))] for m in (land, soils)]
        numbers.append(np.mean([NUMBERS[cover][soil - 1] for cover, soil in zip(*classes)]))
    return numbers


def test_tr55_example_2_1():
    basin, _ = strip(along((81, 100)), along((2, 30), (3, 70)))
    assert basin["cn"] == pytest.approx(70.1)


@pytest.mark.parametrize(("polygons", "whole", "tile_side"), [(False, True, 0), (False, False, 23), (True, True, 31)])
def test_maps_on_other_grids_and_crss_agree_with_a_count_of_cells(polygons, whole, tile_side):
    land, soils = random_map(list(NUMBERS), "EPSG:5070", 70, 1), random_map([1, 2, 3, 4], "EPSG:4326", 0.001, 2)
    cover = core.Cover(*map(as_polygons, (land, soils))) if polygons else core.Cover(land, soils)
    options = {"whole_watershed": whole, "tile_side": tile_side, "snap_distance_m": 0}
    found, warnings = delineate(raster(hills()), outlets(PLACES), cover=cover, **options)
    assert found.polygons["cn"] == pytest.approx(counted(land, soils, whole))
    assert not any("resampled" in warning or "curve number" in warning for warning in warnings)


def test_longitudes_to_360_meet_those_to_180():
    def in_degrees(values, west):
        return core.ArrayRaster(values, transform=(west, 1e-4, 0, 36, 0, -1e-4), crs="EPSG:4326")

    cover = core.Cover(in_degrees(np.full((90, 90), 81), -81), soil_group="B")
    found, _ = delineate(in_degrees(hills(), 279), core.Outlets([-80.99545], [35.99135]), cover=cover)
    assert found.polygons["cn"] == pytest.approx([61])


def test_a_finer_map_counts_by_area_and_not_by_what_lies_under_the_centres():
    roads = np.tile([41, 41, 24, 41, 41], (5, 100))
    assert strip(raster(roads, (2, 2)), soil_group="B")[0]["cn"] == pytest.approx(0.8 * 55 + 0.2 * 92)


@pytest.mark.parametrize(
    ("group", "number"), [("a", 39), (2, 61), (3.0, 74), (" D ", 80), ("A/D", 80), ("b / d", 80), ("CD", 80), (12, 80)]
)
def test_soil_groups_as_they_are_written(group, number):
    assert strip(along((81, 100)), core.ClassAreas([over_cells(0, 100)], [group]))[0]["cn"] == pytest.approx(number)
    assert strip(along((81, 100)), soil_group=group)[0]["cn"] == pytest.approx(number)


def test_the_smaller_of_two_polygons_counts_in_any_order():
    areas = [(over_cells(0, 100), 41), (over_cells(10, 30), "24")]
    for order in (areas, areas[::-1]):
        assert strip(core.ClassAreas(*zip(*order)), soil_group="B")[0]["cn"] == pytest.approx(0.8 * 55 + 0.2 * 92)


def test_worldcover_is_told_from_nlcd_and_the_head_gives_the_roughness():
    basin, _ = strip(along((50, 50), (10, 50)), soil_group="C")
    assert (basin["cn"], basin["n"]) == pytest.approx((82, 0.011))
    assert strip(along((41, 1), (24, 99)), soil_group="C")[0]["n"] == 0.4
    assert strip(along((7, 1), (24, 99)), soil_group="C")[0]["n"] == 0.15
    for shared in NLCD.rows.keys() & WORLDCOVER.rows.keys():
        assert NLCD.rows[shared].numbers == WORLDCOVER.rows[shared].numbers


def test_what_is_unknown_is_named_with_its_share_and_over_a_tenth_leaves_no_number():
    basin, warned = strip(along((81, 90), (7, 6), (np.nan, 4)), soil_group="B")
    assert basin["cn"] == pytest.approx(61)
    assert "land cover 7 has no row (6%), no land cover (4%)" in warned
    basin, warned = strip(along((81, 100)), along((2, 89), (9, 11)))
    assert (basin["cn"], basin["tc_nrcs"]) == (None, None)
    assert "soil 9 has no group (11%)" in warned and "No cn: soil 9" in basin["notes"]


def test_one_soil_group_fills_the_gaps_of_the_soil_map():
    assert strip(along((81, 100)), along((2, 30)), soil_group="C")[0]["cn"] == pytest.approx(70.1)


def test_a_class_of_soil_that_is_no_group_does_not_pass_for_a_gap():
    basin, warned = strip(along((81, 100)), along((2, 30), (0, 10), (5, 20), (7, 40)), soil_group="C")
    assert basin["cn"] == pytest.approx(70.1)
    assert "Taken as group C: soil 7 (40%), soil 5 (20%)" in basin["notes"] and "count as group C" in warned
    assert "count as group" not in strip(along((81, 100)), along((2, 30), (0, 10)), soil_group="C")[1]


@pytest.mark.parametrize("polygons", [False, True])
@pytest.mark.parametrize(("elsewhere", "number", "warned"), [(2, 69, "as Esri"), (41, 98, ""), (77, 98, "holds 77")])
def test_the_legend_shows_in_classes_outside_the_basin(polygons, elsewhere, number, warned):
    """11 is rangeland in Esri's map, which has a 2, and open water in NLCD, which has a 41."""
    land = along((11, 1000), (0, 100), (255, 100), (-9999, 300), (elsewhere, 500))
    if polygons:
        land = core.ClassAreas([over_cells(0, 100), over_cells(200, 300)], [11, elsewhere])
    basin, warnings = strip(land, soil_group="B")
    assert basin["cn"] == pytest.approx(number) and warned in warnings
    assert ("may be misread" in (basin["notes"] or "")) == bool(warned)


def test_a_fine_grid_of_curve_numbers_is_averaged_by_area_in_nested_basins():
    values = np.random.default_rng(3).uniform(45, 98, (180, 180))
    dem, options = raster(hills()), {"tile_side": 23, "snap_distance_m": 0}
    found, _ = delineate(dem, outlets(PLACES), cover=core.Cover(cn_grid=raster(values, (5, 5))), **options)
    d8, means = core.flow_direction(dem).d8, values.reshape(90, 2, 90, 2).mean(axis=(1, 3))
    basins = [core.basins(d8, outlets=outlets([place])).labels.array == 1 for place in PLACES]
    assert found.polygons["cn"] == pytest.approx([means[basin].mean() for basin in basins], rel=1e-12)


def test_outlets_without_a_typed_number_take_it_from_the_maps_and_only_they_are_warned_of_the_maps():
    cover = core.Cover(raster(np.full((90, 90), 52)), soil_group="B")
    found, _ = delineate(raster(hills()), outlets(PLACES[:2]), cover=cover, curve_number=[35, np.nan], rain_2yr=80)
    assert found.polygons["cn"] == pytest.approx([35, 56])
    assert [("under 40" in notes, "Shrub" in notes) for notes in found.polygons["notes"]] == [(1, 0), (0, 1)]


FAR = core.ArrayRaster(np.ones((3, 3)), crs=CRS, name="'far'")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cover": core.Cover(along((41.5, 100)), soil_group="B")}, "holds 41.5, which is no class"),
        ({"cover": core.Cover(FAR, soil_group="B")}, "'far' does not overlap"),
        ({"cover": core.Cover(core.ClassAreas([box(0, 0, 1, 1)], [41]), soil_group="B")}, "does not overlap"),
        ({"cover": core.Cover(core.ClassAreas([], []), soil_group="B")}, "holds no polygons"),
        ({"cover": core.Cover(along((41, 100)))}, "needs soils too"),
        ({"cover": core.Cover(along((41, 100)), soil_group="E")}, "SOIL_GROUP"),
        ({"cover": core.Cover(along((41, 100)), soil_group="B"), "curve_number": 70}, "not both"),
    ],
)
def test_maps_that_will_not_do_are_refused(options, words):
    with pytest.raises(core.ThalwegError, match=words):
        down_a_strip(SLOPE, **options)


# A table of the user's own


def with_table(tmp_path, text, land=None, encoding="utf-8"):
    path = tmp_path / "cn.csv"
    path.write_bytes(text.encode(encoding))
    return strip(land or along((1, 30), (2, 70)), soil_group="B", table=path)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("class,A,B,C,D\n1,40,60.5,70,80\n2,50,70,80,90\n", "utf-8"),
        (
            "Manual;;;;;\r\n\r\nCode;Name;CN_A;CN_B;CN_C;CN_D\r\n01;Prés;40;60,5;70;80\r\n2,0;Bois;;70;80;90\r\n",
            "cp1252",
        ),
        ("Name\tHSG D\tHSG C\tHSG B\tHSG A\tvalue\nFields\nx\t80\t70\t60.5\t-\t1\ny\t90\t80\t70\t50\t2", "utf-16"),
        ("CORINE,a,b,c,d\n1,40,60.5,70,80\n2,50,70,80,90\n2,50,70,80,90\n", "utf-8-sig"),
    ],
)
def test_a_table_as_a_spreadsheet_saves_it(tmp_path, text, encoding):
    basin, _ = with_table(tmp_path, text, encoding=encoding)
    assert (basin["cn"], basin["n"]) == pytest.approx((0.3 * 60.5 + 0.7 * 70, 0.15))


def test_a_table_replaces_those_shipped_and_may_have_text_classes_and_an_n(tmp_path):
    land = core.ClassAreas([over_cells(0, 95), over_cells(95, 100)], ["lawn ", 41])
    basin, warned = with_table(tmp_path, "Land use,A,B,C,D,n\nLawn,39,61,74,80,0.24\n", land)
    assert (basin["cn"], basin["n"]) == pytest.approx((61, 0.24))
    assert "land cover 41 has no row (5%)" in warned


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("class,A,B,C\n1,40,60,70\n", "has no column D"),
        ("A,B,C,D\n40,60,70,80\n", "no column for the classes"),
        ("class,A,B,C,D\n", "no curve numbers"),
        ("class,A,B,C,D\n1,40,6O,70,80\n", "line 2.*B is '6O'"),
        ("class,A,B,C,D\n1,40,60,70,80\n2,50,700,80,90\n", "line 3.*700 is impossible"),
        ("class,A,B,C,D\n1,40,60,70,80\n1,40,61,70,80\n", "line 3.*class 1 has other numbers"),
        ("class,A,B,C,D\n,40,60,70,80\n", "line 2.*no class"),
        ("class,A,B,B,C,D\n1,40,60,61,70,80\n", "more than one column for B"),
    ],
)
def test_a_table_that_will_not_do_is_refused_by_its_line(tmp_path, text, words):
    with pytest.raises(core.ThalwegError, match=f"'cn.csv'.*{words}"):
        with_table(tmp_path, text)
