"""Segments from a table: those of `watershed` as the user has edited them, or ones typed from scratch."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ...errors import ThalwegError
from ...read.tables.columns import BASIN_NAMES, LONGEST_NAME, NEVER_THOUSANDS, PERCENT, Columns, Names
from ...read.tables.numerals import answer
from ...read.tables.table import Table
from ...run import Run
from ...units import Units
from .design import CHANNEL_NS, RAINS, SHEET_LENGTHS, SHEET_NS, Range
from .other_columns import doubtful_columns
from .row_checks import RowChecks
from .tr55 import LONGEST_SHEET_M, Kind, Segment, bankfull_drainage_km2

# The fields, their aliases, and what worksheet 3 calls them.
NAMES: Names = {
    "basin_id": BASIN_NAMES,
    "outlet_id": r"outlet(id)?",
    "seg_no": r"seg(ment)?(no|id|number)?",
    "kind": (r"kind(offlow)?|flowtype|typeofflow", r"(segment)?type"),
    "length": r"(flow)?length(m|ft|feet|met(re|er)s)?|l",
    "slope": r"slope(percent|pct)?|s",
    "n": r"(mannings?)?n|roughness",
    "paved": r"paved",
    "surface": r"surface(description|type)?",
    "flow_area": r"flowarea|a",
    "perimeter": r"(wetted)?perimeter|pw?",
    "velocity": r"velocity|v",
    "minutes": r"minutes|traveltime",
    "unit": r"units?(oflength)?",
    "rain_2yr": r"rain2yr|2yearrainfall|p2",
    "n_assumed": r"nassumed|thenfirstassumed",
}
NEEDED = "kind", "length", "slope"
ADVICE = "Each row needs a kind, a length and a slope. Sheet flow also needs n; a channel, n, flow_area and perimeter."
UNIT_WORDS = {Units.METRIC: r"m|m2|m²|mm|met(re|er)s?", Units.US: r"ft|ft2|ft²|feet|foot|inch(es)?"}
OTHER_LENGTHS = r"(km|kilomet(re|er)s?|mi|miles?|cm|yd|yards?)[2²]?"
AREA_UNIT = r"[(\[]\s*(ac|acres?|ha|sq.*|\w+[2²])\.?\s*[)\]]"
OTHER_SLOPES = r"°|‰|deg|mill?e|/\s*(km|mi|100)|1\s*(:|in)"
LENGTHS, SIZES = Range("", 1e7), Range("", 1e7)
LONGEST_UNMARKED = 10_000  # a table that shows no decimal mark has no n, and so holds only shallow flow
STEEPEST_USUAL, STEEPEST = 1, 100
FLATTEST_USUAL = 0.002  # of the steepest segment of a table


class SegmentTable:
    """`segments` has an entry for each row."""

    def __init__(self, table: Table, rows_are: str, units: Units, rain_mm: float | None, run: Run) -> None:
        self.columns = columns = Columns(table, NAMES, rows_are)
        columns.require(NEEDED, ADVICE)
        if re.search(AREA_UNIT, columns.heading("basin_id").lower()):  # then it is a basin's size, and not its name
            del columns.places["basin_id"]
        if not table.rows:
            raise ThalwegError(f"{table.name} holds no segments. Check its filter and its selection.")
        self._units, self._rain_mm, self._run = units, rain_mm, run
        self._checks = RowChecks(columns, run)
        self._check_units()
        unit = f"{UNIT_WORDS[units]}|in"
        self._numbers = {name: columns.numbers(name, unit) for name in ("flow_area", "perimeter")}
        self._numbers["length"] = columns.numbers("length", unit, LONGEST_UNMARKED)
        self._numbers["rain_2yr"] = columns.numbers("rain_2yr", unit, NEVER_THOUSANDS)
        self._numbers |= {name: columns.numbers(name, most=NEVER_THOUSANDS) for name in ("n", "n_assumed")}
        self._slopes = self._read_slopes()
        self._texts = {name: columns.texts(name) for name in ("paved", "surface")}
        self.segments = [self._segment(row, kind) for row, kind in enumerate(columns.texts("kind"))]

    def as_given(self) -> dict[str, np.ndarray]:
        """The values that the times come from, untouched by any change of units or least slope."""
        measures = {name: np.array(self._numbers[name]) for name in ("length", "n", "flow_area", "perimeter")}
        return measures | {"slope": np.array(self._slopes)}

    def basins(self) -> dict[str, list[int]]:
        """The rows of each basin, in the order of their seg_no if all have one. Basins are in the table's order."""
        by = "basin_id" if "basin_id" in self.columns.places else "outlet_id"
        ids = self.columns.ids(by)
        named = set(filter(None, ids))
        if len(named) > 1 and "" in ids:
            ids = self._filled_down(ids, by)
        rows, only = defaultdict(list), min(named, default="1")
        for row, basin_id in enumerate(ids):
            rows[basin_id or only].append(row)
        self._check_spellings(rows)
        numbers = self.columns.ids("seg_no")
        for own in rows.values():
            if all(re.fullmatch(r"\d+(\.\d+)?", numbers[row]) for row in own):
                own.sort(key=lambda row: float(numbers[row]))
            self._check_path(own, [numbers[row] for row in own])
        if self.from_watershed:  # whose own columns need no listing
            self.columns.warn_of_rivals(self._run.journal)
        else:
            kinds = [segment.kind for segment in self.segments]
            self.columns.report(self._run.journal, doubtful_columns(self.columns, kinds, rows))
        return rows

    def _filled_down(self, ids: list[str], by: str) -> list[str]:
        """A name that was merged over a basin's rows is saved in CSV on the first of them alone."""
        names = list(filter(None, ids))
        if not ids[0] or len(set(names)) < len(names) or self.from_watershed:
            raise self.columns.fault(ids.index(""), f"it has no {by}, and the table has several basins.")
        self._checks.doubt(
            ids.index(""), f"it has no {by}. Rows without one are taken to belong to the basin above them."
        )
        return [names[count - 1] for count in accumulate(int(bool(own)) for own in ids)]

    def _check_spellings(self, basins: dict[str, list[int]]) -> None:
        spellings: dict[str, str] = {}
        for name, rows in basins.items():
            plain = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
            if (other := spellings.setdefault(plain, name)) != name:
                self._checks.doubt(
                    rows[0], f"{name!r} and {other!r} count as two basins. If they are one, spell them alike."
                )

    def _check_path(self, rows: list[int], numbers: list[str]) -> None:
        """Rows that are each right may still not be one whole path, and their sum would look right."""
        kinds = [self.segments[row].kind for row in rows]
        sheets = [place for place, kind in enumerate(kinds) if kind is Kind.SHEET]
        if again := [later for earlier, later in zip(sheets, sheets[1:]) if later > earlier + 1]:
            self._checks.doubt(
                rows[again[0]], "sheet flow starts again. If this is another basin, give each a basin_id."
            )
        elif sum(self.segments[rows[place]].length_m for place in sheets) > LONGEST_SHEET_M * (1 + 1e-9):
            most = f"{LONGEST_SHEET_M / self._units.length_m:g} {self._units.length_symbol}"
            self._checks.doubt(
                rows[sheets[-1]], f"the basin's sheet flow comes to over {most}, the most that TR-55 allows."
            )
        seen = set()
        for row, number, kind in zip(rows, numbers, kinds):
            if number and (number, kind) in seen:
                self._checks.doubt(
                    row, "its seg_no occurs twice, and both rows are added. If a line was split, correct both lengths."
                )
            seen.add((number, kind))
        if self.from_watershed and all(re.fullmatch(r"\d{1,9}", number) for number in numbers):
            whole = set(map(int, numbers))
            if (lacking := min(set(range(1, len(whole) + 2)) - whole)) < max(whole):
                self._checks.doubt(
                    rows[0], f"its basin has no segment {lacking}. Check the layer's filter and selection."
                )

    @property
    def from_watershed(self) -> bool:
        return "n_assumed" in self.columns.places

    def _check_units(self) -> None:
        """Feet read as metres would give a time that looks right."""
        other = Units(1 - self._units)
        measures = "length", "flow_area", "perimeter", "rain_2yr"
        beside = (said for name in measures for said in (self.columns.heading(name), *self.columns.units(name)))
        for said in dict.fromkeys([*self.columns.texts("unit"), *beside]):
            words = re.findall(r"[^\W_]+", re.sub(r"(?i)^(flow)?length", "length ", said).lower())
            if any(re.fullmatch(OTHER_LENGTHS, word) for word in words):
                raise ThalwegError(
                    f"{self.columns.table.name} says {said!r}, but lengths must be in {self._units.length_symbol}. "
                    "Convert them."
                )
            if any(re.fullmatch(UNIT_WORDS[other], word) for word in words):
                mine, theirs = ("metric", "US customary")[:: 1 - 2 * self._units]
                raise ThalwegError(
                    f"{self.columns.table.name} is in {theirs} units ({said!r}), but UNITS is {mine}. "
                    f"Choose {theirs} (UNITS={other:d})."
                )

    def _read_slopes(self) -> list[float]:
        name, heading, units = self.columns.table.name, self.columns.heading("slope"), self.columns.units("slope")
        for said in dict.fromkeys([heading, *units]):
            if re.search(OTHER_SLOPES, said[:LONGEST_NAME].lower()):
                raise ThalwegError(
                    f"{name} says {said!r}, but a slope must be the fall over the length, such as 0.02, or in percent. "
                    "Convert them."
                )
        slopes = self.columns.fractions("slope", "ft/ft|m/m")
        if re.search(PERCENT, heading.lower()) and not any(units) and 0 < max(slopes) < FLATTEST_USUAL:
            self._run.warn(
                f"In {name} the slopes are taken to be in percent, as {heading!r} says, so the steepest is only "
                f"{max(slopes):.3%}. If they are fractions, name the column just slope."
            )
        return slopes

    def _segment(self, row: int, written: str) -> Segment:
        kind = self._checks.kind(row, written)
        metres, unit = self._units.length_m, self._units.length_symbol
        length_m = self._value(row, "length", SHEET_LENGTHS if kind is Kind.SHEET else LENGTHS, metres, unit)
        segment = Segment(kind, length_m, self._slope(row))
        if kind is Kind.SHALLOW:
            return replace(segment, paved=self._is_paved(row, written))
        n = self._value(row, "n", SHEET_NS if kind is Kind.SHEET else CHANNEL_NS)
        segment = replace(segment, n=n, n_assumed=n == self._numbers["n_assumed"][row])
        if kind is Kind.SHEET:
            return replace(segment, rain_mm=self._rain_mm or self._own_rain_mm(row))
        area_m2 = self._value(row, "flow_area", SIZES, metres**2, f"{unit}²")
        perimeter_m = self._value(row, "perimeter", SIZES, metres, unit)
        self._checks.section(row, area_m2, perimeter_m)
        drains_km2 = bankfull_drainage_km2(area_m2, perimeter_m) if self.from_watershed else math.nan
        return replace(segment, flow_area_m2=area_m2, perimeter_m=perimeter_m, drains_km2=drains_km2)

    def _is_paved(self, row: int, kind: str) -> bool:
        """Worksheet 3 has this as the surface, and people add it to the kind."""
        written, surface = self._texts["paved"][row], self._texts["surface"][row]
        if written:
            if (paved := paving(written)) is None:
                raise self.columns.fault(row, f"paved is {written!r}. It must be true or false, or blank.")
            return paved
        if said := re.search(r"(un|non|not)?paved", re.sub(r"[\W_]", "", f"{surface} {kind}".lower())):
            return not said[1]
        if surface:
            self._checks.doubt(row, f"the surface {surface!r} counts as unpaved. Write paved or unpaved.")
        return False

    def _slope(self, row: int) -> float:
        slope = self._slopes[row]
        if not 0 <= slope <= STEEPEST:
            shown = "missing" if math.isnan(slope) else f"{slope:g}"
            raise self.columns.fault(row, f"slope is {shown}. It must be the fall over the length, such as 0.02.")
        if slope >= STEEPEST_USUAL:
            self._checks.doubt(
                row, f"slope is {slope:g}, which means 45° or steeper. If it is in percent, divide it by 100."
            )
        return slope

    def _own_rain_mm(self, row: int) -> float:
        if math.isnan(self._numbers["rain_2yr"][row]):
            raise self.columns.fault(row, "sheet flow needs the 2-year, 24-hour rainfall. Give it (RAIN_2YR).")
        return self._value(row, "rain_2yr", RAINS, self._units.rain_mm, self._units.rain_symbol)

    def _value(self, row: int, name: str, allowed: Range, scale: float = 1.0, symbol: str = "") -> float:
        value = self._numbers[name][row]
        if math.isnan(value):
            raise self.columns.fault(row, f"{name} is missing, and this kind of flow needs it.")
        return self._checks.in_range(row, name, value, allowed, scale, symbol)


def paving(text: str) -> bool | None:
    """None unless it says yes, no, paved or unpaved."""
    return {"paved": True, "unpaved": False}.get(text.lower(), answer(text))
