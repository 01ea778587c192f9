"""Soils, land cover and grids of curve numbers as people have them, through `watershed`."""

import unicodedata
from pathlib import Path

import numpy as np
import pytest
from cover_maps import areas, basin, halves, labelled, mean, refusal, ring
from osgeo import gdal
from qgis_support import NORTH, TEMPORARY, WEST, outlets_at, write_raster
from support import reference
from valleys import OUTLET, valley
from workbooks import Sheet, write_workbook
from workspace import work_fixture  # noqa: F401

from thalweg.core import Legend, Shrub

CCI_FORESTS = {50: "Tree cover, broadleaved, evergreen", 70: "Tree cover, needleleaved, evergreen"}

# Soils


@pytest.mark.parametrize("way", ["table", "categories", "dbf", "flags", "mosaic"])
def test_a_soil_raster_names_its_own_groups(work, way):
    found = basin(work, SOILS=labelled(work.raster(halves(1, 2), kind="Int16"), {1: "B", 2: "Group C"}, way))
    assert (found.cn, found.warned) == (mean(61, 74), "") and "names itself" in found.told


def test_plain_soil_codes_are_said_and_not_doubted(work):
    found = basin(work, SOILS=halves(2, 13, outside=[0, 4, 255]))
    assert (found.cn, found.warned) == (mean(61, 80), "") and "2 as B, 13 as C/D" in found.told


def test_seven_soil_codes(work):
    found = basin(work, SOILS=halves(3, 2, outside=[5, 6, 7]))
    assert "not 1 to 4" in found.warned and "5, 6, 7" in found.warned and "may be misread" in found.notes


def test_soil_codes_that_the_map_names_otherwise(work):
    soils = labelled(work.raster(halves(1, 2)), {1: "Clay", 2: "Sandy loam"})
    assert "calls its class 1 'Clay'" in basin(work, SOILS=soils).warned
    found = basin(work, SOILS=soils, SOIL_TABLE="soil,hsg\nsandy loam,B\nclay,D\n")
    assert (found.cn, found.warned) == (mean(80, 61), "")


def test_a_lake_has_no_soil_group(work):
    lake = np.indices((40, 21))[0] < 8
    found = basin(work, LAND_COVER=np.where(lake, 11, 41), SOILS=np.where(lake, np.nan, 1))
    assert (found.cn, found.warned) == (pytest.approx((102 * 98 + 510 * 30) / 612), "")


@pytest.mark.parametrize(
    "table",
    [
        "unit,group\n108,B\n2,C\n3,\n",
        "OBJECTID;MUKEY;muname;hydgrpdcd\n1;2;Loam;C\n2;108;Silt;B\n3;7;Rock;?\n",
        "Einheit\tBodengruppe\n108,0\tb\n002\tc\n",
        "108,B\n2,C\n",
        "SOIL_ID,NLAYERS,HYDGRP\n108,2,2\n2,108,3\n",
    ],
)
def test_a_soil_table_gives_groups_to_units(work, table):
    found = basin(work, SOILS=halves(108, 2), SOIL_TABLE=table)
    assert (found.cn, found.warned) == (mean(61, 74), "")


def test_a_soil_table_joins_names_of_polygons_and_keys_of_an_attribute_table(work):
    table = "mukey,name,group\n5001,Cecil,B\n5002,Enon,C\n"
    polygons = areas(("cecil", ring(0, 19)), ("ENON ", ring(19, 40)))
    assert basin(work, SOIL_AREAS=polygons, SOIL_TABLE=table).cn == mean(61, 74)
    soils = labelled(work.raster(halves(1, 2)), {1: "5002", 2: "5001"}, "dbf", "MUKEY")
    assert basin(work, SOILS=soils, SOIL_TABLE=table).cn == mean(74, 61)


def test_a_unit_that_the_soil_table_lacks_is_not_read_as_a_code(work):
    found = basin(work, SOILS=halves(1, 2), SOIL_TABLE="unit,group\n1,C\n")
    assert found.cn is None and "soil 2 has no group" in found.warned


