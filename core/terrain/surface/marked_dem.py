"""A DEM as given, with its marks and its scale: what culverts and streams are placed on."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...grid.lattice import Grid, Window
from .marks import Marks
from .tiles import DemTiles


@dataclass(frozen=True)
class MarkedDem:
    dem_tiles: DemTiles
    marks: Marks
    cell_m: np.ndarray  # a cell's height and width
    unit_m: float  # of the heights

    @property
    def grid(self) -> Grid:
        return self.dem_tiles.tiling.grid

    def near(self, window: Window) -> MarkedDem:
        """All that a task for this window needs to be sent."""
        return replace(self, marks=self.marks.near(window))
