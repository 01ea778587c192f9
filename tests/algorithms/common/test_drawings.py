"""Drawings, KML folders, files of several layers, and workbooks that are added as layers."""

from pathlib import Path

import pytest
from osgeo import gdal
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer
from qgis_support import NORTH, TEMPORARY, WEST, memory_layer, outlets_at, run_tool
from valleys import OUTLET, valley
from workbooks import Sheet, percent, write_workbook
from workspace import saved, work_fixture  # noqa: F401

from thalweg.core.read.closing import close


def at(row, col):
    return WEST + 10 * col, NORTH - 10 * row


def box(top, left, bottom, right):
    return [at(top, left), at(top, right), at(bottom, right), at(bottom, left)]


def wkt(points):
    return ", ".join(f"{x} {y}" for x, y in points)


def point(place, layer="0", kind="Point"):
    return [0, kind.upper(), 100, "AcDbEntity", 8, layer, 100, f"AcDb{kind}", 10, place[0], 20, place[1], 1, "a"]


def polyline(points, layer="0", closed=False):
    vertices = [item for x, y in points for item in (10, x, 20, y)]
    head = [0, "LWPOLYLINE", 100, "AcDbEntity", 8, layer, 100, "AcDbPolyline"]
    return [*head, 90, len(points), 70, int(closed), *vertices]


def drawing(work, *entities):
    items = [0, "SECTION", 2, "ENTITIES", *(item for entity in entities for item in entity), 0, "ENDSEC", 0, "EOF"]
    Path(work / "site.dxf").write_text("".join(f"{item}\n" for item in items), "ascii")
    return work / "site.dxf"


def basin(work, **more):
    given = {"DEM": work.raster(valley()), "OUTLETS": outlets_at([OUTLET]), "RAIN_2YR": 80, "SNAP_DISTANCE": 0}
    return run_tool("watershed", **given | more)


def cells(outcome):
    return round(outcome.column("area_km2")[0] * 1e4)


PIPE = [at(10.5, 10.5), at(39.5, 10.5)]  # which takes the upper valley past the outlet


def test_a_point_beside_a_pipe_is_named_and_a_label_is_no_cause_for_a_warning(work):
    expected = cells(basin(work, CULVERTS=memory_layer("LineString", [f"LINESTRING ({wkt(PIPE)})"])))
    site = drawing(work, point(at(5, 5)), polyline(PIPE), point(at(6, 6), kind="Text"))
    outcome = basin(work, CULVERTS=site)
    assert cells(outcome) == expected < 612
    assert outcome.warned("features of other kinds (1 Point; feature 0)") and not outcome.warned("labels")


def test_a_drawings_points_beside_its_sinks_are_named(work):
    site = drawing(work, point(at(5.5, 5.5)), polyline(box(5, 9, 7, 12), closed=True))
    assert basin(work, SINKS=site).warned("used as well as its other features (feature 0)")


def test_lines_from_several_layers_of_a_drawing_are_named(work):
    site = drawing(work, polyline(PIPE, "PIPES"), polyline([at(3.5, 4.5), at(3.5, 6.5)], "KERBS"))
    assert basin(work, CULVERTS=site).warned("'PIPES', 'KERBS'")


def test_a_closed_polyline_is_a_sink_and_its_label_is_not(work):
    lake = box(5, 9, 7, 12)
    expected = cells(basin(work, SINKS=memory_layer("Polygon", [f"POLYGON (({wkt([*lake, lake[0]])}))"])))
    site = drawing(work, polyline(lake, closed=True), point(at(30.5, 10.5), kind="Text"), polyline(PIPE))
    outcome = basin(work, SINKS=site)
    assert cells(outcome) == expected < 612
    assert outcome.warned("A line counts as a polygon if it is closed")


def test_land_use_as_closed_polylines(work):
    north, south = polyline(box(0, 0, 19, 21), "41", True), polyline(box(19, 0, 40, 21), "11", True)
    site = drawing(work, north, point(at(5, 5), "NOTES", "Text"), south)
    outcome = basin(work, LAND_COVER_AREAS=site, LAND_COVER_FIELD="Layer", SOIL_GROUP="B")
    assert outcome.column("cn") == pytest.approx([(289 * 55 + 323 * 98) / 612], abs=0.05)
    assert not outcome.warned("several layers")


def test_a_collection_gives_its_polygons(work):
    north, south = (f"POLYGON (({wkt([*ring, ring[0]])}))" for ring in (box(0, 0, 19, 21), box(19, 0, 40, 21)))
    shapes = [f"GEOMETRYCOLLECTION ({north})", f"GEOMETRYCOLLECTION ({south}, LINESTRING ({wkt(PIPE)}))"]
    soils = saved(memory_layer("GeometryCollection", shapes, ["B", "C"], "string"), work / "soils.gpkg")
    outcome = basin(work, LAND_COVER=work.raster(valley() * 0 + 81), SOIL_AREAS=soils, SOIL_FIELD="id")
    assert outcome.column("cn") == pytest.approx([67.9], abs=0.05)


