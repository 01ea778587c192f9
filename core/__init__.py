"""Thalweg's computations on numpy arrays and on files, without QGIS.

The names below are the public API; all else is private. They are imported on first use, so that importing this
package costs nothing and works without Numba.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

_HOMES = {
    "catchment.cover.options": ["Cover", "Legend", "Shrub"],
    "catchment.site": ["Site"],
    "catchment.timing.methods": ["TcMethod"],
    "characteristics": ["basin_characteristics"],
    "d8.accumulation": ["flow_accumulation"],
    "d8.basins": ["basins"],
    "d8.outlets.drainage": ["snap_outlets"],
    "d8.length": ["flow_length"],
    "d8.outlets.placing": ["Outlets"],
    "d8.longest": ["longest_flow_paths"],
    "d8.streams": ["streams"],
    "point_watershed": ["Refinements", "watershed"],
    "design_flows": ["design_flow"],
    "dinf.accumulation": ["dinf_accumulation"],
    "dinf.proximity": ["proximity_measures"],
    "directions.encodings": ["Encoding"],
    "directions.source": ["Directions"],
    "engine.feedback": ["Feedback"],
    "read.rainfall.file": ["read_rainfall"],
    "report.markup.title": ["TitleBlock"],
    "run": ["Run"],
    "runoff.design": ["FlowDesign", "FlowMethod"],
    "runoff.rainfall": ["Rainfall"],
    "runoff.storms": ["Storm"],
    "errors": ["Cancelled", "ThalwegError"],
    "write.vectors.features": ["Features"],
    "read.rasters.class_maps": ["ClassAreas"],
    "read.rasters.file": ["FileRaster"],
    "read.rasters.stream_lines": ["StreamLines"],
    "read.rasters.raster": ["ArrayRaster"],
    "read.dems.dem": ["Dem"],
    "terrain.directions": ["flow_direction"],
    "terrain.drawn.ground": ["Depressions", "Ground", "Shapes"],
    "travel": ["travel_time"],
    "units": ["EarthModel", "LengthUnit", "Quantity", "Units", "ZUnit"],
}
_HOME = {name: module for module, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME)

if TYPE_CHECKING:
    from .catchment.cover.options import Cover as Cover
    from .catchment.cover.options import Legend as Legend
    from .catchment.cover.options import Shrub as Shrub
    from .catchment.site import Site as Site
    from .catchment.timing.methods import TcMethod as TcMethod
    from .characteristics import basin_characteristics as basin_characteristics
    from .d8.accumulation import flow_accumulation as flow_accumulation
    from .d8.basins import basins as basins
    from .d8.length import flow_length as flow_length
    from .d8.longest import longest_flow_paths as longest_flow_paths
    from .d8.outlets.drainage import snap_outlets as snap_outlets
    from .d8.outlets.placing import Outlets as Outlets
    from .d8.streams import streams as streams
    from .design_flows import design_flow as design_flow
    from .dinf.accumulation import dinf_accumulation as dinf_accumulation
    from .dinf.proximity import proximity_measures as proximity_measures
    from .directions.encodings import Encoding as Encoding
    from .directions.source import Directions as Directions
    from .engine.feedback import Feedback as Feedback
    from .errors import Cancelled as Cancelled
    from .errors import ThalwegError as ThalwegError
    from .point_watershed import Refinements as Refinements
    from .point_watershed import watershed as watershed
    from .read.dems.dem import Dem as Dem
    from .read.rainfall.file import read_rainfall as read_rainfall
    from .read.rasters.class_maps import ClassAreas as ClassAreas
    from .read.rasters.file import FileRaster as FileRaster
    from .read.rasters.raster import ArrayRaster as ArrayRaster
    from .read.rasters.stream_lines import StreamLines as StreamLines
    from .report.markup.title import TitleBlock as TitleBlock
    from .run import Run as Run
    from .runoff.design import FlowDesign as FlowDesign
    from .runoff.design import FlowMethod as FlowMethod
    from .runoff.rainfall import Rainfall as Rainfall
    from .runoff.storms import Storm as Storm
    from .terrain.directions import flow_direction as flow_direction
    from .terrain.drawn.ground import Depressions as Depressions
    from .terrain.drawn.ground import Ground as Ground
    from .terrain.drawn.ground import Shapes as Shapes
    from .travel import travel_time as travel_time
    from .units import EarthModel as EarthModel
    from .units import LengthUnit as LengthUnit
    from .units import Quantity as Quantity
    from .units import Units as Units
    from .units import ZUnit as ZUnit
    from .write.vectors.features import Features as Features


def __getattr__(name: str) -> object:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOME[name]}", __name__), name)
