"""The parts of a report on design flows. Design flow and Watershed from a point each put them in their own order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from ...runoff.design import FlowMethod
from ...runoff.flow_units import FlowUnits
from ...runoff.flows import Flows
from ...runoff.unit_hydrograph import LAG_SHARE
from ...units import KM2
from ..markup.html import NULL, basin_name, block, figure, heading, key, table, text
from .flow_basis import flow_basis
from .flow_plots import hydrograph_figure
from .flow_worksheets import TITLES, Worksheet, flow_number


class FlowPages:
    """An outlet is a place in `flows.ids`. The first `drawn` get a plot of their hydrographs."""

    def __init__(self, flows: Flows, drawn: int = 50) -> None:
        self.flows, self._drawn = flows, min(drawn, len(flows))

    @property
    def rainfall_line(self) -> str:
        """Plain text."""
        rainfall = self.flows.design.rainfall
        if rainfall.typed:
            return "24-hour depths, as typed"
        return "; ".join(filter(None, [rainfall.source, rainfall.title, rainfall.place]))

    def name(self, outlet: int) -> str:
        return basin_name(*(ids[outlet : outlet + 1].tolist()[0] for ids in (self.flows.ids, self.flows.outlet_ids)))

    def peaks(self) -> Iterator[str]:
        flows, unit = self.flows, FlowUnits.of(self.flows.units).flow
        headings = [heading("Basin"), *(heading(f"{years:g}-year", unit) for years in flows.design.years)]
        yield table(headings, ([self.name(outlet), *map(flow_number, row)] for outlet, row in enumerate(flows.peaks)))
        routed = flows.basins.routed and flows.design.method is FlowMethod.UNIT_HYDROGRAPH
        yield key(
            f"Peak flows by return period. Method: {flows.design.label}{', routed through the subbasins' * routed}."
        )

    def common(self) -> Iterator[str]:
        return flow_basis(self.flows)

    def inputs(self) -> Iterator[str]:
        """The numbers that the flows come from. Where they are routed, these are the subbasins."""
        basins, units, rational = self.flows.basins, self.flows.units, self.flows.design.method is FlowMethod.RATIONAL
        columns: dict[str, Iterable[str]] = {
            heading("Basin"): map(basin_name, basins.ids.tolist(), basins.outlet_ids.tolist()),
            heading("Area", units.area.symbol): map(figure, basins.area_km2 * KM2 / units.area.square_metres),
            heading("Time of concentration", "tc, min"): map(figure, basins.tc),
        }
        if rational and basins.c is not None:
            columns[heading("Runoff coefficient")] = map(figure, basins.c)
        elif not rational:
            columns[heading("Curve number")] = map(figure, basins.cn)
        if self.flows.design.method is FlowMethod.UNIT_HYDROGRAPH:
            columns[heading("Lag time", f"{LAG_SHARE} tc, min")] = map(figure, LAG_SHARE * basins.tc)
            if basins.routed and basins.reach_lag is not None:
                below = np.array(basins.receivers)
                columns[heading("Drains to")] = [NULL if to < 0 else text(basins.ids[to]) for to in below]
                columns[heading("Reach lag", "min")] = map(figure, np.where(below < 0, np.nan, basins.reach_lag))
        yield table(list(columns), zip(*columns.values()))

    def basin(self, outlet: int) -> Iterator[str]:
        flows = self.flows
        title = f"<h3>{TITLES[flows.design.method]}</h3>"
        if np.isnan(flows.peak_m3_s[outlet]).all():
            yield block(title, key(f"{text('. '.join(flows.notes(outlet)))}."))
            return
        yield block(title, *Worksheet(flows, outlet).tables())
        if outlet in self._hydrographs:
            yield block("<h3>Hydrographs</h3>", hydrograph_figure(self._hydrographs[outlet], flows.design, flows.units))

    @cached_property
    def _hydrographs(self) -> dict[int, np.ndarray]:
        return self.flows.hydrographs(range(self._drawn))
