"""The ground on which outlets are studied."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..directions.source import DirectionsLike, OpenDirections
from ..grid.metric import Metric
from ..read.dems.dem import Dem, DemLike, open_dem
from ..read.dems.surface import Surface
from ..run import Run
from ..terrain.derive import route
from ..terrain.drawn.ground import Ground
from ..units import EarthModel


@dataclass(frozen=True)
class Site:
    """A DEM and the flow directions on it: opened, checked and aligned once, for any number of studies.

    It lasts as long as the run that opened it, which must be in a `with` block. Each study may have a run of its own,
    so that one that fails or is cancelled leaves the site as it was.
    """

    directions: OpenDirections
    elevations: Surface  # in metres, on the grid of the directions
    metric: Metric
    source: DirectionsLike  # the directions as they were given, or else derived
    derived: bool
    treatment: tuple[str, ...]  # what was done to the DEM to derive them, in sentences
    crosses_voids: bool  # as it was asked to, so that cells without an elevation are no surprise
    warnings: tuple[str, ...]  # of opening it, which hold for every study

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
        treatment: tuple[str, ...] = ()
        if directions is None:
            raster = open_dem(dem, run.inputs)
            routing = route(raster, dem.z_unit, ground or Ground(), run, keep=["d8"])
            dem, directions, treatment = replace(dem, raster=raster), routing.kept["d8"], routing.treatment
            opened = OpenDirections.derived(routing.kept["d8"], routing.holes, run)
        else:
            opened = OpenDirections.of(directions, run)
            if ground:
                ground.warn_unused(run)
        metric = run.inputs.metric(opened.raster, earth)
        elevations = Surface.of_elevations(dem, metric.grid, run.inputs)
        run.journal.report_findings()
        crosses_voids, warnings = derived and bool(ground and ground.cross_voids), tuple(run.journal.warnings[earlier:])
        return cls(opened, elevations, metric, directions, derived, treatment, crosses_voids, warnings)

    def enter(self, run: Run) -> None:
        """Make it an input of a run, which need not be the one that opened it."""
        for raster in (self.directions.raster, self.elevations.raster):
            run.inputs.open(raster)
        for warning in self.warnings:
            run.warn(warning)
