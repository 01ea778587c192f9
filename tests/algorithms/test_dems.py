"""DEMs as people have them: each kind is repaired, warned of or refused, and clean ones raise nothing."""

import re

import numpy as np
import pytest
from osgeo import gdal
from qgis_support import NORTH, TEMPORARY, UTM, WEST, memory_layer, outlets_at, run_tool
from support import reference
from valleys import IN_DEGREES, OUTLET, outlet_in_degrees, patched, pond, valley
from workspace import work_fixture  # noqa: F401

from thalweg.core.read.closing import closed_after
from thalweg.core.units import FOOT

SITE_GRID = 'LOCAL_CS["Site",UNIT["foot",0.3048],AXIS["X",EAST],AXIS["Y",NORTH]]'
TOOLS = ["basincharacteristics", "flowdirection", "proximitymeasures", "longestflowpath"]


def study(dem, outlets=None, **more):
    return run_tool("basincharacteristics", DEM=dem, OUTLETS=outlets or outlets_at([OUTLET]), PATHS=TEMPORARY, **more)


def figures(outcome, *fields):
    return [outcome.column(field)[0] for field in fields or ("area_km2", "length", "relief")]


def given(work, tool, dem):
    """The parameters with which each tool that takes a DEM runs on one."""
    if tool == "flowdirection":
        return {"directions": dem}
    if tool == "proximitymeasures":
        return {"directions": None, "DEM": dem, "STREAM_AREA": 0.005}
    directions = run_tool("flowdirection", INPUT=work.raster(valley())).results["OUTPUT"] if "long" in tool else None
    return {"directions": directions, "DEM": dem, "OUTLETS": outlets_at([OUTLET]), "PATHS": TEMPORARY}


def warnings(work, tool, dem):
    return work.run(tool, **given(work, tool, dem)).log.warnings


def coast():
    return np.maximum(valley() - 103, 0)


def test_the_valley(work):
    outcome = study(work.raster(valley()))
    assert figures(outcome) == pytest.approx([0.0612, 430, 33.5], abs=0.5e-4, rel=1e-3)
    assert not outcome.log.warnings
    assert not any("ncoding" in line for line in outcome.log.infos)


def cliff(height):
    return valley() + height * (np.arange(40) < 15)[:, None]


REAL_GROUND = {  # and its Z_UNIT
    "feet": (valley() / FOOT, 2),
    "centimetres": (valley() * 100, 3),
    "coast": (coast(), 0),
    "coast in centimetres": (coast() * 100, 3),
    "polder": (valley() - 115, 0),
    "Dead Sea": (valley() - 530, 0),
    "sea bed": (valley() - 6000, 0),
    "summit": (valley() + 8700, 0),
    "cliff": (cliff(270), 0),
    "high cliff": (cliff(900), 0),
    "high cliff in feet": (cliff(900) / FOOT, 2),
    "mesa": (patched(400, slice(5, 8), slice(3, 6)), 0),
    "heights like shades": (np.round(valley()) + 50, 0),
}


@pytest.mark.parametrize(("z", "z_unit"), REAL_GROUND.values(), ids=REAL_GROUND)
def test_real_ground_raises_no_warning(work, z, z_unit):
    dem = work.raster(z, nodata=None)
    assert not run_tool("flowdirection", INPUT=dem).log.warnings
    assert not study(dem, outlets_at([(30, 10)]), Z_UNIT=z_unit).log.warnings


def test_breaching_needs_the_right_unit(work):
    dem = work.raster(valley() * 100, nodata=None)
    assert run_tool("flowdirection", INPUT=dem, DEPRESSIONS=1).warned("may be in another unit")
    assert not run_tool("flowdirection", INPUT=dem, DEPRESSIONS=1, Z_UNIT=3).log.warnings


@pytest.mark.parametrize("name", ["eno/dem_raw", "logan_100m/dem_filled", "rhine/dem", "johnson/dem"])
def test_published_dems_raise_no_warning(work, name):
    assert not run_tool("flowdirection", INPUT=reference(f"{name}.tif")).log.warnings


