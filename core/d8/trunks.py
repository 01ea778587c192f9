"""The few cells of a tile through which the flow from its inlets passes: on bench terrain, one in fifty."""

from __future__ import annotations

import numpy as np

from ..engine.jit import kernel
from ..grid.compass import PIT
from .forest import DIRECTION, SHIFT, TileForest, unpack
from .seams import Seams


def find_trunks(seams: Seams) -> TileForest | None:
    """The edges below the inlets; None if they lead into a loop that has not been cut."""
    inlets, edges = seams.inlets, seams.tile.scratch("trunks", np.uint32)
    count = _walk(seams.stops, inlets.edges, inlets.step, edges)
    return None if count < 0 else TileForest(edges[:count], inlets.step)


@kernel
def _walk(stops: np.ndarray, inlets: np.ndarray, step: np.ndarray, edges: np.ndarray) -> int:
    """Returns how many edges, or -1 for a loop, which leaves `stops` spoilt. Each walk stops at an earlier one."""
    count = 0
    for inlet in range(inlets.size):
        index, start = unpack(inlets[inlet], step)[1], count
        while stops[index] < PIT:
            if count == edges.size:
                return -1
            edges[np.uint64(count)] = index << SHIFT | stops[index]
            index = np.uint32(index + step[stops[index]])
            count += 1
        for k in range((count - start + 1) >> 1):  # downstream first
            upper, lower = np.uint64(start + k), np.uint64(count - 1 - k)
            edges[upper], edges[lower] = edges[lower], edges[upper]
            stops[edges[upper] >> SHIFT] = stops[edges[lower] >> SHIFT] = PIT
    for edge in edges[:count]:
        stops[edge >> SHIFT] = edge & DIRECTION
    return count
