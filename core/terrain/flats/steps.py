"""Ways across flats, away from higher ground and toward lower (Barnes, Lehman and Mulla 2014).

A *flat* cell has no lower neighbour, does not touch nodata or the edge, and is no drain. Flat cells that touch are
equally high, and an *exit* is a cell as high that is not flat. Water crosses a flat as if its surface were

    2 * (steps to the nearest exit) - (steps to the nearest higher ground)

which falls from every cell to some neighbour. This module counts both kinds of *steps* within one tile.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from ...engine.tiling import Tile
from ...grid.compass import offsets
from ...jit.kernels import inlined, inner, kernel

NOT_FLAT = 0


def find_flats(heights: np.ndarray, drains: np.ndarray, flat: np.ndarray) -> None:
    """Set `flat`, as bytes of the shape of `heights`, to 1 on the flat cells and else 0. None of the outermost is."""
    _find_flats(heights.ravel(), np.uint64(heights.shape[1]), flat.ravel())
    flat[[0, -1]] = flat[:, [0, -1]] = 0
    flat.ravel()[drains] = 0


def flats_of(heights: np.ndarray, drains: np.ndarray, tile: Tile) -> np.ndarray:
    """In scratch. The halo counts as flat, so that no cell of it is taken for an exit."""
    flat = tile.scratch("seeds", np.uint8).reshape(heights.shape)
    find_flats(heights, drains, flat)
    flat[[0, -1]] = flat[:, [0, -1]] = 1
    return flat


def start_at_exits(heights: np.ndarray, flat: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Flat and padded: 1 on the flat cells beside an exit, and `unreached` on the other flat cells."""
    return _start(_beside_exits, heights, flat, np.dtype(dtype))


def start_at_higher(heights: np.ndarray, flat: np.ndarray) -> np.ndarray:
    return _start(_beside_higher, heights, flat, np.dtype(np.uint32))


def unreached(dtype: DTypeLike) -> int:
    """In the end, the distance on all of a flat that has no exit, or no higher ground."""
    return int(np.iinfo(np.dtype(dtype).name).max)


def count_steps(steps: np.ndarray, tile: Tile) -> np.ndarray:
    """From their start, as far as the tile alone can tell them."""
    queue, none = tile.scratch("queue", np.uint32, extra=1), np.empty(0, np.int64)
    first = np.flatnonzero(steps == 1)
    queue[: first.size] = first
    _spread(steps, offsets(tile.stride), queue, first.size, none, none)
    return steps


def lower_steps(steps: np.ndarray, seeds: np.ndarray, offers: np.ndarray, tile: Tile) -> None:
    """Lower the `steps` of the `seeds` to their `offers`, which are sorted. Only cells whose counts fall take time."""
    _spread(steps, offsets(tile.stride), tile.scratch("queue", np.uint32, extra=1), 0, seeds, offers)


def _start(begin: Callable[..., None], heights: np.ndarray, flat: np.ndarray, dtype: np.dtype) -> np.ndarray:
    distances = np.empty(heights.shape, dtype)
    begin(heights.ravel(), flat.ravel(), np.uint64(heights.shape[1]), dtype.type(unreached(dtype)), distances.ravel())
    distances[[0, -1]] = distances[:, [0, -1]] = NOT_FLAT
    return distances.ravel()


@inlined
def around(values: np.ndarray, cell: np.uint64, stride: np.uint64) -> tuple[np.number, ...]:
    """The eight neighbours' values, anticlockwise from east. A loop over cells that reads them so, by unsigned
    indices, takes several cells at once, and runs five to ten times as fast."""
    north, south, one = cell - stride, cell + stride, np.uint64(1)
    east, north_east, north_west, west = (
        values[cell + one],
        values[north + one],
        values[north - one],
        values[cell - one],
    )
    return east, north_east, values[north], north_west, west, values[south - one], values[south], values[south + one]


@kernel
def _find_flats(heights: np.ndarray, stride: np.uint64, flat: np.ndarray) -> None:
    for cell in range(stride + np.uint64(1), np.uint64(heights.size) - stride - np.uint64(1)):
        z, (a, b, c, d, e, f, g, h) = heights[cell], around(heights, np.uint64(cell), stride)
        flat[cell] = (a >= z) & (b >= z) & (c >= z) & (d >= z) & (e >= z) & (f >= z) & (g >= z) & (h >= z)


@kernel
def _beside_higher(heights: np.ndarray, flat: np.ndarray, stride: np.uint64, far: int, distances: np.ndarray) -> None:
    for cell in range(stride + np.uint64(1), np.uint64(heights.size) - stride - np.uint64(1)):
        z, (a, b, c, d, e, f, g, h) = heights[cell], around(heights, np.uint64(cell), stride)
        higher = (a > z) | (b > z) | (c > z) | (d > z) | (e > z) | (f > z) | (g > z) | (h > z)
        distances[cell] = flat[cell] * (1 | far * (not higher))


@kernel
def _beside_exits(heights: np.ndarray, flat: np.ndarray, stride: np.uint64, far: int, distances: np.ndarray) -> None:
    for cell in range(stride + np.uint64(1), np.uint64(heights.size) - stride - np.uint64(1)):
        z, (a, b, c, d, e, f, g, h) = heights[cell], around(heights, np.uint64(cell), stride)
        fa, fb, fc, fd, fe, ff, fg, fh = around(flat, np.uint64(cell), stride)
        at_exit = (a == z) & (fa == 0) | (b == z) & (fb == 0) | (c == z) & (fc == 0) | (d == z) & (fd == 0)
        at_exit |= (e == z) & (fe == 0) | (f == z) & (ff == 0) | (g == z) & (fg == 0) | (h == z) & (fh == 0)
        distances[cell] = flat[cell] * (1 | far * (not at_exit))


@kernel
def _spread(
    steps: np.ndarray, neighbours: np.ndarray, queue: np.ndarray, tail: int, seeds: np.ndarray, counts: np.ndarray
) -> None:
    """Breadth first from the cells in the queue. `seeds` join it with their `counts`, which rise, as those come due."""
    head = taken = 0
    while head < tail or taken < seeds.size:
        if taken < seeds.size and (head == tail or counts[taken] <= steps[queue[head]]):
            if counts[taken] < steps[seeds[taken]]:
                steps[seeds[taken]] = counts[taken]
                tail = _widen(steps, neighbours, np.uint32(seeds[taken]), queue, tail)
            taken += 1
        else:
            tail = _widen(steps, neighbours, queue[np.uint32(head)], queue, tail)
            head += 1


@inner
def _widen(steps: np.ndarray, neighbours: np.ndarray, cell: np.uint32, queue: np.ndarray, tail: int) -> int:
    """With no branch, which would be mispredicted at every turn."""
    count = np.uint32(steps[cell] + 1)
    for k in range(8):
        other = np.uint32(cell + neighbours[k])
        before = steps[other]
        queue[np.uint32(tail)], steps[other] = other, min(before, count)
        tail += before > count
    return tail