@pytest.mark.parametrize(
    ("fill", "kind"),
    [
        (-32767, "Float32"),
        (9.97e36, "Float32"),
        (-999, "Float32"),
        (9999, "Float32"),
        (-1e30, "Float64"),
        (32767, "Int16"),
        (65535, "UInt16"),
        (-(2**31), "Int32"),
    ],
)
def test_an_undeclared_fill_is_as_if_declared(work, fill, kind):
    fields = ("area_km2", "relief", "z_mean", "basin_slo")
    declared = study(work.raster(patched(fill), kind=kind, nodata=fill))
    undeclared = study(work.raster(patched(fill), kind=kind, nodata=None))
    assert figures(undeclared, *fields) == figures(declared, *fields)
    assert figures(undeclared, "area_km2") == pytest.approx([0.0608], abs=0.0005 * (kind[0] != "F") + 1e-9)
    assert undeclared.warned("concerns 4 cells. The first is at x 500045.0, y 3999895.0 (row 10, column 4)")


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize(
    ("z", "words"),
    [
        (patched(-32767), "impossible height -32767"),
        (patched(-99), "-99 far from all its other heights"),
        (patched(0), "exact zeros"),
        (patched(0, slice(None), slice(0, 1)), "exact zeros"),
        (patched(valley()[5:, 10] - 10_000, slice(5, None), 10), "A stream may be burned"),
        (patched(valley()[5:, 10] - 500, slice(5, None), 10), "A stream may be burned"),
        (patched(valley()[:15] / FOOT, slice(15), slice(None)), "in another unit"),
    ],
    ids=["fill", "small-fill", "zeros", "collar", "burn", "shallow-burn", "two-units"],
)
def test_every_tool_warns_of_what_no_ground_has(work, tool, z, words):
    assert sum(words in warning for warning in warnings(work, tool, work.raster(z, nodata=None))) == 1


@pytest.mark.parametrize(("fill", "words"), [(255, "255 far from all"), (0, "exact zeros")])
def test_bytes_with_a_fill_are_no_hillshade(work, fill, words):
    assert study(work.raster(patched(fill), kind="Byte", nodata=None)).warned(words)


def test_heights_in_the_wrong_unit(work):
    assert study(work.raster(valley() * 100)).warned("may be in another unit")
    assert study(work.raster((valley() - 90) * 100)).warned("a median slope of 20.6 m/m")


@pytest.mark.parametrize("tool", TOOLS)
def test_what_is_no_dem_is_refused_by_name(work, tool):
    dem = work.raster(valley())
    directions = run_tool("flowdirection", INPUT=dem).results["OUTPUT"]
    gdal.Translate(
        work / "photo.tif",
        dem,
        bandList=[1, 1, 1],
        outputType=gdal.GDT_Byte,
        noData="none",
        creationOptions=["PHOTOMETRIC=RGB"],
    )
    gdal.DEMProcessing(work / "relief.tif", dem, "hillshade")
    run_tool("flowaccumulation", INPUT=directions, OUTPUT=work / "cells.tif")
    run_tool("flowlength", INPUT=directions, OUTPUT=work / "lengths.img")
    for name, content in [
        ("photo.tif", "a picture"),
        ("relief.tif", "shades"),
        ("cells.tif", "flow accumulation"),
        ("lengths.img", "flow lengths"),
    ]:
        assert f"' holds {content}" in work.refusal(tool, **given(work, tool, work / name))


@pytest.mark.parametrize("extension", ["nc", "gpkg"])
def test_a_result_is_known_in_formats_that_keep_no_band_names(work, extension):
    work.run("flowlength", OUTPUT=work / f"a.{extension}")
    assert "holds flow lengths" in work.refusal("flowdirection", work / f"a.{extension}")


def test_a_picture_in_a_format_that_names_no_colours(work):
    gdal.Translate(work / "a.img", work.raster(valley()), options="-of HFA -b 1 -b 1 -b 1 -ot Byte -a_nodata none")
    assert "holds a picture" in work.refusal("flowdirection", work / "a.img")


def test_floating_shades_of_gentle_lidar(work):
    part = gdal.Translate("", str(reference("johnson/dem.tif")), format="MEM", srcWin=[300, 200, 40, 40])
    shades = gdal.DEMProcessing("", part, "hillshade", format="MEM", computeEdges=True).ReadAsArray()
    assert "hillshade" in work.refusal("flowdirection", work.raster(shades + 0.25, size=(0.7, 0.7)))


@pytest.mark.parametrize(
    ("unit", "metres"), [("feet NAVD88", FOOT), ("m a.s.l.", 1), ("Meters above sea level", 1), ("unspecified", 1)]
)
def test_a_bands_unit_as_people_write_it(work, unit, metres):
    dem = work.raster(valley() / metres)
    with closed_after(gdal.Open(dem, gdal.GA_Update)) as dataset:
        dataset.GetRasterBand(1).SetUnitType(unit)
    outcome = study(dem)
    assert figures(outcome, "relief") == pytest.approx([33.5])
    assert not outcome.log.warnings


