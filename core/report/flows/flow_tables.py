"""Design flows as tables and in the log."""

from __future__ import annotations

from itertools import repeat

import numpy as np

from ...engine.journal import Reading
from ...errors import MOST_NAMED, named
from ...run import Run
from ...runoff.design import FlowDesign
from ...runoff.flow_units import FlowUnits
from ...runoff.flows import Flows
from ...runoff.hydrographs import storms_mm
from ...units import Units
from ...write.vectors.features import Features
from ..markup.html import number


def flow_table(flows: Flows) -> Features:
    """A row for each outlet and return period."""
    years = _years(flows.design)
    notes = np.array(["; ".join(flows.notes(outlet)) or None for outlet in range(len(flows))], object)
    return _table(
        {
            "basin_id": np.repeat(flows.ids, years.size),
            "outlet_id": np.repeat(flows.outlet_ids, years.size),
            "years": np.tile(years, len(flows)),
            "rain": flows.rain_mm.ravel() / flows.units.rain_mm,
            "runoff": flows.runoff_mm.ravel() / flows.units.rain_mm,
            "volume": flows.volumes.ravel(),
            "peak": flows.peaks.ravel(),
            "t_peak": flows.peak_minute.ravel() / 60,
            "method": np.full(flows.peak_m3_s.size, flows.design.method.label, object),
            "notes": np.repeat(notes, years.size),
        }
    )


def hydrograph_table(flows: Flows) -> Features:
    """A row for each outlet, return period and step. It has no rows unless the method is the unit hydrograph."""
    design, found = flows.design, flows.hydrographs(range(len(flows)))
    storms = storms_mm(design) / flows.units.rain_mm if found else np.empty((0, 0))
    parts: dict[str, list[np.ndarray]] = {"basin_id": [flows.ids[:0]], "years": [_years(design)[:0]]}
    parts |= {name: [np.empty(0)] for name in ("minute", "rain", "flow")}
    for outlet, flow in found.items():
        periods, steps = flow.shape
        parts["basin_id"].append(np.repeat(flows.ids[outlet : outlet + 1], flow.size))
        parts["years"].append(np.repeat(_years(design), steps))
        parts["minute"].append(np.tile(np.round(np.arange(1, steps + 1) * design.step, 9), periods))
        parts["rain"].append(np.pad(storms, ((0, 0), (0, steps - storms.shape[1]))).ravel())
        parts["flow"].append(flow.ravel() / FlowUnits.of(flows.units).flow_m3_s)
    return _table({name: np.concatenate(part) for name, part in parts.items()})


def log_design(design: FlowDesign, units: Units, run: Run) -> None:
    """Call it first: it also keeps an output from replacing the rainfall's file."""
    rainfall = design.rainfall
    if rainfall.path:
        run.drafts.protect([rainfall.path])
    for remark in rainfall.remarks:
        run.journal.record(Reading(rainfall.source, *remark))
    for warning in (*rainfall.warnings, *rainfall.doubts(units), *design.unused()):
        run.warn(warning)


def warn_of_cautions(flows: Flows, run: Run) -> None:
    for caution in flows.cautions:
        ids = [str(basin_id) for basin_id in flows.ids[caution.which]]
        run.warn(f"{named('basin', ids)}: {caution.warning}")


def log_peaks(flows: Flows, run: Run) -> None:
    unit = FlowUnits.of(flows.units).flow
    for basin_id, peaks in zip(flows.ids[:MOST_NAMED], flows.peaks):
        shown = (f"{years:g}-year {number(peak, digits=3)}" for years, peak in zip(flows.design.years, peaks))
        if not np.isnan(peaks).all():
            run.info(f"Basin {basin_id}, peak flows in {unit}: {'; '.join(shown)}.")


def _years(design: FlowDesign) -> np.ndarray:
    years = np.array(design.years)
    return years if (years % 1).any() else years.astype(np.int32)


def _table(columns: dict[str, np.ndarray]) -> Features:
    return Features("NoGeometry", columns, lambda: repeat(None, len(columns["basin_id"])), "")
