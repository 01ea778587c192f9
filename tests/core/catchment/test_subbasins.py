"""Automatic subbasins, and the flows of a watershed."""

import numpy as np
import pytest
from basins import delineate, hills, outlets, raster, rows
from grids import cases
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import ogr

from thalweg import core

DEM, PLACES = raster(hills()), [(86, 45), (50, 45)]
RAIN = core.Rainfall.daily({2: 80, 100: 190}, core.Units.METRIC)
TYPE_II = core.FlowDesign(RAIN, storm=core.Storm(3))


def three_cells_km2(case):
    return 3 * case.size[0] * case.size[1] / 1e6


@settings(max_examples=60)
@given(cases(outlets=st.just(False)))
def test_every_reach_has_the_basin_of_its_id(case):
    area_km2 = three_cells_km2(case)
    reaches = core.streams(case.directions(), area_km2=area_km2, lines=True, run=case.run)
    found = core.basins(case.directions(), stream_area_km2=area_km2, polygons=True, run=case.run)
    polygons, lines = found.polygons, reaches.lines
    assert polygons["basin_id"].tolist() == polygons["reach_id"].tolist() == lines["reach_id"].tolist()
    assert polygons["down_id"].tolist() == lines["down_id"].tolist()
    for reach in rows(lines):
        own = polygons["area_km2"][reach["reach_id"] - 1]
        above = sum(other["area_km2"] for other in rows(lines) if other["down_id"] == reach["reach_id"])
        assert own + above == pytest.approx(reach["area_km2"])
        assert (found.labels.array == reach["reach_id"]).sum() * area_km2 / 3 == pytest.approx(own)


@settings(max_examples=60)
@given(cases(outlets=st.just(True)))
def test_outlets_split_the_reaches_and_keep_their_watersheds_and_ids(case):
    options = {"outlets": case.outlets, "polygons": True, "run": case.run}
    plain = core.basins(case.directions(), **options)
    found = core.basins(case.directions(), stream_area_km2=three_cells_km2(case), **options)
    assert ((found.labels.array >= 0) == (plain.labels.array >= 0)).all()
    ids = found.polygons["basin_id"].tolist()
    assert len(set(ids)) == len(ids) and set(plain.polygons["basin_id"]) <= set(ids)
    for basin_id in ids:  # each part lies in one of the outlets' own subbasins
        holders = set(plain.labels.array[found.labels.array == basin_id].tolist())
        assert len(holders) <= 1 and (basin_id not in plain.polygons["basin_id"] or holders <= {basin_id})


@settings(max_examples=40)
@given(cases(outlets=st.just(True)), st.booleans())
def test_the_subbasins_of_watersheds_add_up(case, whole):
    options = {"directions": case.directions(), "snap_distance_m": 0, "whole_watershed": whole, "run": case.run}
    found = core.watershed(
        case.noise(0), case.outlets, refinements=core.Refinements(subbasin_area=three_cells_km2(case)), **options
    )
    cells = (core.basins(case.directions(), outlets=case.outlets, run=case.run).labels.array >= 0).sum()
    assert found.subbasins["area_km2"].sum() == pytest.approx(cells * three_cells_km2(case) / 3)
    assert (np.isnan(found.subbasins["reach_lag"]) == np.ma.getmaskarray(found.subbasins["down_id"])).all()


def test_subbasins_are_those_of_the_basins_tool_and_fill_the_hms_file(tmp_path):
    hms = tmp_path / "model.basin"
    found, _ = delineate(
        DEM, outlets(PLACES), curve_number=[60, 80], refinements=core.Refinements(subbasin_area=0.02), hms=hms
    )
    points = outlets(PLACES, snap_distance_m=30)
    d8 = core.flow_direction(DEM).d8
    same = core.basins(d8, outlets=points, stream_area_km2=0.02, polygons=True).polygons
    parts = found.subbasins
    assert sorted(parts["area_km2"]) == pytest.approx(sorted(same["area_km2"])) and len(parts) > 4
    assert len(found.polygons) == 2 and set(parts.columns) == {*found.polygons.columns, "reach_lag"}
    assert parts["area_km2"][parts["cn"] == 80].sum() == pytest.approx(found.polygons["area_km2"][1])
    assert [ogr.CreateGeometryFromWkb(wkb).Area() / 1e6 for wkb in parts.geometries()] == pytest.approx(
        parts["area_km2"]
    )
    text = hms.read_text("ascii")
    assert (text.count("Subbasin: "), text.count("Reach: "), text.count("Sink: ")) == (len(parts), len(parts) - 1, 1)


def test_a_rainfall_gives_the_peaks_of_design_flow_and_the_2_year_depth():
    found, _ = delineate(DEM, outlets(PLACES), curve_number=75, flows=TYPE_II)
    assert found.polygons["tc"].tolist() == delineate(DEM, outlets(PLACES), rain_2yr=80)[0].polygons["tc"].tolist()
    assert found.flows["peak"] == pytest.approx(core.design_flow(found.polygons, TYPE_II).flows["peak"], rel=1e-12)
    assert (
        found.flows["peak"].tolist() == np.column_stack([found.polygons["q2"], found.polygons["q100"]]).ravel().tolist()
    )


def test_unit_hydrographs_are_routed_through_the_subbasins():
    whole, _ = delineate(DEM, outlets([*PLACES, PLACES[0]]), curve_number=75, flows=TYPE_II)
    found, _ = delineate(
        DEM,
        outlets([*PLACES, PLACES[0]]),
        curve_number=75,
        flows=TYPE_II,
        refinements=core.Refinements(subbasin_area=0.02),
    )
    assert found.flows["volume"] == pytest.approx(whole.flows["volume"])
    routed = rows(core.design_flow(found.subbasins, TYPE_II).flows)
    at_outlets = [row["peak"] for basin_id in (1, 2, 1) for row in routed if row["basin_id"] == basin_id]
    assert found.flows["peak"] == pytest.approx(at_outlets)
    assert found.flows["peak"] != pytest.approx(whole.flows["peak"])


def test_the_flow_of_a_subbasin_alone_is_said_to_be_that():
    found, _ = delineate(DEM, outlets(PLACES), curve_number=75, flows=TYPE_II, whole_watershed=False)
    assert ["own subbasin only" in (notes or "") for notes in found.polygons["notes"]] == [True, False]


def test_a_basin_without_a_curve_number_has_no_flow_and_stops_no_other():
    found, _ = delineate(DEM, outlets(PLACES), curve_number=[None, 75], flows=TYPE_II)
    assert np.isnan(found.polygons["q100"]).tolist() == [True, False]
    with pytest.raises(core.ThalwegError, match="needs a curve number"):
        delineate(DEM, outlets(PLACES), flows=TYPE_II)


def test_a_low_curve_number_is_said_once_and_is_in_the_notes_of_the_flows():
    found, warnings = delineate(DEM, outlets(PLACES[:1]), curve_number=35, flows=TYPE_II)
    assert sum("under 40" in warning for warning in warnings) == found.polygons["notes"][0].count("under 40") == 1
    assert "under 40" in found.flows["notes"][0]
