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
from functools import lru_cache

import numpy as np

from ...engine.rims import rim_indices
from ...engine.tiling import Tile
from ...grid.compass import COL_STEP, ROW_STEP, offsets
from ...grid.metric import Metric
from ...jit.kernels import inlined, inner, kernel
from ...jit.lanes import bit_count, lane_table, store_eight
from .steps import NOT_FLAT, around

SHALLOW_M = 0.5
DRY_COST = 2**24  # of the shortest step where nothing was filled. Under 2 km of fill it would be 1
LONGEST_STEP = 256  # times the shortest, so that no sum overflows beside a pole
NARROWEST_BITS, WIDEST_BITS = 10, 24  # of the costs in a bucket
SAMPLED = 61  # one cell in so many tells how wide a bucket should be
BATCH = 1024  # cells whose costs have fallen, before they are put in line
ALL, SOUTH = 255, 2  # as a bit set of neighbours; as a direction
LAST, IDLE = -1, -2  # in place of the next cell in a bucket


@dataclass(frozen=True)
class FollowGround:
    """A flat cell's *weight* is the cost of its shortest step, negated if the cell is level."""

    metric: Metric
    unit_m: float  # of the heights

    def weights(self, filled: np.ndarray, ground: np.ndarray, tile: Tile) -> np.ndarray:
        """Flat and padded. They have a meaning only on the tile's own flat cells."""
        weights = np.empty(filled.size, np.float32)
        weights[: tile.stride + 1] = weights[-tile.stride - 1 :] = 1  # in the halo, where the kernel sets none
        _weigh(filled.ravel(), ground.ravel(), np.uint64(tile.stride), self.unit_m / SHALLOW_M, weights)
        return weights

    def lower(self, costs: np.ndarray, weights: np.ndarray, seeds: np.ndarray, offers: np.ndarray, tile: Tile) -> None:
        """Lower the `costs` of the `seeds` to their `offers`, which are sorted, and pass the savings on."""
        bits, batch = _bucket_bits(costs, weights), np.empty(BATCH, np.uint32)
        buckets = np.full(4 * DRY_COST >> bits, LAST, np.int32), tile.filled("behind", np.int32, IDLE)
        lengths = _lengths(self.metric, tile.padded.row, tile.padded.rows)[1]
        _spread(costs, weights, lengths, _lanes(tile.stride), seeds, offers, bits, buckets, batch)

    def crossings(self, weights: np.ndarray, tile: Tile) -> np.ndarray:
        """What it costs to leave the tile from each cell of its rim: straight out, and diagonally."""
        rim, lengths = rim_indices(tile.padded.shape), _lengths(self.metric, tile.padded.row, tile.padded.rows)[0]
        north_or_south = np.arange(rim.size) < 2 * tile.window.cols
        east, diagonal, south = lengths[rim // tile.stride, :3].T
        costs = np.empty((2, rim.size), np.int64)
        _price(weights[rim], np.array([np.where(north_or_south, south, east), diagonal]), costs)
        return costs


@lru_cache(maxsize=64)
def _lengths(metric: Metric, row: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """For some rows and each direction: of the step from a cell to its neighbour there, and of the step back.

    Each is a multiple of the shortest step in the row from which it starts.
    """
    rows = np.arange(count)
    width, height = (side[:, None] for side in metric.cell_shape((row + rows).clip(0, metric.grid.rows - 1)))
    lengths = np.hypot(width * COL_STEP, height * ROW_STEP) / np.minimum(width, height)
    leaving = np.minimum(lengths, LONGEST_STEP).astype(np.float32)
    return leaving, leaving[(rows[:, None] + ROW_STEP).clip(0, count - 1), np.arange(8)]


@lru_cache(maxsize=8)
def _lanes(stride: int) -> np.ndarray:
    return lane_table(offsets(stride))


def _bucket_bits(costs: np.ndarray, weights: np.ndarray) -> int:
    """A bucket should span a few steps. Much wider, costs fall many times; much narrower, most buckets are empty."""
    some = np.abs(weights[::SAMPLED][costs[::SAMPLED] != NOT_FLAT])
    usual = some.size / np.sum(1 / some) if some.size else DRY_COST / 16
    return min(max(int(8 * usual).bit_length() - 1, NARROWEST_BITS), WIDEST_BITS)


@inlined
def _step_cost(weight: np.float32, length: np.float32) -> np.int64:
    """The length does not count on a level cell, whose weight is negative."""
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
            costs[way, cell] = _step_cost(weights[cell], lengths[way, cell])


@kernel
def _spread(
    costs: np.ndarray,
    weights: np.ndarray,
    lengths: np.ndarray,
    lanes: np.ndarray,
    seeds: np.ndarray,
    offers: np.ndarray,
    bits: int,
    buckets: tuple[np.ndarray, np.ndarray],
    batch: np.ndarray,
) -> None:
    """Dijkstra's search on a ring of buckets, each `2 ** bits` of cost wide (delta-stepping: Meyer and Sanders 2003).

    The cells of a bucket are not ordered. One whose cost falls after its turn just waits for another.

    lengths: for each row and direction, of the step to a cell of that row from its neighbour there.
    lanes: the `lane_table` of the offsets to the neighbours.
    buckets: the first cell in each, and the cell behind each cell.
    """
    first, behind = buckets
    now = waiting = taken = np.int64(0)
    while waiting or taken < seeds.size:
        if not waiting:
            now = offers[taken] >> bits
        while taken < seeds.size and offers[taken] >> bits <= now:
            if offers[taken] <= costs[seeds[taken]]:
                costs[seeds[taken]] = offers[taken]
                waiting += _line_up(np.uint32(seeds[taken]), now, first, behind)
            taken += 1
        cell, first[now & (first.size - 1)] = first[now & (first.size - 1)], LAST
        now += cell == LAST
        while cell != LAST:
            fallen = np.uint64(0)  # their lining up is put off, since its branches would stall the steps
            while cell != LAST and fallen + np.uint64(8) <= batch.size:
                fallen += _step_to(np.uint32(cell), costs, weights, lengths, lanes, batch, fallen)
                behind[np.uint32(cell)], cell = IDLE, behind[np.uint32(cell)]
                waiting -= 1
            for place in range(fallen):
                bucket = min(max(costs[batch[place]] >> bits, now), now + first.size - 1)
                waiting += _line_up(batch[place], bucket, first, behind)


@inner
def _step_to(
    cell: np.uint32,
    costs: np.ndarray,
    weights: np.ndarray,
    lengths: np.ndarray,
    lanes: np.ndarray,
    batch: np.ndarray,
    tail: np.uint64,
) -> np.uint64:
    """Let the neighbours of a cell leave by it. Those whose costs fall are added to `batch`; returns their count."""
    cost, row, fallen = costs[cell], cell // lanes[ALL, SOUTH], 0
    for k in range(8):
        other = np.uint32(cell + lanes[ALL, k])
        before, offer = costs[other], cost + _step_cost(weights[other], lengths[row, k])
        costs[other] = min(before, offer)
        fallen |= (offer < before) << k
    store_eight(batch, tail, cell, lanes, fallen)
    return bit_count(fallen)


@inner
def _line_up(cell: np.uint32, bucket: np.int64, first: np.ndarray, behind: np.ndarray) -> bool:
    """Unless it is waiting already."""
    if behind[cell] != IDLE:
        return False
    behind[cell], first[bucket & (first.size - 1)] = first[bucket & (first.size - 1)], cell
    return True
