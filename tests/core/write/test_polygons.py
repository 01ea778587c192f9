"""Outlines of labels, against GDAL's Polygonize."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from osgeo import gdal, ogr
from shapes import assert_outlines
from support import drawn

from thalweg import core
from thalweg.core.engine.tiling import Tiling
from thalweg.core.read.rasters.file import memory_dataset
from thalweg.core.write.vectors.borders import Borders, TileBorders
from thalweg.core.write.vectors.polygons import Outlines

TRANSFORM = (500_000.1, 0.3, 0, 4e6, 0, -0.7)
LABELS = arrays(
    np.int32,
    array_shapes(min_dims=2, max_dims=2, max_side=12),
    elements=st.sampled_from([-1, 0, 0, 0, 1, 7]),
    fill=st.nothing(),
)


def grid_of(labels, transform=TRANSFORM):
    return core.ArrayRaster(labels, transform=transform).grid


def outline(labels, first, last, tile_shape, transform=TRANSFORM):
    """Tiles come last first, with noise in their halos, and those without a label are left out."""
    tiling, noise, traced = Tiling(grid_of(labels, transform), *tile_shape), np.random.default_rng(0), []
    for tile in map(tiling.tile, reversed(range(len(tiling)))):
        padded = noise.integers(-1, 2, tile.padded.size, np.int32)
        tile.inner(padded)[:] = labels[tile.window.slices]
        if tile.inner(padded).max() >= 0 or not tile.number:
            traced.append(TileBorders.trace(tile, padded, tiling.grid))
    with core.Run() as run:
        return Outlines(Borders.join(traced, tiling.grid, run.plan), np.array([first]), np.array([last]))[0]


def polygonized(inside):
    dataset = memory_dataset(grid_of(inside), inside.astype(np.uint8))
    store = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
    layer = store.CreateLayer("parts")
    gdal.Polygonize(dataset.GetRasterBand(1), dataset.GetRasterBand(1), layer, -1)
    return [feature.GetGeometryRef().Clone() for feature in layer]


def described(parts):
    """Each part's extent, area and perimeter."""
    return sorted(
        np.round([*part.GetEnvelope(), part.GetArea(), part.Boundary().Length()], 4).tolist() for part in parts
    )


def check(labels, first, last, tile_shape):
    inside = (labels >= first) & (labels <= last)
    wkb = outline(labels, first, last, tile_shape)
    assert_outlines(wkb, inside, grid_of(labels))
    shape = ogr.CreateGeometryFromWkb(wkb)
    assert described(shape) == described(polygonized(inside))
    assert wkb == outline(inside.astype(np.int32), 1, 1, labels.shape)


@given(LABELS, st.sampled_from([(0, 0), (7, 7), (0, 1), (1, 7), (0, 7)]), st.integers(1, 6), st.integers(1, 6))
def test_outlines_are_gdals_and_their_bytes_depend_on_the_cells_alone(labels, wanted, rows, cols):
    check(labels, *wanted, (rows, cols))


@pytest.mark.parametrize("share", [0.4, 0.6, 0.75, 0.95])
def test_noise_with_many_parts_and_holes(share):
    chance = np.random.default_rng(1).random((60, 64))
    check(np.where(chance < share, chance * 3, -1).astype(np.int32), 0, 2, (17, 16))


def test_each_hole_belongs_to_the_island_around_it():
    rows, cols = abs(np.indices((21, 21)) - 10)
    rings = (np.maximum(rows, cols) % 2).astype(np.int32)
    check(np.tile(rings, (2, 2)), 1, 1, (8, 8))


def test_a_ring_that_would_touch_itself_is_a_shell_and_a_hole_with_turns_as_their_only_points():
    wkb = outline(drawn("1 1 1 / 1 0 1 / 1 1 0").astype(np.int32), 1, 1, (2, 2), (0, 1, 0, 3, 0, -1))
    shell, hole = "0 3,0 0,2 0,2 1,3 1,3 3,0 3", "1 2,2 2,2 1,1 1,1 2"
    assert ogr.CreateGeometryFromWkb(wkb).ExportToWkt() == f"MULTIPOLYGON ((({shell}),({hole})))"
