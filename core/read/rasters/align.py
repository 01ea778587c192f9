"""Bringing a second raster (a DEM, weights, streams) onto the grid of the first."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from osgeo import gdal

from ...errors import ThalwegError
from ...gdal_errors import gdal_errors
from ...grid.crs import crs_name, transformed, turns_toward
from ...grid.lattice import Grid, Window, describe_bounds
from .file import memory_dataset
from .inputs import Inputs
from .raster import Raster, with_nan
from .undeclared_nodata import FILL, is_fill

SAME_LATTICE = 1e-3  # of a cell
WARP_CELLS = 1 << 20  # of the source, in one piece


def align(raster: Raster, grid: Grid, resampling: str, inputs: Inputs) -> tuple[Raster, tuple[int, int]]:
    """A raster on the lattice of `grid`, and the row and column in it of the grid's first cell."""
    raster = inputs.open(raster)
    if not footprint(grid, raster.grid).size and not footprint(raster.grid, grid).size:
        raise ThalwegError(
            f"{raster.name} does not overlap the main input. It covers {describe_bounds(*raster.grid.bounds)} "
            f"({crs_name(raster.grid.crs)}); the input covers {describe_bounds(*grid.bounds)} "
            f"({crs_name(grid.crs)}). Check both layers and their CRSs."
        )
    if grid.crs and not raster.grid.crs:
        inputs.journal.warn(f"{raster.name} has no CRS. It is taken to be that of the main input.")
    if shift := lattice_shift(grid, raster.grid):
        return raster, shift
    inputs.journal.warn(f"{raster.name} is not on the same grid as the main input, so it is resampled ({resampling}).")
    return inputs.open(ResampledRaster(raster, grid, resampling)), (0, 0)


def lattice_shift(grid: Grid, other: Grid) -> tuple[int, int] | None:
    """The row and column in `other` of the grid's first cell, if their cells line up."""
    own, there = _sample_points(grid, other)
    shift = np.rint(there[:, :1] - own[:, :1])
    return (int(shift[0, 0]), int(shift[1, 0])) if np.all(np.abs(there - own - shift) < SAME_LATTICE) else None


class ResampledRaster(Raster):
    """Any raster, warped by GDAL as it is read. Nodata of every kind is kept out of the interpolation."""

    def __init__(self, source: Raster, grid: Grid, resampling: str) -> None:
        super().__init__(source.name, grid, np.dtype(np.float64), replace(source.meaning, nodata=()))
        self.source, self.resampling = source, resampling

    def read(self, window: Window) -> np.ndarray:
        target = self.grid.part(window)
        needed = footprint(target, self.source.grid, margin=2)
        if not needed.size:
            return np.full(window.shape, np.nan)
        if needed.size > WARP_CELLS and window.size > 1:
            return self._read_halves(window)
        values = self.source.read(needed)
        missing = self.source.meaning.is_nodata(values)
        fills = is_fill(values) & ~missing
        cells = self._warp(with_nan(values, missing | fills), needed, target, self.resampling)
        if fills.any():  # so that whoever reads this can still warn of them
            cells[np.isnan(cells) & (self._warp(fills, needed, target, "near") > 0)] = FILL
        return cells

    def _read_halves(self, window: Window) -> np.ndarray:
        row, col, rows, cols = window
        if rows > cols:
            top = rows // 2
            return np.vstack(
                [self.read(Window(row, col, top, cols)), self.read(Window(row + top, col, rows - top, cols))]
            )
        left = cols // 2
        return np.hstack(
            [self.read(Window(row, col, rows, left)), self.read(Window(row, col + left, rows, cols - left))]
        )

    def _warp(self, values: np.ndarray, window: Window, target: Grid, resampling: str) -> np.ndarray:
        source = self.source.grid.part(window)
        if not (source.crs and target.crs):
            source, target = replace(source, crs=""), replace(target, crs="")
        elif turns := turns_toward(source, transformed(*target.centres([0]), target.crs, source.crs)[0][0]):
            source = replace(source, transform=(source.left - float(turns), *source.transform[1:]))
        with gdal_errors(f"{self.name} cannot be resampled"):
            warped = memory_dataset(target, np.full(target.shape, np.nan), np.nan)
            # An exact transform and a fixed kernel size, or values would depend on the window.
            gdal.Warp(
                warped,
                memory_dataset(source, values.astype(np.float64), np.nan),
                resampleAlg=resampling,
                errorThreshold=0,
                warpOptions=["XSCALE=1", "YSCALE=1"],
                options=["-novshift"] if int(gdal.VersionInfo()) >= 3040000 else [],
            )
            return np.frombuffer(warped.ReadRaster(), np.float64).reshape(target.shape).copy()


def _sample_points(grid: Grid, other: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns of points spread over `grid`, in it and in `other`."""
    rows, cols = np.meshgrid(np.linspace(0, grid.rows, 11), np.linspace(0, grid.cols, 11))
    own = np.array([rows.ravel(), cols.ravel()])
    x, y = transformed(*grid.to_map(*own), grid.crs, other.crs)
    return own, np.array(other.from_map(x + turns_toward(other, x[x.size // 2]), y))


def footprint(grid: Grid, other: Grid, margin: int = 0) -> Window:
    """The cells of `other` under `grid`."""
    points = _sample_points(grid, other)[1]
    points = points[:, np.isfinite(points).all(axis=0)]
    if not points.size:
        return Window(0, 0, 0, 0)
    if margin:  # edges bulge between the sample points where the CRSs differ
        margin += int(np.ptp(points, axis=1).max() / 100)
    row, col = (int(low) - margin for low in np.floor(points.min(axis=1) + SAME_LATTICE))
    end_row, end_col = (int(high) + margin for high in np.ceil(points.max(axis=1) - SAME_LATTICE))
    return Window(row, col, max(end_row - row, 1), max(end_col - col, 1)).overlap(other.window)
