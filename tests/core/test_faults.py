"""When something goes wrong: a message that names the cause, no partial file, and every existing file as it was."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsVectorLayer
from qgis_support import NORTH, WEST, Log, outlets_at, read_raster, register
from workspace import RIVER, assert_cells, layers_in, saved, table_in, work_fixture  # noqa: F401

from thalweg.core.write import databases

TOOLS = {
    "flowaccumulation": {},
    "subaccumulate": {"OUTLETS": None, "SNAPPED": "snapped.shp"},
    "longestflowpath": {"OUTPUT": "paths.gpkg", "HEADS": "heads.geojson", "DEM": None},
    "flowlength": {"OUTLETS": None, "SNAP_DISTANCE": 20, "BASINS": "basins.img", "PATHS": "paths.shp"},
    "proximitymeasures": {"DEM": None, "STREAM_AREA": 0.001, "MEASURES": [5, 14]},
    "dinfaccumulation": {"OUTPUT": "out.vrt"},
    "streams": {"STREAM_AREA": 0.001, "LINES": "lines.gpkg"},
    "basins": {"OUTPUT": "out.asc", "POLYGONS": "basins.shp"},
    "basincharacteristics": {"OUTLETS": None, "DEM": None, "OUTPUT": "a.gpkg", "PATHS": "b.gpkg", "REPORT": "c.html"},
    "flowdirection": {"DINF": "dinf.tif", "FILLED": "filled.sdat"},
}


def every_output(work, tool, shape):
    """Parameters that ask a tool for all that it can write."""
    inputs = {"OUTLETS": outlets_at([(5, 5), (8, 8)]), "DEM": work.raster(np.random.default_rng(0).random(shape))}
    asked = {"OUTPUT": "out.tif"} | TOOLS[tool]
    return {name: work / value if isinstance(value, str) else inputs.get(name, value) for name, value in asked.items()}


def rough_slope(side, seed=0):
    rng = np.random.default_rng(seed)
    return np.where(rng.random((side, side)) < 0.05, 0, 2 ** rng.integers(0, 3, (side, side)))


class CancelAtMessage(Log):
    """Cancels at the nth thing that it hears of, be that progress or a message."""

    def __init__(self, nth=None):
        super().__init__()
        self.heard, self.nth = 0, nth
        self.progressChanged.connect(lambda percent: percent < 100 and self.pushInfo(""))

    def pushInfo(self, message):
        if "ompiling" not in message and "Results" not in message:
            self.heard += 1
        if self.heard == self.nth:
            self.cancel()


@pytest.mark.parametrize("tool", TOOLS)
def test_cancel_in_any_phase_changes_nothing(work, tool):
    given = {"directions": work.raster(rough_slope(9)), **every_output(work, tool, (9, 9))}
    work.run(tool, log=(counter := CancelAtMessage()), **given)
    before = work.contents()
    for nth in sorted({*np.linspace(1, counter.heard, 6).astype(int)}):
        assert "Cancelled" in work.refusal(tool, log=CancelAtMessage(nth), **given)
        assert work.contents() == before


@pytest.mark.parametrize("tool", TOOLS)
def test_arbitrary_bytes_give_a_result_or_a_message(work, tool):
    """The tests run with Numba's bounds checks on, so a bad index would be a traceback."""
    rng = np.random.default_rng(1)
    for dtype, kind in (("u1", "Byte"), ("i2", "Int16"), ("f4", "Float32"), ("f8", "Float64")):
        with np.errstate(invalid="ignore"):
            noise = [np.frombuffer(rng.bytes(81 * int(dtype[1])), dtype).reshape(9, 9).astype(float) for _ in range(3)]
        noise[0] = np.where(rng.random((9, 9)) < 0.7, 2 ** rng.integers(0, 8, (9, 9)), noise[0])
        rasters = [work.raster(values, kind=kind, nodata=None) for values in noise]
        given = every_output(work, tool, (9, 9)) | dict(zip(("directions", "DEM", "WEIGHTS"), rasters))
        try:
            assert work.run(tool, **given).results["OUTPUT"]
        except QgsProcessingException as error:
            assert "Traceback" not in str(error)


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="needs a list of open files")
def test_a_cancelled_run_keeps_no_draft_open(work):
    """On Windows an open draft could not be removed."""
    with pytest.raises(QgsProcessingException) as failure:  # which keeps the traceback alive
        work.run("longestflowpath", work.raster([[1, 0]] * 300), log=Log(cancel_at=85), OUTPUT=work / "paths.shp")
    assert "Cancelled" in str(failure.value)
    assert not [link for link in Path("/proc/self/fd").iterdir() if ".thalweg-" in os.path.realpath(link)]


