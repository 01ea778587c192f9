"""Deciding which tile to visit next, and carrying news between tiles."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..d8.sweep.explore import without_loops
from ..directions.encodings import Codes
from ..directions.source import Flow, OpenDirections
from ..engine.dispatch import Job
from ..engine.shelf import Shelf
from ..engine.storage import Storage
from ..engine.tiling import Tile, Tiling
from ..grid.compass import COL_STEP, offsets
from ..run import Run
from .visit import News, Report, Rule, Visit

# For the east, south, west and north side of a tile: its cells, and the bits of the three directions that cross it.
_SIDES = {0: (np.s_[:, -1], 0x83), 2: (np.s_[-1], 0x0E), 4: (np.s_[:, 0], 0x38), 6: (np.s_[0], 0xE0)}
FASTEST_SIDE = 768  # larger than for D8, because fewer tiles need fewer visits
SLOPE_SHARE = 0.75  # of the cells along a side; on a plane all need the neighbour, among hills fewer than half


def settle_split_flow(directions: OpenDirections, run: Run) -> Flow:
    """Angles or D8 directions. Loops in D8 are cut, as they are for every other tool."""
    flow = directions.settle(run, with_angles=True)
    return without_loops(flow, run, share=0.1) if isinstance(flow.encoding, Codes) else flow


def solve(rule: Rule, run: Run, share: float) -> np.ndarray:
    """Apply the rule to every cell and write the result. Returns the sum of what `Rule.write` counted."""
    storage = Storage(run.plan.waiting, run.storage.parent)
    run.engine.cleanup.callback(storage.close)
    tiling = run.tiling(
        rule.flow.grid, 96 + 16 * rule.columns, 16 * (2 + rule.columns), storage.allowance, FASTEST_SIDE
    )
    run.dispatcher.drop_buffers()
    agenda = _Agenda(tiling)
    counts = []
    with run.part(share) as advance:
        for number, (report, slopes) in run.map(_Scout(Visit(rule, Shelf(storage))), tiling, agenda, growing=True):
            agenda.deliver(number, report)
            agenda.look_toward(number, slopes)
            if report.counts is not None:
                counts.append(report.counts)
            advance((0.8 * agenda.started + 0.2 * len(counts)) / len(tiling))
    return np.sum(counts, axis=0, dtype=np.int64)


@dataclass(frozen=True)
class _Scout:
    """A visit that also says, the first time, along which sides a slope ties the tile to its neighbour."""

    visit: Visit
    keeps_state = True  # so a cluster had best send a tile to the worker that had it last

    def __call__(self, tile: Tile, news: News, last: bool) -> tuple[Report, list[int]]:
        known = tile.number in self.visit.shelf
        report = self.visit(tile, news, last)
        state = None if known else self.visit.shelf.take(tile.number)
        if state is None:
            return report, []
        needs = tile.inner(state["needs"])
        return report, [side for side, (rim, bits) in _SIDES.items() if np.mean(needs[rim] & bits > 0) > SLOPE_SHARE]


class _Agenda:
    """An iterator of jobs that may have more after it has run out.

    Tiles with news come before new tiles, so that they finish and free their memory. New tiles come in row order,
    unless a long slope runs against it: it is then taken from its far end, or nearly every tile would have to wait.
    """

    def __init__(self, tiling: Tiling) -> None:
        self._tiling, self._beside = tiling, offsets(tiling.across).tolist()
        self._inbox: dict[int, News] = defaultdict(dict)
        self._new = dict.fromkeys(reversed(range(len(tiling))))  # an ordered set, taken from its end
        self._due: dict[int, None] = {}  # one taken from its start
        self._busy: set[int] = set()
        self._unfinished: set[int] = set()
        self._stuck = False

    @property
    def started(self) -> int:
        return len(self._tiling) - len(self._new)

    def __iter__(self) -> _Agenda:
        return self

    def __next__(self) -> Job:
        if not self._due and not self._busy and not self._new:  # what is left waits on loops
            self._due, self._stuck = dict.fromkeys(self._unfinished), True
        number = next((number for number in self._due if number not in self._busy), None)
        if number is not None:
            del self._due[number]
        elif self._new:
            number, _ = self._new.popitem()
            self._unfinished.add(number)
        else:
            raise StopIteration
        self._busy.add(number)
        return number, (dict(self._inbox[number]), self._stuck)

    def deliver(self, number: int, report: Report) -> None:
        self._busy.remove(number)
        if report.counts is not None:
            self._unfinished.remove(number)
            self._due.pop(number, None)
            del self._inbox[number]
        for side, news in report.news.items():
            other = number + self._beside[side]
            waits = other in self._unfinished
            if (waits or other in self._new) and len(news) > len(self._inbox[other].get(side, ())):
                self._inbox[other][side] = news
                if waits:
                    self._due[other] = None

    def look_toward(self, number: int, sides: list[int]) -> None:
        """Put the new tiles that lie in line with this one, on these sides, first in turn: the farthest foremost."""
        for side in sides:
            ahead, j = number, number % self._tiling.across
            while True:
                ahead, j = ahead + self._beside[side], j + COL_STEP[side]
                if ahead not in self._new or not 0 <= j < self._tiling.across:
                    break
                self._new[ahead] = self._new.pop(ahead)
