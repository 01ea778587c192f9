"""Work in the background, with QGIS's progress bar and Cancel."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsProcessingException, QgsTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import pyqtSignal

from ..algorithms.common.text import tr
from ..core.engine.feedback import Feedback
from ..core.errors import Cancelled, ThalwegError, censored

SILENT = getattr(QgsTask.Flag, "Silent", QgsTask.Flag.CanCancel)  # from QGIS 3.26: no notice when it ends


class Task(QgsTask):
    """Calls `work` in another thread. Then, in the main thread, it calls `done` with the result or else `failed`."""

    said = pyqtSignal(str)

    def __init__(
        self,
        title: str,
        work: Callable[[Feedback], Any],
        done: Callable[[Any], None],
        failed: Callable[[ThalwegError], None],
    ) -> None:
        super().__init__(title, QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt | SILENT)
        self._work, self._done, self._failed = work, done, failed
        self._result: Any = None
        self._error: ThalwegError | None = Cancelled(tr("Cancelled."))  # if it never starts
        self._working = threading.Lock()
        self._abandoned = False

    def start(self) -> None:
        """Keep a reference until it has ended: QGIS keeps none to the Python half."""
        QgsApplication.taskManager().addTask(self)

    def abandon(self) -> None:
        """Cancel it, and wait until the work has let go of all it had. Nothing is called back."""
        self._abandoned = True
        if not sip.isdeleted(self):
            self.cancel()
        with self._working:
            pass

    def run(self) -> bool:
        feedback = _Feedback(self)
        with self._working:
            try:
                if not self._abandoned:
                    self._result, self._error = self._work(feedback), None
            except ThalwegError as error:
                self._error = error.with_traceback(None)  # whose frames would keep files open
            except QgsProcessingException as error:
                self._error = ThalwegError(str(error))
            except Exception as error:  # PyQt would abort QGIS
                log(traceback.format_exc(), Qgis.MessageLevel.Critical)
                message = tr("Thalweg met an unexpected error: {error!r}. The Log Messages panel has the details.")
                self._error = ThalwegError(message.format(error=error))
            feedback.task = None
        return True  # or QGIS would announce the failure a second time

    def finished(self, _succeeded: bool) -> None:
        if self._abandoned:
            return
        if self._error:
            self._failed(self._error)
        else:
            self._done(self._result)


def log(message: str, level: Any = Qgis.MessageLevel.Info) -> None:
    QgsMessageLog.logMessage(censored(message), "Thalweg", level, notifyUser=False)


class _Feedback(Feedback):
    def __init__(self, task: Task) -> None:
        self.task: Task | None = task  # None once it is over, since a run may stay open for longer

    def info(self, message: str) -> None:
        log(message)
        if self.task:
            self.task.said.emit(message)

    def warn(self, message: str) -> None:
        log(message, Qgis.MessageLevel.Warning)

    def progress(self, fraction: float) -> None:
        if self.task:
            self.task.setProgress(100 * fraction)

    def cancelled(self) -> bool:
        return bool(self.task and self.task.isCanceled())
