"""Studies in a project, without the desktop: they give what the tool gives, and work of Thalweg 0.2.0 becomes one."""

import json
import os
import shutil
import threading
import time
from unittest.mock import patch

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDataProvider,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis_support import NORTH, TEMPORARY, WEST, memory_layer, outlets_at, run_tool, write_raster
from support import reference

from thalweg.core.catchment.timing.tr55 import bankfull
from thalweg.core.errors import ThalwegError
from thalweg.gui.study import geopackage
from thalweg.gui.study.choices import Attachment
from thalweg.gui.study.file import StudyFile
from thalweg.gui.study.project import ProjectStudies

FOOT = 0.3048


@pytest.fixture
def studies(qgis_processing):
    QgsProject.instance().clear()
    yield (opened := ProjectStudies())
    opened.close()
    QgsProject.instance().clear()


def settle(studies):
    """Returns the basins."""
    while studies.updater.task:
        QgsApplication.processEvents()
        time.sleep(0.005)
    assert not studies.updater.problem and studies.study.is_up_to_date
    return list(studies.study.results.basins.values())


def added(layer):
    return QgsProject.instance().addMapLayer(layer)


def named(name):
    [layer] = QgsProject.instance().mapLayersByName(name)
    return layer


# A study of one valley, which falls to the south


ROWS, COLS = np.indices((60, 41))
HEIGHTS = 100 + 3 * abs(COLS - 20) + 0.2 * (59 - ROWS)
OUTLETS = [(19, 20), (39, 20)]


@pytest.fixture
def valley(studies, tmp_path):
    dem = write_raster(tmp_path / "valley.tif", HEIGHTS)
    studies.choose_dem(added(QgsRasterLayer(dem, "valley")), 0)
    for outlet in outlets_at(OUTLETS).getFeatures():
        studies.study.add("outlets", outlet.geometry())
    return dem


def test_a_study_gives_what_the_tool_gives(studies, valley, tmp_path):
    land = write_raster(tmp_path / "land.tif", np.where(ROWS < 10, 41, 82), "Byte", 0)
    north = f"{WEST} {NORTH}, {WEST + 410} {NORTH}, {WEST + 410} {NORTH - 150}, {WEST} {NORTH - 150}, {WEST} {NORTH}"
    soils = added(memory_layer("Polygon", [f"POLYGON (({north}))"], ["A"], "string"))
    culvert = f"LINESTRING ({WEST + 205} {NORTH - 95}, {WEST + 205} {NORTH - 305})"
    culverts = added(memory_layer("LineString", [culvert]))
    (rain := tmp_path / "rain.csv").write_text("mm,2,100\n1 h,30,70\n24 h,80,190\n")
    cover = {"land_cover": added(QgsRasterLayer(land, "land")), "soils": soils, "soil_field": "id", "soil_group": "C"}
    studies.study.choose(**cover, culverts=culverts, rainfall=Attachment.of(rain), curve_number=50)
    maps = {"LAND_COVER": land, "SOIL_AREAS": soils, "SOIL_FIELD": "id", "SOIL_GROUP": "C"}
    given = {"DEM": valley, "OUTLETS": outlets_at(OUTLETS), "CULVERTS": culverts, "RAINFALL": rain, "FLATS": 1}
    tool = run_tool("watershed", **given, **maps, FLOWS=TEMPORARY)
    for field in ("area", "cn", "tc", "q100", "down_id"):
        assert [basin[field] for basin in settle(studies)] == tool.column(field), field
    assert tool.column("area")[0] < 5  # so the culvert counts

    studies.study.describe("outlets", 1, cn=55)
    assert [basin["cn"] for basin in settle(studies)] == [55, tool.column("cn")[1]]
    studies.study.choose(soils=None, soil_group="", curve_number=None)  # as on the way to choosing others
    assert [basin["cn"] for basin in settle(studies)] == [55, None]

    culverts.startEditing()
    culverts.deleteFeatures(culverts.allFeatureIds())
    culverts.commitChanges()
    assert settle(studies)[0]["area"] == pytest.approx(8.2, abs=0.01)


