"""The legend under a map."""

from __future__ import annotations

from collections.abc import Iterable

from ..markup import svg

NAMES = {
    "basin": "Basin",
    "outlet": "Outlet",
    "given": "Point as given",
    "centroid": "Centroid",
    "stream": "Stream",
    "flow": "Longest flow path",
    "route": "Longest flow path",
    "sheet": "Sheet flow",
    "shallow": "Shallow flow",
    "channel": "Channel flow",
    "culvert": "Culvert (C)",
    "wall": "Wall (W)",
    "sink": "Sink (S)",
    "cut": "Cut through an embankment (X)",
    "minor": "Minor cut (M)",
}
LINE_HEIGHT, LETTER_WIDTH, SYMBOL_WIDTH, GAP = 15, 5.2, 22, 10  # in pixels


def legend(styles: Iterable[str], contours: str, top: int) -> tuple[list[str], int]:
    """Its parts, and where it ends. `contours` says what they are, and is empty for a map that has none."""
    shown = set(styles)
    entries = [(style, name) for style, name in NAMES.items() if style in shown] + [("contour index", contours)]
    parts, x, y = [], 0.0, top + LINE_HEIGHT - 4
    for style, name in entries:
        if not name:
            continue
        width = SYMBOL_WIDTH + LETTER_WIDTH * len(name)
        if x + width > svg.WIDTH:
            x, y = 0, y + LINE_HEIGHT
        parts += [_symbol(style, x + 2, y), svg.label(x + SYMBOL_WIDTH, y + 3.5, name, "start", "entry")]
        x += width + GAP
    return parts, y + 7


def _symbol(style: str, x: float, y: float) -> str:
    if style in ("outlet", "given"):
        return svg.circle(style, x + 9, y, 4.5)
    if style == "centroid":
        return svg.stroke(style, x + 4, y, x + 14, y) + svg.stroke(style, x + 9, y - 5, x + 9, y + 5)
    return "".join(svg.stroke(layer, x, y, x + 15, y) for layer in svg.layers(style))
