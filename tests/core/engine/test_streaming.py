"""Rasters that do not fit the memory that a run is given."""

import gc
import math
import os
import subprocess
import sys
import weakref
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from drivers import need_driver
from landscape import RASTER_TOOLS, TILED, Land, assert_same_paths, everything_in, in_memory, on_grid, read, save
from numpy.testing import assert_array_equal
from osgeo import gdal
from support import Recorder, installed_as

from thalweg import core
from thalweg.core.engine.shelf import Shelf
from thalweg.core.engine.storage import Storage
from thalweg.core.grid.lattice import Grid
from thalweg.core.write.rasters.gdal_cache import cache_growth

STRIPS = ("COMPRESS=DEFLATE", "BLOCKYSIZE=3")


@pytest.fixture(scope="module")
def land():
    return Land.make(560, 1100)


@pytest.fixture(scope="module")
def files(land, tmp_path_factory):
    return land.saved(tmp_path_factory.mktemp("land"))


@pytest.fixture
def scratch(tmp_path):
    (tmp_path / "scratch").mkdir()
    return tmp_path / "scratch"


class Watcher(Recorder):
    """Notes the most that a folder, and GDAL's cache, have held."""

    def __init__(self, folder, cancel_at=None):
        super().__init__(cancel_at)
        self.folder, self.most_files, self.most_cached = folder, 0, 0

    def progress(self, fraction):
        super().progress(fraction)
        self.most_files = max(self.most_files, sum(len(names) for _, _, names in os.walk(self.folder)))
        self.most_cached = max(self.most_cached, gdal.GetCacheUsed())


def cramped(scratch, **options):
    return core.Run(memory_mb=1, scratch=scratch, feedback=Watcher(scratch, **options))


@pytest.mark.parametrize("tool", RASTER_TOOLS)
def test_streaming_gives_the_result_in_memory(tool, land, files, scratch, tmp_path):
    run = cramped(scratch)
    RASTER_TOOLS[tool](files, tmp_path / "out.tif", run)
    assert_array_equal(read(tmp_path / "out.tif"), in_memory(tool, land))
    assert run.feedback.most_files
    assert everything_in(tmp_path) == ["out.tif", "scratch"]


def test_derived_directions_outlast_the_run_although_the_dem_has_filled_its_memory(land, files, scratch):
    run = core.Run(memory_mb=6, scratch=scratch)
    assert_array_equal(core.basin_characteristics(files.raw, land.outlets, run=run).directions.array, land.d8.array)
    assert everything_in(scratch) == []


def test_streaming_gives_the_same_longest_paths(land, files, scratch):
    run = cramped(scratch)
    assert_same_paths(land, files, run)
    assert run.feedback.most_files
    assert everything_in(scratch) == []


def test_a_vrt_of_a_south_up_raster_replaces_an_earlier_one(land, tmp_path):
    upturned = core.ArrayRaster(land.d8.array[::-1], transform=(0, 30, 0, 0, 0, 30), nodata=255)
    d8 = core.Directions(save(tmp_path / "d8.tif", upturned), core.Encoding.ESRI)
    for side in (200, 512):
        core.flow_accumulation(d8, tmp_path / "out.vrt", run=core.Run(tile_side=side))
    assert_array_equal(read(tmp_path / "out.vrt")[::-1], in_memory("accumulation", land))
    assert len(os.listdir(tmp_path / "out.vrt.tiles")) == 6
    assert core.FileRaster(tmp_path / "out.vrt").meaning.is_nodata(np.uint32([2**32 - 1])).all()


