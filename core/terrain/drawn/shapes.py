"""From a user's geometries to cells. Places are (row, column), whole at the corners of cells."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from osgeo import ogr

from ...errors import ThalwegError, first_few
from ...gdal_errors import gdal_errors
from ...grid.crs import crs_name
from ...grid.lattice import Grid, Window, describe_bounds
from ...read.rasters.stream_lines import burn
from ...run import Run
from .ground import Shapes

CELLS_AT_ONCE = 1 << 22
POINTS, LINES, POLYGONS = range(3)  # their dimensions


@dataclass(frozen=True, eq=False)
class Line:
    label: str  # of its feature
    places: np.ndarray  # of its vertices, of which no two in a row are the same


def warn_of(labels: Sequence[str], shapes: Shapes, what: str, run: Run) -> None:
    """`what` goes on from "Features of the layer"."""
    if labels := sorted(set(labels), key=lambda label: (len(label), label)):
        run.warn(f"Features of {shapes.name} {what} Count: {len(labels):,} (feature {first_few(labels)}).")


def read_lines(shapes: Shapes, grid: Grid, run: Run) -> list[Line]:
    """Those that can be used; the others are named in a warning."""
    lines, short, off = [], [], []
    for label, part in _parts(shapes, (LINES,), run):
        run.check()
        places = np.column_stack(grid.from_map(*np.array(part.GetPoints())[:, :2].T))
        places = places[np.r_[True, (places[1:] != places[:-1]).any(axis=1)]]
        if len(places) < 2:
            short.append(label)
        elif not _clipped(places, grid).size:
            off.append(label)
        else:
            lines.append(Line(label, places))
    warn_of(short, shapes, "have no length, and are skipped.", run)
    _warn_of_outside(off, shapes, bool(lines), grid, run)
    return lines


def cells_under(lines: list[Line], grid: Grid, run: Run) -> np.ndarray:
    """Every cell that a line passes through. They join by their sides, so that no diagonal step slips between."""
    cells = [np.empty(0, np.int64)]
    for line in lines:
        run.check()
        for ends in _clipped(line.places, grid):
            rows, cols = _walk(*sorted(ends.tolist())).T
            inside = grid.window.holds(rows, cols)
            cells.append(rows[inside] * grid.cols + cols[inside])
    return np.unique(np.concatenate(cells))


def runs_under(shapes: Shapes, grid: Grid, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The first cells and the lengths of the runs of cells that hold a point, or whose centres lie in a polygon."""
    runs, off = [np.empty((0, 2), np.int64)], []
    for label, part in _parts(shapes, (POINTS, POLYGONS), run):
        run.check()
        found = _burn(part, grid) if part.GetDimension() == POLYGONS else []
        if not any(map(len, found)):  # a polygon too may be smaller than a cell
            west, east, south, north = part.GetEnvelope()
            cell = grid.cells_at([(west + east) / 2], [(south + north) / 2])
            found = [np.column_stack([cell, [1]])[cell >= 0]]
        runs += found
        off += [] if any(map(len, found)) else [label]
    firsts, lengths = np.concatenate(runs).T
    _warn_of_outside(off, shapes, bool(firsts.size), grid, run)
    return firsts, lengths


def _parts(shapes: Shapes, dimensions: tuple[int, ...], run: Run) -> list[tuple[str, ogr.Geometry]]:
    """Each single point, line or polygon, with its feature's label."""
    parts, empty = [], []
    for name, wkb in zip(range(1, len(shapes.wkb) + 1) if shapes.ids is None else shapes.ids, shapes.wkb):
        run.check()
        with gdal_errors(f"Feature {name} of {shapes.name} has a geometry that cannot be read"):
            found = list(_singles(ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry())) if wkb else []
        for part in found:
            if part.GetDimension() not in dimensions:
                wanted = " or ".join(("points", "lines", "polygons")[dimension] for dimension in dimensions)
                raise ThalwegError(
                    f"{shapes.name} holds a {part.GetGeometryName().lower()} (feature {name}), and must hold only "
                    f"{wanted}. Convert it, or choose another layer."
                )
        found = [part for part in found if np.isfinite([*part.GetEnvelope(), _size(part)]).all()]
        parts += [(str(name), part) for part in found]
        empty += [] if found else [str(name)]
    warn_of(empty, shapes, "have no geometry, or none in the DEM's CRS, and are skipped.", run)
    if not len(shapes.wkb):
        run.warn(f"{shapes.name} holds no features, and changes nothing. Check its filter and its selection.")
    return parts


