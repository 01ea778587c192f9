"""Edited segments, given back to `watershed`."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from basins import delineate, hills, outlets, raster, rows

from thalweg import core

DEM, MOUTH = raster(hills()), (86, 45)


def run(places=(MOUTH,), segment_edits=None, subbasin_area=None, **options):
    options["refinements"] = core.Refinements(segment_edits, subbasin_area)
    return delineate(DEM, outlets(places), **{"rain_2yr": 80, "channel_area": 0.05, **options})


def edited(segments, kind, /, **values):
    """In the last row of this kind."""
    columns = {name: column.copy() for name, column in segments.columns.items()}
    for name, value in values.items():
        columns[name][np.flatnonzero(columns["kind"] == kind)[-1]] = value
    return replace(segments, columns=columns)


def as_csv(segments, path):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([list(segments.columns), *segments.rows()])
    return path


@pytest.mark.parametrize("with_lines", [True, False])
def test_the_time_is_that_of_travel_time_on_the_same_rows(with_lines, tmp_path):
    before, _ = run()
    edits = edited(before.segments, "sheet", n=0.4)
    edits = edited(edited(edits, "shallow", paved=True), "channel", n=0.07, flow_area=2.0, perimeter=5.0)
    after, warnings = run(segment_edits=edits if with_lines else as_csv(edits, tmp_path / "edits.csv"))
    assert after.polygons["tc"] == pytest.approx(core.travel_time(edits).totals["tc"])
    assert after.polygons["tc"] > before.polygons["tc"] + 5
    assert after.segments["length"] == pytest.approx(before.segments["length"])
    assert rows(after.segments)[0]["n_assumed"] is None
    assert not [warning for warning in warnings if "correct" in warning]


def test_rows_that_were_not_edited_leave_the_new_choices_alone():
    edits = edited(run()[0].segments, "channel", n=0.07)
    found, _ = run(segment_edits=edits, sheet_n=0.24, paved=True)
    assert (found.segments["n"][[0, -1]].tolist(), bool(found.segments["paved"][1])) == ([0.24, 0.07], True)


def test_a_kind_may_be_written_as_on_the_worksheet():
    edits = edited(run()[0].segments, "channel", n=0.07, kind="Open channel flow")
    assert run(segment_edits=edits)[0].segments["n"][-1] == 0.07


def test_rows_in_feet_serve_a_metric_run():
    edits = edited(run(units=1, rain_2yr=3, channel_area=0.02)[0].segments, "channel", flow_area=20, perimeter=15)
    last = rows(run(segment_edits=edits)[0].segments)[-1]
    assert (last["flow_area"], last["perimeter"]) == pytest.approx((20 * 0.3048**2, 15 * 0.3048))


def test_a_correction_keeps_to_its_stretch_when_the_path_grows():
    upper, _ = run([(60, 45)])
    found, _ = run(segment_edits=edited(upper.segments, "channel", n=0.09))
    corrected = found.segments["n"] == 0.09
    assert found.segments["length"][corrected].sum() == pytest.approx(upper.segments["length"][-1])
    assert not corrected[-1]


@pytest.mark.parametrize("with_lines", [True, False])
def test_a_correction_whose_path_has_moved_is_named(with_lines, tmp_path):
    edits = edited(run([(70, 30)])[0].segments, "sheet", n=0.8)
    found, warnings = run(segment_edits=edits if with_lines else as_csv(edits, tmp_path / "edits.csv"))
    assert found.polygons["tc"] == run()[0].polygons["tc"]
    assert "A correction no longer fits" in found.polygons["notes"][0]
    assert sum("A corrected segment is not used" in warning for warning in warnings) == 1


def test_a_correction_is_for_its_own_basin_and_one_of_no_basin_is_named():
    places = [MOUTH, (60, 45)]
    edits = edited(run(places)[0].segments, "sheet", n=0.8)
    found, _ = run(places, segment_edits=edits)
    assert found.segments["n"][found.segments["kind"] == "sheet"].tolist() == [0.15, 0.8]
    assert any("this run has no basin 2" in warning for warning in run(segment_edits=edits)[1])


def test_subbasins_take_the_corrections_that_lie_on_them():
    edits = edited(run()[0].segments, "channel", n=0.12)
    before, after = (run(subbasin_area=0.02, **more)[0].subbasins for more in ({}, {"segment_edits": edits}))
    assert np.nansum(after["reach_lag"]) > 1.5 * np.nansum(before["reach_lag"])


@pytest.mark.parametrize(
    ("values", "words"),
    [({"n": 40}, "n is 40"), ({"perimeter": np.nan}, "needs both"), ({"kind": "pipe"}, "kind is 'pipe'")],
)
def test_a_bad_row_is_named(values, words):
    with pytest.raises(core.ThalwegError, match=f"row .*{words}"):
        run(segment_edits=edited(run()[0].segments, "channel", **values))
