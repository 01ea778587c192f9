"""Basin characteristics, against a plain reference, GDAL's slope and worked examples."""

import math

import numpy as np
import pytest
from grids import cases
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from osgeo import gdal, ogr
from shapes import assert_outlines
from support import Recorder, drawn, reference

from thalweg import core
from thalweg.core.catchment.timing.methods import FORMULAS, Measures
from thalweg.core.grid.metric import Metric

TIMES = ["tc_kirpich", "tc_giandot", "tc_bransby", "tc_nrcs"]
VALLEY = drawn("19 15 19 / 17 13 17 / 15 11 15 / 13 9 13")


def records(features):
    return [dict(zip(features.columns, row)) for row in features.rows()]


def raster(values):
    return core.ArrayRaster(values, cell_size=100, crs="EPSG:5070")


def characterise(z, *places, directions=None, feedback=None, ids=None, **options):
    """On cells of 100 m, with outlets as (row, column)."""
    rows, cols = np.array(places).T + 0.5
    outlets = core.Outlets(100 * cols, 100 * (len(z) - rows), ids)
    if directions is not None:
        options["directions"] = core.Directions(raster(drawn(directions)), core.Encoding.ESRI)
    run = core.Run(feedback=feedback or Recorder())
    return records(core.basin_characteristics(raster(z), outlets, **options, run=run).polygons)


def plain_horn(z, cell, size):
    """From a frame of one cell that has been added to `z`."""
    window = z[cell[0] : cell[0] + 3, cell[1] : cell[1] + 3]
    weights = np.array([1, 2, 1])
    across, down = weights @ (window[:, 2] - window[:, 0]), weights @ (window[2] - window[0])
    return math.hypot(across / 8 / size[0], down / 8 / size[1])


def plain_centroid_length(way, cells, case):
    """GEOS finds the distance; the first point up the path that is so near is then found step by step."""
    centroid, points = case.xy(cells).mean(axis=0), case.xy(way[::-1])
    if len(points) == 1:
        return 0
    line = ogr.CreateGeometryFromWkt(f"LINESTRING({','.join(f'{x} {y}' for x, y in points)})")
    least = line.Distance(ogr.CreateGeometryFromWkt("POINT({} {})".format(*centroid)))
    so_far = 0
    for start, stop in zip(points, points[1:]):
        step = math.dist(start, stop)
        along = min(max((centroid - start) @ (stop - start) / step, 0), step)
        if math.dist(start + (stop - start) * along / step, centroid) < least + 1e-9:
            return so_far + along
        so_far += step


def test_the_formulas_give_their_check_values():
    measures = Measures(*np.array([[5000.0], [0.02], [10], [100], [0.05], [75]]))
    kirpich, giandotti, bransby, nrcs = (method.minutes(measures).item() for method in FORMULAS)
    assert [method.field for method in FORMULAS] == TIMES
    assert (round(kirpich, 1), round(bransby, 1)) == (62.0, 126.8)
    assert (round(giandotti / 60, 2), round(nrcs / 60, 2)) == (2.52, 2.58)


@given(cases(outlets=st.just(True)), st.booleans())
def test_against_the_plain_reference(case, whole_watershed):
    plain, (rows, cols), (width, height) = case.plain, case.values.shape, case.size
    framed = case.rng.uniform(0, 50, (rows + 2, cols + 2))
    dem = core.ArrayRaster(framed, transform=(-width, width, 0, (rows + 1) * height, 0, -height), crs="EPSG:5070")
    z, curve_numbers = framed[1:-1, 1:-1], case.rng.uniform(40, 100, len(case.places))
    options = {"whole_watershed": whole_watershed, "run": case.run}
    found = core.basin_characteristics(
        dem, case.outlets, directions=case.directions(), curve_number=curve_numbers, **options
    )

    lines = core.longest_flow_paths(case.directions(), outlets=case.outlets, dem=dem, all_ties=False, **options).lines
    *shared, newest = lines.columns  # a field that a release adds comes last in every layer
    assert list(found.polygons.columns) == [*shared, "cent_len", "relief", "z_mean", "basin_slo", *TIMES, newest]
    assert records(found.paths) == records(found.polygons)
    assert [(*row[: len(shared)], row[-1]) for row in found.paths.rows()] == list(lines.rows())
    assert list(found.paths.geometries()) == list(lines.geometries())

    paths = [path for path in plain.paths(whole_watershed) if path["path_no"] == 1]
    assert len(paths) == len(found.polygons)
    for row, wkb, path in zip(records(found.polygons), found.polygons.geometries(), paths):
        outlet = path["way"][-1]
        cells = [cell for cell in plain.cells if outlet in plain.way(cell, whole_watershed)]
        inside = np.zeros(z.shape, bool)
        inside[tuple(np.transpose(cells))] = True
        assert_outlines(wkb, inside, case.raster(z).grid)

        length, area = path["length"], len(cells) * width * height / 1e6
        drop, above = z[path["way"][0]] - z[outlet], z[inside].mean() - z[outlet]
        slope = np.mean([plain_horn(framed, cell, case.size) for cell in cells])
        retention = 1000 / curve_numbers[row["basin_id"] - 1] - 9
        expected = {
            "area_km2": area,
            "cent_len": plain_centroid_length(path["way"], cells, case),
            "relief": z[inside].max() - z[outlet],
            "z_mean": z[inside].mean(),
            "basin_slo": slope,
            "tc_kirpich": 0.0195 * length**0.77 * (length / drop) ** 0.385 if drop > 0 else None,
            "tc_bransby": 14.6 * length / 1000 / area**0.1 * (length / drop) ** 0.2 if drop > 0 else None,
            "tc_giandot": 75 * (4 * area**0.5 + 0.0015 * length) / above**0.5 if above > 0 else None,
            "tc_nrcs": (length / 0.3048) ** 0.8 * retention**0.7 / 190 / slope**0.5 if length else None,
        }
        for name, value in expected.items():
            assert row[name] == (None if value is None else pytest.approx(value, rel=1e-7, abs=1e-9)), name


