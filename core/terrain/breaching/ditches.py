"""Where a road's ditch carries the water, and no culvert is to be expected.

A road has culverts where it crosses streams, and ditches that lead to them. Breaching alone would also open its bank
at every hollow in between, and so take water from the culverts. A first, rough routing on large cells shows the streams
and where they are cut through a bank. Around those places, a pit that is on no stream makes no deep cut: it fills, and
spills along the road.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...grid.compass import touches
from ...grid.lattice import Grid, Window
from ...read.rasters.raster import Meaning, Raster
from ..surface.heights import Heights

ROUGH_CELL_M = 4.0
STREAM_KM2 = 0.018
DITCH_M = 400.0  # how far from a stream's cut a ditch may start
BESIDE = 2  # rough cells: how far from its stream a pit may lie
CELLS_AT_ONCE = 1 << 18


class Rough(Raster):
    """A DEM on cells that are `factor` times as long: the means of its heights, in metres."""

    def __init__(self, heights: Heights, unit_m: float, factor: int) -> None:
        fine = heights.dem.grid
        transform = (fine.left, fine.cell_width * factor, 0.0, fine.top, 0.0, -fine.cell_height * factor)
        grid = Grid(-(-fine.rows // factor), -(-fine.cols // factor), transform, fine.crs)
        super().__init__(heights.dem.name, grid, heights.dtype, Meaning(unit="m"))
        self._heights, self._unit_m, self.factor = heights, unit_m, factor

    def read(self, window: Window) -> np.ndarray:
        factor, means = self.factor, np.empty(window.shape, self.dtype)
        rows = max(CELLS_AT_ONCE // (window.cols * factor**2), 1)
        for row in range(window.row, window.row + window.rows, rows):
            strip = window._replace(row=row, rows=rows).overlap(window)
            fine = self._heights.read(Window(*(factor * number for number in strip)))
            missing = np.isnan(fine)
            if missing.any():
                counts = self._sums((~missing).astype(self.dtype))
                sums = self._sums(np.where(missing, 0, fine)) / np.where(counts > 0, counts, np.nan)
            else:
                sums = self._sums(fine) / factor**2
            means[strip.within(window)] = sums * self._unit_m
        return means

    def _sums(self, fine: np.ndarray) -> np.ndarray:
        """Always in one order, so that they do not depend on the window."""
        factor = self.factor
        down = sum((fine[k::factor] for k in range(1, factor)), fine[::factor])
        return sum((down[:, k::factor] for k in range(1, factor)), down[:, ::factor])


@dataclass(frozen=True, eq=False)
class Ditches:
    streams: Raster  # on the rough grid
    crossings: np.ndarray  # a rough row and column for each deep cut of a stream
    factor: int
    rough_m: tuple[float, float]  # a rough cell's height and width

    def near(self, window: Window) -> Ditches:
        """All that a task for this window of the DEM needs to be sent."""
        around = self._rough(window).grown(int(DITCH_M / min(self.rough_m)) + 1)
        return replace(self, crossings=self.crossings[around.holds(*self.crossings.T)])

    def within(self, window: Window) -> np.ndarray:
        """The cells of the DEM from which no deep cut starts."""
        rough = self._rough(window)
        ditches = np.zeros(rough.shape, bool)
        down, across = (int(DITCH_M / size) for size in self.rough_m)
        disc = _disc(*self.rough_m)
        for row, col in self.crossings.tolist():
            around = Window(row - down, col - across, *disc.shape)
            if (part := around.overlap(rough)).size:
                ditches[part.within(rough)] |= disc[part.within(around)]
        if not ditches.any():
            return np.zeros(window.shape, bool)
        wider = rough.grown(BESIDE)
        inside = wider.overlap(self.streams.grid.window)
        streams = wider.framing(inside, self.streams.read(inside) > 0, False)
        for _ in range(BESIDE):
            streams = touches(streams)
        ditches &= ~streams[rough.within(wider)]
        rows, cols = (np.arange(part.start, part.stop) // self.factor for part in window.slices)
        return ditches.take(cols - rough.col, axis=1).take(rows - rough.row, axis=0)

    def _rough(self, window: Window) -> Window:
        row, col = window.row // self.factor, window.col // self.factor
        end_row, end_col = (-(-(start + count) // self.factor) for start, count in zip(window[:2], window[2:]))
        return Window(row, col, end_row - row, end_col - col)


@lru_cache(maxsize=1)
def _disc(height_m: float, width_m: float) -> np.ndarray:
    down, across = (np.arange(-int(DITCH_M / size), int(DITCH_M / size) + 1) * size for size in (height_m, width_m))
    return np.hypot(down[:, None], across) <= DITCH_M
