"""The cheapest way out of a pit, by Dijkstra's search over the ground as given (after Lindsay 2016).

A *pond* is flat cells that touch, with no exit; most are a single cell. Its water leaves by a cut that is level with
it. A step of the cut costs its length times its depth, plus a little, so that a level way stays short.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...jit.kernels import inner, kernel
from ..surface.marks import WALL_HEIGHT
from .heap import pop, push

SMALL_POND = 32  # cells
# A cell's kind is a set of these bits.
FLAT, DRAIN, GATHERED, TRIED, IN_PIECE = 1, 2, 4, 8, 16
FAR = 255  # from any mapped stream
NOWHERE = -1
SOURCE = 8  # in place of the direction by which the search came to a cell

Box = tuple[int, int, int, int]  # the first row, the row after the last, and so for the columns


class Terrain(NamedTuple):
    """A window's flat arrays. It is so wide that no search from its tile comes to its outermost cells."""

    heights: np.ndarray
    kinds: np.ndarray
    detours: np.ndarray  # by how many hundredths a step costs more, for lying off a mapped stream
    neighbours: np.ndarray
    lengths: np.ndarray  # of the eight steps, in metres
    stride: int
    reach_m: float
    little: np.float32  # in the unit of the heights
    everywhere: bool  # or else only ponds near a mapped stream are breached


class Frontier(NamedTuple):
    """Scratch. Between searches every cost is infinite."""

    costs: np.ndarray
    cost_bits: np.ndarray  # the same memory, as integers, which rise as the costs do
    came: np.ndarray
    origins: np.ndarray  # the cell of the pond from which the way to a cell starts
    heap: np.ndarray  # of a cost's bits, then its cell
    touched: np.ndarray


# A kernel is given those two in halves. Some releases of Numba tell the types of a tuple apart by only the end of
# a long description of them, and would run Float32 heights through the code for Float64.
Half = tuple


def halves(*wholes: Terrain | Frontier) -> list[Half]:
    return [half for whole in wholes for half in (whole[:4], whole[4:])]


