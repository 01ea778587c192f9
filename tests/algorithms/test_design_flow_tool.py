"""Design flow, as Processing runs it."""

import pytest
from basins import hills
from qgis.core import QgsProcessingException, QgsVectorLayer
from qgis_support import TEMPORARY, outlets_at, run_tool, write_raster
from valleys import OUTLET, valley

pytestmark = pytest.mark.usefixtures("qgis_processing")

RAIN = "Depth (mm),2,10,100\n5 min,10,14,20\n1 h,35,55,80\n24 h,80,130,190\n"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "basins.csv").write_text("basin_id,area,cn,tc\n=before,249.6,75,91.8\nafter,249.6,85,60\n", "utf-8")
    (tmp_path / "rain.csv").write_text(RAIN, "utf-8")
    return {"INPUT": tmp_path / "basins.csv", "RAINFALL": tmp_path / "rain.csv"}


def test_a_typed_table_gives_flows_hydrographs_and_a_report(files, tmp_path):
    outputs = {"OUTPUT": tmp_path / "flows.gpkg", "HYDROGRAPHS": tmp_path / "steps.csv", "REPORT": tmp_path / "r.html"}
    done = run_tool("designflow", INPUT=files["INPUT"], UNITS=1, RAIN_24H="25: 6", STORM=3, **outputs)
    before, after = done.column("peak")
    assert before == pytest.approx(341.5, abs=0.05) and after > before and done.log.warnings == []
    assert max(map(float, done.column("flow", "HYDROGRAPHS"))) == pytest.approx(after)
    assert outputs["HYDROGRAPHS"].read_text("utf-8").splitlines()[1].startswith("'=before,")
    assert "Basin =before" in outputs["REPORT"].read_text("utf-8")
    layer = QgsVectorLayer(str(outputs["OUTPUT"]))
    assert layer.attributeAlias(layer.fields().indexOf("peak")) == "Peak flow (ft³/s)"


@pytest.mark.parametrize(("source", "suffix"), [("OUTPUT", "shp"), ("SUBBASINS", "gpkg"), ("SUBBASINS", "csv")])
def test_the_layers_of_a_watershed_give_its_own_flows_in_either_units(files, tmp_path, source, suffix):
    dem, rain = write_raster(tmp_path / "dem.tif", hills()), {"RAINFALL": files["RAINFALL"], "RETURN_PERIODS": "100"}
    parts = {"SUBBASIN_AREA": 0.05} if source == "SUBBASINS" else {}
    given = {source: tmp_path / f"basins_found.{suffix}", **rain, **parts}
    first = run_tool("watershed", DEM=dem, OUTLETS=outlets_at([(86, 45)]), CURVE_NUMBER=78, **given)
    again = run_tool("designflow", INPUT=first.results[source], UNITS=1, **rain)
    _, peak = max(zip(again.column("volume"), again.column("peak")))
    assert peak * 0.3048**3 == pytest.approx(first.column("q100")[0], 1e-6)
    assert (len(again.column("peak")) > 1) == bool(parts)


def test_a_method_without_hydrographs_says_that_their_table_is_empty(files):
    done = run_tool("designflow", **files, UNITS=1, FLOW_METHOD=1, STORM=3, HYDROGRAPHS=TEMPORARY)
    assert done.column("years") == [2, 10, 100] * 2 and done.column("flow", "HYDROGRAPHS") == []
    assert len(done.log.warnings) == 1 and "gives no hydrographs" in done.log.warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"RAINFALL": None}, "needs a rainfall"),
        ({"RAIN_24H": "2: 80"}, "not both"),
        ({"RAINFALL": None, "RAIN_24H": "2: 80"}, "STORM 1 to 8"),
        ({"RETURN_PERIODS": "10, 25"}, "no return period of 25"),
        ({"FLOW_METHOD": 2}, "line 2 .*RUNOFF_C"),
    ],
)
def test_what_cannot_give_a_flow_writes_nothing(files, tmp_path, changes, message):
    with pytest.raises(QgsProcessingException, match=message):
        run_tool("designflow", **files | changes, OUTPUT=tmp_path / "flows.gpkg", REPORT=tmp_path / "r.html")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["basins.csv", "rain.csv"]


@pytest.mark.parametrize("extension", ["gpkg", "shp", "csv"])
def test_no_column_of_our_own_layers_is_doubted(files, tmp_path, extension):
    layers = {"OUTPUT": tmp_path / f"whole.{extension}", "SUBBASINS": tmp_path / f"parts.{extension}"}
    given = {"DEM": write_raster(tmp_path / "dem.tif", valley()), "OUTLETS": outlets_at([(20, 10), OUTLET])}
    run_tool("watershed", **given, **layers, CURVE_NUMBER=75, RAINFALL=files["RAINFALL"], SUBBASIN_AREA=0.01)
    for layer in layers.values():
        done = run_tool("designflow", INPUT=layer, RAINFALL=files["RAINFALL"])
        assert done.log.warnings == [] and any("'cn'" in line for line in done.log.infos)
