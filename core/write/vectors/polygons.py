"""From the borders between labels to the outlines of labels, or of ranges of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import overload

import numpy as np

from ...jit.kernels import inner, kernel
from .borders import BACK, HEADING, SOUTH, Borders

WKB_POLYGON, WKB_MULTIPOLYGON = 3, 6
HEADER_BYTES, COUNT_BYTES, POINT_BYTES = 9, 4, 16
BEGIN, END, FIRST = range(3)  # of a ring: where its turns are, and which of them comes first in row order


class Outlines(Sequence[bytes]):
    """For each range of labels, from one of `firsts` to one of `lasts`, a valid MultiPolygon of its cells, as WKB.

    Each is put together when it is asked for. Cells that touch only at a corner are in separate parts. Shells run
    anticlockwise. Parts, holes and each ring's start go by row order, so the bytes depend on the cells alone.
    """

    def __init__(self, borders: Borders, firsts: np.ndarray, lasts: np.ndarray) -> None:
        self._borders, self._firsts, self._lasts = borders, firsts, lasts
        lefts = borders.arcs.lefts
        self._walks = np.argsort(lefts)
        self._begins = np.searchsorted(lefts, firsts.astype(np.int32), "left", self._walks)
        self._ends = np.searchsorted(lefts, lasts.astype(np.int32), "right", self._walks)
        self._rights = lefts[self._walks ^ 1]
        self._first_step = np.r_[0, np.cumsum(borders.arcs.lengths, dtype=np.int64)]

    def __len__(self) -> int:
        return self._firsts.size

    def __iter__(self) -> Iterator[bytes]:
        return map(self._outline, range(len(self)))

    @overload
    def __getitem__(self, place: int) -> bytes: ...

    @overload
    def __getitem__(self, place: slice) -> list[bytes]: ...

    def __getitem__(self, place: int | slice) -> bytes | list[bytes]:
        return list(map(self._outline, range(len(self))[place])) if isinstance(place, slice) else self._outline(place)

    def _outline(self, place: int) -> bytes:
        among = slice(self._begins[place], self._ends[place])
        rights = self._rights[among]
        turns, rings = self._rings(self._walks[among][(rights < self._firsts[place]) | (rights > self._lasts[place])])
        grid, row_step = self._borders.grid, self._borders.row_step
        holes = np.flatnonzero(turns[rings[:, FIRST]] & HEADING != SOUTH)
        shells = np.arange(len(rings))
        _find_shells(turns, rings, holes, turns[rings[holes, FIRST]], row_step, np.full(holes.size, -1), shells)
        wkb = np.empty(
            HEADER_BYTES + (HEADER_BYTES + COUNT_BYTES) * len(rings) + POINT_BYTES * (turns.size + len(rings)), np.uint8
        )
        place_on_map = float(grid.left), float(grid.top), float(grid.cell_width), float(grid.cell_height)
        size = _write(turns, rings, shells.argsort(kind="stable"), np.bincount(shells), row_step, place_on_map, wkb)
        return wkb[:size].tobytes()

    def _rings(self, walks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bearings on which the outline leaves each of its turns; and its rings, in row order."""
        arcs = self._borders.arcs
        starts = arcs.starts[walks]
        order = starts.argsort()
        walks, starts = walks[order], starts[order]
        # As many walks reach a corner as leave it, so sorting pairs them. Where there are two, each turns left.
        backs = arcs.starts[walks ^ 1]
        arriving = (backs & ~HEADING | (backs + 1) & HEADING).argsort()
        following = np.empty(walks.size, np.int64)
        _link(starts, arriving, np.full(walks.size, -1), following)
        turns = np.empty(arcs.lengths[walks >> 1].sum(dtype=np.int64) + 1, np.int64)
        rings = np.empty((walks.size, 3), np.int64)
        count = _walk(walks, starts, following, self._first_step, arcs.steps, self._borders.row_step, turns, rings)
        rings = rings[:count]
        return turns[: rings[:, END].max(initial=0)], rings[turns[rings[:, FIRST]].argsort()]


@kernel
def _link(starts: np.ndarray, arriving: np.ndarray, ring_of: np.ndarray, following: np.ndarray) -> None:
    """Find the walk that follows each. A ring may not touch itself, so where one would, it is split in two."""
    for k in range(starts.size):
        following[arriving[k]] = k
    for k in range(starts.size):
        walk = k
        while ring_of[walk] < 0:
            ring_of[walk] = k
            walk = following[walk]
    for k in range(1, starts.size):
        if starts[k - 1] | HEADING == starts[k] | HEADING and ring_of[k - 1] == ring_of[k]:
            following[arriving[k - 1]], following[arriving[k]] = k, k - 1


