"""From a user's geometries to cells. Places are (row, column), whole at the corners of cells."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from osgeo import ogr

from ...errors import ThalwegError, named
from ...gdal_errors import gdal_errors
from ...grid.crs import crs_name
from ...grid.lattice import Grid, Window, describe_bounds
from ...read.rasters.stream_lines import burn
from ...run import Run
from .ground import Shapes
from .segments import clipped, walk

CELLS_AT_ONCE = 1 << 22
POINTS, LINES, POLYGONS = range(3)  # their dimensions


@dataclass(frozen=True, eq=False)
class Line:
    label: str  # of its feature
    places: np.ndarray  # of its vertices, of which no two in a row are the same
    from_point: bool = False  # a culvert that was given as a point, and so has no direction of its own


def warn_of(labels: Sequence[str], shapes: Shapes, what: str, run: Run) -> None:
    """`what` is whole sentences about a single feature."""
    if labels := sorted(set(labels), key=lambda label: (len(label), label)):
        run.warn(f"{named('feature', labels)} of {shapes.name}: {what}")


def where(cells: Sequence[int], grid: Grid) -> str:
    """A warning's last sentence."""
    first = grid.place(min(cells))
    return (
        f"The place is {first}." if len(cells) == 1 else f"There are {len(cells):,} such places. The first is {first}."
    )


def read_lines(shapes: Shapes, grid: Grid, run: Run, *, or_points: bool = False) -> list[Line]:
    """Those that can be used; the others are named in a warning. A point is a line of a single vertex."""
    lines, short, off = [], [], []
    for label, part in _parts(shapes, (POINTS, LINES) if or_points else (LINES,), run):
        run.check()
        places = np.column_stack(grid.from_map(*np.array(part.GetPoints())[:, :2].T))
        places = places[np.r_[True, (places[1:] != places[:-1]).any(axis=1)]]
        inside = grid.window.holds(*places.T).any()
        if len(places) < 2 and part.GetDimension() == LINES:
            short.append(label)
        elif inside or clipped(places[:-1], places[1:], grid.window)[0].size:
            lines.append(Line(label, places))
        else:
            off.append(label)
    warn_of(short, shapes, "The line has no length, and is skipped.", run)
    _warn_of_outside(off, shapes, bool(lines), grid, run)
    return lines


def cells_under(lines: list[Line], grid: Grid) -> np.ndarray:
    """Every cell that a line passes through. They join by their sides, so that no diagonal step slips between."""
    rows, cols = walk(segments_of(lines)[1], grid.window)[1].T
    inside = grid.window.holds(rows, cols)
    return np.unique(rows[inside] * grid.cols + cols[inside])


def segments_of(lines: list[Line]) -> tuple[np.ndarray, np.ndarray]:
    """The number of each segment's line, and its two ends in an order that does not depend on how it was drawn."""
    owners = np.repeat(np.arange(len(lines)), [len(line.places) - 1 for line in lines])
    pairs = [np.stack([line.places[:-1], line.places[1:]], axis=1) for line in lines]
    ends = np.concatenate([np.empty((0, 2, 2)), *pairs])
    down, across = (ends[:, 1] - ends[:, 0]).T
    backward = (down < 0) | ((down == 0) & (across < 0))
    ends[backward] = ends[backward, ::-1]
    return owners, ends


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
    warn_of(empty, shapes, "The feature has no geometry, or none in the DEM's CRS, and is skipped.", run)
    if not len(shapes.wkb):
        run.warn(f"{shapes.name} has no features, so it has no effect. Check its filter and its selection.")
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
    advice = "" if any_inside else f" No feature lies on the DEM, which covers {extent}. Check the layer's CRS."
    warn_of(labels, shapes, f"The feature lies off the DEM, and is skipped.{advice}", run)


def _burn(polygon: ogr.Geometry, grid: Grid) -> list[np.ndarray]:
    west, east, south, north = polygon.GetEnvelope()
    corners = np.floor(grid.from_map([west, east], [north, south])).clip(-1, max(grid.shape))
    (top, bottom), (left, right) = corners.astype(np.int64).tolist()
    box = Window(top, left, bottom - top + 1, right - left + 1).overlap(grid.window)
    if not box.size:
        return []
    runs, rows = [], max(CELLS_AT_ONCE // box.cols, 1)
    with gdal_errors("A polygon cannot be converted to cells"):
        for row in range(box.row, box.row + box.rows, rows):
            strip = Window(row, box.col, rows, box.cols).overlap(box)
            burnt = burn([polygon], grid.part(strip))
            down, across = np.nonzero(np.diff(np.pad(burnt, ((0, 0), (1, 1))), axis=1))
            firsts = (down[::2].astype(np.int64) + row) * grid.cols + across[::2] + box.col
            runs.append(np.column_stack([firsts, across[1::2] - across[::2]]))
    return runs
