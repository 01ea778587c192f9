"""The chosen basin's flow segments, in which the surface, the n and the section can be corrected."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QTableWidgetItem

from ...algorithms.common.text import tr
from ...core.catchment.timing.tr55 import bankfull_drainage_km2
from ...core.units import Units
from ..study.geopackage import Row
from . import figures
from .widgets import Grid, choice

KIND, SURFACE, N, FLOW_AREA, PERIMETER, MINUTES = range(6)
FIELDS = {N: "n", FLOW_AREA: "flow_area", PERIMETER: "perimeter"}
LARGEST_N = 2


def surfaces(kind: str) -> dict[str, float | bool]:
    """Manning's n by name, or for shallow flow whether it is paved. Those for sheet flow are TR-55's table 3-1."""
    if kind == "shallow":
        return {tr("Unpaved"): False, tr("Paved"): True}
    if kind == "sheet":
        return {
            tr("Smooth: concrete, asphalt, gravel or bare soil"): 0.011,
            tr("Fallow, no residue"): 0.05,
            tr("Cultivated, residue up to 20%"): 0.06,
            tr("Cultivated, residue over 20%"): 0.17,
            tr("Short grass"): 0.15,
            tr("Dense grass"): 0.24,
            tr("Bermuda grass"): 0.41,
            tr("Natural range"): 0.13,
            tr("Woods, light underbrush"): 0.40,
            tr("Woods, dense underbrush"): 0.80,
        }
    return {
        tr("Concrete"): 0.013,
        tr("Earth ditch, clean"): 0.022,
        tr("Corrugated metal"): 0.024,
        tr("Earth ditch, short grass"): 0.027,
        tr("Stream, clean and straight"): 0.030,
        tr("Stream, clean and winding"): 0.040,
        tr("Stream, cobbles and boulders"): 0.050,
        tr("Stream, sluggish and weedy"): 0.070,
        tr("Stream, choked with brush"): 0.100,
    }


class SegmentTable(Grid):
    corrected = pyqtSignal(object, dict)  # a segment, and its new values. None goes back to what is assumed.
    refused = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(6, SURFACE, most_rows=20)
        self._segments: Sequence[Row] = ()
        self.itemChanged.connect(self._correct)

    def show_segments(self, segments: Sequence[Row], units: Units) -> None:
        kinds = {"sheet": tr("Sheet"), "shallow": tr("Shallow"), "channel": tr("Channel")}
        unit, advice = units.length_symbol, tr("Double-click to correct it. Clear it to use the assumed value again.")
        section = tr("Area\n({unit}²)").format(unit=unit), tr("Perim.\n({unit})").format(unit=unit)
        self.blockSignals(True)
        for row in range(len(segments), self.rowCount()):
            self.cellWidget(row, SURFACE).hide()  # it is deleted only later
        self.shape([tr("Segment"), tr("Surface"), "n", *section, tr("Time\n(min)")], len(segments))
        for column in (FLOW_AREA, PERIMETER):
            self.setColumnHidden(column, not any(segment["kind"] == "channel" for segment in segments))
        for row, segment in enumerate(segments):
            slope = tr("Its slope is {slope}%.").format(slope=figures.number(100 * (segment["slope"] or 0), 2))
            self.put(row, KIND, f"{kinds.get(segment['kind'])}, {figures.number(segment['length'], 0)} {unit}", slope)
            self._show_surface(row, segment)
            for column, name in FIELDS.items():
                value, own = segment[name], _has_own_n(segment) if column == N else _has_own_section(segment, units)
                text = "" if value is None else figures.number(value, 3) if column == N else figures.rounded(value)
                self.put(row, column, text, text and advice, editable=bool(text), bold=own)
            self.put(row, MINUTES, figures.number(segment["minutes"], 1))
        self._segments = segments
        self.blockSignals(False)

    def _show_surface(self, row: int, segment: Row) -> None:
        named, shallow = surfaces(segment["kind"]), segment["kind"] == "shallow"
        value = bool(segment["paved"]) if shallow else segment["n"]
        name = next((name for name, one in named.items() if value is not None and math.isclose(one, value)), "")
        box = self.cellWidget(row, SURFACE)
        if box is None or box.property("kind") != segment["kind"]:
            if box is not None:
                box.hide()  # it is deleted only later
            box = choice([*([] if shallow else [""]), *named])
            box.setProperty("kind", segment["kind"])
            box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 30)
            box.activated.connect(partial(self._choose_surface, row, box))
            self.setCellWidget(row, SURFACE, box)
        if shallow:
            box.setCurrentText(name)
        elif _has_own_n(segment):
            box.setItemText(0, tr("Assumed"))
            box.setCurrentIndex(box.findText(name) if name else -1)
        else:
            box.setItemText(0, tr("Assumed: {surface}").format(surface=name) if name else tr("Assumed"))
            box.setCurrentIndex(0)
        box.setToolTip(box.currentText())

    def _choose_surface(self, row: int, box: QComboBox, _index: int) -> None:
        segment = self._segments[row]
        value: Any = surfaces(segment["kind"]).get(box.currentText())
        self.corrected.emit(segment, {"paved": value or None} if segment["kind"] == "shallow" else {"n": value})

    def _correct(self, item: QTableWidgetItem) -> None:
        try:
            value = figures.parsed(item.text())
        except ValueError:
            value = 0
        if value is None or 0 < value <= (LARGEST_N if item.column() == N else math.inf):
            self.corrected.emit(self._segments[item.row()], {FIELDS[item.column()]: value})
        elif item.column() == N:
            self.refused.emit(tr("Manning's n must be a number above 0 and at most {most}.").format(most=LARGEST_N))
        else:
            self.refused.emit(tr("A flow area or a wetted perimeter must be a number above 0."))


def _has_own_n(segment: Row) -> bool:
    return segment["n"] is not None and segment["n"] != segment["n_assumed"]


def _has_own_section(segment: Row, units: Units) -> bool:
    area, perimeter = segment["flow_area"], segment["perimeter"]
    if not (area and perimeter and area > 0):
        return False
    return math.isnan(bankfull_drainage_km2(area * units.length_m**2, perimeter * units.length_m))
