"""The map tool's panel. It shows a study, and leaves every change to the `Session`."""

from __future__ import annotations

from html import escape

from qgis.core import QgsApplication
from qgis.gui import QgsDockWidget, QgsScrollArea
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QButtonGroup,
    QFrame,
    QMenu,
    QProgressBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.common.text import tr
from ...core.catchment.timing.methods import TcMethod
from ...core.units import Units
from ..study.choices import Choices
from ..study.file import CORRECTIONS, CULVERTS, OUTLETS, Inputs, Results
from ..study.study import Study
from . import figures
from .aiming import Mark
from .choice_forms import ChoiceForms
from .outlet_list import OutletList
from .pointer import Mode
from .segment_table import SegmentTable
from .widgets import Text, button, folded, row

WIDTH_IN_LETTERS = 66


class Panel(QgsDockWidget):
    mode_chosen = pyqtSignal(object)

    def __init__(self, window: QWidget) -> None:
        """With a parent, Qt owns it. Python's garbage collector could otherwise delete it at any moment."""
        super().__init__(tr("Watershed study"), window)
        self.setObjectName("ThalwegPanel")
        self.forms, self.outlets, self.segments = ChoiceForms(self), OutletList(), SegmentTable()
        self.modes = {
            Mode.OUTLET: _tool(tr("Outlet"), tr("Click on a stream to add an outlet. Drag an outlet to move it.")),
            Mode.CULVERT: _tool(tr("Culvert"), tr("Click at both ends of the culvert.")),
            Mode.WALL: _tool(tr("Wall"), tr("Click along a line that no flow crosses. A right click ends it.")),
            Mode.BLOCK: _tool(tr("Block a cut"), tr("Click on an orange cut that is wrong. A wall then blocks it.")),
        }
        self.undo = _tool(tr("Undo"), tr("Undo (Ctrl+Z)"), "mActionUndo.svg")
        self.redo = _tool(tr("Redo"), tr("Redo (Ctrl+Shift+Z)"), "mActionRedo.svg")
        self.delete = _tool(tr("Delete"), tr("Delete what is chosen (Delete)"), "mActionDeleteSelected.svg")
        self.hint, self.problem = Text("font-style: italic"), Text("color: #c8261c")
        self.changes = Text("background: rgba(255, 213, 0, 50); padding: 4px")
        self.details, self.advice, self.warnings = Text(), Text("font-style: italic"), Text()
        self.withdraw = button(tr("Clear this outlet's corrections"))
        self.all_warnings = folded(tr("All warnings"), row(self.warnings))
        self.progress, self.cancel, self.resume = QProgressBar(), button(tr("Cancel")), button(tr("Update results"))
        self.report = button(tr("Open report"), tr("Opens the calculation for all the outlets, ready to print."))
        self.save = button(tr("Save study"), tr("Saves the study as one GeoPackage, with its report beside it."))
        more, menu = button(tr("More")), QMenu(self)
        self.save_as, self.open, self.new, self.help = (
            menu.addAction(label) for label in (tr("Save study as…"), tr("Open study…"), tr("New study"), tr("Help"))
        )
        more.setMenu(menu)
        self._lay_out(more)
        self._connect_modes()
        self.show_work("")

    def show_work(self, title: str) -> None:
        """Empty for none."""
        self.progress.setFormat(f"{title}: %p%" if title else "")
        self.progress.setValue(0)
        self.cancel.setEnabled(bool(title))

    def show_progress(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def show_nothing(self, units: int, problem: str) -> None:
        self.forms.show_choices(Choices(units=units), lambda _: None)
        self._show_results(Inputs({OUTLETS: {}, CORRECTIONS: {}}, Choices()), Results(), None)
        self._enable(None, None)
        for text, html in ((self.hint, tr("Choose a DEM.")), (self.problem, escape(problem)), (self.changes, "")):
            text.show_html(html)
        self.resume.hide()

    def show_study(self, study: Study, chosen: Mark | None, problem: str, automatic_unit: str) -> None:
        inputs, results, idle = study.inputs, study.results, not self.cancel.isEnabled()
        self.forms.show_choices(study.choices, study.layer_chosen, automatic_unit)
        self._show_results(inputs, results, chosen.number if chosen and chosen.table == OUTLETS else None)
        self._enable(study, chosen)
        stale = idle and not study.is_up_to_date and bool(results.basins)
        lines = [*problem.splitlines(), *[tr("The results are out of date, here and on the map.")] * stale]
        self.problem.show_html("<br>".join(map(escape, lines)))
        self.resume.setHidden(not idle or (study.is_up_to_date and not problem))
        self.hint.show_html(escape(self._hint(chosen)))
        if idle:
            self.changes.show_html(figures.changes(inputs, study.earlier, results) if study.is_up_to_date else "")

    def _show_results(self, inputs: Inputs, results: Results, basin_id: int | None) -> None:
        self.outlets.show_outlets(inputs, results, basin_id)
        segments = [segment for segment in results.segments if segment["basin_id"] == basin_id]
        self.segments.show_segments(segments, Units(results.units))
        self.withdraw.setVisible(any(one["basin_id"] == basin_id for one in inputs.tables[CORRECTIONS].values()))
        self.details.show_html("" if basin_id is None else figures.describe(inputs, results, basin_id))
        advice = _advice(inputs.choices, results) + [tr("Choose an outlet to see its figures.")] * (basin_id is None)
        self.advice.show_html("<br>".join(advice) if results.basins else "")
        self.warnings.show_html(figures.warnings(results.warnings))
        self.all_warnings.setTitle(tr("All warnings: {count}").format(count=len(results.warnings)))
        self.all_warnings.setHidden(not results.warnings)

    def _enable(self, study: Study | None, chosen: Mark | None) -> None:
        for part in (*self.forms.boxes, self.save, self.save_as):
            part.setEnabled(study is not None)
        self.undo.setEnabled(bool(study and study.can_undo))
        self.redo.setEnabled(bool(study and study.can_redo))
        self.delete.setEnabled(chosen is not None)
        self.report.setEnabled(bool(study and study.inputs.tables[OUTLETS]))

    def _hint(self, chosen: Mark | None) -> str:
        if chosen is None or chosen.table == OUTLETS or not self.modes[Mode.OUTLET].isChecked():
            return str(next(tool.toolTip() for tool in self.modes.values() if tool.isChecked()))
        name = tr("Culvert {number}") if chosen.table == CULVERTS else tr("Wall {number}")
        hint = tr("{name} is chosen. Press Delete to remove it, or click it again to add an outlet there.")
        return hint.format(name=name.format(number=chosen.number))

    def _lay_out(self, more: QWidget) -> None:
        scrolled = QVBoxLayout(page := QWidget())
        scrolled.setContentsMargins(0, 0, 0, 0)
        results = self.outlets, self.advice, self.changes, self.details, self.segments, self.withdraw, self.all_warnings
        for widget in (*self.forms.boxes, *results):
            scrolled.addWidget(widget)
        scrolled.setAlignment(self.withdraw, Qt.AlignmentFlag.AlignRight)
        scrolled.addStretch()
        scroller = QgsScrollArea()
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroller.setWidget(page)
        scroller.setMinimumWidth(WIDTH_IN_LETTERS * self.fontMetrics().averageCharWidth())
        tools = row(*self.modes.values(), self.undo, self.redo, self.delete)
        tools.insertStretch(len(self.modes))
        self.setWidget(QWidget())
        column = QVBoxLayout(self.widget())
        column.addWidget(self.forms.top)
        column.addLayout(tools)
        column.addWidget(self.hint)
        column.addWidget(self.problem)
        column.addWidget(scroller, 1)
        column.addLayout(row(self.progress, self.resume, self.cancel))
        column.addLayout(row(self.report, self.save, more))

    def _connect_modes(self) -> None:
        one_at_a_time = QButtonGroup(self)
        for mode, tool in self.modes.items():
            tool.setCheckable(True)
            tool.clicked.connect(lambda _, mode=mode: self.mode_chosen.emit(mode))
            one_at_a_time.addButton(tool)
        self.modes[Mode.OUTLET].setChecked(True)


def _advice(choices: Choices, results: Results) -> list[str]:
    """What is still needed, and what is chosen but has no effect yet."""
    basins, advice = results.basins.values(), []
    if choices.cn_grid and (choices.soils or choices.soil_group):
        advice.append(tr("The raster gives the curve numbers, so the soils are not used."))
    if choices.cn_from_maps:
        advice += [tr("The maps give the curve numbers, so the typed one is not used.")] * bool(choices.curve_number)
    elif choices.land_cover:
        advice.append(tr("For curve numbers from the land cover, choose soils or a soil group too."))
    elif choices.soils or choices.soil_group:
        advice.append(tr("For curve numbers from the soils, choose land cover too."))
    lacks_cn = all(basin["cn"] is None for basin in basins)
    if not choices.has_rainfall and lacks_cn:
        advice.append(tr("For flows, choose a rainfall table and a curve number above."))
    elif not choices.has_rainfall:
        advice.append(tr("For flows, choose a rainfall table above."))
    elif lacks_cn and not any(row["peak"] for row in results.flows):
        advice.append(tr("For flows, give a curve number too."))
    if choices.tc_method not in (TcMethod.AUTOMATIC, TcMethod.TR55):
        advice.append(tr("The segments set the time only if the time method is TR-55."))
    elif all(basin["tc_tr55"] is None for basin in basins):
        advice.append(tr("The segments set the time only once there is a 2-year rainfall."))
    return advice


def _tool(label: str, explanation: str, icon: str = "") -> QToolButton:
    tool = QToolButton()
    tool.setText(label)
    tool.setToolTip(explanation)
    if icon:
        tool.setIcon(QgsApplication.getThemeIcon(icon))
    return tool
