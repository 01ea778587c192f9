"""Culverts that are given as points: each becomes the short way through the embankment at its point.

Straight profiles of the ground are taken in every direction, through the point and a little to either side of it. A
stretch of a profile crosses an embankment if the ground in between stands above both of its ends. The stretch with the
most height for its length is the culvert: it runs from toe to toe, and at a driveway it follows the ditch. The point
may lie anywhere along it, since inventories record the middle of the road as often as the inlet.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...engine.tiling import Tile
from ...grid.lattice import Window
from ...jit.kernels import kernel
from ...run import Run
from ..drawn.ground import Shapes
from ..drawn.shapes import Line, warn_of
from ..surface.marks import Marks
from ..surface.tiles import DemTiles
from .culvert import SURVEY_ERROR_M

SEARCH_M = 75.0  # to either side of the point
SEARCH_CELLS = 3  # at least
LOWEST_EMBANKMENT_M = 0.2
WALL_M = 2.0  # how high an embankment a wall counts as
BEARINGS = 36
ASIDE = (0.0, -0.5, 0.5, -1.0, 1.0)  # how far the profiles pass from the point, in survey errors
ADDED_M = 10.0  # to each length, so that a kerb or a tussock does not beat a road
MISS_COST = 3.0  # metres of length for each metre by which a stretch misses the point
TOE_SLOPE = 0.1  # an embankment's side ends where it is no steeper than this


def lines_at_points(points: list[Line], shapes: Shapes, search: EmbankmentSearch, marks: Marks, run: Run) -> list[Line]:
    """Each of `points` has a single vertex. Those that find no embankment are named in a warning."""
    tiling = search.dem_tiles.tiling
    points = sorted(points, key=lambda point: point.places.tolist())
    places = np.array([point.places[0] for point in points]).reshape(-1, 2)
    groups = tiling.group(np.floor(places).astype(np.int64) @ (tiling.grid.cols, 1))
    jobs = [(n, (marks.near(tiling.window(n).grown(search.reach)), places[ours])) for n, ours in groups.items()]
    ends = np.full((len(points), 2, 2), np.nan)
    for number, found in run.map(search, tiling, jobs):
        ends[groups[number]] = found
    found = ~np.isnan(ends[:, 0, 0])
    warn_of(
        [point.label for point, has_ends in zip(points, found) if not has_ends],
        shapes,
        "The DEM shows no embankment at the point, so the culvert is skipped. Move the point onto the embankment, or "
        "draw the culvert as a line.",
        run,
    )
    labels = [point.label for point, has_ends in zip(points, found) if has_ends]
    return [Line(label, way, True) for label, way in zip(labels, _merged(ends[found], search.cell_m))]


def _merged(ends: np.ndarray, cell_m: np.ndarray) -> np.ndarray:
    """Points for the inlet and the outlet of one culvert, or for its barrels, get the very same line."""
    ends, middles = ends.copy(), ends.mean(axis=1) * cell_m
    order = np.argsort(middles[:, 0], kind="stable")
    firsts = np.searchsorted(middles[order, 0], middles[order, 0] - SURVEY_ERROR_M)
    for k in np.flatnonzero(firsts < np.arange(order.size)).tolist():
        others, ours = ends[order[firsts[k] : k]], ends[order[k]]
        apart = [np.linalg.norm((others - way) * cell_m, axis=2).max(axis=1) for way in (ours, ours[::-1])]
        if (alike := np.flatnonzero(np.minimum(*apart) <= SURVEY_ERROR_M)).size:
            ends[order[k]] = others[alike[0]]
    return ends


@dataclass(frozen=True)
class EmbankmentSearch:
    """A task. `cell_m` is a cell's height and width, and `unit_m` the unit of the heights."""

    dem_tiles: DemTiles
    cell_m: np.ndarray
    unit_m: float

    @property
    def reach(self) -> int:
        """In cells."""
        return math.ceil((self._steps * self._step_m + SURVEY_ERROR_M) / self.cell_m.min()) + 1

    def __call__(self, _tile: Tile, marks: Marks, places: np.ndarray) -> np.ndarray:
        """The two ends of each point's culvert, or NaN."""
        angles = np.arange(BEARINGS) * math.pi / BEARINGS
        along = np.column_stack([np.sin(angles), np.cos(angles)])[:, None] / self.cell_m
        across = np.column_stack([np.cos(angles), -np.sin(angles)])[:, None] / self.cell_m
        stations = np.arange(-self._steps, self._steps + 1)[:, None] * self._step_m
        profiles = np.concatenate([along * stations + across * (aside * SURVEY_ERROR_M) for aside in ASIDE])
        return np.array([self._ends(marks, place, profiles) for place in places])

    def _ends(self, marks: Marks, place: np.ndarray, profiles: np.ndarray) -> np.ndarray:
        corner = np.floor(place).astype(np.int64)
        window = Window(*corner.tolist(), 1, 1).grown(self.reach)
        heights = self.dem_tiles.heights.read(window).astype(np.float64) * self.unit_m
        heights.ravel()[marks.within(window).high] += WALL_M
        cells = np.floor(place - corner + profiles).astype(np.int64) + self.reach
        z = heights[cells[..., 0], cells[..., 1]]
        aside_m = np.abs(ASIDE).repeat(BEARINGS) * SURVEY_ERROR_M
        slack = math.ceil(SURVEY_ERROR_M / self._step_m)
        profile, first, last = _steepest_stretch(z, aside_m, self._step_m, slack)
        if profile < 0:
            return np.full((2, 2), np.nan)
        most = (last - first + 1) // 2
        first -= self._to_toe(z[profile, first::-1][: most + 1])
        last += self._to_toe(z[profile, last:][: most + 1])
        return cells[profile, [first, last]] + window[:2] + 0.5

    def _to_toe(self, z: np.ndarray) -> int:
        """How many steps the ground goes on falling steeply. One side of an embankment is often higher."""
        return int(np.argmin(np.r_[np.diff(z) < -TOE_SLOPE * self._step_m, False]))

    @property
    def _step_m(self) -> float:
        return max(float(self.cell_m.min()), 1.0)

    @property
    def _steps(self) -> int:
        return max(math.ceil(SEARCH_M / self._step_m), SEARCH_CELLS)


@kernel
def _steepest_stretch(z: np.ndarray, aside_m: np.ndarray, step_m: float, slack: int) -> tuple[int, int, int]:
    """The profile, or -1, and the first and last stations. A stretch comes within `slack` stations of the middle."""
    middle, best, found = z.shape[1] // 2, 0.0, (-1, 0, 0)
    for profile in range(z.shape[0]):
        for first in range(middle + slack + 1):
            crest = z[profile, first]
            for last in range(first + 1, z.shape[1]):
                end = z[profile, last]
                if math.isnan(end) or math.isnan(crest):
                    break
                crest = max(crest, end)
                height = crest - max(z[profile, first], end)
                if height >= LOWEST_EMBANKMENT_M and last >= middle - slack:
                    miss_m = aside_m[profile] + max(first - middle, middle - last, 0) * step_m
                    score = height / ((last - first) * step_m + ADDED_M + MISS_COST * miss_m)
                    if score > best:
                        best, found = score, (profile, first, last)
    return found
