"""Outlets from any source, with any ids, and snapping them."""

from pathlib import Path

import pytest
from qgis.core import QgsFeature, QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QByteArray, QDate
from qgis_support import NORTH, TEMPORARY, UTM, WEST, memory_layer, outlets_at, run_tool
from support import reference
from valleys import valley
from workspace import RIVER, assert_cells, saved, work_fixture  # noqa: F401

TABLE = "id,x,y\n7,500025.5,3999994.5\n9,500045.5,3999994.5\n"
SEMICOLONS = TABLE.replace(",", ";")


def paths(work, outlets, **more):
    return work.run("longestflowpath", OUTLETS=outlets, **{"ID_FIELD": "id", "SNAPPED": TEMPORARY} | more)


def lengths(outcome):
    return dict(zip(outcome.column("basin_id"), outcome.column("length")))


def text_layer(work, text, settings="", encoding="utf-8"):
    path = Path(work / "my outlets.csv")
    path.write_bytes(text.encode(encoding))
    return QgsVectorLayer(f"{path.as_uri()}?xField=x&yField=y&crs={UTM}{settings}", "outlets", "delimitedtext")


@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson", "kml", "fgb"])
def test_files_of_points(work, extension):
    outlets = outlets_at([(0, 2), (0, 4)], [7, 9])
    outlets.dataProvider().renameAttributes({0: "gauge"})  # KML has an id of its own
    outlets.updateFields()
    path = saved(outlets, work / f"outlets.{extension}")
    assert lengths(paths(work, path, ID_FIELD="gauge")) == {7: 20, 9: 10}


@pytest.mark.parametrize(("name", "part"), [("a.shp", "a.shp"), ("a.shp", "a.dbf"), ("a.fgb",) * 2, ("a.gpkg",) * 2])
def test_a_truncated_file_of_points_is_refused(work, name, part):
    path, part = saved(outlets_at([(0, 1), (0, 2), (0, 4)]), work / name), Path(work / part)
    part.write_bytes(part.read_bytes()[:-14])
    assert "damaged" in work.refusal("longestflowpath", OUTLETS=path)


def test_outlets_are_counted_in_the_files_order_whatever_their_feature_ids(work):
    path = saved(outlets_at([(0, 2), (0, 4)], [9, 3]), work / "outlets.geojson")
    assert lengths(paths(work, path, ID_FIELD=None)) == {1: 20, 2: 10}


@pytest.mark.parametrize(
    ("text", "settings", "encoding"),
    [
        (TABLE, "", "utf-8"),
        (TABLE.replace("\n", "\r\n") + "\r\n", "", "utf-8-sig"),
        (TABLE, "&encoding=UTF-16", "utf-16"),
        (SEMICOLONS, "&delimiter=;", "utf-8"),
        (SEMICOLONS.replace(".", ","), "&delimiter=;&decimalPoint=,", "utf-8-sig"),
    ],
)
def test_tables_as_people_save_them(work, text, settings, encoding):
    outcome = paths(work, text_layer(work, text, settings, encoding))
    assert lengths(outcome) == {7: 20, 9: 10}
    assert not outcome.warned("left out")


@pytest.mark.parametrize(
    ("text", "settings", "encoding"),
    [
        (SEMICOLONS.replace(".", ",", 1), "&delimiter=;", "utf-8"),
        (TABLE.replace("\n", "\r\n", 1).replace("5\n9", "5\r9"), "", "utf-8"),
        (TABLE.replace("\n", "\r", 1), "", "utf-8"),
        (TABLE, "", "utf-16"),
    ],
)
def test_rows_that_qgis_loses_are_read_from_the_file(work, text, settings, encoding):
    layer = text_layer(work, text, settings, encoding)
    assert lengths(paths(work, f"delimitedtext://{layer.source()}")) == {7: 20, 9: 10}


