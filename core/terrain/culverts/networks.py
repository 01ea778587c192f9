"""Culverts as drawn: which of them meet, and which way their water runs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..drawn.groups import least_of_groups
from ..drawn.shapes import Line

MEETING_M = 0.25  # ends that are closer are one. Two pipes that only share an outfall are often little further apart

Rank = tuple[float, float]  # how high water would stand at a node without its culvert, then its ground


@dataclass(frozen=True, eq=False)
class Pipe:
    """A line between two *nodes*, which are numbered over all networks."""

    line: Line
    start: int
    end: int

    @property
    def reversed(self) -> Pipe:
        return Pipe(replace(self.line, places=self.line.places[::-1]), self.end, self.start)


@dataclass(frozen=True, eq=False)
class Network:
    """One culvert, or several that meet end to end."""

    pipes: list[Pipe]

    @property
    def labels(self) -> list[str]:
        return [pipe.line.label for pipe in self.pipes]

    @property
    def from_points(self) -> bool:
        return all(pipe.line.from_point for pipe in self.pipes)

    def nodes(self) -> dict[int, np.ndarray]:
        """Their places."""
        return {pipe.start: pipe.line.places[0] for pipe in self._both_ways()}

    def free_ends(self) -> dict[int, Pipe]:
        """The nodes that lead to only one other, each with the pipe that starts there."""
        others = defaultdict(set)
        for pipe in self._both_ways():
            others[pipe.start].add(pipe.end)
        return {pipe.start: pipe for pipe in self._both_ways() if len(others[pipe.start]) == 1}

    def as_drawn(self) -> list[Pipe]:
        """Of the pipes that start at one node, only the first can take its water."""
        return list({pipe.start: pipe for pipe in reversed(self.pipes)}.values())[::-1]

    def forks(self) -> list[Pipe]:
        """Those that `as_drawn` leaves out, but for second barrels between the same nodes."""
        ends = {pipe.start: pipe.end for pipe in self.as_drawn()}
        return [pipe for pipe in self.pipes if pipe.end != ends[pipe.start]]

    def toward_lowest(self, ranks: Mapping[int, Rank]) -> list[Pipe]:
        """A pipe from each node but the free end of the lowest rank, on the way there; downstream ones first.

        Of ends that rank alike, it is one at which a line stops. Where a junction ranks lower than every free end,
        the pipes only share their outfall there.
        """
        starts = {pipe.start for pipe in self.pipes}
        outlet = min(self.free_ends() or self.nodes(), key=lambda node: (ranks[node], node in starts, node))
        lowest = min(self.nodes(), key=lambda node: (ranks[node], node))
        if ranks[lowest] < ranks[outlet]:
            outlet = lowest
        arriving = defaultdict(list)
        for pipe in self._both_ways():
            arriving[pipe.end].append(pipe)
        reached, known, pipes = [outlet], {outlet}, []
        for node in reached:  # which grows meanwhile
            for pipe in arriving[node]:
                if pipe.start not in known:
                    known.add(pipe.start)
                    reached.append(pipe.start)
                    pipes.append(pipe)
        return pipes

    def _both_ways(self) -> Iterator[Pipe]:
        for pipe in self.pipes:
            yield from (pipe, pipe.reversed)


def join_lines(lines: list[Line], cell_m: np.ndarray) -> list[Network]:
    """In an order that depends only on where the lines are. `cell_m` is a cell's height and width."""
    lines = sorted(
        lines, key=lambda line: (min(line.places.tolist(), line.places[::-1].tolist()), line.places.tolist())
    )
    ends = np.array([line.places[[0, -1]] for line in lines]).reshape(-1, 2) * cell_m / MEETING_M
    squares = defaultdict(list)
    for end, (row, col) in enumerate(np.floor(ends).tolist()):
        squares[row, col].append(end)
    meetings = [
        (end, other)
        for (row, col), here in squares.items()
        for down, across in product((-1, 0, 1), repeat=2)
        for end, other in product(here, squares.get((row + down, col + across), ()))
        if end < other and np.hypot(*(ends[end] - ends[other])) <= 1
    ]
    nodes = least_of_groups(len(ends), meetings)
    roots = least_of_groups(len(ends), [(nodes[end], nodes[end + 1]) for end in range(0, len(ends), 2)])
    networks = defaultdict(list)
    for line, start, end in zip(lines, nodes[::2], nodes[1::2]):
        networks[roots[start]].append(Pipe(line, start, end))
    return [Network(pipes) for pipes in networks.values()]
