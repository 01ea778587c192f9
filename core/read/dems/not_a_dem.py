"""Rasters that are given as a DEM and hold no heights. A dialog opens with the active layer, whatever it holds."""

from __future__ import annotations

import numpy as np

from ...errors import ThalwegError
from ..rasters.band_names import is_named_as_shading, own_content
from ..rasters.raster import Meaning, Raster
from .census import MANY_CELLS


def other_content(meaning: Meaning) -> str:
    """What a band says that it holds, if that is not elevations."""
    if meaning.encoding:
        return "flow directions"
    if meaning.is_picture:
        return "a picture"
    return own_content(meaning.description)


def not_a_dem(name: str, content: str) -> ThalwegError:
    return ThalwegError(f"{name} holds {content}, not elevations. Choose the DEM itself.")


def is_hillshade(raster: Raster, values: np.ndarray, steps: np.ndarray, slope: float) -> bool:
    """From a sample of its values, the steps to their neighbours, and its median slope if they were heights.

    Shades run from 0 to 255, lie around the 180 of level ground, and change far more from cell to cell than heights.
    """
    meaning = raster.meaning
    if values.size < MANY_CELLS or meaning.unit or meaning.scale != 1 or values.min() < 0 or values.max() > 255:
        return False
    roughness, middle = np.sqrt(np.mean(steps**2)) / (values.std() or np.inf), np.median(values)
    if roughness < 0.15 or middle < 90:
        return False
    if is_named_as_shading(raster.name) or is_named_as_shading(meaning.description):
        return True
    if raster.dtype != np.uint8:
        has_the_range = values.max() >= 235 and values.min() <= 100 and 140 <= middle <= 200
        is_bright = values.max() >= 225 and values.min() <= middle - 40 and 140 <= middle <= 215  # gentler ground
        if has_the_range and (roughness > 0.4 or slope > 1):
            return True
        return bool(is_bright and roughness > 0.25 and slope > 1)
    return bool(
        (values.max() >= 200 and np.ptp(values) > 100)
        or 170 <= middle <= 190
        or (middle >= 140 and (0, 0) in meaning.nodata)
    )
