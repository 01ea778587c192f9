"""What rows that came from `watershed` say of themselves: what was assumed or corrected, and what it warned of."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from ...read.tables.columns import Columns
from ...units import Units
from .tr55 import LEAST_SLOPE, TOO_FAST, TOO_FLAT, TOO_QUICK, Kind, Segment
from .typed import SegmentTable, paving

# The fields, and their aliases.
NAMES = {
    "z_top": r"ztop|upperelevation",
    "z_bottom": r"zbottom|lowerelevation",
    "slope_len": r"slopelen|lengthbetweenelevations",
    "l_assumed": r"lassumed|lengthfirstassumed",
    "p_assumed": r"passumed|pavingfirstassumed",
    "notes": r"notes",
}
# An attribute form rounds to these.
LENGTH_STEP, SLOPE_STEP = 0.1, 1e-5
# Notes that the rows themselves decide anew, or that are about another method.
OUTDATED = "|".join(
    [*(re.escape(note) for note, _ in (TOO_FLAT, TOO_QUICK, TOO_FAST)), r".*(range of|time by) (?!TR-55)|.* low slope"]
)


class Provenance:
    """A table that was typed from scratch has none."""

    def __init__(self, table: SegmentTable, units: Units) -> None:
        self._segments, self._unit_m = table.segments, units.length_m
        self._from_watershed = "n_assumed" in table.columns.places
        columns = Columns(table.columns.table, NAMES if self._from_watershed else {}, table.columns.rows_are)
        self._numbers = {name: columns.numbers(name) for name in ("z_top", "z_bottom", "slope_len", "l_assumed")}
        self._first_n = table.columns.numbers("n_assumed")
        self._first_paving = columns.texts("p_assumed")
        # In any other table, notes are the user's own remarks.
        self._notes = columns.texts("notes") if "slope_len" in columns.places else [""] * len(self._segments)

    def segment(self, row: int) -> Segment:
        """With its marks. It keeps its two elevations only while its slope is still theirs."""
        segment = self._segments[row]
        if not self._from_watershed:
            return segment
        top_m, bottom_m, between_m, first_length_m = (column[row] * self._unit_m for column in self._numbers.values())
        first_paving = paving(self._first_paving[row])
        first_slope = max((top_m - bottom_m) / between_m, LEAST_SLOPE) if between_m > 0 else math.nan
        if abs(segment.slope - first_slope) <= SLOPE_STEP:
            segment = replace(segment, z_top_m=top_m, z_bottom_m=bottom_m, slope_length_m=between_m)
        length_change = abs(segment.length_m - first_length_m) / self._unit_m
        changes = (
            abs(segment.slope - first_slope) > SLOPE_STEP,
            length_change > LENGTH_STEP / 2,
            first_paving is (not segment.paved),
            not math.isnan(self._first_n[row]) and not segment.n_assumed,
            segment.kind is Kind.CHANNEL and math.isnan(segment.drains_km2),
        )
        return replace(
            segment,
            length_assumed=length_change <= LENGTH_STEP / 2,
            paving_assumed=first_paving is segment.paved,
            corrected=any(changes),
        )

    def notes(self, rows: Sequence[int]) -> list[str]:
        """Those of a basin's rows that still hold."""
        notes = dict.fromkeys(note.strip() for row in rows for note in self._notes[row].split(";"))
        return [note for note in notes if note and not re.match(OUTDATED, note)]
