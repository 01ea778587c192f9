"""Hydrological proximity measures."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import NULL, QgsProcessingContext

from .. import core
from ..core.dinf.measures import MEASURES, VERTICAL, unmet_need
from .common import papers
from .common.outputs import styles
from .common.parameters import declare as p
from .common.parameters import ground, groups
from .common.parameters.suggestions import suggest_dem, suggest_stream_area
from .common.text import tr
from .common.tool import Tool

if TYPE_CHECKING:
    from .common.job import Job


class ProximityMeasures(Tool):
    ID = "proximitymeasures"
    GROUP = "distances"
    PAPERS = (papers.TESFA_2011, papers.TARBOTON_1997)

    def displayName(self) -> str:
        return tr("Hydrological proximity measures")

    def tags(self) -> list[str]:
        return tr(
            "HAND,height above nearest drainage,distance to stream,distance to ridge,d-infinity,flood,hydrology"
        ).split(",")

    def about(self) -> list[str]:
        return [
            tr(
                "Measures height above nearest drainage (HAND) and 23 other distances along the flow, to the stream "
                "or to the ridge."
            ),
            tr(
                "Give it a DEM and one source of streams: a raster, lines, or the area that a stream drains. Flow "
                "directions are optional: without them, the DEM is filled and routed by D-infinity. Measures to the "
                "ridge need no streams."
            ),
            tr(
                "Where flow splits, a cell has many paths, and a measure takes the shortest, the longest or their "
                "average. It follows them on the map (horizontal), in height (vertical) or over the ground (surface), "
                "or joins their ends (direct transect)."
            ),
        ]

    def parameters(self) -> list[p.Parameter]:
        dem, z_unit = groups.elevations(
            tr("It can be left out only if you give flow directions and every measure is horizontal."), optional=True
        )
        return [
            suggest_dem(dem),
            z_unit,
            suggest_stream_area(
                p.number(
                    "STREAM_AREA",
                    tr("Streams: cells that drain at least (km²)"),
                    tr("Thalweg finds the streams itself. To use a stream layer instead, clear this value."),
                    None,
                )
            ),
            p.raster(
                "STREAMS", tr("Or streams as a raster"), tr("A cell is a stream where it is above 0."), optional=True
            ),
            p.vector(
                "STREAM_LINES",
                tr("Or streams as lines"),
                tr("Every cell that a line touches is a stream."),
                p.LINES,
                optional=True,
            ),
            *groups.directions(angles=True, optional=True),
            p.choice(
                "MEASURES",
                tr("Measures (HAND unless you choose others)"),
                tr("Each measure becomes one band of the output. The map shows the first band."),
                [f"{measure.code}: {title}" for measure, title in zip(MEASURES, _titles())],
                [5],
            ),
            p.advanced(
                p.raster(
                    "WEIGHTS",
                    tr("Weights"),
                    tr("Multiplies each horizontal step, by the weight of the cell at its other end."),
                    optional=True,
                )
            ),
            *groups.lengths(),
            groups.edge_check(True),
            p.advanced(
                p.number(
                    "THRESHOLD",
                    tr("Smallest share of flow toward the ridge"),
                    tr("A neighbour is ignored if it sends no more than this share of its flow to the cell."),
                    0.0,
                    most=1,
                )
            ),
            *ground.parameters(),
            *groups.running(),
            p.raster_output(
                "OUTPUT",
                tr("Proximity measures"),
                tr(
                    "A band for each measure, named by its code. Distances are in the length unit, and heights in "
                    "metres or feet."
                ),
            ),
        ]

    def conflict(self, given: set[str]) -> str:
        if not given & {"INPUT", "DEM"}:
            return tr("Give flow directions, or a DEM to derive them from.")
        if {"STREAMS", "STREAM_LINES"} <= given:
            return tr("Give exactly one source of streams: the raster or the lines, not both.")
        return ""

    def checkParameterValues(self, parameters: dict[str, object], context: QgsProcessingContext) -> tuple[bool, str]:
        """What the measures need depends on which are chosen."""
        valid, reason = super().checkParameterValues(parameters, context)
        if valid:
            chosen = [MEASURES[number] for number in self.parameterAsEnums(parameters, "MEASURES", context)]
            given = [parameters.get(name) not in (None, NULL, "") for name in ("DEM", "STREAMS", "STREAM_LINES")]
            area = self.parameterAsDouble(parameters, "STREAM_AREA", context)
            reason = unmet_need(chosen, has_dem=given[0], stream_sources=sum(given[1:]) + bool(area))
        return valid and not reason, reason

    def compute(self, job: Job) -> None:
        raster, lines = job.raster("STREAMS"), job.vector("STREAM_LINES")
        chosen = sorted(set(job.choices("MEASURES")))
        core.proximity_measures(
            job.directions if job.given("INPUT") else None,
            job.path("OUTPUT"),
            measures=[MEASURES[number].code for number in chosen],
            dem=job.dem if job.given("DEM") else None,
            streams=lines.stream_lines() if lines else raster,
            stream_area_km2=job.number("STREAM_AREA"),
            weights=job.raster("WEIGHTS"),
            edge_check=job.flag("EDGE_CHECK"),
            threshold=job.number("THRESHOLD"),
            ground=job.ground,
            run=job.run,
            **job.lengths,
        )
        height = MEASURES[chosen[0]].kind == VERTICAL
        pattern = tr("{label} ({unit}, weighted)") if job.given("WEIGHTS") and not height else tr("{label} ({unit})")
        title = pattern.format(label=_titles()[chosen[0]], unit=job.unit_symbol(height=height))
        if len(chosen) > 1:
            title = tr("{title} and {count} more").format(title=title, count=len(chosen) - 1)
        job.show("OUTPUT", styles.heights if height else styles.hillslope_lengths, title)


def _titles() -> list[str]:
    """In the order of `MEASURES`. They are spelt out, since other languages put them together differently."""
    return [
        tr("Shortest horizontal distance to stream"),
        tr("Longest horizontal distance to stream"),
        tr("Average horizontal distance to stream"),
        tr("Shortest vertical distance to stream"),
        tr("Longest vertical distance to stream"),
        tr("HAND, average vertical distance to stream"),
        tr("Shortest surface distance to stream"),
        tr("Longest surface distance to stream"),
        tr("Average surface distance to stream"),
        tr("Shortest direct transect to stream"),
        tr("Longest direct transect to stream"),
        tr("Average direct transect to stream"),
        tr("Shortest horizontal distance to ridge"),
        tr("Longest horizontal distance to ridge"),
        tr("Average horizontal distance to ridge"),
        tr("Shortest vertical distance to ridge"),
        tr("Longest vertical distance to ridge"),
        tr("Average vertical distance to ridge"),
        tr("Shortest surface distance to ridge"),
        tr("Longest surface distance to ridge"),
        tr("Average surface distance to ridge"),
        tr("Shortest direct transect to ridge"),
        tr("Longest direct transect to ridge"),
        tr("Average direct transect to ridge"),
    ]
