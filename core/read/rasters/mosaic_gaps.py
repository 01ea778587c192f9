"""The parts of a mosaic that none of its sources cover. Unless it declares a nodata, GDAL reads them as 0."""

from __future__ import annotations

import os
import re

import numpy as np
from osgeo import gdal

from ...gdal_errors import quietly
from ...grid.lattice import Window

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


def _boxes_of(dataset: gdal.Dataset, band: int) -> list[Box] | None:
    """None where every cell counts as covered: in any other format, or where a source does not say where it goes."""
    is_vrt = dataset.GetDriver().ShortName == "VRT"
    sources = (dataset.GetRasterBand(band).GetMetadata("vrt_sources") if is_vrt else None) or {}
    boxes: list[Box] = []
    for source in sources.values():
        if (target := _rectangle(source, "DstRect")) is None:
            return None
        boxes += _nested_boxes(dataset, source, target)
    return boxes if sources else None


def _nested_boxes(dataset: gdal.Dataset, source: str, target: Box) -> list[Box]:
    """A source may be a mosaic itself."""
    named, part, inner = re.search(r">([^<]+\.vrt)</SourceFilename>", source, re.I), _rectangle(source, "SrcRect"), None
    if named and part:
        path = gdal.ParseXMLString(f"<a>{named[1]}</a>")[2][1]
        band = re.search(r"<SourceBand>(\d+)", source)
        with quietly():
            relative = 'relativeToVRT="1"' in source
            nested = gdal.OpenEx(os.path.join(os.path.dirname(dataset.GetDescription()), path) if relative else path)
            inner = _boxes_of(nested, int(band[1]) if band else 1) if nested else None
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
