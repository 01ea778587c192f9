"""`travel_time`: TR-55's example, segments that were edited, and tables as people type them."""

import re
from dataclasses import replace

import numpy as np
import pytest
from basins import delineate, hills, outlets, raster, rows
from support import ROOT, Recorder

from thalweg import core

US = core.Units.US
(EXAMPLE,) = re.findall(r"```text\n(.*?)```", (ROOT / "docs" / "watershed.md").read_text("utf-8"), re.DOTALL)


@pytest.fixture
def typed(tmp_path):
    def run(text, encoding="utf-8", units=US, rain_2yr=3.6):
        path, feedback = tmp_path / "segments.csv", Recorder()
        path.write_bytes(text.encode(encoding))
        return core.travel_time(
            path, units=units, rain_2yr=rain_2yr, run=core.Run(feedback=feedback)
        ), feedback.warnings

    return run


def test_tr55_example_3_1_in_feet_and_in_metres(typed):
    found, warnings = typed(EXAMPLE)
    assert (found.segments["minutes"] / 60).round(2).tolist() == [0.30, 0.24, 0.99]
    (total,) = rows(found.totals)
    assert (round(total["tc"] / 60, 2), total["length"], total["basin_id"], warnings) == (1.53, 8800, 1, [])
    assert [total[kind] for kind in ("sheet", "shallow", "channel")] == found.segments["minutes"].tolist()
    metric = EXAMPLE
    for feet, metres in {"100": 30.48, "1400": 426.72, "7300": 2225.04, "27": 2.50838208, "28.2": 8.59536}.items():
        metric = re.sub(f"(?<=,){feet}\\b", str(metres), metric)
    assert typed(metric, units=core.Units.METRIC, rain_2yr=91.44)[0].totals["tc"] == pytest.approx([total["tc"]])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "Site 7;;\r\n\r\nType;Length (ft);Slope (%);Manning's n;Flow area (ft²);Wetted perimeter;Paved\r\n"
            "Sheet flow;100;1;0,24;;;\r\nShallow concentrated;1.400;1;-;;;no\r\n"
            "Open channel;7.300;0,5;0,05;27;28,2;\r\n",
            "cp1252",
        ),
        (
            'KIND\tL\tS\tn\tA\tP\nchannel\t"7,300"\t0.5%\t0.05\t27\t28.2\nSHEET\t100\t1 %\t0.24\nshallow\t1,400\t0.01',
            "utf-16",
        ),
        (
            "basin_id,kind,length,slope,n,flow_area,perimeter\n-,-,ft,%,-,ft2,ft\n1,sheet,100,1,0.24\n"
            "1.0,shallow,1400,1\n1,channel,7300,0.5,0.05,27,28.2\nTotal,,8800\n",
            "utf-8-sig",
        ),
    ],
)
def test_the_example_as_people_type_it(typed, text, encoding):
    assert typed(text, encoding)[0].totals["tc"] == pytest.approx(typed(EXAMPLE)[0].totals["tc"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("shallow", "pipe", "line 3.*kind is 'pipe'"),
        ("sheet,100", "sheet,301", "line 2.*at most 300 ft"),
        ("1400", "-5", "line 3.*length is -5 ft"),
        ("1400", "long", "line 3.*length is 'long'"),
        ("0.005", "-0.005", "line 4.*slope is -0.005"),
        ("0.005", "", "line 4.*slope is missing"),
        ("0.24", "", "line 2.*n is missing"),
        ("0.05,", "20,", "line 4.*n is 20"),
        ("28.2", "0", "line 4.*perimeter is 0 ft"),
        ("slope", "grade", "no column slope"),
        ("length", "length (m)", "is in metric units"),
        ("length", "LengthM", "is in metric units"),
        ("length", "length (miles)", "lengths must be in ft"),
        ("slope", "slope (ft/mi)", "slope must be the fall over the length"),
        ("slope", "Slope [°]", "slope must be the fall over the length"),
        ("perimeter\n", "perimeter\n,km,m/km\n", "lengths must be in ft"),
        ("perimeter\n", "perimeter\n,m,m/m\n", "is in metric units"),
    ],
)
def test_a_bad_row_is_named(typed, old, new, words):
    with pytest.raises(core.ThalwegError, match=f"'segments.csv'.*{words}"):
        typed(EXAMPLE.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1400,0.01", "1400,1", "line 3.*in percent"),
        ("27,28.2", "282,27", "line 4.*perimeter is shorter"),
        ("28.2", "28.2\nsheet,50,0.01,0.24", "line 5.*sheet flow starts again"),
        ("shallow", "sheet,201,0.01,0.24\nshallow", "line 3.*comes to over 300 ft"),
    ],
)
def test_an_unlikely_row_is_named(typed, old, new, words):
    (warning,) = typed(EXAMPLE.replace(old, new))[1]
    assert re.search(words, warning)


@pytest.mark.parametrize(
    ("row", "feet_a_second", "warns"),
    [
        ("Shallow (paved),,", 2.03282, False),
        ("shallow,Paved,", 2.03282, False),
        ("shallow unpaved,,", 1.61345, False),
        ("shallow,not paved,", 1.61345, False),
        ("shallow paved,,no", 1.61345, False),
        ("shallow,asphalt,", 1.61345, True),
    ],
)
def test_pavement_wherever_it_is_written(typed, row, feet_a_second, warns):
    found, warnings = typed(f"kind,Surface description,paved,length,slope\n{row},1400,0.01")
    assert found.segments["velocity"] == pytest.approx([feet_a_second])
    assert len(warnings) == warns


