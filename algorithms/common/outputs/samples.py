"""A quick look at a raster's values, for choosing its colours."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing

import numpy as np

from ....core.engine.tiling import Tiling
from ....core.read.rasters.file import FileRaster
from ....core.write.rasters.sink import BLOCK_SIDE

BLOCKS = 128  # a raster of more blocks than this is sampled
BLOCKS_WITH_DATA = 16  # and where most are empty, until this many were not


class Sample:
    """The values in blocks scattered over the first band. `complete` says whether those were all of its blocks.

    A `quick` one is for a style that nobody is waiting to see.
    """

    def __init__(self, path: str, cancelled: Callable[[], bool] = lambda: False, *, quick: bool = False) -> None:
        found: list[np.ndarray] = []
        self.complete = True
        with closing(FileRaster(path)) as raster:
            # A block's worth of cells, as whole rows where that is how the file is stored.
            cols = max(raster.block[1], BLOCK_SIDE)
            windows = list(Tiling(raster.grid, max(1, BLOCK_SIDE**2 // cols), cols).windows())
            enough = BLOCKS_WITH_DATA if quick else BLOCKS
            for done, number in enumerate(np.random.default_rng(0).permutation(len(windows))):
                if cancelled() or (done >= enough and len(found) >= BLOCKS_WITH_DATA):
                    self.complete = False
                    break
                values = raster.read(windows[number])
                values = values[~raster.meaning.is_nodata(values) & np.isfinite(values)]
                found += [values] if values.size else []
        self._values = np.concatenate(found) if found else np.zeros(1)
        if (raster.meaning.scale, raster.meaning.offset) != (1, 0):
            self._values = self._values * raster.meaning.scale + raster.meaning.offset
        self.low, self.high = float(self._values.min()), float(self._values.max())

    def quantile(self, share: float) -> float:
        return float(np.quantile(self._thinned, share))

    def typical_size(self) -> float:
        """The median size of the values other than 0; 1 if there are none."""
        sizes = np.abs(self._thinned[self._thinned != 0])
        return float(np.median(sizes)) if sizes.size else max(-self.low, self.high) or 1.0

    def commonest(self, count: int) -> list[int]:
        """In rising order."""
        values, cells = np.unique(self._values, return_counts=True)
        return sorted(int(value) for value in values[np.argsort(-cells, kind="stable")[:count]])

    @property
    def _thinned(self) -> np.ndarray:
        return self._values[:: self._values.size // 100_000 | 1].astype(np.float64)
