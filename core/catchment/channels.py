"""The pass for what each cell of the basins drains: their streams, and the areas along their paths."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..d8.paths.trace import Trace
from ..d8.streams import strahler_orders
from ..d8.sweep.forest import Forest
from ..d8.sweep.loads import Load
from ..d8.sweep.trees import FlowTrees
from ..directions.source import NO_CELLS, Flow
from ..engine.tiling import Tile
from ..grid.compass import COL_STEP, PIT, ROW_STEP, offsets
from ..grid.metric import Metric, least_m2
from ..read.dems.surface import Surface
from ..run import Run
from ..units import KM2, LengthUnit, Quantity
from ..write.vectors.features import Features, line_wkb
from .delineation import Delineation
from .profile import Profiles, cells_on, turns


@dataclass(frozen=True)
class Reaches:
    """Streams from junction to junction, numbered and measured as `streams` does it. They end at the last outlet."""

    metric: Metric
    cells: np.ndarray  # reach after reach, each from its top down
    bounds: np.ndarray
    down_id: np.ndarray  # 0 for none
    length_m: np.ndarray
    area_km2: np.ndarray

    @classmethod
    def link(cls, cells: np.ndarray, codes: np.ndarray, areas_m2: np.ndarray, metric: Metric) -> Reaches:
        """From the cells of the streams, sorted. As in any forest, they count from 1."""
        receivers = np.where(codes < PIT, cells + offsets(metric.grid.cols)[codes & 7], -1)
        down = np.r_[0, np.where(np.isin(receivers, cells), np.searchsorted(cells, receivers) + 1, 0)].astype(np.uint32)
        starts = np.r_[False, np.bincount(down, minlength=down.size)[1:] != 1]
        forest = Forest.of(down)
        within = forest.where(~starts[forest.receivers])
        reach_id = within.sum_down(np.where(starts, np.cumsum(starts), 0.0)).astype(np.int64)
        order = np.lexsort((within.sum_down(np.ones(down.size)), reach_id))[1:]
        bounds = np.searchsorted(reach_id[order], np.arange(starts.sum() + 1), "right")
        steps = metric.span_m(cells // metric.grid.cols, ROW_STEP[codes & 7], COL_STEP[codes & 7]) * (down[1:] > 0)
        length_m, lasts = np.bincount(reach_id[1:], steps)[1:].astype(float), order[bounds[1:] - 1]
        return cls(metric, cells[order - 1], bounds, reach_id[down[lasts]], length_m, areas_m2[lasts - 1] / KM2)

    @property
    def last_cells(self) -> np.ndarray:
        return self.cells[self.bounds[1:] - 1]

    def vertices(self, reach: int) -> np.ndarray:
        """Rows of x and y, down to the first cell of the next reach."""
        points, bounds = self._lines
        return points[bounds[reach] : bounds[reach + 1]]

    @cached_property
    def _lines(self) -> tuple[np.ndarray, list[int]]:
        """All at once, since there may be a great many."""
        joins = self.down_id > 0
        cells = np.insert(self.cells, self.bounds[1:][joins], self.cells[self.bounds[self.down_id[joins] - 1]])
        bounds, needed = self.bounds + np.r_[0, np.cumsum(joins)], turns(cells, self.metric)
        needed[bounds[:-1]] = needed[bounds[1:] - 1] = True
        return np.column_stack(self.metric.grid.centres(cells[needed])), np.r_[0, np.cumsum(needed)][bounds].tolist()

    def features(self, unit: LengthUnit) -> Features:
        count = self.down_id.size
        columns = {
            "reach_id": np.arange(1, count + 1, dtype=np.int32),
            "down_id": np.ma.masked_equal(self.down_id.astype(np.int32), 0),
            "strahler": strahler_orders(self.down_id.astype(np.uint32)).astype(np.int32),
            "length": self.length_m / unit.metres(self.metric.crs_unit_m),
            "area_km2": self.area_km2,
        }

        def lines() -> Iterator[bytes | None]:
            return (line_wkb(self.vertices(reach)) for reach in range(count))

        return Features("LineString", columns, lines, self.metric.grid.crs)


def survey_channels(
    delineation: Delineation, trace: Trace, stream_km2: float, run: Run, share: float
) -> tuple[Profiles, Reaches]:
    """The profiles of some paths in the basins, and the streams that drain at least `stream_km2`."""
    network, metric = delineation.catchments.network, delineation.site.metric
    area, wanted = Load(metric, Quantity.SQUARE_METRES), cells_on(trace)
    inflows, groups = network.totals(area, network.forest), network.tiling.group(wanted)
    jobs = [
        (number, (*labelled, network.at_inlets(inflows, number), wanted[groups.get(number, NO_CELLS)]))
        for number, labelled in delineation.tiles()
    ]
    ground_m, drains_m2 = np.empty((2, wanted.size))
    streams = []
    task = _Drain(network.flow, area, delineation.site.elevations, least_m2(stream_km2))
    for number, found in run.map(task, network.tiling, jobs, share=share):
        places = groups.get(number, NO_CELLS)
        ground_m[places], drains_m2[places] = found.ground_m, found.drains_m2
        streams.append(found.streams)
    cells, codes, areas_m2 = (np.concatenate(parts) for parts in zip(*streams))
    order = np.argsort(cells)
    reaches = Reaches.link(cells[order], codes[order], areas_m2[order], metric)
    return Profiles(trace, metric, wanted, ground_m, drains_m2 / KM2, delineation.site.z_step_m), reaches


class _Found(NamedTuple):
    ground_m: np.ndarray  # at the cells wanted
    drains_m2: np.ndarray
    streams: tuple[np.ndarray, np.ndarray, np.ndarray]  # their cells, directions and areas


@dataclass(frozen=True)
class _Drain:
    flow: Flow
    area: Load
    elevations: Surface
    stream_m2: float

    def __call__(
        self, tile: Tile, outlets: np.ndarray, at_nodes: np.ndarray, inflows: np.ndarray, wanted: np.ndarray
    ) -> _Found:
        trees = FlowTrees.of(tile, self.flow, outlets)
        loads = self.area.values(tile, trees.codes)
        np.add.at(loads, trees.inlets.receivers, inflows)  # from the outlets too, so that none cuts the flow
        loads = trees.forest.sum_down(loads)
        streams = tile.own(loads >= self.stream_m2 / self.area.factor)
        streams = streams[trees.paint(at_nodes, -1)[streams] >= 0]
        on_paths = tile.indices(wanted)
        return _Found(
            self.elevations.read(tile, narrow=True)[on_paths] if wanted.size else np.empty(0),
            loads[on_paths] * self.area.factor,
            (tile.cells(streams), trees.codes[streams], loads[streams] * self.area.factor),
        )
