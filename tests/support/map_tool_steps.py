"""A session with the map tool in the QGIS desktop. Each step goes on from the last.

The DEM has two valleys side by side, which fall to the south. Each is 41 cells of 10 m wide, so an outlet in one drains
0.41 ha for each row from the top.
"""

import os
import sys
from pathlib import Path

import numpy as np
import qgis.utils
from desktop_driver import (
    CONTROL,
    LEFT,
    RIGHT,
    SHIFT,
    answering,
    canvas,
    cells,
    click_cell,
    close_project,
    column,
    desktop,
    drag,
    edit,
    field,
    held,
    key,
    layer,
    notice,
    our_tasks,
    panel,
    pause,
    pick,
    pixel,
    press,
    press_toolbar_button,
    project,
    settle,
    step,
    type_in,
    type_in_cell,
    unfold,
    wait_until,
)
from osgeo import gdal, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface

UTM = QgsCoordinateReferenceSystem("EPSG:32617")
WEST_VALLEY, EAST_VALLEY = 20, 61


def write_dem(path, flipped=False):
    rows, cols = np.indices((60, 82))
    heights = 100 + 3 * abs(cols % 41 - 20) + 0.2 * (rows if flipped else 59 - rows)
    heights[50:, 72:] = -9999
    write_raster(path, heights)


def write_raster(path, values):
    dataset = gdal.GetDriverByName("GTiff").Create(path, 82, 60, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((500_000, 10, 0, 4_000_000, 0, -10))
    dataset.SetSpatialRef(osr.SpatialReference(UTM.toWkt()))
    dataset.GetRasterBand(1).SetNoDataValue(-9999)
    dataset.WriteArray(values)


def load_dem():
    write_dem("valleys.tif")
    added = iface.addRasterLayer(os.path.abspath("valleys.tif"), "valleys")
    look_in(UTM)
    return added


def look_in(crs):
    pause(200)  # QGIS gives a new project its first layer's CRS
    project.setCrs(crs)
    [dem] = project.mapLayersByName("valleys")
    canvas.setExtent(QgsCoordinateTransform(UTM, crs, project).transformBoundingBox(dem.extent().buffered(150)))
    canvas.refresh()


def place(row, col):
    return 500_005 + 10 * col, 3_999_995 - 10 * row


def click(row, col, button=LEFT, how=QTest.mouseClick):
    canvas.setFocus()
    how(canvas.viewport(), button, pos=pixel(*place(row, col), UTM))


def assert_areas(*hectares):
    said = settle()
    areas = [round(area, 1) for area in column("Watersheds", "area")]
    assert areas == list(hectares), (areas, said)
    assert layer("Outlets").featureCount() == layer("Longest flow paths").featureCount() == len(hectares)
    assert panel().outlets.rowCount() == len(hectares)


def undo(times=1):
    for _ in range(times):
        canvas.setFocus()
        key(Qt.Key.Key_Z, CONTROL)


@step
def a_click_without_a_dem_asks_for_one():
    close_project()
    press_toolbar_button()
    pick(field("units"), "US customary")
    pick(field("units"), "Metric")
    QTest.mouseClick(canvas.viewport(), LEFT)
    assert "Choose a DEM." in settle()
    iface.actionPan().trigger()
    assert not desktop().button.isChecked()


@step
def two_clicks_lead_from_a_dem_to_its_basin():
    load_dem()
    press_toolbar_button()
    click(39, WEST_VALLEY)
    assert our_tasks()
    assert_areas(16.4)
    assert "16.4 ha" in settle() and f"{column('Watersheds', 'tc')[0]:.1f} min" in settle()
    assert layer("Streams").featureCount() >= 2


@step
def a_click_off_the_dem_or_on_nodata_is_explained():
    click(-10, 40)
    assert "off the DEM" in settle()
    click(57, 79)
    assert "no elevations here" in settle() and cells(panel().outlets, 5)[1] == "⚠"
    key(Qt.Key.Key_Delete)
    assert_areas(16.4)


@step
def quick_clicks_each_count_and_a_double_click_counts_once():
    click(9, EAST_VALLEY)
    click(-10, 40)
    click(19, EAST_VALLEY + 2)
    click(49, EAST_VALLEY)
    click(49, EAST_VALLEY, how=QTest.mouseDClick)
    click(49, EAST_VALLEY, how=QTest.mouseRelease)
    assert_areas(16.4, 4.1, 8.2, 20.5)
    assert column("Watersheds", "basin_id") == [1, 3, 4, 5]  # no number is used twice
    assert column("Watersheds", "down_id") == [None, 4, 5, None]


@step
def undo_and_redo_work_from_the_keyboard():
    drag(pixel(*place(39, WEST_VALLEY), UTM), pixel(*place(29, WEST_VALLEY), UTM))
    assert "area 16.4 → 12.3 ha (-25.0%)" in settle(), settle()
    undo(4)
    assert_areas(16.4)
    key(Qt.Key.Key_Z, CONTROL | SHIFT)
    assert_areas(16.4, 4.1)
    click_cell(panel().outlets, 1, 1)
    key(Qt.Key.Key_Delete)
    assert_areas(16.4)


@step
def zoomed_out_a_click_a_few_pixels_from_a_stream_is_on_it():
    canvas.zoomByFactor(12 / canvas.mapUnitsPerPixel())
    click(19, WEST_VALLEY + 7)
    settle()
    assert abs(column("Watersheds", "area")[-1] - 8.2) < 0.5  # a pixel is over a row
    press("Undo")


@step
def the_project_may_be_in_another_crs():
    look_in(QgsCoordinateReferenceSystem("EPSG:4326"))
    click(39, EAST_VALLEY)
    assert_areas(16.4, 16.4)


@step
def a_culvert_moves_water_to_the_other_valley():
    press("Culvert")
    click(30, EAST_VALLEY)
    click(19, WEST_VALLEY)
    assert_areas(8.2, 24.6)
    [arrow] = [line.geometry().asPolyline() for line in layer("Flow through culverts").getFeatures()]
    assert arrow[0].x() < arrow[-1].x()  # as the water goes, not as it was drawn


@step
def a_wall_keeps_water_out_until_it_is_deleted():
    press("Wall")
    for corner in ((10, 38), (10, 60), (10, 85)):
        click(*corner)
    click(10, 85, RIGHT)
    settle()
    assert 20 < column("Watersheds", "area")[1] < 21
    click(10, 50)
    assert "Wall 1 is chosen" in settle()
    key(Qt.Key.Key_Delete)
    assert_areas(8.2, 24.6)
    assert layer("Walls").featureCount() == 0


@step
def qgis_own_tools_change_the_inputs_too():
    outlets = layer("Outlets")
    added = QgsFeature(outlets.fields())
    added.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*place(9, WEST_VALLEY))))
    assert outlets.startEditing() and outlets.addFeature(added) and outlets.commitChanges(stopEditing=False)
    assert_areas(8.2, 24.6, 4.1)
    click(9, EAST_VALLEY)  # while the layer is still being edited
    assert_areas(8.2, 24.6, 4.1, 4.1)
    outlets.rollBack()
    edit("Outlets", 1, name="Ford", cn=91)
    settle()
    assert cells(panel().outlets, 0)[0] == "Ford" and column("Watersheds", "cn") == [91, None, None, None]
    undo(3)
    assert_areas(8.2, 24.6)


