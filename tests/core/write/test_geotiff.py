"""GeoTIFFs whose blocks are compressed in the tasks, as zlib and GDAL read them."""

import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from landscape import RASTER_TOOLS, Land, everything_in, read
from numpy.testing import assert_array_equal
from osgeo import gdal

from thalweg import core
from thalweg.core.engine.tiling import Tiling
from thalweg.core.write.compression import codecs
from thalweg.core.write.compression.deflate import deflate
from thalweg.core.write.rasters import tiff
from thalweg.core.write.rasters.geotiff import GeoTiffSink
from thalweg.core.write.rasters.sink import Layout

TYPES = ["u1", "i2", "u4", "i4", "f4", "f8"]


def assert_inflates(cells):
    assert zlib.decompress(deflate(cells)) == cells.tobytes()


@given(st.sampled_from(TYPES).flatmap(lambda kind: arrays(kind, st.tuples(st.integers(1, 20), st.just(16)))))
def test_zlib_reads_any_block(cells):
    assert_inflates(cells)


@pytest.mark.parametrize("kind", TYPES)
def test_zlib_reads_noise_runs_of_every_length_and_repeats_from_every_distance(kind):
    rng, size = np.random.default_rng(0), 256 * 256
    noise = rng.integers(0, 256, size * np.dtype(kind).itemsize, np.uint8).view(kind)
    runs = np.repeat(noise[:400], np.arange(400))
    skewed = rng.geometric(0.5, size).astype(kind)  # its rarest values would get codes longer than the format allows
    echoes = [np.resize(noise[:period], size) for period in (3, 255, 257, 4095, 4096, 4097, 8191, 8192, 8193)]
    for cells in (noise, runs[:size], skewed, np.zeros(size, kind), np.full(size, -1).astype(kind), *echoes):
        for cols in (16, 256, 4096):
            assert_inflates(cells.reshape(-1, cols))


def write(path, bands, side, *, south_up=False, skipped=(), options=()):
    """The tiles come in a random order."""
    grid = core.ArrayRaster(bands[0], transform=(0, 1, 0, 0, 0, 1 if south_up else -1), crs="EPSG:5070").grid
    sink = GeoTiffSink(grid, Layout(bands.dtype, 9, ("band",) * len(bands)), path, options=options)
    tiling = Tiling.of(grid, side)
    for band, number in np.random.default_rng(0).permutation(list(np.ndindex(len(bands), len(tiling)))).tolist():
        if number not in skipped:
            sink.write(tiling.window(number), bands[band][tiling.window(number).slices], band)
    sink.finish()
    return sink


@pytest.mark.parametrize("south_up", [False, True])
@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 1, 9000), (1, 5000, 3), (3, 300, 530), (1, 512, 256)])
@pytest.mark.parametrize("side", [100, 256, 512])
def test_gdal_reads_what_tiles_of_any_size_wrote(shape, side, south_up, tmp_path):
    bands = np.random.default_rng(1).integers(0, 1000, shape, np.int32)
    write(tmp_path / "out.tif", bands, side, south_up=south_up)
    assert_array_equal(read(tmp_path / "out.tif").reshape(shape), bands[:, :: -1 if south_up else 1])
    assert everything_in(tmp_path) == ["out.tif"]


@pytest.mark.parametrize("side", [16, 300])
@pytest.mark.parametrize(
    "options",
    ["BIGTIFF=YES", "COMPRESS=NONE", "COMPRESS=LZW PREDICTOR=2", "PREDICTOR=3 ZLEVEL=9 BIGTIFF=YES", "COMPRESS=ZSTD"],
)
def test_creation_options_hold(options, side, tmp_path):
    bands = np.random.default_rng(1).random((2, side, side), np.float32)
    bands[1] = 0
    write(path := tmp_path / "out.tif", bands, 256, options=options.split())
    assert_array_equal(read(path), bands)
    asked, structure = (
        dict(one.split("=") for one in options.split()),
        gdal.Open(str(path)).GetMetadata("IMAGE_STRUCTURE"),
    )
    assert structure.get("COMPRESSION", "NONE") == asked.get("COMPRESS", "DEFLATE")
    assert structure.get("PREDICTOR", "1") == asked.get("PREDICTOR", "1")
    assert (b"+" in path.read_bytes()[2:4]) == ("BIGTIFF" in asked)
    assert not [name for name in gdal.ReadDir("/vsimem") or () if name.startswith("thalweg")]


def test_cells_that_are_never_written_are_nodata(tmp_path):
    write(tmp_path / "out.tif", np.ones((1, 300, 600), np.uint8), 300, skipped=[1])
    assert_array_equal(read(tmp_path / "out.tif"), np.repeat([[1, 9]] * 300, 300, axis=1))


def test_a_file_too_large_for_its_offsets_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(tiff, "CLASSIC_BYTES", 10_000)
    with pytest.raises(core.ThalwegError, match=r"out\.tif is over 4 GB, so it needs BIGTIFF=YES"):
        write(tmp_path / "out.tif", np.random.default_rng(1).random((1, 50, 50)), 50)


def size_over_gdals(path):
    options = ["TILED=YES", "INTERLEAVE=BAND", "COMPRESS=DEFLATE", "ZLEVEL=1"]
    gdal.Translate(str(copy := path.with_name("gdals.tif")), str(path), creationOptions=options)
    return path.stat().st_size / copy.stat().st_size


def test_patterns_that_our_deflate_misses_are_left_to_gdal(tmp_path):
    slanting = np.add(*np.indices((1024, 1536), np.uint32))
    assert len(deflate(slanting[:256, :256].copy())) > 5 * len(zlib.compress(slanting[:256, :256].tobytes(), 1))
    write(tmp_path / "out.tif", slanting[None], 512)
    assert_array_equal(read(tmp_path / "out.tif"), slanting)
    assert size_over_gdals(tmp_path / "out.tif") <= 1.25


@pytest.fixture(scope="module")
def land():
    return Land.make(512, 512)


@pytest.mark.parametrize("tool", RASTER_TOOLS)
def test_our_deflate_does_about_as_well_as_gdals_on_results(tool, land, tmp_path, monkeypatch):
    monkeypatch.setattr(codecs.Audited, "__call__", lambda _, cells: deflate(cells))
    RASTER_TOOLS[tool](land, tmp_path / "out.tif", core.Run())
    assert size_over_gdals(tmp_path / "out.tif") <= 1.25