def test_a_soil_table_that_contradicts_the_map_or_itself(work):
    soils = labelled(work.raster(halves(1)), {1: "B"})
    found = basin(work, SOILS=soils, SOIL_TABLE="unit,group\n1,C\n")
    assert found.cn == pytest.approx(74) and "soil 1 is group B" in found.warned
    assert "line 3" in refusal(work, SOILS=soils, SOIL_TABLE="unit,group\n1,C\n1,D\n2,A\n")


def test_robit(work):
    """The reference figures are for streams that are burnt 50 m deep."""
    dem = gdal.Translate(work / "burnt.tif", str(reference("robit/dem.tif")), outputType=gdal.GDT_Float32)
    heights = dem.ReadAsArray()
    dem.GetRasterBand(1).Fill(0)
    gdal.Rasterize(dem, str(reference("robit/streams.gpkg")), burnValues=[50], allTouched=True)
    dem.GetRasterBand(1).WriteArray(np.where(heights > 0, heights - dem.ReadAsArray(), heights))
    dem = None
    names = {"OUTLETS": "outlet.gpkg", "SOILS": "soils.tif", "LAND_COVER": "land_use.tif"}
    found = basin(
        work,
        **{name: reference(f"robit/{file}") for name, file in names.items()},
        DEM=work / "burnt.tif",
        SNAP_DISTANCE=None,
        CN_TABLE="class,A,B,C,D\n1,,,,92\n2,,,,87\n3,,,,84\n4,,,,79\n",
        SOIL_TABLE="unit,hsg\n108,D\n178,D\n",
    )
    assert (found.area_km2, found.cn) == pytest.approx((15.57, 86.56), abs=0.005)


# Polygons


@pytest.mark.parametrize("groups", ["BDC", "DCB", "BDB"])
def test_stacked_soil_polygons(work, groups):
    found = basin(work, SOIL_AREAS=areas(*((group, ring()) for group in groups)))
    assert found.cn == pytest.approx(80) and "soil D is used and B is not" in found.warned and "overlap" in found.notes


def test_polygons_that_touch_or_agree_or_have_no_class_do_not_overlap(work):
    soils = areas(("B", ring(0, 18.5)), ("C", ring(18.5, 40)), ("3", ring(25, 30)), ("", ring(2, 9)))
    found = basin(work, SOIL_AREAS=soils)
    assert (found.cn, found.warned) == (pytest.approx((272 * 61 + 340 * 74) / 612), "")


def test_a_polygon_that_crosses_itself(work):
    corners = [(-1000, 1000), (1000, 1000), (-1000, -3000), (1000, -3000), (-1000, 1000)]
    bow_tie = "(" + ", ".join(f"{WEST + x} {NORTH + y}" for x, y in corners) + ")"
    found = basin(work, LAND_COVER_AREAS=areas((41, bow_tie), (11, ring(10, 20, 5, 15))), SOIL_GROUP="B")
    assert found.cn == pytest.approx((100 * 98 + 512 * 55) / 612)


def test_a_clip_left_a_sliver(work):
    line = f"LINESTRING ({WEST} {NORTH - 55}, {WEST + 210} {NORTH - 55})"
    found = basin(
        work, SOIL_AREAS=areas(("B", ring(0, 19)), ("C", f"GEOMETRYCOLLECTION (POLYGON ({ring(19)}), {line})"))
    )
    assert (found.cn, found.warned) == (mean(61, 74), "")


def test_accents(work):
    composed, decomposed = (unicodedata.normalize(form, "Forêt") for form in ("NFC", "NFD"))
    land = areas((decomposed, ring(0, 19)), (composed.upper(), ring(19)))
    table = f"class,A,B,C,D\n{decomposed},30,55,70,77\n"
    assert basin(work, LAND_COVER_AREAS=land, SOIL_GROUP="B", CN_TABLE=table).cn == pytest.approx(55)


# Legends and bands


