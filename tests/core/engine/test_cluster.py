"""The tools on a real Dask cluster."""

import os
import pickle
import re
import shutil
import socket
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from clusters import LocalCluster, wait_until
from landscape import RASTER_TOOLS, Land, assert_same_paths, everything_in, in_memory, on_grid, read, save
from numpy.testing import assert_array_equal
from osgeo import gdal, ogr
from qgis_support import memory_layer, run_tool, write_raster
from support import ROOT, Recorder, installed_as
from valleys import patched, pond

from thalweg import core
from thalweg.core.engine import cluster as engine
from thalweg.core.engine.storage import Storage

MODULES = "__import__('sys').modules"
EVERYWHERE = bytes(ogr.CreateGeometryFromWkt("POLYGON ((0 0, 1e5 0, 0 1e5, 0 0))").ExportToWkb())


@pytest.fixture(scope="module")
def land():
    return Land.make(520, 600)


@pytest.fixture(scope="module")
def files(land, tmp_path_factory):
    return land.saved(tmp_path_factory.mktemp("land"))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_workers(2)
        yield cluster


@pytest.fixture
def bare(tmp_path_factory):
    """A scheduler of the test's own, without workers."""
    with LocalCluster(tmp_path_factory.mktemp("bare")) as cluster:
        yield cluster


def on(cluster, **options):
    return core.Run(scheduler=cluster.address, **{"tile_side": 200, **options})


class Meddler(Recorder):
    """Does something once, in mid-run."""

    def __init__(self, at, action):
        super().__init__()
        self.at, self.action = at, action

    def progress(self, fraction):
        super().progress(fraction)
        if fraction >= self.at and self.action:
            action, self.action = self.action, None
            action()


@pytest.mark.parametrize("tool", RASTER_TOOLS)
def test_a_cluster_gives_the_local_result(tool, cluster, land, files, tmp_path):
    feedback = Recorder()
    RASTER_TOOLS[tool](files, tmp_path / "out.tif", on(cluster, feedback=feedback))
    assert_array_equal(read(tmp_path / "out.tif"), in_memory(tool, land))
    assert everything_in(tmp_path) == ["out.tif"]
    assert feedback.fractions == sorted(feedback.fractions)
    assert len(feedback.fractions) > 5
    assert feedback.fractions[-1] == 1


def test_longest_paths_are_the_local_ones(cluster, land, files):
    assert_same_paths(land, files, on(cluster))


def test_polygons_are_the_local_ones(cluster, land, files, tmp_path):
    def outlines(land, run):
        subbasins = core.basins(land.d8, tmp_path / "out.tif", polygons=True, run=run)
        nested = core.basin_characteristics(land.dem, land.outlets, directions=land.d8, run=run)
        return [*subbasins.polygons.geometries(), *nested.polygons.geometries()]

    assert outlines(files, on(cluster)) == outlines(land, core.Run(threads=1))


def test_a_watershed_and_its_report_are_the_local_ones(cluster, land, files, tmp_path):
    def calculated(land, run):
        cover = core.Cover(core.ClassAreas([EVERYWHERE], [81]), land.weights, "B")
        options = {"rain_2yr": 80, "known_area": 0.05, "cover": cover, "report": tmp_path / "report.html"}
        found = core.watershed(land.dem, land.outlets, directions=land.d8, **options, run=run)
        pictures = re.findall('"data:.*?"', (tmp_path / "report.html").read_text("utf-8"))
        return found.polygons["cn"].tolist(), list(found.segments.rows()), list(found.streams.geometries()), pictures

    assert calculated(files, on(cluster, shared_folder=tmp_path)) == calculated(land, core.Run(threads=1))


@pytest.mark.parametrize("cross_voids", [False, True])
def test_a_faulty_dem_gets_the_local_repairs_and_warnings(cross_voids, cluster, tmp_path):
    z = patched(0, 30, slice(3, 5), patched(-32767, z=pond()))
    dem, outlets = write_raster(tmp_path / "dem.tif", z), core.Outlets([500105, 500015], [3999625, 3999695])
    found = []
    for scheduler in ("", cluster.address):
        run = core.Run(scheduler=scheduler, shared_folder=tmp_path, tile_side=16, feedback=(log := Recorder()))
        basins = core.basin_characteristics(dem, outlets, ground=core.Ground(cross_voids=cross_voids), run=run).polygons
        found.append((basins["area_km2"].tolist(), basins["z_mean"].tolist(), log.warnings))
    assert found[0] == found[1]
    assert "impossibl" in " ".join(log.warnings)
    assert ("swallow" in " ".join(log.warnings)) != cross_voids


