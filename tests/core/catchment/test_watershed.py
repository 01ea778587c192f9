"""`watershed`: the published examples, real basins, and what must add up on any ground."""

import re

import numpy as np
import pytest
from basins import delineate, down_a_strip, hills, outlets, raster, rows
from grids import cases
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import ogr
from support import Recorder, reference

from thalweg import core
from thalweg.core.grid.crs import transformed
from thalweg.core.units import FOOT, MILE

US = core.Units.US
MOUTH = (86, 45)


def falling(*stretches, step):
    """Heights from pairs of a length and a slope."""
    slopes = np.concatenate([np.full(round(length / step), slope) for length, slope in stretches])
    return 500 - np.r_[0, np.cumsum(slopes * step)]


def clicked(dem, longitude, latitude):
    crs = core.FileRaster(dem).grid.crs
    return core.Outlets(*transformed(np.array([longitude]), np.array([latitude]), "EPSG:4326", crs))


def lengths(features):
    return [ogr.CreateGeometryFromWkb(wkb).Length() if wkb else 0 for wkb in features.geometries()]


# The published examples


def test_the_sheet_and_shallow_flow_of_tr55_example_3_1_from_a_dem():
    z = falling((1500, 0.01), step=10) * FOOT
    found, _ = down_a_strip(z, (10 * FOOT, 1), units=US, rain_2yr=3.6, sheet_n=0.24)
    assert found.segments["kind"].tolist() == ["sheet", "shallow"]
    assert found.segments["length"] == pytest.approx([100, 1400])
    assert (found.segments["minutes"] / 60).round(2).tolist() == [0.30, 0.24]
    paved, _ = down_a_strip(z, (10 * FOOT, 1), units=US, rain_2yr=3.6, paved=True)
    assert paved.segments["velocity"][1] == pytest.approx(2.03282)


def test_the_kerby_kirpich_example():
    z, size = falling((500, 0.02), (4780, 0.0095), step=10) * FOOT, (10 * FOOT, 100)
    found, _ = down_a_strip(z, size, units=US, channel_area=51 * size[0] * size[1] / MILE**2)
    overland, channel = 0.828 * (500 * 0.4) ** 0.467 * 0.02**-0.235, 0.0078 * 4780**0.77 * 0.0095**-0.385
    assert (round(overland), round(channel)) == (25, 32)
    (basin,) = rows(found.polygons)
    assert basin["tc"] == basin["tc_kerby"] == pytest.approx(overland + channel)
    assert (basin["tc_method"], basin["tc_tr55"], basin["lag"]) == ("Kerby-Kirpich", None, 0.6 * basin["tc"])


def test_overland_flow_ends_at_1200_feet_and_a_low_slope_is_raised():
    found, _ = down_a_strip(falling((3000, 0.001), step=10) * FOOT, (10 * FOOT, 1), retardance=0.2)
    expected = 0.828 * (1200 * 0.2) ** 0.467 * 0.0015**-0.235 + 0.0078 * 1800**0.77 * 0.0015**-0.385
    assert found.polygons["tc"] == pytest.approx([expected])
    assert "0.0005 added to a low slope" in found.polygons["notes"][0]


def test_the_nrcs_lag_example():
    z = falling((3865, 0.0479), step=5) * FOOT
    found, _ = down_a_strip(z, (5 * FOOT, 50), curve_number=63, tc_method=core.TcMethod.NRCS_LAG)
    assert round(found.polygons["tc"][0] / 60, 2) == 1.14


def test_a_channel_is_a_bankfull_rectangle_for_the_area_at_its_middle():
    found, _ = down_a_strip(falling((4000, 0.01), step=100), (100, 1000), rain_2yr=80, channel_area=2.1)
    _, shallow, channel = rows(found.segments)
    width, depth = 2.70 * 3.1**0.352, 0.30 * 3.1**0.213
    assert (shallow["length"], channel["length"]) == pytest.approx((2000 - 30.48, 2000))
    assert (channel["flow_area"], channel["perimeter"]) == pytest.approx((width * depth, width + 2 * depth))
    assert channel["velocity"] == pytest.approx((width * depth / (width + 2 * depth)) ** (2 / 3) * 0.1 / 0.04, rel=1e-4)


