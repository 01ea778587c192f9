"""Maps of classes, such as land cover, looked up at the cells of any grid. Classes are picked, and never averaged."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Union

import numpy as np
from osgeo import ogr

from ...errors import ThalwegError
from ...gdal_errors import gdal_errors
from ...grid.crs import crs_name, transformed, turns_toward
from ...grid.lattice import Grid, Window, describe_bounds
from .file import RasterLike, as_raster
from .inputs import Inputs
from .raster import Raster
from .stream_lines import burn

BLANK = -(2**62)  # where a map has no class
FINEST = 10  # looks along each side of a cell
KNOTS = 16  # cells between the points that are transformed exactly; the rest lie on straight lines, in a tenth the time
READ_CELLS = 1 << 22
SAMPLE_SIDE = 256


@dataclass(frozen=True, eq=False)
class ClassAreas:
    """Polygons as WKB, in the CRS of the DEM, and the class of each: a number, text, or None."""

    wkb: Sequence[bytes]
    classes: Sequence[object]
    name: str = "The polygon layer"


ClassesLike = Union[ClassAreas, RasterLike]


def class_key(value: object) -> str:
    """One spelling for 21, 21.0 and ' 021'; and for text, whatever its case. Empty for no class."""
    text = "" if value is None else " ".join(str(value).split())
    try:
        return f"{float(text):.15g}".replace("nan", "")
    except ValueError:
        return text.upper()


class ClassMap(ABC):
    name: str
    fineness = 1  # about how many of its own cells lie along a side of one of the DEM's

    @staticmethod
    def open(source: ClassesLike, grid: Grid, inputs: Inputs) -> ClassMap:
        if isinstance(source, ClassAreas):
            return _Polygons(source, grid)
        raster = inputs.open(as_raster(source, like=grid))
        if grid.crs and not raster.grid.crs:
            inputs.journal.warn(f"{raster.name} has no CRS. It is taken to be that of the DEM.")
        return _Cells(raster, grid)

    @abstractmethod
    def read(self, grid: Grid, window: Window) -> np.ndarray:
        """A whole number, or BLANK, for the centre of each cell."""

    @abstractmethod
    def key(self, number: int) -> str:
        """The class that a number stands for, as `class_key` spells it."""

    @abstractmethod
    def sample(self) -> set[str]:
        """Classes from all over the map, as `class_key` spells them. A large raster may have more."""

    def _elsewhere(self, extent: str, grid: Grid) -> ThalwegError:
        return ThalwegError(
            f"{self.name} does not overlap the DEM. It covers {extent}; the DEM covers "
            f"{describe_bounds(*grid.bounds)} ({crs_name(grid.crs)}). Check both layers and their CRSs."
        )


class _Cells(ClassMap):
    def __init__(self, raster: Raster, grid: Grid) -> None:
        self.name, self._raster = raster.name, raster
        spread = np.linspace(0, 1, 11)
        rows, cols = self._places(grid, spread * grid.rows, spread * grid.cols)
        found = np.isfinite(rows + cols)
        sides = zip((rows[found], cols[found]), raster.grid.shape)
        if not found.any() or any(along.max() <= 0 or along.min() >= size for along, size in sides):
            raise self._elsewhere(f"{describe_bounds(*raster.grid.bounds)} ({crs_name(raster.grid.crs)})", grid)
        rows, cols = self._places(grid, grid.rows // 2 + np.arange(2), grid.cols // 2 + np.arange(2))
        longer_side = np.hypot([rows[0, 1], rows[1, 0]] - rows[0, 0], [cols[0, 1], cols[1, 0]] - cols[0, 0]).max()
        self.fineness = int(np.clip(np.ceil(np.nan_to_num(longer_side) - 0.05), 1, FINEST))

    def key(self, number: int) -> str:
        return "" if number == BLANK else str(number)

    def sample(self) -> set[str]:
        whole = self._raster.grid.window
        tops, lefts = ({max(0, side * k // 6 - SAMPLE_SIDE // 2) for k in (1, 3, 5)} for side in whole.shape)
        windows = (Window(top, left, SAMPLE_SIDE, SAMPLE_SIDE).overlap(whole) for top in tops for left in lefts)
        values = np.unique(np.concatenate([np.unique(self._raster.glance(window)) for window in windows]))
        values = values[~self._raster.meaning.is_nodata(values)]
        return set(map(class_key, values[values == np.floor(values)].tolist()))

    def read(self, grid: Grid, window: Window) -> np.ndarray:
        (down, row_knots), (across, col_knots) = _knots(window.row, window.rows), _knots(window.col, window.cols)
        places = (_between(_between(at.T, across).T, down) for at in self._places(grid, row_knots, col_knots))
        rows, cols = (np.floor(at + 1e-6) for at in places)  # a centre on a border goes one way, whatever the rounding
        classes = np.full(window.shape, BLANK, np.int64)
        inside = self._raster.grid.window.holds(rows, cols)
        classes[inside] = self._pick(rows[inside].astype(np.int64), cols[inside].astype(np.int64))
        return classes

    def _places(self, grid: Grid, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The map's rows and columns at the crossings of these."""
        x, y = (at.ravel() for at in grid.to_map(*np.meshgrid(rows, cols, indexing="ij")))
        own = self._raster.grid
        x, y = transformed(x, y, grid.crs, own.crs)
        own_rows, own_cols = own.from_map(x + turns_toward(own, x), y)
        return own_rows.reshape(rows.size, -1), own_cols.reshape(rows.size, -1)

    def _pick(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        if not rows.size:
            return rows
        window = Window(int(rows.min()), int(cols.min()), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)
        if window.size > READ_CELLS:
            half = rows.size // 2
            return np.r_[self._pick(rows[:half], cols[:half]), self._pick(rows[half:], cols[half:])]
        values = self._raster.read(window)[rows - window.row, cols - window.col]
        missing = self._raster.meaning.is_nodata(values) | (np.abs(values) > 2**53)
        classes = np.where(missing, 0, values).astype(np.int64)
        if (broken := np.flatnonzero((classes != values) & ~missing)).size:
            raise ThalwegError(
                f"{self.name} holds {values[broken[0]]:g}, which is no class: classes are whole numbers. "
                "If the map was resampled, give the original, on whatever grid it has."
            )
        return np.where(missing, BLANK, classes)


def _knots(first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Where some cells' centres lie among the knots around them, and those knots, which no window moves."""
    low = first // KNOTS
    return np.arange(first, first + count) / KNOTS - low, np.arange(low, (first + count) // KNOTS + 2) * KNOTS + 0.5


def _between(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    before = at.astype(np.int64)
    return values[before] + np.diff(values, axis=0)[before] * (at - before)[:, None]


class _Polygons(ClassMap):
    """Where polygons overlap, the smallest counts: a pond drawn on a field. So their order changes nothing."""

    def __init__(self, areas: ClassAreas, grid: Grid) -> None:
        self.name = areas.name
        if len(areas.wkb) != len(areas.classes):
            raise ThalwegError(f"{self.name} needs as many classes as polygons.")
        if not len(areas.wkb):
            raise ThalwegError(f"{self.name} holds no polygons. Choose a layer that does, or clear its filter.")
        with gdal_errors(f"{self.name} holds a geometry that cannot be read"):
            measures = np.array([(*s.GetEnvelope(), s.GetArea()) for s in map(ogr.CreateGeometryFromWkb, areas.wkb)])
        self._keys, numbers = np.unique([class_key(value) for value in areas.classes], return_inverse=True)
        order = np.lexsort((numbers, -measures[:, 4]))
        self._wkb, self._numbers, self._envelopes = [areas.wkb[k] for k in order], numbers[order], measures[order, :4].T
        if not self._near(grid).size:
            west, east, south, north = self._envelopes
            raise self._elsewhere(describe_bounds(west.min(), south.min(), east.max(), north.max()), grid)

    def key(self, number: int) -> str:
        return "" if number == BLANK else str(self._keys[number])

    def sample(self) -> set[str]:
        return set(self._keys.tolist())

    def read(self, grid: Grid, window: Window) -> np.ndarray:
        part = grid.part(window)
        near = self._near(part)
        with gdal_errors(f"{self.name} cannot be burnt into the grid"):
            polygons = (ogr.CreateGeometryFromWkb(self._wkb[polygon]) for polygon in near)
            burnt = burn(polygons, part, self._numbers[near] + 1).astype(np.int64)
        return np.where(burnt > 0, burnt - 1, BLANK)

    def _near(self, grid: Grid) -> np.ndarray:
        west, south, east, north = grid.bounds
        low_x, high_x, low_y, high_y = self._envelopes
        return np.flatnonzero((low_x <= east) & (high_x >= west) & (low_y <= north) & (high_y >= south))
