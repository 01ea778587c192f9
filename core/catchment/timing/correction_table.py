"""Reading corrections from an earlier run's segments, as the user has edited them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from osgeo import ogr

from ...errors import ThalwegError, first_few
from ...gdal_errors import gdal_errors
from ...grid.crs import transformed
from ...grid.lattice import Grid
from ...read.rasters.file import PathLike
from ...read.tables.columns import Columns
from ...run import Run
from ...units import Units
from ...write.vectors.features import Features
from . import provenance
from .corrections import Correction, Corrections
from .design import CHANNEL_NS, SHEET_NS, Design, Range
from .row_checks import RowChecks
from .segment_source import open_segments
from .tr55 import LEAST_SLOPE, Kind, bankfull_drainage_km2
from .typed import NAMES, SIZES, UNIT_WORDS, paving

COLUMNS = {**NAMES, **provenance.NAMES}
NEEDED = "basin_id", "kind"
NUMBERS = "seg_no", "length", "n", "n_assumed", "flow_area", "perimeter"


def read_corrections(edits: Features | PathLike, design: Design, grid: Grid, run: Run) -> Corrections:
    """A blank cell keeps what would be assumed. So does a value that is still the one that was assumed."""
    lines, text, rows_are = open_segments(edits, "The corrected segments", NEEDED, run)
    columns = Columns(text, COLUMNS, rows_are)
    columns.require(NEEDED, "The corrected segments (SEGMENT_EDITS) must be those of an earlier run, as edited.")
    columns.warn_of_rivals(run.journal)
    _warn_of_other_edits(columns, run)
    table = _Table(columns, design, run)
    rows = [table.correction(row, line) for row, line in enumerate(_on_grid(lines, grid))]
    return Corrections(row for row in table.laid_end_to_end(rows) if row.changes_anything)


def _warn_of_other_edits(columns: Columns, run: Run) -> None:
    """Slopes and lengths come from the DEM again. The rows' own fields show whether they were changed."""
    top, bottom, between, first_length = (
        np.array(columns.numbers(name)) for name in ("z_top", "z_bottom", "slope_len", "l_assumed")
    )
    with np.errstate(all="ignore"):
        first_slope = np.maximum((top - bottom) / between, LEAST_SLOPE)
        edited = {
            "slope": np.abs(columns.fractions("slope") - first_slope) > provenance.SLOPE_STEP,
            "length": np.abs(columns.numbers("length") - first_length) > provenance.LENGTH_STEP / 2,
        }
    for name, rows in edited.items():
        if lines := [str(columns.table.rows[row].line) for row in np.flatnonzero(rows)]:
            advice = "Only n, paving and sections can be corrected here. To use other changes, run Travel time."
            run.journal.passed_over(
                columns.table.name, f"the edited {name} in {columns.rows_are} {first_few(lines)}", advice
            )


