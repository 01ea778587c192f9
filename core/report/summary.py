"""The tables that have a row for each basin."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..catchment.calculation import Calculation
from ..catchment.timing.methods import Method
from ..catchment.timing.tr55 import LAG_SHARE
from ..units import KM2, Units
from .basin_pages import CAUTIONS, BasinPages
from .html import NULL, heading, key, number, table, text
from .workings import methods_shown

BRACKETS = "A time in brackets is by a method that is not meant for a basin of that area, slope or length."


@dataclass(frozen=True)
class Summary:
    pages: BasinPages
    linked: int  # how many of the basins have pages of their own

    def results(self, calculation: Calculation) -> Iterator[str]:
        found, units, method = self.pages.found, calculation.design.units, calculation.design.method
        yield "<h2>Results</h2>"
        yield self._table(
            {
                heading("Time of concentration", f"min, by {method.name}"): self._times(method, self.pages.tc, 1),
                heading("Lag", "min"): _numbers(LAG_SHARE * self.pages.tc, 1),
                heading("Area", units.area.symbol): _numbers(
                    found.measures.area_km2 * KM2 / units.area.square_metres, 1
                ),
                heading("Curve number"): _numbers(found.measures.curve_number, 1),
                heading("Notes"): [text("; ".join(calculation.notes[basin])) for basin in range(len(found))],
            },
            "noted",
        )
        yield key(BRACKETS)
        yield from self._marks()

    def measures(self) -> Iterator[str]:
        scale, columns = self.pages.scale, self.pages.found.columns
        length, height, slope = (scale.length, 2 if scale.length_m > 100 else 0), (scale.height, 1), ("m/m", 4)
        shown = {
            "length": ("Longest path", *length),
            "cent_len": ("Length to centroid", *length),
            "slope": ("Path slope", *slope),
            "slope_1085": ("10-85 slope", *slope),
            "basin_slo": ("Basin slope", *slope),
            "z_outlet": ("Outlet elevation", *height),
            "z_mean": ("Mean elevation", *height),
            "relief": ("Relief", *height),
        }
        yield "<h2>Size, slope and relief</h2>"
        yield self._table(
            {
                heading("Drains to"): [text(down_id) for down_id in columns["down_id"].tolist()],
                **self._areas(),
                **{heading(title, unit): _numbers(columns[field], n) for field, (title, unit, n) in shown.items()},
            }
        )
        yield from self._marks()

    def times(self) -> Iterator[str]:
        found, calculation = self.pages.found, self.pages.calculation
        minutes = calculation.minutes if calculation else found.columns
        yield "<h2>Time of concentration, by each method</h2>"
        yield self._table(
            {
                heading("Curve number"): _numbers(found.measures.curve_number, 1),
                **{heading(m.name, "min"): self._times(m, minutes[m.field], 0) for m in methods_shown(calculation)},
            }
        )
        yield key(f"{BRACKETS} A dash stands where a method lacks an input, or a positive slope, height or length.")

    def _areas(self) -> dict[str, list[str]]:
        areas = self.pages.found.measures.area_km2
        systems = dict.fromkeys([Units.METRIC, self.pages.scale.units])
        return {
            heading("Area", units.large_area.symbol): _numbers(areas / units.large_area_km2, 2) for units in systems
        }

    def _times(self, method: Method, minutes: np.ndarray, decimals: int) -> list[str]:
        return [
            shown if shown == NULL or method.suits(self.pages.found.measures, basin) else f"({shown})"
            for basin, shown in enumerate(_numbers(minutes, decimals))
        ]

    def _table(self, columns: dict[str, list[str]], style: str = "numbers") -> str:
        names = map(self._link, range(len(self.pages.found)))
        return table([heading("Basin"), *columns], zip(names, *columns.values()), style)

    def _link(self, basin: int) -> str:
        name, basin_id = self.pages.name(basin), self.pages.found.columns["basin_id"][basin]
        marks = "".join(f"&nbsp;{mark}" for mark, basins in self.pages.marks.items() if basins[basin])
        return (f'<a href="#basin-{basin_id}">{name}</a>' if basin < self.linked else name) + marks

    def _marks(self) -> Iterator[str]:
        return (key(f"{mark} {CAUTIONS[mark]}") for mark, basins in self.pages.marks.items() if basins.any())


def _numbers(values: np.ndarray, decimals: int) -> list[str]:
    return [number(value, decimals) for value in values.tolist()]
