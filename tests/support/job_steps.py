"""A job on the lidar of Johnson, Vermont, done in the QGIS desktop with the map tool alone. It ends with a saved
project, which reopening_steps.py goes on from. Each step goes on from the last.
"""

import json
import os
from pathlib import Path

from desktop_driver import (
    LEFT,
    answering,
    canvas,
    cells,
    click_cell,
    column,
    drag,
    field,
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
)
from qgis.core import QgsRectangle
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface

NAME = "<b>Mill</b> & 'Main' St"  # which must stay text
EAST, WEST, MIDDLE, AT_THE_ROAD = (
    (484882.7, 237309.6),
    (484400.0, 237425.0),
    (484666.4, 237398.4),
    (484655.0, 237345.0),
)


def at(place):
    return pixel(*place, layer("dem").crs())


def click(place):
    QTest.mouseClick(canvas.viewport(), LEFT, pos=at(place))


def acres():
    settle()
    return column("Watersheds", "area")


@step
def three_clicks_give_three_basins():
    iface.addRasterLayer(os.path.abspath("job/dem.tif"), "dem")
    pause(200)
    press_toolbar_button()
    pick(field("units"), "US customary")
    canvas.setExtent(QgsRectangle(484330, 237030, 485050, 237850))
    settle()
    for place in (EAST, WEST, MIDDLE):
        click(place)
    assert our_tasks() and layer("Outlets").featureCount() == 3  # they show at once, and the window is free
    assert len(acres()) == 3 and min(acres()) > 1
    assert cells(panel().outlets, 0) == ["Outlet 1", "Outlet 2", "Outlet 3"]
    assert layer("Shaded relief of dem").renderer().type() == "hillshade"


@step
def one_is_named_one_moved_and_one_deleted():
    east, _, middle = acres()
    type_in_cell(panel().outlets, 0, 0, NAME)
    drag(at(MIDDLE), at(AT_THE_ROAD))
    assert "Outlet 3: area" in settle(), settle()
    click(WEST)
    assert layer("Outlets").featureCount() == 3
    key(Qt.Key.Key_Delete)
    assert acres()[0] == east and acres()[1] > middle
    assert (column("Watersheds", "basin_id"), column("Watersheds", "outlet_id")) == ([1, 3], [NAME, None])
    assert cells(panel().outlets, 0) == [NAME, "Outlet 3"]


@step
def the_towns_pipes_are_added():
    iface.addVectorLayer(os.path.abspath("job/pipes.gpkg"), "pipes", "ogr").setName("pipes")
    unfold("Culverts, streams and elevations")
    pick(field("culverts"), "pipes")
    settle()
    assert layer("Flow through culverts").featureCount() > 7


@step
def one_more_culvert_is_drawn():
    used = layer("Flow through culverts").featureCount()
    press("Culvert")
    click((484839.0, 237382.0))  # where a track crosses the brook
    click((484842.0, 237368.0))
    assert "drawn 1" not in settle()  # as it would be, in a warning, if it carried nothing
    assert layer("Culverts").featureCount() == 1 and layer("Flow through culverts").featureCount() == used + 1


@step
def one_click_blocks_a_wrong_cut():
    basins = [basin.geometry() for basin in layer("Watersheds").getFeatures()]
    inside = [cut for cut in layer("Automatic cuts").getFeatures() if basins[1].contains(cut.geometry())]
    wrong = max(inside, key=lambda cut: cut["depth"]).geometry()
    press("Block a cut")
    click(wrong.interpolate(wrong.length() / 2).asPoint())
    assert "Outlet 3: " in settle() and f"{NAME}: " not in settle(), settle()
    [wall] = [wall.geometry() for wall in layer("Walls").getFeatures()]
    assert wall.intersects(wrong)
    assert min(wall.distance(cut.geometry()) for cut in layer("Automatic cuts").getFeatures()) > 10  # none goes round


@step
def a_rainfall_and_a_curve_number_give_flows():
    unfold("Rainfall and curve number")
    with answering(os.path.abspath("rain.csv")):
        press("Choose…", field("rainfall"))
    assert "give a curve number too" in settle(), settle()
    type_in(field("curve_number"), "70")
    settle()
    assert column("Watersheds", "tc_method") == ["TR-55"] * 2 and min(column("Watersheds", "q100")) > 0


@step
def woods_lengthen_the_time_and_lower_the_flow():
    unfold("")
    (time, other), (flow, _) = column("Watersheds", "tc"), column("Watersheds", "q100")
    sheet = column("Flow segments", "minutes")[0]
    click_cell(panel().outlets, 0, 1)
    pick(panel().segments.cellWidget(0, 1), "Woods, light underbrush")
    said = settle()
    longer = sheet * ((0.40 / 0.15) ** 0.8 - 1)  # by TR-55's equation 3-3
    assert abs(column("Watersheds", "tc")[0] - time - longer) < 1e-6 and column("Watersheds", "tc")[1] == other
    assert column("Watersheds", "q100")[0] < flow and f"{NAME}: time" in said and "100-year flow" in said, said
    assert panel().outlets.horizontalHeaderItem(4).text() == "100-year\nflow (ft³/s)"
    assert abs(float(cells(panel().outlets, 4)[0]) / column("Watersheds", "q100")[0] - 1) < 0.005


@step
def saving_the_project_offers_to_save_the_study():
    unfold("Report")
    type_in(field("title"), "Route 15 <culverts>")
    type_in(field("prepared_by"), "Town & Co")
    press("Save a HEC-HMS basin file too")
    unfold("")
    settle()
    project.setFileName(os.path.abspath("job/johnson.qgz"))
    iface.actionSaveProject().trigger()
    with answering(os.path.abspath("job/route 15")):
        press("Save study", notice("The study is stored inside the project"))
        settle()
        notice("route 15.gpkg, route 15-report.html, route 15.basin")
    assert "route 15.gpkg" in layer("Watersheds").source() and not project.isDirty()
    shown = {name: column("Watersheds", name) for name in ("area", "tc", "q100")}
    Path("job/seen.json").write_text(json.dumps(shown | {"list": [cells(panel().outlets, k) for k in range(6)]}))