def test_a_valley_from_its_dem_alone():
    lower, upper = characterise(VALLEY, (3, 1), (1, 1), ids=["bridge", "ford"])
    assert (lower["outlet_id"], lower["down_id"], upper["outlet_id"], upper["down_id"]) == ("bridge", None, "ford", 1)
    expected = {"area_km2": 0.12, "length": 200 + 100 * 2**0.5, "cent_len": 150, "relief": 10, "z_mean": 44 / 3}
    assert {name: lower[name] for name in expected} == pytest.approx(expected)
    assert (upper["area_km2"], upper["z_mean"], upper["tc_nrcs"]) == (pytest.approx(0.04), 16.5, None)
    assert characterise(VALLEY, (3, 1), (1, 1), whole_watershed=False)[0]["area_km2"] == pytest.approx(0.08)


def test_elevations_are_those_of_the_dem_and_not_of_the_filled_one():
    z = drawn("9 9 9 / 9 2 9 / 9 5 9")
    (row,) = characterise(z, (2, 1))
    assert (row["area_km2"], row["z_mean"]) == pytest.approx((0.09, z.mean()))


def test_units():
    (metric,) = characterise(VALLEY, (3, 1), curve_number=75)
    (imperial,) = characterise(VALLEY, (3, 1), curve_number=75, unit=core.LengthUnit.MILES)
    factors = dict.fromkeys(["z_head", "z_outlet", "relief", "z_mean"], 0.3048)
    factors |= dict.fromkeys(["length", "cent_len"], 1609.344)
    assert imperial == pytest.approx({k: v / factors[k] if k in factors else v for k, v in metric.items()})

    dem = core.Dem(raster(VALLEY / 0.3048), core.ZUnit.FEET)
    in_feet = core.basin_characteristics(dem, core.Outlets([150], [50]), curve_number=75)
    assert records(in_feet.polygons) == [pytest.approx(metric)]


def test_south_up_gives_the_same():
    dem = core.ArrayRaster(VALLEY[::-1], transform=(0, 100, 0, 0, 0, 100), crs="EPSG:5070")
    found = core.basin_characteristics(dem, core.Outlets([150], [250]))
    assert records(found.polygons) == characterise(VALLEY, (1, 1))
    assert_outlines(*found.polygons.geometries(), drawn("0 0 0 / 0 0 0 / 0 1 0 / 1 1 1") > 0, dem.grid)


def test_on_a_globe_means_go_by_area_and_slopes_by_metres():
    where = {"transform": (0, 1, 0, 80, 0, -1), "crs": "EPSG:4326"}
    z = np.array([[3000.0], [2000], [1000]])
    directions = core.Directions(core.ArrayRaster(np.full((3, 1), 4), **where), core.Encoding.ESRI)
    options = {"directions": directions, "earth": core.EarthModel.HAVERSINE}
    found = core.basin_characteristics(core.ArrayRaster(z, **where), core.Outlets([0.5], [77.5]), **options).polygons
    degree_m, weights = 6_378_137 * math.pi / 180, np.cos(np.radians([79.5, 78.5, 77.5]))
    assert_allclose(found["z_mean"], np.average(z[:, 0], weights=weights), 1e-6)
    assert_allclose(found["cent_len"], np.average([2, 1, 0], weights=weights) * degree_m, 1e-6)
    assert_allclose(found["basin_slo"], 1000 / degree_m)


def test_a_plane_has_its_slope_at_edges_and_beside_gaps_too():
    rows, cols = np.indices((6, 6))
    z = 100.0 - 3 * rows - 4 * cols
    z[2, 2] = z[3, 3] = np.nan
    feedback = Recorder()
    directions = " / ".join(["1 1 1 1 1 4"] * 6)
    (row,) = characterise(z, (5, 5), directions=directions, feedback=feedback)
    assert (row["area_km2"], row["basin_slo"], row["z_mean"]) == pytest.approx((0.36, 0.05, np.nanmean(z)))
    (warning,) = (warning for warning in feedback.warnings if "no elevation for some cells of the basins" in warning)
    assert "This concerns 2 cells." in warning


