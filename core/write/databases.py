"""Files that hold several layers, of which an output may replace only its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path

from osgeo import gdal, ogr

from ..gdal_errors import gdal_errors, quietly
from ..gdal_options import configured
from ..read.closing import closed_after

DATABASES = (".gpkg", ".sqlite")
STYLES_TABLE = "layer_styles"  # QGIS's
STYLE_NAME = "Thalweg"
READING = gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR
WRITING = READING | gdal.OF_UPDATE


def other_layers(path: Path, *, raster: bool) -> list[str]:
    """What would be lost with the database at `path`, apart from the raster or vector layer that has its name."""
    if path.suffix.lower() not in DATABASES or not path.is_file():
        return []
    rasters, tables = rasters_in(path), _tables_in(path)
    same_kind, other_kind = (rasters, tables) if raster else (tables, rasters)
    return other_kind + [name for name in same_kind if _laundered(name) != _laundered(path.stem)]


def copy_layers(drafts: Sequence[Path], path: Path) -> None:
    """In one transaction, so that a failure leaves the database as it was. GDAL's own copying commits as it goes."""
    advice = "Check that the disk is not full, and that nothing else is editing the file."
    step = partial(gdal_errors, f"A layer cannot be added to {path.name}", advice)
    with step(), ExitStack() as files:  # closing rolls back what was not committed
        with step():
            drafted = [files.enter_context(closed_after(gdal.OpenEx(str(draft), READING))) for draft in drafts]
            sources = [dataset.GetLayer(0) for dataset in drafted]
            database = files.enter_context(closed_after(gdal.OpenEx(str(path), WRITING)))
            database.StartTransaction()
        for source in sources:
            _copy_layer(source, database, step)
        with step():
            database.CommitTransaction()


def _copy_layer(source: ogr.Layer, database: gdal.Dataset, step: Callable[[], AbstractContextManager[None]]) -> None:
    with step():
        options = ["OVERWRITE=YES", f"GEOMETRY_NAME={source.GetGeometryColumn()}"]
        layer = database.CreateLayer(source.GetName(), source.GetSpatialRef(), source.GetGeomType(), options)
        layer.CreateFields(source.schema)
    for feature in source:
        with step():  # after one failure SQLite has rolled back, and would add the next row to the old layer
            copy = ogr.Feature(layer.GetLayerDefn())
            copy.SetFrom(feature)
            layer.CreateFeature(copy)
    with step():
        layer.SyncToDisk()  # which builds the spatial index


def store_style(path: Path, table: str, style: str) -> None:
    """As QGIS does, for the `table` named, or else for a draft's only layer. A user's own default stays the default."""
    with (
        gdal_errors(f"The style of {path.name} cannot be written", "Check that the disk is not full."),
        configured(OGR_SQLITE_SYNCHRONOUS="FULL" if table else "OFF"),  # nobody need wait for the disk on a draft
        closed_after(gdal.OpenEx(str(path), WRITING)) as database,
    ):
        layer = database.GetLayerByName(table) if table else database.GetLayer(0)
        styles = database.GetLayerByName(STYLES_TABLE) or _new_styles_table(database)
        others = [row for row in styles if row["f_table_name"] == layer.GetName()]
        for row in others:
            if row["styleName"] == STYLE_NAME:
                styles.DeleteFeature(row.GetFID())
        default = not any(row["useAsDefault"] and row["styleName"] != STYLE_NAME for row in others)
        row = ogr.Feature(styles.GetLayerDefn())
        row["f_table_catalog"] = row["f_table_schema"] = ""
        row["f_table_name"], row["f_geometry_column"] = layer.GetName(), layer.GetGeometryColumn()
        row["styleName"], row["styleQML"], row["useAsDefault"] = STYLE_NAME, style, int(default)
        styles.CreateFeature(row)


def _new_styles_table(database: gdal.Dataset) -> ogr.Layer:
    styles = database.CreateLayer(STYLES_TABLE, None, ogr.wkbNone)
    texts = (
        "f_table_catalog f_table_schema f_table_name f_geometry_column styleName styleQML styleSLD description owner ui"
    )
    default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
    default.SetSubType(ogr.OFSTBoolean)
    styles.CreateFields([*map(ogr.FieldDefn, texts.split()), default, ogr.FieldDefn("update_time", ogr.OFTDateTime)])
    return styles


def _tables_in(path: Path) -> list[str]:
    names = []
    with quietly(), closed_after(gdal.OpenEx(str(path), gdal.OF_VECTOR)) as dataset:
        if dataset is not None:
            names = [dataset.GetLayer(number).GetName() for number in range(dataset.GetLayerCount())]
    return [name for name in names if name != STYLES_TABLE]


def rasters_in(path: Path) -> list[str]:
    names = []
    with quietly(), closed_after(gdal.OpenEx(str(path), gdal.OF_RASTER)) as dataset:
        if dataset is not None:
            names = [source.rpartition(":")[2] for source, _ in dataset.GetSubDatasets()]
            names = names or [dataset.GetMetadataItem("IDENTIFIER") or path.stem]
    return names


def _laundered(name: str) -> str:
    """SpatiaLite changes a layer's case and punctuation."""
    return "".join(filter(str.isalnum, name.lower()))
