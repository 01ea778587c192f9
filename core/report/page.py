"""The report on a study, of which Basin characteristics and Watershed from a point each have a form."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ..catchment.calculation import Calculation
from ..catchment.channels import survey_channels
from ..catchment.findings import Findings
from ..run import Run
from . import basis
from .basin_pages import BasinPages
from .html import block, key, warnings, write_page
from .maps import STREAM_SHARE, Map
from .relief import shaded_reliefs
from .summary import Summary
from .title import TitleBlock, title_block

MOST_DRAWN = 50
MAP_HEIGHT, OVERVIEW_HEIGHT = 310, 480


def write_characteristics(found: Findings, path: Path, run: Run) -> None:
    areas_km2 = found.measures.area_km2[:MOST_DRAWN]
    stream_km2 = STREAM_SHARE * max(areas_km2.min(), areas_km2.max() / 100)
    channels = survey_channels(found.delineation, found.delineation.paths.trace, stream_km2, run, share=0.3)
    page = _Page(BasinPages(found, *channels, None), run)
    write_page("Basin characteristics", page.characteristics(), path)


def write_calculation(calculation: Calculation, path: Path, run: Run, title: TitleBlock | None = None) -> None:
    page = _Page(BasinPages(calculation.findings, calculation.profiles, calculation.reaches, calculation), run)
    body = page.several(calculation) if len(calculation.findings) > 1 else page.one()
    write_page("Watershed calculation", [title_block(title or TitleBlock()), *body], path)


class _Page:
    def __init__(self, pages: BasinPages, run: Run) -> None:
        self._sheets, self._run, self._count = pages, run, len(pages.found)
        site = pages.found.delineation.site
        drawings = [pages.drawing(basin) for basin in range(min(self._count, MOST_DRAWN))]
        maps = [Map([drawing], site.metric, MAP_HEIGHT) for drawing in drawings]
        if 1 < self._count <= MOST_DRAWN:
            maps.append(Map(drawings, site.metric, OVERVIEW_HEIGHT))
        reliefs = shaded_reliefs([plan.lattice for plan in maps], site, run)
        figures = [plan.figure(relief, pages.reaches, pages.scale) for plan, relief in zip(maps, reliefs)]
        self._plans, self._overview = figures[: len(drawings)], figures[len(drawings) :]

    def one(self) -> Iterator[str]:
        pages = self._sheets
        yield f'<section id="basin-{pages.found.columns["basin_id"][0]}">\n<h2>Basin {pages.name(0)}</h2>'
        yield from pages.result(0)
        yield from warnings(self._run)
        yield "<h3>Map and profile</h3>"
        yield from pages.figures(0, self._plans[0])
        yield from pages.sums(0)
        yield "</section>"
        yield from (basis.inputs(pages), basis.methods(pages))

    def several(self, calculation: Calculation) -> Iterator[str]:
        """Every basin gets its sums, since the tables cannot hold its segments."""
        summary = Summary(self._sheets, self._count)
        yield from summary.results(calculation)
        yield from self._common(summary.measures(), summary.times())
        yield from self._basins(self._count)

    def characteristics(self) -> Iterator[str]:
        summary = Summary(self._sheets, MOST_DRAWN)
        yield from summary.measures()
        yield from summary.times()
        yield from self._common()
        yield from self._basins(len(self._plans))

    def _common(self, *tables: Iterator[str]) -> Iterator[str]:
        yield from warnings(self._run)
        for overview in self._overview:
            yield block(
                "<h2>Map</h2>",
                overview,
                key("The basins, their streams and longest flow paths, and their outlets by number."),
            )
        yield basis.inputs(self._sheets)
        for parts in tables:
            yield from parts
        yield basis.methods(self._sheets)

    def _basins(self, count: int) -> Iterator[str]:
        pages = self._sheets
        if self._count > MOST_DRAWN:
            yield key(f"The first {MOST_DRAWN} of the {self._count:,} basins are drawn on the pages that follow.")
        yield '<div class="appendix">'
        for basin in range(count):
            self._run.check()
            yield f'<section id="basin-{pages.found.columns["basin_id"][basin]}">\n<h2>Basin {pages.name(basin)}</h2>'
            yield from pages.result(basin)
            yield from pages.cautions(basin)
            if basin < MOST_DRAWN:
                yield from pages.figures(basin, self._plans[basin])
            yield from pages.sums(basin)
            yield "</section>"
        yield "</div>"
