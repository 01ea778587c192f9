"""Culverts whose water would come back to them.

Away from culverts water never climbs. So the lowest inlet of a loop lies no higher than any cell of it, and the way
down from an inlet need be followed only until it is below that inlet: for most culverts, not at all.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...grid.compass import COL_STEP, ROW_STEP
from ...grid.metric import Metric
from ...run import Run
from ..descent import NODATA_CODE, PIT_CODE, descend
from ..flats.seams import ResolvedFlats
from .culvert import Culvert, PipeCells


@dataclass(frozen=True)
class Loops:
    looping: dict[Culvert, set[int]]  # with the cells on each one's way round
    # The ESRI code of each cell on the way from a culvert that runs uphill, until that is below its inlet. D-infinity
    # must not spread the flow there, or a part of it could come back.
    narrow: dict[int, int]

    @classmethod
    def find(cls, culverts: list[Culvert], laid: PipeCells, routed: ResolvedFlats, metric: Metric, run: Run) -> Loops:
        dem_tiles, grid = routed.dem_tiles, metric.grid
        owners = {inlet: culvert for culvert in culverts for inlet in culvert.inlets if inlet in laid.onward}
        ends = np.array([(inlet, laid.end_of(inlet)) for inlet in owners], np.int64).reshape(-1, 2)
        heights = dem_tiles.sample(ends.ravel(), run, "filled").reshape(-1, 2)

        @lru_cache(maxsize=4)
        def look_at(number: int) -> tuple[np.ndarray, np.ndarray]:
            run.check()
            tile, resolved = dem_tiles.tiling.tile(number), routed.tile(number)
            z, distances = resolved.load(tile)
            return tile.inner(z), descend(z, distances, resolved.marks.within(tile.padded), metric, tile, False)[0]

        narrow = {}
        returning: dict[Culvert, set[int]] = {}
        circling: dict[Culvert, set[int]] = {}
        uphill = heights[:, 1] >= heights[:, 0]
        for inlet, level in zip(ends[uphill, 0].tolist(), heights[uphill, 0]):
            cell, passed = inlet, set()
            while cell not in passed:
                passed.add(cell)
                row, col = divmod(cell, grid.cols)
                (i, down), (j, across) = divmod(row, dem_tiles.tiling.rows), divmod(col, dem_tiles.tiling.cols)
                z, code = (values[down, across] for values in look_at(i * dem_tiles.tiling.across + j))
                if z < level or code in (PIT_CODE, NODATA_CODE):
                    break
                narrow[cell], direction = int(code), int(code).bit_length() - 1
                row, col = row + int(ROW_STEP[direction]), col + int(COL_STEP[direction])
                if not (0 <= row < grid.rows and 0 <= col < grid.cols):
                    break
                cell = row * grid.cols + col
            else:
                (returning if cell == inlet else circling).setdefault(owners[inlet], set()).update(passed)
        # One that only feeds a loop is to blame if no other is: its pipe then runs in a ring with others.
        return cls(returning or circling, narrow)
