"""Travel time's report keeps what the rows of `watershed` say of themselves."""

import re

import pytest
from basins import delineate, hills, outlets, raster
from pages import Page
from support import Recorder

from thalweg import core

US = core.Units.US


@pytest.fixture
def segments():
    """Of a basin that reaches the edge of the data, and is too steep for the assumed n."""
    found, _ = delineate(raster(10 * hills()[5:]), outlets([(81, 45)]), units=US, rain_2yr=3, channel_area=0.02)
    return found.segments


@pytest.fixture
def timed(tmp_path):
    def run(segments):
        feedback, path = Recorder(), tmp_path / "times.html"
        found = core.travel_time(segments, units=US, report=path, run=core.Run(feedback=feedback))
        return Page(path), found.totals["notes"][0] or "", feedback.warnings

    return run


def marked(page):
    lines = (row for table in page.tables for row in table if re.match(r"\d+\. ", row[0]))
    return [int(row[0].partition(".")[0]) for row in lines if "assumed" in " ".join(row)]


def test_rows_as_they_came_keep_their_marks_elevations_and_warnings(segments, timed):
    page, notes, warnings = timed(segments)
    assert marked(page) == [2, 3, 7, 12, 13, 16]
    assert "given by the user" not in page.text and "no warnings" not in page.text
    assert f"{segments['z_top'][0]:,.2f}" in page.text
    assert sorted(notes.split("; ")) == sorted(segments["notes"][0].split("; "))
    assert "edge of the data" in notes and "Supercritical" in notes
    assert len(warnings) == notes.count(";") + 1 and all(warning in page.text for warning in warnings)


def test_an_edit_takes_away_its_own_mark_and_the_warning_that_it_settles(segments, timed):
    segments["n"][segments["kind"] == "channel"] = 0.12
    segments["length"][0], segments["slope"][0] = 80, 0.02
    page, notes, _ = timed(segments)
    assert marked(page) == [2, 7, 12, 13]
    assert "edge of the data" in notes and "Supercritical" not in notes
    sheet = page.table("Sheet flow")
    assert sheet[0][1] == "Segment 1 given by the user"
    assert not [row for row in sheet if "elevation" in row[0]]
    assert "given by the user" not in " ".join(page.table("Shallow concentrated flow")[0])


def test_the_remarks_in_a_typed_table_are_no_warnings(timed, tmp_path):
    (tmp_path / "typed.csv").write_text("kind,length,slope,notes\nshallow,1400,0.01,through the park\n", "utf-8")
    page, notes, warnings = timed(tmp_path / "typed.csv")
    assert (marked(page), notes, warnings) == ([], "", [])
