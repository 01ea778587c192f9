"""A basin's curve number: the mean by area over its land cover and soil groups."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import ThalwegError, first_few
from ...grid.lattice import Grid
from ...read.rasters.class_maps import ClassMap, class_key
from ...run import Run
from ..delineation import Delineation
from ..notes import Notes
from .options import Cover
from .own_table import read_curve_table
from .tables import GROUPS, SHIPPED, CurveTable, Row, soil_group
from .tally import Tally, tally_cover

MOST_UNKNOWN = 0.1
MOST_NAMED = 8
FILLS = {"", "0", "127", "128", "250", "255", "65535"}  # what maps hold for no class, declared or not


def cover_tables(cover: Cover, run: Run) -> tuple[CurveTable, ...]:
    if cover.soil_group is not None and not soil_group(class_key(cover.soil_group)):
        raise ThalwegError(f"The soil group (SOIL_GROUP) is {cover.soil_group!r}. It must be A, B, C or D.")
    return SHIPPED if cover.table is None else (read_curve_table(cover.table, run),)


@dataclass(frozen=True)
class Patch:
    """All of a basin that has one land cover on one soil."""

    land: str
    row: Row | None  # None for a class that the table lacks
    soil: str  # its group, or else the map's class that is none
    area_m2: float

    @property
    def number(self) -> float:
        return self.row.numbers[GROUPS.index(self.soil)] if self.row and self.soil in tuple(GROUPS) else math.nan

    @property
    def lack(self) -> str:
        """Why it has no number."""
        if self.row is None:
            return f"land cover {self.land} has no row" if self.land else "no land cover"
        if self.soil not in tuple(GROUPS):
            return f"soil {self.soil} is no group" if self.soil else "no soil group"
        return f"land cover {self.land} has no number for soil {self.soil}"


@dataclass(frozen=True)
class Mosaic:
    """One basin's patches."""

    patches: list[Patch]
    sheet_n: float | None  # of the land cover at the head of its path
    head_cover: str
    regrouped: dict[str, float]  # the share of each class of soil that is no group, and takes the one for gaps

    @cached_property
    def area_m2(self) -> float:
        return math.fsum(patch.area_m2 for patch in self.patches)

    @cached_property
    def known(self) -> list[Patch]:
        return [patch for patch in self.patches if not math.isnan(patch.number)]

    @cached_property
    def known_m2(self) -> float:
        return math.fsum(patch.area_m2 for patch in self.known)

    @cached_property
    def lacks(self) -> dict[str, float]:
        """The share of the basin that has no number, by reason, the largest first."""
        shares: dict[str, float] = defaultdict(float)
        for patch in self.patches:
            if math.isnan(patch.number):
                shares[patch.lack] += patch.area_m2 / self.area_m2
        return _largest_first(shares)

    @property
    def curve_number(self) -> float:
        if sum(self.lacks.values()) > MOST_UNKNOWN + 1e-9:
            return math.nan
        return math.fsum(patch.number * patch.area_m2 for patch in self.known) / self.known_m2


