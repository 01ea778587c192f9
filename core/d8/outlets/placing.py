"""From the user's points to cells with basin ids."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...directions.source import Flow
from ...engine.tiling import Corner, Tile, index_of
from ...errors import MOST_NAMED, ThalwegError, named
from ...grid.compass import NODATA, offsets
from ...grid.crs import crs_name, turns_toward
from ...grid.lattice import Grid, Window, describe_bounds
from ...jit.kernels import kernel
from ...run import Run
from ...units import KM2
from ...write.vectors.features import Features, points
from .snapping import snap

LARGEST_BASIN_ID = 2**31 - 1
FEW_CELLS = 10
RIVER_CELLS = 100


@dataclass(frozen=True, eq=False)
class Outlets:
    """Points in the CRS of the directions; NaN for a feature without a geometry.

    ids: of any type. They become basin ids if they are distinct whole numbers; else points are numbered from 1.
    snap_distance_m: move each point to the nearest cell in reach that drains more than half as much as the largest.
    snap_area_km2: move it to the nearest that drains at least this, instead.
    origin: for messages, the extent and CRS that the points had before they were transformed.
    near_miss_m: how far around each outlet to look for a far larger stream; by default five cells or 30 m.
    known_area_km2: for each point, or NaN. One that has it snaps to the cell in reach that matches it best.
    least_river_m2: a snap gets a warning if it leaves a cell that drains this much, and 100 cells.
    basin_ids: distinct whole numbers to use as basin ids, so that `ids` are only names.
    """

    x: ArrayLike
    y: ArrayLike
    ids: Sequence[object] | None = None
    snap_distance_m: float = 0.0
    snap_area_km2: float | None = None
    name: str = "The outlet layer"
    origin: str = ""
    near_miss_m: float | None = None
    known_area_km2: ArrayLike | None = None
    least_river_m2: float = 0.0
    basin_ids: Sequence[int] | None = None

    def __post_init__(self) -> None:
        if np.size(self.x) != np.size(self.y) or (self.ids is not None and len(self.ids) != np.size(self.x)):
            raise ThalwegError("Outlets need as many y coordinates and ids as x coordinates.")
        if self.basin_ids is not None and not (
            len(self.basin_ids) == np.size(self.x) and can_be_basin_ids(self.basin_ids)
        ):
            raise ThalwegError("Each outlet needs a basin id of its own, which is a whole number of 0 or more.")
        if not np.size(self.x):
            raise ThalwegError(f"{self.name} holds no points. Check its filter and its selection.")
        if not 0 <= self.snap_distance_m < np.inf or not 0 <= (self.snap_area_km2 or 0) < np.inf:
            raise ThalwegError("The snapping distance and area must be numbers of 0 or more.")
        if self.snap_area_km2 and not self.snap_distance_m:
            raise ThalwegError("Snapping to a drainage area needs a snapping distance too. Set one, in metres.")

    @property
    def points(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array(self.x, float).ravel(), np.array(self.y, float).ravel()

    def cells_in(self, grid: Grid) -> np.ndarray:
        x, y = self.points
        return grid.cells_at(x + turns_toward(grid, x), y)


@dataclass(frozen=True)
class PlacedOutlets:
    """An entry for each of the user's points, in their order."""

    flow: Flow  # in which outlets on nodata are pits
    basin_id: np.ndarray
    outlet_id: np.ndarray
    cell: np.ndarray  # -1 for one that is skipped
    status: np.ndarray
    x: np.ndarray
    y: np.ndarray
    moved_m: np.ndarray
    notes: list[list[str]]  # what the warnings said of it, in a few words
    noun: str = "outlet"  # what warnings call one

    @property
    def usable(self) -> np.ndarray:
        """Their places, by rising basin id."""
        order = np.argsort(self.basin_id)
        return order[self.cell[order] >= 0]

    def features(self, areas_m2: np.ndarray) -> Features:
        """Given what each of the `usable` drains."""
        areas = np.full(self.cell.size, np.nan)
        areas[self.usable] = areas_m2 / KM2
        columns = {
            "basin_id": self.basin_id,
            "outlet_id": self.outlet_id,
            "moved_m": self.moved_m,
            "area_km2": areas,
            "status": self.status,
        }
        return Features("Point", columns, points(self.x, self.y), self.flow.grid.crs)

    def warn(self, which: np.ndarray, message: str, run: Run, note: str = "") -> None:
        """Warn about the outlets where the mask `which` is true, if there are any."""
        if said := self.remark(dict.fromkeys(np.flatnonzero(which).tolist(), ""), message, note):
            run.warn(said)

    def warn_of_each(self, details: Mapping[int, str], message: str, run: Run, note: str) -> None:
        """Warn about the outlets at some places, with a detail of each."""
        if said := self.remark(details, message, note):
            run.warn(said)

    def remark(self, details: Mapping[int, str], message: str, note: str) -> str:
        """Leave the `note` with these outlets, and return a warning that names them; nothing if there are none.

        The `message` speaks of one outlet. Its first sentence says what happened, and the details follow that.
        """
        places = sorted(details, key=lambda place: self.basin_id[place])
        if not places:
            return ""
        for k in places if note else ():
            if (own := f"{note}: {details[k]}" if details[k] else note) not in self.notes[k]:
                self.notes[k].append(own)
        first, alone = places[0], len(places) == 1
        what, _, advice = message.removesuffix(".").partition(". ")
        sentences = [f"{named(self.noun, [self.name(k) for k in places])}: {what}"]
        if alone and details[first]:
            sentences[0] += f": {details[first]}"
        elif details[first]:
            sentences += [f"At {self.noun} {self.name(k)}, {details[k]}" for k in places[:MOST_NAMED]]
        if advice:
            sentences.append(advice)
        if not np.isnan(self.x[first]):
            sentences.append(f"{'The outlet' if alone else 'The first outlet'} is at {self._where(first)}")
        return ". ".join(sentences) + "."

    def _where(self, place: int) -> str:
        if self.cell[place] >= 0:
            return self.flow.grid.place(self.cell[place])
        return f"x {self.x[place]:.10g}, y {self.y[place]:.10g}"

    def name(self, place: int) -> str:
        return str(self.basin_id[place] if self.outlet_id[place] is None else self.outlet_id[place])


