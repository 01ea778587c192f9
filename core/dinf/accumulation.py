"""D-infinity flow accumulation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..d8.sweep.loads import Load
from ..directions.source import DirectionsLike, OpenDirections
from ..engine.shelf import State
from ..engine.tiling import Tile
from ..grid.metric import Metric
from ..jit.kernels import kernel
from ..jit.lanes import fetch_ahead
from ..read.rasters.file import PathLike, RasterLike
from ..read.rasters.raster import ArrayRaster
from ..run import Run
from ..units import Quantity
from ..write.rasters.sink import Layout, Sink
from .edges import edges_of
from .solve import settle_split_flow, solve
from .visit import Rule, report_blanked


def dinf_accumulation(
    directions: DirectionsLike,
    output: PathLike | None = None,
    *,
    weights: RasterLike | None = None,
    quantity: Quantity = Quantity.CELLS,
    edge_check: bool = False,
    run: Run | None = None,
) -> ArrayRaster | None:
    """Each cell's own weight times quantity, plus its share of each donor's total (Tarboton 1997).

    For specific catchment area a cell adds its width in metres. `edge_check` blanks the cells that touch nodata or
    the raster's edge, and all below them. Float64 with nodata NaN; written to `output`, or else returned.
    """
    with run or Run() as run:
        opened = OpenDirections.of(directions, run)
        raster = opened.raster
        load = Load.open(raster, Quantity(quantity), weights, run)
        sink = run.outputs.open(output, raster.grid, Layout(np.dtype(np.float64), np.nan, (load.description,)))
        metric = run.inputs.metric(raster) if quantity else Metric.of(raster.grid)
        blanked = solve(_Accumulate(settle_split_flow(opened, run), metric, load, edge_check, sink), run, 0.98)
        if edge_check:
            report_blanked(f"{blanked[0]:,} cells", run)
        return sink.result()


@dataclass(frozen=True)
class _Accumulate(Rule):
    load: Load
    edge_check: bool
    sink: Sink

    @property
    def columns(self) -> int:
        return 1

    def start(self, tile: Tile) -> State:
        state = self.link(tile, needs_donors=True)
        state["values"][0] = self.load.values(tile, state["first"])
        return state

    def evaluate(self, tile: Tile, state: State, order: np.ndarray) -> None:
        for edges in edges_of(order, tile, state, needs_donors=True):
            _gather(edges.cells, edges.others, edges.parts, state["values"][0], state["doubt"])

    def write(self, tile: Tile, state: State, blank: np.ndarray) -> np.ndarray:
        doubtful = (state["doubt"] > 0) & ~blank & self.edge_check
        totals = np.where(blank | doubtful, np.nan, state["values"][0] * self.load.factor)
        self.sink.write(tile.window, tile.inner(totals))
        return np.array([np.count_nonzero(doubtful)])


@kernel
def _gather(cells: np.ndarray, donors: np.ndarray, parts: np.ndarray, totals: np.ndarray, doubt: np.ndarray) -> None:
    for edge in range(cells.size):
        fetch_ahead(totals, cells, edge)
        fetch_ahead(doubt, cells, edge)
        totals[cells[edge]] += totals[donors[edge]] * parts[edge]
        if doubt[donors[edge]]:
            doubt[cells[edge]] = doubt[donors[edge]]
