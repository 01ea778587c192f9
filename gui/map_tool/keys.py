"""Delete, undo and redo from the keyboard, which QGIS's main window would otherwise take for the layer being edited."""

from __future__ import annotations

from collections.abc import Callable

from qgis.PyQt.QtCore import QEvent, QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import QWidget


class Keys(QObject):
    delete = pyqtSignal()
    undo = pyqtSignal()
    redo = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._conditions: dict[QWidget, Callable[[], bool]] = {}

    def listen(self, widget: QWidget, when: Callable[[], bool] = lambda: True) -> None:
        self._conditions[widget] = when
        widget.installEventFilter(self)

    def close(self) -> None:
        for widget in self._conditions:
            widget.removeEventFilter(self)
        self._conditions.clear()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() not in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress) or watched not in self._conditions:
            return False
        signal = self._signal_for(event, watched.hasFocus() or watched.inherits("QgsMapCanvas"))
        if signal is None or not self._conditions[watched]():
            return False
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            signal.emit()
        return True

    def _signal_for(self, event: QKeyEvent, may_delete: bool) -> pyqtSignal | None:
        """A key that a box inside the widget has passed on deletes nothing: it was meant for that box."""
        control, shift = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):  # a Mac's delete key is the second
            return self.delete if may_delete else None
        if event.matches(QKeySequence.StandardKey.Undo):
            return self.undo
        either = (event.key(), event.modifiers()) in ((Qt.Key.Key_Y, control), (Qt.Key.Key_Z, control | shift))
        return self.redo if either or event.matches(QKeySequence.StandardKey.Redo) else None
