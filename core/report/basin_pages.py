"""The pages of one basin."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..catchment.calculation import Calculation
from ..catchment.channels import Reaches
from ..catchment.findings import Findings
from ..catchment.profile import Profiles
from ..catchment.timing.tr55 import LAG_SHARE, LEAST_MINUTES
from ..d8.outlets.placing import FEW_CELLS
from ..grid.crs import transformed, turns_toward
from ..units import KM2
from . import workings, worksheet
from .html import NULL, basin_name, block, cards, caution, figure, key, number, table, text
from .maps import Drawing, rings_of
from .profiles import profile_figure
from .scale import Scale

GAPS = "‡"
CAUTIONS = {
    "†": "The basin reaches the edge of the data, so it may be larger than shown.",
    GAPS: "The DEM has gaps in the basin, which its mean elevation, slope and relief leave out.",
    "§": f"The basin has fewer than {FEW_CELLS} cells. Its outlet may lie beside the stream.",
}


@dataclass(frozen=True)
class BasinPages:
    """All that a report is made from. Basin characteristics has no `calculation`."""

    found: Findings
    profiles: Profiles
    reaches: Reaches
    calculation: Calculation | None

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.found.unit, self.found.delineation.site.metric.crs_unit_m)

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

    def drawing(self, basin: int) -> Drawing:
        delineation, path = self.found.delineation, self.profiles[basin]
        metric = delineation.site.metric
        lines = [("flow", path.vertices(0, path.length_m, metric))]
        if self.calculation:
            timing = self.calculation.timings[basin]
            ends = zip(timing.segments, timing.ends_m, timing.ends_m[1:])
            lines = [(segment.kind.value, path.vertices(start, stop, metric)) for segment, start, stop in ends]
        return Drawing(
            str(self.found.columns["basin_id"][basin]),
            self.found.measures.area_km2[basin],
            rings_of(delineation.outlines[basin]),
            lines,
            np.array(metric.grid.to_map(*self._centroids[basin] + 0.5)),
            self._points[1][basin, :2],
            self._points[0][basin, :2],
        )

    def result(self, basin: int) -> Iterator[str]:
        """The figures that the basin was asked for, and what to beware of in them."""
        measures, scale = self.found.measures, self.scale
        if self.calculation:
            method, tc, area = self.calculation.design.method, self.tc[basin], measures.area_km2[basin]
            cn_source = "from the maps" if self.calculation.cn_from_maps else "as given"
            yield cards(
                [
                    ("Time of concentration", f"{number(tc, 1)} min", f"{number(tc / 60, 2)} h, by {method.name}"),
                    ("Lag", f"{number(LAG_SHARE * tc, 1)} min", f"{LAG_SHARE} of that"),
                    ("Drainage area", scale.small_area(area), scale.large_area(area)),
                    (
                        "Curve number",
                        number(cn := measures.curve_number[basin], 1),
                        "" if math.isnan(cn) else cn_source,
                    ),
                    ("Longest flow path", scale.distance(measures.length_m[basin]), ""),
                ]
            )
            if misfit := workings.misfit(method, measures, basin, scale):
                yield caution(misfit)

    def cautions(self, basin: int) -> Iterator[str]:
        notes = (
            self.calculation.notes[basin]
            if self.calculation
            else self.found.delineation.placed.notes[self._usable[basin]]
        )
        if notes:
            yield caution(f"{text('. '.join(notes))}.")
        if self.marks[GAPS][basin] and not self.calculation:
            yield caution(CAUTIONS[GAPS])

    def figures(self, basin: int, plan: str) -> Iterator[str]:
        path = "Dark blue is the longest flow path"
        ground = "The ground along the path"
        if self.calculation:
            path = "Purple is sheet flow, orange shallow flow, dark blue channel flow"
            ground = "The path's segments by number, on the running minimum of the ground (brown)"
        points = "Dot: outlet. Ring: point as given. Cross: centroid."
        yield block(plan, key(f"{path}; light blue, other streams. {points}"))
        timing = self.calculation.timings[basin] if self.calculation else None
        chord = key(f"{ground}. The dashed line is the 10-85 slope.") if self.found.measures.length_m[basin] else ""
        yield block(profile_figure(self.profiles[basin], timing, self.scale), chord)

    def sums(self, basin: int) -> Iterator[str]:
        yield self._part(basin, "Outlet, size and slopes", self._outlet(basin), self._measures(basin))
        calculation = self.calculation
        if calculation and calculation.design.rain_mm and calculation.timings[basin].segments:
            yield self._part(basin, worksheet.TITLE, *workings.segments_worksheet(calculation, basin))
        times = workings.times(self.found, calculation, basin, self.scale)
        yield self._part(basin, "Time of concentration, by each method", times)
        if self.tc[basin] == LEAST_MINUTES:
            yield key(f"The time of concentration is raised to the least that TR-55 allows, {LEAST_MINUTES:g} minutes.")
        if calculation and calculation.cover and calculation.cn_from_maps:
            sums = workings.curve_number(calculation.cover, calculation.cover.mosaics[basin], self.scale)
            yield self._part(basin, "Curve number: TR-55 worksheet 2", *sums)

    def _part(self, basin: int, title: str, *parts: str) -> str:
        """It may start a page, so among several it says whose it is."""
        whose = f"<small>Basin {self.name(basin)}</small>" if len(self.found) > 1 else ""
        return block(f"<h3>{whose}{title}</h3>", *parts)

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

        def shown(field: str, unit: str = "") -> str:
            value = columns[field][basin]
            return f"{number(value, 2, 1) if unit == scale.height else figure(value)} {unit}"

        def along(field: str) -> str:
            return scale.distance(columns[field][basin] * scale.length_m)

        area, down_id = columns["area_km2"][basin], columns["down_id"][basin]
        rows = [
            ["Area", f"{scale.large_area(area)}", "Elevation of the head", shown("z_head", scale.height)],
            ["Longest flow path", along("length"), "Elevation of the outlet", shown("z_outlet", scale.height)],
            ["Length to the centroid", along("cent_len"), "Mean elevation", shown("z_mean", scale.height)],
            ["Slope of the path", shown("slope"), "Relief", shown("relief", scale.height)],
            ["10-85 slope", shown("slope_1085"), "Mean slope of the basin", shown("basin_slo")],
        ]
        if down_id is not np.ma.masked:
            rows.append(["Drains to basin", str(down_id), "", ""])
        differences = self.calculation.area_diff if self.calculation else None
        if differences is not None and not np.isnan(differences[basin]):
            known = scale.large_area(np.asarray(self.found.delineation.outlets.known_area_km2)[self._usable[basin]])
            rows.append(["Known area of the watershed", known, "The DEM's differs by", f"{differences[basin]:+.1f}%"])
        return table([], rows, "pairs")
