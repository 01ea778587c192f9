"""Which mapped streams meet. Lines that merely pass through one cell do not: they may be two rivers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...grid.lattice import Window
from ..drawn.groups import least_of_groups
from ..drawn.segments import ranges, walk
from ..drawn.shapes import Line, segments_of

MEETING_CELLS = 0.5  # a line that ends this near to another joins it


@dataclass(frozen=True)
class Networks:
    """Straight segments, in an order that depends only on where they are. Places are (row, column)."""

    segments: np.ndarray  # the two places of each
    numbers: np.ndarray  # of each one's network
    free_ends: np.ndarray  # each a segment and 0 or 1, for the vertices at which nothing goes on
    line_ends: np.ndarray  # likewise, for those at which any feature starts or stops

    @classmethod
    def of(cls, lines: list[Line], window: Window) -> Networks:
        owners, segments = segments_of(lines)
        places, vertices = np.unique(segments @ (1, 1j), return_inverse=True)
        vertices = vertices.reshape(-1, 2)
        a_line_at = np.empty(places.size, np.int64)
        a_line_at[vertices] = owners[:, None]
        segment, end = np.nonzero(a_line_at[vertices] != owners[:, None])
        groups = np.array(least_of_groups(len(lines), zip(owners[segment], a_line_at[vertices[segment, end]])))

        distinct = np.unique(vertices @ (np.int64(places.size), 1), return_index=True)[1]
        segments, vertices, groups = segments[distinct], vertices[distinct], groups[owners[distinct]]
        _, firsts, groups = np.unique(groups, return_index=True, return_inverse=True)
        free = np.bincount(vertices.ravel())[vertices] == 1
        line_ends = np.isin(places, np.array([line.places[[0, -1]] for line in lines]) @ (1, 1j))[vertices]
        return cls(segments, firsts[groups], np.argwhere(free), np.argwhere(line_ends)).with_junctions(window)

    def joined(self, links: np.ndarray, pairs: np.ndarray) -> Networks:
        """With more segments, each of which links a pair of networks."""
        least = np.array(least_of_groups(int(self.numbers.max()) + 1, pairs.tolist()), np.int64)
        numbers = least[np.r_[self.numbers, pairs[:, 0]]]
        return replace(self, segments=np.concatenate([self.segments, links]), numbers=numbers)

    def with_junctions(self, window: Window) -> Networks:
        """Tributaries often end on a river between two of its vertices, or a little beside it."""
        ends, ours = self.segments[tuple(self.free_ends.T)], self.numbers[self.free_ends[:, 0]]
        passing, cells = walk(self.segments, window)
        end, found = NearbyCells(cells).around(np.floor(ends).astype(np.int64), 1)
        other = self.numbers[passing[found]] != ours[end]
        end, segment = end[other], passing[found[other]]
        start, step = self.segments[segment, 0], self.segments[segment, 1] - self.segments[segment, 0]
        along = (((ends[end] - start) * step).sum(axis=1) / (step**2).sum(axis=1)).clip(0, 1)
        links = np.stack([ends[end], start + along[:, None] * step], axis=1)
        meets = np.linalg.norm(links[:, 1] - links[:, 0], axis=1) <= MEETING_CELLS
        joined = self.joined(links[meets], np.column_stack([ours[end], self.numbers[segment]])[meets])
        return replace(joined, free_ends=np.delete(self.free_ends, end[meets], axis=0))


class NearbyCells:
    """An index of rows and columns."""

    _KEY = np.array([1 << 32, 1], np.int64)

    def __init__(self, cells: np.ndarray) -> None:
        self._order = np.argsort(cells @ self._KEY, kind="stable")
        self._keys = cells[self._order] @ self._KEY

    def around(self, centres: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a centre's number and a cell's, for the cells in the square around each centre."""
        rows = np.arange(-reach, reach + 1, dtype=np.int64) * self._KEY[0]
        middles = ((centres.clip(-(1 << 30), 1 << 30) @ self._KEY)[:, None] + rows).ravel()
        starts, stops = np.searchsorted(self._keys, [middles - reach, middles + reach + 1])
        strips, places = ranges(starts, stops - starts)
        return strips // rows.size, self._order[places]
