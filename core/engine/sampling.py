"""Values at scattered cells, with one task for each tile that holds any."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .dispatch import Dispatcher
from .tiling import Tile, Tiling


def sample_cells(
    pick: Callable[[Tile, np.ndarray], np.ndarray], cells: np.ndarray, tiling: Tiling, dispatcher: Dispatcher
) -> np.ndarray:
    """As float64, in the order of `cells`. `pick` is the task: it gives the values at some cells of a tile."""
    groups, values = tiling.group(cells), np.empty(cells.size)
    jobs = [(number, (cells[places],)) for number, places in groups.items()]
    for number, found in dispatcher.map(pick, tiling, jobs):
        values[groups[number]] = found
    return values
