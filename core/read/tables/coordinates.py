"""Points from a table of coordinates."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass, replace

from ...errors import ThalwegError
from .cells import Stored
from .columns import LONGEST_NAME
from .numerals import angle
from .table import Row, Table

_AXES = {
    "lon": "lon long lng longitude longitud longitudine lange laenge langengrad laengengrad",
    "lat": "lat latitude latitud latitudine breite breitengrad",
    "x": "x e east easting eastings est este leste ost rechtswert",
    "y": "y n north northing northings nord norte hochwert",
}
_HEMISPHERES = {"E": "east", "W": "west", "N": "north", "S": "south"}
# Words that may stand beside the name of an axis without making it that of something else.
_FILLER = "coordinates|coordinate|coordenada|koordinate|coords|coord|coor|point|pos|loc|utm|gps|wgs"
_FILLER += "|decimal|dec|dd|degrees|deg|outlet|site|map|measure|metres|meters|feet|ft|m|va|epsg"
_UNIT = re.compile(
    r"[(\[]?(°|m|ft|dd|deg\w*|met(er|re)s?|feet|decimal.*|unit.*|wgs.*|utm.*) ?[NE]?[)\]]?", re.IGNORECASE
)
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Coordinates:
    """`x` and `y` have an entry for each row of the table: NaN where either cannot be read."""

    table: Table
    columns: tuple[str, str]
    x: list[float]
    y: list[float]
    are_degrees: bool  # by their names
    other: Coordinates | None = None  # a second pair of columns, which is not used

    @classmethod
    def of(cls, table: Table, names: tuple[str, str] = ("", "")) -> Coordinates:
        """From the columns with these `names` if there are such; else longitude and latitude; else x and y."""
        plain = [name.lower() for name in table.header]
        if all(name and name.lower() in plain for name in names):
            pairs = [(plain.index(names[0].lower()), plain.index(names[1].lower()))]
        else:
            pairs = [pair for axes in (("lon", "lat"), ("x", "y")) for pair in _pairs(table, axes)]
        if not pairs:
            raise ThalwegError(
                f"{table.name} has no columns of coordinates; its columns are: {', '.join(table.header)[:300]}. "
                "Name them x and y, easting and northing, or longitude and latitude, in a row above the values."
            )
        readings = [cls._read(table, *pair) for pair in pairs]
        best = max(readings, key=lambda reading: reading.located)
        if not best.table.rows:
            raise ThalwegError(f"{table.name} has column names, but no rows below them.")
        if not best.located:
            raise ThalwegError(
                f"{table.name} has no row whose {' and '.join(best.columns)} can be read as numbers. "
                f"The first is {best.table.rows[0]}."
            )
        return replace(best, other=next((one for one in readings if one is not best and one.located), None))

    @classmethod
    def _read(cls, table: Table, across: int, up: int) -> Coordinates:
        rows = table.rows
        if rows and _gives_units(rows[0], across, up):
            rows = rows[1:]
        if len(rows) > 2 and _TOTAL.fullmatch(next(filter(None, rows[-1].cells), "")):
            rows = rows[:-1]
        table = replace(table, rows=rows)
        x, y = _values(table, across, "EW"), _values(table, up, "NS")
        x, y = ([math.nan if math.isnan(a + b) else a for a, b in zip(*both)] for both in ((x, y), (y, x)))
        named = _axis(table.header[across])[0] == "lon" and _axis(table.header[up])[0] == "lat"
        return cls(table, (table.header[across], table.header[up]), x, y, named and _most_within(y, 90))

    @property
    def located(self) -> int:
        return len(self.x) - len(self.unreadable)

    @property
    def unreadable(self) -> list[Row]:
        return [row for row, x in zip(self.table.rows, self.x) if math.isnan(x)]

    @property
    def could_be_degrees(self) -> bool:
        return _most_within(self.x, 360) and _most_within(self.y, 90)


def names_coordinates(cells: list[str], names: tuple[str, str] = ("", "")) -> bool:
    """Whether a row is the header of a table of coordinates."""
    axes = {_axis(cell)[0] for cell in cells}
    given = all(name and name.lower() in map(str.lower, cells) for name in names)
    return given or {"lon", "lat"} <= axes or {"x", "y"} <= axes


def _gives_units(row: Row, *columns: int) -> bool:
    """A dash says that a column has none; but beside an outlet's name, that its place is not known."""
    if all(_UNIT.fullmatch(row.cells[column]) for column in columns):
        return True
    return all(cell in ("", "-") or _UNIT.fullmatch(cell) for cell in row.cells)