def placemark(name, longitude):
    return f"<Placemark><name>{name}</name><Point><coordinates>{longitude},36.144668</coordinates></Point></Placemark>"


def folder(name, *contents):
    return f"<Folder><name>{name}</name>{''.join(contents)}</Folder>"


UPPER, LOWER = placemark("upper", -80.999717), placemark("lower", -80.999494)
ROAD = "<Placemark><LineString><coordinates>-81,36 -81,37</coordinates></LineString></Placemark>"


@pytest.mark.parametrize(
    ("contents", "names"),
    [
        (folder("Site", folder("Culverts", LOWER)), ["lower"]),
        (folder("Culverts", UPPER) + folder("Fords", LOWER), ["upper", "lower"]),
        (folder("Roads", ROAD) + folder("A", UPPER, folder("A", LOWER)) + folder("Empty"), ["upper", "lower"]),
    ],
)
def test_all_the_folders_of_a_kml_are_read(work, contents, names):
    kml = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{contents}</Document></kml>'
    Path(work / "a.kml").write_text(kml, "utf-8")
    outcome = work.run("longestflowpath", OUTLETS=work / "a.kml", ID_FIELD="Name")
    assert (outcome.column("outlet_id"), outcome.warned("Not used")) == (names, False)
    if "Fords" in contents:
        assert work.run("longestflowpath", OUTLETS=work / "a.kml|layername=Fords").column("length") == [40]


def test_a_kml_without_points_is_refused_for_that(work):
    Path(work / "a.kml").write_text(f"<kml><Document>{folder('Site', folder('Roads', ROAD))}</Document></kml>", "utf-8")
    assert "must hold only points" in work.refusal("longestflowpath", OUTLETS=work / "a.kml")


def package(work, **layers):
    for number, (name, layer) in enumerate(layers.items()):
        source = layer if isinstance(layer, str) else saved(layer, work / f"{name}.gpkg")
        close(gdal.VectorTranslate(work / "all.gpkg", source, layerName=name, accessMode="update" if number else None))
    return work / "all.gpkg"


def test_of_a_geopackage_the_first_layer_that_fits_is_read_and_its_rivals_are_named(work):
    roads = memory_layer("LineString", [f"LINESTRING ({wkt(PIPE)})"])
    Path(work / "segments.csv").write_text("kind,length,slope\nshallow,2000,0.06", "ascii")
    path = package(work, roads=roads, new=outlets_at([(0, 4)]), old=outlets_at([(0, 2)]), flow=work / "segments.csv")
    outcome = work.run("longestflowpath", OUTLETS=path)
    assert outcome.column("length") == [40]
    assert outcome.warned("Not used from 'all.gpkg': the layer 'old'") and not outcome.warned("roads")
    assert run_tool("traveltime", INPUT=path, UNITS=1).column("minutes") == pytest.approx([8.43], abs=0.005)


def test_a_table_of_coordinates_beside_a_layer_of_points_is_named(work):
    Path(work / "typed.csv").write_text("x,y\n500045,3999995", "ascii")
    outcome = work.run("longestflowpath", OUTLETS=package(work, typed=work / "typed.csv", old=outlets_at([(0, 2)])))
    assert outcome.column("length") == [20] and outcome.warned("the layer 'typed'")


def test_two_sets_of_coordinates_that_disagree(work):
    for x, warns in ((500045, False), (500005, True)):
        Path(work / "a.csv").write_text(f"x,y,lon,lat\n{x},3999995,-80.999494,36.144668", "ascii")
        assert work.run("longestflowpath", OUTLETS=work / "a.csv").warned("They disagree") == warns


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_workbook_that_is_added_as_a_layer_is_read_as_by_its_path(work, suffix):
    rows = [[], ["Site 7"], [], ["kind", "length", "Slope (%)"], *(["shallow", k, percent(0.06)] for k in (2000, 4000))]
    path = write_workbook(work / f"a.{suffix}", Sheet("Old", rows[:-1]), Sheet("New", rows))
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(f"{path}|layername=New"))
    try:
        layer.selectByIds([max(layer.allFeatureIds())])
        for given, minutes in ((layer, 25.3), (QgsProcessingFeatureSourceDefinition(layer.id(), True), 16.87)):
            outcome = run_tool("traveltime", INPUT=given, UNITS=1, TOTALS=TEMPORARY)
            assert outcome.column("minutes", "TOTALS") == pytest.approx([minutes], abs=0.01)
            assert not outcome.log.warnings
    finally:
        QgsProject.instance().removeMapLayer(layer)
