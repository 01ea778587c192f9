"""Maps of classes, such as land cover, looked up at the cells of any grid. Classes are picked, and never averaged."""

from __future__ import annotations

import math
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Union

import numpy as np

from ...errors import ThalwegError
from ...grid.crs import crs_name, transformed, turns_toward
from ...grid.lattice import Grid, Window, describe_bounds
from ...grid.metric import Metric
from .attributes import attributes_of
from .file import RasterLike
from .inputs import Inputs
from .raster import Raster

BLANK = -(2**62)  # where a map has no class
FINEST = 10  # looks along each side of a cell
KNOTS = 16  # cells between the points that are transformed exactly; the rest lie on straight lines, in a tenth the time
NUDGE = 1e-6  # of a cell, so that a centre on a border goes one way, whatever the rounding
READ_CELLS = 1 << 22
SAMPLE_SIDE, WHOLE_UP_TO = 512, 2048  # cells
FILLS = {"", "0", "127", "128", "250", "255", "32767", "65535"}  # what maps hold for no class, declared or not


@dataclass(frozen=True, eq=False)
class ClassAreas:
    """Polygons as WKB, in the CRS of the DEM, and the class of each: a number, text, or None."""

    wkb: Sequence[bytes]
    classes: Sequence[object]
    name: str = "The polygon layer"


ClassesLike = Union[ClassAreas, RasterLike]


def class_key(value: object) -> str:
    """One spelling for 21, 21.0 and ' 021'; and for text, whatever its case and its accents' form. Empty for none."""
    if value is None or (isinstance(value, (float, np.floating)) and math.isnan(value)):
        return ""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).split())
    if found := re.fullmatch(r"\+?(-?)0*(\d+)(?:\.(\d*?)0*)?", text, re.ASCII):
        return f"{found[1]}{found[2]}.{found[3] or ''}".rstrip(".")
    return unicodedata.normalize("NFC", text.upper())


def is_fill(key: str) -> bool:
    return key in FILLS or key.startswith("-")


def in_order(key: str) -> tuple[bool, str]:
    """Sorts whole numbers by size, and no class last."""
    return not key, key.zfill(20) if key.isdigit() else key


def elsewhere(name: str, extent: str, grid: Grid) -> ThalwegError:
    return ThalwegError(
        f"{name} does not overlap the DEM. It covers {extent}, and the DEM covers "
        f"{describe_bounds(*grid.bounds)} ({crs_name(grid.crs)}). Check both layers and their CRSs."
    )


class ClassMap(ABC):
    name: str
    title: str  # its name, and that of its file and its band: these may say what it holds
    attributes: dict[str, dict[str, str]]  # what it says of its classes: by column, and then by class
    fineness = 1  # about how many of its own cells lie along a side of one of the DEM's
    cell_m = 0.0  # the longer side of its cells; 0 for polygons

    @abstractmethod
    def read(self, grid: Grid, window: Window) -> np.ndarray:
        """A whole number, or BLANK, for the centre of each cell."""

    @abstractmethod
    def key(self, number: int) -> str:
        """The class that a number stands for, as `class_key` spells it."""

    def beneath(self, number: int) -> str:
        """Another class that the map has in the same place, and that does not count. Empty for none."""
        return ""

    @property
    @abstractmethod
    def sample(self) -> set[str]:
        """Classes from all over the map. A large raster may have more."""

    @cached_property
    def labels(self) -> dict[str, str]:
        """The words with which the map describes each class."""
        words: dict[str, dict[str, None]] = {}
        for texts in self.attributes.values():
            for key, text in texts.items():
                if re.search(r"[^\W\d]", text):
                    words.setdefault(key, {})[text] = None
        return {key: ", ".join(texts) for key, texts in words.items()}


