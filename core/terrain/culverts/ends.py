"""Where the ends of culverts lie on the DEM, and which of them is the outlet."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ...engine.tiling import Tile
from ...grid.compass import touches
from ...grid.lattice import Window
from ...run import Run
from ..drawn.ground import Shapes
from ..drawn.shapes import Line, warn_of
from ..filling.fill import spill_graph_of
from ..filling.spill_graph import SpillGraph
from ..surface.marked_dem import MarkedDem
from ..surface.marks import WALL, WALL_HEIGHT, Marks
from ..surface.tiles import DemTiles
from .cells import chain_of, share_outfalls, with_crossings, with_gaps
from .culvert import SURVEY_ERROR_M, Culvert
from .networks import Network, Pipe, Rank, join_lines

PAST_WALL = np.arange(0, 3.1, 0.25)  # cells beyond its end in which a culvert may come out from under a wall
DAMMED_M = 0.5  # water that stands deeper is a stream held back, and not just a ditch


@dataclass(frozen=True)
class CulvertPlacer:
    """Finds the cells of culverts."""

    terrain: MarkedDem

    def culverts(self, lines: list[Line], shapes: Shapes, as_drawn: bool, run: Run) -> list[Culvert]:
        networks = join_lines(lines, self.terrain.cell_m)
        if WALL in self.terrain.marks.kinds:
            networks = self._past_walls(networks, shapes, run)
        cells, heights = self._place_nodes(networks, run)
        off = [pipe for network in networks for pipe in network.pipes if not cells.keys() >= {pipe.start, pipe.end}]
        if off:
            what = "The culvert ends off the DEM or on nodata, and is skipped."
            warn_of([pipe.line.label for pipe in off], shapes, what, run)
            lines = [pipe.line for network in networks for pipe in network.pipes if pipe not in off]
            networks = join_lines(lines, self.terrain.cell_m)
            cells, heights = self._place_nodes(networks, run)

        drawn = [as_drawn and not network.from_points for network in networks]
        ranks = {} if all(drawn) else self._rank_nodes(networks, cells, heights, run)
        ways = [one.as_drawn() if is_drawn else one.toward_lowest(ranks) for one, is_drawn in zip(networks, drawn)]
        forks = [pipe.line.label for network in compress(networks, drawn) for pipe in network.forks()]
        what = "The culvert starts where another one does, and is skipped. The other one takes all the water."
        warn_of(forks, shapes, what, run)
        inlets = {pipe.start for pipes in ways for pipe in pipes}
        cells |= {node: cell for node, cell in self._place_nodes(networks, run, True)[0].items() if node not in inlets}
        chains = iter(self._lay(ways, cells, run))
        found = []
        for network, pipes in zip(networks, ways):
            laid = [(chain, pipe.line) for pipe, chain in zip(pipes, chains) if len(chain) > 1]
            found.append(Culvert(network.labels, [chain for chain, _ in laid], [line for _, line in laid]))
        short = [label for culvert in found if not culvert.chains for label in culvert.labels]
        warn_of(short, shapes, "The culvert starts and ends in one cell of the DEM, and is skipped.", run)
        return [culvert for culvert in found if culvert.chains]

    def _past_walls(self, networks: list[Network], shapes: Shapes, run: Run) -> list[Network]:
        """A free end in a wall's cell is on neither side of it. So the line goes straight on until it is through."""
        found, moved = [], []
        for network in networks:
            run.check()
            free, pipes = network.free_ends(), []
            for pipe in network.pipes:
                places = pipe.line.places.copy()
                for node, end, before in ((pipe.start, 0, 1), (pipe.end, -1, -2)):
                    if node in free:
                        places[end] = self._past_wall(pipe.line.places[end], pipe.line.places[before])
                moved += [pipe.line.label] * (not np.array_equal(places, pipe.line.places))
                pipes.append(replace(pipe, line=replace(pipe.line, places=places)))
            found.append(Network(pipes))
        advice = "If it does not, end it one cell before the wall."
        warn_of(moved, shapes, f"The culvert ends on a wall, and is assumed to pass under it. {advice}", run)
        return found

    def _past_wall(self, end: np.ndarray, before: np.ndarray) -> np.ndarray:
        grid = self.terrain.grid
        for place in end + PAST_WALL[:, None] * (end - before) / np.hypot(*(end - before)):
            if not grid.window.holds(*place):
                break
            if not self.terrain.marks.within(Window(int(place[0]), int(place[1]), 1, 1)).high.size:
                return place
        return end

    def _lay(self, ways: list[list[Pipe]], cells: dict[int, int], run: Run) -> list[list[int]]:
        grid = self.terrain.grid
        pipes = [pipe for pipes in ways for pipe in pipes]
        chains = [
            chain_of(pipe.line.places, cells[pipe.start], cells[pipe.end], grid, self.terrain.cell_m) for pipe in pipes
        ]
        heights = self.terrain.dem_tiles.sample(np.array([cell for chain in chains for cell in chain], np.int64), run)
        profiles = np.split(heights * self.terrain.unit_m, np.cumsum([len(chain) for chain in chains]))
        chains = with_gaps([with_crossings(*both, grid) for both in zip(chains, profiles)], grid)
        return share_outfalls(chains, grid, self.terrain.cell_m)

    def _place_nodes(
        self, networks: list[Network], run: Run, as_outlets: bool = False
    ) -> tuple[dict[int, int], dict[int, float]]:
        """The cell and the height of each node that has one."""
        tiling, rows = self.terrain.dem_tiles.tiling, []
        for network in networks:
            free = network.free_ends()
            for node, place in network.nodes().items():
                rows.append([node, *place, *(free[node].line.places[-1] if node in free else (np.nan, np.nan))])
        table = np.array(rows).reshape(-1, 5)
        nearest = np.floor(table[:, 1:3]).clip(0, np.subtract(tiling.grid.shape, 1)).astype(np.int64)
        groups = tiling.group(nearest[:, 0] * tiling.grid.cols + nearest[:, 1])
        jobs = [
            (number, (self.terrain.marks.near(tiling.window(number).grown(2 * self._reach)), table[places, 1:]))
            for number, places in groups.items()
        ]
        task = _Settle(self.terrain.dem_tiles, self.terrain.cell_m, self._reach, as_outlets)
        found = {
            int(node): settled
            for number, part in run.map(task, tiling, jobs)
            for node, settled in zip(table[groups[number], 0], part)
            if settled
        }
        return {node: cell for node, (cell, _) in found.items()}, {node: z for node, (_, z) in found.items()}

    def _rank_nodes(
        self, networks: list[Network], cells: dict[int, int], heights: dict[int, float], run: Run
    ) -> dict[int, Rank]:
        """By how high water would stand without any culvert.

        That can mislead, where the water behind the next road down stands higher still. So if the outlet that it picks
        is dammed deeply with only its own culvert shut, those levels count instead.
        """
        passes, sources = spill_graph_of(
            self.terrain.dem_tiles, self.terrain.marks, np.array(list(cells.values()), np.int64), run
        )
        source, count = dict(zip(cells, sources.tolist())), int(sources.max()) + 1
        nodes = [(k, node) for k, network in enumerate(networks) for node in network.nodes()]
        lowest = [min(network.nodes(), key=heights.__getitem__) for network in networks]
        owners = np.array([k for k, _ in nodes])
        pairs = np.array([(source[node], source[lowest[k]]) for k, node in nodes], np.uint32)
        sills = np.array([heights[node] for _, node in nodes], passes.levels.dtype)

        def water(opened: np.ndarray) -> np.ndarray:
            return SpillGraph.of_all([passes, SpillGraph(pairs[opened], sills[opened])]).lakes(count, run.check)[1]

        def rank(network: Network, levels: np.ndarray) -> dict[int, Rank]:
            return {node: (max(float(levels[source[node]]), heights[node]), heights[node]) for node in network.nodes()}

        all_shut, all_open = water(owners < 0), water(owners >= 0)
        ranks: dict[int, Rank] = {}
        for k, network in enumerate(networks):
            found = rank(network, all_shut)
            outlet = min(found, key=found.__getitem__)
            # With some shut, the water stands between where it does with none and with all.
            if (found[outlet][0] - min(rank(network, all_open).values())[0]) * self.terrain.unit_m > DAMMED_M:
                alone = rank(network, water(owners != k))
                found = alone if (alone[outlet][0] - min(alone.values())[0]) * self.terrain.unit_m > DAMMED_M else found
            ranks |= found
        return ranks

    @property
    def _reach(self) -> int:
        return int(SURVEY_ERROR_M / self.terrain.cell_m.min()) + 1


