"""What the mouse does on the map. It reports gestures, and knows nothing of studies."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

LINE, POINT = QgsWkbTypes.GeometryType.LineGeometry, QgsWkbTypes.GeometryType.PointGeometry
DRAG_PIXELS = 4  # a hand that clicks moves less than this


class Mode(Enum):
    OUTLET = auto()
    CULVERT = auto()
    WALL = auto()
    BLOCK = auto()


class Pointer(QgsMapTool):
    """A culvert takes two clicks. A wall goes on until a right click or a double click. Points are in the map's CRS."""

    clicked = pyqtSignal(object, list)  # a `Mode`, and its points
    dragged = pyqtSignal(QgsPointXY, QgsPointXY)  # from an outlet, to its new place

    def __init__(self, canvas: QgsMapCanvas, is_on_outlet: Callable[[QgsPointXY], bool]) -> None:
        super().__init__(canvas)
        self._mode, self._is_on_outlet = Mode.OUTLET, is_on_outlet
        self._points: list[QgsPointXY] = []
        self._grip: tuple[QPoint, QgsPointXY] | None = None  # where the button went down on an outlet
        self._repeated = False  # the button is down for the second time of a double click
        self._band, self._halo = QgsRubberBand(canvas, LINE), QgsRubberBand(canvas, LINE)
        self._band.setColor(QColor("#f58220"))
        self._band.setWidth(3)
        self._halo.setStrokeColor(QColor(255, 255, 0, 210))
        self._halo.setFillColor(QColor(0, 0, 0, 0))
        self._halo.setIconSize(20)
        self.setCursor(Qt.CursorShape.CrossCursor)
        canvas.destinationCrsChanged.connect(self._drop)

    def set_mode(self, mode: Mode) -> None:
        self._mode = mode
        self._drop()

    def highlight(self, geometry: QgsGeometry | None, crs: QgsCoordinateReferenceSystem | None = None) -> None:
        """What is chosen."""
        self._halo.reset(LINE)
        if geometry is not None:
            self._halo.setWidth(4 if geometry.type() == POINT else 6)
            self._halo.setToGeometry(geometry, crs)

    def close(self) -> None:
        self.canvas().destinationCrsChanged.disconnect(self._drop)
        self.canvas().unsetMapTool(self)
        for band in (self._band, self._halo):
            self.canvas().scene().removeItem(band)
        self.deleteLater()

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._repeated, self._grip = False, None
        if self._mode is Mode.OUTLET and event.button() == Qt.MouseButton.LeftButton:
            self._grip = (event.pixelPoint(), event.mapPoint()) if self._is_on_outlet(event.mapPoint()) else None

    def canvasDoubleClickEvent(self, _event: QgsMapMouseEvent) -> None:
        self._repeated = True

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self._grip and (event.pixelPoint() - self._grip[0]).manhattanLength() > DRAG_PIXELS:
            start = self._grip[1]
            self._drop()
            self.dragged.emit(start, event.mapPoint())
        elif self._repeated or event.button() == Qt.MouseButton.RightButton:
            if self._mode is Mode.WALL or not self._repeated:
                self._finish()
        elif event.button() == Qt.MouseButton.LeftButton and event.mapPoint() not in self._points[-1:]:
            self._points.append(event.mapPoint())
            if self._mode is not Mode.WALL and len(self._points) == self._least_points:
                self._finish()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if points := [self._grip[1]] if self._grip else self._points:
            self._band.reset(LINE)
            for point in (*points, event.mapPoint()):
                self._band.addPoint(point)
        elif self._mode is Mode.OUTLET:
            over = self._is_on_outlet(event.mapPoint())
            self.canvas().setCursor(Qt.CursorShape.SizeAllCursor if over else Qt.CursorShape.CrossCursor)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._repeated = self._grip is not None  # so that letting go is no click
            self._drop()

    def deactivate(self) -> None:
        self._drop()
        super().deactivate()

    @property
    def _least_points(self) -> int:
        return 2 if self._mode in (Mode.CULVERT, Mode.WALL) else 1

    def _finish(self) -> None:
        points = self._points
        self._drop()
        if len(points) >= self._least_points:
            self.clicked.emit(self._mode, points)

    def _drop(self) -> None:
        self._points, self._grip = [], None
        self._band.reset(LINE)
