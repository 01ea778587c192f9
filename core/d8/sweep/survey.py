"""The first pass: what one tile, alone, can say about its nodes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...directions.source import NO_CELLS, Flow
from ...engine.tiling import Tile
from ...grid.compass import NODATA
from .discs import Discs
from .farthest import find_farthest
from .forest import TileForest
from .loads import Load, StepLengths
from .trees import FlowTrees
from .trunks import follow_inlets, seams_and_trunks


@dataclass
class TileSurvey:
    """A node's *patch* is the cells of its tile that drain to it without passing another node.

    Nodes are labelled from 1 in row order; label 0 is an end of flow that is no node.
    """

    nodes: dict[str, np.ndarray]  # `cell`, `code`, and what `Survey` says; an entry a node
    inlets: dict[str, np.ndarray]  # `donor` (a cell), `label` (of the patch it enters), and with `steps` `reach`
    cuts: np.ndarray = field(default_factory=NO_CELLS.copy)  # cells at which loops inside the tile were cut
    heads: dict[str, np.ndarray] = field(default_factory=dict)  # `cell` and `label` of each patch's farthest cells
    ends_in_row: np.ndarray = field(default_factory=NO_CELLS.copy)
    wanted: np.ndarray = field(default_factory=NO_CELLS.copy)  # the donors whose flow meets a target
    has_nodata: bool = True  # in the tile or its halo, but not beyond the raster


@dataclass(frozen=True)
class Survey:
    """What to find out about each patch, and the columns of `TileSurvey.nodes` that hold it.

    count: its `cells`.
    load: the `load` of its cells.
    edges: how many of its cells are `at_edge`, and whether the node itself is (`self_at_edge`).
    steps: the `reach` of each inlet, from its donor to the node that it drains to, or to the end of its flow.
    longest: the `longest` way from any of its cells to the node.
    heads: the cells from which it is that long.
    ends: every end of flow that has a donor is a node too, with its `rank` among the ends of its row in the tile.
    also: whatever else is to be done with each tile's trees and trunks; it returns more columns.

    Where none of these needs every cell, only the trunks are followed, in a quarter of the time.
    """

    count: bool = False
    load: Load | None = None
    edges: bool = False
    steps: StepLengths | None = None
    longest: bool = False
    heads: bool = False
    ends: bool = False
    also: Callable[[FlowTrees, TileForest], dict[str, np.ndarray]] | None = None

    def __call__(self, tile: Tile, flow: Flow, outlets: np.ndarray, targets: Discs | None) -> TileSurvey:
        whole = bool(self.count or self.load or self.edges or self.longest or self.ends or self.also)
        seams, trunks = seams_and_trunks(tile, flow, outlets, whole=whole)
        ends = seams.mark_ends() if self.ends else None
        nodes, steps = seams.nodes, self.steps.of(tile, seams.codes) if self.steps else None
        found = TileSurvey({"cell": nodes.cells, "code": nodes.codes}, follow_inlets(seams, trunks, steps))
        inside = tile.padded.overlap(flow.grid.window).within(tile.padded)
        found.has_nodata = seams.has_nodata and seams.codes.reshape(tile.padded.shape)[inside].max() == NODATA
        if ends:
            found.ends_in_row = np.bincount(ends.rows, minlength=tile.window.rows)
            found.nodes["rank"] = np.full(nodes.cells.size, -1, np.int32)
            found.nodes["rank"][np.searchsorted(nodes.indices, ends.indices[ends.fed])] = ends.ranks[ends.fed]
        if targets is not None:
            covered = targets.cover(tile)
            trunks.where(covered[trunks.donors] == 0).copy_up(covered)
            found.wanted = found.inlets["donor"][covered[seams.inlets.receivers] > 0]
        if isinstance(seams, FlowTrees):
            found.cuts = tile.cells(seams.cuts) if seams.cuts.size else NO_CELLS
            found.nodes |= self._sums(seams)
            if steps and self.longest:
                found.nodes["longest"], heads = find_farthest(seams, steps)
                found.heads = heads if self.heads else {}
            if self.also:
                found.nodes |= self.also(seams, trunks)
        return found

    def _sums(self, trees: FlowTrees) -> dict[str, np.ndarray]:
        nodes = trees.nodes.indices
        sums: dict[str, np.ndarray] = {}
        if self.count or (self.load and self.load.counts):
            sums["cells"] = trees.at_nodes(trees.sizes)
        if self.load and not self.load.counts:
            sums["load"] = trees.totals(self.load.values(trees.tile, trees.codes), np.float64)
        if self.edges:
            sums["at_edge"], sums["self_at_edge"] = np.zeros(nodes.size, np.uint32), np.zeros(nodes.size, bool)
            if (at_edge := trees.at_edge()) is not None:
                sums["at_edge"], sums["self_at_edge"] = trees.totals(at_edge, np.uint32), at_edge[nodes]
        return sums
