"""LibreOffice's .ods (OpenDocument)."""

from __future__ import annotations

from collections.abc import Iterator

from ..cells import Sheet
from ..numerals import split_unit
from .layout import Layout, Merge, stored
from .package import Element, Package

MAIN_PART = "content.xml"


def read_sheets(package: Package) -> Iterator[Sheet]:
    """A run of equal rows or cells is stored once, with its length. Empty runs reach to the end of the sheet."""
    hidden_styles, paragraphs = set(), []
    layout, line, column = Layout(package), 1, 0
    for element in package.elements(MAIN_PART, ("p",)):
        if element.tag == "table-properties" and element.get("display") == "false" and element.parent:
            hidden_styles.add(element.parent.get("name"))
        elif element.tag == "p" and element.parent and element.parent.tag == "table-cell":  # not in a comment
            paragraphs.append(element.text)
        elif element.tag in ("table-cell", "covered-table-cell"):
            across = _count(element, "number-columns-repeated")
            if element.tag == "table-cell" and element.parent and (cell := _cell(element, "\n".join(paragraphs))):
                _put(layout, element, element.parent, cell, line, range(column, column + across))
            paragraphs, column = [], column + across
        elif element.tag == "table-row":
            line, column = line + _count(element, "number-rows-repeated"), 0
        elif element.tag == "table":
            if not element.within("dde-link"):
                yield layout.sheet(element.get("name"), element.get("style-name") in hidden_styles)
            layout, line = Layout(package), 1


def _put(layout: Layout, element: Element, row: Element, cell: str, first_line: int, columns: range) -> None:
    down, across = _count(element, "number-rows-spanned"), _count(element, "number-columns-spanned")
    lines = range(first_line, first_line + _count(row, "number-rows-repeated"))
    layout.package.count_cells(len(lines) * len(columns) - 1)  # so that a vast run is refused before it is made
    for line in lines:
        for column in columns:
            layout.put(line, column, cell)
            if down > 1 or across > 1:
                layout.merges.append(Merge(line, column, line + down - 1, column + across - 1))
        if row.get("visibility", "visible") != "visible":
            layout.hidden_lines.add(line)


def _cell(element: Element, shown: str) -> str:
    kind, value = element.get("value-type"), element.get("value")
    if kind == "percentage" and value:
        return stored(float(value) * 100, "%")
    if kind in ("float", "currency") and value:
        return stored(float(value), split_unit(shown)[1])
    if kind == "boolean":
        return element.get("boolean-value").upper()
    if kind == "date":
        return element.get("date-value").replace("T", " ").removesuffix(" 00:00:00")
    return shown or element.get("string-value")


def _count(element: Element, attribute: str) -> int:
    return max(int(element.get(attribute)[:12] or 1), 1)
