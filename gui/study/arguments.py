"""A study's inputs as the arguments of `core.watershed`."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import ogr
from qgis.core import QgsGeometry
from qgis.PyQt.QtGui import QTransform

from ... import core
from ...algorithms.common.inputs.vectors import plain
from ...algorithms.common.text import tr
from ...core.grid.lattice import Grid
from ...core.grid.metric import Metric
from ...core.point_watershed import AS_IT_COMES
from ...core.read.rainfall.typed import typed_depths
from ...core.read.rasters.class_maps import ClassesLike
from . import file
from .choices import Choices
from .file import Inputs
from .geopackage import Rows
from .links import VectorSnapshot
from .request import Request


def ground(request: Request, grid: Grid) -> core.Ground:
    choices, tables = request.inputs.choices, request.inputs.tables
    drawn, listed = _drawn(tables[file.CULVERTS], tr("Culverts")), _listed(request.vectors.get("culverts"))
    return replace(
        AS_IT_COMES,
        culverts=_together(drawn, listed) if drawn and listed else drawn or listed,
        walls=_drawn(tables[file.WALLS], tr("Walls")),
        no_breach=_spared(tables[file.WALLS], grid),
        mapped_streams=_listed(request.vectors.get("mapped_streams")),
        streams_hold=bool(choices.mapped_streams and choices.stream_way == 1),
        flats_follow_ground=choices.flats == 1,
    )


def outlets(inputs: Inputs) -> core.Outlets:
    rows = inputs.tables[file.OUTLETS]
    places = [ogr.CreateGeometryFromWkb(row.wkb).GetPoint_2D() if row.wkb else (math.nan,) * 2 for row in rows.values()]
    x, y = zip(*places)
    names = [row["name"] or None for row in rows.values()]
    return core.Outlets(x, y, names, name=f"'{tr('Outlets')}'", basin_ids=list(rows))


def curve_numbers(inputs: Inputs) -> np.ndarray:
    """An outlet's own comes first, then that of the maps, for which NaN stands, then the study's."""
    common = None if inputs.choices.cn_from_maps else inputs.choices.curve_number
    return np.array([common if row["cn"] is None else row["cn"] for row in inputs.tables[file.OUTLETS].values()], float)


def cover(request: Request, folder: Path) -> core.Cover:
    """`folder` takes the study's tables. What no basin would use is left out, since the tool refuses that."""
    choices, known = request.inputs.choices, ~np.isnan(curve_numbers(request.inputs))
    found = core.Cover(cn_grid=request.rasters["cn_grid"].open(1) if choices.cn_grid and not known.all() else None)
    if not choices.land_cover or not (choices.cn_from_maps or known.any()):
        return found
    found = replace(
        found,
        land=_classes(request, "land_cover", choices.land_cover_field),
        table=choices.cn_table.write_in(folder) if choices.cn_table else None,
        legend=core.Legend(choices.legend),
        shrub=core.Shrub(choices.shrub),
    )
    if known.all() or choices.cn_grid:
        return found
    return replace(
        found,
        soils=_classes(request, "soils", choices.soil_field),
        soil_group=choices.soil_group or None,
        soil_table=choices.soil_table.write_in(folder) if choices.soils and choices.soil_table else None,
    )


def flow_design(choices: Choices, folder: Path) -> core.FlowDesign | None:
    units, method = core.Units(choices.rainfall_units), core.FlowMethod(choices.flow_method)
    if choices.rainfall:
        rainfall = core.read_rainfall(choices.rainfall.write_in(folder), units)
    elif choices.rain_24h:
        rainfall = typed_depths(choices.rain_24h, units)
    else:
        return None
    if method is core.FlowMethod.RATIONAL:
        return core.FlowDesign(rainfall, method=method, runoff_c=choices.runoff_c)
    return core.FlowDesign(rainfall, method=method, storm=core.Storm(choices.storm))


def segment_edits(request: Request) -> core.Features | None:
    rows = list(request.inputs.tables[file.CORRECTIONS].values())
    fields = file.INPUTS[file.CORRECTIONS].fields
    columns = {
        name: np.array([row[name] for row in rows], float if fields[name] is float else object) for name in fields
    }
    return core.Features("LineString", columns, lambda: [row.wkb for row in rows], request.file.crs) if rows else None


def _drawn(rows: Rows, name: str) -> core.Shapes | None:
    ids = [row["name"] or number for number, row in rows.items()]
    return core.Shapes([row.wkb for row in rows.values()], f"'{name}'", ids) if rows else None


def _spared(walls: Rows, grid: Grid) -> core.Shapes | None:
    """The ground around the walls that block a cut. Without it, a deeper cut would go round the wall's end."""
    areas = {}
    for number, wall in walls.items():
        if wall.wkb and (wall["no_breach"] or 0) > 0:
            line = QgsGeometry()
            line.fromWkb(wall.wkb)
            middle = line.boundingBox().center()
            rows = grid.from_map(np.array([middle.x()]), np.array([middle.y()]))[0].clip(0, grid.rows - 1)
            width_m, height_m = (float(np.max(side)) for side in Metric.of(grid).cell_size_m(rows))
            in_metres = QTransform.fromScale(width_m / grid.cell_width, height_m / grid.cell_height)
            line.transform(in_metres)
            area = line.buffer(wall["no_breach"], 8)
            area.transform(in_metres.inverted()[0])
            areas[number] = bytes(area.asWkb())
    name = tr("the ground around the walls that block a cut")
    return core.Shapes(list(areas.values()), name, list(areas)) if areas else None


def _listed(layer: VectorSnapshot | None) -> core.Shapes | None:
    """A field `id` or `name` names them, or else their feature id."""
    if layer is None or not (features := layer.read()):
        return None
    named = [field for wanted in ("id", "name") for field in layer.fields if field.lower() == wanted]
    ids = [next(filter(None, (plain(feature[field]) for field in named)), feature.id()) for _, feature in features]
    return core.Shapes([wkb for wkb, _ in features], layer.name, ids)


def _together(drawn: core.Shapes, listed: core.Shapes) -> core.Shapes:
    own = [tr("drawn {number}").format(number=one) if isinstance(one, int) else one for one in drawn.ids or ()]
    name = tr("{one} and {other}").format(one=listed.name, other=drawn.name)
    return core.Shapes([*listed.wkb, *drawn.wkb], name, [*(listed.ids or ()), *own])


def _classes(request: Request, choice: str, field: str) -> ClassesLike | None:
    if choice in request.rasters:
        return request.rasters[choice].open(1)
    if (layer := request.vectors.get(choice)) is None:
        return None
    if field not in layer.fields:
        raise core.ThalwegError(tr("Choose the field of {name} that holds its classes.").format(name=layer.name))
    features = layer.read()
    return core.ClassAreas([wkb for wkb, _ in features], [plain(one[field]) for _, one in features], layer.name)
