"""What a run has told its user, and how far it has come."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..errors import Cancelled, censored
from ..grid.lattice import Grid
from ..jit.kernels import compilations
from .feedback import Feedback
from .tiling import Tile

LOOK_SECONDS = 0.02  # less than any kernel takes to compile


class Reading(NamedTuple):
    """A part of an input that a reader used or passed over, such as a sheet, a band, a column or a layer."""

    source: str  # as messages name it, such as "'soils.xlsx'"
    part: str  # such as "the sheet 'Groups'"
    used: bool
    advice: str = ""  # what to do about a part that was passed over and could have changed the answer

    def __str__(self) -> str:
        return f"{'Used' if self.used else 'Not used'} from {self.source}: {self.part}. {self.advice}".rstrip()


class Journal:
    """Says each thing once. It is for the thread that started the run: tasks leave their notes on their tiles."""

    def __init__(self, feedback: Feedback) -> None:
        self.feedback = feedback
        self.warnings: list[str] = []  # all so far, for a report
        self.readings: list[Reading] = []  # likewise
        self._said: set[str] = set()
        self._findings: dict[tuple[Grid, str], dict[int, tuple[int, int]]] = defaultdict(dict)
        self._compilations, self._next_look = compilations(), 0.0
        self._done, self._ceiling = 0.0, 1.0

    @contextmanager
    def part(self, share: float) -> Iterator[Callable[[float], None]]:
        """Give a block a share of the progress that remains; it may report its own fraction as it goes."""
        start, outer = self._done, self._ceiling
        end = self._ceiling = start + (outer - start) * share

        def advance(fraction: float) -> None:
            reached = start + (end - start) * min(fraction, 1.0)
            if reached > self._done:
                self._done = reached
                self.feedback.progress(reached)

        yield advance
        self._ceiling = outer
        advance(1.0)

    def check(self) -> None:
        """Stop here if the user has cancelled."""
        if time.monotonic() >= self._next_look:  # which asks every kernel, and so is too slow for each row of a table
            self._next_look = time.monotonic() + LOOK_SECONDS
            if compilations() > self._compilations:
                self.info("Compiling Thalweg's kernels, on a first run only. It can take 10 s, or 20 s on one core.")
        if self.feedback.cancelled():
            raise Cancelled("Cancelled. No output was written.")

    def info(self, message: str) -> None:
        if self._is_news(message):
            self.feedback.info(censored(message))

    def warn(self, message: str) -> None:
        if self._is_news(message):
            self.warnings.append(censored(message))
            self.feedback.warn(self.warnings[-1])

    def used(self, source: str, part: str) -> None:
        """Say, in the log and the report, which part of an input a reader took."""
        self.record(Reading(source, part, True))

    def passed_over(self, source: str, part: str, advice: str = "") -> None:
        """Likewise for a part that it left. With `advice`, for one that could have changed the answer, it warns."""
        self.record(Reading(source, part, False, advice))

    def record(self, reading: Reading) -> None:
        if str(reading) not in self._said:
            self.readings.append(reading._replace(source=censored(reading.source), part=censored(reading.part)))
            (self.warn if reading.advice else self.info)(str(reading))

    def collect(self, tile: Tile, grid: Grid) -> None:
        """Keep what a task noted on its tile; of several passes, that of the one that found most."""
        for warning, finding in tile.findings.items():
            known = self._findings[grid, warning]
            known[tile.number] = max(finding, known.get(tile.number, finding))

    def report_findings(self) -> None:
        """Warn of all that tasks have noted so far."""
        for (grid, warning), tiles in self._findings.items():
            counts, firsts = zip(*tiles.values())
            cells = "one cell, at" if sum(counts) == 1 else f"{sum(counts):,} cells. The first is at"
            self.warn(f"{warning} This concerns {cells} {grid.place(min(firsts))}.")

    def _is_news(self, message: str) -> bool:
        news = message not in self._said
        self._said.add(message)
        return news
