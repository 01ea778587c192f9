"""Design flows for a table of basins, and their report."""

import math
import re

import numpy as np
import pytest
from pages import Page
from support import Recorder

from thalweg import core
from thalweg.core import FlowDesign, FlowMethod, Rainfall, Storm, ThalwegError, Units

TABLE = Rainfall([5, 15, 60, 360, 1440], [2, 100], [[10, 20], [20, 42], [35, 80], [55, 130], [80, 190]])
NESTED, TYPE_II = FlowDesign(TABLE), FlowDesign(Rainfall.daily({25: 6}, Units.US), storm=Storm.TYPE_II)
GRAPHICAL = FlowDesign(TABLE, None, FlowMethod.GRAPHICAL, Storm.TYPE_I)
RATIONAL = FlowDesign(TABLE, None, FlowMethod.RATIONAL)
ACRE = 0.40468564224  # hectares
ROUTED = "basin_id,area,cn,tc,down_id,reach_lag\n"


@pytest.fixture
def flows_of(tmp_path):
    """The result, what the run said, and the report."""

    def run(table, design=NESTED, units=Units.METRIC):
        if isinstance(table, str):
            (tmp_path / "basins.csv").write_text(table, "utf-8")
            table = tmp_path / "basins.csv"
        said = Recorder()
        found = core.design_flow(table, design, units=units, report=tmp_path / "r.html", run=core.Run(feedback=said))
        return found, said, Page(tmp_path / "r.html")

    return run


@pytest.mark.parametrize(
    "table",
    [
        "area,cn,tc\n249.6,75,91.8",
        "area_km2;CN;Tc\n1,01009536;75;91,8",
        "Drainage area (mi²),Curve number,Time of concentration (h)\n0.39,75,1.53",
        "name,area_ha,cn,tc_hr\nMill,101.009536,75,1.53",
        "area,cn,tc\n0.39 sq mi,75,1.53 h",
        "Basin,Area (ha),Area (km²),Curve number,Time of concentration (min),Lag (min)\n4,101.009536,1.0101,75,91.8,55",
        "area,area_km2,cn,tc\n101.009536,1.0101,75,91.8",  # from a metric run
        {"area": 249.6, "cn": [75], "tc": np.array([91.8])},
    ],
)
def test_tr55s_example_however_it_is_typed(flows_of, table):
    found, said, _ = flows_of(table, TYPE_II, Units.US)
    (row,) = found.flows.rows()
    assert row[2:] == pytest.approx((25, 6, 3.282, 68.267, 341.465, 12.833, "NRCS unit hydrograph", None), abs=1e-3)
    assert said.warnings == []


def test_an_edited_area_is_used_and_warned_of(flows_of):
    found, said, _ = flows_of("area,area_km2,cn,tc\n100,1,75,30\n200,1,75,30")
    assert found.flows["peak"][2:] == pytest.approx(2 * found.flows["peak"][:2])
    assert len(said.warnings) == 1 and re.search("line 3.*area and area_km2 disagree", said.warnings[0])


@pytest.mark.parametrize("design", [NESTED, GRAPHICAL, RATIONAL])
def test_metric_and_us_runs_agree(flows_of, design):
    metric = flows_of({"area": [20, 70], "cn": [68, 90], "tc": [12, 140], "c": 0.4}, design)[0]
    us = flows_of({"area": [20 / ACRE, 70 / ACRE], "cn": [68, 90], "tc": [12, 140], "c": 0.4}, design, Units.US)[0]
    for field, size in {"rain": 25.4, "runoff": 25.4, "volume": 1233.48183755, "peak": 0.3048**3, "t_peak": 1}.items():
        assert us.flows[field] * size == pytest.approx(metric.flows[field], 1e-9, nan_ok=True)
    assert us.hydrographs["flow"] * 0.3048**3 == pytest.approx(metric.hydrographs["flow"], 1e-9)


def test_the_hydrographs_hold_the_rain_the_volume_and_the_peak(flows_of):
    found = flows_of(f"{ROUTED}007,50,80,20,B,12\nB,30,70,45,,", FlowDesign(TABLE, time_step=2))[0]
    steps = found.hydrographs
    for basin_id, _, years, rain, _, volume, peak, t_peak, *_ in found.flows.rows():
        own = (steps["basin_id"] == basin_id) & (steps["years"] == years)
        flow, minute = steps["flow"][own], steps["minute"][own]
        assert (steps["rain"][own].sum(), flow.sum() * 120, flow.max()) == pytest.approx((rain, volume, peak))
        assert minute[0] == 2 and minute[flow.argmax()] == pytest.approx(60 * t_peak)
    assert found.flows["basin_id"].tolist() == ["007", "007", "B", "B"]


def test_without_reach_lag_nested_watersheds_stand_alone(flows_of):
    nested = flows_of("basin_id,area,cn,tc,down_id\n1,50,80,20,2\n2,90,70,45,")[0]
    assert list(nested.flows.rows()) == list(flows_of("area,cn,tc\n50,80,20\n90,70,45")[0].flows.rows())


