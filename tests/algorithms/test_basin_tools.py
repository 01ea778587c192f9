"""The Basins and Basin characteristics tools, through processing.run."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QDate
from qgis_support import TEMPORARY, Log, outlets_at, run_tool, write_raster

from thalweg.algorithms.basin_characteristics import BasinCharacteristics
from thalweg.core.catchment.timing.methods import FORMULAS
from thalweg.core.report.basin_report import MOST_DRAWN

pytestmark = pytest.mark.usefixtures("qgis_processing")

VALLEY = "19 15 19 / 17 13 17 / 15 11 15 / 13 9 13"
COLUMNS = "4 4 4 / 4 4 4 / 4 4 4 / 1 4 16"
BRIDGE, FORD = (3, 1), (1, 1)


@pytest.fixture
def characterise(tmp_path):
    dem = write_raster(tmp_path / "dem.tif", VALLEY)
    return lambda **given: run_tool(
        "basincharacteristics", **{"DEM": dem, "OUTLETS": outlets_at([BRIDGE, FORD]), "PATHS": TEMPORARY, **given}
    )


@pytest.mark.parametrize("name", ["basins.gpkg", "basins.shp"])
def test_basin_polygons(tmp_path, name):
    outlets = outlets_at([BRIDGE, FORD], ["007", "ford"], "string")
    directions = write_raster(tmp_path / "d8.tif", COLUMNS)
    found = run_tool("basins", INPUT=directions, ENCODING=1, OUTLETS=outlets, ID_FIELD="id", POLYGONS=tmp_path / name)
    np.testing.assert_array_equal(found.raster(), [[1, 2, 1], [1, 2, 1], [1, 1, 1], [1, 1, 1]])
    rows = found.features("POLYGONS")
    assert [(row["basin_id"], row["outlet_id"], row["down_id"]) for row in rows] == [(1, "007", None), (2, "ford", 1)]
    assert [row["geometry"].area() for row in rows] == [1000, 200]
    assert [row["area_km2"] for row in rows] == pytest.approx([0.001, 0.0002])
    assert all(row["geometry"].isGeosValid() for row in rows)


def test_basin_polygons_are_off_by_default_and_may_be_none(tmp_path):
    given = {"INPUT": write_raster(tmp_path / "d8.tif", COLUMNS), "ENCODING": 1}
    assert "POLYGONS" not in run_tool("basins", **given).results
    assert run_tool("basins", **given, MIN_AREA=1, POLYGONS=TEMPORARY).features("POLYGONS") == []


def test_watersheds_are_nested_by_default_and_paths_have_the_same_fields(characterise):
    found = characterise()
    assert set(found.results) == {"OUTPUT", "PATHS"}
    basins, paths = found.features(), found.features("PATHS")
    assert [row.pop("geometry").area() for row in basins] == [1200, 400]
    assert [row.pop("geometry").length() for row in paths] == pytest.approx(found.column("length"))
    assert basins == paths
    assert (basins[0]["relief"], basins[0]["cent_len"], basins[0]["tc_nrcs"]) == (10, pytest.approx(15), None)
    assert characterise(SCOPE=0).column("area_km2") == pytest.approx([0.0008, 0.0004])


def test_given_directions_and_units_are_used(characterise, tmp_path):
    found = characterise(INPUT=write_raster(tmp_path / "d8.tif", COLUMNS), ENCODING=1, LENGTH_UNIT=2, Z_UNIT=2)
    assert found.column("length") == pytest.approx([40 / 0.3048, 10 / 0.3048])
    assert found.column("relief") == pytest.approx([10, 2])


def test_the_curve_number_field_wins_and_the_number_fills_its_gaps(characterise):
    at = {number: characterise(CURVE_NUMBER=number).column("tc_nrcs") for number in (60, 90)}
    assert at[60][0] / at[90][0] == pytest.approx(((1000 / 60 - 9) / (1000 / 90 - 9)) ** 0.7)
    for values, kind in ([60, None], "double"), (["60", ""], "string"):
        field = {"OUTLETS": outlets_at([BRIDGE, FORD], values, kind), "CN_FIELD": "id"}
        assert characterise(**field, CURVE_NUMBER=90).column("tc_nrcs") == [at[60][0], at[90][1]]
        alone = characterise(**field)
        assert alone.column("tc_nrcs") == [at[60][0], None]
        assert alone.warned("no curve number")


@pytest.mark.parametrize(
    ("given", "message"), [({"CURVE_NUMBER": 0}, "run from 1 to 100"), ({"CN_FIELD": "cn"}, "has no field 'cn'")]
)
def test_bad_curve_numbers_are_refused(characterise, given, message):
    with pytest.raises(QgsProcessingException, match=message):
        characterise(**given)


def test_outlets_are_snapped_on_the_derived_directions(characterise):
    found = characterise(OUTLETS=outlets_at([(3, 0)]), SNAP_DISTANCE=11, SNAPPED=TEMPORARY)
    assert found.column("status", "SNAPPED") == ["snapped"]
    assert found.column("area_km2", "SNAPPED") == found.column("area_km2") == pytest.approx([0.0012])


def test_the_report(characterise, tmp_path):
    outlets = outlets_at([BRIDGE, FORD], ["Mill <weir>", None], "string")
    for place in (tmp_path / "new" / "report.html", TEMPORARY):
        report = Path(characterise(OUTLETS=outlets, ID_FIELD="id", REPORT=place).results["REPORT"])
        assert report.suffix == ".html"
        assert "<h2>Basin 1: Mill &lt;weir&gt;</h2>" in report.read_text("utf-8")
        assert "<h2>Basin 2</h2>" in report.read_text("utf-8")


def test_a_date_is_an_id_like_any_other(characterise):
    found = characterise(OUTLETS=outlets_at([BRIDGE], [QDate(2024, 3, 9)], "date"), ID_FIELD="id", REPORT=TEMPORARY)
    assert found.column("outlet_id") == [QDate(2024, 3, 9)]
    assert "<h2>Basin 1: 2024-03-09</h2>" in Path(found.results["REPORT"]).read_text("utf-8")


def test_the_report_cannot_replace_an_input(characterise, tmp_path):
    before = (tmp_path / "dem.tif").read_bytes()
    (tmp_path / "report.html").symlink_to(tmp_path / "dem.tif")
    with pytest.raises(QgsProcessingException, match="also an input"):
        characterise(REPORT=tmp_path / "report.html")
    assert (tmp_path / "dem.tif").read_bytes() == before


def test_a_late_cancel_leaves_no_file(characterise, tmp_path):
    outputs = {"OUTPUT": tmp_path / "basins.gpkg", "REPORT": tmp_path / "report.html"}
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        characterise(log=Log(cancel_at=90), **outputs)
    assert [file.name for file in tmp_path.iterdir()] == ["dem.tif"]


def test_the_help_says_what_the_report_does_of_each_formula():
    tool = BasinCharacteristics()
    tool.initAlgorithm()
    for method in FORMULAS:
        assert f"{method.name} ({method.field}): {method.meant_for}".lower() in tool.shortHelpString().lower()
    assert f"the first {MOST_DRAWN}." in tool.shortHelpString()
