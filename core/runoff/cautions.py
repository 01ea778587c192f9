"""Where a flow is missing, or lies outside the range that its method is meant for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..units import KM2, Quantity, Units
from .basins import Basins
from .design import FlowDesign, FlowMethod
from .rainfall import duration_name
from .unit_hydrograph import LAG_SHARE

LEAST_CN = 40  # for which TR-55 allows the method
GRAPHICAL_TC = 6, 600  # minutes
RATIONAL_KM2 = 200 * Quantity.ACRES.square_metres / KM2
POINT_RAIN_KM2 = 10 * Quantity.SQUARE_MILES.square_metres / KM2
LONGEST_STEP = 0.29  # of the lag, as HEC-HMS advises
ROUNDING = 1 + 1e-9


class Caution(NamedTuple):
    which: np.ndarray  # a mask of the basins
    note: str  # a few words, for a table
    warning: str  # whole sentences about one basin


def cautions(basins: Basins, design: FlowDesign, units: Units, no_flow: np.ndarray) -> list[Caution]:
    found = [*_missing(basins, design, no_flow)]
    found += [one._replace(which=one.which & ~no_flow) for one in _out_of_range(basins, design, units)]
    return [caution for caution in found if caution.which.any()]


def _missing(basins: Basins, design: FlowDesign, no_flow: np.ndarray) -> Iterator[Caution]:
    rational = design.method is FlowMethod.RATIONAL
    no_tc, no_cn = np.isnan(basins.tc), np.isnan(basins.cn) & (not rational)
    yield Caution(no_tc, "No flow without a tc", "The basin has no time of concentration, so its flows are NULL.")
    yield Caution(
        no_cn,
        "No flow without a curve number",
        "The basin has no curve number, so its flows are NULL. Give a curve number, or land cover and soils.",
    )
    if rational:
        yield Caution(
            no_flow & ~no_tc,
            "No flow: tc is longer than the rainfall's durations",
            "The time of concentration is beyond the rainfall table, so the flows are NULL. Add longer "
            "durations to the table.",
        )
    else:
        yield Caution(
            no_flow & ~no_tc & ~no_cn,
            "No flow: a subbasin upstream has none",
            "A subbasin upstream lacks a curve number or a time, so the flows are NULL.",
        )


def _out_of_range(basins: Basins, design: FlowDesign, units: Units) -> Iterator[Caution]:
    method, by_hydrograph = design.method, design.method is FlowMethod.UNIT_HYDROGRAPH
    if method is FlowMethod.RATIONAL:
        limit = ("81 ha", "200 acres")[units]
        yield Caution(
            basins.area_km2 > RATIONAL_KM2 * ROUNDING,
            f"Over {limit}, the Rational method's limit",
            f"The area is over {limit}, the usual limit of the Rational method. Compare with the unit hydrograph.",
        )
    else:
        yield Caution(
            basins.cn < LEAST_CN,
            f"Curve number under {LEAST_CN}",
            f"The curve number is under {LEAST_CN}, where TR-55 advises another method. Check the flows.",
        )
    if method is FlowMethod.GRAPHICAL:
        yield Caution(
            (basins.tc < GRAPHICAL_TC[0] / ROUNDING) | (basins.tc > GRAPHICAL_TC[1] * ROUNDING),
            "tc outside 0.1 to 10 h, the graphical method's range",
            "The time of concentration is outside 0.1 to 10 hours, the range of the graphical method. Compare "
            "with the unit hydrograph.",
        )
    limit = ("26 km²", "10 square miles")[units]
    yield Caution(
        (basins.sum_down(basins.area_km2) if by_hydrograph else basins.area_km2) > POINT_RAIN_KM2 * ROUNDING,
        f"Point rainfall on over {limit}",
        f"The area is over {limit}, and the rainfall is that of a point, so the flows may be too high. Consider "
        "reducing the depths for the area.",
    )
    if design.uses_short_durations:
        shortest = max(design.rainfall.curve(years)[0][0] for years in design.years)
        yield Caution(
            basins.tc < shortest / ROUNDING,
            f"tc under the rainfall's shortest duration, {duration_name(shortest)}",
            f"The time of concentration is under {duration_name(shortest)}, the rainfall's shortest duration. "
            "That duration's intensity is used, so the peaks may be too low.",
        )
    if by_hydrograph:
        yield Caution(
            design.step > LONGEST_STEP * LAG_SHARE * basins.tc,
            "Time step too long for this tc",
            f"The time of concentration is too short for steps of {design.step:g} min, so the peaks may be "
            "too low. Use a time step (TIME_STEP) of at most a sixth of tc.",
        )
    else:
        yield Caution(
            np.array([bool(donors) for donors in basins.donors]),
            "Own area only: inflow is not routed",
            f"The basin receives flow from others, which the {method.label} method cannot route. Its peaks are for "
            "its own area only. Use the unit hydrograph (FLOW_METHOD 0), or give whole watersheds.",
        )
