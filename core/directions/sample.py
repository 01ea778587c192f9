"""Finding a few windows that hold data, without reading a huge raster."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from functools import reduce
from itertools import zip_longest

import numpy as np

from ..engine.tiling import Tiling
from ..grid.lattice import Window
from ..read.rasters.raster import Raster
from ..read.rasters.undeclared_nodata import is_missing
from ..run import Run

SEARCH_SIDE = 512
SAMPLE_SIDE = 128
REGIONS = 256  # a huge raster is split into about this many, so that empty ones are passed over whole
PATIENCE = 8  # empty tiles in a row, after which the search stays near the data that it has found
# Outside a clip or at sea in some encoding or other. As evidence they would favour that encoding wrongly.
BACKGROUND = (255, 247, -9)


def is_data(values: np.ndarray, raster: Raster) -> np.ndarray:
    return ~is_missing(values, raster.meaning)


def is_background(values: np.ndarray) -> np.ndarray:
    possible = (value for value in BACKGROUND if value >= 0 or values.dtype.kind != "u")  # numpy would widen for -9
    return reduce(np.logical_or, (values == value for value in possible))


def samples(raster: Raster, near: np.ndarray, run: Run) -> Iterator[np.ndarray]:
    """Windows of stored values that hold data: first around the cells `near`, then spread over the raster.

    Windows of one value (a sea of zeros, a plane) say nothing about the encoding, and come only if there are no others.
    """
    tiling = Tiling.of(raster.grid, SEARCH_SIDE)
    hints = list(tiling.group(near))
    spread = _spread_over_data(raster, tiling)
    seen: set[int] = set()
    beside = deque(hints[:: len(hints) // PATIENCE + 1])
    uniform, found, misses = None, False, 0
    while True:
        stay_near = beside and (hints or misses >= PATIENCE)
        number = beside.popleft() if stay_near else next(spread, None)
        if number is None:
            break
        if number in seen:
            continue
        seen.add(number)
        run.check()
        window = tiling.window(number)
        misses += 1
        if not raster.may_hold_data(window):
            continue
        values = np.ascontiguousarray(raster.read(window))
        data = is_data(values, raster)
        if data.any() and (data := data & ~is_background(values)).any():
            if not (data & (values != values.flat[data.argmax()])).any():
                uniform = _densest(values, data)[0] if uniform is None else uniform
                continue
            found, misses = True, misses if stay_near else 0
            beside.extend(_beside(number, tiling))
            yield from _densest(values, data & (values != 0))[: 1 if len(tiling) > PATIENCE else None]
    if not found and uniform is not None:
        yield uniform


def _spread_over_data(raster: Raster, tiling: Tiling) -> Iterator[int]:
    """The tiles of those regions that are not known to be empty, a tile from each region in turn."""
    side = math.isqrt(len(tiling) // REGIONS) if len(tiling) > REGIONS**1.5 else max(tiling.down, tiling.across)
    regions, held = Tiling(raster.grid, tiling.rows * side, tiling.cols * side), []
    for region in map(regions.window, _spread(len(regions))):
        if raster.may_hold_data(region):
            down, across = -(-region.rows // tiling.rows), -(-region.cols // tiling.cols)
            first = region.row // tiling.rows * tiling.across + region.col // tiling.cols
            held.append(_spread_within(first, down, across, tiling))
    return (number for turn in zip_longest(*held) for number in turn if number is not None)


def _spread_within(first: int, down: int, across: int, tiling: Tiling) -> Iterator[int]:
    return (first + k // across * tiling.across + k % across for k in _spread(down * across))


def _spread(count: int) -> Iterator[int]:
    """Every number below `count`, in golden-ratio strides, so that any first few are far apart."""
    stride = next(n for n in range(int(count * 0.618) + 1, 2 * count + 2) if math.gcd(n, count) == 1)
    return ((count // 2 + k * stride) % count for k in range(count))


def _beside(number: int, tiling: Tiling) -> list[int]:
    i, j = divmod(number, tiling.across)
    places = ((i, j + 1), (i + 1, j), (i, j - 1), (i - 1, j))
    return [i * tiling.across + j for i, j in places if 0 <= i < tiling.down and 0 <= j < tiling.across]


def _densest(values: np.ndarray, data: np.ndarray) -> list[np.ndarray]:
    """The parts of a tile that hold data, fullest first."""
    rows, cols = values.shape
    height, width = SAMPLE_SIDE * max(1, SAMPLE_SIDE // cols), SAMPLE_SIDE * max(1, SAMPLE_SIDE // rows)
    parts = [Window(row, col, height, width).slices for row in range(0, rows, height) for col in range(0, cols, width)]
    counts = np.array([np.count_nonzero(data[part]) for part in parts])
    return [values[parts[place]] for place in np.argsort(-counts, kind="stable") if counts[place]]
