"""Land cover and soils for the valley, whose basin has 289 cells in the north and 323 in the south."""

import re
import uuid
from dataclasses import dataclass

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsVectorLayer
from qgis_support import NORTH, UTM, WEST, outlets_at, run_tool
from valleys import OUTLET, valley

ABOUT_COVER = r"curve number|soil|land cover|legend|polygon|band|the column|sheet '|shrub|CN_"


def halves(north, south=None, outside=None):
    """`outside` is in the first column, which drains away from the basin."""
    values = np.where(np.indices((40, 21))[0] < 19, north, north if south is None else south).astype(float)
    if outside is not None:
        values[:, 0] = np.resize(outside, 40)
    return values


def mean(north, south):
    return pytest.approx((289 * north + 323 * south) / 612)


def ring(top=0, bottom=40, left=0, right=21):
    corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    return "(" + ", ".join(f"{WEST + 10 * col} {NORTH - 10 * row}" for col, row in corners) + ")"


def areas(*polygons):
    """From pairs of a class and WKT, or a `ring`."""
    shapes = [f"POLYGON ({shape})" if shape.startswith("(") else shape for _, shape in polygons]
    rows = "".join(f'{name},"{shape}"\n' for (name, _), shape in zip(polygons, shapes))
    path = f"/vsimem/{uuid.uuid4().hex}.csv"  # a layer in memory cannot mix kinds of geometry
    gdal.FileFromMemBuffer(path, f"id,WKT\n{rows}".encode())
    layer = QgsVectorLayer(path, "areas")
    layer.setCrs(QgsCoordinateReferenceSystem(UTM))
    return layer


def labelled(path, names, way="table", column="Name"):
    """Give a raster the names of its classes, in one of the ways in which files hold them."""
    if way == "dbf":
        store = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(f"{path}.vat.dbf")
        layer = store.CreateLayer("vat", geom_type=ogr.wkbNone)
        layer.CreateFields([ogr.FieldDefn("VALUE", ogr.OFTInteger), ogr.FieldDefn(column)])
        for value, name in names.items():
            row = ogr.Feature(layer.GetLayerDefn())
            row.SetField(0, value)
            row.SetField(1, name)
            layer.CreateFeature(row)
        return path
    dataset = gdal.Open(path, gdal.GA_Update)
    band = dataset.GetRasterBand(1)
    if way == "categories":
        band.SetCategoryNames([names.get(value, "") for value in range(max(names) + 1)])
    elif way == "flags":
        meanings = " ".join(name.replace(" ", "_") for name in names.values())
        band.SetMetadata({"flag_values": "{" + ",".join(map(str, names)) + "}", "flag_meanings": meanings})
    elif way == "legend":
        dataset.SetMetadataItem("legend", "\n".join(f"{value}  {name}" for value, name in names.items()))
    else:
        table = gdal.RasterAttributeTable()
        table.CreateColumn("Value", gdal.GFT_Integer, gdal.GFU_MinMax)
        table.CreateColumn(column, gdal.GFT_String, gdal.GFU_Generic)
        for row, (value, name) in enumerate(names.items()):
            table.SetValueAsInt(row, 0, value)
            table.SetValueAsString(row, 1, name)
        band.SetDefaultRAT(table)
    if way != "mosaic":
        return path
    band = dataset = None
    mosaic = gdal.BuildVRT(f"{path}.vrt", [path])
    mosaic.GetRasterBand(1).SetDefaultRAT(None)
    return f"{path}.vrt"


@dataclass
class Basin:
    area_km2: float
    cn: object
    notes: str
    warned: str  # of all that concerns the curve number
    told: str
    outcome: object


def basin(work, **given):
    """`watershed` on the valley. Arrays become rasters, and text of several lines a table. The cover is NLCD's 81."""
    if not given.keys() & {"LAND_COVER", "LAND_COVER_AREAS", "CN_GRID", "CURVE_NUMBER", "CN_FIELD"}:
        given["LAND_COVER"] = halves(81)
    for name, value in list(given.items()):
        if isinstance(value, np.ndarray):
            given[name] = work.raster(value)
        elif isinstance(value, str) and "\n" in value:
            given[name] = work.folder / f"{name.lower()}.csv"
            given[name].write_text(value, "utf-8")
        elif name.endswith("_AREAS"):
            given[name.replace("_AREAS", "_FIELD")] = "id"
    usual = {"DEM": work.raster(valley()), "OUTLETS": outlets_at([OUTLET]), "SNAP_DISTANCE": 0, "RAIN_2YR": 80}
    outcome = run_tool("watershed", **usual | given)
    (row,) = outcome.features()
    warnings = [warning for warning in outcome.log.warnings if re.search(ABOUT_COVER, warning, re.IGNORECASE)]
    logs = ("\n".join(lines) for lines in (warnings, outcome.log.infos))
    return Basin(row["area_km2"], row["cn"], row["notes"] or "", *logs, outcome)


def refusal(work, **given):
    with pytest.raises(QgsProcessingException) as failure:
        basin(work, **given)
    assert "Traceback" not in str(failure.value)
    return str(failure.value)
