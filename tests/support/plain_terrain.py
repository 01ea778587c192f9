"""Filling and routing, cell by cell and as the papers put them. Heights are floats with NaN for nodata."""

import heapq
import math
from collections import deque
from functools import partial

import numpy as np

# Rows and columns to E, NE, N, NW, W, SW, S, SE, and their ESRI codes.
STEPS = [(0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1)]
CODES = [1, 128, 64, 32, 16, 8, 4, 2]


def cells_of(heights):
    return {cell: float(height) for cell, height in np.ndenumerate(heights) if not math.isnan(height)}


def around(cell):
    return [(cell[0] + down, cell[1] + across) for down, across in STEPS]


def fill(heights, drains=()):
    """Cover everything but the drains with water, and let it sink until it can sink no more."""
    ground = cells_of(heights)
    water = {cell: ground[cell] if cell in drains else math.inf for cell in ground}
    before = None
    while water != before:
        before = dict(water)
        for cell in ground.keys() - set(drains):
            water[cell] = max(ground[cell], min(water.get(other, -math.inf) for other in around(cell)))
    filled = np.full(heights.shape, np.nan)
    for cell, level in water.items():
        filled[cell] = level
    return filled


def breach(heights, width, height, reach, little, drains=()):
    """Of ground on which no two cells are equally high. Walls are infinite."""
    z, cut = cells_of(heights), heights.copy()
    for pit, level in z.items():
        if pit in drains or math.isinf(level) or any(z.get(other, -math.inf) < level for other in around(pit)):
            continue
        ways, settled = [(0.0, [pit])], set()
        while ways:
            cost, way = heapq.heappop(ways)
            if way[-1] in drains or z.get(way[-1], -math.inf) < level:
                for cell in way[:-1]:
                    cut[cell] = min(cut[cell], level)
                break
            if way[-1] not in settled:
                settled.add(way[-1])
                for other, (down, across) in zip(around(way[-1]), STEPS):
                    depth = 0 if other in drains else max(z.get(other, level) - level, 0)
                    if (
                        math.hypot((other[0] - pit[0]) * height, (other[1] - pit[1]) * width) <= reach
                        and depth < math.inf
                    ):
                        step = math.hypot(down * height, across * width) * (depth + little)
                        heapq.heappush(ways, (cost + step, [*way, other]))
    return cut


def steps_from(starts, within):
    steps = dict.fromkeys(starts, 0)
    queue = deque(starts)
    while queue:
        cell = queue.popleft()
        for other in around(cell):
            if other in within and other not in steps:
                steps[other] = steps[cell] + 1
                queue.append(other)
    return steps


def flat_cells(z):
    return {cell for cell in z if all(other in z and z[other] >= z[cell] for other in around(cell))}


def steps_from_higher(z):
    flat = flat_cells(z)
    return steps_from([cell for cell in flat if any(z[other] > z[cell] for other in around(cell))], flat)


def level_drop(z, flat, starts):
    """Between flat cells, as if the fill were level ground."""
    to_higher = steps_from_higher(z)
    surface = {cell: 2 * steps - to_higher.get(cell, 0) for cell, steps in steps_from(starts, flat).items()}
    return surface.keys(), lambda cell, other: surface[cell] - surface[other]


def ground_drop(z, flat, starts, ground, width, height):
    """Between flat cells, by the cost of the cheapest way out. A step's cost is rounded as Float32 rounds it."""
    level = {cell for cell in flat if all(ground[n] == ground[cell] for n in around(cell) if z[n] == z[cell])}

    def step(cell, other):
        depth = np.float32(z[cell] - ground[cell]) * np.float32(2) + np.float32(1)
        length = np.hypot((other[0] - cell[0]) * height, (other[1] - cell[1]) * width) / min(width, height)
        return int(max(np.float32(2**24) / (depth * depth), np.float32(1)) * np.float32(1 if cell in level else length))

    costs, heap = {}, sorted((0, cell) for cell in starts)
    while heap:
        cost, cell = heapq.heappop(heap)
        if cell not in costs:
            costs[cell] = cost
            for other in flat.intersection(around(cell)):
                heapq.heappush(heap, (cost + step(other, cell), other))
    offshore = steps_from_higher(ground)

    def drop(cell, other):
        saved = costs[cell] - costs[other]
        if cell not in level or saved < 0:
            return saved
        return 2 * saved / step(cell, other) + (offshore[other] - offshore[cell] if other in offshore else 0)

    return costs.keys(), drop


def drops(heights, flat_drop=level_drop):
    """For each cell, the drop to each neighbour; None for one that is out of the question."""
    z = cells_of(heights)
    flat = flat_cells(z)
    exits = {cell: [other for other in around(cell) if other not in flat and z[other] == z[cell]] for cell in flat}
    draining, between = flat_drop(z, flat, [cell for cell in flat if exits[cell]])

    def drop(cell, other):
        if cell not in draining:
            return z[cell] - z[other] if other in z else None
        if exits[cell]:
            return 1 if other in exits[cell] else None
        return between(cell, other) if other in draining else None

    return {cell: [drop(cell, other) for other in around(cell)] for cell in z}


def facet_descents(falls, width, height):
    """The slope and angle of the way down each facet, by Tarboton's equations 1 to 6."""
    for side, corner, quarters, sign in [
        *[(0, 1, 0, 1), (2, 1, 1, -1), (2, 3, 1, 1), (4, 3, 2, -1)],
        *[(4, 5, 2, 1), (6, 5, 3, -1), (6, 7, 3, 1), (0, 7, 4, -1)],
    ]:
        d1, d2 = (width, height) if side in (0, 4) else (height, width)
        ways = []
        if falls[side] is not None:
            ways.append((falls[side] / d1, 0))
        if falls[corner] is not None:
            ways.append((falls[corner] / math.hypot(d1, d2), math.atan2(d2, d1)))
        if len(ways) == 2:
            s1, s2 = falls[side] / d1, (falls[corner] - falls[side]) / d2
            if 0 < math.atan2(s2, s1) < math.atan2(d2, d1):
                ways = [(math.hypot(s1, s2), math.atan2(s2, s1))]
        for slope, r in ways:
            yield slope, quarters * math.pi / 2 + sign * r


def route(heights, width, height, given=None):
    """ESRI codes, and for each cell the angles of all its steepest ways down; none for a pit.

    On flats the flow follows the ground as `given`, in metres, if there is one.
    """
    flat_drop = (
        level_drop if given is None else partial(ground_drop, ground=cells_of(given), width=width, height=height)
    )
    lengths = [float(np.hypot(down * height, across * width)) for down, across in STEPS]
    codes, angles = np.full(heights.shape, 255), {}
    for cell, falls in drops(heights, flat_drop).items():
        lower = [k for k in range(8) if falls[k] is not None and falls[k] > 0]
        missing = [k for k in range(8) if falls[k] is None]
        if lower:
            codes[cell] = CODES[max(lower, key=lambda k: falls[k] / lengths[k])]
            ways = list(facet_descents(falls, width, height))
            angles[cell] = [angle for slope, angle in ways if slope >= max(ways)[0] * (1 - 1e-14)]
        elif missing:
            out = min(missing, key=lengths.__getitem__)
            codes[cell] = CODES[out]
            angles[cell] = [math.atan2(-STEPS[out][0] * height, STEPS[out][1] * width)]
        else:
            codes[cell], angles[cell] = 0, []
    return codes, angles
