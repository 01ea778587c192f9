"""What a result looks like, and what it is called, once QGIS has loaded it."""

import numpy as np
import pytest
from loaded_layers import loaded
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsSingleBandGrayRenderer,
    QgsSymbolLayer,
)
from qgis.PyQt.QtGui import QColor
from qgis_support import TEMPORARY, outlets_at, write_raster

from thalweg.algorithms.common.outputs import samples, styles
from thalweg.algorithms.common.outputs.samples import Sample
from thalweg.core.read.rasters.file import FileRaster

pytestmark = pytest.mark.usefixtures("qgis_processing", "qgis_new_project")

# Two brooks that meet and flow east, in cells of 10 m.
FORK = "1 2 X X / X X 1 1 / 1 128 X X"


def load(tool, **parameters):
    return loaded(f"thalweg:{tool}", {"OUTPUT": TEMPORARY, **parameters})


def painted(layer):
    """Each cell's colour, as ARGB."""
    block = layer.renderer().block(1, layer.extent(), layer.width(), layer.height())
    return np.frombuffer(bytes(block.data()), np.uint32).reshape(layer.height(), layer.width())


def lightness(colours):
    return [QColor(int(colour)).lightness() for colour in colours]


def styled(style, path):
    layer = QgsRasterLayer(path)
    style(layer, Sample(path))
    return layer


def evaluated(expression, feature):
    context = QgsExpressionContext()
    context.setFeature(feature)
    return QgsExpression(expression).evaluate(context)


@pytest.fixture
def fork(tmp_path):
    return {"INPUT": write_raster(tmp_path / "fork.tif", FORK), "ENCODING": 1}


@pytest.fixture
def valley(tmp_path):
    rows, cols = np.indices((21, 30))
    return write_raster(tmp_path / "valley.tif", 100 + 2 * abs(rows - 10) - cols / 2)


@pytest.mark.parametrize(
    ("tool", "settings", "name"),
    [
        ("flowaccumulation", {}, "Flow accumulation (cells)"),
        ("dinfaccumulation", {"QUANTITY": 3}, "D-infinity accumulation (km²)"),
        ("flowlength", {"LENGTH_UNIT": 2}, "Downstream flow length (ft)"),
        ("flowlength", {"DIRECTION": 1, "LENGTH_UNIT": 4}, "Upstream flow length (m)"),
        ("longestflowpath", {"LENGTH_UNIT": 1}, "Longest flow paths (km)"),
        ("proximitymeasures", {"MEASURES": [14, 13]}, "Longest horizontal distance to ridge (m) and 1 more"),
    ],
)
def test_a_layers_name_says_what_it_holds(fork, tool, settings, name):
    assert list(load(tool, **fork, **settings)) == [name]


def test_heights_are_named_in_their_own_unit(valley):
    layers = load("proximitymeasures", DEM=valley, STREAM_AREA=0.003, LENGTH_UNIT=1)
    assert list(layers) == ["HAND, average vertical distance to stream (m)"]


def test_a_name_that_the_user_chose_stays(fork):
    named = QgsProcessingOutputLayerDefinition(TEMPORARY, QgsProject.instance())
    named.destinationName = "Mine"
    assert list(load("flowaccumulation", **fork, OUTPUT=named)) == ["Mine"]


def test_a_style_that_the_user_chose_stays(fork, tmp_path, monkeypatch):
    from processing.gui.RenderingStyles import RenderingStyles

    QgsRasterLayer(fork["INPUT"]).saveNamedStyle(str(tmp_path / "grey.qml"))
    monkeypatch.setitem(RenderingStyles.styles, "thalweg:flowaccumulation", {"OUTPUT": str(tmp_path / "grey.qml")})
    (layer,) = load("flowaccumulation", **fork).values()
    assert isinstance(layer.renderer(), QgsSingleBandGrayRenderer)


def test_each_power_of_ten_is_darker_and_no_value_is_clear(tmp_path):
    path = write_raster(tmp_path / "a.tif", "0 1 1 1 1 1 1 1 1 1 10 100 1e3 1e4 1e5 -1e3 X", "Float64")
    (colours,) = painted(styled(styles.accumulation, path))
    assert np.all(np.diff(lightness(colours[9:15])) < -15)
    assert [colour >> 24 for colour in colours] == [255] * 16 + [0]
    gain, loss = QColor(int(colours[12])), QColor(int(colours[15]))
    assert gain.blue() > gain.red() and loss.red() > loss.blue()


RASTER_STYLES = ["accumulation", "lengths", "heights", "hillslope_lengths", "elevations", "basin_ids"]


@pytest.mark.parametrize("style", RASTER_STYLES)
@pytest.mark.parametrize("cells", ["0 0", "7 7", "X X", "-3 X", "1 2147483647"])
def test_values_are_painted_however_few(tmp_path, style, cells):
    (colours,) = painted(styled(getattr(styles, style), write_raster(tmp_path / "a.tif", cells, "Int32")))
    assert [colour >> 24 for colour in colours] == [0 if cell == "X" else 255 for cell in cells.split()]


