"""One look at some outlets, from which their characteristics, paths, polygons and report all come."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..d8.outlets.drainage import Catchments, Drainage, snap_outlets
from ..d8.outlets.placing import Outlets, PlacedOutlets
from ..d8.outlets.small_basins import warn_of_small_basins
from ..d8.paths.traced import TracedPaths, path_survey
from ..d8.reach_basins import free_ids
from ..d8.sweep.discs import Discs
from ..d8.sweep.explore import Explorer
from ..d8.sweep.forest import Forest
from ..d8.sweep.loads import Load
from ..directions.source import NO_CELLS
from ..engine.dispatch import Job
from ..grid.metric import Metric
from ..run import Run
from ..units import Quantity
from ..write.vectors.borders import NO_LABEL
from ..write.vectors.features import Features
from ..write.vectors.polygons import Outlines
from .dry_streams import warn_of_dry_streams
from .site import Site
from .totals import Totals, survey_ground

MOST_FILLED = 0.1  # of a basin's area
FILLING_ADVICE = "culverts or mapped streams, or to let the flow across filled ground follow the ground (FLATS)"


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
        areas_km2 = snapped["area_km2"][drainage.placed.usable]
        warn_of_small_basins(drainage.placed, areas_km2, metric, run)
        warn_of_dry_streams(drainage.placed, areas_km2, site, run)
        _warn_of_filling(drainage.placed, totals.filled_share, site, run)
        return cls(site, outlets, whole_watershed, drainage.placed, catchments, paths, totals, outlines, snapped)

    def of_subbasins(self, run: Run, cuts: np.ndarray = NO_CELLS) -> Delineation:
        """The same ground in parts that do not overlap: one for each outlet's cell, and for each of the cells `cuts`.

        The outlets keep their ids, and the other parts take the lowest numbers that are free.
        """
        metric, given = self.site.metric, self.placed
        usable = given.usable[np.sort(np.unique(given.cell[given.usable], return_index=True)[1])]
        cuts = np.setdiff1d(cuts, given.cell)
        cells = np.r_[given.cell[usable], cuts]
        ids = np.r_[given.basin_id[usable], free_ids(np.arange(1, cuts.size + 1), given.basin_id, cuts.size)]
        names = np.r_[given.outlet_id[usable], np.full(cuts.size, None)]
        status, notes = np.full(cells.size, "ok", object), [given.notes[k] for k in usable] + [[] for _ in cuts]
        x, y = metric.grid.centres(cells)
        placed = PlacedOutlets(given.flow, ids, names, cells, status, x, y, np.zeros(cells.size), notes, "subbasin")
        network, order = self.catchments.network, placed.usable
        with run.part(0.3):
            if cuts.size:
                explorer = Explorer(network.flow, replace(path_survey(metric), ends=False), run, np.sort(cells))
                network = explorer.upstream_of(Discs.of_cells(cells, metric.grid.cols), share=0.8)
            catchments = Catchments(network, network.find(cells[order]), ids[order], names[order])
            paths = TracedPaths.find(catchments, metric, False, run)
        totals, outlines = _gather(catchments, False, self.site, run)
        snapped = placed.features(catchments.areas_m2(Load(metric, Quantity.SQUARE_METRES), whole_watershed=True))
        return Delineation(self.site, self.outlets, False, placed, catchments, paths, totals, outlines, snapped)

    def places_of(self, other: Delineation) -> np.ndarray:
        """For each basin of the `other`, the place of the one here whose outlet is in the same cell."""
        own = {cell: place for place, cell in enumerate(self.placed.cell[self.placed.usable].tolist())}
        return np.array([own[cell] for cell in other.placed.cell[other.placed.usable].tolist()], np.int64)

    def holders(self, parts: Delineation) -> np.ndarray:
        """For each of the `parts`, the place of the first of these outlets at or below it."""
        own = dict(zip(self.catchments.basin_id.tolist(), range(self.below.size)))
        places = np.array([own.get(basin_id, -1) for basin_id in parts.catchments.basin_id.tolist()], np.int64)
        for part in reversed(parts.upstream_first):
            if places[part] < 0:
                places[part] = places[parts.below[part]]
        return places

    @cached_property
    def below(self) -> np.ndarray:
        """For each basin the place of the next one downstream, or -1."""
        down_id = np.ma.filled(self.paths.fields["down_id"], -1)
        return np.where(down_id < 0, -1, np.searchsorted(self.catchments.basin_id, down_id))

    @property
    def has_basins_above(self) -> np.ndarray:
        roots = self.catchments.roots
        return np.isin(roots, roots[self.below[self.below >= 0]])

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


def _warn_of_filling(placed: PlacedOutlets, shares: np.ndarray, site: Site, run: Run) -> None:
    follows = site.ground and site.ground.flats_follow_ground
    placed.warn_of_each(
        {int(k): f"{share:.0%} of its area" for k, share in zip(placed.usable, shares) if share > MOST_FILLED},
        "Much of the basin was filled to remove its depressions. The divide and the flow path are uncertain there, "
        f"so check them on a map. It may help to give {'culverts or mapped streams' if follows else FILLING_ADVICE}.",
        run,
        "Much of the basin was filled",
    )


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
