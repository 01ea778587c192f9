"""Writing over files that exist, which Windows is strict about."""

import sys

import numpy as np
import pytest
from drivers import need_driver
from handles import frames_held
from landscape import everything_in, read
from support import Recorder

from thalweg import core

EAST, WEST = (core.Directions(np.full((2, 3), code, np.uint8), core.Encoding.ESRI) for code in (1, 16))


@pytest.mark.parametrize("name", ["out.tif", "out.vrt", "out.img", "out.gpkg", "out.nc", "out.asc"])
def test_an_output_replaces_one_that_was_just_written_and_read(name, tmp_path):
    need_driver(name)
    folder = tmp_path / "Río Grande #1"
    with frames_held():
        core.flow_accumulation(EAST, folder / name)
        core.flow_accumulation(WEST, tmp_path / "weighted.tif", weights=folder / name)
        core.flow_accumulation(WEST, folder / name)
    assert read(tmp_path / "weighted.tif").tolist() == [[6, 5, 3]] * 2
    assert read(folder / name).tolist() == [[3, 2, 1]] * 2
    assert not [path for path in everything_in(folder) if ".thalweg-" in path]


def test_a_cancelled_run_leaves_the_old_file_and_no_draft(tmp_path):
    core.flow_accumulation(EAST, tmp_path / "out.tif")
    with frames_held(), pytest.raises(core.Cancelled):
        core.flow_accumulation(WEST, tmp_path / "out.tif", run=core.Run(feedback=Recorder(cancel_at=0.01)))
    assert everything_in(tmp_path) == ["out.tif"]
    assert read(tmp_path / "out.tif").tolist() == [[1, 2, 3]] * 2


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks a file that is open")
def test_an_output_that_another_program_has_open_is_refused_and_kept(tmp_path):
    core.flow_accumulation(EAST, tmp_path / "out.tif")
    with (tmp_path / "out.tif").open("rb"), pytest.raises(core.ThalwegError, match=r"out\.tif cannot be replaced"):
        core.flow_accumulation(WEST, tmp_path / "out.tif")
    assert everything_in(tmp_path) == ["out.tif"]
    assert read(tmp_path / "out.tif").tolist() == [[1, 2, 3]] * 2


def test_tiles_that_wait_in_scratch_files_are_removed(tmp_path):
    """They are mapped into memory, and Windows deletes no file that is."""
    rows, cols = np.indices((600, 600))
    angles = core.Directions((np.arctan2(cols - 300, rows - 300) + 0.3) % (2 * np.pi), core.Encoding.DINF_RADIANS)
    cramped = core.dinf_accumulation(angles, run=core.Run(memory_mb=1, tile_side=100, scratch=tmp_path))
    np.testing.assert_array_equal(cramped.array, core.dinf_accumulation(angles).array)
    assert everything_in(tmp_path) == []
