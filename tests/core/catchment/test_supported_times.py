"""Times that the DEM can support, and the doubts that go with them."""

import numpy as np
import pytest
from basins import delineate, down_a_strip, hills, outlets, raster, rows
from osgeo import ogr
from support import reference

from thalweg import core

FOOT = 0.3048


def first_point(path):
    source = ogr.Open(str(path))
    feature = source.GetLayer().GetNextFeature()
    x, y = feature.GetGeometryRef().GetPoint()[:2]
    return core.Outlets([x], [y])


@pytest.mark.parametrize("step", [1, FOOT])
@pytest.mark.parametrize("top", [100.0, 100.2, 100.45, 100.7])
def test_rounded_heights_give_about_the_slope_of_the_ground(top, step):
    slope = 0.008 * step
    z = np.round(top - slope * 30 * np.arange(60) / step) * step
    east = core.Directions(raster(np.ones((9, z.size), np.uint8), (30, 30)), core.Encoding.ESRI)
    dem, point = raster(np.tile(z, (9, 1)), (30, 30)), outlets([(4, 58)], size=(30, 30))
    found, warnings = delineate(dem, point, directions=east, snap_distance_m=0, rain_2yr=80, channel_area=1)
    sheet = rows(found.segments)[0]
    assert sheet["slope"] == pytest.approx(slope, rel=0.4)
    assert sheet["slope"] == pytest.approx((sheet["z_top"] - sheet["z_bottom"]) / sheet["slope_len"])
    assert sheet["length"] == pytest.approx(30.48) and sheet["slope_len"] > 100
    assert "Slope measured over a longer stretch" in found.polygons["notes"][0]
    assert any(f"steps of {step:.3g} m" in warning for warning in warnings)


def test_continuous_heights_give_each_segment_its_own_slope():
    found, _ = down_a_strip(100 - 0.2437 * np.arange(60) ** 1.01, (30, 30), rain_2yr=80, channel_area=1)
    assert found.segments["slope_len"] == pytest.approx(found.segments["length"])


def test_no_small_basin_on_srtm_has_level_sheet_flow():
    dem = reference("robit/dem.tif")
    d8 = core.flow_direction(dem).d8
    cells = np.flatnonzero(abs(core.flow_accumulation(d8).array.astype(int) - 200) < 100)[::20]
    found, _ = delineate(dem, core.Outlets(*d8.grid.centres(cells)), rain_2yr=80, snap_distance_m=0)
    sheets = [row for row in rows(found.segments) if row["kind"] == "sheet"]
    falling = [row for row, fall in zip(sheets, found.polygons["slope"]) if fall > 0]
    assert len(falling) > 100 and min(row["slope"] for row in falling) > 0.0005


def test_shallow_flow_is_split_at_a_break_of_slope():
    z = 500 - np.r_[0, np.cumsum(np.r_[np.full(150, 0.13), np.full(200, 0.03)] * 2.0001)]
    found, _ = down_a_strip(z, (2.0001, 2), rain_2yr=80)
    assert found.segments["kind"].tolist() == ["sheet", "shallow", "shallow"]
    assert found.segments["slope"] == pytest.approx([0.13, 0.13, 0.03])


@pytest.mark.parametrize(
    ("size", "options", "words"),
    [
        ((1000, 1000), {"rain_2yr": 80}, "TR-55 is meant for: its area is over 64.7 km²"),
        ((10, 10), {"units": core.Units.US}, "Kerby-Kirpich is meant for: its area is under 0.25 mi²"),
    ],
)
def test_a_method_outside_its_range_is_a_warning_and_a_note(size, options, words):
    found, warnings = down_a_strip(500 - size[0] * 0.0101 * np.arange(120), size, **options)
    assert sum(words in warning for warning in warnings) == 1
    assert "Outside the range of" in found.polygons["notes"][0]


def test_a_small_basin_names_the_river_that_passes_by():
    found, warnings = delineate(reference("robit/dem.tif"), first_point(reference("robit/outlet.gpkg")))
    assert found.polygons["area_km2"] == pytest.approx([0.028], abs=0.001)
    assert "fewer than 100 cells" in warnings[0] and "a stream of 17.5 km² passes within 484 m" in warnings[0]
    assert "Under 100 cells" in found.polygons["notes"][0]


