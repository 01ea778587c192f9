"""A direction raster, from the user's description of it to decoded tiles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Union

import numpy as np

from ..engine.tiling import Tile
from ..grid.compass import NODATA, PIT
from ..grid.lattice import Grid, Window
from ..grid.metric import Metric
from ..read.dems.holes import Holes
from ..read.rasters.file import RasterLike, as_raster
from ..read.rasters.raster import Raster
from ..run import Run
from .decode import STRAY, as_floats, decode_codes, nearest_direction, split_angles
from .detect import settle_encoding
from .encodings import TAGGED, Angles, Codes, Encoding, chosen

NO_CELLS = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Directions:
    """A flow direction raster and its encoding. Where that is to be detected, a bare raster will do instead.

    custom_codes: for E, SE, S, SW, W, NW, N and NE, with `Encoding.CUSTOM`.
    """

    raster: RasterLike
    encoding: Encoding = Encoding.DETECT
    custom_codes: Sequence[float] = ()


@dataclass(frozen=True, eq=False)
class Flow:
    """Directions that are ready to be read by tile."""

    raster: Raster
    encoding: Codes | Angles
    cuts: np.ndarray = field(default_factory=NO_CELLS.copy)  # sorted cells at which loops are cut
    revived: np.ndarray = field(default_factory=NO_CELLS.copy)  # sorted nodata cells that serve as outlets

    @property
    def grid(self) -> Grid:
        return self.raster.grid

    @property
    def loop_warning(self) -> str:
        return (
            f"{self.raster.name} has loops, in which flow returns to a cell. Flow ends at one cell of each loop, as "
            "in a pit. To avoid that, derive the directions again from the DEM."
        )

    def with_cuts(self, cells: np.ndarray) -> Flow:
        return replace(self, cuts=np.union1d(self.cuts, cells))

    def cuts_within(self, window: Window) -> np.ndarray:
        return self._within(self.cuts, window)

    def read(self, tile: Tile) -> np.ndarray:
        """D8 codes of the tile and its halo, flat."""
        window, has_strays = self._read_codes(tile.padded)
        codes = self._without_strays(window.ravel(), tile) if has_strays else window.ravel()
        if self.revived.size:
            codes[tile.indices(self._within(self.revived, tile.padded))] = PIT
        if self.cuts.size:
            codes[tile.indices(self.cuts_within(tile.padded))] = PIT
            tile.note(self.loop_warning, tile.indices(self.cuts_within(tile.window)))
        return codes

    def read_window(self, window: Window) -> np.ndarray:
        """D8 codes as they are stored, strays and all. Angles are rounded to the nearest neighbour."""
        return self._read_codes(window)[0]

    def read_split(self, tile: Tile, metric: Metric) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's first direction and the share that goes to the next one clockwise, flat, with the halo."""
        if isinstance(self.encoding, Codes):
            return self.read(tile), np.zeros(tile.padded.size)
        first, share = self._read_angles(self.encoding, tile.padded, metric)
        return self._without_strays(first.ravel(), tile), share.ravel()

    def _read_codes(self, window: Window) -> tuple[np.ndarray, bool]:
        """And whether there may be strays among them."""
        if isinstance(self.encoding, Angles):
            return nearest_direction(*self._read_angles(self.encoding, window, Metric.of(self.grid))), True
        inside = window.overlap(self.grid.window)
        codes, has_strays = decode_codes(self.raster.read(inside), self.encoding, self.raster.meaning)
        return window.framing(inside, codes, NODATA), has_strays

    def _read_angles(self, angles: Angles, window: Window, metric: Metric) -> tuple[np.ndarray, np.ndarray]:
        inside = window.overlap(self.grid.window)
        diagonals = np.full(window.rows, 1 / 8)
        if angles.follows_cell_shape:
            width, height = metric.cell_shape(metric.distinct_rows(inside))
            diagonals[inside.within(window)[0]] = np.arctan2(height, width) / math.tau
        floats = window.framing(inside, as_floats(self.raster.read(inside), self.raster.meaning), np.nan)
        return split_angles(floats, angles, self.raster.meaning, diagonals)

    def _without_strays(self, codes: np.ndarray, tile: Tile) -> np.ndarray:
        if codes.max() == STRAY:
            strays = codes == STRAY
            warning = f"{self.raster.name} holds values that are not directions in the {self.encoding.name} encoding."
            tile.note(f"{warning} Flow ends there, as in a pit.", tile.own(strays))
            codes[strays] = PIT
        return codes

    def _within(self, cells: np.ndarray, window: Window) -> np.ndarray:
        rows = np.array([window.row, window.row + window.rows], np.int64)  # on Windows numpy 1 would choose 32 bits
        start, stop = np.searchsorted(cells, rows * self.grid.cols)
        return cells[start:stop][window.holds(*np.divmod(cells[start:stop], self.grid.cols))]


class OpenDirections:
    """Opening is quick: enough to know the grid, and to refuse outputs that cannot be written. `settle` is the rest."""

    def __init__(self, raster: Raster, given: Directions, flow: Flow | None = None, holes: Holes | None = None) -> None:
        self.raster, self._given = raster, given
        self.holes = holes  # all of them, where deriving the directions has found them
        self._flows: dict[bool, Flow] = dict.fromkeys((False, True), flow) if flow else {}

    @classmethod
    def of(cls, directions: DirectionsLike, run: Run) -> OpenDirections:
        if isinstance(directions, OpenDirections):
            run.inputs.open(directions.raster)
            return directions
        given = directions if isinstance(directions, Directions) else Directions(directions)
        return cls(run.inputs.open(as_raster(given.raster)), given)

    @classmethod
    def derived(cls, raster: Raster, holes: Holes, run: Run) -> OpenDirections:
        """Those that this run has derived from a DEM, whose encoding is neither in doubt nor news to the user."""
        raster = run.inputs.open(raster)
        return cls(raster, Directions(raster), Flow(raster, TAGGED[raster.meaning.encoding]), holes)

    def settle(self, run: Run, *, with_angles: bool = False, near: np.ndarray = NO_CELLS) -> Flow:
        """Check or detect the encoding, once. `near` are cells around which data are likely to be."""
        if with_angles not in self._flows:
            stated = chosen(Encoding(self._given.encoding), self._given.custom_codes)
            self._flows[with_angles] = Flow(self.raster, settle_encoding(self.raster, stated, with_angles, near, run))
        flow = self._flows[with_angles]
        _warn_of_lost_directions(self.raster, flow.encoding, run)
        return flow


DirectionsLike = Union[Directions, OpenDirections, RasterLike]


def _warn_of_lost_directions(raster: Raster, encoding: Codes | Angles, run: Run) -> None:
    directions = np.array(encoding.directions if isinstance(encoding, Codes) else [0])
    for lost in directions[raster.meaning.is_nodata(directions)]:
        run.warn(
            f"The nodata value of {raster.name}, {lost}, is also a direction in the {encoding.name} encoding. "
            "Cells that flow that way count as nodata, which breaks the flow. Declare another nodata value."
        )