def test_a_channel_is_cut_where_its_slope_changes_and_not_at_the_steps_of_whole_metres():
    z = falling((1000, 0.05), (2000, 0.03), (3000, 0.004), step=10)
    found, _ = down_a_strip(z, (10, 100), channel_area=0.201)
    assert found.segments["length"][2:] == pytest.approx([1000, 3000])
    assert found.segments["slope"][2:] == pytest.approx([0.03, 0.004])
    found, _ = down_a_strip(falling((6000, 0.01), step=10).round(), (10, 100), channel_area=0.201)
    assert found.segments["kind"].tolist() == ["sheet", "shallow", "channel"]


def test_a_plateau_and_a_plain_are_cut_off_but_a_pond_stays_with_its_dam():
    def slopes(*stretches):
        z = falling((200, 0.02), *stretches, step=10)
        return down_a_strip(z, (10, 100), channel_area=0.021)[0].segments["slope"][2:]

    assert slopes((3000, 0.002), (3000, 0.05)) == pytest.approx([0.002, 0.05])
    assert slopes((3000, 0.05), (3000, 0)) == pytest.approx([0.05, 0.0005])
    assert slopes((2000, 0.01), (990, 0), (10, 1), (3000, 0.01)).min() > 0.005


def test_a_channel_is_cut_at_a_large_confluence():
    codes = np.full((41, 100), np.nan)
    codes[0], codes[1:, 60], codes[1:, :60], codes[1:, 61:] = 1, 64, 1, 16
    codes[1:, :45] = np.nan
    codes[20:] = np.nan
    z = np.broadcast_to(100 - np.arange(100) / 10, codes.shape)
    directions = core.Directions(raster(codes), core.Encoding.ESRI)
    found, _ = delineate(raster(z), outlets([(0, 99)]), directions=directions, snap_distance_m=0, channel_area=0.0031)
    assert found.segments["length"][2:] == pytest.approx([300, 390])


@pytest.mark.parametrize("method", list(core.TcMethod)[1:])
def test_the_chosen_method_is_tc(method):
    found, _ = delineate(raster(hills()), outlets([MOUTH]), rain_2yr=80, curve_number=70, tc_method=method)
    field = ("tc_tr55", "tc_kerby", "tc_nrcs", "tc_kirpich", "tc_giandot", "tc_bransby")[method - 1]
    assert found.polygons["tc"] == found.polygons[field] > 6


# Real ground, with nothing but a DEM and a point


def test_the_logan_gauge_is_within_2_percent_of_the_usgs_area():
    dem = reference("logan_100m/dem_filled.tif")
    found, warnings = delineate(dem, clicked(dem, -111.78398, 41.74355), units=US)
    assert found.polygons["area"][0] / 640 == pytest.approx(214, rel=0.02)
    (warning,) = warnings
    assert "outside the range that Kerby-Kirpich is meant for: its area is over 150 mi²" in warning


def test_a_near_miss_is_snapped_to_its_stream():
    dem = reference("eno/dem_raw.tif")
    found, warnings = delineate(dem, clicked(dem, -79.10591, 36.17238))
    assert (found.polygons["area_km2"].round(2).tolist(), warnings) == ([5.04], [])


# What must add up


def test_metric_and_us_runs_agree():
    dem, points = raster(hills()), outlets([MOUTH, (40, 45)])
    metric, _ = delineate(dem, points, rain_2yr=76.2, sheet_length=45.72, channel_area=0.02 * MILE**2 / 1e6)
    us, _ = delineate(dem, points, units=US, rain_2yr=3, sheet_length=150, channel_area=0.02)
    for field, factor in {
        "tc": 1,
        "tc_kerby": 1,
        "slope": 1,
        "length": FOOT,
        "z_outlet": FOOT,
        "area": 0.40468564,
    }.items():
        assert us.polygons[field] * factor == pytest.approx(metric.polygons[field]), field
    for field, factor in {"minutes": 1, "length": FOOT, "velocity": FOOT, "flow_area": FOOT**2}.items():
        assert us.segments[field] * factor == pytest.approx(metric.segments[field], nan_ok=True), field


