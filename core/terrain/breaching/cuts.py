"""The deep cuts that streams pass through, as lines that a user can check, edit and give back as culverts.

They are read from the finished directions. So of the cuts through one bank, only that with the flow counts.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from osgeo import ogr

from ...d8.streams import search_streams
from ...d8.sweep.routing import Routing
from ...directions.source import Flow
from ...grid.compass import PIT, offsets
from ...grid.lattice import Grid
from ...grid.metric import Metric
from ...read.dems.surface import Surface
from ...run import Run
from ...units import KM2
from ...write.vectors.features import Features, line_wkb

DEEP_M = 0.3
SHALLOW_M = 0.1  # a cut's line ends where it is no deeper than this, which the noise of a stream bed is not
LEAST_AREA_KM2 = 0.01

CELL = np.dtype([("cell", np.int64), ("next", np.int64), ("depth", float), ("area", float)])


def find_cuts(flow: Flow, change_m: Surface, metric: Metric, run: Run, least_km2: float = LEAST_AREA_KM2) -> Features:
    """depth and length are in metres, and area_km2 is what drains through the deepest cell."""
    parts = search_streams(partial(_cut_cells, flow.grid, change_m), flow, metric, least_km2, run)
    found = np.sort(np.concatenate(parts), order="cell")
    lines, rows = [], []
    for chain in _chains(found):
        cells = found[chain]
        deepest = cells[cells["depth"].argmax()]
        if deepest["depth"] > DEEP_M:
            line, length_m = _draw(np.r_[cells["cell"], cells["next"][-1]], metric)
            lines.append(line)
            rows.append((deepest["depth"], length_m, deepest["area"] / KM2))
    depth, length, area_km2 = np.array(rows).reshape(-1, 3).T
    columns = {"depth": depth, "length": length, "area_km2": area_km2}
    return Features("LineString", columns, lambda: lines, metric.grid.crs)


def _cut_cells(grid: Grid, change_m: Surface, routing: Routing, areas: np.ndarray, stream: np.ndarray) -> np.ndarray:
    """The cells of streams that are cut, or flow into one that is."""
    tile = routing.tile
    streams = tile.own(stream & (routing.codes < PIT))
    onward = streams + offsets(tile.stride)[routing.codes[streams]]
    depths = np.nan_to_num(-change_m.read(tile))
    cut = np.maximum(depths[streams], depths[onward]) > SHALLOW_M
    streams, found = streams[cut], np.empty(np.count_nonzero(cut), CELL)
    rows, cols = np.divmod(onward[cut], tile.stride)
    inside = grid.window.holds(rows + tile.padded.row, cols + tile.padded.col)
    found["cell"], found["depth"], found["area"] = tile.cells(streams), depths[streams], areas[streams]
    found["next"] = np.where(inside, tile.cells(onward[cut]), found["cell"])
    return found


def _chains(found: np.ndarray) -> list[list[int]]:
    """Places in `found`, from the cell above a cut to its last. Where two meet, the larger stream goes on."""
    places = {cell: place for place, cell in enumerate(found["cell"].tolist())}
    feeder: dict[int, int] = {}
    for place in np.argsort(found["area"], kind="stable").tolist():
        below = places.get(int(found["next"][place]), place)
        if below != place and found["depth"][below] > SHALLOW_M:
            feeder[below] = place
    onward = {place: below for below, place in feeder.items()}
    chains = [[place] for place in range(found.size) if place not in feeder]
    for chain in chains:
        while chain[-1] in onward:
            chain.append(onward[chain[-1]])
    return chains


def _draw(cells: np.ndarray, metric: Metric) -> tuple[bytes, float]:
    """With few vertices, so that it is easy to edit; and its length."""
    grid = metric.grid
    line = ogr.CreateGeometryFromWkb(line_wkb(np.column_stack(grid.centres(cells))))
    line = line.Simplify(1.5 * min(grid.cell_width, grid.cell_height))
    rows, cols = grid.from_map(*np.array(line.GetPoints()).T)
    length_m = metric.span_m(rows[:-1] - 0.5, np.diff(rows), np.diff(cols)).sum()
    return bytes(line.ExportToWkb(ogr.wkbNDR)), float(length_m)
