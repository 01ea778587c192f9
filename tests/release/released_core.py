"""What a script can rely on in `thalweg.core`, as plain data."""

import inspect
from enum import Enum
from pathlib import Path

import numpy as np

from thalweg import core

STORED = Path(__file__).parent / "v1"
# Of the classes, only these methods are public, and their constructors. A Site is made by `open` alone.
METHODS = "Features.rows Feedback.info Feedback.warn Feedback.progress Feedback.cancelled Site.open"


def spelled(parameter):
    default = parameter.default
    if default is parameter.empty:
        return parameter.name
    return f"{parameter.name}={default.name if isinstance(default, Enum) else repr(default)}"


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "by place": [spelled(parameter) for parameter in parameters if parameter.kind != parameter.KEYWORD_ONLY],
        "by name": [spelled(parameter) for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY],
    }


def export(name):
    thing = getattr(core, name)
    if not isinstance(thing, type):
        return signature(thing)
    if issubclass(thing, Enum):
        return {"members": {member.name: member.value for member in thing}}
    if issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__[1:-3]]}
    return {} if name == "Site" else signature(thing)


def results():
    """One of each function whose result has several parts."""
    dem, d8 = STORED / "dem.tif", STORED / "d8.tif"
    outlets = core.Outlets([500_100], [3_999_900], snap_distance_m=30)
    found = {
        "flow_direction": core.flow_direction(dem),
        "streams": core.streams(d8, area_km2=0.001),
        "basins": core.basins(d8),
        "longest_flow_paths": core.longest_flow_paths(d8),
        "basin_characteristics": core.basin_characteristics(dem, outlets),
    }
    if "watershed" in core.__all__:
        found["watershed"] = core.watershed(dem, outlets, rain_2yr=80)
        found["travel_time"] = core.travel_time(found["watershed"].segments)
    return found


def describe_core():
    found = {name: export(name) for name in core.__all__}
    for method in METHODS.split():
        owner, name = method.split(".")
        if owner in found:
            found[method] = signature(getattr(getattr(core, owner), name))
    for name, result in results().items():
        found[f"{name}()"] = {"attributes": [part for part in dir(result) if not part.startswith("_")]}
    return found


def with_curve_table(table):
    """The curve numbers and the n of sheet flow for two basins, on bands of three NLCD classes and all four soils."""
    grid = core.FileRaster(STORED / "dem.tif").grid
    rows, cols = np.indices(grid.shape)
    land, soils = (
        core.ArrayRaster(classes.astype(np.uint8), transform=grid.transform, crs=grid.crs)
        for classes in (np.array([22, 41, 81])[rows // 2 % 3], 1 + cols % 4)
    )
    outlets, cover = core.Outlets([500_095] * 2, [3_999_775, 3_999_885]), core.Cover(land, soils, table=table)
    found = core.watershed(STORED / "dem.tif", outlets, snap_distance_m=0, rain_2yr=80, cover=cover)
    return {"cn": found.polygons["cn"].tolist(), "n": found.segments["n"][found.segments["kind"] == "sheet"].tolist()}
