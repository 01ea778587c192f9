"""Parameters given as text, as on a command line."""

import pytest
from qgis.core import QgsProcessingContext, QgsProperty
from qgis_support import outlets_at, register, run_tool
from valleys import OUTLET, valley
from workspace import assert_cells, work_fixture  # noqa: F401

from thalweg.algorithms.common.inputs.values import understood
from thalweg.core import ThalwegError

pytestmark = pytest.mark.usefixtures("qgis_processing")


def read(name, value, tool="watershed"):
    return understood(register().algorithmById(f"thalweg:{tool}"), {name: value}, QgsProcessingContext()).get(name)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        *(("PAVED", text, False) for text in ("no", "No ", "off", "FALSE", "0", "0.0", "n", "nein")),
        *(("PAVED", text, True) for text in ("yes", "True", "1", "on")),
        ("PAVED", QgsProperty.fromExpression("'no'"), False),
        ("PAVED", ["no", "no"], False),
        ("PAVED", " ", None),
        ("SNAP_DISTANCE", "30,5", 30.5),
        ("SNAP_DISTANCE", "1.400", 1.4),
        ("SNAP_DISTANCE", "1,400.5", 1400.5),
        ("SNAP_DISTANCE", "1e2", 100),
        ("THREADS", "2.0", 2),
        ("UNITS", "1", 1),
        ("UNITS", "us", 1),
        ("Z_UNIT", "Feet", 2),
        ("POINT", "500105,5; 3999625,5", "500105.5,3999625.5"),
        ("POINT", "POINT (-81 36) [EPSG:4326]", "-81.0,36.0 [EPSG:4326]"),
        ("POINT", "(-81.125, 36.125 [EPSG:4326])", "-81.125,36.125 [EPSG:4326]"),
    ],
)
def test_text_that_has_one_meaning(name, text, value):
    assert read(name, text) == value


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("PAVED", "flase"),
        ("PAVED", ["yes", "no"]),
        *(("SNAP_DISTANCE", text) for text in ("1,400", "30 m", "3O", "nan", "inf", "-5", "10,20,30")),
        ("THREADS", "1.5"),
        ("UNITS", "2"),
        ("UNITS", "0.5"),
        ("UNITS", "imperial"),
        ("POINT", "500105,5,3999625,5"),
        ("POINT", "-81,36 [EPSG:99999999]"),
        ("DEM", ["a.tif", "b.tif"]),
    ],
)
def test_other_text_is_refused_and_quoted(name, text):
    with pytest.raises(ThalwegError) as refusal:
        read(name, text)
    assert repr(text) in str(refusal.value) and f"({name})" in str(refusal.value)


def test_no_tool_takes_a_word_for_a_number_a_choice_or_an_answer():
    tried = 0
    for tool in register().providerById("thalweg").algorithms():
        for definition in tool.parameterDefinitions():
            if definition.type() in ("boolean", "number", "distance", "enum", "band", "point"):
                valid, reason = tool.checkParameterValues({definition.name(): "perhaps"}, QgsProcessingContext())
                assert not valid and "'perhaps'" in reason
                tried += 1
    assert tried > 100


def test_several_choices():
    for text in ("0,2", "0; 2", "[0, 2]", "0 2", ["0", "2"]):
        assert read("MEASURES", text, "proximitymeasures") == [0, 2]


def test_a_run_uses_what_the_text_means(work):
    assert_cells(work.run("flowaccumulation", INCLUDE_SELF="no").raster(), "0 1 2 3 4")
    outlets = outlets_at([(0, 4)])
    outcome = work.run("longestflowpath", "4 4 4 4 4 / 1 1 1 1 0", OUTLETS=outlets, SNAP_DISTANCE="10,5")
    assert outcome.column("length") == [50]


def test_a_name_that_the_tool_does_not_have_gets_a_warning(work):
    given = {"DEM": work.raster(valley()), "OUTLETS": outlets_at([OUTLET])}
    warnings = run_tool("basincharacteristics", **given, SNAP_DISTNACE=5, z_unit=2, X=1).log.warnings
    misspelt, other, lower = sorted(warnings)
    assert "SNAP_DISTNACE" in misspelt and misspelt.endswith("Did you mean SNAP_DISTANCE?")
    assert lower.endswith("Did you mean Z_UNIT?") and "Its parameters are: DEM, " in other
