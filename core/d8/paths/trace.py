"""Tracing many paths at once.

A path is a chain of *stretches*, each inside one tile: from its head to the first node, then from node to node.
Every stretch is followed once, however many paths share it, and paths are put together only as they are used.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...directions.source import NO_CELLS
from ...grid.compass import COL_STEP, NODATA, PIT, ROW_STEP, offsets
from ...grid.metric import Metric
from ...jit.kernels import kernel
from ...run import Run
from ...write.vectors.features import line_wkb
from ..sweep.network import Network
from ..sweep.stretches import follow

CELLS_AT_ONCE = 1 << 16  # so that a batch stays in the processor's cache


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

    def batches(self, cells: int = CELLS_AT_ONCE) -> Iterator[Batch]:
        return map(self.batch, self._parts(cells))

    def batch(self, which: slice) -> Batch:
        bounds, onward = self._directions(which)
        cells = np.empty(onward.size, np.int64)
        _walk(self.heads[which], bounds, onward, offsets(self.grid.cols), cells)
        return Batch(which, bounds, cells, onward)

    def lines(self, metric: Metric, extensions: np.ndarray | None = None) -> Iterator[bytes | None]:
        """WKB for each path. `extensions` gives the direction of a last half step, or PIT for none."""
        grid = self.grid
        frame = float(grid.left), float(grid.top), float(grid.cell_width), float(grid.cell_height)
        if extensions is None:
            extensions = np.full(self.heads.size, PIT, np.uint8)
        # On a globe a straight run on the map is no geodesic, so there every cell stays, to keep the length.
        every_cell = metric.globe is not None
        for which in self._parts(CELLS_AT_ONCE):
            bounds, onward = self._directions(which)
            vertices, heads = np.empty((onward.size + bounds.size, 2)), np.divmod(self.heads[which], grid.cols)
            _draw(*heads, onward, extensions[which].astype(np.uint8), every_cell, frame, bounds, vertices)
            for start, stop in zip(bounds[:-1].tolist(), bounds[1:].tolist()):
                yield line_wkb(vertices[start:stop])

    def _parts(self, cells: int) -> Iterator[slice]:
        ends = np.r_[0, np.cumsum(self.sizes)]
        start = 0
        while start < self.sizes.size:
            stop = max(start + 1, int(np.searchsorted(ends, ends[start] + cells)) - 1)
            yield slice(start, stop)
            start = stop

    def _directions(self, which: slice) -> tuple[np.ndarray, np.ndarray]:
        """A batch's `bounds` and `onward`."""
        bounds = np.concatenate([[0], np.cumsum(self.sizes[which])])
        onward = np.empty(bounds[-1], np.uint8)
        stretches = self._head_stretch[which], self._node_stretch, self._spans, self._steps
        _join(self._ends[which], self._down, self._codes, *stretches, onward)
        return bounds, onward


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


@kernel
def _draw(
    rows: np.ndarray,
    cols: np.ndarray,
    onward: np.ndarray,
    extensions: np.ndarray,
    every_cell: bool,
    frame: tuple[float, float, float, float],
    bounds: np.ndarray,
    vertices: np.ndarray,
) -> None:
    """List x and y of each path's head, turns, last cell and half step. `bounds` then count vertices, not cells."""
    left, top, width, height = frame
    start, count = 0, np.uint64(0)
    for path in range(rows.size):
        row, col, before = rows[path] + 0.5, cols[path] + 0.5, np.uint8(NODATA)
        for direction in onward[start : bounds[path + 1]]:
            vertices[count, 0], vertices[count, 1] = left + col * width, top - row * height
            count += np.uint64(every_cell | (direction != before))
            row, col, before = row + ROW_STEP[direction & 7], col + COL_STEP[direction & 7], direction
        if extensions[path] < PIT:
            last = count - np.uint64(1)
            vertices[count, 0] = vertices[last, 0] + COL_STEP[extensions[path]] * width / 2
            vertices[count, 1] = vertices[last, 1] - ROW_STEP[extensions[path]] * height / 2
            count += np.uint64(1)
        start, bounds[path + 1] = bounds[path + 1], count
