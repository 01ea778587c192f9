"""One visit to a tile: take in news from the neighbours, resolve every cell that now can be, and pass news on.

A state holds flat arrays with the halo. Two are bit sets over the eight directions: the neighbours that a cell `needs`
and those that it `feeds`. A cell pulls its value from finished neighbours in a fixed order, so no result depends on
tiles or timing, not even in its last bit.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..directions.source import Flow
from ..engine.shelf import Shelf, State
from ..engine.tiling import Corner, Tile, index_of
from ..grid.compass import COL_STEP, NODATA, PIT, ROW_STEP, offsets, touches
from ..grid.metric import Metric
from ..jit.kernels import kernel
from ..jit.lanes import bit_count, lane_table, prefetch, store_eight
from ..run import Run

News = dict[int, np.ndarray]  # by direction, a row for each finished cell: the cell, its doubt, and its values

DONE = 255  # in `waiting`, which otherwise counts the neighbours that a cell still needs
IN_HALO = 128
BATCH = 128  # cells: enough to keep the processor busy, and few enough to lie close together
_LOWEST_BIT = np.array([(bits & -bits).bit_length() - 1 for bits in range(256)]).astype(np.uint8)
_SIDE = np.array([[5, 6, 7], [4, 8, 0], [3, 2, 1]])


@dataclass(frozen=True)
class Rule(ABC):
    """What a cell's values are, given those of the neighbours that it needs."""

    flow: Flow
    metric: Metric

    @property
    @abstractmethod
    def columns(self) -> int:
        """How many values a cell has."""

    @abstractmethod
    def start(self, tile: Tile) -> State:
        """A new state, from `link`, with the `values` of cells that need no one, and what else `evaluate` needs."""

    @abstractmethod
    def evaluate(self, tile: Tile, state: State, order: np.ndarray) -> None:
        """Fill in `values` and `doubt` for these cells, in this order."""

    @abstractmethod
    def write(self, tile: Tile, state: State, blank: np.ndarray) -> np.ndarray:
        """Output the tile, with nodata where `blank` is true, as it is in the halo.

        Returns counts, to be summed over all tiles.
        """

    def link(self, tile: Tile, *, needs_donors: bool, sources: np.ndarray | None = None, threshold: float = 0) -> State:
        """Who needs whom. `sources` need no one; donors that send `threshold` or less are left out.

        `doubt` is a bit set of the rule's own. It starts full where the raster may cut off what a cell needs.
        """
        first, share = self.flow.read_split(tile, self.metric)
        receivers = np.empty(first.size, np.uint8)
        _find_receivers(first, share, threshold, receivers)
        if sources is not None:
            receivers *= ~sources
        doubt = np.zeros(first.size, np.uint8)
        if first.max() == NODATA:
            nodata = first == NODATA
            into_nodata = _neighbours_among(nodata.view(np.uint8) * np.uint8(255), tile.stride) & receivers
            receivers ^= into_nodata
            doubt[touches(nodata.reshape(tile.padded.shape)).ravel() if needs_donors else into_nodata > 0] = 255
        _drop_outward(receivers.reshape(tile.padded.shape))
        donors = _neighbours_among(receivers, tile.stride, pointing_back=True)
        needs, feeds = (donors, receivers) if needs_donors else (receivers, donors)
        waiting = np.empty(first.size, np.uint8)
        _count_needs(needs, waiting)
        _fill_halo(waiting, tile, IN_HALO)
        _fill_halo(needs, tile, 0)
        values = np.empty((self.columns, first.size))
        state = {"first": first, "share": share, "needs": needs, "feeds": feeds, "waiting": waiting}
        return state | {
            "doubt": doubt,
            "values": values,
            "left": np.array([tile.window.size]),
            "heard": np.zeros(8, np.int64),
        }


@dataclass(frozen=True)
class Report:
    news: News  # by the direction in which a neighbouring tile lies, every finished cell that it needs
    counts: np.ndarray | None  # None while the tile is unfinished


