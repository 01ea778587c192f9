"""The plugin's menu and toolbar button. What is behind them is imported on first use, so that QGIS starts quickly."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QObject, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.common.manual import manual_url
from ..algorithms.common.requirements import NUMBA
from ..algorithms.common.text import tr
from ..algorithms.common.tool import ICONS
from .study.properties import has_study

if TYPE_CHECKING:
    from .map_tool.session import Session
    from .readiness import Readiness

MENU = "&Thalweg"
SETTLING_MS = 2000  # after which QGIS has drawn its window


class Desktop(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self._actions: list[QAction] = []
        self.button = self._add(tr("Watershed from a click"), self._start_clicking)
        self.button.setIcon(QIcon(str(ICONS / "maptool.svg")))
        self.button.setCheckable(True)
        iface.addToolBarIcon(self.button)
        self._add(tr("Manual"), lambda: QDesktopServices.openUrl(QUrl(manual_url())))
        self._add(tr("Install Numba"), lambda: self.readiness.install_if_needed())
        self._settling = QTimer(self)
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(lambda: self.readiness.check())
        if iface.mainWindow().isVisible():
            self._settling.start(0)
        else:
            iface.initializationCompleted.connect(self._settle)
        QgsApplication.instance().aboutToQuit.connect(self._stop)
        iface.projectRead.connect(self._take_up_project)
        self._take_up_project()

    @cached_property
    def readiness(self) -> Readiness:
        from .readiness import Readiness

        return Readiness(self._iface)

    @cached_property
    def session(self) -> Session:
        from .map_tool.session import Session

        return Session(self._iface, self.button)

    def close(self) -> None:
        self._stop()
        self._iface.projectRead.disconnect(self._take_up_project)
        self._iface.removeToolBarIcon(self.button)
        for action in self._actions:
            self._iface.removePluginMenu(MENU, action)
        self.deleteLater()

    def _add(self, label: str, chosen: Callable[[], object]) -> QAction:
        action = QAction(label, self)
        action.triggered.connect(lambda: chosen())
        self._iface.addPluginToMenu(MENU, action)
        self._actions.append(action)
        return action

    def _start_clicking(self) -> None:
        ready = self.readiness.check()
        self.button.setChecked(ready)
        if ready:
            self.session.activate()

    def _take_up_project(self) -> None:
        if has_study(QgsProject.instance()):
            self.session.take_up_project(can_compute=not NUMBA.lack())

    def _settle(self) -> None:
        self._settling.start(SETTLING_MS)

    def _stop(self) -> None:
        self._settling.stop()
        for part in ("session", "readiness"):
            if part in self.__dict__:
                self.__dict__.pop(part).close()