class ClassRaster(ClassMap):
    def __init__(self, source: Raster, grid: Grid, inputs: Inputs) -> None:
        raster = self._raster = inputs.open(source)
        if grid.crs and not raster.grid.crs:
            inputs.journal.warn(f"{raster.name} has no CRS. It is assumed to have that of the DEM.")
        self.name = raster.name
        self.title = " ".join([raster.name, *(file.name for file in raster.files[:1]), raster.meaning.description])
        self.attributes = {
            column: {str(value): text for value, text in texts.items()}
            for column, texts in attributes_of(source).items()
        }
        spread = np.linspace(0, 1, 11)
        rows, cols = self._places(grid, spread * grid.rows, spread * grid.cols)
        found = np.isfinite(rows + cols)
        sides = zip((rows[found], cols[found]), raster.grid.shape)
        if not found.any() or any(along.max() <= 0 or along.min() >= size for along, size in sides):
            raise elsewhere(self.name, f"{describe_bounds(*raster.grid.bounds)} ({crs_name(raster.grid.crs)})", grid)
        rows, cols = self._places(grid, grid.rows // 2 + np.arange(2), grid.cols // 2 + np.arange(2))
        steps = np.hypot([rows[0, 1], rows[1, 0]] - rows[0, 0], [cols[0, 1], cols[1, 0]] - cols[0, 0])
        self.fineness = int(np.clip(np.ceil(np.nan_to_num(steps.max()) - 0.05), 1, FINEST))
        sides_m = np.ravel(Metric.of(grid).cell_size_m(np.array([grid.rows // 2])))
        self.cell_m = float(np.nan_to_num(np.max(sides_m / steps)))

    def key(self, number: int) -> str:
        return "" if number == BLANK else str(number)

    @cached_property
    def sample(self) -> set[str]:
        whole, found = self._raster.grid.window, set()
        for top, left in product(*map(_sample_starts, whole.shape)):
            stored = self._raster.glance(Window(top, left, SAMPLE_SIDE, SAMPLE_SIDE).overlap(whole)).ravel()
            values = self._meant(np.unique(stored[np.r_[True, stored[1:] != stored[:-1]]]))
            found.update(values[values == np.floor(values)].astype(np.int64).tolist())
        return set(map(str, found))

    def read(self, grid: Grid, window: Window) -> np.ndarray:
        values = self.values(grid, window)
        missing = np.isnan(values)
        if (broken := values[(values != np.floor(values)) & ~missing]).size:
            raise ThalwegError(
                f"{self.name} holds {broken[0]:g}, which is no class: classes are whole numbers. If the map was "
                "resampled, give the original, on whatever grid it has. If it holds curve numbers, give it as CN_GRID."
            )
        return np.where(missing, BLANK, values).astype(np.int64)

    def values(self, grid: Grid, window: Window) -> np.ndarray:
        """The map's value, whole or not, at the centre of each cell. NaN where it has none."""
        (down, row_knots), (across, col_knots) = _knots(window.row, window.rows), _knots(window.col, window.cols)
        places = (_between(_between(at.T, across).T, down) for at in self._places(grid, row_knots, col_knots))
        rows, cols = (np.floor(at + NUDGE) for at in places)
        values = np.full(window.shape, np.nan)
        inside = self._raster.grid.window.holds(rows, cols)
        values[inside] = self._pick(rows[inside].astype(np.int64), cols[inside].astype(np.int64))
        return values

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
        return self._meant(self._raster.read(window)[rows - window.row, cols - window.col])

    def _meant(self, stored: np.ndarray) -> np.ndarray:
        meaning = self._raster.meaning
        values = stored.astype(np.float64) * meaning.scale + meaning.offset
        return np.where(meaning.is_nodata(stored) | (np.abs(values) > 2**53), np.nan, values)


class Recoded(ClassMap):
    """A map whose classes are those in one column of its attribute table."""

    def __init__(self, source: ClassMap, column: str) -> None:
        self._source = source
        self._codes = {key: class_key(text) for key, text in source.attributes[column].items()}
        self.name, self.title = source.name, f"{source.title} {column}"
        self.fineness, self.cell_m = source.fineness, source.cell_m
        self.attributes = {
            name: {self._codes[key]: text for key, text in texts.items() if key in self._codes}
            for name, texts in source.attributes.items()
        }

    def read(self, grid: Grid, window: Window) -> np.ndarray:
        return self._source.read(grid, window)

    def key(self, number: int) -> str:
        return self._codes.get(self._source.key(number), "")

    @property
    def sample(self) -> set[str]:
        return set(self._codes.values())


def _sample_starts(side: int) -> Sequence[int]:
    """A small raster is sampled whole, and a large one, which may be on the web, in three places along each side."""
    if side <= WHOLE_UP_TO:
        return range(0, side, SAMPLE_SIDE)
    return [side * sixths // 6 // SAMPLE_SIDE * SAMPLE_SIDE for sixths in (1, 3, 5)]


def _knots(first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Where some cells' centres lie among the knots around them, and those knots, which no window moves."""
    low = first // KNOTS
    return np.arange(first, first + count) / KNOTS - low, np.arange(low, (first + count) // KNOTS + 2) * KNOTS + 0.5


def _between(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    before = at.astype(np.int64)
    return values[before] + np.diff(values, axis=0)[before] * (at - before)[:, None]
