"""On a first run other processes compile too. They change no result, and the run does not depend on them."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from stand_in_qgis import qgis_or_stand_in
from support import Recorder, installed_as

from thalweg import core
from thalweg.core.jit import compilers, processes

with qgis_or_stand_in():
    from thalweg.gui.readiness import REHEARSALS

FUNCTIONS = ["basin_characteristics", "basins", "flow_accumulation", "flow_length", "longest_flow_paths", "streams"]
FAILS_AT_ONCE = "find.exe" if sys.platform == "win32" else "/bin/false"

# Each function as a tool calls it, on rough ground of several tiles.
CALLS = """
import numpy as np
from thalweg import core
from thalweg.core.jit import compilers, kernels as jit

def rough():
    heights = np.random.default_rng(1).random((30, 40)) * 3 + np.arange(40) / 4
    return core.ArrayRaster(heights.astype(np.float32), cell_size=100)

def call(function, run):
    outlets, d8 = core.Outlets([50, 1250, 2550], [1550, 950, 1850], snap_distance_m=150), "d8.tif"
    if function == "basin_characteristics":
        found = core.basin_characteristics(rough(), outlets, run=run).paths
    elif function == "longest_flow_paths":
        found = core.longest_flow_paths(d8, outlets=outlets, run=run).lines
    elif function == "streams":
        found = core.streams(d8, "out.tif", area_km2=0.1, lines=True, run=run).lines
    elif function == "basins":
        found = core.basins(d8, "out.tif", outlets=outlets, polygons=True, run=run).polygons
    else:
        return getattr(core, function)(d8, "out.tif", run=run)
    return list(found.rows()), list(found.geometries())
"""


def python(script, folder, **variables):
    """The lines that it prints."""
    if not (site := folder / "path").exists():
        installed_as("thalweg", site)
    script = f"import sys; sys.path[0] = {str(site)!r}\n{CALLS}\n{script}"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_rehearsal_finds_every_kernel_that_its_function_calls(function, tmp_path):
    script = f"""
jit.rehearsed = forms = []
core.flow_direction(rough(), "d8.tif")
forms.clear()
asked = []
compilers.Compilers.prepare = lambda self, rehearsal: asked.append(rehearsal)
with core.Run(tile_side=16) as run:
    call({function!r}, run)
needed = set(forms)
forms.clear()
asked[0]()
print(len(needed))
print([(kernel.__name__, types) for kernel, types in needed - set(forms)])
"""
    needed, missed = python(script, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert int(needed) > 5
    assert missed == "[]"


def test_given_time_they_leave_the_run_nothing_to_compile_and_its_result_is_the_same(tmp_path):
    script = """
with core.Run(threads={}, memory_mb=1024, tile_side=16) as run:
    from thalweg.core.characteristics import _rehearse
    run.compilers.prepare(_rehearse)
    print([process.wait() for process in run.compilers._processes])
    print(call("basin_characteristics", run))