@pytest.mark.parametrize(
    ("north", "south", "legend", "numbers"),
    [
        (312, 211, "CORINE", (55, 78)),
        (24, 12, "CORINE", (55, 78)),
        (50, 130, "ESA_CCI", (55, 69)),
        (2, 5, "ESRI", (55, 78)),
        (2, 5, "DYNAMIC_WORLD", (69, 56)),
        (0, 6, "DYNAMIC_WORLD", (98, 92)),
        (10, 50, "WORLDCOVER", (55, 92)),
        (11, 11, "NLCD", (98, 98)),
    ],
)
def test_a_chosen_legend(work, north, south, legend, numbers):
    given = {"LEGEND": int(Legend[legend]), "SHRUB": int(Shrub.HUMID)}
    found = basin(work, LAND_COVER=halves(north, south), SOIL_GROUP="B", **given)
    assert (found.cn, found.warned) == (mean(*numbers), "")


@pytest.mark.parametrize(
    ("values", "options", "number", "legend", "doubted"),
    [
        ([81], {}, 61, "NLCD", False),
        ([50], {}, 92, "ESA WorldCover", False),
        ([90], {}, 78, "NLCD", False),
        ([312], {}, 55, "CORINE", False),
        ([50, 190], {"size": (300, 400)}, 55, "ESA CCI", False),
        ([50, 190], {}, 55, "ESA CCI", True),
        ([50], {"size": (1000, 1000)}, 92, "ESA WorldCover", True),
        ([23, 2, 18], {"size": (300, 400)}, 85, "NLCD", True),
        ([25, 2, 18], {"size": (300, 400)}, 55, "CORINE", True),
        ([2, 11], {}, 55, "Esri", True),
        ([2, 5], {"name": "DynamicWorld_2023.tif"}, 69, "Dynamic World", False),
    ],
)
def test_automatic_says_what_it_took(work, values, options, number, legend, doubted):
    land = np.repeat([values], 21, axis=1).repeat(40, axis=0)
    found = basin(work, LAND_COVER=work.raster(land, **options), SOIL_GROUP="B")
    assert found.cn == pytest.approx(number) and f"is read as {legend}" in found.told
    assert ("LEGEND" in found.warned) == doubted


@pytest.mark.parametrize(
    ("values", "size", "legends"),
    [
        (halves(11), 10, ("NLCD", "Esri")),
        (halves(50, 10), 300, ("WorldCover", "CCI")),
        (halves(23, 12), 100, ("NLCD", "CORINE")),
    ],
)
def test_a_map_that_earlier_versions_read_still_runs_and_names_the_rival_legend(work, values, size, legends):
    found = basin(work, LAND_COVER=work.raster(values, size=(size, size)), SOIL_GROUP="B")
    assert found.cn and all(word in found.warned for word in (*legends, "LEGEND"))


def test_automatic_stops_where_two_other_legends_fit(work):
    message = refusal(work, LAND_COVER=work.raster(halves(2, 5)), SOIL_GROUP="B")
    assert all(word in message for word in ("Esri", "Dynamic World", "LEGEND"))


@pytest.mark.parametrize("way", ["table", "categories", "flags", "legend"])
def test_another_legend_is_told_by_its_labels(work, way):
    found = basin(work, LAND_COVER=labelled(work.raster(halves(50, 70)), CCI_FORESTS, way), SOIL_GROUP="B")
    assert found.cn == pytest.approx(55) and "ESA CCI" in found.warned and "CN_TABLE" in found.warned


def test_labels_settle_what_numbers_cannot(work):
    found = basin(work, LAND_COVER=labelled(work.raster(halves(2, 5)), {2: "Trees", 5: "Crops"}), SOIL_GROUP="B")
    assert (found.cn, found.warned) == (mean(55, 78), "")


def test_labels_of_no_known_legend_ask_for_a_table_and_join_it(work):
    land = labelled(work.raster(halves(10, 20)), {10: "Urban", 20: "Wald"})
    found = basin(work, LAND_COVER=land, SOIL_GROUP="B")
    assert found.cn is None and "calls class 20 'Wald'" in found.warned and "CN_TABLE" in found.warned
    found = basin(work, LAND_COVER=land, SOIL_GROUP="B", CN_TABLE="cover,A,B,C,D\nwald,30,55,70,77\nurban,89,92,94,95")
    assert (found.cn, found.warned) == (mean(92, 55), "")


