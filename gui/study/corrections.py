"""Corrections to flow segments. Each is kept with its line, and holds only the values that the user changed.

They are a table of their own because segments are results: these change whenever a path does.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

from osgeo import ogr

from ...core.units import FOOT
from .geopackage import GeoPackage, Row, Schema

TABLE = "corrections"
SECTION = ("flow_area", "perimeter")
CORRECTABLE = ("n", "paved", *SECTION)
SCHEMA = Schema(
    "LineString",
    {"basin_id": int, "kind": str, "n": float, "paved": bool, "flow_area": float, "perimeter": float, "unit": str},
)
AS_WRITTEN = "as_written"  # a field of the segments with the values that Thalweg gave them, which tells an edit
FORM_DECIMALS = 3  # to which QGIS's attribute form rounds values that the user has not touched


def correct(package: GeoPackage, segment: Row, values: Mapping[str, Any]) -> None:
    """A value of None goes back to what is assumed. Earlier corrections of the same stretch are merged into this."""
    if section := [values[name] for name in SECTION if name in values]:  # whose two figures go together
        values = {**values, **{name: None if None in section else values.get(name, segment[name]) for name in SECTION}}
    merged: dict[str, Any] = {}
    withdrawn = {name: None for name, value in values.items() if value is None}
    for number, earlier in sorted(package.rows(TABLE).items()):
        if (earlier["basin_id"], earlier["kind"]) != (segment["basin_id"], segment["kind"]):
            continue
        if _share_along(earlier, segment) > 0.9:
            merged |= _in_unit(earlier, segment["unit"]).values
            package.delete(TABLE, number)
        elif withdrawn and _share_along(segment, earlier) > 0.5:
            package.delete(TABLE, number)
            _add(package, earlier.having(**withdrawn), number)
    place = {name: segment[name] for name in ("basin_id", "kind", "unit")}
    _add(package, Row(segment.wkb, {**merged, **place, **values}))


def withdraw_all(package: GeoPackage, basin_id: int) -> None:
    for number, correction in package.rows(TABLE).items():
        if correction["basin_id"] == basin_id:
            package.delete(TABLE, number)


def stamped(segment: Row) -> Row:
    """Its values as they now are will not count as edits."""
    return segment.having(**{AS_WRITTEN: json.dumps({name: segment[name] for name in CORRECTABLE})})


def edits_of(segment: Row) -> dict[str, Any]:
    """What has been changed since it was stamped, with QGIS's editing tools or any others."""
    written = json.loads(segment[AS_WRITTEN] or "{}")
    return {name: segment[name] for name, value in written.items() if not _is_same(segment[name], value)}


def _in_unit(correction: Row, unit: str) -> Row:
    """With its section in `m` or in `ft`."""
    factor = (FOOT if (correction["unit"] or unit) == "ft" else 1) / (FOOT if unit == "ft" else 1)
    section = {name: correction[name] * factor**power for name, power in zip(SECTION, (2, 1)) if correction[name]}
    return correction.having(unit=unit, **section)


def _is_same(value: float | None, written: float | None) -> bool:
    if value is None or written is None:
        return not value and not written  # a form saves an empty check box as false
    return math.isclose(value, written, rel_tol=1e-12) or value == round(written, FORM_DECIMALS)


def _add(package: GeoPackage, correction: Row, number: int | None = None) -> None:
    if any(correction[name] is not None for name in CORRECTABLE):
        package.add(TABLE, correction, number)


def _share_along(one: Row, other: Row) -> float:
    """How much of the length of `one` runs along `other`, give or take a cell or so."""
    if not (one.wkb and other.wkb):
        return 0.0
    line, along = ogr.CreateGeometryFromWkb(one.wkb), ogr.CreateGeometryFromWkb(other.wkb)
    if not (length := line.Length()):
        return 0.0
    shared = line.Intersection(along.Buffer(0.02 * min(length, along.Length())))
    return float(shared.Length() / length) if shared is not None and shared.GetDimension() == 1 else 0.0
