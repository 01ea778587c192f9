"""Priority-flood within one tile, as if water could leave anywhere along its rim, its walls and its probes.

Every cell gets a *source*: the number of a cell there that it can reach without climbing above its own flooded
height, or OUTSIDE if it can reach nodata, the raster's edge or a drain that way.
"""

from __future__ import annotations

import numpy as np

from ...engine.tiling import Tile
from ...grid.compass import offsets, touches
from ...jit.kernels import inner, kernel
from ...jit.lanes import bit_count, lane_table, store_eight
from ..surface.marks import Marked

OUTSIDE = 0
NOBODY = -1
CELLS_A_BAND = 4
ALL, SOUTH = 255, 2  # as a bit set of neighbours; as a direction


def flood_tile(heights: np.ndarray, marked: Marked, tile: Tile) -> tuple[np.ndarray, int]:
    """Raise the depressions of a padded tile in place. Returns its sources, in scratch, and their count of numbers."""
    shape = tile.padded.shape
    sources, seeds = tile.filled("sources", np.uint32, OUTSIDE), tile.filled("seeds", np.bool_, False)
    unreached, starts = tile.filled("unreached", np.uint8, 0), tile.inner(seeds)
    tile.inner(unreached)[:] = 1
    starts[[0, -1]] = starts[:, [0, -1]] = True
    if marked.high.size:
        walls = np.zeros(shape, bool)
        walls.flat[marked.high] = True
        starts |= tile.inner(touches(walls))
    if marked.probes.size:
        probes = np.zeros(shape, bool)
        probes.flat[marked.probes] = True
        starts |= tile.inner(probes)
    lowest, highest = heights.min(), heights.max()
    if np.isnan(lowest) or marked.drains.size:
        missing = np.isnan(heights)
        if tile.inner(missing).all():
            return sources.reshape(shape), 1
        draining = touches(missing)
        draining.flat[marked.drains] = True
        unreached[draining.ravel()] = 0
        starts |= tile.inner(draining)
        starts &= ~tile.inner(missing)
        lowest, highest = np.nanmin(heights), np.nanmax(heights)
    if marked.high.size:  # or all the ground would be in one band
        highest = np.max(heights, initial=lowest, where=~walls & ~np.isnan(heights))

    first = np.full(tile.window.size // CELLS_A_BAND + 1, NOBODY, np.int32)
    bands = float(lowest), (first.size - 1) / max(float(highest) - float(lowest), 1e-300)
    lines = first, tile.scratch("behind", np.int32)
    queues = tile.scratch("heap", np.uint32), tile.scratch("queue", np.uint32, extra=8)
    uphill = tile.scratch("uphill", np.uint8)
    _find_uphill(heights.ravel(), tile.stride, uphill)
    ground = heights.ravel(), uphill, unreached, sources
    count = _flood(*ground, lane_table(offsets(tile.stride)), seeds, bands, lines, *queues)
    return sources.reshape(shape), count


@kernel
def _find_uphill(heights: np.ndarray, stride: int, uphill: np.ndarray) -> None:
    """For each cell, the bit set of the neighbours that are no lower."""
    one, two, row = np.uint64(1), np.uint64(2), np.uint64(stride)
    for corner in range(heights.size - 2 * stride - 2):
        above = np.uint64(corner)  # unsigned offsets from one index, so that it vectorises
        beside, below = above + row, above + row + row
        own = heights[beside + one]
        uphill[beside + one] = (
            (heights[beside + two] >= own)
            | (heights[below + two] >= own) << 1
            | (heights[below + one] >= own) << 2
            | (heights[below] >= own) << 3
            | (heights[beside] >= own) << 4
            | (heights[above] >= own) << 5
            | (heights[above + one] >= own) << 6
            | (heights[above + two] >= own) << 7
        )


@kernel
def _flood(
    heights: np.ndarray,
    uphill: np.ndarray,
    unreached: np.ndarray,
    sources: np.ndarray,
    table: np.ndarray,
    seeds: np.ndarray,
    bands: tuple[float, float],
    lines: tuple[np.ndarray, np.ndarray],
    heap: np.ndarray,
    queue: np.ndarray,
) -> int:
    """Let the water rise from the cells that are `seeds`, lowest first.

    Cells wait for the water in a line for each band of heights, and only the band that it has reached is ordered,
    in `heap`, which so stays tiny. A seed that no water has reached by its turn becomes a source.

    uphill: from `_find_uphill`.
    unreached: 1 for a cell that has no source yet, and is not queued for one.
    table: the `lane_table` of the steps to the neighbours.
    bands: the height at which the first starts, and how many there are to a unit of height.
    lines: the first cell in each band's line, and the cell behind each cell.
    """
    first, behind = lines
    for cell in range(seeds.size):
        if seeds[cell]:
            _line_up(np.uint32(cell), heights, bands, first, behind)

    count = OUTSIDE + 1
    for band in range(first.size):
        waiting = np.int64(0)
        while True:
            while first[band] != NOBODY:
                _push(heap, heights, waiting, np.uint32(first[band]))
                first[band] = behind[first[band]]
                waiting += 1
            if not waiting:
                break
            lowest = heap[0]
            waiting -= 1
            _pop(heap, heights, waiting)
            if unreached[lowest]:
                sources[lowest], unreached[lowest] = count, 0
                count += 1
            for place in range(_advance(heights, uphill, unreached, sources, table, lowest, queue)):
                # A seed is in line. Often the lower ground has been reached from another side meanwhile.
                if not seeds[queue[place]] and _around(unreached, queue[place], table[ALL, SOUTH]):
                    _line_up(queue[place], heights, bands, first, behind)
    return count


@inner
def _line_up(
    cell: np.uint32, heights: np.ndarray, bands: tuple[float, float], first: np.ndarray, behind: np.ndarray
) -> None:
    band = np.uint32(min((heights[cell] - bands[0]) * bands[1], first.size - 1))
    behind[cell], first[band] = first[band], cell


@inner
def _advance(
    heights: np.ndarray,
    uphill: np.ndarray,
    unreached: np.ndarray,
    sources: np.ndarray,
    table: np.ndarray,
    start: int,
    queue: np.ndarray,
) -> int:
    """With the water at the height of `start`, reach all that it covers from there, and all that climbs from that.

    Climbing ground needs no filling, so it is taken in any order. Only cells that overlook unreached lower ground
    must wait for the water. They are left at the front of `queue`, and their count is returned.
    """
    water, source, stride = heights[start], sources[start], table[ALL, SOUTH]
    queue[0] = start
    head, tail, overlooking = np.uint64(0), np.uint64(1), np.uint64(0)
    while head < tail:
        cell = queue[head]
        head += np.uint64(1)
        free = _around(unreached, cell, stride)  # as bits: rough ground would mispredict a branch for each neighbour
        taken = free & (np.int64(uphill[cell]) | ALL * np.int64(heights[cell] <= water))
        heights[cell], sources[cell] = max(heights[cell], water), source
        queue[overlooking] = cell  # behind the head, where the queue is free again
        overlooking += np.uint64(taken != free)
        store_eight(queue, tail, cell, table, taken)
        _set_around(unreached, cell, stride, free ^ taken)
        tail += bit_count(taken)
    return int(overlooking)


@inner
def _around(flags: np.ndarray, cell: np.uint32, stride: np.uint32) -> np.int64:
    """The bit set of the neighbours whose flag is 1."""
    e, se, s, sw, w, nw, n, ne = _neighbours(cell, stride)
    south = flags[e] + 2 * flags[se] + 4 * (flags[s] + 2 * flags[sw])
    north = flags[w] + 2 * flags[nw] + 4 * (flags[n] + 2 * flags[ne])
    return np.int64(south + 16 * north)


@inner
def _set_around(flags: np.ndarray, cell: np.uint32, stride: np.uint32, bits: np.int64) -> None:
    """All eight, changed or not. Stores to places that depend on the bits would stall the next cell's loads."""
    e, se, s, sw, w, nw, n, ne = _neighbours(cell, stride)
    flags[e], flags[se], flags[s], flags[sw] = bits & 1, bits >> 1 & 1, bits >> 2 & 1, bits >> 3 & 1
    flags[w], flags[nw], flags[n], flags[ne] = bits >> 4 & 1, bits >> 5 & 1, bits >> 6 & 1, bits >> 7


@inner
def _neighbours(cell: np.uint32, stride: np.uint32) -> tuple[np.uint64, ...]:
    """Clockwise from east."""
    one, own = np.uint64(1), np.uint64(cell)
    above, below = own - np.uint64(stride), own + np.uint64(stride)
    return own + one, below + one, below, below - one, own - one, above - one, above, above + one


@inner
def _push(heap: np.ndarray, heights: np.ndarray, hole: int, cell: int) -> None:
    """Put a cell into a binary heap, rising from the free place `hole`."""
    while hole and heights[heap[(hole - 1) >> 1]] > heights[cell]:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = cell


@inner
def _pop(heap: np.ndarray, heights: np.ndarray, last: int) -> None:
    """Drop the lowest cell: the one at the place `last` sinks from the top in its stead."""
    cell, hole, child = heap[last], 0, 1
    while child < last:
        child += heights[heap[child + 1]] < heights[heap[child]]
        if heights[heap[child]] >= heights[cell]:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = cell