@kernel
def _walk(
    walks: np.ndarray,
    starts: np.ndarray,
    following: np.ndarray,
    first_step: np.ndarray,
    steps: np.ndarray,
    row_step: int,
    turns: np.ndarray,
    rings: np.ndarray,
) -> int:
    """Returns how many rings. It spoils `following`."""
    ahead = 4, row_step, -4, -row_step
    count, end = 0, 0
    for opening in range(walks.size):
        if following[opening] < 0:
            continue
        k, begin, at, before = opening, end, starts[opening] & ~HEADING, -1
        while following[k] >= 0:
            arc, backwards = walks[k] >> 1, walks[k] & 1
            step = first_step[arc + backwards] - backwards
            for _ in range(first_step[arc + 1] - first_step[arc]):
                heading = int(steps[np.uint64(step)]) ^ BACK * backwards
                turns[np.uint64(end)] = at | heading
                end += heading != before
                at, before, step = at + ahead[heading], heading, step + 1 - 2 * backwards
            following[k], k = -1, following[k]
        begin += before == turns[begin] & HEADING  # it set out from the middle of a straight stretch
        first = begin
        for turn in range(begin, end):
            if turns[turn] < turns[first]:
                first = turn
        rings[count, BEGIN], rings[count, END], rings[count, FIRST] = begin, end, first
        count += 1
    return count


@kernel
def _find_shells(
    turns: np.ndarray,
    rings: np.ndarray,
    holes: np.ndarray,
    hole_starts: np.ndarray,
    row_step: int,
    nearest: np.ndarray,
    shells: np.ndarray,
) -> None:
    """Put each hole's shell in place of its own number in `shells`.

    West of a hole's first cell, the nearest side that heads south is its shell's, or an earlier hole's in that shell.
    """
    for ring in range(len(rings) if holes.size else 0):
        begin, end = rings[ring, BEGIN], rings[ring, END]
        for turn in range(begin, end):
            if turns[turn] & HEADING != SOUTH:
                continue
            side, stop = turns[turn], turns[turn + 1 if turn + 1 < end else begin] & ~HEADING
            while side < stop:
                hole, count = 0, holes.size
                while count > 1:
                    half = count >> 1
                    hole += half * (hole_starts[hole + half - 1] < side)
                    count -= half
                if nearest[hole] < side < hole_starts[hole]:
                    nearest[hole], shells[holes[hole]] = side, ring
                side += row_step
    for hole in holes:
        shells[hole] = shells[shells[hole]]


@kernel
def _write(
    turns: np.ndarray,
    rings: np.ndarray,
    order: np.ndarray,
    rings_in_part: np.ndarray,
    row_step: int,
    place_on_map: tuple[float, float, float, float],
    wkb: np.ndarray,
) -> int:
    """Returns how many bytes. `rings_in_part` is by shell."""
    left, top, width, height = place_on_map
    at, parts, rows_in_step = HEADER_BYTES, 0, 1 / row_step
    for ring in order:
        if ring < rings_in_part.size and rings_in_part[ring]:
            at = _put_header(wkb, at, WKB_POLYGON, rings_in_part[ring])
            parts += 1
        begin, end, turn = rings[ring, BEGIN], rings[ring, END], rings[ring, FIRST]
        at = _put(wkb, at, end - begin + 1, COUNT_BYTES)
        for _ in range(end - begin + 1):
            row, col = (turns[turn] & -row_step) * rows_in_step, (turns[turn] & row_step - 1) >> 2
            at = _put(wkb, at, np.float64(left + col * width).view(np.int64), 8)
            at = _put(wkb, at, np.float64(top - row * height).view(np.int64), 8)
            turn = turn + 1 if turn + 1 < end else begin
    _put_header(wkb, 0, WKB_MULTIPOLYGON, parts)
    return at


@inner
def _put_header(wkb: np.ndarray, at: int, kind: int, count: int) -> int:
    return _put(wkb, _put(wkb, at, kind << 8 | 1, HEADER_BYTES - COUNT_BYTES), count, COUNT_BYTES)


@inner
def _put(wkb: np.ndarray, at: int, bits: int | np.int64, size: int) -> int:
    """Little-endian, and byte by byte, because WKB aligns nothing. Returns where it ends."""
    for k in range(size):
        wkb[np.uint64(at + k)] = bits >> 8 * k & 255
    return at + size
