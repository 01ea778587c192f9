"""Basins of so few cells that the outlet has probably missed the river that was meant."""

from __future__ import annotations

import numpy as np

from ...grid.metric import Metric
from ...run import Run
from ...units import KM2
from ..sweep.discs import Discs
from ..sweep.explore import Explorer
from ..sweep.survey import Survey
from .near_miss import RATIO, nearest_streams, passing
from .placing import PlacedOutlets, describe_km2

FEWEST_CELLS = 100
REACH_CELLS = 100
LEAST_STREAM_CELLS = 1000  # a hundred times a cell or two is still no stream


def warn_of_small_basins(placed: PlacedOutlets, areas_km2: np.ndarray, metric: Metric, run: Run) -> None:
    """Given the whole watershed of each usable outlet. Names the nearest stream that is much larger."""
    cell_km2 = metric.areas_m2(placed.cell[placed.usable] // metric.grid.cols) / KM2
    cells = np.rint(areas_km2 / cell_km2)
    if not (small := np.flatnonzero(cells < FEWEST_CELLS)).size:
        return
    points = placed.usable[small]
    reach_m = REACH_CELLS * float(np.max(metric.cell_size_m(placed.cell[points] // metric.grid.cols)))
    discs = Discs.around(placed.x[points], placed.y[points], reach_m, metric)
    network = Explorer(placed.flow, Survey(count=True), run).upstream_of(discs, share=0.1)
    nearest = nearest_streams(discs, np.maximum(RATIO * cells[small], LEAST_STREAM_CELLS), 0, network, run)
    details = {}
    for k, (point, basin) in enumerate(zip(points.tolist(), small)):
        details[point] = f"it drains {describe_km2(areas_km2[basin])}"
        if nearest.cell[k] >= 0:
            details[point] += f", and {passing(nearest.drained[k] * cell_km2[basin], nearest.distance_m[k])}"
    placed.warn_of_each(
        details,
        f"The basin has fewer than {FEWEST_CELLS} cells, too few for reliable figures. If you meant a larger stream, "
        "move the outlet onto it, or give mapped streams that hold the flow. Otherwise use a finer DEM.",
        run,
        f"Under {FEWEST_CELLS} cells",
    )