@step
def the_choices_apply_to_every_basin_and_units_are_converted():
    unfold("Rainfall and curve number")
    type_in(field("rain_2yr"), "76.2")
    type_in(field("curve_number"), "74")
    settle()
    type_in_cell(panel().outlets, 1, 2, "150")
    assert "from 1 to 100" in settle() and cells(panel().outlets, 2) == ["74.0", "74.0"]
    type_in_cell(panel().outlets, 1, 2, "82,5")
    settle()
    channel = panel().segments.rowCount() - 1
    type_in_cell(panel().segments, channel, 3, "0.9")
    settle()
    times = column("Watersheds", "tc")
    pick(field("units"), "US customary")
    assert_areas(20.3, 60.8)
    assert field("rain_2yr").value() == 3 and column("Watersheds", "cn") == [74, 82.5]
    assert np.allclose(column("Watersheds", "tc"), times)
    assert cells(panel().segments, 3)[channel] == "9.69"
    assert layer("Watersheds").attributeDisplayName(layer("Watersheds").fields().indexOf("area")) == "Area (acres)"
    pick(field("units"), "Metric")


@step
def the_method_for_the_time_and_a_raster_of_curve_numbers_can_be_chosen():
    pick(field("tc_method"), "Kirpich")
    assert "only if the time method is TR-55" in settle() and column("Watersheds", "tc_method") == ["Kirpich"] * 2
    pick(field("tc_method"), "Automatic")
    write_raster("numbers.tif", np.full((60, 82), 66))
    numbers = project.addMapLayer(QgsRasterLayer(os.path.abspath("numbers.tif"), "numbers"), False)
    unfold("Land cover and soils")
    pick(field("cn_grid"), "numbers")
    assert "the typed one is not used" in settle() and column("Watersheds", "cn") == [66, 82.5]
    undo()
    project.removeMapLayer(numbers)


@step
def a_correction_that_no_longer_fits_is_kept_and_named():
    settle()
    click_cell(panel().outlets, 0, 1)
    pick(panel().segments.cellWidget(0, 1), "Dense grass")
    settle()
    drag(pixel(*place(39, WEST_VALLEY), UTM), pixel(*place(5, EAST_VALLEY), UTM))
    assert "no longer fits" in settle() and 0.24 not in column("Flow segments", "n"), settle()
    undo()
    assert "no longer fits" not in settle() and column("Flow segments", "n")[0] == 0.24


@step
def cancel_keeps_what_was_drawn_and_says_that_results_are_old():
    with held("compute") as begun:
        click(9, WEST_VALLEY)
        begun()
        press("Cancel")
        assert "Cancelled" in settle() and "out of date" in settle()
    press("Update results")
    assert_areas(8.2, 24.6, 4.1)


