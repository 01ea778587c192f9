"""The hydrologic soil group of each class of a soil map: by the user's table, the map's own, or the class itself."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ...engine.journal import Journal
from ...errors import ThalwegError, first_few
from ...read.rasters.class_maps import ClassMap, class_key, in_order, is_fill
from ...read.rasters.file import PathLike
from ...read.tables.columns import Columns, bare_name, is_blank
from ...read.tables.table import Row, read_table
from ...run import Run
from .lookup import Lookup, RowFault
from .rows import CODES, lettered_group, soil_group

# For a column's `bare_name`. SSURGO has hydgrp and hydgrpdcd.
GROUP_COLUMN = r"hsg\w*|hyd(ro(logic(al)?)?)?(soil)?gr(ou)?p\w*|(soil|scs)?gr(ou)?p"
LABEL_COLUMN = (
    r"(soil|class|category)?(names?|labels?|class|type|desc\w*)?|gru(pp?[eo])\w*|groupe\w*|flagmeanings|legend"
)
ADVICE = "Give a table of the group of each class (SOIL_TABLE)."


@dataclass(frozen=True)
class SoilGroups:
    groups: dict[str, str]  # by class, for those that have one
    reading: str  # completes "The soil map has ..."
    doubt: str = ""  # sentences for a warning


def read_soil_table(path: PathLike, run: Run) -> Lookup[str]:
    """A unit whose group is blank has none, as water has none."""
    run.drafts.protect([Path(path)])
    names = {"soil group": GROUP_COLUMN}
    table = read_table(path, Columns.header_test(names, names), journal=run.journal)
    columns = Columns(table, names)
    if not columns.places and (place := lettered_column(columns)) is not None:
        if lettered_group(class_key(table.header[place])):  # the table has no header, and this is its first row
            first = Row(table.rows[0].line - 1, table.header)
            columns = Columns(replace(table, header=[""] * len(table.header), rows=[first, *table.rows]), names)
        columns.places["soil group"] = place
    columns.require(names, "It needs a row for each unit of the soil map, with the columns unit and group (A to D).")
    texts, numbers = columns.texts("soil group"), columns.table.numbers(columns.places["soil group"])

    def entry(place: int) -> str | None:
        group = soil_group(class_key(numbers[place]) or class_key(texts[place]))
        if texts[place] and not group:
            raise RowFault(f"{texts[place][:40]!r} is no soil group. The groups are A to D, or 1 to 4.")
        return group or None

    lookup = Lookup(columns, "unit", entry, _merged)
    if not lookup.entries:
        raise ThalwegError(f"{table.name} has no soil groups below its header.")
    if codes := sorted({class_key(number) for number in numbers} - {"", "0", *CODES}, key=in_order):
        run.warn(
            f"The groups in {table.name} include {first_few(codes)}, so its codes are not 1 to 4 for A to D, and "
            "those that are read so may be wrong. Write the groups as letters."
        )
    return lookup


def lettered_column(columns: Columns) -> int | None:
    """The place of the one unused column that holds groups as letters, whatever its name."""
    places = [place for place in columns.unused if _are_letters(columns.table.column(place))]
    return places[0] if len(places) == 1 else None


def soil_groups(soils: ClassMap, areas: Mapping[str, float], table: Lookup[str] | None, journal: Journal) -> SoilGroups:
    """`areas` are those of the classes in the basins."""
    present = sorted(filter(None, areas), key=in_order)
    lettered = {key: group for key in present if (group := lettered_group(key))}
    stated = _stated_groups(soils, present)
    if table:
        groups = table.join(soils, areas, journal)
        own = next(iter(stated.values()), lettered)
        doubt = ""
        if clashes := [key for key in groups if own.get(key, groups[key])[-1] != groups[key][-1]]:
            key = clashes[0]
            doubt = (
                f"{soils.name} says that soil {key} is group {own[key]}, but {table.name} says {groups[key]}, and the "
                "table is used. Check which is right."
            )
        return SoilGroups(own | groups, f"units whose groups are in {table.name}", doubt)
    if stated:
        (column, groups), *others = stated.items()
        if rivals := [other for other, theirs in others if theirs != groups]:
            raise ThalwegError(f"{soils.name} gives different soil groups in '{column}' and in '{rivals[0]}'. {ADVICE}")
        doubt = ""
        if not re.fullmatch(f"{GROUP_COLUMN}|{LABEL_COLUMN}", bare_name(column)):
            doubt = (
                f"The letters in the column '{column}' of {soils.name} are taken for hydrologic soil groups. If they "
                f"mean something else, such as classes of slope, the curve numbers are wrong. {ADVICE}"
            )
        return SoilGroups(groups, f"groups that it names itself, in its '{column}'", doubt)
    coded = {key: CODES[key] for key in present if key in CODES}
    if not coded:
        return SoilGroups(lettered, "the groups as its classes")
    reading = ", ".join(f"{key} as {group}" for key, group in coded.items())
    doubt = _doubt_of_codes(soils, present, reading)
    return SoilGroups(lettered | coded, f"codes for the groups, and Thalweg reads {reading}", doubt)


def _stated_groups(soils: ClassMap, present: list[str]) -> dict[str, dict[str, str]]:
    """By each column of the map's attribute table that holds groups. Those that are named for it come alone."""
    named = {
        column: texts
        for column, texts in soils.attributes.items()
        if re.fullmatch(GROUP_COLUMN, bare_name(column))
        and (_are_letters(texts.values()) or {class_key(text) for text in texts.values()} <= {"0", *CODES})
    }
    columns = named or {column: texts for column, texts in soils.attributes.items() if _are_letters(texts.values())}
    return {
        column: {key: group for key in present if (group := soil_group(class_key(texts.get(key))))}
        for column, texts in columns.items()
    }


def _doubt_of_codes(soils: ClassMap, present: list[str], reading: str) -> str:
    """Some maps number seven groups, with the dual ones among them. Others number their units."""
    others = (soils.sample | set(present)).union(*soils.attributes.values()) - CODES.keys()
    outcome = f"Thalweg reads {reading}, which may be wrong. {ADVICE}"
    if foreign := sorted((key for key in others if key[:1].isdigit() and not is_fill(key)), key=in_order):
        return f"The codes of {soils.name} are not 1 to 4 for A to D: it also holds {first_few(foreign)}. {outcome}"
    if key := next((key for key in present if key in CODES and key in soils.labels), ""):
        return f"{soils.name} calls its class {key} '{soils.labels[key]}', which is no soil group. {outcome}"
    return ""


def _are_letters(texts: Iterable[str]) -> bool:
    """Mostly: water and rock may be among them."""
    keys = [class_key(text) for text in texts if not is_blank(text)]
    return bool(keys) and 2 * sum(bool(lettered_group(key)) for key in keys) >= len(keys)


def _merged(earlier: str, later: str, key: str) -> str:
    if earlier != later:
        raise RowFault(f"unit {key} is group {later} here, and {earlier} in an earlier row. Keep one of the two.")
    return earlier
