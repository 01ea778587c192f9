"""Cutting a path into sheet, shallow and channel flow."""

from __future__ import annotations

import math
from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from ..profile import Profile
from .corrections import Correction, Placed
from .design import CHANNEL_N, RETARDANCE, SHEET_N, Design
from .kerby import LONGEST_OVERLAND_M, KerbyKirpich, Leg
from .tr55 import LEAST_SLOPE, Kind, Segment, bankfull

SLIVER_M = 1e-6
# Shallow and channel flow are cut where the slopes on the two sides differ by this factor, and channels also where the
# areas do. Each changes the velocity by a quarter or more. No part is short, or the steps of a DEM in whole metres
# would count as level reaches.
SLOPE_CHANGE, AREA_CHANGE = 2.0, 5.0
SHORTEST_SHARE, SHORTEST_STEPS = 0.1, 10
MOST_PARTS = {Kind.SHEET: 1, Kind.SHALLOW: 4, Kind.CHANNEL: 6}


@dataclass(frozen=True)
class Timing:
    """One path, by both of the methods that follow it."""

    segments: list[Segment]
    kerby: KerbyKirpich
    corrections: frozenset[Correction]  # those that were used

    @property
    def ends_m(self) -> list[float]:
        """The distances from the head at which the segments start, and the last one ends."""
        return [0.0, *accumulate(segment.length_m for segment in self.segments)]

    @classmethod
    def of(cls, path: Profile, design: Design, cover_n: float | None, corrections: Sequence[Placed] = ()) -> Timing:
        """`cover_n` is the roughness of the land cover at the head."""
        channel_start = path.distance_to_area_m(design.channel_start_km2)
        sheet_end = min(design.sheet_end_m, path.length_m)
        shallow_end = max(sheet_end, channel_start)
        cutter = Cutter(path, design, cover_n, corrections)
        segments = [
            *cutter.segments(Kind.SHEET, 0, sheet_end),
            *cutter.segments(Kind.SHALLOW, sheet_end, shallow_end),
            *cutter.segments(Kind.CHANNEL, shallow_end, path.length_m),
        ]
        overland_end = min(channel_start, LONGEST_OVERLAND_M)
        legs = Leg(*path.stretch(0, overland_end)), Leg(*path.stretch(overland_end, path.length_m))
        return cls(segments, KerbyKirpich(*legs, design.retardance or RETARDANCE), frozenset(cutter.used))


class Cutter:
    """Makes the segments of one path, and keeps which of the corrections it `used`."""

    def __init__(self, path: Profile, design: Design, cover_n: float | None, corrections: Sequence[Placed]) -> None:
        self._path, self._design, self._cover_n, self._corrections = path, design, cover_n, corrections
        self.used: set[Correction] = set()

    def segments(self, kind: Kind, start_m: float, stop_m: float) -> list[Segment]:
        """Of one kind of flow, between two distances from the head."""
        if stop_m - start_m <= SLIVER_M:
            return []
        corrections = [placed for placed in self._corrections if placed.correction.kind is kind]
        ends = _natural_ends(self._path, kind, start_m, stop_m)
        least_m = min(self._path.mean_step_m, (stop_m - start_m) / 10)
        for _, *own_ends in corrections:
            # Two sheet segments take longer than one of the same length, so one is never cut where a correction ends.
            for at in own_ends[: 1 if kind is Kind.SHEET else 2]:
                if start_m < at < stop_m and min(abs(at - end) for end in ends) > least_m:
                    insort(ends, at)
        return [self._corrected(kind, start, stop, corrections) for start, stop in zip(ends, ends[1:])]

    def _corrected(self, kind: Kind, start: float, stop: float, corrections: list[Placed]) -> Segment:
        segment = self._assumed(kind, start, stop)
        for correction, first, last in corrections:
            if min(stop, last) - max(start, first) > min(stop - start, last - first) / 2:
                self.used.add(correction)
                segment = correction.applied(segment)
        return segment

    def _assumed(self, kind: Kind, start: float, stop: float) -> Segment:
        design, stretch = self._design, self._path.stretch(start, stop)
        segment = Segment(kind, **stretch._asdict())
        if kind is Kind.SHEET:
            return replace(
                segment,
                n=design.sheet_n or self._cover_n or SHEET_N,
                rain_mm=design.rain_mm or math.nan,
                n_assumed=design.sheet_n is None,
                length_assumed=design.sheet_length_m is None,
            )
        if kind is Kind.SHALLOW:
            return replace(segment, paved=design.paved, paving_assumed=not design.paved)
        drains_km2 = float(self._path.area_at((start + stop) / 2))
        flow_area_m2, perimeter_m = bankfull(drains_km2)
        return replace(
            segment,
            n=design.channel_n or CHANNEL_N,
            flow_area_m2=flow_area_m2,
            perimeter_m=perimeter_m,
            n_assumed=design.channel_n is None,
            drains_km2=drains_km2,
        )


def _natural_ends(path: Profile, kind: Kind, start_m: float, stop_m: float) -> list[float]:
    """The greatest change is cut first."""
    ends = [start_m, stop_m]
    shortest = max(SHORTEST_SHARE * (stop_m - start_m), SHORTEST_STEPS * path.mean_step_m)
    cuts: dict[tuple[float, float], tuple[float, float]] = {}
    parts = [(start_m, stop_m)]
    while len(ends) <= MOST_PARTS[kind]:
        cuts |= {part: _best_cut(path, kind, *part, shortest) for part in parts}
        start, stop = max(cuts, key=cuts.__getitem__)
        worth, at = cuts.pop((start, stop))
        if not worth:
            break
        insort(ends, at)
        parts = [(start, at), (at, stop)]
    return ends


def _best_cut(path: Profile, kind: Kind, start: float, stop: float, shortest: float) -> tuple[float, float]:
    """How much a cut between two distances is worth, 0 for nothing, and where it is."""
    at = path.along_m[(path.along_m > start + shortest) & (path.along_m < stop - shortest)]
    # A level stretch that ends in a drop is a depression, or lies behind a false pit. Cut off from that drop, it would
    # count as sluggish flow, and lengthen the time.
    at = at[path.z_at(at - 0.6 * shortest) - path.z_at(at - 0.1 * shortest) > LEAST_SLOPE * shortest]
    if not at.size:
        return 0.0, start
    above, below, z = at - start, stop - at, path.z_at(at)
    slopes = np.fmax([(path.z_at(start) - z) / above, (z - path.z_at(stop)) / below], LEAST_SLOPE)
    change = abs(np.log(slopes[0] / slopes[1])) / math.log(SLOPE_CHANGE)
    if kind is Kind.CHANNEL:
        # The mean of the area's logarithm on each side, whose contrast peaks at a confluence.
        sums = np.r_[0, np.cumsum(np.log(path.drains_km2[:-1]) * np.diff(path.along_m))]
        first, middle, last = (np.interp(distance, path.along_m, sums) for distance in (start, at, stop))
        change = np.maximum(change, ((last - middle) / below - (middle - first) / above) / math.log(AREA_CHANGE))
    worth = np.where(change >= 1, change**2 * above * below / (stop - start), 0)
    return float(worth.max()), float(at[worth.argmax()])


def slope_lengthened(part: Segment | Leg) -> bool:
    """Whether its slope is measured over more than its own length, because the DEM's heights are coarse."""
    return part.slope_length_m > part.length_m * (1 + 1e-9)
