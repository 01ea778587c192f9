"""The rim graph: the nodes of all tiles, linked across the seams."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...directions.source import NO_CELLS, Flow
from ...engine.tiling import Tiling
from ...grid.compass import offsets
from ...jit.kernels import inner, kernel
from .forest import Forest, Steps
from .loads import Load
from .survey import TileSurvey


@dataclass
class Network:
    """Nodes are numbered from 1, tile by tile. Node 0 stands for nowhere, and its values mean nothing.

    nodes: the columns of `TileSurvey.nodes`; `down`, the next node; and with `steps` the `reach` to it.
    """

    flow: Flow
    tiling: Tiling
    outlets: dict[int, np.ndarray]  # by tile, the cells at which flow is cut
    surveyed: set[int]
    nodes: dict[str, np.ndarray]
    first_node: np.ndarray  # of each tile, and one more
    first_inlet: np.ndarray
    inlet_nodes: np.ndarray  # the node that feeds each inlet
    ends_in_row: list[np.ndarray]  # for each tile surveyed
    heads: dict[str, np.ndarray] = field(default_factory=dict)  # `cell` and `node`

    @classmethod
    def link(cls, flow: Flow, tiling: Tiling, outlets: dict[int, np.ndarray], tiles: dict[int, TileSurvey]) -> Network:
        numbers = sorted(tiles)
        parts = [tiles[number] for number in numbers]

        def firsts(sizes: list[int]) -> np.ndarray:
            counts = np.zeros(len(tiling) + 1, np.int64)
            counts[np.array(numbers) + 1] = sizes
            return np.cumsum(counts)

        def as_nodes(tables: list[dict[str, np.ndarray]]) -> np.ndarray:
            labels = _column(tables, "label")
            bases = np.repeat(first_node[numbers].astype(np.uint32) - 1, [table["label"].size for table in tables])
            return (labels + bases) * (labels > 0)

        first_node = firsts([part.nodes["cell"].size for part in parts]) + 1
        nowhere = {name: np.zeros(1, column.dtype) for name, column in parts[0].nodes.items()}
        nodes = {name: _column([nowhere, *(part.nodes for part in parts)], name) for name in nowhere}
        inlets = [part.inlets for part in parts]
        first_inlet = firsts([table["label"].size for table in inlets])
        ends_in_row = [part.ends_in_row for part in parts]
        network = cls(flow, tiling, outlets, set(numbers), nodes, first_node, first_inlet, NO_CELLS, ends_in_row)
        network.inlet_nodes = network.find(_column(inlets, "donor"))
        links = {"down": as_nodes(inlets)} | ({"reach": _column(inlets, "reach")} if "reach" in inlets[0] else {})
        for name, values in links.items():
            nodes[name] = np.zeros(network.size, values.dtype)
            nodes[name][network.inlet_nodes] = values
            nodes[name][0] = 0
        if parts[0].heads:
            heads = [part.heads for part in parts]
            network.heads = {"cell": _column(heads, "cell"), "node": as_nodes(heads)}
        return network

    @property
    def size(self) -> int:
        return int(self.first_node[-1])

    def find(self, cells: np.ndarray) -> np.ndarray:
        """The node at each cell, or 0."""
        found = np.empty(cells.size, np.uint32)
        tiling = self.tiling
        _find(cells, self.nodes["cell"], self.first_node, tiling.grid.cols, tiling.rows, tiling.cols, found)
        return found

    def receivers(self, nodes: np.ndarray) -> np.ndarray:
        """The cells that these nodes flow into."""
        return self.nodes["cell"][nodes] + offsets(self.tiling.grid.cols)[self.nodes["code"][nodes]]

    @cached_property
    def forest(self) -> Forest:
        return Forest.of(self.nodes["down"])

    def cut_below(self, roots: np.ndarray) -> Forest:
        """The forest in which these nodes pass nothing on."""
        passes = np.ones(self.size, bool)
        passes[roots] = False
        return self.forest.where(passes.take(self.forest.donors))

    def on_loops(self) -> np.ndarray:
        left = self.nodes["down"] != 0
        if np.count_nonzero(left) == self.forest.donors.size:
            return NO_CELLS
        left[self.forest.donors] = False
        return np.flatnonzero(left)

    def totals(self, load: Load, forest: Forest) -> np.ndarray:
        """All that drains to each node, yet to be multiplied by the load's factor."""
        return forest.sum_down(self.nodes["cells" if load.counts else "load"].astype(np.float64))

    def longest(self, forest: Forest) -> np.ndarray:
        """The longest way down to each node."""
        return forest.max_down(self.nodes["longest"].copy(), Steps(self.nodes["reach"]))

    # What the second pass needs of one tile

    def outlets_in(self, number: int) -> np.ndarray:
        return self.outlets.get(number, NO_CELLS)

    def at_nodes(self, values: np.ndarray, number: int) -> np.ndarray:
        return values[self.first_node[number] : self.first_node[number + 1]]

    def at_inlets(self, values: np.ndarray, number: int) -> np.ndarray:
        return values[self.inlets_of(number)]

    def inlets_of(self, number: int) -> np.ndarray:
        """The node that feeds each, or 0 if that was not surveyed."""
        return self.inlet_nodes[self.first_inlet[number] : self.first_inlet[number + 1]]


def _column(tables: list[dict[str, np.ndarray]], name: str) -> np.ndarray:
    return np.concatenate([table[name] for table in tables])


@kernel
def _find(
    cells: np.ndarray,
    node_cells: np.ndarray,
    first_node: np.ndarray,
    grid_cols: int,
    tile_rows: int,
    tile_cols: int,
    found: np.ndarray,
) -> None:
    """Inlets come in row order along a tile's sides, so most nodes lie just after one of the last two found."""
    across = -(-grid_cols // tile_cols)
    last, before = 0, 0
    for k in range(cells.size):
        node = _just_after(before, cells[k], node_cells) or _just_after(last, cells[k], node_cells)
        if not node:
            row = cells[k] // grid_cols
            tile = row // tile_rows * across + (cells[k] - row * grid_cols) // tile_cols
            node, count = first_node[tile], first_node[tile + 1] - first_node[tile]
            while count > 1:
                half = count >> 1
                node += half * (node_cells[node + half] <= cells[k])
                count -= half
            node = node if count and node_cells[node] == cells[k] else 0
        found[k], last, before = node, node, last


@inner
def _just_after(node: int, cell: int, node_cells: np.ndarray) -> int:
    for later in range(node + 1, min(node + 5, node_cells.size)):
        if node_cells[later] == cell:
            return later
    return 0
