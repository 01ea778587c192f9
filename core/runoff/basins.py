"""What the methods need to know of each basin, and how the basins drain to each other."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import ThalwegError, first_few


@dataclass(frozen=True, eq=False)
class Basins:
    """An entry a basin, with NaN for what is not known. Times are in minutes.

    below: the place in these arrays of the basin that each drains to, or -1. Give it, with `reach_lag`, only to route
        basins that do not overlap. Without it each stands alone.
    reach_lag: the time from each basin's outlet to that of the one below.
    """

    ids: np.ndarray
    outlet_ids: np.ndarray
    area_km2: np.ndarray
    cn: np.ndarray
    tc: np.ndarray
    c: np.ndarray | None = None
    below: np.ndarray | None = None
    reach_lag: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def receivers(self) -> list[int]:
        return [-1] * len(self) if self.below is None or self.reach_lag is None else self.below.tolist()

    @cached_property
    def donors(self) -> list[list[int]]:
        donors: list[list[int]] = [[] for _ in range(len(self))]
        for basin, receiver in enumerate(self.receivers):
            if receiver >= 0:
                donors[receiver].append(basin)
        return donors

    @property
    def routed(self) -> bool:
        return any(self.donors)

    @cached_property
    def upstream_first(self) -> list[int]:
        """Branch by branch, so that few hydrographs wait for their receivers at any time."""
        order, waiting = [], [basin for basin, receiver in enumerate(self.receivers) if receiver < 0]
        while waiting:
            order.append(waiting.pop())
            waiting += self.donors[order[-1]]
        if len(order) < len(self):
            raise self._loop(min(set(range(len(self))) - set(order)))
        return order[::-1]

    def sum_down(self, values: np.ndarray) -> np.ndarray:
        """Each basin's own, plus those of all that drain to it. Masks are joined by `or`."""
        sums = np.array(values)
        for basin in self.upstream_first if self.routed else ():
            if (receiver := self.receivers[basin]) >= 0:
                sums[receiver] += sums[basin]
        return sums

    def draining_to(self, outlets: list[int]) -> list[int]:
        """These basins and all that drain to them, upstream first."""
        found = set(outlets)
        for basin in reversed(self.upstream_first):
            if self.receivers[basin] in found:
                found.add(basin)
        return [basin for basin in self.upstream_first if basin in found]

    def _loop(self, start: int) -> ThalwegError:
        steps: dict[int, int] = {}
        while start not in steps:
            steps[start], start = len(steps), self.receivers[start]
        names = [str(self.ids[basin]) for basin in [*list(steps)[steps[start] :], start]]
        return ThalwegError(f"The basins drain in a loop: {first_few(names, ' to ')}. Correct their down_id.")
