"""The designer's choices for a flow, checked when they are made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from ..errors import ThalwegError
from .rainfall import DAY, Rainfall, duration_name
from .storms import Storm
from .unit_hydrograph import STANDARD_PEAK_RATE

USUAL_PERIODS = 2, 5, 10, 25, 50, 100
PEAK_RATES, TIME_STEPS = (50, 1000), (0.1, 360)


class FlowMethod(IntEnum):
    UNIT_HYDROGRAPH = 0
    GRAPHICAL = 1
    RATIONAL = 2

    @property
    def label(self) -> str:
        return ("NRCS unit hydrograph", "TR-55 graphical", "Rational")[self]


@dataclass(frozen=True)
class FlowDesign:
    """How to turn rainfall into a flow.

    return_periods: in years. By default those of 2, 5, 10, 25, 50 and 100 that the rainfall has, or all that were
        typed.
    storm: how the 24-hour depth is spread over the day. The graphical method needs one of the types I to III.
    runoff_c: the Rational coefficient of basins that have none of their own.
    peak_rate, time_step: the unit hydrograph's peak rate factor, and its step in minutes (by default 1).
    """

    rainfall: Rainfall
    return_periods: Sequence[float] | None = None
    method: FlowMethod = FlowMethod.UNIT_HYDROGRAPH
    storm: Storm = Storm.NESTED
    runoff_c: float | None = None
    peak_rate: float = STANDARD_PEAK_RATE
    time_step: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", FlowMethod(self.method))
        object.__setattr__(self, "storm", Storm(self.storm))
        if self.return_periods is not None:
            object.__setattr__(self, "return_periods", tuple(sorted(set(map(float, self.return_periods)))))
        if self.runoff_c is not None and not 0 < self.runoff_c <= 1:
            raise ThalwegError(
                f"The runoff coefficient (RUNOFF_C) is {self.runoff_c:g}. It must be above 0 and at most 1."
            )
        _check_within("The peak rate factor (PEAK_RATE)", self.peak_rate, PEAK_RATES)
        _check_within("The time step (TIME_STEP)", self.step, TIME_STEPS, " minutes")
        if self.method is FlowMethod.GRAPHICAL and not self.storm.is_tr55:
            raise ThalwegError(
                "TR-55's graphical method works only with the storm types I, IA, II and III. Choose one of them "
                "(STORM 1 to 4), or use the unit hydrograph."
            )
        if not all(years > 0 for years in self.return_periods or ()):
            raise ThalwegError("The return periods (RETURN_PERIODS) must be above 0 years.")
        for years in self.years:
            self._check_durations(years)

    @property
    def years(self) -> tuple[float, ...]:
        """The return periods to work out, from the shortest."""
        usual = () if self.rainfall.typed else tuple(float(one) for one in USUAL_PERIODS if self.rainfall.has(one))
        return tuple(self.return_periods or usual or self.rainfall.years.tolist())

    @property
    def step(self) -> float:
        return 1.0 if self.time_step is None else float(self.time_step)

    @property
    def label(self) -> str:
        return self.method.label + ("" if self.method is FlowMethod.RATIONAL else f", {self.storm.label} storm")

    @property
    def uses_short_durations(self) -> bool:
        return self.method is FlowMethod.RATIONAL or self.storm is Storm.NESTED

    def unused(self) -> list[str]:
        """Warnings of choices that the method does not use."""
        by_hydrograph, rational = self.method is FlowMethod.UNIT_HYDROGRAPH, self.method is FlowMethod.RATIONAL
        idle = {
            "the storm (STORM)": rational and self.storm is not Storm.NESTED,
            "the runoff coefficient (RUNOFF_C)": not rational and self.runoff_c is not None,
            "the peak rate factor (PEAK_RATE)": not by_hydrograph and self.peak_rate != STANDARD_PEAK_RATE,
            "the time step (TIME_STEP)": not by_hydrograph and self.time_step is not None,
        }
        names = " or ".join(name for name, is_idle in idle.items() if is_idle)
        return [f"The {self.method.label} method does not use {names}."] if names else []

    def _check_durations(self, years: float) -> None:
        (durations, _), source = self.rainfall.curve(years), self.rainfall.source
        rational = self.method is FlowMethod.RATIONAL
        if rational and durations[0] >= DAY:
            raise ThalwegError(
                f"{source} has no duration under 24 hours, and the Rational method needs the rain for a duration of "
                "tc. Give a table with short durations (RAINFALL), or choose another method (FLOW_METHOD)."
            )
        if not rational and not durations[0] <= DAY <= durations[-1]:
            raise ThalwegError(
                f"{source} has no 24-hour depth for {years:g} years: its durations are {duration_name(durations[0])} "
                f"to {duration_name(durations[-1])}. Add that depth, or choose another method (FLOW_METHOD)."
            )
        if self.uses_short_durations and durations[0] >= DAY:
            raise ThalwegError(
                f"{source} has no duration under 24 hours, so a nested storm cannot be built from it. Choose the storm "
                "type of your region, such as type II (STORM 1 to 8), or give a table with short durations (RAINFALL)."
            )


def _check_within(title: str, value: float, limits: tuple[float, float], unit: str = "") -> None:
    if not limits[0] <= value <= limits[1]:
        raise ThalwegError(f"{title} is {value:g}. It must be from {limits[0]:g} to {limits[1]:g}{unit}.")
