"""Height above nearest drainage (HAND) alone, which is what most runs ask for."""

from __future__ import annotations

import numpy as np

from ..engine.shelf import State
from ..engine.tiling import Tile
from ..grid.compass import offsets
from ..jit.kernels import kernel
from ..jit.lanes import AHEAD, prefetch
from .distances import Distances
from .measures import AVERAGE, VERTICAL, Measure

HAND = Measure(to_ridge=False, kind=VERTICAL, statistic=AVERAGE)


class Hand(Distances):
    """The same values to the last bit, in a third of the time: with two receivers at most, a cell needs no edges.

    Until a cell has its value, its place holds the share of its second receiver. That saves a third of the memory.
    """

    def set_first_values(self, state: State) -> None:
        state["values"] = state.pop("share")[None]
        _set_ends(state["needs"], state["stream"], state["values"][0])

    def evaluate(self, tile: Tile, state: State, order: np.ndarray) -> None:
        arrays = (state[name] for name in ("needs", "first", "z", "doubt"))
        _average_drops(order, offsets(tile.stride), *arrays, state["values"][0])


@kernel
def _set_ends(needs: np.ndarray, stream: np.ndarray, values: np.ndarray) -> None:
    for i in range(values.size):
        share, at_end = values[i], 0.0 if stream[i] else np.nan
        values[i] = share if needs[i] else at_end


@kernel
def _average_drops(
    order: np.ndarray,
    step: np.ndarray,
    needs: np.ndarray,
    first: np.ndarray,
    z: np.ndarray,
    doubt: np.ndarray,
    values: np.ndarray,
) -> None:
    for k in range(order.size):
        ahead = order[np.uint64(min(k + AHEAD, order.size - 1))]
        prefetch(values, ahead)
        prefetch(z, ahead)
        prefetch(first, ahead)
        prefetch(needs, ahead)
        prefetch(doubt, ahead)
        cell = order[k]
        if not needs[cell]:
            continue
        # Without a branch: a lone receiver also stands in for the other, with no part of the flow.
        way = np.int64(first[cell])
        to_one, to_other = np.int64(needs[cell]) >> way & 1, np.int64(needs[cell]) >> (way + 1 & 7) & 1
        one = np.uint32(cell + step[np.uint64(way + 1 - to_one & 7)])
        other = np.uint32(cell + step[np.uint64(way + to_other & 7)])
        part, other_part = (1 - values[cell]) * to_one, values[cell] * to_other
        value = values[one] + (np.float64(z[cell]) - np.float64(z[one]))
        other_value = values[other] + (np.float64(z[cell]) - np.float64(z[other]))
        values[cell] = mean = (part * value + other_part * other_value) / (part + other_part)
        doubt[cell] |= (doubt[one] | doubt[other]) & 1 << VERTICAL
        if np.isnan(mean):  # at most one of them has a value
            doubt[cell] |= 1 << VERTICAL
            values[cell] = other_part * other_value / other_part if np.isnan(value) else part * value / part
