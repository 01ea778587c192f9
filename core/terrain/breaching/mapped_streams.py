"""Mapped streams, which may be tens of metres from the channel that the DEM shows.

So they are not burnt in. Ponds near them are breached, by cuts that cost less the nearer they keep to the line; and
where the ground is dead level, and shows no channel at all, the line gets a groove. Ground that drains is left alone.
"""

from __future__ import annotations

import math

import numpy as np

from ...grid.compass import offsets
from ...grid.lattice import Window
from ...jit.kernels import kernel
from ..surface.marks import Marks
from .search import FAR

CORRIDOR_M = 50.0  # to either side. A step costs a hundredth more for each metre off the line
FINEST = 24  # on smaller cells than this part of the corridor, not every cell of a line is measured from


def corridor_on(width_m: float, height_m: float) -> float:
    """In metres. On large cells it still takes in a line's neighbours."""
    return max(CORRIDOR_M, 1.5 * max(width_m, height_m))


def groove(heights: np.ndarray, mapped: np.ndarray) -> None:
    """Lower the cells of a line that have no lower neighbour and some as high, by the least that their type allows."""
    flat, (rows, cols) = heights.ravel(), np.divmod(mapped, heights.shape[1])
    mapped = mapped[(rows > 0) & (rows < heights.shape[0] - 1) & (cols > 0) & (cols < heights.shape[1] - 1)]
    rises = flat[mapped[:, None] + offsets(heights.shape[1])] - flat[mapped, None]
    level = mapped[~(rises < 0).any(axis=1) & ((rises == 0).sum(axis=1) > 1)]
    flat[level] -= np.maximum(np.spacing(np.abs(flat[level])), np.finfo(np.float32).eps)


def detours_from(marks: Marks, window: Window, width_m: float, height_m: float) -> np.ndarray:
    """Each cell's distance from a mapped stream in whole metres, or FAR. It is 0 everywhere if there are none."""
    if not marks.has_streams:
        return np.zeros(window.shape, np.uint8)
    corridor_m = corridor_on(width_m, height_m)
    down, across = math.floor(corridor_m / height_m), math.floor(corridor_m / width_m)
    distances = np.hypot(*np.ix_(np.arange(-down, down + 1) * height_m, np.arange(-across, across + 1) * width_m))
    disc = np.where(distances <= corridor_m, np.rint(distances * CORRIDOR_M / corridor_m), FAR).astype(np.uint8)
    wider = window.grown(max(down, across))
    rows, cols = np.divmod(marks.within(wider).mapped, wider.cols)
    rows, cols, every = rows + wider.row, cols + wider.col, max(min(down, across) // FINEST, 1)
    some = (rows % every == 0) | (cols % every == 0)
    detours = np.full(window.shape, FAR, np.uint8)
    _stamp(rows[some] - window.row - down, cols[some] - window.col - across, disc, detours)
    return detours


@kernel
def _stamp(tops: np.ndarray, lefts: np.ndarray, disc: np.ndarray, detours: np.ndarray) -> None:
    for k in range(tops.size):
        left, right = max(lefts[k], 0), min(lefts[k] + disc.shape[1], detours.shape[1])
        for row in range(max(tops[k], 0), min(tops[k] + disc.shape[0], detours.shape[0])):
            ours, theirs = detours[row, left:], disc[row - tops[k], left - lefts[k] :]
            for col in range(right - left):
                ours[col] = min(ours[col], theirs[col])
