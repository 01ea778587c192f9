"""What holds for the flows of all basins: the rainfall, the storm and the method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...runoff.design import FlowDesign, FlowMethod
from ...runoff.flows import Flows
from ...runoff.peaks import unit_peak_rows
from ...runoff.rainfall import DAY, duration_name
from ...runoff.storms import Storm
from ...runoff.unit_hydrograph import LAG_SHARE, STANDARD_PEAK_RATE, gamma_exponent
from ...units import Units
from ..markup.html import block, figure, key, table, text
from .flow_plots import storm_figure
from .flow_worksheets import unit_peak_factor

RELIABILITY = (
    "These are design methods. On gauged streams, their flows can differ severalfold from measured ones. Where you "
    "can, compare them with a gauge, a regional equation or the marks of a known flood."
)
INTERPOLATION = (
    "Between two durations t<sub>a</sub> and t<sub>b</sub> of the table, the depth in a time t is "
    "P<sub>a</sub> (t / t<sub>a</sub>)<sup>k</sup>, where k = log(P<sub>b</sub> / P<sub>a</sub>) / "
    "log(t<sub>b</sub> / t<sub>a</sub>). Below the shortest duration, the depth is in proportion to the time."
)
RUNOFF = "Q = (P &minus; 0.2 S)² / (P + 0.8 S), and 0 until P passes 0.2 S."
NESTED = (
    "Nested, of 24 hours. The depths for 1, 2, 3 and more time steps are taken from the table. Of their differences, "
    "the first falls just after the middle of the storm, the second just before it, and so on in turn."
)


def flow_basis(flows: Flows) -> Iterator[str]:
    design, rainfall = flows.design, flows.design.rainfall
    about = [("Source", rainfall.source), ("Its title", rainfall.title), ("Its place", rainfall.place)]
    yield block(
        "<h2>Rainfall and flow method</h2>",
        table([], [*((name, text(said)) for name, said in about if said), *_method(flows)], "words"),
        key(RELIABILITY),
    )
    yield block(f"<h3>Rainfall depths used ({flows.units.rain_symbol})</h3>", *_depths(flows))
    if design.method is FlowMethod.UNIT_HYDROGRAPH:
        yield block(f"<h3>The {design.storm.label} storm</h3>", storm_figure(design, flows.units))
    elif design.method is FlowMethod.GRAPHICAL:
        rows = ([f"{row[1]:.2f}", *(f"{c:.5f}" for c in list(row)[2:])] for row in unit_peak_rows(design.storm))
        yield block(f"<h3>TR-55's table F-1, {design.storm.label}</h3>", table(["Ia / P", "C₀", "C₁", "C₂"], rows))


def _method(flows: Flows) -> Iterator[tuple[str, str]]:
    design = flows.design
    if design.method is FlowMethod.RATIONAL:
        yield "Method", "Rational. The intensity is for a duration of tc. No frequency factor is applied to C."
    elif design.method is FlowMethod.GRAPHICAL:
        factor = "" if flows.units is Units.US else f"{figure(unit_peak_factor(flows.units))} &times; "
        yield "Method", f"Graphical peak discharge, for a storm of {design.storm.label}: NRCS (1986), TR-55, chapter 4."
        yield "Runoff", RUNOFF
        yield (
            "Unit peak",
            f"q<sub>u</sub> = {factor}10<sup>x</sup>, where x = C₀ + C₁ log₁₀ tc + C₂ (log₁₀ tc)², with tc in hours. "
            "Between two rows of table F-1, q<sub>u</sub> is interpolated linearly by Ia / P. Outside the table, the "
            "nearest row is used.",
        )
    else:
        yield "Method", "NRCS unit hydrograph: National Engineering Handbook, part 630, chapter 16. No base flow."
        yield "Storm", NESTED if design.storm is Storm.NESTED else f"The NRCS's 24-hour storm, {design.storm.label}."
        yield "Runoff", f"{RUNOFF} P is the rain so far."
        yield "Unit hydrograph", _shape(design)
        if flows.basins.routed:
            yield (
                "Routing",
                "By lag: each hydrograph is delayed by its reach lag and added to the next, with no storage.",
            )


def _shape(design: FlowDesign) -> str:
    shape = "the handbook's table 16-1"
    if design.peak_rate != STANDARD_PEAK_RATE:
        shape = f"(x e<sup>1 &minus; x</sup>)<sup>{figure(gamma_exponent(design.peak_rate))}</sup>"
        shape += ", where x is the time over the time to peak"
    return (
        f"The time step is {design.step:g} min, and the time to peak is half a step plus {LAG_SHARE} tc. The peak rate "
        f"factor is {design.peak_rate:g}, with the shape of {shape}."
    )


def _depths(flows: Flows) -> Iterator[str]:
    design, rainfall = flows.design, flows.design.rainfall
    durations = np.array([DAY])
    if design.uses_short_durations:
        longest = np.nan_to_num(flows.basins.tc).max() if design.method is FlowMethod.RATIONAL else DAY
        durations = rainfall.minutes[: np.searchsorted(rainfall.minutes, longest) + 1]
    depths = np.column_stack([rainfall.depth(years, durations) for years in design.years]) / flows.units.rain_mm
    headings = ["Duration", *(f"{years:g}-year" for years in design.years)]
    yield table(headings, ([duration_name(minutes), *map(figure, row)] for minutes, row in zip(durations, depths)))
    if design.uses_short_durations or DAY not in rainfall.minutes:
        yield key(INTERPOLATION)
