"""Files are whole and closed when a call returns, although a profiler such as Dask's holds the frames that had them."""

import os

import numpy as np
import pytest
from drivers import need_driver
from handles import frames_held, open_files
from landscape import read, save
from numpy.testing import assert_array_equal
from osgeo import gdal

from thalweg import core
from thalweg.core.write.databases import copy_layers, other_layers, store_style
from thalweg.core.write.rasters import overviews
from thalweg.core.write.rasters.sink import Layout

POINT = '{"type": "Feature", "properties": {"a": 1}, "geometry": {"type": "Point", "coordinates": [1, 2]}}'
FORMATS = ["out.tif", "out.vrt", "out.img", "out.gpkg", "out.nc", "out.asc"]
VALLEY = core.ArrayRaster(np.float32(np.add.outer(-np.arange(9), abs(np.arange(9) - 4))), cell_size=9, crs="EPSG:5070")


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("value", [0, 7])
def test_a_raster_is_whole_at_once_and_stays_so(name, value, tmp_path, monkeypatch):
    need_driver(name)
    monkeypatch.setattr(overviews, "LARGE_CELLS", 0)
    cells, path = np.full((520, 530), value, np.float32), tmp_path / name
    grid = core.ArrayRaster(cells, crs="EPSG:5070").grid
    with frames_held():
        with core.Run() as run:
            run.outputs.want_overviews(path)
            sink = run.outputs.open(path, grid, Layout(cells.dtype, -1, ("band",)))
            sink.write(grid.window, cells)
            sink.finish()
            assert open_files(tmp_path) == []
        assert open_files(tmp_path) == []
        assert_array_equal(read(path), cells)
        written = path.read_bytes()
    assert path.read_bytes() == written


def test_a_database_is_whole_at_once_and_stays_so(tmp_path):
    for name in ("draft", "site"):
        gdal.VectorTranslate(str(tmp_path / f"{name}.gpkg"), POINT, layerName=name)
    path = tmp_path / "site.gpkg"
    with frames_held():
        copy_layers([tmp_path / "draft.gpkg"], path)
        store_style(path, "draft", "<qgis/>")
        assert other_layers(path, raster=False) == ["draft"]
        assert open_files(tmp_path) == []
        written = path.read_bytes()
    assert path.read_bytes() == written
    database = gdal.OpenEx(str(path))
    assert [database.GetLayerByName(name).GetFeatureCount() for name in ("site", "draft", "layer_styles")] == [1, 1, 1]


@pytest.mark.parametrize("name", ["dem.tif", "dem.img", "dem.gpkg", "dem.nc", "dem.envi", "outer.vrt"])
def test_a_run_leaves_no_input_open(name, tmp_path):
    source = save(tmp_path / "source.tif", VALLEY)
    if name == "outer.vrt":
        gdal.BuildVRT(str(source := tmp_path / "inner.vrt"), [str(tmp_path / "source.tif")]).FlushCache()
        gdal.BuildVRT(str(tmp_path / name), [str(source)]).FlushCache()
    else:
        driver = {"tif": "GTiff", "img": "HFA", "gpkg": "GPKG", "nc": "netCDF", "envi": "ENVI"}[name[4:]]
        need_driver(driver)
        gdal.Translate(str(tmp_path / name), str(source), format=driver).FlushCache()
    with frames_held():
        found = core.watershed(tmp_path / name, core.Outlets([40], [4]), report=tmp_path / "report.html")
        assert open_files(tmp_path) == []
    assert found.polygons["area"] == pytest.approx([81 * 81 / 10_000])


def test_an_error_keeps_no_input_open(tmp_path):
    """QGIS keeps the last traceback, and the user's next step is to replace the file."""
    path = save(tmp_path / "dem.tif", core.ArrayRaster(np.random.default_rng(0).random((200, 200))))
    with pytest.raises(core.ThalwegError, match="has no band 2") as first:
        core.FileRaster(path, 2)
    os.truncate(path, path.stat().st_size // 2)
    with pytest.raises(core.ThalwegError, match="truncated") as second:
        core.flow_direction(path)
    assert first.tb and second.tb
    assert open_files(tmp_path) == []


@pytest.mark.parametrize(("name", "driver"), [("out.img", "HFA"), ("out.nc", "netCDF"), ("out.bil", "EHdr")])
def test_an_output_whose_driver_is_missing_is_refused_by_name(name, driver, tmp_path, monkeypatch):
    monkeypatch.setattr(gdal, "GetDriverByName", lambda n, real=gdal.GetDriverByName: None if n == driver else real(n))
    with pytest.raises(core.ThalwegError, match=f"{name} needs the format {driver}"):
        core.flow_direction(VALLEY, tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_a_format_that_holds_no_rasters_is_refused_by_name(tmp_path):
    with pytest.raises(core.ThalwegError, match="needs the format GeoJSON"), core.Run() as run:
        run.outputs.choose_format(tmp_path / "out.tif", "GeoJSON")
