"""The checks on a row of segments, which Travel time and corrected segments share."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from ...read.tables.columns import LONGEST_NAME, Columns, bare_name
from ...run import Run
from .design import Range
from .tr55 import Kind


@dataclass(frozen=True)
class RowChecks:
    """An impossible value is refused, and an unlikely one is warned of. Both name the row."""

    columns: Columns
    run: Run

    def kind(self, row: int, written: str) -> Kind:
        for kind in Kind:
            if re.match(f"(open)?{kind.value}", bare_name(written)):
                return kind
        raise self.columns.fault(row, f"kind is {written[:LONGEST_NAME]!r}. It must be sheet, shallow or channel.")

    def in_range(self, row: int, name: str, value: float, allowed: Range, scale: float, symbol: str) -> float:
        """The value in the metric unit."""
        if fault := allowed.fault(value, scale, symbol):
            raise self.columns.fault(row, f"{name} {fault}")
        if doubt := allowed.doubt(value, scale, symbol):
            self.doubt(row, f"{name} {doubt}")
        return value * scale

    def section(self, row: int, area_m2: float, perimeter_m: float) -> None:
        if perimeter_m < 0.98 * math.sqrt(math.tau * area_m2):  # that of a half circle
            self.doubt(row, "perimeter is shorter than is possible for that flow_area. Check both.")

    def doubt(self, row: int, what: str) -> None:
        self.run.warn(f"{self.columns.where(row)}: {what}")