def test_a_few_basins_are_listed_in_colours_of_their_own(tmp_path):
    layer = styled(styles.basin_ids, write_raster(tmp_path / "a.tif", "0 1 2 3 100 200 2000000001", "Int32"))
    assert [entry.label for entry in layer.renderer().classes()] == ["0", "1", "2", "3", "100", "200", "2000000001"]
    assert len(set(painted(layer)[0])) == 7


def test_half_a_million_basins_make_a_small_style_in_which_the_large_ones_differ(tmp_path):
    ids = np.arange(1, 520_001).reshape(520, 1000)
    ids[500:] = np.repeat([250_000, 250_001], 500)
    layer = styled(styles.basin_ids, write_raster(tmp_path / "a.tif", ids, "Int32"))
    assert len(layer.renderer().shader().rasterShaderFunction().colorRampItemList()) == styles.COLOURED_BASINS
    colours = painted(layer)
    assert np.all(colours >> 24 == 255)
    assert abs(QColor(int(colours[-1, 0])).hue() - QColor(int(colours[-1, -1])).hue()) > 90


def test_a_large_raster_is_sampled_and_a_small_basin_in_it_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "BLOCK_SIDE", 4)
    reads, read = [], FileRaster.read
    monkeypatch.setattr(FileRaster, "read", lambda raster, window: reads.append(window) or read(raster, window))
    values = np.ones((1000, 16))
    assert not Sample(write_raster(tmp_path / "full.tif", values)).complete
    assert len(reads) == samples.BLOCKS
    values[:] = np.nan
    values[700:702, 3] = 5, 9
    sample = Sample(write_raster(tmp_path / "sparse.tif", values))
    assert (sample.low, sample.high) == (5, 9)


def test_many_bands_show_the_first_and_not_a_mix(valley):
    (layer,) = load("proximitymeasures", DEM=valley, STREAM_AREA=0.003, MEASURES=[5, 8, 11]).values()
    assert (layer.bandCount(), layer.renderer().usesBands()) == (3, [1])


def test_every_direction_has_a_colour(valley):
    layers = load("flowdirection", INPUT=valley, DINF=TEMPORARY, FILLED=TEMPORARY)
    assert {name: layer.renderer().type() for name, layer in layers.items()} == {
        "D8 flow directions": "paletted",
        "D-infinity angles": "singlebandpseudocolor",
        "Filled DEM": "singlebandpseudocolor",
    }
    assert all(np.all(painted(layer) >> 24 == 255) for layer in layers.values())
    labels = [entry.label for entry in layers["D8 flow directions"].renderer().classes()]
    assert labels == ["1: E", "2: SE", "4: S", "8: SW", "16: W", "32: NW", "64: N", "128: NE", "0: pit"]


def test_streams_widen_with_order_and_the_land_is_clear(fork):
    layers = load("streams", **fork, STREAM_AREA=0.00015, LINES=TEMPORARY)
    assert (painted(layers["Stream order"]) >> 24 > 0).tolist() == [[0, 1, 0, 0], [0, 0, 1, 1], [0, 1, 0, 0]]
    lines = layers["Stream lines"]
    width = lines.renderer().symbol().dataDefinedWidth().asExpression()
    widths = {feature["strahler"]: evaluated(width, feature) for feature in lines.getFeatures()}
    assert 0 < widths[1] < widths[2]


def test_paths_are_labelled_once_and_outlets_show_their_status(fork):
    outlets = outlets_at([(1, 3), (9, 9)], ["weir", "lost"], "string")
    layers = load("longestflowpath", **fork, OUTLETS=outlets, ID_FIELD="id", SNAPPED=TEMPORARY)
    paths, snapped = layers["Longest flow paths (m)"], layers["Snapped outlets"]
    label = paths.labeling().settings().fieldName
    assert paths.labelsEnabled()
    assert [evaluated(label, feature) or None for feature in paths.getFeatures()] == ["weir: 34.14 m", None]
    renderer, context = snapped.renderer(), QgsRenderContext()
    renderer.startRender(context, snapped.fields())
    colours = {renderer.symbolForFeature(feature, context).color().name() for feature in snapped.getFeatures()}
    renderer.stopRender(context)
    assert len(colours) == 2


@pytest.mark.parametrize("place", ["{}/p.gpkg", "{}/p.shp", "ogr:dbname='{}/all.gpkg' table=\"p\" (geom)"])
def test_features_are_styled_wherever_they_are_written(fork, tmp_path, place):
    (layer,) = load("longestflowpath", **fork, OUTPUT=place.format(tmp_path)).values()
    assert layer.labelsEnabled()
    assert evaluated(layer.labeling().settings().fieldName, next(layer.getFeatures())) == "1: 34.14 m"


def test_a_basins_polygon_has_the_hue_of_its_cells(fork):
    layers = load("basins", **fork, OUTLETS=outlets_at([(1, 2), (1, 3)]), POLYGONS=TEMPORARY)
    polygons, cells = layers["Basin polygons"], painted(layers["Basins"])
    properties = polygons.renderer().symbol().symbolLayer(0).dataDefinedProperties()
    fill = properties.property(QgsSymbolLayer.Property.PropertyFillColor).asExpression()
    hues = [QColor(*map(int, evaluated(fill, polygon).split(","))).hue() for polygon in polygons.getFeatures()]
    assert hues == pytest.approx([QColor(int(cell)).hue() for cell in cells[1, 2:]], abs=2)
