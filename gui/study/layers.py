"""A study's tables as layers of the project, in one group."""

from __future__ import annotations

import os
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer

from ...algorithms.common.text import tr
from ...core.errors import ThalwegError
from ...core.units import Units
from . import file, styles
from .choices import Choices
from .file import StudyFile
from .links import file_of
from .properties import RELIEF_PROPERTY, STUDY_PROPERTY

EDITABLE = (*file.INPUTS, file.SEGMENTS)
REDRAW_MS = 200
CLOCK_TICK_S = 0.002  # QGIS compares the times of files in milliseconds


def studies_in_project() -> list[Path]:
    """Their files, from the top of the list of layers down."""
    listed = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    files = [file_of(layer)[0] for layer in listed if layer is not None and layer.customProperty(STUDY_PROPERTY)]
    return list(dict.fromkeys(filter(None, files)))


def create_temporary(crs: str, choices: Choices) -> StudyFile:
    """As an attachment, which QGIS saves with the project. So a study that has no home yet is not lost either."""
    name = QgsProject.instance().createAttachedFile("study.gpkg")
    if not name:
        raise ThalwegError(tr("The study cannot be started. Check that the temporary folder's disk is not full."))
    os.remove(name)  # GDAL makes its own
    return StudyFile.create(Path(os.path.realpath(name)), crs, choices)


def attachment_at(path: Path) -> str:
    """The project's name for a temporary study; empty for a study that has a home."""
    return next((name for name in QgsProject.instance().attachedFiles() if Path(os.path.realpath(name)) == path), "")


class StudyLayers:
    def __init__(self, path: Path) -> None:
        self.path = path

    def all(self) -> list[tuple[str, QgsVectorLayer]]:
        """Each after the name of its table. The user may have made a second layer of one."""
        vectors = [layer for layer in QgsProject.instance().mapLayers().values() if isinstance(layer, QgsVectorLayer)]
        return [(found[1], layer) for layer in vectors if (found := file_of(layer))[0] == self.path]

    def of(self, table: str) -> QgsVectorLayer | None:
        return next((layer for name, layer in self.all() if name == table), None)

    def is_shown(self, table: str) -> bool:
        layer = self.of(table)
        node = None if layer is None else QgsProject.instance().layerTreeRoot().findLayer(layer)
        return node is not None and bool(node.isVisible())

    def set_shown(self, shown: bool) -> None:
        if (group := self._group()) is not None and group.parent() is not None:
            group.setItemVisibilityChecked(shown)

    def reload(self) -> None:
        """After any write, and all of them: QGIS reads without locking, so a read may have met the write halfway."""
        _mark_as_newer(self.path)
        for _, layer in self.all():
            layer.reload()
            layer.updateExtents()
            layer.triggerRepaint()
            # A drawing that ends at this very moment leaves its old picture in the map's cache.
            QTimer.singleShot(REDRAW_MS, lambda layer=layer: sip.isdeleted(layer) or layer.triggerRepaint())

    def note_change(self) -> None:
        """A temporary study lasts only if its project is saved, so QGIS must ask for that before it quits."""
        if attachment_at(self.path):
            QgsProject.instance().setDirty(True)

    def show(self, study: StudyFile, units: int, title: str, group: QgsLayerTreeGroup | None = None) -> None:
        """Adds the layers that the project lacks: beside the others, or else to `group`, or to a new one."""
        wanted, known = set(study.tables()), dict(self.all())
        for table in filter(wanted.__contains__, styles.titles()):
            if table not in known:
                group = self._group() if group is None else group
                group = QgsProject.instance().layerTreeRoot().insertGroup(0, title) if group is None else group
                known[table] = self._add(table, study.crs, group)
            layer = known[table]
            before, now = layer.customProperty(STUDY_PROPERTY), f"{units},{layer.fields().count()}"
            if layer.isValid() and before != now and not (before and table in file.INPUTS):
                styles.dress(layer, table, Units(units), keep_symbols=bool(before))
                layer.setCustomProperty(STUDY_PROPERTY, now)

    def move_to(self, path: Path) -> None:
        """The layers keep their ids and their styles."""
        for table, layer in self.all():
            if layer.isEditable():
                layer.rollBack()  # nothing: a study with unsaved edits is not moved
            subset = layer.subsetString()
            _point_at(layer, f"{path}|layername={table}")
            layer.setSubsetString(subset)
        self._drop_attachment()
        self.path = path
        QgsProject.instance().setDirty(True)

    def repair(self) -> None:
        """QGIS cannot read a file in which a crash has left a change half made. Opening the study has undone that."""
        for _, layer in self.all():
            if not layer.isValid():
                _point_at(layer, layer.source())

    def remove(self) -> None:
        """With their group, if it holds nothing else."""
        if (group := self._group()) is not None:
            QgsProject.instance().removeMapLayers([layer.id() for _, layer in self.all()])
            if group.parent() is not None and not group.children():
                group.parent().removeChildNode(group)
        self._drop_attachment()

    def _drop_attachment(self) -> None:
        if name := attachment_at(self.path):
            QgsProject.instance().removeAttachedFile(name)

    def _group(self) -> QgsLayerTreeGroup | None:
        root = QgsProject.instance().layerTreeRoot()
        nodes = [node for _, layer in self.all() if (node := root.findLayer(layer)) is not None]
        return nodes[0].parent() if nodes else None

    def _add(self, table: str, crs: str, group: QgsLayerTreeGroup) -> QgsVectorLayer:
        order = list(styles.titles())
        above = {layer.id() for name, layer in self.all() if name in order[: order.index(table)]}
        source = attachment_at(self.path) or self.path  # as QGIS spells it, or it would not know its own attachment
        layer = QgsVectorLayer(f"{source}|layername={table}", styles.titles()[table], "ogr")
        if not crs:  # which a GeoPackage calls "undefined geographic"
            layer.setCrs(QgsCoordinateReferenceSystem())
        layer.setReadOnly(table not in EDITABLE)
        QgsProject.instance().addMapLayer(layer, False)
        listed = [node.layerId() if QgsLayerTree.isLayer(node) else None for node in group.children()]
        place = max((index + 1 for index, other in enumerate(listed) if other in above), default=0)
        group.insertLayer(place, layer).setExpanded(table == file.SEGMENTS)
        if len(group.children()) == 1:
            for expanded in (False, True):  # the list of layers could not open it while it was empty
                group.setExpanded(expanded)
        return layer


