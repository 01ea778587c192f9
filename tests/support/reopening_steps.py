"""Saved work is opened in the QGIS desktop: the job of job_steps.py from a folder that has moved, and a project of
Thalweg 0.2.0. Each step goes on from the last.
"""

import json
import os
import shutil
from html import escape
from pathlib import Path
from unittest.mock import patch

from desktop_driver import (
    answering,
    cells,
    close_project,
    column,
    edit,
    field,
    layer,
    our_tasks,
    panel,
    pause,
    press,
    press_toolbar_button,
    project,
    settle,
    step,
    type_in,
    unfold,
)
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtGui import QDesktopServices
from qgis.utils import iface

JOB = Path("moved job").absolute()
SHEET_OF_BASIN_1 = 1001


def open_project(path):
    project.setDirty(False)
    assert iface.addProject(str(path))
    pause(200)


def assert_as_saved():
    saved = json.loads((JOB / "seen.json").read_text())
    assert [cells(panel().outlets, k) for k in range(6)] == saved.pop("list")
    assert {name: column("Watersheds", name) for name in saved} == saved


@step
def a_moved_job_opens_with_everything_in_it():
    open_project(JOB / "johnson.qgz")
    assert not our_tasks() and not project.isDirty()
    assert all(one.isValid() for one in project.mapLayers().values())
    counts = [one.featureCount() for one in project.mapLayers().values() if isinstance(one, QgsVectorLayer)]
    assert len(counts) == 13 and min(counts) > 0
    assert_as_saved()
    assert panel().segments.cellWidget(0, 1).currentText() == "Woods, light underbrush"
    assert panel().forms.widgets["culverts"].currentText() == "pipes"


@step
def one_report_shows_all_of_it():
    press_toolbar_button()
    with patch.object(QDesktopServices, "openUrl") as opened:
        press("Open report")
        said = settle()
    assert_as_saved()
    assert opened.called, said
    page = Path(opened.call_args.args[0].toLocalFile()).read_text(encoding="utf-8")
    for typed in (column("Outlets", "name")[0], "Route 15 <culverts>", "Town & Co"):
        assert typed not in page and (escape(typed) in page or escape(typed, quote=False) in page), typed
    flow = cells(panel().outlets, 4)[0]
    for words in ("rain.csv", "pipes", "drawn 1", "Wall", ">0.4", f">{flow}"):
        assert words in page, words


@step
def the_study_opens_without_its_project():
    close_project()
    with answering(JOB / "route 15.gpkg"):
        panel().open.trigger()
    assert "not in the project" not in settle()
    assert layer("dem").isValid() and layer("pipes").isValid()
    assert_as_saved()


@step
def a_project_of_the_last_release_opens_with_its_marks_and_choices():
    for folder, name in (("projects", "johnson-0.2.0.qgs"), ("johnson", "dem.tif"), ("johnson", "pipes.gpkg")):
        os.makedirs(folder, exist_ok=True)
        shutil.copyfile(Path(os.environ["REFERENCE"], folder, name), Path(folder, name))
    open_project(os.path.abspath("projects/johnson-0.2.0.qgs"))
    settle()
    assert [layer(name).featureCount() for name in ("Outlets", "Culverts", "Walls", "Watersheds")] == [4, 1, 1, 4]
    assert column("Watersheds", "cn") == [70] * 4 and set(column("Flow segments", "unit")) == {"ft"}
    assert column("Watersheds", "down_id") == [None, None, 4, None]


@step
def an_edit_with_qgis_tools_outlives_a_new_curve_number():
    press_toolbar_button()
    settle()
    times = column("Watersheds", "tc")
    edit("Flow segments", SHEET_OF_BASIN_1, n=0.777)
    unfold("Rainfall and curve number")
    type_in(field("curve_number"), "80")
    settle()
    assert column("Watersheds", "cn") == [80] * 4 and column("Flow segments", "n")[0] == 0.777
    assert column("Watersheds", "tc")[0] > times[0] and column("Watersheds", "tc")[1:] == times[1:]
    unfold("")
    project.setDirty(False)