def test_a_geographic_raster_with_weights_on_another_grid(cluster, land, tmp_path):
    d8, weights = (
        save(tmp_path / f"{size}.tif", core.ArrayRaster(cells, transform=(5, size, 0, 50, 0, -size), crs="EPSG:4326"))
        for cells, size in ((land.d8.array, 0.001), (land.weights.array, 0.0017))
    )
    local, remote = (
        core.flow_length(core.Directions(d8, core.Encoding.ESRI), weights=weights, run=run).array
        for run in (core.Run(tile_side=200), on(cluster, shared_folder=tmp_path))
    )
    assert_array_equal(remote, local)
    assert local.max() > 10_000


def test_both_workers_take_part_and_neither_loads_qgis(cluster, files, tmp_path):
    core.flow_accumulation(files.d8, tmp_path / "out.tif", run=on(cluster, tile_side=64))
    assert cluster.ask(f"'thalweg.core.d8.accumulation' in {MODULES}, 'qgis' in {MODULES}") == [(True, False)] * 2


@pytest.mark.parametrize("tool", ["accumulation", "proximity"])
def test_a_vrt_is_made_of_the_workers_own_files_and_can_be_moved(tool, cluster, land, files, tmp_path):
    (shared := tmp_path / "shared").mkdir()
    written = set()
    feedback = Meddler(0.9, lambda: written.update(tile.stat().st_ino for tile in shared.rglob("*.tif")))
    RASTER_TOOLS[tool](files, tmp_path / "first" / "a & é.vrt", on(cluster, shared_folder=shared, feedback=feedback))
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    assert_array_equal(read(moved / "a & é.vrt"), in_memory(tool, land))
    assert written
    assert written <= {tile.stat().st_ino for tile in (moved / "a & é.vrt.tiles").iterdir()}
    assert sorted(os.listdir(moved)) == ["a & é.vrt", "a & é.vrt.tiles"]
    assert everything_in(shared) == []


def test_an_array_comes_back_through_the_shared_folder(cluster, land, files, tmp_path):
    counts = core.flow_accumulation(files.d8, run=on(cluster, shared_folder=tmp_path))
    assert_array_equal(counts.array, in_memory("accumulation", land))
    with pytest.raises(core.ThalwegError, match="needs a shared folder"):
        core.flow_accumulation(files.d8, run=on(cluster))


@pytest.mark.parametrize("tool", ["accumulation", "proximity to lines"])
def test_only_rims_pass_through_dask(tool, cluster, land, files, tmp_path, monkeypatch):
    sizes, outcome = [], engine.Cluster._outcome

    def weigh(self, future):
        sizes.append(len(self._running[future]) + len(pickle.dumps(future.result())))
        return outcome(self, future)

    monkeypatch.setattr(engine.Cluster, "_outcome", weigh)
    heavy = replace(files, lines=core.StreamLines([bytes(bytearray(files.lines.wkb[0])) for _ in range(500)]))
    RASTER_TOOLS[tool](heavy, tmp_path / "out.tif", on(cluster, tile_side=512))
    assert 0 < max(sizes) < 512 * 512 / 5  # a fifth of a byte a cell, and less than the lines


@pytest.mark.parametrize("tool", ["accumulation", "proximity"])
def test_cancel_leaves_nothing_behind(tool, cluster, files, tmp_path):
    with pytest.raises(core.Cancelled):
        RASTER_TOOLS[tool](files, tmp_path / "out.tif", on(cluster, memory_mb=1, feedback=Recorder(cancel_at=0.6)))
    wait_until(lambda: not any(cluster.client.processing().values()) and not cluster.client.who_has())
    assert everything_in(tmp_path) == []
    assert list(cluster.spill.rglob("thalweg-*")) == []
    assert cluster.ask(f"{MODULES}['thalweg.core.engine.worker']._stays") == [{}, {}]


def test_a_task_that_spills_while_its_scratch_is_removed_leaves_nothing_behind(tmp_path, monkeypatch):
    storage, rmdir = Storage(0, tmp_path), os.rmdir
    path = storage.new_path()

    def spill_first(*arguments, **options):
        with suppress(FileNotFoundError):
            path.touch()
        rmdir(*arguments, **options)

    monkeypatch.setattr(os, "rmdir", spill_first)
    storage.close()
    assert everything_in(tmp_path) == []