def test_a_reclassified_map_is_not_taken_for_a_legend_that_has_its_numbers(work):
    names = dict(enumerate(["Water", "Developed", "Barren", "Forest", "Shrubland"], 1))
    found = basin(work, LAND_COVER=labelled(work.raster(halves(4, 5), "nlcd.tif"), names, "categories"), SOIL_GROUP="B")
    assert found.cn is None and "match no legend" in found.warned and "Esri" not in found.warned


def test_codes_in_an_attribute_table_come_before_the_values(work):
    land = labelled(work.raster(halves(1, 2)), {1: "312", 2: "211"}, "dbf", "CODE_18")
    found = basin(work, LAND_COVER=land, SOIL_GROUP="B")
    assert (found.cn, found.warned) == (mean(55, 78), "") and "CODE_18" in found.told


def test_labels_that_contradict_a_chosen_legend(work):
    land = labelled(work.raster(halves(50)), CCI_FORESTS)
    found = basin(work, LAND_COVER=land, SOIL_GROUP="B", LEGEND=int(Legend.WORLDCOVER))
    assert found.cn == pytest.approx(92) and "but in ESA WorldCover it is 'Built-up'" in found.warned


def test_a_band_for_each_year(work):
    gdal.BuildVRT(work / "years.vrt", [work.raster(halves(41)), work.raster(halves(24))], separate=True).FlushCache()
    given = {"LAND_COVER": work / "years.vrt", "SOIL_GROUP": "B"}
    found = basin(work, **given)
    assert found.cn == pytest.approx(55) and "band 2" in found.warned and "LAND_COVER_BAND" in found.warned
    for band, number in ((1, 55), (2, 92)):
        found = basin(work, **given, LAND_COVER_BAND=band)
        assert (found.cn, found.warned) == (pytest.approx(number), "") and f"band {band}" in found.told
    assert "no band 3" in refusal(work, **given, LAND_COVER_BAND=3)
    assert "band 2" in basin(work, **given, LAND_COVER_BAND=-1).warned  # as a dialog gives it


@pytest.mark.parametrize("name", ["LEGEND", "SHRUB", "LAND_COVER_BAND"])
def test_text_that_cannot_be_read_is_refused(work, name):
    assert name in refusal(work, SOIL_GROUP="B", **{name: "second"})


# Tables of curve numbers


@pytest.mark.parametrize(
    "table",
    [
        "ID,gridcode,A,B,C,D\n1,2,1,50,60,70\n2,1,1,40,45,70\n",
        "OID_,Class,Value,CN_A,CN_B,CN_C,CN_D\n0,Farm,1,1,40,45,70\n1,Farm,2,1,50,60,70\n",
        "grid_code,cn\n1_A,30\n1_B,40\n1_,99\n2_C,60\n2_A/D,58\n",
        "lc,hsg,cn\n1,B,40\n1,C,45\n2,b,50\n2,c,60\n",
        "Curve numbers;;\nlanduse;soil;CN\n1;2;40\n2;3;60,0\n",
        "class,A,B,C,D\n0,0,0,0,0\n1,0,40,45,70\n2,1,50,60,70\n9,255,varies,,\n7,1,2,3,4\n7,4,3,2,1\n",
        ",Curve number,,,\nclass,A,B,C,D\n1,1,40,45,70\n2,1,50,60,70\n",
    ],
)
def test_tables_of_every_shape(work, table):
    found = basin(work, LAND_COVER=halves(1, 2), SOILS=halves(2, 3), CN_TABLE=table)
    assert (found.cn, found.warned) == (mean(40, 60), "")


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_several_sheets_that_fit(work, suffix):
    def sheet(title, number, hidden=False):
        return Sheet(title, [["class", *"ABCD"], [81, 39, number, 74, 80]], hidden)

    sheets = sheet("Old", 50, hidden=True), sheet("Present", 61), sheet("Planned", 70)
    given = {"SOIL_GROUP": "B", "REPORT": TEMPORARY}
    found = basin(work, **given, CN_TABLE=str(write_workbook(work / f"two.{suffix}", *sheets[:2])))
    assert (found.cn, found.warned) == (pytest.approx(61), "")
    assert "Present" in Path(found.outcome.results["REPORT"]).read_text("utf-8")
    found = basin(work, **given, CN_TABLE=str(write_workbook(work / f"three.{suffix}", *sheets)))
    assert found.cn == pytest.approx(61) and "Planned" in found.warned


