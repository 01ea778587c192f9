"""The culverts, walls, sinks and cuts that touch the basins: what the maps show of them, and their table."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from osgeo import ogr

from ...catchment.delineation import Delineation
from ...catchment.site import Site
from ...errors import first_few
from ...gdal_errors import gdal_errors
from ...grid.crs import crs_name
from ...grid.metric import Metric
from ...run import Run
from ...terrain.breaching.cuts import EMBANKMENT, OTHER
from ...terrain.drawn.ground import Shapes
from ...write.vectors.features import line_wkb, points
from ..markup.html import NULL, heading, key, number, table, text
from ..markup.scale import Scale
from .scratch_layer import scratch_layer

LETTERS = {"culvert": "C", "wall": "W", "sink": "S", "cut": "X", "minor": "M"}
AUTOMATIC = "cut", "minor"
INSIDE, ON_THE_EDGE, NEAR = PLACES = "inside", "on the edge of", "near"
# What takes area from a basin lies beyond its edge. A cut is about an embankment's width away, but a culvert can take
# the whole of a roadside ditch with it.
NEAR_CUT_M, NEAR_DRAWN_M, NEAR_CELLS = 50.0, 200.0, 3
MOST_CUTS_LISTED = 200


@dataclass
class Structure:
    kind: str  # one of `LETTERS`
    source: str  # its layer and its id there
    shape: ogr.Geometry
    depth_m: float = math.nan  # of a cut
    backward: bool = False  # for a culvert whose water enters at its last vertex
    label: str = ""
    places: dict[int, str] = field(default_factory=dict)  # one of `PLACES` for each basin that it touches

    @cached_property
    def parts(self) -> list[np.ndarray]:
        """Rows of x and y for each of its points, lines and rings."""
        return list(_parts(self.shape))


def near_m(metric: Metric, least_m: float = NEAR_CUT_M) -> float:
    """How far outside a basin a structure may lie, and still be shown with it."""
    return max(least_m, NEAR_CELLS * float(np.max(metric.cell_size_m(np.array([metric.grid.rows // 2])))))


def structures_at(delineation: Delineation, run: Run) -> list[Structure]:
    """By their kinds; the cuts keep their order, in which the most important come first."""
    with gdal_errors("The report cannot read the culverts and walls"):
        drawn = list(_drawn(delineation.site))
    cuts = list(_cuts(delineation.site, run))
    for some, least_m in ((drawn, NEAR_DRAWN_M), (cuts, NEAR_CUT_M)):
        if some:
            _place(some, delineation, near_m(delineation.site.metric, least_m), run)
    structures = drawn + cuts
    touching, counts = [structure for structure in structures if structure.places], Counter[str]()
    for structure in touching:
        counts[structure.kind] += 1
        structure.label = f"{LETTERS[structure.kind]}{counts[structure.kind]}"
    return touching


def structures_table(structures: list[Structure], delineation: Delineation, scale: Scale) -> Iterator[str]:
    metric, basin_ids = delineation.site.metric, delineation.paths.fields["basin_id"]
    decimals = max(0, 1 - math.floor(math.log10(metric.grid.cell_width)))

    def reach(least_m: float) -> str:
        return f"{number(near_m(metric, least_m) / scale.height_m)} {scale.height}"

    def cells(structure: Structure) -> list[str]:
        parts, is_line = structure.parts, structure.shape.GetDimension() == 1
        ends = [parts[0][0], parts[-1][-1]] if is_line else [(parts[0].min(axis=0) + parts[0].max(axis=0)) / 2]
        ends = ends[::-1] if structure.backward else ends
        coordinates = [f"{value:.{decimals}f}" for point in ends for value in point] + [NULL] * 2 * (not is_line)
        length_m = sum(_length_m(part, metric) for part in parts) if is_line else math.nan
        sizes = number(length_m / scale.height_m), number(structure.depth_m / scale.height_m, 1)
        basins = {where: [str(basin_ids[k]) for k, at in structure.places.items() if at == where] for where in PLACES}
        places = "; ".join(f"{where} {first_few(ids)}" for where, ids in basins.items() if ids)
        return [structure.label, text(structure.source), places, *coordinates, *sizes]

    cuts = [structure for structure in structures if structure.kind in AUTOMATIC]
    listed = [structure for structure in structures if structure.kind not in AUTOMATIC] + cuts[:MOST_CUTS_LISTED]
    headings = [heading("Label"), heading("What it is"), heading("Basins")]
    headings += [heading(end, axis) for end in ("From", "To") for axis in "xy"]
    headings += [heading("Length", scale.height), heading("Depth", scale.height)]
    yield table(headings, map(cells, listed), "structures")
    words = (
        f"Coordinates are in the DEM's CRS ({text(crs_name(metric.grid.crs))}). Culverts and cuts run from inlet to "
        "outlet. A feature that took area from a basin lies on its edge or outside it, so the table also has those "
        f"near a basin: the user's within {reach(NEAR_DRAWN_M)}, and cuts within {reach(NEAR_CUT_M)}."
    )
    if cuts:
        words += (
            " A cut is where Thalweg led a stream through higher ground. At an embankment, check that a culvert or a "
            "bridge is really there. Most minor cuts are through bumps in a stream bed, and a map labels them "
            "only if they are few."
        )
    if len(cuts) > MOST_CUTS_LISTED:
        words += f" The maps show all {len(cuts):,} cuts, and this table the {MOST_CUTS_LISTED} that matter most."
    yield key(words)


def _place(structures: list[Structure], delineation: Delineation, reach_m: float, run: Run) -> None:
    """Fill in their `places`."""
    reach = reach_m / _metres_in_a_map_unit(delineation.site.metric).min()
    with gdal_errors("The report cannot place the culverts, walls and cuts"), scratch_layer() as layer:
        for place, structure in enumerate(structures):
            for part in structure.parts:  # as plain lines, since GEOS refuses much that the terrain's steps accept
                row = ogr.Feature(layer.GetLayerDefn())
                row.SetGeometry(ogr.CreateGeometryFromWkb(line_wkb(part) or next(iter(points(*part.T)()))))
                row.SetField(0, place)
                layer.CreateFeature(row)
        for basin, wkb in enumerate(delineation.outlines):
            run.check()
            outline = ogr.CreateGeometryFromWkb(wkb)
            around = outline.SimplifyPreserveTopology(reach / 50).Buffer(reach, 4)
            for where, area in ((NEAR, around), (INSIDE, outline), (ON_THE_EDGE, outline.Boundary())):
                layer.SetSpatialFilter(area)
                for row in layer:
                    structures[int(row.GetField(0))].places[basin] = where


def _drawn(site: Site) -> Iterator[Structure]:
    if site.ground is None:
        return
    used: dict[str, list[ogr.Geometry]] = {}
    for name, wkb in zip(site.culverts["culvert_id"], site.culverts.geometries()) if site.culverts else ():
        used.setdefault(name, []).append(ogr.CreateGeometryFromWkb(wkb))
    for name, source, shape in _features(site.ground.culverts):
        if name not in used:
            yield Structure("culvert", f"Culvert {source}, not used", shape)
        elif shape.GetDimension() == 0:
            yield from (Structure("culvert", f"Culvert {source}, made from its point", line) for line in used[name])
        else:
            yield Structure("culvert", f"Culvert {source}", shape, backward=_runs_backward(shape, used[name]))
    for kind, layer in (("wall", site.ground.walls), ("sink", site.ground.sinks)):
        yield from (Structure(kind, f"{kind.capitalize()} {source}", shape) for _, source, shape in _features(layer))


def _features(layer: Shapes | None) -> Iterator[tuple[str, str, ogr.Geometry]]:
    """The id of each, the words for it, and its geometry. Those without a usable one were named in a warning."""
    if layer is not None:
        for name, wkb in zip(range(1, len(layer.wkb) + 1) if layer.ids is None else layer.ids, layer.wkb):
            shape = ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry() if wkb else None
            if shape is not None and _is_usable(shape):
                yield str(name), f"{name} of {layer.name}", shape


def _runs_backward(drawn: ogr.Geometry, used: list[ogr.Geometry]) -> bool:
    parts = list(_parts(drawn))
    flow = np.subtract(used[0].GetPoint_2D(used[0].GetPointCount() - 1), used[0].GetPoint_2D(0))
    return bool(flow @ (parts[-1][-1] - parts[0][0]) < 0)


def _cuts(site: Site, run: Run) -> Iterator[Structure]:
    """A culvert that was made from a point is among the cuts too, and is not given twice."""
    if cuts := site.find_cuts(run):
        for wkb, kind, depth_m in zip(cuts.geometries(), cuts["kind"], cuts["depth"].tolist()):
            if kind == EMBANKMENT:
                yield Structure("cut", "Cut through an embankment", ogr.CreateGeometryFromWkb(wkb), depth_m)
            elif kind == OTHER:
                yield Structure("minor", "Minor cut", ogr.CreateGeometryFromWkb(wkb), depth_m)


def _is_usable(shape: ogr.Geometry) -> bool:
    parts = list(_parts(shape))
    return bool(parts) and all(np.isfinite(part).all() for part in parts)


def _parts(shape: ogr.Geometry) -> Iterator[np.ndarray]:
    for k in range(shape.GetGeometryCount()):
        yield from _parts(shape.GetGeometryRef(k))
    if not shape.GetGeometryCount() and not shape.IsEmpty():
        yield np.array(shape.GetPoints())[:, :2]


def _metres_in_a_map_unit(metric: Metric) -> np.ndarray:
    grid = metric.grid
    return np.ravel(metric.cell_size_m(np.array([grid.rows // 2]))) / (grid.cell_width, grid.cell_height)


def _length_m(line: np.ndarray, metric: Metric) -> float:
    rows, cols = metric.grid.from_map(*line.T)
    return float(metric.span_m(rows[:-1] - 0.5, np.diff(rows), np.diff(cols)).sum())
