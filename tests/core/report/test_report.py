"""The HTML report of basin characteristics."""

import re

import numpy as np
import pytest
from grids import cases
from hypothesis import given, settings
from hypothesis import strategies as st
from pages import Page
from support import Recorder, drawn

from thalweg import core
from thalweg.core.report.basin_report import MOST_DRAWN
from thalweg.core.report.markup.html import NULL

VALLEY = drawn("19 15 19 / 17 13 17 / 15 11 15 / 13 9 13")


@pytest.fixture
def report(tmp_path):
    def make(outlets, z=VALLEY, name="The DEM", **options):
        dem = core.ArrayRaster(z, cell_size=100, crs="EPSG:5070", name=name)
        path = tmp_path / "report.html"
        core.basin_characteristics(dem, outlets, report=path, **options, run=core.Run(feedback=Recorder()))
        return Page(path)

    return make


def test_the_tables_hold_the_results_in_the_chosen_units(report):
    outlets = core.Outlets([150], [50])
    page = report(outlets, curve_number=75)
    measures, times = (dict(zip(*table)) for table in page.tables[:2])
    assert (measures["Areakm²"], measures["Longest pathm"], measures["Reliefm"]) == ("0.12", "341", "10.0")
    assert (times["Curve number\xa0"], times["Kirpichmin"], times["Giandottimin"]) == ("75.0", "(6.8)", "(60)")
    assert "reaches the edge of the data" in page.text
    assert "fewer than 10 cells" not in page.text
    assert "fewer than 10 cells" in report(core.Outlets([150], [250])).text

    page = report(outlets, unit=core.LengthUnit.FEET)
    measures, times = (dict(zip(*table)) for table in page.tables[:2])
    assert (measures["Areami²"], measures["Longest pathft"], measures["Reliefft"]) == ("0.046", "1,120", "32.8")
    assert times["NRCS lag formula for tcmin"] == NULL
    assert "Elevation (ft)" in page.text


def test_the_map_is_north_up_and_true_to_shape_and_the_profile_falls_from_the_head(report):
    page = report(core.Outlets([150], [50]))
    (outline,), (path, profile) = page.points("basin"), page.points("flow")
    (left, top), (width, height) = outline.min(axis=0), np.ptp(outline, axis=0)
    assert width / height == pytest.approx(3 / 4, abs=0.01)
    in_cells = (path - (left, top)) / height * 4
    np.testing.assert_allclose(in_cells, [(0.5, 0.5), (1.5, 1.5), (1.5, 3.5)], atol=0.01)
    falls = profile - profile[0]
    np.testing.assert_allclose(falls / falls[-1], [(0, 0), (0.414, 0.6), (0.707, 0.8), (1, 1)], atol=0.01)
    assert (falls[-1] > 0).all()


def test_ids_and_names_are_plain_text_and_nothing_is_fetched(report):
    ids = ["<b>Mill & weir</b>", "\"Søre\" 'Å' <img src=x.png>"]
    page = report(core.Outlets([150, 150], [50, 250], ids), name="<i>dem</i>")
    assert all(text in page.text for text in [*ids, "<i>dem</i>"])
    assert not {tag for tag, _ in page.tags} & {"b", "i", "img", "script", "link"}
    links = [value for _, attrs in page.tags for name, value in attrs.items() if name in ("src", "href")]
    links = [link for link in links if not link.startswith("data:image/jpeg;base64,")]
    assert set(links) == {"#basin-1", "#basin-2"} == {f"#{attrs['id']}" for _, attrs in page.tags if "id" in attrs}
    assert not re.search(r"url\(|@import", page.text)


def test_every_basin_is_in_the_tables_and_the_first_are_drawn(report):
    count = MOST_DRAWN + 3
    z = np.add.outer(np.arange(count, 0.0, -1), [5, 0, 5])
    page = report(core.Outlets(np.full(count, 150), np.arange(count) * 100 + 50), z)
    assert [len(table) - 1 for table in page.tables[:2]] == [count, count]
    assert (page.count("section"), page.count("svg")) == (MOST_DRAWN, 2 * MOST_DRAWN)
    assert f"The first {MOST_DRAWN} of the {count} basins" in page.text


@settings(max_examples=40)
@given(cases(outlets=st.just(True)), st.sampled_from([0, 0.2, 1]), st.booleans())
def test_single_cells_gaps_and_level_ground_are_drawn_without_a_bad_number(tmp_path_factory, case, holes, level):
    path, z = tmp_path_factory.mktemp("report") / "report.html", case.noise(holes) * (not level)
    found = core.basin_characteristics(z, case.outlets, directions=case.directions(), report=path, run=case.run)
    assert not re.search(r"\b(nan|inf|None)\b", re.sub('"data:.*?"', "", path.read_text("utf-8")))
    page = Page(path)
    assert page.count("section") == len(found.polygons)
    assert ("DEM has gaps" in page.text) == any("Means leave them out" in said for said in case.feedback.warnings)
