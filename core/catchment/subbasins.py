"""Watersheds in parts that do not overlap, as a model with routing takes them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..d8.outlets.placing import Outlets
from ..d8.paths.trace import Trace
from ..directions.source import NO_CELLS
from ..run import Run
from .calculation import Calculation
from .channels import survey_channels
from .cover.options import Cover
from .cover.source import CurveNumberSource
from .notes import Notes
from .timing.corrections import Corrections, place_all
from .timing.segments import Cutter
from .timing.tr55 import Kind, total_minutes


def split_into_subbasins(
    found: Calculation, cover: Cover | None, stream_km2: float | None, corrections: Corrections, run: Run
) -> Calculation:
    """One for each outlet and, with `stream_km2`, one for each reach that drains that much. Each has its reach_lag.

    A part takes the curve number that was typed for the first outlet at or below it, or else its own from the maps.
    """
    whole, cuts = found.findings.delineation, NO_CELLS
    if stream_km2 is not None:
        cuts = survey_channels(whole, whole.paths.trace, stream_km2, run, share=0.1)[1].last_cells
    if cuts.size or len(whole.upstream_first) < len(found.findings) or (whole.below >= 0).any():
        with run.part(0.4):
            parts = whole.of_subbasins(run, cuts)
        typed = np.full(parts.placed.cell.size, np.nan)
        typed[parts.placed.usable] = np.where(found.curve_numbers.from_maps, np.nan, found.curve_numbers.values)[
            whole.holders(parts)
        ]
        source = CurveNumberSource(
            None if np.isnan(typed).all() else typed, cover, Outlets(parts.placed.x, parts.placed.y), run
        )
        with run.part(0.8):
            found = Calculation.of(
                parts, found.design, source, Notes(parts.placed, run), run, corrections, of_any_basin=True
            )
    elif stream_km2 is not None:
        run.warn("No stream drains as much as the subbasin area (SUBBASIN_AREA), so no basin is split.")
    return replace(found, reach_lag=_reach_minutes(found, corrections, run), area_diff=None)


def _reach_minutes(subbasins: Calculation, corrections: Corrections, run: Run) -> np.ndarray:
    """From each outlet to the next one below, the travel time of channel flow by TR-55; NaN where there is none."""
    delineation, columns = subbasins.findings.delineation, subbasins.findings.columns
    network, roots, metric = delineation.catchments.network, delineation.catchments.roots, delineation.site.metric
    minutes, upper = np.full(roots.size, np.nan), np.flatnonzero(delineation.below >= 0)
    if upper.size:
        trace = Trace(network, network.nodes["cell"][roots[upper]], roots[upper], roots[delineation.below[upper]], run)
        for basin, path in zip(upper, survey_channels(delineation, trace, np.inf, run, share=0.2)[0]):
            run.check()
            bed_m = columns["z_outlet"][basin] * subbasins.design.units.length_m  # the outlet may be on an embankment
            way = replace(path, z_m=np.fmin(path.z_m, bed_m))
            cutter = Cutter(way, subbasins.design, None, place_all(corrections.near(way, metric.grid), way, metric))
            minutes[basin] = total_minutes(cutter.segments(Kind.CHANNEL, 0, way.length_m))
    return minutes