def test_one_number_for_each_class_needs_no_soils(work):
    given = {"LAND_COVER": halves(1, 1200), "CN_TABLE": "class;cn\n1;40\n1.200;60\n"}
    assert basin(work, **given).cn == mean(40, 60)
    assert "soils are not used" in basin(work, **given, SOIL_GROUP="B").warned
    assert "none names a soil group" in refusal(work, CN_TABLE="code,cn_1,cn_2,cn_3,cn_4\n81,39,61,74,80\n")


def test_columns_for_dual_groups(work):
    table = "class,A,B,C,D,A/D,B/D,C/D\n81,39,61,74,80,58,,77\n"
    assert basin(work, SOIL_GROUP="A/D", CN_TABLE=table).cn == pytest.approx(58)
    assert basin(work, SOILS=halves(12, 13), CN_TABLE=table).cn == mean(80, 77)


def test_a_zero_that_the_map_uses_is_no_number(work):
    found = basin(work, SOILS=halves(1, 2), CN_TABLE="class,A,B,C,D\n81,0,61,74,80\n")
    assert found.cn is None and "81 has no number for soil A" in found.warned


def test_two_columns_that_could_be_the_class(work):
    table = "old_code,new_code,A,B,C,D\n1,2,1,50,60,70\n2,1,1,40,45,70\n"
    message = refusal(work, LAND_COVER=halves(1, 2), SOIL_GROUP="B", CN_TABLE=table)
    assert "'old_code'" in message and "'new_code'" in message


# A raster of curve numbers


def test_a_grid_of_curve_numbers(work):
    found = basin(work, CN_GRID=halves(61.25, 80), REPORT=TEMPORARY)
    assert (found.cn, found.warned) == (mean(61.25, 80), "")
    assert "averaged by area" in Path(found.outcome.results["REPORT"]).read_text("utf-8")


def test_subbasins_share_out_the_grid(work):
    found = basin(work, CN_GRID=halves(60, 80), SUBBASIN_AREA=0.0005, SUBBASINS=TEMPORARY)
    parts = [(part["area_km2"], part["cn"]) for part in found.outcome.features("SUBBASINS")]
    assert len(parts) > 1 and sum(area * number for area, number in parts) / found.area_km2 == mean(60, 80)


def test_a_grid_is_scaled_as_it_says_and_its_fills_are_left_out(work):
    values = halves(705)
    values[20, 5:8] = 0, 2550, np.nan
    gdal.Translate(grid := work / "scaled.tif", work.raster(values), options="-a_scale 0.1")
    found = basin(work, CN_GRID=grid)
    assert found.cn == pytest.approx(70.5) and "255 is no curve number" in found.warned


@pytest.mark.parametrize("values", [halves(61.5), halves(61, 80)])
def test_a_grid_given_as_land_cover_is_refused(work, values):
    assert "CN_GRID" in refusal(work, LAND_COVER=values, SOIL_GROUP="B")
    assert "CN_GRID" in refusal(work, LAND_COVER=values)


@pytest.mark.parametrize("values", [halves(55, 77), halves(74, 98), halves(70, 80)])
def test_a_grid_given_as_land_cover_is_warned_of(work, values):
    assert "CN_GRID" in basin(work, LAND_COVER=values, SOIL_GROUP="B").warned


def test_land_cover_given_as_a_grid_and_a_grid_with_other_sources(work):
    assert "give it as LAND_COVER" in basin(work, CN_GRID=halves(41, 81)).warned
    assert "not both" in refusal(work, CN_GRID=halves(70), CURVE_NUMBER=70)
    assert "not both" in refusal(work, CN_GRID=halves(70), LAND_COVER=halves(81), SOIL_GROUP="B")


# Numbers to beware of


