"""The tables that have a row for each basin."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...catchment.calculation import Calculation
from ...catchment.timing.methods import Method
from ...catchment.timing.tr55 import LAG_SHARE
from ...units import KM2
from ..markup.html import NULL, heading, key, number, table
from .basin_pages import CAUTIONS, BasinPages
from .slopes import TERMS, path_slopes, slope_headings
from .workings import NOT_THE_LAG, method_name, methods_shown

BRACKETS = "A time in brackets comes from a method that is not meant for a basin like this one."
NESTED = "A basin's area includes the basins that lie inside it, so these areas must not be added up."


@dataclass(frozen=True)
class Summary:
    pages: BasinPages
    linked: int  # how many of the basins have pages of their own

    def results(self, calculation: Calculation) -> Iterator[str]:
        found, count = self.pages.found, len(self.pages.found)
        yield "<h2>Results</h2>"
        notes = [str(len(self.pages.notes(basin)) or NULL) for basin in range(count)]
        yield self._table({**self._next_basins(), **self._design(calculation), heading("Notes"): notes})
        method = calculation.design.method
        words = [f"The time of concentration, tc, is by {method_name(method)}."]
        words += [BRACKETS] * any(not method.suits(found.measures, basin) for basin in range(count))
        yield key(" ".join([*words, *self._nested()]))
        yield from self._marks()

    def subbasins(self, subbasins: Calculation) -> Iterator[str]:
        """For the pages of these `subbasins`."""
        scale, columns = self.pages.scale, self.pages.found.columns
        lags = np.full(len(self.pages.found), np.nan) if subbasins.reach_lag is None else subbasins.reach_lag
        shown = {
            **self._next_basins(),
            **self._design(subbasins),
            heading("Longest path", scale.length): _numbers(columns["length"], 0),
            heading("Reach lag", "min"): _numbers(lags, 1),
        }
        yield self._table(shown, "Subbasin")
        yield key(
            "Subbasins do not overlap, and their areas add up to that of the watershed. The reach lag is the travel "
            f"time in the channel from a subbasin's outlet to the next outlet below. {BRACKETS}"
        )
        yield from self._marks()

    def measures(self) -> Iterator[str]:
        scale, columns = self.pages.scale, self.pages.found.columns
        length, height = (scale.length, 2 if scale.length_m > 100 else 0), (scale.height, 1)
        shown = {
            "length": ("Longest path", *length),
            "cent_len": ("Length to centroid", *length),
            "basin_slo": ("Mean slope", scale.slope, 4),
            "z_outlet": ("Outlet elevation", *height),
            "z_mean": ("Mean elevation", *height),
            "relief": ("Relief", *height),
        }
        areas = _numbers(columns["area_km2"] / scale.units.large_area_km2, 2)
        yield "<h2>Size and relief</h2>"
        yield self._table(
            {
                **self._next_basins(),
                heading("Area", scale.units.large_area.symbol): areas,
                **{heading(title, unit): _numbers(columns[field], n) for field, (title, unit, n) in shown.items()},
            }
        )
        yield from map(key, self._nested())
        yield from self._marks()

    def slopes(self) -> Iterator[str]:
        found, scale = self.pages.found, self.pages.scale
        rows = (
            ["" if place else self._link(basin), slope.name, *slope.cells(scale)]
            for basin in range(len(found))
            for place, slope in enumerate(path_slopes(found, basin))
        )
        yield "<h2>Slopes of the longest flow paths</h2>"
        yield table([heading("Basin"), "", *slope_headings(scale)], rows, "nested")
        yield key(TERMS)

    def times(self) -> Iterator[str]:
        found, calculation = self.pages.found, self.pages.calculation
        minutes = calculation.minutes if calculation else found.columns
        times = {
            heading(method_name(method), "min"): self._times(method, minutes[method.field], 0)
            for method in methods_shown(calculation)
        }
        yield "<h2>Time of concentration, by each method</h2>"
        yield self._table({heading("Curve number"): _numbers(found.measures.curve_number, 1), **times})
        lacking = "A dash means that the method lacks an input, or that the basin has no slope, height or length."
        yield key(f"{NOT_THE_LAG} {BRACKETS} {lacking}")

    def _design(self, calculation: Calculation) -> dict[str, list[str]]:
        measures, unit, tc = self.pages.found.measures, calculation.design.units.area, self.pages.tc
        return {
            heading("Time of concentration", "tc, min"): self._times(calculation.design.method, tc, 1),
            heading("Lag time", f"{LAG_SHARE} tc, min"): _numbers(LAG_SHARE * tc, 1),
            heading("Area", unit.symbol): _numbers(measures.area_km2 * KM2 / unit.square_metres, 1),
            heading("Curve number"): _numbers(measures.curve_number, 1),
        }

    def _next_basins(self) -> dict[str, list[str]]:
        delineation = self.pages.found.delineation
        if (delineation.below < 0).all():
            return {}
        names = [NULL if below < 0 else self.pages.name(below) for below in delineation.below.tolist()]
        return {heading("Lies inside" if delineation.whole_watershed else "Drains to"): names}

    def _nested(self) -> list[str]:
        delineation = self.pages.found.delineation
        if (delineation.below < 0).all():
            return ["No basin lies inside another."] * (len(self.pages.found) > 1)
        return [NESTED] * delineation.whole_watershed

    def _times(self, method: Method, minutes: np.ndarray, decimals: int) -> list[str]:
        return [
            shown if shown == NULL or method.suits(self.pages.found.measures, basin) else f"({shown})"
            for basin, shown in enumerate(_numbers(minutes, decimals))
        ]

    def _table(self, columns: dict[str, list[str]], rows_are: str = "Basin") -> str:
        style = "nested" if columns.keys() & {heading("Lies inside"), heading("Drains to")} else "numbers"
        names = map(self._link, range(len(self.pages.found)))
        return table([heading(rows_are), *columns], zip(names, *columns.values()), style)

    def _link(self, basin: int) -> str:
        name, basin_id = self.pages.name(basin), self.pages.found.columns["basin_id"][basin]
        marks = "".join(f"&nbsp;{mark}" for mark, basins in self.pages.marks.items() if basins[basin])
        return (f'<a href="#basin-{basin_id}">{name}</a>' if basin < self.linked else name) + marks

    def _marks(self) -> Iterator[str]:
        return (key(f"{mark} {CAUTIONS[mark]}") for mark, basins in self.pages.marks.items() if basins.any())


def _numbers(values: np.ndarray, decimals: int) -> list[str]:
    return [number(value, decimals) for value in values.tolist()]
