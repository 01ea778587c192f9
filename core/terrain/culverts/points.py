"""Culverts that are given as points: each becomes the short way through the embankment at its point.

Straight profiles of the ground are taken in every direction, through the point and a little to either side of it. A
stretch of a profile crosses an embankment if the ground near the point stands above both of its ends, and dams water
at one of them. The stretch that dams the deepest water for its length is the culvert: it runs from toe to toe, and at
a driveway it follows the ditch. The point may lie anywhere along it, since inventories record the middle of the road
as often as the inlet.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ...engine.tiling import Tile
from ...grid.lattice import Window
from ...jit.kernels import kernel
from ...read.dems.surface import Surface
from ...run import Run
from ..drawn.ground import Shapes
from ..drawn.shapes import Line, warn_of
from ..surface.marked_dem import MarkedDem
from .culvert import SURVEY_ERROR_M

SEARCH_M = 75.0  # to either side of the point
SEARCH_CELLS = 6  # at least
WALL_M = 2.0  # how high an embankment a wall counts as
BEARINGS = 36
ASIDE = (0.0, -0.5, 0.5, -1.0, 1.0)  # how far the profiles pass from the point, in survey errors
FADING = 0.1  # metres that the ground counts lower for each metre from the point, so that no hill nearby counts

# An embankment dams water this deep, and deeper if it is wide. Real ground has smaller hollows everywhere.
LEAST_DAMMED_M, DAMMED_PER_M = 0.25, 0.01
# Or it dams nothing, because a ditch leads the water along it, but it is unmistakable.
LEAST_HEIGHT_M, HEIGHT_PER_M = 0.5, 0.05
# No embankment is wider than a highway, or a few large cells, plus this many times its height.
CREST_M, CREST_CELLS, SIDES = 30.0, 6, 10.0

HEIGHT_SHARE = 0.1  # how much the height counts beside the depth of the water
ADDED_M = 10.0  # to each length, so that a kerb does not beat a road
MISS_COST = 2.0  # metres of length for each metre by which a stretch misses the point
TOE_SLOPE = 0.1  # an embankment's side ends where it is no steeper than this


def lines_at_points(points: list[Line], shapes: Shapes, search: EmbankmentSearch, run: Run) -> list[Line]:
    """Each of `points` has a single vertex. Those that find no embankment are named in a warning."""
    tiling = search.terrain.dem_tiles.tiling
    points = sorted(points, key=lambda point: point.places.tolist())
    places = np.array([point.places[0] for point in points])
    groups = tiling.group(np.floor(places).astype(np.int64) @ (tiling.grid.cols, 1))
    jobs = [(number, (search.near(tiling.window(number)), places[ours])) for number, ours in groups.items()]
    ends = np.empty((len(points), 2, 2))
    for number, theirs in run.map(_search_tile, tiling, jobs):
        ends[groups[number]] = theirs
    found, labels = ~np.isnan(ends[:, 0, 0]), [point.label for point in points]
    what = (
        "The DEM shows no embankment at the point, so the culvert is skipped. Move the point onto the embankment, or "
        "draw the culvert as a line."
    )
    warn_of(list(compress(labels, ~found)), shapes, what, run)
    ways = _merged(ends[found], search.terrain.cell_m)
    return [Line(label, way, from_point=True) for label, way in zip(compress(labels, found), ways)]


def _search_tile(_tile: Tile, search: EmbankmentSearch, places: np.ndarray) -> np.ndarray:
    return search.ends_at(places)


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
    terrain: MarkedDem
    depths_m: Surface  # of the water in depressions that are filled

    def near(self, window: Window) -> EmbankmentSearch:
        """All that a task for the points in this window needs to be sent."""
        return replace(self, terrain=self.terrain.near(window.grown(self._reach)))

    def ends_at(self, places: np.ndarray) -> np.ndarray:
        """The two ends of each point's culvert, or NaN."""
        angles = np.arange(BEARINGS) * math.pi / BEARINGS
        along = np.column_stack([np.sin(angles), np.cos(angles)])[:, None] / self.terrain.cell_m
        across = np.column_stack([np.cos(angles), -np.sin(angles)])[:, None] / self.terrain.cell_m
        stations = np.arange(-self._steps, self._steps + 1)[:, None] * self._step_m
        profiles = np.concatenate([along * stations + across * (aside * SURVEY_ERROR_M) for aside in ASIDE])
        return np.array([self._ends(place, profiles) for place in places])

    def _ends(self, place: np.ndarray, profiles: np.ndarray) -> np.ndarray:
        corner = np.floor(place).astype(np.int64)
        window = Window(int(corner[0]), int(corner[1]), 1, 1).grown(self._reach)
        heights = self.terrain.dem_tiles.heights.read(window).astype(np.float64) * self.terrain.unit_m
        heights.ravel()[self.terrain.marks.within(window).high] += WALL_M
        cells = np.floor(place - corner + profiles).astype(np.int64) + self._reach
        z = heights[cells[..., 0], cells[..., 1]]
        depths = np.nan_to_num(self.depths_m.read_window(window))[cells[..., 0], cells[..., 1]]
        aside_m = np.abs(ASIDE).repeat(BEARINGS) * SURVEY_ERROR_M
        slack = math.ceil(SURVEY_ERROR_M / self._step_m)
        profile, first, last = _best_stretch(z, depths, aside_m, self._step_m, slack)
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
    def _reach(self) -> int:
        """In cells."""
        return math.ceil((self._steps * self._step_m + SURVEY_ERROR_M) / self.terrain.cell_m.min()) + 1

    @property
    def _step_m(self) -> float:
        return max(float(self.terrain.cell_m.min()), 1.0)

    @property
    def _steps(self) -> int:
        return max(math.ceil(SEARCH_M / self._step_m), SEARCH_CELLS)


@kernel
def _best_stretch(
    z: np.ndarray, depths: np.ndarray, aside_m: np.ndarray, step_m: float, slack: int
) -> tuple[int, int, int]:
    """The profile, or -1, and the first and last stations. A stretch comes within `slack` stations of the middle."""
    middle, best, found = z.shape[1] // 2, 0.0, (-1, 0, 0)
    widest_m = max(CREST_M, CREST_CELLS * step_m)
    for profile in range(z.shape[0]):
        for first in range(middle + slack + 1):
            start, crest = z[profile, first], -math.inf
            for last in range(first + 1, z.shape[1]):
                end, length_m = z[profile, last], (last - first) * step_m
                if math.isnan(start) or math.isnan(end):
                    break
                crest = max(crest, end - FADING * max(abs(last - middle) - slack, 0) * step_m)
                height = crest - max(start, end)
                dammed = min(max(depths[profile, first], depths[profile, last]), height)
                dams = dammed >= max(LEAST_DAMMED_M, DAMMED_PER_M * length_m) and length_m <= widest_m + SIDES * height
                stands_out = height >= max(LEAST_HEIGHT_M, HEIGHT_PER_M * length_m) and length_m <= widest_m
                if (dams or stands_out) and last >= middle - slack:
                    miss_m = aside_m[profile] + max(first - middle, middle - last, 0) * step_m
                    score = math.sqrt(dammed + HEIGHT_SHARE * height) / (length_m + ADDED_M + MISS_COST * miss_m)
                    if score > best:
                        best, found = score, (profile, first, last)
    return found
