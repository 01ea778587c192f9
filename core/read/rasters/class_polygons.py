"""Polygons as a map of classes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from osgeo import ogr

from ...errors import ThalwegError
from ...gdal_errors import gdal_errors, quietly
from ...grid.lattice import Grid, Window, describe_bounds
from .class_maps import BLANK, NUDGE, ClassAreas, ClassMap, class_key, elsewhere
from .stream_lines import burn


class ClassPolygons(ClassMap):
    """Where polygons overlap, the smallest counts: a pond drawn on a field. So their order changes nothing.

    The numbers that `read` gives stand for two classes: the one that counts, and one that lies beneath it.
    """

    def __init__(self, areas: ClassAreas, grid: Grid) -> None:
        self.name = self.title = areas.name
        self.attributes = {}
        if len(areas.wkb) != len(areas.classes):
            raise ThalwegError(f"{self.name} needs as many classes as polygons.")
        with gdal_errors(f"{self.name} holds a geometry that cannot be read"):
            shapes = [_surface(ogr.CreateGeometryFromWkb(wkb)) for wkb in areas.wkb]
        kept = [(shape, class_key(value)) for shape, value in zip(shapes, areas.classes) if not shape.IsEmpty()]
        if not kept:
            raise ThalwegError(f"{self.name} holds no polygons. Choose a layer that does, or clear its filter.")
        self._envelopes = np.array([shape.GetEnvelope() for shape, _ in kept]).T
        if not (near := self._near(grid)).size:
            west, east, south, north = self._envelopes
            raise elsewhere(self.name, describe_bounds(west.min(), south.min(), east.max(), north.max()), grid)
        self._keys, numbers = np.unique(["", *(key for _, key in kept)], return_inverse=True)  # so no class is 0
        near = near[numbers[1:][near] > 0]  # a polygon without a class hides none that has one
        order = near[np.lexsort((numbers[1:][near], [-_area(kept[k][0]) for k in near]))]
        self._wkb = [bytes(kept[k][0].ExportToWkb()) for k in order]
        self._numbers, self._envelopes = numbers[1:][order], self._envelopes[:, order]

    def key(self, number: int) -> str:
        return "" if number == BLANK else str(self._keys[number % self._keys.size])

    def beneath(self, number: int) -> str:
        return "" if number == BLANK else str(self._keys[number // self._keys.size])

    @property
    def sample(self) -> set[str]:
        return set(self._keys.tolist())

    def read(self, grid: Grid, window: Window) -> np.ndarray:
        part = grid.part(window)
        left, width, _, top, _, height = part.transform
        part = replace(part, transform=(left + NUDGE * width, width, 0.0, top + NUDGE * height, 0.0, height))
        near = self._near(part)
        with gdal_errors(f"{self.name} cannot be turned into a raster"):
            on_top = self._burnt(near, part)
            beneath = np.zeros_like(on_top)
            if burn(self._shapes(near), part, np.ones(near.size, np.int64), add=True).max() > 1:
                by_class = near[np.argsort(self._numbers[near])]
                highest, lowest = self._burnt(by_class, part), self._burnt(by_class[::-1], part)
                beneath = np.where(lowest != on_top, lowest, np.where(highest != on_top, highest, 0))
        return np.where(on_top > 0, on_top + beneath * self._keys.size, BLANK)

    def _shapes(self, polygons: np.ndarray) -> Iterator[ogr.Geometry]:
        return (ogr.CreateGeometryFromWkb(self._wkb[polygon]) for polygon in polygons)

    def _burnt(self, polygons: np.ndarray, grid: Grid) -> np.ndarray:
        return burn(self._shapes(polygons), grid, self._numbers[polygons]).astype(np.int64)

    def _near(self, grid: Grid) -> np.ndarray:
        west, south, east, north = grid.bounds
        low_x, high_x, low_y, high_y = self._envelopes
        return np.flatnonzero((low_x <= east) & (high_x >= west) & (low_y <= north) & (high_y >= south))


def _surface(shape: ogr.Geometry) -> ogr.Geometry:
    """Without the lines and points that a clip leaves in a collection, which GDAL would burn too."""
    if ogr.GT_Flatten(shape.GetGeometryType()) in (ogr.wkbPolygon, ogr.wkbMultiPolygon):
        return shape
    surface, parts = ogr.Geometry(ogr.wkbMultiPolygon), [shape.GetLinearGeometry()]
    for part in parts:  # which grows meanwhile
        kind = ogr.GT_Flatten(part.GetGeometryType())
        if kind == ogr.wkbPolygon:
            surface.AddGeometry(part)
        elif ogr.GT_IsSubClassOf(kind, ogr.wkbGeometryCollection):
            parts += [part.GetGeometryRef(k).Clone() for k in range(part.GetGeometryCount())]
    return surface


def _area(shape: ogr.Geometry) -> float:
    """The loops of an outline that crosses itself would cancel out. Rounded, so that copies of one outline tie."""
    area = shape.GetArea()
    with quietly():
        if not shape.IsValid():
            area = _surface(shape.MakeValid() or shape.ConvexHull() or shape).GetArea()
    return float(f"{area:.7g}")
