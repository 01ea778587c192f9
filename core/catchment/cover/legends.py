"""Which of the shipped legends a land cover map is in.

Legends share their numbers: 11 is water in NLCD, cropland in ESA CCI and rangeland in Esri's map. So the evidence is
weighed in turn: the map's own labels, its name, the classes that it holds anywhere, and the size of its cells.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from ...engine.journal import Journal
from ...errors import ThalwegError, first_few
from ...read.rasters.class_maps import ClassMap, Recoded, class_key, in_order, is_fill
from ...read.tables.columns import bare_name
from .labels import compare_labels
from .lookup import CODE
from .options import Legend
from .tables import NLCD, SHIPPED, UNSHIPPED, WORLDCOVER, LegendTable

FIRST_CHOICES = NLCD, WORLDCOVER  # saved scripts rely on these, so a rival legend gets a warning and stops no run
MOST_KNOWN = 0.9
FINE_M = 35  # cells that no one would give to a coarse map by accident
USUAL_NUMBERS = range(25, 101)
ADVICE = "Choose the legend (LEGEND), or give a table for the map's classes (CN_TABLE)."
GRID_ADVICE = "If it holds curve numbers and not land cover, give it as CN_GRID."


@dataclass(frozen=True)
class LegendChoice:
    table: LegendTable
    reason: str  # completes "It is read as NLCD, ..."
    doubt: str = ""  # sentences for a warning


def choose_legend(land: ClassMap, areas: Mapping[str, float], legend: Legend) -> LegendChoice:
    """`areas` are those of the classes in the basins."""
    evidence = _Evidence(land, areas)
    if legend == Legend.AUTOMATIC:
        choice = evidence.detect()
        return replace(choice, doubt=evidence.unshipped(choice.table) or choice.doubt)
    table = max((table for table in SHIPPED if table.legend == legend), key=evidence.known_share)
    return LegendChoice(table, "as chosen", evidence.foreign_classes(table))


def with_legend_codes(land: ClassMap, journal: Journal) -> ClassMap:
    """A raster that is made from polygons numbers its classes in turn, and keeps their codes in its attribute table."""
    for column, texts in land.attributes.items():
        recoded = Recoded(land, column)
        codes = {code for code in recoded.sample if not is_fill(code)}
        fits = bool(codes) and any(codes <= table.rows.keys() for table in SHIPPED if not table.counts_up)
        if fits and re.fullmatch(CODE, bare_name(column)) and any(key != class_key(texts[key]) for key in texts):
            journal.used(land.name, f"the codes in its '{column}', in place of its values")
            return recoded
    return land


def is_contradicted(table: LegendTable, land: ClassMap) -> bool:
    """By the map's labels. One odd name among many is not enough."""
    agree, disagree = compare_labels(land.labels, table.rows)
    return 4 * len(disagree) > len(agree)


