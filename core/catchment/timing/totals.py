"""The segments of one basin, added up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...units import Units
from .tr55 import LAG_SHARE, LEAST_MINUTES, TOO_FAST, TOO_FLAT, TOO_QUICK, Kind, Segment, total_minutes

EARLIER = "The segments come with a warning from Watershed from a point, whose report says more: {}."


@dataclass(frozen=True)
class TravelTotal:
    basin_id: str
    outlet_id: str
    labels: list[str]
    segments: list[Segment]
    earlier_notes: Sequence[str] = ()  # that its rows brought from `watershed`

    @property
    def minutes(self) -> float:
        return total_minutes(self.segments)

    @property
    def tc(self) -> float:
        return max(self.minutes, LEAST_MINUTES)

    @property
    def length_m(self) -> float:
        return sum(segment.length_m for segment in self.segments)

    @property
    def notes(self) -> list[tuple[str, str]]:
        """Each in short, and as a warning."""
        too_flat = any(segment.too_flat for segment in self.segments)
        too_fast = any(segment.supercritical and segment.n_assumed for segment in self.segments)
        own = [TOO_FLAT] * too_flat + [TOO_FAST] * too_fast + [TOO_QUICK] * (self.minutes < LEAST_MINUTES)
        return own + [(note, EARLIER.format(note)) for note in self.earlier_notes]


def total_fields(sums: list[TravelTotal], units: Units) -> dict[str, np.ndarray]:
    """From `length` on."""
    tc = np.array([total.tc for total in sums])
    return {
        "length": np.array([round(total.length_m / units.length_m, 9) for total in sums]),
        **{
            kind.value: np.array([total_minutes(s for s in total.segments if s.kind is kind) for total in sums])
            for kind in Kind
        },
        "minutes": np.array([total.minutes for total in sums]),
        "tc": tc,
        "lag": LAG_SHARE * tc,
        "notes": np.array(["; ".join(note for note, _ in total.notes) or None for total in sums], object),
    }
