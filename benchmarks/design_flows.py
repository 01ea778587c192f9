"""Design flows beside the delineation that they follow."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import cast

import numpy as np
from numpy.testing import assert_array_less, assert_equal

from thalweg import core
from thalweg.benchmarks.support import Options, Row, lidar
from thalweg.benchmarks.toolbox import beside, running

BASINS, LEAST_CELLS = 1000, 2000
MINUTES, YEARS = np.array([5, 15, 60, 360, 1440]), np.array([2, 5, 10, 25, 50, 100])
BREACH = 1


def many_basins(options: Options) -> Iterator[Row]:
    """By the slowest method, and with another curve number for each basin, so that they share no losses."""
    side, random = options.side // 2, np.random.default_rng(0)
    dem = str(lidar(side) / "dem.tif")
    d8 = running("flowdirection", options.threads, INPUT=dem, DEPRESSIONS=BREACH)()
    counts = cast(core.ArrayRaster, core.flow_accumulation(d8))
    on_streams = np.flatnonzero((counts.array >= LEAST_CELLS) & ~counts.meaning.is_nodata(counts.array))
    outlets = core.Outlets(*counts.grid.centres(random.choice(on_streams, BASINS, replace=False)))
    curve_numbers = random.uniform(60, 95, BASINS)
    design = core.FlowDesign(core.Rainfall(MINUTES, YEARS, np.outer((MINUTES / 1440) ** 0.3, 80 * YEARS**0.2)))

    def delineate() -> core.Features:
        run = core.Run(threads=options.threads)
        return core.watershed(dem, outlets, rain_2yr=80, curve_number=curve_numbers, run=run).polygons

    def flows(basins: core.Features) -> None:
        peaks = core.design_flow(basins, design).flows["peak"]
        assert_equal(peaks.size, BASINS * YEARS.size)
        assert_array_less(0, peaks)

    work = f"Design flow of {BASINS:,} basins by {YEARS.size} return periods"
    against = f"delineating them on {side * side / 1e6:.3g} M cells of lidar"
    yield beside(work, against, delineate, partial(flows, delineate()), "< 1", options)
