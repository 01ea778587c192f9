"""The tables that 0.2.0 wrote or accepted. They give the results that it gave, which are in the JSON files."""

import json
import shutil
from pathlib import Path

import pytest
from drivers import need_driver
from released_core import with_curve_table

from thalweg import core

STORED = Path(__file__).parent / "v2"
TRAVEL_TIMES, CURVE_NUMBERS = (
    json.loads((STORED / f"{name}.json").read_text("utf-8")) for name in ("travel_times", "curve_numbers")
)


@pytest.mark.parametrize("name", TRAVEL_TIMES)
def test_stored_segments_give_the_same_times_in_the_tool(name, tmp_path, qgis_processing):
    from qgis_support import TEMPORARY, run_tool

    then, copies = TRAVEL_TIMES[name], shutil.copytree(STORED, tmp_path / "v2")  # QGIS writes to a GeoPackage it opens
    outcome = run_tool("traveltime", INPUT=copies / name, TOTALS=TEMPORARY, **then["given"])
    assert set(then["fields"]) <= set(outcome.features()[0])
    assert outcome.column("minutes") == pytest.approx(then["minutes"], rel=1e-12)
    totals = {str(total["basin_id"]): total["tc"] for total in outcome.features("TOTALS")}
    assert totals == pytest.approx(then["tc"], rel=1e-12)


@pytest.mark.parametrize("name", [name for name in TRAVEL_TIMES if name.endswith((".csv", ".xlsx"))])
def test_stored_segments_give_the_same_times_in_the_core(name):
    if name.endswith(".xlsx"):
        need_driver(name)
    then = TRAVEL_TIMES[name]
    found = core.travel_time(STORED / name, **{key.lower(): value for key, value in then["given"].items()})
    assert found.segments["minutes"].tolist() == pytest.approx(then["minutes"], rel=1e-12)
    assert dict(zip(map(str, found.totals["basin_id"]), found.totals["tc"])) == pytest.approx(then["tc"], rel=1e-12)


@pytest.mark.parametrize("name", CURVE_NUMBERS, ids=lambda name: name or "shipped")
def test_curve_number_tables_give_the_same_numbers(name):
    if name.endswith(".xlsx"):
        need_driver(name)
    found = with_curve_table(STORED / name if name else None)
    assert found == {field: pytest.approx(values, rel=1e-12) for field, values in CURVE_NUMBERS[name].items()}
