"""Deriving flow directions from an opened DEM, into sinks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..d8.outlets.swallowing import Swallowed, lacks_direction
from ..d8.sweep.discs import Discs
from ..d8.sweep.explore import Explorer
from ..d8.sweep.survey import Survey
from ..directions.source import Flow
from ..engine.tiling import Tiling
from ..grid.lattice import Window
from ..grid.metric import Metric
from ..read.dems.holes import Holes, span
from ..read.dems.surface import Surface
from ..read.dems.z_unit import z_unit_metres
from ..read.rasters.raster import Raster
from ..read.rasters.undeclared_nodata import is_missing
from ..run import Run
from ..units import ZUnit
from ..write.rasters.sink import Sink
from ..write.vectors.features import Features
from .breaching.cuts import CutFinder
from .conditioning import Conditioning, middle_cell_m
from .culverts.culvert import SURVEY_ERROR_M, Culvert, as_features
from .drawn.ground import Ground, Shapes
from .drawn.shapes import warn_of
from .outputs import DirectionOutputs, flow_of
from .surface.heights import Heights
from .surface.voids import with_voids_filled

VOIDS_CROSSED = "Flow crosses holes of nodata inside the DEM. Each is given the height of the lowest cell around it."


@dataclass(frozen=True)
class DerivedDirections:
    kept: dict[str, Raster]  # for the rest of the run to read. Messages call them by the DEM's name
    cuts: CutFinder | None  # None unless asked for
    culverts: Features | None  # as they are used; None if none were given
    treatment: tuple[str, ...]  # what was done to the DEM, in sentences
    holes: Holes  # that flow does not cross
    mapped_cells: np.ndarray  # those under the mapped streams, sorted


def route(
    dem: Raster,
    z_unit: ZUnit,
    ground: Ground,
    run: Run,
    *,
    fill: bool = True,
    sinks: Mapping[str, Sink] | None = None,
    keep: Sequence[str] = (),
    cuts: bool = False,
) -> DerivedDirections:
    """Write some of the results that `layout_of` names to `sinks`, and `keep` some. The run has opened the DEM.

    With `cuts`, it also keeps what is needed to find those later.
    """
    metric = run.inputs.metric(dem)
    metres = z_unit_metres(dem, z_unit, run.journal) if ground.needs_height_unit else 1.0  # in a unit of the elevations
    unit_m, tiling = metres * abs(dem.meaning.scale), run.tiling(dem.grid)
    holes = Holes(tiling, {}) if ground.cross_voids else _find_holes(dem, tiling, run)
    heights = Heights(with_voids_filled(dem, run) if ground.cross_voids else dem)

    conditioning = Conditioning(heights, metric, unit_m, ground, fill, run)
    needed = {*keep, *(["d8"] if cuts or ground.culverts or holes.tiles else [])}
    needed |= {"change"} if cuts and conditioning.breaches else set()
    results = DirectionOutputs(dem, sinks or {}, needed, run)
    with run.part(0.95):
        with run.part(0.8):
            done = conditioning.apply()
        kept = results.write(done.flats, metric)

    if ground.culverts and done.culverts:
        held = set(conditioning.mapped_cells.tolist()) if ground.streams_hold else set()
        # Where a stream that holds the flow runs along a culvert, it may carry the water in the culvert's stead.
        own = [culvert for culvert in done.culverts if all(map(held.isdisjoint, culvert.chains))]
        _warn_of_dry(own, ground.culverts, flow_of(kept["d8"]), metric, run)
        if holes.tiles:  # a pipe has directions on nodata too, and may part a hole or do away with it
            holes = Holes.find(
                partial(lacks_direction, flow_of(kept["d8"])), tiling, run.dispatcher, range(len(tiling))
            )
    if holes.tiles and (swallowed := Swallowed.find(flow_of(kept["d8"]), holes, run)):
        swallowed.warn(run)
    finder = None
    if cuts:
        change_m = Surface(kept["change"], factor=metres) if conditioning.breaches else None
        finder = CutFinder(flow_of(kept["d8"]), metric, Surface(heights.dem, factor=metres), change_m, done.culverts)
    culverts = as_features(done.culverts, metric) if ground.culverts else None
    treatment = [*done.treatment, *([] if heights.dem is dem else [VOIDS_CROSSED])]
    return DerivedDirections(
        {name: kept[name] for name in keep}, finder, culverts, tuple(treatment), holes, conditioning.mapped_cells
    )


def _find_holes(dem: Raster, tiling: Tiling, run: Run) -> Holes:
    numbers = range(len(tiling))
    clean = {number for number in numbers if not dem.may_have_gaps(span(tiling.window(number), dem.grid))}
    return Holes.find(partial(_lacks_height, dem), tiling, run.dispatcher, numbers, clean)


def _lacks_height(dem: Raster, window: Window) -> np.ndarray:
    return is_missing(dem.read(window), dem.meaning)


def _warn_of_dry(culverts: list[Culvert], layer: Shapes, flow: Flow, metric: Metric, run: Run) -> None:
    """An inlet has moved to the lowest cell nearby, so even on a ridge it takes some of the cells there."""
    if not culverts:
        return
    lasts = np.unique(np.array([chain[-2] for culvert in culverts for chain in culvert.chains], np.int64))
    network = Explorer(flow, Survey(count=True), run, lasts).upstream_of(Discs.of_cells(lasts, flow.grid.cols), 0.5)
    totals = network.forest.sum_down(network.nodes["cells"].astype(np.float64))
    carried = dict(zip(lasts.tolist(), totals[network.find(lasts)].tolist()))
    nearby = math.floor(math.pi * SURVEY_ERROR_M**2 / math.prod(middle_cell_m(metric)))
    dry = [
        label
        for culvert in culverts
        if max(carried[chain[-2]] for chain in culvert.chains)
        <= sum(len(chain) - 1 + nearby for chain in culvert.chains)
        for label in culvert.labels
    ]
    what = "The culvert carries nothing, because no flow reaches its inlet. Check its position and its direction."
    warn_of(dry, layer, what, run)
