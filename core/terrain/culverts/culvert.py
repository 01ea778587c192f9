"""Culverts on the grid. Each is a forced direction and not a trench, so it works even where it runs uphill.

Its inlet is a drain to the filling and the breaching. From there a chain of cells leads to its outlet. They stand as
high as a wall, so that a pipe takes water only at its ends, and the ground's own flow crosses it between two cells
that touch at a corner.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...grid.compass import COL_STEP, ROW_STEP
from ...grid.lattice import Grid
from ...grid.metric import Metric
from ...write.vectors.features import Features
from ..drawn.lines import line_through
from ..drawn.shapes import Line
from ..surface.marks import INLET, PIPE, Marks

SURVEY_ERROR_M = 3.0
CODES = {step: 1 << k for k, step in enumerate(zip(ROW_STEP.tolist(), COL_STEP.tolist()))}


@dataclass(frozen=True, eq=False)
class Culvert:
    """A network as chains of cells, each from an inlet."""

    labels: list[str]
    chains: list[list[int]]
    lines: list[Line]  # from which the chains were made

    @property
    def inlets(self) -> list[int]:
        return [chain[0] for chain in self.chains]

    @property
    def outlets(self) -> set[int]:
        return {chain[-1] for chain in self.chains}.difference(self.inlets)


def as_features(culverts: list[Culvert], metric: Metric) -> Features:
    """The culverts as they are used: a line for each pipe, from inlet to outlet."""
    lines = [line for culvert in culverts for line in culvert.lines]
    chains = [chain for culvert in culverts for chain in culvert.chains]
    columns = {
        "culvert_id": np.array([line.label for line in lines], object),
        "from_point": np.array([line.from_point for line in lines], bool),
    }
    return Features("LineString", columns, lambda: (line_through(one, metric)[0] for one in chains), metric.grid.crs)


@dataclass(frozen=True)
class PipeCells:
    """Culverts together on the grid, where a cell has but one direction."""

    onward: dict[int, int]  # for each cell of a pipe, the next
    inlets: set[int]
    crossing: list[Culvert]  # those that run into another, and leave by its outlet

    @classmethod
    def of(cls, culverts: list[Culvert], grid: Grid, cell_m: np.ndarray) -> PipeCells:
        onward: dict[int, int] = {}
        for chain in (chain for culvert in culverts for chain in culvert.chains):
            for cell, after in zip(chain, chain[1:]):
                if cell in onward:
                    break
                onward[cell] = after
        laid = cls(onward, {inlet for culvert in culverts for inlet in culvert.inlets}, [])
        for culvert in culverts:
            ends = np.array([(laid.end_of(chain[0]), laid.end_of(chain[-1])) for chain in culvert.chains])
            apart = np.diff(np.divmod(ends, grid.cols), axis=2)[..., 0].T * cell_m
            if np.hypot(*apart.T).max() > 2 * max(SURVEY_ERROR_M, *cell_m):
                laid.crossing.append(culvert)
        return laid

    def end_of(self, cell: int) -> int:
        """Where water that is in a pipe at this cell comes out, or goes round."""
        passed = set()
        while cell in self.onward and cell not in passed:
            passed.add(cell)
            cell = self.onward[cell]
        return cell

    def added_to(self, marks: Marks) -> Marks:
        cells, after = (np.fromiter(column, np.int64) for column in (self.onward, self.onward.values()))
        steps = np.subtract(np.divmod(after, marks.cols), np.divmod(cells, marks.cols))
        codes = np.array([CODES[step] for step in zip(*steps.tolist())], np.uint8)
        inlet = np.isin(cells, list(self.inlets))
        return marks.plus(PIPE, cells[~inlet], codes=codes[~inlet]).plus(INLET, cells[inlet], codes=codes[inlet])
