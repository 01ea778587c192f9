"""One run of a tool: its parameters as the core's values, and its outputs."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingUtils,
)

from ... import core
from ...core.d8.outlets.drainage import Drainage
from ...core.grid.lattice import Grid
from ...core.grid.metric import Metric
from ...core.read.rasters.file import as_raster
from ...core.read.rasters.other_bands import report_bands
from ...core.read.rasters.raster import Raster
from .inputs.rasters import RasterSnapshot
from .inputs.sources import Source
from .inputs.vectors import VectorInput, point_outlet
from .outputs import loading, stored_styles, styles
from .outputs.samples import Sample
from .outputs.sinks import FeatureOutput
from .parameters import ground
from .text import tr


class Job:
    def __init__(
        self,
        tool: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        rasters: dict[str, RasterSnapshot],
    ) -> None:
        self.tool, self.parameters, self.context, self._rasters = tool, parameters, context, rasters
        self.results: dict[str, Any] = {}
        self._outputs: dict[str, FeatureOutput] = {}
        self._looks: dict[str, tuple[loading.Style, str]] = {}
        self.run = core.Run(
            threads=int(self.number("THREADS")) or max(QgsApplication.maxThreads(), 0),
            memory_mb=int(self.number("MEMORY_MB")),
            scratch=QgsProcessingUtils.tempFolder(),
            creation_options=re.findall(r"[^\s|]+", self.text("CREATION_OPTIONS")),
            scheduler=self.text("SCHEDULER"),
            shared_folder=self.text("SHARED_FOLDER") or None,
            feedback=_Feedback(feedback),
        )

    # Single values

    def given(self, name: str) -> bool:
        if self.tool.parameterDefinition(name) is None:
            return False
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):  # the batch dialog makes one of a blank cell too
            value = value.sink.value(self.context.expressionContext())[0]
        return value not in (None, NULL, "")

    def flag(self, name: str) -> bool:
        return bool(self.tool.parameterAsBoolean(self.parameters, name, self.context))

    def number(self, name: str) -> float:
        """For an optional one that is not given, its default or else 0."""
        parameters = self.parameters if self.given(name) else {}  # QGIS reads a NULL as 0, whatever the default
        return float(self.tool.parameterAsDouble(parameters, self._checked(name), self.context))

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def choice(self, name: str) -> int:
        return int(self.tool.parameterAsEnum(self.parameters, self._checked(name), self.context))

    def choices(self, name: str) -> list[int]:
        return list(self.tool.parameterAsEnums(self.parameters, self._checked(name), self.context))

    def text(self, name: str) -> str:
        if not self.given(name):
            return ""
        return str(self.tool.parameterAsString(self.parameters, name, self.context)).strip()

    def _checked(self, name: str) -> str:
        """Inside a model nothing checks a value, and QGIS would silently take the default for a bad one."""
        definition, value = self.tool.parameterDefinition(name), self.parameters.get(name)
        if self.given(name) and not definition.checkValueIsAcceptable(value, self.context):
            message = tr("{value!r} is not a valid value for '{label}' ({name}).")
            raise core.ThalwegError(message.format(value=value, label=definition.description(), name=name))
        return name

    def _needed(self, raster: str) -> str:
        if raster not in self._rasters:
            raise self._missing(raster)
        return raster

    def _missing(self, name: str) -> core.ThalwegError:
        label = self.tool.parameterDefinition(name).description()
        return core.ThalwegError(tr("'{label}' ({name}) is needed, and is not given.").format(label=label, name=name))

    # Layers, and the groups of parameters

    def raster(self, name: str, band: int | None = None) -> Raster | None:
        """Who gives a `band` must also say what it used. Without one, the first is read and any others are named."""
        return self._open(name, band) if name in self._rasters else None

    def _open(self, name: str, band: int | None = None) -> Raster:
        raster = self._rasters[self._needed(name)].open(band or 1)
        if band is None:
            report_bands(raster, self.run.journal)
        return raster

    @cached_property
    def input(self) -> Raster:
        """The chosen band of INPUT."""
        band = int(self.number("BAND")) if self.given("BAND") else 0
        raster = self._open("INPUT", band or 1)
        report_bands(raster, self.run.journal, bool(band), tr("Choose the band that is meant (BAND)."))
        return raster

    @cached_property
    def directions(self) -> core.Directions:
        try:
            codes = [float(code) for code in re.findall(r"[^\s,;\[\]()]+", self.text("CUSTOM_CODES"))]
        except ValueError as error:
            raise core.ThalwegError(tr("The custom codes must be eight numbers, with commas between.")) from error
        return core.Directions(self.input, core.Encoding(self.choice("ENCODING")), codes)

    @cached_property
    def drainage(self) -> Drainage:
        """The directions and the outlets if any, opened once for all the functions that a tool calls."""
        return Drainage(self.directions, self.optional_outlets, self.run)

    @cached_property
    def dem(self) -> core.Dem:
        return core.Dem(self._open("DEM"), core.ZUnit(self.choice("Z_UNIT")))

    @cached_property
    def grid(self) -> Grid:
        """That of the directions, or else of the DEM from which they are derived."""
        return (self.input if "INPUT" in self._rasters else as_raster(self.dem.raster)).grid

    @property
    def crs(self) -> str:
        return str(self.grid.crs)

    @cached_property
    def outlet_layer(self) -> VectorInput | None:
        return self.vector("OUTLETS")

    @cached_property
    def outlets(self) -> core.Outlets:
        if self.outlet_layer is None:
            raise self._missing("OUTLETS")
        snapping = self.number("SNAP_DISTANCE"), self.number("SNAP_AREA") or None
        return self.outlet_layer.outlets(self.text("ID_FIELD"), *snapping)

    @property
    def optional_outlets(self) -> core.Outlets | None:
        return self.outlets if self.given("OUTLETS") else None

    def point(self, name: str) -> core.Outlets:
        return point_outlet(self.tool, self.parameters, self._checked(name), self.context, self.crs)

    @cached_property
    def ground(self) -> core.Ground:
        return ground.read(self)

    def vector(self, name: str) -> VectorInput | None:
        if not self.given(name):
            return None
        source = Source(self.tool, self.parameters, name, self.context, self.grid, self.run)
        return VectorInput(source, self.grid, self.context, self.run)

    @property
    def lengths(self) -> dict[str, Any]:
        return {
            "unit": core.LengthUnit(self.choice("LENGTH_UNIT")),
            "earth": core.EarthModel(self.choice("EARTH_MODEL")),
        }

    def unit_symbol(self, *, height: bool = False) -> str:
        """Of the lengths or the heights in the results; empty for a tool that measures none."""
        if self.tool.parameterDefinition("LENGTH_UNIT") is None:
            return ""
        unit = self.lengths["unit"]
        return str((unit.height_symbol if height else unit.symbol)(Metric.of(self.grid).crs_unit_m))

    @property
    def load(self) -> dict[str, Any]:
        return {"quantity": core.Quantity(self.choice("QUANTITY")), "weights": self.raster("WEIGHTS")}

    # Outputs

    def open_outputs(self) -> None:
        """Before the work, so that a destination that will not do is refused at once."""
        for definition in self.tool.destinationParameterDefinitions():
            name = definition.name()
            if not self.given(name):
                continue
            if isinstance(definition, QgsProcessingParameterFeatureSink):
                self._outputs[name] = FeatureOutput(self.tool, self.parameters, name, self.context, self.run)
            else:
                self.results[name] = self.tool.parameterAsOutputLayer(self.parameters, name, self.context)
                if driver := _chosen_format(self.parameters[name]):
                    self.run.outputs.choose_format(self.results[name], driver)
                if self.results[name] and self._is_kept(self.results[name]):
                    self.run.outputs.want_overviews(self.results[name])

    def wants(self, name: str) -> bool:
        return name in self._outputs or bool(self.results.get(name))

    def path(self, name: str) -> str | None:
        """Where a raster or a report is to go; None if it is not wanted."""
        return self.results.get(name) or None

    def write(self, name: str, features: core.Features | None) -> None:
        if name in self._outputs and features is not None:
            id_field = self.outlet_layer and self.outlet_layer.field(self.text("ID_FIELD"))
            self.results[name] = self._outputs[name].write(features, id_field)

    def write_snapped(self, snapped: core.Features | None = None) -> None:
        """Those that a study found, or else the outlets snapped on the directions."""
        if not self.wants("SNAPPED"):
            return
        if snapped is None and not self.given("OUTLETS"):
            self.run.warn(tr("No outlets are given, so there are no snapped outlets to write."))
            return
        with self.run.part(0.2):
            self.write("SNAPPED", snapped or core.snap_outlets(self.drainage, self.outlets, run=self.run))
        self.show("SNAPPED", styles.snapped_outlets)

    def show(self, name: str, style: loading.Style, title: str = "") -> None:
        """How an output is to look if QGIS loads it, and a better name for it than its label."""
        self._looks[name] = style, title

    def style_packages(self) -> None:
        """A new GeoPackage takes its style while it is a draft, so that it appears whole or not at all."""
        for name, output in self._outputs.items():
            if (draft := output.whole_package) and (look := self._look(name, self.results[name])):
                stored_styles.store_for_features(draft, "", output.kind, output.fields, look)

    def dress_outputs(self) -> list[tuple[Path, str, loading.Look | None]]:
        """Once they are in place. Returns each file that was written, its table if any, and its look."""
        written = []
        for name, place in self.results.items():
            if not place or name not in (*self._outputs, *self._looks):
                continue
            output, look = self._outputs.get(name), self._look(name, place)
            if self.context.willLoadLayerOnCompletion(place):
                details = self.context.layerToLoadOnCompletionDetails(place)
                loading.rename(details, self.tool.parameterDefinition(name).description(), self._title(name))
                loading.stack(details, on_top=output is not None)
                if look:
                    loading.restyle(details, look)
            if file := output.file if output else Path(place):
                written.append((file, output.table if output else "", look))
                if look and output and not output.whole_package:
                    with suppress(core.ThalwegError):  # it is in place by now, and right without its style
                        stored_styles.store_for_features(file, output.table, output.kind, output.fields, look)
                elif look and not output:
                    stored_styles.store_for_raster(file, look)
                loading.reload(self.context.temporaryLayerStore().mapLayers().values(), file)
        return written

    def _look(self, name: str, place: str) -> loading.Look | None:
        """Rasters are sampled here, in the background, and not while they load."""
        if name not in self._looks or not self._is_kept(place) or loading.has_users_style(self.tool, name):
            return None
        quick = not self.context.willLoadLayerOnCompletion(place)
        content = (
            self.unit_symbol() if name in self._outputs else Sample(place, self.run.feedback.cancelled, quick=quick)
        )
        return loading.Look(self._looks[name][0], content, self._title(name))

    def _title(self, name: str) -> str:
        return str(self._looks.get(name, (None, ""))[1] or self.tool.parameterDefinition(name).description())

    def _is_kept(self, place: str) -> bool:
        """False for what one step of a model or a script only hands to the next."""
        temporary = Path(QgsProcessingUtils.tempFolder()).resolve() in Path(place).resolve().parents
        return self.context.willLoadLayerOnCompletion(place) or not temporary


def _chosen_format(destination: object) -> str:
    """QGIS 4 names a raster's format apart from its extension, since a COG is a .tif too."""
    if isinstance(destination, QgsProcessingOutputLayerDefinition) and hasattr(destination, "format"):
        return str(destination.format())
    return ""


class _Feedback(core.Feedback):
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback, self._in_a_terminal = feedback, QgsApplication.platform() == "qgis_process"

    def info(self, message: str) -> None:
        self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        self._feedback.pushWarning(message)

    def progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def cancelled(self) -> bool:
        if self._in_a_terminal:
            QgsApplication.processEvents()  # Ctrl+C arrives as an event, and with --json nothing else looks for one
        return bool(self._feedback.isCanceled())
