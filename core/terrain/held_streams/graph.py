"""Networks of mapped streams as linked cells, and the ways along them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid.compass import COL_STEP, ROW_STEP
from ...jit.kernels import kernel
from ...run import Run
from ..breaching.heap import pop, push
from ..drawn.segments import walk
from ..surface.marked_dem import MarkedDem
from ..surface.marks import PIPE, SINK, WALL
from .networks import Networks

NONE = -1
DIRECTION = np.full((3, 3), NONE)  # by a step's rows and columns
DIRECTION[ROW_STEP, COL_STEP] = range(8)
SIDES_FIRST = np.array([0, 6, 4, 2, 7, 5, 3, 1])
CLIMB_COST = 16.0  # cells of detour that are as bad as a climb of one metre
# A step that lies this far below a crest downstream costs double. That grows with the square, so that one divide
# outweighs the noise of a long valley.
CREST_M = 2.0
COST_STEPS = 16  # to a cell's shorter side. Whole costs make ties exact


@dataclass(frozen=True)
class Trees:
    """For each node, the way to a mouth."""

    onward: np.ndarray  # the next node, or NONE at the mouth
    mouths: np.ndarray
    crests_m: np.ndarray  # the highest ground on the way

    def way(self, node: int) -> list[int]:
        way = [node]
        while (node := self.onward.item(node)) != NONE:
            way.append(node)
        return way

    def between(self, start: int, end: int) -> list[int]:
        """Two nodes with one mouth."""
        down, up = self.way(start), self.way(end)
        while len(down) > 1 and len(up) > 1 and down[-2] == up[-2]:
            del down[-1], up[-1]
        return down + up[-2::-1]


@dataclass(frozen=True)
class StreamGraph:
    """A *node* is a cell of one network. Walls, nodata and the raster's edge cut the networks."""

    places: np.ndarray  # rows and columns
    networks: np.ndarray
    z_m: np.ndarray
    neighbours: np.ndarray  # the node that is linked in each direction, or NONE
    ends: np.ndarray  # the nodes at which a line stops or is cut, the lowest first
    junctions: np.ndarray  # those at which features meet, likewise
    ways_out: np.ndarray  # at an end, the direction in which water can leave the DEM; else NONE
    drains: np.ndarray  # whether a node has such a way or is a sink
    cell_m: np.ndarray

    @classmethod
    def of(cls, networks: Networks, terrain: MarkedDem, run: Run) -> StreamGraph:
        grid = terrain.grid
        segment, places = walk(networks.segments, grid.window.grown(1))
        key = np.array([grid.cols + 6, 1], np.int64)
        size = np.int64(grid.rows + 6) * key[0]
        keys, firsts, node = np.unique(networks.numbers[segment] * size + (places + 2) @ key, True, True)
        neighbours = np.full((keys.size, 8), NONE, np.int32)
        step = np.flatnonzero(segment[1:] == segment[:-1])
        for here, there in ((step, step + 1), (step + 1, step)):
            neighbours[node[here], DIRECTION[tuple((places[there] - places[here]).T)]] = node[there]

        def nodes_at(vertices: np.ndarray) -> np.ndarray:
            at = np.floor(networks.segments[tuple(vertices.T)]).clip(-1, grid.shape).astype(np.int64)
            return np.isin(keys, networks.numbers[vertices[:, 0]] * size + (at + 2) @ key)

        grazed = np.bincount(node, _passes_centre(networks.segments[segment], places), keys.size) == 0
        places = places[firsts]
        cells, z_m = _heights_m(terrain, places, run)
        kept = ~np.isnan(z_m) & ~terrain.marks.covers(WALL, cells)
        is_cut = ((neighbours != NONE) & ~kept[neighbours]).any(axis=1)
        ends = np.flatnonzero((nodes_at(networks.free_ends) | is_cut)[kept])
        junctions = np.flatnonzero(nodes_at(networks.line_ends)[kept])
        neighbours = np.r_[np.where(kept, np.cumsum(kept) - 1, NONE), NONE].astype(np.int32)[neighbours[kept]]
        places, z_m, sinks = places[kept], z_m[kept], terrain.marks.covers(SINK, cells[kept])
        _cut_corners(neighbours, grazed[kept] & ~sinks)

        ways_out, tips = np.full(z_m.size, NONE), np.union1d(ends, junctions)
        ways_out[tips] = _ways_out(terrain, places[tips], run)
        drains = (ways_out != NONE) | sinks
        ends, junctions = (nodes[np.lexsort((~drains[nodes], z_m[nodes]))] for nodes in (ends, junctions))
        return cls(places, keys[kept] // size, z_m, neighbours, ends, junctions, ways_out, drains, terrain.cell_m)

    def trees(self, mouths: np.ndarray) -> Trees:
        """Each node takes the shortest way to a mouth, but avoids climbing. So both arms of a braid run downhill.

        A part that is linked to none of `mouths` gets its lowest end as one, or else its lowest node.
        """
        count, quantum_m = self.z_m.size, self.cell_m.min() / COST_STEPS
        seeds = np.concatenate([mouths, self.ends, np.argsort(self.z_m, kind="stable")]).astype(np.int64)
        lengths = np.rint(np.hypot(ROW_STEP * self.cell_m[0], COL_STEP * self.cell_m[1]) / quantum_m)
        trees = Trees(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count))
        heap = np.empty(np.count_nonzero(self.neighbours != NONE) + mouths.size + 2, np.uint64)
        found = np.full(count, NONE, np.int64), trees.onward, trees.mouths, trees.crests_m
        _spread(self.neighbours, self.z_m, lengths, seeds, mouths.size, heap, count.bit_length(), found)
        return trees


