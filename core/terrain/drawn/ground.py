"""What a user knows of the ground that the DEM does not show, and what is to be done with its depressions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from ...errors import ThalwegError
from ...run import Run

FINE_CELL_M = 5.0  # up to here a DEM shows embankments


class Depressions(IntEnum):
    FILL = 0
    BREACH = 1  # then fill what is left
    AUTOMATIC = 2  # breach where cells are 5 m or less


@dataclass(frozen=True, eq=False)
class Shapes:
    """Geometries as WKB, in the CRS of the DEM; None for a feature without one.

    ids: what messages call them; by default their numbers, from 1.
    """

    wkb: Sequence[bytes | None]
    name: str = "The layer"
    ids: Sequence[object] | None = None

    def __post_init__(self) -> None:
        if self.ids is not None and len(self.ids) != len(self.wkb):
            raise ThalwegError(f"{self.name} needs as many ids as geometries.")


@dataclass(frozen=True, eq=False)
class Ground:
    """How a DEM is prepared for routing. Left as it is, depressions are filled and nothing else is done.

    breach_reach_m: how far from a pit its cut may end.
    culverts: lines or points. All flow that reaches a culvert's inlet leaves at its outlet. Lines that meet end to end
        are a network. A point becomes the short way through the embankment there.
    culverts_as_drawn: lines run from their first vertex. Otherwise the inlet is where water would stand higher.
    walls: lines that no flow crosses.
    sinks: points or polygons where flow ends.
    mapped_streams: lines that guide the flow across embankments and level ground.
    cross_voids: flow crosses the holes of nodata inside the DEM, and does not end in them.
    flats_follow_ground: flow across filled ground follows the ground as given. Otherwise it crosses as on a level.
    streams_hold: water that reaches a mapped stream stays on it to the network's end. Otherwise the streams only guide.
    no_breach: polygons in which depressions are filled, and never breached.
    """

    depressions: Depressions = Depressions.FILL
    breach_reach_m: float = 100.0
    culverts: Shapes | None = None
    culverts_as_drawn: bool = False
    walls: Shapes | None = None
    sinks: Shapes | None = None
    mapped_streams: Shapes | None = None
    cross_voids: bool = False
    flats_follow_ground: bool = False
    streams_hold: bool = False
    no_breach: Shapes | None = None

    def __post_init__(self) -> None:
        if self.depressions not in list(Depressions):
            raise ThalwegError(f"{self.depressions!r} is not a valid choice for depressions. Choose 0, 1 or 2.")
        if not 0 <= self.breach_reach_m < math.inf:
            raise ThalwegError(f"The breaching reach is {self.breach_reach_m:g} m. It must be 0 m or more.")

    def breaches(self, cell_m: float) -> bool:
        """On cells whose longer side is this long."""
        if self.depressions == Depressions.AUTOMATIC:
            return cell_m <= FINE_CELL_M * (1 + 1e-6)
        return self.depressions == Depressions.BREACH

    @property
    def needs_height_unit(self) -> bool:
        """Whether the directions may depend on the unit of the heights. With plain filling they never do."""
        return bool(self.depressions or self.culverts or self.mapped_streams or self.flats_follow_ground)

    def warn_unused(self, run: Run) -> None:
        """For a run that is given its directions. What a tool does by default goes without saying."""
        layers = (self.culverts, self.walls, self.sinks, self.mapped_streams, self.no_breach)
        unused = [layer.name for layer in layers if layer] + ["breaching"] * (self.depressions == Depressions.BREACH)
        if unused:
            run.warn(
                f"Flow directions are given, so these have no effect: {', '.join(unused)}. Use them in the Flow "
                "direction tool, or leave the flow directions empty."
            )
