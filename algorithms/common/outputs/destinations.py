"""Which file, and which layer in it, a vector output goes to."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal
from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterFeatureSink,
    QgsVectorFileWriter,
)

from .... import core
from ....core.gdal_errors import quietly
from ....core.read.closing import closed_after
from ....core.write.databases import DATABASES
from ..text import tr

TELLING_FIELDS = 3  # the first fields of an output are the same in every run


class Destination(NamedTuple):
    file: Path | None  # None for a temporary layer, or a database server
    table: str  # empty where the user named only the file

    @classmethod
    def of(
        cls, tool: QgsProcessingAlgorithm, parameters: dict[str, Any], name: str, context: QgsProcessingContext
    ) -> Destination:
        place = tool.parameterAsFileOutput(parameters, name, context)
        path, _, table = place.partition("|layername=")
        if place.startswith("ogr:"):
            uri = QgsDataSourceUri(place[4:])
            path, table = uri.database() or place[4:], uri.table()
        elif re.match(r"\w{2,}:", place):
            return cls(None, "")
        file = Path(path)
        if not file.suffix or not QgsVectorFileWriter.driverForExtension(file.suffix):
            file = Path(f"{path}.{tool.parameterDefinition(name).defaultFileExtension()}")
        if file.suffix.lower() in (".shp", ".tab"):  # GDAL writes their parts in lower case
            file = file.with_suffix(file.suffix.lower())
        return cls(file, table if file.suffix.lower() in DATABASES else "")


def shared_table(
    file: Path, tool: QgsProcessingAlgorithm, parameters: dict[str, Any], name: str, context: QgsProcessingContext
) -> str:
    """The layer for an output whose GeoPackage another vector output names too; else nothing.

    It starts with the file's name, so that it does not meet a user's own `streams` or `paths`.
    """
    others = (
        Destination.of(tool, parameters, other.name(), context).file
        for other in tool.destinationParameterDefinitions()
        if isinstance(other, QgsProcessingParameterFeatureSink)
        and other.name() != name
        and parameters.get(other.name())
    )
    if file.suffix.lower() != ".gpkg" or _identity(file) not in [_identity(other) for other in others if other]:
        return ""
    return f"{file.stem}_{tool.name() if name == 'OUTPUT' else name.lower()}"


def refuse_foreign_table(file: Path, table: str, fields: Sequence[str]) -> None:
    """A layer whose name the user did not choose may replace only that of an earlier run."""
    wanted = held = set(fields[:TELLING_FIELDS])
    with quietly(), closed_after(gdal.OpenEx(str(file), gdal.OF_VECTOR) if file.is_file() else None) as dataset:
        layer = dataset.GetLayerByName(table) if dataset else None
        if layer is not None:
            held = {field.GetName() for field in layer.schema}
    if not wanted <= held:
        message = tr(
            "{file} already has a layer named {table}, which is not an earlier result and would be replaced. "
            "Rename that layer, or choose another file."
        )
        raise core.ThalwegError(message.format(file=file.name, table=table))


def _identity(file: Path) -> str:
    return os.path.normcase(os.path.realpath(file))
