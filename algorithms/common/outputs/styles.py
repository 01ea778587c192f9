"""How results look. A raster's style takes a layer and a `Sample` of it; a vector's takes a layer and the length unit.

Nothing here asks QGIS for statistics or unique values, which would read a whole layer while the user waits.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from qgis.core import (
    Qgis,
    QgsCategorizedSymbolRenderer,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSimpleFillSymbolLayer,
    QgsSimpleLineSymbolLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtGui import QColor

from ..text import tr

if TYPE_CHECKING:
    from .samples import Sample

Stop = tuple[float, QColor, str]  # a value, its colour and its label in the legend

WATER = ("#f7f7ef", "#c5e3e0", "#4aa3cf", "#15549e", "#071d49")
LOSS = ("#f7f7ef", "#f3cfa4", "#dd8a3d", "#a34a0e", "#511f04")
STREAM = ("#6db4e3", "#1f6fbf", "#071d49")
DISTANCE = ("#fbf3b9", "#8fd09a", "#2f9ba3", "#34559b", "#351a5c")
HEIGHT = ("#17559c", "#6fc0c9", "#e9f0c1", "#dcae62", "#7d4a24")
TERRAIN = ("#3f7d54", "#a7c17a", "#efe3a4", "#b5835a", "#f5f1ee")
PATH = "#c8261c"
CUT_SHORT = "215,25,28"

LISTED_BASINS = 50  # more than these get no legend entry each
COLOURED_BASINS = 2000
HUE_STEP = 137.508  # the golden angle, which keeps the hues of near ids far apart

# Rasters


def accumulation(layer: QgsRasterLayer, sample: Sample) -> None:
    """A colour for each power of ten, on both sides of 0 where weights make totals negative."""
    first = math.floor(math.log10(sample.typical_size()))
    last = max(first + 1, math.ceil(math.log10(max(sample.high, -sample.low, 10.0**first))))
    first = max(first, last - 9)
    stops = [(0.0, QColor(WATER[0]), "0")] if sample.low <= 0 else []
    for sign, reach, colours in ((1, sample.high, WATER), (-1, -sample.low, LOSS)):
        for power in range(first, last + 1) if reach > 0 else ():
            value = sign * 10.0**power
            stops.append((value, _ramp(colours).color((power - first) / (last - first)), _number(value)))
            if abs(value) >= reach and sample.complete:
                break
    _shade(layer, sorted(stops, key=lambda stop: stop[0]))


def lengths(layer: QgsRasterLayer, sample: Sample) -> None:
    _stretch(layer, DISTANCE, sample.low, sample.high)


def heights(layer: QgsRasterLayer, sample: Sample) -> None:
    """Most of the colours go to the low ground, where floods are."""
    _stretch(layer, HEIGHT, min(sample.low, 0), sample.quantile(0.99), power=2)


def hillslope_lengths(layer: QgsRasterLayer, sample: Sample) -> None:
    """For lengths that are short nearly everywhere, and far longer down the rivers."""
    _stretch(layer, DISTANCE, sample.low, sample.quantile(0.99), power=2)


def elevations(layer: QgsRasterLayer, sample: Sample) -> None:
    _stretch(layer, TERRAIN, sample.low, sample.high)


def changes(layer: QgsRasterLayer, sample: Sample) -> None:
    """Cuts in red and fill in blue. What hardly changed is clear, so that the map below shows."""
    most = max(-sample.low, sample.high, 1e-6)
    shades = {-most: "#ff67000d", -most / 8: "#ffe34a33", 0: "#00ffffff", most / 8: "#ff6baed6", most: "#ff08306b"}
    _shade(layer, [(value, QColor(colour), _number(value)) for value, colour in shades.items()], continuous=True)


def basin_ids(layer: QgsRasterLayer, sample: Sample) -> None:
    """With too many ids to list, the largest basins get their own colours and the rest fall in between."""
    ids = sample.commonest(COLOURED_BASINS)
    stops = [(basin, _basin_colour(basin), str(basin)) for basin in ids]
    if sample.complete and len(ids) <= LISTED_BASINS:
        _palette(layer, stops)
    else:
        _shade(layer, stops, continuous=True)


def d8_codes(layer: QgsRasterLayer, _sample: Sample) -> None:
    names = _compass()
    stops = [(2**turn, _bearing_colour(-45 * turn), f"{2**turn}: {names[-turn]}") for turn in range(8)]
    _palette(layer, [*stops, (0, QColor("black"), tr("0: pit"))])


def dinf_angles(layer: QgsRasterLayer, _sample: Sample) -> None:
    angles = [(math.radians(45 * turn), 45 * turn, _compass()[turn % 8]) for turn in range(9)]
    stops = [
        (angle, _bearing_colour(degrees), f"{_number(round(angle, 2))}: {name}") for angle, degrees, name in angles
    ]
    _shade(layer, [(-1, QColor("black"), tr("-1: pit")), *stops])


def stream_orders(layer: QgsRasterLayer, sample: Sample) -> None:
    """Cells off the streams are clear."""
    highest = max(int(sample.high), 2) + (0 if sample.complete else 4)  # a sample may miss the main river
    ramp = _ramp(STREAM)
    _palette(layer, [(order, ramp.color((order - 1) / (highest - 1)), str(order)) for order in range(1, highest + 1)])


# Vectors


def paths(layer: QgsVectorLayer, unit: str) -> None:
    """Labelled with the outlet's id and the length, once for paths that tie. Dashed where the edge may cut it short."""
    symbol = QgsLineSymbol.createSimple({"color": PATH, "width": "0.6", "capstyle": "round", "joinstyle": "round"})
    dashes = QgsProperty.fromExpression("""if("at_edge", 'dash', 'solid')""")
    symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyStrokeStyle, dashes)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    length = f"""format_number("length", if("length" < 100, 2, 0)) || ' {unit}'"""
    label(layer, f"""if("path_no" = 1, coalesce("outlet_id", "basin_id") || ': ' || {length}, NULL)""", PATH)


