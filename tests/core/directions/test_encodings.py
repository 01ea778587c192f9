"""Every way of writing directions gives the same flow, and is detected rightly or not at all."""

from functools import cache

import numpy as np
import pytest
from osgeo import gdal
from support import Recorder, read_raster, reference
from workspace import assert_cells, work_fixture  # noqa: F401

from thalweg import core
from thalweg.core import Encoding
from thalweg.core.directions.detect import settle_encoding
from thalweg.core.directions.encodings import D8, DINF

# E, SE, S, SW, W, NW, N, NE, and the pit; stated here again so that a slip in the product's table shows.
CODES = {
    Encoding.ESRI: [1, 2, 4, 8, 16, 32, 64, 128, 0],
    Encoding.GRASS: [8, 7, 6, 5, 4, 3, 2, 1, 0],
    Encoding.TAUDEM: [1, 8, 7, 6, 5, 4, 3, 2, np.nan],
    Encoding.WHITEBOX: [2, 4, 8, 16, 32, 64, 128, 1, 0],
    Encoding.SAGA: [2, 3, 4, 5, 6, 7, 0, 1, -1],
    Encoding.PCRASTER: [6, 3, 2, 1, 4, 7, 8, 9, 5],
    Encoding.RICHDEM: [5, 6, 7, 8, 1, 2, 3, 4, 0],
    Encoding.OVERFLOW: [0, 7, 6, 5, 4, 3, 2, 1, 8],
    Encoding.AGNPS: [3, 4, 5, 6, 7, 8, 1, 2, np.nan],
    Encoding.DEGREES: [360, 315, 270, 225, 180, 135, 90, 45, 0],
}
REAL = {
    "eno/d8_taudem.tif": Encoding.TAUDEM,
    "logan/d8_taudem.tif": Encoding.TAUDEM,
    "logan_100m/d8_grass.tif": Encoding.GRASS,
    "logan_100m/d8_whitebox.tif": Encoding.WHITEBOX,
    "rhine/d8.tif": Encoding.ESRI,
}
TYPES = ["Byte", "Int16", "UInt16", "Int32", "UInt32", "Int64", "Float32", "Float64"]


def star(codes):
    """Seven cells that flow into the middle one, which flows east, and on off the edge."""
    return np.array(codes, float)[[[1, 2, 3], [0, 0, 0], [7, 6, 5]]]


@cache
def real_flow(name):
    """Places in CODES, and 9 for nodata."""
    values = np.abs(read_raster(reference(name)))
    return np.select([values == code for code in CODES[REAL[name]]], range(9), 9)


def recoded(name, encoding):
    return np.array([*CODES[encoding], np.nan], np.float32)[real_flow(name)]


def detected(raster):
    raster = core.ArrayRaster(raster) if isinstance(raster, np.ndarray) else raster
    with core.Run(feedback=Recorder()) as run:
        return settle_encoding(raster, None, True, np.empty(0, np.int64), run)


@pytest.mark.parametrize("encoding", CODES)
def test_every_encoding_in_every_type(work, encoding):
    values = star(CODES[encoding])
    for kind in TYPES[int(values.max() > 255) :]:
        outcome = work.run("flowaccumulation", work.raster(values, kind=kind, nodata=None), ENCODING=int(encoding))
        assert_cells(outcome.raster(), "1 1 1 / 1 8 9 / 1 1 1")
        assert not outcome.log.warnings


@pytest.mark.parametrize("text", ["10,20,30,40,50,60,70,-80", "[10; 20; 30; 40; 50; 60; 70; -80.0]"])
def test_custom_codes(work, text):
    directions = work.raster(star([10, 20, 30, 40, 50, 60, 70, -80]))
    outcome = work.run("flowaccumulation", directions, ENCODING=11, CUSTOM_CODES=text)
    assert_cells(outcome.raster(), "1 1 1 / 1 8 9 / 1 1 1")


@pytest.mark.parametrize("text", ["", "1,2,3", "1,1,2,3,4,5,6,7", "1,2,3,4,5,6,7,nan", "1,2,3,4,5,6,7,1e99", "E,SE"])
def test_custom_codes_that_will_not_do(work, text):
    assert "eight" in work.refusal("flowaccumulation", ENCODING=11, CUSTOM_CODES=text)


def test_a_signed_byte_holds_128_as_minus_128(work):
    stored = work.raster("X 0 / 128 255", kind="Byte", nodata=200)
    gdal.Translate(work / "signed.tif", stored, noData="none", creationOptions=["PIXELTYPE=SIGNEDBYTE"])
    if hasattr(gdal, "GDT_Int8"):
        work.raster("-56 0 / -128 -1", "signed.tif", kind="Int8", nodata=None)
    outcome = work.run("flowaccumulation", work / "signed.tif")
    assert_cells(outcome.raster(), "1 2 / 1 1")
    assert outcome.warned("This concerns one cell, at x 500005.0, y 3999995.0")  # -56 is a stray, and -1 a pit


@pytest.mark.parametrize(("encoding", "value"), [(1, -9), (1, 247), (1, -9999), (1, -32768), (1, -3.4e38), (8, 9)])
def test_undeclared_nodata(work, encoding, value):
    east = CODES[encoding][0]
    directions = work.raster([[east, east, value]], nodata=None)
    assert_cells(work.run("flowaccumulation", directions, ENCODING=encoding).raster(), "1 2 X")


