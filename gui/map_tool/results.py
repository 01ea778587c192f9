"""The map tool's layers: temporary ones, in a group for each DEM.

A project keeps no features of such layers. So the group keeps what was drawn and chosen, from which they come again.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache, partial

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsLineSymbol,
    QgsMemoryProviderUtils,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer

from ...algorithms.common.outputs.design_styles import Looks
from ...algorithms.common.outputs.styles import label
from ...algorithms.common.text import tr
from ...core.units import Units
from .sketch import Kind, Mark, Options

OF_A_BASIN = ("outlets", "segments", "paths", "basins")
FROM_THE_TOP = ("outlets", "culverts", "walls", "segments", "paths", "basins", "streams")
DRAWN = ("outlets", "culverts", "walls")  # read-only, since an edit would look like an input and change nothing
REDRAW_MS = 200
SKETCH_PROPERTY, EDITED_PROPERTY = "thalweg/sketch", "thalweg/edited"


@dataclass(frozen=True, eq=False)
class Table:
    """Features that are ready for a layer."""

    kind: str
    fields: QgsFields
    rows: Sequence[QgsFeature]


@cache
def table_of(line: Mark) -> Table:
    """With the number by which a warning names it."""
    fields = QgsVectorLayer("None?field=number:integer", "", "memory").fields()  # alike in every version of QGIS
    feature = QgsFeature(fields)
    feature.setAttributes([line.number])
    feature.setGeometry(line.geometry())
    return Table("LineString", fields, [feature])


class Results:
    """A layer is made when it first has something to show, and again if the user has removed, edited or saved it."""

    def __init__(self, dem: QgsRasterLayer) -> None:
        self.crs, self._title = dem.crs(), tr("Watersheds on {dem}").format(dem=dem.name())
        self._dem_id = dem.id()
        self._group: QgsLayerTreeGroup | None = None
        self._layer_ids: dict[str, str] = {}
        self._shown: dict[str, dict[Table, list[int]]] = {}  # the ids of each table's features in a layer
        self._units: dict[str, int] = {}  # in which each layer is styled

    def recall(self) -> tuple[list[Mark], Options] | None:
        """Takes over the group of earlier work on this DEM, if the project has one."""
        for group in _groups(QgsProject.instance().layerTreeRoot()):
            with suppress(ValueError, KeyError, TypeError):  # not ours, or from another version
                kept = json.loads(group.customProperty(SKETCH_PROPERTY))
                if kept["dem"] == self._dem_id and _is_same(kept["crs"], self.crs):
                    marks = [Mark(Kind(kind), number, tuple(map(tuple, xy))) for kind, number, xy in kept["marks"]]
                    options = Options(**kept["options"])
                    self._layer_ids, self._group = dict(kept["layers"]), group
                    for name in self._layer_ids:
                        if (layer := self.layer(name)) is not None:
                            self._watch(layer)
                            self._shown[name] = {Table("", QgsFields(), []): layer.allFeatureIds()}  # out of date
                    return marks, options
        return None

    def remember(self, marks: Sequence[Mark], options: Options) -> None:
        if self._group is not None and not sip.isdeleted(self._group):
            drawn = [(mark.kind.value, mark.number, mark.points) for mark in marks]
            kept = {
                "dem": self._dem_id,
                "crs": self.crs.toWkt(),
                "layers": self._layer_ids,
                "marks": drawn,
                "options": asdict(options),
            }
            self._group.setCustomProperty(SKETCH_PROPERTY, json.dumps(kept))

    def show(self, name: str, tables: Sequence[Table], units: int = 0) -> None:
        """Make a layer hold these tables, and no others of ours."""
        layer = self.layer(name)
        if layer is not None and not _is_ours(layer, tables):
            if set(self._shown[name]) == set(tables):
                return
            self._set_aside(name, layer)
            layer = None
        if layer is None:
            if not tables:
                return
            layer = self._new_layer(name, tables[0])
        if self._units.get(name) != units:
            self._units[name] = units
            _styles(Units(units))[name](layer)
        shown, provider = self._shown[name], layer.dataProvider()
        if set(shown) == set(tables):
            return
        provider.deleteFeatures([row for table in set(shown) - set(tables) for row in shown.pop(table)])
        for table in tables:
            if table not in shown:
                shown[table] = [row.id() for row in provider.addFeatures(table.rows)[1]]
        layer.updateExtents()
        layer.reload()  # for an attribute table that is open
        layer.triggerRepaint()
        # A drawing that ends at this very moment leaves its old picture in the map's cache.
        QTimer.singleShot(REDRAW_MS, lambda: sip.isdeleted(layer) or layer.triggerRepaint())

    def layer(self, name: str) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self._layer_ids.get(name, ""))

    def on_a_stream(self, point: QgsPointXY, reach: float) -> QgsPointXY:
        """The nearest point of a stream that is shown, if one is in reach. Else the point itself."""
        layer, here = self.layer("streams"), QgsGeometry.fromPointXY(point)
        node = None if layer is None else QgsProject.instance().layerTreeRoot().findLayer(layer)
        if layer is None or node is None or not node.isVisible():
            return point
        around = QgsRectangle(point.x() - reach, point.y() - reach, point.x() + reach, point.y() + reach)
        places = [stream.geometry().nearestPoint(here).asPoint() for stream in layer.getFeatures(around)]
        return min((place for place in places if place.distance(point) <= reach), key=point.distance, default=point)

    def _set_aside(self, name: str, layer: QgsVectorLayer) -> None:
        """Hidden, or the map would show two answers."""
        del self._layer_ids[name]
        layer.setReadOnly(False)
        layer.setName(tr("{layer} (kept)").format(layer=layer.name()))
        if (node := QgsProject.instance().layerTreeRoot().findLayer(layer)) is not None:
            node.setItemVisibilityChecked(False)

    @staticmethod
    def _watch(layer: QgsVectorLayer) -> None:
        """A new alias counts as a modification too, but only an edit leaves something to commit."""
        layer.layerModified.connect(lambda: layer.isModified() and layer.setCustomProperty(EDITED_PROPERTY, True))

    def _new_layer(self, name: str, like: Table) -> QgsVectorLayer:
        kind = QgsWkbTypes.parseType(like.kind)
        layer = QgsMemoryProviderUtils.createMemoryLayer(_titles()[name], like.fields, kind, self.crs)
        layer.dataProvider().createSpatialIndex()
        layer.setReadOnly(name in DRAWN)
        self._watch(layer)
        if self._group is None or sip.isdeleted(self._group):
            self._group = QgsProject.instance().layerTreeRoot().insertGroup(0, self._title)
        above = [self._layer_ids.get(other, "") for other in FROM_THE_TOP[: FROM_THE_TOP.index(name)]]
        QgsProject.instance().addMapLayer(layer, False)
        listed = [node.layerId() if QgsLayerTree.isLayer(node) else None for node in self._group.children()]
        place = max((index + 1 for index, other in enumerate(listed) if other in above), default=0)
        self._group.insertLayer(place, layer).setExpanded(name == "segments")
        if len(self._group.children()) == 1:
            for expanded in (False, True):  # the panel could not open it while it was empty
                self._group.setExpanded(expanded)
        self._layer_ids[name], self._shown[name] = layer.id(), {}
        self._units.pop(name, None)
        return layer


def _is_ours(layer: QgsVectorLayer, tables: Sequence[Table]) -> bool:
    """Make Permanent turns the very same layer into the user's file, with other ids and other columns."""
    if layer.providerType() != "memory" or layer.customProperty(EDITED_PROPERTY):
        return False
    return not tables or layer.dataProvider().fields().names() == tables[0].fields.names()