def _mark_as_newer(path: Path) -> None:
    """QGIS keeps its old counts and fields, unless the file or its log is newer than when it last opened any layer."""
    now = time.time() + CLOCK_TICK_S
    for one in (path, Path(f"{path}-wal")):
        with suppress(OSError):
            os.utime(one, (now, now))


def _point_at(layer: QgsVectorLayer, source: str) -> None:
    crs = layer.crs()
    layer.setDataSource(source, layer.name(), "ogr", QgsDataProvider.ProviderOptions())
    layer.setCrs(crs)


def show_relief(dem: QgsRasterLayer) -> None:
    """Just above the DEM, where it hides nothing that the DEM did not hide."""
    project = QgsProject.instance()
    node = project.layerTreeRoot().findLayer(dem)
    if node is None or any(one.customProperty(RELIEF_PROPERTY) == dem.id() for one in project.mapLayers().values()):
        return
    relief = dem.clone()
    relief.setName(tr("Shaded relief of {dem}").format(dem=dem.name()))
    relief.setCustomProperty(RELIEF_PROPERTY, dem.id())
    styles.shade(relief)
    project.addMapLayer(relief, False)
    _put_above(node, relief)


def lower_reliefs(added_ids: Collection[str]) -> None:
    """QGIS adds a layer just above the active one. If that is the DEM, its relief would hide the new layer."""
    root = QgsProject.instance().layerTreeRoot()
    for node in root.findLayers():
        dem = None if node.layer() is None else root.findLayer(node.layer().customProperty(RELIEF_PROPERTY) or "")
        if dem is not None and dem.parent() is node.parent():
            beside = node.parent().children()
            between = beside[beside.index(node) + 1 : beside.index(dem)]
            if between and all(QgsLayerTree.isLayer(one) and one.layerId() in added_ids for one in between):
                _put_above(dem, node.layer()).setItemVisibilityChecked(node.itemVisibilityChecked())
                node.parent().removeChildNode(node)


def _put_above(node: QgsLayerTreeLayer, layer: QgsRasterLayer) -> QgsLayerTreeLayer:
    added = node.parent().insertLayer(node.parent().children().index(node), layer)
    added.setExpanded(False)
    return added
