"""Basin characteristics, from a DEM and outlets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..d8.drainage import Catchments, Drainage
from ..d8.forest import Forest
from ..d8.loads import Load
from ..d8.outlets import Outlets, PlacedOutlets
from ..d8.paths import longest_flow_paths
from ..d8.slopes import path_slopes
from ..d8.survey import Survey
from ..directions.source import DirectionsLike
from ..engine.run import Run
from ..engine.tiling import group_by
from ..errors import ThalwegError
from ..io.features import Features
from ..io.file import PathLike, as_raster
from ..io.polygons import NO_LABEL, dissolve
from ..io.surface import Dem, DemLike, Surface
from ..terrain.directions import flow_direction
from ..units import EarthModel, LengthUnit, Quantity
from .centroid import centroid_lengths_m
from .concentration import METHODS, Measures
from .report import Study, write_report
from .totals import Totals, survey_ground


@dataclass(frozen=True)
class Characteristics:
    """A polygon and a path for each outlet, with the same fields and in the same order: by basin id."""

    polygons: Features
    paths: Features
    directions: DirectionsLike  # those given, or else those derived from the DEM


def basin_characteristics(
    dem: DemLike,
    outlets: Outlets,
    *,
    directions: DirectionsLike | None = None,
    whole_watershed: bool = True,
    curve_number: ArrayLike | None = None,
    report: PathLike | None = None,
    unit: LengthUnit = LengthUnit.METRES,
    earth: EarthModel = EarthModel.ELLIPSOID,
    run: Run | None = None,
) -> Characteristics:
    """The outline, longest flow path, relief, slopes and times of concentration of each outlet's `whole_watershed`,
    or else of its own subbasin.

    Elevations are those of the DEM as given. Slopes are in m/m and times in minutes; a time is NULL where its
    formula's slope, height or length is not positive.

    directions: by default, D8 on the filled DEM.
    curve_number: for tc_nrcs; one number, or one for each of the outlets, with None or NaN where it is not known.
    report: an HTML file to write.
    """
    curve_numbers, unit = _curve_numbers(curve_number, outlets), LengthUnit(unit)
    with run or Run() as run:
        run.compilers.prepare("basin_characteristics")
        draft = None if report is None else run.drafts.draft(report)
        dem, derived = dem if isinstance(dem, Dem) else Dem(dem), directions is None
        if directions is None:
            dem = replace(dem, raster=as_raster(dem.raster))
            directions = _derive_directions(dem, run)
        drainage = Drainage.open(directions, outlets, run)
        metric = run.metric(drainage.raster, earth)
        elevations = Surface.of_elevations(dem, metric.grid, run)
        placed: Any = drainage.placed
        if curve_number is not None:
            _warn_of_unknown(curve_numbers, placed, run)

        with run.part(0.2):
            scope: Any = {"outlets": outlets, "whole_watershed": whole_watershed}
            paths = longest_flow_paths(directions, **scope, all_ties=False, unit=unit, earth=earth, run=run)
        catchments = drainage.survey(Survey(), share=0.1)
        totals, outlines = _gather(catchments, whole_watershed, Load(metric, Quantity.SQUARE_METRES), elevations, run)

        unit_m, height_m = unit.metres(metric.crs_unit_m), unit.height_metres(metric.crs_unit_m)
        trace, length_m = paths._trace, paths.lines["length"] * unit_m
        ends = path_slopes(trace, length_m, elevations, metric, LengthUnit.METRES, run)
        measures = Measures(
            length_m=length_m,
            path_slope=ends["slope"],
            area_km2=paths.lines["area_km2"],
            mean_height_m=totals.z_mean - ends["z_outlet"],
            basin_slope=totals.slope,
            curve_number=curve_numbers[placed.usable],
        )
        columns = {
            **paths.lines.columns,
            **ends,
            "z_head": ends["z_head"] / height_m,
            "z_outlet": ends["z_outlet"] / height_m,
            "cent_len": centroid_lengths_m(trace, totals.centroids, metric, run) / unit_m,
            "relief": (totals.z_max - ends["z_outlet"]) / height_m,
            "z_mean": totals.z_mean / height_m,
            "basin_slo": totals.slope,
            **{method.field: method.minutes(measures) for method in METHODS},
        }
        polygons = Features("MultiPolygon", columns, lambda: outlines, metric.grid.crs)
        if draft:
            source = None if derived else drainage.raster.name
            study = Study(
                polygons, trace, totals, measures.curve_number, elevations, metric, unit, whole_watershed, source
            )
            write_report(study, draft, run)
        return Characteristics(polygons, replace(paths.lines, columns=columns), directions)


def _derive_directions(dem: Dem, run: Run) -> DirectionsLike:
    raster = as_raster(dem.raster)
    with run.part(0.4):
        d8: Any = flow_direction(raster, run=run).d8
    d8.name = raster.name
    return d8


def _gather(
    catchments: Catchments, whole_watershed: bool, area: Load, elevations: Surface, run: Run
) -> tuple[Totals, list[bytes]]:
    """The totals and the outline of each basin. A subbasin's label is the place of its first outlet."""
    ids = catchments.labels()
    labels = np.where(ids == NO_LABEL, NO_LABEL, np.searchsorted(catchments.basin_id, ids)).astype(np.int32)
    own = labels[catchments.roots]
    totals, label_map = survey_ground(catchments, labels, area, elevations, run, share=0.3)
    outlines = label_map.outlines(share=0.5 if whole_watershed else 0.9)
    if whole_watershed:
        below = np.zeros(own.size + 1, np.uint32)  # a forest counts from 1
        below[own + 1] = labels[catchments.network.nodes["down"][catchments.roots]] + 1
        _nest(Forest.of(below), totals, outlines, run)
    return totals[own], [outlines[label] for label in own.tolist()]


def _nest(subbasins: Forest, totals: Totals, outlines: dict[int, bytes], run: Run) -> None:
    """Grow each subbasin into its whole watershed, from those of the outlets just above it."""
    donors, receivers = (ends[::-1].astype(np.int64) - 1 for ends in (subbasins.donors, subbasins.receivers))
    upstream_first = sorted(group_by(receivers).items(), key=lambda group: group[1][-1])
    with run.part(0.8) as advance:
        for done, (label, edges) in enumerate(upstream_first, 1):
            above = donors[edges].tolist()
            for donor in above:
                totals.add(label, totals[donor])
            outlines[label] = dissolve([outlines[part] for part in (label, *above)], run)
            advance(done / len(upstream_first))


def _curve_numbers(given: ArrayLike | None, outlets: Outlets) -> np.ndarray:
    """One for each of the user's points."""
    count = outlets.points[0].size
    try:
        numbers = np.broadcast_to(np.array(given, float), count)
    except (TypeError, ValueError) as error:
        advice = f"Give one, or one for each of the {count:,} outlets, as numbers."
        raise ThalwegError(f"The curve numbers cannot be used ({error}). {advice}") from error
    if (wrong := np.flatnonzero((numbers < 1) | (numbers > 100))).size:
        first = wrong[0]
        name = first + 1 if outlets.ids is None else list(outlets.ids)[first]
        whose = f"{outlets.name} gives outlet {name}" if np.array(given).ndim else "The basins were given"
        raise ThalwegError(f"{whose} a curve number of {numbers[first]:g}. Curve numbers run from 1 to 100.")
    return numbers


def _warn_of_unknown(curve_numbers: np.ndarray, placed: PlacedOutlets, run: Run) -> None:
    unknown = np.isnan(curve_numbers) & (placed.cell >= 0)
    placed.warn(unknown, "Outlets have no curve number, so their tc_nrcs is NULL.", run)
