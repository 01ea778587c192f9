"""The few cells of a tile through which the flow from its inlets passes: on bench terrain, one in fifty."""

from __future__ import annotations

from typing import cast

import numpy as np

from ...directions.source import Flow
from ...engine.tiling import Corner, Tile, cell_at
from ...grid.compass import PIT
from ...jit.kernels import kernel
from .forest import DIRECTION, SHIFT, Steps, TileForest, length_of, unpack
from .seams import Seams
from .trees import FlowTrees


def find_trunks(seams: Seams) -> TileForest | None:
    """The edges below the inlets; None if they lead into a loop that has not been cut."""
    inlets, edges = seams.inlets, seams.tile.scratch("trunks", np.uint32)
    count = _walk(seams.stops, inlets.edges, inlets.step, edges)
    return None if count < 0 else TileForest(edges[:count], inlets.step)


def seams_and_trunks(tile: Tile, flow: Flow, outlets: np.ndarray, *, whole: bool = False) -> tuple[Seams, TileForest]:
    """A tile's seams and trunks. The seams are `whole` trees if that is asked for, or needed to cut a loop."""
    if not whole:
        seams = Seams.find(tile, flow, outlets)
        if trunks := find_trunks(seams):
            return seams, trunks
    trees = FlowTrees.of(tile, flow, outlets)
    return trees, cast(TileForest, find_trunks(trees))


def follow_inlets(seams: Seams, trunks: TileForest, steps: Steps | None) -> dict[str, np.ndarray]:
    """For each inlet: its `donor`, the `label` of the node that it drains to, and with `steps` its `reach` to it."""
    tile, inlets, size = seams.tile, seams.inlets.edges, seams.inlets.edges.size
    found: dict[str, np.ndarray] = {"donor": np.empty(size, np.int64), "label": np.empty(size, np.uint32)}
    given = seams.roots, trunks.edges, inlets, trunks.step
    _find_labels(*given, seams.nodes.labels, tile.corner, tile.scratch("values", np.uint32), *found.values())
    if steps:
        found["reach"] = np.empty(size, steps.lengths.dtype)
        _find_reaches(*given, *steps, tile.scratch("lengths", steps.lengths.dtype), found["reach"])
    return found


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


@kernel
def _find_labels(
    roots: np.ndarray,
    trunks: np.ndarray,
    inlets: np.ndarray,
    step: np.ndarray,
    at_roots: np.ndarray,
    corner: Corner,
    by_index: np.ndarray,
    donors: np.ndarray,
    labels: np.ndarray,
) -> None:
    for k in range(roots.size):
        by_index[roots[k]] = at_roots[k]
    for edge in trunks:
        donor, receiver = unpack(edge, step)
        by_index[donor] = by_index[receiver]
    for k in range(inlets.size):
        donor, receiver = unpack(inlets[k], step)
        donors[k], labels[k] = cell_at(donor, corner), by_index[receiver]


@kernel
def _find_reaches(
    roots: np.ndarray,
    trunks: np.ndarray,
    inlets: np.ndarray,
    step: np.ndarray,
    steps: np.ndarray,
    stride: int | None,
    by_index: np.ndarray,
    reaches: np.ndarray,
) -> None:
    for root in roots:
        by_index[root] = 0
    for edge in trunks:
        donor, receiver = unpack(edge, step)
        by_index[donor] = by_index[receiver] + length_of(edge, donor, steps, stride)
    for k in range(inlets.size):
        donor, receiver = unpack(inlets[k], step)
        reaches[k] = by_index[receiver] + length_of(inlets[k], donor, steps, stride)
