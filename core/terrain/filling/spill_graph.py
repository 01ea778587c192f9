"""Where water spills from the ground of one source to that of another, and the lakes that this makes (Barnes 2016)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...jit.kernels import inner, kernel
from ..surface.marks import WALL_HEIGHT
from .priority_flood import OUTSIDE

SPILLS_A_CALL = 1 << 20  # between two looks at Cancel
RECENT_SPILLS = 1 << 13


@dataclass(frozen=True)
class SpillGraph:
    """Each *spill* is a pair of sources whose cells touch, and the level at which water crosses."""

    pairs: np.ndarray
    levels: np.ndarray

    @classmethod
    def find(cls, heights: np.ndarray, sources: np.ndarray, last_row: int) -> SpillGraph:
        """From each cell but those of the first and last columns to its neighbours east and south, down to `last_row`.

        None crosses nodata or a wall.
        """
        most = 4 * sources.size  # only the pages that are written take memory
        pairs, levels = np.empty((most, 2), np.uint32), np.empty(most, heights.dtype)
        count = _find_spills(heights, sources, last_row, np.full(RECENT_SPILLS, -1, np.int64), pairs, levels)
        return cls(pairs[:count].copy(), levels[:count].copy())

    @classmethod
    def of_all(cls, parts: list[SpillGraph]) -> SpillGraph:
        return cls(np.concatenate([part.pairs for part in parts]), np.concatenate([part.levels for part in parts]))

    def lakes(self, count: int, check: Callable[[], None]) -> tuple[np.ndarray, np.ndarray]:
        """Join `count` sources over ever higher spills, until each lake spills to the outside.

        Returns each source's lake, and the level at which it spills: infinite where it cannot.
        """
        lakes, levels = np.arange(count, dtype=np.uint32), np.full(count, np.inf, self.levels.dtype)
        levels[OUTSIDE] = -np.inf
        order = np.argsort(self.levels)
        for start in range(0, order.size, SPILLS_A_CALL):
            check()
            batch = order[start : start + SPILLS_A_CALL]
            _join(lakes, levels, self.pairs[batch], self.levels[batch])
        _point_at_roots(lakes)
        return lakes, levels[lakes]

    def between(self, count: int, kept: np.ndarray) -> SpillGraph:
        """The fewest spills that join `kept`, of `count` sources, at the same levels. It numbers them from 0."""
        order, names = np.argsort(self.levels), np.full(count, -1, np.int64)
        names[kept] = np.arange(kept.size)
        pairs, levels = np.empty((kept.size, 2), np.uint32), np.empty(kept.size, self.levels.dtype)
        found = _span(np.arange(count, dtype=np.uint32), names, self.pairs[order], self.levels[order], pairs, levels)
        return SpillGraph(pairs[:found], levels[:found])


@kernel
def _find_spills(
    heights: np.ndarray, sources: np.ndarray, last_row: int, recent: np.ndarray, pairs: np.ndarray, levels: np.ndarray
) -> int:
    """Fill `pairs` and `levels`, and return their count.

    `recent` remembers, by a hash, where a pair was last listed. That drops most repeats, and the rest do no harm.
    """
    count = 0
    for row in range(last_row + 1):
        ours, below = sources[row], sources[row + 1]
        for left in range(np.uint32(ours.size - 2)):
            col, right = np.uint32(left + 1), np.uint32(left + 2)
            here = ours[col]
            if (here == ours[right]) & (here == below[left]) & (here == below[col]) & (here == below[right]):
                continue
            for down, across in ((0, 1), (1, 1), (1, 0), (1, -1)):
                there, one, other = (
                    sources[row + down, np.int64(col) + across],
                    heights[row, col],
                    heights[row + down, np.int64(col) + across],
                )
                if here == there or not (one < WALL_HEIGHT and other < WALL_HEIGHT):
                    continue
                low, high, level = min(here, there), max(here, there), max(one, other)
                slot = ((np.int64(low) * 40503 + high) * 9973 >> 7) & (RECENT_SPILLS - 1)
                known = recent[slot]
                if known >= 0 and pairs[known, 0] == low and pairs[known, 1] == high:
                    levels[known] = min(levels[known], level)
                else:
                    pairs[count, 0], pairs[count, 1], levels[count] = low, high, level
                    recent[slot] = count
                    count += 1
    return count


@kernel
def _join(lakes: np.ndarray, spills: np.ndarray, pairs: np.ndarray, levels: np.ndarray) -> None:
    """`lakes` is the forest of a union-find, whose roots hold the levels at which they spill."""
    for i in range(levels.size):
        lake, other = _root(lakes, pairs[i, 0]), _root(lakes, pairs[i, 1])
        if spills[lake] < np.inf:
            lake, other = other, lake
        if spills[lake] < np.inf:  # both have spilled already
            continue
        if spills[other] < np.inf:
            spills[lake] = levels[i]
        else:
            lakes[lake] = other


@kernel
def _span(
    lakes: np.ndarray,
    names: np.ndarray,
    pairs: np.ndarray,
    levels: np.ndarray,
    joined: np.ndarray,
    joined_at: np.ndarray,
) -> int:
    """List each spill that joins two lakes with names. A lake's name is that of any one source in it, or -1."""
    count = 0
    for i in range(levels.size):
        lake, other = _root(lakes, pairs[i, 0]), _root(lakes, pairs[i, 1])
        if lake != other and min(names[lake], names[other]) >= 0:
            joined[count, 0], joined[count, 1], joined_at[count] = names[lake], names[other], levels[i]
            count += 1
        lakes[lake], names[other] = other, max(names[lake], names[other])
    return count


@kernel
def _point_at_roots(lakes: np.ndarray) -> None:
    for member in range(lakes.size):
        _root(lakes, np.uint32(member))


@inner
def _root(lakes: np.ndarray, member: np.uint32) -> np.uint32:
    """All on the way there are made to point at it."""
    root = member
    while lakes[root] != root:
        root = lakes[root]
    while member != root:
        above = lakes[member]
        lakes[member] = root
        member = above
    return root
