"""Excel's .xlsx and .xlsm (Office Open XML)."""

from __future__ import annotations

import datetime
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..cells import Sheet
from .layout import Layout, Merge, stored
from .package import Element, Package

MAIN_PART = "xl/workbook.xml"
# Of the formats that every workbook has without listing them, those that show something other than the number.
_BUILT_IN = {
    **dict.fromkeys(["9", "10"], "0%"),
    **dict.fromkeys(map(str, [14, 15, 16, 17, 22, *range(27, 37), *range(50, 59)]), "yyyy-mm-dd"),
    **dict.fromkeys(map(str, [18, 19, 20, 21, 45, 46, 47]), "h:mm:ss"),
}
_LITERAL = r'"([^"]*)"|\\(.)'


@dataclass(frozen=True)
class _Format:
    """What a number format makes of a number."""

    factor: int = 1
    unit: str = ""
    is_date: bool = False
    is_time: bool = False

    @classmethod
    def of(cls, code: str) -> _Format:
        code = code[:255]  # Excel's own limit
        signs = re.sub(rf"(?i){_LITERAL}|\[(?![hms]+\])[^]]*\]|[_*].|general", "", code).partition(";")[0].lower()
        if "%" in signs:
            return cls(100, "%")
        unit = "".join(map("".join, re.findall(_LITERAL, code.partition(";")[0]))).strip()
        is_time = bool(re.search("[hs]", signs))
        return cls(1, unit, bool(re.search("[dy]" if is_time else "[dym]", signs)), is_time)

    def shown(self, value: float, epoch: datetime.datetime) -> str:
        """A date must not pass for a number: a spreadsheet makes one of 1.5 or 1/2 where the user meant none."""
        if self.is_date and 0 <= value < 2e6:
            return str(epoch + datetime.timedelta(seconds=round(value * 86_400))).removesuffix(" 00:00:00")
        if self.is_time and 0 <= value < 2e6:
            minutes, seconds = divmod(round(value * 86_400), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        return stored(value * self.factor, self.unit)


def read_sheets(package: Package) -> Iterator[Sheet]:
    links = [link for link in package.elements("xl/_rels/workbook.xml.rels") if link.tag == "Relationship"]
    parts = {link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target")))[1:] for link in links}
    by_kind = {link.get("Type").rpartition("/")[2]: parts[link.get("Id")] for link in links}
    book = [element for element in package.elements(MAIN_PART) if element.tag in ("sheet", "workbookPr")]
    from_1904 = any(element.get("date1904") in ("1", "true") for element in book)
    workbook = _Workbook(
        package,
        list(_shared_texts(package, by_kind.get("sharedStrings", ""))),
        list(_formats(package, by_kind.get("styles", ""))),
        datetime.datetime(1904, 1, 1) if from_1904 else datetime.datetime(1899, 12, 30),
    )
    for sheet in book:
        if sheet.tag == "sheet" and (part := parts.get(sheet.get("id"))):  # a module of macros has none
            yield workbook.layout(part).sheet(sheet.get("name"), sheet.get("state", "visible") != "visible")


@dataclass(frozen=True)
class _Workbook:
    package: Package
    texts: list[str]
    formats: list[_Format]
    epoch: datetime.datetime

    def layout(self, part: str) -> Layout:
        """Rows and cells need not say where they are: each then follows the one before."""
        layout, line, column = Layout(self.package), 1, 0
        content: dict[str, list[str]] = {}
        for element in self.package.elements(part, ("v", "t", "f")):
            if element.tag in ("v", "t", "f") and element.within("c") and not element.within("rPh"):
                content.setdefault(element.tag, []).append(element.text)
            elif element.tag == "c" and element.parent:
                place = element.get("r")
                line, column = _place(place) if place else (int(element.parent.get("r") or line), column)
                if content:
                    layout.put(line, column, self._cell(element, *("".join(content.get(tag, ())) for tag in "vtf")))
                content, column = {}, column + 1
            elif element.tag == "row":
                line = int(element.get("r") or line)
                if column and element.get("hidden") in ("1", "true"):
                    layout.hidden_lines.add(line)
                line, column = line + 1, 0
            elif element.tag == "mergeCell":
                first, _, last = element.get("ref").partition(":")
                layout.merges.append(Merge(*_place(first), *_place(last or first)))
        return layout

    def _cell(self, cell: Element, value: str, text: str, formula: str) -> str:
        kind, style = cell.get("t", "n"), int(cell.get("s") or 0)
        if not value.strip():  # a formula has no value if no spreadsheet program has calculated it yet
            return f"={formula}" if formula and kind != "str" else _unescaped(text)
        if kind == "s":
            return self.texts[int(value)]
        if kind == "b":
            return "FALSE" if value.strip() in ("0", "false") else "TRUE"
        if kind != "n":
            return _unescaped(value)
        return (self.formats[style] if 0 <= style < len(self.formats) else _Format()).shown(float(value), self.epoch)


def _shared_texts(package: Package, part: str) -> Iterator[str]:
    runs = []
    for element in package.elements(part, ("t",)) if part in package else ():
        if element.tag == "t" and not element.within("rPh"):  # which holds a guide to pronunciation
            runs.append(element.text)
        elif element.tag == "si":
            yield _unescaped("".join(runs))
            runs = []


def _formats(package: Package, part: str) -> Iterator[_Format]:
    """That of each style of cell."""
    formats = {number: _Format.of(code) for number, code in _BUILT_IN.items()}
    for element in package.elements(part) if part in package else ():
        if element.tag == "numFmt" and element.within("numFmts"):
            formats[element.get("numFmtId")] = _Format.of(element.get("formatCode"))
        elif element.tag == "xf" and element.within("cellXfs"):
            yield formats.get(element.get("numFmtId"), _Format())


def _place(reference: str) -> tuple[int, int]:
    """The line and the column of a cell such as AB12."""
    if not (found := re.fullmatch(r"\$?([A-Z]{1,3})\$?(\d{1,9})", reference.upper())):
        raise ValueError(f"{reference[:20]!r} is not the name of a cell")
    return int(found[2]), sum((ord(letter) - 64) * 26**power for power, letter in enumerate(found[1][::-1])) - 1


def _unescaped(text: str) -> str:
    """Excel writes a control character, such as a carriage return, by its number."""
    return re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda found: chr(int(found[1], 16)), text)