@pytest.mark.parametrize("options", [STRIPS, TILED, ("TILED=YES", "BLOCKXSIZE=768", "BLOCKYSIZE=48", "COMPRESS=LZW")])
@pytest.mark.parametrize("tool", ["subaccumulation", "proximity"])
def test_every_block_is_decoded_once(tool, options, land, scratch, tmp_path, monkeypatch):
    decoded, real = Counter(), core.FileRaster.read

    def counting(self, window):
        height, width = self.block
        rows = range(window.row // height, -(-(window.row + window.rows) // height))
        cols = range(window.col // width, -(-(window.col + window.cols) // width))
        decoded.update((self.name, i, j) for i in rows for j in cols)
        return real(self, window)

    monkeypatch.setattr(core.FileRaster, "read", counting)
    RASTER_TOOLS[tool](land.saved(tmp_path, options), tmp_path / "out.tif", cramped(scratch))
    assert set(decoded.values()) == {1}
    assert_array_equal(read(tmp_path / "out.tif"), in_memory(tool, land))


@pytest.mark.parametrize("tool", ["subaccumulation", "proximity by area"])
@pytest.mark.parametrize("output", ["out.tif", "out.vrt", "out.img"])
@pytest.mark.parametrize("cancel_at", [0.2, 0.8])
def test_cancel_leaves_nothing_behind(tool, output, cancel_at, files, scratch, tmp_path):
    need_driver(output)
    run = cramped(scratch, cancel_at=cancel_at)
    with pytest.raises(core.Cancelled):
        RASTER_TOOLS[tool](files, tmp_path / output, run)
    assert run.feedback.most_files
    assert everything_in(tmp_path) == ["scratch"]


def test_an_error_in_the_last_tile_leaves_nothing_behind(land, files, scratch, tmp_path):
    weights = land.weights.array.copy()
    weights[-5, -5] = -1
    run = cramped(scratch)
    with pytest.raises(core.ThalwegError, match="negative weight"):
        core.proximity_measures(files.dinf, tmp_path / "out.tif", measures=["ahr"], weights=weights, run=run)
    assert run.feedback.most_files
    assert everything_in(tmp_path) == ["scratch"]


def test_a_run_cannot_go_on_after_an_error_that_was_caught(land, files, tmp_path):
    with pytest.raises(core.ThalwegError, match="An earlier call in this run failed"), core.Run() as run:
        with pytest.raises(core.ThalwegError, match="negative weight"):
            core.flow_length(files.d8, tmp_path / "half.tif", weights=-land.weights.array, run=run)
        with pytest.raises(core.ThalwegError, match="An earlier call in this run failed"):
            core.flow_length(files.d8, run=run)
    assert everything_in(tmp_path) == []


def test_scratch_that_cannot_be_written_is_a_clear_error(files, tmp_path):
    with pytest.raises(core.ThalwegError, match=r"Cannot write in the folder .*missing"):
        core.longest_flow_paths(files.d8, run=cramped(tmp_path / "missing"))


@pytest.mark.parametrize("through_vrt", [False, True])
def test_gdals_cache_does_not_fill(through_vrt, files, scratch, tmp_path):
    angles = files.dinf
    if through_vrt:
        gdal.BuildVRT(str(angles := tmp_path / "angles.vrt"), [str(files.dinf)]).FlushCache()
    before, run = gdal.GetCacheUsed(), cramped(scratch)
    core.dinf_accumulation(core.Directions(angles, core.Encoding.DINF_RADIANS), tmp_path / "out.tif", run=run)
    assert run.feedback.most_cached - before <= 1.5 * 2**20  # the input alone is 2.3 MB, and the output 4.7


def test_limits_on_gdals_cache_may_overlap_and_are_lifted():
    gc.collect()  # or another test's datasets might leave the cache meanwhile
    own, used = gdal.GetCacheMax(), gdal.GetCacheUsed()
    first, second = cache_growth(1000), cache_growth(2000)
    first.__enter__()
    assert gdal.GetCacheMax() == used + 1000
    with second:
        first.__exit__(None, None, None)
        assert gdal.GetCacheMax() == used + 2000
    assert gdal.GetCacheMax() == own


@pytest.mark.parametrize("degrees", [0, 10, 45, 90, 100, 135, 180, 200, 225, 280, 315])
def test_few_tiles_wait_on_a_plane_whichever_way_it_drains(degrees, monkeypatch):
    waiting, keep = [0], Shelf.keep

    def counting(self, number, state):
        keep(self, number, state)
        waiting.append(len(self._held))

    monkeypatch.setattr(Shelf, "keep", counting)
    angles = core.Directions(np.full((160, 160), math.radians(degrees)), core.Encoding.DINF_RADIANS)
    totals = core.dinf_accumulation(angles, run=core.Run(tile_side=8, threads=1))
    assert max(waiting) <= 40  # of 400
    assert_array_equal(totals.array, core.dinf_accumulation(angles).array)


@pytest.mark.parametrize(
    ("cells", "scheduler", "side", "threads"),
    [(1e8, "", 512, 4), (1.83e9, "", 512, 4), (2.03e9, "", 1024, 4), (4.3e9, "", 2048, 2), (15e9, "unused", 4096, 1)],
)
def test_tiles_grow_before_threads_are_given_up(cells, scheduler, side, threads):
    grid = Grid(int(cells**0.5), int(cells**0.5), (0, 30, 0, 0, 0, -30))
    with core.Run(threads=4, memory_mb=2800 if scheduler else 1536, scheduler=scheduler, feedback=Recorder()) as run:
        assert (run.tiling(grid).rows, run.plan.slots) == (side, threads)
    assert any("of 4 threads" in info for info in run.feedback.infos) == (threads == 2)


@pytest.mark.parametrize(
    ("cells", "threads", "side"), [(1e8, 7, 512), (1e8, 8, 1024), (1e8, 24, 1024), (2.5e7, 24, 512)]
)
def test_many_threads_get_larger_tiles_while_each_has_a_few(cells, threads, side, monkeypatch):
    monkeypatch.setattr("thalweg.core.engine.plan.available_memory", lambda: 16 << 30)
    grid = Grid(int(cells**0.5), int(cells**0.5), (0, 30, 0, 0, 0, -30))
    with core.Run(threads=threads) as run:
        assert (run.tiling(grid).rows, run.dispatcher.executor.slots) == (side, threads)


def test_a_closed_storage_makes_no_new_folder(tmp_path):
    storage = Storage(0, tmp_path)
    storage.close()
    with pytest.raises(core.Cancelled):
        storage.new_path()
    assert everything_in(tmp_path) == []


def test_dinf_does_not_keep_the_buffers_of_earlier_passes(land):
    with core.Run(threads=1) as run:
        tiling = run.tiling(land.d8.grid)
        _, buffer = list(run.map(lambda tile: weakref.ref(tile.scratch("earlier", np.uint8).base), tiling))[-1]
        assert buffer() is not None
        core.dinf_accumulation(core.Directions(np.ones((9, 9)), core.Encoding.DINF_RADIANS), run=run)
        assert buffer() is None


GROWTH = """
import sys
from pathlib import Path
from thalweg import core

def status(name):
    return int(Path("/proc/self/status").read_text().split(name)[1].split()[0]) / 1024

def accumulate(angles, run):
    core.dinf_accumulation(core.Directions(angles, core.Encoding.DINF_RADIANS), "out.tif", run=run)

def breach(dem, run):
    core.flow_direction(dem, "out.tif", ground=core.Ground(core.Depressions.BREACH), run=run)

def measure(raster):
    globals()[sys.argv[3]](raster, core.Run(memory_mb=int(sys.argv[4]), threads=2))

measure(sys.argv[1])  # loads the kernels
before = status("VmRSS:")
Path("/proc/self/clear_refs").write_text("5")
measure(sys.argv[2])
print(status("VmHWM:") - before)
"""


def growth_mb(work, rasters, limit, folder):
    if sys.platform != "linux" or not Path("/proc/self/clear_refs").exists():
        pytest.skip("reads the peak from Linux's /proc")
    environment = os.environ | {"PYTHONPATH": str(installed_as("thalweg", folder / "site"))}
    command = [sys.executable, "-c", GROWTH, *rasters, work, str(limit)]
    return float(subprocess.check_output(command, env=environment, cwd=folder))


def test_real_memory_stays_under_the_limit(tmp_path):
    """Held at once, the tiles of this plane would take 350 MB."""
    planes = [save(tmp_path / f"{n}.tif", on_grid(np.full((n, n), 1.8, np.float32))) for n in (300, 4000)]
    assert 0 < growth_mb("accumulate", planes, 64, tmp_path) < 64


@pytest.mark.once
def test_real_memory_stays_under_the_limit_while_breaching(tmp_path):
    """Rough hills at 1 m, with more tiles than are kept in memory."""
    along = np.arange(6000, dtype=np.float32)
    z = 8 * np.sin(along / 150)[:, None] + along / 50 + np.random.default_rng(0).random((6000, 6000), np.float32) / 10
    dems = [save(tmp_path / f"{n}.tif", core.ArrayRaster(z[:n, :n], cell_size=1)) for n in (600, 6000)]
    assert 0 < growth_mb("breach", dems, 160, tmp_path) < 160
