"""The tools of each release, as saved models and scripts know them. They may grow, but never change."""

import json
import re
from copy import deepcopy
from pathlib import Path

import pytest
from qgis_support import register
from released_tools import describe_tools, tools

from thalweg.core.dinf.measures import MEASURES

pytestmark = pytest.mark.usefixtures("qgis_processing")

RECORDS = {
    path.parent.name: json.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("v*/tools.json")
}

# A label may be reworded. So each option is known by a word of its label, in the order of their numbers.
OPTIONS = {
    "ENCODING": "Detect,ESRI,GRASS,TauDEM,Whitebox,SAGA,PCRaster,RichDEM,Overflow,AGNPS,Degrees,Custom,"
    "radians anticlockwise from east,degrees anticlockwise from east,degrees clockwise from north",
    "QUANTITY": "Cells,Square metres,Hectares,Square kilometres,Acres,Square miles,Specific",
    "LENGTH_UNIT": "Metres,Kilometres,Feet,Miles,CRS",
    "EARTH_MODEL": "ellipsoid,Haversine",
    "Z_UNIT": "Automatic,Metres,Feet,Centimetres",
    "DEPRESSIONS": "Fill,Breach,Automatic",
    "CULVERT_WAY": "Automatic,As drawn",
    "VOIDS": "swallow|ends|stops,cross",
    "UNITS": "Metric,US customary",
    "TC_METHOD": "Automatic,TR-55,Kerby-Kirpich,NRCS lag,^Kirpich,Giandotti,Bransby-Williams",
    "SCOPE": "subbasin,watershed",
    "DIRECTION": "Downstream,Upstream",
    "MEASURES": "shs,lhs,ahs,svs,lvs,avs,sss,lss,ass,sps,lps,aps,shr,lhr,ahr,svr,lvr,avr,ssr,lsr,asr,spr,lpr,apr",
}


@pytest.fixture(scope="module")
def now(qgis_processing, tmp_path_factory):
    register()
    return describe_tools(tmp_path_factory.mktemp("fields"), RECORDS[max(RECORDS)])


def breaks(then, now):
    """What a model that was saved with `then` would trip over."""
    found = []
    for name, old in then["parameters"].items():
        new = now["parameters"].get(name)
        found += [f"{name}: {part}" for part in old if not is_kept(part, old, new)] if new else [f"{name} is gone"]
    added = (name for name, new in now["parameters"].items() if name not in then["parameters"] and not new["optional"])
    found += [f"{name} is new, so it must be optional" for name in added]  # or QGIS 3.22 calls older models invalid
    found += [f"output {name}" for name, kind in then["outputs"].items() if now["outputs"].get(name) != kind]
    for sink, fields in then["fields"].items():
        found += [f"{sink}.{name}" for name, kind in fields.items() if now["fields"].get(sink, {}).get(name) != kind]
    return found


def is_kept(part, old, new):
    if part not in new:
        return False
    if part in ("optional", "options"):
        return new[part] >= old[part]
    if part == "whole":
        return new[part] <= old[part]
    if part == "range":
        return new[part][0] <= old[part][0] and new[part][1] >= old[part][1]
    return new[part] == old[part]


@pytest.mark.parametrize(
    ("release", "tool"), [(release, tool) for release in sorted(RECORDS) for tool in RECORDS[release]]
)
def test_parameters_defaults_outputs_and_fields(release, tool, now):
    assert breaks(RECORDS[release][tool], now[tool]) == []


@pytest.mark.parametrize("release", ["v1", "v2"])
def test_option_numbers_keep_their_meaning(release):
    register()
    for tool, then in RECORDS[release].items():
        for name, old in then["parameters"].items():
            if old["type"] == "enum":
                words, labels = (
                    OPTIONS[name].split(",")[: old["options"]],
                    tools()[tool].parameterDefinition(name).options(),
                )
                assert len(words) == old["options"]
                assert [(word, label) for word, label in zip(words, labels) if not re.search(word, label)] == []


def test_each_measure_is_titled_as_its_band_is():
    register()
    for measure, label in zip(MEASURES, tools()["proximitymeasures"].parameterDefinition("MEASURES").options()):
        assert label.startswith(measure.code) and label.lower().endswith(measure.title)


@pytest.mark.parametrize(
    ("change", "is_break"),
    [
        (lambda tool: tool["parameters"].update(NEW={"optional": True}), False),
        (lambda tool: tool["parameters"]["UNITS"].update(options=3, optional=True), False),
        (lambda tool: tool["fields"]["TOTALS"].update(new="real"), False),
        (lambda tool: tool["parameters"].update(NEW={"optional": False}), True),
        (lambda tool: tool["parameters"].pop("RAIN_2YR"), True),
        (lambda tool: tool["parameters"]["UNITS"].update(default=1), True),
        (lambda tool: tool["parameters"]["UNITS"].update(options=1), True),
        (lambda tool: tool["parameters"]["RAIN_2YR"].update(optional=False), True),
        (lambda tool: tool["parameters"]["RAIN_2YR"].update(range=[0, 10]), True),
        (lambda tool: tool["outputs"].pop("REPORT"), True),
        (lambda tool: tool["fields"]["TOTALS"].pop("tc"), True),
        (lambda tool: tool["fields"]["TOTALS"].update(basin_id="text"), True),
    ],
)
def test_an_addition_is_no_break_and_any_other_change_is(change, is_break):
    then = RECORDS["v2"]["traveltime"]
    change(now := deepcopy(then))
    assert bool(breaks(then, now)) == is_break
