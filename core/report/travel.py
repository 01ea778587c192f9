"""The report on a table of segments."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ..catchment.timing.methods import TR55
from ..catchment.timing.totals import TravelTotal
from ..catchment.timing.tr55 import LAG_SHARE, LEAST_MINUTES, LEAST_SLOPE
from ..run import Run
from ..units import Units
from .html import basin_name, block, cards, caution, figure, heading, key, number, table, text, warnings, write_page
from .worksheet import TITLE, Entry, worksheet


def write_travel_times(sums: list[TravelTotal], source: str, units: Units, path: Path, run: Run) -> None:
    write_page("Travel time by TR-55", _body(sums, source, units, run), path)


def _body(sums: list[TravelTotal], source: str, units: Units, run: Run) -> Iterator[str]:
    if len(sums) > 1:
        headings = [heading("Basin"), heading("Time of concentration", "min"), heading("Lag", "min"), heading("Notes")]
        yield "<h2>Results</h2>"
        yield table(
            headings,
            ([_name(j), number(j.tc, 1), number(LAG_SHARE * j.tc, 1), _notes(j)] for j in sums),
            "noted",
        )
        yield from warnings(run)
    for total in sums:
        run.check()
        yield block(*_basin(total, units))
    if len(sums) == 1:
        yield from warnings(run)
    rows = [
        ["Segments", text(source)],
        ["Units", "US customary" if units is Units.US else "Metric"],
        ["Method", f"{TR55.source}. {TR55.meant_for}"],
    ]
    terms = (
        "Every value is the table's. One is marked as assumed while it is still what Watershed from a point assumed. "
        f"A slope is at least {LEAST_SLOPE}, and a time of concentration at least {LEAST_MINUTES:g} minutes."
    )
    yield block("<h2>Inputs and method</h2>", table([], rows, "words"), key(terms))


def _basin(total: TravelTotal, units: Units) -> Iterator[str]:
    yield f"<h2>Basin {_name(total)}</h2>"
    yield cards(
        [
            (
                "Time of concentration",
                f"{number(total.tc, 1)} min",
                f"{number(total.tc / 60, 2)} h, by TR-55",
            ),
            ("Lag", f"{number(LAG_SHARE * total.tc, 1)} min", f"{LAG_SHARE} of that"),
            ("Flow path", f"{figure(total.length_m / units.length_m)} {units.length_symbol}", ""),
        ]
    )
    if total.notes:
        yield caution(f"{_notes(total)}.")
    yield f"<h3>{TITLE}</h3>"
    yield from worksheet([Entry(text(label), segment) for label, segment in zip(total.labels, total.segments)], units)


def _name(total: TravelTotal) -> str:
    return basin_name(total.basin_id, total.outlet_id)


def _notes(total: TravelTotal) -> str:
    return "; ".join(note for note, _ in total.notes)
