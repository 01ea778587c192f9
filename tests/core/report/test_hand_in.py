"""What a checker looks for in a report before signing it."""

import math
import re

import numpy as np
import pytest
from basins import NORTH, WEST, delineate, hills, outlets, raster
from osgeo import ogr
from pages import Page
from support import reference

from thalweg import core
from thalweg.core.report.maps.contours import Contours
from thalweg.core.report.sections.warning_list import Restating

US, METRIC = core.Units.US, core.Units.METRIC
MOUTH, UPSTREAM = (86, 45), (40, 45)


@pytest.fixture
def report(tmp_path):
    def make(places=(MOUTH,), ids=None, dem=None, **options):
        path = tmp_path / "report.html"
        found, warnings = delineate(dem or raster(hills()), outlets(places, ids), report=path, **options)
        return Page(path), found, warnings

    return make


def line(*places):
    points = ", ".join(f"{WEST + 10 * col + 5} {NORTH - 10 * row - 5}" for row, col in places)
    return bytes(ogr.CreateGeometryFromWkt(f"LINESTRING ({points})").ExportToWkb())


def value(cell):
    return float(re.search(r"-?[\d,.]+", cell)[0].replace(",", ""))


def test_the_title_block_stays_text_and_leaves_a_box_for_the_checker(report):
    title = core.TitleBlock('</style></title><script>"Mill" & weir', "<b>A. Author")
    dem = core.ArrayRaster(hills(), transform=(WEST, 10, 0, NORTH, 0, -10), crs="EPSG:26917+5703")
    page, _, _ = report(dem=dem, title=title, rain_2yr=80)
    boxes = page.title_block
    assert (boxes["Project"], boxes["Prepared by"], boxes["Checked by"]) == (title.title, title.prepared_by, "")
    assert boxes["Vertical datum"] == "North American Vertical Datum 1988"
    assert boxes["Source of the rainfall"] == "Typed by the user"
    assert (page.count("script"), page.count("b"), page.count("style")) == (0, 0, 1)


def test_the_results_say_which_basin_lies_inside_which_and_the_maps_name_them(report):
    page, _, _ = report([MOUTH, UPSTREAM], ["Mouth", "<Ford>"])
    assert [row[:2] for row in page.tables[0]] == [
        ["Basin\xa0", "Lies inside\xa0"],
        ["1: Mouth", "\N{EN DASH}"],
        ["2: <Ford>", "1: Mouth"],
    ]
    assert "Its area includes basin 2: <Ford>." in page.text
    overview, of_the_mouth = (labels for labels in page.figure_labels[:2])
    assert {"1: Mouth", "2: <Ford>"} <= set(overview) & set(of_the_mouth)
    own, _, _ = report([MOUTH, UPSTREAM], whole_watershed=False)
    assert "This basin drains to basin 1." in own.text and "inside" not in own.words


def test_a_culvert_that_took_area_from_a_basin_is_on_its_map_and_in_the_table(report):
    """The valley is a plane that falls east. The culvert leads off what reaches it, and lies wholly outside."""
    rows, cols = np.indices((40, 60))
    dem = raster(100 - 0.1 * cols + 0.3 * abs(rows - 10) - 0.62 * (rows - 18).clip(0))
    culverts = core.Shapes([line((10, 30), (30, 30)), None], "'Pipes'", ["far <1>", 9])
    walls = core.Shapes([line((2, 40), (6, 40))], "'Walls'")
    areas = []
    for ground in (core.Ground(), core.Ground(culverts=culverts, culverts_as_drawn=True, walls=walls)):
        page, found, _ = report([(10, 55)], dem=dem, ground=ground, snap_distance_m=0)
        areas.append(found.polygons["area"][0])
    assert areas[1] < 0.7 * areas[0]
    (_, culvert, wall) = page.table("Label\xa0")
    assert culvert[:2] == ["C1", "Culvert far <1> of 'Pipes'"] and wall[:2] == ["W1", "Wall 1 of 'Walls'"]
    assert (culvert[2], wall[2]) == ("near 1", "inside 1")
    assert [value(cell) for cell in culvert[3:8]] == [WEST + 305, NORTH - 105, WEST + 305, NORTH - 305, 200]
    assert {"C1", "W1", "Culvert (C)", "Wall (W)"} <= set(page.figure_labels[0])
    assert page.points("culvert")[0].shape == (2, 2)


