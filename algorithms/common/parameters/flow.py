"""The parameters from which design flows are worked out: the rainfall, the method and the storm."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .... import core
from ..text import tr
from . import declare as p
from .table_file import table_file

if TYPE_CHECKING:
    from ..job import Job

STANDARD_PEAK_RATE = 484.0


def rainfall() -> p.Parameter:
    return table_file(
        "RAINFALL",
        tr("Rainfall table"),
        tr(
            "A file of rainfall depths or intensities by duration and return period, as you downloaded or typed it. "
            "Download it from NOAA's Precipitation Frequency Data Server (United States), Environment Canada's "
            "Engineering Climate Datasets, the Bureau of Meteorology's Design Rainfall Data System (Australia), or "
            "NIWA's HIRDS (New Zealand)."
        ),
    )


def choices() -> list[p.Parameter]:
    """Those that go with `rainfall`, in both tools."""
    return [
        p.text(
            "RAIN_24H",
            tr("Or 24-hour rainfall depths (mm or inches)"),
            tr("Type each return period in years with its depth, such as 2: 3.3, 100: 7.9. Then choose a storm type."),
        ),
        p.choice(
            "FLOW_METHOD",
            tr("Flow method"),
            tr(
                "The unit hydrograph gives a peak and a hydrograph. The graphical method gives a peak, and needs one "
                "of the storm types I to III. The Rational method is for small basins, and needs a runoff coefficient."
            ),
            [tr("NRCS unit hydrograph"), tr("TR-55 graphical"), tr("Rational")],
        ),
        p.choice(
            "STORM",
            tr("Storm"),
            tr(
                "How the 24-hour depth is spread over the day. A nested storm holds the table's depth for every "
                "duration, so it needs a rainfall table. The others are the NRCS's regional shapes."
            ),
            [
                tr("Nested, from the rainfall table"),
                *(tr("NRCS type {name}").format(name=name) for name in ("I", "IA", "II", "III")),
                *(tr("NOAA {region}").format(region=region) for region in "ABCD"),
            ],
        ),
        p.decimals(
            p.number(
                "RUNOFF_C",
                tr("Runoff coefficient for the Rational method"),
                tr("The coefficient C, from 0 to 1. No frequency factor is applied to it."),
                None,
                most=1,
            ),
            2,
        ),
        p.advanced(
            p.text(
                "RETURN_PERIODS",
                tr("Return periods (years)"),
                tr(
                    "Such as 10, 100. If it is blank, those of 2, 5, 10, 25, 50 and 100 that the rainfall table has "
                    "are used, or all that you typed with their depths."
                ),
            )
        ),
    ]


def unit_hydrograph() -> list[p.Parameter]:
    peak_rate = p.number(
        "PEAK_RATE",
        tr("Peak rate factor"),
        tr("Sets the shape of the unit hydrograph. The standard is 484. Flat, wet land has 100 to 300."),
        STANDARD_PEAK_RATE,
    )
    step = p.number("TIME_STEP", tr("Time step (minutes)"), tr("The step of the hydrographs. Blank is 1 minute."), None)
    return [p.advanced(p.decimals(peak_rate, 0)), p.advanced(p.decimals(step, 1))]


def conflict(given: set[str]) -> str:
    if {"RAINFALL", "RAIN_24H"} <= given:
        return tr("Give a rainfall table (RAINFALL) or 24-hour depths (RAIN_24H), not both.")
    if given & {"RETURN_PERIODS", "RUNOFF_C"} and not given & {"RAINFALL", "RAIN_24H"}:
        return missing_rainfall()
    return ""


def missing_rainfall() -> str:
    return tr("A design flow needs a rainfall. Give a rainfall table (RAINFALL), or type 24-hour depths (RAIN_24H).")


def read(job: Job, units: core.Units) -> core.FlowDesign | None:
    """None without a rainfall."""
    from ....core.read.rainfall.file import read_rainfall
    from ....core.read.rainfall.typed import typed_depths, typed_periods

    if job.text("RAINFALL"):
        depths = read_rainfall(job.tool.parameterAsFile(job.parameters, "RAINFALL", job.context), units)
    elif job.text("RAIN_24H"):
        depths = typed_depths(job.text("RAIN_24H"), units)
    else:
        return None
    return core.FlowDesign(
        depths,
        typed_periods(job.text("RETURN_PERIODS")),
        core.FlowMethod(job.choice("FLOW_METHOD")),
        core.Storm(job.choice("STORM")),
        job.optional_number("RUNOFF_C"),
        job.number("PEAK_RATE") if job.given("PEAK_RATE") else STANDARD_PEAK_RATE,
        job.optional_number("TIME_STEP"),
    )