@settings(max_examples=40)
@given(cases(outlets=st.just(True)), st.booleans(), st.sampled_from([0, 0.3]))
def test_segments_add_up_and_streams_are_those_of_the_streams_tool(case, whole, holes):
    area_km2, dem = 3 * case.size[0] * case.size[1] / 1e6, case.noise(holes)
    options = {"directions": case.directions(), "whole_watershed": whole}
    found = core.watershed(
        dem,
        case.outlets,
        rain_2yr=50,
        snap_distance_m=0,
        sheet_length=8,
        channel_area=area_km2,
        **options,
        run=case.run,
    )
    assert lengths(found.segments) == pytest.approx(found.segments["length"])
    for basin in rows(found.polygons):
        own = found.segments["basin_id"] == basin["basin_id"]
        assert found.segments["length"][own].sum() == pytest.approx(basin["length"])
        if basin["z_head"] is not None:
            assert basin["tc"] == pytest.approx(max(found.segments["minutes"][own].sum(), 6))
    older = core.basin_characteristics(dem, case.outlets, **options, run=case.run).polygons
    assert set(older.columns) <= set(found.polygons.columns)
    assert all((found.polygons[field] == older[field]).all() for field in ("area_km2", "length", "cent_len"))

    inside = core.basins(case.directions(), outlets=case.outlets, run=case.run).labels.array >= 0
    clipped = core.Directions(case.raster(np.where(inside, case.values, np.nan)), core.Encoding.ESRI)
    if not np.isnan(case.values[inside]).any():  # an outlet on nodata is no cell to `streams`
        expected = core.streams(clipped, area_km2=area_km2, lines=True, run=case.run).lines
        assert list(found.streams.geometries()) == list(expected.geometries())
        for field, values in expected.columns.items():
            assert found.streams[field].tolist() == pytest.approx(values.tolist()), field


def test_an_outlet_upstream_and_the_size_of_tiles_change_nothing():
    alone, _ = delineate(raster(hills()), outlets([MOUTH]), rain_2yr=80)
    nested, _ = delineate(raster(hills()), outlets([MOUTH, (60, 45), (30, 45)]), rain_2yr=80, tile_side=17)
    assert rows(nested.segments)[: len(alone.segments)] == rows(alone.segments)
    assert rows(nested.streams) == rows(alone.streams)


# The profile


def test_a_road_bank_on_the_path_or_under_the_outlet_changes_no_slope():
    z = falling((1000, 0.02), step=10)
    banked = z.copy()
    banked[[40, 41, 42]] += 5
    plain, crossing = (down_a_strip(ground, rain_2yr=80)[0].polygons for ground in (z, banked))
    for field in ("slope", "slope_1085", "z_outlet", "tc", "tc_kerby"):
        assert crossing[field] == pytest.approx(plain[field]), field
    on_the_bank, warnings = down_a_strip(banked, at=41)
    assert on_the_bank.polygons["z_outlet"] == pytest.approx([z[39]])
    assert not any("bank" in warning for warning in warnings)


def test_a_gap_in_the_path_is_bridged():
    z = falling((1000, 0.02), step=10)
    z[2:6] = np.nan
    found, _ = down_a_strip(z, rain_2yr=80)
    assert found.segments["slope"] == pytest.approx([0.02, 0.02])
    assert "Gaps in the DEM" in found.polygons["notes"][0]


def test_flow_crosses_a_hole_unless_the_ground_says_otherwise():
    z = hills()
    whole, _ = delineate(raster(z), outlets([MOUTH]))
    z[60:64, 43:48] = np.nan
    assert delineate(raster(z), outlets([MOUTH]))[0].polygons["area"] == whole.polygons["area"]
    swallowed, _ = delineate(raster(z), outlets([MOUTH]), ground=core.Ground())
    assert swallowed.polygons["area"] < whole.polygons["area"] / 2
    assert "hole" in swallowed.polygons["notes"][0]


# Basins at the limits


def test_a_path_shorter_than_the_sheet_length_is_all_sheet_flow():
    found, _ = down_a_strip([3, 2, 1], rain_2yr=80)
    assert [(row["kind"], row["length"]) for row in rows(found.segments)] == [("sheet", 20)]
    assert found.polygons["tc"] == 6 > found.polygons["tc_tr55"]
    assert "Path shorter than the sheet length; Time raised to 6 min" in found.polygons["notes"][0]


