"""Opening a table of segments, whether it is given as features or as a file."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import repeat
from pathlib import Path

import numpy as np

from ...read.rasters.file import PathLike
from ...read.tables.columns import Columns, without_margins
from ...read.tables.table import Table, read_table
from ...run import Run
from ...write.vectors.features import Features
from .typed import NAMES


def open_segments(
    source: Features | PathLike, name: str, needed: Iterable[str], run: Run
) -> tuple[Features, Table, str]:
    """As features and as text, and what messages call a row."""
    if isinstance(source, Features):
        return source, Table.of_values(name, source.columns, enumerate(source.rows(), 1)), "row"
    run.drafts.protect([Path(source)])
    text = without_margins(read_table(source, Columns.header_test(NAMES, needed), journal=run.journal), run.journal)
    return _as_features(text), text, "line"


def _as_features(table: Table) -> Features:
    named = {name: place for place, name in enumerate(table.header) if name}
    return without_geometry(
        {name: np.array([str(c) or None for c in table.column(k)], object) for name, k in named.items()}
    )


def without_geometry(columns: dict[str, np.ndarray]) -> Features:
    count = len(next(iter(columns.values()), ()))
    return Features("NoGeometry", columns, lambda: repeat(None, count), "")