def test_a_raster_of_curve_numbers_and_a_method_for_the_time_give_what_the_tool_gives(studies, valley, tmp_path):
    grid = write_raster(tmp_path / "cn.tif", np.where(ROWS < 10, 60, 80), "Byte", 0)
    land = write_raster(tmp_path / "land.tif", np.full(ROWS.shape, 41), "Byte", 0)
    given = {"DEM": valley, "OUTLETS": outlets_at(OUTLETS), "CN_GRID": grid, "RAIN_2YR": 80, "FLATS": 1}
    studies.study.choose(cn_grid=added(QgsRasterLayer(grid, "cn")), rain_2yr=80, curve_number=50, soil_group="A")
    for choices, parameters in (
        ({"tc_method": 3}, {"TC_METHOD": 3}),
        ({"tc_method": 0, "land_cover": added(QgsRasterLayer(land, "land"))}, {"LAND_COVER": land}),
    ):
        studies.study.choose(**choices)
        tool = run_tool("watershed", **given, **parameters)
        for field in ("cn", "tc", "tc_method"):
            assert [basin[field] for basin in settle(studies)] == tool.column(field), field
    studies.study.describe("outlets", 1, cn=55)
    assert [basin["cn"] for basin in settle(studies)] == pytest.approx([55, 75])


@pytest.mark.parametrize(("crs", "size", "corner"), [("", 10, (0, 600)), ("EPSG:4326", 1e-4, (-72, 44))])
def test_a_dem_may_be_in_degrees_or_have_no_crs(studies, tmp_path, crs, size, corner):
    dem = write_raster(tmp_path / "dem.tif", HEIGHTS, size=(size, size), crs=crs, corner=corner)
    studies.choose_dem(added(QgsRasterLayer(dem, "dem")), 0)
    studies.study.add("outlets", QgsGeometry.fromWkt(f"POINT ({corner[0] + 20.5 * size} {corner[1] - 39.5 * size})"))
    studies.study.choose(rain_2yr=80)
    settle(studies)
    studies.study.correct(studies.study.results.segments[0], {"n": 0.4})
    settle(studies)
    assert studies.study.results.segments[0]["n"] == 0.4 and named("Watersheds").crs() == named("dem").crs()
    assert next(named("Watersheds").getFeatures()).geometry().area() == pytest.approx(40 * 41 * size**2)


def test_typed_rainfall_stays_the_same_rainfall_in_other_units(studies, valley):
    studies.study.choose(rain_24h="2: 80, 100: 190", storm=3, curve_number=75)
    metric = [basin["q100"] for basin in settle(studies)]
    studies.study.choose(units=1)
    assert [basin["q100"] * FOOT**3 for basin in settle(studies)] == pytest.approx(metric)


def test_an_edit_of_n_outlives_a_new_curve_number(studies, valley):
    studies.study.choose(rain_2yr=80)
    before = [basin["tc"] for basin in settle(studies)]
    segments = named("Flow segments")
    segments.startEditing()
    segments.changeAttributeValue(min(segments.allFeatureIds()), segments.fields().indexOf("n"), 0.777)
    studies.study.choose(curve_number=60)  # so the results are written again before the edit is saved
    settle(studies)
    assert segments.commitChanges()
    studies.study.choose(curve_number=80)
    first, second = settle(studies)
    assert (first["cn"], first["down_id"], second["tc"]) == (80, 2, before[1]) and first["tc"] > before[0]
    assert next(segments.getFeatures())["n"] == 0.777


def start_naming_an_outlet():
    outlets = named("Outlets")
    assert outlets.startEditing() and outlets.changeAttributeValue(1, outlets.fields().indexOf("name"), "Ford")
    return outlets


