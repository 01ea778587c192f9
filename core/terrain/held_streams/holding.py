"""From the lines of mapped streams to a direction for each of their cells."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...d8.sweep.forest import Forest
from ...grid.lattice import Grid
from ...read.rasters.raster import Raster
from ...run import Run
from ..descent import PIT_CODE
from ..drawn.shapes import Line, where
from ..surface.marked_dem import MarkedDem
from ..surface.marks import CHANNEL, SINK, STREAM, Marks
from .gaps import close_gaps
from .graph import DIRECTION, NONE, StreamGraph, Trees
from .mouths import find_mouths
from .networks import Networks
from .outfalls import Outfalls, StreamCells

HIGH_CLIMB_M = 20.0  # more than trees or a satellite DEM's noise explain; on large cells, half a cell


def hold_flow(
    lines: list[Line], name: str, terrain: MarkedDem, marks: Marks, natural: Callable[[], Raster], run: Run
) -> Marks:
    """`marks`, with those that hold the flow. `natural` routes the DEM without them; it is called only if needed.

    The marks of `terrain` include the culverts.
    """
    grid = terrain.grid
    graph, trees = _ways_along(lines, terrain, run)
    if not graph.z_m.size:
        return marks
    _warn_of_climbs(graph, trees, name, grid, run)

    # Two networks may pass through one cell, which has one direction. That of the longer counts: so the length
    # upstream grows with every step, and no way can be a loop.
    node_cells = graph.places @ (np.int64(grid.cols), 1)
    upstream = _forest(trees.onward).sum_down(np.ones(node_cells.size + 1))[1:]
    order = np.lexsort((-upstream, node_cells))
    cells, firsts = np.unique(node_cells[order], return_index=True)
    nodes = order[firsts]
    in_sink = marks.covers(SINK, cells)
    onward = np.where(in_sink, NONE, trees.onward[nodes])
    steps = np.where((onward != NONE)[:, None], graph.places[onward] - graph.places[nodes], 0)
    directions = np.where((onward != NONE) | in_sink, DIRECTION[tuple(steps.T)], graph.ways_out[nodes])
    codes = np.where(directions != NONE, 1 << directions.clip(0), PIT_CODE)

    if (inland := np.flatnonzero((directions == NONE) & ~in_sink)).size:
        below = np.where(onward != NONE, np.searchsorted(cells, node_cells[onward]), NONE)
        streams = StreamCells(cells, codes, _forest(below).copy_up(np.r_[0, cells])[1:])
        outfalls = Outfalls(natural(), terrain, streams, run)
        for mouth in cells[inland[np.argsort(-graph.z_m[nodes[inland]], kind="stable")]].tolist():
            outfalls.lead_on(mouth)
        _warn_of_mouths(outfalls, name, grid, run)
        ways, theirs = (np.fromiter(column, np.int64) for column in (outfalls.codes, outfalls.codes.values()))
        on_streams = np.isin(ways, cells)
        codes[np.searchsorted(cells, ways[on_streams])] = theirs[on_streams]
        marks = marks.plus(CHANNEL, ways, codes=theirs).plus(SINK, ways[theirs == PIT_CODE])
    return marks.plus(STREAM, cells, codes=codes)


def _ways_along(lines: list[Line], terrain: MarkedDem, run: Run) -> tuple[StreamGraph, Trees]:
    """A closed gap makes a longer network, whose mouth is clearer and may have a gap of its own."""
    networks = Networks.of(lines, terrain.grid.window)
    while True:
        graph = StreamGraph.of(networks, terrain, run)
        mouths = find_mouths(graph, run)
        links, pairs = close_gaps(graph, mouths.possible, run)
        if not pairs.size:
            return graph, graph.trees(mouths.chosen)
        networks = networks.joined(links, pairs)


def _forest(onward: np.ndarray) -> Forest:
    """Its vertices are counted from 1."""
    return Forest.of(np.r_[0, onward + 1].astype(np.uint32))


def _warn_of_climbs(graph: StreamGraph, trees: Trees, name: str, grid: Grid, run: Run) -> None:
    climbs_m = trees.crests_m - graph.z_m
    worst = int(climbs_m.argmax())
    if climbs_m[worst] > max(HIGH_CLIMB_M, graph.cell_m.max() / 2):
        row, col = graph.places[worst].tolist()
        run.warn(
            f"Water that follows the streams of {name} has to climb up to {climbs_m[worst]:,.0f} m on the DEM. A line "
            "may be misplaced, or may cross a divide. Check the lines downstream of "
            f"{grid.place(row * grid.cols + col)}."
        )


def _warn_of_mouths(outfalls: Outfalls, name: str, grid: Grid, run: Run) -> None:
    for mouths, outcome in (
        (outfalls.turned, "its last stretch flows backward"),
        (outfalls.trapped, "flow stops there"),
    ):
        if mouths:
            run.warn(
                f"A stream of {name} ends where the ground leads its water back into it, so {outcome}. Extend the "
                f"line to the next river or to the edge of the DEM. {where(mouths, grid)}"
            )
