"""Warnings about the basins' curve numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...runoff.cautions import LEAST_CN
from ..notes import Notes
from .mosaic import MOST_UNKNOWN, Mosaic
from .rows import Row
from .tables import ARID_SHRUB, HUMID_SHRUB, SNOW

MUCH = 0.2  # of a basin
SLIVER = 0.001  # of a basin

Mosaics = Mapping[int, Mosaic]  # by basin


def note_low_numbers(values: np.ndarray, notes: Notes) -> None:
    notes.add_details(
        {basin: f"it is {values[basin]:.4g}" for basin in np.flatnonzero(np.round(values, 9) < LEAST_CN).tolist()},
        f"Curve number under {LEAST_CN}",
        f"The basin's curve number is under {LEAST_CN}, where TR-55 rules out the curve number method. "
        "Check the number, or find the runoff by another method.",
    )


def note_unknown(mosaics: Mosaics, notes: Notes) -> None:
    for is_null, note, warning in (
        (True, "No cn", f"Over {MOST_UNKNOWN:.0%} of the basin has no curve number, so its cn is NULL."),
        (False, "Left out of cn", "Part of the basin has no curve number, and is left out of the mean."),
    ):
        lacking = {
            basin: one for basin, one in mosaics.items() if one.lacks and math.isnan(one.curve_number) == is_null
        }
        remedies = dict.fromkeys(patch.remedy for one in lacking.values() for patch in one.patches if patch.lack)
        details = {basin: one.listed(one.lacks) for basin, one in lacking.items()}
        notes.add_details(details, note, " ".join([warning, *remedies]))


def note_regrouped(mosaics: Mosaics, group: str, notes: Notes) -> None:
    notes.add_details(
        {basin: mosaic.listed(mosaic.regrouped) for basin, mosaic in mosaics.items() if mosaic.regrouped},
        f"Taken as group {group}",
        f"Some classes of the soil map have no known group, and count as group {group} (SOIL_GROUP). "
        "Check what they stand for, and give their groups in a table (SOIL_TABLE).",
    )


def note_overlaps(mosaics: Mosaics, notes: Notes) -> None:
    notes.add_details(
        {
            basin: mosaic.listed(mosaic.overlaps)
            for basin, mosaic in mosaics.items()
            if sum(mosaic.overlaps.values()) >= SLIVER * mosaic.area_m2
        },
        "Polygons overlap",
        "Polygons of different classes overlap in the basin. The smallest polygon is used, and of equal ones the last "
        "in the alphabet. If that is not what you mean, remove the overlaps.",
    )


def note_shrub(mosaics: Mosaics, notes: Notes) -> None:
    def detail(mosaic: Mosaic) -> str:
        share = f"it covers {mosaic.share_of(HUMID_SHRUB.matched):.0%}"
        arid = [
            replace(patch, number=ARID_SHRUB.number(patch.soil)) if patch.matched == HUMID_SHRUB.matched else patch
            for patch in mosaic.patches
        ]
        number = Mosaic(arid).curve_number
        return share if math.isnan(number) else f"{share}, and the arid row would give a cn of {number:.1f}"

    notes.add_details(
        {basin: detail(mosaic) for basin, mosaic in mosaics.items() if mosaic.share_of(HUMID_SHRUB.matched) >= MUCH},
        "Shrub is assumed to be humid",
        f"Shrub covers much of the basin, and is given TR-55's row for humid regions ({_numbers(HUMID_SHRUB)}). The "
        f"row for arid regions ({_numbers(ARID_SHRUB)}) can give several times the runoff. Choose one (SHRUB).",
    )


def note_snow(mosaics: Mosaics, notes: Notes) -> None:
    """It is also the commonest sign of a wrong legend: WorldCover's 70 is forest in ESA CCI, and a usual number."""
    shares = {basin: mosaic.share_of(SNOW.matched) for basin, mosaic in mosaics.items()}
    notes.add_details(
        {basin: f"they cover {share:.0%}" for basin, share in shares.items() if share >= MUCH},
        "Snow and ice",
        "Snow and ice cover much of the basin, and the curve number method does not apply to them. If the basin has "
        "none, the map is misread: choose its legend (LEGEND), give a table for it (CN_TABLE), or give it as CN_GRID "
        "if it holds curve numbers.",
    )


def _numbers(row: Row) -> str:
    return ", ".join(f"{number:g}" for number in row.numbers.values())
