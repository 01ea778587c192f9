"""Run inside the QGIS desktop, by `qgis --code`. It leaves what it saw in seen.json.

If the folder holds a.tif and b.tif, it presses the dialogs' buttons as a user would. Then it takes the steps of the
modules that STEPS names.
"""

import faulthandler
import json
import os
import sys
import traceback
from importlib import import_module
from pathlib import Path

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import NULL, QgsApplication, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QTextEdit
from qgis.utils import iface, unloadPlugin

UNSET = (None, NULL, "")


def press_run(dialog):
    """Waits until the run is over, and returns the classes of the tasks that it started."""
    tasks, manager = [], QgsApplication.taskManager()
    watch = manager.taskAdded.connect(lambda number: tasks.append(manager.task(number).metaObject().className()))
    dialog.runButton().click()
    while not dialog.runButton().isEnabled():
        loop = QEventLoop()
        QTimer.singleShot(50, loop.quit)
        loop.exec()
    manager.taskAdded.disconnect(watch)
    return tasks


def take_results():
    """The values, the renderer and the name of each layer but the input, by its file's name."""
    seen = {}
    for layer in list(QgsProject.instance().mapLayers().values()):
        if layer.name() != "a":
            block = layer.dataProvider().block(1, layer.extent(), layer.width(), layer.height())
            values = [block.value(0, col) for col in range(layer.width())]
            seen[Path(layer.source()).stem] = [values, layer.renderer().type(), layer.name()]
            QgsProject.instance().removeMapLayer(layer)
    return seen


def unasked(tool):
    """The optional parameters in which a fresh dialog already has something."""
    dialog = processing.createAlgorithmDialog(tool.id())
    wrappers = dialog.mainWidget().wrappers
    optional = [p for p in tool.parameterDefinitions() if p.flags() & p.Flag.FlagOptional and p.defaultValue() in UNSET]
    optional = [p for p in optional if not (p.isDestination() and p.createByDefault())]
    values = {p.name(): wrappers[p.name()].parameterValue() for p in optional}
    return [name for name, value in values.items() if value or value == 0]


def reopened():
    """What dialogs open with, before and after a run in feet."""

    def shown(tool, name):
        dialog = processing.createAlgorithmDialog(f"thalweg:{tool}")
        return dialog.mainWidget().wrappers[name].parameterValue()

    seen = {"unit before": shown("flowlength", "LENGTH_UNIT")}
    dialog = processing.createAlgorithmDialog("thalweg:flowlength")
    dialog.show()
    dialog.mainWidget().wrappers["LENGTH_UNIT"].setParameterValue(2, processing.createContext())
    press_run(dialog)
    take_results()
    return seen | {"unit after": shown("longestflowpath", "LENGTH_UNIT"), "snapping": shown("basins", "SNAP_DISTANCE")}


def session():
    seen = {"numba at the start": "numba" in sys.modules}
    iface.addRasterLayer(os.path.abspath("a.tif"), "a")
    registry = QgsApplication.processingRegistry()
    seen["unasked"] = {tool.name(): unasked(tool) for tool in registry.providerById("thalweg").algorithms()}

    dialog = processing.createAlgorithmDialog("thalweg:flowaccumulation")
    dialog.show()
    seen["tasks"] = press_run(dialog)
    seen["single"] = take_results()

    batch = BatchAlgorithmDialog(registry.createAlgorithmById("thalweg:flowlength"), iface.mainWindow())
    batch.show()
    panel = batch.mainWidget()
    panel.addRow()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for row, name in enumerate("ab"):
        wrapper = panel.wrappers[row][panel.parameter_to_column["INPUT"]]
        wrapper.setParameterValue(os.path.abspath(f"{name}.tif"), processing.createContext())
        output = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        output.setValue(os.path.abspath(f"length_{name}.tif"))
    press_run(batch)
    seen["batch"] = take_results()
    seen["batch log"] = batch.findChild(QTextEdit, "txtLog").toPlainText()
    batch.close()
    sip.delete(batch)  # QGIS 3.40 crashes if a project is closed under a batch dialog whose provider has been unloaded
    seen["reopened"] = reopened()
    return seen


def main():
    faulthandler.enable(2)
    dialogs = os.path.exists("a.tif")
    try:
        seen = session() if dialogs else {}
        sys.path.append(os.environ["SUPPORT"])
        seen["steps"] = import_module("desktop_driver").take_all(os.environ["STEPS"].split())
    except Exception:
        seen = {"error": traceback.format_exc()}
    Path("seen.json").write_text(json.dumps(seen))
    if os.environ["STEPS"] == "job_steps" and set(seen.get("steps", {}).values()) == {"passed"}:
        iface.actionExit().trigger()  # all is saved, so QGIS has nothing to ask
        return
    unloadPlugin("thalweg")  # which ends the process that compiles ahead
    os._exit(0)  # QGIS would ask before it quits, since the batch dialog leaves its progress task open


iface.initializationCompleted.connect(lambda: QTimer.singleShot(0, main))
