"""The tables of the US Natural Resources Conservation Service, which are in the public domain.

storms_24h: the share of a 24-hour storm that has fallen, for every tenth of an hour.
unit_hydrograph: table 16-1 of the National Engineering Handbook, part 630.
tr55_unit_peak: table F-1 of TR-55 (1986).
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np


@cache
def nrcs_table(name: str) -> np.ndarray:
    """A structured array, with a field for each column."""
    lines = (Path(__file__).with_name("tables") / f"{name}.csv").read_text("utf-8").splitlines()
    return np.genfromtxt(lines, dtype=None, delimiter=",", names=True, encoding="utf-8")
