"""The cells that a pipe takes: each beside the next, and none twice."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container
from itertools import groupby, product

import numpy as np

from ...grid.lattice import Grid
from .culvert import SURVEY_ERROR_M

DIP_M = 0.2  # how deep the ground dips where flow is taken to cross a pipe
DIP_CELLS = 5  # how far apart two dips lie
GAP_CELLS = 16  # between the gaps in a long, straight pipe. They make the way through it 5% longer
MERGING_M = 8.0


def chain_of(places: np.ndarray, first: int, last: int, grid: Grid, cell_m: np.ndarray) -> list[int]:
    """Along a line whose ends have moved to two cells. `cell_m` is a cell's height and width."""
    clear = (np.hypot(*((places[1:-1] - end) * cell_m).T) > SURVEY_ERROR_M for end in places[[0, -1]])
    between = np.floor(places[1:-1][np.logical_and(*clear)]).clip(0, np.subtract(grid.shape, 1)).astype(np.int64)
    return _through([first, *(between @ (grid.cols, 1)).tolist(), last], grid)


def with_crossings(chain: list[int], z_m: np.ndarray, grid: Grid) -> list[int]:
    """A pipe that runs straight along a row or a column would dam the flow above it. So where the ground dips, one of
    its cells steps aside."""
    chain, banks = chain.copy(), np.minimum(np.fmax.accumulate(z_m), np.fmax.accumulate(z_m[::-1])[::-1])
    for k in np.flatnonzero(banks - z_m >= DIP_M).tolist():
        start, step = max(k - DIP_CELLS, 0), abs(chain[k + 1] - chain[k])
        straight = abs(chain[k] - chain[k - 1]) == step and step in (1, grid.cols)
        if straight and start + np.nanargmin(z_m[start : k + DIP_CELLS + 1]) == k:
            _step_aside(chain, k, grid, chain)
    return chain


def with_gaps(chains: list[list[int]], grid: Grid) -> list[list[int]]:
    """A long, straight pipe would still gather the flow of a slope or a shallow swale, and lead it to an inlet. So it
    steps aside at intervals too."""
    taken, chains = {cell for chain in chains for cell in chain}, [chain.copy() for chain in chains]
    for chain in chains:
        first = 0
        for step, steps in groupby(np.diff(np.array(chain, np.int64)).tolist()):
            last = first + len(list(steps))
            if abs(step) in (1, grid.cols):
                for k in range(first + GAP_CELLS, last - GAP_CELLS + 1, GAP_CELLS):
                    _step_aside(chain, k, grid, taken)
            first = last
    return chains


def _step_aside(chain: list[int], k: int, grid: Grid, taken: Container[int]) -> None:
    row, col = divmod(chain[k], grid.cols)
    row, col = (row + 1, col) if abs(chain[k + 1] - chain[k]) == 1 else (row, col + 1)
    if row < grid.rows and col < grid.cols and row * grid.cols + col not in taken:
        chain[k] = row * grid.cols + col


def share_outfalls(chains: list[list[int]], grid: Grid, cell_m: np.ndarray) -> list[list[int]]:
    """Of pipes that end within a survey's error of each other, the longer join the shortest as they come near it.

    Side by side, they would wall in the ground between them, and each other's outlets.
    """

    def metres(cells: list[int]) -> np.ndarray:
        return np.column_stack(np.divmod(np.array(cells, np.int64), grid.cols)) * cell_m

    inlets, shared = {chain[0] for chain in chains}, chains.copy()
    outfalls: dict[tuple[int, ...], list[list[int]]] = defaultdict(list)  # by squares
    for place, chain in sorted(enumerate(chains), key=lambda entry: len(entry[1])):
        if chain[-1] not in inlets:
            ours = metres(chain)
            row, col = (ours[-1] // SURVEY_ERROR_M).astype(int).tolist()
            nearby = (
                c for square in product(range(row - 1, row + 2), range(col - 1, col + 2)) for c in outfalls[square]
            )
            main = next((c for c in nearby if np.hypot(*(metres(c[-1:])[0] - ours[-1])) <= SURVEY_ERROR_M), None)
            if main is None:
                outfalls[row, col].append(chain)
            else:
                apart = np.linalg.norm(ours[:, None] - metres(main[1:]), axis=2)
                k = int(np.argmax(apart.min(axis=1) <= MERGING_M))
                shared[place] = _through(chain[: k + 1] + main[1 + int(apart[k].argmin()) :], grid)
    return shared


def _through(corners: list[int], grid: Grid) -> list[int]:
    """Straight from each cell to the next. A loop is left out."""
    places = np.column_stack(np.divmod(np.array(corners, np.int64), grid.cols))
    chain = {corners[0]: None}  # an ordered set
    for start, end in zip(places, places[1:]):
        steps = np.rint(np.linspace(start, end, int(np.abs(end - start).max()) + 1)).astype(np.int64)
        for cell in (steps[1:] @ (grid.cols, 1)).tolist():
            while cell in chain:
                chain.popitem()
            chain[cell] = None
    return list(chain)