def test_rows_that_a_filtered_layer_lacks_are_counted(work):
    layer = text_layer(work, SEMICOLONS.replace(".", ",", 1), "&delimiter=;")
    layer.setSubsetString("id > 0")
    outcome = paths(work, layer)
    assert lengths(outcome) == {9: 40}
    assert outcome.warned("(1 in all). The first is line 2: 7 | 500025,5 | 3999994.5")


@pytest.mark.parametrize("word", ["inf", "nan", "", "n/a"])
def test_a_row_without_a_coordinate_is_skipped_and_named(work, word):
    outcome = paths(work, text_layer(work, TABLE.replace("500025.5", word)))
    assert lengths(outcome) == {9: 40}
    assert outcome.warned("Outlet 7: ") or outcome.warned("line 2: 7")


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("a.csv", TABLE, "utf-8"),
        ("a.CSV", "Survey of May\r\n\r\n" + SEMICOLONS.replace(".", ","), "utf-16"),
        ("a.txt", TABLE.replace(",", "\t"), "cp1252"),
        ("a.csv", "id,Lat,Long\n7,36.144668,-80.999717\n9,36.144668,-80.999494", "utf-8"),
    ],
)
def test_a_table_of_coordinates_works_as_it_is(work, name, text, encoding):
    Path(work / name).write_bytes(text.encode(encoding))
    outcome = paths(work, work / name, directions=work.raster([[1] * 4 + [0]]))
    assert (lengths(outcome), outcome.column("outlet_id")) == ({7: 20, 9: 10}, [7, 9])
    assert not outcome.warned("CRS")


@pytest.mark.parametrize("extension", ["xlsx", "ods", "gpkg", None])
def test_spreadsheets_and_layers_without_geometry(work, extension):
    layer = QgsVectorLayer("None?field=id:string&field=Easting:double&field=Northing:double", "table", "memory")
    for row in (["07", 500025.5, 3999994.5], ["09", 500045.5, 3999994.5]):
        (feature := QgsFeature(layer.fields())).setAttributes(row)
        layer.dataProvider().addFeature(feature)
    outcome = paths(work, saved(layer, work / f"a.{extension}") if extension else layer)
    assert (outcome.column("length"), outcome.column("outlet_id")) == ([20, 10], ["07", "09"])


@pytest.mark.parametrize(
    ("ids", "kept"),
    [(["1.10", "1.20"],) * 2, (["1.100", "1.200"],) * 2, (["1,2", "3,4"],) * 2, (["1.5", "7.0"], [1.5, 7])],
)
def test_ids_in_a_table_stay_as_they_are_typed(work, ids, kept):
    Path(work / "a.csv").write_text("ID;x;y\n{};500025;3999995\n{};500045;3999995".format(*ids))
    assert paths(work, work / "a.csv").column("outlet_id") == kept


def test_degrees_under_x_and_y_are_recognised(work):
    Path(work / "a.csv").write_text("id,x,y\n9,-80.999494,36.144668")
    outcome = paths(work, work / "a.csv")
    assert lengths(outcome) == {9: 40}
    assert outcome.warned("look like longitude and latitude")


def test_a_row_that_cannot_be_read_keeps_its_number(work):
    Path(work / "a.csv").write_text(TABLE.replace("500025.5", "#N/A"))
    outcome = paths(work, work / "a.csv", ID_FIELD=None)
    assert lengths(outcome) == {2: 40}
    assert outcome.warned(
        "'a.csv' are left out because their coordinates cannot be read (1 in all). The first is line 2"
    )


def test_a_filter_leaves_out_rows_without_a_warning(work):
    layer = text_layer(work, TABLE)
    layer.setSubsetString("id = 9")
    outcome = paths(work, layer)
    assert lengths(outcome) == {9: 40}
    assert not outcome.warned("left out")


