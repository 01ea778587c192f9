"""What blocks a cut. It is plain geometry, so the map tool can draw it on a click.

A wall alone is not enough: on real lidar, most depressions are then cut a deeper way round its end. So the ground near
the wall must also be kept from breaching.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

Point = tuple[float, float]

SHORTEST_ARM_M, LONGEST_ARM_M = 15.0, 100.0
ARM_IN_CUTS = 2.0  # a long cut means a large embankment
SPARED_M = 25.0


def wall_across(vertices: Sequence[Point], length_m: float, crest_m: float) -> list[Point]:
    """The two ends of a wall that crosses a cut at its crest, at a right angle, and so runs along the embankment.

    `length_m` and `crest_m` are the cut's fields of those names. They also give the scale of the vertices' unit.
    """
    steps = [(start, end) for start, end in zip(vertices, vertices[1:]) if start != end]
    length = sum(math.dist(*step) for step in steps)
    left = length * min(crest_m / length_m, 1)
    for start, end in steps:
        step_length = math.dist(start, end)
        if left <= step_length:
            break
        left -= step_length
    east, north = ((to - at) / step_length for at, to in zip(start, end))
    x, y = start[0] + east * min(left, step_length), start[1] + north * min(left, step_length)
    arm_m = max(min(max(ARM_IN_CUTS * length_m, SHORTEST_ARM_M), LONGEST_ARM_M), length_m)
    arm = arm_m * length / length_m
    return [(x - north * arm, y + east * arm), (x + north * arm, y - east * arm)]


def spared_m(length_m: float) -> float:
    """How far from the wall across a cut of this length no depression should be breached."""
    return max(SPARED_M, length_m)