def _size(part: ogr.Geometry) -> float:
    return 0.0 if part.GetDimension() == POINTS else part.Length() if part.GetDimension() == LINES else part.Area()


def _singles(geometry: ogr.Geometry) -> Iterator[ogr.Geometry]:
    if ogr.GT_IsSubClassOf(ogr.GT_Flatten(geometry.GetGeometryType()), ogr.wkbGeometryCollection):
        for k in range(geometry.GetGeometryCount()):
            yield from _singles(geometry.GetGeometryRef(k))
    elif not geometry.IsEmpty():
        yield geometry.Clone()


def _warn_of_outside(labels: list[str], shapes: Shapes, any_inside: bool, grid: Grid, run: Run) -> None:
    extent = f"{describe_bounds(*grid.bounds)} ({crs_name(grid.crs)})"
    advice = "" if any_inside else f" None lies on it: check the layer's CRS. The DEM covers {extent}."
    warn_of(labels, shapes, f"lie off the DEM, and are skipped.{advice}", run)


def _clipped(places: np.ndarray, grid: Grid) -> np.ndarray:
    """The two ends of each segment's part on the grid."""
    starts, steps = places[:-1], np.diff(places, axis=0)
    with np.errstate(all="ignore"):
        low, high = -starts / steps, (grid.shape - starts) / steps
    within = (starts >= 0) & (starts <= grid.shape)
    enters = np.where(steps == 0, np.where(within, 0, np.inf), np.minimum(low, high)).max(axis=1).clip(0)
    leaves = np.where(steps == 0, 1, np.maximum(low, high)).min(axis=1).clip(None, 1)
    on = enters <= leaves
    ends = starts[on, None] + np.column_stack([enters, leaves])[on, :, None] * steps[on, None]
    ends[leaves[on] == 1, 1] = places[1:][on & (leaves == 1)]  # to the bit, or the next segment could start a cell away
    return ends


def _walk(start: list[float], end: list[float]) -> np.ndarray:
    """The rows and columns from one place to another, one border at a time."""
    first, last = np.floor(start).astype(np.int64), np.floor(end).astype(np.int64)
    moments, steps = [], []
    for axis, sign in enumerate(np.sign(last - first)):
        borders = np.arange(min(first[axis], last[axis]), max(first[axis], last[axis])) + 1
        moments.append((borders - start[axis]) / ((end[axis] - start[axis]) or 1))
        steps.append(np.tile(np.eye(2, dtype=np.int64)[axis] * sign, (borders.size, 1)))
    return np.cumsum(np.vstack([first, np.concatenate(steps)[np.argsort(np.concatenate(moments), kind="stable")]]), 0)


def _burn(polygon: ogr.Geometry, grid: Grid) -> list[np.ndarray]:
    west, east, south, north = polygon.GetEnvelope()
    corners = np.floor(grid.from_map([west, east], [north, south])).clip(-1, max(grid.shape))
    (top, bottom), (left, right) = corners.astype(np.int64).tolist()
    box = Window(top, left, bottom - top + 1, right - left + 1).overlap(grid.window)
    if not box.size:
        return []
    runs, rows = [], max(CELLS_AT_ONCE // box.cols, 1)
    with gdal_errors("A sink cannot be burnt into the grid"):
        for row in range(box.row, box.row + box.rows, rows):
            strip = Window(row, box.col, rows, box.cols).overlap(box)
            burnt = burn([polygon], grid.part(strip))
            down, across = np.nonzero(np.diff(np.pad(burnt, ((0, 0), (1, 1))), axis=1))
            firsts = (down[::2].astype(np.int64) + row) * grid.cols + across[::2] + box.col
            runs.append(np.column_stack([firsts, across[1::2] - across[::2]]))
    return runs