@pytest.mark.parametrize("tile_side", [0, 7])
@pytest.mark.parametrize(("last_row", "said"), [(50, None), (80, "of the basin")])
def test_a_basin_that_is_much_filled_is_warned_of(tile_side, last_row, said):
    z = hills()
    z[last_row - 2 : last_row + 1, 1:-1] += 0.9 if said is None else 8
    z[last_row - 2 : last_row + 1, 1:5] = z[last_row - 2 : last_row + 1, -5:-1] = z.max()
    dem, point = raster(z), outlets([(86, 45)])
    found, warnings = delineate(dem, point, tile_side=tile_side, ground=core.Ground())
    derived = core.flow_direction(dem, filled=True)
    inside = core.basins(derived.d8, outlets=outlets([(86, 45)], snap_distance_m=30)).labels.array == 1
    share = (derived.filled.array > z)[inside].mean()
    assert (share > 0.1) == bool(said)
    assert any(f"depressions: {share:.0%} of its area" in warning for warning in warnings) == bool(said)
    assert ("was filled" in (found.polygons["notes"][0] or "")) == bool(said)


def test_the_equal_area_slope():
    z, east = [[20, 10, 6, 2, 0]], core.Directions(raster(np.ones((1, 5), np.uint8)), core.Encoding.ESRI)
    expected, point = 2 * (150 + 80 + 40 + 10) / 40**2, outlets([(0, 4)])
    for dem in (raster(np.array(z, float)), raster(np.array([[20, 10, np.nan, 2, 0]]) + 7)):
        assert core.longest_flow_paths(east, dem=dem).lines["slope_ea"] == pytest.approx([expected])
        assert core.basin_characteristics(dem, point, directions=east).paths["slope_ea"] == pytest.approx([expected])
        assert delineate(dem, point, directions=east, snap_distance_m=0)[0].paths["slope_ea"] == pytest.approx(
            [expected]
        )


def test_the_equal_area_slope_of_many_paths_is_that_of_each_alone():
    dem, places = raster(hills()), [(86, 45), (40, 45), (20, 45)]
    d8 = core.flow_direction(dem).d8
    options = {"dem": dem, "whole_watershed": True, "all_ties": False}
    together = core.longest_flow_paths(d8, outlets=outlets(places), run=core.Run(tile_side=16), **options).lines
    alone = [core.longest_flow_paths(d8, outlets=outlets([place]), **options).lines["slope_ea"][0] for place in places]
    assert together["slope_ea"] == pytest.approx(alone) and len(set(alone)) == 3


def robit_streams():
    source = ogr.Open(str(reference("robit/streams.gpkg")))
    return core.Shapes([bytes(feature.GetGeometryRef().ExportToWkb()) for feature in source.GetLayer()])


def test_an_outlet_on_a_long_mapped_stream_that_drains_nothing_is_warned_of():
    ground = core.Ground(mapped_streams=robit_streams())
    found, warnings = delineate(reference("robit/dem.tif"), first_point(reference("robit/outlet.gpkg")), ground=ground)
    assert found.polygons["area_km2"] < 0.1
    assert sum("on a long mapped stream" in warning and "STREAM_WAY" in warning for warning in warnings) == 1


@pytest.mark.parametrize("drawn_downstream", [True, False])
def test_the_small_basin_at_the_head_of_a_mapped_stream_is_no_surprise(drawn_downstream):
    ends = ["500455 3999965", "500455 3999105"][:: 1 if drawn_downstream else -1]
    line = core.Shapes([bytes(ogr.CreateGeometryFromWkt(f"LINESTRING ({', '.join(ends)})").ExportToWkb())])
    found, warnings = delineate(raster(hills()), outlets([(3, 45)]), ground=core.Ground(mapped_streams=line))
    assert found.polygons["area_km2"] < 0.05 and not [warning for warning in warnings if "mapped stream," in warning]