def test_a_flat_basin_takes_the_least_slope():
    found, warnings = down_a_strip(np.full(31, 7), rain_2yr=80)
    sheet = 0.09126 * (0.15 * 30.48) ** 0.8 / (80**0.5 * 0.0005**0.4)
    shallow = (300 - 30.48) / (3600 * 16.1345 * FOOT * 0.0005**0.5)
    assert found.polygons["tc"] == pytest.approx([60 * (sheet + shallow)], rel=1e-4)
    assert "Slope raised to 0.0005" in found.polygons["notes"][0]
    assert any("slope counts as 0.0005" in warning for warning in warnings)
    (basin,) = rows(down_a_strip(np.full(31, 7), tc_method=core.TcMethod.KIRPICH)[0].polygons)
    assert basin["tc"] is None and "No time by Kirpich" in basin["notes"]


@pytest.mark.parametrize("method", core.TcMethod)
def test_a_basin_of_one_cell_takes_the_least_time(method):
    found, _ = down_a_strip([3, 2, 1], at=0, rain_2yr=80, curve_number=70, tc_method=method)
    (basin,) = rows(found.polygons)
    assert (basin["tc"], basin["area"], len(found.segments)) == (6, 0.01, 0)
    assert "One cell" in basin["notes"]


# Snapping


@pytest.mark.parametrize(("side", "cells_off", "snaps"), [(10, 3, True), (10, 4, False), (2, 7, True), (2, 8, False)])
def test_automatic_snapping_reaches_three_cells_and_at_least_15_m(side, cells_off, snaps):
    across, size = abs(np.arange(21) - 10), (side, side)
    dem = raster(100 + np.add.outer(np.arange(60, 0, -1) / 10, across) * side / 10, size)
    point = outlets([(55, 10 + cells_off)], size=size)
    found, _ = delineate(dem, point)
    assert (found.polygons["area_km2"][0] * 1e6 / side**2 > 1000) == snaps
    assert snaps or "Near miss" in found.polygons["notes"][0]
    assert delineate(dem, point, snap_distance_m=0)[0].snapped["moved_m"] == 0


@pytest.mark.parametrize(("cells_off", "warned"), [(9, True), (10, False)])
def test_a_near_miss_is_sought_within_three_times_the_reach(cells_off, warned):
    dem = raster(100 + np.add.outer(np.arange(60, 0, -1) / 10, abs(np.arange(41) - 20)))
    found, warnings = delineate(dem, outlets([(55, 20 + cells_off)]))
    assert found.snapped["moved_m"] == 0
    assert any("0.230 km² passes within 90 m" in warning for warning in warnings) == warned


@pytest.mark.parametrize(("tile_side", "units", "km2"), [(0, 0, 1), (7, US, MILE**2 / 1e6)])
def test_a_gauge_snaps_to_the_cell_that_matches_its_known_area(tile_side, units, km2):
    dem = raster(hills())
    areas = core.flow_accumulation(core.flow_direction(dem).d8, quantity=core.Quantity.SQUARE_KILOMETRES).array
    rows_, cols = np.indices(areas.shape)
    in_reach = areas[np.hypot(rows_ - 60, cols - 46) <= 3]
    tributary = in_reach[in_reach < in_reach.max() / 2].max()
    known = [1.001 * tributary / km2, None, 3 * in_reach.max() / km2]
    found, warnings = delineate(dem, outlets([(60, 46)] * 3), known_area=known, units=units, tile_side=tile_side)
    assert found.polygons["area_km2"] == pytest.approx([tributary, areas[60, 45], in_reach.max()])
    assert found.polygons["area_diff"] == pytest.approx([-0.0999, np.nan, -66.667], abs=1e-3, nan_ok=True)
    assert "-67% from the known area" in found.polygons["notes"][2]
    assert any("known areas" in warning and warning.startswith("Outlet 3: ") for warning in warnings)


