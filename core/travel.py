"""Travel time by TR-55, from a table of segments."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from .catchment.timing.design import RAINS
from .catchment.timing.provenance import Provenance
from .catchment.timing.segment_source import open_segments, without_geometry
from .catchment.timing.totals import TravelTotal, total_fields
from .catchment.timing.tr55 import segment_fields
from .catchment.timing.typed import NEEDED, SegmentTable
from .errors import MOST_NAMED, named
from .read.rasters.file import PathLike
from .read.tables.columns import whole_if_all_are
from .report.travel_report import write_travel_times
from .run import Run
from .units import Units
from .write.vectors.features import Features


@dataclass(frozen=True)
class TravelTimes:
    segments: Features  # the rows as they were given, with velocity and minutes worked out again
    totals: Features  # a row a basin, without geometry


def travel_time(
    segments: Features | PathLike,
    *,
    units: Units = Units.METRIC,
    rain_2yr: float | None = None,
    name: str = "The segment table",
    report: PathLike | None = None,
    run: Run | None = None,
) -> TravelTimes:
    """The time of each sheet, shallow and channel segment by TR-55 (NRCS 1986), and their sum for each basin.

    segments: as `watershed` gives them, or a CSV file or spreadsheet with the same columns. Each row needs a kind, a
        length and a slope; sheet flow an n too; and a channel an n, a flow_area and a perimeter.
    rain_2yr: in mm or inches, by `units`, for sheet flow. By default, that in the rows.
    name: of the features, for messages.
    report: an HTML file to write.
    """
    units = Units(units)
    with run or Run() as run:
        rain_mm = RAINS.checked(rain_2yr, run, units.rain_mm, units.rain_symbol)
        given, text, rows_are = open_segments(segments, name, NEEDED, run)
        table = SegmentTable(text, rows_are, units, rain_mm, run)
        draft = None if report is None else run.drafts.draft(report)
        basins = table.basins()
        sums = _totals(table, basins, Provenance(table, units))
        _log(sums, run)
        if draft:
            write_travel_times(sums, table.columns.table.name, units, draft, run)
        columns = _worked_out(given, table, basins, units)
        firsts = [rows[0] for rows in basins.values()]
        totals = {field: columns[field][firsts] for field in ("basin_id", "outlet_id") if field in columns}
        return TravelTimes(replace(given, columns=columns), without_geometry(totals | total_fields(sums, units)))


def _totals(table: SegmentTable, basins: dict[str, list[int]], provenance: Provenance) -> list[TravelTotal]:
    outlets, numbers = table.columns.texts("outlet_id"), table.columns.ids("seg_no")
    return [
        TravelTotal(
            basin_id,
            outlets[rows[0]],
            [numbers[row] or str(place) for place, row in enumerate(rows, 1)],
            [provenance.segment(row) for row in rows],
            provenance.notes(rows),
        )
        for basin_id, rows in basins.items()
    ]


def _log(sums: list[TravelTotal], run: Run) -> None:
    basins = defaultdict(list)
    for total in sums[:MOST_NAMED]:
        run.info(f"Basin {total.basin_id}: time of concentration {total.tc:,.1f} min.")
    for total in sums:
        for _, warning in total.notes:
            basins[warning].append(total.basin_id)
    for warning, ids in basins.items():
        run.warn(f"{named('basin', ids)}: {warning}")


def _worked_out(
    given: Features, table: SegmentTable, basins: dict[str, list[int]], units: Units
) -> dict[str, np.ndarray]:
    """Thalweg's fields under their own names, and then whatever else the user keeps there."""
    ids = np.empty(len(given), object)
    for basin_id, rows in basins.items():
        ids[rows] = basin_id
    known = {table.columns.table.header[place]: field for field, place in table.columns.places.items()}
    kept = {known.get(heading, heading): column for heading, column in given.columns.items()}
    first = {"basin_id": whole_if_all_are(ids.tolist())}
    if "seg_no" in kept:
        first["seg_no"] = whole_if_all_are(table.columns.ids("seg_no"))
    columns = first | segment_fields(table.segments, units) | table.as_given()
    return columns | {field: column for field, column in kept.items() if field.lower() not in columns}
