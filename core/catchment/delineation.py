"""One look at some outlets, from which their characteristics, paths, polygons and report all come."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..d8.outlets.drainage import Catchments, Drainage, snap_outlets
from ..d8.outlets.placing import Outlets, PlacedOutlets
from ..d8.paths.traced import TracedPaths, path_survey
from ..d8.sweep.forest import Forest
from ..d8.sweep.loads import Load
from ..engine.dispatch import Job
from ..grid.metric import Metric
from ..run import Run
from ..units import Quantity
from ..write.vectors.borders import NO_LABEL
from ..write.vectors.features import Features
from ..write.vectors.polygons import Outlines
from .site import Site
from .totals import Totals, survey_ground


@dataclass(frozen=True)
class Delineation:
    """`paths`, `totals` and `outlines` have an entry for each usable outlet, by rising basin id."""

    site: Site
    outlets: Outlets
    whole_watershed: bool
    placed: PlacedOutlets
    catchments: Catchments
    paths: TracedPaths
    totals: Totals
    outlines: Sequence[bytes]
    snapped: Features  # as `snap_outlets` gives them

    @classmethod
    def of(cls, site: Site, outlets: Outlets, whole_watershed: bool, run: Run) -> Delineation:
        """Only the tiles upstream of the outlets are read."""
        site.enter(run)
        drainage, metric = Drainage(site.directions, outlets, run), site.metric
        area = Load(metric, Quantity.SQUARE_METRES)
        with run.part(0.3):
            catchments = drainage.survey(path_survey(metric), share=0.8, elevations=site.elevations)
            drainage.name_cut_short(catchments, whole_watershed, run.warn)
            paths = TracedPaths.find(catchments, metric, whole_watershed, run)
        totals, outlines = _gather(catchments, whole_watershed, site, run)
        if metric == Metric.of(metric.grid):
            snapped = drainage.placed.features(catchments.areas_m2(area, whole_watershed=True))
        else:  # their areas are on the ellipsoid, whatever lengths are measured on
            snapped = snap_outlets(drainage, outlets, run=run)
        return cls(site, outlets, whole_watershed, drainage.placed, catchments, paths, totals, outlines, snapped)

    def of_subbasins(self, run: Run) -> Delineation:
        """The same outlets, each with only its own subbasin."""
        metric = self.site.metric
        with run.part(0.1):
            paths = TracedPaths.find(self.catchments, metric, False, run)
        totals, outlines = _gather(self.catchments, False, self.site, run)
        return replace(self, whole_watershed=False, paths=paths, totals=totals, outlines=outlines)

    @cached_property
    def below(self) -> np.ndarray:
        """For each basin the place of the next one downstream, or -1."""
        down_id = np.ma.filled(self.paths.fields["down_id"], -1)
        return np.where(down_id < 0, -1, np.searchsorted(self.catchments.basin_id, down_id))

    @cached_property
    def upstream_first(self) -> list[int]:
        """The places of the basins; of outlets that share a cell, only the first."""
        distinct = np.unique(self.catchments.roots, return_index=True)[1]
        return list(distinct[np.argsort(self.snapped["area_km2"][self.placed.usable][distinct], kind="stable")])

    def tiles(self) -> Iterator[Job]:
        """Those that hold a basin's cell: each with its outlets, and the basin id at each node or else -1."""
        network, labels = self.catchments.network, self.catchments.labels()
        for number in sorted(network.surveyed):
            if (at_nodes := network.at_nodes(labels, number)).max(initial=-1) >= 0:
                yield number, (network.outlets_in(number), at_nodes)

    def polygons(self, columns: dict[str, np.ndarray]) -> Features:
        return Features("MultiPolygon", columns, lambda: self.outlines, self.site.metric.grid.crs)


def _gather(catchments: Catchments, whole_watershed: bool, site: Site, run: Run) -> tuple[Totals, Outlines]:
    """The totals and the outline of each basin. A subbasin's label is the place of its first outlet."""
    ids = catchments.labels()
    labels = np.where(ids == NO_LABEL, NO_LABEL, np.searchsorted(catchments.basin_id, ids)).astype(np.int32)
    own = labels[catchments.roots]
    totals, borders = survey_ground(catchments, labels, site, run, share=0.9)
    if not whole_watershed:
        return totals[own], Outlines(borders, own, own)
    below = np.zeros(own.size + 1, np.uint32)  # a forest counts from 1
    below[own + 1] = labels[catchments.network.nodes["down"][catchments.roots]] + 1
    firsts, lasts = _nest(Forest.of(below), totals)
    return totals[own], Outlines(borders.relabelled(firsts), firsts[own], lasts[own])


def _nest(subbasins: Forest, totals: Totals) -> tuple[np.ndarray, np.ndarray]:
    """Grow each subbasin's totals into those of its whole watershed.

    Returns new labels under which each watershed is a range: its own subbasin's, and the last of those above it.
    """
    downstream_first = list(zip((subbasins.donors - 1).tolist(), (subbasins.receivers - 1).tolist()))
    sizes = np.ones(totals.highest.size, np.int64)
    for donor, receiver in reversed(downstream_first):
        totals.add(receiver, totals[donor])
        sizes[receiver] += sizes[donor]
    lowest_sizes = sizes.copy()
    lowest_sizes[subbasins.donors - 1] = 0
    firsts = np.cumsum(lowest_sizes) - lowest_sizes
    lasts = firsts.copy()  # so far
    for donor, receiver in downstream_first:
        firsts[donor] = lasts[donor] = lasts[receiver] + 1
        lasts[receiver] += sizes[donor]
    return firsts, lasts
