"""Calling a kernel from several threads at once.

Numba keeps one table of the kinds of argument that it has seen, with no lock. Two threads that meet a new kind together
both add it, and Debian's build of Numba then aborts the process. So each call first has its arguments typed, under a
lock, by a twin of the kernel that compiles and runs nothing. The call itself then only reads the table.
"""

from __future__ import annotations

import threading
from typing import Any

from numba import njit
from numba.core.registry import CPUDispatcher

_TYPING = threading.RLock()


def make_thread_safe(compiled: Any) -> None:
    compiled.twin = njit(compiled.py_func)
    compiled.twin._compile_for_args = lambda *_, **__: _do_nothing  # noqa: SLF001 (Numba has no public way)
    compiled.__class__ = _TypedInTurn  # it stays a dispatcher, which other kernels can call


class _TypedInTurn(CPUDispatcher):
    def __call__(self, *arguments: Any, **named: Any) -> Any:
        with _TYPING:
            self.twin(*arguments, **named)
        return super().__call__(*arguments, **named)


def _do_nothing(*_: Any, **__: Any) -> None:
    pass
