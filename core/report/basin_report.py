"""The reports of Basin characteristics and of Watershed from a point."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..catchment.calculation import Calculation
from ..catchment.channels import survey_channels
from ..catchment.findings import Findings
from ..run import Run
from .maps.basin_map import STREAM_SHARE, Map
from .maps.relief import heights_at
from .maps.structures import AUTOMATIC, structures_at, structures_table
from .markup.html import block, key, write_page
from .markup.title import TitleBlock
from .sections import basis
from .sections.basin_pages import MOST_DRAWN, BasinPages
from .sections.summary import Summary
from .sections.warning_list import warning_list

MOST_SUBBASINS_DRAWN = 150
MAP_HEIGHT, OVERVIEW_HEIGHT, CLOSE_UP_HEIGHT = 340, 440, 300


def write_characteristics(found: Findings, path: Path, run: Run) -> None:
    areas_km2 = found.measures.area_km2[:MOST_DRAWN]
    stream_km2 = STREAM_SHARE * max(areas_km2.min(), areas_km2.max() / 100)
    channels = survey_channels(found.delineation, found.delineation.paths.trace, stream_km2, run, share=0.3)
    pages = BasinPages(found, *channels, None)
    write_page("Basin characteristics", _Report(pages, run).characteristics(), path, None, [*basis.title_facts(pages)])


def write_calculation(calculation: Calculation, path: Path, run: Run, title: TitleBlock | None = None) -> None:
    pages = BasinPages.of(calculation)
    report = _Report(pages, run)
    body = report.several(calculation) if len(calculation.findings) > 1 else report.one()
    write_page("Watershed calculation", body, path, title, [*basis.title_facts(pages)])


class _Report:
    """The order of the sections."""

    def __init__(self, pages: BasinPages, run: Run) -> None:
        self._pages, self._run, self._count = pages, run, len(pages.found)
        delineation, subbasins = pages.found.delineation, pages.calculation and pages.calculation.subbasins
        self._structures, metric = structures_at(delineation, run), delineation.site.metric
        self._parts = BasinPages.of(subbasins) if subbasins and len(subbasins.findings) > 1 else None
        drawings = [pages.drawing(basin, self._structures) for basin in range(min(self._count, MOST_DRAWN))]
        maps: dict[int | str, Map] = {k: Map([drawing], metric, MAP_HEIGHT) for k, drawing in enumerate(drawings)}
        if 1 < self._count <= MOST_DRAWN:
            maps["overview"] = Map(drawings, metric, OVERVIEW_HEIGHT)
        if drawn := [part for one in self._structures if one.kind not in AUTOMATIC for part in one.parts]:
            close_up = Map(drawings, metric, CLOSE_UP_HEIGHT, np.vstack(drawn))
            if close_up.adds_to(maps.get("overview", maps[0])):
                maps["close-up"] = close_up
        if self._parts and len(self._parts.found) <= MOST_SUBBASINS_DRAWN:
            parts = [self._parts.subbasin_drawing(part) for part in range(len(self._parts.found))]
            maps["subbasins"] = Map(parts, metric, OVERVIEW_HEIGHT)
        heights = heights_at([one.lattice for one in maps.values()], delineation.site, run)
        self._maps = {}  # by the place of a basin, or by name
        for (name, one), heights_m in zip(maps.items(), heights):
            run.check()
            self._maps[name] = one.figure(
                heights_m, pages.reaches, pages.scale, () if name == "subbasins" else drawings
            )

    def one(self) -> Iterator[str]:
        pages = self._pages
        yield self._section(0)
        yield from pages.result(0)
        yield from self._peaks()
        yield from self._warnings()
        yield block("<h2>Map and profile</h2>", self._maps[0])
        yield pages.profile(0)
        yield from self._structures_section()
        yield from self._subbasins()
        yield "<h2>Calculations</h2>"
        yield from pages.calculations(0)
        yield "</section>"
        yield from (basis.inputs(pages, self._run), *self._rainfall(), basis.methods(pages))

    def several(self, calculation: Calculation) -> Iterator[str]:
        """Every basin gets its calculations, since the tables cannot hold its segments."""
        summary = Summary(self._pages, self._count)
        yield from summary.results(calculation)
        yield from self._peaks()
        yield from self._overview()
        yield from self._subbasins()
        yield basis.inputs(self._pages, self._run)
        yield from self._rainfall()
        yield from (*summary.measures(), *summary.times())
        yield basis.methods(self._pages)
        yield from self._basins(self._count)

    def characteristics(self) -> Iterator[str]:
        summary = Summary(self._pages, MOST_DRAWN)
        yield from (*summary.measures(), *summary.times(), *summary.slopes())
        yield from self._overview()
        yield from (basis.inputs(self._pages, self._run), basis.methods(self._pages))
        yield from self._basins(min(self._count, MOST_DRAWN))

    def _peaks(self) -> Iterator[str]:
        if self._pages.flows:
            yield from ("<h2>Peak flows</h2>", *self._pages.flows.peaks())

    def _rainfall(self) -> Iterator[str]:
        if self._pages.flows:
            yield from self._pages.flows.common()

    def _warnings(self) -> Iterator[str]:
        pages = self._pages
        notes = ((pages.name(basin), pages.notes(basin)) for basin in range(self._count))
        return warning_list(self._run, pages.restating, notes)

    def _overview(self) -> Iterator[str]:
        yield from self._warnings()
        if "overview" in self._maps:
            yield block("<h2>Map</h2>", self._maps["overview"])
        yield from self._structures_section()

    def _structures_section(self) -> Iterator[str]:
        if self._structures:
            yield block("<h2>Culverts, walls and cuts</h2>", self._maps.get("close-up", ""))
            yield from structures_table(self._structures, self._pages.found.delineation, self._pages.scale)

    def _subbasins(self) -> Iterator[str]:
        if self._parts and self._parts.calculation:
            yield block("<h2>Subbasins</h2>", self._maps.get("subbasins", ""))
            yield from Summary(self._parts, 0).subbasins(self._parts.calculation)

    def _basins(self, count: int) -> Iterator[str]:
        pages = self._pages
        if self._count > MOST_DRAWN:
            yield key(f"The first {MOST_DRAWN} of the {self._count:,} basins are drawn on the pages that follow.")
        yield '<div class="appendix">'
        for basin in range(count):
            self._run.check()
            yield self._section(basin)
            yield from pages.result(basin)
            yield from pages.cautions(basin)
            if basin < MOST_DRAWN:
                yield from (self._maps[basin], pages.profile(basin))
            yield from pages.calculations(basin)
            yield "</section>"
        yield "</div>"

    def _section(self, basin: int) -> str:
        basin_id = self._pages.found.columns["basin_id"][basin]
        return f'<section id="basin-{basin_id}">\n<h2>Basin {self._pages.name(basin)}</h2>'
