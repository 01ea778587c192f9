"""Opening the maps of a `Cover`."""

from __future__ import annotations

import os

from ...errors import ThalwegError
from ...grid.lattice import Grid
from ...read.rasters.class_maps import ClassAreas, ClassesLike, ClassMap, ClassRaster
from ...read.rasters.class_polygons import ClassPolygons
from ...read.rasters.file import FileRaster, RasterLike, as_raster
from ...read.rasters.other_bands import SAVE_IT, report_bands
from ...run import Run


def open_classes(source: ClassesLike, grid: Grid, run: Run, band: int | None = None, advice: str = SAVE_IT) -> ClassMap:
    if isinstance(source, ClassAreas):
        return ClassPolygons(source, grid)
    return open_raster(source, grid, run, band, advice)


def open_raster(
    source: RasterLike, grid: Grid, run: Run, band: int | None = None, advice: str = SAVE_IT
) -> ClassRaster:
    """Unless a band was chosen, a warning names the others, and ends with the `advice`."""
    raster = FileRaster(source, band or 1) if isinstance(source, (str, os.PathLike)) else as_raster(source, like=grid)
    if isinstance(raster, FileRaster):
        if band not in (None, raster.band):
            raise ThalwegError(f"{raster.name} was opened at band {raster.band}, but band {band} is asked for.")
        report_bands(raster, run.journal, band is not None or raster.band > 1, advice)
    return ClassRaster(raster, grid, run.inputs)
