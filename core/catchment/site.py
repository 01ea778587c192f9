"""The ground on which outlets are studied."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..directions.source import DirectionsLike, OpenDirections
from ..engine.journal import Reading
from ..grid.metric import Metric
from ..read.dems.dem import Dem, DemLike, open_dem
from ..read.dems.surface import Surface
from ..run import Run
from ..terrain.derive import route
from ..terrain.drawn.ground import Ground
from ..units import EarthModel


@dataclass(frozen=True)
class Site:
    """A DEM and the flow directions on it: opened, checked and aligned once, for any number of delineations.

    It lasts as long as the run that opened it, which must be in a `with` block. Each delineation may have a run of its
    own, so that one that fails or is cancelled leaves the site as it was.
    """

    directions: OpenDirections
    elevations: Surface  # in metres, on the grid of the directions
    metric: Metric
    source: DirectionsLike  # the directions as they were given, or else derived
    derived: bool
    treatment: tuple[str, ...]  # what was done to the DEM to derive them, in sentences
    crosses_voids: bool  # as it was asked to, so that cells without an elevation are no surprise
    warnings: tuple[str, ...]  # of opening it, which hold for every delineation
    readings: tuple[Reading, ...]  # likewise
    ground: Ground | None  # None where the directions were given
    raised: Surface | None  # 1 where filling raised a cell, else 0; likewise

    @classmethod
    def open(
        cls,
        dem: DemLike,
        run: Run,
        *,
        directions: DirectionsLike | None = None,
        ground: Ground | None = None,
        earth: EarthModel = EarthModel.ELLIPSOID,
    ) -> Site:
        """Without `directions`, they are derived from the DEM, as `ground` says."""
        dem, derived, earlier = Dem.of(dem), directions is None, len(run.journal.warnings)
        read_earlier = len(run.journal.readings)
        treatment: tuple[str, ...] = ()
        raised = None
        if directions is None:
            raster = open_dem(dem, run.inputs)
            routing = route(raster, dem.z_unit, ground or Ground(), run, keep=["d8", "raised"])
            dem, directions, treatment = replace(dem, raster=raster), routing.kept["d8"], routing.treatment
            raised = Surface(routing.kept["raised"])
            opened = OpenDirections.derived(routing.kept["d8"], routing.holes, run)
        else:
            opened = OpenDirections.of(directions, run)
            if ground:
                ground.warn_unused(run)
        metric = run.inputs.metric(opened.raster, earth)
        elevations = Surface.of_elevations(dem, metric.grid, run.inputs)
        run.journal.report_findings()
        crosses_voids, warnings = derived and bool(ground and ground.cross_voids), tuple(run.journal.warnings[earlier:])
        readings = tuple(run.journal.readings[read_earlier:])
        used = (ground or Ground()) if derived else None
        return cls(
            opened, elevations, metric, directions, derived, treatment, crosses_voids, warnings, readings, used, raised
        )

    @property
    def z_step_m(self) -> float:
        """Between the heights that the DEM can hold; 0 where they are continuous."""
        return self.elevations.height_step_m

    def enter(self, run: Run) -> None:
        """Make it an input of a run, which need not be the one that opened it."""
        for source in filter(None, (self.directions, self.elevations, self.raised)):
            run.inputs.open(source.raster)
        for reading in self.readings:
            run.journal.record(reading)
        for warning in self.warnings:
            run.warn(warning)
