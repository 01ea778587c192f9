"""The few cells that are more than their height: walls, sinks, culverts and mapped streams."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...grid.lattice import Window

# Of two marks on a cell the later counts. From the last five, all flow takes the one direction given.
UNCUT = 0  # no breach starts here
MAPPED = 1  # on a mapped stream
PROBE = 2  # where the height of the water is wanted
WALL = 3  # nothing flows onto it
CHANNEL = 4  # ground like any other, but for its direction
SINK = 5  # a drain: never raised, and a way out for the water around it
PIPE = 6  # as high as a wall
INLET = 7  # a drain too
STREAM = 8  # a mapped stream that holds the flow: a drain as well
WALL_HEIGHT = 2.0**127  # above any ground, and exact in Float32

RUN = np.dtype([("first", np.int64), ("length", np.int32), ("kind", np.uint8), ("code", np.uint8)])


@dataclass(frozen=True)
class Marked:
    """Cells of a window, as places in its flat array."""

    uncut: np.ndarray
    mapped: np.ndarray
    probes: np.ndarray
    high: np.ndarray
    drains: np.ndarray
    forced: np.ndarray  # whose direction is not the ground's
    codes: np.ndarray  # theirs, in ESRI's encoding; 0 for a sink

    def raise_walls(self, heights: np.ndarray) -> None:
        """A wall on nodata is nodata still, but a pipe leads through it."""
        flat = heights.ravel()
        if self.high.size:
            flat[self.high[~np.isnan(flat[self.high]) | np.isin(self.high, self.forced)]] = WALL_HEIGHT


@dataclass(frozen=True, eq=False)
class Marks:
    """Runs of cells along the rows of a grid `cols` wide, in the order of their first cells."""

    cols: int
    runs: np.ndarray
    kinds: frozenset[int] = frozenset()  # those that occur anywhere on the grid

    @classmethod
    def none(cls, cols: int) -> Marks:
        return cls(cols, np.empty(0, RUN))

    @property
    def walled(self) -> bool:
        return WALL in self.kinds or PIPE in self.kinds

    @property
    def has_streams(self) -> bool:
        return MAPPED in self.kinds

    def plus(self, kind: int, firsts: np.ndarray, lengths: np.ndarray | int = 1, codes: np.ndarray | int = 0) -> Marks:
        more = np.empty(firsts.size, RUN)
        more["first"], more["length"], more["kind"], more["code"] = firsts, lengths, kind, codes
        runs = np.concatenate([self.runs, more])
        return Marks(
            self.cols, runs[np.argsort(runs["first"], kind="stable")], self.kinds | set(more["kind"][:1].tolist())
        )

    def covers(self, kind: int, cells: np.ndarray) -> np.ndarray:
        """Whether each cell has a mark of this kind, even under a stronger one."""
        runs = self.runs[self.runs["kind"] == kind]
        stops = np.r_[np.iinfo(np.int64).min, np.maximum.accumulate(runs["first"] + runs["length"])]
        return np.asarray(cells < stops[np.searchsorted(runs["first"], cells, "right")])

    def near(self, window: Window) -> Marks:
        """All that a task for this window needs to be sent."""
        if not self.runs.size:
            return self
        rows = np.array([window.row, window.row + window.rows], np.int64)
        runs = self.runs[slice(*np.searchsorted(self.runs["first"], rows * self.cols))]
        cols = runs["first"] % self.cols
        return replace(self, runs=runs[(cols < window.col + window.cols) & (cols + runs["length"] > window.col)])

    def within(self, window: Window) -> Marked:
        runs = self.near(window).runs
        if not runs.size:
            return _UNMARKED
        runs = runs[np.argsort(runs["kind"], kind="stable")[::-1]]
        rows, cols = np.divmod(runs["first"], self.cols)
        left = np.maximum(cols - window.col, 0)
        counts = np.minimum(cols + runs["length"] - window.col, window.cols) - left
        starts = (rows - window.row) * window.cols + left - (np.cumsum(counts) - counts)
        places = np.repeat(starts, counts) + np.arange(counts.sum(), dtype=np.int64)
        places, strongest = np.unique(places, return_index=True)
        kinds, codes = (np.repeat(runs[name], counts)[strongest] for name in ("kind", "code"))
        high, drains, forced = (kinds == WALL) | (kinds == PIPE), (kinds == SINK) | (kinds >= INLET), kinds >= CHANNEL
        chosen = kinds == UNCUT, kinds == MAPPED, kinds == PROBE, high, drains, forced
        uncut, mapped, probes, high, drains, forced = (places[mask] for mask in chosen)
        return Marked(uncut, mapped, probes, high, drains, forced, codes[kinds >= CHANNEL])


_NONE = np.empty(0, np.int64)
_UNMARKED = Marked(_NONE, _NONE, _NONE, _NONE, _NONE, _NONE, np.empty(0, np.uint8))
