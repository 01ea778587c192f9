"""The ground on which outlets are delineated."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..directions.source import NO_CELLS, DirectionsLike, OpenDirections
from ..engine.journal import Reading
from ..grid.metric import Metric
from ..read.dems.dem import Dem, DemLike, open_dem
from ..read.dems.surface import Surface
from ..run import Run
from ..terrain.derive import DerivedDirections, route
from ..terrain.drawn.ground import Ground
from ..units import EarthModel
from ..write.vectors.features import Features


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
    warnings: tuple[str, ...]  # of opening it, which hold for every delineation
    readings: tuple[Reading, ...]  # likewise
    ground: Ground | None  # None where the directions were given
    _derivation: DerivedDirections | None  # likewise
    _cuts: list[Features] = field(default_factory=list)  # once they are found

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
        dem, derived, journal = Dem.of(dem), None, run.journal
        earlier_warnings, earlier_readings = len(journal.warnings), len(journal.readings)
        if directions is None:
            raster, ground = open_dem(dem, run.inputs), ground or Ground()
            derived = route(raster, dem.z_unit, ground, run, keep=["d8", "raised"], cuts=True)
            dem, directions = replace(dem, raster=raster), derived.kept["d8"]
            opened = OpenDirections.derived(derived.kept["d8"], derived.holes, run)
        else:
            opened = OpenDirections.of(directions, run)
            if ground:
                ground.warn_unused(run)
        metric = run.inputs.metric(opened.raster, earth)
        elevations = Surface.of_elevations(dem, metric.grid, run.inputs)
        journal.report_findings()
        said = tuple(journal.warnings[earlier_warnings:]), tuple(journal.readings[earlier_readings:])
        return cls(opened, elevations, metric, directions, *said, ground if derived else None, derived)

    def enter(self, run: Run) -> None:
        """Make it an input of a run, which need not be the one that opened it."""
        run.inputs.open(self.directions.raster)
        for surface in (self.elevations, self.raised):
            if surface:
                run.inputs.open(surface.raster)
        for reading in self.readings:
            run.journal.record(reading)
        for warning in self.warnings:
            run.warn(warning)

    def find_cuts(self, run: Run) -> Features | None:
        """The ranked cuts of the whole DEM; None where the directions were given. The first call finds them."""
        if not (self._derivation and self._derivation.cuts):
            return None
        if not self._cuts:
            self._cuts.append(self._derivation.cuts.find(run))
        return self._cuts[0]

    @property
    def derived(self) -> bool:
        return self._derivation is not None

    @property
    def treatment(self) -> tuple[str, ...]:
        """What was done to the DEM to derive the directions, in sentences."""
        return self._derivation.treatment if self._derivation else ()

    @property
    def crosses_voids(self) -> bool:
        """As it was asked to, so that cells without an elevation are no surprise."""
        return bool(self.ground and self.ground.cross_voids)

    @property
    def raised(self) -> Surface | None:
        """1 where filling raised a cell, else 0."""
        return Surface(self._derivation.kept["raised"]) if self._derivation else None

    @property
    def culverts(self) -> Features | None:
        """As they were used, from inlet to outlet."""
        return self._derivation.culverts if self._derivation else None

    @property
    def mapped_cells(self) -> np.ndarray:
        """Those under the mapped streams, sorted."""
        return self._derivation.mapped_cells if self._derivation else NO_CELLS

    @property
    def z_step_m(self) -> float:
        """Between the heights that the DEM can hold; 0 where they are continuous."""
        return self.elevations.height_step_m
