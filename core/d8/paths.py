"""Longest flow paths."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..directions.source import DirectionsLike
from ..engine.run import Run
from ..grid.compass import PIT
from ..io.features import Features, points
from ..io.surface import DemLike, Surface
from ..units import EarthModel, LengthUnit, Quantity
from .drainage import Catchments, Drainage
from .loads import Load, Stride
from .outlets import Outlets
from .slopes import path_slopes
from .survey import Survey
from .trace import Trace


@dataclass(frozen=True)
class Paths:
    """Longest flow paths and their heads, with the same fields and in the same order: by basin id, then path."""

    lines: Features
    heads: Features
    _trace: Trace = field(repr=False)


def longest_flow_paths(
    directions: DirectionsLike,
    *,
    outlets: Outlets | None = None,
    whole_watershed: bool = False,
    all_ties: bool = True,
    extend: bool = False,
    min_area_km2: float = 0.0,
    dem: DemLike | None = None,
    unit: LengthUnit = LengthUnit.METRES,
    earth: EarthModel = EarthModel.ELLIPSOID,
    run: Run | None = None,
) -> Paths:
    """The longest flow path (Cho 2020) of each outlet's own subbasin, or of its `whole_watershed`.

    Without `outlets`, every end of flow that has a donor is one. Ties are exact, and numbered in row order of their
    heads. `extend` adds half a step along the outlet's own direction. A `dem` adds end elevations and slopes.
    Given outlets, only the tiles upstream of them are read.
    """
    with run or Run() as run:
        run.compilers.prepare("longest_flow_paths")
        drainage = Drainage.open(directions, outlets, run)
        metric = run.metric(drainage.raster, earth)
        elevations = None if dem is None else Surface.of_elevations(dem, metric.grid, run)
        area = Load(metric, Quantity.SQUARE_METRES)
        survey = Survey(load=area, edges=True, stride=Stride(metric), longest=True, heads=True, ends=True)
        catchments = drainage.survey(survey, share=0.8)
        network = catchments.network

        ties = _Ties(catchments, whole_watershed)
        basin, path_no, head = ties.paths(catchments.large_enough(area, whole_watershed, min_area_km2), all_ties)
        roots, head_cells = catchments.roots[basin], network.heads["cell"][head]
        trace = Trace(network, head_cells, network.heads["node"][head], roots, run)

        quanta = ties.longest[roots].astype(np.float64)
        outlet_cells = network.nodes["cell"][roots]
        extensions = np.where(extend & (quanta > 0), network.nodes["code"][roots], PIT)
        extended = np.flatnonzero(extensions < PIT)
        half_steps = metric.steps(outlet_cells[extended] // metric.grid.cols) / 2
        quanta[extended] += half_steps[np.arange(extended.size), extensions[extended]]

        about = {name: column[basin] for name, column in catchments.describe(area, whole_watershed).items()}
        columns = {name: about.pop(name) for name in ("basin_id", "outlet_id", "down_id")}
        columns |= {"path_no": path_no, "ties": ties.counts[roots], "length": quanta * metric.in_unit(unit), **about}
        if elevations:
            columns |= path_slopes(trace, quanta * metric.quantum_m, elevations, metric, unit, run)
        crs = metric.grid.crs
        return Paths(
            Features("LineString", columns, lambda: trace.lines(metric, extensions if extend else None), crs),
            Features("Point", columns, points(*metric.grid.centres(head_cells)), crs),
            trace,
        )


class _Ties:
    """An edge of the network is *tight* if a longest path of its receiver comes down it."""

    def __init__(self, catchments: Catchments, whole_watershed: bool) -> None:
        self._network = network = catchments.network
        self._roots = catchments.roots
        forest = catchments.scope(whole_watershed)
        self.longest = longest = network.longest(forest)
        through = longest + network.nodes["reach"]
        self._tight = forest.where(through.take(forest.donors) == longest.take(forest.receivers))
        # A patch's farthest cells are heads unless something longer flows into it.
        self._heads = np.flatnonzero((network.nodes["longest"] == longest).take(network.heads["node"]))
        own = np.bincount(network.heads["node"].take(self._heads), minlength=network.size)
        self.counts = self._tight.sum_down(own.astype(np.float64)).astype(np.int32)

    def paths(self, basins: np.ndarray, all_ties: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each path of these basins: its basin, its number there, and its place in the network's heads."""
        root, head = self._every_head() if all_ties else self._first_heads()
        order = np.lexsort((self._network.heads["cell"][head], root))
        root, head = root[order], head[order]
        start, stop = (np.searchsorted(root, self._roots[basins], side) for side in ("left", "right"))
        which = np.repeat(np.arange(basins.size), stop - start)
        rank = np.arange(which.size) - np.searchsorted(which, which)
        return basins[which], (rank + 1).astype(np.int32), head[start[which] + rank]

    def _every_head(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a root and a head."""
        tight, size = self._tight, self._network.size
        serves = np.zeros(size, np.uint32)  # the first root that a node's longest paths are longest for
        serves[self._roots] = self._roots
        tight.where(serves[tight.donors] == 0).copy_up(serves)
        onward = np.zeros(size, np.uint32)
        onward[tight.donors] = serves[tight.receivers]
        head, root = self._heads, serves[self._network.heads["node"][self._heads]]
        roots, heads = [], []
        while True:
            head, root = head[root > 0], root[root > 0]
            roots.append(root)
            heads.append(head)
            if not root.size:
                return np.concatenate(roots), np.concatenate(heads)
            root = onward[root]

    def _first_heads(self) -> tuple[np.ndarray, np.ndarray]:
        """Without listing the others, of which a plane has thousands."""
        heads = self._network.heads
        backwards = self._heads[np.argsort(heads["cell"][self._heads])[::-1]]
        nodes, last = np.unique(heads["node"][backwards][::-1], return_index=True)
        place = np.full(self._network.size, -1, np.int64)  # in `backwards`, so that the largest is the first
        place[nodes] = backwards.size - 1 - last
        self._tight.max_down(place)
        roots = np.unique(self._roots)
        return roots, backwards[place[roots]]