@step
def cancel_in_the_status_bar_stops_the_work_too():
    with held("compute") as begun:
        undo()
        begun()
        our_tasks()[0].cancel()
        assert "Cancelled" in settle()
    press("Redo")


@step
def a_layer_of_results_that_was_removed_comes_back():
    project.removeMapLayer(layer("Watersheds"))
    undo()
    assert_areas(8.2, 24.6)


@step
def each_dem_has_its_own_study():
    unfold("Culverts, streams and elevations")
    assert field("z_unit").currentText() == "Automatic: metre"
    pick(field("z_unit"), "Feet")
    settle()
    times = column("Watersheds", "tc")
    write_dem("other.tif")
    other = iface.addRasterLayer(os.path.abspath("other.tif"), "other")
    pick(field("dem"), "other")
    assert "Area" not in settle() and field("z_unit").currentText() == "Automatic: metre"
    pick(field("dem"), "valleys")
    assert "8.20 ha" in settle() and field("z_unit").currentText() == "Feet"
    assert column("Watersheds", "tc") == times and project.layerTreeRoot().findGroup("Study on other") is None
    project.removeMapLayers([other.id(), layer("Shaded relief of other").id()])
    pick(field("z_unit"), "Automatic: metre")
    unfold("")


@step
def a_new_study_hides_the_old_one_which_can_be_taken_up_again():
    settle()
    old = layer("Outlets")
    panel().new.trigger()
    assert "Area" not in settle() and not project.layerTreeRoot().findLayer(old).isVisible()
    iface.setActiveLayer(old)
    press_toolbar_button()
    assert_areas(8.2, 24.6)
    assert project.layerTreeRoot().findLayer(old).isVisible()


@step
def a_study_without_a_home_is_saved_inside_its_project():
    settle()
    layer("Outlets").startEditing()  # for which QGIS keeps changes in a log beside the file
    type_in_cell(panel().outlets, 0, 0, "Ford")
    settle()
    times = column("Watersheds", "tc")
    assert project.isDirty() and project.write(os.path.abspath("site.qgz"))
    notice("The study is stored inside the project")
    layer("Outlets").rollBack()
    close_project()
    assert "Choose a DEM." in settle()
    assert iface.addProject(os.path.abspath("site.qgz"))
    assert_areas(8.2, 24.6)
    assert column("Watersheds", "tc") == times and column("Outlets", "name") == ["Ford", None]
    look_in(UTM)
    press_toolbar_button()
    click(9, WEST_VALLEY)
    assert_areas(8.2, 24.6, 4.1)


@step
def saving_that_fails_says_why_and_loses_nothing():
    with answering(os.path.abspath("no such folder/site.gpkg")):
        press("Save study")
        assert "site.gpkg cannot be saved" in settle()
    with answering(os.path.abspath("site.gpkg")):
        press("Save study")
        settle()
        notice("site.gpkg, site-report.html")
    assert_areas(8.2, 24.6, 4.1)
    assert not [name for name in project.attachedFiles() if name.endswith(".gpkg")]


@step
def a_dem_that_is_rewritten_is_prepared_again():
    click(25, 41)
    assert "Culvert 1 is chosen" in settle()
    key(Qt.Key.Key_Delete)
    assert_areas(16.4, 16.4, 4.1)
    write_dem("valleys.tif", flipped=True)
    click(29, WEST_VALLEY)
    assert_areas(8.6, 7.6, 20.9, 12.7)


@step
def the_dem_may_be_removed_in_mid_run():
    with held("compute") as begun:
        click(49, WEST_VALLEY)
        begun()
        project.removeMapLayer(layer("valleys"))
        wait_until(lambda: not our_tasks())
    assert "'valleys', which is not in the project" in settle()
    assert len(column("Watersheds", "area")) == 4
    iface.addRasterLayer(os.path.abspath("valleys.tif"), "valleys")
    pause()
    assert_areas(8.6, 7.6, 20.9, 12.7, 4.5)


@step
def a_new_project_may_be_started_in_mid_run():
    close_project()
    with held("prepare") as begun:
        load_dem()
        click(39, WEST_VALLEY)
        begun()
        close_project()
        wait_until(lambda: not our_tasks())
    assert not project.mapLayers()
    load_dem()
    press_toolbar_button()
    click(19, WEST_VALLEY)
    assert_areas(8.2)


@step
def the_plugin_may_be_unloaded_in_mid_run():
    with held("compute") as begun:
        click(39, WEST_VALLEY)
        begun()
        assert qgis.utils.unloadPlugin("thalweg")
    wait_until(lambda: not our_tasks())
    pause(100)
    assert len(column("Watersheds", "area")) == 1
    assert [dock for dock in iface.mainWindow().findChildren(QDockWidget, "ThalwegPanel") if dock.isVisible()] == []
    assert [name for name in sys.modules if name.startswith("thalweg")] == []
    assert list(Path.cwd().rglob("thalweg-*")) == []
    QTest.mouseClick(canvas.viewport(), LEFT)
    close_project()
