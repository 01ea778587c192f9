"""Vector results."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Optional

import numpy as np

Geometries = Callable[[], Iterable[Optional[bytes]]]

ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Features:
    """A table with a geometry a row.

    kind: `Point`, `LineString` or `MultiPolygon`.
    columns: an array a field. NULL is NaN, None, or a masked entry.
    geometries: call it for each row's WKB, or None. Lines and polygons are put together as they are asked for.
    crs: WKT, or empty.
    """

    kind: str
    columns: dict[str, np.ndarray]
    geometries: Geometries
    crs: str

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, field: str) -> np.ndarray:
        return self.columns[field]

    def rows(self) -> Iterator[tuple[object, ...]]:
        """Plain Python values in the order of `columns`, with None for NULL."""
        for start in range(0, len(self), ROWS_AT_ONCE):
            parts = (column[start : start + ROWS_AT_ONCE] for column in self.columns.values())
            yield from zip(*((np.ma.masked_invalid(p) if p.dtype.kind == "f" else p).tolist() for p in parts))


def points(x: np.ndarray, y: np.ndarray) -> Geometries:
    """No geometry where x is NaN."""
    return lambda: (None if np.isnan(at_x) else struct.pack("<BIdd", 1, 1, at_x, at_y) for at_x, at_y in zip(x, y))


def line_wkb(vertices: np.ndarray) -> bytes | None:
    """From rows of x and y; None if they are too few for a line."""
    if len(vertices) < 2:
        return None
    return struct.pack("<BII", 1, 2, len(vertices)) + np.ascontiguousarray(vertices, "<f8").data
