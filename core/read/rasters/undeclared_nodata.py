"""Values that mean nodata although the file does not say so."""

from __future__ import annotations

import numpy as np

from .raster import Meaning

FILL = -9999


def is_fill(values: np.ndarray) -> np.ndarray:
    """-9999, -32768, and the ends of the Float32 range."""
    if values.dtype.kind == "u" or values.itemsize == 1:
        return np.zeros(values.shape, bool)
    fills = (values == FILL) | (values == -32768)
    if values.dtype.kind == "f":
        fills |= np.abs(values) >= 3.399e38
    return fills


def is_missing(values: np.ndarray, meaning: Meaning) -> np.ndarray:
    """Nodata, declared or not."""
    return meaning.is_nodata(values) | is_fill(values)


def may_have_gaps(values: np.ndarray, meaning: Meaning) -> bool:
    """False where the range of the values rules out nodata and fills, which is far quicker than looking at each."""
    ends = np.array([values.min(), values.max()])
    if np.isnan(ends[0]):
        return True
    straddled = any(ends[0] <= low <= ends[1] for low, _ in meaning.nodata)
    return bool(straddled or ends[0] <= FILL or is_missing(ends, meaning).any())


def fill_warning(name: str) -> str:
    return f"{name} holds -9999, -32768 or ±3.4e38 without declaring it as nodata. Those cells count as nodata."
