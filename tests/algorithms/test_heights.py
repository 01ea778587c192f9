"""The unit of a DEM's heights, and the scale of its projection."""

import math

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from qgis_support import NORTH, UTM, WEST, memory_layer, outlets_at, run_tool
from valleys import OUTLET, valley
from workspace import work_fixture  # noqa: F401

from thalweg import core
from thalweg.core.read.closing import close, closed_after
from thalweg.core.units import FOOT


def labelled(work, z, unit, **options):
    path = work.raster(z, **options)
    with closed_after(gdal.OpenEx(path, gdal.OF_UPDATE)) as dataset:
        dataset.GetRasterBand(1).SetUnitType(unit)
    return path


def mosaic(work, north, south, factor=1 / FOOT):
    z, corner = valley() * factor, (WEST, NORTH - 200)
    close(gdal.BuildVRT(work / "a.vrt", [labelled(work, z[:20], north), labelled(work, z[20:], south, corner=corner)]))
    return work / "a.vrt"


def relief(dem, **more):
    outcome = run_tool("basincharacteristics", DEM=dem, OUTLETS=outlets_at([OUTLET]), **more)
    return round(outcome.column("relief")[0], 1), " ".join(outcome.log.warnings)


def test_the_vertical_crs_is_believed_before_the_band(work):
    height, warning = relief(labelled(work, valley(), "US survey foot", crs=f"{UTM}+5703"))
    assert height == 33.5 and "may be in US survey feet, because its band says so" in warning
    assert relief(labelled(work, valley() / FOOT, "ft", crs=f"{UTM}+6360")) == (33.5, "")


def test_the_user_is_believed_before_the_file_and_told(work):
    height, warning = relief(labelled(work, valley(), "ft"), Z_UNIT=1)
    assert height == 33.5 and "because you chose that. But they may be in ft" in warning


def test_a_mosaic_has_the_unit_of_its_tiles(work):
    path = mosaic(work, "ft", "feet")
    close(gdal.BuildVRT(work / "outer.vrt", [path]))
    assert relief(path) == relief(work / "outer.vrt") == (33.5, "")
    height, warning = relief(mosaic(work, "", "ft"))
    assert height == 33.5 and "others give no unit" in warning
    with pytest.raises(QgsProcessingException, match=r"different units \(m, ft\)"):
        relief(mosaic(work, "m", "ft"))


def test_a_warped_mosaic_has_the_unit_of_its_tiles(work):
    close(gdal.Warp(work / "warped.vrt", mosaic(work, "ft", "ft"), format="VRT"))
    assert relief(work / "warped.vrt") == (33.5, "")


def test_a_mosaic_that_converts_its_tiles_has_not_their_unit(work):
    close(gdal.Translate(work / "metres.vrt", mosaic(work, "ft", "ft"), scaleParams=[[0, 1, 0, FOOT]]))
    assert relief(work / "metres.vrt") == (33.5, "")


@pytest.mark.parametrize(("factor", "z_unit"), [(10, 4), (100, 3), (1000, 5)])
def test_whole_numbers_of_a_small_unit(work, factor, z_unit):
    dem = work.raster((valley() - 80) * factor, kind="Int32")
    assert "Set the elevation unit" in relief(dem)[1]
    assert relief(dem, Z_UNIT=z_unit) == (33.5, "")


def test_gentle_lidar_in_whole_centimetres(work):
    dem = work.raster(np.rint(valley() / 2), kind="Int16", size=(1, 1))
    outcome = run_tool("basincharacteristics", DEM=dem, OUTLETS=outlets_at([OUTLET], size=(1, 1)))
    assert outcome.warned("holds whole numbers and gives no unit")
    with closed_after(gdal.OpenEx(dem, gdal.OF_UPDATE)) as dataset:
        dataset.GetRasterBand(1).SetScale(0.01)
    outcome = run_tool("basincharacteristics", DEM=dem, OUTLETS=outlets_at([OUTLET], size=(1, 1)))
    assert not outcome.warned("whole numbers")


def test_bands_that_are_not_read_are_named(work):
    close(gdal.BuildVRT(work / "years.vrt", [work.raster(valley()), work.raster(valley() * 2)], separate=True))
    height, warning = relief(work / "years.vrt")
    assert height == 33.5 and warning.startswith("Not used from 'years': band 2.")
    assert run_tool("flowdirection", INPUT=work / "years.vrt").warned("(BAND)")
    assert not run_tool("flowdirection", INPUT=work / "years.vrt", BAND=1).log.warnings


def test_a_unit_in_the_name_raises_a_doubt(work):
    assert "may be in cm, because its name says so" in relief(work.raster(valley(), "elev_cm.tif"))[1]
    assert relief(work.raster(valley(), "dem_50_cm.tif")) == (33.5, "")


@pytest.mark.parametrize(("step_m", "stored_in_m"), [(1, 1), (FOOT, FOOT), (FOOT, 1), (0.01, 1), (0, 1)])
def test_the_step_of_the_heights_and_their_datum(work, step_m, stored_in_m):
    z = valley() + np.random.default_rng(0).random(valley().shape)
    z = (np.rint(z / step_m) * step_m if step_m else z) / stored_in_m
    with core.Run() as run:
        site = core.Site.open(work.raster(z, crs=f"{UTM}+{5703 if stored_in_m == 1 else 8228}"), run)
        assert site.elevations.height_step_m == pytest.approx(step_m)
        assert site.elevations.vertical_datum == "North American Vertical Datum 1988"


def test_the_valley_in_web_mercator(work):
    """At 52° N a map metre is 0.6169 m on the ground from west to east, and 0.6154 m from south to north."""
    size, top = 10 / math.cos(math.radians(52)), 6_800_450
    dem = work.raster(valley(), crs="EPSG:3857", size=(size, size), corner=(0, top))
    outlets = memory_layer("Point", [f"POINT ({10.5 * size} {top - 37.5 * size})"], crs="EPSG:3857")
    outcome = run_tool("basincharacteristics", DEM=dem, OUTLETS=outlets)
    assert outcome.column("area_km2") == pytest.approx([612 * 0.6169 * 0.6154 * size**2 / 1e6], rel=2e-4)
    assert outcome.column("length") == pytest.approx([(35 * 0.6154 + 8 * 0.6169) * size], rel=2e-4)
    assert not outcome.log.warnings and any("true size" in line for line in outcome.log.infos)