def describe_km2(area_km2: float) -> str:
    digits = max(0, 2 - math.floor(math.log10(area_km2))) if area_km2 > 0 else 0
    return f"{area_km2:,.{digits}f} km²"


def place_outlets(outlets: Outlets, flow: Flow, run: Run) -> PlacedOutlets:
    x, y = outlets.points
    x += turns_toward(flow.grid, x)
    cell = flow.grid.cells_at(x, y)
    outlet_id = np.empty(x.size, object)
    if outlets.ids is not None:
        outlet_id[:] = list(outlets.ids)
    status = np.full(x.size, "ok", object)
    notes: list[list[str]] = [[] for _ in x]
    placed = PlacedOutlets(flow, _basin_ids(outlets, run), outlet_id, cell, status, x, y, np.zeros(x.size), notes)
    if outlets.snap_distance_m:
        _snap(placed, outlets, run)

    drained, revived = _inspect(cell, flow, run)
    on_data = drained > 0
    status[~on_data] = np.where(cell[~on_data] < 0, "outside", "nodata")
    if not on_data.any():
        raise _none_usable(outlets, placed)
    placed.warn(np.isnan(x), "The outlet is skipped, because it has no geometry or no place in the raster's CRS.", run)
    placed.warn(
        (status == "outside") & ~np.isnan(x), f"The outlet is skipped, because it is outside {flow.raster.name}.", run
    )
    placed.warn(
        status == "nodata", f"The outlet is skipped, because it is on a nodata cell of {flow.raster.name}.", run
    )
    cell[~on_data] = -1

    usable = placed.usable
    status[np.delete(usable, np.unique(cell[usable], return_index=True)[1])] = "duplicate"
    placed.warn(
        status == "duplicate",
        "The outlet shares a cell with another outlet, so both have the same basin. Rasters show the lower basin_id.",
        run,
        "Shares its cell with another outlet",
    )
    advice = "It may lie beside its stream. Move it onto the stream, or set a longer snapping distance."
    placed.warn(
        on_data & (drained < FEW_CELLS),
        f"The outlet drains fewer than {FEW_CELLS} cells. {advice}",
        run,
        f"Drains under {FEW_CELLS} cells",
    )
    return replace(placed, flow=replace(flow, revived=revived))


def _snap(placed: PlacedOutlets, outlets: Outlets, run: Run) -> None:
    flow = replace(placed.flow, revived=_inspect(placed.cell, placed.flow, run)[1])
    known_km2 = np.broadcast_to(np.array(outlets.known_area_km2, float), placed.x.shape)
    snapped = snap(flow, placed.x, placed.y, outlets.snap_distance_m, outlets.snap_area_km2, known_km2, run)
    moved = (snapped.cell >= 0) & (snapped.cell != placed.cell)
    placed.warn(
        (snapped.cell < 0) & (placed.cell >= 0),
        "The outlet has no cell to snap to within the snapping distance, so it stays where it is.",
        run,
        "No cell to snap to",
    )
    off_rivers = moved & (snapped.cells_left >= RIVER_CELLS) & (snapped.left_m2 >= outlets.least_river_m2)
    placed.warn_of_each(
        {
            k: f"the outlet left a stream of {describe_km2(snapped.left_m2[k] / KM2)}"
            for k in np.flatnonzero(off_rivers).tolist()
        },
        "Snapping may have changed rivers. Check the snapped outlet on the map, and set a shorter snapping distance if "
        "it is on the wrong stream.",
        run,
        "Snapping may have changed rivers",
    )
    placed.cell[moved], placed.status[moved] = snapped.cell[moved], "snapped"
    placed.moved_m[moved] = snapped.distance_m[moved]
    placed.x[moved], placed.y[moved] = flow.grid.centres(placed.cell[moved])
    run.info(f"Snapping moved {moved.sum():,} of {moved.size:,} outlets, by at most {placed.moved_m.max():,.1f} m.")


