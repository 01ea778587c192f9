"""The stream network: Strahler orders and reaches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from ..directions.source import NO_CELLS, Flow
from ..engine.tiling import Tile
from ..errors import ThalwegError
from ..grid.compass import NODATA, PIT
from ..grid.metric import Metric, least_m2
from ..jit.kernels import kernel
from ..read.rasters.file import PathLike
from ..read.rasters.raster import ArrayRaster, Raster
from ..run import Run
from ..units import KM2, EarthModel, LengthUnit, Quantity
from ..write.rasters.sink import Layout, Sink
from ..write.vectors.features import Features
from .outlets.drainage import Drainage, DrainageLike, second_pass
from .paths.trace import Trace
from .sweep.explore import Explorer
from .sweep.forest import Forest, Steps
from .sweep.loads import Load, StepLengths
from .sweep.network import Network
from .sweep.survey import Survey
from .sweep.trees import FlowTrees
from .sweep.trunks import seams_and_trunks
from .tiny_dem import tiny_dem

T = TypeVar("T")

ORDER_NODATA = 255


@dataclass(frozen=True)
class Streams:
    order: ArrayRaster | None  # None if it went to a file
    lines: Features | None  # None unless asked for


def streams(
    directions: DrainageLike,
    output: PathLike | None = None,
    *,
    area_km2: float = 1.0,
    lines: bool = False,
    unit: LengthUnit = LengthUnit.METRES,
    earth: EarthModel = EarthModel.ELLIPSOID,
    run: Run | None = None,
) -> Streams:
    """Strahler (1957) orders of the cells that drain at least `area_km2`: uint8, 0 off the streams, nodata 255.

    `lines` adds a line for each reach. A junction's cell starts the reach below it, and the lines above end on it.
    Reaches are numbered in row order of their first cells; one that is only an end of flow has no line.
    """
    check_stream_area(area_km2)
    with run or Run() as run:
        run.compilers.prepare(_rehearse)
        drainage = Drainage.open(directions, None, run)
        metric = run.inputs.metric(drainage.raster, earth)
        sink = run.outputs.open(output, metric.grid, Layout(np.dtype(np.uint8), ORDER_NODATA, ("Strahler order",)))
        found = ReachNetwork.find(
            drainage.flow, metric, area_km2, Survey(steps=StepLengths(metric) if lines else None), run
        )
        network, firsts, last = found.network, found.firsts, found.last
        down_id = _at(network, firsts, np.arange(1, firsts.size + 1, dtype=np.uint32))[network.nodes["down"][last]]
        orders = strahler_orders(down_id)

        at_nodes = network.forest.max_down(_at(network, firsts, orders))
        jobs = second_pass(network, inlets=(at_nodes,), nodes=(at_nodes,))
        run.each(partial(_paint, network.flow, sink), network.tiling, jobs, share=0.8)
        if not lines:
            return Streams(sink.result(), None)

        reach = network.nodes["reach"]
        quanta = found.apart.sum_up(_at(network, last, reach[last]), Steps(reach))[firsts]
        trace = Trace(
            network, network.nodes["cell"][firsts], firsts, np.where(down_id, network.nodes["down"][last], last), run
        )
        columns = {
            "reach_id": np.arange(1, firsts.size + 1, dtype=np.int32),
            "down_id": np.ma.masked_equal(down_id.astype(np.int32), 0),
            "strahler": orders.astype(np.int32),
            "length": quanta * metric.in_unit(unit),
            "area_km2": found.areas_m2 / KM2,
        }
        return Streams(sink.result(), Features("LineString", columns, lambda: trace.lines(metric), metric.grid.crs))


def check_stream_area(area_km2: float) -> None:
    if not area_km2 >= 0:
        raise ThalwegError("The area that a stream drains must be 0 or more.")


@dataclass(frozen=True)
class ReachNetwork:
    """With the ends of every reach as nodes, a network is the streams and a few seams. Entries are by reach id."""

    network: Network
    apart: Forest  # in which no reach passes anything on
    firsts: np.ndarray  # nodes
    last: np.ndarray  # the node at each one's last own cell
    areas_m2: np.ndarray  # which that cell drains

    @classmethod
    def find(
        cls, flow: Flow, metric: Metric, area_km2: float, survey: Survey, run: Run, also: np.ndarray = NO_CELLS
    ) -> ReachNetwork:
        """The cells `also` become nodes too."""
        found = search_streams(_reach_ends, flow, metric, area_km2, run)
        first_cells, last_cells, areas_m2 = (np.concatenate(parts) for parts in zip(*found))
        first_cells.sort()
        if not first_cells.size:
            run.warn(f"No cell drains as much as {area_km2:g} km², so there are no streams. Try a smaller area.")
        network = Explorer(flow, survey, run, np.union1d(first_cells, np.r_[last_cells, also])).everything(share=0.35)
        firsts, lasts = network.find(first_cells), network.find(last_cells)
        apart = network.cut_below(lasts)
        last = apart.copy_up(_at(network, lasts, lasts))[firsts]
        return cls(network, apart, firsts, last, _at(network, lasts, areas_m2)[last])


def _at(network: Network, nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A value for every node: these at these nodes, else 0."""
    everywhere = np.zeros(network.size, values.dtype)
    everywhere[nodes] = values
    return everywhere


