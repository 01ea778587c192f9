"""Small parts of the panel."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def button(label: str, explanation: str = "") -> QPushButton:
    made = QPushButton(label)
    made.setToolTip(explanation)
    return made


def choice(labels: Iterable[str]) -> QComboBox:
    box = narrow(QComboBox())
    box.addItems(list(labels))
    return box


def narrow(box: QComboBox) -> QComboBox:
    """Or its longest entry would widen the panel."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(8)
    return box


def row(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def folded(title: str, layout: QLayout) -> QgsCollapsibleGroupBoxBasic:
    """The box folds by hiding its children. So it has only one, inside which rows can come and go."""
    box, inside = QgsCollapsibleGroupBoxBasic(title), QWidget()
    layout.setContentsMargins(0, 0, 0, 0)
    inside.setLayout(layout)
    QVBoxLayout(box).addWidget(inside)
    box.setCollapsed(True)
    return box


class Text(QLabel):
    """HTML, which takes no room while there is none."""

    def __init__(self, style: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setStyleSheet(style)
        self.hide()

    def show_html(self, html: str) -> None:
        self.setText(html)
        self.setHidden(not html)


class Grid(QTableWidget):
    """A table that is as tall as its rows. It is updated in place, which leaves alone a cell that is being edited."""

    def __init__(self, columns: int, wide_column: int, most_rows: int) -> None:
        super().__init__(0, columns)
        self._most_rows = most_rows
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        self.horizontalHeader().setMinimumSectionSize(20)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(wide_column, QHeaderView.ResizeMode.Stretch)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setWordWrap(False)

    def shape(self, headings: Iterable[str], rows: int) -> None:
        self.setHorizontalHeaderLabels(list(headings))
        self.setRowCount(rows)
        shown = min(rows, self._most_rows) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + shown + 2 * self.frameWidth())
        self.setHidden(not rows)

    def put(
        self, row: int, column: int, text: str, tip: str = "", *, editable: bool = False, bold: bool = False
    ) -> QTableWidgetItem:
        """The tip is HTML."""
        if (item := self.item(row, column)) is None:
            self.setItem(row, column, item := QTableWidgetItem())
            if column and self.horizontalHeader().sectionResizeMode(column) != QHeaderView.ResizeMode.Stretch:
                item.setTextAlignment(RIGHT)
        flags, font = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable, self.font()
        font.setBold(bold)
        item.setFlags(flags | Qt.ItemFlag.ItemIsEditable if editable else flags)
        item.setFont(font)
        item.setText(text)
        item.setToolTip(tip and f"<p>{tip}</p>")
        return item
