"""Chains of cells as lines that a user can edit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from osgeo import ogr

from ...grid.metric import Metric
from ...write.vectors.features import line_wkb

TOLERANCE_CELLS = 1.5


def line_through(cells: Sequence[int] | np.ndarray, metric: Metric) -> tuple[bytes, float]:
    """As WKB with few vertices; and its length in metres."""
    grid = metric.grid
    line = ogr.CreateGeometryFromWkb(line_wkb(np.column_stack(grid.centres(np.asarray(cells, np.int64)))))
    line = line.Simplify(TOLERANCE_CELLS * min(grid.cell_width, grid.cell_height))
    rows, cols = grid.from_map(*np.array(line.GetPoints()).T)
    length_m = metric.span_m(rows[:-1] - 0.5, np.diff(rows), np.diff(cols)).sum()
    return bytes(line.ExportToWkb(ogr.wkbNDR)), float(length_m)
