"""The parameters that say how flow directions are derived from a DEM: depressions, culverts, walls and streams."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterFeatureSource

from .... import core
from ..text import tr
from . import declare as p
from .declare import Parameter
from .groups import added

if TYPE_CHECKING:
    from ..job import Job


GROUND_UP_FRONT = ("DEPRESSIONS", "CULVERTS")


def parameters(depressions: int = 0, voids: int = 0, *, up_front: Sequence[str] = GROUND_UP_FRONT) -> list[Parameter]:
    """For a tool that derives directions from a DEM. All are advanced but those named in `up_front`."""
    parameters = [
        p.choice(
            "DEPRESSIONS",
            tr("Depressions"),
            tr("Filling turns a road bank on lidar into a dam. Breaching cuts through it where that is cheapest."),
            [tr("Fill"), tr("Breach, then fill what is left"), tr("Automatic: breach where cells are 5 m or less")],
            depressions,
        ),
        p.decimals(
            p.number("BREACH_REACH", tr("Longest breach (m)"), tr("How far from a pit its cut may end."), 100.0), 2
        ),
        p.vector(
            "CULVERTS",
            tr("Culverts, bridges and pipes"),
            tr("Lines, in any CRS. All flow that reaches one's inlet leaves at its outlet."),
            p.LINES,
            optional=True,
        ),
        p.choice(
            "CULVERT_WAY",
            tr("Direction of the culverts"),
            tr("Inventories are drawn either way round, so the inlet is taken to be where water would stand higher."),
            [tr("Automatic"), tr("As drawn")],
        ),
        p.vector(
            "WALLS",
            tr("Walls"),
            tr("Lines that no flow crosses: levees, kerbs, a known divide."),
            p.LINES,
            optional=True,
        ),
        p.explained(
            QgsProcessingParameterFeatureSource("SINKS", tr("Sinks"), [p.POINTS, p.POLYGONS], optional=True),
            tr("Points or polygons where flow ends: drain inlets, sinkholes, closed lakes."),
        ),
        p.vector(
            "MAPPED_STREAMS",
            tr("Mapped streams"),
            tr("Lines that lead the flow across banks and level ground. They may be tens of metres off."),
            p.LINES,
            optional=True,
        ),
        p.choice(
            "STREAM_WAY",
            tr("Effect of the mapped streams"),
            tr(
                "Guiding suits a DEM that is more accurate than the map, such as lidar. Holding suits a map that is "
                "more accurate than the DEM, such as SRTM on a plain: water that reaches a line stays on the lines "
                "to the end of the network."
            ),
            [tr("They guide the flow"), tr("They hold the flow")],
        ),
        _flats(),
        p.choice(
            "VOIDS",
            tr("Holes of nodata inside the DEM"),
            tr("Lidar has holes where there is water. One that flow crosses counts in areas, but not in heights."),
            [tr("They swallow flow"), tr("Flow crosses them")],
            voids,
        ),
    ]
    return [
        parameter if parameter.name() in up_front else p.advanced(parameter) for parameter in map(added, parameters)
    ]


def _flats() -> Parameter:
    """Scripts and saved models default to level ground, which keeps their results. Dialogs open with the better way."""
    parameter = p.choice(
        "FLATS",
        tr("Flow across filled ground"),
        tr(
            "Filling hides the valley at the bottom of a depression. If the filled ground is treated as level, streams "
            "cross it in straight lines and flow paths come out too short."
        ),
        [tr("As if it were level"), tr("Along the original ground")],
    )
    parameter.setGuiDefaultValueOverride(1)
    return parameter


def read(job: Job) -> core.Ground:
    layers = {name: job.vector(name.upper()) for name in ("culverts", "walls", "sinks", "mapped_streams")}
    return core.Ground(
        core.Depressions(job.choice("DEPRESSIONS")),
        job.number("BREACH_REACH"),
        culverts_as_drawn=job.choice("CULVERT_WAY") == 1,
        cross_voids=job.choice("VOIDS") == 1,
        flats_follow_ground=job.choice("FLATS") == 1,
        streams_hold=job.choice("STREAM_WAY") == 1,
        **{name: layer.shapes() if layer else None for name, layer in layers.items()},
    )
