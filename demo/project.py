"""The demo's results as a QGIS project, styled as the tools style them, and a map from its print layout."""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsLayoutExporter,
    QgsLayoutFrame,
    QgsLayoutItem,
    QgsLayoutItemAttributeTable,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLayoutTableColumn,
    QgsLegendStyle,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QFont

from ..algorithms.common.outputs import styles
from ..algorithms.common.outputs.design_styles import Looks
from ..algorithms.common.outputs.flow_styles import FlowLooks
from ..algorithms.common.outputs.samples import Sample
from ..core.units import Units
from .inputs import MAP_CRS

WATERSHEDS = "Basin characteristics"

# File, name and style, from the top down.
ON_THE_MAP = (
    ("snapped.gpkg", "Outlets", styles.snapped_outlets),
    ("subbasin_paths.gpkg", "Longest flow path of a subbasin", styles.paths),
    ("streams.gpkg", "Streams, by Strahler order", styles.stream_lines),
    ("subbasins.gpkg", "Subbasins", styles.basin_polygons),
)
SWITCHED_OFF = (
    ("segments.gpkg", "Flow segments of Site B", Looks(Units.METRIC).segments),
    ("wetter_segments.gpkg", "Flow segments of Site B in heavier rain", Looks(Units.METRIC).segments),
    ("watershed.gpkg", "Watershed of Site B", Looks(Units.METRIC).basins),
    ("flows.gpkg", "Design flows of Site B", FlowLooks(Units.METRIC).flows),
    ("case_flows.gpkg", "Design flows before and after development", FlowLooks(Units.METRIC).flows),
    ("heads.gpkg", "Heads of the subbasins' paths", styles.heads),
    ("paths.gpkg", "Longest flow paths of the whole watersheds", styles.paths),
    ("watersheds.gpkg", WATERSHEDS, styles.basin_polygons),
    ("stream_order.tif", "Strahler order", styles.stream_orders),
    ("subbasins.tif", "Basin ids", styles.basin_ids),
    ("flow_length.tif", "Downstream flow length (km)", styles.lengths),
    ("hand.tif", "Height above nearest drainage (m)", styles.heights),
    ("subaccumulation.tif", "Subaccumulation (km²)", styles.accumulation),
    ("accumulation.tif", "Flow accumulation (km²)", styles.accumulation),
    ("dinf_accumulation.tif", "D-infinity accumulation (km²)", styles.accumulation),
    ("d8.tif", "D8 flow directions", styles.d8_codes),
    ("dinf.tif", "D-infinity flow directions", styles.dinf_angles),
    ("filled.tif", "Filled DEM (m)", styles.elevations),
    ("dem.tif", "DEM (m)", styles.elevations),
)

EXTENT = QgsRectangle(732_000, 4_037_700, 760_700, 4_068_200)  # inside the DEM, in MAP_CRS
MARGIN, MAP_WIDTH, PANEL_WIDTH = 6, 180, 68  # mm
DPI = 200
COLUMNS = {
    "Outlet": "outlet_id",
    "Area, km²": "format_number(area_km2, 1)",
    "Relief, m": "format_number(relief, 0)",
    "Tc, min": "format_number(tc_bransby, 0)",
}
CAPTION = (
    "Cumberland Mountains, Tennessee. Every line on this map is derived from a DEM and a few points.\n\n"
    "Each path is labelled with its outlet and its length. A stream drains at least 0.5\N{NO-BREAK SPACE}km²."
)
CREDIT = (
    "Tc: time of concentration by Bransby-Williams.\nElevations: USGS, 3 arc-seconds.\n"
    "UTM zone 16N; grid north is up.\nThe sites are invented. Made with Thalweg."
)


def write_project(folder: Path) -> None:
    """Leaves demo.qgz and map.png in the folder."""
    application = QgsApplication([], False)
    application.initQgis()
    try:
        _write(QgsProject.instance(), folder)
    finally:
        application.exitQgis()


def _write(project: QgsProject, folder: Path) -> None:
    crs = QgsCoordinateReferenceSystem(MAP_CRS)
    project.setTitle("Thalweg demo")
    project.setCrs(crs)
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(EXTENT, crs))

    root = project.layerTreeRoot()
    shown = [_layer(folder / file, name, style) for file, name, style in ON_THE_MAP]
    for layer in shown:
        root.addLayer(project.addMapLayer(layer, False))
    more = root.addGroup("More results")
    for file, name, style in SWITCHED_OFF:
        node = more.addLayer(project.addMapLayer(_layer(folder / file, name, style), False))
        node.setItemVisibilityChecked(False)
        node.setExpanded(False)
    relief = _layer(folder / "hillshade.tif", "Hillshade", lambda layer, _: layer.setOpacity(0.55))
    root.addLayer(project.addMapLayer(relief, False)).setExpanded(False)

    layout = _layout(project, shown, relief)
    project.layoutManager().addLayout(layout)
    image = QgsLayoutExporter(layout).renderPageToImage(0, dpi=DPI)
    if not image.save(str(folder / "map.png")) or not project.write(str(folder / "demo.qgz")):
        sys.exit(f"The map or the project cannot be written in {folder}.")


