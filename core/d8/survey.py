"""The first pass: what one tile, alone, can say about its nodes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from ..directions.source import NO_CELLS, Flow
from ..engine.jit import kernel
from ..engine.tiling import Corner, Tile, cell_at
from .discs import Discs
from .forest import SHIFT, Steps, TileForest, length_of, unpack
from .loads import Load, Stride
from .routing import Routing
from .seams import Seams
from .trunks import find_trunks


@dataclass
class TileSurvey:
    """A node's *patch* is the cells of its tile that drain to it without passing another node.

    Nodes are labelled from 1 in row order; label 0 is an end of flow that is no node.
    """

    nodes: dict[str, np.ndarray]  # `cell`, `code`, and what `Survey` says; an entry a node
    inlets: dict[str, np.ndarray]  # `donor` (a cell), `label` (of the patch it enters), and with a stride `reach`
    cuts: np.ndarray = field(default_factory=NO_CELLS.copy)  # cells at which loops inside the tile were cut
    heads: dict[str, np.ndarray] = field(default_factory=dict)  # `cell` and `label` of each patch's farthest cells
    ends_in_row: np.ndarray = field(default_factory=NO_CELLS.copy)
    wanted: np.ndarray = field(default_factory=NO_CELLS.copy)  # the donors whose flow meets a target


@dataclass(frozen=True)
class Survey:
    """What to find out about each patch, and the columns of `TileSurvey.nodes` that hold it.

    count: its `cells`.
    load: the `load` of its cells.
    edges: how many of its cells are `at_edge`, and whether the node itself is (`self_at_edge`).
    stride: the `reach` of each inlet, from its donor to the node that it drains to, or to the end of its flow.
    longest: the `longest` way from any of its cells to the node.
    heads: the cells from which it is that long.
    ends: every end of flow that has a donor is a node too, with its `rank` among the ends of its row in the tile.
    also: whatever else is to be done with each tile's routing and trunks; it returns more columns.

    Where none of these needs every cell, only the trunks are followed, which takes a third of the time.
    """

    count: bool = False
    load: Load | None = None
    edges: bool = False
    stride: Stride | None = None
    longest: bool = False
    heads: bool = False
    ends: bool = False
    also: Callable[[Routing, TileForest], dict[str, np.ndarray]] | None = None

    def __call__(self, tile: Tile, flow: Flow, outlets: np.ndarray, targets: Discs | None) -> TileSurvey:
        seams, trunks = self._route(tile, flow, outlets)
        ends = seams.mark_ends() if self.ends else None
        nodes, inlets = seams.nodes, seams.inlets
        donors, labels = np.empty(inlets.edges.size, np.int64), np.empty(inlets.edges.size, np.uint32)
        by_index = tile.scratch("labels", np.uint32)
        _label_roots(seams.roots, seams.is_node, by_index)
        _enter(inlets.edges, inlets.step, trunks.copy_up(by_index), tile.corner, donors, labels)
        found = TileSurvey({"cell": tile.cells(nodes), "code": seams.codes[nodes]}, {"donor": donors, "label": labels})
        if self.stride:
            steps, lengths = self.stride.steps(tile, seams.codes), tile.scratch("lengths", self.stride.dtype)
            lengths[seams.roots] = 0
            (seams.forest if self.longest and isinstance(seams, Routing) else trunks).sum_up(lengths, steps)
            found.inlets["reach"] = reach = np.empty(labels.size, lengths.dtype)
            _reach(inlets.edges, inlets.step, lengths, *steps, reach)
        if ends:
            found.ends_in_row = np.bincount(ends.rows, minlength=tile.window.rows)
            found.nodes["rank"] = np.full(nodes.size, -1, np.int32)
            found.nodes["rank"][seams.labels(ends.indices[ends.fed]) - 1] = ends.ranks[ends.fed]
        if targets is not None:
            covered = targets.cover(tile)
            trunks.where(covered[trunks.donors] == 0).copy_up(covered)
            found.wanted = donors[covered[inlets.receivers] > 0]
        if isinstance(seams, Routing):
            found.cuts = tile.cells(seams.cuts) if seams.cuts.size else NO_CELLS
            found.nodes |= self._sums(seams)
            if self.longest:
                self._find_heads(seams, lengths, steps, found)
            if self.also:
                found.nodes |= self.also(seams, trunks)
        return found

    def _route(self, tile: Tile, flow: Flow, outlets: np.ndarray) -> tuple[Seams, TileForest]:
        if not (self.count or self.load or self.edges or self.longest or self.ends or self.also):
            seams = Seams.find(tile, flow, outlets)
            if trunks := find_trunks(seams):
                return seams, trunks
        routing = Routing.of(tile, flow, outlets)
        return routing, cast(TileForest, find_trunks(routing))

    def _sums(self, routing: Routing) -> dict[str, np.ndarray]:
        forest, nodes = routing.forest, routing.nodes
        sums: dict[str, np.ndarray] = {}
        if self.count or (self.load and self.load.counts):
            sums["cells"] = routing.sizes[routing.is_node]
        if self.load and not self.load.counts:
            sums["load"] = forest.sum_down(self.load.values(routing.tile, routing.codes))[nodes]
        if self.edges:
            sums["at_edge"], sums["self_at_edge"] = np.zeros(nodes.size, np.uint32), np.zeros(nodes.size, bool)
            if (at_edge := routing.at_edge()) is not None:
                sums["at_edge"] = forest.sum_down(at_edge.astype(np.uint32))[nodes]
                sums["self_at_edge"] = at_edge[nodes]
        return sums

    def _find_heads(self, routing: Routing, lengths: np.ndarray, steps: Steps, found: TileSurvey) -> None:
        tile, roots = routing.tile, routing.roots
        longest = np.empty(roots.size, lengths.dtype)
        heads, trees = tile.scratch("heads", np.uint32), tile.scratch("trees", np.uint32)
        shortest = steps.lengths.min()
        spread = 1.001 * steps.lengths.max() / shortest if 0 < shortest < np.inf else np.inf
        count = _find_farthest(roots, routing.sizes, routing.forest.edges, lengths, spread, longest, heads, trees)
        found.nodes["longest"] = longest[routing.is_node]
        if self.heads:
            labels = tile.scratch("labels", np.uint32)[roots][trees[:count]]
            found.heads = {"cell": tile.cells(heads[:count][labels > 0]), "label": labels[labels > 0]}


@kernel
def _label_roots(roots: np.ndarray, is_node: np.ndarray, labels: np.ndarray) -> None:
    count = 0
    for k in range(roots.size):
        count += is_node[k]
        labels[roots[k]] = count * is_node[k]


@kernel
def _enter(
    inlets: np.ndarray, step: np.ndarray, by_index: np.ndarray, corner: Corner, donors: np.ndarray, labels: np.ndarray
) -> None:
    for k in range(inlets.size):
        donor, receiver = unpack(inlets[k], step)
        donors[k], labels[k] = cell_at(donor, corner), by_index[receiver]


@kernel
def _reach(
    inlets: np.ndarray, step: np.ndarray, lengths: np.ndarray, steps: np.ndarray, stride: Any, reach: np.ndarray
) -> None:
    for k in range(inlets.size):
        donor, receiver = unpack(inlets[k], step)
        reach[k] = length_of(inlets[k], donor, steps, stride) + lengths[receiver]


@kernel
def _find_farthest(
    roots: np.ndarray,
    sizes: np.ndarray,
    edges: np.ndarray,
    lengths: np.ndarray,
    spread: float,
    longest: np.ndarray,
    heads: np.ndarray,
    trees: np.ndarray,
) -> int:
    """Each tree's longest length, and the cells that have it, with their trees. Returns how many such cells.

    The search starts from the cells with the most steps to go, and no step is over `spread` times another. So it ends
    at the first cell that could not be farthest even if its steps were that much longer.
    """
    count, start = 0, 0
    for tree in range(roots.size):
        most, first, stop = lengths[roots[tree]], count, start + sizes[tree] - 1
        heads[count] = roots[tree]
        count += 1
        for k in range(stop - 1, start - 1, -1):
            donor = edges[np.uint64(k)] >> SHIFT
            if lengths[donor] * spread < most:
                break
            if lengths[donor] >= most:
                count = first if lengths[donor] > most else count
                most, heads[count] = lengths[donor], donor
                count += 1
        for k in range(first, count):
            trees[k] = tree
        longest[tree], start = most, stop
    return count
