"""Each cell's way down: D8 by steepest descent, and D-infinity by Tarboton's (1997) facets.

Both start from the *drops* to a cell's eight neighbours, which on a flat are those of the surface that `flats`
describes. Water goes only where the drop is positive, so neither can climb or form a loop.

Here the neighbours are counted in *turns* anticlockwise from east: the order of angles, and of D8's ties.

    3 2 1
    4 . 0
    5 6 7
"""

from __future__ import annotations

import math

import numpy as np

from ..engine.tiling import Tile
from ..grid.compass import offsets
from ..grid.metric import Metric
from ..jit.kernels import inner, kernel
from .filling.priority_flood import LOWEST_BIT
from .flats.distances import Distances
from .flats.steps import NOT_FLAT, around, unreached
from .surface.marks import Marked

PIT_CODE, NODATA_CODE = 0, 255
PIT_ANGLE = -1.0
NO_TURN = -1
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
    width, height = metric.cell_size_m(np.arange(window.row, window.row + window.rows))
    diagonal = np.hypot(width, height)
    steps = np.column_stack([width, diagonal, height, diagonal] * 2) * STEP_SCALE
    turns, codes = np.empty(window.shape, np.uint8), np.empty(window.shape, np.uint8)
    angles = np.empty(window.shape, np.float32) if with_angles else None  # and their code is then not compiled
    bearings = _bearings(width, height) if with_angles else np.empty((0, 9), np.float32)
    _steepest_turns(heights.ravel(), np.uint64(tile.stride), steps, turns)
    neighbours = offsets(tile.stride)[DIRECTION_OF_TURN]
    flats = *distances.both, distances.weights, unreached(distances.from_exits.dtype)
    _descend(heights.ravel(), *flats, turns, neighbours, steps, bearings, np.empty(8), codes, angles)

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


def _bearings(width: np.ndarray, height: np.ndarray) -> np.ndarray:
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


@kernel
def _steepest_turns(heights: np.ndarray, stride: np.uint64, steps: np.ndarray, turns: np.ndarray) -> None:
    """A bit for each turn that is steepest on the ground itself. It is spelt out so that it can be vectorised."""
    for row in range(turns.shape[0]):
        width, diagonal, height = steps[row, 0], steps[row, 1], steps[row, 2]
        first, found = np.uint64(row + 1) * stride + np.uint64(1), turns[row]
        for col in range(np.uint64(found.size)):
            cell = first + np.uint64(col)
            z, (a, b, c, d, e, f, g, h) = np.float64(heights[cell]), around(heights, cell, stride)
            a, c, e, g = (z - a) / width, (z - c) / height, (z - e) / width, (z - g) / height
            b, d, f, h = (z - b) / diagonal, (z - d) / diagonal, (z - f) / diagonal, (z - h) / diagonal
            most = np.fmax(np.fmax(np.fmax(a, b), np.fmax(c, d)), np.fmax(np.fmax(e, f), np.fmax(g, h)))
            ties = (a == most) + 2 * (b == most) + 4 * (c == most) + 8 * (d == most)
            ties += 16 * (e == most) + 32 * (f == most) + 64 * (g == most) + 128 * (h == most)
            found[col] = ties * (most > 0)


@kernel
def _descend(
    heights: np.ndarray,
    from_exits: np.ndarray,
    from_higher: np.ndarray,
    weights: np.ndarray | None,
    far: int,
    turns: np.ndarray,
    neighbours: np.ndarray,
    steps: np.ndarray,
    bearings: np.ndarray,
    drops: np.ndarray,
    codes: np.ndarray,
    angles: np.ndarray | None,
) -> None:
    rows, cols = codes.shape
    for row in range(rows):
        row_steps = steps[row]
        for col in range(cols):
            cell, turn = np.uint32((row + 1) * (cols + 2) + col + 1), np.int64(LOWEST_BIT[turns[row, col]])
            if angles is None and turn != NO_TURN:
                codes[row, col] = 1 << (-turn & 7)
                continue
            height = np.float64(heights[cell])
            if NOT_FLAT < from_exits[cell] < far:
                _drops_on_flat(heights, from_exits, from_higher, weights, neighbours, cell, drops)
                turn = _steepest(drops, row_steps)
            else:
                for k in range(8):
                    drops[k] = height - heights[np.uint32(cell + neighbours[k])]

            descends, missing = turn != NO_TURN, math.isnan(height)
            if not descends and not missing:
                turn = _way_out(drops, row_steps)

            no_code = NODATA_CODE if missing else PIT_CODE
            codes[row, col] = no_code if turn == NO_TURN else 1 << (-turn & 7)
            if angles is None:
                continue
            if descends:
                angles[row, col] = _angle(drops, row_steps, bearings[row], turn)
            else:
                angles[row, col] = math.nan if missing else PIT_ANGLE if turn == NO_TURN else bearings[row, turn]


