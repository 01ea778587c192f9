"""D-infinity angles, down the steepest of the eight triangular facets around a cell (Tarboton 1997).

Facet k lies between the turns k and k + 1 of `drops`. Its slope has a part *along* the step forward to its side
neighbour, and a part *across*, from there sideways to its corner neighbour. It counts only if the way down lies
within it. Where no facet is steeper than the steepest edge, water takes that edge.
"""

from __future__ import annotations

import math

import numpy as np

from ..jit.kernels import inner
from .drops import NO_TURN, SPAN, Lengths, step_length

SLOPE, FACET, ALONG, ACROSS = np.arange(4, dtype=np.uint64) * np.uint64(SPAN)  # the rows of the `best` facets
TAN_PI_8 = math.tan(math.pi / 8)


def bearings_of(width: np.ndarray, height: np.ndarray) -> np.ndarray:
    """For each row, the Float32 angles of the turns 0 to 8.

    A diagonal is rounded into the wider of its two facets, where the error is too small a share to count.
    """
    corner = np.arctan2(height, width)[:, None]
    sign = np.array([0, 1, 0, -1, 0, 1, 0, -1, 0])
    exact = np.array([0, 0, 0.5, 1, 1, 1, 1.5, 2, 2]) * math.pi + sign * corner
    rounded = exact.astype(np.float32)
    wider_side = sign * np.sign(width - height)[:, None]
    astray = (rounded - exact) * wider_side < 0
    return np.where(astray, np.nextafter(rounded, (rounded + wider_side).astype(np.float32)), rounded)


@inner
def steepest_facets(drops: np.ndarray, lengths: Lengths, count: int, best: np.ndarray) -> None:
    """Fill `best`, whose first row is given as the slopes of the steepest edges. That row is left squared."""
    for col in range(count):
        best[SLOPE + np.uint64(col)] *= best[SLOPE + np.uint64(col)]
        best[FACET + np.uint64(col)], best[ALONG + np.uint64(col)], best[ACROSS + np.uint64(col)] = NO_TURN, 1.0, 0.0
    for k in range(8):
        side, corner = (k + 1) & 6, k | 1
        forward, sideways = step_length(lengths, side), step_length(lengths, side ^ 2)
        _try_facet(k, drops[side * SPAN :], drops[corner * SPAN :], forward, sideways, count, best)


@inner
def _try_facet(
    facet: int, sides: np.ndarray, corners: np.ndarray, forward: float, sideways: float, count: int, best: np.ndarray
) -> None:
    """Reciprocals would round the slopes differently, and so break some ties between facets the other way."""
    for col in range(count):
        at = np.uint64(col)
        side, corner = sides[at], corners[at]
        along, across = side / forward, (corner - side) / sideways
        slope = along * along + across * across
        steeper = (across > 0) & (across * forward < along * sideways) & (slope > best[SLOPE + at])
        _set_if(steeper, best, SLOPE + at, slope)
        _set_if(steeper, best, FACET + at, facet)
        _set_if(steeper, best, ALONG + at, along)
        _set_if(steeper, best, ACROSS + at, across)


@inner
def _set_if(condition: bool, values: np.ndarray, place: np.uint64, value: float) -> None:
    """By arithmetic, since newer compilers turn a plain choice into branches that they cannot vectorise."""
    values[place] = values[place] * np.float64(not condition) + (value if condition else 0.0)


@inner
def facet_angles(best: np.ndarray, turns: np.ndarray, bearings: np.ndarray, count: int, angles: np.ndarray) -> None:
    """From the `best` facets, or from the `turns` where there is none.

    The library's arctangent takes one cell at a time. This one starts at the nearest eighth of a circle, and gets the
    rest from a Taylor series, to 1e-13.
    """
    for col in range(count):
        facet = np.int32(best[FACET + np.uint64(col)])
        x, y = best[ALONG + np.uint64(col)], best[ACROSS + np.uint64(col)]
        low, high = y < TAN_PI_8 * x, x < TAN_PI_8 * y
        nearest = 0.0 if low else math.pi / 2 if high else math.pi / 4
        rest, series = (y if low else -x if high else y - x) / (x if low else y if high else y + x), 0.0
        for k in range(15):
            series = 1 / (29 - 2 * k) - rest * rest * series
        off_side = nearest + rest * series
        angles[np.uint64(col)] = ((facet + 1) >> 1) * (math.pi / 2) + (-off_side if facet & 1 else off_side)
    for col in range(count):  # an angle stays within its facet when it is rounded; without one, it is the edge's
        at, facet = np.uint64(col), np.int32(best[FACET + np.uint64(col)])
        within, turn = facet != NO_TURN, turns[at] & 7
        first = np.uint32(turn + (facet - turn) * within)
        rounded = min(max(angles[at], bearings[first]), bearings[first + np.uint32(within)])
        angles[at] = rounded * np.float32(rounded != bearings[8])
