"""Taking steps in the QGIS desktop: pressing its buttons, and waiting for its tasks.

Set SCREENSHOTS to a folder to get a picture after each step.
"""

import os
import re
import sys
import threading
import time
import traceback
from contextlib import contextmanager
from html import unescape
from importlib import import_module
from unittest.mock import patch

import qgis.utils
from qgis.core import NULL, QgsApplication, QgsCoordinateTransform, QgsPointXY, QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractButton, QApplication, QFileDialog, QLabel, QToolBar
from qgis.utils import iface

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
project, canvas = QgsProject.instance(), iface.mapCanvas()
steps, raised = [], []


def step(function):
    steps.append(function)


def take_all(modules):
    """ "passed", or the traceback, by step."""
    for name in modules:
        import_module(name)  # which lists its steps
    sys.excepthook = lambda *error: raised.append("".join(traceback.format_exception(*error)))  # of a slot
    iface.mainWindow().setGeometry(0, 0, 1500, 900)
    QApplication.setActiveWindow(iface.mainWindow())  # there is no window manager to do that
    watch = QTimer()
    watch.timeout.connect(dismiss_question)
    watch.start(1000)
    outcomes = {}
    for function in steps:
        try:
            function()
            assert not raised, "\n".join(raised)
            outcomes[function.__name__] = "passed"
        except Exception:
            outcomes[function.__name__] = traceback.format_exc() + "\n".join(raised)
        raised.clear()
        os.write(2, f"{function.__name__}: {outcomes[function.__name__]}\n".encode())  # in case QGIS crashes
        if folder := os.environ.get("SCREENSHOTS"):
            pause(700)
            canvas.waitWhileRendering()
            iface.mainWindow().grab().save(f"{folder}/{modules[0][:3]}{len(outcomes):02}-{function.__name__}.png")
    return outcomes


def dismiss_question():
    """It fails the step, which would otherwise wait for an answer for ever."""
    if (dialog := QApplication.activeModalWidget()) is not None:
        raised.append(f"QGIS asked: {dialog.windowTitle()}")
        dialog.close()


def pause(ms=10):
    loop = QEventLoop()
    QTimer.singleShot(ms, loop.quit)
    loop.exec()


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline and not raised, "".join(raised)
        pause()


def desktop():
    return qgis.utils.plugins["thalweg"]._desktop


def panel():
    return desktop().session.panel


def press(label, parent=None):
    [button] = [one for one in (parent or panel()).findChildren(QAbstractButton) if one.text() == label]
    assert button.isEnabled() and button.isVisible(), label
    QTest.mouseClick(button, LEFT)


def press_toolbar_button():
    bar = iface.mainWindow().findChild(QToolBar, "mPluginToolBar")
    QTest.mouseClick(bar.widgetForAction(desktop().button), LEFT)
    pause(200)  # the panel takes room from the map


def settle():
    """Returns what the panel says."""
    wait_until(lambda: not panel().cancel.isEnabled())
    pause()
    texts = [label.text() for label in panel().findChildren(QLabel) if label.isVisible()]
    return unescape(re.sub("<[^>]+>", "", "\n".join(texts))).replace("\N{NBSP}", " ")


def close_project():
    """As the Project menu does. Unlike `QgsProject.clear`, that first stops the map from drawing."""
    iface.newProject(False)


def pixel(x, y, crs):
    place = QgsCoordinateTransform(crs, project.crs(), project).transform(QgsPointXY(x, y))
    on_map = canvas.getCoordinateTransform().transform(place)
    return QPoint(round(on_map.x()), round(on_map.y()))


def drag(start, end):
    QTest.mousePress(canvas.viewport(), LEFT, pos=start)
    QTest.mouseRelease(canvas.viewport(), LEFT, pos=end)


def key(code, modifiers=Qt.KeyboardModifier.NoModifier):
    """To whichever widget has the focus, by way of QGIS's own shortcuts."""
    QTest.keyClick(QApplication.focusWidget(), code, modifiers)


def unfold(title):
    """And fold the others."""
    for box in panel().findChildren(QgsCollapsibleGroupBoxBasic):
        box.setCollapsed(box.title() != title)
    pause()


def field(choice):
    widget = panel().forms.widgets[choice]
    assert widget.isVisible(), choice
    return widget


def pick(box, words):
    """From a drop-down list, as the mouse does."""
    [index] = [index for index in range(box.count()) if box.itemText(index) == words]
    box.setCurrentIndex(index)
    box.activated.emit(index)


def type_in(widget, text):
    widget.setFocus()
    widget.selectAll()
    QTest.keyClick(widget, Qt.Key.Key_Backspace)
    QTest.keyClicks(widget, text)
    QTest.keyClick(widget, Qt.Key.Key_Return)
    pause()


def click_cell(table, row, column, how=QTest.mouseClick):
    how(table.viewport(), LEFT, pos=table.visualItemRect(table.item(row, column)).center())


def type_in_cell(table, row, column, text):
    click_cell(table, row, column)
    click_cell(table, row, column, QTest.mouseDClick)
    type_in(QApplication.focusWidget(), text)


def cells(table, column):
    return [table.item(row, column).text() for row in range(table.rowCount())]


def answering(path):
    """Stands in for the dialogs that ask for a file."""
    answer = staticmethod(lambda *_: (str(path), ""))
    return patch.multiple(QFileDialog, getOpenFileName=answer, getSaveFileName=answer)


def layer(name):
    [found] = project.mapLayersByName(name)
    return found


def column(name, attribute):
    """Of a layer, in the order of its feature ids."""
    features = [feature for one in project.mapLayersByName(name) for feature in one.getFeatures()]
    values = [feature[attribute] for feature in sorted(features, key=lambda feature: feature.id())]
    return [None if value == NULL else value for value in values]


def edit(name, number, /, **values):
    """With QGIS's own tools, and saved."""
    edited = layer(name)
    assert edited.startEditing()
    for attribute, value in values.items():
        assert edited.changeAttributeValue(number, edited.fields().indexOf(attribute), value)
    assert edited.commitChanges(), edited.commitErrors()


@contextmanager
def held(method):
    """Makes the calculator's next call last until it is cancelled. Yields a function that waits until it has begun."""
    calculator, begun = sys.modules["thalweg.gui.study.calculator"].Calculator, threading.Event()
    real = getattr(calculator, method)

    def slow(self, *arguments):
        while not begun.is_set() or not arguments[-1].cancelled():
            begun.set()
            time.sleep(0.005)
        return real(self, *arguments)

    with patch.object(calculator, method, slow):
        yield lambda: wait_until(lambda: begun.is_set() or not panel().cancel.isEnabled())


def notice(words):
    """Waits for the one in the message bar that has them. QGIS may put others there."""
    wait_until(lambda: any(words in item.text() for item in iface.messageBar().items()), 30)
    [item] = [item for item in iface.messageBar().items() if words in item.text()]
    return item


def our_tasks():
    return [task for task in QgsApplication.taskManager().activeTasks() if type(task).__name__ == "Task"]
