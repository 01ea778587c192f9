"""The groups of parameters that tools share. `Job` reads them. The order of options is fixed: models store numbers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from qgis.core import QgsProcessingParameterFile

from ..text import tr
from . import declare as p
from .declare import Parameter
from .suggestions import offer_tables, remembered, suggest_dem, suggest_snapping

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..job import Job


def directions(*, angles: bool = False, optional: bool = False) -> list[Parameter]:
    encodings = [
        tr("Detect"),
        tr("ESRI (east 1, south-east 2, … 128)"),
        tr("GRASS (north-east 1, north 2, … 8)"),
        tr("TauDEM (east 1, north-east 2, … 8)"),
        tr("Whitebox (north-east 1, east 2, … 128)"),
        tr("SAGA and QGIS (north 0, north-east 1, … 7)"),
        tr("PCRaster (the numeric keypad)"),
        tr("RichDEM (west 1, north-west 2, … 8)"),
        tr("Overflow and pygeoprocessing (east 0, north-east 1, … 7)"),
        tr("AGNPS (north 1, north-east 2, … 8)"),
        tr("Degrees (north-east 45, north 90, … 360)"),
        tr("Custom codes"),
    ]
    label, explanation = tr("D8 flow directions"), tr("From the Flow direction tool, or from any other program.")
    if angles:
        label = tr("D-infinity angles or D8 flow directions")
        encodings += [
            tr("D-infinity radians anticlockwise from east (TauDEM)"),
            tr("D-infinity degrees anticlockwise from east (ArcGIS)"),
            tr("D-infinity degrees clockwise from north (Whitebox)"),
        ]
    if optional:
        explanation += " " + tr("Without it, they are derived from the DEM.")
    return [
        p.raster("INPUT", label, explanation, optional=optional),
        p.band(),
        p.advanced(
            p.choice(
                "ENCODING",
                tr("Direction encoding"),
                tr(
                    "Detect finds the encoding from the pattern of the flow. It logs its choice, and stops if it is "
                    "not sure."
                ),
                encodings,
            )
        ),
        p.advanced(
            p.text(
                "CUSTOM_CODES",
                tr("Custom codes"),
                tr("For the custom encoding: eight numbers, for E, SE, S, SW, W, NW, N and NE."),
            )
        ),
    ]


def outlet_layer(label: str, more: str = "", *, optional: bool) -> Parameter:
    explanation = tr("Points in any CRS, or a CSV file or spreadsheet of coordinates.") + more
    return offer_tables(p.vector("OUTLETS", label, explanation, p.POINTS, optional=optional))


def outlets(*, optional: bool = False) -> list[Parameter]:
    without = " " + tr("Without them, every cell where flow ends is an outlet.") if optional else ""
    return [
        outlet_layer(tr("Outlets"), without, optional=optional),
        id_field(),
        suggest_snapping(p.metres("SNAP_DISTANCE", tr("Snapping distance (m)"), snapping_help())),
        p.advanced(
            p.number(
                "SNAP_AREA",
                tr("Snap to a drainage area of at least (km²)"),
                tr(
                    "Moves each outlet to the nearest cell that drains this much, and not to the largest stream. It "
                    "needs a snapping distance."
                ),
                None,
            )
        ),
    ]


def id_field() -> Parameter:
    explanation = tr("It is copied to outlet_id. If its values are distinct whole numbers, it is the basin_id too.")
    return p.field("ID_FIELD", tr("Outlet id field"), explanation, "OUTLETS")


def snapping_help() -> str:
    return tr(
        "Moves each outlet onto the largest stream within this distance. With 0, the outlets stay where they are."
    )


def curve_number_field() -> Parameter:
    explanation = tr("A field of the outlets that holds each basin's curve number. It may be blank for some of them.")
    return p.field("CN_FIELD", tr("Field of the outlets with the curve number"), explanation, "OUTLETS")


def curve_numbers(job: Job) -> ArrayLike | None:
    """Each outlet's own, or else the one for all."""
    common = job.optional_number("CURVE_NUMBER")
    if not (job.outlet_layer and job.given("CN_FIELD")):
        return common
    own = np.array(job.outlet_layer.numbers(job.text("CN_FIELD")))
    return own if common is None else np.where(np.isnan(own), common, own)


def snapped() -> Parameter:
    """The output of the outlets group, apart so that it can come after a tool's own."""
    explanation = tr("Where each outlet ended up, with basin_id, outlet_id, moved_m, area_km2 and status.")
    return p.vector_output("SNAPPED", tr("Snapped outlets"), explanation, p.POINTS, optional=True)


