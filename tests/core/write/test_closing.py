"""Files are whole when a call returns, although a profiler such as Dask's holds the frames that wrote them."""

import gc
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from landscape import read
from numpy.testing import assert_array_equal
from osgeo import gdal

from thalweg import core
from thalweg.core.write.databases import copy_layer, store_style
from thalweg.core.write.rasters import overviews
from thalweg.core.write.rasters.sink import Layout

POINT = '{"type": "Feature", "properties": {"a": 1}, "geometry": {"type": "Point", "coordinates": [1, 2]}}'


@contextmanager
def frames_held():
    frames = []
    sys.setprofile(
        lambda frame, event, _: event == "call" and "osgeo" in frame.f_code.co_filename and frames.append(frame)
    )
    try:
        yield
    finally:
        sys.setprofile(None)
        frames.clear()
        gc.collect()


@pytest.mark.parametrize("name", ["out.tif", "out.vrt", "out.img", "out.gpkg", "out.nc", "out.asc"])
@pytest.mark.parametrize("value", [0, 7])
def test_a_raster_is_whole_at_once_and_stays_so(name, value, tmp_path, monkeypatch):
    monkeypatch.setattr(overviews, "LARGE_CELLS", 0)
    cells, path = np.full((520, 530), value, np.float32), tmp_path / name
    grid = core.ArrayRaster(cells, crs="EPSG:5070").grid
    with frames_held():
        with core.Run() as run:
            run.outputs.want_overviews(path)
            sink = run.outputs.open(path, grid, Layout(cells.dtype, -1, ("band",)))
            sink.write(grid.window, cells)
            sink.finish()
        assert_array_equal(read(path), cells)
        written = path.read_bytes()
    assert path.read_bytes() == written


def test_a_database_is_whole_at_once_and_stays_so(tmp_path):
    for name in ("draft", "site"):
        gdal.VectorTranslate(str(tmp_path / f"{name}.gpkg"), POINT, layerName=name)
    path = tmp_path / "site.gpkg"
    with frames_held():
        copy_layer(tmp_path / "draft.gpkg", path)
        store_style(path, "draft", "<qgis/>")
        written = path.read_bytes()
    assert path.read_bytes() == written
    database = gdal.OpenEx(str(path))
    assert [database.GetLayerByName(name).GetFeatureCount() for name in ("site", "draft", "layer_styles")] == [1, 1, 1]
