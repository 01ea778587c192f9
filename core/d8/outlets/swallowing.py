"""Holes of nodata that swallow flow, and the outlets that it would otherwise have reached.

Were a hole ground, its catchment would spill over the lowest pass in its divide. Without elevations, that may be
into any basin beside it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...directions.source import NO_CELLS, Flow
from ...engine.tiling import Tile
from ...grid.compass import NODATA, offsets
from ...grid.lattice import Window
from ...grid.metric import Metric
from ...jit.kernels import kernel
from ...read.dems.holes import OPEN, Holes, Patches, TileHoles, span
from ...read.dems.surface import Surface
from ...run import Run
from ...units import KM2, Quantity
from ..sweep.discs import Discs
from ..sweep.explore import Explorer
from ..sweep.loads import Load
from ..sweep.network import Network
from ..sweep.survey import Survey
from ..sweep.trees import FlowTrees
from .placing import PlacedOutlets, describe_km2

# A cell's label is its hole's id if it drains to one; else FIRST_OUTLET less the place of its first outlet.
ELSEWHERE, IN_HALO, FIRST_OUTLET = OPEN, -2, -3
FEW_CELLS, SLIGHT_SHARE = 100, 1e-4  # a loss under both, as off the rim of a masked area, is not worth a warning
ADVICE = "If they are ponds or gaps in the survey, let flow cross them (VOIDS) when deriving the directions."


def lacks_direction(flow: Flow, window: Window) -> np.ndarray:
    return flow.read_window(window) == NODATA


@dataclass(frozen=True)
class Swallowed:
    """An entry for each *mouth*: a cell of a hole that flow runs into."""

    holes: Holes
    network: Network  # in which mouths are pits
    cells: np.ndarray
    hole: np.ndarray
    area_m2: np.ndarray
    drained_m2: np.ndarray  # by each node

    @classmethod
    def find(cls, flow: Flow, holes: Holes, run: Run, outlets: np.ndarray = NO_CELLS) -> Swallowed | None:
        """None if no hole swallows anything. The network also covers what drains to the cells `outlets`."""
        jobs = [(number, (flow, part)) for number, part in holes.tiles.items()]
        mouths = np.hstack([np.empty((2, 0), np.int64), *(part for _, part in run.map(_mouths, holes.tiling, jobs))])
        if not mouths.size:
            return None
        cells, hole = mouths[:, np.argsort(mouths[0])]
        metric, stops = Metric.of(flow.grid), np.union1d(cells, outlets)
        area, flow = Load(metric, Quantity.SQUARE_METRES), replace(flow, revived=np.union1d(flow.revived, cells))
        explorer = Explorer(flow, Survey(load=area), run, stops, holes.tiling)
        # Every tile of a hole too: its way out may be where no flow runs in.
        corners = [row * flow.grid.cols + col for row, col, _, _ in map(holes.tiling.window, holes.tiles)]
        targets = Discs.of_cells(np.r_[stops, np.array(corners, np.int64)], flow.grid.cols)
        network = explorer.upstream_of(targets, share=0.1)
        drained = network.totals(area, network.forest) * area.factor
        lost = drained[network.find(cells)] - metric.areas_m2(cells // flow.grid.cols)
        return cls(holes, network, cells, hole, lost, drained)

    @property
    def _cell_m2(self) -> float:
        grid = self.network.flow.grid
        return float(Metric.of(grid).areas_m2(self.cells[:1] // grid.cols)[0])

    def warn(self, run: Run) -> None:
        raster, (ids, hole) = self.network.flow.raster, np.unique(self.hole, return_inverse=True)
        mouths = np.flatnonzero(hole == np.argmax(np.bincount(hole, self.area_m2)))
        place = raster.grid.place(self.cells[mouths[np.argmax(self.area_m2[mouths])]])
        cells = self.area_m2.sum() / self._cell_m2
        (run.info if cells < min(FEW_CELLS, raster.grid.size * SLIGHT_SHARE) else run.warn)(
            f"Holes of nodata in {raster.name} swallow the flow from {describe_km2(self.area_m2.sum() / KM2)}, which "
            f"is lost to every basin below them. {ADVICE} Of {ids.size:,} in all, the hole that takes most is at "
            f"{place}."
        )

    def warn_of_outlets(self, placed: PlacedOutlets, elevations: Surface | None, run: Run) -> None:
        network, (ids, hole) = self.network, np.unique(self.hole, return_inverse=True)
        roots = network.find(placed.cell[placed.usable])
        labels = np.full(network.size, ELSEWHERE, np.int32)
        labels[roots] = FIRST_OUTLET - np.arange(roots.size)
        swallowing = np.full(network.size, ELSEWHERE, np.int32)
        swallowing[network.find(self.cells)] = self.hole
        swallowing = network.forest.copy_up(swallowing)
        labels = np.where(swallowing >= 0, swallowing, network.cut_below(roots).copy_up(labels))

        passes = self._passes(labels, elevations, run)
        lost_m2 = dict(zip(ids.tolist(), np.bincount(hole, self.area_m2).tolist()))
        lacking = np.zeros(network.size)
        for label, area_m2 in (_spills if elevations else _neighbours)(passes, lost_m2):
            if label != ELSEWHERE:
                lacking[roots[FIRST_OUTLET - label]] += area_m2
        lacking_m2 = np.minimum(network.forest.sum_down(lacking)[roots], self.area_m2.sum())
        slight_m2 = np.minimum(FEW_CELLS * self._cell_m2, self.drained_m2[roots] * SLIGHT_SHARE)
        lacking_km2 = np.where(lacking_m2 < slight_m2, 0, lacking_m2 / KM2)
        placed.warn_of_each(
            {int(k): f"it may lack {describe_km2(area)}" for k, area in zip(placed.usable, lacking_km2) if area},
            f"The basin may be too small, because holes of nodata in {network.flow.raster.name} swallow flow. {ADVICE}",
            run,
            "A hole of nodata swallows flow",
        )

    def _passes(self, labels: np.ndarray, elevations: Surface | None, run: Run) -> list[tuple[int, int]]:
        """Each hole and each label beside its catchment, by the height of the lowest pass between them."""
        network, tiles = self.network, self.holes.tiles
        tiling, at_nodes = network.tiling, partial(network.at_nodes, labels)
        losing = [tiling.window(n) for n in network.surveyed if n in tiles or at_nodes(n).max(initial=ELSEWHERE) >= 0]
        near = {n for window in losing for n in tiling.overlapping(window.grown(1).overlap(tiling.grid.window))}
        jobs = [(n, (network.outlets_in(n), at_nodes(n), tiles.get(n))) for n in near & network.surveyed]
        found = [part for _, part in run.map(partial(_divides, network.flow, elevations), tiling, jobs)]
        one, other, beyond, z, rim, rim_labels = map(np.concatenate, zip(*found))
        order, across = np.argsort(rim), np.flatnonzero(other == IN_HALO)
        rim, rim_labels = np.r_[rim[order], -1], np.r_[rim_labels[order], ELSEWHERE]
        places = np.searchsorted(rim[:-1], beyond[across])
        other[across] = np.where(rim[places] == beyond[across], rim_labels[places], ELSEWHERE)
        kept = _lowest_of_each(one, other, z)
        kept = kept[np.lexsort([other[kept], z[kept]])]
        return list(zip(one[kept].tolist(), other[kept].tolist()))


def _spills(passes: list[tuple[int, int]], lost_m2: dict[int, float]) -> list[tuple[int, float]]:
    """The label that each hole's flow would reach, as the water rises over one pass after another."""
    into: dict[int, int] = {}

    def end(label: int) -> int:
        while label in into:
            into[label] = into.get(into[label], into[label])  # which halves the way for the next call
            label = into[label]
        return label

    for hole, other in passes:
        high, low = sorted((end(hole), end(other)), reverse=True)
        if high >= 0 and high != low:
            into[high] = low
    return [(end(hole), area_m2) for hole, area_m2 in lost_m2.items() if end(hole) < 0]


