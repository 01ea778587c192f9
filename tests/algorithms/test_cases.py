"""Faults that users of other tools have met, each with its right answer. ESRI codes and 10 m cells unless stated."""

import itertools
import math

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis_support import NORTH, TEMPORARY, UTM, WEST, memory_layer, outlets_at
from workspace import RIVER, assert_cells, work_fixture  # noqa: F401

from thalweg.core import Encoding
from thalweg.core.dinf.measures import MEASURES

CODES = [measure.code for measure in MEASURES]


def head_cells(outcome):
    points = [head.asPoint() for head in outcome.column("geometry", "HEADS")]
    return [(int((NORTH - point.y()) // 10), int((point.x() - WEST) // 10)) for point in points]


def test_outlet_beside_the_stream(work):
    given = {"directions": "4 4 4 4 4 / 1 1 1 1 0", "OUTLETS": outlets_at([(0, 4)]), "SNAPPED": TEMPORARY}
    beside = work.run("longestflowpath", **given)
    assert beside.column("length") == [0]
    assert beside.column("geometry")[0].isNull()
    assert beside.warned("snapping")
    snapped = work.run("longestflowpath", SNAP_DISTANCE=12, **given)
    assert snapped.column("length") == [50]
    assert snapped.column("moved_m", "SNAPPED") == [10]


@pytest.mark.parametrize(("area", "row", "col"), [(None, 1, 2), (0.00015, 0, 1)])
def test_snap_jumps_to_a_bigger_river(work, area, row, col):
    given = {"OUTLETS": outlets_at([(0, 1)]), "SNAP_DISTANCE": 15, "SNAP_AREA": area, "SNAPPED": TEMPORARY}
    (point,) = work.run("longestflowpath", "1 1 4 X / 1 1 1 0", **given).column("geometry", "SNAPPED")
    assert tuple(point.asPoint()) == (WEST + 10 * col + 5, NORTH - 10 * row - 5)


def test_outlets_in_another_crs(work):
    utm = osr.SpatialReference()
    utm.SetFromUserInput(UTM)
    latitude, longitude, _ = osr.CoordinateTransformation(utm, utm.CloneGeogCS()).TransformPoint(WEST + 45, NORTH - 5)
    longitude, latitude = sorted([latitude, longitude])  # whichever way the axes run
    outlets = memory_layer("Point", [f"POINT ({longitude} {latitude})"], crs="EPSG:4326")
    assert work.run("longestflowpath", OUTLETS=outlets).column("length") == [40]


def test_nested_outlets(work):
    given = {"directions": "X X X 4 X / X X X 4 X / 1 1 1 1 0", "OUTLETS": outlets_at([(2, 2), (2, 4)])}
    own = work.run("longestflowpath", HEADS=TEMPORARY, **given)
    assert (own.column("length"), head_cells(own)) == ([20, 30], [(2, 0), (0, 3)])
    assert own.column("down_id") == [2, None]
    whole = work.run("longestflowpath", HEADS=TEMPORARY, SCOPE=1, **given)
    assert (whole.column("length"), head_cells(whole)) == ([20, 40], [(2, 0), (2, 0)])
    assert work.run("subaccumulate", **given).raster()[2, [2, 4]].tolist() == [3, 4]


@pytest.mark.parametrize("columns", sorted(set(itertools.permutations([2, 2, 4]))))
def test_two_outlets_in_one_cell(work, columns):
    outlets = outlets_at([(0, column) for column in columns])
    assert_cells(work.run("subaccumulate", OUTLETS=outlets).raster(), "1 2 3 1 2")
    lines = work.run("longestflowpath", OUTLETS=outlets).column("geometry")
    assert [line.length() for line in lines] == [{2: 20, 4: 10}[column] for column in columns]


def test_tie(work):
    outcome = work.run("longestflowpath", "1 1 0 16 16", OUTLETS=outlets_at([(0, 2)]))
    assert [line.length() for line in outcome.column("geometry")] == [20, 20]
    assert (outcome.column("ties"), outcome.column("path_no")) == ([2, 2], [1, 2])


def test_flow_into_nodata(work):
    assert_cells(work.run("flowlength", "1 1 1 X").raster(), "20 10 0 X")


def test_outlet_on_a_pit_stored_as_nodata(work):
    assert work.run("longestflowpath", "1 1 X", OUTLETS=outlets_at([(0, 2)])).column("length") == [20]


@pytest.mark.parametrize(
    ("directions", "expected", "warning"),
    [
        ("1 1 / 1 1", "1 2 / 1 2", None),
        ("64 / 0", "1 / 1", None),
        ("1 1 248", "1 2 3", "not directions"),
        ("1 5 16", "1 3 1", "not directions"),
        ("1 -1 16", "1 3 1", None),
        ("1 -2 16", "1 3 1", None),
        ("1 1 16", "1 3 1", "x 500015.0, y 3999995.0 (row 0, column 1)"),
    ],
)
def test_edges_stray_values_pits_and_loops(work, directions, expected, warning):
    outcome = work.run("flowaccumulation", directions)
    assert_cells(outcome.raster(), expected)
    assert outcome.warned(warning) if warning else not outcome.log.warnings


@pytest.mark.parametrize("kind", ["Int16", "Float32"])
def test_grass_negatives(work, kind):
    outcome = work.run("flowaccumulation", work.raster("8 8 -8", kind=kind), ENCODING=int(Encoding.GRASS))
    assert_cells(outcome.raster(), "1 2 3")


def test_one_set_of_values_has_many_meanings(work):
    for encoding, expected in {Encoding.TAUDEM: "1 2 3", Encoding.GRASS: "1 1 1", Encoding.RICHDEM: "3 2 1"}.items():
        assert_cells(work.run("flowaccumulation", "1 1 1", ENCODING=int(encoding)).raster(), expected)
    message = work.refusal("flowaccumulation", "1 1 1", ENCODING=0)
    assert all(name in message for name in ("ESRI", "TauDEM", "GRASS", "RichDEM"))


def test_arcgis_count(work):
    assert_cells(work.run("flowaccumulation", INCLUDE_SELF=False).raster(), "0 1 2 3 4")


def test_narrow_weight_type(work):
    weights = work.raster("200 200 200 200 200", kind="Byte", nodata=None)
    assert_cells(work.run("flowaccumulation", WEIGHTS=weights).raster(), "200 400 600 800 1000")


def test_hole_in_the_weights(work):
    outcome = work.run("flowaccumulation", WEIGHTS="1 X 1 1 1")
    assert_cells(outcome.raster(), "1 1 2 3 4")
    assert outcome.warned("(row 0, column 1)")


def test_weighted_length(work):
    assert_cells(work.run("flowlength", WEIGHTS="2 2 2 2 2").raster(), "80 60 40 20 0")


def test_oblong_cells(work):
    directions = work.raster("1 4 X / X 2 X / X X 0", size=(3, 4))
    assert work.run("longestflowpath", directions).column("length") == [12]


def test_degrees(work):
    def at_60_north(text):
        rows = text.count("/") + 1
        return work.raster(text, size=(0.001, 0.001), crs="EPSG:4326", corner=(10, 60 + rows * 0.0005))

    assert work.run("flowlength", at_60_north("1 0")).raster()[0, 0] == pytest.approx(55.80, abs=0.005)
    assert work.run("flowlength", at_60_north("0 / 64")).raster()[1, 0] == pytest.approx(111.41, abs=0.005)
    assert work.run("flowaccumulation", at_60_north("0"), QUANTITY=1).raster()[0, 0] == pytest.approx(6217, abs=0.5)


def test_10_85_slope(work):
    (path,) = work.run("longestflowpath", RIVER, DEM="20 10 6 2 0").features()
    assert (path["slope"], path["slope_1085"]) == pytest.approx((0.5, 0.44))


def split_flow(work, streams, codes, **more):
    """The measures of a cell at height 10 whose flow splits evenly between 8 to the east and 6 to the north-east."""
    codes = sorted(codes, key=CODES.index)
    given = {"DEM": "X 6 / 10 8", "STREAMS": streams, "MEASURES": [CODES.index(code) for code in codes]}
    angles = f"X 0 / {math.pi / 8} 0"
    outcome = work.run("proximitymeasures", angles, ENCODING=int(Encoding.DINF_RADIANS), **given, **more)
    return {code: outcome.raster(band=band)[1, 0] for band, code in enumerate(codes, 1)}


def test_split_flow(work):
    expected = {"svs": 2, "avs": 3, "lvs": 4, "shs": 10, "ahs": 12.071, "lhs": 14.142, "aps": 12.438}
    assert split_flow(work, "0 1 / 0 1", expected) == pytest.approx(expected, abs=5e-4)


def test_one_branch_never_meets_a_stream(work):
    assert np.isnan(list(split_flow(work, "0 0 / 0 1", ["avs", "ahs"]).values())).all()
    assert split_flow(work, "0 0 / 0 1", ["avs", "ahs"], EDGE_CHECK=False) == pytest.approx({"avs": 2, "ahs": 10})


@pytest.mark.parametrize("tool", ["flowaccumulation", "longestflowpath", "flowlength", "flowdirection"])
def test_too_large(work, tool):
    gdal.GetDriverByName("VRT").Create(work / "huge.vrt", 10**7, 10**7).SetGeoTransform((0, 1, 0, 0, 0, -1))
    message = work.refusal(tool, work / "huge.vrt")
    assert "100,000,000,000,000 cells" in message
    assert f"limit is {2**38:,}" in message
