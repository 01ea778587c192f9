"""The Ground parameters, through Processing."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayer,
)
from qgis_support import TEMPORARY, memory_layer, outlets_at, register, run_tool, write_raster
from support import reference
from terrains import dammed_valley, way_down, wkt

from thalweg import core
from thalweg.algorithms.common.outputs import styles
from thalweg.core.terrain.breaching import cuts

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


def test_a_layer_may_mix_points_and_lines_and_the_cuts_show_the_points(dem, tmp_path):
    path, drawn = (
        tmp_path / "inventory.geojson",
        [wkt("POINT", [(30, 20)], CELL), wkt("LINESTRING", [(27, 5), (33, 5)], CELL)],
    )
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": json.loads(QgsGeometry.fromWkt(text).asJson())}
        for name, text in zip(("P-1", "L-2"), drawn)
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32617"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}), encoding="utf-8")
    outcome = run_tool("flowdirection", INPUT=dem, CULVERTS=path, CUTS=TEMPORARY)
    assert (outcome.column("kind", "CUTS"), outcome.column("culvert_id", "CUTS")) == (["culvert"], ["P-1"])
    assert (30, 20) in way_down(codes_of(outcome), (5, 20)) and (30, 5) in way_down(codes_of(outcome), (27, 5))


def test_cuts_through_embankments_are_drawn_bolder_than_the_others():
    layer = QgsVectorLayer("LineString?field=kind:string&field=rank:int", "cuts", "memory")
    styles.cuts(layer, "")
    widths = {category.value(): category.symbol().width() for category in layer.renderer().categories()}
    assert widths.keys() == {cuts.EMBANKMENT, cuts.CULVERT, cuts.OTHER}
    assert min(widths[cuts.EMBANKMENT], widths[cuts.CULVERT]) > 2 * widths[cuts.OTHER]


def test_dialogs_open_with_flow_along_the_ground_and_scripts_do_not():
    flats = register().algorithmById("thalweg:flowdirection").parameterDefinition("FLATS")
    assert (flats.defaultValue(), flats.defaultValueForGui()) == (0, 1)


# Real ground

DRAWN_DOWNSTREAM = {261005: 1, 261225: 1, 261394: 1, 430357: 1, 430714: -1, 431028: 1, 431320: 1}
HIGHWAY = 261005


def johnson_pipes():
    """The seven culverts by id, from inlet to outlet, in the DEM's CRS."""
    layer, crs = QgsVectorLayer(str(reference("johnson/pipes.gpkg"))), QgsCoordinateReferenceSystem("EPSG:6589")
    onto = QgsCoordinateTransform(layer.crs(), crs, QgsProject.instance())
    return {
        pipe["id"]: QgsGeometry.fromPolylineXY(list(map(onto.transform, pipe.geometry().asPolyline()))[::way])
        for pipe in layer.getFeatures()
        if (way := DRAWN_DOWNSTREAM.get(pipe["id"]))
    }


def passing(outcome):
    """Flow from the best-fed cell within 3 m of the inlet comes within 5 m of the outlet, with no long detour."""
    codes, cells = codes_of(outcome), core.flow_accumulation(outcome.results["OUTPUT"])
    grid, passed = cells.grid, set()
    for name, pipe in johnson_pipes().items():
        ends = pipe.asPolyline()
        inlet, outlet = (np.array(grid.from_map(end.x(), end.y())) - 0.5 for end in (ends[0], ends[-1]))
        around = np.argwhere(np.ones((13, 13))) - 6 + inlet.astype(int)
        around = around[np.hypot(*(around - inlet).T) * grid.cell_width <= 3]
        way = np.array(way_down(codes, around[cells.array[tuple(around.T)].argmax()]))
        travelled = np.r_[0, np.hypot(*np.diff(way, axis=0).T).cumsum()] * grid.cell_width
        near = np.hypot(*(way - outlet).T) * grid.cell_width <= 5
        passed |= {name} if (travelled[near] <= 1.5 * pipe.length() + 10).any() else set()
    return passed


@pytest.mark.parametrize("depressions", [0, 1])
def test_the_seven_culverts_of_johnson_pass(depressions):
    dem, pipes = reference("johnson/dem.tif"), reference("johnson/pipes.gpkg")
    assert passing(run_tool("flowdirection", INPUT=dem, CULVERTS=pipes, DEPRESSIONS=depressions)) == {*DRAWN_DOWNSTREAM}


def test_the_midpoints_of_johnsons_culverts_find_the_embankments_that_the_dem_shows():
    pipes = johnson_pipes()
    middles = [pipe.interpolate(pipe.length() / 2).asWkt() for pipe in pipes.values()]
    layer = memory_layer("Point", middles, ids=list(pipes), crs="EPSG:6589")
    outcome = run_tool("flowdirection", INPUT=reference("johnson/dem.tif"), CULVERTS=layer, CUTS=TEMPORARY)
    assert passing(outcome) >= {HIGHWAY, 261225, 431028}
    assert outcome.warned("2 features (430714, 431320)")  # they run under lawns
    for cut in outcome.features("CUTS"):
        assert cut["geometry"].hausdorffDistance(pipes[int(cut["culvert_id"])]) < 17


def test_the_highway_is_among_the_first_cuts_and_clipping_far_from_a_basin_does_not_change_it(tmp_path):
    dem = reference("johnson/dem.tif")
    outcome = run_tool("flowdirection", INPUT=dem, DEPRESSIONS=1, CUTS=TEMPORARY)
    pipe = johnson_pipes()[HIGHWAY]
    highway = min(outcome.features("CUTS"), key=lambda cut: cut["geometry"].hausdorffDistance(pipe))
    assert highway["rank"] <= 3 and highway["kind"] == "embankment"

    def basin(raster):
        outlets = core.Outlets([484355], [237368], snap_distance_m=5)
        found = core.basin_characteristics(raster, outlets, ground=core.Ground(core.Depressions.BREACH)).polygons
        return found["area_km2"][0]

    assert (whole := basin(dem)) == pytest.approx(0.167, abs=0.003)
    for window in ([0, 4, 1500, 1853], [3, 1, 1101, 1402]):
        gdal.Translate(str(clipped := tmp_path / f"{window[0]}.tif"), str(dem), srcWin=window).FlushCache()
        assert basin(clipped) == whole


def test_streams_that_hold_the_flow_give_robit_its_basin():
    given = {"OUTLETS": reference("robit/outlet.gpkg"), "MAPPED_STREAMS": reference("robit/streams.gpkg")}
    outcome = run_tool("basincharacteristics", DEM=reference("robit/dem.tif"), **given, STREAM_WAY=1, SNAP_DISTANCE=45)
    assert outcome.column("area_km2") == [pytest.approx(15.57, rel=0.01)]
