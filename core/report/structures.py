"""The culverts, walls, sinks and cuts that touch the basins: what the maps show of them, and their table."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from osgeo import ogr

from ..catchment.delineation import Delineation
from ..catchment.site import Site
from ..errors import first_few
from ..gdal_errors import gdal_errors
from ..grid.crs import crs_name
from ..grid.metric import Metric
from ..run import Run
from .html import NULL, heading, key, number, table, text
from .scale import Scale
from .scratch_layer import scratch_layer

LETTERS = {"culvert": "C", "wall": "W", "sink": "S", "cut": "X"}
INSIDE, ON_THE_EDGE, OUTSIDE = PLACES = "inside", "on the edge of", "just outside"
# What takes area from a basin lies beyond its edge, by as much as the width of an embankment and its ditch.
NEAR_M, NEAR_CELLS = 50.0, 3
MOST_CUTS_LISTED = 200


@dataclass
class Structure:
    kind: str  # one of `LETTERS`
    source: str  # its layer and its id there
    shape: ogr.Geometry
    depth_m: float = math.nan  # of a cut
    label: str = ""
    places: dict[int, str] = field(default_factory=dict)  # one of `PLACES` for each basin that it touches

    @property
    def parts(self) -> list[np.ndarray]:
        """Rows of x and y for each of its points, lines and rings."""
        return list(_parts(self.shape))


def near_m(metric: Metric) -> float:
    """How far outside a basin a structure may lie, and still count as touching it."""
    return max(NEAR_M, NEAR_CELLS * float(np.max(metric.cell_size_m(np.array([metric.grid.rows // 2])))))


def structures_at(delineation: Delineation, run: Run) -> list[Structure]:
    """By their kinds; the cuts keep their order, in which the most important come first."""
    metric = delineation.site.metric
    near = near_m(metric) / _metres_in_a_map_unit(metric).min()
    with gdal_errors("The report cannot place the culverts, walls and cuts"), scratch_layer() as layer:
        structures = [*_drawn(delineation.site), *_cuts(delineation.site)]
        for place, structure in enumerate(structures):
            row = ogr.Feature(layer.GetLayerDefn())
            row.SetGeometry(structure.shape)
            row.SetField(0, place)
            layer.CreateFeature(row)
        for basin, wkb in enumerate(delineation.outlines if structures else ()):
            run.check()
            outline = ogr.CreateGeometryFromWkb(wkb)
            around = outline.SimplifyPreserveTopology(near / 50).Buffer(near, 4)
            for where, area in ((OUTSIDE, around), (INSIDE, outline), (ON_THE_EDGE, outline.Boundary())):
                layer.SetSpatialFilter(area)
                for row in layer:
                    structures[int(row.GetField(0))].places[basin] = where
    touching, counts = [structure for structure in structures if structure.places], Counter[str]()
    for structure in touching:
        counts[structure.kind] += 1
        structure.label = f"{LETTERS[structure.kind]}{counts[structure.kind]}"
    return touching


def structures_table(structures: list[Structure], delineation: Delineation, scale: Scale) -> Iterator[str]:
    metric, basin_ids = delineation.site.metric, delineation.paths.fields["basin_id"]
    decimals = max(0, 1 - math.floor(math.log10(metric.grid.cell_width)))

    def cells(structure: Structure) -> list[str]:
        parts, is_line = structure.parts, structure.shape.GetDimension() == 1
        ends = [parts[0][0], parts[-1][-1]] if is_line else [structure.shape.Centroid().GetPoint_2D()]
        coordinates = [f"{value:.{decimals}f}" for point in ends for value in point] + [NULL] * 2 * (not is_line)
        length_m = sum(_length_m(part, metric) for part in parts) if is_line else math.nan
        sizes = number(length_m / scale.height_m), number(structure.depth_m / scale.height_m, 1)
        basins = {where: [str(basin_ids[k]) for k, at in structure.places.items() if at == where] for where in PLACES}
        places = "; ".join(f"{where} {first_few(ids)}" for where, ids in basins.items() if ids)
        return [structure.label, text(structure.source), places, *coordinates, *sizes]

    cuts = [structure for structure in structures if structure.kind == "cut"]
    listed = [structure for structure in structures if structure.kind != "cut"] + cuts[:MOST_CUTS_LISTED]
    headings = [heading("Label"), heading("What it is"), heading("Basins")]
    headings += [heading(end, axis) for end in ("Start", "End") for axis in "xy"]
    headings += [heading("Length", scale.height), heading("Depth", scale.height)]
    yield table(headings, map(cells, listed), "structures")
    words = (
        f"Coordinates are in the DEM's CRS ({text(crs_name(metric.grid.crs))}). A feature that took area from a basin "
        "lies on its edge or outside it, so "
        f"those within {number(near_m(metric) / scale.height_m)} {scale.height} of a basin are listed too."
    )
    if cuts:
        words += (
            " A cut is where Thalweg led a stream through higher ground, such as an embankment. Check that a culvert "
            "or a bridge is really there."
        )
    if len(cuts) > MOST_CUTS_LISTED:
        words += f" The maps show all {len(cuts):,} cuts, and this table the {MOST_CUTS_LISTED} that matter most."
    yield key(words)


def _drawn(site: Site) -> Iterator[Structure]:
    """The user's own. Those that have no usable geometry were named in a warning."""
    ground = site.ground
    layers = {"culvert": ground.culverts, "wall": ground.walls, "sink": ground.sinks} if ground else {}
    for kind, layer in layers.items():
        if layer is None:
            continue
        for name, wkb in zip(range(1, len(layer.wkb) + 1) if layer.ids is None else layer.ids, layer.wkb):
            shape = ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry() if wkb else None
            if shape is not None and _is_usable(shape):
                yield Structure(kind, f"{kind.capitalize()} {name} of {layer.name}", shape)


def _cuts(site: Site) -> Iterator[Structure]:
    if cuts := getattr(site, "cuts", None):
        for wkb, depth_m in zip(cuts.geometries(), cuts["depth"].tolist()):
            yield Structure("cut", "Automatic cut", ogr.CreateGeometryFromWkb(wkb), depth_m)


def _is_usable(shape: ogr.Geometry) -> bool:
    parts = list(_parts(shape))
    has_size = shape.GetDimension() == 0 or all(len(part) > 1 for part in parts)
    return bool(parts) and has_size and all(np.isfinite(part).all() for part in parts)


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
