"""A whole job in one run of Watershed from a point, and what its dialogs open with."""

import pytest
import qgis.utils
from basins import hills
from qgis.core import QgsProject, QgsRasterLayer, QgsSettings, QgsVectorLayer, edit
from qgis_support import TEMPORARY, outlets_at, register, run_tool, write_raster
from support import reference

from thalweg.algorithms.common.parameters.suggestions import remember_choices

pytestmark = pytest.mark.usefixtures("qgis_processing")


@pytest.fixture
def dem(tmp_path):
    return write_raster(tmp_path / "dem.tif", hills())


def dialog(tool):
    """For each parameter, what the dialog opens with and what a script gets."""
    created = register().createAlgorithmById(f"thalweg:{tool}")
    return {one.name(): (one.defaultValueForGui(), one.defaultValue()) for one in created.parameterDefinitions()}


def test_a_rainfall_table_curve_numbers_and_subbasins_go_into_one_package_and_one_report(dem, tmp_path):
    package, report = str(tmp_path / "job.gpkg"), tmp_path / "job.html"
    outcome = run_tool(
        "watershed",
        DEM=dem,
        OUTLETS=outlets_at([(86, 45), (50, 45)], [60, None]),
        UNITS=1,
        CN_FIELD="id",
        CURVE_NUMBER=80,
        RAINFALL=str(reference("design_flow/noaa_kerrville.csv")),
        SUBBASIN_AREA=0.01,
        TITLE="Mill <Road>",
        REPORT=str(report),
        **dict.fromkeys(["OUTPUT", "SUBBASINS", "FLOWS"], package),
    )
    assert outcome.column("cn") == [60, 80] and outcome.column("tc_method") == ["TR-55"] * 2
    assert sum(outcome.column("area", "SUBBASINS")) == pytest.approx(outcome.column("area")[0])
    assert outcome.column("years", "FLOWS") == [2, 5, 10, 25, 50, 100] * 2
    assert outcome.column("peak", "FLOWS")[5::6] == outcome.column("q100")
    assert "Mill &lt;Road&gt;" in report.read_text("utf-8")


def test_outputs_that_have_nothing_to_hold_are_left_out(dem, tmp_path):
    flows = tmp_path / "flows.csv"
    outcome = run_tool("watershed", DEM=dem, OUTLETS=outlets_at([(86, 45)]), FLOWS=str(flows), SUBBASINS=TEMPORARY)
    assert not flows.exists() and not {"FLOWS", "SUBBASINS"} & set(outcome.results)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "csv"])
def test_segments_edited_in_qgis_are_taken_back(dem, tmp_path, suffix):
    given, path = {"DEM": dem, "OUTLETS": outlets_at([(86, 45)]), "RAIN_2YR": 80}, str(tmp_path / f"segments.{suffix}")
    before = run_tool("watershed", **given, SEGMENTS=path)
    layer = QgsVectorLayer(path)
    with edit(layer):
        layer.changeAttributeValue(min(layer.allFeatureIds()), layer.fields().indexOf("n"), 0.8)
    after = run_tool("watershed", **given, SEGMENT_EDITS=path, SEGMENTS=TEMPORARY)
    minutes = after.column("minutes", "SEGMENTS")[0]
    assert after.column("tc")[0] - before.column("tc")[0] == pytest.approx(minutes * (1 - (0.15 / 0.8) ** 0.8))
    assert after.log.warnings == before.log.warnings
    assert after.column("n_assumed", "SEGMENTS")[-1] == 0.04


def test_basins_splits_at_the_junctions(dem):
    d8 = run_tool("flowdirection", INPUT=dem).results["OUTPUT"]
    basins = run_tool("basins", INPUT=d8, STREAM_AREA=0.02, POLYGONS=TEMPORARY)
    reaches = run_tool("streams", INPUT=d8, STREAM_AREA=0.02, LINES=TEMPORARY)
    assert basins.column("basin_id", "POLYGONS") == reaches.column("reach_id", "LINES") != []


def test_dialogs_open_with_values_that_work_and_scripts_keep_their_defaults(dem):
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(dem, "dem"))
    try:
        assert dialog("subaccumulate")["SNAP_DISTANCE"] == (30, 0)
        opened = dialog("proximitymeasures")
        assert (opened["DEM"], opened["STREAM_AREA"][1]) == ((layer.id(), None), None)
        assert (run_tool("proximitymeasures", DEM=dem, STREAM_AREA=opened["STREAM_AREA"][0]).raster() > 0).mean() > 0.5
    finally:
        QgsProject.instance().removeMapLayer(layer.id())


def test_a_dialog_opens_with_the_units_last_chosen(monkeypatch):
    monkeypatch.setattr(qgis.utils, "iface", True)
    remember_choices({"UNITS": 1, "LENGTH_UNIT": 2})
    monkeypatch.undo()
    try:
        units, lengths = dialog("designflow")["UNITS"], dialog("flowlength")["LENGTH_UNIT"]
        assert [units, lengths] == [(1, 0), (2, 0)]
    finally:
        QgsSettings().remove("thalweg/last")
