"""What heights a DEM holds, and which of them are a fill that it does not declare. All in its stored numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..rasters.raster import Meaning, float_type
from ..rasters.undeclared_nodata import is_missing, may_have_gaps

LOWEST_M, HIGHEST_M = -450.0, 8900.0  # of dry land: the shore of the Dead Sea, and Everest
GAP = 50  # a value with none other this near is lone
FAR = 300  # the least that lies between a fill and the ground
MOST_LONE = 4  # at each end of a block's range
MANY_CELLS = 100  # fewer are too few to call anything unusual


class Span(NamedTuple):
    """A range of values, and how many cells have them."""

    low: float
    high: float
    cells: int


@dataclass(frozen=True)
class Census:
    """`spans` rise, and lie more than GAP apart. `meaning` and `unit_m` turn their values into metres."""

    spans: tuple[Span, ...]
    meaning: Meaning
    unit_m: float

    def including(self, more: Iterable[Span]) -> Census:
        merged: list[Span] = []
        for span in sorted([*self.spans, *more]):
            if merged and span.low - merged[-1].high <= GAP:
                before = merged.pop()
                span = Span(before.low, max(before.high, span.high), before.cells + span.cells)
            merged.append(span)
        return Census(tuple(merged), self.meaning, self.unit_m)

    def metres(self, value: float) -> float:
        return (value * self.meaning.scale + self.meaning.offset) * self.unit_m

    @cached_property
    def ground(self) -> Span:
        """The range of all but the lone values at its ends."""
        varied = [span for span in self.spans if span.low < span.high]
        level = [span for span in self.spans if self._is_earthly(span.low)]
        parts = varied or level or sorted(self.spans, key=lambda span: span.cells)[-1:] or [Span(0, 0, 0)]
        return Span(parts[0].low, parts[-1].high, sum(span.cells for span in parts))

    @property
    def is_blank(self) -> bool:
        """Whether it has seen no heights that vary, as around a clipped DEM or at sea."""
        return all(span.low == span.high for span in self.spans)

    def expects(self, lowest: float, highest: float) -> bool:
        """Whether more cells are near the ground, and neither end of their range could be a fill or suspect."""
        low, high, _ = self.ground
        margin = max(GAP, (high - low) / 2)
        if self.is_blank or not (low - margin <= lowest and highest <= high + margin):
            return False
        beyond = [end for end in (lowest, highest) if not low <= end <= high]
        trial = self.including(Span(end, end, 2) for end in beyond)
        return not any(end in (*trial.fills, *trial.suspects) for end in beyond)

    @cached_property
    def fills(self) -> list[float]:
        """The lone values that lie far from the ground, and that no ground has."""
        low, high, cells = self.ground
        if self.is_blank and len(self.spans) == 1:  # there is no ground to compare it with
            return [low] if low < LOWEST_M or (low > HIGHEST_M and _is_a_limit(low)) else []
        stands_out = low < high and len(self._lone) < MOST_LONE  # not where the heights lie far apart anyway
        fills = []
        for (value, _, count), nearest in self._lone:
            if self._is_earthly(nearest) and not self._is_earthly(value):
                reliefs = max(0.1, 20 / cells)  # as those of a few cells do
            elif not (self._is_earthly(value) and LOWEST_M <= value <= HIGHEST_M):
                reliefs = max(1, 20 / cells)  # the unit is a small one, or the ground is the sea bed
            else:
                continue
            is_spike = count == 1 and value > nearest
            if abs(value - nearest) > max(FAR, reliefs * (high - low)) and (
                _is_a_limit(value) or (stands_out and not is_spike)
            ):
                fills.append(value)
        return fills

    @cached_property
    def suspects(self) -> list[float]:
        """Lone values that ground could have, though hardly there. A quarry's floor or a mesa is not among them."""
        low, high, cells = self.ground
        return [
            value
            for (value, _, _), nearest in self._lone
            if value not in (0, *self.fills)
            and cells >= MANY_CELLS
            and abs(value - nearest) > (high - low) / 4
            and (value < 0 < nearest or value == 255 or abs(self.metres(value) - self.metres(nearest)) > 500)
        ]

    @property
    def _lone(self) -> list[tuple[Span, float]]:
        """Each with the nearest value of the ground."""
        low, high, _ = self.ground
        return [(span, min(max(span.low, low), high)) for span in self.spans if not low <= span.low <= high]

    def _is_earthly(self, value: float) -> bool:
        return LOWEST_M <= self.metres(value) <= HIGHEST_M


def _is_a_limit(value: float) -> bool:
    """Of a type, or of so many digits. Such a number is no measurement, even in a single cell."""
    size = abs(value)
    return (
        size > 1e15
        or math.log10(size + 1).is_integer()
        or any(math.log2(max(size + k, 3)).is_integer() for k in (0, 1))
    )


def known_values(stored: np.ndarray, meaning: Meaning) -> np.ndarray:
    """As floats, with NaN for nodata. The caller must not change them."""
    values = stored.astype(float_type(stored.dtype), copy=False)
    if may_have_gaps(stored, meaning):
        return np.where(is_missing(stored, meaning), values.dtype.type(np.nan), values)
    return values


def spans_of(values: np.ndarray) -> list[Span]:
    """The lone values at either end of a block's range, and one span for all between them."""
    if np.isnan(low := values.min()):
        values = values[~np.isnan(values)]
        if not values.size:
            return []
        low = values.min()
    high, spans = values.max(), []
    for _ in range(2 * MOST_LONE):
        if float(high) - float(low) <= GAP:
            break
        lone = next((end for end, gap in ((low, GAP), (high, -GAP)) if _is_lone(values, end, gap)), None)
        if lone is None:
            break
        rest = values[values != lone]
        spans.append(Span(float(lone), float(lone), values.size - rest.size))
        values, low, high = rest, rest.min(), rest.max()
    return [*spans, Span(float(low), float(high), values.size)]


def _is_lone(values: np.ndarray, end: np.floating, gap: int) -> bool:
    reach = values.dtype.type(end + gap)
    return np.count_nonzero(values <= reach if gap > 0 else values >= reach) == np.count_nonzero(values == end)
