"""Where flow enters a tile, and where it leaves it, meets an outlet or ends."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...directions.source import Flow
from ...engine.tiling import Corner, Tile, cell_at, index_of
from ...grid.compass import COL_STEP, NODATA, PIT, ROW_STEP, offsets, touches
from ...jit.kernels import inner, kernel
from .forest import SHIFT, TileForest

NODE = 10  # in place of a direction: flow stops here, and the network carries it on


class Ends(NamedTuple):
    """A tile's ends of flow, in row order."""

    indices: np.ndarray
    fed: np.ndarray  # whether any cell drains to it
    rows: np.ndarray
    ranks: np.ndarray  # among the ends of its row, from 0


class Nodes(NamedTuple):
    """A tile's nodes, in row order."""

    indices: np.ndarray
    cells: np.ndarray
    codes: np.ndarray
    labels: np.ndarray  # for each root: its place among the nodes, from 1; or 0 if it is no node


@dataclass
class Seams:
    """All arrays of cells are flat and include the halo. They are scratch, good until this thread's next tile.

    codes: the directions.
    stops: the same, with PIT at every end of flow, NODE at the nodes, and NODATA in the halo.
    roots: the indices of those ends and nodes, in row order.
    inlets: edges by which flow enters the tile's trees: first the `inflows` from the halo, then those from outlets.
    """

    tile: Tile
    codes: np.ndarray
    stops: np.ndarray
    has_nodata: bool
    roots: np.ndarray
    inlets: TileForest
    inflows: TileForest

    @staticmethod
    def find(tile: Tile, flow: Flow, outlets: np.ndarray) -> Seams:
        """`outlets` are the sorted cells in this tile at which to cut the flow."""
        codes, step = flow.read(tile), offsets(tile.stride)
        stops, roots = tile.scratch("stops", np.uint8), tile.scratch("roots", np.int64)
        eights = stops[: stops.size & ~7].view(np.uint64)
        edges = np.empty(2 * sum(tile.padded.shape) + outlets.size, np.uint32)
        has_nodata, from_halo, from_all, count = _cut(codes, step, tile.corner, outlets, stops, eights, edges, roots)
        inlets, inflows = TileForest(edges[:from_all], step), TileForest(edges[:from_halo], step)
        return Seams(tile, codes, stops, has_nodata, roots[:count], inlets, inflows)

    @cached_property
    def nodes(self) -> Nodes:
        size = self.roots.size
        indices, cells, codes = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.uint8)
        labels = np.empty(size, np.uint32)
        count = _list_nodes(self.roots, self.stops, self.codes, self.tile.corner, indices, cells, codes, labels)
        cells, codes = cells[:count], codes[:count]
        if 2 * count < size:  # a view would keep room for every pit of a sea
            cells, codes = cells.copy(), codes.copy()
        return Nodes(indices[:count], cells, codes, labels)

    def at_nodes(self, at_roots: np.ndarray) -> np.ndarray:
        at_nodes = np.empty(self.nodes.indices.size, at_roots.dtype)
        _pick(at_roots, self.nodes.labels, at_nodes)
        return at_nodes

    def mark_ends(self) -> Ends:
        """Make a node of every end of flow that has a donor. Call it before `nodes`."""
        ends = self.roots[self.stops[self.roots] == PIT]
        fed = np.zeros(ends.size, bool)
        for direction, offset in enumerate(offsets(self.tile.stride)):
            fed |= self.codes[ends - offset] == direction
        self.stops[ends[fed]] = NODE
        rows = ends // self.tile.stride - 1
        return Ends(ends, fed, rows, np.arange(ends.size) - np.searchsorted(rows, rows))

    def at_edge(self) -> np.ndarray | None:
        """Which cells touch nodata or the raster's edge; None where none does."""
        if not self.has_nodata:
            return None
        return touches(self.codes.reshape(self.tile.padded.shape) == NODATA).ravel()

    def from_roots(self, name: str, at_nodes: np.ndarray, elsewhere: float) -> np.ndarray:
        """Scratch with given values at the nodes, to sweep upstream from."""
        values = self.tile.filled(name, at_nodes.dtype, elsewhere)
        values[self.nodes.indices] = at_nodes
        return values

    def blank(self, values: np.ndarray, nodata: float) -> np.ndarray:
        """The tile's own part of `values`, with nodata where the directions have it."""
        if self.has_nodata:
            _blank(self.codes, values.dtype.type(nodata), values)
        return self.tile.inner(values)