def test_edits_can_be_saved_while_the_results_are_being_written(studies, valley):
    settle(studies)
    outlets, writing, clear = start_naming_an_outlet(), threading.Event(), geopackage.GeoPackage.clear

    def slowly(package, table):
        clear(package, table)
        if not writing.is_set():
            writing.set()
            time.sleep(0.3)

    with patch.object(geopackage.GeoPackage, "clear", slowly):
        studies.study.choose(curve_number=60)
        assert writing.wait(300)
        assert outlets.commitChanges(), outlets.commitErrors()
    assert [(basin["outlet_id"], basin["cn"]) for basin in settle(studies)] == [("Ford", 60), (None, 60)]


@pytest.mark.parametrize("opened_meanwhile", [False, True])
def test_layers_show_new_rows_and_fields_although_qgis_missed_the_write(studies, valley, opened_meanwhile):
    settle(studies)
    basins, file = named("Watersheds"), studies.study.file
    before = file.path.stat()
    assert basins.featureCount() == 2
    with file.editing() as package:
        package.delete("basins", 1)
        package.execute("ALTER TABLE basins ADD COLUMN q100 REAL")
    if opened_meanwhile:
        added(QgsVectorLayer(named("Outlets").source(), "Copy"))
        assert named("Outlets").startEditing()
    else:  # as when it falls within one tick of the disk's clock
        os.utime(file.path, ns=(before.st_atime_ns, before.st_mtime_ns))
    studies.study.reload_layers()
    assert (basins.featureCount(), basins.fields().names()[-1]) == (1, "q100")


@pytest.mark.parametrize("saved", ["edits", "project"])
def test_qgis_can_quit_right_after_saving_while_a_task_waits_to_write(studies, valley, tmp_path, saved):
    settle(studies)
    computed, done_saving, waits = threading.Event(), threading.Event(), []

    def write(*_):
        computed.set()
        done_saving.wait(300)
        waits.append(StudyFile.lock.acquire(timeout=30))  # the real one would wait for ever
        StudyFile.lock.release()

    with patch.object(StudyFile, "write_results", write):
        studies.study.choose(curve_number=60)
        assert computed.wait(300)
        project = QgsProject.instance()
        assert start_naming_an_outlet().commitChanges() if saved == "edits" else project.write(f"{tmp_path}/a.qgz")
        done_saving.set()
        studies.close()
    assert waits == [True]
    studies.close = lambda: None  # for the fixture


def test_a_project_with_a_newer_study_leaves_it_untouched(studies, valley, tmp_path):
    studies.updater.save(home := tmp_path / "home.gpkg")
    settle(studies)
    assert QgsProject.instance().write(str(tmp_path / "site.qgz"))
    QgsProject.instance().clear()
    with geopackage.writing(home) as package:
        package.execute("UPDATE thalweg_study SET value = '99' WHERE name = 'format'")
    before = home.read_bytes()
    assert QgsProject.instance().read(str(tmp_path / "site.qgz"))
    with pytest.raises(ThalwegError, match="newer version of Thalweg"):
        studies.take_up_project()
    studies.choose_dem(named("valley"), 0)
    assert settle(studies) == [] and home.read_bytes() == before


# A project of Thalweg 0.2.0


@pytest.fixture
def old_group(studies, tmp_path):
    for name in ("projects/johnson-0.2.0.qgs", "johnson/dem.tif", "johnson/pipes.gpkg"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copyfile(reference(name), tmp_path / name)
    assert QgsProject.instance().read(str(tmp_path / "projects/johnson-0.2.0.qgs"))
    return QgsProject.instance().layerTreeRoot().findGroup("Watersheds on dem")


def save_as_edited(layer, path, crs, *segments):
    """As Make Permanent does."""
    for line, values in segments:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(f"LINESTRING ({line})"))
        for name, value in {"basin_id": 3, "unit": "ft", **values}.items():
            feature[name] = value
        layer.dataProvider().addFeature(feature)
    options, context = QgsVectorFileWriter.SaveVectorOptions(), QgsProject.instance().transformContext()
    options.ct = QgsCoordinateTransform(layer.crs(), QgsCoordinateReferenceSystem(crs), context)
    QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)
    layer.setDataSource(str(path), layer.name(), "ogr", QgsDataProvider.ProviderOptions())
    layer.setCrs(QgsCoordinateReferenceSystem(crs))


