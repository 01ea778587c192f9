"""Longest flow paths."""

from __future__ import annotations

from dataclasses import dataclass

from ..read.dems.dem import DemLike
from ..read.dems.surface import Surface
from ..run import Run
from ..units import EarthModel, LengthUnit
from ..write.vectors.features import Features
from .outlets.drainage import Drainage, DrainageLike
from .outlets.placing import Outlets
from .paths.slopes import PathEnds
from .paths.traced import TracedPaths, path_survey
from .tiny_dem import tiny_dem


@dataclass(frozen=True)
class Paths:
    """Longest flow paths and their heads, with the same fields and in the same order: by basin id, then path."""

    lines: Features
    heads: Features


def longest_flow_paths(
    directions: DrainageLike,
    *,
    outlets: Outlets | None = None,
    whole_watershed: bool = False,
    all_ties: bool = True,
    extend: bool = False,
    min_area_km2: float = 0.0,
    dem: DemLike | None = None,
    unit: LengthUnit = LengthUnit.METRES,
    earth: EarthModel = EarthModel.ELLIPSOID,
    run: Run | None = None,
) -> Paths:
    """The longest flow path (Cho 2020) of each outlet's own subbasin, or of its `whole_watershed`.

    Without `outlets`, every end of flow that has a donor is one. Ties are exact, and numbered in row order of their
    heads. `extend` adds half a step along the outlet's own direction. A `dem` adds end elevations and slopes.
    Given outlets, only the tiles upstream of them are read.
    """
    with run or Run() as run:
        run.compilers.prepare(_rehearse)
        drainage = Drainage.open(directions, outlets, run)
        metric = run.inputs.metric(drainage.raster, earth)
        elevations = None if dem is None else Surface.of_elevations(dem, metric.grid, run.inputs)
        catchments = drainage.survey(path_survey(metric), share=0.8, elevations=elevations)
        drainage.name_cut_short(catchments, whole_watershed, run.info)
        paths = TracedPaths.find(
            catchments, metric, whole_watershed, run, all_ties=all_ties, extend=extend, min_area_km2=min_area_km2
        )
        columns = paths.columns(unit)
        if elevations:
            ends = PathEnds.of(paths, elevations, drainage.placed if outlets else None, run)
            columns |= ends.columns(LengthUnit(unit).height_metres(metric.crs_unit_m))
            columns["slope_ea"] = ends.equal_area_slope
        return Paths(paths.lines(columns), paths.heads(columns))


def _rehearse() -> None:
    with tiny_dem() as tiny:
        tiny.draw(longest_flow_paths(tiny.d8, outlets=tiny.outlets, run=tiny.run).lines)
