"""Holes in a DEM, levelled with their rims."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from drivers import need_driver
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Recorder, drawn

from thalweg import core
from thalweg.core.engine import worker
from thalweg.core.grid.lattice import Window
from thalweg.core.terrain.surface.voids import with_voids_filled


def levelled(dem, window=None, **options):
    with core.Run(**options) as run:
        return with_voids_filled(dem, run).read(window or dem.grid.window)


def plainly_levelled(z):
    z, framed = z.copy(), np.pad(z, 1, constant_values=-np.inf)
    for start in map(tuple, np.argwhere(np.isnan(framed))):
        patch, rim = [start], []
        for row, col in patch:
            for near in ((row + i, col + j) for i in (-1, 0, 1) for j in (-1, 0, 1)):
                if not np.isnan(framed[near]):
                    rim.append(framed[near])
                elif near not in patch:
                    patch.append(near)
        z[start[0] - 1, start[1] - 1] = min(rim) if np.isfinite(min(rim)) else np.nan
    return z


def test_a_hole_takes_its_lowest_rim_and_nodata_at_the_edge_stays():
    dem = core.ArrayRaster(drawn("9 9 9 9 9 X / 9 X X 8 X 9 / 9 9 9 7 9 9"))
    np.testing.assert_array_equal(levelled(dem), drawn("9 9 9 9 9 X / 9 7 7 8 X 9 / 9 9 9 7 9 9"))


@settings(max_examples=80)
@given(st.integers(0, 2**32 - 1), st.sampled_from([1, 2, 3, 5, 64]), st.sampled_from([0.05, 0.25, 0.4]))
def test_any_holes_at_any_tile_size(seed, side, share):
    rng = np.random.default_rng(seed)
    z = rng.random(rng.integers(1, 16, 2))
    z[rng.random(z.shape) < share] = np.nan
    np.testing.assert_array_equal(levelled(core.ArrayRaster(z), tile_side=side), plainly_levelled(z))
    window = Window(z.shape[0] // 2, z.shape[1] // 3, 1, z.shape[1] - z.shape[1] // 3)
    part = levelled(core.ArrayRaster(z), window, tile_side=side)
    np.testing.assert_array_equal(part, plainly_levelled(z)[window.slices])


@pytest.mark.parametrize(("scale", "level"), [(0.1, 3), (-0.1, 9)])
def test_levels_are_stored_numbers(scale, level):
    dem = core.ArrayRaster(np.array([[5, 5, 5, 5], [3, -1, -9999, 9], [5, 5, 5, 5]], np.int16), nodata=-1)
    dem.meaning, said = replace(dem.meaning, scale=scale), Recorder()
    values = levelled(dem, feedback=said)
    assert (values.dtype, values[1].tolist()) == (np.int16, [3, level, level, 9])
    assert "without declaring" in said.warnings[0]


def test_a_dem_without_holes_is_left_as_it_is():
    dem = core.ArrayRaster(drawn("X 2 3 / 4 X 6 / 7 8 9"))
    with core.Run() as run:
        assert with_voids_filled(dem, run) is dem


def test_workers_can_be_sent_a_levelled_dem(tmp_path, monkeypatch):
    need_driver("dem.asc")
    path = tmp_path / "dem.asc"
    path.write_text("ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value 0\n5 5 5\n5 0 5\n5 4 5\n")
    with core.Run() as run:
        filled = with_voids_filled(core.FileRaster(path), run)
        stay = worker.Stay(run.storage)
        monkeypatch.setattr(worker._current, "stay", stay, raising=False)
        for raster in run.dispatcher.inputs:  # as a worker takes them
            key, opener = raster.for_workers()
            stay.things[key] = pickle.loads(pickle.dumps(opener()))()
        assert pickle.loads(pickle.dumps(filled)).read(Window(1, 1, 1, 1)).tolist() == [[4]]