@pytest.mark.parametrize("heading", ["Watershed", "Subcatchment ID", "outlet_id"])
def test_basins_by_other_names_are_not_added_together(typed, heading):
    header, *lines = EXAMPLE.split()
    found, warnings = typed("\n".join([f"{heading},{header}", *(f"{name},{line}" for name in "AB" for line in lines)]))
    assert (found.totals["basin_id"].tolist(), warnings) == (["A", "B"], [])
    assert (found.totals["tc"] / 60).round(2).tolist() == [1.53, 1.53]


@pytest.mark.parametrize(
    ("kept", "words"), [([0, 1, 2], []), ([0, 1, 1, 2], ["twice"]), ([0, 2], ["no segment 2"]), ([2], ["no segment 1"])]
)
def test_a_segment_that_is_split_or_left_out_gets_a_warning(kept, words):
    segments, feedback = delineate(raster(hills()), outlets([(86, 45)]), rain_2yr=80)[0].segments, Recorder()
    edited = replace(segments, columns={name: column[kept] for name, column in segments.columns.items()})
    core.travel_time(edited, run=core.Run(feedback=feedback))
    assert re.findall(r"twice|no segment \d", " ".join(feedback.warnings)) == words


def test_a_field_that_is_added_to_a_watersheds_segments_and_not_used_is_named():
    segments, feedback = delineate(raster(hills()), outlets([(86, 45)]), rain_2yr=80)[0].segments, Recorder()
    edited = replace(segments, columns=segments.columns | {"roughness": segments["n"] * 2})
    core.travel_time(edited, run=core.Run(feedback=feedback))
    assert any("the column 'roughness'. It could hold n too" in warning for warning in feedback.warnings)


def test_a_slope_that_is_edited_in_the_corrections_of_a_watershed_is_named():
    given = raster(hills()), outlets([(86, 45)])
    segments = delineate(*given, rain_2yr=80)[0].segments
    edited = replace(
        segments, columns=segments.columns | {"slope": np.where(segments["seg_no"] == 2, 0.9, segments["slope"])}
    )
    for edits, parts in ((segments, []), (edited, ["the edited slope in row 2"])):
        core.watershed(
            *given, rain_2yr=80, refinements=core.Refinements(edits), run=(run := core.Run(feedback=Recorder()))
        )
        assert [reading.part for reading in run.journal.readings] == parts


def test_only_sheet_flow_needs_the_rainfall(typed):
    with pytest.raises(core.ThalwegError, match=r"line 2.*RAIN_2YR"):
        typed(EXAMPLE, rain_2yr=None)
    assert typed("kind,length,slope\nshallow,1400,0.01", rain_2yr=None)[0].totals["tc"].round(1) == 14.5


def test_each_basin_gets_its_total_and_its_notes_and_other_columns_stay(typed):
    text = "basin_id,kind,length,slope,paved,source\n007,shallow,100,0.01,yes,survey\n"
    text += "B,shallow,1000,0,,\n007,shallow,100,0.01,,"
    found, warnings = typed(text)
    first, second = rows(found.totals)
    assert (first["basin_id"], first["tc"], first["notes"]) == ("007", 6, "Time raised to 6 min")
    assert first["minutes"] == pytest.approx((100 / 2.03282 + 100 / 1.61345) / 60)
    assert (second["tc"], second["notes"]) == (
        pytest.approx(1000 / 16.1345 / 0.0005**0.5 / 60),
        "Slope raised to 0.0005",
    )
    assert found.segments["source"].tolist() == ["survey", None, None]
    assert [warning.partition(":")[0] for warning in warnings] == ["Basin 007", "Basin B"]
    with pytest.raises(core.ThalwegError, match=r"line 5.*no basin_id"):
        typed(text + "\n,shallow,100,0.01,,")


@pytest.mark.parametrize("units", core.Units)
def test_the_segments_of_a_watershed_come_back_as_they_were_until_they_are_edited(units):
    found, _ = delineate(raster(hills()), outlets([(86, 45), (50, 45)]), units=units, rain_2yr=(80, 3)[units])
    again = core.travel_time(found.segments, units=units)
    assert again.totals["tc"] == pytest.approx(found.polygons["tc"])
    assert rows(again.segments) == [pytest.approx(row) for row in rows(found.segments)]
    assert list(again.segments.geometries()) == list(found.segments.geometries())

    channel = (found.segments["kind"] == "channel") & (found.segments["basin_id"] == 1)
    rougher = found.segments.columns | {"n": np.where(channel, 0.08, found.segments["n"])}
    edited = core.travel_time(replace(found.segments, columns=rougher), units=units)
    assert edited.totals["tc"] - again.totals["tc"] == pytest.approx([found.segments["minutes"][channel].sum(), 0])
    with pytest.raises(core.ThalwegError, match=f"UNITS={units:d}"):
        core.travel_time(found.segments, units=1 - units)