@pytest.mark.parametrize(
    ("given", "low"),
    [
        ({"LAND_COVER": halves(41), "SOIL_GROUP": "A"}, True),
        ({"CN_GRID": halves(39.5)}, True),
        ({"CN_GRID": halves(40)}, False),
        ({"CURVE_NUMBER": 39}, True),
        ({"CURVE_NUMBER": 40}, False),
        ({"CN_FIELD": "id"}, True),
    ],
)
def test_a_curve_number_under_40(work, given, low):
    found = basin(work, **given, OUTLETS=outlets_at([OUTLET], [35]))
    assert ("under 40" in found.warned, "under 40" in found.notes) == (low, low)


def test_shrub(work):
    given = {"LAND_COVER": halves(52, 81), "SOIL_GROUP": "B"}
    found = basin(work, **given)
    assert found.cn == mean(56, 61) and "SHRUB" in found.warned and "cn of 66.2" in found.notes
    for row, number in ((Shrub.HUMID, 56), (Shrub.ARID, 72)):
        found = basin(work, **given, SHRUB=int(row))
        assert (found.cn, found.warned) == (mean(number, 61), "")
    assert not basin(work, LAND_COVER=np.where(np.indices((40, 21))[0] < 5, 52, 81), SOIL_GROUP="B").warned


def test_letters_in_a_column_of_another_name_are_doubted(work):
    soils = labelled(work.raster(halves(101, 102)), {101: "A", 102: "B"}, column="SlopeClass")
    assert "'SlopeClass'" in basin(work, SOILS=soils).warned


@pytest.mark.parametrize(("header", "first", "second"), [("Nr;Klasse", "1;2", "2;1"), ("impervious;No", "0;2", "40;1")])
def test_a_row_number_is_the_class_only_if_nothing_fits_better(work, header, first, second):
    table = f"{header};A;B;C;D\n{second};50;61;80;90\n{first};50;74;80;90\n"
    assert basin(work, LAND_COVER=halves(1, 2), SOIL_GROUP="B", CN_TABLE=table).cn == mean(61, 74)


@pytest.mark.parametrize(
    ("name", "classes", "legend"), [("cover", (111, 112), "Copernicus"), ("n17_35_2020lc030", (10, 20), "GlobeLand30")]
)
def test_a_well_known_map_without_a_table_is_doubted(work, name, classes, legend):
    cover = write_raster(work.folder / f"{name}.tif", halves(*classes))
    assert f"may be {legend}" in basin(work, LAND_COVER=cover, SOIL_GROUP="B").warned


def test_a_second_column_of_curve_numbers_gets_a_warning(work):
    found = basin(work, SOIL_GROUP="B", CN_TABLE="class,hsg,cn,cn_future,CN III\n81,B,61,70,78\n")
    assert found.cn == 61 and "'cn_future'" in found.warned and "CN III" not in found.warned


def test_land_cover_with_a_colour_table_is_read(work):
    classes = work.raster(halves(41, 81), kind="Byte", nodata=None)
    dataset, colours = gdal.Open(classes, gdal.GA_Update), gdal.ColorTable()
    colours.SetColorEntry(81, (220, 217, 57))
    dataset.GetRasterBand(1).SetColorTable(colours)
    dataset = None
    found = basin(work, LAND_COVER=classes, SOIL_GROUP="B")
    assert (found.cn, found.warned) == (mean(55, 61), "")


def test_a_second_band_of_curve_numbers_is_named_once(work):
    stack = str(work.folder / "years.vrt")
    gdal.BuildVRT(stack, [work.raster(halves(61)), work.raster(halves(70))], separate=True).FlushCache()
    assert basin(work, CN_GRID=stack).warned.count("band 2") == 1


def test_a_table_is_never_left_out_for_how_it_is_given(work):
    import processing

    table = work.folder / "numbers.dat"
    table.write_text("class,cn\n81,90\n", "utf-8")
    assert basin(work, CN_TABLE=table).cn == 90
    given = {"DEM": work.raster(valley()), "OUTLETS": outlets_at([OUTLET]), "LAND_COVER": work.raster(halves(81))}
    found = processing.run("thalweg:watershed", given | {"CN_TABLE": table, "OUTPUT": TEMPORARY})
    assert next(found["OUTPUT"].getFeatures())["cn"] == 90
    assert "It is a layer" in refusal(work, SOIL_GROUP="B", CN_TABLE=outlets_at([OUTLET]))
