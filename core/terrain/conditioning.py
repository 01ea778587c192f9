"""From a DEM and what is known of its ground to a surface on which every cell has a way down."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import filterfalse

import numpy as np

from ..engine.shelf import Shelf
from ..engine.storage import Storage
from ..grid.metric import Metric
from ..run import Run
from .breaching.breach import Breach
from .culverts.culvert import Culvert, PipeCells
from .culverts.ends import CulvertPlacer
from .culverts.loops import Loops
from .drawn.ground import Ground, Shapes
from .drawn.shapes import cells_under, read_lines, runs_under, warn_of
from .filling.fill import WaterLevels
from .flats.least_cost import FollowGround
from .flats.seams import ResolvedFlats
from .surface.heights import Heights
from .surface.marks import CHANNEL, MAPPED, SINK, WALL, Marks
from .surface.tiles import DemTiles


@dataclass(frozen=True)
class Conditioned:
    routed: ResolvedFlats
    culverts: list[Culvert]  # those that are in it
    treatment: list[str]  # what was done, in sentences


class Conditioning:
    def __init__(self, heights: Heights, metric: Metric, unit_m: float, ground: Ground, fill: bool, run: Run) -> None:
        """Refuses at once what cannot be done. `unit_m` is the unit of the heights."""
        self._metric, self._unit_m, self._ground, self._fill, self._run = metric, unit_m, ground, fill, run
        width_m, height_m = middle_cell_m(metric)
        self._cell_m = np.array([height_m, width_m])
        everywhere = ground.breaches(max(width_m, height_m))
        self._breach = None
        if everywhere or ground.mapped_streams:
            self._breach = Breach(width_m, height_m, unit_m, ground.breach_reach_m, everywhere)
        self._streams = read_lines(ground.mapped_streams, metric.grid, run) if ground.mapped_streams else []
        self.mapped_cells = cells_under(self._streams, metric.grid)
        self._storage = Storage(run.plan.waiting, run.storage.parent)
        run.engine.cleanup.callback(self._storage.close)
        self._dem_tiles = DemTiles.open(heights, self._storage, self._breach.halo if self._breach else 0, run)

    @property
    def breaches(self) -> bool:
        return self._breach is not None

    def apply(self) -> Conditioned:
        ground, run = self._ground, self._run
        marks, culverts = self._marks(), []
        if layer := ground.culverts:
            with run.part(0.25):
                culverts = CulvertPlacer(self._dem_tiles, marks, self._cell_m, self._unit_m).culverts(
                    layer, ground.culverts_as_drawn, run
                )
        if not layer or not culverts:
            return Conditioned(self._route(marks, 1.0), [], self._describe(marks, []))
        routed, culverts = self._route_through(culverts, layer, marks)
        return Conditioned(routed, culverts, self._describe(marks, culverts))

    def _marks(self) -> Marks:
        ground, grid, run = self._ground, self._metric.grid, self._run
        marks = Marks.none(grid.cols)
        if ground.walls:
            marks = marks.plus(WALL, cells_under(read_lines(ground.walls, grid, run), grid))
        marks = marks.plus(MAPPED, self.mapped_cells)
        if ground.sinks:
            marks = marks.plus(SINK, *runs_under(ground.sinks, grid, run))
        return marks

    def _route_through(
        self, culverts: list[Culvert], layer: Shapes, marks: Marks
    ) -> tuple[ResolvedFlats, list[Culvert]]:
        """A culvert whose water comes back is left out. That changes the filling, and so the others' water too."""
        run, left_out = self._run, []
        while True:
            laid = PipeCells.of(culverts, self._metric.grid, self._cell_m)
            routed = self._route(laid.added_to(marks), 0.7)
            returns = Loops.find(culverts, laid, routed, self._metric, run)
            if not returns.looping:
                break
            routed.close()
            left_out += [label for culvert in returns.looping for label in culvert.labels]
            culverts = list(filterfalse(set(returns.looping).__contains__, culverts))
        advice = "Check their direction, and whether a culvert further down is missing."
        warn_of(left_out, layer, f"are left out, because their water would come back to them. {advice}", run)
        crossing = [label for culvert in laid.crossing for label in culvert.labels]
        warn_of(crossing, layer, "share a cell with another culvert, and their water leaves by its outlet.", run)
        self._warn_of_hidden_sinks(laid, marks)
        cells, codes = (np.fromiter(column, np.int64) for column in (returns.narrow, returns.narrow.values()))
        routed.marks = routed.marks.plus(CHANNEL, cells, codes=codes)
        return routed, culverts

    def _warn_of_hidden_sinks(self, laid: PipeCells, marks: Marks) -> None:
        """A cell has one direction, and the pipe's counts. A larger sink still takes the flow in its other cells."""
        sinks = marks.runs[marks.runs["kind"] == SINK]
        cells = set(sinks["first"][sinks["length"] == 1].tolist())
        if self._ground.sinks and (hidden := cells & laid.onward.keys()):
            self._run.warn(
                f"Sinks of {self._ground.sinks.name} lie in a cell of a culvert, and flow does not end there. Move "
                f"them off it, or leave the culvert out. Count: {len(hidden):,}; the first is at "
                f"{self._metric.grid.place(min(hidden))}."
            )

    def _route(self, marks: Marks, share: float) -> ResolvedFlats:
        run = self._run
        with run.part(share):
            water = self._settle(marks, 0.75)
            if self._fill and water.enclosed.size:
                marks = marks.plus(SINK, water.enclosed)
                run.warn(
                    f"{'Walls' if WALL in marks.kinds else 'Pipes'} enclose ground that no water can leave, so its "
                    "lowest cell is a sink. Give it a culvert if it has an outfall. "
                    f"Count: {water.enclosed.size:,}; the first is at "
                    f"{self._metric.grid.place(water.enclosed[0])}."
                )
                water = self._settle(marks, 0.5)
            follow = FollowGround(self._metric, self._unit_m) if self._ground.flats_follow_ground else None
            return ResolvedFlats(water, marks, Shelf(self._storage), run, follow)

    def _settle(self, marks: Marks, share: float) -> WaterLevels:
        dem_tiles, run = self._dem_tiles, self._run
        with run.part(share):
            if not self._breach:
                return WaterLevels.settle(dem_tiles, lambda _: dem_tiles.as_given, marks, self._fill, run)
            with run.part(0.6):
                readers = self._breach.cut(dem_tiles, marks, run)
            water = WaterLevels.settle(dem_tiles, readers.__getitem__, marks, self._fill, run)
            dem_tiles.clear("cut")
            return water

    def _describe(self, marks: Marks, culverts: list[Culvert]) -> list[str]:
        ground, breach = self._ground, self._breach
        filling = "filled to their spill levels" if self._fill else "left as they are"
        said = [f"Depressions are {filling}."]
        if breach:
            which = "Depressions" if breach.everywhere else "Depressions near the mapped streams"
            said = [f"{which} are breached by the cheapest cut within {breach.reach_m:g} m; the rest are {filling}."]
        if self._fill and ground.flats_follow_ground:
            said.append("Flow across filled depressions follows the ground beneath the fill.")
        if ground.culverts:
            count = sum(len(set(culvert.labels)) for culvert in culverts)
            way = "as they are drawn" if ground.culverts_as_drawn else "from the end where water would stand higher"
            said.append(f"Flow is led through the culverts of {ground.culverts.name}, {way}. Count: {count:,}.")
        for kind, layer, sentence in (
            (WALL, ground.walls, "No flow crosses the walls of {}."),
            (SINK, ground.sinks, "Flow ends at the sinks of {}."),
            (MAPPED, ground.mapped_streams, "The streams of {} lead the flow across banks and level ground."),
        ):
            if layer and kind in marks.kinds:
                said.append(sentence.format(layer.name))
        return said


def middle_cell_m(metric: Metric) -> tuple[float, float]:
    """The width and height of the cells in the raster's middle row."""
    width, height = metric.cell_size_m(np.array([metric.grid.rows // 2]))
    return float(width[0]), float(height[0])
