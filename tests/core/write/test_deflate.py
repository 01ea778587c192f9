"""The searches for repeats, on the kinds of block that choose each."""

import zlib

import numpy as np
import pytest
from landscape import Land

from thalweg import core
from thalweg.core.write.compression.deflate import deflate


@pytest.mark.parametrize("kind", ["f4", "f8"])
@pytest.mark.parametrize("values", [2, 50, 3000, 60_000])
def test_zlib_reads_floats_that_repeat_singly_and_in_runs(kind, values):
    rng = np.random.default_rng(values)
    cells = rng.choice(rng.random(values), 256 * 256).astype(kind)
    for start, length, back in rng.integers([9000, 1, 1], [65_000, 200, 9000], (200, 3)):
        cells[start : start + length] = cells[start - back : start - back + length]
    assert zlib.decompress(deflate(cells.reshape(256, 256))) == cells.tobytes()


def test_a_byte_that_the_sample_misses_has_a_code():
    cells = np.random.default_rng(0).integers(0, 100, (256, 256), np.uint32)
    for col in range(9):
        rare = cells.copy()
        rare[100, col] = 0xF1F2F3F4
        assert zlib.decompress(deflate(rare)) == rare.tobytes()


@pytest.mark.parametrize("upstream", [False, True])
def test_flow_lengths_take_no_more_room_than_with_zlib(upstream):
    lengths = core.flow_length(Land.make(256, 256).d8, upstream=upstream).array
    assert len(deflate(lengths)) <= len(zlib.compress(lengths.tobytes(), 1))