@kernel
def breach_small_ponds(
    layers: Half, rules: Half, ways: Half, queues: Half, tile: Box, pond: np.ndarray, cut: np.ndarray, parts: np.ndarray
) -> int:
    """Lower `cut` for each small pond whose first cell is in the tile.

    Of the others, each part that is joined within the tile gets a row in `parts`: its first cell, and whether it has
    an exit. Returns how many there are.
    """
    terrain, frontier = Terrain(*(layers + rules)), Frontier(*(ways + queues))
    heights, kinds, stride = terrain.heights, terrain.kinds, terrain.stride
    window, count = (0, heights.size // stride, 0, stride), 0
    for row in range(tile[0], tile[1]):
        for cell in range(row * stride + tile[2], row * stride + tile[3]):
            if kinds[np.uint32(cell)] != FLAT:
                continue
            pond[0], whole = cell, 1
            if _equals_around(terrain, cell):
                size = _gather(terrain, cell, GATHERED, tile, heights.size, pond)
                has_exit = _has_exit(terrain, pond, size)
                whole = size if size > SMALL_POND else _gather(terrain, cell, TRIED, window, SMALL_POND, pond)
                first = cell
                for k in range(whole if size <= SMALL_POND else 0):
                    kinds[pond[k]] ^= TRIED
                    first = min(first, pond[k])
                if whole > SMALL_POND:
                    parts[count, 0], parts[count, 1] = cell, has_exit
                    count += 1
                    continue
                if first < cell or _has_exit(terrain, pond, whole):
                    continue
            level = heights[cell]
            at = _search(terrain, frontier, pond, whole, cell, np.float32(np.inf))[0]
            if at == NOWHERE:
                continue
            while frontier.came[at] != SOURCE:
                at -= terrain.neighbours[frontier.came[at]]
                cut[at] = min(cut[at], level)
    return count


@kernel
def number_parts(
    layers: Half, rules: Half, tile: Box, firsts: np.ndarray, pond: np.ndarray, numbers: np.ndarray
) -> None:
    """Give the cells of the parts that start at `firsts` their numbers, from 1."""
    terrain = Terrain(*(layers + rules))
    for part in range(firsts.size):
        for k in range(_gather(terrain, firsts[part], TRIED, tile, terrain.heights.size, pond)):
            numbers[pond[k]] = part + 1


@kernel
def breach_large_pond(
    layers: Half,
    rules: Half,
    ways: Half,
    queues: Half,
    tile: Box,
    firsts: np.ndarray,
    blocks: tuple[int, int, int],
    floors: np.ndarray,
    lists: tuple[np.ndarray, np.ndarray],
    way: np.ndarray,
) -> tuple[np.float32, int, int]:
    """The cheapest cut from one pond's parts in a tile: its cost, its piece's first cell, and how many cells of `way`.

    The pond is searched from *piece* by piece: its cells that are joined within one block of a lattice that no tiling
    moves. A piece belongs to the tile that holds its first cell.

    blocks: the row and column at which one starts, which are 0 or less, and their side.
    floors: for each block, the lowest that a search from it can meet.
    """
    terrain, frontier = Terrain(*(layers + rules)), Frontier(*(ways + queues))
    (part, piece), (top, left, side), stride = lists, blocks, terrain.stride
    best, start, count = np.float32(np.inf), NOWHERE, 0
    for seed in firsts:
        for k in range(_gather(terrain, seed, GATHERED, tile, terrain.heights.size, part)):
            cell = int(np.int64(part[k]))
            i, j = (cell // stride - top) // side, (cell % stride - left) // side
            if terrain.kinds[cell] & IN_PIECE or floors[i, j] >= terrain.heights[cell]:
                continue
            block = top + i * side, top + (i + 1) * side, left + j * side, left + (j + 1) * side
            size, first = _gather(terrain, cell, IN_PIECE, block, terrain.heights.size, piece), cell
            for m in range(size):
                first = min(first, piece[m])
            if not _holds(tile, first, stride):
                continue
            at, cost = _search(terrain, frontier, piece, size, NOWHERE, np.nextafter(best, np.float32(np.inf)))
            if at != NOWHERE and (cost < best or first < start):
                best, start, count = cost, first, 0
                while frontier.came[at] != SOURCE:
                    at -= terrain.neighbours[frontier.came[at]]
                    way[count] = at
                    count += 1
    return best, start, count


@inner
def _search(
    terrain: Terrain, frontier: Frontier, pond: np.ndarray, size: int, first: int, bound: np.float32
) -> tuple[int, np.float32]:
    """The cell at which the cheapest way ends, and its cost, if that is under `bound`.

    It ends at a lower cell, at nodata or at a drain. A cell that is just as high counts as lower if it comes before
    `first`: of the many equal pits on a plain of rounded heights, only one then has to search far.
    """
    heights, kinds, detours, stride = terrain.heights, terrain.kinds, terrain.detours, np.uint32(terrain.stride)
    costs, came, origins, heap, touched = (
        frontier.costs,
        frontier.came,
        frontier.origins,
        frontier.heap,
        frontier.touched,
    )
    level, end, waiting, seen = heights[pond[0]], NOWHERE, 0, 0
    for k in range(size):
        if terrain.everywhere or detours[pond[k]] != FAR:
            costs[pond[k]], came[pond[k]], origins[pond[k]], touched[seen] = 0, SOURCE, pond[k], pond[k]
            push(heap, waiting, np.uint64(pond[k]))
            waiting, seen = waiting + 1, seen + 1

    width, height, longest = terrain.lengths[0], terrain.lengths[2], terrain.lengths[1]
    settled = 0
    while waiting:
        cell, bits = np.uint32(heap[0]), np.uint32(heap[0] >> np.uint64(32))
        waiting -= 1
        pop(heap, waiting)
        if bits != frontier.cost_bits[cell]:
            continue
        so_far, origin = costs[cell], origins[cell]
        if so_far >= bound:
            break
        settled += 1
        for k in range(8):
            other = np.uint32(cell + terrain.neighbours[k])
            z = heights[other]
            ends = (not z >= level) | ((z == level) & (other < first)) | (kinds[other] == DRAIN)
            depth = np.float32(0) if ends else np.float32(z - level)
            cost = so_far + terrain.lengths[k] * (depth + terrain.little) * np.float32(1 + 0.01 * detours[other])
            if (cost >= min(bound, costs[other])) | (z >= WALL_HEIGHT):
                continue
            if settled * longest > terrain.reach_m:  # or else it cannot have come so far
                down = np.int64(other // stride) - np.int64(origin // stride)
                across = np.int64(other % stride) - np.int64(origin % stride)
                if (down * np.float64(height)) ** 2 + (across * np.float64(width)) ** 2 > terrain.reach_m**2:
                    continue
            came[other] = k
            if ends:
                end, bound = int(np.int64(other)), cost
                continue
            touched[seen] = other
            seen += costs[other] == np.inf
            costs[other], origins[other] = cost, origin
            push(heap, waiting, np.uint64(frontier.cost_bits[other]) << np.uint64(32) | np.uint64(other))
            waiting += 1
    for k in range(seen):
        costs[touched[k]] = np.inf
    return end, bound


@inner
def _equals_around(terrain: Terrain, cell: int) -> bool:
    equal = False
    for k in range(8):
        equal |= terrain.heights[np.uint32(cell + terrain.neighbours[k])] == terrain.heights[np.uint32(cell)]
    return equal


@inner
def _has_exit(terrain: Terrain, pond: np.ndarray, size: int) -> bool:
    for cell in pond[:size]:
        for k in range(8):
            other = np.uint32(cell + terrain.neighbours[k])
            if terrain.heights[other] == terrain.heights[cell] and not terrain.kinds[other] & FLAT:
                return True
    return False


@inner
def _gather(terrain: Terrain, start: int, mark: int, box: Box, most: int, pond: np.ndarray) -> int:
    """List and mark the flat cells that are joined to `start` within a box. It stops once they are more than `most`."""
    kinds = terrain.kinds
    kinds[start] |= mark
    pond[0], head, tail = start, 0, 1
    while head < tail <= most:
        cell = np.int64(pond[head])
        head += 1
        for k in range(8):
            other = cell + terrain.neighbours[k]
            if kinds[np.uint32(other)] & (FLAT | mark) == FLAT and _holds(box, other, terrain.stride):
                kinds[other] |= mark
                pond[tail] = other
                tail += 1
    return tail


@inner
def _holds(box: Box, cell: int, stride: int) -> np.bool_:
    row = np.int64(np.uint32(cell) // np.uint32(stride))
    return (box[0] <= row) & (row < box[1]) & (box[2] <= cell - row * stride) & (cell - row * stride < box[3])
