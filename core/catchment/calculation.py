"""A study carried through to a curve number and one time of concentration for each basin."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..d8.paths.slopes import STATIONS, PathEnds
from ..run import Run
from ..units import KM2
from ..write.vectors.features import Features, line_wkb
from .channels import Reaches, survey_channels
from .cover.numbers import CoverMaps, Mosaic, note_regrouped, note_unknown
from .cover.tables import CurveTable
from .delineation import Delineation
from .findings import Findings
from .notes import Notes
from .profile import Profiles
from .timing.design import Design
from .timing.kerby import LOW_SLOPE, LOW_SLOPE_RISE
from .timing.methods import KERBY_KIRPICH, TR55
from .timing.segments import Timing
from .timing.tr55 import LAG_SHARE, LEAST_MINUTES, TOO_FLAT, TOO_QUICK, segment_fields, total_minutes


@dataclass(frozen=True)
class Covered:
    maps: CoverMaps
    table: CurveTable
    mosaics: list[Mosaic]


@dataclass(frozen=True)
class Calculation:
    """An entry a basin."""

    findings: Findings
    design: Design
    profiles: Profiles
    reaches: Reaches
    timings: list[Timing]
    cover: Covered | None
    cn_from_maps: bool
    notes: Notes
    minutes: dict[str, np.ndarray]  # by each method's field
    area_diff: np.ndarray | None = None  # as `area_differences` gives it

    @classmethod
    def of(
        cls,
        delineation: Delineation,
        design: Design,
        curve_numbers: np.ndarray | None,
        maps: CoverMaps | None,
        notes: Notes,
        run: Run,
    ) -> Calculation:
        """Without `curve_numbers`, they come from the maps."""
        cover = Covered(maps, *maps.survey(delineation, notes, run)) if maps else None
        cn_from_maps = curve_numbers is None and cover is not None
        if curve_numbers is None:
            curve_numbers = np.full(delineation.paths.quanta.size, np.nan)
            if cover:
                curve_numbers[:] = [mosaic.curve_number for mosaic in cover.mosaics]
                note_unknown(cover.mosaics, cover.table, notes)
                note_regrouped(cover.mosaics, cover.maps.soil_group, notes)
        profiles, reaches = survey_channels(
            delineation, delineation.paths.trace, design.channel_start_km2, run, share=0.6
        )
        timings, stations = [], []
        with run.part(0.8) as advance:
            for basin, path in enumerate(profiles):
                run.check()
                timings.append(Timing.of(path, design, cover.mosaics[basin].sheet_n if cover else None))
                stations.append(path.z_at(path.length_m * (1 - STATIONS)))
                advance(round(basin / curve_numbers.size, 2))
        ends = PathEnds(delineation.paths.length_m, np.array(stations).T)
        findings = Findings.of(delineation, ends, curve_numbers, design.units.length, run)
        minutes = findings.columns | {
            TR55.field: np.array([total_minutes(timing.segments) if design.rain_mm else np.nan for timing in timings]),
            KERBY_KIRPICH.field: np.array([timing.kerby.minutes for timing in timings]),
        }
        calculation = cls(findings, design, profiles, reaches, timings, cover, cn_from_maps, notes, minutes)
        calculation._note()
        return calculation

    @property
    def tc(self) -> np.ndarray:
        """In minutes, by the chosen method."""
        return np.maximum(self._unraised, LEAST_MINUTES)

    @property
    def _unraised(self) -> np.ndarray:
        return np.where(self.findings.measures.length_m > 0, self.minutes[self.design.method.field], 0)

    def columns(self) -> dict[str, np.ndarray]:
        measures, count = self.findings.measures, len(self.findings)
        return self.findings.columns | {
            "area": measures.area_km2 * KM2 / self.design.units.area.square_metres,
            "cn": measures.curve_number,
            "tc": self.tc,
            "tc_method": np.full(count, self.design.method.name, object),
            "lag": LAG_SHARE * self.tc,
            **{method.field: self.minutes[method.field] for method in (TR55, KERBY_KIRPICH)},
            "notes": np.array(["; ".join(self.notes[basin]) or None for basin in range(count)], object),
            **({} if self.area_diff is None else {"area_diff": self.area_diff}),
        }

    def segments(self) -> Features:
        metric, fields = self.profiles.metric, self.findings.columns
        counts = [len(timing.segments) for timing in self.timings]
        columns = {
            "basin_id": np.repeat(fields["basin_id"], counts),
            "seg_no": np.array([number for count in counts for number in range(1, count + 1)], np.int32),
            **segment_fields([segment for timing in self.timings for segment in timing.segments], self.design.units),
            "outlet_id": np.repeat(fields["outlet_id"], counts),
        }

        def lines() -> Iterator[bytes | None]:
            for path, timing in zip(self.profiles, self.timings):
                ends = timing.ends_m
                yield from (line_wkb(path.vertices(start, stop, metric)) for start, stop in zip(ends, ends[1:]))

        return Features("LineString", columns, lines, metric.grid.crs)

    def _note(self) -> None:
        design, measures, add = self.design, self.findings.measures, self.notes.add
        has_path, name = measures.length_m > 0, design.method.name
        add(self.findings.delineation.totals.incomplete, "Gaps in the DEM are left out of its means")
        add(~has_path, "One cell, and no path", "Basins are a single cell, and have no path.")
        short = has_path & (measures.length_m < design.sheet_end_m * (1 - 1e-9))
        add(short, "Path shorter than the sheet length", "Paths are shorter than the sheet length: all is sheet flow.")
        add(np.array([any(segment.too_flat for segment in timing.segments) for timing in self.timings]), *TOO_FLAT)
        if design.method is KERBY_KIRPICH:
            low = np.array([timing.kerby.overland.low or timing.kerby.channel.low for timing in self.timings])
            warning = f"Paths have a slope under {LOW_SLOPE}, to which {name} adds {LOW_SLOPE_RISE}."
            add(low, f"{LOW_SLOPE_RISE} added to a low slope", warning)
        add(self._unraised < LEAST_MINUTES, *TOO_QUICK)
        warning = f"Basins lack the elevations, the slope or the curve number that {name} needs, so their tc is NULL."
        add(np.isnan(self.tc), f"No time by {name}", warning)
