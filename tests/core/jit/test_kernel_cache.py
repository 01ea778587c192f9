"""Compiled kernels are kept from one process to the next, and are never the wrong ones."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

SCRIPT = """
import sys
import numpy as np
from thalweg import core
from thalweg.core.d8.sweep.forest import Forest

class Log(core.Feedback):
    def info(self, message):
        print(message)

forest = Forest(np.array([1], np.uint32), np.array([0], np.uint32))
with core.Run(feedback=Log()):
    print(forest.sum_down(np.array([3, 4], sys.argv[1])).tolist())
"""
COMPILING = "Compiling Thalweg's kernels"


class Copy:
    """Of the core, with a cache of its own."""

    def __init__(self, folder):
        self.folder, self.core, self.cache = folder, folder / "thalweg" / "core", folder / "cache"
        shutil.copytree(ROOT / "core", self.core, ignore=shutil.ignore_patterns("__pycache__"))

    def run(self, dtype="int64", first=""):
        """The sums, and whether the log spoke of compiling."""
        variables = {"PYTHONPATH": str(self.folder), "NUMBA_CACHE_DIR": str(self.cache), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", first + SCRIPT, dtype]
        done = subprocess.run(command, cwd=self.folder, env=os.environ | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()[0], COMPILING in done.stdout

    def kept(self, suffix):
        [path] = self.cache.rglob(f"*_sum_down*{suffix}")
        return path


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def test_only_the_first_run_compiles_and_it_says_so(copy):
    assert copy.run() == ("[7, 4]", True)
    assert copy.run() == ("[7, 4]", False)


def test_an_upgrade_of_another_file_than_the_kernels_own_takes_effect(copy):
    forest, callee = copy.core / "d8" / "sweep" / "forest.py", copy.core / "callee.py"
    forest.write_text(forest.read_text() + "\nfrom ...callee import _ends\n")
    source = "from .jit.kernels import inner\n@inner\ndef _ends(edges, receivers, step, k):\n    return {}\n"
    callee.write_text(source.format("edges[k], receivers[k]"))
    assert copy.run() == ("[7, 4]", True)
    callee.write_text(source.format("receivers[k], edges[k]"))
    assert copy.run() == ("[3, 7]", True)


def test_processes_that_compile_a_kernel_for_two_types_at_once_do_not_mix_them_up(copy):
    """Both find no index. One is the last to write the index, and the other the last to write its code."""
    copy.run("float64")
    index = copy.kept(".nbi")
    for_floats = index.read_bytes()
    index.unlink()
    copy.run("int64")
    index.write_bytes(for_floats)
    assert copy.run("float64") == ("[7.0, 4.0]", False)


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_file_that_a_power_cut_left_short_is_replaced(suffix, copy):
    copy.run()
    os.truncate(copy.kept(suffix), 100)
    assert copy.run() == ("[7, 4]", True)
    assert copy.run() == ("[7, 4]", False)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size to set")
def test_a_cache_without_room_does_not_stop_a_run(copy):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert copy.run(first=limit) == ("[7, 4]", True)
