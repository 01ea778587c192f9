"""Flow directions from a DEM: filling, flats, D8 and D-infinity."""

import math
from dataclasses import replace
from graphlib import TopologicalSorter

import numpy as np
import plain_terrain as plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal
from support import Recorder, drawn, reference, with_nan

from thalweg.core.directions.decode import decode_angles
from thalweg.core.directions.encodings import DINF, Encoding
from thalweg.core.errors import Cancelled, ThalwegError
from thalweg.core.grid.compass import COL_STEP, PIT, ROW_STEP
from thalweg.core.read.rasters.file import FileRaster, memory_dataset
from thalweg.core.read.rasters.raster import ArrayRaster, Meaning
from thalweg.core.run import Run
from thalweg.core.terrain.directions import FlowDirections, flow_direction
from thalweg.core.terrain.filling import spill_graph

ARROWS = {1: "→", 2: "↘", 4: "↓", 8: "↙", 16: "←", 32: "↖", 64: "↑", 128: "↗", 0: "o", 255: "X"}
BOWL = drawn("9 9 9 9 9 / 9 1 2 3 9 / 9 2 1 3 5 / 9 9 9 9 9")
FILLED_BOWL = drawn("9 9 9 9 9 / 9 5 5 5 9 / 9 5 5 5 5 / 9 9 9 9 9")


def everything(dem, **options):
    return flow_direction(dem, dinf=True, filled=True, **options)


def arrows(heights, cell_size=1.0, **options):
    codes = flow_direction(ArrayRaster(heights, cell_size=cell_size), **options).d8.array
    return " / ".join(" ".join(ARROWS[code] for code in row) for row in codes)


def whole(path):
    raster = FileRaster(path)
    return raster.read(raster.grid.window)


def saved(path, raster, nodata=None, options=()):
    gdal.GetDriverByName("GTiff").CreateCopy(str(path), memory_dataset(raster.grid, raster.array, nodata), 0, options)
    return path


def apart(angles, others):
    return np.abs((np.asarray(angles, float) - others + math.pi) % math.tau - math.pi)


def assert_same(result, other):
    for name in ("d8", "dinf", "filled"):
        np.testing.assert_array_equal(getattr(result, name).array, getattr(other, name).array)


def rough(shape, seed=0, levels=30):
    return np.random.default_rng(seed).integers(0, levels, shape).astype(np.float32)