@pytest.mark.parametrize("name", ["eno/dem_raw", "logan_100m/dem_filled", "johnson/dem"])
def test_shades_of_real_ground_are_told_from_its_heights(work, name):
    part = gdal.Translate("", str(reference(f"{name}.tif")), format="MEM", srcWin=[50, 50, 200, 200])
    scale = 111_000 if "eno" in name else 1
    gdal.DEMProcessing(work / "a.tif", part, "hillshade", computeEdges=True, scale=scale)
    assert "hillshade" in work.refusal("flowdirection", work / "a.tif")
    gdal.Translate(work / "floats.tif", work / "a.tif", outputType=gdal.GDT_Float32)
    if "logan" in name:  # the shades of gentler ground span too little to be sure
        assert "hillshade" in work.refusal("flowdirection", work / "floats.tif")
    gdal.Translate(work / "b.tif", part, outputType=gdal.GDT_Byte, scaleParams=[[]], noData="none")
    assert work.run("flowdirection", work / "b.tif").raster().shape == (200, 200)


@pytest.mark.parametrize("nested", [False, True])
def test_a_gap_in_a_mosaic_is_nodata(work, nested):
    north = work.raster(valley()[:20], nodata=None)
    south = work.raster(valley()[21:], nodata=None, corner=(WEST, NORTH - 210))
    path = work / "a & b.vrt"
    gdal.BuildVRT(path, [north, south])
    if nested:
        gdal.BuildVRT(path := work / "outer.vrt", [work / "a & b.vrt"])
    outcome, declared = study(path), study(work.raster(patched(np.nan, 20, slice(None))))
    assert figures(outcome, "area_km2", "z_mean", "at_edge") == [*figures(declared, "area_km2", "z_mean"), True]
    assert outcome.warned("Outlet 1: The basin reaches the edge")


def test_a_whole_mosaic_keeps_its_type(work):
    parts = [
        work.raster(valley()[row : row + 20], kind="Int16", nodata=None, corner=(WEST, NORTH - 10 * row))
        for row in (0, 20)
    ]
    gdal.BuildVRT(work / "a.vrt", parts)
    filled = gdal.Open(run_tool("flowdirection", INPUT=work / "a.vrt", FILLED=TEMPORARY).results["FILLED"])
    assert filled.GetRasterBand(1).DataType == gdal.GDT_Int16


@pytest.mark.parametrize(("kind", "nodata"), [("Float32", None), ("Float32", -9999), ("Int16", None), ("UInt16", None)])
def test_an_alpha_band_hides_cells(work, kind, nodata):
    dem = work.raster(patched(0), kind=kind, nodata=nodata)
    with closed_after(gdal.Translate(work / "alpha.tif", dem, options="-b 1 -b 1 -colorinterp gray,alpha")) as dataset:
        dataset.GetRasterBand(2).WriteArray(255 * (patched(0) != 0))
    declared = study(work.raster(patched(0), kind=kind, nodata=0))
    assert figures(study(work / "alpha.tif"), "area_km2", "z_mean") == figures(declared, "area_km2", "z_mean")


def test_a_site_grid_in_feet(work):
    dem = work.raster(valley() / FOOT, size=(10 / FOOT,) * 2, crs=SITE_GRID, corner=(1000, 5000))
    outlets = memory_layer("Point", [f"POINT ({1000 + 105 / FOOT} {5000 - 375 / FOOT})"], crs="")
    assert figures(study(dem, outlets)) == pytest.approx([0.0612, 430, 33.5], rel=1e-3)


@pytest.mark.parametrize("tool", ["flowdirection", "flowlength"])
def test_degrees_labelled_as_metres(work, tool):
    raster = work.raster(valley() if tool == "flowdirection" else "1 1 0", **IN_DEGREES | {"crs": UTM})
    assert work.run(tool, raster).warned("look like degrees")


def test_metres_labelled_as_degrees(work):
    dem = work.raster(valley(), size=(1, 1), crs="EPSG:4326", corner=(0, 40))
    assert study(dem, memory_layer("Point", ["POINT (10.5 2.5)"], crs="EPSG:4326")).warned("and not degrees")


@pytest.mark.parametrize(("west", "longitude"), [(279, -80.99895), (-81, 279.00105), (279, 279.00105)])
def test_longitudes_to_360(work, west, longitude):
    dem = work.raster(valley(), **IN_DEGREES | {"corner": (west, 36)})
    assert figures(study(dem, outlet_in_degrees(longitude))) == pytest.approx([0.0612, 460.5, 33.5], rel=0.01)


