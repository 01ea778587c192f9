"""The layers of Watershed from a point explain their own fields."""

import pytest
from basins import CRS, NORTH, WEST, hills
from loaded_layers import loaded
from qgis.core import QgsExpression, QgsExpressionContext
from qgis_support import TEMPORARY, write_raster

pytestmark = pytest.mark.usefixtures("qgis_processing", "qgis_new_project")


def test_every_field_has_an_alias_and_a_basin_is_labelled_with_its_rarest_flow(tmp_path):
    outputs = dict.fromkeys(["OUTPUT", "PATHS", "SEGMENTS", "STREAMS", "SNAPPED", "SUBBASINS"], TEMPORARY)
    given = {
        "DEM": write_raster(tmp_path / "dem.tif", hills(), crs=CRS, corner=(WEST, NORTH)),
        "POINT": f"{WEST + 455},{NORTH - 865} [{CRS}]",
        **{"UNITS": 1, "CURVE_NUMBER": 75, "RAIN_24H": "2: 3.3, 100: 7.9", "STORM": 3, "SUBBASIN_AREA": 0.012},
    }
    layers = loaded("thalweg:watershed", given | outputs)
    bare = {field.name() for layer in layers.values() for field in layer.fields() if not field.alias()}
    assert bare == set()
    basins = layers["Basin"]
    assert basins.fields().field("q100").alias() == "100-year peak flow (ft³/s)"
    context = QgsExpressionContext()
    context.setFeature(basin := next(basins.getFeatures()))
    label = QgsExpression(basins.labeling().settings().fieldName).evaluate(context)
    assert label.splitlines()[-1] == f"Q100 {basin['q100']:,.0f} ft³/s"