print(jit.compilations())
"""
    (tmp_path / "json.py").write_text("raise SystemExit(1)")  # not to be taken for Python's own
    endings, result, compiled = python(script.format(3), tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert (endings, compiled) == ("[0, 0]", "0")
    assert python(script.format(1), tmp_path)[:2] == ["[]", result]


@pytest.fixture
def launched(monkeypatch, tmp_path):
    """The processes of what are now first runs. They never finish."""
    started = []

    def launch(share):
        started.append(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]))
        return started[-1]

    monkeypatch.setattr(compilers, "cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(compilers, "_launch", launch)
    yield started
    for process in started:
        process.kill()


def accumulate(codes=(1, 1, 1), **options):
    directions = core.Directions(np.array([codes], np.uint8), core.Encoding.ESRI)
    return core.flow_accumulation(directions, run=core.Run(**options)).array.tolist()


@pytest.mark.parametrize(
    ("threads", "memory_mb", "count"), [(1, 4096, 0), (2, 4096, 1), (24, 4096, 3), (24, 1024, 2), (24, 400, 0)]
)
def test_they_keep_to_the_spare_threads_and_memory_and_end_with_the_run(threads, memory_mb, count, launched):
    assert accumulate(threads=threads, memory_mb=memory_mb) == [[1, 2, 3]]
    assert [process.poll() is None for process in launched] == [False] * count


def test_they_start_until_a_run_has_succeeded(launched):
    with pytest.raises(core.ThalwegError, match="ESRI"):
        accumulate(codes=(3, 5, 7), threads=2)
    with pytest.raises(core.Cancelled):
        accumulate(threads=2, feedback=Recorder(cancel_at=0.1))
    assert [process.poll() is None for process in launched] == [False, False]
    accumulate(threads=2)
    accumulate(threads=2)
    assert len(launched) == 3


def test_functions_that_call_others_start_no_more_of_them(launched):
    dem = np.add.outer(np.arange(5.0), np.arange(5.0))
    core.basin_characteristics(dem, core.Outlets([0.5], [4.5]), run=core.Run(threads=2))
    assert len(launched) == 1


@pytest.mark.parametrize("executable", ["/opt/qgis/qgis.bin", "/opt/other/bin/python3"])
def test_inside_qgis_they_are_run_by_its_own_python(executable, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    said = subprocess.check_output([processes.interpreter(), "-c", "import sys; print(sys.version)"], text=True)
    assert said.strip() == sys.version


@pytest.mark.parametrize("program", ["/no/such/python", FAILS_AT_ONCE])
def test_a_run_does_without_them(program, monkeypatch, tmp_path):
    monkeypatch.setattr(compilers, "cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(processes, "interpreter", lambda: Path(program))
    feedback = Recorder()
    assert accumulate(threads=2, feedback=feedback) == [[1, 2, 3]]
    assert not feedback.warnings


@pytest.mark.once
@pytest.mark.skipif(sys.platform == "win32", reason="Python cannot read a process's priority on Windows")
def test_compiling_ahead_is_done_in_idle_time_and_leaves_a_first_run_nothing_to_do(tmp_path):
    script = """
import os
from thalweg.core.jit.trial import Trial
rehearsals = ["thalweg.core.no_such._rehearse", "thalweg.core.d8.accumulation._rehearse"]  # the first fails
idle = Trial(then_compile=rehearsals)
priority = os.getpriority(os.PRIO_PROCESS, idle._process.pid)
idle.stop()
os.setpriority = lambda *_: None  # a busy machine has no idle time
trial = Trial(then_compile=rehearsals)
print(priority, trial.is_over(600), trial.passed)
with core.Run(threads=2, memory_mb=1024) as run:
    core.flow_accumulation(core.Directions(np.ones((9, 9), np.uint8), core.Encoding.ESRI), "out.tif", run=run)
    print(run.compilers._processes, jit.compilations())
"""
    assert python(script, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == ["19 True True", "[] 0"]


def test_a_rehearsal_alone_does_not_count_as_a_first_run(tmp_path):
    python(
        "jit.rehearsed = []\ncore.flow_accumulation(core.flow_direction(rough()).d8)",
        tmp_path,
        NUMBA_CACHE_DIR=str(tmp_path),
    )
    assert list(tmp_path.glob("thalweg-kernels/*")) and not list(tmp_path.glob("thalweg-kernels/*/*.ran"))


def test_what_the_desktop_compiles_ahead_covers_a_first_watershed_on_any_usual_dem(tmp_path):
    script = f"""
from thalweg.core.jit import rehearsal
ahead = {{form for name in {REHEARSALS[:5]} for form in rehearsal._forms_called_by(name)}}
jit.rehearsed.clear()
for dtype, size, crs in ("f4", 1, "EPSG:32617"), ("f8", 1, ""), ("i2", 30, ""), ("f4", 0.001, "EPSG:4326"):
    heights = (rough().array[:20, :24] * 10).astype(dtype)
    heights[14:18, 8:20] = heights[:3, :3] = -9999
    dem = core.ArrayRaster(heights, cell_size=size, crs=crs, nodata=-9999)
    outlet = core.Outlets([1.5 * size], [15.5 * size])
    run = core.Run(threads=1, tile_side=16 if size == 1 else 5)  # snapping reaches into all tiles, or into few
    found = core.watershed(dem, outlet, rain_2yr=80, report="report.html", run=run)
    for features in found.polygons, found.paths, found.segments, found.streams:
        list(features.geometries())
print(len(set(jit.rehearsed)))
print([(kernel.__name__, types) for kernel, types in set(jit.rehearsed) - ahead])
"""
    needed, missed = python(script, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert int(needed) > 50
    assert missed == "[]"
