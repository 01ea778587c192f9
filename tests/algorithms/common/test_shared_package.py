"""Several vector outputs that name one GeoPackage become its layers."""

from pathlib import Path

import pytest
from qgis.core import QgsVectorLayer
from qgis_support import outlets_at, run_tool
from workspace import RIVER, layers_in, saved, table_in, work_fixture  # noqa: F401


def test_each_output_is_a_styled_layer_and_a_second_run_replaces_only_those(work):
    path = str(Path(saved(outlets_at([(0, 2), (0, 4)]), work / "heads.gpkg")).rename(work / "site.gpkg"))
    outputs = {"OUTPUT": path, "HEADS": work / "folder/../site.gpkg"}
    Path(work / "folder").mkdir()
    first = work.run("longestflowpath", OUTLETS=f"{path}|layername=heads", **outputs)
    assert first.column("length") == [20, 10]
    assert layers_in(path) == {"heads": 2, "site_longestflowpath": 2, "site_heads": 2}
    second = work.run("longestflowpath", **outputs)
    assert (second.column("length"), second.column("length", "HEADS")) == ([40], [40])
    assert layers_in(path) == {"heads": 2, "site_longestflowpath": 1, "site_heads": 1}
    assert QgsVectorLayer(second.results["OUTPUT"]).customProperty("thalweg/title")


def test_one_may_name_its_layer_and_one_may_be_a_table(work):
    Path(work / "typed.csv").write_text("kind,length,slope\nshallow,100,0.01\nshallow,200,0.02\n")
    path = work / "times.gpkg"
    run_tool("traveltime", INPUT=work / "typed.csv", OUTPUT=table_in(path, "mine"), TOTALS=path)
    assert layers_in(path) == {"mine": 2, "times_totals": 1}


def test_a_users_layer_of_the_same_name_is_not_replaced(work):
    path = str(Path(saved(outlets_at([(0, 4)]), work / "site_heads.gpkg")).rename(work / "site.gpkg"))
    directions, before = work.raster(RIVER), work.contents()
    assert "layer named site_heads" in work.refusal("longestflowpath", directions, OUTPUT=path, HEADS=path)
    assert work.contents() == before


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg|layername=a"])
def test_two_outputs_cannot_be_one_layer(work, name):
    assert "Two outputs" in work.refusal("longestflowpath", OUTPUT=work / name, HEADS=work / name)
