"""Flow directions from a DEM."""

from __future__ import annotations

from dataclasses import dataclass

from ..read.dems.dem import Dem, DemLike, open_dem
from ..read.rasters.file import PathLike
from ..read.rasters.raster import ArrayRaster
from ..run import Run
from ..write.vectors.features import Features
from .derive import route
from .drawn.ground import Ground
from .outputs import layout_of


@dataclass(frozen=True)
class FlowDirections:
    """Each raster is None unless it was asked for as an array."""

    d8: ArrayRaster | None = None
    dinf: ArrayRaster | None = None
    filled: ArrayRaster | None = None
    change: ArrayRaster | None = None
    cuts: Features | None = None


def flow_direction(
    dem: DemLike,
    output: PathLike | bool | None = None,
    *,
    fill: bool = True,
    dinf: PathLike | bool = False,
    filled: PathLike | bool = False,
    ground: Ground | None = None,
    change: PathLike | bool = False,
    cuts: bool = False,
    run: Run | None = None,
) -> FlowDirections:
    """D8 and D-infinity flow directions, and the surface that they were derived from.

    Flats are routed away from higher ground and toward lower, with no change to their elevations. A cell beside
    nodata or the edge flows to a lower neighbour if it has one, else out by the shortest step.

    Each raster is a path for a file, True for an array, or False for none.

    output: D8 by steepest descent, in ESRI codes; a pit is 0 and nodata 255. None is an array too.
    fill: raise depressions to their spill level, or what breaching leaves of them. Without it, their bottoms are pits.
    dinf: angles by Tarboton (1997), in radians anticlockwise from east; a pit is -1 and nodata NaN.
    filled: the surface that was routed, stored as the DEM is. Walls and culverts change no height in it.
    ground: breaching, culverts, walls, sinks, mapped streams, voids, and the flow across filled ground.
    change: how far each cell was raised or, if negative, lowered, in the DEM's unit.
    cuts: a line for each breach deeper than 0.3 m that drains at least 1 ha, and for each culvert that was given
        as a point. They are ranked, with those through embankments first. Depths and lengths are in metres.
    """
    z_unit, ground = Dem.of(dem).z_unit, ground or Ground()
    with run or Run() as run:
        # Heights that seem to be in another unit are worth a warning only if the unit was chosen or will be used.
        given = Dem.of(dem)
        raster = open_dem(given if z_unit or ground.needs_height_unit else given.raster, run.inputs)
        if filled and not fill and not ground.depressions and (ground.streams_hold or not ground.mapped_streams):
            run.warn(f"Filling is off, so the filled DEM is a copy of {raster.name}, with all its depressions.")
        targets = {"d8": True if output is None else output, "dinf": dinf, "filled": filled, "change": change}
        sinks = {
            name: run.outputs.open(None if target is True else target, raster.grid, layout_of(name, raster))
            for name, target in targets.items()
            if target
        }
        with run.part(0.85 if cuts else 0.98):
            derived = route(raster, z_unit, ground, run, fill=fill, sinks=sinks, cuts=cuts)
        lines = derived.cuts.find(run) if derived.cuts else None
        if derived.cuts and not (derived.cuts.change_m or lines):
            run.warn(f"{raster.name} is not breached, so there are no cuts. To get cuts, set DEPRESSIONS to breach.")
        return FlowDirections(**{name: sink.result() for name, sink in sinks.items()}, cuts=lines)
