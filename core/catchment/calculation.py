"""A delineation carried through to a curve number and one time of concentration for each basin."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..d8.paths.slopes import STATIONS, PathEnds
from ..run import Run
from ..runoff.flows import Flows
from ..units import KM2
from ..write.vectors.features import Features, line_wkb
from .cautions import note_cautions
from .channels import Reaches, survey_channels
from .cover.source import CurveNumbers, CurveNumberSource
from .delineation import Delineation
from .findings import Findings
from .notes import Notes
from .profile import Profiles
from .timing.corrections import UNFIT, Corrections, place_all
from .timing.design import Design
from .timing.methods import KERBY_KIRPICH, TR55
from .timing.segments import Timing
from .timing.tr55 import LAG_SHARE, LEAST_MINUTES, segment_fields, source_fields, total_minutes


@dataclass(frozen=True)
class Calculation:
    """An entry a basin."""

    findings: Findings
    design: Design
    profiles: Profiles
    reaches: Reaches
    timings: list[Timing]
    curve_numbers: CurveNumbers
    notes: Notes
    minutes: dict[str, np.ndarray]  # by each method's field
    area_diff: np.ndarray | None = None  # as `area_differences` gives it
    reach_lag: np.ndarray | None = None  # of subbasins: the minutes from each outlet to the next
    subbasins: Calculation | None = None  # where they were asked for
    flows: Flows | None = None

    @classmethod
    def of(
        cls,
        delineation: Delineation,
        design: Design,
        source: CurveNumberSource,
        notes: Notes,
        run: Run,
        corrections: Corrections,
        *,
        of_any_basin: bool = False,
    ) -> Calculation:
        """Each basin takes its own corrections, or else those `of_any_basin` that lie on its path."""
        curve_numbers = source.for_basins(delineation, notes, run)
        paths, metric = delineation.paths, delineation.site.metric
        profiles, reaches = survey_channels(delineation, paths.trace, design.channel_start_km2, run, share=0.6)
        timings, stations, sections, unfit = [], [], [], {}
        with run.part(0.8) as advance:
            for basin, (basin_id, path) in enumerate(zip(paths.fields["basin_id"].tolist(), profiles)):
                run.check()
                own = corrections.of_basin(basin_id)
                placed = place_all((corrections.near(path, metric.grid) or own) if of_any_basin else own, path, metric)
                timings.append(Timing.of(path, design, curve_numbers.sheet_n(basin), placed))
                if not of_any_basin and (left := [row.where for row in own if row not in timings[-1].corrections]):
                    unfit[basin] = " and ".join(left)
                stations.append(path.z_at(path.length_m * (1 - STATIONS)))
                sections.append(path.section_m2)
                advance(round(basin / curve_numbers.values.size, 2))
        notes.add_details(unfit, *UNFIT)
        ends = PathEnds(paths.length_m, np.array(stations).T, np.array(sections))
        findings = Findings.of(delineation, ends, curve_numbers.values, design.units.length, run)
        minutes = findings.columns | {
            TR55.field: np.array([total_minutes(timing.segments) if design.rain_mm else np.nan for timing in timings]),
            KERBY_KIRPICH.field: np.array([timing.kerby.minutes for timing in timings]),
        }
        calculation = cls(findings, design, profiles, reaches, timings, curve_numbers, notes, minutes)
        note_cautions(calculation)
        return calculation

    @property
    def tc(self) -> np.ndarray:
        """In minutes, by the chosen method."""
        return np.maximum(self.unraised_minutes, LEAST_MINUTES)

    @property
    def unraised_minutes(self) -> np.ndarray:
        return np.where(self.findings.measures.length_m > 0, self.minutes[self.design.method.field], 0)

    def columns(self) -> dict[str, np.ndarray]:
        measures, shared = self.findings.measures, dict(self.findings.columns)
        last = {"area_diff": self.area_diff, "slope_ea": shared.pop("slope_ea"), "reach_lag": self.reach_lag}
        return shared | {
            "area": measures.area_km2 * KM2 / self.design.units.area.square_metres,
            "cn": measures.curve_number,
            "tc": self.tc,
            "tc_method": np.full(len(self.findings), self.design.method.name, object),
            "lag": LAG_SHARE * self.tc,
            **{method.field: self.minutes[method.field] for method in (TR55, KERBY_KIRPICH)},
            "notes": self.notes.column(),
            **{field: column for field, column in last.items() if column is not None},
            **(self.flows.peak_fields() if self.flows else {}),
        }

    def segments(self) -> Features:
        metric, fields = self.profiles.metric, self.findings.columns
        counts = [len(timing.segments) for timing in self.timings]
        segments = [segment for timing in self.timings for segment in timing.segments]
        columns = {
            "basin_id": np.repeat(fields["basin_id"], counts),
            "seg_no": np.array([number for count in counts for number in range(1, count + 1)], np.int32),
            **segment_fields(segments, self.design.units),
            "outlet_id": np.repeat(fields["outlet_id"], counts),
            **source_fields(segments, self.design.units),
            "notes": np.repeat(self.notes.column(), counts),
        }

        def lines() -> Iterator[bytes | None]:
            for path, timing in zip(self.profiles, self.timings):
                ends = timing.ends_m
                yield from (line_wkb(path.vertices(start, stop, metric)) for start, stop in zip(ends, ends[1:]))

        return Features("LineString", columns, lines, metric.grid.crs)