def test_every_mark_and_choice_is_taken_over(studies, old_group):
    marks = json.loads(old_group.customProperty("thalweg/sketch"))["marks"]
    studies.take_up_project()
    for kind, number, points in marks:
        shape = named(f"{kind.title()}s").getFeature(number).geometry()
        assert [[vertex.x(), vertex.y()] for vertex in shape.vertices()] == points
    choices, tables = studies.study.choices, studies.study.inputs.tables
    assert len(marks) == sum(map(len, tables.values())) == 6
    assert (choices.units, choices.z_unit, choices.rain_2yr, choices.curve_number, choices.flats) == (1, 0, 2.4, 70, 0)
    assert studies.study.dem is named("dem")
    assert {node.layer().providerType() for node in old_group.findLayers()} == {"ogr"}


def test_edits_that_were_saved_become_corrections_and_their_layers_stay(studies, old_group, tmp_path):
    current = named("Flow segments")
    kept = added(QgsVectorLayer(current.source(), "Flow segments (kept)", "memory"))
    old_group.addLayer(kept)
    sheet, shallow, channel = (f"484700 {y}, 484700 {y - 30}" for y in (237600, 237570, 237540))
    area, perimeter = bankfull(0.2)
    assumed = {"n": 0.04, "n_assumed": 0.04, "flow_area": area / FOOT**2, "perimeter": perimeter / FOOT}
    save_as_edited(
        kept,
        tmp_path / "kept.gpkg",
        "EPSG:4326",
        (sheet, {"kind": "sheet", "n": 0.24, "n_assumed": 0.15}),
        (shallow, {"kind": "shallow", "paved": True}),
    )
    save_as_edited(
        current,
        tmp_path / "current.gpkg",
        "EPSG:6589",
        (sheet, {"kind": "sheet", "n": 0.777, "n_assumed": 0.15}),
        (channel, {"kind": "channel", **assumed}),
        (channel, {"kind": "channel", "basin_id": 4, **assumed, "flow_area": 12.0}),
    )
    studies.take_up_project()
    rows = studies.study.inputs.tables["corrections"].values()
    assert [(row["basin_id"], row["n"], row["paved"], row["flow_area"]) for row in rows] == [
        (3, None, True, None),
        (3, 0.777, None, None),
        (4, None, None, 12),
    ]
    assert named("Flow segments (from Thalweg 0.2)").featureCount() == 3 and kept.featureCount() == 2


def test_an_edit_that_was_saved_still_sets_the_time(studies, old_group, tmp_path):
    path = QgsProject.instance().fileName()
    studies.take_up_project()
    studies.wake()
    before = settle(studies)
    assert [basin["down_id"] for basin in before] == [None, None, 4, None]
    sheet = named("Flow segments").getFeature(3001).geometry().asWkt().partition("(")[2].rstrip(")")

    assert QgsProject.instance().read(path)
    edited = sheet, {"kind": "sheet", "n": 0.777, "n_assumed": 0.15}
    save_as_edited(named("Flow segments"), tmp_path / "edited.gpkg", "EPSG:6589", edited)
    studies.take_up_project()
    studies.study.choose(curve_number=80)
    after = settle(studies)
    assert named("Flow segments").getFeature(3001)["n"] == 0.777 and after[2]["cn"] == 80
    assert [new["tc"] > old["tc"] for old, new in zip(before, after)] == [False, False, True, False]


def test_marks_that_cannot_be_read_are_left_as_they_are(studies, old_group):
    old_group.setCustomProperty("thalweg/sketch", damaged := old_group.customProperty("thalweg/sketch")[:-40])
    with pytest.raises(ThalwegError, match="'Watersheds on dem'"):
        studies.take_up_project()
    assert old_group.customProperty("thalweg/sketch") == damaged and len(old_group.findLayers()) == 7
