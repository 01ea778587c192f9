"""The report on a table of segments."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ..catchment.timing.methods import TR55
from ..catchment.timing.totals import TravelTotal
from ..catchment.timing.tr55 import LAG_SHARE, LEAST_MINUTES, LEAST_SLOPE
from ..run import Run
from ..units import Units
from .markup.html import NULL, basin_name, block, cards, caution, heading, key, number, table, text, write_page
from .markup.scale import Scale
from .sections.basis import readings, units_name
from .sections.warning_list import Restating, warning_list
from .sections.workings import range_of_use, time_cards
from .sections.worksheet import TITLE, Entry, worksheet


def write_travel_times(totals: list[TravelTotal], source: str, units: Units, path: Path, run: Run) -> None:
    body = _body(totals, source, Scale.of(units.length, 1), run)
    write_page("Travel time by TR-55", body, path, None, [("Units", units_name(units)), ("Segments", text(source))])


def _body(totals: list[TravelTotal], source: str, scale: Scale, run: Run) -> Iterator[str]:
    restating = Restating(scale.units, [source, *(total.outlet_id for total in totals)])
    warnings = warning_list(run, restating, ((_name(total), _notes(total)) for total in totals))
    if len(totals) == 1:
        yield from (*_result(totals[0], scale), *warnings, _worksheet(totals[0], scale))
    else:
        headings = [heading("Time of concentration", "tc, min"), heading("Lag time", f"{LAG_SHARE} tc, min")]
        rows = ([_name(t), number(t.tc, 1), number(LAG_SHARE * t.tc, 1), str(len(t.notes) or NULL)] for t in totals)
        yield from ("<h2>Results</h2>", table([heading("Basin"), *headings, heading("Notes")], rows), *warnings)
        for total in totals:
            run.check()
            notes = caution(f"{restating('. '.join(_notes(total)))}.") if total.notes else ""
            yield block(*_result(total, scale), notes, _worksheet(total, scale))
    method = [["Source", f"{TR55.source}."], ["Meant for", range_of_use(TR55, scale)]]
    terms = (
        "Every value comes from the table of segments. A value is marked as assumed if it is still the one that "
        f"Watershed from a point assumed. A slope is at least {LEAST_SLOPE}, and a time of concentration at least "
        f"{LEAST_MINUTES:g} minutes."
    )
    yield block("<h2>Method</h2>", table([], method, "words"), key(terms), *readings(run))


def _result(total: TravelTotal, scale: Scale) -> Iterator[str]:
    yield f"<h2>Basin {_name(total)}</h2>"
    yield cards([*time_cards(total.tc, TR55), ("Flow path", scale.distance(total.length_m), "")])


def _worksheet(total: TravelTotal, scale: Scale) -> str:
    entries = [Entry(text(label), segment) for label, segment in zip(total.labels, total.segments)]
    return block(f"<h3>{TITLE}</h3>", *worksheet(entries, scale.units))


def _name(total: TravelTotal) -> str:
    return basin_name(total.basin_id, total.outlet_id)


def _notes(total: TravelTotal) -> list[str]:
    return [note for note, _ in total.notes]
