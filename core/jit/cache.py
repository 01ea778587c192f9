"""Keeping compiled kernels from one process to the next, so that none is ever stale or mistaken for another.

Numba's own cache misses an edit to a callee in another file, fails where no folder is writable, and breaks
when a file is imported under two names. So ours lives in the user's cache folder, under a name that depends
on all of the core's source, the package's name, and the versions of Numba and Python.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile

from ..folders import try_writing
from .processes import CORE, PACKAGE

UNUSED_CACHE_DAYS = 30

# Differs between any two versions of the core.
_SOURCE = b"".join(path.read_bytes() for path in sorted(CORE.rglob("*.py"), key=Path.as_posix))
FINGERPRINT = hashlib.sha256(_SOURCE.replace(b"\r\n", b"\n")).hexdigest()[:16]


def cached_njit(function: Callable[..., Any], **options: Any) -> Any:
    # Numba files a kernel under its source's path. With the real one, all links to this folder share a cache.
    function.__code__ = function.__code__.replace(co_filename=os.path.realpath(function.__code__.co_filename))
    folder = cache_folder()
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder  # read only while decorating
    try:
        compiled = numba.njit(function, cache=bool(folder), **options)
    finally:
        numba.config.CACHE_DIR = theirs
    with suppress(AttributeError):  # without a cache, or without the compiler
        compiled._cache._cache_file.__class__ = _KernelFiles  # noqa: SLF001 (Numba has no public way)
    return compiled


class _KernelFiles(IndexDataCacheFile):
    """A kernel's index, and a file of code for each set of types. What cannot be read or kept is compiled again."""

    def load(self, key: object) -> Any:
        with suppress(Exception):  # a damaged pickle can raise any
            return super().load(key)
        return None

    def save(self, key: object, data: object) -> None:
        with suppress(OSError):
            super().save(key, data)

    def _load_index(self) -> Any:
        with suppress(Exception):
            return super()._load_index()
        return {}

    def _data_name(self, _number: int) -> Any:
        """Numba takes the lowest free number. Two processes can take the same, and then run floats as integers."""
        return super()._data_name(uuid.uuid4().int % 10**12)


@cache
def cache_folder() -> str:
    """Empty if nowhere is writable; kernels are then compiled in each process."""
    variant = f"{FINGERPRINT} {PACKAGE} {numba.__version__} {sys.implementation.cache_tag} {numba.config.BOUNDSCHECK}"
    with suppress(RuntimeError):  # of a user without a home
        return _made_ready(_user_cache() / "thalweg-kernels" / hashlib.sha256(variant.encode()).hexdigest()[:16])
    return ""


def _made_ready(folder: Path) -> str:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)
        os.utime(folder)
        for other in folder.parent.iterdir():
            if time.time() - other.stat().st_mtime > UNUSED_CACHE_DAYS * 86400:
                shutil.rmtree(other, ignore_errors=True)
        return str(folder)
    return ""


def _user_cache() -> Path:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            return Path(os.environ[variable])
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
