"""The rule for the proximity measures: one traversal serves all that go the same way."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..directions.encodings import Codes
from ..engine.shelf import State
from ..engine.tiling import Tile
from ..grid.compass import COL_STEP, NODATA, ROW_STEP
from ..jit.kernels import kernel
from ..jit.lanes import fetch_ahead
from ..read.dems.surface import Surface, refuse_negative
from ..units import LengthUnit
from ..write.rasters.sink import Sink
from .edges import Edges, edges_of
from .measures import AVERAGE, HORIZONTAL, LONGEST, SURFACE, VERTICAL, Measure
from .visit import Rule

_UNUSED = np.empty(0)
# By whether an edge is its cell's first. Looked up, because a choice between floats compiles to a branch.
_KEEP, _FORGET = np.array([1.0, 0.0]), np.array([0.0, np.inf])


@dataclass(frozen=True)
class Distances(Rule):
    """Values are found as if there were no edge check; `doubt` has a bit for each kind that the check would blank."""

    bands: dict[int, Measure]
    elevations: Surface | None
    weights: Surface | None
    streams: Surface | None  # None toward the ridge
    threshold: float
    edge_check: bool
    unit: LengthUnit
    sink: Sink

    @cached_property
    def sums(self) -> list[tuple[int, int]]:
        """The kind and statistic of each column."""
        return sorted({(kind, measure.statistic) for measure in self.bands.values() for kind in measure.parts})

    @property
    def columns(self) -> int:
        return len(self.sums)

    def start(self, tile: Tile) -> State:
        if self.streams:
            stream = self.streams.read(tile, narrow=True) > 0
            state = self.link(tile, needs_donors=False, sources=stream)
        else:
            stream = np.zeros(0, bool)
            state = self.link(tile, needs_donors=True, threshold=self.threshold)
        weights = _UNUSED
        if self.weights:
            weights = self.weights.read(tile)
            refuse_negative(np.where(state["first"] == NODATA, 0, weights), self.weights.name, tile, self.metric.grid)
        z = self.elevations.read(tile, narrow=True) if self.elevations else _UNUSED
        for surface, values in ((self.weights, weights), (self.elevations, z)):
            if surface and (holes := np.isnan(values)).any():
                warning = f"{surface.name} has no value for some cells. Measures that need those values are nodata."
                tile.note(warning, tile.own(holes & (state["first"] != NODATA)))
        state |= {"stream": stream, "weights": weights, "z": z, "steps": self._steps(tile)}
        self.set_first_values(state)
        return state

    def set_first_values(self, state: State) -> None:
        """Those of the cells that need no one."""
        for values, (kind, _) in zip(state["values"], self.sums):
            if self.streams or kind != HORIZONTAL:
                _zero_or_nan(state["stream"] if self.streams else ~np.isnan(state["z"]), values)
            else:
                values.fill(0)

    def evaluate(self, tile: Tile, state: State, order: np.ndarray) -> None:
        """NaN is no value, and a missing weight or elevation makes one by plain arithmetic."""
        for edges in edges_of(order, tile, state, needs_donors=not self.streams):
            lengths = self._lengths(edges, tile, state)
            for values, (kind, statistic) in zip(state["values"], self.sums):
                given = edges.cells, edges.others, lengths[kind], values, state["doubt"], 1 << kind
                if statistic == AVERAGE:
                    _average(*given, edges.parts)
                else:
                    _extreme(*given, -1.0 if statistic == LONGEST else 1.0)

    def write(self, tile: Tile, state: State, blank: np.ndarray) -> np.ndarray:
        """Counts the cells that the edge check blanked in each band, and last the stream cells."""
        crs_unit_m = self.metric.crs_unit_m
        result, blanked = tile.scratch("result", np.float32), []
        for band, measure in self.bands.items():
            sides = [state["values"][self.sums.index((kind, measure.statistic))] for kind in measure.parts]
            unit_m = self.unit.height_metres(crs_unit_m) if measure.kind == VERTICAL else self.unit.metres(crs_unit_m)
            _finish(sides[0], sides[-1], len(sides) == 2, 1 / unit_m, result)
            doubts = sum(1 << kind for kind in measure.parts) * self.edge_check
            blanked.append(_blank(blank, state["doubt"], doubts, result))
            self.sink.write(tile.window, tile.inner(result), band)
        streams = np.count_nonzero(state["stream"] & ~blank) if self.streams else 0
        return np.array([*blanked, streams])

    def _lengths(self, edges: Edges, tile: Tile, state: State) -> np.ndarray:
        """Of each edge, by kind; only the kinds that are needed."""
        kinds = {kind for kind, _ in self.sums}
        lengths = np.empty((3, edges.cells.size))
        if kinds != {VERTICAL}:
            _run(edges.cells, edges.directions, state["steps"], tile.stride, lengths[HORIZONTAL])
            if self.weights:
                lengths[HORIZONTAL] *= state["weights"][edges.others]
        if kinds != {HORIZONTAL}:
            upper, lower = (edges.cells, edges.others) if self.streams else (edges.others, edges.cells)
            _drop(upper, lower, state["z"], lengths[VERTICAL])
        if SURFACE in kinds:
            _finish(lengths[HORIZONTAL], lengths[VERTICAL], True, 1.0, lengths[SURFACE])
        return lengths

    def _steps(self, tile: Tile) -> np.ndarray:
        """Horizontal lengths by row and direction."""
        rows = self.metric.distinct_rows(tile.padded)
        if isinstance(self.flow.encoding, Codes):
            return self.metric.steps_m(rows)
        width, height = self.metric.cell_size_m(rows)
        return np.hypot(width[:, None] * COL_STEP, height[:, None] * ROW_STEP)


@kernel
def _zero_or_nan(zero: np.ndarray, values: np.ndarray) -> None:
    for i in range(values.size):
        values[i] = 0.0 if zero[i] else np.nan


@kernel
def _run(cells: np.ndarray, directions: np.ndarray, steps: np.ndarray, stride: int, lengths: np.ndarray) -> None:
    for edge in range(cells.size):
        row = np.uint32(cells[edge] // np.uint32(stride) if len(steps) > 1 else 0)
        lengths[edge] = steps[row, directions[edge]]


@kernel
def _drop(upper: np.ndarray, lower: np.ndarray, z: np.ndarray, lengths: np.ndarray) -> None:
    for edge in range(upper.size):
        fetch_ahead(z, upper, edge)
        lengths[edge] = np.float64(z[upper[edge]]) - np.float64(z[lower[edge]])


@kernel
def _average(
    cells: np.ndarray,
    others: np.ndarray,
    lengths: np.ndarray,
    values: np.ndarray,
    doubt: np.ndarray,
    bit: int,
    parts: np.ndarray,
) -> None:
    """Each edge stores its cell's mean so far, so that no branch has to find the cell's last edge."""
    before, total, used = np.uint32(0), 0.0, 0.0
    for edge in range(cells.size):
        fetch_ahead(values, cells, edge)
        fetch_ahead(doubt, cells, edge)
        cell, value = cells[edge], values[others[edge]] + lengths[edge]
        keep = _KEEP[np.uint8(cell != before)]
        before, total, used = cell, total * keep, used * keep
        if doubt[others[edge]] & bit:
            doubt[cell] |= bit
        if np.isnan(value):
            doubt[cell] |= bit
        else:
            total, used = total + parts[edge] * value, used + parts[edge]
            values[cell] = total / used


@kernel
def _extreme(
    cells: np.ndarray,
    others: np.ndarray,
    lengths: np.ndarray,
    values: np.ndarray,
    doubt: np.ndarray,
    bit: int,
    sign: float,
) -> None:
    """The least value, or with a negative sign the greatest."""
    before, least = np.uint32(0), 0.0
    for edge in range(cells.size):
        fetch_ahead(values, cells, edge)
        fetch_ahead(doubt, cells, edge)
        cell, value = cells[edge], sign * (values[others[edge]] + lengths[edge])
        before, least = cell, least + _FORGET[np.uint8(cell != before)]
        if doubt[others[edge]] & bit:
            doubt[cell] |= bit
        if np.isnan(value):
            doubt[cell] |= bit
        else:
            least = value if value < least else least
            values[cell] = sign * least


@kernel
def _finish(one: np.ndarray, other: np.ndarray, both: bool, factor: float, result: np.ndarray) -> None:
    """`one` as it is, or `both` as the sides of a right triangle."""
    for i in range(result.size):
        result[i] = factor * (np.sqrt(one[i] * one[i] + other[i] * other[i]) if both else one[i])


@kernel
def _blank(blank: np.ndarray, doubt: np.ndarray, doubts: int, result: np.ndarray) -> int:
    """Also where a cell has one of these `doubts`. Returns how many values are lost for that reason alone."""
    lost = 0
    for i in range(result.size):
        doubtful = doubt[i] & doubts != 0
        lost += doubtful & (not blank[i]) & (not np.isnan(result[i]))
        result[i] = np.float32(np.nan) if blank[i] | doubtful else result[i]
    return lost
