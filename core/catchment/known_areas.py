"""Outlets whose areas are known, as those of gauges are."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..d8.outlets.placing import Outlets
from ..errors import ThalwegError
from ..units import Units
from .delineation import Delineation
from .findings import for_each_outlet
from .notes import Notes

MOST_DIFFERENCE = 10  # percent


def known_areas_km2(given: ArrayLike, outlets: Outlets, units: Units) -> np.ndarray:
    areas = for_each_outlet(given, outlets, "known areas (AREA_FIELD)")
    if (wrong := np.flatnonzero((areas <= 0) | np.isinf(areas))).size:
        name = wrong[0] + 1 if outlets.ids is None else list(outlets.ids)[wrong[0]]
        raise ThalwegError(
            f"{outlets.name} gives outlet {name} an area (AREA_FIELD) of {areas[wrong[0]]:g}. It must be above 0, "
            "or blank where it is not known."
        )
    return areas * units.large_area_km2


def area_differences(delineation: Delineation, units: Units, notes: Notes) -> np.ndarray | None:
    """By how many percent each whole watershed is larger than it is known to be; None if no areas are given."""
    if delineation.outlets.known_area_km2 is None:
        return None
    usable = delineation.placed.usable
    percent = 100 * (
        delineation.snapped["area_km2"][usable] / np.asarray(delineation.outlets.known_area_km2)[usable] - 1
    )
    notes.add(
        abs(percent) > MOST_DIFFERENCE,
        {basin: f"{off:+,.0f}% from the known area" for basin, off in enumerate(percent.tolist())},
        f"The watershed differs from its known area by over {MOST_DIFFERENCE}%. Check that the known areas are in "
        f"{units.large_area.symbol}, and try a longer snapping distance.",
    )
    return percent
