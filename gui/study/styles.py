"""How a study's layers look. What the user draws has a casing, so that it shows on relief and on photographs alike."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import (
    Qgis,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsFieldConstraints,
    QgsFillSymbol,
    QgsHillshadeRenderer,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRasterLayer,
    QgsSimpleLineSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)

from ...algorithms.common.outputs.design_styles import Looks
from ...algorithms.common.outputs.flow_styles import FlowLooks
from ...algorithms.common.outputs.styles import HUE_STEP, label
from ...algorithms.common.text import tr
from ...core.units import Units
from . import corrections, file

CULVERT, WALL, CUT, OUTLET = "#00d5e0", "#111111", "#ff6a00", "#e3170a"
RELIEF_EXAGGERATION = 1.5


def titles() -> dict[str, str]:
    """From the top of the map down."""
    return {
        file.OUTLETS: tr("Outlets"),
        file.SNAPPED: tr("Snapped outlets"),
        file.WALLS: tr("Walls"),
        file.CULVERTS_USED: tr("Flow through culverts"),
        file.CULVERTS: tr("Culverts"),
        file.CUTS: tr("Automatic cuts"),
        file.SEGMENTS: tr("Flow segments"),
        file.CORRECTIONS: tr("Segment corrections"),
        file.PATHS: tr("Longest flow paths"),
        file.STREAMS: tr("Streams"),
        file.BASINS: tr("Watersheds"),
        file.FLOWS: tr("Design flows"),
    }


def dress(layer: QgsVectorLayer, table: str, units: Units, *, keep_symbols: bool) -> None:
    """Headings and labels name the units, so they are set again when those change. The user's symbols then stay."""
    symbols = layer.renderer().clone() if keep_symbols and layer.renderer() else None
    looks = Looks(units)
    styles: dict[str, Callable[[QgsVectorLayer], None]] = {
        file.OUTLETS: _outlets,
        file.SNAPPED: lambda layer: _snapped(layer, looks),
        file.WALLS: lambda layer: _drawn(layer, tr("Wall"), WALL, "#ffffff"),
        file.CULVERTS: lambda layer: _drawn(layer, tr("Culvert"), CULVERT, "#00343a"),
        file.CULVERTS_USED: _arrows,
        file.CUTS: _cuts,
        file.SEGMENTS: lambda layer: _segments(layer, looks),
        file.CORRECTIONS: _corrections,
        file.PATHS: looks.paths,
        file.STREAMS: _streams,
        file.BASINS: lambda layer: _basins(layer, looks),
        file.FLOWS: FlowLooks(units).flows,
    }
    styles[table](layer)
    if symbols is not None:
        layer.setRenderer(symbols)


def shade(layer: QgsRasterLayer) -> None:
    """Elevations are taken to be in the unit of the CRS, or in metres under degrees. It is only a picture."""
    renderer = QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45)
    degree = QgsUnitTypes.fromUnitToUnitFactor(layer.crs().mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters)
    renderer.setZFactor(RELIEF_EXAGGERATION / (degree if layer.crs().isGeographic() else 1))
    layer.setRenderer(renderer)
    layer.brightnessFilter().setBrightness(25)
    # The elevations are resampled, not the picture, or the steps between cells would be shaded as stripes.
    provider = layer.dataProvider()
    methods = Qgis.RasterResamplingMethod if hasattr(Qgis, "RasterResamplingMethod") else provider.ResamplingMethod
    provider.setZoomedInResamplingMethod(methods.Bilinear)
    provider.setZoomedOutResamplingMethod(methods.Bilinear)
    layer.setResamplingStage(Qgis.RasterResamplingStage.Provider)


def _outlets(layer: QgsVectorLayer) -> None:
    marker = {"color": OUTLET, "outline_color": "#ffffff", "outline_width": "0.5", "size": "3.4"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(marker)))
    _label_beside(layer, tr("Outlet"), OUTLET)
    _alias(layer, fid=tr("Basin"), name=tr("Name"), cn=tr("Its own curve number"))


def _snapped(layer: QgsVectorLayer, looks: Looks) -> None:
    looks.outlets(layer)
    marker = {"color": "#ffffff", "outline_color": OUTLET, "outline_width": "0.4", "size": "1.8"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(marker)))
    layer.setLabelsEnabled(False)


def _drawn(layer: QgsVectorLayer, unnamed: str, colour: str, casing: str) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_cased(colour, casing, 1.1)))
    _label_beside(layer, unnamed, "#222222")
    _alias(layer, fid=tr("Number"), name=tr("Name"), no_breach=tr("No breaching within (m)"))


