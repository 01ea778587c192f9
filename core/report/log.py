"""The results, in the log."""

from __future__ import annotations

import math

from ..catchment.calculation import Calculation
from ..run import Run
from .markup.html import number
from .markup.scale import Scale
from .sections.workings import method_name

MOST_LOGGED = 10


def log_results(calculation: Calculation, run: Run) -> None:
    measures, method = calculation.findings.measures, calculation.design.method
    placed, scale = calculation.findings.delineation.placed, Scale.of(calculation.design.units.length, 1)
    for basin, (point, tc) in enumerate(zip(placed.usable[:MOST_LOGGED], calculation.tc)):
        cn = measures.curve_number[basin]
        sentences = [
            f"Outlet {placed.name(point)} drains {scale.small_area(measures.area_km2[basin])}.",
            "" if math.isnan(cn) else f"Curve number: {cn:.1f}.",
            f"Time of concentration: {number(tc, 1)} min, by {method_name(method)}.",
        ]
        run.info(" ".join(filter(None, sentences)))
