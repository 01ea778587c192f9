"""Flow accumulation and subaccumulation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..directions.source import Flow
from ..engine.tiling import Corner, Tile
from ..errors import ThalwegError
from ..jit.kernels import kernel
from ..read.rasters.file import PathLike, RasterLike
from ..read.rasters.raster import ArrayRaster
from ..run import Run
from ..units import Quantity
from ..write.rasters.sink import ArraySink, Layout, Sink
from .outlets.drainage import Drainage, DrainageLike, second_pass
from .outlets.placing import Outlets
from .sweep.forest import SHIFT, TileForest
from .sweep.loads import Load
from .sweep.shortcut import Shortcut, receiver_in
from .sweep.survey import Survey
from .sweep.trees import FlowTrees
from .tiny_dem import tiny_dem

COUNT_NODATA = 2**32 - 1


def flow_accumulation(
    directions: DrainageLike,
    output: PathLike | None = None,
    *,
    outlets: Outlets | None = None,
    weights: RasterLike | None = None,
    quantity: Quantity = Quantity.CELLS,
    include_self: bool = True,
    edge_check: bool = False,
    run: Run | None = None,
) -> ArrayRaster | None:
    """The total of weight times quantity that drains through each cell; written to `output`, or else returned.

    With `outlets` this is subaccumulation (Cho 2020): each outlet keeps its total and passes nothing on.
    `edge_check` blanks the cells that touch nodata or the raster's edge, and those whose totals include one.
    Counts are uint32 (nodata 4294967295) unless that could overflow; all else is float64 (nodata NaN).
    """
    if quantity == Quantity.SPECIFIC_AREA:
        raise ThalwegError("For specific catchment area, use D-infinity accumulation. It accepts D8 directions too.")
    with run or Run() as run:
        run.compilers.prepare(_rehearse)
        drainage = Drainage.open(directions, outlets, run)
        load = Load.open(drainage.raster, Quantity(quantity), weights, run)
        whole = quantity == Quantity.CELLS and weights is None and drainage.grid.size < COUNT_NODATA
        dtype, nodata = (np.uint32, COUNT_NODATA) if whole else (np.float64, np.nan)
        sink = run.outputs.open(output, drainage.grid, Layout(np.dtype(dtype), nodata, (load.description,)))

        task, shortcut = _Accumulate(load, include_self, nodata, sink), None
        if isinstance(sink, ArraySink) and whole and not edge_check:
            shortcut = Shortcut(task.draft, partial(_add_inflow, sink.bands[0].ravel()))
        survey = Survey(load=load, edges=edge_check, also=shortcut.first_pass if shortcut else None)
        catchments = drainage.survey(survey, share=0.9 if shortcut else 0.35, everywhere=True)
        network, forest = catchments.network, catchments.subbasins
        totals = [network.totals(load, forest).astype(dtype, copy=False)]
        if edge_check:
            totals.append(np.minimum(forest.sum_down(network.nodes["at_edge"].astype(np.float64)), 1))
        jobs = second_pass(network, inlets=tuple(catchments.passed_on(values, 0) for values in totals))
        in_full = partial(task, network.flow)
        run.each(partial(shortcut.second_pass, in_full) if shortcut else in_full, network.tiling, jobs, share=0.98)
        return sink.result()


@dataclass(frozen=True)
class _Accumulate:
    load: Load
    include_self: bool
    nodata: float
    sink: Sink

    def __call__(self, flow: Flow, tile: Tile, outlets: np.ndarray, *at_inlets: np.ndarray) -> None:
        self.write(FlowTrees.of(tile, flow, outlets), *at_inlets)

    def draft(self, trees: FlowTrees) -> dict[str, np.ndarray]:
        self.write(trees)
        return {}

    def write(self, trees: FlowTrees, inflow: np.ndarray | None = None, doubt: np.ndarray | None = None) -> None:
        tile, load = trees.tile, self.load
        values = tile.filled("values", self.sink.layout.dtype, 1) if load.counts else load.values(tile, trees.codes)
        own = None if self.include_self else values.copy()
        trees.sum_down(values, inflow)
        if own is not None:
            values -= own
        if load.factor != 1:
            values *= load.factor
        if doubt is not None:
            doubtful = tile.scratch("doubtful", np.uint32)
            doubtful[:] = trees.at_edge() if trees.has_nodata else 0
            values[trees.sum_down(doubtful, doubt) > 0] = self.nodata
        self.sink.write(tile.window, trees.blank(values, self.nodata))


def _add_inflow(counts: np.ndarray, tile: Tile, trunks: TileForest, carried: np.ndarray) -> None:
    _hand_on(trunks.edges, trunks.step, trunks.sum_down(carried), tile.corner, counts)


@kernel
def _hand_on(edges: np.ndarray, step: np.ndarray, carried: np.ndarray, corner: Corner, counts: np.ndarray) -> None:
    for k in range(edges.size):
        counts[receiver_in(counts, edges, k, step, corner)] += carried[edges[k] >> SHIFT]


def _rehearse() -> None:
    with tiny_dem() as tiny:
        flow_accumulation(tiny.d8, tiny.output, run=tiny.run)
