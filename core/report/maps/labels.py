"""Placing the labels of a map so that they hide neither each other nor its symbols."""

from __future__ import annotations

import unicodedata

import numpy as np

from ..markup import svg

LETTER_WIDTH, LINE_HEIGHT = 0.6, 1.1  # as parts of the font's size
FONT_SIZES = {"label": 11, "tag": 9, "level": 8}  # in pixels, by style
SIDES = np.array([[1, -1], [-1, -1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]])
GAPS = 4, 14, 26  # from the point, in pixels; a label beyond the first has a line to its point


class Labels:
    """Those that are placed first get the best places."""

    def __init__(self, height: int) -> None:
        self._size = np.array([svg.WIDTH, height])
        self._middles, self._halves = np.empty((0, 2)), np.empty((0, 2))

    def keep_clear(self, middle: np.ndarray, half: tuple[float, float] | np.ndarray) -> None:
        """Of a box, by its middle and half its width and height."""
        self._middles, self._halves = np.vstack([self._middles, middle]), np.vstack([self._halves, half])

    def beside(self, point: np.ndarray, words: str, style: str, *, needed: bool) -> str:
        """One that is not `needed` is left out where it has no room."""
        half = _half_size(words, style)
        places = np.vstack([point + SIDES * (half + gap) for gap in GAPS])
        hidden = self._hidden(places, half)
        best = int(hidden.argmin())
        if hidden[best] and not needed:
            return ""
        end = np.clip(point, places[best] - half, places[best] + half)
        leader = svg.path("leader", svg.line(np.array([point, end]))) if best >= len(SIDES) else ""
        return leader + self._put(places[best], half, words, style, SIDES[best % len(SIDES), 0])

    def on(self, places: np.ndarray, words: str, style: str) -> str:
        """At the first of some places that has room, if any has."""
        half = _half_size(words, style)
        free = np.flatnonzero(self._hidden(places, half + 8) == 0)
        return self._put(places[free[0]], half, words, style) if free.size else ""

    def _hidden(self, places: np.ndarray, half: np.ndarray) -> np.ndarray:
        """For each place, the area of others that a label would cover; a great deal where it would leave the map."""
        overlaps = (half + self._halves - abs(places[:, None] - self._middles)).clip(0)
        beyond = (abs(places - self._size / 2) + half - self._size / 2).clip(0)
        return overlaps.prod(axis=2).sum(axis=1) + 1e3 * beyond.sum(axis=1)

    def _put(self, middle: np.ndarray, half: np.ndarray, words: str, style: str, side: int = 0) -> str:
        """Its width is only estimated, so it is set from the end that faces its point."""
        self.keep_clear(middle, half)
        x, y = middle[0] - side * half[0], middle[1] + 0.35 * FONT_SIZES[style]
        return svg.label(x, y, words, ("middle", "start", "end")[side], f"{style} halo")


def _half_size(words: str, style: str) -> np.ndarray:
    letters = sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in words)
    return np.array([LETTER_WIDTH * letters, LINE_HEIGHT]) * FONT_SIZES[style] / 2
