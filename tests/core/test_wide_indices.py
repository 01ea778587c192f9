"""On Windows, numpy 1 makes integers of 32 bits unless it is told otherwise. Cell numbers can need 38."""

import sys
from dataclasses import fields, is_dataclass, replace
from functools import partial

import numpy as np
import pytest
from landscape import CELL, RASTER_TOOLS, Land, save
from osgeo import gdal, ogr

from thalweg import core
from thalweg.core.read.closing import closed_after
from thalweg.core.write.vectors.features import line_wkb

# A scale model, for any system: integers of 16 bits, on a grid whose southern half is past cell 2**15.

ROWS, COLS, TILE_SIDE = 260, 250, 64
MAKERS = {"array": 1, "asarray": 1, "arange": 3, "indices": 1, "full": 2}  # and the place of each one's dtype


def narrowed(made):
    """As on Windows, values that do not fit still get 64 bits."""
    fits = made.dtype == np.int64 and made.size and np.abs(made).max() < 2**15
    return made.astype(np.int16) if fits else made


def is_called_by_the_core():
    return sys._getframe(2).f_globals["__name__"].startswith("thalweg.")


def has_a_type(value):
    if isinstance(value, (list, tuple)):
        return any(map(has_a_type, value))
    return getattr(value, "dtype", None) == np.int64


def narrow_maker(name, real):
    def make(*arguments, **options):
        made, place = real(*arguments, **options), MAKERS[name]
        dtype = options.get("dtype", arguments[place] if len(arguments) > place else None)
        inherited = name not in ("arange", "indices") and has_a_type(arguments[place - 1])
        return (
            narrowed(made) if is_called_by_the_core() and (dtype is int or (dtype is None and not inherited)) else made
        )

    return make


class NarrowGrid:
    def __init__(self, real):
        self._real = real

    def __getitem__(self, slices):
        made = self._real[slices]
        return narrowed(made) if isinstance(made, np.ndarray) else list(map(narrowed, made))


@pytest.fixture(scope="module")
def land():
    return Land.make(ROWS, COLS)


def plain(result):
    if isinstance(result, core.Features):
        return list(result.rows()), list(result.geometries())
    if isinstance(result, core.ArrayRaster):
        return result.array
    if is_dataclass(result):
        return {field.name: plain(getattr(result, field.name)) for field in fields(result)}
    return {name: plain(part) for name, part in result.items()} if isinstance(result, dict) else result


def all_that_is_drawn(land):
    x, _ = land.outlets.points
    sink = ogr.CreateGeometryFromWkt(f"POINT ({60 * CELL} {40 * CELL})")
    sinks = core.Shapes([bytes(sink.Buffer(3 * CELL).ExportToWkb())])
    stream = core.Shapes([line_wkb(np.array([[x[0], ROWS * CELL / 2], [x[1], CELL]]))])
    return replace(land.ground, sinks=sinks, mapped_streams=stream)


def watershed(land, _output, run, **ground):
    classes = core.ArrayRaster(np.where(land.weights.array > 4, 41, 81), cell_size=CELL, crs="EPSG:5070")
    options = {"rain_2yr": 80, "channel_area": 0.1, "cover": core.Cover(classes, soil_group="B")}
    return core.watershed(land.raw, land.outlets, ground=replace(all_that_is_drawn(land), **ground), run=run, **options)


CALLS = {
    **{name: RASTER_TOOLS[name] for name in ("subaccumulation", "downstream length", "proximity to lines")},
    "watershed": watershed,
    "watershed on held streams": partial(watershed, streams_hold=True, flats_follow_ground=True),
    "cuts": lambda land, _, run: core.flow_direction(land.raw, ground=land.ground, cuts=True, run=run),
    "polygons": lambda land, _, run: core.basins(land.d8, polygons=True, run=run),
    "streams": lambda land, _, run: core.streams(land.d8, area_km2=0.1, lines=True, run=run),
    "paths": lambda land, _, run: core.longest_flow_paths(land.d8, dem=land.dem, extend=True, run=run),
    "known areas": lambda land, _, run: core.snap_outlets(
        land.d8, replace(land.outlets, known_area_km2=[0.05] * 25), run=run
    ),
}


@pytest.mark.parametrize("call", CALLS)
def test_no_result_depends_on_the_width_of_the_default_integer(call, land, monkeypatch):
    expected = plain(CALLS[call](land, None, core.Run(tile_side=TILE_SIDE)))
    with monkeypatch.context() as patch:
        for name in MAKERS:
            patch.setattr(np, name, narrow_maker(name, getattr(np, name)))
        for name in ("mgrid", "ogrid"):
            patch.setattr(np, name, NarrowGrid(getattr(np, name)))
        found = plain(CALLS[call](land, None, core.Run(tile_side=TILE_SIDE)))
    np.testing.assert_equal(found, expected)


# At full size. Only on Windows with numpy 1 can this fail.


def test_outlets_past_cell_two_billion_have_the_same_paths_as_near_cell_0(land, tmp_path):
    side, alone = 50_000, save(tmp_path / "d8.tif", land.d8)
    bounds = [-(side - COLS) * CELL, 0, COLS * CELL, side * CELL]  # the land is in the south-east corner
    with closed_after(gdal.BuildVRT(str(tmp_path / "d8.vrt"), [str(alone)], outputBounds=bounds)):
        pass
    outlets = replace(land.outlets, known_area_km2=[0.05, np.nan] * 12 + [0.2])
    near, far = (
        core.longest_flow_paths(core.Directions(path, core.Encoding.ESRI), outlets=outlets)
        for path in (alone, tmp_path / "d8.vrt")
    )
    assert len(near.lines) >= 20
    np.testing.assert_equal(plain(far.lines), plain(near.lines))