# Values that are wrong


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rain_2yr": 3.6}, "(RAIN_2YR) is 3.6 mm"),
        ({"rain_2yr": 90, "units": US}, "(RAIN_2YR) is 90 in"),
        ({"channel_area": 25, "units": US}, "(CHANNEL_AREA) is 25 mi²"),
        ({"channel_n": 0.4, "rain_2yr": 80}, "(CHANNEL_N) is 0.4"),
        ({"sheet_n": 1.5, "rain_2yr": 80}, "(SHEET_N) is 1.5"),
        ({"curve_number": 7}, "curve number is under 40"),
    ],
)
def test_an_unlikely_value_is_warned_of(options, words):
    warnings = delineate(raster(hills()), outlets([MOUTH]), **options)[1]
    assert sum(words in warning for warning in warnings) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rain_2yr": 0}, "RAIN_2YR"),
        ({"rain_2yr": float("nan")}, "RAIN_2YR"),
        ({"rain_2yr": 5000, "units": US}, "RAIN_2YR"),
        ({"tc_method": core.TcMethod.TR55}, "RAIN_2YR"),
        ({"tc_method": core.TcMethod.NRCS_LAG}, "CURVE_NUMBER"),
        ({"sheet_length": 301, "units": US}, "SHEET_LENGTH.*300 ft"),
        ({"sheet_length": 100}, "SHEET_LENGTH.*91.44 m"),
        ({"sheet_n": -0.1}, "SHEET_N"),
        ({"channel_n": 25}, "CHANNEL_N"),
        ({"channel_area": 0}, "CHANNEL_AREA"),
        ({"known_area": [-999]}, "outlet 1 an area .AREA_FIELD. of -999"),
        ({"retardance": 40}, "RETARDANCE"),
        ({"curve_number": 0.7}, "curve number of 0.7"),
    ],
)
def test_an_impossible_value_is_refused_by_name(options, words):
    with pytest.raises(core.ThalwegError, match=words):
        delineate(raster(hills()), outlets([MOUTH]), **options)


# A site that is kept


def test_a_click_on_a_kept_site_reads_only_the_tiles_upstream(monkeypatch):
    ground = np.hstack([hills()] * 4)
    expected, _ = delineate(raster(ground), outlets([MOUTH]), rain_2yr=80)
    with core.Run(feedback=Recorder()) as keeping:
        site, windows = core.Site.open(raster(ground), keeping), []
        delineate(site, outlets([(86, 135)]))  # the first click also samples the directions, to check their encoding
        for source in (site.directions.raster, site.elevations.raster):
            monkeypatch.setattr(source, "read", lambda window, read=source.read: windows.append(window) or read(window))
        found, _ = delineate(site, outlets([MOUTH]), rain_2yr=80, tile_side=30)
        assert 0 < max(window.col + window.cols for window in windows) <= 91
    for name in ("segments", "streams"):  # and the results outlast it
        assert list(getattr(found, name).geometries()) == list(getattr(expected, name).geometries())
    assert rows(found.segments) == rows(expected.segments)


@pytest.mark.parametrize(
    ("cell_m", "cells", "left"), [(1, 2400, ""), (1, 2600, "0.00260"), (10, 90, ""), (10, 110, "0.0110")]
)
def test_a_snap_warns_of_leaving_a_stream_and_not_a_rill_in_lidar(cell_m, cells, left):
    size, east = (cell_m, cell_m), np.ones((2, 3 * cells), np.uint8)
    east[1, : 2 * cells] = 0  # so the second row's stream is a third of the first's
    directions = core.Directions(raster(east, size), core.Encoding.ESRI)
    dem = raster(np.tile(np.arange(3.0 * cells, 0, -1), (2, 1)) * cell_m / 100, size)
    found, warnings = delineate(dem, outlets([(1, 3 * cells - 1)], size=size), directions=directions)
    assert found.snapped["status"].tolist() == ["snapped"]
    assert re.findall(r"changed rivers.*left a stream of (\S+) km²", " ".join(warnings)) == [left] * bool(left)


def test_choices_for_tr55_without_its_rainfall_get_a_warning():
    def warned(**options):
        return [
            warning for warning in delineate(raster(hills()), outlets([(86, 45)]), **options)[1] if "use" in warning
        ]

    (warning,) = warned(sheet_n=0.4, paved=True)
    assert "by Kerby-Kirpich, which does not use SHEET_N or PAVED" in warning
    assert warned(sheet_n=0.4, paved=True, rain_2yr=80) == warned(retardance=0.2) == []


@pytest.mark.parametrize(("steepness", "channel_n", "said"), [(10, None, True), (10, 0.04, False), (1, None, False)])
def test_a_channel_that_the_assumed_n_makes_supercritical_is_warned_of(steepness, channel_n, said):
    feedback, dem = Recorder(), raster(steepness * hills())
    core.watershed(dem, outlets([MOUTH]), rain_2yr=80, channel_n=channel_n, run=core.Run(feedback=feedback))
    assert any("supercritical" in line for line in feedback.warnings) == said