def _axis(name: str) -> tuple[str, int]:
    """The axis that a column's name stands for, if any, and how many other words it has."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*[)\]]", " ", name[:LONGEST_NAME]))
    words = re.findall("[a-z]+", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower())
    for axis, spellings in _AXES.items():
        pattern = re.compile(f"({_FILLER})?({spellings.replace(' ', '|')})({_FILLER})?")
        found = [word for word in words if pattern.fullmatch(word) and not re.fullmatch(_FILLER, word)]
        others = [word for word in words if word not in found and not re.fullmatch(f"{_FILLER}|[ensw]", word)]
        if found and not (others and found[0] in ("e", "n", "em", "me", "est")) and len(others) <= 2:
            return axis, len(others)
    return "", 0


def _pairs(table: Table, axes: tuple[str, str]) -> list[tuple[int, int]]:
    """The one pair of columns that is most plainly named for these axes, or none."""
    chosen = []
    for axis, letters in zip(axes, ("EW", "NS")):
        ranks = {}
        for column, name in enumerate(table.header):
            if _axis(name)[0] == axis:
                values = _values(table, column, letters)
                in_range = axis in ("x", "y") or _most_within(values, 360)
                ranks[column] = (
                    all(map(math.isnan, values)),
                    not in_range,
                    _axis(name)[1],
                    len(name) == 1 and name in "ENen",
                )
        chosen.append([column for column, rank in ranks.items() if rank == min(ranks.values())])
    if not all(chosen):
        return []
    for first, *rivals in chosen:
        if any(table.column(rival) != table.column(first) for rival in rivals):
            names = ", ".join(table.header[column] for columns in chosen for column in columns)
            raise ThalwegError(
                f"{table.name} has several sets of coordinates ({names}). Rename the two that you mean to "
                f"{' and '.join(axes)}, and remove or rename the others."
            )
    return [(chosen[0][0], chosen[1][0])]


def _values(table: Table, column: int, hemispheres: str) -> list[float]:
    """Plain numbers, lengths such as `500105 mE`, or angles. A name such as `Longitude (W)` gives the sign."""
    cells, units = table.column(column), table.units(column)
    values = [
        value if isinstance(cell, Stored) or re.fullmatch(r"((m|ft) ?[EN]?)?", unit) else math.nan
        for cell, unit, value in zip(cells, units, table.numbers(column, with_units=True))
    ]
    is_angle = _axis(table.header[column])[0] in ("lon", "lat") and not any(abs(value) > 360_000 for value in values)
    values = [
        degrees if (is_angle or math.isnan(value)) and not math.isnan(degrees := angle(cell, hemispheres)) else value
        for cell, value in zip(cells, values)
    ]
    negative = is_angle and _counts_backwards(table.header[column], hemispheres)
    return [-abs(value) for value in values] if negative else values


def _counts_backwards(name: str, hemispheres: str) -> bool:
    """`Longitude (W)` does. `Longitude (E/W)` and `Longitude (west negative)` leave the sign to the values."""
    words = {word if len(word) == 1 else word.lower() for word in re.findall("[A-Za-z]+", name)}
    forwards, backwards = (bool(words & {letter, _HEMISPHERES[letter]}) for letter in hemispheres)
    return backwards and not forwards and not re.search(r"neg|minus|[(\[,]\s*-|-\s*[)\]=]", name, re.IGNORECASE)


def _most_within(values: list[float], limit: float) -> bool:
    return sum(abs(value) <= limit for value in values) > sum(abs(value) > limit for value in values)