def stream_cells(flow: Flow, metric: Metric, area_km2: float, run: Run) -> Raster:
    """1 where a cell drains at least `area_km2`, else 0, for use within the run."""

    def mark(sink: Sink) -> None:
        search_streams(partial(_mark, sink), flow, metric, area_km2, run)

    return run.outputs.interim(flow.grid, Layout(np.dtype(np.uint8), None, ("The streams",)), mark)


def search_streams(
    look: Callable[[FlowTrees, np.ndarray, np.ndarray], T], flow: Flow, metric: Metric, area_km2: float, run: Run
) -> list[T]:
    """Call `look` with each tile's trees, what each cell drains in m², and which cells are streams."""
    area = Load(metric, Quantity.SQUARE_METRES)
    network = Explorer(flow, Survey(load=area), run).everything(share=0.15)
    jobs = second_pass(network, inlets=(network.totals(area, network.forest),))
    task = partial(_look_at_streams, look, network.flow, area, least_m2(area_km2))
    return [found for _, found in run.map(task, network.tiling, jobs, share=0.25)]


def _look_at_streams(
    look: Callable[..., T], flow: Flow, area: Load, least: float, tile: Tile, outlets: np.ndarray, inflow: np.ndarray
) -> T:
    trees = FlowTrees.of(tile, flow, outlets)
    areas = trees.sum_down(area.values(tile, trees.codes), inflow)
    areas *= area.factor
    stream = areas >= least
    return look(trees, areas, stream & (trees.codes != NODATA) if trees.has_nodata else stream)


def _mark(sink: Sink, trees: FlowTrees, _areas: np.ndarray, stream: np.ndarray) -> None:
    sink.write(trees.tile.window, trees.tile.inner(stream))


def _reach_ends(trees: FlowTrees, areas: np.ndarray, stream: np.ndarray) -> tuple[np.ndarray, ...]:
    """The reaches' first cells; and their last own cells, with what those drain."""
    tile, cells = trees.tile, np.flatnonzero(stream)
    stops = trees.stops[cells]
    flowing, inflows = cells[stops < PIT], trees.inflows.where(stream[trees.inflows.donors])
    donors = np.concatenate([flowing, inflows.donors])
    receivers = np.concatenate([flowing + trees.forest.step[stops[stops < PIT]], inflows.receivers])
    places = np.searchsorted(cells, receivers)
    tributaries = np.bincount(places, minlength=cells.size)
    lasts = np.concatenate([donors[tributaries[places] > 1], cells[stops == PIT]])
    return tile.cells(cells[(tributaries != 1) & (stops != NODATA)]), tile.cells(lasts), areas[lasts]


def _paint(
    flow: Flow, sink: Sink, tile: Tile, outlets: np.ndarray, at_inlets: np.ndarray, at_nodes: np.ndarray
) -> None:
    """Orders never fall downstream, so a cell has the highest order of any node above it. Only trunks have one."""
    seams, trunks = seams_and_trunks(tile, flow, outlets)
    orders = seams.from_roots("orders", at_nodes.astype(np.uint8), 0)
    orders[seams.inlets.donors] = at_inlets
    trunks.max_down(seams.inlets.max_down(orders))
    sink.write(tile.window, seams.blank(orders, ORDER_NODATA))


def strahler_orders(down_id: np.ndarray) -> np.ndarray:
    """Given the reach that each flows into, counted from 1, or 0 for none."""
    reaches, orders = Forest.of(np.r_[np.uint32(0), down_id]), np.ones(down_id.size + 1, np.int64)
    _join_orders(reaches.donors, reaches.receivers, np.zeros_like(orders), orders)
    return orders[1:]


@kernel
def _join_orders(donors: np.ndarray, receivers: np.ndarray, highest: np.ndarray, orders: np.ndarray) -> None:
    for edge in range(donors.size - 1, -1, -1):
        order, receiver = orders[donors[edge]], receivers[edge]
        orders[receiver] = max(orders[receiver], order + (order == highest[receiver]))
        highest[receiver] = max(highest[receiver], order)


def _rehearse() -> None:
    with tiny_dem() as tiny:
        tiny.draw(streams(tiny.d8, tiny.output, area_km2=0, lines=True, run=tiny.run).lines)
