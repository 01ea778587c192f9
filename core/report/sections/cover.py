"""The report's account of a curve number: the maps and tables that were used, and TR-55's worksheet 2."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ...catchment.cover.mosaic import MOST_UNKNOWN, Patch
from ...catchment.cover.source import CurveNumbers
from ..markup.html import figure, key, number, table, text
from ..markup.scale import Scale

MOST_PATCHES = 100


def input_rows(numbers: CurveNumbers) -> Iterator[tuple[str, str]]:
    return ((title, text(words)) for title, words in numbers.inputs)


def curve_number(numbers: CurveNumbers, basin: int, scale: Scale) -> Iterator[str]:
    """For a basin whose number is from the maps."""
    mosaic, unit = numbers.mosaics[basin], scale.units.area

    def cells(area_m2: float, cn: float) -> list[str]:
        area = area_m2 / unit.square_metres
        return [figure(cn), number(area, 2, 3), number(100 * area_m2 / mosaic.area_m2, 1, 1), number(cn * area, 1, 3)]

    def names(patch: Patch) -> list[str]:
        return [
            text(patch.land),
            text(f"Left out: {patch.lack}" if patch.lack else patch.matched or None),
            text(patch.soil or None),
        ]

    unknown = sorted((patch for patch in mosaic.patches if patch.lack), key=lambda patch: -patch.area_m2)
    rows = [[*names(patch), *cells(patch.area_m2, patch.number)] for patch in (*mosaic.known, *unknown[:MOST_PATCHES])]
    area = mosaic.known_m2 / unit.square_metres
    product = sum(patch.number * patch.area_m2 for patch in mosaic.known) / unit.square_metres
    rows.append(["Total with a curve number", "", "", *cells(mosaic.known_m2, math.nan)[:-1], number(product, 1, 3)])
    headings = [mosaic.subject, "Taken as", "Soil", "CN", f"Area ({unit.symbol})", "%", "CN &times; area"]
    result = f"CN = {number(product, 1, 3)} / {number(area, 2, 3)} = <strong>{number(mosaic.curve_number, 1)}</strong>"
    if math.isnan(mosaic.curve_number):
        result = f"Over {MOST_UNKNOWN:.0%} of the basin is left out, so the basin has <strong>no curve number</strong>."
    yield table(headings, rows, "cover totalled")
    yield f'<p class="total">{result}</p>'
    yield key(text(numbers.origin))
