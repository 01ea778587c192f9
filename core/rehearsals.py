"""What happens in a process that compiles for a run.

A kernel is compiled for the types of its arguments, and only a call shows those. So the process first rehearses the
run's function on a tiny valley, with its kernels as plain Python. That takes a moment, and needs no list of types.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from .. import core
from .engine import jit
from .engine.kernel_cache import cache_folder

SIDE = 9  # cells
EAST, SOUTH, WEST = 1, 4, 16


def compile_share(function: str, place: int, count: int) -> None:
    """As one of `count` processes, compile every `count`th kernel that the function calls, the last first."""
    forms: list[jit.Form] = []
    jit.rehearsed = forms
    rehearse(function)
    # All the forms of a kernel go to one process, because two could overwrite each other's entries in its index.
    ours = list(dict.fromkeys(kernel for kernel, _ in forms))[place::count]
    for kernel, types in reversed(dict.fromkeys(forms)):
        if kernel in ours:
            kernel.compile(types)


def rehearse(function: str) -> None:
    """With the options that most runs have. A kernel that only other options need is left to the run."""
    rows, cols = np.indices((SIDE, SIDE))
    across = cols - SIDE // 2
    heights = abs(across) + (SIDE - rows) / 2
    heights[2:-2, 2:-2] = 0  # a hollow, which fills to a flat
    dem = core.ArrayRaster(heights.astype(np.float32))
    codes = np.select([across < 0, across > 0], [EAST, WEST], SOUTH).astype(np.uint8)
    d8 = core.Directions(core.ArrayRaster(codes), core.Encoding.ESRI)
    outlets = core.Outlets(x=[SIDE / 2, SIDE / 2], y=[0.5, SIDE / 2], snap_distance_m=1)
    with TemporaryDirectory(dir=cache_folder()) as folder, core.Run(threads=1, tile_side=SIDE // 2) as run:
        output = Path(folder, "output.tif")  # an array would take other kernels
        calls: dict[str, Callable[[], Any]] = {
            "basin_characteristics": lambda: _draw(core.basin_characteristics(dem, outlets, run=run).paths),
            "basins": lambda: core.basins(d8, output, outlets=outlets, polygons=True, run=run),
            "flow_accumulation": lambda: core.flow_accumulation(d8, output, run=run),
            "flow_length": lambda: core.flow_length(d8, output, run=run),
            "longest_flow_paths": lambda: _draw(core.longest_flow_paths(d8, outlets=outlets, run=run).lines),
            "streams": lambda: _draw(core.streams(d8, output, area_km2=0, lines=True, run=run).lines),
        }
        calls[function]()


def _draw(lines: Any) -> list[bytes]:
    return list(lines.geometries())
