"""The *drops* from a cell to its eight neighbours, from which both kinds of flow direction come.

On a flat they are those of the surface that `flats` describes. Water goes only where the drop is positive, so it can
neither climb nor form a loop. The neighbours are counted in *turns* anticlockwise from east, which is the order of
angles, and of D8's ties.

    3 2 1
    4 . 0
    5 6 7

Drops are worked out for a *span* of one row at a time. Those of turn k start at `k * SPAN` in one array. Each loop
over a span has a function to itself, unsigned indices and no branch, or the compiler does not vectorise it.
"""

from __future__ import annotations

import numpy as np

from ..jit.kernels import inner
from .flats.steps import NOT_FLAT

NO_TURN = -1
SPAN = 256  # cells, whose drops fit in the processor's fastest cache

Lengths = tuple[float, float, float]  # of a step east, a diagonal one, and one north


@inner
def step_length(lengths: Lengths, turn: int) -> float:
    return lengths[1] if turn & 1 else lengths[2] if turn & 2 else lengths[0]


@inner
def drops_on_ground(here: np.ndarray, there: np.ndarray, count: int, drops: np.ndarray) -> None:
    for col in range(count):
        drops[np.uint64(col)] = np.float64(here[np.uint64(col)]) - there[np.uint64(col)]


@inner
def list_flats(from_exits: np.ndarray, far: int, count: int, listed: np.ndarray) -> np.uint64:
    """List the flat cells that can reach an exit, and return their count. The others are `far` from one."""
    tail = np.uint64(0)
    for col in range(count):
        listed[tail], distance = col, from_exits[np.uint64(col)]
        tail += np.uint64((distance != NOT_FLAT) & (distance != far))
    return tail


@inner
def drops_on_flat(
    heights: np.ndarray,
    from_exits: np.ndarray,
    from_higher: np.ndarray,
    weights: np.ndarray | None,
    neighbours: np.ndarray,
    cell: int,
    drops: np.ndarray,
) -> None:
    """Beside exits, water takes one of them. Elsewhere it stays on the flat. No other drop is positive."""
    distance, shore = np.int64(from_exits[cell]), np.int64(from_higher[cell])
    if distance == 1:
        for k in range(8):
            other = np.uint32(cell + neighbours[k])
            drops[k * SPAN] = (from_exits[other] == NOT_FLAT) & (heights[other] == heights[cell])
    elif weights is None:
        for k in range(8):
            other = np.uint32(cell + neighbours[k])
            drop = 2 * (distance - np.int64(from_exits[other])) + np.int64(from_higher[other]) - shore
            drops[k * SPAN] = drop * (from_exits[other] != NOT_FLAT)
    elif weights[cell] > 0:
        for k in range(8):
            other = np.uint32(cell + neighbours[k])
            drops[k * SPAN] = (distance - from_exits[other]) * (from_exits[other] != NOT_FLAT)
    else:
        # A level cell. Water may not go where the cost is higher, and so cannot come back.
        step = np.int64(-weights[cell])
        for k in range(8):
            other = np.uint32(cell + neighbours[k])
            saved = distance - from_exits[other]
            offshore = (from_higher[other] - shore) * (from_higher[other] != NOT_FLAT)
            drops[k * SPAN] = (2 * saved / step + offshore) * ((from_exits[other] != NOT_FLAT) & (saved >= 0))