def heads(layer: QgsVectorLayer, _unit: str) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker("triangle", PATH)))


def stream_lines(layer: QgsVectorLayer, _unit: str) -> None:
    symbol = QgsLineSymbol.createSimple({"color": STREAM[1], "capstyle": "round", "joinstyle": "round"})
    symbol.setDataDefinedWidth(QgsProperty.fromExpression('0.05 + 0.2 * "strahler"'))
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def cuts(layer: QgsVectorLayer, _unit: str) -> None:
    """Those worth checking are bold, on top, and labelled with their rank."""
    kinds = [
        ("embankment", _bold_cut("#e8590c"), tr("Cut through an embankment")),
        ("culvert", _bold_cut("#8e24aa"), tr("Culvert made from a point")),
        (
            "other",
            QgsLineSymbol.createSimple({"color": "#d9a066", "width": "0.4"}),
            tr("Minor cut, as in a stream bed"),
        ),
    ]
    renderer = QgsCategorizedSymbolRenderer("kind", [QgsRendererCategory(*kind) for kind in kinds])
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause("rank", False)]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)
    label(layer, """if("kind" = 'other', NULL, "rank")""", "#e8590c", least_mm=0, beside=True)


def _bold_cut(colour: str) -> QgsLineSymbol:
    symbol = QgsLineSymbol.createSimple({"color": "white", "width": "1.7", "capstyle": "round", "joinstyle": "round"})
    line = QgsSimpleLineSymbolLayer.create({"line_color": colour, "capstyle": "round", "joinstyle": "round"})
    line.setWidth(1.1)
    symbol.appendSymbolLayer(line)
    return symbol


def basin_polygons(layer: QgsVectorLayer, _unit: str) -> None:
    """In the hues of `basin_ids`, and see-through, since watersheds overlap. The smallest are drawn last.

    One that the edge of the data may cut short is hatched, inside a dashed red line.
    """
    symbol = QgsFillSymbol.createSimple({"color": "120,170,200,110", "outline_color": "#333333"})
    fill = QgsProperty.fromExpression(f'color_hsla(floor("basin_id" * {HUE_STEP}) % 360, 60, 60, 110)')
    symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyFillColor, fill)
    # Off by itself, so that the legend does not show every basin so.
    cut = {"style": "no", "outline_style": "no", "outline_width": "0.6"}
    hatching = QgsSimpleFillSymbolLayer.create(cut | {"color": f"{CUT_SHORT},110", "outline_color": f"{CUT_SHORT},255"})
    for part, style in (("PropertyFillStyle", "b_diagonal"), ("PropertyStrokeStyle", "dash")):
        where_cut = QgsProperty.fromExpression(f"""if("at_edge", '{style}', 'no')""")
        hatching.setDataDefinedProperty(getattr(QgsSymbolLayer.Property, part), where_cut)
    symbol.appendSymbolLayer(hatching)
    renderer = QgsSingleSymbolRenderer(symbol)
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause("area_km2", False)]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def snapped_outlets(layer: QgsVectorLayer, _unit: str) -> None:
    statuses = [
        ("ok", "circle", "#1a9850", tr("Not moved")),
        ("snapped", "circle", "#ffd92f", tr("Snapped")),
        ("duplicate", "diamond", "#f58220", tr("Shares a cell")),
        ("outside", "square", "#d7191c", tr("Skipped: off the raster")),
        ("nodata", "square", "#7b3294", tr("Skipped: on nodata")),
    ]
    categories = [QgsRendererCategory(value, _marker(shape, colour), name) for value, shape, colour, name in statuses]
    layer.setRenderer(QgsCategorizedSymbolRenderer("status", categories))


