"""Outlets that lie just beside a far larger stream."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...directions.source import Flow
from ...engine.tiling import Tile
from ...grid.compass import NODATA, PIT, offsets
from ...grid.metric import Metric
from ...jit.kernels import inner, kernel
from ...run import Run
from ...units import KM2
from ..sweep.discs import Discs
from ..sweep.network import Network
from .nearest import Drained, Nearest
from .placing import PlacedOutlets, describe_km2
from .snapping import SHARE_OF_LARGEST

REACH_CELLS, REACH_M = 5, 30.0
RATIO = 100
UNKNOWN, WALKING, BOUNDED, EXACT = range(4)  # what a cell's count is; bounded is by that of a cell downstream


def surroundings(placed: PlacedOutlets, reach_m: float | None) -> Discs:
    """Around each usable outlet. The survey must count the cells upstream of these."""
    metric, usable = Metric.of(placed.flow.grid), placed.usable
    cell_m = np.max(metric.cell_size_m(placed.cell[usable] // metric.grid.cols))
    return Discs.around(placed.x[usable], placed.y[usable], reach_m or max(REACH_CELLS * cell_m, REACH_M), metric)


def warn_of_near_misses(placed: PlacedOutlets, discs: Discs, network: Network, run: Run) -> None:
    """Names the cell that snapping would choose: the nearest that drains more than half as much as the largest."""
    totals = _cells_drained(network)
    own = totals[network.find(placed.cell[placed.usable])]
    most = np.zeros(own.size)  # that any cell of a disc could drain, which rules most outlets out unsearched
    for number, near in discs.by_tile(network.tiling).items():
        inlets = network.inlets_of(number)
        ending = inlets[(inlets > 0) & (network.nodes["down"][inlets] == 0)]  # all other flow passes a node of the tile
        unpassed = network.tiling.window(number).size + totals[ending].sum()
        most[near] = np.maximum(most[near], network.at_nodes(totals, number).max(initial=unpassed))
    small = np.flatnonzero(RATIO * own < most)
    least = SHARE_OF_LARGEST * RATIO * own[small]
    nearest = nearest_streams(discs[small], least, SHARE_OF_LARGEST, network, run)
    cell_km2 = discs.points[small, 2:].prod(axis=1) / KM2
    rivers, areas = nearest.drained * cell_km2, own[small] * cell_km2
    notes = {
        int(point): f"{passing(river, near)}, and the outlet drains {describe_km2(area)}"
        for point, near, river, area, missed in zip(
            placed.usable[small], nearest.distance_m, rivers, areas, RATIO * own[small] < nearest.largest
        )
        if missed
    }
    placed.warn_of_each(
        notes,
        "The outlet may have missed its stream. If you meant that stream, move the outlet onto it, or set a snapping "
        "distance that reaches it.",
        run,
        "Near miss",
    )


def passing(area_km2: float, distance_m: float) -> str:
    return f"a stream of {describe_km2(area_km2)} passes within {math.ceil(distance_m):,} m"


def nearest_streams(discs: Discs, least: np.ndarray, share: float, network: Network, run: Run) -> Nearest:
    """As `Nearest.find`, in cells. The network must have counted the cells upstream of the discs."""
    totals = _cells_drained(network)

    def counts(number: int) -> Drained:
        inlets, cells = network.inlets_of(number), network.nodes["cell"]
        nodes = np.concatenate([inlets[inlets > 0], np.arange(*network.first_node[number : number + 2])])
        return partial(_counts, network.flow, cells[nodes], totals[nodes])

    return Nearest.find(discs, network.tiling, counts, least, share, run)


def _cells_drained(network: Network) -> np.ndarray:
    return network.forest.sum_down(network.nodes["cells"].astype(np.float64))


def _counts(
    flow: Flow, nodes: np.ndarray, totals: np.ndarray, tile: Tile, discs: Discs, least: np.ndarray
) -> np.ndarray:
    """Only of what drains to the discs, and only where the next node leaves it in doubt.

    So a count under the `least` may be too high.
    """
    counts, states = tile.scratch("load", np.float64), tile.filled("stops", np.uint8, UNKNOWN)
    for values, halo in ((counts, 0), (states, EXACT)):
        framed = values.reshape(tile.padded.shape)
        framed[[0, -1], :] = framed[:, [0, -1]] = halo
    known = tile.indices(nodes)
    counts[known], states[known] = totals, EXACT
    centres, radii = discs.points[:, :2] - tile.padded[:2], discs.reach_m / discs.points[:, 2:]
    boxes = np.clip(np.hstack([centres - radii, centres + radii + 1]), 1, np.tile(tile.padded.shape, 2) - 1)
    codes, queue = flow.read(tile), tile.scratch("roots", np.int64)
    _count(codes, offsets(tile.stride), tile.stride, boxes.astype(np.int64), least, queue, states, counts)
    return counts


@kernel
def _count(
    codes: np.ndarray,
    step: np.ndarray,
    stride: int,
    boxes: np.ndarray,
    least: np.ndarray,
    queue: np.ndarray,
    states: np.ndarray,
    counts: np.ndarray,
) -> None:
    for k in range(len(boxes)):
        for row in range(boxes[k, 0], boxes[k, 2]):
            for start in range(row * stride + boxes[k, 1], row * stride + boxes[k, 3]):
                if codes[start] == NODATA:
                    counts[start], states[start] = 0, EXACT
                if states[start] == UNKNOWN:
                    _bound(start, codes, step, queue, states, counts)
                if states[start] == BOUNDED and counts[start] >= least[k]:
                    _climb(start, codes, step, queue, states, counts)


@inner
def _bound(
    start: int, codes: np.ndarray, step: np.ndarray, queue: np.ndarray, states: np.ndarray, counts: np.ndarray
) -> None:
    """Walk down to a cell that has a count. An end of flow or a loop sets no bound."""
    index, tail = start, 0
    while states[index] == UNKNOWN and codes[index] != NODATA:
        queue[tail], states[index] = index, WALKING
        tail += 1
        index += step[codes[index]] if codes[index] < PIT else 0
    bound = np.inf if states[index] == WALKING or codes[index] == NODATA else counts[index]
    for place in range(tail):
        counts[queue[place]], states[queue[place]] = bound, BOUNDED


@inner
def _climb(
    start: int, codes: np.ndarray, step: np.ndarray, queue: np.ndarray, states: np.ndarray, counts: np.ndarray
) -> None:
    queue[0], counts[start], states[start], head, tail = start, 1, EXACT, 0, 1
    while head < tail:
        for direction in range(8):
            donor = queue[head] - step[direction]
            if codes[donor] != direction or donor == start:  # a loop counts once
                continue
            if states[donor] == EXACT:
                counts[queue[head]] += counts[donor]
            else:
                queue[tail], counts[donor], states[donor] = donor, 1, EXACT
                tail += 1
        head += 1
    for place in range(tail - 1, 0, -1):
        counts[queue[place] + step[codes[queue[place]]]] += counts[queue[place]]
