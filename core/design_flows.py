"""Design flow: peak flows and hydrographs for a table of basins."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .errors import ThalwegError
from .read.basin_table import BasinTable, is_header
from .read.rasters.file import PathLike
from .read.tables.columns import without_margins
from .read.tables.table import Table, read_table
from .report.flow_report import write_design_flows
from .report.flows.flow_tables import flow_table, hydrograph_table, log_design, log_peaks, warn_of_cautions
from .report.markup.title import TitleBlock
from .run import Run
from .runoff.design import FlowDesign
from .runoff.flows import Flows, compute_flows
from .units import Units
from .write.vectors.features import Features


@dataclass(frozen=True)
class DesignFlows:
    flows: Features  # a row for each basin and return period, without geometry
    _found: Flows = field(repr=False)

    @cached_property
    def hydrographs(self) -> Features:
        """A row for each basin, return period and time step, made on first use. Only the unit hydrograph gives any."""
        return hydrograph_table(self._found)


def design_flow(
    table: Features | Mapping[str, ArrayLike] | PathLike,
    design: FlowDesign,
    *,
    units: Units = Units.METRIC,
    name: str = "The basin table",
    report: PathLike | None = None,
    title: TitleBlock | None = None,
    run: Run | None = None,
) -> DesignFlows:
    """The peak flow of each basin for each return period, with its runoff and volume.

    table: the polygons or subbasins of `watershed`, a mapping of columns, or a CSV file or spreadsheet. Each row needs
        an area (hectares or acres) or area_km2, a tc in minutes, and a cn, or for the Rational method a c. With
        down_id and reach_lag (minutes), hydrographs are routed from row to row; without reach_lag each stands alone.
    units: of `area` and the results: mm, m³/s and m³, or inches, ft³/s and acre-feet.
    name: of the features or columns, for messages.
    report: an HTML file to write.
    """
    units = Units(units)
    with run or Run() as run:
        log_design(design, units, run)
        text, rows_are = _as_text(table, name, run)
        basins = BasinTable(text, rows_are, design, units, run.journal).basins()
        if isinstance(table, Features) and "outlet_id" in table.columns:  # which keeps its type
            basins = replace(basins, outlet_ids=table["outlet_id"])
        draft = None if report is None else run.drafts.draft(report)
        flows = compute_flows(basins, design, units, run.check)
        warn_of_cautions(flows, run)
        log_peaks(flows, run)
        if draft:
            write_design_flows(flows, text.name, title, draft, run)
        return DesignFlows(flow_table(flows), flows)


def _as_text(table: Features | Mapping[str, ArrayLike] | PathLike, name: str, run: Run) -> tuple[Table, str]:
    """And what messages call a row."""
    if isinstance(table, Features):
        return Table.of_values(name, table.columns, enumerate(table.rows(), 1)), "row"
    if isinstance(table, Mapping):
        try:
            columns = np.broadcast_arrays(*(np.array(column, object, ndmin=1) for column in table.values()))
        except ValueError as error:
            raise ThalwegError(f"{name} has columns of different lengths.") from error
        return Table.of_values(name, table, enumerate(zip(*columns), 1)), "row"
    run.drafts.protect([Path(table)])
    return without_margins(read_table(table, is_header, journal=run.journal), run.journal), "line"