# Their parts


def _compass() -> list[str]:
    """Anticlockwise from east."""
    return [tr("E"), tr("NE"), tr("N"), tr("NW"), tr("W"), tr("SW"), tr("S"), tr("SE")]


def _bearing_colour(degrees: float) -> QColor:
    """Lightest toward the north-west, so that directions read as shaded relief."""
    return QColor.fromHslF((degrees - 75) / 360 % 1, 0.5, 0.58 + 0.2 * math.cos(math.radians(degrees - 135)))


def _basin_colour(basin: int) -> QColor:
    return QColor.fromHslF(basin * HUE_STEP / 360 % 1, 0.6, (0.52, 0.64, 0.76)[basin % 3])


def _number(value: float) -> str:
    return str(QLocale().toString(float(value), "g", 12))


def _ramp(colours: Sequence[str]) -> QgsGradientColorRamp:
    inner = [QgsGradientStop(place / (len(colours) - 1), QColor(name)) for place, name in enumerate(colours)][1:-1]
    return QgsGradientColorRamp(QColor(colours[0]), QColor(colours[-1]), False, inner)


def _stretch(layer: QgsRasterLayer, colours: Sequence[str], low: float, high: float, power: int = 1) -> None:
    """Between round numbers. A `power` above 1 gives more of the colours to low values."""
    span, last = high - low if high > low else 1.0, len(colours) - 1
    decimals = -math.floor(math.log10(span / last**power))
    values = [round(low + span * (place / last) ** power, decimals) for place in range(len(colours))]
    labels = [QLocale().toString(float(value), "f", max(decimals, 0)) for value in values]
    labels[-1] = f"≥ {labels[-1]}"
    _shade(layer, [(value, QColor(name), label) for value, name, label in zip(values, colours, labels)])


def _shade(layer: QgsRasterLayer, stops: Sequence[Stop], *, continuous: bool = False) -> None:
    """The first band, blended between the stops. Values beyond the ends take the ends' colours."""
    low, high = stops[0][0], stops[-1][0]
    function = QgsColorRampShader(low, high)
    function.setColorRampItemList([QgsColorRampShader.ColorRampItem(*stop) for stop in stops])
    function.setSourceColorRamp(function.createColorRamp())
    legend = QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(continuous)
    function.setLegendSettings(legend)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(function)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    renderer.setShader(shader)
    layer.setRenderer(renderer)


def _palette(layer: QgsRasterLayer, stops: Iterable[Stop]) -> None:
    classes = [QgsPalettedRasterRenderer.Class(*stop) for stop in stops]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))


def _marker(shape: str, colour: str) -> Any:
    return QgsMarkerSymbol.createSimple({"name": shape, "color": colour, "outline_color": "#222222", "size": "2.8"})


def label(layer: QgsVectorLayer, expression: str, colour: str, least_mm: float = 5, *, beside: bool = False) -> None:
    text = QgsTextFormat()
    text.setSize(9)
    text.setColor(QColor(colour).darker(150))
    text.buffer().setEnabled(True)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, True
    # Level, because a path that zigzags from cell to cell has no room for a label that follows it.
    placements = Qgis.LabelPlacement if Qgis.QGIS_VERSION_INT >= 32600 else QgsPalLayerSettings.Placement
    settings.placement = placements.Horizontal
    if beside:  # a short line would be hidden by a label on it
        settings.geometryGenerator, settings.geometryGeneratorEnabled = "centroid($geometry)", True
        settings.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
        settings.placement, settings.dist = placements.AroundPoint, 2
    settings.thinningSettings().setMinimumFeatureSize(least_mm)  # there may be a short path for each cell of the edge
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
