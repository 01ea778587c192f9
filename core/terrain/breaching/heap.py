"""A binary heap of 64-bit keys in an array that the caller provides, since kernels cannot allocate."""

from __future__ import annotations

import numpy as np

from ...jit.kernels import inner


@inner
def push(heap: np.ndarray, size: int, key: np.uint64) -> None:
    hole = np.uint32(size)
    while hole and heap[np.uint32((hole - 1) >> 1)] > key:
        heap[hole] = heap[np.uint32((hole - 1) >> 1)]
        hole = np.uint32((hole - 1) >> 1)
    heap[hole] = key


@inner
def pop(heap: np.ndarray, last: int) -> None:
    """Drop the least key: the one at the place `last` sinks from the top in its stead."""
    key, hole, child = heap[np.uint32(last)], np.uint32(0), np.uint32(1)
    while child < last:
        child = np.uint32(child + (heap[np.uint32(child + 1)] < heap[child]))
        if heap[child] >= key:
            break
        heap[hole] = heap[child]
        hole, child = child, np.uint32(2 * child + 1)
    heap[hole] = key
