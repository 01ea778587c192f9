"""Watershed from a point, as Processing runs it."""

import pytest
from basins import hills
from qgis.core import QgsFeatureRequest, QgsProcessingException, QgsVectorLayer
from qgis_support import NORTH, TEMPORARY, UTM, WEST, memory_layer, outlets_at, register, run_tool, write_raster
from support import reference

pytestmark = pytest.mark.usefixtures("qgis_processing")

POINT = f"{WEST + 465},{NORTH - 865} [{UTM}]"  # a cell east of the stream
EVERYTHING = dict.fromkeys(["PATHS", "SEGMENTS", "STREAMS", "SNAPPED", "REPORT"], TEMPORARY)


@pytest.fixture
def dem(tmp_path):
    return write_raster(tmp_path / "dem.tif", hills())


def square(west, east):
    return f"POLYGON (({west} {NORTH}, {east} {NORTH}, {east} {NORTH - 900}, {west} {NORTH - 900}, {west} {NORTH}))"


def test_a_dem_and_a_point_are_enough(dem):
    outcome = run_tool("watershed", DEM=dem, POINT=POINT, **EVERYTHING)
    (basin,) = outcome.features()
    assert basin["area"] == pytest.approx(basin["geometry"].area() / 1e4) and basin["area"] > 40
    assert (basin["tc"], basin["tc_method"]) == (basin["tc_kerby"], "Kerby-Kirpich")
    assert basin["notes"].startswith("Outside the range of Kerby-Kirpich: its area is under 0.647 km²")
    assert outcome.column("status", "SNAPPED") == ["snapped"]
    assert sum(outcome.column("length", "SEGMENTS")) == pytest.approx(outcome.column("length", "PATHS")[0])
    assert min(outcome.column("area_km2", "STREAMS")) >= 0.1
    assert len(outcome.log.warnings) == 1
    assert outcome.log.percents == sorted(outcome.log.percents)


def test_the_dialog_opens_with_six_inputs():
    definitions = register().algorithmById("thalweg:watershed").parameterDefinitions()
    shown = [one.name() for one in definitions if not one.isDestination() and not one.flags() & one.Flag.FlagAdvanced]
    assert shown == ["DEM", "POINT", "OUTLETS", "UNITS", "RAIN_2YR", "CURVE_NUMBER"]


def test_a_point_in_another_crs_finds_the_logan_gauge():
    outcome = run_tool("watershed", DEM=reference("logan_100m/dem_filled.tif"), POINT="-111.78398,41.74355 [EPSG:4326]")
    assert outcome.column("area_km2") == pytest.approx([214 * 2.589988], rel=0.02)


def test_a_click_at_the_inlet_of_johnsons_highway_culvert_gives_the_streams_basin():
    pipes = QgsVectorLayer(str(reference("johnson/pipes.gpkg")))
    (pipe,) = pipes.getFeatures(QgsFeatureRequest().setFilterExpression('"id" = 261005'))
    for end in (pipe.geometry().vertexAt(0), list(pipe.geometry().vertices())[-1]):  # and at its outlet
        point = f"{end.x()},{end.y()} [{pipes.crs().authid()}]"
        outcome = run_tool("watershed", DEM=reference("johnson/dem.tif"), POINT=point, CULVERTS=pipes, **EVERYTHING)
        (basin,) = outcome.features()
        assert basin["area"] == pytest.approx(30, rel=0.1)
        assert min(outcome.column("slope", "SEGMENTS")) > 0.01


def test_a_curve_number_from_a_raster_and_polygons(dem, tmp_path):
    land = write_raster(tmp_path / "land.tif", [[81]], "Byte", 0, size=(900, 900))
    soils = memory_layer("Polygon", [square(WEST, WEST + 450), square(WEST + 450, WEST + 900)], ["B", "C/D"], "string")
    outcome = run_tool("watershed", DEM=dem, POINT=POINT, LAND_COVER=land, SOIL_AREAS=soils, SOIL_FIELD="id")
    (basin,) = outcome.features()
    on_b = basin["geometry"].intersection(soils.getFeature(1).geometry()).area() / basin["geometry"].area()
    assert basin["cn"] == pytest.approx(61 * on_b + 80 * (1 - on_b))
    assert run_tool("watershed", DEM=dem, POINT=POINT, LAND_COVER=land, SOIL_GROUP=2).column("cn") == [61]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"POINT": None}, "one of the two"),
        ({"OUTLETS": "layer"}, "one of the two"),
        ({"SOIL_GROUP": "B"}, "needs the land cover too"),
        ({"AREA_FIELD": "id"}, "needs a layer of outlets"),
        ({"POINT": "0,0 [EPSG:4326]"}, "no usable outlet"),
        ({"SHEET_LENGTH": 400, "UNITS": 1}, "SHEET_LENGTH"),
    ],
)
def test_what_cannot_work_is_refused(dem, given, words):
    given = {name: outlets_at([(86, 45)]) if value == "layer" else value for name, value in given.items()}
    with pytest.raises(QgsProcessingException, match=words):
        run_tool("watershed", **{"DEM": dem, "POINT": POINT, **given})
