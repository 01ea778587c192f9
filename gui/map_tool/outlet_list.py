"""The list of outlets, in which each can be chosen, named, and given a curve number of its own."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QTableWidgetItem

from ...algorithms.common.text import tr
from ...core.runoff.flow_units import FlowUnits
from ...core.units import Units
from ..study.file import OUTLETS, Inputs, Results
from ..study.geopackage import Row
from . import figures
from .widgets import Grid

NAME, AREA, CN, TIME, FLOW, WARNED = range(6)


class OutletList(Grid):
    chosen = pyqtSignal(int)  # a basin id
    described = pyqtSignal(int, dict)  # a basin id, and new values for its outlet's fields
    refused = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(6, NAME, most_rows=8)
        self._basin_ids: list[int] = []
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.itemSelectionChanged.connect(self._choose)
        self.itemChanged.connect(self._describe)

    def show_outlets(self, inputs: Inputs, results: Results, chosen: int | None) -> None:
        units, years, outlets = Units(results.units), figures.design_years(results), inputs.tables[OUTLETS]
        flow = tr("{years:g}-year\nflow ({unit})").format(years=years or 0, unit=FlowUnits.of(units).flow)
        area = tr("Area\n({unit})").format(unit=units.area.symbol)
        self.blockSignals(True)
        self._basin_ids, peaks = list(outlets), figures.design_flows(results)
        self.shape([tr("Outlet"), area, tr("Curve\nnumber"), tr("Time\n(min)"), flow, ""], len(outlets))
        self.setColumnHidden(FLOW, years is None)
        own_number = tr("Double-click to give this outlet its own curve number. Clear it to use the study's again.")
        for row, (basin_id, outlet) in enumerate(outlets.items()):
            basin, notes = results.basins.get(basin_id, Row()), figures.notes_of(results, basin_id)
            own = outlet["cn"] is not None
            self.put(row, NAME, figures.name_of(inputs, basin_id), tr("Double-click to name it."), editable=True)
            self.put(row, AREA, figures.rounded(basin["area"]))
            self.put(row, CN, figures.number((outlet if own else basin)["cn"], 1), own_number, editable=True, bold=own)
            self.put(row, TIME, figures.number(basin["tc"], 1))
            self.put(row, FLOW, figures.rounded(peaks.get(basin_id)))
            self.put(row, WARNED, "⚠" if notes else "", figures.warnings(notes))
        if chosen not in outlets:
            self.clearSelection()
        elif self._selected() != chosen:
            self.selectRow(self._basin_ids.index(chosen))
        self.blockSignals(False)

    def _selected(self) -> int | None:
        return next((self._basin_ids[index.row()] for index in self.selectionModel().selectedRows()), None)

    def _choose(self) -> None:
        if (basin_id := self._selected()) is not None:
            self.chosen.emit(basin_id)

    def _describe(self, item: QTableWidgetItem) -> None:
        basin_id = self._basin_ids[item.row()]
        if item.column() == NAME:
            self.described.emit(basin_id, {"name": item.text().strip() or None})
            return
        try:
            number = figures.parsed(item.text())
        except ValueError:
            number = 0
        if number is None or 1 <= number <= 100:
            self.described.emit(basin_id, {"cn": number})
        else:
            self.refused.emit(tr("A curve number must be a number from 1 to 100."))