def test_nodata_that_is_a_direction_gets_a_warning(work):
    assert work.run("flowaccumulation", work.raster("1 1 0", kind="Byte", nodata=128)).warned(
        "128, is also a direction"
    )


@pytest.mark.parametrize("name", REAL)
def test_real_rasters_are_detected_in_every_encoding(name):
    assert detected(core.FileRaster(reference(name))) == D8[REAL[name]]
    for encoding, codes in CODES.items():
        values = recoded(name, encoding)
        assert detected(values) == D8[encoding]
        for fill in {255, 0} - set(codes[:8]):  # as a clip leaves it, undeclared
            assert detected(np.nan_to_num(values, nan=fill).astype(np.int16)) == D8[encoding], (encoding, fill)


def conventions():
    radians = read_raster(reference("eno/dinf.tif"))
    degrees = np.degrees(radians)
    return {Encoding.DINF_RADIANS: radians, Encoding.DINF_ARCGIS: degrees, Encoding.DINF_WHITEBOX: (90 - degrees) % 360}


def test_the_three_conventions_of_angles_are_detected():
    for encoding, values in conventions().items():
        assert detected(values.astype(np.float32)) == DINF[encoding]


@pytest.mark.parametrize("side", [3, 8, 20, 50])
def test_a_small_clip_is_detected_rightly_or_not_at_all(side):
    rng, right = np.random.default_rng(side), 0
    wholes = {encoding: recoded("logan_100m/d8_whitebox.tif", encoding) for encoding in CODES} | conventions()
    for encoding, values in wholes.items():
        for row, col in rng.integers(0, 240, (8, 2)):
            try:
                found = detected(values[row : row + side, col : col + side])
            except core.ThalwegError:
                continue
            assert found == (D8 | DINF)[encoding]
            right += 1
    assert right or side < 50


def test_the_choice_is_logged_and_a_wrong_one_gets_a_warning(work):
    whitebox = reference("logan_100m/d8_whitebox.tif")
    outcome = work.run("flowaccumulation", whitebox, ENCODING=0)
    assert "Detected the encoding of 'd8_whitebox': Whitebox." in outcome.log.infos
    assert not outcome.warned("fits it far better")
    assert work.run("flowaccumulation", whitebox, ENCODING=1).warned("Whitebox fits it far better")


@pytest.mark.parametrize("extension", ["tif", "img", "nc"])
def test_our_own_rasters_need_no_guess_and_a_choice_wins_over_the_tag(work, extension):
    directions = work.run("flowdirection", "3 2 1 / 3 2 1", OUTPUT=work / f"d8.{extension}").results["OUTPUT"]
    tagged = work.run("flowaccumulation", directions, ENCODING=0)
    assert any("as its tag says" in info for info in tagged.log.infos)
    assert tagged.raster()[0, 1] == 2
    assert work.run("flowaccumulation", directions, ENCODING=int(Encoding.WHITEBOX)).raster()[1, 1] == 1


@pytest.mark.parametrize("tool", ["flowaccumulation", "dinfaccumulation"])
@pytest.mark.parametrize("name", ["eno/dem_raw.tif", "rhine/dem.tif", "eno/expected/accumulation.tif"])
def test_what_is_not_directions_is_refused(work, tool, name):
    message = work.refusal(tool, reference(name), ENCODING=0)
    assert "If it is a DEM, run the Flow direction tool" in message
    assert "not flow directions" in message or "accumulation" in name


def test_a_dem_is_noticed_under_a_chosen_encoding(work):
    dem = reference("eno/dem_raw.tif")
    assert "DEM" in work.refusal("flowaccumulation", dem, ENCODING=1)
    assert work.run("dinfaccumulation", dem, ENCODING=int(Encoding.DINF_ARCGIS)).warned("If it is a DEM")


@pytest.mark.parametrize("encoding", [0, 1])
def test_angles_are_named_as_such_by_a_d8_tool(work, encoding):
    assert "holds D-infinity angles" in work.refusal("flowaccumulation", reference("eno/dinf.tif"), ENCODING=encoding)


class Counting(core.FileRaster):
    calls = 0

    def read(self, window):
        self.calls += 1
        return super().read(window)

    def may_hold_data(self, window):
        self.calls += 1
        return super().may_hold_data(window)


@pytest.mark.parametrize("extension", ["vrt", "tif"])
def test_detection_looks_at_little_of_a_huge_empty_raster(tmp_path, extension):
    island, path, side = reference("logan_100m/d8_whitebox.tif"), str(tmp_path / f"huge.{extension}"), 200_000
    if extension == "vrt":
        gdal.Translate(path, str(island), srcWin=[-71_234, -31_111, side, side])
    else:
        dataset = gdal.GetDriverByName("GTiff").Create(path, side, side, options=["TILED=YES", "SPARSE_OK=YES"])
        dataset.GetRasterBand(1).WriteArray(np.nan_to_num(read_raster(island)), 71_234, 31_111)
        del dataset
    raster = Counting(path)
    assert detected(raster) == D8[Encoding.WHITEBOX]
    assert raster.calls < 0.01 * (side / 512) ** 2
