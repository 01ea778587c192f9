"""Parameters that are given as text, as they are on a command line.

Left to itself, QGIS reads any word as true and a number that it cannot parse as 0, and ignores a name that it does
not know.
"""

from __future__ import annotations

import difflib
import math
import os
import re
from collections.abc import Iterator
from typing import Any

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterString,
    QgsProperty,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ....core.errors import ThalwegError
from ....core.read.tables.numerals import answer, is_ambiguous, number
from ..text import tr


def understood(
    tool: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> dict[str, Any]:
    """The parameters, with each text turned into the value that it means. A blank one is left to its default."""
    values = dict(parameters)
    for definition in tool.parameterDefinitions():
        if (name := definition.name()) not in values:
            continue
        value = values[name] = _single(definition, values[name])
        if isinstance(definition, QgsProcessingParameterFile):
            values[name] = _path(definition, value)
        elif read := next((read for kind, read in _READERS.items() if isinstance(definition, kind)), None):
            if isinstance(value, QgsProperty):
                value = value.value(context.expressionContext())[0]
            if value in (None, NULL) or (isinstance(value, str) and not value.strip()):
                del values[name]
            else:
                values[name] = read(definition, value.strip()) if isinstance(value, str) else value
    return values


def unknown_names(tool: QgsProcessingAlgorithm, parameters: dict[str, Any]) -> Iterator[str]:
    """A warning for each parameter that the tool does not have."""
    known = [definition.name() for definition in tool.parameterDefinitions()]
    for name, value in parameters.items():
        if name not in known and value not in (None, NULL, ""):
            message = tr("{tool} has no parameter {name}, so its value is ignored.")
            message = message.format(tool=tool.displayName(), name=name)
            meant = difflib.get_close_matches(name.upper().replace("-", "_"), known, 1, 0.7)
            advice = tr("Did you mean {name}?") if meant else tr("Its parameters are: {name}.")
            yield f"{message} {advice.format(name=', '.join(meant or known))}"


def _refusal(definition: Parameter, value: object, advice: str) -> ThalwegError:
    message = tr("{value!r} is not a valid value for '{label}' ({name}).")
    return ThalwegError(
        f"{message.format(value=value, label=definition.description(), name=definition.name())} {advice}"
    )


def _path(definition: Parameter, value: Any) -> Any:
    """QGIS takes anything but text for a blank, so the file would be left out without a word."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, QgsMapLayer):
        raise _refusal(definition, value.name(), tr("It is a layer. Give the path of its file instead."))
    return value


def _single(definition: Parameter, value: Any) -> Any:
    """An option that is repeated on a command line arrives as a list."""
    if not isinstance(value, (list, tuple)):
        return value
    if isinstance(definition, QgsProcessingParameterString):
        return " ".join(map(str, value))
    if isinstance(definition, QgsProcessingParameterEnum) and definition.allowMultiple():
        return [k for one in value for k in (_options(definition, one) if isinstance(one, str) else [one])]
    if any(other != value[0] for other in value):
        raise _refusal(definition, value, tr("Give only one value."))
    return value[0] if value else None


def _flag(definition: Parameter, text: str) -> bool:
    if (flag := answer(text)) is None:
        raise _refusal(definition, text, tr("Give true or false."))
    return flag


def _decimal(text: str) -> float:
    """A point is always a decimal point, as it is for QGIS. NaN for `1,400`, which may mean two things."""
    return math.nan if is_ambiguous(text) and "," in text else number(text)


def _number(definition: Parameter, text: str) -> float:
    if math.isnan(value := _decimal(text)):
        advice = tr("Give a plain number, such as 1400 or 30.5, without a unit or a thousands separator.")
        raise _refusal(definition, text, advice)
    is_band = isinstance(definition, QgsProcessingParameterBand)
    is_whole = is_band or definition.dataType() == QgsProcessingParameterNumber.Type.Integer
    least, most = (1, math.inf) if is_band else (definition.minimum(), definition.maximum())
    if is_whole and not (value.is_integer() and abs(value) < 2**31):
        raise _refusal(definition, text, tr("Give a whole number."))
    if value < least:
        raise _refusal(definition, text, tr("It must be at least {least:g}.").format(least=least))
    if value > most:
        raise _refusal(definition, text, tr("It must be at most {most:g}.").format(most=most))
    return int(value) if is_whole else value


def _choice(definition: Parameter, text: str) -> int | list[int]:
    return _options(definition, text) if definition.allowMultiple() else _option(definition, text)


def _options(definition: Parameter, text: str) -> list[int]:
    items = re.split(r"[,;]|(?<=\d)\s+(?=\d)", text.strip("[]() "))
    return [_option(definition, item.strip()) for item in items if item.strip()]


def _option(definition: Parameter, text: str) -> int:
    """By its number, its label, or the first words of only one label."""
    labels, words = definition.options(), _words(text)
    if re.fullmatch(r"[-+]?[\d.,]+", text):
        fitting = [k for k in range(len(labels)) if k == _decimal(text)]
    else:
        fitting = [k for k, label in enumerate(labels) if words and _words(label)[: len(words)] == words]
        fitting = [k for k in fitting if _words(labels[k]) == words] or fitting
    if len(fitting) != 1:
        options = "; ".join(f"{k} = {label}" for k, label in enumerate(labels))
        raise _refusal(definition, text, tr("Give one of these numbers: {options}.").format(options=options))
    return fitting[0]


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.lower())


def _point(definition: Parameter, text: str) -> str:
    """In the one form that every version of QGIS reads."""
    place, _, crs = text.partition("[")
    place, crs = re.sub(r"(?i)^point\s*", "", place).strip("() "), crs.rstrip(") ").removesuffix("]").strip()
    if crs and not QgsCoordinateReferenceSystem(crs).isValid():
        raise _refusal(definition, text, tr("Its CRS is not known. Give a code, such as [EPSG:4326]."))
    for pair in (place.split(";"), place.split(", "), place.split(), place.split(",")):
        if len(pair) == 2 and not math.isnan((x := _decimal(pair[0])) + (y := _decimal(pair[1]))):
            return f"{x!r},{y!r}" + f" [{crs}]" * bool(crs)
    raise _refusal(definition, text, tr("Give x,y and the CRS, such as -79.1,36.2 [EPSG:4326]."))


_READERS = {
    QgsProcessingParameterBoolean: _flag,
    QgsProcessingParameterNumber: _number,
    QgsProcessingParameterBand: _number,
    QgsProcessingParameterEnum: _choice,
    QgsProcessingParameterPoint: _point,
}