def test_selected_features_only(work):
    path = saved(outlets_at([(0, 1), (0, 2), (0, 4)]), work / "outlets.gpkg")
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(path, "outlets"))
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    try:
        assert "selection" in work.refusal("longestflowpath", OUTLETS=selected)
        layer.selectByIds([3, 2])
        counted = paths(work, selected, ID_FIELD=None)
        assert (lengths(counted), counted.column("outlet_id")) == ({1: 20, 2: 10}, ["feature 2", "feature 3"])
        assert counted.warned("basin 1 is feature 2, basin 2 is feature 3")
        assert lengths(paths(work, selected, ID_FIELD="fid", OUTPUT=work / "paths.gpkg")) == {2: 20, 3: 10}
        assert "also an input" in work.refusal("longestflowpath", OUTLETS=selected, OUTPUT=path)
    finally:
        QgsProject.instance().removeMapLayer(layer)


def test_each_part_of_a_multipoint_is_an_outlet(work):
    both = f"MULTIPOINT Z ({WEST + 25} {NORTH - 5} 1, {WEST + 45} {NORTH - 5} 1)"
    outcome = paths(work, memory_layer("MultiPointZ", [both], [7]))
    assert (lengths(outcome), outcome.column("outlet_id")) == ({1: 20, 2: 10}, [7, 7])


@pytest.mark.parametrize("output", [None, "paths.gpkg", "paths.shp"])
@pytest.mark.parametrize(
    ("kind", "ids", "basin_ids"),
    [
        ("integer", [2**31 - 1, 0], [2**31 - 1, 0]),
        ("integer", [5, 5], [1, 2]),
        ("integer", [5, None], [1, 2]),
        ("integer", [5, -1], [1, 2]),
        ("long", [2**53 + 1, 3], [1, 2]),
        ("double", [8.0, 3.0], [8, 3]),
        ("double", [1.5, 3.0], [1, 2]),
        ("string", ["01234500", "Étang"], [1, 2]),
        ("string", ["12", "3"], [12, 3]),
        ("date", [QDate(2020, 1, 2), None], [1, 2]),
    ],
)
def test_ids_keep_their_value_and_type(work, kind, ids, basin_ids, output):
    outcome = paths(work, outlets_at([(0, 2), (0, 4)], ids, kind), OUTPUT=work / output if output else TEMPORARY)
    upper, lower = sorted(outcome.features(), key=lambda path: -path["length"])
    assert [upper["basin_id"], lower["basin_id"]] == basin_ids
    assert [(path["outlet_id"], type(path["outlet_id"])) for path in (upper, lower)] == [(v, type(v)) for v in ids]
    assert (upper["down_id"], lower["down_id"]) == (basin_ids[1], None)


@pytest.mark.parametrize(
    ("kind", "value", "text"), [("integerlist", [1, 2], "[1, 2]"), ("binary", QByteArray(b"a"), "61")]
)
def test_ids_of_types_that_few_formats_have_become_text(work, kind, value, text):
    outcome = paths(work, outlets_at([(0, 4)], [value], kind), OUTPUT=work / "paths.shp")
    assert outcome.column("outlet_id") == [text]


def test_unusable_outlets_are_skipped_and_named(work):
    points = [f"POINT ({WEST + x} {NORTH - 5})" for x in (25, 25, 45, 500)]
    outlets = memory_layer("Point", [*points, None], ["a", "b", "c", "d", "e"], "string")
    outcome = paths(work, outlets, directions="1 1 0 X X")
    assert outcome.column("status", "SNAPPED") == ["ok", "duplicate", "nodata", "outside", "outside"]
    assert (outcome.column("outlet_id"), outcome.column("down_id")) == (["a", "b"], [None, None])
    for cause, name in {"shares a cell": "b", "nodata": "c", "outside": "d", "no geometry": "e"}.items():
        assert any(cause in warning and warning.startswith(f"Outlet {name}: ") for warning in outcome.log.warnings)


def test_rasters_show_the_lowest_id_in_a_cell(work):
    outlets = outlets_at([(0, 1), (0, 3), (0, 3)], [9, 6, 4])
    assert_cells(work.run("basins", OUTLETS=outlets, ID_FIELD="id").raster(), "9 9 4 4 X")
    assert paths(work, outlets).column("down_id") == [None, None, 4]


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32618"])
def test_no_usable_outlet_shows_both_extents_and_crss(work, crs):
    message = work.refusal("basins", OUTLETS=memory_layer("Point", [f"POINT ({WEST + 5} {NORTH - 5})"], crs=crs))
    for words in (crs, UTM, "x 500005 to 500005", "x 500000 to 500050"):
        assert words in message


