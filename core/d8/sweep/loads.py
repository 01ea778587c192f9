"""What cells add to a sum, and what steps add to a length."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...engine.tiling import Tile
from ...grid.compass import NODATA, offsets
from ...grid.metric import Metric
from ...read.dems.surface import Surface, refuse_negative
from ...read.rasters.file import RasterLike
from ...read.rasters.raster import Raster
from ...run import Run
from ...units import Quantity
from .forest import Steps


@dataclass(frozen=True)
class Load:
    """Weight times quantity. A sum of `values`, times `factor`, is in the quantity's unit.

    What is the same for all cells is left to `factor`, so that sums stay whole numbers, and exact.
    """

    metric: Metric
    quantity: Quantity = Quantity.CELLS
    weights: Surface | None = None

    @classmethod
    def open(cls, directions: Raster, quantity: Quantity, weights: RasterLike | None, run: Run) -> Load:
        metric = Metric(directions.grid) if quantity == Quantity.CELLS else run.inputs.metric(directions)
        return cls(
            metric, quantity, None if weights is None else Surface.open(weights, metric.grid, "average", run.inputs)
        )

    @property
    def description(self) -> str:
        return f"{'Weighted flow' if self.weights else 'Flow'} accumulation ({self.quantity.symbol})"

    @property
    def by_row(self) -> bool:
        return self.quantity != Quantity.CELLS and self.metric.varies_by_row

    @property
    def counts(self) -> bool:
        """Whether every cell adds 1."""
        return self.weights is None and not self.by_row

    @cached_property
    def factor(self) -> float:
        if self.quantity == Quantity.CELLS:
            return 1.0
        size = 1.0 if self.by_row else float(self._cell_sizes(np.zeros(1))[0])
        return size if self.quantity == Quantity.SPECIFIC_AREA else size / self.quantity.square_metres

    def values(self, tile: Tile, codes: np.ndarray) -> np.ndarray:
        """For the tile and its halo, flat."""
        values = tile.filled("load", np.float64, 1) if self.weights is None else self.weights.read(tile)
        if self.weights is not None and (holes := np.isnan(values)).any():
            tile.note(
                f"{self.weights.name} has no weight for some cells. Their weight is taken as 0.",
                tile.own(holes & (codes != NODATA)),
            )
            values[holes] = 0
        if self.by_row:
            rows = values.reshape(tile.padded.shape)
            rows *= self._cell_sizes(self.metric.distinct_rows(tile.padded))[:, None]
        return values

    def _cell_sizes(self, rows: np.ndarray) -> np.ndarray:
        specific = self.quantity == Quantity.SPECIFIC_AREA
        return self.metric.cell_size_m(rows)[0] if specific else self.metric.areas_m2(rows)


@dataclass(frozen=True)
class StepLengths:
    """The length of steps: in quanta, or with weights as a cost, which is infinite where a weight is nodata."""

    metric: Metric
    weights: Surface | None = None

    @property
    def dtype(self) -> type:
        return np.int64 if self.weights is None else np.float64

    @property
    def unreachable(self) -> float:
        """Stays no length, whatever steps are added to it."""
        return -(2**62) if self.weights is None else np.inf

    def unweighted(self, tile: Tile) -> Steps:
        """In quanta, whatever the weights."""
        table = self._table(tile, in_quanta=True)
        return Steps(table, tile.stride if len(table) > 1 else None)

    def of(self, tile: Tile, codes: np.ndarray) -> Steps:
        """Those of cells that flow nowhere, or out of the halo, mean nothing."""
        if self.weights is None:
            return self.unweighted(tile)
        weights = self.weights.read(tile)
        refuse_negative(np.where(codes == NODATA, 0, weights), self.weights.name, tile, self.metric.grid)
        holes = np.isnan(weights)
        warning = f"{self.weights.name} has no weight for some cells. Lengths that pass through them are nodata."
        tile.note(warning, tile.own(holes & (codes != NODATA)))
        weights[holes] = np.inf  # which sums and maxima both pass on
        directions = codes & 7
        lengths = np.take_along_axis(self._table(tile, in_quanta=False), directions.reshape(tile.padded.shape), axis=1)
        receivers = np.arange(codes.size) + offsets(tile.stride)[directions]
        with np.errstate(invalid="ignore"):
            return Steps(lengths.ravel() * ((weights + weights.take(receivers, mode="clip")) / 2))

    def _table(self, tile: Tile, *, in_quanta: bool) -> np.ndarray:
        first, count = (tile.padded.row, tile.padded.rows) if self.metric.varies_by_row else (0, 1)
        return _step_table(self.metric, first, count, in_quanta)


@lru_cache(maxsize=16)
def _step_table(metric: Metric, first_row: int, count: int, in_quanta: bool) -> np.ndarray:
    rows = np.arange(first_row, first_row + count)
    return metric.steps(rows) if in_quanta else metric.steps_m(rows)
