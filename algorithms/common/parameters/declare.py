"""Short ways to declare one parameter."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ..text import tr

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLES = QgsProcessing.SourceType.TypeVector  # with or without geometry


def explained(parameter: Parameter, explanation: str) -> Parameter:
    parameter.setHelp(explanation)
    return parameter


def advanced(parameter: Parameter) -> Parameter:
    parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return parameter


def subject(title: str, parameters: Iterable[Parameter]) -> list[Parameter]:
    """Advanced parameters that belong together. A dialog has no headings, so each label starts with the title."""
    listed = [advanced(parameter) for parameter in parameters]
    for parameter in listed:
        parameter.setDescription(f"{title} ▸ {parameter.description()}")
    return listed


def raster(name: str, label: str, explanation: str, *, optional: bool = False) -> Parameter:
    return explained(QgsProcessingParameterRasterLayer(name, label, optional=optional), explanation)


def band() -> Parameter:
    parameter = QgsProcessingParameterBand("BAND", tr("Band"), 1, "INPUT", optional=True)
    return advanced(explained(parameter, tr("The band of the input raster to read.")))


def vector(name: str, label: str, explanation: str, kind: Any, *, optional: bool = False) -> Parameter:
    return explained(QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional), explanation)


def flag(name: str, label: str, explanation: str, default: bool) -> Parameter:
    return explained(QgsProcessingParameterBoolean(name, label, default), explanation)


def choice(name: str, label: str, explanation: str, options: Sequence[str], default: int | list[int] = 0) -> Parameter:
    """With a list as the default, any number of the options may be chosen."""
    return explained(QgsProcessingParameterEnum(name, label, options, isinstance(default, list), default), explanation)


def number(name: str, label: str, explanation: str, default: float | None, most: float | None = None) -> Parameter:
    """0 or more. It is whole if the default is an int, and optional if there is none."""
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Integer if isinstance(default, int) else kinds.Double
    parameter = QgsProcessingParameterNumber(name, label, kind, default, optional=default is None, minValue=0)
    if most is not None:
        parameter.setMaximum(most)
    return explained(parameter, explanation)


def decimals(parameter: Parameter, count: int) -> Parameter:
    """How many a dialog shows, in place of QGIS's six."""
    parameter.setMetadata({"widget_wrapper": {"decimals": count}})
    return parameter


def metres(name: str, label: str, explanation: str) -> Parameter:
    """0 by default."""
    return decimals(number(name, label, explanation, 0.0), 2)


def text(name: str, label: str, explanation: str) -> Parameter:
    return explained(QgsProcessingParameterString(name, label, optional=True), explanation)


def raster_output(name: str, label: str, explanation: str, *, optional: bool = False) -> Parameter:
    return explained(QgsProcessingParameterRasterDestination(name, label, None, optional, not optional), explanation)


def vector_output(
    name: str, label: str, explanation: str, kind: Any, *, optional: bool = False, on: bool = False
) -> Parameter:
    """One that is `on` is optional too, but a dialog opens with it chosen."""
    parameter = QgsProcessingParameterFeatureSink(name, label, kind, None, optional or on, on or not optional)
    return explained(parameter, explanation)


def file_output(name: str, label: str, explanation: str, file_filter: str, *, on: bool = False) -> Parameter:
    return explained(QgsProcessingParameterFileDestination(name, label, file_filter, None, True, on), explanation)


def field(name: str, label: str, explanation: str, layer: str) -> Parameter:
    return explained(QgsProcessingParameterField(name, label, None, layer, optional=True), explanation)
