"""The demo, run as `make demo` runs it."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProject, QgsVectorLayer
from support import ROOT

from thalweg.demo.inputs import SITES
from thalweg.provider import TOOLS


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Its results, moved to another folder, what it printed, and the folder of the user's own profiles."""
    base = tmp_path_factory.mktemp("demo")
    (base / "thalweg").symlink_to(ROOT)
    environment = {**os.environ, "PYTHONPATH": str(base), "QGIS_CUSTOM_CONFIG_PATH": str(base / "own")}
    command = [sys.executable, str(ROOT / "demo" / "run.py"), "the results"]
    done = subprocess.run(command, cwd=base, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return (base / "the results").rename(base / "moved"), done.stdout, base / "own"


def test_it_runs_every_tool_without_a_warning_in_a_profile_of_its_own(demo):
    folder, printed, own_profiles = demo
    assert sorted(re.findall(r"qgis_process run thalweg:(\w+)", printed)) == sorted(tool.ID for tool in TOOLS)
    assert "Warning" not in printed
    assert not own_profiles.exists()
    for name in ("demo.qgz", "map.png", "report.html"):
        assert os.path.join("the results", name) in printed
        assert (folder / name).is_file()


def test_the_project_opens_in_another_folder_and_its_basins_are_whole(demo, qgis_app):
    project = QgsProject()
    assert project.read(str(demo[0] / "demo.qgz"))
    layers = list(project.mapLayers().values())
    assert [layer.name() for layer in layers if not layer.isValid()] == []
    results = {file.name for file in demo[0].iterdir() if file.suffix in (".tif", ".gpkg")}
    assert {os.path.basename(layer.source()) for layer in layers} == results

    basins = list(project.mapLayersByName("Basin characteristics")[0].getFeatures())
    assert [basin["outlet_id"] for basin in basins] == [name for name, *_ in SITES]
    assert all(basin["area_km2"] > 10 and basin["tc_nrcs"] > 0 and not basin["at_edge"] for basin in basins)


def test_the_watershed_has_flows_and_development_raises_every_peak(demo, qgis_app):
    def peaks(name):
        return np.array([row["peak"] for row in QgsVectorLayer(str(demo[0] / name)).getFeatures()])

    before, after = peaks("case_flows.gpkg").reshape(2, 6)
    assert (after > before).all() and (np.diff(peaks("flows.gpkg"), prepend=0) > 0).tolist() == [True] * 6


def test_the_map_shows_paths_and_streams(demo):
    pixels = np.moveaxis(gdal.Open(str(demo[0] / "map.png")).ReadAsArray()[:3], 0, -1)
    view = pixels[:, : pixels.shape[1] * 2 // 3]  # without the legend
    for colour in (0xC8, 0x26, 0x1C), (0x1F, 0x6F, 0xBF):
        assert (view == colour).all(axis=-1).sum() > 5000
