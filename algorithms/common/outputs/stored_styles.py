"""Styles that stay with an output: in its GeoPackage, or else in a .qml file beside it."""

from __future__ import annotations

import uuid
from contextlib import suppress
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsFields, QgsMapLayer, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ....core.gdal_errors import quietly
from ....core.write.databases import store_style
from .loading import Look

MARK = "<!-- Written by Thalweg, which replaces it along with its layer. -->\n"  # QGIS drops it from a user's own
UNSTYLED = (".csv", ".xlsx", ".ods", ".sql", ".kml", ".kmz", ".gdb")
# The parts of a layer that share its name, and so are no rivals for its .qml.
COMPANIONS = ".qml .prj .qpj .dbf .shx .cpg .qix .hdr .sgrd .mgrd .rdc .ref .xsd .gfs .dat .id .map .html .basin .tfw"


def store_for_raster(path: Path, look: Look) -> None:
    """A stand-in takes the style, because QGIS reads a raster's statistics as it opens it."""
    stand_in = f"/vsimem/thalweg-{uuid.uuid4().hex}.tif"
    with quietly():
        gdal.GetDriverByName("GTiff").Create(stand_in, 1, 1, 1, gdal.GDT_Float32).FlushCache()
        style = _exported(QgsRasterLayer(stand_in), look)
        for file in (stand_in, f"{stand_in}.aux.xml"):
            if gdal.VSIStatL(file):
                gdal.Unlink(file)
        _store_beside(path, style)


def store_for_features(path: Path, table: str, kind: str, fields: QgsFields, look: Look) -> None:
    """A stand-in takes the style, because QGIS may still hold the file that this one replaced."""
    stand_in = QgsVectorLayer(kind, "", "memory")
    stand_in.dataProvider().addAttributes(fields.toList())
    stand_in.updateFields()
    if path.suffix.lower() == ".gpkg":
        store_style(path, table, _exported(stand_in, look))
    elif path.suffix.lower() not in UNSTYLED:
        _store_beside(path, _exported(stand_in, look))


def _exported(layer: QgsMapLayer, look: Look) -> str:
    look.dress(layer)
    document, kinds = QDomDocument(), QgsMapLayer.StyleCategory
    wanted = kinds.Symbology | kinds.Labeling | kinds.Fields | kinds.Forms | kinds.CustomProperties
    layer.exportNamedStyle(document, categories=wanted)
    return str(document.toString())


def _store_beside(path: Path, style: str) -> None:
    """site.tif and site.shp would both load site.qml, so they get none. The run has succeeded whatever happens here."""
    file = path.with_suffix(".qml")
    with suppress(OSError):
        if file.exists() and MARK not in file.read_text("utf-8", "replace"):
            return
        rivals = (one for one in path.parent.iterdir() if one.stem == path.stem and one != path)
        if any(one.suffix.lower() not in COMPANIONS.split() for one in rivals):
            file.unlink(missing_ok=True)
        else:
            file.write_text(style + MARK, "utf-8")
