"""What dialogs offer, and what becomes of results that are opened later or written again."""

from pathlib import Path

import numpy as np
import pytest
from loaded_layers import loaded
from osgeo import gdal
from qgis.core import (
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis_support import TEMPORARY, outlets_at, register
from valleys import OUTLET, valley
from workspace import RIVER, saved, work_fixture  # noqa: F401

from thalweg.core.write.rasters import overviews

pytestmark = pytest.mark.usefixtures("qgis_new_project")


def tool(name):
    return register().createAlgorithmById(f"thalweg:{name}")


def numbers(layer):
    if isinstance(layer, QgsVectorLayer):
        return [path["length"] for path in layer.getFeatures()]
    return [layer.dataProvider().block(1, layer.extent(), layer.width(), layer.height()).value(0, 0)]


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("flowlength", "a.tif"),
        ("longestflowpath", "a.gpkg"),
        ("longestflowpath", "a.shp"),
        ("longestflowpath", "a.gpkg|layername=b"),
    ],
)
def test_running_again_onto_a_loaded_output(work, name, output):
    given = {"INPUT": work.raster(RIVER), "ENCODING": 1, "OUTPUT": work / output}
    (first,) = loaded(f"thalweg:{name}", dict(given)).values()
    assert numbers(first) == [40]
    loaded(f"thalweg:{name}", given | {"LENGTH_UNIT": 1})
    for layer in QgsProject.instance().mapLayers().values():
        assert numbers(layer) == pytest.approx([0.04])
        assert "(m)" not in layer.name()
        assert name == "flowlength" or "' km'" in layer.labeling().settings().fieldName


def test_a_result_that_joins_the_geopackage_of_its_loaded_outlets(work):
    path = saved(outlets_at([(0, 4)]), work / "outlets.gpkg")
    outlets = QgsProject.instance().addMapLayer(QgsVectorLayer(path, "outlets"))
    given = {"INPUT": work.raster(RIVER), "ENCODING": 1, "OUTLETS": outlets, "OUTPUT": f"{path}|layername=paths"}
    layers = loaded("thalweg:longestflowpath", given)
    assert numbers(layers["Longest flow paths (m)"]) == [40]
    assert [point["id"] for point in outlets.getFeatures()] == [1]
    assert outlets.labeling() is None


@pytest.mark.parametrize("output", ["a.gpkg", "a.shp", "a.geojson", "all.gpkg|layername=paths"])
def test_features_keep_their_style(work, output):
    for unit, symbol in ((0, "' m'"), (2, "' ft'")):
        layer = QgsVectorLayer(work.run("longestflowpath", OUTPUT=work / output, LENGTH_UNIT=unit).results["OUTPUT"])
        assert symbol in layer.labeling().settings().fieldName
        del layer


def test_a_raster_keeps_its_style_unless_the_user_has_saved_one(work):
    layer = QgsRasterLayer(work.run("basins", OUTPUT=work / "a.tif").results["OUTPUT"])
    assert layer.renderer().type() == "paletted"
    assert (
        QgsRasterLayer(work.run("flowlength", OUTPUT=work / "a.tif").results["OUTPUT"]).renderer().type()
        == "singlebandpseudocolor"
    )
    layer.saveNamedStyle(work / "a.qml")
    assert (
        QgsRasterLayer(work.run("flowlength", OUTPUT=work / "a.tif").results["OUTPUT"]).renderer().type() == "paletted"
    )


def test_layers_that_share_a_name_get_no_style_of_the_wrong_kind(work):
    work.run("flowlength", OUTPUT=work / "site.tif")
    work.run("longestflowpath", OUTPUT=work / "site.shp")
    assert not Path(work / "site.qml").exists()