def test_a_loop_across_tiles(work):
    values = np.array([[1] * 1099 + [4], [64] + [16] * 1099])
    outcome = work.run("flowaccumulation", work.raster(values))
    assert outcome.raster()[0, :2].tolist() == [2200, 1]
    assert outcome.warned("This concerns one cell, at x 500005.0, y 3999995.0 (row 0, column 0)")


def test_under_d_infinity_what_depends_on_a_loop_is_nodata(work):
    outcome = work.run("dinfaccumulation", f"0 0 {np.pi} X 0 0", ENCODING=12)
    assert_cells(outcome.raster(), "1 X X X 1 2")
    assert outcome.warned("loop")


def test_an_output_that_is_an_input_is_refused(work):
    directions, weights = work.raster(RIVER), work.raster(RIVER)
    gdal.BuildVRT(work / "inner.vrt", [directions])
    gdal.BuildVRT(work / "outer.vrt", [work / "inner.vrt"])
    os.link(directions, work / "link.tif")
    points, package = (saved(outlets_at([(0, 4)]), work / name) for name in ("points.shp", "package.gpkg"))
    for tool, given in [
        ("flowlength", {"directions": directions, "OUTPUT": directions}),
        ("flowlength", {"directions": directions, "OUTPUT": work / "link.tif"}),
        ("flowlength", {"directions": work / "outer.vrt", "OUTPUT": directions}),
        ("flowlength", {"directions": directions, "WEIGHTS": weights, "BASINS": weights}),
        ("flowdirection", {"directions": directions, "FILLED": directions}),
        ("basins", {"directions": directions, "OUTLETS": points, "SNAPPED": points}),
        ("basins", {"directions": directions, "OUTLETS": package, "OUTPUT": package}),
        ("basins", {"directions": directions, "OUTLETS": package, "SNAPPED": work / "package"}),
        ("basins", {"directions": directions, "OUTLETS": package, "SNAPPED": table_in(package, "Package")}),
    ]:
        before = work.contents()
        assert "also an input" in work.refusal(tool, **given)
        assert work.contents() == before
    work.run("longestflowpath", OUTLETS=package, OUTPUT=table_in(package, "paths"))
    assert layers_in(package) == {"package": 1, "paths": 1}


def test_an_output_shares_an_inputs_prj_only_if_that_changes_nothing(work):
    points = saved(outlets_at([(0, 4)]), work / "site.shp")
    assert_cells(work.run("basins", OUTLETS=points, OUTPUT=work / "site.asc").raster(), "1 1 1 1 1")
    other_datum = work.raster(RIVER, crs="EPSG:26917")
    before = work.contents()
    assert "would replace site.prj" in work.refusal("basins", other_datum, OUTLETS=points, OUTPUT=work / "site.asc")
    assert work.contents() == before


@pytest.mark.parametrize("tool", ["flowlength", "longestflowpath"])
def test_a_place_that_cannot_be_written(work, tool):
    file = work.raster(RIVER)
    assert "Cannot write in the folder" in work.refusal(tool, OUTPUT=f"{file}/out.gpkg")
    Path(work / "folder.gpkg").mkdir()
    assert "is a folder" in work.refusal(tool, OUTPUT=work / "folder.gpkg")


def test_a_failed_run_adds_no_layer_to_a_geopackage(work):
    package = saved(outlets_at([(0, 4)]), work / "package.gpkg")
    given = {"OUTLETS": outlets_at([(0, 1), (0, 2)]), "SNAPPED": table_in(package, "package")}
    assert "negative weight" in work.refusal("flowlength", WEIGHTS="-1 1 1 1 1", **given)
    assert layers_in(package) == {"package": 1}


def test_if_one_output_cannot_be_put_in_place_none_is(work):
    Path(work / "out.tif").write_text("old")
    Path(work / "notes.gpkg").write_text("no database")
    given = {"directions": work.raster(RIVER), "OUTPUT": work / "out.tif", "PATHS": table_in(work / "notes.gpkg", "a")}
    before = work.contents()
    assert "cannot be added to notes.gpkg" in work.refusal("flowlength", **given)
    assert work.contents() == before