def _arrows(layer: QgsVectorLayer) -> None:
    """The lines run the way that the water does."""
    head = {
        "name": "filled_arrowhead",
        "outline_color": "#00343a",
        "outline_width": "0.3",
        "color": CULVERT,
        "size": "4.2",
    }
    arrow = QgsMarkerLineSymbolLayer.create({"placement": "lastvertex", "placements": "LastVertex", "rotate": "1"})
    arrow.setSubSymbol(QgsMarkerSymbol.createSimple(head))
    symbol = _cased(CULVERT, "#00343a", 0.5)
    symbol.appendSymbolLayer(arrow)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def _streams(layer: QgsVectorLayer) -> None:
    Looks(Units.METRIC).streams(layer)
    layer.renderer().symbol().setDataDefinedWidth(QgsProperty.fromExpression('min(0.25 + 0.12 * "strahler", 0.8)'))


def _cuts(layer: QgsVectorLayer) -> None:
    """Those through embankments are the ones to check, so the others are thin."""
    symbol = _cased(CUT, "#4a1d00", 1.0)
    for part, widths in zip(symbol.symbolLayers(), ("1.7, 0.8", "1.0, 0.45")):
        width = QgsProperty.fromExpression(f"""if("kind" = 'embankment', {widths})""")
        part.setDataDefinedProperty(QgsSymbolLayer.Property.PropertyStrokeWidth, width)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    _alias(layer, depth=tr("Depth (m)"), length=tr("Length (m)"), area_km2=tr("Area drained (km²)"))


def _segments(layer: QgsVectorLayer, looks: Looks) -> None:
    """Only what can be corrected can be edited, and no segment can be added: all else is written again."""
    looks.segments(layer)
    form, table = layer.editFormConfig(), layer.attributeTableConfig()
    last = layer.fields().indexOf(corrections.AS_WRITTEN)  # any fields after it are the user's
    for index, name in enumerate(layer.fields().names()[:last]):
        form.setReadOnly(index, name not in corrections.CORRECTABLE)
    layer.setEditFormConfig(form)
    layer.setFieldConstraint(layer.fields().indexOf("basin_id"), QgsFieldConstraints.Constraint.ConstraintNotNull)
    layer.setEditorWidgetSetup(last, QgsEditorWidgetSetup("Hidden", {}))
    table.update(layer.fields())
    table.setColumnHidden([column.name for column in table.columns()].index(corrections.AS_WRITTEN), True)
    layer.setAttributeTableConfig(table)


def _corrections(layer: QgsVectorLayer) -> None:
    """A glow under the segments, which is left by itself if the path moves away."""
    line = {"color": "255,235,0,170", "width": "3.2", "capstyle": "round", "joinstyle": "round"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple(line)))
    _alias(layer, basin_id=tr("Basin"), kind=tr("Kind of flow"), n=tr("Manning's n"), paved=tr("Paved"))
    _alias(layer, flow_area=tr("Flow area"), perimeter=tr("Wetted perimeter"), unit=tr("Unit of length"))


def _basins(layer: QgsVectorLayer, looks: Looks) -> None:
    """The fill is light, so that the ground shows through. The outlet carries the name."""
    looks.basins(layer)
    symbol: QgsFillSymbol = layer.renderer().symbol()
    fill = QgsProperty.fromExpression(f'color_hsla(floor("basin_id" * {HUE_STEP}) % 360, 75, 60, 50)')
    symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyFillColor, fill)
    symbol.symbolLayer(0).setStrokeWidth(0.4)


def _cased(colour: str, casing: str, width: float) -> QgsLineSymbol:
    ends = {"capstyle": "round", "joinstyle": "round"}
    symbol = QgsLineSymbol.createSimple({"color": casing, "width": str(width + 0.7), **ends})
    symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer.create({"color": colour, "width": str(width), **ends}))
    return symbol


def _label_beside(layer: QgsVectorLayer, unnamed: str, colour: str) -> None:
    """With its name, or else with `unnamed` and its number. A line is labelled beside its start."""
    label(layer, f"""coalesce(nullif("name", ''), {QgsExpression.quotedString(unnamed)} || ' ' || $id)""", colour, 0)
    settings = layer.labeling().settings()
    placements = Qgis.LabelPlacement if Qgis.QGIS_VERSION_INT >= 32600 else QgsPalLayerSettings.Placement
    settings.placement, settings.dist, settings.priority = placements.OrderedPositionsAroundPoint, 2.2, 10
    settings.geometryGenerator, settings.geometryGeneratorEnabled = "start_point($geometry)", True
    settings.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))


def _alias(layer: QgsVectorLayer, **aliases: str) -> None:
    for name, alias in aliases.items():
        layer.setFieldAlias(layer.fields().indexOf(name), alias)