@dataclass(frozen=True)
class _Settle:
    """Surveyed ends are a metre or two off, so a free end moves to the lowest cell nearby: on its own side of any
    wall, and of the culvert's middle. A junction stays where it is."""

    dem_tiles: DemTiles
    cell_m: np.ndarray
    reach: int  # in cells
    as_outlets: bool  # which move no further out: on a stream bed that would lengthen every pipe by all 3 m

    def __call__(self, tile: Tile, marks: Marks, nodes: np.ndarray) -> list[tuple[int, float] | None]:
        """Given each node's place, and that of its pipe's other end or NaN."""
        return [self._one(tile, marks, node[:2], node[2:]) for node in nodes]

    def _one(self, tile: Tile, marks: Marks, place: np.ndarray, other: np.ndarray) -> tuple[int, float] | None:
        row, col = np.floor(place.clip(-2 * self.reach, np.add(self.dem_tiles.tiling.grid.shape, 2 * self.reach)))
        window, own = Window(int(row), int(col), 1, 1).grown(self.reach), (self.reach, self.reach)
        heights = self.dem_tiles.heights.read(window)
        marks.within(window).raise_walls(heights)
        centres = np.moveaxis(np.indices(window.shape, np.int64), 0, -1) + window[:2] + 0.5
        near, far = (np.linalg.norm((centres - end) * self.cell_m, axis=-1) for end in (place, other))
        allowed = (near <= SURVEY_ERROR_M) & (near < far)
        if self.as_outlets:
            allowed &= far <= np.linalg.norm((place - other) * self.cell_m)
        allowed[own] = True
        if (walls := heights == WALL_HEIGHT).any() and not walls[own]:
            reached = np.zeros(window.shape, bool)
            reached[own] = True
            for _ in range(self.reach):
                reached = touches(reached) & ~walls
            allowed &= reached
        places = np.flatnonzero(allowed & ~np.isnan(heights))
        if not places.size:
            return None
        best = places[np.lexsort((near.flat[places], heights.flat[places]))[0]]
        down, across = divmod(int(best), window.cols)
        return (window.row + down) * tile.grid_cols + window.col + across, float(heights.flat[best])