@pytest.mark.parametrize("size", [(10, 10), (10, -10)], ids=["north up", "south up"])
def test_a_large_raster_gets_overviews(work, monkeypatch, size):
    monkeypatch.setattr(overviews, "LARGE_CELLS", 1000)
    monkeypatch.setattr(overviews, "COARSEST_SIDE", 40)
    directions = work.raster(np.where(np.indices((531, 603)).sum(axis=0) % 7, 1, 4), size=size)
    dataset = gdal.Open(work.run("flowlength", directions, OUTPUT=work / "a.tif").results["OUTPUT"])
    band = dataset.GetRasterBand(1)
    assert band.GetOverviewCount() == 2
    for level, step in enumerate((8, 16)):
        np.testing.assert_array_equal(band.GetOverview(level).ReadAsArray(), band.ReadAsArray()[::step, ::step])


def test_a_basin_that_the_edge_may_cut_short_is_marked_on_the_map(work):
    def red_pixels(z, row):
        given = {"DEM": work.raster(z), "OUTLETS": outlets_at([(row, 10)]), "OUTPUT": work / f"{row}.shp"}
        layer, settings = (
            QgsVectorLayer(work.run("basincharacteristics", None, **given).results["OUTPUT"]),
            QgsMapSettings(),
        )
        settings.setLayers([layer])
        settings.setExtent(layer.extent())
        settings.setOutputSize(QSize(100, 100))
        (job := QgsMapRendererSequentialJob(settings)).start()
        job.waitForFinished()
        colours = [job.renderedImage().pixelColor(50, y) for y in range(10, 90)]
        return sum(colour.red() > colour.green() + 20 for colour in colours)

    assert red_pixels(valley(), OUTLET[0]) == 0
    assert red_pixels(valley()[5:], 30) > 3


@pytest.mark.parametrize(
    ("name", "parameter"), [("basincharacteristics", "DEM"), ("flowdirection", "INPUT"), ("watershed", "DEM")]
)
def test_a_dialog_opens_with_the_dem_and_not_with_a_result(work, name, parameter):
    dem = QgsProject.instance().addMapLayer(QgsRasterLayer(work.raster(valley()), "heights"))
    (directions,) = (
        one for one in loaded("thalweg:flowdirection", {"INPUT": dem, "OUTPUT": TEMPORARY}).values() if one != dem
    )
    loaded("thalweg:flowaccumulation", {"INPUT": directions, "OUTPUT": TEMPORARY})
    created = tool(name)
    assert created.parameterDefinition(parameter).defaultValueForGui() == dem.id()
    assert created.parameterDefinition(parameter).defaultValue() is None


def test_a_dialog_lists_a_table_of_coordinates(work):
    created = tool("subaccumulate")
    assert created.parameterDefinition("OUTLETS").dataTypes() == [QgsProcessing.SourceType.TypeVectorPoint]
    Path(work / "a.csv").write_text("id,x,y\n9,500045,3999995\n")
    table = QgsProject.instance().addMapLayer(QgsVectorLayer(work / "a.csv", "table"))
    created = tool("subaccumulate")
    assert created.parameterDefinition("OUTLETS").defaultValueForGui() == table.id()
    assert work.run("longestflowpath", OUTLETS=table.id()).column("length") == [40]


def test_paths_may_be_left_blank_and_no_report_is_announced_unasked(work):
    created = tool("basincharacteristics")
    assert created.parameterDefinition("PATHS").checkValueIsAcceptable("")
    given = {"DEM": work.raster(valley()), "OUTLETS": outlets_at([OUTLET]), "OUTPUT": TEMPORARY}
    outcome = work.run("basincharacteristics", None, PATHS=QgsProcessingOutputLayerDefinition(""), **given)
    assert list(outcome.results) == ["OUTPUT"]
    for report in (work / "a.html", None):
        assert created.checkParameterValues(given | {"REPORT": report}, QgsProcessingContext())[0]
        assert created.hasHtmlOutputs() == bool(report)


@pytest.mark.parametrize(
    ("names", "reason"),
    [("", "Give flow directions, or a DEM"), ("INPUT STREAMS", "need elevations"), ("DEM", "one source of streams")],
)
def test_proximity_measures_checks_its_inputs_before_it_runs(work, names, reason):
    given = dict.fromkeys(names.split(), work.raster(RIVER)) | {"OUTPUT": TEMPORARY}
    valid, message = tool("proximitymeasures").checkParameterValues(given, QgsProcessingContext())
    assert not valid
    assert reason in message
