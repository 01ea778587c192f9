"""Stream lines as a raster."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np
from osgeo import gdal, ogr

from ...errors import ThalwegError
from ...gdal_errors import gdal_errors
from ...grid.crs import crs_name
from ...grid.lattice import Grid, Window, describe_bounds
from .file import memory_dataset
from .raster import Meaning, Raster


@dataclass(frozen=True, eq=False)
class StreamLines:
    """Lines as WKB, in the CRS of the directions."""

    wkb: Sequence[bytes]
    name: str = "The stream layer"


class BurntLines(Raster):
    """1 in every cell that a line touches, else 0."""

    def __init__(self, lines: StreamLines, grid: Grid) -> None:
        super().__init__(lines.name, grid, np.dtype(np.uint8), Meaning())
        self._wkb = list(lines.wkb)
        if not self._wkb:
            raise ThalwegError(f"{self.name} holds no lines. Choose a layer that does, or clear its filter.")
        with gdal_errors(f"{self.name} holds a geometry that cannot be read"):
            self._envelopes = np.array([ogr.CreateGeometryFromWkb(wkb).GetEnvelope() for wkb in self._wkb]).T
        if not self._near(grid.window).size:
            west, east, south, north = self._envelopes
            raise ThalwegError(
                f"{self.name} does not overlap the raster. In the raster's CRS ({crs_name(grid.crs)}) it covers "
                f"{describe_bounds(west.min(), south.min(), east.max(), north.max())}, and the raster covers "
                f"{describe_bounds(*grid.bounds)}. Check both layers and their CRSs."
            )

    def read(self, window: Window) -> np.ndarray:
        wider = window.grown(1)  # GDAL drops a line that runs exactly along the edge
        with gdal_errors(f"{self.name} cannot be turned into a raster"):
            lines = (ogr.CreateGeometryFromWkb(self._wkb[line]) for line in self._near(wider))
            return burn(lines, self.grid.part(wider), all_touched=True)[1:-1, 1:-1]

    def _near(self, window: Window) -> np.ndarray:
        west, south, east, north = self.grid.part(window).bounds
        low_x, high_x, low_y, high_y = self._envelopes
        return np.flatnonzero((low_x <= east) & (high_x >= west) & (low_y <= north) & (high_y >= south))


def burn(
    shapes: Iterable[ogr.Geometry],
    grid: Grid,
    values: np.ndarray | None = None,
    *,
    all_touched: bool = False,
    add: bool = False,
) -> np.ndarray:
    """In the cells that GDAL burns for these shapes, 1 or the last one's whole number from `values`; else 0.

    With `add`, a cell has the sum of its shapes' numbers.
    """
    dtype = np.uint8 if values is None else np.float64
    store = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
    layer = store.CreateLayer("shapes")
    layer.CreateField(ogr.FieldDefn("value", ogr.OFTInteger))
    for shape, value in zip(shapes, repeat(1) if values is None else values.tolist()):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape)
        feature.SetField(0, value)
        layer.CreateFeature(feature)
    canvas = memory_dataset(grid, np.zeros(grid.shape, dtype))
    options = ["ATTRIBUTE=value", *["ALL_TOUCHED=TRUE"] * all_touched, *["MERGE_ALG=ADD"] * add]
    gdal.RasterizeLayer(canvas, [1], layer, options=options)
    return np.frombuffer(canvas.ReadRaster(), dtype).reshape(grid.shape)
