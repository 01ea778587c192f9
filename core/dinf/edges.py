"""Resolved cells as a list of edges, so that a rule is one plain loop however many neighbours a cell needs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..engine.jit import kernel
from ..engine.lanes import bit_count, lane_table, store_eight
from ..engine.tiling import Tile
from ..grid.compass import offsets
from .state import State

CELLS_AT_ONCE = 1 << 15  # so that their edges stay in the processor's cache
_DIRECTIONS = lane_table(np.arange(8))
_ZERO_OR_ONE = np.array([0.0, 1.0])  # looked up, because a choice between floats compiles to a branch


class Edges(NamedTuple):
    """From each cell to each other one that it needs. A cell's edges are together, after those of the others."""

    cells: np.ndarray
    others: np.ndarray
    directions: np.ndarray
    parts: np.ndarray  # of the upper cell's flow, what passes between the two


def edges_of(order: np.ndarray, tile: Tile, state: State, *, needs_donors: bool) -> Iterator[Edges]:
    """In batches, each good until the next."""
    # No cell has more than two receivers.
    room = {"extra": tile.padded.size + 8}
    cells, others, directions = (tile.scratch(name, np.uint32, **room) for name in Edges._fields[:3])
    parts = tile.scratch("parts", np.float64, **room)
    for start in range(0, order.size, CELLS_AT_ONCE):
        count = _list(order[start : start + CELLS_AT_ONCE], state["needs"], _DIRECTIONS, cells, directions)
        edges = Edges(cells[:count], others[:count], directions[:count], parts[:count])
        _describe(*edges, offsets(tile.stride), state["first"], state["share"], needs_donors)
        yield edges


def spread_doubt(edges: Edges, doubt: np.ndarray) -> None:
    _spread(edges.cells, edges.others, doubt)


@kernel
def _list(order: np.ndarray, needs: np.ndarray, table: np.ndarray, cells: np.ndarray, directions: np.ndarray) -> int:
    count = 0
    for index in order:
        bits = needs[index]
        store_eight(cells, count, index, table, 0)
        store_eight(directions, count, 0, table, bits)
        count += int(bit_count(bits))
    return count


@kernel
def _describe(
    cells: np.ndarray,
    others: np.ndarray,
    directions: np.ndarray,
    parts: np.ndarray,
    step: np.ndarray,
    first: np.ndarray,
    share: np.ndarray,
    needs_donors: bool,
) -> None:
    for edge in range(cells.size):
        cell, direction = cells[edge], directions[edge]
        other = np.uint32(cell + step[direction])
        sender = other if needs_donors else cell
        is_first = (direction ^ 4 * needs_donors) == first[sender]
        others[edge], parts[edge] = other, abs(_ZERO_OR_ONE[np.uint8(is_first)] - share[sender])


@kernel
def _spread(cells: np.ndarray, others: np.ndarray, doubt: np.ndarray) -> None:
    for edge in range(cells.size):
        if doubt[others[edge]]:
            doubt[cells[edge]] |= doubt[others[edge]]