def _heights_m(terrain: MarkedDem, places: np.ndarray, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The cell at each row and column, and its height. Off the raster they are NONE and NaN."""
    inside, z_m = terrain.grid.window.holds(*places.T), np.full(len(places), np.nan)
    cells = np.where(inside, places @ (np.int64(terrain.grid.cols), 1), NONE)
    z_m[inside] = terrain.dem_tiles.sample(cells[inside], run)
    return cells, z_m * terrain.unit_m


def _ways_out(terrain: MarkedDem, places: np.ndarray, run: Run) -> np.ndarray:
    """The direction from each cell to nodata or over the edge, or NONE."""
    steps = np.column_stack([ROW_STEP, COL_STEP])[SIDES_FIRST]
    cells, z_m = _heights_m(terrain, (places[:, None] + steps).reshape(-1, 2), run)
    outside = (np.isnan(z_m) & ~terrain.marks.covers(PIPE, cells)).reshape(-1, 8)
    return np.where(outside.any(axis=1), SIDES_FIRST[outside.argmax(axis=1)], NONE)


def _passes_centre(segments: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Whether each segment enters the diamond inside its cell. Such cells are those of Bresenham's line."""
    starts, steps = segments[:, 0] - (places + 0.5), segments[:, 1] - segments[:, 0]
    major = np.arange(len(steps)), np.abs(steps).argmax(axis=1)
    along = (-starts[major] / np.where(steps[major] == 0, 1, steps[major])).clip(0, 1)
    return np.asarray(np.abs(starts + along[:, None] * steps).sum(axis=1) < 0.5)


def _cut_corners(neighbours: np.ndarray, grazed: np.ndarray) -> None:
    """Cells are linked by their sides, so that no flow slips between. The stream steps past those it only grazes."""
    for side in (0, 2, 4, 6):
        one, other = neighbours[:, side], neighbours[:, (side + 2) % 8]
        corner = grazed & (one != NONE) & (other != NONE)
        one, other = one[corner], other[corner]
        neighbours[one, (side + 3) % 8], neighbours[other, (side + 7) % 8] = other, one


@kernel
def _spread(
    neighbours: np.ndarray,
    z_m: np.ndarray,
    lengths: np.ndarray,
    seeds: np.ndarray,
    together: int,
    heap: np.ndarray,
    bits: int,
    found: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Dijkstra's search upstream: from the first seeds `together`, then from each other one that is not yet reached.

    The last `bits` of a heap's key are the node.
    """
    costs, onward, mouths, crests_m = found
    dearest, waiting = (1 << (62 - bits)) - 1, 0
    for k in range(seeds.size):
        seed = seeds[k]
        if costs[seed] != NONE:
            continue
        costs[seed], onward[seed], mouths[seed], crests_m[seed] = 0, NONE, seed, z_m[seed]
        push(heap, waiting, np.uint64(seed))
        waiting += 1
        while waiting and k + 1 >= together:
            key = np.int64(heap[0])
            node, waiting = key & ((1 << bits) - 1), waiting - 1
            pop(heap, waiting)
            if key >> bits != costs[node]:
                continue
            for direction in range(8):
                other = neighbours[node, direction]
                if other == NONE:
                    continue
                step = lengths[direction] * (1 + (max(crests_m[node] - z_m[other], 0.0) / CREST_M) ** 2)
                step += CLIMB_COST * COST_STEPS * max(z_m[node] - z_m[other], 0.0)
                cost = min(costs[node] + np.int64(min(step, dearest)), dearest)
                if costs[other] == NONE or cost < costs[other]:
                    costs[other], onward[other], mouths[other] = cost, node, mouths[node]
                    crests_m[other] = max(crests_m[node], z_m[other])
                    push(heap, waiting, np.uint64(cost << bits | other))
                    waiting += 1
