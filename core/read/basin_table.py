"""Basins from a table: those of `watershed` as the user has edited them, or ones typed from scratch."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..engine.journal import Journal
from ..errors import ThalwegError, named
from ..runoff.basins import Basins
from ..runoff.design import FlowDesign, FlowMethod
from ..units import FOOT, KM2, Quantity, Units
from .tables.columns import BASIN_NAMES, NEVER_THOUSANDS, Columns, Names, bare_name, is_blank, whole_if_all_are
from .tables.table import Table

AREA_UNITS = {  # in km²
    r"km2|sqkm|squarekilomet(re|er)s?": 1.0,
    r"ha|hectares?": Quantity.HECTARES.square_metres / KM2,
    r"ac|acres?": Quantity.ACRES.square_metres / KM2,
    r"mi2|sqmi(les?)?|squaremiles?": Quantity.SQUARE_MILES.square_metres / KM2,
    r"m2|sqm|squaremet(re|er)s?": 1 / KM2,
    r"ft2|sqft|sf|squarefeet": FOOT**2 / KM2,
}
TIME_UNITS = {r"m|mins?|minutes?": 1.0, r"h|hrs?|hours?": 60.0, r"s|secs?|seconds?": 1 / 60}  # in minutes
_AREA, _TIME = r"(drainage|basin|catchment|watershed)?area", f"(in)?({'|'.join(TIME_UNITS)})?"
_MEAN = r"(weighted|composite|mean|average|avg)?"

# The fields, their aliases, and what engineers call them.
NAMES: Names = {
    "basin_id": (*BASIN_NAMES, r"id|name|case|scenario"),
    "outlet_id": r"outlet(id|name)?",
    "area": (rf"{_AREA}(in)?({'|'.join(list(AREA_UNITS)[1:])})?", r"a|da|acres|hectares"),
    "area_km2": rf"{_AREA}(in)?({next(iter(AREA_UNITS))})",
    "cn": rf"{_MEAN}(r?cn|(runoff)?curve(number|no)(cn)?)",
    "tc": rf"(tc|timeofconcentration(tc)?){_TIME}",
    "c": rf"{_MEAN}((rational|runoff)?c(value|factor)?|(rational|runoff)(coefficient|coeff?)c?)",
    "down_id": r"downid|downstream(id)?|drainsto|flowsinto",
    "reach_lag": rf"reachlag(time)?{_TIME}",
    "area_unit": r"areaunits?",
    "tc_unit": r"(tc|time)units?",
}
# A word in the heading of an unused column, by which it may be meant for one of those.
KINDRED = {
    "area": r"area",
    "cn": r"r?cn\d?|curve",
    "tc": r"tc",
    "c": r"c|coeff?(icient)?",
}
LARGEST_KM2, LONGEST_MINUTES = 1e7, 1e5
LEAST_USUAL_TC = 5  # minutes
SAME_AREA = 0.01
NO_RECEIVER = "0", "-1", "outlet", "sink", "out"


def is_header(cells: list[str]) -> bool:
    return Columns.header_test(NAMES, ["tc"])(cells)


class BasinTable:
    """Only the columns that the design's method uses must be filled in."""

    def __init__(self, table: Table, rows_are: str, design: FlowDesign, units: Units, journal: Journal) -> None:
        self._design, self._units, self._journal = design, units, journal
        self._rational = design.method is FlowMethod.RATIONAL
        names = {name: patterns for name, patterns in NAMES.items() if name != ("cn" if self._rational else "c")}
        self._columns = columns = Columns(replace(table, header=list(map(_heading, table.header))), names, rows_are)
        needed = ["area_km2" if "area_km2" in columns.places else "area", *["cn"] * (not self._rational), "tc"]
        columns.require(
            needed, f"Each row needs an area (or area_km2), {'a c' if self._rational else 'a cn'} and a tc."
        )
        if not table.rows:
            raise ThalwegError(f"{table.name} holds no basins. Check its filter and its selection.")
        columns.report(journal, {place: doubt for place in columns.unused if (doubt := self._doubt(place))})

    def _doubt(self, place: int) -> str:
        """Advice on an unused column, if it may have been meant to count."""
        columns, losses = self._columns, "c" if self._rational else "cn"
        cells = [cell for cell in columns.table.column(place) if not is_blank(cell)]
        words = re.sub(r"\(.*?\)|(?<=[a-z])(?=[A-Z])|[\W_]", " ", columns.table.header[place]).lower()
        routing = {"down_id", "reach_lag"} & columns.places.keys()
        if {"area", "area_km2"} <= columns.places.keys() and re.search(r"\b(tc|area|lag|unit)", words):
            return ""  # Thalweg's own layers have both areas, and other times and areas beside those that count
        if all(_size(cell, AREA_UNITS) or _size(cell, TIME_UNITS) for cell in cells):
            return "It seems to give units. If it does, name it area_unit or tc_unit."
        if routing == {"down_id"} and re.search(r"\b(lag|travel|routing|delay)", words):
            return "No flow is routed. If it gives the minutes to the next basin, name it reach_lag."
        if routing == {"reach_lag"} and set(cells) <= set(columns.texts("basin_id")):
            return "No flow is routed. If it names the next basin downstream, name it down_id."
        if re.search(r"\bimp(erv|\b)", words):
            return f"Impervious ground counts only as part of {losses}. Check that it is included there."
        for name in (losses, "tc", "area"):
            if re.search(rf"\b({KINDRED[name]})\b", words) and any(cell[0] in "0123456789.," for cell in cells):
                return f"If it is the {name} that you mean, name it {name}. To compare cases, give each a row."
        return ""

    def basins(self) -> Basins:
        ids, unknown = self._ids(), np.full(len(self._columns.table.rows), np.nan)
        return Basins(
            whole_if_all_are(ids),
            np.array([str(text) or None for text in self._columns.texts("outlet_id")], object),
            self._areas_km2(),
            unknown
            if self._rational
            else self._checked("cn", np.array(self._columns.numbers("cn", most=NEVER_THOUSANDS)), 100),
            self._times_of_concentration(ids),
            self._coefficients() if self._rational else None,
            *self._routing(ids),
        )

    def _ids(self) -> list[str]:
        ids = self._columns.ids("basin_id")
        rows: dict[str, int] = {}
        if not any(ids):
            return [str(number) for number in range(1, len(ids) + 1)]
        for row, basin_id in enumerate(ids):
            if not basin_id:
                raise self._columns.fault(row, "basin_id is missing. Give each row its own.")
            if rows.setdefault(basin_id, row) != row:
                raise self._columns.fault(row, f"an earlier row has the basin_id {basin_id} too. Give each its own.")
        return ids

    def _areas_km2(self) -> np.ndarray:
        """`watershed` writes both columns. They show its units, and whether one of them was edited."""
        columns, own_km2 = self._columns, _size_km2(self._units)
        large, small = self._measures("area_km2", AREA_UNITS, 1), self._measures("area", AREA_UNITS, own_km2)
        other = self._measures("area", AREA_UNITS, _size_km2(Units(1 - self._units)))
        if _agree(other, large).sum() > _agree(small, large).sum():
            small, symbol = other, Units(1 - self._units).area.symbol
            self._journal.used(columns.table.name, f"the column area in {symbol}, as area_km2 shows it to be")
        areas = self._checked("area", np.where(np.isnan(small), large, small), LARGEST_KM2, " km²")
        for row in np.flatnonzero(~np.isnan(large) & ~_agree(areas, large))[:10].tolist():
            self._journal.warn(
                f"{columns.where(row)}: area and area_km2 disagree, and area is used. If you edited area_km2, clear "
                "area or correct it too."
            )
        return areas

    def _times_of_concentration(self, ids: list[str]) -> np.ndarray:
        tc = self._checked("tc", self._measures("tc", TIME_UNITS, 1), LONGEST_MINUTES, " minutes")
        if short := [ids[row] for row in np.flatnonzero(tc < LEAST_USUAL_TC)]:
            self._journal.warn(
                f"{named('basin', short)}: The time of concentration is under {LEAST_USUAL_TC} minutes. If it is in "
                "hours, multiply it by 60, or name the column tc (h)."
            )
        if self._rational:
            rainfall = self._design.rainfall
            longest = min(rainfall.curve(years)[0][-1] for years in self._design.years)
            for row in np.flatnonzero(tc > longest)[:1].tolist():
                what = f"tc is longer than {longest:g} minutes, the longest duration in {rainfall.source}."
                raise self._columns.fault(row, f"{what} Add longer durations to that table.")
        return tc

    def _coefficients(self) -> np.ndarray:
        own = np.array(self._columns.fractions("c"))
        if self._design.runoff_c is not None:
            own[np.isnan(own)] = self._design.runoff_c
        for row in np.flatnonzero(np.isnan(own))[:1].tolist():
            advice = "Give the row a c, or give one coefficient for all rows (RUNOFF_C)."
            raise self._columns.fault(row, f"the Rational method needs a runoff coefficient. {advice}")
        return self._checked("c", own, 1)

    def _routing(self, ids: list[str]) -> tuple[np.ndarray | None, np.ndarray | None]:
        """Without reach lags every row stands alone: a down_id then only says that whole watersheds are nested."""
        columns, places = self._columns, {basin_id: place for place, basin_id in enumerate(ids)}
        lags = self._measures("reach_lag", TIME_UNITS, 1)
        receivers = ["" if to.lower() in NO_RECEIVER and to not in places else to for to in columns.ids("down_id")]
        if "reach_lag" not in columns.places:
            if any(receivers):
                self._journal.info("The table has no column reach_lag, so each row stands alone, and none is routed.")
            return None, None
        if (lags > 0).any():
            columns.require(["down_id"], "To route by reach_lag, name the basin that each row drains to.")
        for row, receiver in enumerate(receivers):
            if receiver and receiver not in places:
                advice = "Check the layer's filter and selection. If the row is the last, clear its down_id."
                raise columns.fault(row, f"down_id is {receiver}, and no row has that basin_id. {advice}")
            if receiver and not 0 <= lags[row] <= LONGEST_MINUTES:
                shown = "missing" if np.isnan(lags[row]) else columns.texts("reach_lag")[row]
                raise columns.fault(row, f"reach_lag is {shown}. It must be from 0 to {LONGEST_MINUTES:,.0f} minutes.")
        return np.array([places.get(receiver, -1) for receiver in receivers], np.int64), lags

    def _measures(self, name: str, sizes: Mapping[str, float], default: float) -> np.ndarray:
        """In the unit that the cell names, or else the heading; the `default` is the size of that of neither."""
        columns, heading = self._columns, self._columns.heading(name)
        bracketed = re.search(r"[(\[](.+?)[)\]]", heading)
        suffix = re.sub(rf"^({_AREA}|tc|timeofconcentration(tc)?|reachlag(time)?)(in(?=.))?", "", bare_name(heading))
        size = _size(bracketed[1] if bracketed else suffix, sizes)
        if bracketed and size is None:
            raise ThalwegError(
                f"{columns.table.name} says {heading!r}, and that unit is not known. Convert the values."
            )
        values = np.array(columns.numbers(name, ".+"))
        units = (own or beside for own, beside in zip(columns.units(name), columns.texts(f"{name}_unit")))
        for row, unit in enumerate(units):
            if unit and _size(unit, sizes) is None:
                raise columns.fault(row, f"{name} is in {unit!r}, and that unit is not known. Convert it.")
            values[row] *= (unit and _size(unit, sizes)) or size or default
        return values

    def _checked(self, name: str, values: np.ndarray, most: float, unit: str = "") -> np.ndarray:
        for row in np.flatnonzero(~((values > 0) & (values <= most)))[:1].tolist():
            given = self._columns.texts(name)[row] or (name == "area" and self._columns.texts("area_km2")[row])
            limit = f" and at most {most:,.0f}{unit}" * bool(name != "area" or values[row] > most)
            raise self._columns.fault(row, f"{name} is {given or 'missing'}. It must be above 0{limit}.")
        return values


def _heading(heading: str) -> str:
    """A table exported with its aliases has two columns called Area."""
    is_km2 = re.fullmatch(_AREA, bare_name(heading)) and _size(re.sub(r".*[(\[]", "", heading), AREA_UNITS) == 1
    return "area_km2" if is_km2 else heading


def _size(unit: str, sizes: Mapping[str, float]) -> float | None:
    bare = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", unit).lower())
    return next((size for pattern, size in sizes.items() if re.fullmatch(pattern, bare)), None)


def _size_km2(units: Units) -> float:
    return units.area.square_metres / KM2


def _agree(areas: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.isclose(areas, others, SAME_AREA, 0)
