"""The step to which a DEM's heights are rounded."""

from __future__ import annotations

import numpy as np

from ...units import FOOT

USUAL_STEPS_M = (1.0, FOOT, 0.1, FOOT / 10, 0.01)
FITTING_SHARE = 0.9  # not all: a levelled lake or a patch from another source may lie between the steps
SLACK = 0.02  # of a step, for single precision and the survey foot


def height_step_m(sample_m: np.ndarray) -> float:
    """The largest usual step that fits rows of a cell's height and its neighbours'; 0 if none does.

    It looks at differences, so neither the type of the cells nor an offset hides the step.
    """
    rises = (sample_m[:, 1:] - sample_m[:, :1]).ravel()
    rises = rises[rises != 0]
    for step_m in USUAL_STEPS_M if rises.size else ():
        whole = np.rint(rises / step_m)
        if np.mean((whole != 0) & (np.abs(rises / step_m - whole) < SLACK)) >= FITTING_SHARE:
            return step_m
    return 0.0
