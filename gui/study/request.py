"""All that a task needs of a study and of the layers that it uses. It is put together in the main thread."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsMapLayer, QgsRasterLayer

from ...algorithms.common.inputs.rasters import RasterSnapshot
from ...algorithms.common.text import tr
from ...core.errors import ThalwegError
from . import links
from .file import CULVERTS, WALLS, Inputs, StudyFile
from .links import VectorSnapshot

GROUND_LAYERS = ("dem", "culverts", "mapped_streams")


class Rewritten(ThalwegError):
    """The DEM's files have changed since it was prepared."""


@dataclass(frozen=True)
class Request:
    file: StudyFile
    inputs: Inputs
    rasters: Mapping[str, RasterSnapshot]  # by the name of their choice
    vectors: Mapping[str, VectorSnapshot]

    @classmethod
    def of(cls, file: StudyFile, inputs: Inputs, layers: Mapping[str, QgsMapLayer]) -> Request:
        rasters = {name: RasterSnapshot(one) for name, one in layers.items() if isinstance(one, QgsRasterLayer)}
        vectors = {name: VectorSnapshot(one, layers["dem"]) for name, one in layers.items() if name not in rasters}
        return cls(file, inputs, rasters, vectors)


def layers_for(inputs: Inputs, path: Path, crs: str) -> dict[str, QgsMapLayer]:
    """Those that a study's choices name, all of which must be there."""
    layers = {name: links.require(link, path) for name, link in inputs.choices.links().items()}
    if not isinstance(layers.get("dem"), QgsRasterLayer):
        raise ThalwegError(tr("Choose a DEM."))
    if not links.is_same_crs(crs, layers["dem"].crs()):
        message = tr("'{dem}' is not in the CRS of this study. Set the layer's CRS back, or start a new study.")
        raise ThalwegError(message.format(dem=layers["dem"].name()))
    return layers


def ground_of(inputs: Inputs, layers: Mapping[str, QgsMapLayer], edits: Mapping[str, int]) -> object:
    """Equal for as long as the flow directions stay the same. `edits` counts the changes to each layer, by its id."""
    choices = inputs.choices
    used = [layers.get(name) for name in GROUND_LAYERS]
    states = [None if layer is None else (links.state_of(layer), edits.get(layer.id(), 0)) for layer in used]
    drawn = inputs.tables[CULVERTS], inputs.tables[WALLS]
    return states, drawn, choices.z_unit, choices.flats, choices.stream_way
