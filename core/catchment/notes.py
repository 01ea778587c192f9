"""Warnings about basins, each of which also leaves a few words with the basins that it concerns."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..d8.outlets.placing import PlacedOutlets
from ..run import Run


class Notes:
    """Basins are counted as in a delineation, not as the user's points are. Each starts with its outlet's notes."""

    def __init__(self, placed: PlacedOutlets, run: Run) -> None:
        self._placed, self._points, self._run = placed, placed.usable, run
        self._notes = [list(placed.notes[point]) for point in self._points]

    def add(self, which: np.ndarray, note: str | Mapping[int, str], warning: str = "") -> None:
        """Where the mask `which` is true: one note for all, or one for each. Give no `warning` if one was given.

        The warning speaks of one basin, and is told which.
        """
        mask = np.zeros(self._placed.cell.size, bool)
        mask[self._points] = which
        if warning:
            self._placed.warn(mask, warning, self._run)
        for basin in np.flatnonzero(which).tolist():
            self._notes[basin].append(note if isinstance(note, str) else note[basin])

    def add_details(self, details: Mapping[int, str], note: str, warning: str) -> None:
        """For some basins, a note and a warning that both go on with a detail of each."""
        by_point = {int(self._points[basin]): detail for basin, detail in details.items()}
        self._placed.warn_of_each(by_point, warning, self._run, "")
        for basin, detail in details.items():
            self._notes[basin].append(f"{note}: {detail}" if detail else note)

    def column(self) -> np.ndarray:
        return np.array(["; ".join(notes) or None for notes in self._notes], object)

    def __getitem__(self, basin: int) -> list[str]:
        return self._notes[basin]
