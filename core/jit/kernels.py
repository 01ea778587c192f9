"""The ways in which a function is compiled."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Any

from numba import typeof
from numba.extending import register_jitable

from .cache import cached_njit
from .threads import make_thread_safe

# Without its runtime Numba counts no references, and compiles sooner. It then refuses a kernel that makes an array.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_MISSES: list[Counter[Any]] = []  # each kernel's own, live tally of the signatures that it has compiled

Form = tuple[Any, tuple[Any, ...]]  # a kernel, and the types of its arguments

# A process that rehearses sets this before it imports any kernel. They then run uncompiled, and add their forms to it.
rehearsed: list[Form] | None = None


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A serial kernel that releases the GIL.

    Not `parallel=True`: Numba's thread layers abort or hang when Processing runs two tools at once.
    """
    compiled = cached_njit(function, nogil=True, **_OPTIONS)
    if compiled is function:  # under NUMBA_DISABLE_JIT
        return function
    make_thread_safe(compiled)
    _MISSES.append(compiled.stats.cache_misses)
    return compiled if rehearsed is None else _understudy(compiled, rehearsed)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of kernels. With no way in from Python, it compiles in half the time."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """An `inner` that is written out wherever it is called. Only so can a loop around it be vectorised.

    It must not branch, or Numba warns of its own bookkeeping.
    """
    return register_jitable(inline="always", **_OPTIONS)(function)


def _understudy(compiled: Any, forms: list[Form]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        forms.append((compiled, tuple(map(typeof, arguments))))
        return compiled.py_func(*arguments)

    return call


def compilations() -> int:
    """How often this process has compiled a kernel, as opposed to loading it from the cache."""
    return sum(map(len, _MISSES))
