"""The size of cells on the ground.

Lengths add up as 64-bit integers, in a power-of-two *quantum* near 2**-30 of a cell. Integer sums do not
depend on their order, so ties are exact and results are the same, bit for bit, at any tile size.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import ThalwegError
from ..units import KM2, EarthModel, LengthUnit
from .compass import COL_STEP, ROW_STEP
from .crs import crs_name, is_earthly, spatial_reference
from .distortion import Distortion, distortion_of
from .globe import Globe
from .lattice import Grid, Window, describe_bounds

SPHERE_RADIUS_M = 6_378_137.0
NOTABLE_ERROR = 0.01  # of lengths, at the centre of a raster or after a correction
NOTABLE_ERROR_AT_EDGE = 0.05


@dataclass(frozen=True)
class Metric:
    """Step lengths and cell areas of a grid, which vary by row where it is geographic or far from true to scale."""

    grid: Grid
    unit: float = 1.0  # metres in a map unit; radians on a globe
    globe: Globe | None = None
    distortion: Distortion | None = None  # of a projection, if that is corrected

    @classmethod
    def of(cls, grid: Grid, earth: EarthModel = EarthModel.ELLIPSOID) -> Metric:
        if not grid.crs:
            return cls(grid)
        reference = spatial_reference(grid.crs)
        if not reference.IsGeographic():
            on_map, distortion = cls(grid, reference.GetLinearUnits()), distortion_of(grid)
            is_corrected = distortion and distortion.is_far_off and not on_map.looks_like_degrees
            return replace(on_map, distortion=distortion) if is_corrected else on_map
        unit = reference.GetAngularUnits()
        _, south, _, north = grid.bounds
        if (max(-south, north) - grid.cell_height) * unit > math.pi / 2:
            raise ThalwegError(
                f"The raster's CRS ({crs_name(grid.crs)}) is in degrees, but its extent "
                f"({describe_bounds(*grid.bounds)}) is not. Assign it the right CRS."
            )
        if earth == EarthModel.HAVERSINE:
            return cls(grid, unit, Globe(SPHERE_RADIUS_M, 0.0))
        return cls(grid, unit, Globe.of(grid.crs))

    @property
    def crs_unit_m(self) -> float:
        return 1.0 if self.globe else self.unit

    @property
    def varies_by_row(self) -> bool:
        return self.globe is not None or self.distortion is not None

    @property
    def looks_like_degrees(self) -> bool:
        """Though its CRS, if it has one, says otherwise."""
        west, south, east, north = self.grid.bounds
        widest = 1 if not self.grid.crs else 0.3 if is_earthly(self.grid.crs) else 0.002
        within_degrees = west >= -180.5 and east <= 360.5 and max(-south, north) <= 90.5
        return within_degrees and not self.globe and self.grid.cell_width < widest

    def span_m(self, rows: np.ndarray, down: np.ndarray | float, across: np.ndarray | float) -> np.ndarray:
        """Metres from the centres of `rows` to points `down` rows and `across` columns away."""
        north, east = -down * self.grid.cell_height * self.unit, across * self.grid.cell_width * self.unit
        if self.distortion is not None:
            xx, xy, yy = self.distortion.by_row(rows + 0.5 + down / 2)
            return np.sqrt(xx * east**2 + 2 * xy * east * north + yy * north**2)
        if self.globe is None:
            return np.hypot(north, east) + np.zeros(np.shape(rows))
        return self.globe.distance(self.grid.to_map(rows + 0.5, 0)[1] * self.unit, north, east)

    def cell_size_m(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Width and height of the cells of `rows`."""
        return self.span_m(rows, 0, 1), self.span_m(rows - 0.5, 1, 0)

    def cell_shape(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A width and a height from which to take flow directions, of which only the ratio counts.

        Where a projection keeps shapes they are those on the map, so that ties and angles are as in other programs.
        """
        keeps_shapes = self.distortion is not None and self.distortion.keeps_shapes
        return (replace(self, distortion=None) if keeps_shapes else self).cell_size_m(rows)

    def steps_m(self, rows: np.ndarray) -> np.ndarray:
        """Centre to centre, for each of `rows` and each direction."""
        return self.span_m(rows[:, None], ROW_STEP, COL_STEP)

    def steps(self, rows: np.ndarray) -> np.ndarray:
        """`steps_m` in quanta. No step is 0, so that lengths grow along every path."""
        return np.maximum(np.rint(self.steps_m(rows) / self.quantum_m), 1).astype(np.int64)

    def in_unit(self, unit: LengthUnit) -> float:
        """The quantum in a unit of length."""
        return self.quantum_m / LengthUnit(unit).metres(self.crs_unit_m)

    def distinct_rows(self, window: Window) -> np.ndarray:
        """The rows that a table for this window needs: all of them if they differ, else one."""
        return np.arange(window.row, window.row + window.rows) if self.varies_by_row else np.zeros(1, np.int64)

    def areas_m2(self, rows: np.ndarray) -> np.ndarray:
        """Cell areas. Where they vary, they are rounded just enough that every sum of them is exact."""
        width, height = self.cell_size_m(rows)
        if not self.varies_by_row:
            return width * height
        if self.distortion is not None:  # on the ground a cell may be a parallelogram
            xx, xy, yy = self.distortion.by_row(rows + 0.5)
            height = height * np.sqrt(1 - xy**2 / (xx * yy))
        grain = 2.0 ** (math.ceil(math.log2(self._largest_cell_m[0] * self._largest_cell_m[1] * self.grid.size)) - 52)
        return np.rint(width * height / grain) * grain

    @cached_property
    def quantum_m(self) -> float:
        # Past 2**31 cells it grows, so that a path through every cell still fits in 63 bits.
        bits = min(30, 61 - self.grid.size.bit_length())
        return 2.0 ** (math.floor(math.log2(math.hypot(*self._largest_cell_m))) - bits)

    @cached_property
    def _largest_cell_m(self) -> tuple[float, float]:
        width, height = self.cell_size_m(np.linspace(0, self.grid.rows - 1, 65))
        return float(width.max()), float(height.max())

    def doubts(self) -> list[str]:
        """Reasons why lengths and areas on this grid may not be those on the ground. Each follows the raster's name."""
        grid = self.grid
        if not grid.crs and self.looks_like_degrees:
            return [
                "has no CRS, and its extent looks like degrees. Its map units count as metres, so lengths "
                "and areas are almost certainly WRONG. Assign its CRS and run again."
            ]
        if not grid.crs:
            return ["has no CRS, so its map units count as metres. Assign its CRS if they are not."]
        if self.looks_like_degrees:
            return [
                f"is labelled {crs_name(grid.crs)}, but its extent ({describe_bounds(*grid.bounds)}) and "
                f"its cells of {grid.cell_width:g} look like degrees. If they are, lengths, areas and slopes are "
                "WRONG. Assign its true CRS, such as EPSG:4326, and run again."
            ]
        distortion = distortion_of(grid)
        if distortion is None or distortion.is_cylindrical:
            return []
        projection = f"is in a projection ({crs_name(grid.crs)}) whose scale is off"
        advice = "For exact results, reproject the DEM to a local CRS, such as UTM."
        if self.distortion:
            left = distortion.error_left
            return [
                f"{projection} by a factor of {distortion.scale:.3f} there, or that skews its cells. Lengths and areas "
                "are corrected for that"
                + f", but near its east and west edges they may still be {left:.0%} off" * (left > NOTABLE_ERROR)
                + f". Check that this is its true CRS. {advice}"
            ]
        if abs(distortion.scale - 1) > NOTABLE_ERROR:
            return [f"{projection} by a factor of {distortion.scale:.3f} there. Lengths are off by as much. {advice}"]
        if distortion.worst_error > NOTABLE_ERROR_AT_EDGE:
            return [f"{projection} by up to {distortion.worst_error:.0%} near its edges, and so are lengths. {advice}"]
        return []


def least_m2(threshold_km2: float) -> float:
    """A threshold, a hair lower, so that rounding does not exclude an area that equals it."""
    return threshold_km2 * KM2 * (1 - 1e-12)