def _layer(path: Path, name: str, style: Callable[[Any, Any], None]) -> QgsMapLayer:
    is_raster = path.suffix == ".tif"
    layer = (QgsRasterLayer if is_raster else QgsVectorLayer)(str(path), name)
    if not layer.isValid():
        sys.exit(f"QGIS cannot open {path}.")
    style(layer, Sample(str(path)) if is_raster else "km")
    return layer


def _layout(project: QgsProject, layers: list[QgsMapLayer], backdrop: QgsMapLayer) -> QgsPrintLayout:
    height, panel = MAP_WIDTH * EXTENT.height() / EXTENT.width(), MAP_WIDTH + 2 * MARGIN
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName("Map")
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(panel + PANEL_WIDTH + MARGIN, height + 2 * MARGIN))

    view = _place(QgsLayoutItemMap(layout), MARGIN, MARGIN, MAP_WIDTH, height)
    view.setLayers([*layers, backdrop])
    view.zoomToExtent(EXTENT)
    view.setFrameEnabled(True)

    _write_on(layout, "Basins along the Jacksboro Fault", _font(17, bold=True), panel, MARGIN, 22)
    _write_on(layout, CAPTION, _font(9), panel, MARGIN + 20, 40)
    _write_on(layout, CREDIT, _font(7), panel, MARGIN + height - 14, 17)

    legend = _place(QgsLayoutItemLegend(layout), panel - 2, MARGIN + 50, PANEL_WIDTH, 60)
    legend.setLinkedMap(view)
    legend.setLegendFilterByMapEnabled(True)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().removeChildren(len(layers), 2)
    for part in (QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Style.SymbolLabel):
        legend.setStyleFont(part, _font(9))

    _write_on(layout, "Whole watershed of each outlet", _font(9, bold=True), panel, MARGIN + 96, 6)
    _tabulate(layout, project.mapLayersByName(WATERSHEDS)[0], panel, MARGIN + 102, 58)

    bar = _place(QgsLayoutItemScaleBar(layout), panel - 1, MARGIN + height - 28, PANEL_WIDTH, 12)
    bar.setLinkedMap(view)
    bar.applyDefaultSize(QgsUnitTypes.DistanceUnit.DistanceKilometers)
    bar.setUnitsPerSegment(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(4)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1.5)
    bar.setTextFormat(QgsTextFormat.fromQFont(_font(8)))
    return layout


def _tabulate(layout: QgsPrintLayout, layer: QgsVectorLayer, x: float, y: float, height: float) -> None:
    table = QgsLayoutItemAttributeTable(layout)
    table.setVectorLayer(layer)
    columns = [QgsLayoutTableColumn(heading) for heading in COLUMNS]
    for column, expression in zip(columns, COLUMNS.values()):
        column.setAttribute(expression)
        column.setHAlignment(Qt.AlignmentFlag.AlignRight)
    table.setColumns(columns)
    table.refreshAttributes()  # or QGIS 3.22 measures the old rows against the new columns, and corrupts its heap
    for set_format in (table.setHeaderTextFormat, table.setContentTextFormat):
        set_format(QgsTextFormat.fromQFont(_font(8)))
    table.setVerticalGrid(False)
    table.setGridColor(QColor("#c8cdd1"))
    table.setGridStrokeWidth(0.15)
    table.setCellMargin(1.2)
    table.addFrame(_place(QgsLayoutFrame(layout, table), x, y, PANEL_WIDTH, height))


def _write_on(layout: QgsPrintLayout, text: str, font: QFont, x: float, y: float, height: float) -> None:
    label = _place(QgsLayoutItemLabel(layout), x, y, PANEL_WIDTH, height)
    label.setText(text)
    label.setFont(font)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)


def _place(item: QgsLayoutItem, x: float, y: float, width: float, height: float) -> Any:
    item.layout().addLayoutItem(item)
    item.attemptResize(QgsLayoutSize(width, height))
    item.attemptMove(QgsLayoutPoint(x, y))
    return item


def _font(points: int, *, bold: bool = False) -> QFont:
    font = QFont("DejaVu Sans", points)
    font.setBold(bold)
    return font
