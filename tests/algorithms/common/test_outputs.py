"""Outputs in the format that their name asks for: complete, or refused with nothing left behind."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransform,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis_support import NORTH, TEMPORARY, UTM, WEST, Log, outlets_at, read_raster, register
from workspace import RIVER, assert_cells, layers_in, saved, table_in, work_fixture  # noqa: F401

FORK = "1 1 4 X / 1 1 1 0 / 64 64 64 64"
DRIVERS = {"tif": "GTiff", "TIF": "GTiff", "": "GTiff", "img": "HFA", "asc": "AAIGrid", "sdat": "SAGA", "nc": "netCDF"}
DRIVERS |= {"gpkg": "GPKG", "vrt": "VRT", "bil": "EHdr", "rst": "RST", "map": "PCRaster"}
VECTORS = ["gpkg", "shp", "SHP", "geojson", "json", "geojsonl", "csv", "gml", "kml", "sqlite", "xlsx", "fgb", "tab", ""]


@pytest.mark.parametrize("extension", DRIVERS)
def test_raster_formats_keep_values_grid_and_crs(work, extension):
    directions = work.raster(FORK)
    for tool, more, cells in [
        ("flowaccumulation", {}, "1 2 3 X / 2 4 9 11 / 1 1 1 1"),
        ("flowlength", {}, "40 30 20 X / 30 20 10 0 / 40 30 20 10"),
        ("basins", {}, "1 1 1 X / 1 1 1 1 / 1 1 1 1"),
        ("streams", {"STREAM_AREA": 0.0004}, "0 0 0 X / 0 1 1 1 / 0 0 0 0"),
        ("flowaccumulation", {"WEIGHTS": "-1 0 1 1 / 1 1 1 1 / 1 1 1 1"}, "-1 -1 0 X / 2 4 6 8 / 1 1 1 1"),
    ]:
        outcome = work.run(tool, directions, OUTPUT=work / f"é {tool}.{extension}".rstrip("."), **more)
        assert_cells(outcome.raster(), cells)
        written = gdal.Open(outcome.results["OUTPUT"])
        assert written.GetDriver().ShortName == DRIVERS[extension]
        assert written.GetGeoTransform() == pytest.approx(gdal.Open(directions).GetGeoTransform())
        assert QgsRasterLayer(outcome.results["OUTPUT"]).crs().authid() == UTM
        assert not outcome.log.warnings


def test_every_other_raster_format_of_the_dialog_is_right_or_refused(work):
    directions = work.raster(FORK)
    for extension in sorted({*QgsRasterFileWriter.supportedFormatExtensions(), "png", "unknown"} - set(DRIVERS)):
        before = work.contents()
        try:
            outcome = work.run("flowlength", directions, OUTPUT=work / f"as-{extension}.{extension}")
        except QgsProcessingException as error:
            assert "GeoTIFF" in str(error) or ".tif" in str(error)
            assert work.contents() == before
        else:
            assert_cells(outcome.raster(), "40 30 20 X / 30 20 10 0 / 40 30 20 10")


@pytest.mark.parametrize("extension", ["asc", "img", "nc", "sdat"])
def test_areas_keep_every_digit(work, extension):
    areas = [
        work.run("flowaccumulation", FORK, QUANTITY=4, OUTPUT=work / f"a.{e}").raster() for e in ("tif", extension)
    ]
    np.testing.assert_array_equal(*areas)


def test_outputs_may_share_a_stem(work):
    for crs in (UTM, None):
        work.run("flowlength", work.raster(FORK, crs=crs), OUTPUT=work / "site.asc", PATHS=work / "site.shp")
        assert Path(work / "site.prj").exists() == bool(crs)


def test_what_a_format_would_lose_is_said(work):
    assert "would round" in work.refusal("flowaccumulation", QUANTITY=3, OUTPUT=work / "area.gpkg")
    assert work.run("flowlength", FORK, OUTPUT=work / "length.gtx").warned("does not keep its CRS")


def test_types_and_nodata(work):
    for tool, more, kind, nodata in [
        ("flowaccumulation", {}, "UInt32", 2**32 - 1),
        ("flowaccumulation", {"QUANTITY": 1}, "Float64", np.nan),
        ("flowlength", {}, "Float32", -1),
        ("proximitymeasures", {"MEASURES": [12]}, "Float32", np.nan),
        ("basins", {}, "Int32", -1),
        ("streams", {}, "Byte", 255),
    ]:
        dataset = gdal.Open(work.run(tool, **more).results["OUTPUT"])
        band = dataset.GetRasterBand(1)
        np.testing.assert_equal((gdal.GetDataTypeName(band.DataType), band.GetNoDataValue()), (kind, nodata))


def test_creation_options(work):
    packed = work.run("flowlength", CREATION_OPTIONS="COMPRESS=LZW|BLOCKXSIZE=32")
    assert gdal.Open(packed.results["OUTPUT"]).GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == "LZW"
    assert not packed.log.warnings
    assert work.run("flowlength", CREATION_OPTIONS="COMPRES=LZW").warned("COMPRES=LZW is unknown")
    assert "would change" in work.refusal("flowaccumulation", CREATION_OPTIONS="NBITS=2")


def test_overwriting_a_raster_takes_its_stale_companions(work):
    path = work.run("flowlength", OUTPUT=work / "out.asc").results["OUTPUT"]
    old = gdal.Open(path)
    old.BuildOverviews("NEAREST", [2])
    old.GetRasterBand(1).ComputeStatistics(False)
    del old
    work.run("flowaccumulation", work.raster(RIVER, crs=None), OUTPUT=path)
    dataset = gdal.Open(path)
    assert not dataset.GetProjection()
    assert not dataset.GetRasterBand(1).GetOverviewCount()
    assert dataset.GetRasterBand(1).GetStatistics(False, True)[:2] == [1, 5]


@pytest.mark.parametrize("extension", VECTORS)
def test_vector_formats(work, extension):
    outlets = outlets_at([(0, 0), (1, 3)], ["é01", "b"], "string")
    output = work / f"é paths.{extension}".rstrip(".")
    outcome = work.run("longestflowpath", FORK, OUTLETS=outlets, ID_FIELD="id", OUTPUT=output)
    rows = [(path["outlet_id"], float(path["length"])) for path in outcome.features()]
    assert rows == [("é01", 0), ("b", 40)][outcome.warned("leaves out rows without a geometry") :]
    assert extension in ("fgb", "tab", "kml") or len(rows) == 2
    many = work.run("longestflowpath", work.raster([[1, 0]] * 300), OUTPUT=output)
    assert len(many.features()) == 300
    assert not work.run("longestflowpath", MIN_AREA=1, OUTPUT=output).features()


def test_every_other_vector_format_of_the_dialog_is_written_or_refused(work):
    directions = work.raster(FORK)
    for extension in sorted(set(QgsVectorFileWriter.supportedFormatExtensions()) - set(VECTORS)):
        before = work.contents()
        try:
            outcome = work.run("longestflowpath", directions, OUTPUT=work / f"as_{extension}.{extension}")
        except QgsProcessingException as error:
            assert "use a GeoPackage" in str(error)
            assert work.contents() == before
        else:
            assert Path(outcome.results["OUTPUT"]).stat().st_size


@pytest.mark.parametrize("name", ["l'eau.gpkg", "all.sqlite"])
def test_layers_join_a_database(work, name):
    path = work / name
    given = {"OUTLETS": outlets_at([(0, 2), (0, 4)]), "OUTPUT": table_in(path, "paths")}
    first = work.run("longestflowpath", SNAPPED=table_in(path, "my outlets"), **given)
    assert first.column("length") == [20, 10]
    assert sorted(layers_in(path).values()) == [2, 2]
    second = work.run("longestflowpath", OUTPUT=table_in(path, "paths"), HEADS=f"{path}|layername=heads")
    assert (second.column("length"), second.column("length", "HEADS")) == ([40], [40])
    assert sorted(layers_in(path).values()) == [1, 1, 2]
    assert QgsVectorLayer(second.results["OUTPUT"]).crs().authid() == UTM


@pytest.mark.parametrize("options", ["", "APPEND_SUBDATASET=YES", "append_subdataset=true|RASTER_TABLE=new"])
@pytest.mark.parametrize("name", ["site.gpkg", "outlets.GPKG"])
def test_a_raster_does_not_take_the_place_of_other_layers(work, name, options):
    directions, path = work.raster(RIVER), saved(outlets_at([(0, 4)]), work / "outlets.gpkg")
    Path(path).rename(work / name)
    before = work.contents()
    message = work.refusal("flowlength", directions, OUTPUT=work / name, CREATION_OPTIONS=options)
    assert "holds other layers (outlets)" in message
    assert work.contents() == before


def test_a_raster_replaces_only_its_namesake(work):
    for _ in range(2):
        assert_cells(work.run("flowlength", OUTPUT=work / "length.gpkg").raster(), "40 30 20 10 0")
    Path(work / "length.gpkg").rename(work / "site.gpkg")
    assert "holds other layers (length)" in work.refusal("flowlength", OUTPUT=work / "site.gpkg")
    appending = {"OUTPUT": work / "pages.tif", "CREATION_OPTIONS": "APPEND_SUBDATASET=YES"}
    assert_cells(work.run("flowlength", **appending).raster(), "40 30 20 10 0")
    assert "cannot add a raster" in work.refusal("flowlength", **appending)


def test_features_sent_to_a_geopackage_join_its_other_layers(work):
    path = Path(saved(outlets_at([(0, 4)]), work / "outlets.gpkg")).rename(work / "site.gpkg")
    assert work.run("longestflowpath", OUTLETS=path, OUTPUT=path).column("length") == [40]
    assert layers_in(str(path)) == {"outlets": 1, "site": 1}
    path = Path(work.run("flowlength", OUTPUT=work / "length.gpkg").results["OUTPUT"])
    assert "raster of that name" in work.refusal("longestflowpath", OUTPUT=path)
    path = path.rename(work / "both.gpkg")
    assert work.run("longestflowpath", OUTPUT=path).column("length") == [40]
    assert_cells(read_raster(path), "40 30 20 10 0")


@pytest.mark.parametrize("extension", ["geojson", "json", "kml", "gml", "tab", "sqlite", "fgb"])
def test_a_custom_crs_stays_in_place_or_is_said_to_be_lost(work, extension):
    directions = work.raster(RIVER, crs="+proj=tmerc +lon_0=-80.3 +k=0.9999 +x_0=500000 +ellps=GRS80")
    outcome = work.run("longestflowpath", directions, OUTPUT=work / f"paths.{extension}")
    assert outcome.warned("does not keep its CRS") == (extension in ("gml", "sqlite") and not outcome.crs().isValid())
    if not outcome.log.warnings:
        (line,) = outcome.column("geometry")
        line.transform(QgsCoordinateTransform(outcome.crs(), QgsRasterLayer(directions).crs(), QgsProject.instance()))
        assert (line.vertexAt(0).x(), line.vertexAt(0).y()) == pytest.approx((WEST + 5, NORTH - 5), abs=0.05)


def test_geojson_is_not_left_to_call_map_units_degrees(work):
    outcome = work.run("longestflowpath", work.raster(RIVER, crs=None), OUTPUT=work / "paths.geojson")
    assert outcome.warned("does not keep its CRS")


def test_text_in_a_csv_is_no_formula(work):
    outlets = outlets_at([(0, col) for col in range(5)], ["=1+1", "@A1", "-2+3", "-2", "a=b"], "string")
    outcome = work.run("longestflowpath", OUTLETS=outlets, ID_FIELD="id", OUTPUT=work / "paths.csv")
    assert outcome.column("outlet_id") == ["'=1+1", "'@A1", "'-2+3", "-2", "a=b"]


def test_text_in_an_open_document_spreadsheet_is_no_formula(work):
    outlets = outlets_at([(0, 3), (0, 4)], ["of:=1+1", "=1+1"], "string")
    outcome = work.run("longestflowpath", OUTLETS=outlets, ID_FIELD="id", OUTPUT=work / "paths.ods")
    assert outcome.column("outlet_id") == ["'of:=1+1", "=1+1"]


@pytest.mark.parametrize(("name", "reason"), [("a.mif", "that format"), ("a.dbf", "that format"), ("a.gdb", "exists")])
def test_a_format_that_will_not_do_is_refused_before_the_work(work, name, reason):
    Path(work / "a.gdb").mkdir()
    log = Log()
    message = work.refusal("longestflowpath", OUTPUT=work / name, log=log)
    assert reason in message
    assert "disk" not in message
    assert not log.percents


@pytest.mark.parametrize("first", [".dbf", ".shp", ".tab", ".dat"])
@pytest.mark.parametrize("name", ["a.dbf", "a.shz", "a.mif", "a.mid"])
def test_one_part_of_a_format_is_not_taken_for_the_whole(work, name, first, monkeypatch):
    """In whatever order the file system lists them."""
    listed = Path.iterdir
    monkeypatch.setattr(Path, "iterdir", lambda folder: sorted(listed(folder), key=lambda file: file.suffix != first))
    try:
        outcome = work.run("longestflowpath", OUTPUT=work / name)
    except QgsProcessingException as error:
        assert "that format" in str(error)
    else:  # a QGIS that knows the format
        assert [line.length() for line in outcome.column("geometry")] == [40]


@pytest.mark.parametrize("name", ["paths", "paths.shp", "all.gpkg|layername=paths", None])
def test_qgis_is_told_to_load_what_was_written(work, name):
    context, tool = QgsProcessingContext(), register().createAlgorithmById("thalweg:longestflowpath")
    output = QgsProcessingOutputLayerDefinition(work / name if name else TEMPORARY, QgsProject.instance())
    results, _ = tool.run({"INPUT": work.raster(RIVER), "ENCODING": 1, "OUTPUT": output}, context, Log())
    assert list(context.layersToLoadOnCompletion()) == [results["OUTPUT"]]


@pytest.mark.parametrize("name", ["paths.gpkg", "paths.shp", "all.gpkg|layername=paths"])
def test_overwriting_a_loaded_layer(work, name):
    first = work.run("longestflowpath", OUTPUT=work / name)
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(first.results["OUTPUT"], "loaded"))
    try:
        assert [path["length"] for path in layer.getFeatures()] == [40]
        assert work.run("longestflowpath", "1 0 / 1 0", OUTPUT=work / name).column("length") == [10, 10]
    finally:
        QgsProject.instance().removeMapLayer(layer)
    assert QgsVectorLayer(first.results["OUTPUT"]).featureCount() == 2


def test_overwriting_a_loaded_raster(work):
    path = work.run("flowlength", OUTPUT=work / "out.tif").results["OUTPUT"]
    layer = QgsRasterLayer(path)
    assert layer.dataProvider().bandStatistics(1).maximumValue == 40
    work.run("flowaccumulation", OUTPUT=path)
    del layer
    assert QgsRasterLayer(path).dataProvider().bandStatistics(1).maximumValue == 5
