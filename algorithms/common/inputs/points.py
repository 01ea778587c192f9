"""A table of coordinates as a layer of points."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSource,
    QgsGeometry,
    QgsPointXY,
    QgsVectorLayer,
)

from ....core.grid.crs import is_earthly, is_geographic, transformed
from ....core.grid.lattice import Grid
from ....core.read.tables.coordinates import Coordinates
from ....core.read.tables.numerals import number as as_number
from ....core.read.tables.table import Table
from ..text import tr
from .tables import plain

if TYPE_CHECKING:
    from ....core.run import Run

WGS_84 = "EPSG:4326"
AGREEING_CELLS = 2  # between two sets of coordinates of one point


def coordinates_in(source: QgsFeatureSource) -> Coordinates:
    rows = ((row.id(), map(plain, row.attributes())) for row in sorted(source.getFeatures(), key=QgsFeature.id))
    return Coordinates.of(Table.of_values(f"'{source.sourceName()}'", source.fields().names(), rows))


def as_points(
    found: Coordinates, stated: QgsCoordinateReferenceSystem, id_field: str, grid: Grid, run: Run
) -> QgsVectorLayer:
    """A feature for each row, so that one whose coordinates cannot be read changes no other's number."""
    table, layer = found.table, QgsVectorLayer("Point", found.table.name.strip("'"), "memory")
    layer.setCrs(_crs_of(found, stated, grid, run))
    kinds, columns = zip(*(_typed(table, k, name.lower() == id_field.lower()) for k, name in enumerate(table.header)))
    for index, (name, kind) in enumerate(zip(table.header, kinds)):
        added = QgsVectorLayer(f"None?field=name:{kind}", "", "memory").fields().at(0)  # whatever QGIS calls the type
        added.setName(name if name and layer.dataProvider().fields().indexOf(name) < 0 else f"field_{index + 1}")
        layer.dataProvider().addAttributes([added])
    layer.updateFields()
    features = [QgsFeature(layer.fields()) for _ in table.rows]
    for feature, x, y, values in zip(features, found.x, found.y, zip(*columns)):
        feature.setAttributes(list(values))
        if not math.isnan(x):
            feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
    layer.dataProvider().addFeatures(features)
    if lost := found.unreadable:
        message = tr(
            "Some rows of {name} are left out because their coordinates cannot be read ({count:,} in all). "
            "The first is {row}."
        )
        run.warn(message.format(name=table.name, count=len(lost), row=lost[0]))
    if found.other:
        _report_other(found, found.other, grid, run)
    return layer


def _report_other(used: Coordinates, other: Coordinates, grid: Grid, run: Run) -> None:
    """A table may have both degrees and map coordinates, of which only one set was corrected."""
    degrees, on_map = (used, other) if used.are_degrees else (other, used)
    advice = ""
    if degrees.are_degrees and is_earthly(grid.crs) and len(used.x) == len(other.x):
        places = grid.from_map(*transformed(np.array(degrees.x), np.array(degrees.y), WGS_84, grid.crs))
        apart = np.hypot(*np.subtract(places, grid.from_map(on_map.x, on_map.y))) > AGREEING_CELLS
        differing = np.flatnonzero(apart & (grid.cells_at(on_map.x, on_map.y) >= 0)).tolist()
        if rows := differing or [k for k, x in enumerate(used.x) if math.isnan(x) and not math.isnan(other.x[k])]:
            advice = tr("They disagree with '{x}' and '{y}' in line {line}. Remove the pair that is not meant.")
            advice = advice.format(x=used.columns[0], y=used.columns[1], line=used.table.rows[rows[0]].line)
    run.journal.passed_over(used.table.name, tr("the columns '{}' and '{}'").format(*other.columns), advice)


def _crs_of(
    found: Coordinates, stated: QgsCoordinateReferenceSystem, grid: Grid, run: Run
) -> QgsCoordinateReferenceSystem:
    (x, y), name = found.columns, found.table.name
    off_the_raster = (grid.cells_at(found.x, found.y) < 0).all()
    if stated.isValid() and (stated.isGeographic() or not found.are_degrees):
        crs, called = stated, stated.userFriendlyIdentifier()
    elif found.are_degrees:
        crs, called = QgsCoordinateReferenceSystem(WGS_84), "WGS 84"
    elif found.could_be_degrees and off_the_raster and is_earthly(grid.crs) and not is_geographic(grid.crs):
        message = tr("'{x}' and '{y}' of {name} look like longitude and latitude, and are taken to be in WGS 84.")
        run.warn(message.format(x=x, y=y, name=name))
        crs, called = QgsCoordinateReferenceSystem(WGS_84), "WGS 84"
    else:
        crs, called = QgsCoordinateReferenceSystem.fromWkt(grid.crs), tr("the raster's CRS")
    run.journal.used(name, tr("the columns '{x}' and '{y}', taken to be in {crs}").format(x=x, y=y, crs=called))
    return crs


def _typed(table: Table, index: int, holds_ids: bool) -> tuple[str, list[Any]]:
    """A column's type and values. It holds numbers only if that loses nothing: a gauge's 01234500 stays text.

    So do the ids 1.10 and 1,200, which are names and not quantities.
    """
    cells = table.column(index)
    # An unsettled 1,400 counts as a fraction. As a known area it is compared with the basin's, which shows a mistake.
    numbers = [as_number(cell) if math.isnan(value) else value for cell, value in zip(cells, table.numbers(index))]
    filled = {cell: number for cell, number in zip(cells, numbers) if cell}
    exact = all(re.fullmatch(r"-?(?!0\d)[\d.,]{1,15}", cell) and not math.isnan(n) for cell, n in filled.items())
    if holds_ids:
        exact = exact and all(cell in (repr(number), f"{number:.0f}") for cell, number in filled.items())
    if not (filled and exact and len(set(filled.values())) == len(filled)):
        return "string(0)", [str(cell) or None for cell in cells]
    if all(number.is_integer() for number in filled.values()):
        kind = "integer" if max(map(abs, filled.values())) < 2**31 else "long"
        return kind, [int(filled[cell]) if cell else None for cell in cells]
    return "double(0,0)", [filled.get(cell) for cell in cells]
