"""Closing what GDAL has opened. Only then has it written the last of a file, and only then can Windows move one.

To drop the last reference is not enough: a traceback, a debugger or Dask's profiler may hold another.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal


def close(dataset: gdal.Dataset | None) -> None:
    """Neither the dataset nor its bands and layers may be used afterwards."""
    if hasattr(dataset, "Close"):
        gdal.Dataset.Close(dataset)
    elif dataset is not None:  # before GDAL 3.8
        gdal.Dataset.__swig_destroy__(dataset)


@contextmanager
def closed_after(dataset: gdal.Dataset | None) -> Iterator[gdal.Dataset]:
    """None, which is what GDAL gives for a file that it cannot open, is passed on."""
    try:
        yield dataset
    finally:
        close(dataset)
