"""Each cell's way down: D8 by steepest descent, and D-infinity by `facets`. Both start from its `drops`."""

from __future__ import annotations

import math

import numpy as np

from ..engine.tiling import Tile
from ..grid.compass import offsets
from ..grid.metric import Metric
from ..jit.kernels import inner, kernel
from .drops import NO_TURN, SPAN, Lengths, drops_on_flat, drops_on_ground, list_flats, step_length
from .facets import bearings_of, facet_angles, steepest_facets
from .flats.distances import Distances
from .flats.steps import unreached
from .surface.marks import Marked

PIT_CODE, NODATA_CODE = 0, 255
PIT_ANGLE = -1.0
DIRECTION_OF_TURN = -np.arange(8) % 8  # the compass runs clockwise
TURN_OF_CODE = np.array([-(code.bit_length() - 1) % 8 for code in range(256)])
# Exact, and keeps the least drop from rounding to no slope, as it would in a DEM that was filled by epsilons from 0.
STEP_SCALE = 2.0**-100
# Past this ratio of a cell's sides, Float32 cannot point at a neighbour without a share for the next that counts.
MOST_OBLONG = 100
OBLONG_WARNING = (
    f"Some cells are over {MOST_OBLONG} times as long as they are wide. D-infinity angles are too coarse there, "
    "and may send a trace of flow uphill. Warp the DEM to squarer cells."
)


def descend(
    heights: np.ndarray, distances: Distances, marked: Marked, metric: Metric, tile: Tile, with_angles: bool
) -> tuple[np.ndarray, np.ndarray | None]:
    """A tile's ESRI codes and its angles in TauDEM's radians, if they are asked for, from its padded heights and the
    `distances` on its flats. Where a direction is forced, all of the flow takes it."""
    window = tile.window
    # All steps from a cell are measured in its own row, so that equal drops to north and south tie on a globe too.
    width, height = metric.cell_shape(np.arange(window.row, window.row + window.rows))
    steps = np.column_stack([width, np.hypot(width, height), height]) * STEP_SCALE
    codes = np.empty(window.shape, np.uint8)
    angles = np.empty(window.shape, np.float32) if with_angles else None  # and their code is then not compiled
    bearings = bearings_of(width, height) if with_angles else np.empty((0, 9), np.float32)
    neighbours = offsets(tile.stride)[DIRECTION_OF_TURN]
    flats = *distances.both, distances.weights, unreached(distances.from_exits.dtype)
    buffers = np.empty(8 * SPAN), np.empty(4 * SPAN), np.empty(SPAN, np.int32), np.empty(SPAN + 1, np.int32)
    _descend(heights.ravel(), *flats, neighbours, steps, bearings, buffers, codes, angles)

    rows, cols = np.divmod(marked.forced - tile.stride - 1, tile.stride)
    own = (rows >= 0) & (rows < window.rows) & (cols < window.cols)
    own &= ~np.isnan(heights.ravel()[marked.forced])
    rows, cols, forced = rows[own], cols[own], marked.codes[own]
    codes[rows, cols] = forced
    if angles is not None:
        angles[rows, cols] = np.where(forced == PIT_CODE, PIT_ANGLE, bearings[rows, TURN_OF_CODE[forced]])
    oblong = np.maximum(width, height) > MOST_OBLONG * np.minimum(width, height)
    if with_angles and oblong.any():
        tile.note(OBLONG_WARNING, tile.own(np.pad(oblong[:, None] & (codes != NODATA_CODE), 1)))
    return codes, angles


@kernel
def _descend(
    heights: np.ndarray,
    from_exits: np.ndarray,
    from_higher: np.ndarray,
    weights: np.ndarray | None,
    far: int,
    neighbours: np.ndarray,
    steps: np.ndarray,
    bearings: np.ndarray,
    buffers: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    codes: np.ndarray,
    angles: np.ndarray | None,
) -> None:
    """A span of a row at a time. The few cells with no drop are then put right one by one.

    far: the distance on a flat that has no exit.
    steps: the `Lengths` for each row.
    """
    (rows, cols), (drops, best, turns, listed) = codes.shape, buffers
    for row in range(rows):
        lengths = steps[row, 0], steps[row, 1], steps[row, 2]
        for left in range(0, cols, SPAN):
            first, count = (row + 1) * (cols + 2) + left + 1, min(SPAN, cols - left)
            for k in range(neighbours.size):
                drops_on_ground(heights[first:], heights[first + neighbours[k] :], count, drops[k * SPAN :])
            for place in range(list_flats(from_exits[first:], far, count, listed)):
                col = listed[place]
                drops_on_flat(heights, from_exits, from_higher, weights, neighbours, first + col, drops[col:])
            _steepest_turns(drops, lengths, count, turns, best)
            row_codes = codes[row, left:]
            for col in range(count):
                row_codes[np.uint64(col)] = 1 << (-turns[np.uint64(col)] & 7)
            if angles is not None:
                steepest_facets(drops, lengths, count, best)
                facet_angles(best, turns, bearings[row], count, angles[row, left:])
            if not _any_stuck(turns, count):
                continue
            for col in range(count):
                if turns[col] == NO_TURN:
                    missing = math.isnan(heights[first + col])
                    turn = NO_TURN if missing else _way_out(drops[col:], lengths)
                    row_codes[col] = NODATA_CODE if missing else PIT_CODE if turn == NO_TURN else 1 << (-turn & 7)
                    if angles is not None:
                        angle = PIT_ANGLE if turn == NO_TURN else bearings[row, turn]
                        angles[row, left + col] = math.nan if missing else angle


@inner
def _steepest_turns(drops: np.ndarray, lengths: Lengths, count: int, turns: np.ndarray, slopes: np.ndarray) -> None:
    for col in range(count):
        turn, steepest = NO_TURN, 0.0
        for k in range(8):
            slope = drops[np.uint64(k * SPAN + col)] / step_length(lengths, k)
            turn = k if slope > steepest else turn
            steepest = slope if slope > steepest else steepest
        turns[np.uint64(col)], slopes[np.uint64(col)] = turn, steepest


@inner
def _any_stuck(turns: np.ndarray, count: int) -> bool:
    stuck = False
    for col in range(count):
        stuck |= turns[np.uint64(col)] == NO_TURN
    return stuck


@inner
def _way_out(drops: np.ndarray, lengths: Lengths) -> int:
    """The turn to the nearest neighbour that is nodata or beyond the edge."""
    turn, nearest = NO_TURN, math.inf
    for k in range(8):
        if math.isnan(drops[k * SPAN]) and step_length(lengths, k) < nearest:
            turn, nearest = k, step_length(lengths, k)
    return turn
