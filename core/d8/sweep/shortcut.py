"""One sweep instead of two, for an output in memory whose values flow downstream.

The first pass writes each tile as if nothing flowed into it. That is right for all cells but those on its trunks, so
the second pass corrects only those.

That saves listing every tile's trees a second time, which is most of the work where the result is an array. A file
cannot use it: its blocks are compressed as they are written, and nearly every block holds a trunk, so all would be
compressed twice. That costs more than the second listing does.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...engine.tiling import Corner, Tile, cell_at
from ...jit.kernels import inner, kernel
from ...jit.lanes import AHEAD, prefetch
from .forest import SHIFT, TileForest, unpack
from .trees import FlowTrees

TRUNK_SHARE = 1 / 8  # of a tile's cells; on a plane all are on trunks, and to keep them would double the memory


@dataclass(frozen=True)
class Shortcut:
    """draft: writes a tile, and returns any columns for its nodes.
    correct: is given the trunks, and scratch that holds what flows in above them and 0 on them.
    """

    draft: Callable[[FlowTrees], dict[str, np.ndarray]]
    correct: Callable[[Tile, TileForest, np.ndarray], None]
    _kept: dict[int, tuple[TileForest, int] | None] = field(default_factory=dict)  # trunks, with this many inflows last

    def first_pass(self, trees: FlowTrees, trunks: TileForest) -> dict[str, np.ndarray]:
        tile, inflows = trees.tile, trees.inflows.edges
        self._kept[tile.number] = None
        if trunks.edges.size <= TRUNK_SHARE * tile.padded.size:
            edges = np.concatenate([trunks.edges, inflows])
            self._kept[tile.number] = TileForest(edges, trunks.step), inflows.size
        return self.draft(trees)

    def second_pass(self, in_full: Callable[..., None], tile: Tile, outlets: np.ndarray, at_inlets: np.ndarray) -> None:
        """`in_full` is the ordinary task, for tiles whose trunks were too many to keep."""
        kept = self._kept.pop(tile.number)
        if kept is None:
            return in_full(tile, outlets, at_inlets)
        trunks, inflows = kept
        carried = tile.scratch("values", at_inlets.dtype)
        _let_in(trunks.edges, trunks.step, at_inlets[:inflows], carried)
        return self.correct(tile, trunks, carried)


@inner
def receiver_in(output: np.ndarray, edges: np.ndarray, k: int, step: np.ndarray, corner: Corner) -> int:
    """The cell that an edge of the trunks leads to. It fetches one ahead, as the output has long left the cache."""
    prefetch(output, cell_at(edges[min(k + AHEAD, edges.size - 1)] >> SHIFT, corner))
    return cell_at(unpack(edges[k], step)[1], corner)


@kernel
def _let_in(edges: np.ndarray, step: np.ndarray, inflow: np.ndarray, carried: np.ndarray) -> None:
    for edge in edges:
        donor, receiver = unpack(edge, step)
        carried[donor] = carried[receiver] = 0
    for k in range(inflow.size):
        carried[edges[edges.size - inflow.size + k] >> SHIFT] = inflow[k]
