"""The commands of the walkthrough and the README run as they are printed, and give the figures that are shown."""

import re
import shlex
import shutil
import subprocess

import pytest
from qgis_support import Outcome, run_tool
from support import ROOT

from thalweg.demo.inputs import write_dem, write_outlets, write_tables
from thalweg.scripts.profiles import QGIS_PROCESS, Profile

PAGE = (ROOT / "docs" / "walkthrough.md").read_text(encoding="utf-8")
README = (ROOT / "README.md").read_text(encoding="utf-8")
OUTPUTS = "basin", "corrected", "case_flows", "basins", "model_paths"


@pytest.fixture
def demo_folder(tmp_path):
    write_dem(tmp_path / "dem.tif")
    write_outlets(tmp_path / "outlets.geojson")
    write_tables(tmp_path)
    return tmp_path


def blocks(page, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL))


def commands(page):
    return [shlex.split(line) for line in blocks(page, "sh").replace("\\\n", "").splitlines()]


def test_the_readme(demo_folder, qgis_processing, monkeypatch):
    monkeypatch.chdir(demo_folder)
    runs = [arguments for program, *arguments in commands(README) if program == "qgis_process"]
    assert runs
    for _, tool, _, *given in runs:
        parameters = dict(pair.split("=") for pair in given)
        run_tool(tool.removeprefix("thalweg:"), **parameters)
        assert (demo_folder / parameters["OUTPUT"]).is_file()
    exec(blocks(README, "python"), {})
    assert "Peak flows" in (demo_folder / "basin.html").read_text("utf-8")


def test_the_walkthrough(demo_folder, qgis_processing):
    shutil.copy(ROOT / "models" / "dem_to_longest_flow_paths.model3", demo_folder)
    environment = Profile.throwaway(demo_folder / "home").environment()
    for program, *arguments in commands(PAGE):
        assert program == "qgis_process"
        subprocess.run([QGIS_PROCESS, *arguments], cwd=demo_folder, env=environment, check=True)

    text = " ".join(PAGE.split())
    written = Outcome({name: str(demo_folder / f"{name}.gpkg") for name in OUTPUTS}, None)
    ((basin,), (corrected,)) = written.features("basin"), written.features("corrected")
    assert f"covers {basin['area']:,.0f} acres" in text
    assert f"takes {basin['tc']:.1f} minutes" in text
    assert f"flow* is {basin['q100']:,.0f} ft³/s" in text
    assert f"is now {corrected['tc']:.1f} minutes, and the 100-year flow falls to {corrected['q100']:,.0f} " in text
    assert "supercritical" in (demo_folder / "basin.html").read_text("utf-8")
    assert "supercritical" not in (demo_folder / "corrected.html").read_text("utf-8")
    assert blocks(PAGE, "text") == (demo_folder / "cases.csv").read_text("utf-8")
    before, after = (flow["peak"] for flow in written.features("case_flows") if flow["years"] == 100)
    assert f"rises from {before:.1f} to {after:.1f} m³/s" in text
    basins = {basin["outlet_id"]: basin for basin in written.features("basins")}
    fields, *rows = (line.strip("| ").split(" | ") for line in PAGE.splitlines() if line.startswith("| "))
    assert rows
    for site, *figures in rows:
        assert [f"{basins[site][field]:.0f}" for field in fields[1:]] == figures
    level_flats = run_tool("watershed", DEM=str(demo_folder / "dem.tif"), OUTLETS=str(demo_folder / "outlets.geojson"))
    assert written.column("length", "model_paths") == pytest.approx(level_flats.column("length"))