@pytest.mark.once
def test_a_worker_that_is_killed_or_joins_in_mid_run_changes_nothing(bare, land, files, tmp_path):
    first, second = bare.add_workers(2)
    for tool, at, meddle in (
        ("proximity", 0.3, lambda: (bare.add_workers(), first.kill())),
        ("subaccumulation", 0.7, second.kill),  # which leaves only the one that joined
    ):
        feedback = Meddler(at, meddle)
        RASTER_TOOLS[tool](files, tmp_path / "out.tif", on(bare, feedback=feedback))
        assert feedback.action is None
        assert_array_equal(read(tmp_path / "out.tif"), in_memory(tool, land))
    assert everything_in(tmp_path) == ["out.tif"]


@pytest.mark.once
def test_a_dem_becomes_basins_although_a_worker_is_killed(bare, land, files, tmp_path):
    def study(land, run):
        found = core.basin_characteristics(land.raw, land.outlets, ground=land.ground, run=run).polygons
        return list(found.geometries()), found["area_km2"].tolist(), found["length"].tolist()

    feedback = Meddler(0.2, bare.add_workers(2)[0].kill)  # in the midst of the filling
    assert study(files, on(bare, shared_folder=tmp_path, feedback=feedback)) == study(land, None)
    assert feedback.action is None
    assert everything_in(tmp_path) == []


@pytest.mark.once
def test_a_worker_that_joins_without_thalweg_is_named(bare, files, tmp_path):
    (worker,) = bare.add_workers()
    feedback = Meddler(0.1, lambda: (bare.add_workers(site=tmp_path), worker.kill()))
    with pytest.raises(core.ThalwegError, match=r"worker tcp.* cannot run .* No module named 'thalweg'"):
        core.flow_accumulation(files.d8, tmp_path / "out.tif", run=on(bare, feedback=feedback))
    assert everything_in(tmp_path) == []


@pytest.mark.once
def test_a_cluster_that_dies_is_an_error_and_not_a_long_wait(bare, files, tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "NO_WORKER_SECONDS", 2)
    (worker,) = bare.add_workers()
    with pytest.raises(core.ThalwegError, match="has had no workers"):
        core.flow_accumulation(files.d8, tmp_path / "out.tif", run=on(bare, feedback=Meddler(0.1, worker.kill)))
    bare.add_workers()
    with pytest.raises(core.ThalwegError, match=f"scheduler at {bare.address} was lost"):
        core.flow_accumulation(files.d8, tmp_path / "out.tif", run=on(bare, feedback=Meddler(0.1, bare.scheduler.kill)))
    assert everything_in(tmp_path) == []