def test_a_method_that_cannot_route_says_so(flows_of):
    found, said, _ = flows_of(f"{ROUTED}1,50,80,20,2,12\n2,30,70,45,,", GRAPHICAL)
    assert found.flows["notes"].tolist() == [None, None, *["Own area only: inflow is not routed"] * 2]
    assert len(said.warnings) == 1 and said.warnings[0].startswith("Basin 2: ")


@pytest.mark.parametrize(
    ("table", "design", "message"),
    [
        ("area,cn,tc\n5,70,30\n5,,30", NESTED, "line 3 .*cn is missing"),
        ("area,cn,tc\n5,101,30", NESTED, "line 2 .*cn is 101. It must be above 0 and at most 100"),
        ("area,cn,tc\n-5,70,30", NESTED, "line 2 .*area is -5"),
        ("area,cn,tc\n5,70,0", NESTED, "line 2 .*tc is 0"),
        ("area,cn,tc\n5,70,soon", NESTED, "line 2 .*'soon'"),
        ("area,cn,tc\n5,70,3 days", NESTED, "line 2 .*'days'"),
        ("area (rai),cn,tc\n5,70,30", NESTED, "unit is not known"),
        ("area,tc\n5,30", NESTED, "no column cn"),
        ("area,cn,tc\n", NESTED, "holds no basins"),
        ("basin_id,area,cn,tc\n1,5,70,30\n1,5,80,30", NESTED, "line 3 .*basin_id 1 too"),
        ("area,tc,c\n5,30,0.3\n5,30,", RATIONAL, "line 3 .*needs a runoff coefficient"),
        ("area,tc,c\n5,30,35", RATIONAL, "line 2 .*c is 35"),
        ("area,tc,c\n5,1500,0.3", RATIONAL, "line 2 .*longer than 1440 minutes"),
        (f"{ROUTED}1,5,70,30,9,5", NESTED, "line 2 .*no row has that basin_id"),
        (f"{ROUTED}1,5,70,30,2,\n2,5,70,30,,", NESTED, "line 2 .*reach_lag is missing"),
        (f"{ROUTED}1,5,70,30,2,-4\n2,5,70,30,,", NESTED, "line 2 .*reach_lag is -4"),
        (f"{ROUTED}1,5,70,30,2,5\n2,5,70,30,3,5\n3,5,70,30,2,5", NESTED, "loop: 2 to 3 to 2"),
        (f"{ROUTED}1,5,70,30,1,5", GRAPHICAL, "loop: 1 to 1"),
        ("area,cn,tc,reach_lag\n5,70,30,5", NESTED, "no column down_id"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_written(flows_of, tmp_path, table, design, message):
    with pytest.raises(ThalwegError, match=message):
        flows_of(table, design)
    assert [path.name for path in tmp_path.iterdir()] == ["basins.csv"]


def test_a_time_that_may_be_in_hours_is_warned_of(flows_of):
    assert "If it is in hours" in flows_of("area,cn,tc\n100,75,1.53")[1].warnings[0]


def test_the_report_cannot_replace_the_rainfall(tmp_path):
    (rain := tmp_path / "rain.csv").write_text("mm,2\n1 h,20\n24 h,60\n", "utf-8")
    with pytest.raises(ThalwegError, match="input"):
        core.design_flow({"area": 5, "cn": 70, "tc": 30}, FlowDesign(core.read_rainfall(rain)), report=rain)
    assert rain.read_text("utf-8").startswith("mm,2")


def printed(page, label):
    """The last number in the row that starts with the label, or the one beside it among the pairs."""
    for row in (row for table in page.tables for row in table):
        for place, cell in enumerate(row[:-1]):
            if cell.strip().startswith(label):
                is_pair = len(row) == 4
                return float(row[place + 1 if is_pair else -1].replace(",", ""))
    raise KeyError(label)


@pytest.mark.parametrize("units", Units)
def test_a_rational_peak_can_be_redone_from_the_page(flows_of, units):
    found, _, page = flows_of({"area": 23.4, "c": 0.35, "tc": 41.8}, RATIONAL, units)
    area, c, tc = (
        printed(page, label) for label in ("Drainage area", "Runoff coefficient, C", "Time of concentration, tc")
    )
    first, second = printed(page, "15 min"), printed(page, "1 h")
    depth = first * (tc / 15) ** (math.log(second / first) / math.log(60 / 15))
    factor, divisor = re.search(r"Peak flow, ([\d.]*) ?C i A(?: / (\d+))?", page.text).groups()
    peak = float(factor or 1) * c * (60 * depth / tc) * area / float(divisor or 1)
    assert peak == pytest.approx(found.flows["peak"][-1], 1e-3)
    assert printed(page, "Peak flow, ") == pytest.approx(peak, 5e-3)


@pytest.mark.parametrize("units", Units)
def test_a_graphical_peak_can_be_redone_from_the_page(flows_of, units):
    found, _, page = flows_of({"area": 234, "cn": 62, "tc": 41.8}, GRAPHICAL, units)
    area, cn, tc, rain = (
        printed(page, label) for label in ("1. Drainage", "Curve number, CN", "Time of concentration, tc", "3. 24")
    )
    over, less = map(float, re.search(r"S = (\d+) / CN . (\d+)", page.text).groups())
    retention, rows = over / cn - less, np.array(page.table("Ia / P")[1:], float)
    factor = float(re.search(r"qu = ([\d.]*?)(?: . )?10x", page.text)[1] or 1)
    unit_peak = np.interp(
        0.2 * retention / rain, rows[:, 0], factor * 10 ** (rows[:, 1:] @ math.log10(tc) ** np.arange(3))
    )
    peak = unit_peak * area * (rain - 0.2 * retention) ** 2 / (rain + 0.8 * retention)
    assert peak == pytest.approx(found.flows["peak"][-1], 1e-3)
    assert printed(page, "6. Unit peak") == pytest.approx(unit_peak, 1e-3)
    assert printed(page, "9. Peak flow") == pytest.approx(peak, 5e-3)


@pytest.mark.parametrize("design", [NESTED, GRAPHICAL, RATIONAL])
@pytest.mark.parametrize(("units", "foreign"), [(0, r"ft|acres?|mi²|inch(es)?|miles"), (1, r"mm|m³|ha|km²|m")])
def test_a_report_has_one_system_of_units_and_keeps_names_as_text(flows_of, design, units, foreign):
    page = flows_of(
        {"basin_id": "<script>", "outlet_id": "<i>", "area": 9000, "cn": 35, "tc": 700, "c": 0.3}, design, units
    )[2]
    assert re.findall(rf"(?<![\w.])(?:{foreign})(?!\w)", page.words.replace("A m", "A")) == []
    assert page.count("script") == page.count("i") == 0 and "<script>: <i>" in page.text
    assert page.text.count("severalfold") == 1


def test_a_plotted_hydrograph_peaks_where_the_table_says(flows_of):
    found, _, page = flows_of({"area": [50, 50], "cn": [80, 10], "tc": 20})
    *_, two, hundred = page.points("curve")
    heights = [166 - curve[:-1, 1].min() for curve in (two, hundred)]
    assert heights[0] / heights[1] == pytest.approx(found.flows["peak"][0] / found.flows["peak"][1], 0.01)
    assert page.figure_labels[-1] == ["The rain gives no runoff."] and np.isnan(found.flows["t_peak"][2:]).all()


@pytest.mark.parametrize(
    "table",
    [
        "area,cn,tc\nsq mi,,hr\n0.39,75,1.53",
        "area,cn,tc\n(ha),(-),(minutes)\n101.01,75,91.8",
        "area,area_unit,cn,tc,Tc units\n101.01,ha,75,1.53,hr",
        "Area (ac),Weighted CN,Tc,Soil,Area description\n249.6,75,91.8,C,north field",
    ],
)
def test_units_beside_the_values_count(flows_of, table):
    found, said, _ = flows_of(table, TYPE_II, Units.US)
    assert found.flows["peak"] == pytest.approx([341.5], abs=0.1) and said.warnings == []


@pytest.mark.parametrize(
    ("columns", "first", "second", "advice"),
    [
        ("CN post", "85", "85", "name it cn"),
        ("postTc", "20", "20", "name it tc"),
        ("Impervious (%)", "40", "0", "only as part of cn"),
        ("measure", "ac", "ha", "area_unit"),
        ("down_id,lag", "B,10", ",", "name it reach_lag"),
        ("reach_lag,into", "0,B", ",", "name it down_id"),
    ],
)
def test_an_unused_column_that_may_be_meant_gets_a_warning(flows_of, columns, first, second, advice):
    _, said, _ = flows_of(f"basin_id,area,cn,tc,{columns}\nA,50,75,60,{first}\nB,50,75,60,{second}")
    (warning,) = said.warnings
    assert advice in warning and columns.split(",")[-1] in warning


def test_a_weighted_coefficient_goes_before_the_one_for_all_rows(flows_of):
    design = FlowDesign(TABLE, [100], FlowMethod.RATIONAL, runoff_c=0.9)
    assert flows_of("area,tc,Weighted C\n36,60,0.5", design)[0].flows["peak"] == pytest.approx([4])


@pytest.mark.parametrize("heading", ["Subarea", "Bassin", "DA ID"])
def test_basins_are_named_as_in_a_table_of_segments(flows_of, heading):
    found, said, _ = flows_of(f"{heading},area,cn,tc\nEast,50,75,60\nWest,50,75,60", TYPE_II)
    assert list(found.flows["basin_id"]) == ["East", "West"] and said.warnings == []
