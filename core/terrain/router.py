"""From a DEM with its marks and culverts to a surface on which every cell has a way down."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..engine.shelf import Shelf
from ..engine.storage import Storage
from ..grid.metric import Metric
from ..read.rasters.raster import Raster
from ..run import Run
from .breaching.breach import Breach
from .culverts.culvert import Culvert, PipeCells
from .culverts.loops import Loops
from .filling.fill import WaterLevels
from .flats.least_cost import FollowGround
from .flats.seams import ResolvedFlats
from .outputs import DirectionOutputs
from .surface.marks import CHANNEL, SINK, UNCUT, Marks
from .surface.tiles import DemTiles

UNCUT_M = (10.0, 25.0, 60.0)  # in turn: around an outlet that is uphill, then around a way round


@dataclass(frozen=True)
class RoutedSurface:
    flats: ResolvedFlats
    culverts: list[Culvert]  # those that are in it
    pipes: PipeCells  # theirs
    enclosed: np.ndarray  # the lowest cell of each piece of ground that water cannot leave, which was made a sink


@dataclass(frozen=True)
class Router:
    """It warns of nothing, since some surfaces are only trials. `cell_m` is a cell's height and width."""

    dem_tiles: DemTiles
    storage: Storage
    metric: Metric
    cell_m: np.ndarray
    run: Run
    fill: bool = True
    breach: Breach | None = None
    follow: FollowGround | None = None

    def route(self, marks: Marks, culverts: list[Culvert]) -> RoutedSurface:
        """A culvert whose water comes back is left out. That changes the filling, and so the others' water too.

        Breaching must not be the cause, by cutting back through the embankment. So the hollows at an outlet that is
        higher than its inlet are filled instead, and then those on any way round that is left.
        """
        uncut = {
            culvert: [self._around(outlets, UNCUT_M[0])] for culvert, outlets in zip(culverts, self._uphill(culverts))
        }
        while True:
            pipes, spared = self.pipes_of(culverts), marks
            if around := [cells for culvert in culverts for cells in uncut.get(culvert, ())]:
                spared = marks.plus(UNCUT, np.unique(np.concatenate(around)))
            with self.run.part(0.85 if culverts else 1.0):
                flats, enclosed = self._resolve(pipes.added_to(spared))
            if not culverts:
                return RoutedSurface(flats, culverts, pipes, enclosed)
            loops = Loops.find(culverts, pipes, flats, self.metric, self.run)
            if not loops.looping:
                cells, codes = (np.fromiter(column, np.int64) for column in (loops.narrow, loops.narrow.values()))
                flats.marks = flats.marks.plus(CHANNEL, cells, codes=codes)
                return RoutedSurface(flats, culverts, pipes, enclosed)
            left_out = set()
            for culvert, way in loops.looping.items():
                cells, tried = np.fromiter(way, np.int64), uncut.get(culvert)
                if tried and len(tried) < len(UNCUT_M) and self._is_cut(cells):
                    tried.append(self._around(cells, UNCUT_M[len(tried)]))
                else:
                    left_out.add(culvert)
            flats.close()
            culverts = [culvert for culvert in culverts if culvert not in left_out]

    def pipes_of(self, culverts: list[Culvert]) -> PipeCells:
        return PipeCells.of(culverts, self.metric.grid, self.cell_m)

    def trial(self, marks: Marks, culverts: list[Culvert], result: str) -> tuple[Raster, RoutedSurface]:
        """One of the results that `layout_of` names, for use within the run."""
        outputs = DirectionOutputs(self.dem_tiles.heights.dem, {}, [result], self.run)
        with self.run.part(0.8):
            surface = self.route(marks, culverts)
        return outputs.write(surface.flats, self.metric)[result], surface

    def _uphill(self, culverts: list[Culvert]) -> list[np.ndarray]:
        """For each culvert, the last cells of the pipes that climb. It is empty if nothing is breached."""
        if not self.breach or not culverts:
            return []
        ends = np.array([(chain[0], chain[-1]) for culvert in culverts for chain in culvert.chains], np.int64)
        climbs = np.diff(self.dem_tiles.sample(ends.ravel(), self.run).reshape(-1, 2))[:, 0] > 0
        bounds = np.cumsum([len(culvert.chains) for culvert in culverts])[:-1]
        return [lasts[up] for lasts, up in zip(np.split(ends[:, 1], bounds), np.split(climbs, bounds))]

    def _is_cut(self, cells: np.ndarray) -> bool:
        return bool((self.dem_tiles.sample(cells, self.run, "filled") < self.dem_tiles.sample(cells, self.run)).any())

    def _around(self, cells: np.ndarray, metres: float) -> np.ndarray:
        grid = self.metric.grid
        down, across = (np.arange(-reach, reach + 1, dtype=np.int64) for reach in (metres // self.cell_m).astype(int))
        rows, cols = np.divmod(cells, grid.cols)
        stretched = np.unique((rows[:, None] + down).clip(0, grid.rows - 1) * grid.cols + cols[:, None])
        rows, cols = np.divmod(stretched, grid.cols)
        return np.unique(rows[:, None] * grid.cols + (cols[:, None] + across).clip(0, grid.cols - 1))

    def _resolve(self, marks: Marks) -> tuple[ResolvedFlats, np.ndarray]:
        water = self._settle(marks, 0.75)
        enclosed = water.enclosed if self.fill else water.enclosed[:0]
        if enclosed.size:
            marks = marks.plus(SINK, enclosed)
            water = self._settle(marks, 0.5)
        return ResolvedFlats(water, marks, Shelf(self.storage), self.run, self.follow), enclosed

    def _settle(self, marks: Marks, share: float) -> WaterLevels:
        dem_tiles, run = self.dem_tiles, self.run
        with run.part(share):
            if not self.breach:
                return WaterLevels.settle(dem_tiles, lambda _: dem_tiles.as_given, marks, self.fill, run)
            with run.part(0.6):
                readers = self.breach.cut(dem_tiles, marks, run)
            water = WaterLevels.settle(dem_tiles, readers.__getitem__, marks, self.fill, run)
            dem_tiles.clear("cut")
            return water
