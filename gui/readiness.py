"""Getting ready before the user asks: offering to install Numba, and compiling in idle time."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any
from urllib.parse import quote

from qgis.core import Qgis, QgsNetworkAccessManager
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, QTimer
from qgis.PyQt.QtNetwork import QNetworkProxy
from qgis.PyQt.QtWidgets import QMessageBox, QProgressBar, QPushButton, QWidget

from ..algorithms.common.requirements import NUMBA, install_steps, own_packages
from ..algorithms.common.text import tr
from ..core.errors import Cancelled, ThalwegError
from ..core.jit.processes import PACKAGE
from ..core.jit.trial import Trial
from .installer import install_numba
from .tasks import Task

# What is compiled ahead: first all that a watershed may need, then the other tools.
REHEARSALS = [
    f"{PACKAGE}.core.{name}"
    for name in (
        "point_watershed._rehearse",
        "d8.streams._rehearse",
        "precompile.with_holes_and_a_culvert",
        "precompile.in_degrees",
        "precompile.in_double_precision",
        "characteristics._rehearse",
        "d8.accumulation._rehearse",
        "d8.basins._rehearse",
        "d8.longest._rehearse",
        "d8.length._rehearse",
    )
]
POLL_MS = 500


class Readiness(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self._notice: Any = None  # ours in the message bar
        self._task: Task | None = None
        self._trial: Trial | None = None
        self._poll = QTimer(self)
        self._poll.timeout.connect(self._look_at_trial)

    def check(self) -> bool:
        """False if Numba is lacking, which the user is then told. QGIS's own process does not import it."""
        if self._task:
            return False
        if lack := NUMBA.lack():
            self._offer(lack)
            return False
        if self._trial is None:
            with suppress(OSError):  # a tool then compiles when it runs
                self._trial = Trial(then_compile=REHEARSALS)
                self._poll.start(POLL_MS)
        return True

    def install_if_needed(self) -> None:
        if NUMBA.lack() or NUMBA.has_failed:
            self._install()
        else:
            self._show(tr("Numba is installed already."), Qgis.MessageLevel.Success)

    def close(self) -> None:
        self._stop_trial()
        if self._task:
            self._task.abandon()
        self._withdraw()

    def _install(self) -> None:
        if self._task:
            return
        self._stop_trial()  # on Windows it would hold the files of an earlier copy
        work = partial(install_numba, own_packages(), proxy=_proxy())
        self._task = task = Task(tr("Installing Numba"), work, self._installed, self._failed)
        bar = QProgressBar()
        bar.setMaximumWidth(200)
        task.progressChanged.connect(self._advance)
        task.said.connect(self._relay)
        self._show(tr("Installing Numba…"), Qgis.MessageLevel.Info, bar, _button(tr("Cancel"), task.cancel))
        task.start()

    def _look_at_trial(self) -> None:
        if self._trial and self._trial.is_over():
            self._poll.stop()
            if problem := NUMBA.judge(self._trial):
                self._offer(problem, mendable=not self._trial.killed)

    def _stop_trial(self) -> None:
        self._poll.stop()
        if self._trial:
            self._trial.stop()
        self._trial = None

    def _offer(self, problem: str, *, mendable: bool = True, label: str = "") -> None:
        install = _button(label or tr("Install Numba"), self._install)
        install.setToolTip(tr("Downloads Numba into your QGIS profile. Nothing else is changed."))
        buttons = [install, _button(tr("Manual steps"), self._show_steps)] if mendable else []
        self._show(problem.partition("\n")[0], Qgis.MessageLevel.Warning, *buttons)

    def _advance(self, percent: float) -> None:
        if self._is_showing() and (bar := self._notice.findChild(QProgressBar)):
            bar.setValue(round(percent))

    def _relay(self, line: str) -> None:
        if (
            self._task
            and self._is_showing()
            and (found := re.match(r"Downloading .*?(numba|llvmlite)-.*(\(.* MB\))", line))
        ):
            self._notice.setText(
                tr("Installing Numba: downloading {package} {size}").format(package=found[1], size=found[2])
            )

    def _installed(self, _result: None) -> None:
        self._task = None
        if any(name.partition(".")[0] in ("numba", "llvmlite") for name in sys.modules):  # the copy that would not do
            self._show(tr("Numba is installed. Restart QGIS to use it."), Qgis.MessageLevel.Success)
            return
        NUMBA.forget()
        self._show(tr("Numba is installed, and Thalweg is ready."), Qgis.MessageLevel.Success)
        self.check()

    def _failed(self, error: ThalwegError) -> None:
        self._task = None
        if isinstance(error, Cancelled):
            self._offer(tr("Numba was not installed."))
        else:
            self._offer(tr("Numba was not installed. {reason}").format(reason=error), label=tr("Try again"))

    def _show_steps(self) -> None:
        steps = "\n\n".join([*install_steps(), tr("Then restart QGIS.")])
        box = QMessageBox(QMessageBox.Icon.Information, tr("Installing Numba"), steps, parent=self._iface.mainWindow())
        box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()

    def _show(self, text: str, level: Any, *widgets: QWidget) -> None:
        self._withdraw()
        self._notice = self._iface.messageBar().createMessage(escape(text, quote=False))
        for widget in widgets:
            self._notice.layout().addWidget(widget)
        self._iface.messageBar().pushWidget(self._notice, level, 0)

    def _is_showing(self) -> bool:
        return self._notice is not None and not sip.isdeleted(self._notice)

    def _withdraw(self) -> None:
        if self._is_showing():
            self._iface.messageBar().popWidget(self._notice)
        self._notice = None


def _button(label: str, pressed: Callable[[], object]) -> QPushButton:
    button = QPushButton(label)
    button.clicked.connect(lambda: pressed())
    return button


def _proxy() -> str:
    """The one in QGIS's options, if it is of a kind that pip can use. pip finds the system's by itself."""
    proxy = QgsNetworkAccessManager.instance().fallbackProxy()
    if proxy.type() not in (QNetworkProxy.ProxyType.HttpProxy, QNetworkProxy.ProxyType.HttpCachingProxy):
        return ""
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    return f"http://{login}{proxy.hostName()}:{proxy.port()}"
