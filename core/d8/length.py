"""Flow length, downstream to the outlet or upstream to the divide."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..directions.source import Flow
from ..engine.tiling import Corner, Tile
from ..jit.kernels import kernel
from ..read.dems.surface import Surface
from ..read.rasters.file import PathLike, RasterLike
from ..read.rasters.raster import ArrayRaster
from ..run import Run
from ..units import EarthModel, LengthUnit
from ..write.rasters.sink import ArraySink, Layout, Sink
from .outlets.drainage import Drainage, DrainageLike, second_pass
from .outlets.placing import Outlets
from .sweep.forest import Steps, TileForest, unpack
from .sweep.loads import StepLengths
from .sweep.shortcut import Shortcut, receiver_in
from .sweep.survey import Survey
from .sweep.trees import FlowTrees
from .tiny_dem import tiny_dem

NODATA = -1.0


def flow_length(
    directions: DrainageLike,
    output: PathLike | None = None,
    *,
    outlets: Outlets | None = None,
    upstream: bool = False,
    weights: RasterLike | None = None,
    unit: LengthUnit = LengthUnit.METRES,
    earth: EarthModel = EarthModel.ELLIPSOID,
    run: Run | None = None,
) -> ArrayRaster | None:
    """Each cell's distance along the flow to its outlet, or with `upstream` from its farthest source.

    With `outlets`, both stay inside each subbasin, and cells that reach no outlet are nodata. With `weights`, a step
    costs its length in metres times the mean of its two cells' weights, and `unit` plays no part.
    Float32 with nodata -1; written to `output`, or else returned.
    """
    with run or Run() as run:
        run.compilers.prepare(_rehearse)
        drainage = Drainage.open(directions, outlets, run)
        metric = run.inputs.metric(drainage.raster, earth)
        steps = StepLengths(
            metric, None if weights is None else Surface.open(weights, metric.grid, "average", run.inputs)
        )
        name = f"{'Upstream' if upstream else 'Downstream'} flow length"
        name += ", weighted" if steps.weights else f" ({LengthUnit(unit).symbol(metric.crs_unit_m)})"
        sink = run.outputs.open(output, metric.grid, Layout(np.dtype(np.float32), NODATA, (name,)))

        task = _Measure(steps, 1.0 if steps.weights else metric.in_unit(unit), outlets is not None, sink)
        (_measure_upstream if upstream else _measure_downstream)(drainage, task, run)
        return sink.result()


def _measure_downstream(drainage: Drainage, task: _Measure, run: Run) -> None:
    catchments = drainage.survey(Survey(steps=task.steps), share=0.2)
    network, reach = catchments.network, catchments.network.nodes["reach"]
    lengths = np.full_like(reach, task.steps.unreachable) if task.to_outlets else reach.copy()
    lengths[catchments.roots] = 0
    jobs = second_pass(network, nodes=(catchments.subbasins.sum_up(lengths, Steps(reach)),))
    run.each(partial(task.downstream, network.flow), network.tiling, jobs, share=0.98)


def _measure_upstream(drainage: Drainage, task: _Measure, run: Run) -> None:
    shortcut = None
    if isinstance(task.sink, ArraySink) and not task.to_outlets and not task.steps.weights:
        shortcut = Shortcut(task.draft, partial(task.lengthen, task.sink.bands[0].ravel()))
    survey = Survey(steps=task.steps, longest=not shortcut, also=shortcut.first_pass if shortcut else None)
    catchments = drainage.survey(survey, share=0.9 if shortcut else 0.4)
    network = catchments.network
    longest = catchments.passed_on(network.longest(catchments.subbasins), -1)
    jobs = second_pass(network, inlets=(longest,), nodes=(catchments.labels(),) if task.to_outlets else ())
    in_full = partial(task.upstream, network.flow)
    run.each(partial(shortcut.second_pass, in_full) if shortcut else in_full, network.tiling, jobs, share=0.98)


@dataclass(frozen=True)
class _Measure:
    steps: StepLengths
    factor: float
    to_outlets: bool
    sink: Sink

    def downstream(self, flow: Flow, tile: Tile, outlets: np.ndarray | None, at_nodes: np.ndarray) -> None:
        if outlets is None:
            return self.sink.skip(tile.window)
        trees = FlowTrees.of(tile, flow, outlets)
        steps = self.steps.of(tile, trees.codes)
        lengths = trees.from_roots("lengths", at_nodes, self.steps.unreachable if self.to_outlets else 0)
        return self._write(trees, trees.forest.sum_up(lengths, steps))

    def upstream(
        self,
        flow: Flow,
        tile: Tile,
        outlets: np.ndarray | None,
        at_inlets: np.ndarray,
        basins: np.ndarray | None = None,
    ) -> None:
        if outlets is None:
            return self.sink.skip(tile.window)
        trees = FlowTrees.of(tile, flow, outlets)
        entering = at_inlets[: trees.inflows.edges.size]
        inflows = trees.inflows.where(entering >= 0)
        steps = self.steps.of(tile, trees.codes)
        lengths = tile.filled("lengths", self.steps.dtype, 0)
        lengths[trees.inflows.donors] = entering
        trees.forest.max_down(inflows.max_down(lengths, steps), steps)
        if basins is not None:
            np.copyto(lengths, -1, where=trees.paint(basins, -1) < 0)
        return self._write(trees, lengths)

    def draft(self, trees: FlowTrees) -> dict[str, np.ndarray]:
        """Upstream lengths inside the tile alone."""
        lengths = trees.tile.filled("lengths", self.steps.dtype, 0)
        self._write(trees, trees.forest.max_down(lengths, self.steps.of(trees.tile, trees.codes)))
        return {"longest": lengths[trees.nodes.indices]}

    def lengthen(self, drafted: np.ndarray, tile: Tile, trunks: TileForest, carried: np.ndarray) -> None:
        """Rounding keeps the order of lengths, so the longer of two rounded ones is the true one, rounded."""
        trunks.max_down(carried, self.steps.unweighted(tile))
        _keep_longer(trunks.edges, trunks.step, carried, self.factor, tile.corner, drafted)

    def _write(self, trees: FlowTrees, lengths: np.ndarray) -> None:
        scaled = trees.tile.scratch("values", np.float32)
        _scale(lengths, self.factor, scaled)
        self.sink.write(trees.tile.window, trees.blank(scaled, NODATA))


@kernel
def _scale(lengths: np.ndarray, factor: float, scaled: np.ndarray) -> None:
    for i in range(lengths.size):
        length = np.float32(lengths[i] * factor)
        scaled[i] = length if (length >= 0) & (length < np.inf) else np.float32(NODATA)


@kernel
def _keep_longer(
    edges: np.ndarray, step: np.ndarray, lengths: np.ndarray, factor: float, corner: Corner, drafted: np.ndarray
) -> None:
    for k in range(edges.size):
        receiver, cell = unpack(edges[k], step)[1], receiver_in(drafted, edges, k, step, corner)
        drafted[cell] = max(drafted[cell], np.float32(lengths[receiver] * factor))


def _rehearse() -> None:
    with tiny_dem() as tiny:
        flow_length(tiny.d8, tiny.output, run=tiny.run)
