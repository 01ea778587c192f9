"""Loading and unloading the plugin, and doing without Numba."""

import json
import os
import subprocess
import sys
import sysconfig

import numpy as np
import pytest
from qgis_support import write_raster
from support import ROOT

from thalweg.algorithms.common import requirements
from thalweg.provider import TOOLS
from thalweg.scripts.profiles import QGIS_PROCESS, Profile

NAMES = sorted([*(tool.ID for tool in TOOLS), "DEM to longest flow paths"])
HELD = f'"numba>=0.56" numpy=={np.__version__}'
INSTALL = "install --upgrade --only-binary=:all:"
ABSENT = "raise ModuleNotFoundError(\"No module named 'numba'\", name='numba')"


def launch(command, folder, numba):
    """`numba` is the source of a module that hides the real one."""
    environment = Profile.throwaway(folder).environment()
    if numba is not None:
        (folder / "numba.py").write_text(numba)
        environment["PYTHONPATH"] = str(folder)
    return subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True, timeout=600)


def session(folder, steps, numba=None):
    directions = write_raster(folder / "directions.tif", "1 1 1")
    command = [
        sys.executable,
        ROOT / "tests" / "support" / "plugin_session.py",
        Profile(folder).plugins,
        directions,
        *steps.split(),
    ]
    done = launch(command, folder, numba)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_loading_imports_neither_numba_nor_the_engine(tmp_path):
    started, tools, modules = session(tmp_path, "enable tools modules")
    assert started
    assert tools == NAMES
    assert "thalweg.provider" in modules
    assert not [name for name in modules if name.startswith(("numba", "llvmlite", "thalweg.core.engine"))]


def test_disabling_leaves_nothing_for_an_upgrade_to_mix_with(tmp_path):
    seen = session(tmp_path, "enable run disable tools modules enable run reload tools run")
    _, first, disabled, tools, modules, enabled, second, reloaded, tools_again, third = seen
    assert disabled and enabled and reloaded
    assert first == second == third == [1, 2, 3]
    assert (tools, tools_again) == ([], NAMES)
    assert not [name for name in modules if name.startswith("thalweg")]


@pytest.mark.parametrize(
    ("numba", "cause"),
    [
        (ABSENT, "which is not installed"),
        (
            "import llvmlite_that_is_gone",
            "does not work (ModuleNotFoundError: No module named 'llvmlite_that_is_gone')",
        ),
        ("raise SystemError('initialization of _internal failed')", "does not work (SystemError: initialization of"),
        ("raise SystemExit('no LLVM')", "does not work (SystemExit: no LLVM)"),
        ("", "does not work (AttributeError"),
        ("njit, __version__ = None, '0.50.1'", "Numba 0.56 or later, and the installed 0.50.1 is too old"),
    ],
    ids=["absent", "incomplete", "mismatched", "exits", "empty", "old"],
)
def test_without_a_working_numba_the_tools_are_listed_and_say_what_to_install(numba, cause, tmp_path):
    started, tools, error, error_again = session(tmp_path, "enable tools run run", numba)
    assert started
    assert tools == NAMES
    assert cause in error
    assert "\n".join(requirements.install_steps()) in error
    assert "Traceback" not in error
    assert error_again == error


def test_without_numba_qgis_process_fails_and_says_what_to_install(tmp_path):
    directions = write_raster(tmp_path / "directions.tif", "1 1 1")
    arguments = [f"INPUT={directions}", f"OUTPUT={tmp_path}/out.tif"]
    done = launch([QGIS_PROCESS, "run", "thalweg:flowaccumulation", "--", *arguments], tmp_path, ABSENT)
    assert done.returncode == 1
    assert "Numba, which is not installed" in done.stderr
    assert ("conda install" if os.path.isdir(f"{sys.prefix}/conda-meta") else HELD) in done.stderr
    assert not (tmp_path / "out.tif").exists()


@pytest.fixture
def advice(tmp_path, monkeypatch):
    """The steps on a made-up machine, whose files are under tmp_path."""

    def steps(platform="linux", files=(), prefix=tmp_path, executable="/usr/bin/qgis", flatpak=""):
        for name in files:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).touch()
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            patch.setattr(sys, "executable", str(executable))
            patch.setattr(sys, "prefix", str(prefix))
            patch.setattr(sys, "base_exec_prefix", str(prefix))
            patch.setattr(sys, "base_prefix", "/usr" if "pyvenv.cfg" in files else str(prefix))
            patch.setattr(sysconfig, "get_path", lambda name: str(tmp_path / name))
            patch.setattr(requirements, "DEBIAN_MARK", tmp_path / "debian_version")
            patch.setenv("FLATPAK_ID", flatpak)
            return requirements.install_steps()

    return steps


def test_advice_on_debian(advice):
    steps = advice(files=["debian_version", "stdlib/EXTERNALLY-MANAGED"], prefix="/usr")
    assert steps[1] == "sudo apt install python3-numba"
    assert steps[-1].endswith(f"/usr/bin/python3 -m pip {INSTALL} --user --break-system-packages {HELD}")


def test_advice_on_another_linux(advice):
    assert advice(prefix="/usr")[1:] == [f"/usr/bin/python3 -m pip {INSTALL} --user {HELD}"]


def test_advice_in_a_virtual_environment(advice, tmp_path):
    steps = advice(files=["debian_version", "stdlib/EXTERNALLY-MANAGED", "pyvenv.cfg", "bin/python3"])
    assert steps[1:] == [f"{tmp_path}/bin/python3 -m pip {INSTALL} {HELD}"]


def test_advice_on_windows(advice):
    steps = advice("win32")
    assert "OSGeo4W Setup, which also upgrades QGIS" in steps[-1]
    assert "python3-numba" in steps[-1]
    assert steps[1] == f"python -m pip {INSTALL} --user {HELD}"


@pytest.mark.parametrize("python", ["bin/python3", "python"])
def test_advice_on_macos(advice, tmp_path, python):
    bundle = "QGIS LTR.app/Contents/MacOS"
    steps = advice("darwin", [f"{bundle}/{python}"], executable=tmp_path / bundle / "QGIS")
    assert steps[1:] == [f"'{tmp_path}/{bundle}/{python}' -m pip {INSTALL} --user {HELD}"]


def test_advice_in_flatpak(advice):
    steps = advice(flatpak="org.qgis.qgis")
    assert steps[1:] == [f"flatpak run --devel --command=pip3 org.qgis.qgis {INSTALL} --user {HELD}"]


def test_advice_under_conda(advice, tmp_path):
    steps = advice("win32", ["conda-meta/history"])
    assert steps[1:] == [f'conda install --prefix "{tmp_path}" --channel conda-forge "numba>=0.56"']
