"""Storms and hydrographs as figures, with a line for each return period."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...runoff.design import FlowDesign
from ...runoff.flow_units import FlowUnits
from ...runoff.hydrographs import storms_mm
from ...units import Units
from ..markup import svg

LEFT, RIGHT, TOP = 62, svg.WIDTH - 84, 10
LEGEND_STEP = 13
VISIBLE = 0.05  # of the peak; the hours in which a hydrograph stays under this are left out
HOUR_STEPS = 0.25, 0.5, 1, 2, 3, 6, 12, 24
LIGHTEST, DARKEST = np.array([140, 196, 232]), np.array([8, 40, 100])  # they stay in order when printed in grey


def storm_figure(design: FlowDesign, units: Units) -> str:
    so_far = np.pad(storms_mm(design).cumsum(axis=1), ((0, 0), (1, 0))) / units.rain_mm
    plot = _Plot(0, 24, so_far.max(), 160)
    hours = np.minimum(np.arange(so_far.shape[1]) * design.step / 60, 24)
    return plot.figure(hours, so_far, design.years, f"Rain so far ({units.rain_symbol})", "The design storm")


def hydrograph_figure(flow_m3_s: np.ndarray, design: FlowDesign, units: Units) -> str:
    """Of the hours around the peaks."""
    unit = FlowUnits.of(units)
    flows = np.pad(flow_m3_s, ((0, 0), (1, 0))) / unit.flow_m3_s
    if not flows.any():
        return svg.picture([svg.label(svg.WIDTH / 2, 20, "The rain gives no runoff.")], 32, "No hydrograph")
    hours = np.arange(flows.shape[1]) * design.step / 60
    seen = hours[flows.max(axis=0) >= VISIBLE * flows.max()]
    plot = _Plot(max(math.floor(seen[0] - 0.5), 0), math.ceil(seen[-1] + 0.5), flows.max(), 200)
    shown = (hours >= plot.start) & (hours <= plot.stop)
    return plot.figure(hours[shown], flows[:, shown], design.years, f"Flow ({unit.flow})", "Hydrographs")


@dataclass(frozen=True)
class _Plot:
    start: float  # hours
    stop: float
    most: float
    height: int

    @property
    def _bottom(self) -> int:
        return self.height - 34

    @property
    def _levels(self) -> np.ndarray:
        step = svg.round_step(self.most / 3)
        return np.arange(math.floor(self.most / step) + 2) * step

    def figure(self, hours: np.ndarray, curves: np.ndarray, years: Sequence[float], quantity: str, title: str) -> str:
        parts, spacing = self._axes(quantity), min(LEGEND_STEP, (self.height - TOP - 10) / len(years))
        for place, (curve, period) in enumerate(zip(curves, years)):
            later = len(years) - 1 - place
            red, green, blue = DARKEST + (LIGHTEST - DARKEST) * later // max(len(years) - 1, 1)
            y = TOP + 6 + later * spacing
            data = f"{_polyline(self._x(hours), self._y(curve))}M{RIGHT + 8} {y:.1f}h14"
            parts.append(f'<path class="curve" stroke="rgb({red},{green},{blue})" stroke-width="1.5" d="{data}"/>')
            parts.append(svg.label(RIGHT + 26, y + 3.5, f"{period:g}-year", "start", "entry"))
        return svg.picture(parts, self.height, title)

    def _x(self, hours: np.ndarray) -> np.ndarray:
        return LEFT + (hours - self.start) / (self.stop - self.start) * (RIGHT - LEFT)

    def _y(self, values: np.ndarray) -> np.ndarray:
        return self._bottom - values / self._levels[-1] * (self._bottom - TOP)

    def _axes(self, quantity: str) -> list[str]:
        parts, bottom, span = [], self._bottom, self.stop - self.start
        for level, y in zip(self._levels, self._y(self._levels)):
            parts += [svg.path("grid", f"M{LEFT} {y:.1f}H{RIGHT}"), svg.label(LEFT - 5, y + 4, svg.tick(level), "end")]
        step = next((step for step in HOUR_STEPS if span / step <= 12), svg.round_step(span / 5))
        ticks = np.arange(math.ceil(self.start / step), math.floor(self.stop / step) + 1) * step
        for hour, x in zip(ticks, self._x(ticks)):
            parts += [svg.path("axis", f"M{x:.1f} {bottom}v4"), svg.label(x, bottom + 15, svg.tick(hour))]
        return [
            *parts,
            svg.path("axis", f"M{LEFT} {TOP}V{bottom}H{RIGHT}"),
            svg.label((LEFT + RIGHT) / 2, self.height - 4, "Hours from the start of the storm"),
            f'<g transform="rotate(-90)">{svg.label(-(TOP + bottom) / 2, 10, quantity)}</g>',
        ]


def _polyline(x: np.ndarray, y: np.ndarray) -> str:
    """Only the ends, the peak, and a point for every two pixels of the way."""
    along = np.r_[0, np.cumsum(np.hypot(np.diff(x), np.diff(y)))] // 2
    kept = np.r_[True, np.diff(along) > 0]
    kept[[y.argmin(), -1]] = True
    return svg.line(np.column_stack([x, y])[kept])
