"""Ways across filled ground that follow the ground as given.

Filling hides a depression's valley under a flat. To find it again, a step from a flat cell costs

    (length of the step) / (depth of fill at the cell + 0.5 m) ** 2

and water takes the cheapest way to an exit. Costs are whole numbers, so no sum depends on the tiles.

A cell is *level* where the flat is equally deep all around it, as on a lake that the DEM shows by its surface. There
is no valley to follow there. So every step from it costs as much as the shortest, which makes the cost a count of
steps, and water gathers away from the shore as `steps` describes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine.rims import rim_indices
from ...engine.tiling import Tile
from ...grid.compass import COL_STEP, ROW_STEP, offsets
from ...grid.metric import Metric
from ...jit.kernels import inlined, inner, kernel
from ...jit.lanes import bit_count, lane_table, store_eight
from .steps import around

SHALLOW_M = 0.5
DRY_COST = 2**24  # of the shortest step where nothing was filled. Under 2 km of fill it would be 1
LONGEST_STEP = 256  # times the shortest, so that no sum overflows beside a pole
BUCKET_BITS, BUCKETS = 16, 512  # together they span more than DRY_COST
LAST, IDLE = -1, -2  # in place of the next cell in a bucket


@dataclass(frozen=True)
class FollowGround:
    """A flat cell's *weight* is the cost of its shortest step, negated if the cell is level."""

    metric: Metric
    unit_m: float  # of the heights

    def weights(self, filled: np.ndarray, ground: np.ndarray, tile: Tile) -> np.ndarray:
        """Flat and padded. They mean nothing but on the tile's own flat cells."""
        weights = np.empty(filled.size, np.float32)
        weights[: tile.stride + 1] = weights[-tile.stride - 1 :] = 1  # which the kernel does not reach
        _weigh(filled.ravel(), ground.ravel(), np.uint64(tile.stride), self.unit_m / SHALLOW_M, weights)
        return weights

    def lower(self, costs: np.ndarray, weights: np.ndarray, seeds: np.ndarray, offers: np.ndarray, tile: Tile) -> None:
        """Lower the `costs` of some cells to their `offers`, which rise, and of all that can then leave for less."""
        rows = np.arange(tile.padded.rows)[:, None]
        arriving = self._lengths(tile)[np.clip(rows + ROW_STEP, 0, rows.size - 1), np.arange(8)]
        buckets = np.full(BUCKETS, LAST, np.int32), tile.filled("behind", np.int32, IDLE)
        stride, lanes = np.uint32(tile.stride), lane_table(offsets(tile.stride))
        _spread(costs, weights, arriving, stride, lanes, buckets, seeds, offers, np.empty(8, np.uint32))

    def crossings(self, weights: np.ndarray, tile: Tile) -> np.ndarray:
        """What it costs to leave the tile from each cell of its rim: straight out, and diagonally."""
        rim, lengths = rim_indices(tile.padded.shape), self._lengths(tile)
        north_or_south = np.arange(rim.size) < 2 * tile.window.cols
        east, diagonal, south = lengths[rim // tile.stride, :3].T
        costs = np.empty((2, rim.size), np.int64)
        _price(weights[rim], np.array([np.where(north_or_south, south, east), diagonal]), costs)
        return costs

    def _lengths(self, tile: Tile) -> np.ndarray:
        """For each padded row and each direction, as a multiple of the shortest step in that row."""
        rows = np.arange(tile.padded.row, tile.padded.row + tile.padded.rows).clip(0, self.metric.grid.rows - 1)
        width, height = self.metric.cell_size_m(rows)
        lengths = np.hypot(width[:, None] * COL_STEP, height[:, None] * ROW_STEP)
        return np.minimum(lengths / np.minimum(width, height)[:, None], LONGEST_STEP).astype(np.float32)


@inlined
def step_cost(weight: np.float32, length: np.float32) -> np.int64:
    return np.int64(max(weight * length, -weight))


@kernel
def _weigh(filled: np.ndarray, ground: np.ndarray, stride: np.uint64, scale: float, weights: np.ndarray) -> None:
    for cell in range(stride + np.uint64(1), np.uint64(filled.size) - stride - np.uint64(1)):
        top, (a, b, c, d, e, f, g, h) = filled[cell], around(filled, np.uint64(cell), stride)
        z, (za, zb, zc, zd, ze, zf, zg, zh) = ground[cell], around(ground, np.uint64(cell), stride)
        uneven = (a == top) & (za != z) | (b == top) & (zb != z) | (c == top) & (zc != z) | (d == top) & (zd != z)
        uneven |= (e == top) & (ze != z) | (f == top) & (zf != z) | (g == top) & (zg != z) | (h == top) & (zh != z)
        depth = np.float32(top - z) * np.float32(scale) + np.float32(1)
        weight = np.fmax(np.float32(DRY_COST) / (depth * depth), np.float32(1))
        weights[cell] = weight * np.float32(2 * uneven - 1)


@kernel
def _price(weights: np.ndarray, lengths: np.ndarray, costs: np.ndarray) -> None:
    for way in range(lengths.shape[0]):
        for cell in range(weights.size):
            costs[way, cell] = step_cost(weights[cell], lengths[way, cell])


@kernel
def _spread(
    costs: np.ndarray,
    weights: np.ndarray,
    lengths: np.ndarray,
    stride: np.uint32,
    lanes: np.ndarray,
    buckets: tuple[np.ndarray, np.ndarray],
    seeds: np.ndarray,
    offers: np.ndarray,
    lowered: np.ndarray,
) -> None:
    """Dijkstra's search, on a ring of buckets of costs (Dial 1969).

    A cell waits in the bucket of the least cost that it can still get, so it need not move when its cost falls. The
    cells of one bucket are not ordered. If one is lowered after its turn, it just waits again.

    lengths: for each row and direction, of the step to a cell of that row from its neighbour there.
    buckets: the first cell in each, and the cell behind each cell.
    """
    first, behind = buckets
    now = waiting = taken = np.int64(0)
    while waiting or taken < seeds.size:
        if not waiting:
            now = offers[taken] >> BUCKET_BITS
        while taken < seeds.size and offers[taken] >> BUCKET_BITS <= now:
            seed = np.uint32(seeds[taken])
            if offers[taken] <= costs[seed]:
                costs[seed] = offers[taken]
                waiting += _line_up(seed, now, first, behind)
            taken += 1
        following, first[now & (BUCKETS - 1)] = first[now & (BUCKETS - 1)], LAST
        now += following == LAST
        while following != LAST:
            cell = np.uint32(following)
            following, behind[cell], cost = behind[cell], IDLE, costs[cell]
            if cost >> BUCKET_BITS > now:
                _line_up(cell, min(cost >> BUCKET_BITS, now + BUCKETS - 1), first, behind)
                continue
            waiting -= 1
            row, fallen = cell // stride, 0  # a bit for each neighbour, since a branch for each would be mispredicted
            for k in range(8):
                other = np.uint32(cell + lanes[255, k])
                before, offer = costs[other], cost + step_cost(weights[other], lengths[row, k])
                costs[other] = min(before, offer)
                fallen |= ((offer < before) & (behind[other] == IDLE)) << k
            store_eight(lowered, 0, cell, lanes, fallen)
            for place in range(bit_count(fallen)):
                other = lowered[place]
                waiting += _line_up(other, max(cost + np.int64(abs(weights[other])) >> BUCKET_BITS, now), first, behind)


@inner
def _line_up(cell: np.uint32, bucket: np.int64, first: np.ndarray, behind: np.ndarray) -> bool:
    """Unless it is waiting already."""
    if behind[cell] != IDLE:
        return False
    behind[cell], first[bucket & (BUCKETS - 1)] = first[bucket & (BUCKETS - 1)], cell
    return True
