"""The steps from a basin's numbers to its peaks, by each method, with a column for each return period."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...runoff.design import FlowMethod
from ...runoff.flow_units import FlowUnits
from ...runoff.flows import Flows, coefficients
from ...runoff.losses import ABSTRACTION, retention_mm, runoff_mm
from ...runoff.peaks import CSM_PER_INCH, UnitPeak, rational_m3_s
from ...runoff.unit_hydrograph import LAG_SHARE, time_to_peak
from ...units import INCH_MM, KM2, Units
from ..markup.html import ASSUMED, figure, number, table

COLUMNS = 8
TITLES = {
    FlowMethod.UNIT_HYDROGRAPH: "Peak flow: NRCS unit hydrograph",
    FlowMethod.GRAPHICAL: "Peak flow: TR-55 worksheet 4",
    FlowMethod.RATIONAL: "Peak flow: Rational method",
}

Fact = tuple[str, str]
Line = tuple[str, list[str]]


def flow_number(value: float) -> str:
    """A peak, a volume or a depth, to the digits that a design deserves."""
    return number(value, digits=3)


def unit_peak_factor(units: Units) -> float:
    """From TR-55's ft³/s per mi² and inch to the report's own unit."""
    return 1.0 if units is Units.US else CSM_PER_INCH


@dataclass(frozen=True)
class Worksheet:
    flows: Flows
    outlet: int

    def tables(self) -> Iterator[str]:
        facts, lines = {
            FlowMethod.UNIT_HYDROGRAPH: self._unit_hydrograph,
            FlowMethod.GRAPHICAL: self._graphical,
            FlowMethod.RATIONAL: self._rational,
        }[self.flows.design.method]()
        facts += [("", "")] * (len(facts) % 2)
        half, years = len(facts) // 2, [f"{years:g}" for years in self.flows.design.years]
        yield table([], ([*left, *right] for left, right in zip(facts[:half], facts[half:])), "pairs")
        first = "2. Frequency (years)" if self.flows.design.method is FlowMethod.GRAPHICAL else "Return period (years)"
        for start in range(0, len(years), COLUMNS):
            rows = ([name, *cells[start : start + COLUMNS]] for name, cells in lines)
            yield table([first, *years[start : start + COLUMNS]], rows, "worksheet slopes")

    @property
    def _basin(self) -> int:
        return int(self.flows.places[self.outlet])

    def _unit_hydrograph(self) -> tuple[list[Fact], list[Line]]:
        flows, basins, basin = self.flows, self.flows.basins, self._basin
        tc, unit, rain = basins.tc[basin], FlowUnits.of(flows.units), flows.units.rain_symbol
        facts = [(f"Drainage area, A ({flows.units.large_area.symbol})", self._large_area())]
        if basins.donors[basin]:
            facts.append(("Subbasins routed to this outlet", str(len(basins.draining_to([basin])))))
            runoff = f"Runoff, Q, the mean by area ({rain})"
        else:
            facts += [
                *self._retention(),
                ("Time of concentration, tc (min)", figure(tc)),
                (f"Lag time, {LAG_SHARE} tc (min)", figure(LAG_SHARE * tc)),
                ("Time to peak of the unit hydrograph (min)", figure(time_to_peak(tc, flows.design.step))),
            ]
            runoff = f"Runoff, Q ({rain})"
        return facts, [
            (f"24-hour rainfall, P ({rain})", self._depths(flows.rain_mm[self.outlet])),
            (runoff, self._depths(flows.runoff_mm[self.outlet])),
            (f"Volume, Q A ({unit.volume})", list(map(flow_number, flows.volumes[self.outlet]))),
            ("Time of the peak (h)", [number(minute / 60, 2) for minute in flows.peak_minute[self.outlet]]),
            (f"Peak flow ({unit.flow})", self._peaks()),
        ]

    def _graphical(self) -> tuple[list[Fact], list[Line]]:
        flows, units, rain_mm = self.flows, self.flows.units, self.flows.rain_mm[self.outlet]
        cn, tc, storm = flows.basins.cn[self._basin], flows.basins.tc[self._basin], flows.design.storm
        rain, area, flow = units.rain_symbol, units.large_area.symbol, FlowUnits.of(units).flow
        peak, factor = UnitPeak.of(storm, rain_mm, cn, tc), unit_peak_factor(units)
        facts = [
            (f"1. Drainage area, A<sub>m</sub> ({area})", self._large_area()),
            *self._retention(),
            ("Time of concentration, tc (h)", figure(tc / 60)),
            ("Rainfall distribution", storm.label.replace("type", "Type")),
            ("Ponds and swamps (%)", f"0{ASSUMED}"),
        ]
        rows = zip(*(row["ia_over_p"] for row in peak.rows))
        return facts, [
            (f"3. 24-hour rainfall, P ({rain})", self._depths(rain_mm)),
            (f"4. Initial abstraction, Ia = {ABSTRACTION} S ({rain})", self._depths(peak.ratio * rain_mm)),
            ("5. Ia / P", [number(ratio, 4) for ratio in peak.ratio]),
            ("&emsp;Rows of table F-1, by Ia / P", [f"{first:.2f}, {second:.2f}" for first, second in rows]),
            ("&emsp;q<sub>u</sub> by the first row", _figures(peak.ends_csm[0] * factor)),
            ("&emsp;q<sub>u</sub> by the second row", _figures(peak.ends_csm[1] * factor)),
            (f"6. Unit peak, q<sub>u</sub> ({flow} per {area} and {rain})", _figures(peak.csm * factor)),
            (f"7. Runoff, Q = (P &minus; Ia)² / (P + 0.8 S) ({rain})", self._depths(runoff_mm(rain_mm, cn))),
            ("8. Pond and swamp factor, F<sub>p</sub>", ["1.0"] * rain_mm.size),
            (f"9. Peak flow, q<sub>u</sub> A<sub>m</sub> Q F<sub>p</sub> ({flow})", self._peaks()),
        ]

    def _rational(self) -> tuple[list[Fact], list[Line]]:
        flows, units, rain_mm = self.flows, self.flows.units, self.flows.rain_mm[self.outlet]
        tc, rain, area_km2 = flows.basins.tc[self._basin], units.rain_symbol, units.area.square_metres / KM2
        facts = [
            (f"Drainage area, A ({units.area.symbol})", figure(flows.area_km2[self.outlet] / area_km2)),
            ("Runoff coefficient, C", figure(coefficients(flows.basins, flows.design)[self._basin])),
            ("Time of concentration, tc (min)", figure(tc)),
        ]
        t1, p1, t2, p2 = np.array([_around(*flows.design.rainfall.curve(years), tc) for years in flows.design.years]).T
        factor = (
            rational_m3_s(np.ones(1), np.array(units.rain_mm), np.array(area_km2))[0] / FlowUnits.of(units).flow_m3_s
        )
        peak = f"{factor:.4f} C i A" if units is Units.US else f"C i A / {1 / factor:.0f}"
        return facts, [
            ("Table's duration below tc, t<sub>a</sub> (min)", _figures(t1)),
            (f"&emsp;Its depth, P<sub>a</sub> ({rain})", self._depths(p1)),
            ("Table's next duration, t<sub>b</sub> (min)", _figures(t2)),
            (f"&emsp;Its depth, P<sub>b</sub> ({rain})", self._depths(p2)),
            (f"Depth in tc, P ({rain})", self._depths(rain_mm)),
            (f"Intensity, i = 60 P / tc ({rain}/h)", self._depths(rain_mm * 60 / tc)),
            (f"Peak flow, {peak} ({FlowUnits.of(units).flow})", self._peaks()),
        ]

    def _retention(self) -> list[Fact]:
        cn, units = self.flows.basins.cn[self._basin], self.flows.units
        inch = INCH_MM / units.rain_mm
        name = f"Retention, S = {1000 * inch:g} / CN &minus; {10 * inch:g} ({units.rain_symbol})"
        return [("Curve number, CN", figure(cn)), (name, figure(float(retention_mm(cn)) / units.rain_mm))]

    def _large_area(self) -> str:
        return figure(self.flows.area_km2[self.outlet] / self.flows.units.large_area_km2)

    def _depths(self, depths_mm: np.ndarray) -> list[str]:
        return _figures(depths_mm / self.flows.units.rain_mm)

    def _peaks(self) -> list[str]:
        return list(map(flow_number, self.flows.peak_m3_s[self.outlet] / FlowUnits.of(self.flows.units).flow_m3_s))


def _around(minutes: np.ndarray, depths: np.ndarray, tc: float) -> tuple[float, float, float, float]:
    """The table's duration and depth on either side of tc. Before the shortest there is none."""
    after = min(int(np.searchsorted(minutes, tc)), minutes.size - 1)
    before = (minutes[after - 1], depths[after - 1]) if after else (np.nan, np.nan)
    return (*before, minutes[after], depths[after])


def _figures(values: Iterable[float]) -> list[str]:
    return list(map(figure, values))