def lengths() -> list[Parameter]:
    return [
        remembered(
            p.choice(
                "LENGTH_UNIT",
                tr("Length unit"),
                tr("Heights come out in feet where lengths are in feet or miles, else in metres."),
                [tr("Metres"), tr("Kilometres"), tr("Feet"), tr("Miles"), tr("The CRS's own unit")],
            )
        ),
        p.advanced(
            p.choice(
                "EARTH_MODEL",
                tr("Earth model"),
                tr("How lengths are measured on a raster in degrees."),
                [tr("The CRS's ellipsoid"), tr("Haversine on a sphere of 6,378,137 m")],
            )
        ),
    ]


def elevations(explanation: str, *, optional: bool = False) -> list[Parameter]:
    dem = p.raster("DEM", tr("Elevations (DEM)"), explanation, optional=optional)
    return [dem if optional else suggest_dem(dem), z_unit()]


def z_unit(more: str = "") -> Parameter:
    explanation = tr(
        "Automatic takes the unit that the DEM states (in its vertical CRS, its band or its tiles), else that of its "
        "projected CRS, else metres. The log says which unit was taken."
    )
    options = [tr("Automatic"), tr("Metres"), tr("Feet"), tr("Centimetres"), tr("Decimetres"), tr("Millimetres")]
    return p.advanced(p.choice("Z_UNIT", tr("Elevation unit"), explanation + more, options))


def added(parameter: Parameter) -> Parameter:
    """Optional, or QGIS 3.22 would call a model invalid that was saved before a tool had it."""
    parameter.setFlags(parameter.flags() | Parameter.Flag.FlagOptional)
    return parameter


def load(*, specific_area: bool = False) -> list[Parameter]:
    """What each cell adds to an accumulation."""
    quantities = [
        tr("Cells"),
        tr("Square metres"),
        tr("Hectares"),
        tr("Square kilometres"),
        tr("Acres"),
        tr("Square miles"),
    ]
    if specific_area:
        quantities.append(tr("Specific catchment area (m)"))
    return [
        p.choice("QUANTITY", tr("Accumulate"), tr("What each cell adds: 1, or its true area."), quantities),
        p.raster(
            "WEIGHTS",
            tr("Weights"),
            tr("Each cell adds its weight times the quantity, such as rainfall times area. Nodata adds 0."),
            optional=True,
        ),
    ]


def edge_check(default: bool) -> Parameter:
    explanation = tr(
        "A value may be wrong where it depends on ground beyond the raster's edge, or on cells without data."
    )
    parameter = p.flag("EDGE_CHECK", tr("Set cells affected by the raster's edge to nodata"), explanation, default)
    return parameter if default else p.advanced(parameter)  # where it is on, it explains the blanks


def scope(default: int) -> Parameter:
    explanation = tr("A subbasin ends at the next outlets upstream. A whole watershed also includes their basins.")
    options = [tr("The outlet's own subbasin"), tr("The outlet's whole watershed")]
    return p.choice("SCOPE", tr("Scope"), explanation, options, default)


def min_area() -> Parameter:
    explanation = tr("Smaller basins are left out. The others keep their ids.")
    return p.number("MIN_AREA", tr("Smallest basin (km²)"), explanation, 0.0)


def running() -> list[Parameter]:
    folder = QgsProcessingParameterFile.Behavior.Folder
    parameters = [
        p.number(
            "THREADS",
            tr("Threads (0 is automatic)"),
            tr("With 0, Thalweg takes the limit that is set in QGIS, or else every core."),
            0,
        ),
        p.number(
            "MEMORY_MB",
            tr("Memory limit (MB; 0 is automatic)"),
            tr("With 0, the limit follows the free memory. What does not fit goes to Processing's temporary folder."),
            0,
        ),
        p.text(
            "CREATION_OPTIONS",
            tr("Raster creation options"),
            tr("GDAL's options for raster outputs, such as COMPRESS=ZSTD|PREDICTOR=2."),
        ),
        p.text(
            "SCHEDULER",
            tr("Dask scheduler (blank is this computer)"),
            tr("An address such as tcp://host:8786, to run on that cluster. Use only a trusted network."),
        ),
        p.explained(
            QgsProcessingParameterFile("SHARED_FOLDER", tr("Folder shared with the workers"), folder, optional=True),
            tr(
                "A folder for temporary files that every worker reaches under the same path. Blank is the output's "
                "folder."
            ),
        ),
    ]
    return [p.advanced(parameter) for parameter in parameters]
