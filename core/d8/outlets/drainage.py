"""Directions and outlets together, from which every D8 tool starts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Union

import numpy as np

from ...directions.source import NO_CELLS, DirectionsLike, Flow, OpenDirections
from ...engine.dispatch import Job
from ...errors import ThalwegError
from ...grid.metric import least_m2
from ...read.dems.holes import Holes
from ...read.dems.surface import Surface
from ...run import Run
from ...units import KM2, Quantity
from ...write.vectors.features import Features
from ..sweep.discs import Discs
from ..sweep.explore import Explorer
from ..sweep.forest import Forest
from ..sweep.loads import Load
from ..sweep.network import Network
from ..sweep.survey import Survey
from .near_miss import surroundings, warn_of_near_misses
from .placing import LARGEST_BASIN_ID, Outlets, PlacedOutlets, place_outlets
from .swallowing import Swallowed, lacks_direction

FEW_ENOUGH_CELLS = 1 << 20


class Drainage:
    """Opening is quick. The encoding is settled and the outlets are placed when first needed, and only once."""

    def __init__(self, directions: DirectionsLike, outlets: Outlets | None, run: Run) -> None:
        self.directions, self._outlets, self._run = OpenDirections.of(directions, run), outlets, run
        self.raster, self.grid = self.directions.raster, self.directions.raster.grid
        self._checked = False

    @classmethod
    def open(cls, directions: DrainageLike, outlets: Outlets | None, run: Run) -> Drainage:
        """A tool that calls several functions opens one itself, and gives them that in place of the directions."""
        if not isinstance(directions, Drainage):
            return cls(directions, outlets, run)
        same = directions._outlets is outlets and directions._run is run  # noqa: SLF001 (its own kind)
        return directions if same else cls(directions.directions, outlets, run)

    @cached_property
    def flow(self) -> Flow:
        near = self._outlets.cells_in(self.grid) if self._outlets else NO_CELLS
        return self.directions.settle(self._run, near=near[near >= 0])

    @cached_property
    def placed(self) -> PlacedOutlets:
        if self._outlets is None:
            raise ThalwegError("No outlets are given.")
        return place_outlets(self._outlets, self.flow, self._run)

    def survey(
        self, survey: Survey, share: float, *, everywhere: bool = False, elevations: Surface | None = None
    ) -> Catchments:
        """The first pass. With outlets it covers only their watersheds, unless it is to go `everywhere`.

        The first of a run also warns of outlets that missed their stream, or that a hole may rob of flow. With
        `elevations` it knows better which those are.
        """
        run = self._run
        if self._outlets is None:
            return Catchments.of_ends(Explorer(self.flow, survey, run).everything(share))
        placed, usable = self.placed, self.placed.usable
        cells = np.unique(placed.cell[usable])
        unchecked, self._checked = not self._checked, True
        targets = Discs.of_cells(cells, self.grid.cols)
        if unchecked:
            survey, targets = replace(survey, count=True), surroundings(placed, self._outlets.near_miss_m)
        explorer = Explorer(placed.flow, replace(survey, ends=False), run, cells)
        network = explorer.everything(share) if everywhere else explorer.upstream_of(targets, share)
        if unchecked:
            warn_of_near_misses(placed, targets, network, run)
            if swallowed := Swallowed.find(network.flow, self._holes(explorer), run, cells):
                swallowed.warn_of_outlets(placed, elevations, run)
        roots = network.find(placed.cell[usable])
        return Catchments(network, roots, placed.basin_id[usable], placed.outlet_id[usable])

    def name_cut_short(self, catchments: Catchments, whole_watershed: bool, say: Callable[[str], None]) -> None:
        """Those of the given outlets whose basins the edge of the data may cut short. Needs a survey of edges."""
        if self._outlets is not None:
            cut = dict.fromkeys(self.placed.usable[catchments.at_edge(whole_watershed)].tolist(), "")
            message = (
                f"The basin reaches the edge of the data in {self.raster.name}, and may be cut short (at_edge). "
                "If its divide lies beyond that edge, use a raster that covers more ground."
            )
            if said := self.placed.remark(cut, message, "Reaches the edge of the data, and may be cut short"):
                say(said)

    def _holes(self, explorer: Explorer) -> Holes:
        """Unless all are known, those in the tiles that were read anyway; or of a small raster, in any."""
        if self.directions.holes is not None:
            return self.directions.holes
        tiling, surveyed = explorer.tiling, explorer.tiles
        searched = range(len(tiling)) if self.grid.size <= FEW_ENOUGH_CELLS else surveyed
        clean = {number for number, tile in surveyed.items() if not tile.has_nodata}
        return Holes.find(partial(lacks_direction, explorer.flow), tiling, self._run.dispatcher, searched, clean)


DrainageLike = Union[Drainage, DirectionsLike]


@dataclass
class Catchments:
    """A network and its basins, by rising basin id. Outlets that share a cell share a root."""

    network: Network
    roots: np.ndarray  # the outlets' nodes
    basin_id: np.ndarray
    outlet_id: np.ndarray
    first_end: np.ndarray | None = None  # without outlets: by row and column of tiles, the id of the first end there

    @classmethod
    def of_ends(cls, network: Network) -> Catchments:
        """The ends of flow, numbered in row order, if the survey marked them; else no basins."""
        if "rank" not in network.nodes:
            return cls(network, NO_CELLS, NO_CELLS, NO_CELLS)
        tiling = network.tiling
        counts = np.column_stack(
            [np.concatenate(network.ends_in_row[j :: tiling.across]) for j in range(tiling.across)]
        )
        if counts.sum() > LARGEST_BASIN_ID:
            raise ThalwegError(
                f"There are {counts.sum():,} basins, and the limit is {LARGEST_BASIN_ID:,}. Give outlets."
            )
        first_end = (np.cumsum(counts).reshape(counts.shape) - counts + 1).astype(np.int32)
        roots = np.flatnonzero(network.nodes["rank"][1:] >= 0) + 1
        rows, cols = np.divmod(network.nodes["cell"][roots], tiling.grid.cols)
        ids = first_end[rows, cols // tiling.cols] + network.nodes["rank"][roots]
        order = np.argsort(ids)
        return cls(network, roots[order], ids[order], np.full(roots.size, None), first_end)

    @cached_property
    def subbasins(self) -> Forest:
        """The network, cut below every outlet."""
        return self.network.cut_below(self.roots) if self.roots.size else self.network.forest

    def scope(self, whole_watershed: bool) -> Forest:
        return self.network.forest if whole_watershed else self.subbasins

    def labels(self, kept: np.ndarray | slice = slice(None)) -> np.ndarray:
        """For each node the lowest id of the subbasin that it is in, if that is one of those `kept`; else -1."""
        labels = np.full(self.network.size, -1, np.int32)
        roots, first = np.unique(self.roots[kept], return_index=True)
        labels[roots] = self.basin_id[kept][first]
        return self.subbasins.copy_up(labels)

    def passed_on(self, values: np.ndarray, nothing: float) -> np.ndarray:
        """What each node hands to its receiver, where outlets hand on `nothing`. Changes `values`."""
        values[self.roots] = values[0] = nothing
        return values

    def areas_m2(self, area: Load, whole_watershed: bool) -> np.ndarray:
        return self.network.totals(area, self.scope(whole_watershed))[self.roots] * area.factor

    def at_edge(self, whole_watershed: bool) -> np.ndarray:
        nodes = self.network.nodes
        cells = self.scope(whole_watershed).sum_down(nodes["at_edge"].astype(np.float64)) - nodes["self_at_edge"]
        return cells[self.roots] > 0

    def describe(self, area: Load, whole_watershed: bool) -> dict[str, np.ndarray]:
        """The fields that all outputs about basins have. Needs a survey of `area` and of edges."""
        nodes = self.network.nodes
        return {
            "basin_id": self.basin_id,
            "outlet_id": self.outlet_id,
            "down_id": np.ma.masked_less(self.labels()[nodes["down"][self.roots]], 0),
            "area_km2": self.areas_m2(area, whole_watershed) / KM2,
            "at_edge": self.at_edge(whole_watershed),
        }

    def large_enough(self, area: Load, whole_watershed: bool, min_area_km2: float) -> np.ndarray:
        """The places of the basins that drain at least this much."""
        return np.flatnonzero(self.areas_m2(area, whole_watershed) >= least_m2(min_area_km2))


def second_pass(
    network: Network, *, inlets: tuple[np.ndarray, ...] = (), nodes: tuple[np.ndarray, ...] = ()
) -> Iterator[Job]:
    """Jobs for every tile: its outlets (None if it was not surveyed), then its part of each array of node values."""
    for number in network.tiling.in_turn():
        outlets = network.outlets_in(number) if number in network.surveyed else None
        at_inlets = (network.at_inlets(values, number) for values in inlets)
        yield number, (outlets, *at_inlets, *(network.at_nodes(values, number) for values in nodes))


def snap_outlets(directions: DrainageLike, outlets: Outlets, *, run: Run | None = None) -> Features:
    """Where each outlet ends up: basin_id, outlet_id, moved_m, area_km2 (of its whole watershed) and status."""
    with run or Run() as run:
        drainage = Drainage.open(directions, outlets, run)
        area = Load(run.inputs.metric(drainage.raster), Quantity.SQUARE_METRES)
        catchments = drainage.survey(Survey(load=area), share=1)
        return drainage.placed.features(catchments.areas_m2(area, whole_watershed=True))
