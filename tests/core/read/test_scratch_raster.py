"""Rasters that pass from one step of a run to the next through a scratch file."""

import numpy as np
import pytest
from landscape import Land, everything_in
from numpy.testing import assert_array_equal

from thalweg import core
from thalweg.core.engine.storage import Storage
from thalweg.core.engine.tiling import Tiling
from thalweg.core.read.rasters.raster import Meaning
from thalweg.core.read.rasters.scratch import ScratchRaster


@pytest.mark.parametrize("shape", [(1, 1), (3, 3000), (700, 1100)])
@pytest.mark.parametrize("side", [37, 512, 768])
def test_any_window_reads_what_tiles_of_any_size_put(shape, side, tmp_path):
    rng = np.random.default_rng(0)
    cells = rng.random(shape)
    grid = core.ArrayRaster(cells).grid
    raster = ScratchRaster("Cells", grid, np.dtype(np.float32), Meaning(), Storage(0, tmp_path))
    tiling = Tiling.of(grid, side)
    for number in rng.permutation(len(tiling)).tolist():
        raster.put(tiling.window(number), cells[tiling.window(number).slices])
    for window in (grid.window, *(tile.grown(1).overlap(grid.window) for tile in Tiling.of(grid, 256).windows())):
        assert_array_equal(raster.read(window), cells[window.slices].astype(np.float32))
    raster.discard()


def test_hand_from_a_dem_is_the_same_when_nothing_fits_in_memory(tmp_path, monkeypatch):
    dem = Land.make(200, 300).dem

    def hand():
        run = core.Run(tile_side=128, scratch=tmp_path)
        return core.proximity_measures(None, dem=dem, stream_area_km2=0.02, run=run)["avs"].array

    in_memory = hand()
    assert np.mean(in_memory > 0) > 0.3
    monkeypatch.setattr(Storage, "claim", lambda *_: False)
    assert_array_equal(hand(), in_memory)
    assert everything_in(tmp_path) == []
