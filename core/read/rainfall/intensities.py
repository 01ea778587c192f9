"""From intensities to depths. A long duration's intensity has few digits, and multiplying magnifies its rounding."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...runoff.rainfall import DAY, duration_name
from .labels import RainUnit
from .values import Values

COARSE = 0.05  # of the value


@dataclass(frozen=True)
class Intensities:
    table: Values
    unit: RainUnit

    @property
    def _rounding(self) -> np.ndarray:
        """At each duration, as a share of its smallest value. NOAA gives whole mm/h, and so 0 for the longest."""
        least = np.fmin.reduce(self.table.values, axis=1)
        return np.nan_to_num(self.table.half_digit / np.maximum(least, self.table.half_digit))

    @property
    def useless(self) -> np.ndarray:
        """The coarse durations beyond a day, which no storm needs."""
        enough = self.table.minutes[self.table.minutes >= DAY].min(initial=np.inf)
        return (self.table.minutes > enough) & (self._rounding > COARSE)

    def depths(self) -> Values:
        """In mm. One that falls short of the depth before it only by rounding gets that depth."""
        table = self.table
        scale = table.minutes[:, None] / self.unit.per_minutes * self.unit.mm
        depths, slack = np.where(table.values > 0, table.values, np.nan) * scale, table.half_digit[:, None] * scale
        by_rounding = depths + slack >= np.fmax.accumulate(depths - slack)
        depths = np.where(by_rounding, np.fmax.accumulate(depths), depths)
        return Values(table.minutes, table.years, depths, slack[:, 0]).at(~self.useless)

    def warnings(self, name: str) -> list[str]:
        rounding = np.where(self.useless, 0, self._rounding)
        if not rounding.max() > COARSE:
            return []
        return [
            f"The intensities in {name} have few digits, so the depth in "
            f"{duration_name(self.table.minutes[rounding.argmax()])} can be wrong by up to {rounding.max():.0%}. "
            "Use a table of depths if you can."
        ]
