"""Brings a study's results into line with its inputs, and saves it, one task at a time.

Nothing is queued. Whenever the user acts, or a task ends, `_advance` starts on the first thing that is missing.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsMapLayer, QgsProcessingUtils, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.common.requirements import NUMBA
from ...algorithms.common.text import tr
from ...core.engine.feedback import Feedback
from ...core.errors import Cancelled, ThalwegError
from ..tasks import Task
from . import saving
from .file import Inputs, Results, StudyFile
from .layers import StudyLayers
from .request import Request, Rewritten, ground_of, layers_for
from .study import Study

if TYPE_CHECKING:
    from .calculator import Calculator


class Updater(QObject):
    """It computes nothing until it is first resumed, so a study that is only looked at stays as it was saved."""

    started = pyqtSignal(object)  # a task
    reported = pyqtSignal(object)  # the path of a report to open
    moved = pyqtSignal()  # the study has a new home
    saved = pyqtSignal(list)  # the paths of the study and of the files beside it

    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study, self.problem = study, ""
        self.task: Task | None = None
        self._calculator: Calculator | None = None
        self._prepared: object = None  # the ground that the calculator has
        self._working_on: object = None  # and that of the task at hand, if it computes results
        self._overtaken = False  # the task at hand has been cancelled because of a change, and not by the user
        self._computed: object = None  # all that the results came from
        self._edits: Counter[str] = Counter()  # of the layers that the study uses, by id
        self._watched: dict[str, tuple[QgsMapLayer, Callable[[], None]]] = {}  # those layers, and our slots
        self._new_home: Path | None = None
        self._wants_report = self._wants_files = self._closed = False
        self._paused = True
        self._watch_layers()
        study.edited.connect(self.resume)

    @property
    def automatic_unit(self) -> str:
        """Of the elevations; empty until the DEM has been read."""
        return self._calculator.automatic_unit if self._calculator else ""

    def resume(self) -> None:
        self.problem, self._paused = "", False
        self._advance()

    def cancel(self) -> None:
        if self.task:
            self._overtaken = False
            self.task.cancel()

    def notice_removal(self, layer_ids: Iterable[str]) -> None:
        if self._watched.keys() & set(layer_ids):
            self.resume()  # which finds that a layer is missing, and says so

    def report(self) -> None:
        self._wants_report = True
        self.resume()

    def save(self, home: Path) -> None:
        """With the report beside it. A study that is there already needs only that."""
        if home != self.study.file.path:
            self.study.refuse_unsaved_edits()
            if StudyLayers(home).all():
                message = tr("{file} is open in this project. Remove its layers, or choose another name.")
                raise ThalwegError(message.format(file=home.name))
            self._new_home = home
        self._wants_files = True
        self.resume()

    def close(self, *, wait: bool = False) -> None:
        """Unless it waits, a task may go on for a moment."""
        self._closed = True
        self._watch_layers()
        if self.task and wait:
            self.task.abandon()
            self.task = None
        self._advance()

    def _advance(self) -> None:
        if self._closed:
            if self.task:
                self.task.cancel()
            elif self._calculator:
                self._calculator.close()
            return
        if not self._paused:
            try:
                self._start_next()
            except ThalwegError as error:
                self._stop(error)
                self._overtake()
        self.study.changed.emit()

    def _start_next(self) -> None:
        study, inputs = self.study, self.study.inputs
        if self._new_home:  # which needs no DEM, so it works whatever else is wrong
            if not self.task:
                copy = partial(saving.save_copy, study.file, self._new_home, study.choices_at(self._new_home))
                self._start(tr("Saving the study"), copy, partial(self._move, inputs))
            return
        self._watch_layers()
        layers = layers_for(inputs, study.file.path, study.file.crs)
        ground, calculator = ground_of(inputs, layers, self._edits), self._calculator
        wanted = ground, inputs.fingerprint(), dict(self._edits)
        request = partial(Request.of, study.file, inputs, layers)
        work: Callable[[Feedback], Any]
        if self.task:
            if self._working_on != ground:
                self._overtake()
        elif calculator is None:
            self._start(tr("Starting"), _open_calculator, partial(setattr, self, "_calculator"))
        elif self._prepared != ground:
            self._prepared = None
            work = partial(calculator.prepare, request())
            self._start(tr("Preparing the DEM"), work, partial(self._show_ground, ground), ground)
        elif self._computed != wanted:
            work = partial(calculator.compute, request())
            self._start(tr("Finding the watersheds"), work, partial(self._show_results, wanted), ground)
        elif self._wants_files:
            work = partial(calculator.write_beside, request())
            self._start(tr("Writing the report"), work, partial(self._announce, inputs))
        elif self._wants_report:
            path = Path(QgsProcessingUtils.generateTempFilename("watershed.html"))
            work = partial(calculator.report, request(), path)
            self._start(tr("Writing the report"), work, partial(self._open, inputs))

    def _start(
        self, title: str, work: Callable[[Feedback], Any], done: Callable[[Any], None], ground: object = None
    ) -> None:
        asked = self.study.inputs

        def end(react: Callable[[Any], None], outcome: object) -> None:
            self.task = None
            if not self._closed:
                try:
                    react(outcome)
                except ThalwegError as error:
                    self._stop(error)
            self._advance()

        def fail(error: ThalwegError) -> None:
            if isinstance(error, Rewritten):
                self._prepared = self._computed = None
            elif not self._overtaken and (isinstance(error, Cancelled) or not ground or asked == self.study.inputs):
                self._stop(error)  # else the inputs that failed have changed since

        self._working_on, self._overtaken = ground, False
        self.task = Task(title, work, partial(end, done), partial(end, fail))
        self.started.emit(self.task)
        self.task.start()

    def _overtake(self) -> None:
        if self.task and self._working_on:
            self._overtaken = True
            self.task.cancel()

    def _stop(self, error: ThalwegError) -> None:
        self.problem = tr("Cancelled.") if isinstance(error, Cancelled) else str(error)
        if self._wants_files and not self._new_home:
            self.problem += " " + tr("The study is saved, but its report has not been written.")
        self._paused, self._new_home, self._wants_report, self._wants_files = True, None, False, False

    def _show_ground(self, ground: object, _nothing: None) -> None:
        self._prepared = ground
        self.study.reload_layers()
        self.study.show_layers()

    def _show_results(self, wanted: object, results: Results) -> None:
        self._computed = wanted
        self.study.take_results(results)
        self.study.reload_layers()
        self.study.show_layers()
        self.study.reread()  # edits to the segments may have been saved meanwhile

    def _move(self, copied: Inputs, copy: StudyFile) -> None:
        """If the study has changed while it was being copied, it is copied again."""
        self.study.refuse_unsaved_edits()
        self.study.reread()
        if self.study.inputs == copied:
            self._new_home = None
            self.study.move_to(copy)
            self.moved.emit()

    def _announce(self, reported: Inputs, files: list[Path]) -> None:
        if self.study.inputs == reported:  # else the report is written again
            self._wants_files = False
            self.saved.emit([self.study.file.path, *files])

    def _open(self, reported: Inputs, report: Path) -> None:
        if self.study.inputs == reported:
            self._wants_report = False
            self.reported.emit(report)

    def _watch_layers(self) -> None:
        """The results follow the layers that the study uses, too."""
        used = () if self._closed else map(self.study.layer_chosen, self.study.choices.links())
        wanted = {layer.id(): layer for layer in used if layer is not None}
        for layer_id in self._watched.keys() - wanted.keys():
            layer, slot = self._watched.pop(layer_id)
            for signal in () if sip.isdeleted(layer) else _changes_of(layer):
                signal.disconnect(slot)
        for layer_id in wanted.keys() - self._watched.keys():
            layer, slot = self._watched[layer_id] = wanted[layer_id], partial(self._notice_edit, layer_id)
            for signal in _changes_of(layer):
                signal.connect(slot)

    def _notice_edit(self, layer_id: str) -> None:
        self._edits[layer_id] += 1
        self.resume()


def _changes_of(layer: QgsMapLayer) -> list[pyqtSignal]:
    signals = [layer.crsChanged, layer.dataSourceChanged]
    if isinstance(layer, QgsVectorLayer):
        signals += [layer.afterCommitChanges, layer.afterRollBack, layer.subsetStringChanged]
    return signals


def _open_calculator(_feedback: Feedback) -> Calculator:
    NUMBA.require()
    from .calculator import Calculator

    return Calculator()
