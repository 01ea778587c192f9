"""Gaps in mapped streams: at bridges, between map sheets, and where a tributary stops short of its river."""

from __future__ import annotations

import math

import numpy as np

from ...run import Run
from .graph import StreamGraph
from .networks import NearbyCells

GAP_M, GAP_CELLS = 30.0, 4  # the wider of these is closed
AHEAD = math.cos(math.radians(60))  # two rivers that end side by side are not joined


def close_gaps(graph: StreamGraph, mouths: np.ndarray, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """A link from each possible mouth to the nearest other network that it points at, and the networks of each link.

    Sources are never linked, since the network ahead of one lies over a divide.
    """
    gap_m = max(GAP_M, GAP_CELLS * graph.cell_m.max())
    nearby, links = NearbyCells(graph.places), []
    for mouth in mouths[~graph.drains[mouths]].tolist():
        run.check()
        nodes = nearby.around(graph.places[[mouth]], math.ceil(gap_m / graph.cell_m.min()))[1]
        offsets = (graph.places[nodes] - graph.places[mouth]) * graph.cell_m
        distances = np.hypot(*offsets.T)
        own, near = graph.networks[nodes] == graph.networks[mouth], distances <= gap_m
        heading = -offsets[own & near].mean(axis=0)
        ahead = offsets @ heading >= AHEAD * distances * np.hypot(*heading)
        crossed = np.isin(offsets @ (1, 1j), offsets[own] @ (1, 1j))  # by a tributary that was drawn too long
        if (found := np.flatnonzero(near & ~own & (ahead | crossed))).size:
            links.append((mouth, nodes[found[distances[found].argmin()]]))
    pairs = np.array(links, np.int64).reshape(-1, 2)
    return graph.places[pairs] + 0.5, graph.networks[pairs]
