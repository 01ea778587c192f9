"""Prepares a DEM as `Ground` asks, and tells the user what was done and what could not be."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..engine.storage import Storage
from ..errors import ThalwegError
from ..grid.metric import Metric
from ..read.dems.surface import Surface
from ..read.rasters.raster import Raster
from ..run import Run
from .breaching.breach import Breach
from .culverts.culvert import Culvert
from .culverts.ends import CulvertPlacer
from .culverts.points import EmbankmentSearch, lines_at_points
from .drawn.ground import Ground, Shapes
from .drawn.shapes import cells_under, read_lines, runs_under, warn_of, where
from .flats.least_cost import FollowGround
from .flats.seams import ResolvedFlats
from .held_streams.holding import hold_flow
from .router import RoutedSurface, Router
from .surface.heights import Heights
from .surface.marked_dem import MarkedDem
from .surface.marks import MAPPED, SINK, STREAM, UNCUT, WALL, Marks
from .surface.tiles import DemTiles

FINEST_CELL_M = 0.02  # smaller cells in a DEM that looks like degrees are degrees


@dataclass(frozen=True)
class Conditioned:
    flats: ResolvedFlats
    culverts: list[Culvert]  # those that are in it
    treatment: list[str]  # what was done, in sentences


class Conditioning:
    def __init__(self, heights: Heights, metric: Metric, unit_m: float, ground: Ground, fill: bool, run: Run) -> None:
        """Refuses at once what cannot be done. `unit_m` is the unit of the heights."""
        self._metric, self._unit_m, self._ground, self._run = metric, unit_m, ground, run
        width_m, height_m = middle_cell_m(metric)
        breach = self._plan_breaching(heights.dem.name, width_m, height_m)
        self._streams = read_lines(ground.mapped_streams, metric.grid, run) if ground.mapped_streams else []
        self.mapped_cells = cells_under(self._streams, metric.grid)
        self.breaches = breach is not None
        storage = Storage(run.plan.waiting, run.storage.parent)
        run.engine.cleanup.callback(storage.close)
        dem_tiles = DemTiles.open(
            heights, storage, breach.halo if breach else 0, run, follow_ground=ground.flats_follow_ground
        )
        follow = FollowGround(metric, unit_m) if ground.flats_follow_ground else None
        self._router = Router(dem_tiles, storage, metric, np.array([height_m, width_m]), run, fill, breach, follow)

    def apply(self) -> Conditioned:
        ground, router, run = self._ground, self._router, self._run
        terrain, culverts = MarkedDem(router.dem_tiles, self._marks(), router.cell_m, self._unit_m), []
        if ground.culverts:
            with run.part(0.25):
                culverts = self._place_culverts(ground.culverts, terrain)
        if ground.streams_hold and ground.mapped_streams and self._streams:
            surface = self._route_along_streams(ground.mapped_streams, terrain, culverts)
        else:
            surface = router.route(terrain.marks, culverts)
        self._warn_of_sinks(surface, terrain.marks)
        if ground.culverts:
            self._warn_of_culverts(ground.culverts, culverts, surface)
        return Conditioned(surface.flats, surface.culverts, self._describe(surface))

    def _plan_breaching(self, name: str, width_m: float, height_m: float) -> Breach | None:
        ground, metric = self._ground, self._metric
        everywhere = ground.breaches(max(width_m, height_m))
        layer = ground.culverts or ground.mapped_streams
        if layer and metric.looks_like_degrees and min(width_m, height_m) < FINEST_CELL_M:
            raise ThalwegError(f"{name} {metric.doubts()[0]} Until then, {layer.name} cannot be used with it.")
        if metric.looks_like_degrees and not Breach.can_reach(ground.breach_reach_m, min(width_m, height_m)):
            if everywhere or ground.mapped_streams:
                self._run.warn(f"{name} is not breached, because its cells seem to be in degrees. Assign its true CRS.")
            return None
        if everywhere or (ground.mapped_streams and not ground.streams_hold):
            return Breach(width_m, height_m, self._unit_m, ground.breach_reach_m, everywhere)
        return None

    def _marks(self) -> Marks:
        ground, grid, run = self._ground, self._metric.grid, self._run
        marks = Marks.none(grid.cols)
        if ground.walls:
            marks = marks.plus(WALL, cells_under(read_lines(ground.walls, grid, run), grid))
        if ground.sinks:
            marks = marks.plus(SINK, *runs_under(ground.sinks, grid, run))
        if ground.no_breach and self.breaches:
            marks = marks.plus(UNCUT, *runs_under(ground.no_breach, grid, run))
        return marks if ground.streams_hold else marks.plus(MAPPED, self.mapped_cells)

    def _place_culverts(self, layer: Shapes, terrain: MarkedDem) -> list[Culvert]:
        given = read_lines(layer, self._metric.grid, self._run, or_points=True)
        lines, points = ([line for line in given if (len(line.places) == 1) == point] for point in (False, True))
        if points:
            with self._run.part(0.5):
                filling = replace(self._router, fill=True, breach=None, follow=None)
                depths = filling.trial(terrain.marks, [], "change")[0]
                depths_m = Surface(depths, factor=self._unit_m / abs(terrain.dem_tiles.heights.dem.meaning.scale))
                lines += lines_at_points(points, layer, EmbankmentSearch(terrain, depths_m), self._run)
        return CulvertPlacer(terrain).culverts(lines, layer, self._ground.culverts_as_drawn, self._run)

    def _route_along_streams(self, layer: Shapes, terrain: MarkedDem, culverts: list[Culvert]) -> RoutedSurface:
        router, trials = self._router, []

        def natural() -> Raster:
            with self._run.part(0.45):
                d8, surface = router.trial(terrain.marks, culverts, "d8")
            trials.append(surface)
            return d8

        pipes = router.pipes_of(culverts)
        piped = replace(terrain, marks=pipes.added_to(terrain.marks))
        marks = hold_flow(self._streams, layer.name, piped, terrain.marks, natural, self._run)
        if not trials:
            return router.route(marks, culverts)
        # The ways on from the streams' mouths were found with these culverts and these sinks.
        surface, enclosed = router.route(marks, trials[0].culverts), trials[0].enclosed
        return replace(surface, enclosed=np.union1d(surface.enclosed, enclosed[marks.covers(SINK, enclosed)]))

    def _warn_of_sinks(self, surface: RoutedSurface, marks: Marks) -> None:
        grid = self._metric.grid
        if surface.enclosed.size:
            self._run.warn(
                f"{'Walls' if WALL in marks.kinds else 'Pipes'} enclose ground that no water can leave, so flow ends "
                f"at its lowest cell. If the ground has an outfall, add a culvert there. "
                f"{where(surface.enclosed.tolist(), grid)}"
            )
        # A cell has one direction, and the pipe's counts. A larger sink still takes the flow in its other cells.
        sinks = marks.runs[marks.runs["kind"] == SINK]
        hidden = set(sinks["first"][sinks["length"] == 1].tolist()) & surface.pipes.onward.keys()
        if self._ground.sinks and hidden:
            self._run.warn(
                f"A sink of {self._ground.sinks.name} lies in a cell of a culvert, so flow does not end there. Move "
                f"the sink, or leave the culvert out. {where(list(hidden), grid)}"
            )

    def _warn_of_culverts(self, layer: Shapes, placed: list[Culvert], surface: RoutedSurface) -> None:
        for culverts, what in (
            (
                set(placed).difference(surface.culverts),
                "The culvert is left out, because its water would come back to its inlet. Check its direction, and "
                "whether a culvert further downstream is missing.",
            ),
            (
                surface.pipes.crossing,
                "The culvert shares a cell with another culvert, so its water leaves by that culvert's outlet. If "
                "they are not connected, move one of them.",
            ),
        ):
            warn_of([label for culvert in culverts for label in culvert.labels], layer, what, self._run)

    def _describe(self, surface: RoutedSurface) -> list[str]:
        ground, breach, fill = self._ground, self._router.breach, self._router.fill
        filling = "filled to their spill levels" if fill else "left as they are"
        said = [f"Depressions are {filling}."]
        if breach:
            which = "Depressions" if breach.everywhere else "Depressions near the mapped streams"
            said = [f"{which} are breached by the cheapest cut within {breach.reach_m:g} m; the rest are {filling}."]
        if breach and ground.no_breach:
            said.append(f"No cut starts inside {ground.no_breach.name}.")
        if fill and ground.flats_follow_ground:
            said.append("Flow across filled depressions follows the ground beneath the fill.")
        if ground.culverts:
            count = len({label for culvert in surface.culverts for label in culvert.labels})
            way = "as drawn" if ground.culverts_as_drawn else "from the end where water would stand higher"
            said.append(f"Flow is led through {count:,} culvert{'s' * (count != 1)} of {ground.culverts.name}, {way}.")
        for kind, layer, sentence in (
            (WALL, ground.walls, "No flow crosses the walls of {}."),
            (SINK, ground.sinks, "Flow ends at the sinks of {}."),
            (MAPPED, ground.mapped_streams, "The streams of {} guide the flow across embankments and level ground."),
            (STREAM, ground.mapped_streams, "Water that reaches a stream of {} stays on it to the network's end."),
        ):
            if layer and kind in surface.flats.marks.kinds:
                said.append(sentence.format(layer.name))
        return said


def middle_cell_m(metric: Metric) -> tuple[float, float]:
    """The width and height of the cells in the raster's middle row."""
    width, height = metric.cell_size_m(np.array([metric.grid.rows // 2]))
    return float(width[0]), float(height[0])
