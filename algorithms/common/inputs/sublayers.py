"""Which layers to read of a file that has several and is given whole. QGIS would take the first."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal, ogr
from qgis.core import QgsVectorLayer

from ....core.engine.journal import Journal
from ....core.errors import first_few
from ....core.gdal_errors import quietly
from ....core.read.closing import closed_after
from ....core.read.tables.coordinates import names_coordinates
from ....core.read.tables.table import IsHeader
from ..text import tr
from .geometries import LINES, POINTS, POLYGONS

DRIVERS_OF_FOLDERS = ("KML", "LIBKML")  # their layers only sort the features of one set


class _Sublayer(NamedTuple):
    number: int
    name: str
    kinds: set[Any]  # of its geometries
    fields: list[str]


def sublayers(layer: QgsVectorLayer, kinds: Collection[Any], journal: Journal) -> list[QgsVectorLayer]:
    """All the folders of a KML, or else the first layer, that hold one of these `kinds`; none if that is `layer`."""
    are_folders, found = _contents(layer)
    fitting = [one for one in found if one.kinds & set(kinds)]
    if POINTS in kinds:  # a table of coordinates is read only if it comes first, but may be meant wherever it is
        tables = [one for one in found if not one.kinds and names_coordinates(one.fields)]
        fitting = [one for one in tables if one.number == 0] + fitting
        fitting += [one for one in tables if fitting and one.number and not are_folders]
    if POLYGONS in kinds and (are_folders or not fitting):  # lines may be closed
        fitting = [one for one in found if one.kinds & {*kinds, LINES}]
    fitting = fitting or [one for one in found if one.kinds][:1]  # so that the refusal says what the file does hold
    return _chosen(layer, fitting, [one for one in found if one.kinds and one not in fitting], are_folders, journal)


def table_with(layer: QgsVectorLayer, is_header: IsHeader, journal: Journal) -> QgsVectorLayer | None:
    """The first layer whose fields pass the test; None if that is `layer`, or if there is none."""
    _, found = _contents(layer)
    fitting = [one for one in found if is_header(one.fields)]
    return next(iter(_chosen(layer, fitting, [one for one in found if one not in fitting], False, journal)), None)


def _chosen(
    layer: QgsVectorLayer, fitting: list[_Sublayer], rest: list[_Sublayer], are_folders: bool, journal: Journal
) -> list[QgsVectorLayer]:
    if not fitting:
        return []
    path, used = layer.source().partition("|")[0], fitting if are_folders else fitting[:1]
    file = Path(path).name

    def listed(layers: list[_Sublayer]) -> str:
        nouns = (tr("the folder"), tr("the folders")) if are_folders else (tr("the layer"), tr("the layers"))
        return f"{nouns[len(layers) > 1]} " + first_few([f"'{one.name}'" for one in layers])

    journal.used(f"'{file}'", listed(used))
    if rivals := fitting[len(used) :]:
        advice = tr(
            "Only one layer is read, and that is '{used}'. To use another, give the file as {file}|layername={other}. "
            "To use all, merge them first."
        )
        journal.passed_over(
            f"'{file}'", listed(rivals), advice.format(used=used[0].name, file=file, other=rivals[0].name)
        )
    if rest:
        journal.passed_over(f"'{file}'", listed(rest))
    if [one.number for one in used] == [0]:
        return []
    return [QgsVectorLayer(f"{path}|layerid={one.number}", layer.name(), "ogr") for one in used]


def layer_name(path: str, number: int) -> str:
    """Empty if GDAL cannot tell."""
    with quietly(), closed_after(gdal.OpenEx(path, gdal.OF_VECTOR)) as dataset:
        if dataset and number < dataset.GetLayerCount():
            return str(dataset.GetLayer(number).GetName())
    return ""


def _contents(layer: QgsVectorLayer) -> tuple[bool, list[_Sublayer]]:
    """Whether the layers of its file are folders, and what they are; none unless there is a choice."""
    if layer.providerType() != "ogr" or "|layer" in layer.source():
        return False, []
    with quietly(), closed_after(gdal.OpenEx(layer.source().partition("|")[0], gdal.OF_VECTOR)) as dataset:
        if dataset and dataset.GetLayerCount() > 1:
            found = [
                _Sublayer(number, one.GetName(), _kinds_in(one), [field.GetName() for field in one.schema])
                for number, one in enumerate(map(dataset.GetLayer, range(dataset.GetLayerCount())))
                if one.GetName() != "layer_styles"
            ]
            return dataset.GetDriver().ShortName in DRIVERS_OF_FOLDERS, found if len(found) > 1 else []
    return False, []


def _kinds_in(layer: ogr.Layer) -> set[Any]:
    """A layer that declares its type is read only as far as its first geometry."""
    declared, kinds = ogr.GT_Flatten(layer.GetGeomType()), set()
    for row in layer if declared != ogr.wkbNone else ():
        if (shape := row.geometry()) and not shape.IsEmpty():
            is_mixed = ogr.GT_Flatten(shape.GetGeometryType()) == ogr.wkbGeometryCollection
            kinds |= {(POINTS, LINES, POLYGONS)[part.GetDimension()] for part in (shape if is_mixed else [shape])}
            if declared not in (ogr.wkbUnknown, ogr.wkbGeometryCollection):
                break
    return kinds
