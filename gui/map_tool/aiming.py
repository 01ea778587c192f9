"""What a click on the map is meant for."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
)
from qgis.gui import QgsMapCanvas

from ...algorithms.common.text import tr
from ...core.errors import ThalwegError
from ...core.terrain.drawn.blocking import spared_m, wall_across
from ..study import file
from ..study.geopackage import Row
from ..study.study import Study

AIM_PIXELS = 8  # a click this near to something is meant for it


class Mark(NamedTuple):
    """An outlet, a culvert or a wall."""

    table: str
    number: int


class Aim:
    """A place on the map, in the study's CRS."""

    def __init__(self, canvas: QgsMapCanvas, study: Study, point: QgsPointXY) -> None:
        crs = QgsCoordinateReferenceSystem.fromWkt(study.file.crs)
        to_study = QgsCoordinateTransform(canvas.mapSettings().destinationCrs(), crs, QgsProject.instance())
        try:
            self.point = to_study.transform(point)
            aside = to_study.transform(point.project(AIM_PIXELS * canvas.mapUnitsPerPixel(), 0))
        except QgsCsException as error:
            raise ThalwegError(tr("That place is off the DEM.")) from error
        self._study, self._reach, self._here = study, self.point.distance(aside), QgsGeometry.fromPointXY(self.point)

    def mark(self, *tables: str) -> Mark | None:
        """The nearest that is in reach, from the first of these tables that has one."""
        for table in tables:
            rows = self._study.inputs.tables[table]
            distances = {number: geometry_of(row).distance(self._here) for number, row in rows.items() if row.wkb}
            if distances and min(distances.values()) <= self._reach:
                return Mark(table, min(distances, key=distances.__getitem__))
        return None

    def outlet(self) -> QgsGeometry:
        """On a stream that is shown, if one is in reach. Zoomed out, a pixel is more than snapping reaches."""
        stream = self._line(file.STREAMS) if self._study.layers.is_shown(file.STREAMS) else None
        place, dem = self._here if stream is None else stream.geometry().nearestPoint(self._here), self._study.dem
        if dem is not None and dem.isValid() and not dem.extent().contains(place.asPoint()):
            raise ThalwegError(tr("That place is off the DEM."))
        return place

    def wall_across_cut(self) -> tuple[QgsGeometry, float]:
        """And the metres around it in which no new cut may start."""
        if (cut := self._line(file.CUTS)) is None:
            raise ThalwegError(tr("There is no cut there. Click on one of the orange lines."))
        if cut["kind"] == "culvert":
            raise ThalwegError(
                tr("That line comes from a point in the culvert layer. Move or delete it in that layer.")
            )
        vertices = [(vertex.x(), vertex.y()) for vertex in cut.geometry().vertices()]
        ends = wall_across(vertices, cut["length"], cut["crest_m"])
        return QgsGeometry.fromPolylineXY([QgsPointXY(*end) for end in ends]), spared_m(cut["length"])

    def _line(self, table: str) -> QgsFeature | None:
        """The nearest in reach, of a layer of results."""
        layer, around = self._study.layers.of(table), QgsRectangle(self.point, self.point).buffered(self._reach)
        with self._study.file.lock:
            lines = [] if layer is None else list(layer.getFeatures(around))
        nearest = min(lines, key=lambda line: line.geometry().distance(self._here), default=None)
        return nearest if nearest is not None and nearest.geometry().distance(self._here) <= self._reach else None


def geometry_of(row: Row) -> QgsGeometry:
    geometry = QgsGeometry()
    if row.wkb:
        geometry.fromWkb(row.wkb)
    return geometry
