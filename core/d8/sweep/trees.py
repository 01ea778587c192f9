"""One tile's flow as a forest, cut wherever it leaves the tile or meets an outlet."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...directions.source import NO_CELLS, Flow
from ...engine.tiling import Tile
from ...grid.compass import PIT, offsets
from ...jit.kernels import inner, kernel
from ...jit.lanes import bit_count, lane_table, store_eight
from .forest import DIRECTION, ELDEST, SHIFT, TileForest
from .seams import Seams


@dataclass
class FlowTrees(Seams):
    """The forest's edges come tree by tree, in the order of the roots, and within a tree by their steps to the root."""

    forest: TileForest
    sizes: np.ndarray  # how many cells are in each root's tree
    cuts: np.ndarray  # indices at which loops inside the tile were cut

    @classmethod
    def of(cls, tile: Tile, flow: Flow, outlets: np.ndarray) -> FlowTrees:
        seams = Seams.find(tile, flow, outlets)
        stops, roots, cuts = seams.stops, seams.roots, NO_CELLS
        forest, sizes = _grow(tile, stops, roots)
        flowing = np.count_nonzero(stops < PIT) if seams.has_nodata else tile.window.size - roots.size
        if forest.edges.size < flowing:  # the others never get to a root
            cuts = _cut_loops(stops, forest)
            seams.codes[cuts] = PIT
            tile.note(flow.loop_warning, np.union1d(cuts, tile.indices(flow.cuts_within(tile.window))))
            roots = np.union1d(roots, cuts)
            forest, sizes = _grow(tile, stops, roots)
        return cls(tile, seams.codes, stops, seams.has_nodata, roots, seams.inlets, seams.inflows, forest, sizes, cuts)

    @property
    def feeders(self) -> np.ndarray:
        """For each cell, the bit set of the directions in which its donors flow."""
        return self.tile.scratch("feeders", np.uint8)

    def sum_down(self, values: np.ndarray, at_inlets: np.ndarray | None = None) -> np.ndarray:
        """Accumulate `values`, given the true totals that enter the tile, or else the tile's own cells alone."""
        if at_inlets is not None:
            values[self.inflows.donors] = at_inlets[: self.inflows.edges.size]
            self.inflows.sum_down(values)
        return self.forest.sum_down(values)

    def totals(self, values: np.ndarray, dtype: type) -> np.ndarray:
        """For each node, the sum over its tree."""
        totals: np.ndarray = np.zeros(self.roots.size, dtype)
        _sum_trees(self.roots, self.sizes, self.forest.edges, values, totals)
        return self.at_nodes(totals)

    def paint(self, at_nodes: np.ndarray, elsewhere: int) -> np.ndarray:
        """Scratch in which each cell has the value of the node that it drains to. The halo's mean nothing."""
        values = self.tile.scratch("labels", at_nodes.dtype)
        if self.has_nodata:
            values.fill(elsewhere)
        _paint_trees(self.roots, self.sizes, self.forest.edges, self.nodes.labels, at_nodes, elsewhere, values)
        return values


def _grow(tile: Tile, stops: np.ndarray, roots: np.ndarray) -> tuple[TileForest, np.ndarray]:
    edges, sizes = tile.scratch("edges", np.uint32, extra=8), np.empty(roots.size, np.int64)
    count = _climb(stops, tile.stride, _edge_table(tile.stride), roots, tile.scratch("feeders", np.uint8), edges, sizes)
    return TileForest(edges[:count], offsets(tile.stride)), sizes


@lru_cache(maxsize=64)
def _edge_table(stride: int) -> np.ndarray:
    """What to add to a packed receiver to get the edges from its donors."""
    table = lane_table((-offsets(stride) << SHIFT) + np.arange(8))
    table[:, 0] |= ELDEST
    return table


def _cut_loops(stops: np.ndarray, reached: TileForest) -> np.ndarray:
    """Make a pit of each loop's first cell. Returns their indices, in row order."""
    flowing = stops < PIT
    walks = (~flowing).astype(np.uint32)
    walks[reached.donors] = 1
    _walk_into_loops(stops, reached.step, walks)
    return np.flatnonzero(flowing & (stops == PIT))


@kernel
def _climb(
    stops: np.ndarray,
    stride: int,
    table: np.ndarray,
    roots: np.ndarray,
    feeders: np.ndarray,
    edges: np.ndarray,
    sizes: np.ndarray,
) -> np.int64:
    """List the edges of each root's tree, breadth first. Returns how many."""
    _look_around(stops, stride, feeders)
    tail = np.uint64(0)
    for tree in range(roots.size):
        edge, start, head = np.uint32(roots[tree] << SHIFT), tail, tail
        while True:
            bits = feeders[edge >> SHIFT]
            store_eight(edges, tail, edge & ~(ELDEST | DIRECTION), table, bits)
            tail += bit_count(bits)
            if head == tail:
                break
            edge = edges[head]
            head += np.uint64(1)
        sizes[tree] = tail - start + np.uint64(1)
    return np.int64(tail)


@inner
def _look_around(stops: np.ndarray, stride: int, feeders: np.ndarray) -> None:
    """For each cell, the bit set of the directions in which neighbours flow into it."""
    one, two, row = np.uint64(1), np.uint64(2), np.uint64(stride)
    for corner in range(stops.size - 2 * stride - 2):
        above = np.uint64(corner)  # unsigned offsets from one index, so that it vectorises
        beside, below = above + row, above + row + row
        feeders[beside + one] = (
            (stops[beside] == 0)
            | (stops[above] == 1) << 1
            | (stops[above + one] == 2) << 2
            | (stops[above + two] == 3) << 3
            | (stops[beside + two] == 4) << 4
            | (stops[below + two] == 5) << 5
            | (stops[below + one] == 6) << 6
            | (stops[below] == 7) << 7
        )


@kernel
def _sum_trees(roots: np.ndarray, sizes: np.ndarray, edges: np.ndarray, values: np.ndarray, totals: np.ndarray) -> None:
    start = np.uint64(0)
    for tree in range(roots.size):
        total, stop = totals[tree] + values[roots[tree]], start + np.uint64(sizes[tree] - 1)
        for k in range(start, stop):
            total += values[edges[k] >> SHIFT]
        totals[tree], start = total, stop


@kernel
def _paint_trees(
    roots: np.ndarray,
    sizes: np.ndarray,
    edges: np.ndarray,
    labels: np.ndarray,
    at_nodes: np.ndarray,
    elsewhere: int,
    values: np.ndarray,
) -> None:
    start = np.uint64(0)
    for tree in range(roots.size):
        value = at_nodes[labels[tree] - 1] if labels[tree] else elsewhere
        stop = start + np.uint64(sizes[tree] - 1)
        for k in range(start, stop):
            values[edges[k] >> SHIFT] = value
        values[roots[tree]], start = value, stop


@kernel
def _walk_into_loops(stops: np.ndarray, step: np.ndarray, walks: np.ndarray) -> None:
    """Follow the flow from each cell that is 0 in `walks`. A walk that meets itself has found a new loop."""
    for start in range(stops.size):
        index = start
        while not walks[index]:
            walks[index] = start + 2
            index += step[stops[index]]
        if walks[index] == start + 2:
            first, other = index, index + step[stops[index]]
            while other != index:
                first, other = min(first, other), other + step[stops[other]]
            stops[first] = PIT