def _inspect(cells: np.ndarray, flow: Flow, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """How many cells each drains, up to FEW_CELLS, or 0 if it cannot be an outlet; and the sorted nodata that can."""
    tiling = run.tiling(flow.grid)
    inside = np.flatnonzero(cells >= 0)
    groups = {number: inside[places] for number, places in tiling.group(cells[inside]).items()}
    found = np.zeros((cells.size, 2), np.int64)
    jobs = [(number, (flow, cells[places])) for number, places in groups.items()]
    for number, part in run.map(_look_around, tiling, jobs, share=0.02):
        found[groups[number]] = part
    drained, nodata = found[:, 0], found[:, 1] == NODATA
    return np.where(nodata & (drained == 1), 0, drained), np.unique(cells[nodata & (drained > 1)])


def _look_around(tile: Tile, flow: Flow, cells: np.ndarray) -> np.ndarray:
    """For each cell, how many drain through it, up to FEW_CELLS, and its own code."""
    rows, cols = zip(*(divmod(cell, tile.grid_cols) for cell in cells.tolist()))
    around = Window(min(rows), min(cols), max(rows) - min(rows) + 1, max(cols) - min(cols) + 1).grown(FEW_CELLS)
    found, above = np.empty((cells.size, 2), np.int64), np.empty(FEW_CELLS + 8, np.int64)
    corner = around.row, around.col, tile.grid_cols, around.cols
    _count_above(flow.read_window(around).ravel(), offsets(around.cols), cells, corner, above, found)
    return found


@kernel
def _count_above(
    codes: np.ndarray, step: np.ndarray, cells: np.ndarray, corner: Corner, above: np.ndarray, found: np.ndarray
) -> None:
    for k in range(cells.size):
        above[0] = index_of(cells[k], corner)
        head, tail = 0, 1
        while head < tail < FEW_CELLS:
            for direction in range(8):
                above[tail] = above[head] - step[direction]
                tail += (codes[above[tail]] == direction) & (above[tail] != above[0])  # a loop counts once
            head += 1
        found[k, 0], found[k, 1] = min(tail, FEW_CELLS), codes[above[0]]


def can_be_basin_ids(ids: Sequence[object]) -> bool:
    whole = set(map(_whole_number, ids))
    return None not in whole and len(whole) == len(ids)


def _basin_ids(outlets: Outlets, run: Run) -> np.ndarray:
    if outlets.basin_ids is not None:
        return np.array(outlets.basin_ids, np.int32)
    if outlets.ids is not None:
        if can_be_basin_ids(outlets.ids):
            return np.array([_whole_number(value) for value in outlets.ids], np.int32)
        run.info("The outlets' ids are not all distinct whole numbers, so basin_id counts the points from 1.")
    return np.arange(1, np.size(outlets.x) + 1, dtype=np.int32)


def _whole_number(value: object) -> int | None:
    """Text counts if it is just how the number is written: a table's `12` does, a gauge's `01234500` does not."""
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 11 and str(int(value)) == value:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, (int, float, numbers.Real)):
        return None
    number = float(value)
    return int(number) if 0 <= number <= LARGEST_BASIN_ID and number.is_integer() else None


def _none_usable(outlets: Outlets, placed: PlacedOutlets) -> ThalwegError:
    grid, located = placed.flow.grid, ~np.isnan(placed.x)
    x, y = placed.x[located], placed.y[located]
    extent = describe_bounds(x.min(), y.min(), x.max(), y.max()) if x.size else "nothing"
    causes = {
        "outside the raster": np.sum((placed.status == "outside") & located),
        "on nodata": np.sum(placed.status == "nodata"),
        "without a geometry or a place in the raster's CRS": np.sum(~located),
    }
    return ThalwegError(
        f"{outlets.name} has no usable outlet: {', '.join(f'{n} {cause}' for cause, n in causes.items() if n)}. "
        f"The outlets cover {outlets.origin or extent}; {placed.flow.raster.name} covers "
        f"{describe_bounds(*grid.bounds)} ({crs_name(grid.crs)}). "
        "Check the CRS of both, and that x and y are not swapped."
    )