def test_outlets_without_a_crs_take_the_rasters(work):
    path = saved(outlets_at([(0, 4)]), work / "outlets.shp")
    Path(work / "outlets.prj").unlink()
    outcome = paths(work, path)
    assert lengths(outcome) == {1: 40}
    assert outcome.warned("has no CRS")


def test_mistaken_requests(work):
    outlets = outlets_at([(0, 4)])
    assert "Its fields are: id" in work.refusal("basins", OUTLETS=outlets, ID_FIELD="name")
    assert "needs a snapping distance" in work.refusal("basins", OUTLETS=outlets, SNAP_AREA=1)
    assert "must hold only points" in work.refusal(
        "basins", OUTLETS=memory_layer("LineString", ["LINESTRING (0 0, 1 1)"])
    )


def test_a_point_on_its_stream_does_not_slide_and_one_off_the_raster_snaps_in(work):
    outcome = paths(work, outlets_at([(0, 3), (0, 5)]), SNAP_DISTANCE=12)
    assert outcome.column("moved_m", "SNAPPED") == [0, 10]
    assert outcome.column("status", "SNAPPED") == ["ok", "snapped"]


def test_with_no_cell_large_enough_the_point_stays(work):
    outcome = paths(work, outlets_at([(0, 1)]), SNAP_DISTANCE=15, SNAP_AREA=1)
    assert lengths(outcome) == {1: 10}
    assert outcome.warned("stays where it is")


def test_leaving_a_river_gets_a_warning(work):
    directions = work.raster([[1] * 300, [1] * 150 + [0] + [1] * 149])
    outcome = paths(work, outlets_at([(1, 260)]), directions=directions, SNAP_DISTANCE=10)
    assert outcome.warned("may have changed rivers")


def test_the_snapping_distance_is_in_metres_on_any_grid(work):
    directions = work.raster("4 4 4 4 4 / " + RIVER, size=(0.001, 0.001), crs="EPSG:4326", corner=(10, 60.001))
    outlets = memory_layer("Point", ["POINT (10.0045 60.0005)"], crs="EPSG:4326")
    for reach, moved in ((110, 0), (112, 111.41)):
        outcome = paths(work, outlets, directions=directions, SNAP_DISTANCE=reach)
        assert outcome.column("moved_m", "SNAPPED") == pytest.approx([moved], abs=0.01)


def test_logans_outlets(work):
    def snapped(name, **more):
        given = {"directions": reference("logan/d8_taudem.tif"), "ENCODING": 0, "ID_FIELD": "Id"}
        return paths(work, reference(f"logan/{name}.shp"), **given, **more)

    assert snapped("outlets_off_stream").warned("4 outlets (10, 30, 40, 50)")
    on, off = snapped("outlets"), snapped("outlets_off_stream", SNAP_DISTANCE=600, SNAP_AREA=5)
    for place in (0, 1, 2, 4):  # the fourth of the published outlets is itself off its stream
        assert off.column("area_km2", "SNAPPED")[place] == pytest.approx(on.column("area_km2", "SNAPPED")[place], 0.02)
    same = snapped("outlets_same_id", ALL_TIES=False)
    assert (same.column("basin_id"), same.column("outlet_id")) == ([1, 2], [0, 0])


def test_a_known_area_with_three_decimals_after_a_comma_is_a_number(work):
    (work.folder / "gauges.csv").write_text(f"x;y;area\n{WEST + 105:.0f};{NORTH - 375:.0f};1,400\n", "utf-8")
    given = {"OUTLETS": work.folder / "gauges.csv", "AREA_FIELD": "area", "SNAP_DISTANCE": 0}
    found = run_tool("watershed", DEM=work.raster(valley()), **given)
    assert found.column("area_diff") == [pytest.approx(100 * (0.0612 / 1.4 - 1))]