@dataclass(frozen=True)
class Visit:
    """The task. It is given all the news that the tile ever had, so it may be repeated, or run anywhere."""

    rule: Rule
    shelf: Shelf

    def __call__(self, tile: Tile, news: News, last: bool) -> Report:
        report = self._visit(tile, news, last)
        if report.counts is not None:
            self.shelf.drop(tile.number)
        return report

    def _visit(self, tile: Tile, news: News, last: bool) -> Report:
        kept = self.shelf.take(tile.number)
        state = kept or self.rule.start(tile)
        waiting, feeds, doubt, values = (state[name] for name in ("waiting", "feeds", "doubt", "values"))
        stack, order = tile.scratch("stack", np.uint32, extra=1), tile.scratch("order", np.uint32)

        arrived = 0
        for side, told in news.items():
            if len(told) > state["heard"][side]:
                arrived = _take_in(told, tile.corner, waiting, doubt, values, stack, arrived)
                state["heard"][side] = len(told)
        ready = arrived if kept else _stack_ready(waiting, stack, arrived)
        fed = np.empty(8 * BATCH, np.uint32)
        resolved = _drain(feeds, _neighbour_table(tile.stride), waiting, stack, ready, fed, order)
        self.rule.evaluate(tile, state, order[:resolved])
        state["left"][0] -= resolved - arrived

        rows, counts = np.empty((8, max(tile.padded.shape), 2 + len(values))), np.zeros(8, np.int64)
        _give_out(tile.corner, feeds, waiting, doubt, values, rows, counts)
        given = {side: rows[side, :count].copy() for side, count in enumerate(counts.tolist()) if count}
        if state["left"][0] and not last:
            self.shelf.keep(tile.number, state)
            return Report(given, None)
        stuck = waiting != DONE
        if state["left"][0]:
            name = self.rule.flow.raster.name
            warning = f"{name} has loops, in which flow returns to a cell. Results that depend on a loop are nodata."
            tile.note(f"{warning} To avoid that, derive the directions again from the DEM.", tile.own(stuck))
        blank = stuck | (state["first"] == NODATA)
        _fill_halo(blank, tile, True)
        return Report(given, self.rule.write(tile, state, blank))


def _fill_halo(flat: np.ndarray, tile: Tile, value: int) -> None:
    square = flat.reshape(tile.padded.shape)
    square[:: tile.window.rows + 1] = square[:, :: tile.window.cols + 1] = value


def _neighbours_among(bit_sets: np.ndarray, stride: int, *, pointing_back: bool = False) -> np.ndarray:
    """For each cell, the directions in which the neighbour has that direction's bit, or the opposite one's."""
    found = np.zeros(bit_sets.size, np.uint8)
    for direction, offset in enumerate(offsets(stride).tolist()):
        theirs = 1 << ((direction + 4 * pointing_back) & 7)
        start, stop = max(-offset, 0), bit_sets.size - max(offset, 0)
        _or_where(bit_sets[start + offset :], np.uint8(theirs), np.uint8(1 << direction), found[start:stop])
    return found


@lru_cache(maxsize=64)
def _neighbour_table(stride: int) -> np.ndarray:
    return lane_table(offsets(stride))


def _drop_outward(receivers: np.ndarray) -> None:
    """So that no index can leave the padded tile."""
    for side, outward in (
        (np.s_[0], ROW_STEP < 0),
        (np.s_[-1], ROW_STEP > 0),
        (np.s_[:, 0], COL_STEP < 0),
        (np.s_[:, -1], COL_STEP > 0),
    ):
        receivers[side] &= ~np.packbits(outward, bitorder="little")[0]


@kernel
def _or_where(bit_sets: np.ndarray, theirs: int, ours: int, found: np.ndarray) -> None:
    for i in range(found.size):
        found[i] |= ours if bit_sets[i] & theirs else np.uint8(0)


@kernel
def _find_receivers(first: np.ndarray, share: np.ndarray, threshold: float, receivers: np.ndarray) -> None:
    for i in range(first.size):
        both = (np.int64(1 - share[i] > threshold) + 2 * np.int64(share[i] > threshold)) << (first[i] & 7)
        receivers[i] = (both | both >> 8) & 255 if first[i] < PIT else 0


