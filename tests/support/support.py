"""What many tests need: grids drawn as text, the reference data, and a record of what a run said."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from thalweg.core.engine.feedback import Feedback

ROOT = Path(__file__).parents[2]
REFERENCE = Path(os.environ.get("THALWEG_REFERENCE", ROOT.parent / "shared" / "reference"))


def reference(name):
    """A file of the reference data, which belong to their publishers and are not part of the project."""
    if not REFERENCE.is_dir():
        message = f"There is no reference data in {REFERENCE}; set THALWEG_REFERENCE to where it is."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(message)
    return REFERENCE / name


def installed_as(name, folder):
    """A folder for PYTHONPATH, in which the checkout has this name."""
    folder.mkdir(exist_ok=True)
    if sys.platform != "win32":
        (folder / name).symlink_to(ROOT)
    else:  # where a link needs an administrator
        shutil.copytree(ROOT / "core", folder / name / "core", ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def drawn(text):
    """A grid from text: `/` between rows, and `X` for nodata, which becomes NaN."""
    return np.array([[np.nan if word == "X" else float(word) for word in row.split()] for row in text.split("/")])


def read_raster(path, band=1):
    """As float64, with NaN for nodata."""
    dataset = gdal.Open(str(path))
    stored = dataset.GetRasterBand(band).ReadAsArray()
    nodata = dataset.GetRasterBand(band).GetNoDataValue()
    missing = stored == np.array(nodata).astype(stored.dtype) if nodata is not None and nodata == nodata else False
    return np.where(missing, np.nan, stored.astype(np.float64))


def with_nan(raster):
    """The array of an in-memory result, as floats with NaN for nodata."""
    return np.where(raster.meaning.is_nodata(raster.array), np.nan, raster.array)


class Recorder(Feedback):
    def __init__(self, cancel_at=None):
        self.infos, self.warnings, self.fractions, self.cancel_at = [], [], [], cancel_at

    def info(self, message):
        self.infos.append(message)

    def warn(self, message):
        self.warnings.append(message)

    def progress(self, fraction):
        self.fractions.append(fraction)

    def cancelled(self):
        return self.cancel_at is not None and max(self.fractions, default=0) >= self.cancel_at
