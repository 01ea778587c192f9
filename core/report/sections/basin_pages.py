"""The pages of one basin."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from html import unescape

import numpy as np

from ...catchment.calculation import Calculation
from ...catchment.channels import Reaches
from ...catchment.findings import Findings
from ...catchment.profile import Profiles
from ...catchment.timing.tr55 import LEAST_MINUTES
from ...d8.outlets.placing import FEW_CELLS
from ...errors import first_few
from ...grid.crs import transformed, turns_toward
from ...terrain.drawn.ground import Ground
from ...units import KM2
from ..flows.flow_pages import FlowPages
from ..maps.basin_map import Drawing, rings_of
from ..maps.structures import Structure
from ..markup.html import NULL, basin_name, block, cards, caution, figure, key, number, table
from ..markup.scale import Scale
from . import cover, workings, worksheet
from .profiles import profile_figure
from .slopes import kerby_slopes, path_slopes, slopes_table
from .warning_list import Restating

MOST_DRAWN = 50  # of the basins, that get maps and plots
LONGEST_LABEL = 32  # on a map, in letters
GAPS = "‡"
CAUTIONS = {
    "†": "The basin reaches the edge of the data, so it may be larger than shown.",
    GAPS: "The DEM has gaps in the basin. They are left out of its mean elevation, mean slope and relief.",
    "§": f"The basin has fewer than {FEW_CELLS} cells. Its outlet may lie beside the stream.",
}


@dataclass(frozen=True)
class BasinPages:
    """All that a report is made from. Basin characteristics has no `calculation`."""

    found: Findings
    profiles: Profiles
    reaches: Reaches
    calculation: Calculation | None

    @classmethod
    def of(cls, calculation: Calculation) -> BasinPages:
        return cls(calculation.findings, calculation.profiles, calculation.reaches, calculation)

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.found.unit, self.found.delineation.site.metric.crs_unit_m)

    @cached_property
    def flows(self) -> FlowPages | None:
        return FlowPages(self.calculation.flows, MOST_DRAWN) if self.calculation and self.calculation.flows else None

    @cached_property
    def marks(self) -> dict[str, np.ndarray]:
        """For each of the `CAUTIONS`, the basins that it holds for."""
        delineation, columns = self.found.delineation, self.found.columns
        cells = columns["area_km2"] * KM2 / delineation.site.metric.areas_m2(delineation.totals.centroids[:, 0])
        return dict(zip(CAUTIONS, (columns["at_edge"], delineation.totals.incomplete, cells < FEW_CELLS - 0.5)))

    @cached_property
    def tc(self) -> np.ndarray:
        return self.calculation.tc if self.calculation else np.full(len(self.found), np.nan)

    def name(self, basin: int) -> str:
        return basin_name(int(self.found.columns["basin_id"][basin]), self.found.columns["outlet_id"][basin])

    @cached_property
    def restating(self) -> Restating:
        delineation = self.found.delineation
        ground = delineation.site.ground or Ground()
        layers = delineation.site.elevations, delineation.outlets, ground.culverts, ground.walls, ground.mapped_streams
        names = [*(layer.name for layer in layers if layer), *map(str, delineation.placed.outlet_id)]
        return Restating(self.scale.units, names)

    def notes(self, basin: int) -> list[str]:
        if self.calculation:
            return self.calculation.notes[basin]
        return self.found.delineation.placed.notes[self._usable[basin]]

    def drawing(self, basin: int, structures: list[Structure]) -> Drawing:
        """Of a basin that the user asked for."""
        touching = [structure for structure in structures if basin in structure.places]
        return replace(self._drawing(basin), given=self._points[0][basin, :2], structures=touching)

    def subbasin_drawing(self, basin: int) -> Drawing:
        """Outlets crowd at junctions, so its label goes half way up its path."""
        path = self.profiles[basin]
        return replace(self._drawing(basin), label_at=path.vertices(0, path.length_m / 2, self.profiles.metric)[-1])

    def _drawing(self, basin: int) -> Drawing:
        delineation, path = self.found.delineation, self.profiles[basin]
        metric = delineation.site.metric
        outlet = np.ravel(metric.grid.centres(path.cells[-1]))
        lines = [("flow", path.vertices(0, path.length_m, metric))]
        if self.calculation:
            timing = self.calculation.timings[basin]
            ends = zip(timing.segments, timing.ends_m, timing.ends_m[1:])
            lines = [(segment.kind.value, path.vertices(start, stop, metric)) for segment, start, stop in ends]
        return Drawing(
            _shortened(unescape(self.name(basin))),
            self.found.measures.area_km2[basin],
            rings_of(delineation.outlines[basin]),
            lines,
            np.array(metric.grid.to_map(*self._centroids[basin] + 0.5)),
            outlet,
            given=outlet,
            label_at=outlet,
        )

    def result(self, basin: int) -> Iterator[str]:
        """The figures that the basin was asked for."""
        measures, scale = self.found.measures, self.scale
        if self.calculation:
            area, cn = measures.area_km2[basin], measures.curve_number[basin]
            cn_source = "from the maps" if self.calculation.curve_numbers.from_maps[basin] else "as given"
            yield cards(
                [
                    *workings.time_cards(self.tc[basin], self.calculation.design.method),
                    ("Drainage area", scale.small_area(area), scale.large_area(area)),
                    ("Curve number", number(cn, 1), "" if math.isnan(cn) else cn_source),
                    ("Longest flow path", scale.distance(measures.length_m[basin]), ""),
                ]
            )
        if nesting := " ".join(self._nesting(basin)):
            yield f"<p>{nesting}</p>"

    def cautions(self, basin: int) -> Iterator[str]:
        if notes := self.notes(basin):
            yield caution(f"{self.restating('. '.join(notes))}.")
        if self.marks[GAPS][basin] and not self.calculation:
            yield caution(CAUTIONS[GAPS])

    def profile(self, basin: int) -> str:
        words = "The ground along the longest flow path."
        if self.calculation:
            words = "The longest flow path, with its segments by number and the ground in brown."
        timing = self.calculation.timings[basin] if self.calculation else None
        chord = key(f"{words} The dashed line is the 10-85 slope.") if self.found.measures.length_m[basin] else ""
        return block(profile_figure(self.profiles[basin], timing, self.scale), chord)

    def calculations(self, basin: int) -> Iterator[str]:
        calculation, slopes = self.calculation, path_slopes(self.found, basin)
        if calculation:
            slopes += kerby_slopes(calculation.timings[basin].kerby)
        sizes = self._outlet(basin), self._measures(basin), *slopes_table(slopes, self.scale)
        yield self._part(basin, "Outlet, size and slopes", *sizes)
        if calculation and calculation.curve_numbers.from_maps[basin]:
            sums = cover.curve_number(calculation.curve_numbers, basin, self.scale)
            yield self._part(basin, "Curve number: TR-55 worksheet 2", *sums)
        if calculation and calculation.design.rain_mm and calculation.timings[basin].segments:
            first, *rest = workings.segments_worksheet(calculation, basin)
            yield from (self._part(basin, worksheet.TITLE, first), *rest)
        times = [workings.times(self.found, calculation, basin, self.scale), key(workings.NOT_THE_LAG)]
        if self.tc[basin] == LEAST_MINUTES:
            times.append(key(f"The chosen time is raised to {LEAST_MINUTES:g} minutes, the shortest that TR-55 uses."))
        yield self._part(basin, "Time of concentration, by each method", *times)
        if self.flows:
            yield from (part.replace("<h3>", f"<h3>{self._whose(basin)}") for part in self.flows.basin(basin))

    def _nesting(self, basin: int) -> Iterator[str]:
        delineation = self.found.delineation
        whole, below = delineation.whole_watershed, delineation.below[basin]
        if below >= 0:
            yield f"This basin {'lies inside' if whole else 'drains to'} basin {self.name(below)}."
        if above := [f"basin {self.name(other)}" for other in np.flatnonzero(delineation.below == basin).tolist()]:
            names = first_few(above, "; ")
            yield f"Its area includes {names}." if whole else f"Upstream, and not part of its area: {names}."

    def _part(self, basin: int, title: str, *parts: str) -> str:
        return block(f"<h3>{self._whose(basin)}{title}</h3>", *parts)

    def _whose(self, basin: int) -> str:
        """For a heading that may start a page, among those of several basins."""
        return f"<small>Basin {self.name(basin)}</small>" if len(self.found) > 1 else ""

    @cached_property
    def _centroids(self) -> np.ndarray:
        return self.found.delineation.totals.centroids

    @cached_property
    def _usable(self) -> np.ndarray:
        return self.found.delineation.placed.usable

    @cached_property
    def _points(self) -> list[np.ndarray]:
        """As given, and as used: rows of x, y, longitude and latitude."""
        grid = self.found.delineation.site.metric.grid
        given_x, given_y = (along[self._usable] for along in self.found.delineation.outlets.points)
        points = []
        for x, y in (
            (given_x + turns_toward(grid, given_x), given_y),
            grid.centres(self.found.delineation.placed.cell[self._usable]),
        ):
            degrees = transformed(x, y, grid.crs, "EPSG:4326") if grid.crs else np.full((2, x.size), np.nan)
            points.append(np.column_stack([x, y, *degrees]))
        return points

    def _outlet(self, basin: int) -> str:
        delineation = self.found.delineation
        decimals = max(0, 2 - math.floor(math.log10(delineation.site.metric.grid.cell_width)))
        moved_m = delineation.placed.moved_m[self._usable[basin]]
        moved = f"snapped by {number(moved_m / self.scale.height_m, 1)} {self.scale.height}" if moved_m else "not moved"
        rows = []
        for title, points in zip(("Point as given", f"Outlet cell, {moved}"), self._points):
            x, y, *degrees = points[basin]
            shown = [NULL if math.isnan(angle) else f"{angle:.6f}" for angle in degrees]
            rows.append([title, f"{x:.{decimals}f}", f"{y:.{decimals}f}", *shown])
        return table(["", "x", "y", "Longitude (WGS 84)", "Latitude"], rows, "points")

    def _measures(self, basin: int) -> str:
        scale, columns = self.scale, self.found.columns

        def height(field: str) -> str:
            return f"{number(columns[field][basin], 2, 1)} {scale.height}"

        def along(field: str) -> str:
            return scale.distance(columns[field][basin] * scale.length_m)

        mean_slope = f"{figure(columns['basin_slo'][basin])} {scale.slope}"
        rows = [
            ["Area", scale.large_area(columns["area_km2"][basin]), "Mean elevation", height("z_mean")],
            ["Longest flow path", along("length"), "Relief", height("relief")],
            ["Length to the centroid", along("cent_len"), "Mean slope of all the basin's cells", mean_slope],
        ]
        differences = self.calculation.area_diff if self.calculation else None
        if differences is not None and not np.isnan(differences[basin]):
            known = scale.large_area(np.asarray(self.found.delineation.outlets.known_area_km2)[self._usable[basin]])
            rows.append(
                ["Known area of the watershed", known, "The area found differs by", f"{differences[basin]:+.1f}%"]
            )
        return table([], rows, "pairs")


def _shortened(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}\N{HORIZONTAL ELLIPSIS}"
