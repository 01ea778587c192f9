"""Tracing many paths at once.

A path is a chain of *stretches*, each inside one tile: from its head to the first node, then from node to node.
Every stretch is followed once, however many paths share it, and paths are put together only as they are used.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..directions.source import NO_CELLS
from ..engine.jit import kernel
from ..engine.run import Run
from ..grid.compass import COL_STEP, PIT, ROW_STEP, offsets
from ..grid.metric import Metric
from ..io.features import line_wkb
from .network import Network
from .stretches import follow

CELLS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Batch:
    """Some paths, one after another. The cells of path `which[k]` are those from `bounds[k]` to `bounds[k + 1]`."""

    which: slice
    bounds: np.ndarray
    cells: np.ndarray
    onward: np.ndarray  # the direction in which the path leaves each cell; PIT at its last

    def distances_m(self, metric: Metric) -> np.ndarray:
        """For each cell, the length of all steps before it in the batch."""
        rows = self.cells // metric.grid.cols
        moving = self.onward < PIT
        steps = metric.span_m(rows, ROW_STEP[self.onward & 7], COL_STEP[self.onward & 7]) * moving
        return np.r_[0, np.cumsum(steps[:-1])]


class Trace:
    """The paths from the cells `heads`, which drain to the nodes `firsts`, down to the nodes `lasts`."""

    def __init__(self, network: Network, heads: np.ndarray, firsts: np.ndarray, lasts: np.ndarray, run: Run) -> None:
        self.grid, self.heads = network.tiling.grid, heads
        down, self._codes = network.nodes["down"], network.nodes["code"]
        self._ends = np.column_stack([firsts, lasts]).astype(np.int64)

        used = np.zeros(network.size, bool)
        _mark_nodes(self._ends, down, used)
        nodes = np.flatnonzero(used)
        distinct, self._head_stretch = np.unique(heads, return_inverse=True)
        self._node_stretch = np.zeros(network.size, np.int64)
        self._node_stretch[nodes] = distinct.size + np.arange(nodes.size)
        self._down = down
        self._steps, self._spans = _follow_all(network, np.r_[distinct, network.receivers(nodes)], run)
        self.sizes = np.empty(heads.size, np.int64)  # in cells
        _measure(self._ends, down, self._head_stretch, self._node_stretch, self._spans, self.sizes)

    def batches(self) -> Iterator[Batch]:
        ends = np.r_[0, np.cumsum(self.sizes)]
        start = 0
        while start < self.sizes.size:
            stop = max(start + 1, int(np.searchsorted(ends, ends[start] + CELLS_AT_ONCE)) - 1)
            yield self.batch(slice(start, stop))
            start = stop

    def batch(self, which: slice) -> Batch:
        bounds = np.r_[0, np.cumsum(self.sizes[which])]
        cells, onward = np.empty(bounds[-1], np.int64), np.empty(bounds[-1], np.uint8)
        stretches = self._head_stretch[which], self._node_stretch, self._spans, self._steps
        _join(self._ends[which], self._down, self._codes, *stretches, onward)
        _walk(self.heads[which], bounds, onward, offsets(self.grid.cols), cells)
        return Batch(which, bounds, cells, onward)

    def lines(self, metric: Metric, extensions: np.ndarray | None = None) -> Iterator[bytes | None]:
        """WKB for each path. `extensions` gives the direction of a last half step, or PIT for none."""
        for batch in self.batches():
            # On a globe a straight run on the map is no geodesic, so there every cell stays, to keep the length.
            corners = np.full(batch.cells.size, metric.globe is not None)
            corners[1:] |= batch.onward[1:] != batch.onward[:-1]
            corners[batch.bounds[:-1]] = True
            kept = np.flatnonzero(corners)
            vertices = np.column_stack(self.grid.centres(batch.cells[kept]))
            bounds = np.searchsorted(kept, batch.bounds)
            if extensions is not None:
                extended = extensions[batch.which] < PIT
                direction, after = extensions[batch.which][extended], bounds[1:][extended]
                half = np.column_stack([COL_STEP * self.grid.cell_width, -ROW_STEP * self.grid.cell_height]) / 2
                vertices = np.insert(vertices, after, vertices[after - 1] + half[direction], axis=0)
                bounds[1:] += np.cumsum(extended)
            for start, stop in zip(bounds[:-1].tolist(), bounds[1:].tolist()):
                yield line_wkb(vertices[start:stop])


def _follow_all(network: Network, starts: np.ndarray, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """All stretches' steps, and for each start where its own begin and end."""
    groups = network.tiling.group(starts)
    cells = network.nodes["cell"]
    jobs = [(number, (network.at_nodes(cells, number), starts[places])) for number, places in groups.items()]
    followed = dict(run.map(partial(follow, network.flow), network.tiling, jobs, share=0.5))
    parts = [followed[number] for number in groups]
    places, sizes = np.concatenate([NO_CELLS, *groups.values()]), np.concatenate([NO_CELLS, *(p.sizes for p in parts)])
    spans = np.empty((starts.size, 2), np.int64)
    spans[places] = np.cumsum(sizes)[:, None] - sizes[:, None] * [1, 0]
    return np.concatenate([np.empty(0, np.uint8), *(part.steps for part in parts)]), spans


@kernel
def _mark_nodes(ends: np.ndarray, down: np.ndarray, used: np.ndarray) -> None:
    for path in range(len(ends)):
        node = ends[path, 0]
        while node != ends[path, 1]:
            used[node] = True
            node = down[node]


@kernel
def _measure(
    ends: np.ndarray, down: np.ndarray, of_head: np.ndarray, of_node: np.ndarray, spans: np.ndarray, sizes: np.ndarray
) -> None:
    for path in range(len(ends)):
        node, stretch = ends[path, 0], of_head[path]
        sizes[path] = spans[stretch, 1] - spans[stretch, 0] + 1
        while node != ends[path, 1]:
            node, stretch = down[node], of_node[node]
            sizes[path] += spans[stretch, 1] - spans[stretch, 0] + 1


@kernel
def _join(
    ends: np.ndarray,
    down: np.ndarray,
    codes: np.ndarray,
    of_head: np.ndarray,
    of_node: np.ndarray,
    spans: np.ndarray,
    steps: np.ndarray,
    onward: np.ndarray,
) -> None:
    at = 0
    for path in range(len(ends)):
        node, stretch = ends[path, 0], of_head[path]
        while True:
            for k in range(spans[stretch, 0], spans[stretch, 1]):
                onward[at] = steps[k]
                at += 1
            onward[at] = PIT if node == ends[path, 1] else codes[node]
            at += 1
            if node == ends[path, 1]:
                break
            node, stretch = down[node], of_node[node]


@kernel
def _walk(heads: np.ndarray, bounds: np.ndarray, onward: np.ndarray, step: np.ndarray, cells: np.ndarray) -> None:
    for path in range(heads.size):
        cells[bounds[path]] = heads[path]
        for at in range(bounds[path] + 1, bounds[path + 1]):
            cells[at] = cells[at - 1] + step[onward[at - 1]]
