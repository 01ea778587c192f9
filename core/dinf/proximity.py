"""Hydrological proximity measures."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..d8.streams import stream_cells
from ..directions.source import DirectionsLike, OpenDirections
from ..errors import ThalwegError
from ..grid.lattice import Grid
from ..read.dems.dem import Dem, DemLike, open_dem
from ..read.dems.surface import Surface
from ..read.dems.z_unit import z_unit_metres
from ..read.rasters.file import PathLike, RasterLike
from ..read.rasters.raster import ArrayRaster, Raster
from ..read.rasters.stream_lines import BurntLines, StreamLines
from ..run import Run
from ..terrain.derive import route
from ..terrain.drawn.ground import Ground
from ..terrain.outputs import flow_of
from ..units import EarthModel, LengthUnit, ZUnit
from ..write.rasters.sink import Layout
from .distances import Distances
from .hand import HAND, Hand
from .measures import HORIZONTAL, VERTICAL, Measure, measures_named, unmet_need
from .solve import settle_split_flow, solve
from .visit import report_blanked


def proximity_measures(
    directions: DirectionsLike | None,
    output: PathLike | None = None,
    *,
    measures: Iterable[str] = ("avs",),
    dem: DemLike | None = None,
    streams: RasterLike | StreamLines | None = None,
    stream_area_km2: float | None = None,
    weights: RasterLike | None = None,
    edge_check: bool = True,
    threshold: float = 0.0,
    unit: LengthUnit = LengthUnit.METRES,
    earth: EarthModel = EarthModel.ELLIPSOID,
    ground: Ground | None = None,
    run: Run | None = None,
) -> dict[str, ArrayRaster]:
    """Distances along D-infinity (or D8) flow, to the stream or to the ridge (Tesfa et al. 2011).

    A measure's code is shortest, longest or average; then horizontal, vertical, surface or direct transect (p); then
    stream or ridge. `avs` is height above nearest drainage. Streams are the cells above 0 of a raster, the cells that
    lines touch, or the cells that drain `stream_area_km2`. Without `directions`, the DEM is routed as `ground` says.
    `weights` multiply horizontal steps. Toward the ridge, donors that send `threshold` or less are ignored.

    Float32 with nodata NaN: written to `output` with a band a measure, or else returned by code.
    """
    wanted, unit = measures_named(measures), LengthUnit(unit)
    _check(wanted, dem, streams, stream_area_km2, threshold)
    with run or Run() as run:
        dem, ground = None if dem is None else Dem.of(dem), ground or Ground()
        source = _open_source(directions, dem, ground, run)
        raster = source.raster if isinstance(source, OpenDirections) else source
        metric, grid = run.inputs.metric(raster, earth), raster.grid
        to_stream = any(not measure.to_ridge for measure in wanted)
        targets = _open_streams(streams, grid, run) if to_stream and streams is not None else None
        costs = _open_weights(weights, wanted, grid, run)
        names = tuple(_describe(measure, unit, metric.crs_unit_m, weighted=costs is not None) for measure in wanted)
        sink = run.outputs.open(output, grid, Layout(np.dtype(np.float32), np.nan, names))

        derived: dict[str, Raster] = {}
        if not isinstance(source, OpenDirections):
            with run.part(0.5):
                keep = ["dinf", "filled", *(["d8"] if stream_area_km2 else [])]
                routing = route(source, dem.z_unit if dem else ZUnit.AUTOMATIC, ground, run, keep=keep)
            source, derived = OpenDirections.derived(routing.kept["dinf"], routing.holes, run), routing.kept
        heights = any(measure.kind != HORIZONTAL for measure in wanted)
        elevations = _open_elevations(dem, derived.get("filled"), grid, run) if dem and heights else None

        flow = settle_split_flow(source, run)
        if to_stream and stream_area_km2:
            targets = Surface(stream_cells(flow_of(derived["d8"]) if derived else flow, metric, stream_area_km2, run))
        blanked: list[int] = []
        for to_ridge in sorted({measure.to_ridge for measure in wanted}):
            bands = {band: measure for band, measure in enumerate(wanted) if measure.to_ridge == to_ridge}
            ends = None if to_ridge else targets
            kind = Hand if list(bands.values()) == [HAND] else Distances
            rule = kind(flow, metric, bands, elevations, costs, ends, threshold, edge_check, unit, sink)
            counts = solve(rule, run, share=0.98 * len(bands) / (len(wanted) - len(blanked)))
            blanked += counts[: len(bands)].tolist()
            if not to_ridge and not counts[-1]:
                run.warn(
                    "No stream cell lies on the raster, so every measure to the stream is nodata. "
                    "Check the streams, or choose a smaller stream area."
                )
        if edge_check:
            report_blanked(", ".join(f"{n:,} cells of {measure.code}" for n, measure in zip(blanked, wanted)), run)
        return {measure.code: band for measure, band in zip(wanted, sink.finish())}


def _check(wanted: list[Measure], dem: object, streams: object, area_km2: float | None, threshold: float) -> None:
    if need := unmet_need(wanted, has_dem=dem is not None, stream_sources=(streams is not None) + bool(area_km2)):
        raise ThalwegError(need)
    if not 0 <= threshold <= 1:
        raise ThalwegError(f"The threshold is a share of a cell's flow, from 0 to 1, and cannot be {threshold:g}.")


def _open_source(
    directions: DirectionsLike | None, dem: Dem | None, ground: Ground, run: Run
) -> OpenDirections | Raster:
    """The directions, or else the DEM from which they are to be derived."""
    if directions is not None:
        ground.warn_unused(run)
        return OpenDirections.of(directions, run)
    if dem is None:
        raise ThalwegError("Give flow directions, or a DEM to derive them from.")
    return open_dem(dem, run.inputs)


def _open_elevations(dem: Dem, filled: Raster | None, grid: Grid, run: Run) -> Surface:
    if filled is None:
        return Surface.of_elevations(dem, grid, run.inputs)
    return Surface(filled, factor=z_unit_metres(filled, dem.z_unit, run.journal))  # of a DEM that has been checked


def _open_streams(streams: RasterLike | StreamLines, grid: Grid, run: Run) -> Surface:
    return Surface.open(
        BurntLines(streams, grid) if isinstance(streams, StreamLines) else streams, grid, "max", run.inputs
    )


def _open_weights(weights: RasterLike | None, wanted: list[Measure], grid: Grid, run: Run) -> Surface | None:
    if weights is None:
        return None
    if all(measure.kind == VERTICAL for measure in wanted):
        run.warn("Weights multiply horizontal steps only, so they change none of these vertical measures.")
        return None
    return Surface.open(weights, grid, "average", run.inputs)


def _describe(measure: Measure, unit: LengthUnit, crs_unit_m: float, *, weighted: bool) -> str:
    if measure.kind == VERTICAL:
        return f"{measure.code}: {measure.title} ({unit.height_symbol(crs_unit_m)})"
    return f"{measure.code}: {measure.title} ({unit.symbol(crs_unit_m)}{', weighted' * weighted})"
