"""The cells that straight segments pass through. Places are (row, column), whole at the corners of cells."""

from __future__ import annotations

import numpy as np

from ...grid.lattice import Window


def clipped(starts: np.ndarray, ends: np.ndarray, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of the segments that touch a window, and the two ends of their parts in it."""
    least, steps = np.array(window[:2]), ends - starts
    most = least + window.shape
    with np.errstate(all="ignore"):
        low, high = (least - starts) / steps, (most - starts) / steps
    within = (starts >= least) & (starts <= most)
    enters = np.where(steps == 0, np.where(within, 0, np.inf), np.minimum(low, high)).max(axis=1).clip(0)
    leaves = np.where(steps == 0, 1, np.maximum(low, high)).min(axis=1).clip(None, 1)
    on = enters <= leaves
    parts = starts[on, None] + np.column_stack([enters, leaves])[on, :, None] * steps[on, None]
    parts[leaves[on] == 1, 1] = ends[on & (leaves == 1)]  # to the bit, or the next segment could start a cell away
    return np.flatnonzero(on), parts


def walk(segments: np.ndarray, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """Along each segment's part in a window, one border at a time: the segment's number, and the row and column.

    Where a segment leaves the window, its last cell may lie just outside.
    """
    numbers, parts = clipped(segments[:, 0], segments[:, 1], window)
    first, last = np.moveaxis(np.floor(parts).astype(np.int64), 1, 0)
    counts, signs = np.abs(last - first), np.sign(last - first)
    # Each segment starts with a jump to its first cell from the last cell of the one before.
    owners, moments = [np.arange(numbers.size)], [np.full(numbers.size, -np.inf)]
    steps = [first - np.vstack([np.zeros((1, 2), np.int64), last])[:-1]]
    for axis in (0, 1):
        owner, borders = ranges(np.minimum(first, last)[:, axis] + 1, counts[:, axis])
        start, end = parts[owner, :, axis].T
        owners.append(owner)
        moments.append((borders - start) / (end - start))
        steps.append(signs[owner] * np.eye(2, dtype=np.int64)[axis])
    owner = np.concatenate(owners)
    order = np.lexsort((np.concatenate(moments), owner))
    return numbers[owner[order]], np.cumsum(np.concatenate(steps)[order], axis=0)


def ranges(starts: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ranges of whole numbers, one after another: each member's range, and the member."""
    owners = np.repeat(np.arange(counts.size), counts)
    return owners, np.arange(owners.size, dtype=np.int64) + (starts - np.cumsum(counts) + counts)[owners]
