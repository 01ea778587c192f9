"""Basin characteristics, from a DEM and outlets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .catchment.cover.source import note_low_numbers
from .catchment.delineation import Delineation
from .catchment.findings import Findings, given_curve_numbers
from .catchment.notes import Notes
from .catchment.site import Site
from .d8.outlets.placing import Outlets, PlacedOutlets
from .d8.paths.slopes import PathEnds
from .d8.tiny_dem import tiny_dem
from .directions.source import DirectionsLike
from .read.dems.dem import DemLike
from .read.rasters.file import PathLike
from .read.rasters.raster import ArrayRaster, Raster
from .report.basin_report import write_characteristics
from .run import Run
from .terrain.drawn.ground import Ground
from .units import EarthModel, LengthUnit
from .write.vectors.features import Features


@dataclass(frozen=True)
class Characteristics:
    """A polygon and a path for each outlet, with the same fields and in the same order: by basin id."""

    polygons: Features
    paths: Features
    directions: DirectionsLike  # those given, or else those derived: an array, if under a tenth of the memory
    snapped: Features  # as `snap_outlets` gives them


def basin_characteristics(
    dem: DemLike | Site,
    outlets: Outlets,
    *,
    directions: DirectionsLike | None = None,
    whole_watershed: bool = True,
    curve_number: ArrayLike | None = None,
    report: PathLike | None = None,
    unit: LengthUnit = LengthUnit.METRES,
    earth: EarthModel = EarthModel.ELLIPSOID,
    ground: Ground | None = None,
    keep_directions: bool = True,
    run: Run | None = None,
) -> Characteristics:
    """The outline, longest flow path, relief, slopes and times of concentration of each outlet's `whole_watershed`,
    or else of its own subbasin.

    Elevations are those of the DEM as given. Slopes are in m/m and times in minutes; a time is NULL where its
    formula's slope, height or length is not positive.

    dem: or a `Site` that is kept open, which has its own `directions`, `ground` and `earth`.
    directions: by default D8, derived from the DEM as `ground` says.
    curve_number: for tc_nrcs; one number, or one for each of the outlets, with None or NaN where it is not known.
    report: an HTML file to write.
    keep_directions: False saves the memory that lets derived directions outlast the run.
    """
    curve_numbers, unit = given_curve_numbers(curve_number, outlets), LengthUnit(unit)
    with run or Run() as run:
        run.compilers.prepare(_rehearse)
        draft = None if report is None else run.drafts.draft(report)
        with run.part(0.4 if directions is None and not isinstance(dem, Site) else 0):
            site = (
                dem if isinstance(dem, Site) else Site.open(dem, run, directions=directions, ground=ground, earth=earth)
            )
        with run.part(0.95):
            delineation = Delineation.of(site, outlets, whole_watershed, run)
        if curve_number is not None:
            _warn_of_unknown(curve_numbers, delineation.placed, run)
        note_low_numbers(curve_numbers[delineation.placed.usable], Notes(delineation.placed, run))
        paths = delineation.paths
        ends = PathEnds.of(paths, site.elevations, delineation.placed, run)
        found = Findings.of(delineation, ends, curve_numbers[delineation.placed.usable], unit, run)
        if draft:
            write_characteristics(found, draft, run)
        keep = keep_directions and site.derived and site is not dem
        source = _lasting(site.directions.raster, run) if keep else site.source
        return Characteristics(
            delineation.polygons(found.columns), paths.lines(found.columns), source, delineation.snapped
        )


def _lasting(d8: Raster, run: Run) -> Raster:
    """As an array, unless that would take over a tenth of the memory. They then last only as long as the run."""
    if isinstance(d8, ArrayRaster) or 10 * d8.grid.size > run.plan.most():
        return d8
    return ArrayRaster.on(d8.grid, d8.read(d8.grid.window), d8.name, d8.meaning)


def _warn_of_unknown(curve_numbers: np.ndarray, placed: PlacedOutlets, run: Run) -> None:
    unknown = np.isnan(curve_numbers) & (placed.cell >= 0)
    placed.warn(unknown, "The outlet has no curve number, so its tc_nrcs is NULL.", run)


def _rehearse() -> None:
    with tiny_dem() as tiny:
        found = basin_characteristics(tiny.dem, tiny.outlets, run=tiny.run)
        tiny.draw(found.paths)
        tiny.draw(found.polygons)