def test_a_dem_on_other_cells_is_resampled_onto_the_directions():
    rows, cols = np.indices((20, 20))
    dem = core.ArrayRaster(100.0 - 1.5 * rows - 2 * cols, transform=(-200, 50, 0, 600, 0, -50), crs="EPSG:5070")
    directions = core.Directions(raster(drawn("1 1 4 / 1 1 4 / 1 1 0")), core.Encoding.ESRI)
    (row,) = records(core.basin_characteristics(dem, core.Outlets([250], [50]), directions=directions).polygons)
    assert (row["basin_slo"], row["relief"], row["z_mean"]) == pytest.approx((0.05, 14, 100 - 1.5 * 8.5 - 2 * 6.5))


@pytest.mark.parametrize("level", [0.1, 0.7, 1234.567])
def test_a_level_basin_has_no_times(level):
    (row,) = characterise(np.full((1, 50), level), (0, 49), directions="1 " * 50, curve_number=80)
    assert [row[name] for name in TIMES] == [None] * 4
    assert (row["relief"], row["slope"], row["basin_slo"]) == (0, 0, 0)


def test_a_basin_without_elevations_keeps_what_needs_none():
    _, row = characterise(drawn("3 2 X X"), (0, 1), (0, 3), directions="1 0 1 0", curve_number=80)
    assert (row["length"], row["cent_len"]) == (100, 50)
    assert [row[name] for name in ("relief", "z_mean", "basin_slo", *TIMES)] == [None] * 7


def test_curve_numbers_stay_with_their_outlets_and_a_missing_one_is_named():
    feedback = Recorder()
    places, ids = [(3, 1), (9, 9), (3, 1), (3, 1)], [30, 5, 20, 10]
    rows = characterise(VALLEY, *places, ids=ids, curve_number=[60, 70, None, 90], feedback=feedback)
    alone = {number: characterise(VALLEY, (3, 1), curve_number=number)[0]["tc_nrcs"] for number in (60, 90)}
    assert [(row["basin_id"], row["tc_nrcs"]) for row in rows] == [(10, alone[90]), (20, None), (30, alone[60])]
    assert any(warning.startswith("Outlet 20: The outlet has no curve number") for warning in feedback.warnings)


@pytest.mark.parametrize(
    ("curve_number", "message"),
    [
        (0, "given a curve number of 0. Curve numbers run from 1 to 100"),
        (0.75, "curve number of 0.75"),
        ([70, 101], "gives outlet ford a curve number of 101"),
        ([70, 80, 90], "one for each of the 2 outlets"),
        ([70, "B"], "'B'.* as numbers"),
    ],
)
def test_bad_curve_numbers_are_refused(curve_number, message):
    with pytest.raises(core.ThalwegError, match=message):
        characterise(VALLEY, (3, 1), (1, 1), ids=["bridge", "ford"], curve_number=curve_number)


@pytest.mark.parametrize("fraction", [0.1, 0.6, 0.8, 0.9])
def test_cancel_leaves_an_old_report_as_it_was(tmp_path, fraction):
    report = tmp_path / "report.html"
    report.write_text("old")
    with pytest.raises(core.Cancelled):
        characterise(VALLEY, (3, 1), (1, 1), report=report, feedback=Recorder(cancel_at=fraction))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_eno_agrees_with_taudem_s_basin_and_gdal_s_slope():
    dem, directions = reference("eno/dem_raw.tif"), reference("eno/d8_taudem.tif")
    points = ogr.Open(str(reference("eno/outlet.shp")))
    outlets = core.Outlets(*np.transpose([feature.GetGeometryRef().GetPoint_2D() for feature in points[0]]))
    found = core.basin_characteristics(dem, outlets, directions=directions).polygons

    expected = core.FileRaster(reference("eno/expected/basins.tif"))
    inside = ~expected.meaning.is_nodata(expected.read(expected.grid.window))
    assert_outlines(*found.geometries(), inside, expected.grid)
    z, grid = gdal.Open(str(dem)).ReadAsArray().astype(float), expected.grid
    rows = np.nonzero(inside)[0]
    weights = np.cos(np.radians(grid.to_map(rows + 0.5, 0)[1]))
    assert_allclose(found["z_mean"], np.average(z[inside], weights=weights), 1e-7)
    assert_allclose(found["relief"] + found["z_outlet"], z[inside].max(), 1e-12)

    # GDAL needs one cell size in metres, and the true width varies by 0.05% to either side of the basin's middle.
    width, height = Metric.of(grid).cell_size_m(rows.mean())
    flat = gdal.Translate("", str(dem), format="MEM", outputBounds=[0, grid.rows * height, grid.cols * width, 0])
    flat.SetProjection("")  # from GDAL 3.11, a CRS in degrees would scale the cell size again
    percent = gdal.DEMProcessing("", flat, "slope", format="MEM", slopeFormat="percent").ReadAsArray()
    assert_allclose(found["basin_slo"], percent[inside].mean(dtype=float) / 100, 1e-4)