@inner
def _drops_on_flat(
    heights: np.ndarray,
    from_exits: np.ndarray,
    from_higher: np.ndarray,
    weights: np.ndarray | None,
    neighbours: np.ndarray,
    cell: np.uint32,
    drops: np.ndarray,
) -> None:
    """Beside exits, water takes one of them. Elsewhere it stays on the flat. All other drops are NaN."""
    if from_exits[cell] == 1:
        for k in range(8):
            other = np.uint32(cell + neighbours[k])
            drops[k] = 1.0 if (from_exits[other] == NOT_FLAT) & (heights[other] == heights[cell]) else math.nan
    elif weights is not None:
        cost, shore, step = np.int64(from_exits[cell]), np.int64(from_higher[cell]), np.int64(-weights[cell])
        for k in range(8):
            other = np.uint32(cell + neighbours[k])
            drop = np.float64(cost - from_exits[other])
            stays = (from_exits[other] != NOT_FLAT) & (drop >= 0)
            if step > 0:
                drop = 2 * drop / step + (from_higher[other] - shore) * (from_higher[other] != NOT_FLAT)
            drops[k] = drop if stays else math.nan
    else:
        surface = 2 * np.int64(from_exits[cell]) - np.int64(from_higher[cell])
        for k in range(8):
            other = np.uint32(cell + neighbours[k])
            drop = surface - 2 * np.int64(from_exits[other]) + np.int64(from_higher[other])
            drops[k] = math.nan if from_exits[other] == NOT_FLAT else drop


@inner
def _steepest(drops: np.ndarray, steps: np.ndarray) -> int:
    turn, steepest = NO_TURN, 0.0
    for k in range(8):
        slope = drops[k] / steps[k]
        turn += (k - turn) * (slope > steepest)  # twice as fast as a branch, which rough ground mispredicts
        steepest = slope if slope > steepest else steepest
    return turn


@inner
def _way_out(drops: np.ndarray, steps: np.ndarray) -> int:
    """The turn to the nearest neighbour that is nodata or beyond the edge."""
    turn, nearest = NO_TURN, math.inf
    for k in range(8):
        if math.isnan(drops[k]) and steps[k] < nearest:
            turn, nearest = k, steps[k]
    return turn


@inner
def _angle(drops: np.ndarray, steps: np.ndarray, bearings: np.ndarray, turn: int) -> float | np.float32:
    """The way down the steepest facet, or along the steepest edge, `turn`, if no facet is steeper within itself.

    Facet k lies between the turns k and k + 1. Its slope has a part *along* the step to its side neighbour, and
    a part *across*, from there to its corner neighbour.
    """
    facet, steepest = NO_TURN, (drops[turn] / steps[turn]) ** 2
    for k in range(8):
        side, corner = (k + 1) & 6, k | 1
        along, across = drops[side] / steps[side], (drops[corner] - drops[side]) / steps[side ^ 2]
        within = (across > 0) & (across * steps[side] < along * steps[side ^ 2])
        slope = along * along + across * across if within else 0.0
        facet = k if slope > steepest else facet
        steepest = slope if slope > steepest else steepest
    if facet == NO_TURN:
        return bearings[turn]

    side, corner = (facet + 1) & 6, facet | 1
    off_side = math.atan((drops[corner] - drops[side]) / drops[side] * steps[side] / steps[side ^ 2])
    angle = (facet + 1) // 2 * (math.pi / 2) + (-off_side if facet & 1 else off_side)
    rounded = min(max(np.float32(angle), bearings[facet]), bearings[facet + 1])
    return 0.0 if rounded == bearings[8] else rounded
