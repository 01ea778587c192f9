"""The cells of a tile from which the way to their node is longest."""

from __future__ import annotations

import numpy as np

from ...engine.tiling import Corner, cell_at
from ...jit.kernels import kernel
from .forest import ELDEST, SHIFT, Steps, length_of
from .trees import FlowTrees


def find_farthest(trees: FlowTrees, steps: Steps) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """For each node its longest length; and the `cell` and `label` of all the cells that have it."""
    tile, dtype = trees.tile, steps.lengths.dtype
    lengths, longest = tile.scratch("lengths", dtype), np.empty(trees.nodes.cells.size, dtype)
    cells, labels = tile.scratch("heads", np.int64), tile.scratch("head labels", np.uint32)
    arrays = trees.roots, trees.nodes.labels, trees.sizes, trees.forest.edges, trees.feeders
    count = _measure_trees(*arrays, *steps, tile.corner, lengths, longest, cells, labels)
    return longest, {"cell": cells[:count].copy(), "label": labels[:count].copy()}


@kernel
def _measure_trees(
    roots: np.ndarray,
    root_labels: np.ndarray,
    sizes: np.ndarray,
    edges: np.ndarray,
    feeders: np.ndarray,
    steps: np.ndarray,
    stride: int | None,
    corner: Corner,
    lengths: np.ndarray,
    longest: np.ndarray,
    cells: np.ndarray,
    labels: np.ndarray,
) -> int:
    """Returns how many farthest cells there are.

    A tree's receivers come up in the order in which they were donors, so their `lengths` are a queue, which moves on
    at each eldest donor. That stays in the processor's cache, where a length for each cell would not.
    """
    start, count = 0, 0
    for tree in range(roots.size):
        stop, label = start + sizes[tree] - 1, root_labels[tree]
        if label:
            head, tail, lengths[1] = np.uint64(0), np.uint64(2), 0  # the root is next
            most, first = lengths[1], start
            for k in range(start, stop):
                edge = edges[np.uint64(k)]
                head += np.uint64(edge & ELDEST != 0)
                length = lengths[tail] = lengths[head] + length_of(edge, edge >> SHIFT, steps, stride)
                tail += np.uint64(feeders[edge >> SHIFT] != 0)
                first = k if length > most else first
                most = max(most, length)
            longest[label - 1] = most
            cells[count], labels[count] = cell_at(roots[tree], corner), label
            count += most == 0
            for k in range(stop - 1, first - 1, -1):  # back to the first that was so far, for its ties
                edge = edges[np.uint64(k)]
                if lengths[head] + length_of(edge, edge >> SHIFT, steps, stride) == most:
                    cells[count], labels[count] = cell_at(edge >> SHIFT, corner), label
                    count += 1
                head -= np.uint64(edge & ELDEST != 0)
        start = stop
    return count
