"""The parameters that the two tools for design share."""

from __future__ import annotations

from ..text import tr
from . import declare as p
from .suggestions import remembered


def units() -> p.Parameter:
    options = [tr("Metric: m, hectares, km², mm"), tr("US customary: feet, acres, square miles, inches")]
    explanation = tr("The units of the values that you give, and of the results.")
    return remembered(p.choice("UNITS", tr("Units"), explanation, options))


def rain(explanation: str) -> p.Parameter:
    return p.decimals(p.number("RAIN_2YR", tr("2-year, 24-hour rainfall (mm or inches)"), explanation, None), 2)