@contextmanager
def disk_full_at(size):
    """No file can grow beyond this many bytes."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    "name", ["a.tif", "a.img", "a.asc", "a.sdat", "v.gpkg", "v.shp", "v.csv", "v.geojson", "v.gml"]
)
def test_a_full_disk(work, name, capfd):
    tool = "flowlength" if name.startswith("a") else "longestflowpath"
    given = {"directions": work.raster(rough_slope(60)), "OUTPUT": work / name}
    work.run(tool, **given)
    before = work.contents()
    largest = max(len(data) for path, data in before.items() if path.stem == name[0])
    for room in (largest // 2, largest - 20):
        with capfd.disabled(), disk_full_at(room):
            message = work.refusal(tool, **given)
        assert name in message
        assert "disk is not full" in message
        assert work.contents() == before


def test_a_full_disk_leaves_a_geopackage_as_it_was(work, capfd):
    package = saved(outlets_at([(0, 4)] * 3000), work / "package.gpkg")
    work.run("longestflowpath", OUTPUT=table_in(package, "paths"))
    directions = work.raster(rough_slope(60))
    with capfd.disabled(), disk_full_at(Path(package).stat().st_size):
        message = work.refusal("longestflowpath", directions, OUTPUT=table_in(package, "paths"))
    assert "cannot be added to package.gpkg" in message
    assert layers_in(package) == {"package": 3000, "paths": 1}
    assert [path["length"] for path in QgsVectorLayer(f"{package}|layername=paths").getFeatures()] == [40]


def test_a_geopackage_takes_all_of_a_runs_layers_or_none(work, monkeypatch):
    package = saved(outlets_at([(0, 4)]), work / "package.gpkg")
    outputs = {"OUTPUT": table_in(package, "paths"), "HEADS": table_in(package, "heads")}
    work.run("longestflowpath", **outputs)
    copied = []

    def copy_the_first(*arguments, copy=databases._copy_layer):
        if copied:
            raise RuntimeError("database or disk is full")
        copied.append(copy(*arguments))

    monkeypatch.setattr(databases, "_copy_layer", copy_the_first)
    assert "cannot be added to package.gpkg" in work.refusal("longestflowpath", "1 0 1 0", **outputs)
    assert layers_in(package) == {"package": 1, "paths": 1, "heads": 1}
    monkeypatch.undo()
    work.run("longestflowpath", "1 0 1 0", **outputs)
    assert layers_in(package) == {"package": 1, "paths": 2, "heads": 2}


def blank(work, side):
    gdal.GetDriverByName("VRT").Create(work / "blank.vrt", side, side).SetGeoTransform((WEST, 1, 0, NORTH, 0, -1))
    return work / "blank.vrt"


def test_too_little_disk_is_refused_at_once_with_the_numbers(work, monkeypatch):
    usage = shutil.disk_usage(work.folder)._replace(free=5 << 20)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    message = work.refusal("flowaccumulation", blank(work, 50_000), OUTPUT=work / "out.tif")
    assert "not enough disk space" in message
    assert "GB, and 5.0 MB is free" in message


def test_two_tools_at_once(work):
    """As QGIS runs them: prepared in the main thread, then each in a thread of its own."""
    inputs = [work.raster(rough_slope(700, seed), kind="Byte", nodata=255) for seed in (0, 1)]
    jobs = [("flowaccumulation", inputs[0]), ("flowlength", inputs[0]), ("dinfaccumulation", inputs[1])]
    alone = [work.run(tool, directions).raster() for tool, directions in jobs]
    prepared = []
    for name, directions in jobs:
        tool, parameters = register().createAlgorithmById(f"thalweg:{name}"), {"INPUT": directions, "ENCODING": 1}
        arguments = parameters | {"OUTPUT": work / f"{name}.tif"}, QgsProcessingContext(), Log()
        assert tool.prepare(*arguments)
        prepared.append((tool, arguments))
    with ThreadPoolExecutor(len(jobs)) as pool:
        together = list(pool.map(lambda job: job[0].runPrepared(*job[1]), prepared))
    for results, expected in zip(together, alone):
        np.testing.assert_array_equal(read_raster(results["OUTPUT"]), expected)
