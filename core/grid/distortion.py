"""How long a map unit is on the ground, in a projection whose scale is far off.

A survey grid, such as UTM or a state plane, is taken as it is: its lengths are those of plans and of other programs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from .crs import spatial_reference, transformed
from .globe import Globe
from .lattice import Grid

FAR_OFF = 0.02  # more than the equal-area grid of a large country is off
FAR_OFF_CYLINDRICAL = 0.005  # less than Web Mercator is off on the equator, and more than any survey grid
SAMPLED_ROWS, SAMPLED_COLUMNS = 257, 5
PROBE_M = 10.0
PARALLEL_M = 50_000.0  # over which a parallel must be straight on the map


@dataclass(frozen=True)
class Distortion:
    """A step of x and y on the map is sqrt(xx x² + 2 xy x y + yy y²) long on the ground, in the same unit.

    `terms` has xx, xy and yy for evenly spaced rows from the top of the grid to its bottom, and for evenly spaced
    columns. They are NaN where the map shows no place on the globe.
    """

    grid: Grid
    terms: np.ndarray = field(compare=False)
    is_cylindrical: bool  # so that it is the same all along each row

    @property
    def scale(self) -> float:
        """Map length over ground length at the centre, along the axis where they differ most."""
        xx, _, yy = self.terms[:, SAMPLED_ROWS // 2, SAMPLED_COLUMNS // 2].tolist()
        return float(max(xx**-0.5, yy**-0.5, key=lambda scale: abs(scale - 1)))

    @property
    def worst_error(self) -> float:
        """Of lengths that are taken as they are on the map, anywhere, as a fraction."""
        return float(np.nanmax(np.abs(self.terms[::2] ** -0.5 - 1)))

    @property
    def is_far_off(self) -> bool:
        if self.is_cylindrical:
            return self.worst_error > FAR_OFF_CYLINDRICAL
        xx, xy, yy = self.terms[:, SAMPLED_ROWS // 2, SAMPLED_COLUMNS // 2].tolist()
        return bool(np.abs(np.linalg.eigvalsh([[xx, xy], [xy, yy]]) ** 0.5 - 1).max() > FAR_OFF)

    @property
    def error_left(self) -> float:
        """Of lengths that are corrected `by_row`, anywhere, as a fraction."""
        xx, xy, yy = self.terms
        squares = np.array([xx, yy, xx + 2 * xy + yy, xx - 2 * xy + yy])
        return float(np.nanmax(np.abs(np.sqrt(squares / squares[..., SAMPLED_COLUMNS // 2, None]) - 1)))

    @property
    def keeps_shapes(self) -> bool:
        """Whether a cell that is square on the map is so on the ground too, to within 1%."""
        xx, _, yy = self.terms[..., SAMPLED_COLUMNS // 2]
        return bool(np.nanmax(np.abs(np.sqrt(xx / yy) - 1)) < 0.01)

    def by_row(self, rows: np.ndarray) -> list[np.ndarray]:
        """xx, xy and yy in the middle of fractional rows."""
        middle = self.terms[..., SAMPLED_COLUMNS // 2]
        known = np.isfinite(middle[0])
        return [np.interp(rows, np.linspace(0, self.grid.rows, SAMPLED_ROWS)[known], term[known]) for term in middle]


@lru_cache(maxsize=16)
def distortion_of(grid: Grid) -> Distortion | None:
    """None for a grid that is not projected, or whose centre is no place on the globe."""
    reference = spatial_reference(grid.crs) if grid.crs else None
    if reference is None or not reference.IsProjected():
        return None
    geographic, unit_m = reference.CloneGeogCS(), reference.GetLinearUnits()
    rows, cols = np.linspace(0, grid.rows, SAMPLED_ROWS), np.linspace(0, grid.cols, SAMPLED_COLUMNS)
    x, y = grid.to_map(*np.meshgrid(rows, cols, indexing="ij"))
    # Each place, a step east and a step north of it, and a long way east.
    moves = np.array([[0, PROBE_M, 0, PARALLEL_M], [0, 0, PROBE_M, 0]])[..., None, None] / unit_m
    places = transformed((x + moves[0]).ravel(), (y + moves[1]).ravel(), grid.crs, geographic.ExportToWkt())
    longitude, latitude = np.reshape(places, (2, 4, *x.shape)) * geographic.GetAngularUnits()
    steps = Globe.of(grid.crs).in_space(longitude[:3], latitude[:3])
    across, up = (steps[:, 1] - steps[:, 0]) / PROBE_M, (steps[:, 2] - steps[:, 0]) / PROBE_M
    terms = np.array([across * across, across * up, up * up]).sum(axis=1)
    terms[:, ~(terms[0] * terms[2] - terms[1] ** 2 > 1e-12)] = math.nan
    centre = SAMPLED_ROWS // 2, SAMPLED_COLUMNS // 2
    if math.isnan(terms[0][centre]):
        return None
    # In a pseudocylindrical projection, such as the sinusoidal, parallels are straight too, but meridians lean.
    is_cylindrical = not (np.abs(latitude[3] - latitude[0]) > 1e-10).any() and not (np.abs(terms[1]) > 1e-4).any()
    if is_cylindrical:
        terms[1] *= 0  # so that all four diagonals tie
    return Distortion(grid, terms, is_cylindrical)