@st.composite
def terrains(draw):
    """From all flats to no two cells alike, with lakes, holes, and a spike that crowds all else into one band."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows, cols = random.integers(1, 22, 2)
    patch = draw(st.sampled_from([1, 1, 2, 5]))
    heights = random.integers(0, draw(st.sampled_from([2, 4, 12, 10**6])), (rows, cols)) - 2.0
    heights = heights.repeat(patch, 0).repeat(patch, 1)[:rows, :cols]
    heights[random.random(heights.shape) < draw(st.sampled_from([0, 0, 0.02, 0.3]))] = np.nan
    heights[random.integers(rows), random.integers(cols)] = draw(st.sampled_from([0, 1e9]))
    return heights.astype(draw(st.sampled_from([np.float32, np.float64])))


cell_sizes = st.sampled_from([(1, 1), (30, 30), (3, 4), (10, 7), (1, 99), (99, 1)])
tile_sides = st.sampled_from([2, 3, 5, 8, 0])


# Grids drawn as text


def test_a_depression_fills_to_its_pass_and_drains_there():
    np.testing.assert_array_equal(flow_direction(BOWL, filled=True).filled.array, FILLED_BOWL)
    assert arrows(BOWL) == "↘ ↓ ↓ ↓ ↙ / → → → ↘ ← / → → → → → / ↗ ↑ ↑ ↑ ↑"


def test_a_depression_drains_into_nodata():
    heights = drawn("9 9 9 9 9 / 9 1 2 9 9 / 9 9 9 X 9 / 9 9 9 9 9")
    assert flow_direction(heights, filled=True).filled.array[1].tolist() == [9, 2, 2, 9, 9]
    assert arrows(heights).split(" / ")[1] == "→ → ↘ ← →"


def test_flow_on_a_flat_leaves_the_banks_for_the_middle():
    heights = drawn("9 9 9 9 9 9 9 / 9 5 5 5 5 5 9 / 9 5 5 5 5 5 5 / 9 5 5 5 5 5 9 / 9 9 9 9 9 9 9")
    assert arrows(heights).split(" / ")[1:4] == ["→ ↘ ↘ ↘ → ↘ ←", "→ → → → → → →", "→ ↗ ↗ ↗ → ↗ ↑"]


def test_without_filling_only_flats_with_a_way_out_are_routed():
    heights = drawn("9 9 9 9 9 9 9 / 9 1 1 9 5 5 5 / 9 9 9 9 9 9 9")
    assert arrows(heights, fill=False).split(" / ")[1] == "→ o o ← → → →"
    assert flow_direction(heights, dinf=True, fill=False).dinf.array[1, 1:3].tolist() == [-1, -1]


@pytest.mark.parametrize(
    ("text", "cell_size", "arrow"),
    [
        ("9 4 9 / 4 5 4 / 9 4 9", 1, "→"),
        ("9 4 9 / 4 5 9 / 9 4 9", 1, "↑"),
        ("4 9 9 / 9 5 9 / 4 9 4", 1, "↖"),
        ("9 9 1 / 9 5 2 / 9 9 9", 1, "→"),
        ("9 9 0 / 9 5 2 / 9 9 9", 1, "↗"),
        ("9 1 9 / 9 5 3 / 9 9 9", (1, 3), "→"),
        ("9 9 9 / 9 5 X / 9 4 9", 1, "↓"),
        ("9 9 X / 9 5 9 / 9 X 9", 1, "↓"),
    ],
)
def test_steepest_descent_and_its_ties(text, cell_size, arrow):
    assert arrows(drawn(text), cell_size, fill=False).split(" / ")[1].split()[1] == arrow


def test_cells_narrow_toward_the_pole_and_north_still_wins_a_tie_with_south():
    def code(text, latitude):
        dem = ArrayRaster(drawn(text), transform=(0, 0.01, 0, latitude, 0, -0.01), crs="EPSG:4326")
        return flow_direction(dem, fill=False).d8.array[1, 1]

    assert [code("9 2 9 / 9 5 3 / 9 9 9", latitude) for latitude in (0, 70)] == [64, 1]
    assert [code("9 4 9 / 9 5 9 / 9 4 9", latitude) for latitude in (-45, 45)] == [64, 64]


@pytest.mark.parametrize("degrees", range(0, 360, 15))
def test_angles_follow_a_plane(degrees):
    angle = math.radians(degrees)
    rows, cols = np.indices((3, 3))
    plane = ArrayRaster(7 * rows * math.sin(angle) - 10 * cols * math.cos(angle), cell_size=(10, 7))
    assert apart(flow_direction(plane, False, dinf=True).dinf.array[1, 1], angle) < 5e-7


def test_one_cell_one_row_and_one_column():
    assert arrows(drawn("5")) == "→"
    assert arrows(drawn("3 1 2 2")) == "→ ↑ ← →"
    assert arrows(drawn("3 / 1 / 2")) == "↓ / → / ↑"


def test_the_least_drop_counts():
    assert arrows(drawn("9 9 9 / 0 5e-324 9 / 9 9 9"), 30).split(" / ")[1] == "← ← ←"


def test_both_zeros_are_one_height():
    zeros = np.where(rough((9, 9), levels=2) > 0, 0.0, -0.0)
    assert_same(everything(zeros), everything(np.zeros((9, 9))))


# Properties


@given(terrains(), tile_sides)
def test_filling_equals_the_plain_one(heights, tile_side):
    filled = flow_direction(heights, False, filled=True, run=Run(tile_side=tile_side)).filled
    np.testing.assert_array_equal(filled.array, plain.fill(heights))


@given(terrains(), cell_sizes, tile_sides, st.booleans())
def test_directions_equal_the_plain_ones(heights, cell_size, tile_side, filling):
    result = everything(ArrayRaster(heights, cell_size=cell_size), fill=filling, run=Run(tile_side=tile_side))
    codes, steepest = plain.route(plain.fill(heights) if filling else heights, *cell_size)
    np.testing.assert_array_equal(result.d8.array, codes)
    np.testing.assert_array_equal(np.isnan(result.dinf.array), np.isnan(heights))
    for cell, angles in steepest.items():
        angle = result.dinf.array[cell]
        assert (
            (0 <= angle < math.tau and apart(angles, angle).min() < 5e-7) if angles else angle == -1
        )  # Float32's step


@given(terrains(), cell_sizes)
def test_all_flow_leaves_without_climbing_or_looping(heights, cell_size):
    """Angles are read as the D-infinity tools read them."""
    result = everything(ArrayRaster(heights, cell_size=cell_size))
    diagonals = np.full(len(heights), math.atan2(cell_size[1], cell_size[0]) / math.tau)
    first, share = decode_angles(result.dinf.array, DINF[Encoding.DINF_RADIANS], Meaning(), diagonals)
    z = plain.cells_of(result.filled.array)
    receivers = {}
    for row, col in z:
        cell = row, col
        assert result.d8.array[cell] != 0 and first[cell] < PIT
        ways = [int(result.d8.array[cell]).bit_length() - 1, first[cell], (first[cell] + (share[cell] > 0)) % 8]
        receivers[cell] = [(row + ROW_STEP[way], col + COL_STEP[way]) for way in ways]
        has_lower = any(z.get(other, math.inf) < z[cell] for other in plain.around(cell))
        for other in receivers[cell]:
            assert z.get(other, math.inf) < z[cell] if has_lower else z.get(other, z[cell]) == z[cell]
    TopologicalSorter(receivers).prepare()  # raises at a loop


@pytest.mark.parametrize(("tile_side", "threads"), [(7, 2), (64, 4), (100, 1)])
def test_tiles_threads_and_pauses_change_nothing(tile_side, threads, monkeypatch):
    heights = rough((150, 170))
    heights[60:63, 80] = np.nan
    dem = ArrayRaster(heights, transform=(0, 0.1, 0, 70, 0, -0.1), crs="EPSG:4326")
    expected = everything(dem)
    monkeypatch.setattr(spill_graph, "SPILLS_A_CALL", 50)
    assert_same(everything(dem, run=Run(tile_side=tile_side, threads=threads)), expected)


@pytest.mark.parametrize("memory_mb", [0, 1, 2])
def test_a_level_maze_drains_the_same_wherever_its_tiles_are_kept(memory_mb, tmp_path):
    heights = np.full((241, 300), 9, np.float32)
    heights[1:-1:2, 1:-1] = heights[2:-2:4, -2] = heights[4:-2:4, 1] = heights[1, 0] = 5
    run = Run(tile_side=50, memory_mb=memory_mb, scratch=tmp_path)
    np.testing.assert_array_equal(flow_direction(heights, run=run).d8.array, flow_direction(heights).d8.array)
    assert not list(tmp_path.iterdir())


# Kinds of DEM


@pytest.mark.parametrize(
    "dtype", ["uint8", "int8", "uint16", "int16", "uint32", "int32", "int64", "uint64", "float32", "float64"]
)
def test_every_type_keeps_its_type_and_nodata(dtype):
    nodata = np.finfo(dtype).min if "float" in dtype else np.iinfo(dtype).max
    heights, expected = BOWL.astype(dtype), FILLED_BOWL.astype(dtype)
    heights = np.pad(heights, 1)
    heights[0, 0] = nodata
    result = everything(ArrayRaster(heights, nodata=float(nodata)))
    assert result.filled.array.dtype == dtype and result.filled.array[0, 0] == nodata
    assert np.isnan(with_nan(result.filled)).sum() == 1
    np.testing.assert_array_equal(result.filled.array[1:-1, 1:-1], expected)
    assert result.d8.array[0, 0] == 255 and np.isnan(result.dinf.array[0, 0])


def test_large_integers_are_not_rounded():
    filled = flow_direction((BOWL + 2**30).astype(np.int32), filled=True).filled
    np.testing.assert_array_equal(filled.array, FILLED_BOWL + 2**30)
    with pytest.raises(ThalwegError, match="too large to be elevations"):
        flow_direction(BOWL.astype(np.int64) + 2**54)
    with pytest.raises(ThalwegError, match="holds no elevations"):  # as floats they are all one fill
        flow_direction(BOWL.astype(np.int64) + 2**60)


def test_masked_cells_are_nodata():
    assert_same(everything(np.ma.masked_equal(BOWL, 3)), everything(np.where(BOWL == 3, np.nan, BOWL)))


@pytest.mark.parametrize(
    ("dtype", "value", "written"),
    [("int16", -32768, -9999), ("float32", -9999, np.nan), ("float32", 3.4e38, np.nan), ("float64", -np.inf, np.nan)],
)
def test_undeclared_fills_are_nodata_with_a_warning(dtype, value, written):
    heights = BOWL.astype(dtype)
    heights[1:3, 3] = value
    said = Recorder()
    result = everything(heights, run=Run(feedback=said, tile_side=2))
    assert result.d8.array[1, 3] == 255
    np.testing.assert_array_equal(result.filled.array[1], [9, 1, 2, written, 9])
    assert any(
        "without declaring" in text and "concerns 2 cells" in text and "row 1, column 3" in text
        for text in said.warnings
    )


def test_a_negative_scale_turns_the_numbers_over():
    dem = ArrayRaster((10 - BOWL).astype(np.uint8))
    dem.meaning = Meaning(scale=-1.0, offset=10.0, unit="ft")
    result = everything(dem)
    assert result.filled.meaning == dem.meaning
    np.testing.assert_array_equal(result.filled.array, 10 - FILLED_BOWL)
    np.testing.assert_array_equal(result.d8.array, flow_direction(BOWL).d8.array)


def test_south_up_gives_the_same_compass_directions():
    heights = rough((20, 30))
    north_up = everything(ArrayRaster(heights, transform=(0, 1, 0, 70, 0, -1), crs="EPSG:4326"))
    south_up = everything(ArrayRaster(heights[::-1], transform=(0, 1, 0, 50, 0, 1), crs="EPSG:4326"))
    for name in ("d8", "dinf", "filled"):
        np.testing.assert_array_equal(getattr(south_up, name).array[::-1], getattr(north_up, name).array)


@pytest.mark.parametrize("options", [["TILED=YES"], ["COMPRESS=LZW"]])
def test_files_hold_what_arrays_do(tmp_path, options):
    heights = rough((600, 700)).astype(np.int16)
    dem = ArrayRaster(heights, cell_size=30, crs="EPSG:32617", nodata=7)
    source = FileRaster(saved(tmp_path / "dem.tif", dem, 7, options))
    source.meaning = replace(source.meaning, scale=0.5, offset=100.0, unit="ft")
    d8, dinf, filled = (tmp_path / name for name in ("d8.tif", "dinf.tif", "filled.tif"))
    assert flow_direction(source, d8, dinf=dinf, filled=filled) == FlowDirections()

    expected = everything(dem)
    for path, array in ((d8, expected.d8), (dinf, expected.dinf), (filled, expected.filled)):
        assert whole(path).dtype == array.dtype
        np.testing.assert_array_equal(whole(path), array.array)
    assert FileRaster(d8).meaning == Meaning(((255, 255),), encoding="esri")
    assert FileRaster(dinf).meaning == Meaning(encoding="dinf_radians")
    assert FileRaster(filled).meaning == source.meaning


# Refusals, warnings and Cancel


def test_only_what_is_asked_for_comes_back():
    result = flow_direction(BOWL, False, dinf=True)
    assert result.d8 is None and result.filled is None and result.dinf is not None


def test_a_dem_of_only_nodata_is_refused(tmp_path):
    with pytest.raises(ThalwegError, match="every cell is nodata"):
        flow_direction(drawn("X X / X -9999"), tmp_path / "d8.tif")
    assert not list(tmp_path.iterdir())


def test_the_dem_is_not_overwritten(tmp_path):
    dem = saved(tmp_path / "dem.tif", ArrayRaster(BOWL))
    with pytest.raises(ThalwegError, match=r"dem\.tif"):
        flow_direction(dem, filled=dem)
    np.testing.assert_array_equal(whole(dem), BOWL)


def test_doubtful_requests_get_warnings():
    said = Recorder()
    result = everything(ArrayRaster(BOWL, cell_size=(1, 500)), fill=False, run=Run(feedback=said))
    np.testing.assert_array_equal(result.filled.array, BOWL)
    assert any("Filling is off" in text for text in said.warnings)
    assert any("as long as they are wide" in text for text in said.warnings)


def test_progress_rises_in_small_steps():
    said = Recorder()
    flow_direction(rough((200, 200)), run=Run(feedback=said, tile_side=32))
    steps = np.diff([0, *said.fractions])
    assert said.fractions[-1] == 1 and steps.min() >= 0 and steps.max() < 0.1


@pytest.mark.parametrize("fraction", [0.05, 0.3, 0.58, 0.8])
def test_cancel_stops_any_stage_and_leaves_nothing(tmp_path, fraction):
    said = Recorder(cancel_at=fraction)
    with pytest.raises(Cancelled):
        flow_direction(rough((200, 200)), tmp_path / "d8.tif", run=Run(feedback=said, tile_side=32))
    assert said.fractions[-1] < fraction + 0.1
    assert not list(tmp_path.iterdir())


# The Eno River, as TauDEM computed it


@pytest.fixture(scope="module")
def eno():
    return everything(reference("eno/dem_raw.tif"))


@pytest.fixture(scope="module")
def sloping(eno):
    """Inner cells with a lower neighbour. TauDEM gives the edge no direction, and crosses flats in its own way."""
    z = eno.filled.array
    lowest = np.lib.stride_tricks.sliding_window_view(z, (3, 3)).min(axis=(2, 3))
    return np.pad(lowest < z[1:-1, 1:-1], 1)


def test_eno_fills_as_in_taudem(eno):
    np.testing.assert_array_equal(eno.filled.array, whole(reference("eno/dem_filled.tif")))
    assert (eno.d8.array != 0).all() and (eno.dinf.array >= 0).all()


def test_eno_has_taudems_directions_off_the_flats(eno, sloping):
    theirs = np.array(plain.CODES)[whole(reference("eno/d8_taudem.tif"))[sloping] - 1]
    np.testing.assert_array_equal(eno.d8.array[sloping], theirs)


def test_eno_has_taudems_angles_off_the_flats(eno, sloping):
    """TauDEM compares slopes in Float32, so it keeps to a facet's edge where the inside is steeper by a rounding."""
    errors = apart(whole(reference("eno/dinf.tif"))[sloping], eno.dinf.array[sloping])
    assert np.count_nonzero(errors > 1e-6) < 100  # of 580,296
    assert errors.max() < math.acos(1 - 2 * float(np.finfo(np.float32).eps))