def _neighbours(passes: list[tuple[int, int]], lost_m2: dict[int, float]) -> list[tuple[int, float]]:
    return [(other, lost_m2.get(hole, 0.0)) for hole, other in passes if other < 0]


def _hole_ids(tile: Tile, flow: Flow, holes: TileHoles) -> np.ndarray:
    """For the tile's own cells; OPEN outside its holes."""
    labels = Patches.of(lacks_direction(flow, span(tile.window, flow.grid))).labels
    return holes.ids()[labels[: tile.window.rows, : tile.window.cols]]


def _mouths(tile: Tile, flow: Flow, holes: TileHoles) -> np.ndarray:
    """A row of cells, and one of their holes. An outlet that serves as a pit is no mouth."""
    codes, ids = flow.read(tile), np.pad(_hole_ids(tile, flow, holes), 1, constant_values=OPEN).ravel()
    inside = np.flatnonzero((ids != OPEN) & (codes == NODATA))
    fed = np.zeros(inside.size, bool)
    for direction, offset in enumerate(offsets(tile.stride)):
        fed |= codes[inside - offset] == direction
    return np.array([tile.cells(inside[fed]), ids[inside[fed]]])


def _divides(
    flow: Flow,
    elevations: Surface | None,
    tile: Tile,
    outlets: np.ndarray,
    at_nodes: np.ndarray,
    holes: TileHoles | None,
) -> tuple[np.ndarray, ...]:
    """The steps out of holes' catchments: both labels, the far cell and the height. Then the rim and its labels."""
    own = tile.inner(FlowTrees.of(tile, flow, outlets).paint(at_nodes, ELSEWHERE))
    if holes:
        own = np.where((ids := _hole_ids(tile, flow, holes)) != OPEN, ids, own)
    framed = tile.filled("values", np.int64, IN_HALO).reshape(tile.padded.shape)
    framed[1:-1, 1:-1] = own
    labels, step, divide = framed.ravel(), offsets(tile.stride), tile.scratch("roots", np.int64)
    divide = divide[: _list_divides(labels, tile.stride, divide)]
    rim = divide[(labels[divide[:, None] + step] == IN_HALO).any(axis=1)]

    near = np.repeat(divide[labels[divide] >= 0], 8)
    far = near + np.tile(step, near.size // 8)
    near, far = near[labels[near] != labels[far]], far[labels[near] != labels[far]]
    z = np.zeros(near.size)
    if elevations and near.size:
        heights = elevations.read(tile, narrow=True)
        z = np.nan_to_num(np.fmax(heights[near], heights[far]).astype(float), nan=-np.inf)
    kept = np.union1d(_lowest_of_each(labels[near], labels[far], z), np.flatnonzero(labels[far] == IN_HALO))
    near, far, z = near[kept], far[kept], z[kept]
    rows, cols = np.divmod(far, tile.stride)
    beyond = np.where(flow.grid.window.holds(rows + tile.padded.row, cols + tile.padded.col), tile.cells(far), -1)
    return labels[near], labels[far], beyond, z, tile.cells(rim), labels[rim]


@kernel
def _list_divides(labels: np.ndarray, stride: int, divides: np.ndarray) -> int:
    """The cells of a hole's or an outlet's catchment that share a side with anything else. Returns how many."""
    count = 0
    for index in range(stride, labels.size - stride):
        own = labels[index]
        beside = (labels[index - 1] != own) | (labels[index + 1] != own)
        if beside | (labels[index - stride] != own) | (labels[index + stride] != own):
            divides[count] = index
            count += (own != ELSEWHERE) & (own != IN_HALO)
    return count


def _lowest_of_each(one: np.ndarray, other: np.ndarray, z: np.ndarray) -> np.ndarray:
    """For each pair of labels, the place of its lowest pass."""
    order = np.lexsort([z, other, one])
    return order[(np.diff(one[order], prepend=-1) != 0) | (np.diff(other[order], prepend=0) != 0)]
