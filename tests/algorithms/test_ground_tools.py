"""The Ground parameters, through Processing."""

import numpy as np
import pytest
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayer,
)
from qgis_support import TEMPORARY, memory_layer, outlets_at, run_tool, write_raster
from support import reference
from terrains import dammed_valley, way_down, wkt

from thalweg import core

pytestmark = pytest.mark.usefixtures("qgis_processing")

CELL = (5, 5)
LINE = wkt("LINESTRING", [(33, 20), (27, 20)], CELL)


@pytest.fixture
def dem(tmp_path):
    return write_raster(tmp_path / "dem.tif", dammed_valley(), size=CELL)


def codes_of(outcome):
    return np.nan_to_num(outcome.raster(), nan=255).astype(np.uint8)


def test_the_cuts_of_one_run_are_the_culverts_of_the_next(dem, tmp_path):
    first = run_tool("flowdirection", INPUT=dem, DEPRESSIONS=2, CUTS=tmp_path / "cuts.gpkg", CHANGE=TEMPORARY)
    (cut,) = first.features("CUTS")
    assert (cut["depth"], cut["length"]) == (pytest.approx(-first.raster("CHANGE").min()), 30)
    second = run_tool("flowdirection", INPUT=dem, CULVERTS=tmp_path / "cuts.gpkg")
    assert (30, 20) in way_down(codes_of(second), (5, 20))
    assert (30, 20) not in way_down(codes_of(run_tool("flowdirection", INPUT=dem)), (5, 20))


def test_cuts_are_in_metres_on_a_dem_whose_heights_are_in_feet(tmp_path):
    dem = write_raster(tmp_path / "feet.tif", dammed_valley() / 0.3048, size=CELL)
    outcome = run_tool("flowdirection", INPUT=dem, DEPRESSIONS=1, Z_UNIT=2, CUTS=TEMPORARY)
    assert outcome.column("depth", "CUTS") == [pytest.approx(1.438, abs=1e-4)]


def test_a_reach_that_is_null_is_the_default(dem):
    outcome = run_tool("flowdirection", INPUT=dem, DEPRESSIONS=1, BREACH_REACH=NULL)
    assert (30, 20) in way_down(codes_of(outcome), (5, 20))


def test_culverts_in_another_crs_and_one_without_a_geometry(dem):
    source, target = map(QgsCoordinateReferenceSystem, ("EPSG:32617", "EPSG:4326"))
    line = next(memory_layer("LineString", [LINE]).getFeatures()).geometry()
    line.transform(QgsCoordinateTransform(source, target, QgsProject.instance()))
    culverts = memory_layer("LineString", [None, line.asWkt()], ids=[41, 42], crs="EPSG:4326")
    outlet = outlets_at([(30, 20)], size=CELL)
    outcome = run_tool("basincharacteristics", DEM=dem, OUTLETS=outlet, CULVERTS=culverts, PATHS=TEMPORARY)
    assert outcome.column("area_km2")[0] > 0.025
    assert outcome.warned("Feature 41 of")


@pytest.mark.parametrize(
    ("name", "layer"), [("WALLS", ("Point", "POINT (500050 3999950)")), ("SINKS", ("LineString", LINE))]
)
def test_a_layer_of_the_wrong_kind_is_an_error(name, layer, dem):
    with pytest.raises(QgsProcessingException, match="must hold only"):
        run_tool("flowdirection", INPUT=dem, **{name: memory_layer(layer[0], [layer[1]])})


@pytest.mark.parametrize("depressions", [0, 1])
def test_the_seven_culverts_of_johnson_pass(depressions):
    """Flow from the best-fed cell within 3 m of the inlet comes within 5 m of the outlet, with no long detour."""
    dem, pipes = reference("johnson/dem.tif"), reference("johnson/pipes.gpkg")
    outcome = run_tool("flowdirection", INPUT=dem, CULVERTS=pipes, DEPRESSIONS=depressions)
    codes, cells = codes_of(outcome), core.flow_accumulation(outcome.results["OUTPUT"]).array
    grid, layer = core.FileRaster(dem).grid, QgsVectorLayer(str(pipes))
    onto = QgsCoordinateTransform(layer.crs(), QgsCoordinateReferenceSystem.fromWkt(grid.crs), QgsProject.instance())
    drawn_downstream = {261005: 1, 261225: 1, 261394: 1, 430357: 1, 430714: -1, 431028: 1, 431320: 1}
    passed = {}
    for pipe in filter(lambda pipe: pipe["id"] in drawn_downstream, layer.getFeatures()):
        ends = [onto.transform(point) for point in pipe.geometry().asPolyline()[:: drawn_downstream[pipe["id"]]]]
        inlet, outlet = (np.array(grid.from_map(end.x(), end.y())) - 0.5 for end in (ends[0], ends[-1]))
        around = np.argwhere(np.ones((13, 13))) - 6 + inlet.astype(int)
        around = around[np.hypot(*(around - inlet).T) * grid.cell_width <= 3]
        way = np.array(way_down(codes, around[cells[tuple(around.T)].argmax()]))
        travelled = np.r_[0, np.hypot(*np.diff(way, axis=0).T).cumsum()] * grid.cell_width
        near = np.hypot(*(way - outlet).T) * grid.cell_width <= 5
        passed[pipe["id"]] = bool((travelled[near] <= 1.5 * pipe.geometry().length() + 10).any())
    assert passed == dict.fromkeys(drawn_downstream, True)
