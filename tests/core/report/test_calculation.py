"""The report of `watershed`: a reviewer must be able to work from the page alone."""

import math
import re
from datetime import date

import numpy as np
import pytest
from basins import delineate, hills, outlets, raster
from grids import cases
from hypothesis import given, settings
from hypothesis import strategies as st
from pages import Page

from thalweg import core
from thalweg.core.report.basin_report import MOST_DRAWN
from thalweg.scripts.package import metadata

US = core.Units.US
BESIDE_THE_MOUTH = (86, 46)


@pytest.fixture
def report(tmp_path):
    def make(points=None, name="The DEM", **options):
        path, dem = tmp_path / "report.html", raster(hills(), name=name)
        found, warnings = delineate(dem, points or outlets([BESIDE_THE_MOUTH]), report=path, **options)
        return Page(path), found, warnings

    return make


def numbers(text):
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,]*\.?\d*", text)]


def worksheet(page):
    """By the number of each line: its wording, and its cells."""
    lines = (row for table in page.tables for row in table if re.match(r"\d+\. ", row[0]))
    return {int(row[0].partition(".")[0]): (row[0], " ".join(row[1:])) for row in lines}


@pytest.mark.parametrize(("units", "rain"), [(core.Units.METRIC, 80), (US, 3.1)])
def test_the_time_can_be_worked_out_again_from_the_page(report, units, rain):
    page, found, _ = report(units=units, rain_2yr=rain, channel_area=0.02)
    lines = worksheet(page)
    given = {line: np.array(numbers(cells)) for line, (_, cells) in lines.items()}
    sheet_factor, unpaved = numbers(lines[6][0])[1], numbers(lines[10][0])[1]
    manning = 1.486 if "1.486" in lines[17][0] else 1
    sheet = sheet_factor * (given[2] * given[3]) ** 0.8 / (given[4] ** 0.5 * given[5] ** 0.4)
    shallow = given[8] / (3600 * unpaved * given[9] ** 0.5)
    channel = given[18] / (3600 * manning * (given[12] / given[13]) ** (2 / 3) * given[15] ** 0.5 / given[16])
    assert 60 * np.r_[sheet, shallow, channel].sum() == pytest.approx(found.polygons["tc"][0], rel=1e-3)
    assert np.r_[given[6], given[11], given[19]] == pytest.approx(np.r_[sheet, shallow, channel], abs=1e-3)

    (working,) = (row[1] for table in page.tables for row in table if row[0] == "Kerby-Kirpich" and "L =" in row[1])
    kerby, _, _, _, length, slope, retardance, kirpich, _, _, _, rest, rest_slope = numbers(working)
    minutes = kerby * (length * retardance) ** 0.467 * slope**-0.235 + kirpich * rest**0.77 * rest_slope**-0.385
    assert minutes == pytest.approx(found.polygons["tc_kerby"][0], rel=1e-3)


def test_the_curve_number_can_be_worked_out_again_from_the_rows_used(report):
    land = raster(np.random.default_rng(0).choice([41, 81, 7], (9, 9), p=[0.5, 0.45, 0.05]), (100, 100))
    page, found, _ = report(cover=core.Cover(land, raster([[2, 3]], (450, 900))))
    ((_, *rows, _),) = (table for table in page.tables if table[0][0] == "Land cover" and len(table[0]) > 2)
    known = [(float(row[3]), float(row[4])) for row in rows if "no row" not in row[1]]
    assert [(row[0][:2], row[2], row[3]) for row in rows[:2]] == [("41", "B", "55"), ("41", "C", "70")]
    assert len(known) == 4 < len(rows)
    mean = math.fsum(cn * area for cn, area in known) / sum(area for _, area in known)
    assert mean == pytest.approx(found.polygons["cn"][0], abs=0.01)


def test_the_chosen_time_stands_first_and_the_page_says_what_it_was_made_from(report):
    page, found, warnings = report(rain_2yr=3.6, tc_method=core.TcMethod.KIRPICH)
    body = page.text[page.text.index("Calculated on") :]
    assert re.search(r"[\d.]+ min", body)[0] == f"{found.polygons['tc_kirpich'][0]:.1f} min"
    facts = [date.today().isoformat(), metadata()["version"], "EPSG:32617", "cells of 10 by 10 m", "filled", *warnings]
    facts += ["500465.0", "500455.0", "snapped by 10.0 m", "outside the range that Kirpich is meant for"]
    assert [fact for fact in facts if fact not in body] == []
    styles = {attrs.get("class") for tag, attrs in page.tags if tag == "path" and attrs["d"]}
    assert styles >= {"basin", "stream", "sheet", "shallow", "channel", "north"} and page.count("image") == 1


def test_what_was_assumed_is_marked_and_what_was_given_is_not(report):
    def marked(**options):
        return [line for line, (words, _) in worksheet(report(rain_2yr=80, **options)[0]).items() if "assumed" in words]

    assert marked() == [2, 3, 7, 12, 13, 16]
    assert marked(sheet_n=0.15, sheet_length=30, paved=True, channel_n=0.04) == [12, 13]


def test_an_assumed_n_that_makes_the_flow_supercritical_is_pointed_out(report, tmp_path):
    assert "supercritical" not in report(rain_2yr=80)[0].text
    delineate(raster(hills() * 10), outlets([BESIDE_THE_MOUTH]), rain_2yr=80, report=tmp_path / "steep.html")
    assert "supercritical" in Page(tmp_path / "steep.html").text


def test_names_from_the_users_layers_stay_text(report, tmp_path):
    table = tmp_path / "R&amp;D.csv"
    table.write_text("class,name,A,B,C,D,n\n1,<i>lawn</i>,39,61,74,80,0.24\n")
    land = raster([[1]], (900, 900), name="<u>cover</u>")
    ids = ["<script>alert(1)</script>", "</svg><img src=x>"]
    points = outlets([BESIDE_THE_MOUTH, (2, 2)], ids, name="<b>outlets</b>")
    page, _, _ = report(points, "<b>dem</b>", rain_2yr=80, cover=core.Cover(land, soil_group="B", table=table))
    assert [
        name for name in [*ids, "<i>lawn</i>", "<u>cover</u>", "<b>dem</b>", table.name] if name not in page.text
    ] == []
    assert not {tag for tag, _ in page.tags} & {"script", "img", "b", "i", "u"}


def test_every_basin_has_its_worksheet_and_the_first_their_figures(report):
    count = MOST_DRAWN + 2
    page, _, _ = report(outlets([(row, 45) for row in range(30, 30 + count)]), rain_2yr=80, snap_distance_m=0)
    assert (len(page.tables[0]) - 1, page.text.count("Sum of the travel times")) == (count, count)
    assert page.count("svg") == 2 * MOST_DRAWN


@settings(max_examples=20)
@given(cases(outlets=st.just(True)), st.sampled_from([0, 0.2, 1]), st.booleans())
def test_single_cells_gaps_and_level_ground_give_no_bad_number(tmp_path_factory, case, holes, level):
    folder, z = tmp_path_factory.mktemp("report"), case.noise(holes) * (not level)
    options = {"report": folder / "a.html", "hms": folder / "a.basin", "rain_2yr": 60, "channel_area": 0.0002}
    core.watershed(z, case.outlets, directions=case.directions(), snap_distance_m=0, **options, run=case.run)
    assert not re.search(r"\b(nan|inf|None)\b", re.sub('"data:.*?"', "", (folder / "a.html").read_text("utf-8")))
    assert not re.search(r"\b(nan|inf)\b", (folder / "a.basin").read_text())
