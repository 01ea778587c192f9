"""The way from each outlet to the next one downstream."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..d8.paths.trace import Trace
from ..run import Run
from .calculation import Calculation
from .channels import survey_channels
from .timing.segments import channel_segments
from .timing.tr55 import total_minutes


def reach_minutes(subbasins: Calculation, run: Run) -> np.ndarray:
    """For each outlet the travel time of channel flow by TR-55; NaN where there is no outlet below."""
    delineation, columns = subbasins.findings.delineation, subbasins.findings.columns
    network, roots = delineation.catchments.network, delineation.catchments.roots
    minutes, upper = np.full(roots.size, np.nan), np.flatnonzero(delineation.below >= 0)
    if upper.size:
        trace = Trace(network, network.nodes["cell"][roots[upper]], roots[upper], roots[delineation.below[upper]], run)
        for basin, path in zip(upper, survey_channels(delineation, trace, np.inf, run, share=0.2)[0]):
            run.check()
            bed_m = columns["z_outlet"][basin] * subbasins.design.units.length_m  # the outlet may be on a bank
            way = replace(path, z_m=np.fmin(path.z_m, bed_m))
            minutes[basin] = total_minutes(channel_segments(way, 0, subbasins.design))
    return minutes
