"""Makes the checkout importable as `thalweg`, whatever its folder is called, and adds two options to pytest."""

import importlib.util
import os
import sys
import traceback
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parents[1]
BEYOND_THE_CORE = {"qgis": "QGIS", "processing": "QGIS", "distributed": "Dask"}

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")  # a bad index must fail a test, not corrupt memory

if "thalweg" not in sys.modules:
    spec = importlib.util.spec_from_file_location(
        "thalweg", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
    )
    sys.modules["thalweg"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["thalweg"])

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150, suppress_health_check=list(HealthCheck)
)
settings.register_profile("repeat", settings.get_profile("seeded"), max_examples=30)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--core-only", action="store_true", help="skip the tests that need QGIS or Dask")
    parser.addoption(
        "--repeat",
        action="store_true",
        help="the whole suite runs elsewhere too: leave out the tests marked `once`, and try fewer random examples",
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "once: slow, and the same on any version of QGIS, GDAL, numpy, Numba or Python")
    if config.option.repeat:
        settings.load_profile("repeat")
    if config.option.core_only:
        sys.meta_path.insert(0, SkipOnImport())
        config.addinivalue_line("filterwarnings", "ignore:Unknown config option.*qgis_")


def pytest_collection_modifyitems(config, items):
    if config.option.repeat:
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("once")])
        items[:] = [item for item in items if not item.get_closest_marker("once")]
    for item in items:
        if config.option.core_only and any(name.startswith("qgis_") for name in item.fixturenames):
            item.add_marker(pytest.mark.skip(reason="needs QGIS"))


class SkipOnImport:
    """Only with --core-only. Otherwise a missing QGIS must fail the tests."""

    def find_spec(self, name, path, target=None):
        if name in BEYOND_THE_CORE:
            files = (Path(frame.filename).name for frame in traceback.extract_stack())
            test = next((file for file in files if file.startswith("test_")), "the test")
            pytest.skip(f"{test} needs {BEYOND_THE_CORE[name]}", allow_module_level=True)
