"""A path's profile as a figure."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...catchment.profile import Profile
from ...catchment.timing.segments import Timing
from ..markup import svg
from ..markup.scale import Scale

HEIGHT = 170
LEFT, RIGHT, TOP, BOTTOM = 56, svg.WIDTH - 16, 18, HEIGHT - 34
LABEL_WIDTH = 13


def profile_figure(path: Profile, timing: Timing | None, scale: Scale) -> str:
    """From the head down, with the chord of the 10-85 slope. With a timing, the running minimum in its segments."""
    known = ~np.isnan(path.ground_m)
    if known.sum() < 2:
        reason = "The basin is a single cell, and has no path." if known.size == 1 else "The path has no elevations."
        return svg.picture([svg.label(svg.WIDTH / 2, 20, reason)], 32, "No profile")
    axes = _Axes.around(path, scale)
    parts = axes.grid()
    for stretch in np.ma.clump_unmasked(np.ma.masked_invalid(path.ground_m)):
        points = axes.on_page(path.along_m[stretch], path.ground_m[stretch])
        parts.append(svg.path("ground", f"{svg.line(points)}V{BOTTOM}H{points[0, 0]:.1f}Z"))
        parts.append(svg.path("surface" if timing else "flow", svg.line(points)))
    if timing:
        parts += _segments(path, timing, axes)
    at = np.array([0.15, 0.90]) * path.length_m
    chord = axes.on_page(at, np.interp(at, path.along_m, path.z_m if timing else path.ground_m))
    if not np.isnan(chord).any():
        parts.append(svg.path("chord", svg.line(chord)))
    return svg.picture(parts, HEIGHT, "Elevation profile of the longest flow path")


def _segments(path: Profile, timing: Timing, axes: _Axes) -> list[str]:
    parts, ends, free = [], timing.ends_m, 0.0
    for number, (segment, start, stop) in enumerate(zip(timing.segments, ends, ends[1:]), 1):
        at = np.r_[start, path.along_m[(path.along_m > start) & (path.along_m < stop)], stop]
        points = axes.on_page(at, path.z_at(at))
        (left, _), (right, _) = points[0], points[-1]
        middle = max((left + right) / 2, free)  # the first segments may be narrower than their numbers
        free = middle + LABEL_WIDTH
        parts += [svg.path("divider", f"M{right:.1f} {TOP}V{BOTTOM}"), svg.path(segment.kind.value, svg.line(points))]
        parts.append(svg.label(middle, TOP - 5, str(number), style="label"))
    return parts


@dataclass(frozen=True)
class _Axes:
    length_m: float
    levels: np.ndarray  # in the unit of heights
    scale: Scale

    @classmethod
    def around(cls, path: Profile, scale: Scale) -> _Axes:
        low, high = np.nanmin(path.ground_m) / scale.height_m, np.nanmax(path.ground_m) / scale.height_m
        step = svg.round_step(max(high - low, 0.1) / 3)
        return cls(path.length_m, np.arange(math.floor(low / step), math.floor(high / step) + 2) * step, scale)

    def on_page(self, along_m: np.ndarray, z_m: np.ndarray) -> np.ndarray:
        up = (z_m / self.scale.height_m - self.levels[0]) / np.ptp(self.levels)
        return np.column_stack([LEFT + along_m / self.length_m * (RIGHT - LEFT), BOTTOM - up * (BOTTOM - TOP)])

    def grid(self) -> list[str]:
        scale, parts = self.scale, []
        for level, y in zip(self.levels, np.linspace(BOTTOM, TOP, self.levels.size)):
            parts += [svg.path("grid", f"M{LEFT} {y:.1f}H{RIGHT}"), svg.label(LEFT - 5, y + 4, svg.tick(level), "end")]
        length = self.length_m / scale.length_m
        for station in np.arange(0, length * (1 + 1e-9), svg.round_step(length / 4)):
            x = LEFT + station / length * (RIGHT - LEFT)
            parts += [svg.path("axis", f"M{x:.1f} {BOTTOM}v4"), svg.label(x, BOTTOM + 15, svg.tick(station))]
        upright = svg.label(-(TOP + BOTTOM) / 2, 10, f"Elevation ({scale.height})")
        return [
            *parts,
            svg.path("axis", f"M{LEFT} {TOP}V{BOTTOM}H{RIGHT}"),
            svg.label((LEFT + RIGHT) / 2, HEIGHT - 4, f"Distance from the head ({scale.length})"),
            f'<g transform="rotate(-90)">{upright}</g>',
        ]
