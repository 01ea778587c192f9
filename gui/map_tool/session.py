"""Ties the pointer and the panel to the sheet of the chosen DEM, and follows what happens to the project."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QObject, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction

from ...algorithms.common.manual import manual_url
from ...algorithms.common.parameters.suggestions import likely_dem
from ...algorithms.common.text import tr
from ...core.units import Units
from ..tasks import Task
from .panel import Panel, summary
from .pointer import Pointer
from .sheet import Sheet
from .sketch import Kind, Options, of_kind

AIM_PIXELS = 8  # a click this near to a stream is meant for it


class Session(QObject):
    def __init__(self, iface: Any, button: QAction) -> None:
        super().__init__()
        self._iface = iface
        self.sheet: Sheet | None = None
        self._ending: list[Sheet] = []  # closed, with a task that has yet to notice
        self.pointer, self.panel = pointer, panel = Pointer(iface.mapCanvas()), Panel()
        pointer.setAction(button)
        pointer.drawn.connect(self._add)
        panel.dem.layerChanged.connect(self._open_sheet)
        panel.kind_chosen.connect(self._point)
        panel.options_changed.connect(lambda: self.sheet and self.sheet.choose(panel.options()))
        panel.undo.clicked.connect(lambda: self.sheet and self.sheet.undo())
        panel.report.clicked.connect(lambda: self.sheet and self.sheet.report())
        panel.cancel.clicked.connect(lambda: self.sheet and self.sheet.task and self.sheet.task.cancel())
        panel.help.clicked.connect(lambda: QDesktopServices.openUrl(QUrl(manual_url(page="map-tool"))))
        QgsProject.instance().layersWillBeRemoved.connect(self._notice_removal)
        QgsProject.instance().cleared.connect(self._forget_site)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, panel)

    def activate(self) -> None:
        self.panel.setUserVisible(True)
        self._suggest_dem()
        self.panel.kinds[Kind.OUTLET].click()

    def close(self) -> None:
        QgsProject.instance().layersWillBeRemoved.disconnect(self._notice_removal)
        QgsProject.instance().cleared.disconnect(self._forget_site)
        self.panel.dem.layerChanged.disconnect(self._open_sheet)
        self._close_sheet()
        for sheet in self._ending:
            sheet.close(wait=True)
        self.pointer.close()
        self._iface.removeDockWidget(self.panel)
        self.panel.deleteLater()

    def _point(self, kind: Kind) -> None:
        self.pointer.draw(kind)
        self._iface.mapCanvas().setMapTool(self.pointer)
        self._refresh()

    def _suggest_dem(self) -> None:
        if self.panel.dem.currentLayer() is None:
            self.panel.dem.setLayer(likely_dem())

    def _open_sheet(self) -> None:
        dem = self.panel.dem.currentLayer()
        if self.sheet and dem is self.sheet.dem and dem.crs() == self.sheet.results.crs:
            return
        self._close_sheet()
        if dem is not None:
            self.sheet = Sheet(dem, self.panel.options())
            self.panel.show_options(self.sheet.options)
            self.sheet.changed.connect(self._refresh)
            self.sheet.started.connect(self._follow)
            dem.crsChanged.connect(self._open_sheet)  # which moves the DEM from under the marks
            dem.dataSourceChanged.connect(self.sheet.resume)
            self.sheet.resume()
        self._refresh()

    def _close_sheet(self) -> None:
        if sheet := self.sheet:
            self.sheet = None
            sheet.dem.crsChanged.disconnect(self._open_sheet)
            sheet.dem.dataSourceChanged.disconnect(sheet.resume)
            sheet.close()
            if sheet.dem is not self.panel.dem.currentLayer():
                self.panel.z_unit.setCurrentIndex(0)  # it was that DEM's
            self._ending = [one for one in (*self._ending, sheet) if one.task]

    def _notice_removal(self, layer_ids: Sequence[str]) -> None:
        if self.sheet and self.sheet.dem.id() in layer_ids:
            self.panel.dem.setLayer(None)  # or it would move on to whichever raster is next
            self._open_sheet()

    def _forget_site(self) -> None:
        """Another project has another rainfall and other ground."""
        self.panel.show_options(Options(self.panel.options().units))

    def _add(self, kind: Kind, points: Sequence[QgsPointXY]) -> None:
        self._suggest_dem()
        self.panel.setUserVisible(True)  # no basin without its warnings
        if self.sheet is None:
            return
        canvas_crs = self._iface.mapCanvas().mapSettings().destinationCrs()
        to_dem = QgsCoordinateTransform(canvas_crs, self.sheet.dem.crs(), QgsProject.instance())
        try:
            placed = [to_dem.transform(point) for point in points]
            if kind is Kind.OUTLET:  # zoomed out, a pixel is more than the tool's own snapping reaches
                aside = points[0].project(AIM_PIXELS * self._iface.mapCanvas().mapUnitsPerPixel(), 0)
                placed = [self.sheet.results.on_a_stream(placed[0], placed[0].distance(to_dem.transform(aside)))]
        except QgsCsException:
            self.sheet.problem = tr("That is far off the DEM: it has no place in the DEM's CRS.")
        else:
            self.sheet.add(kind, [(point.x(), point.y()) for point in placed])
        self.panel.kinds[Kind.OUTLET].click()

    def _follow(self, task: Task) -> None:
        self.panel.show_work(task.description())
        task.progressChanged.connect(self.panel.show_progress)

    def _refresh(self) -> None:
        sheet, panel = self.sheet, self.panel
        basins = [sheet.basins.get(outlet) for outlet in of_kind(sheet.marks, Kind.OUTLET)] if sheet else []
        last = next(filter(None, reversed(basins)), None)
        shown = summary(last.figures, len(last.warnings), Units(sheet.options.units)) if sheet and last else ""
        prepared = sheet.prepared if sheet else None
        warnings = last.warnings if last else prepared.warnings if prepared else ()
        panel.show_text(sheet.problem if sheet else "", shown, warnings)
        panel.show_automatic_unit(prepared.automatic_unit if prepared else "")
        panel.undo.setEnabled(bool(sheet and sheet.marks))
        panel.report.setEnabled(last is not None)
        if not (sheet and sheet.task):
            panel.show_work("")
