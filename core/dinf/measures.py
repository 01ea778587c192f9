"""The 24 proximity measures of Tesfa et al. (2011)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..errors import ThalwegError

SHORTEST, LONGEST, AVERAGE = range(3)
HORIZONTAL, VERTICAL, SURFACE, TRANSECT = range(4)


class Measure(NamedTuple):
    to_ridge: bool
    kind: int
    statistic: int

    @property
    def code(self) -> str:
        return "sla"[self.statistic] + "hvsp"[self.kind] + "sr"[self.to_ridge]

    @property
    def title(self) -> str:
        statistic = ("shortest", "longest", "average")[self.statistic]
        kind = ("horizontal distance", "vertical distance", "surface distance", "direct transect")[self.kind]
        return f"{statistic} {kind} to {'ridge' if self.to_ridge else 'stream'}"

    @property
    def parts(self) -> tuple[int, ...]:
        """The kinds that are added up along the flow to make it."""
        return (HORIZONTAL, VERTICAL) if self.kind == TRANSECT else (self.kind,)


MEASURES = [
    Measure(to_ridge, kind, statistic) for to_ridge in (False, True) for kind in range(4) for statistic in range(3)
]


def measures_named(codes: Iterable[str]) -> list[Measure]:
    """In the order of the bands, each once."""
    wanted = {codes} if isinstance(codes, str) else set(codes)
    known = [measure.code for measure in MEASURES]
    if not wanted or not wanted <= set(known):
        raise ThalwegError(f"Choose at least one measure, from: {', '.join(known)}.")
    return [measure for measure in MEASURES if measure.code in wanted]


def unmet_need(wanted: Sequence[Measure], *, has_dem: bool, stream_sources: int) -> str:
    """What these measures lack, if anything."""
    if not has_dem and (heights := [measure.code for measure in wanted if measure.kind != HORIZONTAL]):
        return f"These measures need elevations: {', '.join(heights)}. Give a DEM."
    if any(not measure.to_ridge for measure in wanted) and stream_sources != 1:
        return (
            "Measures to the stream need exactly one source of streams: a stream raster, stream lines, "
            "or the area that a stream drains. Give one of them, and clear the others."
        )
    return ""