def _is_same(wkt: str, crs: QgsCoordinateReferenceSystem) -> bool:
    """Another version of QGIS may spell it differently."""
    return bool(wkt == crs.toWkt() or QgsCoordinateReferenceSystem.fromWkt(wkt) == crs)


def _groups(parent: QgsLayerTreeGroup) -> Iterator[QgsLayerTreeGroup]:
    for group in parent.findGroups():
        yield group
        yield from _groups(group)


def _titles() -> dict[str, str]:
    return {
        "outlets": tr("Outlets"),
        "culverts": tr("Culverts"),
        "walls": tr("Walls"),
        "segments": tr("Flow segments"),
        "paths": tr("Longest flow paths"),
        "basins": tr("Watersheds"),
        "streams": tr("Streams"),
    }


def _styles(units: Units) -> dict[str, Callable[[QgsVectorLayer], None]]:
    def line(colour: str, layer: QgsVectorLayer) -> None:
        symbol = {"color": colour, "width": "1.2", "capstyle": "round", "joinstyle": "round"}
        layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple(symbol)))
        label(layer, """concat("number", '\\n ')""", colour, least_mm=0)  # the blank line lifts it off a short culvert

    looks = Looks(units)
    return {
        **{name: getattr(looks, name) for name in (*OF_A_BASIN, "streams")},
        "culverts": partial(line, "#00c8c8"),
        "walls": partial(line, "#222222"),
    }