@pytest.mark.parametrize("shift", [0, 0.00001])
def test_a_second_raster_may_count_longitudes_the_other_way(work, shift):
    directions = run_tool("flowdirection", INPUT=work.raster(valley(), **IN_DEGREES)).results["OUTPUT"]
    dem = work.raster(valley(), **IN_DEGREES | {"corner": (279 + shift, 36)})
    assert figures(study(dem, outlet_in_degrees(), INPUT=directions), "relief") == pytest.approx([33.5], abs=0.5)


@pytest.mark.parametrize("east", ["degrees_east", "degree_E"])
def test_netcdf_with_degrees_and_no_grid_mapping(work, east):
    root = (dataset := gdal.GetDriverByName("netCDF").CreateMultiDimensional(work / "dem.nc")).GetRootGroup()
    real, axes = gdal.ExtendedDataType.Create(gdal.GDT_Float64), []
    for name, unit, first, count in [("lat", "degrees_north", 35.99605, 40), ("lon", east, -80.99995, 21)]:
        axes.append(root.CreateDimension(name, None, None, count))
        axis = root.CreateMDArray(name, axes[-1:], real)
        axis.Write(first + 0.0001 * np.arange(count))
        axis.SetUnit(unit)
    root.CreateMDArray("z", axes, real).Write(valley()[::-1].copy())
    del axis, axes, root, dataset
    outcome = study(work / "dem.nc", outlet_in_degrees())
    assert figures(outcome, "length") == pytest.approx([460.5], abs=0.05)
    assert not outcome.log.warnings


def test_control_points_are_refused(work):
    corners = [gdal.GCP(WEST + 10 * col, NORTH - 10 * row, 0, col, row) for row in (0, 40) for col in (0, 21)]
    with closed_after(gdal.GetDriverByName("GTiff").Create(work / "scan.tif", 21, 40, 1, gdal.GDT_Float32)) as dataset:
        dataset.GetRasterBand(1).WriteArray(valley())
        dataset.SetGCPs(corners, gdal.Open(work.raster("1")).GetProjection())
    assert "Warp it first" in work.refusal("flowdirection", work / "scan.tif")


@pytest.mark.parametrize("tool", TOOLS[:3])
def test_a_hole_in_a_pond_swallows_flow(work, tool):
    assert any("swallow the flow from 0.0458 km²" in warning for warning in warnings(work, tool, work.raster(pond())))


def test_a_hole_names_the_outlets_below_it(work):
    dem, outlets = work.raster(pond()), outlets_at([OUTLET, (10, 10), (32, 10)], ["road", "above", "ford"], "string")
    named = "2 outlets (road, ford): The basin may be too small"
    outcome = study(dem, outlets, ID_FIELD="id")
    assert outcome.warned(named) and outcome.warned("it may lack 0.0458 km²")
    directions = run_tool("flowdirection", INPUT=dem).results["OUTPUT"]
    for tool in ("basins", "flowlength", "longestflowpath", "subaccumulate"):
        assert work.run(tool, directions, OUTLETS=outlets, ID_FIELD="id").warned(named)
    crossed = study(dem, VOIDS=1)
    assert figures(crossed, "area_km2") == pytest.approx([0.0612])
    assert not crossed.warned("swallow")


def test_an_outlet_in_the_sea_is_measured_to_the_last_cell_with_a_height(work):
    dem = work.raster(np.where(valley() > 105, valley() - 105, np.nan))
    fields = ("z_outlet", "slope", "slope_1085", "tc_kirpich")
    sea, shore = study(dem, outlets_at([(29, 10)]), SNAP_DISTANCE=30), study(dem, outlets_at([(28, 10)]))
    assert figures(sea, *fields) == pytest.approx(figures(shore, *fields))
    assert figures(sea, "length") == pytest.approx([figures(shore, "length")[0] + 10])
    assert sea.warned("to the last cell that has one")


def test_a_near_miss_on_real_ground(work):
    outlets = memory_layer("Point", ["POINT (-79.10591 36.17238)"], crs="EPSG:4326")
    outcome = study(reference("eno/dem_raw.tif"), outlets)
    assert re.search(
        r"5.04 km² passes within 2[67] m, and the outlet drains 0.00197 km²", " ".join(outcome.log.warnings)
    )


@pytest.mark.parametrize("tool", ["basincharacteristics", "longestflowpath"])
def test_an_outlet_on_a_bank(work, tool):
    dem = work.raster(patched(np.maximum(valley()[36:38], 104), slice(36, 38), slice(None)))
    directions = run_tool("flowdirection", INPUT=dem).results["OUTPUT"]
    outcome = work.run(tool, directions, DEM=dem, OUTLETS=outlets_at([OUTLET, (30, 10)]), PATHS=TEMPORARY)
    assert outcome.warned("Outlet 1: The outlet stands on a bank") and outcome.warned("2.0 m above the lowest point")
