"""The four sweeps from which every D8 result is made."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...jit.kernels import inner, kernel

# A packed edge: the donor's index, a bit that `FlowTrees` sets on the first of a cell's donors, and the direction.
SHIFT, ELDEST, DIRECTION = np.uint32(4), np.uint32(8), np.uint32(7)
_NO_STEP = np.empty(0, np.int64)


class Steps(NamedTuple):
    """How far each vertex is from its receiver.

    lengths: one for each vertex; or in a tile a row of eight, by direction: for all cells, or for each `stride` cells.
    """

    lengths: np.ndarray
    stride: int | None = None


class Sweeps(ABC):
    """Over edges from donor to receiver, listed downstream first.

    Sweeps change `values`, which has one entry a vertex, and return it.
    """

    @abstractmethod
    def _edges(self) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        """The arguments of `_ends`."""

    def sum_down(self, values: np.ndarray) -> np.ndarray:
        """Add to each vertex all that lies upstream of it."""
        _sum_down(*self._edges(), values)
        return values

    def max_down(self, values: np.ndarray, steps: Steps | None = None) -> np.ndarray:
        """Raise each vertex to the largest of its donors' values plus their steps."""
        _max_down(*self._edges(), values, *steps or Steps(np.zeros((1, 8), values.dtype)))
        return values

    def copy_up(self, values: np.ndarray) -> np.ndarray:
        """Give each vertex the value of the root that it drains to."""
        _copy_up(*self._edges(), values)
        return values

    def sum_up(self, values: np.ndarray, steps: Steps) -> np.ndarray:
        """Give each vertex the value of its root plus the steps down to it."""
        _sum_up(*self._edges(), values, *steps)
        return values


@dataclass(frozen=True)
class Forest(Sweeps):
    """Between any vertices."""

    donors: np.ndarray
    receivers: np.ndarray

    @classmethod
    def of(cls, down: np.ndarray) -> Forest:
        """From each vertex's receiver, 0 for none. Edges on loops are left out."""
        order = np.empty(down.size + 1, np.uint32)
        donors = order[: _peel(down, np.zeros(down.size, np.uint32), order)][::-1].copy()
        return cls(donors, down.take(donors))

    def where(self, keep: np.ndarray) -> Forest:
        kept = np.flatnonzero(keep)
        return Forest(self.donors.take(kept), self.receivers.take(kept))

    def _edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.donors, self.receivers, _NO_STEP


@dataclass(frozen=True)
class TileForest(Sweeps):
    """Between a tile's cells. Packed into half the bytes, its edges are listed in three fifths of the time."""

    edges: np.ndarray  # packed
    step: np.ndarray  # from an index to its neighbours'

    @property
    def donors(self) -> np.ndarray:
        return self.edges >> SHIFT

    @property
    def receivers(self) -> np.ndarray:
        return self.donors + self.step[self.edges & DIRECTION]

    def where(self, keep: np.ndarray) -> TileForest:
        return TileForest(self.edges[keep], self.step)

    def _edges(self) -> tuple[np.ndarray, None, np.ndarray]:
        return self.edges, None, self.step


# Indices are unsigned throughout: that spares Numba's test for negative ones. Tests for None cost nothing either,
# because it compiles a kernel for each case.


@inner
def unpack(edge: np.uint32, step: np.ndarray) -> tuple[np.uint32, np.uint32]:
    """The donor and the receiver."""
    donor = np.uint32(edge >> SHIFT)
    return donor, np.uint32(donor + step[edge & DIRECTION])


@inner
def length_of(edge: np.uint32, donor: np.uint32, lengths: np.ndarray, stride: int | None) -> np.number:
    if lengths.ndim == 1:
        return lengths[donor]
    if stride is None:
        return lengths[0, edge & DIRECTION]
    return lengths[np.uint32(donor // np.uint32(stride)), edge & DIRECTION]


@inner
def _ends(
    edges: np.ndarray, receivers: np.ndarray | None, step: np.ndarray, k: np.uint64
) -> tuple[np.uint32, np.uint32]:
    if receivers is None:
        return unpack(edges[k], step)
    return edges[k], receivers[k]


@kernel
def _sum_down(edges: np.ndarray, receivers: np.ndarray | None, step: np.ndarray, values: np.ndarray) -> None:
    for k in range(edges.size):
        donor, receiver = _ends(edges, receivers, step, np.uint64(edges.size - 1 - k))
        values[receiver] += values[donor]


@kernel
def _max_down(
    edges: np.ndarray,
    receivers: np.ndarray | None,
    step: np.ndarray,
    values: np.ndarray,
    lengths: np.ndarray,
    stride: int | None,
) -> None:
    for k in range(edges.size):
        last = np.uint64(edges.size - 1 - k)
        donor, receiver = _ends(edges, receivers, step, last)
        values[receiver] = max(values[receiver], values[donor] + length_of(edges[last], donor, lengths, stride))


@kernel
def _copy_up(edges: np.ndarray, receivers: np.ndarray | None, step: np.ndarray, values: np.ndarray) -> None:
    for k in range(edges.size):
        donor, receiver = _ends(edges, receivers, step, np.uint64(k))
        values[donor] = values[receiver]


@kernel
def _sum_up(
    edges: np.ndarray,
    receivers: np.ndarray | None,
    step: np.ndarray,
    values: np.ndarray,
    lengths: np.ndarray,
    stride: int | None,
) -> None:
    for k in range(edges.size):
        donor, receiver = _ends(edges, receivers, step, np.uint64(k))
        values[donor] = values[receiver] + length_of(edges[k], donor, lengths, stride)


@kernel
def _peel(down: np.ndarray, waiting: np.ndarray, order: np.ndarray) -> int:
    """List the vertices that have a receiver, upstream first. Returns how many."""
    for vertex in range(down.size):
        waiting[down[vertex]] += 1
    tail = 0
    for vertex in range(down.size):
        order[tail] = vertex
        tail += (waiting[vertex] == 0) & (down[vertex] != 0)
    head = 0
    while head < tail:
        receiver = down[order[head]]
        head += 1
        waiting[receiver] -= 1
        order[tail] = receiver
        tail += (waiting[receiver] == 0) & (down[receiver] != 0)
    return tail
