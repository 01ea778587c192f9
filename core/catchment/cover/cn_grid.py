"""Curve numbers from a raster that holds them."""

from __future__ import annotations

import math
from collections import defaultdict

from ...read.rasters.class_maps import BLANK, ClassRaster, is_fill
from .labels import kinds_of
from .mosaic import Mosaic, Patch
from .tables import NLCD
from .tally import AREA, PRODUCT, Tally

POSSIBLE = range(1, 101)
LEAST_IN_TR55 = 30
MOST_ROWS = 20  # of more, a worksheet shows the tens
REMEDY = "Check that CN_GRID has values from 1 to 100 over the whole basin."
NLCD_FORESTS = {"41", "42", "43"}


def grid_mosaic(tally: Tally) -> Mosaic:
    values = sorted(value for value, kind in tally if kind == AREA)
    possible = [value for value in values if value in POSSIBLE]
    rows = defaultdict(list)
    for value in possible:
        rows[value if len(possible) <= MOST_ROWS else value // 10].append(value)
    patches = []
    for row in rows.values():
        area, product = (math.fsum(tally[value, kind] for value in row) for kind in (AREA, PRODUCT))
        name = f"Cells of {row[0]}" + f" to {row[-1]}" * (len(row) > 1)
        patches.append(Patch(name, "", "", area, min(max(product / area, POSSIBLE[0]), POSSIBLE[-1])))
    for value in values:
        if value not in POSSIBLE:
            lack = "no value in CN_GRID" if value == BLANK else f"{value} is no curve number"
            name = "No value" if value == BLANK else f"Cells of {value}"
            patches.append(Patch(name, "", "", tally[value, AREA], math.nan, lack, REMEDY))
    return Mosaic(patches, subject="Raster of curve numbers")


def doubt_of_grid(raster: ClassRaster, tallies: list[Tally]) -> str:
    """Sentences for a warning, if it may hold something else."""
    values = {value for tally in tallies for value, _ in tally if value in POSSIBLE}
    classes = {key for key in raster.sample if not is_fill(key)}
    if named := [str(value) for value in sorted(values) if kinds_of(raster.labels.get(str(value), ""))]:
        sign = f"it calls its value {named[0]} '{raster.labels[named[0]]}'"
    elif values and min(values) < LEAST_IN_TR55:
        sign = f"it holds {min(values)}, and TR-55 has no curve number under {LEAST_IN_TR55}"
    elif len(classes) > 1 and classes <= NLCD.rows.keys() and classes & NLCD_FORESTS:
        sign = "all of its values are classes of NLCD"
    else:
        return ""
    return f"{raster.name} may not hold curve numbers: {sign}. If it is land cover, give it as LAND_COVER, with soils."