class _Table:
    def __init__(self, columns: Columns, design: Design, run: Run) -> None:
        self._columns, self._design, self._checks = columns, design, RowChecks(columns, run)
        self._numbers = {name: columns.numbers(name) for name in NUMBERS}
        self._texts = {name: columns.texts(name) for name in (*NEEDED, "paved", "p_assumed", "unit")}

    def correction(self, row: int, line: np.ndarray | None) -> Correction:
        basin_id, written = (self._texts[name][row] for name in NEEDED)
        if not (whole := re.fullmatch(r"(\d+)([.,]0{1,2})?", basin_id)):
            raise self._columns.fault(row, f"basin_id is {basin_id!r}. It must be that of the earlier run.")
        kind = self._checks.kind(row, written)
        correction = Correction(self._columns.where(row), int(whole[1]), kind, line)
        if kind is Kind.SHALLOW:
            return replace(correction, paved=self._paved(row))
        return replace(correction, n=self._n(row, kind), section=self._section(row) if kind is Kind.CHANNEL else None)

    def laid_end_to_end(self, rows: list[Correction]) -> Iterator[Correction]:
        """A row without a line gets its place on the path from the lengths of those before it."""
        lengths_m = [length * self._units(row).length_m for row, length in enumerate(self._numbers["length"])]
        starts_m, totals_m = [0.0] * len(rows), dict.fromkeys((row.basin_id for row in rows), 0.0)
        for place in np.argsort(self._numbers["seg_no"], kind="stable"):
            starts_m[place] = totals_m[rows[place].basin_id]
            totals_m[rows[place].basin_id] += lengths_m[place]
        for row, start_m, length_m in zip(rows, starts_m, lengths_m):
            yield replace(row, ends_m=(start_m, start_m + length_m), path_m=totals_m[row.basin_id])

    def _n(self, row: int, kind: Kind) -> float | None:
        sheet, design = kind is Kind.SHEET, self._design
        n = self._value(row, "n", SHEET_NS if sheet else CHANNEL_NS)
        return None if n in (self._numbers["n_assumed"][row], design.sheet_n if sheet else design.channel_n) else n

    def _paved(self, row: int) -> bool | None:
        written, assumed = (self._texts[name][row] for name in ("paved", "p_assumed"))
        paved = paving(written)
        if written and paved is None:
            raise self._columns.fault(row, f"paved is {written!r}. It must be true or false, or blank.")
        return None if paved in (paving(assumed), self._design.paved) else paved

    def _section(self, row: int) -> tuple[float, float] | None:
        units = self._units(row)
        area_m2 = self._value(row, "flow_area", SIZES, units.length_m**2, f"{units.length_symbol}²")
        perimeter_m = self._value(row, "perimeter", SIZES, units.length_m, units.length_symbol)
        if area_m2 is None and perimeter_m is None:
            return None
        if area_m2 is None or perimeter_m is None:
            raise self._columns.fault(row, "a channel's section needs both flow_area and perimeter.")
        self._checks.section(row, area_m2, perimeter_m)
        return (area_m2, perimeter_m) if math.isnan(bankfull_drainage_km2(area_m2, perimeter_m)) else None

    def _units(self, row: int) -> Units:
        """Those that the row or the headings name, or else the run's."""
        said = self._texts["unit"][row] or " ".join(map(self._columns.heading, ("length", "flow_area", "perimeter")))
        words = re.findall(r"[^\W_]+", said.lower())
        named = [units for units in Units if any(re.fullmatch(UNIT_WORDS[units], word) for word in words)]
        if len(named) > 1 or (not named and self._texts["unit"][row]):
            raise self._columns.fault(row, f"the unit is {said!r}. It must be m or ft.")
        return named[0] if named else self._design.units

    def _value(self, row: int, name: str, allowed: Range, scale: float = 1.0, symbol: str = "") -> float | None:
        if math.isnan(value := self._numbers[name][row]):
            return None
        return self._checks.in_range(row, name, value, allowed, scale, symbol)


def _on_grid(lines: Features, grid: Grid) -> Iterator[np.ndarray | None]:
    for wkb in lines.geometries():
        if len(vertices := _vertices(wkb)) < 2:
            yield None
        else:
            x, y = np.array(vertices).T
            yield np.column_stack(grid.from_map(*transformed(x, y, lines.crs, grid.crs))) - 0.5


def _vertices(wkb: bytes | None) -> list[tuple[float, ...]]:
    with gdal_errors("A line of the corrected segments (SEGMENT_EDITS) cannot be read"):
        shape = None if wkb is None else ogr.CreateGeometryFromWkb(bytes(wkb))
        if shape is None or shape.IsEmpty():
            return []
        if shape.GetDimension() != 1:
            raise ThalwegError("The corrected segments (SEGMENT_EDITS) must be lines, as an earlier run gave them.")
        parts = ogr.ForceToMultiLineString(shape.GetLinearGeometry())
        return [point[:2] for part in parts for point in part.GetPoints() or ()]
