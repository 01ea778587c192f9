"""Kernels that several threads call at once."""

import os
import subprocess
import sys

from support import installed_as

# Numba asks for the type of a tuple that is new to it. Here that is slow, so the threads would all be asking at once.
SCRIPT = """
import sys, time
from concurrent.futures import ThreadPoolExecutor
sys.path[0] = sys.argv[1]
from numba.core import dispatcher
from thalweg.core.jit.kernels import kernel

@kernel
def first(values):
    return values[0]

@kernel
def last(values):
    return values[-1]

def slowly(value, *more, real=dispatcher.typeof):
    if sys._getframe(2).f_code.co_name != "_compile_for_args":
        asked.append(value)
        time.sleep(0.1)
    return real(value, *more)

dispatcher.typeof = slowly
for values in [(1, 2, 3, 4, 5, 6, 7), (0.5,) * 9]:
    asked = []
    with ThreadPoolExecutor(4) as threads:
        print(list(threads.map(lambda one: one(values), [first, first, last, last])), asked.count(values))
"""


def test_a_new_kind_of_argument_is_typed_once_although_threads_meet_it_together(tmp_path):
    installed_as("thalweg", site := tmp_path / "path")
    (script := tmp_path / "script.py").write_text(SCRIPT, "utf-8")
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run([sys.executable, script, site], env=variables, capture_output=True, text=True, check=False)
    assert done.stdout.splitlines() == ["[1, 1, 7, 7] 1", "[0.5, 0.5, 0.5, 0.5] 1"], done.stderr
