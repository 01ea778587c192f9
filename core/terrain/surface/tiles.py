"""Where a DEM's tiles are kept while it is worked on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...engine.sampling import sample_cells
from ...engine.storage import Storage, require_disk
from ...engine.store import SharedStore, Store
from ...engine.tiling import Tile, Tiling
from ...grid.lattice import Grid
from ...run import Run
from .heights import Heights

CELL_BYTES = 56  # for a tile at work
SEARCH_BYTES = 24  # for each cell of a tile and of the ground around it that its pits search
RIM_BYTES = 200
COST_BYTES = 16  # of scratch for a cell, at the most, where flow across flats follows the ground

Reader = Callable[[Tile], np.ndarray]  # gives a task a tile's padded heights, to change as it likes


@dataclass(frozen=True, eq=False)
class DemTiles:
    """The store holds padded arrays of each tile, under the name of a stage."""

    heights: Heights
    tiling: Tiling
    store: Store

    @classmethod
    def open(cls, heights: Heights, storage: Storage, halo: int, run: Run, *, follow_ground: bool = False) -> DemTiles:
        """`halo` is how many cells around a tile its pits search."""
        grid, side = heights.dem.grid, 512
        while side < 2 * halo:
            side *= 2
        searched = min(side + 2 * halo, grid.rows + 2) * min(side + 2 * halo, grid.cols + 2) if halo else 0
        cell_bytes = (CELL_BYTES + SEARCH_BYTES * searched // min(side * side, grid.size)) * heights.dtype.itemsize // 4
        tiling = run.tiling(grid, cell_bytes, RIM_BYTES, storage.allowance, side)
        if run.scheduler:
            return cls(heights, tiling, SharedStore(run.outputs.shared_scratch()))
        size = _scratch_bytes(grid, heights, run) + grid.size * COST_BYTES * follow_ground
        require_disk(storage.parent, size - storage.allowance, "working on the DEM")
        return cls(heights, tiling, Store(storage))

    def put(self, stage: str, number: int, values: np.ndarray) -> None:
        self.store.put(f"{stage}-{number}", values)

    def get(self, stage: str, number: int) -> np.ndarray:
        return self.store.get(f"{stage}-{number}")

    def take(self, stage: str, number: int) -> np.ndarray:
        return self.store.take(f"{stage}-{number}")

    def sample(self, cells: np.ndarray, run: Run, stage: str | None = None) -> np.ndarray:
        """The heights at scattered cells: those of the DEM as given, or those of a `stage`."""
        return sample_cells(partial(self._pick, stage), cells, self.tiling, run.dispatcher).astype(self.heights.dtype)

    def as_given(self, tile: Tile) -> np.ndarray:
        return self.heights.read(tile.padded, tile)

    def clear(self, *stages: str) -> None:
        for stage in stages:
            for number in range(len(self.tiling)):
                self.store.drop(f"{stage}-{number}")

    def _pick(self, stage: str | None, tile: Tile, cells: np.ndarray) -> np.ndarray:
        return (self.get(stage, tile.number) if stage else self.as_given(tile)).ravel()[tile.indices(cells)]


def _scratch_bytes(grid: Grid, heights: Heights, run: Run) -> int:
    """For the DEM as it was decoded, its flooded heights, and their sources."""
    staged = heights.dem.dtype.itemsize * (heights.dem in run.inputs.staged)
    return grid.size * (staged + heights.dtype.itemsize + 2)
