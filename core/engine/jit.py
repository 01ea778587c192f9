"""Compiling kernels, and caching them so that an upgrade never runs stale code.

Numba's own cache misses an edit to a callee in another file, fails where no folder is writable, and breaks
when a file is imported under two names. So ours lives in the user's cache folder, under a name that depends
on all of the core's source, the package's name and Numba's version.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

CORE = Path(__file__).parents[1]
UNUSED_CACHE_DAYS = 30

# Differs between any two versions of the core.
_SOURCE = b"".join(path.read_bytes() for path in sorted(CORE.rglob("*.py"), key=Path.as_posix))
FINGERPRINT = hashlib.sha256(_SOURCE.replace(b"\r\n", b"\n")).hexdigest()[:16]

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_MISSES: list[Counter[Any]] = []  # each kernel's own, live tally of the signatures that it has compiled


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A serial kernel that releases the GIL.

    Not `parallel=True`: Numba's thread layers abort or hang when Processing runs two tools at once.
    """
    return _compiled(function, nogil=True)


def brief(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel of a few microseconds, which keeps the GIL.

    To release it, as each of numpy's calls does, is to hand it to another thread and then to sleep until it is back.
    """
    return _compiled(function, nogil=False)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of kernels. With no way in from Python, it compiles in half the time."""
    return register_jitable(**_OPTIONS)(function)


def _compiled(function: Callable[..., Any], *, nogil: bool) -> Callable[..., Any]:
    # Numba files a kernel under its source's path. With the real one, all links to this folder share a cache.
    function.__code__ = function.__code__.replace(co_filename=os.path.realpath(function.__code__.co_filename))
    folder = _cache_folder()
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder  # read only while decorating
    try:
        compiled = numba.njit(function, nogil=nogil, cache=bool(folder), **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = theirs
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        _MISSES.append(compiled.stats.cache_misses)
    return compiled


def compilations() -> int:
    """How often this process has compiled a kernel, as opposed to loading it from the cache."""
    return sum(map(len, _MISSES))


@cache
def _cache_folder() -> str:
    """Empty if nowhere is writable; kernels are then compiled in each process."""
    variant = f"{FINGERPRINT} {__name__} {numba.__version__} {numba.config.BOUNDSCHECK}"
    with suppress(OSError, RuntimeError):
        home = _user_cache() / "thalweg-kernels"
        folder = home / hashlib.sha256(variant.encode()).hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        os.utime(folder)
        for other in home.iterdir():
            if time.time() - other.stat().st_mtime > UNUSED_CACHE_DAYS * 86400:
                shutil.rmtree(other, ignore_errors=True)
        return str(folder)
    return ""


def _user_cache() -> Path:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            return Path(os.environ[variable])
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
