"""The parts of a mosaic that none of its sources cover. Unless it declares a nodata, GDAL reads them as 0."""

from __future__ import annotations

import re

import numpy as np
from osgeo import gdal

from ...gdal_errors import quietly
from ...grid.lattice import Window
from ..closing import closed_after
from .mosaic_tiles import DEEPEST_MOSAIC, file_of, sources_of

Box = tuple[float, float, float, float]  # left, top, right and bottom, in columns and rows as stored


class Cover:
    """The cells that a mosaic's sources write to."""

    def __init__(self, boxes: list[Box]) -> None:
        self._boxes = np.rint(boxes).astype(np.int64).reshape(-1, 4)

    @classmethod
    def of(cls, dataset: gdal.Dataset, band: int) -> Cover | None:
        """None unless it is a VRT with gaps that would pass for data."""
        boxes = _boxes_of(dataset, band) if dataset.GetRasterBand(band).GetNoDataValue() is None else None
        if boxes is None:
            return None
        cover, size = cls(boxes), (dataset.RasterXSize, dataset.RasterYSize)
        return cover if cover._leaves_gaps(size) else None

    def gaps(self, window: Window) -> np.ndarray:
        gaps = np.ones(window.shape, bool)
        boxes = np.clip(self._boxes - [window.col, window.row] * 2, 0, [window.cols, window.rows] * 2)
        for left, top, right, bottom in boxes[(boxes[:, :2] < boxes[:, 2:]).all(axis=1)].tolist():
            gaps[top:bottom, left:right] = False
        return gaps

    def _leaves_gaps(self, size: tuple[int, int]) -> bool:
        """Between one box's top or bottom and the next, the boxes must reach across without a break."""
        left, top, right, bottom = self._boxes[np.argsort(self._boxes[:, 0])].T
        for row in np.unique(np.clip([0, *top, *bottom], 0, size[1] - 1)):
            here = (top <= row) & (row < bottom)
            reached = np.maximum.accumulate([0, *right[here]])
            if (np.minimum([*left[here], size[0]], size[0]) > reached).any():
                return True
        return False


def _boxes_of(dataset: gdal.Dataset, band: int, depth: int = 0) -> list[Box] | None:
    """None where every cell counts as covered: in any other format, or where a source does not say where it goes."""
    sources = sources_of(dataset, band)
    boxes: list[Box] = []
    for source in sources:
        if (target := _rectangle(source, "DstRect")) is None:
            return None
        boxes += _nested_boxes(dataset, source, target, depth)
    return boxes if sources else None


def _nested_boxes(dataset: gdal.Dataset, source: str, target: Box, depth: int) -> list[Box]:
    """A source may be a mosaic itself."""
    (path, band), part, inner = file_of(dataset, source), _rectangle(source, "SrcRect"), None
    if path.lower().endswith(".vrt") and part and depth < DEEPEST_MOSAIC:
        with quietly(), closed_after(gdal.OpenEx(path, gdal.OF_RASTER)) as nested:
            inner = _boxes_of(nested, band, depth + 1) if nested else None
    if inner is None or part is None:
        return [target]
    corners = np.clip(np.reshape(inner, (-1, 2)), part[:2], part[2:]) - part[:2]
    corners *= np.subtract(target[2:], target[:2]) / np.subtract(part[2:], part[:2])
    return list(map(tuple, (corners + target[:2]).reshape(-1, 4)))


def _rectangle(source: str, tag: str) -> Box | None:
    found = re.search(rf'<{tag} xOff="(\S+)" yOff="(\S+)" xSize="(\S+)" ySize="([^"]+)"', source)
    if found is None:
        return None
    left, top, cols, rows = map(float, found.groups())
    return left, top, left + cols, top + rows
