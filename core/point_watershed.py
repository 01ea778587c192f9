"""Watershed from a point: the basin, its curve number, its time of concentration and its design flows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .catchment.basin_flows import with_flows
from .catchment.calculation import Calculation
from .catchment.cover.options import Cover
from .catchment.cover.source import CurveNumberSource
from .catchment.delineation import Delineation
from .catchment.known_areas import area_differences, known_areas_km2
from .catchment.notes import Notes
from .catchment.site import Site
from .catchment.subbasins import split_into_subbasins
from .catchment.timing import design as ranges
from .catchment.timing.correction_table import read_corrections
from .catchment.timing.corrections import Corrections
from .catchment.timing.design import Design, chosen_method
from .catchment.timing.methods import NRCS, TcMethod
from .d8.outlets.placing import Outlets
from .d8.outlets.snap_distance import usual_snap_m
from .d8.tiny_dem import tiny_dem
from .directions.source import DirectionsLike
from .errors import ThalwegError
from .grid.metric import Metric
from .read.dems.dem import DemLike
from .read.rasters.file import PathLike
from .report.basin_report import write_calculation
from .report.flows.flow_tables import flow_table, log_design, log_peaks
from .report.hms import write_basin_model
from .report.log import log_results
from .report.markup.title import TitleBlock
from .run import Run
from .runoff.design import FlowDesign, FlowMethod
from .terrain.drawn.ground import Depressions, Ground
from .units import Units
from .write.vectors.features import Features

NEAR_MISS_REACHES = 3
LEAST_RIVER_M2 = 2500.0  # a hundred cells of 5 m; on finer ones, every rill in a bank drains a hundred
AS_IT_COMES = Ground(Depressions.AUTOMATIC, cross_voids=True)


class Refinements(NamedTuple):
    """What improves on a first answer.

    segment_edits: an earlier run's `segments`, as edited. Their n, paving and sections replace what would be assumed.
    subbasin_area: in km² or square miles. The watersheds are split at the junctions of streams that drain this much.
    """

    segment_edits: Features | PathLike | None = None
    subbasin_area: float | None = None


@dataclass(frozen=True)
class Watershed:
    """`polygons` and `paths` have a row for each outlet, by basin id, and the same fields."""

    polygons: Features
    paths: Features
    segments: Features  # of each path, from its head down; `travel_time` takes them
    streams: Features  # in the basins, from where channels start
    snapped: Features
    subbasins: Features | None = None  # with the fields of `polygons`, and reach_lag; None unless asked for
    flows: Features | None = None  # a row for each outlet and return period; None without a rainfall


def watershed(
    dem: DemLike | Site,
    outlets: Outlets,
    *,
    units: Units = Units.METRIC,
    rain_2yr: float | None = None,
    curve_number: ArrayLike | None = None,
    cover: Cover | None = None,
    tc_method: TcMethod = TcMethod.AUTOMATIC,
    snap_distance_m: float | None = None,
    known_area: ArrayLike | None = None,
    sheet_length: float | None = None,
    sheet_n: float | None = None,
    retardance: float | None = None,
    paved: bool = False,
    channel_area: float | None = None,
    channel_n: float | None = None,
    whole_watershed: bool = True,
    directions: DirectionsLike | None = None,
    ground: Ground | None = None,
    refinements: Refinements | None = None,
    flows: FlowDesign | None = None,
    title: TitleBlock | None = None,
    report: PathLike | None = None,
    hms: PathLike | None = None,
    run: Run | None = None,
) -> Watershed:
    """Each outlet's basin, longest flow path, TR-55 segments, curve number and time of concentration in minutes.

    Slopes are those of the path's running minimum, so an embankment changes none. What is left as None is assumed.

    dem: or a `Site` that is kept open, which has its own `directions` and `ground`. Then only tiles upstream are read.
    units: of `rain_2yr` (mm or inches), `sheet_length` (m or feet), `channel_area` (km² or square miles), and results.
    rain_2yr: the 2-year, 24-hour rainfall, which TR-55 needs.
    curve_number: one, or one for each of the outlets. Where it is None or NaN, it comes from the maps of `cover`.
    tc_method: automatically TR-55 if there is a rainfall, else Kerby-Kirpich.
    snap_distance_m: by default that of the outlets, or else three cells and at least 15 m; 0 for no snapping.
    known_area: of each outlet, in km² or square miles, or None. It snaps to the best match, and gets an area_diff.
    ground: by default, embankments are breached where cells are 5 m or less, and flow crosses holes.
    refinements: corrected segments, and subbasins.
    flows: a rainfall and a method. The basins gain q2, q100 and so on, and `rain_2yr` defaults to the rainfall's.
    title: for the report's title block.
    report: an HTML file to write.
    hms: a HEC-HMS basin file to write, of the subbasins.
    """
    units, ground = Units(units), ground or AS_IT_COMES
    segment_edits, subbasin_area = refinements or Refinements()
    if known_area is not None:
        outlets = replace(outlets, known_area_km2=known_areas_km2(known_area, outlets, units))
    with run or Run() as run:
        if flows:
            log_design(flows, units, run)
            if rain_2yr is None and flows.rainfall.two_year_mm:
                rain_2yr = flows.rainfall.two_year_mm / units.rain_mm
        design = Design(
            units,
            chosen_method(tc_method, rain_2yr is not None),
            ranges.RAINS.checked(rain_2yr, run, units.rain_mm, units.rain_symbol),
            ranges.SHEET_LENGTHS.checked(sheet_length, run, units.length_m, units.length_symbol),
            ranges.SHEET_NS.checked(sheet_n, run),
            ranges.RETARDANCES.checked(retardance, run),
            paved,
            ranges.CHANNEL_AREAS.checked(channel_area, run, units.large_area_km2, units.large_area.symbol),
            ranges.CHANNEL_NS.checked(channel_n, run),
        )
        design.warn_unused(run, has_edits=segment_edits is not None)
        subbasin_km2 = ranges.SUBBASIN_AREAS.checked(subbasin_area, run, units.large_area_km2, units.large_area.symbol)
        cn_source = CurveNumberSource(curve_number, cover, outlets, run)
        _check_needs(design, flows, cn_source)
        run.compilers.prepare(_rehearse)
        report_draft, hms_draft = (None if path is None else run.drafts.draft(path) for path in (report, hms))
        with run.part(0.5 if directions is None and not isinstance(dem, Site) else 0):
            site = dem if isinstance(dem, Site) else Site.open(dem, run, directions=directions, ground=ground)
        corrections = Corrections()
        if segment_edits is not None:
            corrections = read_corrections(segment_edits, design, site.metric.grid, run)

        outlets = _with_snapping(outlets, snap_distance_m, site.metric)
        with run.part(0.5):
            delineation = Delineation.of(site, outlets, whole_watershed, run)
        corrections.warn_of_strays(delineation.catchments.basin_id, run)
        notes = Notes(delineation.placed, run)
        with run.part(0.5):
            found = Calculation.of(delineation, design, cn_source, notes, run, corrections)
        found = replace(found, area_diff=area_differences(delineation, units, notes))
        if hms_draft or subbasin_km2:
            with run.part(0.7):
                subbasins = split_into_subbasins(found, cover, subbasin_km2, corrections, run)
            found = replace(found, subbasins=subbasins if subbasin_km2 else None)
        if flows:
            found = with_flows(found, flows, run)
        if hms_draft:
            write_basin_model(subbasins, hms_draft, run)
        if report_draft:
            write_calculation(found, report_draft, run, title)
        log_results(found, run)
        if found.flows:
            log_peaks(found.flows, run)
        return _results(found)


def _check_needs(design: Design, flows: FlowDesign | None, curve_numbers: CurveNumberSource) -> None:
    """Before the long work on the DEM."""
    if design.method is NRCS:
        curve_numbers.require("The NRCS lag method")
    if flows and flows.method is not FlowMethod.RATIONAL:
        curve_numbers.require("A design flow")
    elif flows and flows.runoff_c is None:
        raise ThalwegError("The Rational method needs a runoff coefficient (RUNOFF_C).")


def _results(found: Calculation) -> Watershed:
    delineation, columns, parts = found.findings.delineation, found.columns(), found.subbasins
    return Watershed(
        delineation.polygons(columns),
        delineation.paths.lines(columns),
        found.segments(),
        found.reaches.features(found.design.units.length),
        delineation.snapped,
        parts.findings.delineation.polygons(parts.columns()) if parts else None,
        flow_table(found.flows) if found.flows else None,
    )


def _with_snapping(outlets: Outlets, distance_m: float | None, metric: Metric) -> Outlets:
    rows = np.nan_to_num(metric.grid.from_map(*outlets.points)[0]).clip(0, metric.grid.rows - 1)
    automatic = usual_snap_m(float(np.max(metric.cell_size_m(rows))))
    if distance_m is None:
        distance_m = outlets.snap_distance_m or automatic
    return replace(
        outlets,
        snap_distance_m=distance_m,
        near_miss_m=outlets.near_miss_m or NEAR_MISS_REACHES * automatic,
        least_river_m2=outlets.least_river_m2 or LEAST_RIVER_M2,
    )


def _rehearse() -> None:
    with tiny_dem() as tiny:
        found = watershed(tiny.dem, tiny.outlets, report=tiny.output, run=tiny.run)
        tiny.draw(found.paths)
        tiny.draw(found.polygons)
        watershed(tiny.dem, tiny.outlets, ground=replace(AS_IT_COMES, flats_follow_ground=True), run=tiny.run)
