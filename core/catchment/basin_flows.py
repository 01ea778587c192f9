"""From the finished figures of some basins to their design flows."""

from __future__ import annotations

from dataclasses import replace

from ..run import Run
from ..runoff.basins import Basins
from ..runoff.design import FlowDesign, FlowMethod
from ..runoff.flows import Flows, compute_flows
from .calculation import Calculation


def with_flows(found: Calculation, design: FlowDesign, run: Run) -> Calculation:
    """Unit hydrographs are routed through the subbasins, if there are any. Otherwise each basin stands alone."""
    delineation, parts = found.findings.delineation, found.subbasins
    routed = parts is not None and design.method is FlowMethod.UNIT_HYDROGRAPH
    if parts:
        parts = _noted(parts, _flows(parts, design, run, routed=routed), routed=routed)
    if parts and parts.flows and routed:
        names = delineation.catchments.basin_id, delineation.catchments.outlet_id
        flows = parts.flows.at(parts.findings.delineation.places_of(delineation), *names)
    else:
        flows = _flows(found, design, run, routed=False)
    return _noted(replace(found, subbasins=parts), flows, routed=routed)


def _flows(found: Calculation, design: FlowDesign, run: Run, *, routed: bool) -> Flows:
    delineation, measures = found.findings.delineation, found.findings.measures
    names = delineation.catchments.basin_id, delineation.catchments.outlet_id
    basins = Basins(*names, measures.area_km2, measures.curve_number, found.tc)
    if routed:
        basins = replace(basins, below=delineation.below, reach_lag=found.reach_lag)
    return compute_flows(basins, design, found.design.units, run.check)


def _noted(found: Calculation, flows: Flows, *, routed: bool) -> Calculation:
    delineation = found.findings.delineation
    for caution in flows.cautions:  # a low curve number has been warned of already
        unsaid = [not any(own.startswith(caution.note) for own in found.notes[basin]) for basin in range(len(flows))]
        found.notes.add(caution.which & unsaid, caution.note, caution.warning)
    if not (routed or delineation.whole_watershed):
        found.notes.add(
            delineation.has_basins_above,
            "Flow of its own subbasin only",
            "The flow is that of the outlet's own subbasin, without the water from upstream. For the whole flow, use "
            "whole watersheds (SCOPE), or route unit hydrographs through subbasins (SUBBASIN_AREA).",
        )
    return replace(found, flows=flows)
