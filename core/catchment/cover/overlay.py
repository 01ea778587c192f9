"""From maps of land cover and soils to each basin's mosaic."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...read.rasters.class_maps import ClassMap, in_order, is_fill
from ...run import Run
from .labels import compare_labels, kinds_of
from .legends import ADVICE, choose_legend, is_contradicted
from .lookup import Lookup
from .mosaic import Mosaic, Patch, summed
from .options import Cover, Legend, Shrub
from .rows import Row
from .tally import Tally


@dataclass(frozen=True)
class LandRows:
    rows: Mapping[str, Row]  # by class
    reading: str  # completes "The land cover is ..."
    origin: str  # a sentence on where the numbers come from
    doubt: str = ""  # sentences for a warning


def land_rows(
    land: ClassMap, areas: Mapping[str, float], table: Lookup[Row] | None, cover: Cover, run: Run
) -> LandRows:
    """The row of each class, from the user's table or a shipped one. `areas` are those of the classes in the basins."""
    if table:
        rows = table.join(land, areas, run.journal)
        clash = _clash(land, areas, rows, table.name)
        reading, origin = f"read by the table {table.name}", f"The numbers are those of {table.name}."
        return LandRows(rows, reading, origin, clash and f"{clash} Check that the table belongs to this map.")
    choice = choose_legend(land, areas, cover.legend)
    shipped = choice.table.with_arid_shrub() if cover.shrub == Shrub.ARID else choice.table
    rows, reading = shipped.rows, f"read as {shipped.name}, {choice.reason}"
    origin = f"The numbers are from TR-55's table 2-2. The row that stands for each class of {shipped.name} is assumed."
    clash = _clash(land, areas, rows, shipped.name)
    known = [key for key in areas if key in rows]
    named_otherwise = not known and any(kinds_of(land.labels.get(key, "")) for key in areas)
    if cover.legend == Legend.AUTOMATIC and (named_otherwise or is_contradicted(choice.table, land)):
        doubt = f"The names of the classes in {land.name} match no legend that Thalweg knows. {clash}".strip()
        advice = "Give a table for the map's classes, by their numbers or their names (CN_TABLE)."
        return LandRows({}, "in no known legend", "No table fits the land cover.", f"{doubt} {advice}")
    if not known:
        doubt = f"No class of {land.name} in the basins is in {shipped.name}. {choice.doubt or ADVICE}"
        return LandRows(rows, reading, origin, doubt if any(not is_fill(key) for key in areas) else "")
    commonest = max(known, key=areas.__getitem__)
    reading += f", so that {commonest} is '{rows[commonest].name}'"
    doubts = " ".join(filter(None, [clash, choice.doubt or (clash and ADVICE)]))
    return LandRows(rows, reading, origin, doubts and f"{land.name} is {reading}. {doubts}")


def _clash(land: ClassMap, areas: Mapping[str, float], rows: Mapping[str, Row], table: str) -> str:
    """A sentence on the largest class in the basins that the map and the table name differently."""
    clashing = [key for key in compare_labels(land.labels, rows)[1] if key in areas]
    if not (key := max(clashing, key=areas.__getitem__, default="")):
        return ""
    return f"{land.name} calls class {key} '{land.labels[key]}', but in {table} it is '{rows[key].name}'."


@dataclass(frozen=True)
class Overlay:
    """Land cover on soils."""

    land: ClassMap
    rows: Mapping[str, Row]
    soils: ClassMap | None
    groups: Mapping[str, str]  # by class of soil
    gap_group: str  # for ground without a group; empty for none

    def mosaic(self, tally: Tally, head: int) -> Mosaic:
        areas: dict[tuple[str, str, str], float] = defaultdict(float)
        regrouped, overlaps = [], []
        for (land_number, soil_number), area in tally.items():
            land, soil = self.land.key(land_number), self.soils.key(soil_number) if self.soils else ""
            group = self._group(soil)
            areas[land, group, "" if group else soil] += area
            if group and soil not in self.groups and not is_fill(soil):
                regrouped.append((f"soil {soil}", area))
            if hidden := self.land.beneath(land_number):
                overlaps.append((f"land cover {land} is used and {hidden} is not, in {self.land.name}", area))
            if self.soils and (hidden := self.soils.beneath(soil_number)) and self._group(hidden) != group:
                overlaps.append((f"soil {soil} is used and {hidden} is not, in {self.soils.name}", area))
        order = sorted(areas, key=lambda key: (in_order(key[0]), in_order(key[1]), in_order(key[2])))
        mosaic = Mosaic([self._patch(*key, areas[key]) for key in order], None, "", summed(regrouped), summed(overlaps))
        row = self.rows.get(self.land.key(head))
        return replace(mosaic, sheet_n=row.sheet_n if row else None, head_cover=self._name(self.land.key(head)))

    def _group(self, soil: str) -> str:
        return self.groups.get(soil, self.gap_group)

    def _name(self, land: str) -> str:
        name = (self.rows[land].name if land in self.rows else "") or self.land.labels.get(land, "")
        return name if name.upper() == land else f"{land} {name}".strip()

    def _patch(self, land: str, group: str, soil: str, area_m2: float) -> Patch:
        row = self.rows.get(land)
        number = row.number(group) if row else math.nan
        lack = _lack(land, row, group, soil) if math.isnan(number) else ("", "")
        return Patch(
            self._name(land) or "No land cover", row.matched if row else "", group or soil, area_m2, number, *lack
        )


def _lack(land: str, row: Row | None, group: str, soil: str) -> tuple[str, str]:
    """Why a patch has no number, and what to do."""
    if not land:
        return "no land cover", "Check that the land cover reaches over the whole basin."
    if row and row.numbers and not group:
        if soil:
            return f"soil {soil} has no group", "Give the groups of the soil map's classes in a table (SOIL_TABLE)."
        return "no soil group", "Give a group for the gaps in the soil map (SOIL_GROUP)."
    what = f"number for soil {group}" if row and row.numbers else "row"
    return f"land cover {land} has no {what}", "Give a table that has the missing numbers (CN_TABLE)."