class _Evidence:
    def __init__(self, land: ClassMap, areas: Mapping[str, float]) -> None:
        self.land = land
        self.areas = {key: area for key, area in areas.items() if key}
        self.classes = {key for key in land.sample | areas.keys() if not is_fill(key)}
        self.may_be_numbers = bool(self.classes) and all(map(_is_usual_number, self.classes))

    def detect(self) -> LegendChoice:
        land = self.land
        believed = [table for table in SHIPPED if not is_contradicted(table, land) and self.known_share(table)]
        agreeing = {table: len(compare_labels(land.labels, table.rows)[0]) for table in believed}
        labelled = [table for table in believed if 0 < agreeing[table] == max(agreeing.values())]
        named = [
            table
            for table in labelled or believed
            if re.search(table.titles, land.title.lower()) and self.known_share(table) >= MOST_KNOWN
        ]
        if stated := named or labelled:
            table = self._only(_prefer(stated, self._fits, self._suits))
            reason = "by the names of its classes" if labelled else "by the name of the layer or file"
            return LegendChoice(table, reason, self.foreign_classes(table) or self._overruled(table))
        if self.may_be_numbers and re.search(r"(?<![a-z])(g?cn(?![a-z])|curve.?n)", land.title.lower()):
            raise ThalwegError(f"By its name and its values, {land.name} is no land cover. {GRID_ADVICE} {ADVICE}")
        usual = [table for table in believed if self._suits(table) and not table.counts_up]
        fitting = list(filter(self._fits, believed))
        if any(self.known_share(table) >= MOST_KNOWN for table in usual):  # any few small numbers fit 1 to 44
            fitting = [table for table in fitting if self._suits(table) or not table.counts_up]
        if fitting and self.classes:
            return self._by_numbers(fitting)
        table = max(usual or [table for table in SHIPPED if not table.counts_up], key=self.known_share)
        return LegendChoice(table, "which has more of its classes than other legends", self.foreign_classes(table))

    def known_share(self, table: LegendTable) -> float:
        areas = {key: area for key, area in self.areas.items() if key in table.rows or not is_fill(key)}
        return math.fsum(area for key, area in areas.items() if key in table.rows) / (math.fsum(areas.values()) or 1)

    def foreign_classes(self, table: LegendTable) -> str:
        if not (foreign := sorted(self.classes - table.rows.keys(), key=in_order)):
            return ""
        doubt = f"But the map holds {first_few(foreign)}, which {table.name} does not have."
        if fitting := [other.name for other in SHIPPED if self._fits(other) and not is_contradicted(other, self.land)]:
            doubt += f" Legends that have all of its classes: {first_few(fitting)}."
        doubt += f" If the map is in another legend, the results are wrong. {ADVICE}"
        return f"{doubt} {GRID_ADVICE}" if self.may_be_numbers else doubt

    def unshipped(self, table: LegendTable) -> str:
        """Sentences for a warning, if the map may be in a legend that has no table here."""
        title = self.land.title.lower()
        if re.search(table.titles, title) or compare_labels(self.land.labels, table.rows)[0]:
            return ""
        for other in UNSHIPPED:
            by_name = re.search(other.titles, title)
            if by_name or (self.land.cell_m and self.classes and self.classes <= other.telling):
                return (
                    f"But by its {'name' if by_name else 'numbers'} it may be {other.name}, whose numbers mean other "
                    "things. If it is, the results are wrong: give a table for its classes (CN_TABLE). If it is not, "
                    "choose its legend (LEGEND)."
                )
        return ""

    def _by_numbers(self, fitting: list[LegendTable]) -> LegendChoice:
        suiting = _prefer(fitting, self._suits)
        if (first := suiting[0]) in FIRST_CHOICES and (doubt := self._ambiguity(first, suiting)):
            return LegendChoice(first, "the commonest legend that has its classes", doubt)
        table = self._only(suiting)
        rivals = " or ".join(other.name for other in fitting if self._difference(table, other))
        reason = "by its class numbers"
        if rivals:
            scale = f"cells of {self.land.cell_m:.3g} m" if self.land.cell_m else "polygons"
            reason += f" (they also fit {rivals}, which does not come as {scale})"
        if self.may_be_numbers and not self._suits(table):
            raise ThalwegError(
                f"The values of {self.land.name} could be curve numbers, or classes of {table.name}. {GRID_ADVICE} "
                "If it is land cover, choose its legend (LEGEND)."
            )
        if table.counts_up or not self._suits(table) or (rivals and self.land.cell_m > FINE_M):
            return LegendChoice(table, reason, f"Other maps use the same numbers, so check that. {ADVICE}")
        return LegendChoice(table, reason)

    def _overruled(self, table: LegendTable) -> str:
        """Where the numbers alone would have been taken for a commoner legend."""
        for other in SHIPPED[: SHIPPED.index(table)]:
            if not other.counts_up and self._fits(other) and (key := self._difference(table, other)):
                return (
                    f"Its numbers also fit {other.name}, in which {key} is {_meaning(other, key)}. If {table.name} is "
                    f"not its legend, the results are wrong. {ADVICE}"
                )
        return ""

    def _only(self, tables: list[LegendTable]) -> LegendTable:
        first = max(tables, key=self.known_share)
        if doubt := self._ambiguity(first, tables):
            raise ThalwegError(doubt)
        return first

    def _ambiguity(self, first: LegendTable, tables: list[LegendTable]) -> str:
        """Empty if all of the tables give the basins the same numbers."""
        if not (keys := [key for other in tables if (key := self._difference(first, other))]):
            return ""
        meanings = ", and ".join(f"{_meaning(table, keys[0])} in {table.name}" for table in tables)
        return (
            f"The classes of {self.land.name} fit more than one legend, and the results would differ: class "
            f"{keys[0]} is {meanings}. {ADVICE}" + f" {GRID_ADVICE}" * self.may_be_numbers
        )

    def _difference(self, one: LegendTable, other: LegendTable) -> str:
        """The largest class in the basins to which they give different numbers. Empty for none."""

        def numbers(table: LegendTable, key: str) -> Mapping[str, float]:
            return table.rows[key].numbers if key in table.rows else {}

        differing = [key for key in self.areas if numbers(one, key) != numbers(other, key)]
        return max(differing, key=self.areas.__getitem__, default="")

    def _fits(self, table: LegendTable) -> bool:
        return self.classes <= table.rows.keys()

    def _suits(self, table: LegendTable) -> bool:
        return table.cells_m is None or table.cells_m[0] <= self.land.cell_m <= table.cells_m[1]


def _prefer(tables: list[LegendTable], *tests: Callable[[LegendTable], bool]) -> list[LegendTable]:
    """Each test in turn keeps those that pass it, unless none does."""
    for test in tests:
        tables = list(filter(test, tables)) or tables
    return tables


def _meaning(table: LegendTable, key: str) -> str:
    return f"'{table.rows[key].name}'" if key in table.rows else "no class"


def _is_usual_number(key: str) -> bool:
    return bool(re.fullmatch(r"\d{2,3}(\.\d+)?", key, re.ASCII)) and round(float(key)) in USUAL_NUMBERS