def test_an_unreachable_scheduler(files, tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(core.ThalwegError, match=f"scheduler at {address} cannot be reached"):
            core.flow_accumulation(files.d8, tmp_path / "out.tif", run=core.Run(scheduler=address))
    assert everything_in(tmp_path) == []


def test_no_workers_or_one_with_no_thalweg_or_another(bare, files, tmp_path):
    with pytest.raises(core.ThalwegError, match="has no workers"):
        core.longest_flow_paths(files.d8, run=on(bare))

    bare.add_workers(site=tmp_path)
    with pytest.raises(core.ThalwegError, match=r"worker tcp://127.0.0.1:\d+ cannot run .* No module named 'thalweg'"):
        core.longest_flow_paths(files.d8, run=on(bare))

    shutil.copytree(ROOT / "core", tmp_path / "thalweg" / "core")
    (tmp_path / "thalweg" / "core" / "newer.py").write_text("FEATURE = 1\n")
    with pytest.raises(core.ThalwegError, match=r"another version .* Install the same version"):
        core.longest_flow_paths(files.d8, run=on(bare))


def test_an_input_that_workers_cannot_see(cluster, land, files, tmp_path):
    private = save("/vsimem/d8.tif", land.d8)
    try:
        with pytest.raises(core.ThalwegError, match=r"worker tcp.* cannot read .*'d8.tif'.* under the same path"):
            core.flow_accumulation(private, tmp_path / "out.tif", run=on(cluster))
    finally:
        gdal.Unlink(private)
    with pytest.raises(core.ThalwegError, match="is held in memory"):
        core.flow_accumulation(files.d8, tmp_path / "out.tif", weights=land.weights, run=on(cluster))
    assert everything_in(tmp_path) == []


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs a path that each process sees differently")
def test_a_path_that_leads_elsewhere_on_the_workers(cluster, land, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(core.ThalwegError, match=r"worker tcp.* cannot write in /proc/self/cwd.* shared folder"):
        core.flow_accumulation(files.d8, tmp_path / "out.tif", run=on(cluster, shared_folder="/proc/self/cwd"))
    assert everything_in(tmp_path) == []

    save(tmp_path / "d8.tif", land.d8)
    save(cluster.folder / "d8.tif", core.flow_direction(np.flipud(land.dem.array)).d8)
    with pytest.raises(core.ThalwegError, match=r"worker tcp.* sees another file"):
        core.longest_flow_paths("/proc/self/cwd/d8.tif", run=on(cluster))


def test_strips_draw_a_warning(cluster, tmp_path):
    wide, feedback = save(tmp_path / "wide.tif", core.ArrayRaster(np.ones((2, 5000), np.uint8)), ()), Recorder()
    run = on(cluster, tile_side=0, feedback=feedback)
    core.flow_accumulation(core.Directions(wide, core.Encoding.ESRI), tmp_path / "out.tif", run=run)
    assert_array_equal(read(tmp_path / "out.tif")[0], np.arange(1, 5001))
    assert any("is stored in strips" in warning for warning in feedback.warnings)


@pytest.mark.once
def test_the_plugins_folder_may_have_any_name(bare, tmp_path, monkeypatch):
    script = """if True:
        import importlib, sys
        core = importlib.import_module("thalweg-main.core")
        d8, run = core.Directions(sys.argv[2], core.Encoding.ESRI), core.Run(scheduler=sys.argv[1], tile_side=2)
        core.flow_accumulation(d8, "out.tif", run=run)
        try:
            core.flow_length(d8, "out.tif", weights=sys.argv[3], run=run)
        except core.ThalwegError as error:
            print(error)
    """
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # under another name every kernel would be compiled again
    bare.add_workers()
    d8, weights = (save(tmp_path / f"{n}.tif", on_grid(np.full((1, 5), n, np.int16))) for n in (1, -1))
    environment = os.environ | {"PYTHONPATH": str(installed_as("thalweg-main", tmp_path / "plugins"))}
    said = subprocess.check_output(
        [sys.executable, "-c", script, bare.address, d8, weights], env=environment, cwd=tmp_path
    )
    assert_array_equal(read(tmp_path / "out.tif"), [[1, 2, 3, 4, 5]])
    assert said.startswith(b"'-1.tif' holds a negative weight")


@pytest.mark.parametrize(
    ("tool", "outputs"),
    [
        ("flowaccumulation", ["OUTPUT"]),
        ("subaccumulate", ["OUTPUT", "SNAPPED"]),
        ("longestflowpath", ["OUTPUT", "HEADS"]),
        ("flowlength", ["OUTPUT", "BASINS", "PATHS"]),
        ("proximitymeasures", ["OUTPUT"]),
    ],
)
def test_the_five_tools_through_processing(tool, outputs, qgis_processing, cluster, files, tmp_path, monkeypatch):
    points = [f"POINT ({x} {y})" for x, y in zip(*files.outlets.points)]
    given = {"INPUT": files.d8, "OUTLETS": memory_layer("Point", points, crs="EPSG:5070"), "SNAP_DISTANCE": 300}
    if tool == "proximitymeasures":
        given = {"INPUT": files.dinf, "DEM": files.dem, "STREAMS": files.streams}
    given |= dict.fromkeys(outputs, "TEMPORARY_OUTPUT")
    local = run_tool(tool, **given)
    monkeypatch.setattr("thalweg.core.engine.dispatch.Threads", None)  # so that nothing can run here
    remote = run_tool(tool, **given, SCHEDULER=cluster.address, SHARED_FOLDER=tmp_path)
    for name in outputs:
        if str(local.results[name]).endswith(".tif"):
            assert_array_equal(remote.raster(name), local.raster(name))
        else:
            found, expected = (
                [row | {"geometry": row["geometry"].asWkt()} for row in one.features(name)] for one in (remote, local)
            )
            assert found == expected != []
    assert remote.log.warnings == local.log.warnings
    assert everything_in(tmp_path) == []
