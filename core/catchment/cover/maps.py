"""Opening the maps of a `Cover`."""

from __future__ import annotations

import os

from ...errors import ThalwegError, first_few
from ...grid.lattice import Grid
from ...read.rasters.attributes import band_titles
from ...read.rasters.class_maps import ClassAreas, ClassesLike, ClassMap, ClassRaster
from ...read.rasters.class_polygons import ClassPolygons
from ...read.rasters.file import FileRaster, RasterLike, as_raster
from ...run import Run

ONE_BAND = "If you need another band, save it as a raster of its own."


def open_classes(
    source: ClassesLike, grid: Grid, run: Run, band: int | None = None, advice: str = ONE_BAND
) -> ClassMap:
    if isinstance(source, ClassAreas):
        return ClassPolygons(source, grid)
    return open_raster(source, grid, run, band, advice)


def open_raster(
    source: RasterLike, grid: Grid, run: Run, band: int | None = None, advice: str = ONE_BAND
) -> ClassRaster:
    """Unless a band was chosen, a warning names the others, and ends with the `advice`."""
    raster = FileRaster(source, band or 1) if isinstance(source, (str, os.PathLike)) else as_raster(source, like=grid)
    if isinstance(raster, FileRaster):
        if band not in (None, raster.band):
            raise ThalwegError(f"{raster.name} was opened at band {raster.band}, but band {band} is asked for.")
        titles = band_titles(raster)
        used = titles.pop(raster.band, f"band {raster.band}")
        if titles:
            chosen = band is not None or raster.band > 1
            run.journal.used(raster.name, used)
            others = first_few(list(titles.values()))
            run.journal.passed_over(raster.name, others, "" if chosen else f"Only {used} is read. {advice}")
    return ClassRaster(raster, grid, run.inputs)
