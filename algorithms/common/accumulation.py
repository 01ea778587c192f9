"""What the accumulations share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ... import core
from .outputs import styles
from .parameters import declare as p
from .parameters import groups
from .text import tr

if TYPE_CHECKING:
    from .job import Job


def accumulation_options() -> list[p.Parameter]:
    return [
        *groups.load(),
        p.advanced(
            p.flag("INCLUDE_SELF", tr("Count the cell itself"), tr("Turn it off to get ArcGIS's numbers."), True)
        ),
        groups.edge_check(False),
    ]


def accumulate(job: Job, outlets: core.Outlets | None) -> None:
    core.flow_accumulation(
        job.drainage,
        job.path("OUTPUT"),
        outlets=outlets,
        include_self=job.flag("INCLUDE_SELF"),
        edge_check=job.flag("EDGE_CHECK"),
        run=job.run,
        **job.load,
    )
    show_accumulation(job)


def show_accumulation(job: Job) -> None:
    """Under the output's label, with its unit."""
    label, unit = job.tool.parameterDefinition("OUTPUT").description(), core.Quantity(job.choice("QUANTITY")).symbol
    pattern = tr("{label} ({unit}, weighted)") if job.given("WEIGHTS") else tr("{label} ({unit})")
    job.show("OUTPUT", styles.accumulation, pattern.format(label=label, unit=unit))
