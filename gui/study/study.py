"""An open study: what the user does to it, with undo and redo. Its `Updater` makes the results follow."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import QgsGeometry, QgsMapLayer, QgsRasterLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.common.inputs.rasters import wkt
from ...algorithms.common.text import tr
from ...core.errors import ThalwegError
from . import corrections, links
from .choices import Choices
from .file import OUTLETS, Inputs, Results, StudyFile, inputs_in, replay, set_choices
from .geopackage import GeoPackage, Row
from .layers import StudyLayers, attachment_at, create_temporary, show_relief

T = TypeVar("T")


class Study(QObject):
    """`inputs` and `results` are what the file held when it was last read."""

    edited = pyqtSignal()  # the inputs have changed
    changed = pyqtSignal()  # there is something new to show

    def __init__(self, file: StudyFile) -> None:
        super().__init__()
        self.file, self.layers = file, StudyLayers(file.path)
        self.inputs, self.results = file.inputs(), file.results()
        self.earlier: Results | None = None  # the results before the last change
        self._done: list[tuple[Inputs, Inputs]] = []  # before and after each change
        self._undone: list[tuple[Inputs, Inputs]] = []

    @classmethod
    def start(cls, dem: QgsRasterLayer, units: int) -> Study:
        study = cls(create_temporary(wkt(dem.crs()), Choices(units=units)))
        with study.file.editing() as package:
            set_choices(package, replace(study.choices, dem=links.link_to(dem, study.file.path)))
        study.inputs = study.file.inputs()
        return study

    @property
    def choices(self) -> Choices:
        return self.inputs.choices

    @property
    def dem(self) -> QgsRasterLayer | None:
        return self.layer_chosen("dem")

    @property
    def has_home(self) -> bool:
        return not attachment_at(self.file.path)

    @property
    def is_blank(self) -> bool:
        return not any(self.inputs.tables.values())

    @property
    def is_up_to_date(self) -> bool:
        return self.results.fingerprint == self.inputs.fingerprint()

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def layer_chosen(self, choice: str) -> QgsMapLayer | None:
        return links.find(getattr(self.choices, choice), self.file.path)

    # What the user does. Each raises `ThalwegError`, and changes nothing, if the file cannot be written.

    def add(self, table: str, geometry: QgsGeometry, **values: Any) -> int:
        return self._edit(lambda package: package.add(table, Row(bytes(geometry.asWkb()), values)))

    def move(self, table: str, number: int, geometry: QgsGeometry) -> None:
        self._amend(table, number, lambda row: replace(row, wkb=bytes(geometry.asWkb())))

    def describe(self, table: str, number: int, **values: Any) -> None:
        self._amend(table, number, lambda row: row.having(**values))

    def delete(self, table: str, number: int) -> None:
        """An outlet's corrections go with it."""

        def remove(package: GeoPackage) -> None:
            package.delete(table, number)
            if table == OUTLETS:
                corrections.withdraw_all(package, number)

        self._edit(remove)

    def correct(self, segment: Row, values: Mapping[str, Any]) -> None:
        self._edit(lambda package: corrections.correct(package, segment, values))

    def withdraw_corrections(self, basin_id: int) -> None:
        self._edit(lambda package: corrections.withdraw_all(package, basin_id))

    def choose(self, **choices: Any) -> None:
        """A layer may be given as itself."""
        given: dict[str, Any] = {
            name: links.link_to(value, self.file.path) if isinstance(value, QgsMapLayer) else value
            for name, value in choices.items()
        }

        def write(package: GeoPackage) -> None:
            before = inputs_in(package).choices
            set_choices(package, replace(before.in_units(given.get("units", before.units)), **given))

        self._edit(write)

    def undo(self) -> None:
        self._step(self._done, self._undone)

    def redo(self) -> None:
        self._step(self._undone, self._done)

    # Keeping up with the file

    def reread(self) -> None:
        """After QGIS's editing tools have changed it. Such a change can be undone like any other."""
        self._take(self.file.inputs())

    def take_results(self, results: Results) -> None:
        if results.fingerprint != self.results.fingerprint or results.basins != self.results.basins:
            self.earlier = self.results
        self.results = results

    def show_layers(self) -> None:
        dem, link = self.dem, self.choices.dem
        title = tr("Study on {dem}").format(dem=dem.name() if dem is not None else link.name if link else "")
        with self.file.lock:
            self.layers.show(self.file, self.results.units, title)

    def reload_layers(self) -> None:
        with self.file.lock:
            self.layers.reload()

    def show_relief(self) -> None:
        if (dem := self.dem) is not None and dem.isValid():
            show_relief(dem)

    def choices_at(self, home: Path) -> Choices:
        """With the paths of its layers as they are seen from there."""
        layers = {name: self.layer_chosen(name) for name in self.choices.links()}
        moved: dict[str, Any] = {name: links.link_to(one, home) for name, one in layers.items() if one is not None}
        return replace(self.choices, **moved)

    def refuse_unsaved_edits(self) -> None:
        for _, layer in self.layers.all():
            if layer.isModified():
                message = tr("The layer '{name}' has edits that are not saved. Save or discard them, and try again.")
                raise ThalwegError(message.format(name=layer.name()))

    def move_to(self, file: StudyFile) -> None:
        """Goes on in a copy of its file."""
        self.layers.move_to(file.path)
        self.file, self.inputs = file, file.inputs()

    def _amend(self, table: str, number: int, amended: Callable[[Row], Row]) -> None:
        def write(package: GeoPackage) -> None:
            if row := package.rows(table).get(number):
                package.put(table, number, amended(row))

        self._edit(write)

    def _edit(self, change: Callable[[GeoPackage], T]) -> T:
        self.reread()
        with self.file.editing() as package:
            outcome = change(package)
            inputs = inputs_in(package)
        self._take(inputs)
        return outcome

    def _step(self, source: list[tuple[Inputs, Inputs]], target: list[tuple[Inputs, Inputs]]) -> None:
        """Takes back the last change of one list. Taking that back in turn is the last change of the other."""
        self.reread()
        if source:
            before, after = source[-1]
            with self.file.editing() as package:
                replay(package, after, before)
                inputs = inputs_in(package)
            source.pop()
            target.append((after, before))
            self._adopt(inputs)

    def _take(self, inputs: Inputs) -> None:
        if inputs != self.inputs:
            self._done.append((self.inputs, inputs))
            self._undone.clear()
            self._adopt(inputs)

    def _adopt(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.reload_layers()
        self.layers.note_change()
        self.edited.emit()
        self.changed.emit()