def test_contours_lie_where_the_ground_has_their_level():
    rows, cols = np.indices((60, 80)) + 0.5
    for pixels in (1, 8):  # heights are averaged in the first case
        contours = Contours.of(100 + 0.25 * cols + 0.1 * rows, pixels)
        assert len(contours.lines) >= 4
        for level, points in contours.lines:
            inside = points[((points >= 1) & (points <= (79, 59))).all(axis=1)]
            assert 100 + points.mean(axis=0) @ (0.25, 0.1) == pytest.approx(level, abs=0.2)
            assert 100 + inside @ (0.25, 0.1) == pytest.approx(level, abs=0.2)
    assert not Contours.of(np.full((9, 9), np.nan), 4).lines and not Contours.of(np.zeros((9, 9)), 4).lines


def test_a_report_in_us_units_has_no_metric_figure_and_a_metric_one_none_in_feet(report):
    ground = core.Ground(core.Depressions.BREACH)
    options = {"places": [MOUTH, UPSTREAM, (2, 2)], "curve_number": 70, "channel_area": 0.02, "ground": ground}
    page, _, _ = report(units=US, rain_2yr=3, **options)
    assert re.findall(r"[\d( ](?:k?m²?|mm|ha|m/m)\b(?!\w)", page.words) == []
    page, _, _ = report(units=METRIC, rain_2yr=80, **options)
    assert re.findall(r"\b(?:ft|feet|acres?|mi|miles?)\b|mi²", page.words) == []


def test_metric_figures_in_a_warning_are_restated_and_names_are_not():
    restated = Restating(US, ["Ford 300 m east"])
    assert restated("Outlet Ford 300 m east left 0.5 km² in 'DEM 10 m', 30.48 m away from 25.9 km².") == (
        "Outlet Ford 300 m east left 124 acres in &#x27;DEM 10 m&#x27;, 100 ft away from 10 mi²."
    )
    assert restated("Set SNAP_DISTANCE to 30.48 m. It takes 6 min.") == (
        "Set SNAP_DISTANCE to 100 ft (30.48 m). It takes 6 min."
    )


@pytest.mark.parametrize("units", core.Units)
def test_each_formula_gives_its_result_in_the_units_that_are_printed(report, units):
    page, found, _ = report(units=units, curve_number=70)
    rows = {row[0]: re.findall(r"\d[\d,]*\.?\d*", row[1]) for row in page.table("Method")}
    kirpich, giandotti, bransby, nrcs = (
        [value(number) for number in rows[name]]
        for name in ("Kirpich", "Giandotti", "Bransby-Williams", "NRCS lag formula for tc")
    )
    times = {
        "tc_kirpich": kirpich[0] * kirpich[3] ** 0.77 * kirpich[4] ** -0.385,
        "tc_giandot": 60
        * np.dot(giandotti[:2], [giandotti[3] ** 0.5, giandotti[4]])
        / giandotti[2]
        / giandotti[5] ** 0.5,
        "tc_bransby": bransby[0] * bransby[3] * bransby[4] ** -0.1 * bransby[5] ** -0.2,
        "tc_nrcs": 60 * nrcs[5] ** 0.8 * (1000 / nrcs[6] - 9) ** 0.7 / (nrcs[4] * math.sqrt(nrcs[7])),
    }
    assert times == pytest.approx({field: found.polygons[field][0] for field in times}, rel=2e-3)


@pytest.mark.parametrize("z", [hills(), np.rint(hills() / 4)], ids=["smooth", "whole metres"])
def test_every_slope_is_its_two_elevations_over_its_length(report, z):
    page, found, _ = report(dem=raster(z), units=US, rain_2yr=3, channel_area=0.02)
    slopes = [row[1:] for table in page.tables if table[0][-1] == "Slopeft/ft" for row in table[1:]]
    for table in page.tables:
        for k in (k for k, row in enumerate(table) if "Upper elevation (ft)" in row[0]):
            slopes += [cells for cells in list(zip(*table[k : k + 4]))[1:] if cells[0]]
    assert len(slopes) == 5 + len(found.segments)
    for upper, lower, length, slope in slopes:
        fall = (value(upper) - value(lower)) / value(length)
        assert (max(fall, 0.0005) if "*" in slope else fall) == pytest.approx(value(slope), rel=0.01)
    assert value(slopes[2][3]) == pytest.approx(found.polygons["slope_ea"][0], rel=1e-3)


def test_every_note_is_among_the_warnings_and_no_caution_stands_under_no_warnings(report):
    page, found, _ = report([MOUTH, (2, 2)], snap_distance_m=0)
    section = page.text[page.text.index("Warnings") : page.text.index("Inputs")]
    assert all(notes and notes in section for notes in found.polygons["notes"])
    assert "no warnings" not in page.text
    page, _, warnings = report(rain_2yr=80)
    assert not warnings and "no warnings" in page.text
    assert not [tag for tag, attrs in page.tags if attrs.get("class") == "caution"]


