"""At which end a network of mapped streams discharges.

It is the lowest end, as far as the DEM can tell. The DEM is noisy where streams are made to hold the flow, so ends
that are about as low are compared by the whole profile between them. That falls toward the mouth from every other end.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...engine.tiling import group_by
from ...run import Run
from .graph import StreamGraph, Trees

RIVALS = 6  # how many of the lowest ends are compared
NOISE_LAG = 4  # cells; a satellite DEM's errors are alike over a few
DOUBT = 4.0  # times the noise: by how much an end may be higher than the lowest, and still be the mouth
LEAST_CLIMB_M, LEAST_CLIMB_CELLS = 1.0, 10


@dataclass(frozen=True)
class Mouths:
    chosen: np.ndarray  # nodes
    possible: np.ndarray  # those, and the ends and junctions that are about as low


@dataclass(frozen=True)
class _Profile:
    z_m: np.ndarray

    @property
    def rise_m(self) -> float:
        """From its first half to its second. An embankment or a grove does not move their medians."""
        half = self.z_m.size // 2
        return float(np.median(self.z_m[-half:]) - np.median(self.z_m[:half])) if half else 0.0

    @property
    def noise_m(self) -> float:
        lag = min(NOISE_LAG, (self.z_m.size - 1) // 2)
        if not lag:
            return 0.0
        return float(np.quantile(np.abs(self.z_m[lag:-lag] - (self.z_m[: -2 * lag] + self.z_m[2 * lag :]) / 2), 0.6))

    def climbs(self, cells: int | None = None) -> bool:
        """So steadily, in its first `cells`, that no river can run along them. All of it tells the noise."""
        part = _Profile(self.z_m[:cells])
        return part.z_m.size >= LEAST_CLIMB_CELLS and part.rise_m > LEAST_CLIMB_M + DOUBT * self.noise_m


def find_mouths(graph: StreamGraph, run: Run) -> Mouths:
    trees = _parted_at_divides(graph, run)
    ends, junctions = (group_by(trees.mouths[nodes]) for nodes in (graph.ends, graph.junctions))
    chosen, possible = [], []
    for lowest in np.unique(trees.mouths).tolist():
        run.check()
        rivals = _rivals(graph, trees, lowest, graph.ends[ends.get(lowest, [])])
        mouth = lowest
        for rival in rivals:
            mouth = rival if _beats(graph, trees, rival, mouth) else mouth
        meetings = graph.junctions[junctions.get(lowest, [])]
        # Where two rivers meet at their mouth, every free end is a source.
        for junction in meetings[:1].tolist():
            mouth = junction if _Profile(graph.z_m[trees.between(junction, mouth)]).climbs() else mouth
        chosen.append(mouth)
        possible += [mouth, lowest, *rivals]
        possible += [] if graph.drains[mouth] else _rivals(graph, trees, lowest, meetings)
    return Mouths(np.array(chosen, np.int64), np.unique(np.array(possible, np.int64)))


def _parted_at_divides(graph: StreamGraph, run: Run) -> Trees:
    """A canal, or two sources that touch, may link two rivers. Each keeps its own mouth.

    A single line that starts inside the DEM is left whole: it can only be meant to lead over the divide.
    """
    trees = graph.trees(np.empty(0, np.int64))
    mouths, ends = np.unique(trees.mouths), graph.ends
    ends = ends[graph.drains[ends] | (np.bincount(trees.mouths[ends])[trees.mouths[ends]] > 2)]
    while True:
        parted: dict[int, int] = {}
        waiting = []
        for end in ends[trees.crests_m[ends] - graph.z_m[ends] > LEAST_CLIMB_M].tolist():
            run.check()
            if trees.mouths[end] in parted:
                waiting.append(end)
                continue
            way = _Profile(graph.z_m[trees.way(end)])
            ascent = int(way.z_m.argmax()) + 1
            if way.climbs(ascent) and way.z_m[0] <= way.z_m[:ascent].min() + LEAST_CLIMB_M + DOUBT * way.noise_m:
                parted[trees.mouths[end]] = end
        if not parted:
            return trees
        mouths, ends = np.r_[mouths, list(parted.values())], np.array(waiting, np.int64)
        trees = graph.trees(mouths)


def _rivals(graph: StreamGraph, trees: Trees, lowest: int, ends: np.ndarray) -> list[int]:
    """The ends that may be higher than the lowest only by the DEM's noise."""
    tried = dict.fromkeys([*ends[:RIVALS].tolist(), *ends[graph.drains[ends]][:1].tolist()])
    return [
        end
        for end in tried
        if end != lowest and graph.z_m[end] - graph.z_m[lowest] <= DOUBT * _Profile(graph.z_m[trees.way(end)]).noise_m
    ]


def _beats(graph: StreamGraph, trees: Trees, rival: int, mouth: int) -> bool:
    """Where the profile has no clear trend, an end at which water can leave the DEM wins."""
    profile = _Profile(graph.z_m[trees.between(rival, mouth)])
    if graph.drains[rival] != graph.drains[mouth] and abs(profile.rise_m) <= profile.noise_m:
        return bool(graph.drains[rival])
    return profile.rise_m > 0
