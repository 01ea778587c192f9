"""Travel time by TR-55 (NRCS 1986, chapter 3).

Values are kept in metres and worked in feet, as the source has them, so that the choice of units changes no time.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ...units import FOOT, INCH_MM, Units

SHEET_FACTOR = 0.007
UNPAVED_FT_S, PAVED_FT_S = 16.1345, 20.3282  # at a slope of 1
MANNING_FT = 1.486
GRAVITY = 9.81
LONGEST_SHEET_M = 300 * FOOT
LEAST_SLOPE = 0.0005
LEAST_MINUTES = 6.0
LAG_SHARE = 0.6  # of the time of concentration

TOO_FLAT = (
    f"Slope raised to {LEAST_SLOPE}",
    f"A segment is level or nearly so, and its slope counts as {LEAST_SLOPE}. Check that slope against a survey.",
)
TOO_FAST = (
    "Supercritical flow with the assumed n",
    "With the assumed roughness the flow in the channel is supercritical, which is rare in nature. The time may be too "
    "short: give the channel's own n.",
)
TOO_QUICK = (
    f"Time raised to {LEAST_MINUTES:g} min",
    f"The time of concentration is raised to {LEAST_MINUTES:g} minutes, the shortest that TR-55 uses.",
)


class Kind(Enum):
    SHEET = "sheet"
    SHALLOW = "shallow"
    CHANNEL = "channel"


@dataclass(frozen=True)
class Segment:
    """A row of the worksheet. What its kind does not take is NaN."""

    kind: Kind
    length_m: float
    ground_slope: float
    n: float = math.nan
    rain_mm: float = math.nan
    paved: bool = False
    flow_area_m2: float = math.nan
    perimeter_m: float = math.nan
    n_assumed: bool = False
    drains_km2: float = math.nan  # from which its section is assumed; NaN for one that was given
    z_top_m: float = math.nan  # the slope is the fall between these two elevations, over `slope_length_m`
    z_bottom_m: float = math.nan
    slope_length_m: float = math.nan  # longer than the segment where the DEM's steps of height are coarse
    length_assumed: bool = False
    paving_assumed: bool = False
    corrected: bool = False  # by the user's edits of an earlier run's segments

    @property
    def too_flat(self) -> bool:
        return self.ground_slope <= LEAST_SLOPE

    @property
    def slope(self) -> float:
        return LEAST_SLOPE if self.too_flat else self.ground_slope

    @property
    def radius_m(self) -> float:
        return self.flow_area_m2 / self.perimeter_m

    @property
    def velocity_m_s(self) -> float:
        """For sheet flow, the mean that its time implies."""
        if self.kind is Kind.SHALLOW:
            return (PAVED_FT_S if self.paved else UNPAVED_FT_S) * math.sqrt(self.slope) * FOOT
        if self.kind is Kind.CHANNEL:
            return MANNING_FT * math.pow(self.radius_m / FOOT, 2 / 3) * math.sqrt(self.slope) / self.n * FOOT
        return self.length_m / (60 * self.minutes) if self.length_m else math.nan

    @property
    def supercritical(self) -> bool:
        """In a section that is assumed, and whose depth is therefore known."""
        return self.velocity_m_s**2 > GRAVITY * bankfull_sides_m(self.drains_km2)[1]

    @property
    def minutes(self) -> float:
        if self.kind is not Kind.SHEET:
            return self.length_m / self.velocity_m_s / 60
        friction = math.pow(self.n * self.length_m / FOOT, 0.8)
        return 60 * SHEET_FACTOR * friction / (math.sqrt(self.rain_mm / INCH_MM) * math.pow(self.slope, 0.4))


def total_minutes(segments: Iterable[Segment]) -> float:
    return math.fsum(segment.minutes for segment in segments)


def bankfull_sides_m(drains_km2: float) -> tuple[float, float]:
    """A channel's width and depth at bankfull, by Bieger and others (2015) for the United States."""
    return 2.70 * drains_km2**0.352, 0.30 * drains_km2**0.213


def bankfull(drains_km2: float) -> tuple[float, float]:
    """The flow area and the wetted perimeter."""
    width, depth = bankfull_sides_m(drains_km2)
    return width * depth, width + 2 * depth


def bankfull_drainage_km2(flow_area_m2: float, perimeter_m: float) -> float:
    """The area for which `bankfull` gives this section, even once a form has rounded it; NaN if there is none."""
    drains_km2 = math.pow(flow_area_m2 / bankfull(1)[0], 1 / (0.352 + 0.213))
    return drains_km2 if math.isclose(bankfull(drains_km2)[1], perimeter_m, rel_tol=1e-3) else math.nan


def segment_fields(segments: Sequence[Segment], units: Units) -> dict[str, np.ndarray]:
    """From `kind` on. The last three let a table be worked out again, and reported, without its DEM."""

    def column(name: str) -> np.ndarray:
        return np.array([getattr(segment, name) for segment in segments], float)

    kinds = np.array([segment.kind.value for segment in segments], object)
    return {
        "kind": kinds,
        "length": column("length_m") / units.length_m,
        "slope": column("slope"),
        "n": column("n"),
        "paved": np.ma.masked_array(column("paved") > 0, kinds != Kind.SHALLOW.value),
        "flow_area": column("flow_area_m2") / units.length_m**2,
        "perimeter": column("perimeter_m") / units.length_m,
        "velocity": column("velocity_m_s") / units.length_m,
        "minutes": column("minutes"),
        "unit": np.full(len(segments), units.length_symbol, object),
        "rain_2yr": column("rain_mm") / units.rain_mm,
        "n_assumed": np.where(column("n_assumed"), column("n"), np.nan),
    }


def source_fields(segments: Sequence[Segment], units: Units) -> dict[str, np.ndarray]:
    """Where the slope of each comes from, and what else was assumed. As in n_assumed, a mark is the value itself."""
    lengths = {"z_top": "z_top_m", "z_bottom": "z_bottom_m", "slope_len": "slope_length_m"}
    return {
        **{field: np.array([getattr(s, name) for s in segments]) / units.length_m for field, name in lengths.items()},
        "l_assumed": np.array([s.length_m / units.length_m if s.length_assumed else np.nan for s in segments]),
        "p_assumed": np.ma.masked_array([s.paved for s in segments], [not s.paving_assumed for s in segments], bool),
    }