def test_a_corrected_segment_is_shown_as_the_users(report):
    page, found, _ = report(rain_2yr=80)
    assert "given by the user" not in page.text
    found.segments["n"][0] = 0.4
    page, _, _ = report(rain_2yr=80, refinements=core.Refinements(found.segments))
    heading, surface, n, *_ = page.table("Sheet flow")
    assert (heading[1], surface[1]) == ("Segment 1 given by the user", "Woods, light underbrush")
    assert n[:2] == ["2. Manning's roughness, n", "0.4"]
    assert page.text.count("given by the user") == 1


def test_subbasins_have_a_table_that_adds_up(report):
    page, found, _ = report(rain_2yr=80, refinements=core.Refinements(subbasin_area=0.03))
    header, *rows = page.table("Subbasin\xa0")
    assert len(rows) == len(found.subbasins) > 2
    areas = [value(row[header.index("Areaha")]) for row in rows]
    assert sum(areas) == pytest.approx(found.polygons["area"][0], abs=0.05 * len(rows))


def test_the_peaks_come_before_the_map_and_their_workings_with_each_basin(report):
    design = core.FlowDesign(core.Rainfall.daily({2: 3.3, 100: 7.9}, US), storm=core.Storm(3))
    page, found, _ = report([MOUTH, UPSTREAM], units=US, curve_number=75, flows=design)
    header, *rows = page.tables[1]
    assert header[1:] == ["2-yearft³/s", "100-yearft³/s"]
    assert [value(row[2]) for row in rows] == pytest.approx(found.polygons["q100"], rel=5e-3)
    assert page.words.index("Peak flows") < page.words.index("Contours") and page.words.count("Hydrographs") == 2
    assert page.title_block["Source of the rainfall"] == "24-hour depths, as typed"
    assert re.findall(r"[\d( ](?:k?m[²³]?|mm|ha)\b", page.words) == []


def test_on_real_lidar_a_culvert_far_down_a_ditch_is_shown_with_the_basin_that_lost_area_to_it(tmp_path):
    """It took 11 acres. Once the wall has taken the ditch too, it lies 94 m from the basin."""

    def drawn(name, *lines):
        return core.Shapes(
            [bytes(ogr.CreateGeometryFromWkt(f"LINESTRING ({one})").ExportToWkb()) for one in lines], name
        )

    culverts = drawn("'Culverts'", "484665.0 237286.6, 484659.7 237325.7", "484300 237100, 484310 237090")
    walls = drawn("'Walls'", "484757.1 237340.7, 484757.1 237298.7")
    ground = core.Ground(core.Depressions.AUTOMATIC, culverts=culverts, walls=walls)
    path, outlet = tmp_path / "report.html", core.Outlets([484882.7], [237309.6])
    delineate(reference("johnson/dem.tif"), outlet, ground=ground, report=path)
    page = Page(path)
    _, culvert, wall, *cuts = page.table("Label\xa0")
    assert culvert[:5] == ["C1", "Culvert 1 of 'Culverts'", "near 1", "484659.70", "237325.70"]  # its inlet first
    assert wall[:3] == ["W1", "Wall 1 of 'Walls'", "on the edge of 1"]
    assert {cut[1] for cut in cuts} == {"Cut through an embankment", "Minor cut"}
    assert {"C1", "W1", "X1"} <= set(page.figure_labels[0])


def test_a_culvert_from_a_point_is_listed_once_as_the_line_that_was_made(report):
    z = hills()
    z[60:62, 1:-1] += 4
    point = bytes(ogr.CreateGeometryFromWkt(f"POINT ({WEST + 455} {NORTH - 605})").ExportToWkb())
    page, _, _ = report(dem=raster(z), ground=core.Ground(culverts=core.Shapes([point], "'Inventory'")))
    _, culvert = page.table("Label\xa0")
    assert culvert[:3] == ["C1", "Culvert 1 of 'Inventory', made from its point", "inside 1"]
    assert value(culvert[4]) > NORTH - 600 > NORTH - 620 > value(culvert[6])


def test_a_sink_whose_ring_is_not_closed_is_listed(report):
    corners = ", ".join(f"{WEST + x} {NORTH - y}" for x, y in [(300, 300), (340, 300), (340, 340)])
    sinks = core.Shapes([bytes(ogr.CreateGeometryFromWkt(f"POLYGON (({corners}))").ExportToWkb())], "'Inlets'")
    _, sink = report(ground=core.Ground(sinks=sinks))[0].table("Label\xa0")
    assert (sink[1], value(sink[3]), value(sink[4])) == ("Sink 1 of 'Inlets'", WEST + 320, NORTH - 320)
