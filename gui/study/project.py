"""Which study is open, as the project is read, changed, saved and closed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...algorithms.common.text import tr
from ...core.errors import ThalwegError
from . import links, migration
from .file import StudyFile
from .layers import attachment_at, lower_reliefs, studies_in_project
from .properties import old_groups
from .study import Study
from .updater import Updater


class ProjectStudies(QObject):
    """A project may hold several studies, of which one is open. `problem` is why the last request was refused."""

    changed = pyqtSignal()
    opened = pyqtSignal(object)  # the `Updater` of the study that is now open

    def __init__(self) -> None:
        super().__init__()
        self.updater: Updater | None = None
        self.problem = ""
        self._ending: list[Updater] = []  # closed, with a task that has yet to notice
        self._watched: set[str] = set()
        self._hold = _Hold()
        self._watch(QgsProject.instance().mapLayers().values())
        for signal, slot in self._connections():
            signal.connect(slot)

    @property
    def study(self) -> Study | None:
        return self.updater.study if self.updater else None

    @contextmanager
    def request(self) -> Iterator[None]:
        """For whatever the user asks. If it is refused, the panel says why."""
        self.problem = ""
        try:
            yield
        except ThalwegError as error:
            self.problem = str(error)
        self.changed.emit()

    def take_up_project(self) -> None:
        """Opens its topmost study, once any work of Thalweg 0.2.0 has become one. Nothing is computed yet."""
        try:
            for group in old_groups(QgsProject.instance().layerTreeRoot()):
                migration.migrate(group)
        finally:
            if self.study is None and (paths := studies_in_project()):
                self._open(Study(StudyFile(paths[0])))

    def choose_dem(self, dem: QgsRasterLayer | None, units: int) -> None:
        """Each DEM has its own study. But a study whose DEM is gone takes this one, if it is in the same CRS."""
        study = self.study
        if dem is None:
            self._close()
        elif found := next((one for one in self._all() if one.dem is dem and _fits(one, dem)), None):
            self._open(found)
            self.wake()
        elif study and (study.dem is None or not study.dem.isValid()) and _fits(study, dem):
            study.choose(dem=dem)
            self.wake()
        else:
            self.start(dem, units)

    def start(self, dem: QgsRasterLayer, units: int) -> None:
        if not dem.isValid():
            raise ThalwegError(tr("The layer '{name}' cannot be read. Repair its data source.").format(name=dem.name()))
        self._open(Study.start(dem, units))
        self.wake()

    def open_for(self, layer: QgsMapLayer | None) -> None:
        """Opens the study to which a layer belongs, if it belongs to one."""
        path = None if layer is None else links.file_of(layer)[0]
        if path is not None and path in studies_in_project() and not (self.study and self.study.file.path == path):
            self._open(Study(StudyFile(path)))

    def open_file(self, path: Path) -> None:
        """With the layers that it uses."""
        study = Study(StudyFile(path))
        for link in reversed(study.choices.links().values()):
            links.load(link, path)
        self._open(study)
        self.wake()

    def wake(self) -> None:
        """The open study gets all its layers, and its results are checked against the DEM as it is now."""
        if self.updater:
            self.updater.study.show_layers()
            self.updater.study.show_relief()
            self.updater.study.reread()
            self.updater.resume()

    def close(self) -> None:
        for signal, slot in self._connections():
            signal.disconnect(slot)
        for layer in map(QgsProject.instance().mapLayer, self._watched):
            if layer is not None:
                layer.beforeCommitChanges.disconnect(self._make_way)
                layer.afterCommitChanges.disconnect(self._notice_commit)
        self._let_go()
        self._hold.release()  # or a task that waits for it would never end
        for updater in self._ending:
            updater.close(wait=True)

    def _connections(self) -> list[tuple[pyqtSignal, Callable[..., None]]]:
        project = QgsProject.instance()
        return [
            (project.layersAdded, self._notice_addition),
            (project.layersRemoved, self._notice_removal),
            (project.writeProject, self._hold_still),
        ]

    def _all(self) -> Iterator[Study]:
        """Those that can be read, starting with the open one."""
        if self.study:
            yield self.study
        for path in studies_in_project():
            with suppress(ThalwegError):
                yield Study(StudyFile(path))

    def _open(self, study: Study) -> None:
        if self.study and self.study.file.path == study.file.path:
            return
        if self.study and self.study.dem is study.dem:
            self.study.layers.set_shown(False)  # or the map would show two answers
            study.layers.set_shown(True)
        self._close()
        study.layers.repair()
        self.updater = Updater(study)
        study.changed.connect(self.changed)
        self.opened.emit(self.updater)

    def _close(self) -> None:
        """A study in which nothing was drawn is not worth its layers."""
        study = self.study
        self._let_go()
        if study and study.is_blank and not study.has_home and not study.can_undo:
            study.layers.remove()

    def _let_go(self) -> None:
        if updater := self.updater:
            self.updater = None
            updater.study.changed.disconnect(self.changed)
            updater.close()
            self._ending = [one for one in (*self._ending, updater) if one.task]

    def _watch(self, layers: Iterable[QgsMapLayer]) -> None:
        for layer in layers:
            if isinstance(layer, QgsVectorLayer) and layer.providerType() == "ogr" and layer.id() not in self._watched:
                self._watched.add(layer.id())
                layer.beforeCommitChanges.connect(self._make_way)
                layer.afterCommitChanges.connect(self._notice_commit)

    def _notice_addition(self, layers: list[QgsMapLayer]) -> None:
        self._watch(layers)
        QTimer.singleShot(0, partial(lower_reliefs, [layer.id() for layer in layers]))  # once they are listed
        if self.updater and self.updater.problem:  # it may be the layer that was missing
            QTimer.singleShot(0, self.updater.resume)

    def _make_way(self) -> None:
        """QGIS is about to save edits. It would not wait for a task that is writing the same file, but fail."""
        if links.file_of(self.sender())[0] in studies_in_project():
            self._hold.take()

    def _notice_commit(self) -> None:
        """The results of a study follow the edits to its layers, whichever study was open."""
        layer = self.sender()
        if links.file_of(layer)[0] in studies_in_project():
            with self.request():
                self.open_for(layer)
                self.wake()

    def _notice_removal(self, layer_ids: list[str]) -> None:
        self._watched.difference_update(layer_ids)
        if self.updater is None:
            self.problem = ""
        elif not self.updater.study.layers.all():
            study = self.updater.study
            self._let_go()
            study.layers.remove()
        else:
            self.updater.notice_removal(layer_ids)
        self.changed.emit()

    def _hold_still(self, _document: object) -> None:
        """QGIS is about to copy the temporary studies into the project. No task may write until it has."""
        for path in filter(attachment_at, studies_in_project()):
            try:
                self._hold.take()
                StudyFile(path).checkpoint()
            except ThalwegError as error:
                self.problem = str(error)
                self.changed.emit()


class _Hold:
    """Keeps tasks out of the studies' files until QGIS has finished what it is doing and handles events again."""

    def __init__(self) -> None:
        self._held = False

    def take(self) -> None:
        """It first waits for a write that is under way."""
        if not self._held:
            self._held = StudyFile.lock.acquire()
            QTimer.singleShot(0, self.release)

    def release(self) -> None:
        if self._held:
            self._held = False
            StudyFile.lock.release()


def _fits(study: Study, dem: QgsRasterLayer) -> bool:
    return links.is_same_crs(study.file.crs, dem.crs())
