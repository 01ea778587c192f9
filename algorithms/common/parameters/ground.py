"""The parameters that say how flow directions are derived from a DEM: depressions, culverts, walls and streams."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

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
            tr(
                "Filling raises each depression until it spills. On lidar, that turns a road embankment into a dam. "
                "Breaching cuts a channel through the embankment instead."
            ),
            [tr("Fill"), tr("Breach, then fill what is left"), tr("Automatic: breach where cells are 5 m or less")],
            depressions,
        ),
        p.decimals(
            p.number(
                "BREACH_REACH",
                tr("Longest breach (m)"),
                tr("How far a cut may reach from the bottom of a depression. Depressions that need more are filled."),
                100.0,
            ),
            2,
        ),
        _layer(
            "NO_BREACH",
            tr("Areas without breaching"),
            tr("Polygons in which depressions are always filled. Use them where you know that there is no culvert."),
            [p.POLYGONS],
        ),
        _layer(
            "CULVERTS",
            tr("Culverts, bridges and pipes"),
            tr(
                "Lines or points, in any CRS. All flow that reaches a culvert's inlet leaves at its outlet. A point "
                "becomes the short way through the embankment at that point."
            ),
            [p.LINES, p.POINTS],
        ),
        p.choice(
            "CULVERT_WAY",
            tr("Direction of the culverts"),
            tr(
                "Automatic takes the end where water would stand higher as the inlet. As drawn takes the first vertex "
                "of each line. Points are always automatic."
            ),
            [tr("Automatic"), tr("As drawn")],
        ),
        _layer("WALLS", tr("Walls"), tr("Lines that no flow crosses: levees, kerbs or a known divide."), [p.LINES]),
        _layer(
            "SINKS",
            tr("Sinks"),
            tr(
                "Points or polygons where flow ends: drain inlets, sinkholes or closed lakes. A closed line counts as "
                "a polygon."
            ),
            [p.POINTS, p.POLYGONS, p.LINES],
        ),
        _layer(
            "MAPPED_STREAMS",
            tr("Mapped streams"),
            tr("Stream lines that the flow should follow, in any CRS. They may be drawn in either direction."),
            [p.LINES],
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
            tr(
                "Lidar often has holes over water. A hole that flow crosses counts in drainage areas, but is left out "
                "of elevation statistics."
            ),
            [tr("Flow ends in them"), tr("Flow crosses them")],
            voids,
        ),
    ]
    return [
        parameter if parameter.name() in up_front else p.advanced(parameter) for parameter in map(added, parameters)
    ]


def _layer(name: str, label: str, explanation: str, kinds: list[Any]) -> Parameter:
    return p.explained(QgsProcessingParameterFeatureSource(name, label, kinds, optional=True), explanation)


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
    layers = {name: job.vector(name.upper()) for name in ("culverts", "walls", "sinks", "mapped_streams", "no_breach")}
    return core.Ground(
        core.Depressions(job.choice("DEPRESSIONS")),
        job.number("BREACH_REACH"),
        culverts_as_drawn=job.choice("CULVERT_WAY") == 1,
        cross_voids=job.choice("VOIDS") == 1,
        flats_follow_ground=job.choice("FLATS") == 1,
        streams_hold=job.choice("STREAM_WAY") == 1,
        **{name: layer.shapes() if layer else None for name, layer in layers.items()},
    )
