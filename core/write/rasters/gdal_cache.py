"""GDAL's block cache belongs to the whole process, and by default grows to a twentieth of the computer's memory."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal

_lock = threading.Lock()
_limits: list[int] = []  # the process's own, then that of each block below that is running


@contextmanager
def cache_growth(size: int) -> Iterator[None]:
    """For work that GDAL does in one call, so that we cannot flush as it goes: the cache grows by `size` at most."""
    with _lock:
        _limits[:] = _limits or [gdal.GetCacheMax()]
        _limits.append(limit := min(_limits[0], gdal.GetCacheUsed() + size))
        gdal.SetCacheMax(max(_limits[1:]))
    try:
        yield
    finally:
        with _lock:
            del _limits[_limits.index(limit, 1)]
            gdal.SetCacheMax(max(_limits[1:]) if _limits[1:] else _limits.pop())
