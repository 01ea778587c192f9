"""Rasters as analysts have them: any format, any grid, with what they set in the layer's properties."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterDataProvider, QgsRasterLayer, QgsRasterRange
from qgis_support import NORTH, WEST, memory_layer, outlets_at
from workspace import RIVER, assert_cells, work_fixture  # noqa: F401

from thalweg import core

FORK, FORK_LENGTHS = "1 1 4 X / 1 1 1 0 / 64 64 64 64", "40 30 20 X / 30 20 10 0 / 40 30 20 10"
FORMATS = {
    "strips.tif": ("GTiff", []),
    "tiles.tif": ("GTiff", ["TILED=YES", "COMPRESS=DEFLATE"]),
    "grid.asc": ("AAIGrid", []),
    "erdas.img": ("HFA", []),
    "saga.sdat": ("SAGA", []),
    "classic.nc": ("netCDF", []),
    "wide.nc": ("netCDF", ["FORMAT=NC2"]),
    "hdf.nc": ("netCDF", ["FORMAT=NC4"]),
    "package.gpkg": ("GPKG", []),
    "envi.dat": ("ENVI", []),
    "esri.bil": ("EHdr", []),
    "pcraster.map": ("PCRaster", ["PCRASTER_VALUESCALE=VS_SCALAR"]),
}


def converted(work, values, name):
    (work.folder / "données brutes").mkdir(exist_ok=True)
    path, (driver, options) = work / f"données brutes/é {name}", FORMATS[name]
    gdal.Translate(path, work.raster(values), format=driver, creationOptions=options)
    return path


def edited(path, change):
    change(gdal.Open(path, gdal.GA_Update))
    return path


def virtual_layer(path):
    layer, part = QgsRasterLayer(path), QgsRasterDataProvider.VirtualRasterInputLayers()
    part.name, part.provider, part.uri = "a", "gdal", path
    about = QgsRasterDataProvider.VirtualRasterParameters()
    about.crs, about.extent, about.width, about.height = layer.crs(), layer.extent(), layer.width(), layer.height()
    about.formula, about.rInputLayers = '"a@1" * 1', [part]
    return QgsRasterLayer(QgsRasterDataProvider.encodeVirtualRasterProviderUri(about), "virtual", "virtualraster")


@pytest.mark.parametrize("name", FORMATS)
def test_formats(work, name):
    outcome = work.run("flowlength", converted(work, FORK, name))
    assert_cells(outcome.raster(), FORK_LENGTHS)
    assert not outcome.log.warnings


# The last few percent of an Erdas file hold no cells.
@pytest.mark.parametrize(
    ("name", "kept"), [(name, kept) for name in FORMATS for kept in (0.5, 0.9 if name == "erdas.img" else 0.97)]
)
def test_a_truncated_file_is_refused(work, name, kept):
    path = Path(converted(work, 2.0 ** np.random.default_rng(0).integers(0, 3, (120, 120)), name))
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    with pytest.raises(core.ThalwegError, match="truncated"):
        core.flow_accumulation(core.Directions(path, core.Encoding.ESRI))


def test_a_truncated_file_behind_two_vrts_is_refused(work):
    path = Path(converted(work, FORK, "envi.dat"))
    gdal.BuildVRT(work / "inner.vrt", [str(path)])
    gdal.BuildVRT(work / "outer.vrt", [work / "inner.vrt"])
    assert_cells(work.run("flowlength", work / "outer.vrt").raster(), FORK_LENGTHS)
    path.write_bytes(path.read_bytes()[:-1])
    assert "é envi.dat has 47 bytes, but its header says that it should have 48" in work.refusal(
        "flowlength", work / "outer.vrt"
    )


@pytest.mark.parametrize("wrap", [QgsRasterLayer, str])
def test_a_zip_subdatasets_and_open_options(work, wrap):
    path = work.raster(FORK, "fork.tif")
    with zipfile.ZipFile(work / "both.zip", "w") as archive:
        archive.write(path, "in a/fork.tif")
        archive.write(work.raster(RIVER), "river.tif")
    for table, source in (("river", work.raster(RIVER)), ("fork", path)):
        gdal.Translate(work / "both.gpkg", source, creationOptions=[f"RASTER_TABLE={table}", "APPEND_SUBDATASET=YES"])
    for source in (
        f"/vsizip/{work / 'both.zip'}/in a/fork.tif",
        f"GPKG:{work / 'both.gpkg'}:fork",
        f'NETCDF:"{converted(work, FORK, "classic.nc")}":Band1',
        f"{work / 'both.gpkg'}|option:TABLE=fork",
    ):
        assert_cells(work.run("flowlength", wrap(source)).raster(), FORK_LENGTHS)


def test_a_file_that_qgis_cannot_open_is_named_with_the_cause(work):
    Path(work / "empty.tif").touch()
    assert "truncated or damaged" in work.refusal("flowlength", work / "empty.tif")
    for table in ("a", "b"):
        options = [f"RASTER_TABLE={table}", "APPEND_SUBDATASET=YES"]
        gdal.Translate(work / "both.gpkg", work.raster(RIVER), creationOptions=options)
    assert f"Open one of its parts: GPKG:{work / 'both.gpkg'}:a" in work.refusal("flowlength", work / "both.gpkg")


def test_a_provider_other_than_gdal(work):
    path = work.raster(FORK)
    assert_cells(work.run("flowlength", virtual_layer(path)).raster(), FORK_LENGTHS)
    assert "also an input" in work.refusal("flowlength", virtual_layer(path), OUTPUT=path)


def test_bands(work):
    gdal.BuildVRT(work / "two.vrt", [work.raster("0 16 16"), work.raster("1 1 0")], separate=True)
    assert_cells(work.run("flowlength", work / "two.vrt", BAND=2).raster(), "20 10 0")
    assert "no band 3: it has 2" in work.refusal("flowlength", work / "two.vrt", BAND=3)


def test_a_mask_is_nodata(work):
    def mask(dataset):
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(np.array([[255, 255, 0, 255, 255]]))

    masked = edited(work.raster(RIVER, kind="Byte", nodata=None), mask)
    assert_cells(work.run("flowlength", masked).raster(), "10 0 X 10 0")


def test_nodata_from_the_layers_properties(work):
    layer = QgsRasterLayer(work.raster("1 1 77 1 0", nodata=0))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(70, 80)])
    assert_cells(work.run("flowlength", layer).raster(), "10 0 X 0 X")
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert_cells(work.run("flowlength", layer).raster(), "10 0 X 10 0")


def test_scale_and_offset_apply_and_user_nodata_is_of_scaled_values(work):
    def scale(dataset):
        dataset.GetRasterBand(1).SetScale(0.1)
        dataset.GetRasterBand(1).SetOffset(1)

    weights = QgsRasterLayer(edited(work.raster("10 10 77 10 20", kind="Int16"), scale))
    weights.dataProvider().setUserNoDataValue(1, [QgsRasterRange(8.7, 8.7)])
    assert_cells(work.run("flowaccumulation", WEIGHTS=weights).raster(), "2 4 4 6 9")


def test_the_crs_from_the_layers_properties(work):
    layer = QgsRasterLayer(work.raster("1 0", corner=(2e6, 7e5)))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:2264"))
    outcome = work.run("flowlength", layer)
    assert_cells(outcome.raster(), "3.048006 0")
    assert QgsRasterLayer(outcome.results["OUTPUT"]).crs().authid() == "EPSG:2264"
    layer.setCrs(QgsCoordinateReferenceSystem())
    assert work.run("flowlength", layer).warned("has no CRS")


def test_feet(work):
    feet = {"crs": "EPSG:2264", "corner": (2e6, 7e5)}
    directions, dem = work.raster("1 0", **feet), work.raster("15 10", **feet)
    for unit, length in enumerate([3.048006, 0.003048006, 10.00002, 10.00002 / 5280, 10]):
        (path,) = work.run("longestflowpath", directions, DEM=dem, LENGTH_UNIT=unit).features()
        assert (path["length"], path["slope"]) == pytest.approx((length, 0.5))
        assert path["z_head"] == pytest.approx(15 if unit > 1 else 15 * 0.3048, rel=1e-5)


def test_doubtful_grids_get_warnings_where_lengths_matter(work):
    bare = work.raster(RIVER, crs=None)
    assert work.run("flowlength", bare).warned("map units count as metres")
    assert not work.run("flowaccumulation", bare).log.warnings
    degrees = work.raster(RIVER, crs=None, size=(0.001, 0.001), corner=(10, 60))
    assert work.run("flowaccumulation", degrees, QUANTITY=1).warned("looks like degrees")
    assert "Assign it the right CRS" in work.refusal("flowlength", work.raster(RIVER, crs="EPSG:4326"))


def test_south_up(work):
    south_up = {"size": (10, -10), "corner": (WEST, NORTH - 30)}
    directions = work.raster("64 64 64 3 / 1 1 1 0 / 1 1 4 X", **south_up)
    outcome = work.run("flowlength", directions, WEIGHTS="2 2 2 2 / 1 1 1 1 / 1 1 1 1", OUTLETS=outlets_at([(1, 3)]))
    assert_cells(outcome.raster(), "40 30 20 X / 30 20 10 0 / 65 45 25 X")
    assert gdal.Open(outcome.results["OUTPUT"]).GetGeoTransform() == gdal.Open(directions).GetGeoTransform()
    assert work.run("flowlength", directions).warned("x 500035.0, y 3999975.0 (row 0, column 3)")
    north_up = work.run("flowlength", directions, OUTPUT=work / "lengths.asc")
    assert_cells(north_up.raster(), "40 30 20 X / 30 20 10 0 / 40 30 20 0")


def test_a_rotated_raster_is_refused(work):
    rotated = edited(work.raster(RIVER), lambda dataset: dataset.SetGeoTransform((WEST, 10, 1, NORTH, 1, -10)))
    assert "rotated" in work.refusal("flowlength", rotated)


@pytest.mark.parametrize("fill", [-9999, -32768, -3.4028234e38, 3.4e38])
def test_undeclared_nodata_in_weights(work, fill):
    outcome = work.run("flowaccumulation", WEIGHTS=work.raster([[1, fill, 1, 1, 1]], nodata=None))
    assert_cells(outcome.raster(), "1 1 2 3 4")
    assert outcome.warned("without declaring it")


def test_a_second_raster_on_the_same_lattice_is_not_resampled(work):
    weights = work.raster("9 9 9 9 9 9 / 9 1 2 3 4 5", corner=(WEST - 10.004, NORTH + 10))
    outcome = work.run("flowaccumulation", WEIGHTS=weights)
    assert_cells(outcome.raster(), "1 3 6 10 15")
    assert not outcome.log.warnings


def test_weights_on_another_grid_are_averaged(work):
    outcome = work.run("flowaccumulation", "1 0", WEIGHTS=work.raster("1 2 5 X / 3 6 7 X", size=(5, 5)))
    assert_cells(outcome.raster(), "3 9")
    assert outcome.warned("resampled (average)")


def test_a_dem_in_another_crs_is_interpolated(work):
    plane = work.raster(np.tile(100.0 - np.arange(25), (20, 1)), corner=(WEST - 100, NORTH + 100))
    gdal.Warp(work / "dem.tif", plane, dstSRS="EPSG:4326", resampleAlg="bilinear")
    outcome = work.run("longestflowpath", DEM=work / "dem.tif")
    assert (outcome.column("z_head"), outcome.column("z_outlet")) == (
        pytest.approx([90], 1e-3),
        pytest.approx([86], 1e-3),
    )
    assert outcome.warned("resampled (bilinear)")


def test_streams_on_another_grid_and_as_lines(work):
    given = {"MEASURES": [0], "EDGE_CHECK": False}
    fine = work.raster("0 0 0 0 0 0 0 0 0 0 / 0 0 0 0 0 0 0 1 0 0", size=(5, 5))
    assert_cells(work.run("proximitymeasures", STREAMS=fine, **given).raster(), "30 20 10 0 X")
    corner = f"LINESTRING ({WEST + 38} {NORTH + 5}, {WEST + 39} {NORTH - 1})"
    outcome = work.run("proximitymeasures", STREAM_LINES=memory_layer("LineString", [corner, None]), **given)
    assert_cells(outcome.raster(), "30 20 10 0 X")
    assert outcome.warned("features without a geometry in the raster's CRS (feature ")


def test_no_overlap_is_an_error(work):
    assert "does not overlap" in work.refusal("flowlength", WEIGHTS=work.raster("1 1", corner=(WEST + 50, NORTH)))
    far = memory_layer("LineString", ["LINESTRING (0 0, 1 1)"])
    assert "does not overlap" in work.refusal("proximitymeasures", STREAM_LINES=far, MEASURES=[0])


@pytest.mark.parametrize("tool", ["flowaccumulation", "dinfaccumulation", "longestflowpath", "flowdirection"])
def test_a_raster_of_only_nodata_is_refused(work, tool):
    assert "nodata" in work.refusal(tool, "X X / X X")