@kernel
def _list_nodes(
    roots: np.ndarray,
    stops: np.ndarray,
    all_codes: np.ndarray,
    corner: Corner,
    indices: np.ndarray,
    cells: np.ndarray,
    codes: np.ndarray,
    labels: np.ndarray,
) -> int:
    count = 0
    for k, root in enumerate(roots):
        indices[count], cells[count], codes[count] = root, cell_at(root, corner), all_codes[root]
        count += stops[root] == NODE
        labels[k] = count * (stops[root] == NODE)
    return count


@kernel
def _pick(at_roots: np.ndarray, labels: np.ndarray, at_nodes: np.ndarray) -> None:
    for k in range(labels.size):
        if labels[k]:
            at_nodes[labels[k] - 1] = at_roots[k]


@kernel
def _blank(codes: np.ndarray, nodata: float, values: np.ndarray) -> None:
    for i in range(codes.size):
        values[i] = nodata if codes[i] == NODATA else values[i]


@kernel
def _cut(
    codes: np.ndarray,
    step: np.ndarray,
    corner: Corner,
    outlets: np.ndarray,
    stops: np.ndarray,
    eights: np.ndarray,
    inlets: np.ndarray,
    roots: np.ndarray,
) -> tuple[bool, int, int, int]:
    """Fill `stops`: blank the halo, and make nodes of outlets and of cells that flow out. List the inlets and roots.

    Returns whether there is any nodata, how many inlets come from the halo, how many in all, and how many roots.
    """
    stride = step[2]
    has_nodata = _end_at_nodata(codes, stride, stops)
    rows = stops.size // stride
    count = 0
    for ring in range(2):  # the halo, then the rim
        for row in range(ring, rows - ring):
            across = (row == ring) | (row == rows - ring - 1)
            for col in range(ring, stride - ring, 1 if across else max(stride - 2 * ring - 1, 1)):
                index = row * stride + col
                code = stops[index]
                to_row, to_col = row + ROW_STEP[code & 7], col + COL_STEP[code & 7]
                inside = (to_row > 0) & (to_row < rows - 1) & (to_col > 0) & (to_col < stride - 1)
                if ring:
                    stops[index] = code if inside | (code >= PIT) else NODE
                else:
                    stops[index], inlets[count] = NODATA, index << SHIFT | code
                    count += inside & (code < PIT) & (codes[index + inside * step[code & 7]] != NODATA)
    from_halo = count
    for outlet in outlets:
        index = index_of(outlet, corner)
        inlets[count] = index << SHIFT | stops[index]
        count += stops[index] < PIT
        stops[index] = NODE
    return has_nodata, from_halo, count, _find_roots(stops, eights, roots)


@inner
def _end_at_nodata(codes: np.ndarray, stride: int, stops: np.ndarray) -> bool:
    """Copy `codes`, with a pit in each cell that points at nodata. Returns whether there is any nodata."""
    largest = np.uint8(0)
    for i in range(codes.size):
        stops[i] = codes[i]
        largest = max(largest, codes[i])
    if largest == NODATA:
        one, two, row = np.uint64(1), np.uint64(2), np.uint64(stride)
        for corner in range(codes.size - 2 * stride - 2):
            above = np.uint64(corner)  # unsigned offsets from one index, so that it vectorises
            beside, below = above + row, above + row + row
            code = codes[beside + one]
            ends = (code == 0) & (codes[beside + two] == NODATA) | (code == 1) & (codes[below + two] == NODATA)
            ends |= (code == 2) & (codes[below + one] == NODATA) | (code == 3) & (codes[below] == NODATA)
            ends |= (code == 4) & (codes[beside] == NODATA) | (code == 5) & (codes[above] == NODATA)
            ends |= (code == 6) & (codes[above + one] == NODATA) | (code == 7) & (codes[above + two] == NODATA)
            stops[beside + one] = np.uint8(PIT) if ends else code
    return largest == NODATA


@inner
def _find_roots(stops: np.ndarray, eights: np.ndarray, roots: np.ndarray) -> np.int64:
    """Returns how many. `eights` views `stops` by words: PIT and NODE are the codes with bit 3 and without bit 0."""
    count = np.uint64(0)
    for word in range(eights.size + 1):
        if word == eights.size or eights[word] & ~(eights[word] << np.uint64(3)) & np.uint64(0x0808080808080808):
            for index in range(np.uint64(8 * word), np.uint64(min(8 * word + 8, stops.size))):
                roots[count] = index
                count += np.uint64(stops[index] & 9 == 8)
    return np.int64(count)
