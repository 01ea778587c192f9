"""The deep cuts that streams pass through, as ranked lines that a user can check, edit and give back as culverts.

They are read from the finished directions. So of the cuts through one embankment, only that with the flow counts.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...d8.streams import search_streams
from ...d8.sweep.trees import FlowTrees
from ...directions.source import Flow
from ...grid.compass import PIT, offsets
from ...grid.lattice import Grid
from ...grid.metric import Metric
from ...read.dems.surface import Surface
from ...run import Run
from ...units import KM2
from ...write.vectors.features import Features
from ..culverts.culvert import Culvert
from ..drawn.lines import line_through

DEEP_M = 0.3
SHALLOW_M = 0.1  # a cut's line ends where it is no deeper than this, which the noise of a stream bed is not
LEAST_AREA_KM2 = 0.01

EMBANKMENT, CULVERT, OTHER = "embankment", "culvert", "other"  # the kinds
LOWEST_EMBANKMENT_M = 0.5
BESIDE_M = 5.0  # how far to either side of a cut's crest the banks of a stream are looked for
BEARINGS = 12

CELL = np.dtype([("cell", np.int64), ("next", np.int64), ("depth", float), ("area", float)])


@dataclass(frozen=True)
class _Cut:
    cells: np.ndarray  # from inlet to outlet
    crest: int  # the place in them of the middle of the deepest part
    depth_m: float
    area_m2: float
    culvert_id: str | None = None


@dataclass(frozen=True)
class CutFinder:
    """What finding the cuts takes. It lasts as long as the run that derived the directions."""

    flow: Flow
    metric: Metric
    ground_m: Surface  # the DEM as given
    change_m: Surface | None  # None where nothing was breached
    culverts: list[Culvert]

    def find(self, run: Run) -> Features:
        """Cuts through embankments and culverts made from points, then the others. It costs a flow accumulation.

        Within each group they are ranked by depth times the square root of the area, so that both count.
        """
        pipes = [
            (line.label, np.array(chain, np.int64))
            for culvert in self.culverts
            for line, chain in zip(culvert.lines, culvert.chains)
            if line.from_point
        ]
        cuts = self._search(pipes, run) if self.change_m or pipes else []
        kinds = np.where(self._cross_embankments(cuts, run), EMBANKMENT, OTHER).astype(object)
        kinds[[cut.culvert_id is not None for cut in cuts]] = CULVERT
        drawn = [line_through(cut.cells, self.metric) for cut in cuts]
        lengths = np.array([length_m for _, length_m in drawn])
        depths, areas = np.array([(cut.depth_m, cut.area_m2) for cut in cuts]).reshape(-1, 2).T
        order = np.lexsort(([cut.cells[0] for cut in cuts], -depths * np.sqrt(areas), kinds == OTHER))
        columns = {
            "depth": depths[order],
            "length": lengths[order],
            "area_km2": areas[order] / KM2,
            "rank": np.arange(1, order.size + 1, dtype=np.int32),
            "kind": kinds[order],
            "crest_m": (lengths * [cut.crest / (cut.cells.size - 1) for cut in cuts])[order],
            "culvert_id": np.array([cut.culvert_id for cut in cuts], object)[order],
        }
        lines = [drawn[place][0] for place in order]
        return Features("LineString", columns, lambda: lines, self.metric.grid.crs)

    def _search(self, pipes: list[tuple[str, np.ndarray]], run: Run) -> list[_Cut]:
        run.inputs.open(self.flow.raster)
        for surface in filter(None, (self.ground_m, self.change_m)):
            run.inputs.open(surface.raster)
        lasts = np.unique(np.array([chain[-2] for _, chain in pipes], np.int64))
        look = partial(_look, self.metric.grid, self.change_m, lasts)
        parts = search_streams(look, self.flow, self.metric, LEAST_AREA_KM2, run)
        found = np.sort(np.concatenate([cells for cells, _ in parts]), order="cell")
        cuts = []
        for places in _chains(found):
            cells = found[places]
            deepest = cells[cells["depth"].argmax()]
            if deepest["depth"] > DEEP_M:
                way = np.r_[cells["cell"], cells["next"][-1]]
                cuts.append(_Cut(way, _crest(cells["depth"]), deepest["depth"], deepest["area"]))

        carried = {cell: area for _, areas in parts for cell, area in areas.items()}
        chains = [chain for _, chain in pipes]
        heights = self._heights(np.concatenate([lasts[:0], *chains]), run)
        for (label, chain), z in zip(pipes, np.split(heights, np.cumsum([chain.size for chain in chains]))):
            rise = np.nan_to_num(z - z[0])
            cuts.append(_Cut(chain, _crest(rise), rise.max(), carried[chain[-2]], label))
        return cuts

    def _cross_embankments(self, cuts: list[_Cut], run: Run) -> np.ndarray:
        """A bump in a stream bed still lies between the stream's banks. An embankment has buried them."""
        grid = self.metric.grid
        rows, cols = np.divmod(np.array([cut.cells[cut.crest] for cut in cuts], np.int64)[:, None], grid.cols)
        width, height = self.metric.cell_size_m(rows)
        angles, radius = np.arange(2 * BEARINGS) * np.pi / BEARINGS, np.maximum(BESIDE_M, np.maximum(width, height))
        down = (rows + np.rint(radius * np.sin(angles) / height)).clip(0, grid.rows - 1).astype(np.int64)
        across = (cols + np.rint(radius * np.cos(angles) / width)).clip(0, grid.cols - 1).astype(np.int64)
        cells = np.hstack([rows * grid.cols + cols, down * grid.cols + across])
        z = self._heights(cells.ravel(), run).reshape(cells.shape)
        rises = np.nan_to_num(z[:, 1:] - z[:, :1])
        banks = np.minimum(rises[:, :BEARINGS], rises[:, BEARINGS:]).max(axis=1)
        depths = np.array([cut.depth_m for cut in cuts])
        return (depths >= LOWEST_EMBANKMENT_M) & (banks < depths / 4)

    def _heights(self, cells: np.ndarray, run: Run) -> np.ndarray:
        return self.ground_m.sample(cells, run.tiling(self.metric.grid), run.dispatcher)


def _crest(depths: np.ndarray) -> int:
    deep = np.flatnonzero(depths >= 0.9 * depths.max())
    return int(deep[deep.size // 2])


def _look(
    grid: Grid, change_m: Surface | None, wanted: np.ndarray, trees: FlowTrees, areas: np.ndarray, stream: np.ndarray
) -> tuple[np.ndarray, dict[int, float]]:
    """The cells of streams that are cut, or flow into one that is; and what the `wanted` cells of this tile drain."""
    tile = trees.tile
    wanted = wanted[tile.window.holds(*np.divmod(wanted, grid.cols))]
    carried = dict(zip(wanted.tolist(), areas[tile.indices(wanted)].tolist()))
    if change_m is None:
        return np.empty(0, CELL), carried
    streams = tile.own(stream & (trees.codes < PIT))
    onward = streams + offsets(tile.stride)[trees.codes[streams]]
    depths = np.nan_to_num(-change_m.read(tile))
    cut = np.maximum(depths[streams], depths[onward]) > SHALLOW_M
    streams, found = streams[cut], np.empty(np.count_nonzero(cut), CELL)
    rows, cols = np.divmod(onward[cut], tile.stride)
    inside = grid.window.holds(rows + tile.padded.row, cols + tile.padded.col)
    found["cell"], found["depth"], found["area"] = tile.cells(streams), depths[streams], areas[streams]
    found["next"] = np.where(inside, tile.cells(onward[cut]), found["cell"])
    return found, carried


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
