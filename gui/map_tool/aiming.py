"""What a click on the map is meant for."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
)
from qgis.gui import QgsMapCanvas

from ...algorithms.common.text import tr
from ...core.errors import ThalwegError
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

    def line(self, table: str) -> QgsGeometry | None:
        """The nearest in reach, of a layer of results."""
        if (layer := self._study.layers.of(table)) is None:
            return None
        around = QgsRectangle(self.point, self.point).buffered(self._reach)
        lines = [feature.geometry() for feature in layer.getFeatures(around)]
        return min(
            (one for one in lines if one.distance(self._here) <= self._reach), key=self._here.distance, default=None
        )

    def outlet(self) -> QgsGeometry:
        """On a stream that is shown, if one is in reach. Zoomed out, a pixel is more than snapping reaches."""
        stream = self.line(file.STREAMS) if self._study.layers.is_shown(file.STREAMS) else None
        place, dem = self._here if stream is None else stream.nearestPoint(self._here), self._study.dem
        if dem is not None and dem.isValid() and not dem.extent().contains(place.asPoint()):
            raise ThalwegError(tr("That place is off the DEM."))
        return place

    def wall_across_cut(self) -> QgsGeometry:
        if (cut := self.line(file.CUTS)) is None:
            raise ThalwegError(tr("There is no cut there. Click on one of the orange lines."))
        middle = cut.interpolate(cut.length() / 2).asPoint()
        along = cut.asPolyline()[0].azimuth(cut.asPolyline()[-1])
        return QgsGeometry.fromPolylineXY([middle.project(cut.length(), along + turn) for turn in (-90, 90)])


def geometry_of(row: Row) -> QgsGeometry:
    geometry = QgsGeometry()
    if row.wkb:
        geometry.fromWkb(row.wkb)
    return geometry
