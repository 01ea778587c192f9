"""What the figures are made of. The style sheet colours them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape

import numpy as np

from ...errors import censored

WIDTH = 688  # of every figure, in pixels
FINEST = 0.4  # detail smaller than this many pixels is left out
CASINGS = {"culvert": "casing", "wall": "casing", "sink": "casing", "cut": "dark casing", "minor": "thin dark casing"}


def picture(parts: Iterable[str], height: int, title: str, style: str = "") -> str:
    return f'<svg class="{style}" viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{title}">{"".join(parts)}</svg>'


def path(style: str, data: str) -> str:
    return f'<path class="{style}" d="{data}"/>'


def line(points: np.ndarray) -> str:
    """Path data, without the points that could not be told from the one before."""
    rounded = np.rint(points / FINEST)
    moved = np.r_[True, (rounded[1:] != rounded[:-1]).any(axis=1)]
    moved[-1] = True
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points[moved].tolist())


def stroke(style: str, x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<line class="{style}" x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}"/>'


def layers(style: str) -> list[str]:
    """The styles in which a line is drawn, from the bottom up. A casing lets it show on any background."""
    return [CASINGS[style], style] if style in CASINGS else [style]


def circle(style: str, x: float, y: float, radius: float) -> str:
    return f'<circle class="{style}" cx="{x:.1f}" cy="{y:.1f}" r="{radius}"/>'


def label(x: float, y: float, words: str, anchor: str = "middle", style: str = "note") -> str:
    return f'<text class="{style}" x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(censored(words))}</text>'


def round_step(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than this."""
    power = 10.0 ** math.floor(math.log10(most))
    return max((digit * power for digit in (2, 5) if digit * power <= most), default=power)


def tick(value: float) -> str:
    return f"{value:,.10g}"
