"""The real QGIS desktop, on a virtual display. It is started twice, since a job is saved, closed and reopened."""

import json
import os
import re
import shutil
import subprocess

import pytest
from qgis_support import write_raster
from support import REFERENCE, ROOT, reference

from thalweg import core
from thalweg.provider import TOOLS
from thalweg.scripts.profiles import Profile

STYLED = "singlebandpseudocolor"
SUPPORT = ROOT / "tests" / "support"


def steps_of(module):
    return re.findall(r"@step\ndef (\w+)", (SUPPORT / f"{module}.py").read_text(encoding="utf-8"))


def run_desktop(folder, *modules):
    profile = Profile.throwaway(folder / "home")
    for feed in ("core/NewsFeed/httpsfeedqgisorg/disabled", "app/news-feed/items/httpsfeedqgisorg/disabled"):
        profile.set(feed, True)
    profile.set("fonts/downloadMissingFonts", False)
    profile.set("app/projections/promptWhenMultipleTransformsExist", False)
    qgis = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", profile.home]
    server = f"--server-num={1000 + os.getpid()}"  # two suites may run at once
    display = ["xvfb-run", "--server-args=-screen 0 1500x900x24", server]
    (temp := folder / "temp").mkdir()
    given = {"SUPPORT": str(SUPPORT), "STEPS": " ".join(modules), "REFERENCE": str(REFERENCE), "TMPDIR": str(temp)}
    subprocess.run(
        [*display, "timeout", "900", *qgis, "--code", SUPPORT / "desktop_session.py"],
        cwd=folder,
        env={**profile.environment(), "QT_QPA_PLATFORM": "xcb", **given},
        check=True,
    )
    seen = json.loads((folder / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    return seen


def assert_passed(seen, step):
    if seen["steps"][step] != "passed":
        pytest.fail(seen["steps"][step], pytrace=False)


@pytest.fixture(scope="module")
def first_day(tmp_path_factory):
    """Its folder, and what was seen; None without the reference data."""
    if not REFERENCE.is_dir():
        return None
    folder = tmp_path_factory.mktemp("first-day")
    (folder / "job").mkdir()
    for name in ("dem.tif", "pipes.gpkg"):
        shutil.copyfile(reference("johnson") / name, folder / "job" / name)
    shutil.copyfile(reference("design_flow/noaa_kerrville.csv"), folder / "rain.csv")
    return folder, run_desktop(folder, "job_steps")


@pytest.fixture(scope="module")
def seen(tmp_path_factory, first_day):
    """With a new profile, and with nothing of the first day but the job's folder, under another name."""
    folder = tmp_path_factory.mktemp("desktop")
    core.flow_direction(write_raster(folder / "east.tif", "4 3 2 1"), folder / "a.tif")
    core.flow_direction(write_raster(folder / "west.tif", "1 2 3"), folder / "b.tif")
    if not first_day:
        return run_desktop(folder, "map_tool_steps", "numba_steps")
    (first_day[0] / "job").rename(folder / "moved job")
    shutil.rmtree(first_day[0])
    return run_desktop(folder, "reopening_steps", "map_tool_steps", "numba_steps")


def test_a_dialog_opens_with_nothing_optional_filled_in_but_a_suggested_stream_area(seen):
    assert set(seen["unasked"]) == {"DEM to longest flow paths", *(tool.ID for tool in TOOLS)}
    filled = {tool: names for tool, names in seen["unasked"].items() if names}
    assert filled == {"proximitymeasures": ["STREAM_AREA"]}


def test_a_dialogs_defaults_run_in_the_background_with_numba_imported_after_qgis(seen):
    assert not seen["numba at the start"]
    assert "QgsProcessingAlgRunnerTask" in seen["tasks"]
    assert seen["single"] == {"OUTPUT": [[1, 2, 3, 4], STYLED, "Flow accumulation (cells)"]}


def test_a_batch_skips_blank_outputs_and_loads_each_result_styled(seen):
    assert "failed" not in seen["batch log"] and "snapped" not in seen["batch log"]
    loaded = {file: layer[:2] for file, layer in seen["batch"].items()}
    assert loaded == {"length_a": [[30, 20, 10, 0], STYLED], "length_b": [[0, 10, 20], STYLED]}


def test_a_dialog_opens_with_snapping_on_and_with_the_unit_of_the_last_run(seen):
    assert seen["reopened"] == {"unit before": 0, "unit after": 2, "snapping": 30}


@pytest.mark.parametrize("step", steps_of("job_steps"))
def test_a_job_is_done_and_saved(first_day, step):
    reference("johnson")
    assert_passed(first_day[1], step)


@pytest.mark.parametrize("step", steps_of("reopening_steps"))
def test_saved_work_is_reopened(seen, step):
    reference("johnson")
    assert_passed(seen, step)


@pytest.mark.parametrize("step", steps_of("map_tool_steps"))
def test_the_map_tool(seen, step):
    assert_passed(seen, step)


@pytest.mark.parametrize("step", steps_of("numba_steps"))
def test_numba_is_offered(seen, step):
    assert_passed(seen, step)
