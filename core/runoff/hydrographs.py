"""Hydrographs: each basin's own, by the unit hydrograph, plus those routed to it by lag."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from .basins import Basins
from .design import FlowDesign
from .losses import runoff_mm
from .storms import hyetograph
from .unit_hydrograph import unit_hydrograph

M3_PER_MM_KM2 = 1000.0


def storms_mm(design: FlowDesign) -> np.ndarray:
    """The rain in each step, with a row for each return period."""
    return np.array([hyetograph(design.storm, design.rainfall, years, design.step) for years in design.years])


def hydrographs(basins: Basins, design: FlowDesign, outlets: list[int]) -> Iterator[tuple[int, np.ndarray]]:
    """Of these basins and all that drain to them, upstream first: m³/s at the end of each step, a row a return period.

    None is kept once it is handed on, since those of 10,000 basins would fill a gigabyte. A basin is left out if it,
    or one upstream, lacks a number.
    """
    so_far_mm = np.pad(storms_mm(design).cumsum(axis=1), ((0, 0), (1, 0)))
    lags = np.zeros(len(basins)) if basins.reach_lag is None else basins.reach_lag
    unknown = basins.sum_down(np.isnan(basins.area_km2 + basins.cn + basins.tc) | lacks_inflow_lag(basins))
    arriving: dict[int, np.ndarray] = {}

    @lru_cache(maxsize=16)
    def excess_mm(curve_number: float) -> np.ndarray:
        return np.diff(runoff_mm(so_far_mm, curve_number)).clip(min=0)

    for basin in basins.draining_to(outlets):
        if unknown[basin]:
            continue
        unit = unit_hydrograph(basins.tc[basin], design.step, design.peak_rate)
        unit *= basins.area_km2[basin] * M3_PER_MM_KM2 / (60 * design.step)
        flow = _added(
            np.array([np.convolve(row, unit) for row in excess_mm(basins.cn[basin])]), arriving.pop(basin, None)
        )
        if (receiver := basins.receivers[basin]) >= 0 and not unknown[receiver]:
            arriving[receiver] = _added(_delayed(flow, lags[basin] / design.step), arriving.get(receiver))
        yield basin, flow


def lacks_inflow_lag(basins: Basins) -> np.ndarray:
    """Whether a reach that ends at each basin has no time."""
    lags = np.zeros(len(basins)) if basins.reach_lag is None else basins.reach_lag
    return np.array([any(math.isnan(lags[donor]) for donor in donors) for donors in basins.donors], bool)


def _delayed(flow: np.ndarray, steps: float) -> np.ndarray:
    """Part of a step is shared between the two steps around it, which keeps the volume."""
    whole, part, count = math.floor(steps), steps % 1, flow.shape[1]
    later = np.zeros((len(flow), whole + count + 1))
    later[:, whole:-1] = (1 - part) * flow
    later[:, whole + 1 :] += part * flow
    return later


def _added(flow: np.ndarray, other: np.ndarray | None) -> np.ndarray:
    """In place, in the longer of the two."""
    if other is None:
        return flow
    shorter, longer = sorted((flow, other), key=np.size)
    longer[:, : shorter.shape[1]] += shorter
    return longer