@dataclass(frozen=True)
class CoverMaps:
    """A `Cover`, opened and checked."""

    land: ClassMap
    soils: ClassMap | None
    soil_group: str  # empty for none
    tables: tuple[CurveTable, ...]  # to choose from

    @classmethod
    def open(cls, cover: Cover, tables: tuple[CurveTable, ...], grid: Grid, run: Run) -> CoverMaps:
        soils = None if cover.soils is None else ClassMap.open(cover.soils, grid, run.inputs)
        return cls(ClassMap.open(cover.land, grid, run.inputs), soils, soil_group(class_key(cover.soil_group)), tables)

    def survey(self, delineation: Delineation, notes: Notes, run: Run) -> tuple[CurveTable, list[Mosaic]]:
        """The table that knows most of the land, and each basin's mosaic by it."""
        tallies, at_heads = tally_cover(delineation, self.land, self.soils, run)

        def known_m2(table: CurveTable) -> float:
            return sum(area for tally in tallies for (land, _), area in tally.items() if land in table.rows)

        table = max(self.tables, key=known_m2)
        if len(self.tables) > 1:
            self._check_legend(table, tallies, notes, run)
        return table, [self._mosaic(tally, head, table) for tally, head in zip(tallies, at_heads)]

    def _check_legend(self, table: CurveTable, tallies: list[Tally], notes: Notes, run: Run) -> None:
        """A shipped table has its whole legend. Other legends share its numbers: NLCD's water is Esri's rangeland."""
        areas: dict[str, float] = defaultdict(float)
        for tally in tallies:
            for (land, _), area in tally.items():
                areas[land] += area
        reading = f"The classes of {self.land.name} are taken to be those of {table.name}"
        if commonest := max(areas.keys() & table.rows.keys(), key=lambda land: (areas[land], land), default=""):
            reading += f", so that {commonest} is {table.rows[commonest].name.lower()}"
        others = (self.land.sample() | areas.keys()) - table.rows.keys() - FILLS
        if not (foreign := sorted((key for key in others if not key.startswith("-")), key=lambda key: key.zfill(9))):
            run.info(f"{reading}.")
            return
        run.warn(
            f"{reading}. But the map holds {first_few(foreign)}, which {table.name} does not have. If it is in another "
            "classification, what comes from it is wrong: give a table for it (CN_TABLE)."
        )
        notes.add(np.ones(len(tallies), bool), f"The land cover may not be {table.name}")

    def _mosaic(self, tally: Tally, head: str, table: CurveTable) -> Mosaic:
        areas: Tally = defaultdict(float)
        regrouped: dict[str, float] = defaultdict(float)
        whole_m2 = math.fsum(tally.values())
        for (land, soil), area in tally.items():
            areas[land, soil_group(soil) or self.soil_group or soil] += area
            if self.soil_group and not soil_group(soil) and soil not in FILLS:
                regrouped[f"soil {soil}"] += area / whole_m2
        patches = [
            Patch(land, table.rows.get(land), soil, areas[land, soil])
            for land, soil in sorted(areas, key=lambda classes: (not classes[0], classes[0].zfill(9), classes[1]))
        ]
        row = table.rows.get(head)
        head_cover = f"{head} {row.name}".strip() if row else head
        return Mosaic(patches, row.sheet_n if row else None, head_cover, _largest_first(regrouped))


def note_unknown(mosaics: list[Mosaic], table: CurveTable, notes: Notes) -> None:
    lacking = np.array([bool(mosaic.lacks) for mosaic in mosaics])
    null = np.isnan([mosaic.curve_number for mosaic in mosaics])
    outcomes = (
        (null, "No cn", f"Over {MOST_UNKNOWN:.0%} of a basin has no curve number, so its cn is NULL"),
        (lacking & ~null, "Left out of cn", "Part of a basin has no curve number, and is left out of its mean"),
    )
    for which, short, message in outcomes:
        if places := np.flatnonzero(which).tolist():
            advice = f"The table is {table.name}; CN_TABLE gives another, and SOIL_GROUP fills gaps in the soils."
            notes.add(
                which,
                {place: f"{short}: {_listed(mosaics[place].lacks, 3)}" for place in places},
                f"{message}. In the first: {_listed(mosaics[places[0]].lacks, MOST_NAMED)}. {advice}",
            )


def note_regrouped(mosaics: list[Mosaic], group: str, notes: Notes) -> None:
    """They may be dual groups in numbers of their own, or the keys of map units."""
    which = np.array([bool(mosaic.regrouped) for mosaic in mosaics])
    if places := np.flatnonzero(which).tolist():
        notes.add(
            which,
            {place: f"Taken as group {group}: {_listed(mosaics[place].regrouped, 3)}" for place in places},
            f"The soil map has classes that are not A to D or 1 to 4, and these count as group {group} (SOIL_GROUP). "
            f"In the first basin: {_listed(mosaics[places[0]].regrouped, MOST_NAMED)}. Check what they stand for.",
        )


def _largest_first(shares: dict[str, float]) -> dict[str, float]:
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def _listed(lacks: dict[str, float], most: int) -> str:
    named = [f"{lack} ({100 * share:.3g}%)" for lack, share in lacks.items()]
    return ", ".join(named[:most]) + (f", and {len(named) - most:,} more" if len(named) > most else "")
