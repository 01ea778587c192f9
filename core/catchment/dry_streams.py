"""Outlets on a long mapped stream that drain next to nothing, because the DEM sends that stream elsewhere."""

from __future__ import annotations

import math

import numpy as np

from ..d8.outlets.placing import PlacedOutlets, describe_km2
from ..grid.compass import COL_STEP, ROW_STEP
from ..run import Run
from ..units import KM2
from .site import Site

NEAR_CELLS, NEAR_M = 2, 15.0  # an outlet this near a mapped stream is on it
SHORTEST_M, SHORTEST_CELLS = 500.0, 20
SLENDEREST = 50  # no real basin is this many times as long as it is wide
LARGEST_KM2 = 1.0


def warn_of_dry_streams(placed: PlacedOutlets, areas_km2: np.ndarray, site: Site, run: Run) -> None:
    """Given the whole watershed of each usable outlet."""
    small = np.flatnonzero(areas_km2 < LARGEST_KM2)
    if not (site.ground and site.mapped_cells.size and small.size):
        return
    grid, details, streams = site.metric.grid, {}, None
    rows, cols = np.divmod(site.mapped_cells, grid.cols)
    for point, area_km2 in zip(placed.usable[small].tolist(), areas_km2[small].tolist()):
        run.check()
        row, col = divmod(int(placed.cell[point]), grid.cols)
        width_m, height_m = (float(side[0]) for side in site.metric.cell_size_m(np.array([row])))
        gaps_m = np.hypot((rows - row) * height_m, (cols - col) * width_m)
        if gaps_m.min() > max(NEAR_M + placed.moved_m[point], NEAR_CELLS * max(width_m, height_m)):
            continue
        if streams is None:
            heights = site.elevations.sample(site.mapped_cells, run.tiling(grid), run.dispatcher)
            streams = dict(zip(zip(rows.tolist(), cols.tolist()), heights.tolist()))
        cell_m, nearest = math.sqrt(width_m * height_m), gaps_m.argmin()
        length_m = max(SHORTEST_M, SHORTEST_CELLS * cell_m, math.sqrt(SLENDEREST * area_km2 * KM2))
        if _leads_uphill(streams, (int(rows[nearest]), int(cols[nearest])), math.ceil(length_m / cell_m)):
            details[point] = f"it drains {describe_km2(area_km2)}, and the stream is over {length_m:,.0f} m long"
    advice = (
        "Check that the lines are joined, and that the outlet is on the stream that you mean."
        if site.ground.streams_hold
        else "If the map is better than the DEM, let the mapped streams hold the flow (STREAM_WAY). Otherwise move the "
        "outlet to the stream that the DEM shows."
    )
    message = f"The outlet is on a long mapped stream, but drains next to nothing. {advice}"
    placed.warn_of_each(details, message, run, "Drains too little for its mapped stream")


def _leads_uphill(streams: dict[tuple[int, int], float], start: tuple[int, int], steps: int) -> bool:
    """Whether some way of so many steps along the mapped cells lies, on average, above its own first few cells.

    Lines may be drawn either way round, and a single height may be a bridge or noise, so only that tells upstream.
    """
    around = list(zip(ROW_STEP.tolist(), COL_STEP.tolist()))
    seen, tips, near = {start}, {start: (0.0, 0)}, [streams[start]]  # of each way: its sum of heights, and how many
    for step in range(steps):
        reached = {}
        for (row, col), (total, count) in tips.items():
            for cell in ((row + down, col + across) for down, across in around):
                if cell in streams and cell not in seen:
                    seen.add(cell)
                    reached[cell] = (total, count) if math.isnan(streams[cell]) else (total + streams[cell], count + 1)
        tips = reached
        if not tips:
            return False
        if step < NEAR_CELLS:
            near += [streams[cell] for cell in tips]
    level = min((z for z in near if not math.isnan(z)), default=math.inf)
    return any(total > level * count for total, count in tips.values() if count)
