"""Which basin each cell is in."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..directions.source import Flow
from ..engine.dispatch import Job
from ..engine.tiling import Tile
from ..errors import ThalwegError
from ..grid.metric import Metric, least_m2
from ..read.rasters.file import PathLike
from ..read.rasters.raster import ArrayRaster
from ..run import Run
from ..units import Quantity
from ..write.rasters.sink import Layout, Sink
from ..write.vectors.borders import NO_LABEL, Borders, TileBorders
from ..write.vectors.features import Features
from ..write.vectors.polygons import Outlines
from .outlets.drainage import Catchments, Drainage, DrainageLike, second_pass
from .outlets.placing import Outlets
from .reach_basins import reach_catchments
from .streams import check_stream_area
from .sweep.loads import Load
from .sweep.survey import Survey
from .sweep.trees import FlowTrees
from .tiny_dem import tiny_dem

BASIN_LAYOUT = Layout(np.dtype(np.int32), NO_LABEL, ("basin_id",))


@dataclass(frozen=True)
class Basins:
    labels: ArrayRaster | None  # None if it went to a file
    polygons: Features | None  # None unless asked for


def basins(
    directions: DrainageLike,
    output: PathLike | None = None,
    *,
    outlets: Outlets | None = None,
    min_area_km2: float = 0.0,
    polygons: bool = False,
    stream_area_km2: float | None = None,
    run: Run | None = None,
) -> Basins:
    """The basin id of each cell's first outlet downstream: int32 with nodata -1; written to `output`, or else returned.

    Without `outlets` every end of flow is one, numbered from 1 in row order. Basins under `min_area_km2` are nodata.
    `polygons` adds a MultiPolygon for each of the `outlets`, or for each basin of more than one cell.

    With `stream_area_km2`, each reach that `streams` would give has a basin of its own, with the reach's id. Any
    `outlets` then split the reaches, and only their watersheds are kept. They keep their own ids, and a reach whose id
    one of them has is numbered after the last reach. The polygons gain reach_id.
    """
    check_stream_area(stream_area_km2 or 0)
    if not min_area_km2 >= 0:
        raise ThalwegError("The smallest area of a basin must be 0 or more.")
    with run or Run() as run:
        run.compilers.prepare(_rehearse)
        drainage = Drainage.open(directions, outlets, run)
        area = Load(run.inputs.metric(drainage.raster), Quantity.SQUARE_METRES) if min_area_km2 or polygons else None
        sink = run.outputs.open(output, drainage.grid, BASIN_LAYOUT)
        survey, reach_ids = Survey(load=area, edges=polygons or bool(outlets)), None
        if stream_area_km2 is None:
            catchments = drainage.survey(replace(survey, ends=True), share=0.4)
            drainage.name_cut_short(catchments, False, run.info)
        else:
            given = drainage.survey(survey, share=0.1) if outlets else None
            if given:
                drainage.name_cut_short(given, True, run.info)
            metric = run.inputs.metric(drainage.raster)
            catchments, reach_ids = reach_catchments(drainage, given, stream_area_km2, survey, metric, run)
        kept = catchments.large_enough(area, False, min_area_km2) if area else slice(None)
        network, labels = catchments.network, catchments.labels(kept)
        paint = _Paint(network.flow, area.metric if area else None, min_area_km2, sink, polygons)
        if not (polygons and area):
            run.each(paint, network.tiling, _jobs(catchments, labels), share=0.98)
            return Basins(sink.result(), None)

        painted = run.map(paint, network.tiling, _jobs(catchments, labels), share=0.98)
        borders = Borders.join((traced for _, traced in painted if traced), drainage.grid, run.plan)
        own = labels[catchments.roots[kept]]
        shapes = Outlines(borders, own, own)
        columns = {name: column[kept] for name, column in catchments.describe(area, whole_watershed=False).items()}
        if reach_ids is not None:
            columns["reach_id"] = reach_ids[kept]
        return Basins(sink.result(), Features("MultiPolygon", columns, lambda: shapes, drainage.grid.crs))


def _jobs(catchments: Catchments, labels: np.ndarray) -> Iterator[Job]:
    tiling, first_end = catchments.network.tiling, catchments.first_end
    jobs = second_pass(catchments.network, nodes=(labels,))
    if first_end is None:
        return jobs
    return ((n, (*given, first_end[tiling.window(n).slices[0], n % tiling.across])) for n, given in jobs)


@dataclass(frozen=True)
class _Paint:
    """The second pass. With `outline` it returns the borders of the basins that are nodes, which get polygons."""

    flow: Flow
    metric: Metric | None
    min_area_km2: float
    sink: Sink
    outline: bool

    def __call__(
        self, tile: Tile, outlets: np.ndarray | None, at_nodes: np.ndarray, first_end: np.ndarray | None = None
    ) -> TileBorders | None:
        if outlets is None:
            self.sink.skip(tile.window)
            return None
        trees = FlowTrees.of(tile, self.flow, outlets)
        ends = None if first_end is None else trees.mark_ends()
        labels = trees.paint(at_nodes, NO_LABEL)
        borders = TileBorders.trace(tile, labels, self.flow.grid) if self.outline else None
        if ends and first_end is not None:  # basins of one cell are too many to be nodes
            lone = ~ends.fed
            if self.metric:
                lone &= self.metric.areas_m2(tile.window.row + ends.rows) >= least_m2(self.min_area_km2)
            labels[ends.indices[lone]] = first_end[ends.rows[lone]] + ends.ranks[lone]
        self.sink.write(tile.window, tile.inner(labels))
        return borders


def _rehearse() -> None:
    with tiny_dem() as tiny:
        tiny.draw(basins(tiny.d8, tiny.output, outlets=tiny.outlets, polygons=True, run=tiny.run).polygons)
