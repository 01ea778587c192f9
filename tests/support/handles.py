"""Which files this process has open. Windows can neither move nor delete those."""

import gc
import os
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def frames_held():
    """As a profiler or a debugger would. Nothing that a function of GDAL's has returned is then freed."""
    held = []

    def hold(frame, event, returned):
        if event == "return" and "osgeo" in frame.f_code.co_filename:
            held.append((frame, returned))

    threading.setprofile(hold)
    sys.setprofile(hold)
    try:
        yield
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
        held.clear()
        gc.collect()


def open_files(folder):
    """The names of those in a folder, at any depth."""
    if sys.platform == "win32":
        return sorted(path.name for path in Path(folder).rglob("*") if path.is_file() and _is_locked(path))
    if not Path("/proc/self/fd").is_dir():
        pytest.skip("needs a list of the open files")
    paths = (Path(os.path.realpath(link)) for link in Path("/proc/self/fd").iterdir())
    return sorted(path.name for path in paths if Path(folder).resolve() in path.parents)


def _is_locked(path):
    try:
        os.replace(path, path)
    except PermissionError:
        return True
    return False
