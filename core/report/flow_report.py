"""The report on the design flows of a table of basins."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ..run import Run
from ..runoff.design import FlowMethod
from ..runoff.flows import Flows
from .flows.flow_pages import FlowPages
from .markup.html import block, caution, key, text, write_page
from .markup.title import TitleBlock
from .sections.basis import readings, units_name
from .sections.warning_list import Restating, warning_list

MOST_DRAWN = 50


def write_design_flows(flows: Flows, source: str, title: TitleBlock | None, path: Path, run: Run) -> None:
    pages = FlowPages(flows, MOST_DRAWN)
    facts = [
        ("Units", units_name(flows.units)),
        ("Basins", text(source)),
        ("Source of the rainfall", text(pages.rainfall_line)),
    ]
    write_page("Design flow", _body(pages, source, run), path, title, facts)


def _body(pages: FlowPages, source: str, run: Run) -> Iterator[str]:
    flows = pages.flows
    restating, outlets = Restating(flows.units, [source, *map(str, flows.ids)]), range(len(flows))
    yield from ("<h2>Peak flows</h2>", *pages.peaks())
    yield from warning_list(run, restating, ((pages.name(outlet), flows.notes(outlet)) for outlet in outlets))
    yield from ("<h2>Basins</h2>", *pages.inputs())
    yield from pages.common()
    yield block(*readings(run))
    if len(flows) > MOST_DRAWN and flows.design.method is FlowMethod.UNIT_HYDROGRAPH:
        yield key(f"Hydrographs are drawn for the first {MOST_DRAWN} of the {len(flows):,} basins.")
    for outlet in outlets:
        run.check()
        notes = [caution(f"{text('. '.join(flows.notes(outlet)))}.")] if flows.notes(outlet) else []
        yield block(f"<h2>Basin {pages.name(outlet)}</h2>", *notes, *pages.basin(outlet))
