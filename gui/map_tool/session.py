"""Ties the pointer, the keys and the panel to the study that is open."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY, QgsSettings
from qgis.PyQt.QtCore import QObject, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction

from ...algorithms.common.manual import manual_url
from ...algorithms.common.parameters.suggestions import last_choice, likely_dem, remember_choices
from ...core.errors import ThalwegError
from ..study.file import CULVERTS, OUTLETS, WALLS
from ..study.project import ProjectStudies
from ..study.study import Study
from ..study.updater import Updater
from ..tasks import Task
from .aiming import Aim, Mark, geometry_of
from .filing import Filing
from .keys import Keys
from .panel import Panel
from .pointer import Mode, Pointer

OLD_UNITS_SETTING = "thalweg/units"  # of Thalweg 0.2.0


class Session(QObject):
    def __init__(self, iface: Any, button: QAction) -> None:
        super().__init__()
        self._iface, self._canvas = iface, iface.mapCanvas()
        self._chosen: Mark | None = None
        self.studies = ProjectStudies()
        self.filing, self.keys = Filing(iface, self.studies), Keys(self)
        self.pointer, self.panel = Pointer(self._canvas, self._is_on_outlet), Panel(iface.mainWindow())
        self.pointer.setAction(button)
        self._connect()
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)

    @property
    def study(self) -> Study | None:
        return self.studies.study

    def activate(self) -> None:
        self.panel.setUserVisible(True)
        with self.studies.request():
            self.studies.take_up_project()
            self.studies.open_for(self._iface.activeLayer())
            self._suggest_dem()
            self.studies.wake()
        self.panel.modes[Mode.OUTLET].click()

    def take_up_project(self, *, can_compute: bool) -> None:
        """Shows the study of a project that has just been read. Only results that are out of date are computed."""
        self.panel.setUserVisible(True)
        with self.studies.request():
            self.studies.take_up_project()
            if self.study and can_compute and not self.study.is_up_to_date:
                self.studies.wake()

    def close(self) -> None:
        for part in (self.filing, self.studies, self.keys, self.pointer):
            part.close()
        self._iface.removeDockWidget(self.panel)
        self.panel.deleteLater()

    def _connect(self) -> None:
        panel, keys, studies = self.panel, self.keys, self.studies
        studies.changed.connect(self._refresh)
        studies.opened.connect(self._follow)
        self.pointer.clicked.connect(self._click)
        self.pointer.dragged.connect(lambda start, end: self._do(partial(self._move, start, end)))
        keys.listen(self._canvas, lambda: self._canvas.mapTool() is self.pointer)
        for widget in (panel, panel.outlets, *panel.modes.values(), panel.undo, panel.redo, panel.delete):
            keys.listen(widget)
        for key, tool, act in (
            (keys.undo, panel.undo, Study.undo),
            (keys.redo, panel.redo, Study.redo),
            (keys.delete, panel.delete, self._delete),
        ):
            key.connect(tool.click)
            tool.clicked.connect(lambda _, act=act: self._do(act))
        panel.mode_chosen.connect(self._point)
        panel.forms.chosen.connect(self._choose)
        panel.outlets.chosen.connect(lambda basin_id: self._select(Mark(OUTLETS, basin_id)))
        panel.outlets.described.connect(lambda at, values: self._do(lambda it: it.describe(OUTLETS, at, **values)))
        panel.segments.corrected.connect(lambda segment, values: self._do(lambda it: it.correct(segment, values)))
        panel.withdraw.clicked.connect(lambda: self._do(self._withdraw_corrections))
        for part in (panel.forms, panel.outlets, panel.segments):
            part.refused.connect(self._refuse)
        panel.cancel.clicked.connect(lambda: studies.updater.cancel() if studies.updater else None)
        panel.resume.clicked.connect(lambda: self._do(lambda _: studies.wake()))
        panel.report.clicked.connect(lambda: self.filing.report())
        panel.save.clicked.connect(lambda: self.filing.save())
        panel.save_as.triggered.connect(lambda: self.filing.save(elsewhere=True))
        panel.open.triggered.connect(lambda: self.filing.open())
        panel.new.triggered.connect(lambda: self._start_anew())
        panel.help.triggered.connect(lambda: QDesktopServices.openUrl(QUrl(manual_url(page="map-tool"))))

    # What the user does

    def _do(self, act: Callable[[Study], object]) -> None:
        with self.studies.request():
            if self.study:
                act(self.study)

    def _refuse(self, reason: str) -> None:
        self.studies.problem = reason
        self._refresh()

    def _point(self, mode: Mode) -> None:
        self.pointer.set_mode(mode)
        self._canvas.setMapTool(self.pointer)
        self._refresh()

    def _choose(self, choices: dict[str, Any]) -> None:
        if "units" in choices:
            remember_choices({"UNITS": choices["units"]})
        with self.studies.request():
            if "dem" in choices:
                self.studies.choose_dem(choices["dem"], _usual_units())
            elif self.study:
                self.study.choose(**choices)

    def _suggest_dem(self) -> None:
        if self.study is None and (dem := likely_dem()) is not None:
            self.studies.choose_dem(dem, _usual_units())

    def _start_anew(self) -> None:
        with self.studies.request():
            if (dem := self.study.dem if self.study else likely_dem()) is not None:
                self.studies.start(dem, _usual_units())

    def _click(self, mode: Mode, points: Sequence[QgsPointXY]) -> None:
        self.panel.setUserVisible(True)  # no basin without its warnings
        with self.studies.request():
            self._suggest_dem()
            if study := self.study:
                aims = [Aim(self._canvas, study, point) for point in points]
                self._chosen = self._place(study, mode, aims)
                self.panel.modes[Mode.OUTLET].click()

    def _place(self, study: Study, mode: Mode, aims: Sequence[Aim]) -> Mark | None:
        """Returns what is now chosen."""
        if mode is Mode.OUTLET:
            mark = aims[0].mark(OUTLETS, CULVERTS, WALLS)
            if mark and (mark.table == OUTLETS or mark != self._chosen):
                return mark
            return Mark(OUTLETS, study.add(OUTLETS, aims[0].outlet()))
        if mode is Mode.BLOCK:
            wall, spared_m = aims[0].wall_across_cut()
            study.add(WALLS, wall, no_breach=spared_m)
        else:
            study.add(CULVERTS if mode is Mode.CULVERT else WALLS, QgsGeometry.fromPolylineXY([a.point for a in aims]))
        return self._chosen

    def _move(self, start: QgsPointXY, end: QgsPointXY, study: Study) -> None:
        if mark := Aim(self._canvas, study, start).mark(OUTLETS):
            self._chosen = mark
            study.move(*mark, Aim(self._canvas, study, end).outlet())

    def _delete(self, study: Study) -> None:
        if self._chosen:
            study.delete(*self._chosen)

    def _withdraw_corrections(self, study: Study) -> None:
        if self._chosen:
            study.withdraw_corrections(self._chosen.number)

    def _select(self, mark: Mark) -> None:
        self._chosen = mark
        self._refresh()

    def _is_on_outlet(self, point: QgsPointXY) -> bool:
        try:
            return bool(self.study and Aim(self._canvas, self.study, point).mark(OUTLETS))
        except ThalwegError:
            return False

    # What the user sees

    def _follow(self, updater: Updater) -> None:
        self._chosen = next((Mark(OUTLETS, number) for number in updater.study.inputs.tables[OUTLETS]), None)
        self.panel.forms.forget()
        updater.started.connect(self._show_task)

    def _show_task(self, task: Task) -> None:
        self.panel.show_work(task.description())
        task.progressChanged.connect(self.panel.show_progress)

    def _refresh(self) -> None:
        updater, problem = self.studies.updater, self.studies.problem
        if problem:
            self.panel.forms.forget()
        if not (updater and updater.task):
            self.panel.show_work("")
        if updater is None:
            self.pointer.highlight(None)
            self.panel.show_nothing(_usual_units(), problem)
            return
        study = updater.study
        row = study.inputs.tables[self._chosen.table].get(self._chosen.number) if self._chosen else None
        crs = QgsCoordinateReferenceSystem.fromWkt(study.file.crs)
        self.pointer.highlight(geometry_of(row) if row and row.wkb else None, crs)
        self.panel.show_study(study, self._chosen if row else None, problem or updater.problem, updater.automatic_unit)


def _usual_units() -> int:
    """Those last chosen, here or in a tool's dialog."""
    last = last_choice("UNITS")
    return int((QgsSettings().value(OLD_UNITS_SETTING, 0, int) if last is None else last) == 1)