@kernel
def _count_needs(needs: np.ndarray, waiting: np.ndarray) -> None:
    for i in range(needs.size):
        pairs = np.uint8(needs[i] - (needs[i] >> 1 & 0x55))
        fours = np.uint8((pairs & 0x33) + (pairs >> 2 & 0x33))
        waiting[i] = (fours + (fours >> 4)) & 0x0F


@kernel
def _take_in(
    news: np.ndarray,
    corner: Corner,
    waiting: np.ndarray,
    doubt: np.ndarray,
    values: np.ndarray,
    stack: np.ndarray,
    count: int,
) -> int:
    """Store the halo cells that are new to this state, and stack them on the `count` there. Returns the new count."""
    for k in range(len(news)):
        index = index_of(np.int64(news[k, 0]), corner)
        if waiting[index] <= IN_HALO:
            doubt[index] = np.uint8(news[k, 1])
            for column in range(len(values)):
                values[column, index] = news[k, 2 + column]
            stack[count] = index
            count += 1
    return count


@kernel
def _stack_ready(waiting: np.ndarray, stack: np.ndarray, start: int) -> np.int64:
    top = np.uint64(start)
    for index in range(np.uint64(waiting.size)):
        stack[top] = index  # always store, and advance by the comparison: no branch to mispredict
        top += np.uint64(waiting[index] == 0)
    return np.int64(top)


@kernel
def _drain(
    feeds: np.ndarray,
    table: np.ndarray,
    waiting: np.ndarray,
    stack: np.ndarray,
    height: int,
    fed: np.ndarray,
    order: np.ndarray,
) -> np.int64:
    """Move cells from the stack to `order`, and stack each one whose last need that meets. Returns how many."""
    top, done = np.uint64(height), np.uint64(0)
    while top:
        bottom, count = top - min(top, np.uint64(BATCH)), np.uint64(0)
        for k in range(bottom, top):
            index = order[done] = stack[k]
            done += np.uint64(1)
            waiting[index] = DONE
            store_eight(fed, count, index, table, feeds[index])
            count += bit_count(feeds[index])
        top = bottom
        for k in range(count):
            left = np.uint8(waiting[fed[k]] - 1)  # in the halo this never gets to 0, nor from DONE to IN_HALO
            waiting[fed[k]], stack[top] = left, fed[k]
            top += np.uint64(left == 0)
    return np.int64(done)


@kernel
def _give_out(
    corner: Corner,
    feeds: np.ndarray,
    waiting: np.ndarray,
    doubt: np.ndarray,
    values: np.ndarray,
    rows: np.ndarray,
    counts: np.ndarray,
) -> None:
    """By the side on which a tile lies, a row for each finished cell of the rim that feeds it."""
    top, left, grid_cols, stride = corner
    height, width = waiting.size // stride - 2, stride - 2
    for row in range(1, height + 1):
        end = (row + 8) * stride  # where a row further down starts, just after the end of the one before
        prefetch(waiting, end)
        prefetch(feeds, end)
        prefetch(doubt, end)
        prefetch(values[0], end - 2)
        prefetch(values[0], end + 1)
        for col in range(1, width + 1, 1 if row in (1, height) else max(width - 1, 1)):
            index = row * stride + col
            bits, told = feeds[index] if waiting[index] == DONE else np.uint8(0), 1 << 8
            while bits:
                to_row, to_col = row + ROW_STEP[_LOWEST_BIT[bits]], col + COL_STEP[_LOWEST_BIT[bits]]
                bits = np.uint8(bits & (bits - 1))
                side = _SIDE[np.int64(to_row > 0) + (to_row > height), np.int64(to_col > 0) + (to_col > width)]
                if not told >> side & 1:
                    told |= 1 << side
                    count = counts[side]
                    counts[side] += 1
                    rows[side, count, 0], rows[side, count, 1] = (row + top) * grid_cols + col + left, doubt[index]
                    for column in range(len(values)):
                        rows[side, count, 2 + column] = values[column, index]


def report_blanked(how_many: str, run: Run) -> None:
    run.info(
        f"The edge check set {how_many} to nodata, because their values may depend on ground outside the raster. "
        "Turn the edge check (EDGE_CHECK) off to keep them."
    )
