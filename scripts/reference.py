"""Writes docs/tools.md from the tools' own parameters and help. Run it with `make docs`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from itertools import groupby
from typing import Any

from qgis.core import QgsProcessingParameterDefinition as Parameter

from thalweg.algorithms.common.tool import Tool
from thalweg.provider import TOOLS
from thalweg.scripts.manual import anchor
from thalweg.scripts.package import CHECKOUT

PAGE = CHECKOUT / "docs" / "tools.md"
INTRODUCTION = """\
# Tools

<!-- Written by `make docs` from the tools' parameters and help. Edit those, in algorithms/. -->

This page lists each tool's parameters by the names and option numbers that `qgis_process`, `processing.run` and models
use. A parameter is optional unless it is marked *required*. The defaults are those of scripts and models; a dialog may
open with other values. If you cannot find a parameter in a dialog, look under **Advanced Parameters**.
"""
KINDS = {
    "band": "band number",
    "boolean": "true or false",
    "enum": "option",
    "field": "field name",
    "file": "file",
    "fileDestination": "file",
    "number": "number",
    "point": "point",
    "raster": "raster",
    "rasterDestination": "raster",
    "string": "text",
}
GEOMETRIES = ("points", "lines", "polygons")
SUBJECT = re.compile(r"^.* ▸ ")  # what a long dialog puts in front of a label


@dataclass(frozen=True)
class Entry:
    """What a parameter means. Tools that share one may still give it different defaults."""

    name: str
    kind: str
    meaning: str
    default: str = field(compare=False)

    def row(self) -> str:
        value = ", ".join(filter(None, (self.kind, self.default)))
        return f"| `{self.name}` | {value} | {self.meaning} |"


def page() -> str:
    tools = sorted((kind().create() for kind in TOOLS), key=lambda tool: (tool.group(), tool.displayName()))
    shared = _shared(tools)
    papers = list(dict.fromkeys(paper for tool in tools for paper in tool.PAPERS))
    lines = [INTRODUCTION]
    for group, members in groupby(tools, lambda tool: tool.group()):
        links = (f"[{tool.displayName()}](#{anchor(tool.displayName())})" for tool in members)
        lines.append(f"- {group.lstrip('0123456789. ')}: {', '.join(links)}")
    for tool in tools:
        lines += _section(tool, shared, papers)
    lines += ["", "## Shared parameters", *_table("Name", shared.values())]
    lines += ["", "## Sources", "", *(f"{number}. {paper}" for number, paper in enumerate(papers, 1))]
    return "\n".join([*lines, ""])


def _shared(tools: Sequence[Tool]) -> dict[Entry, Entry]:
    """The parameters that several tools have, each with its most common default. A name is listed only once."""
    uses = Counter(_entry(parameter) for tool in tools for parameter in tool.parameterDefinitions())
    defaults = Counter(astuple(_entry(parameter)) for tool in tools for parameter in tool.parameterDefinitions())
    by_name: dict[str, Entry] = {}
    for entry in (Entry(*values) for values, _ in defaults.most_common()):
        if uses[entry] > 1 and entry.name not in ("INPUT", "DEM", "OUTPUT"):
            by_name.setdefault(entry.name, entry)
    return {entry: entry for _, entry in sorted(by_name.items())}


def _section(tool: Tool, shared: Mapping[Entry, Entry], papers: Sequence[str]) -> Iterator[str]:
    purpose, *paragraphs = tool.about()
    yield from ("", f"## {tool.displayName()}", "", f"`thalweg:{tool.name()}`. {purpose}")
    for paragraph in paragraphs:
        yield from ("", paragraph)
    inputs = [_entry(parameter) for parameter in tool.parameterDefinitions() if not parameter.isDestination()]
    outputs = [_entry(parameter) for parameter in tool.destinationParameterDefinitions()]
    yield from _table("Input", (_abridged(entry, shared) for entry in inputs if entry not in shared))
    names = ", ".join(_mention(entry, shared[entry]) for entry in inputs + outputs if entry in shared)
    yield from ("", f"It also has these [shared parameters](#shared-parameters): {names}.")
    yield from _table("Output", (entry for entry in outputs if entry not in shared))
    numbers = ", ".join(f"[{papers.index(paper) + 1}]" for paper in tool.PAPERS)
    yield from ("", f"[Sources](#sources): {numbers}")


def _abridged(entry: Entry, shared: Iterable[Entry]) -> Entry:
    """Of a parameter that only adds options to a shared one, the additions."""
    for other in shared:
        if other.name == entry.name and entry.meaning.startswith(f"{other.meaning}<br>"):
            added = entry.meaning.removeprefix(other.meaning)
            return replace(entry, meaning=f"The [shared parameter](#shared-parameters), with more options:{added}")
    return entry


def _table(heading: str, entries: Iterable[Entry]) -> list[str]:
    return ["", f"| {heading} | Value | Meaning |", "|---|---|---|", *(entry.row() for entry in entries)]


def _mention(entry: Entry, usual: Entry) -> str:
    return f"`{entry.name}`" + ("" if entry.default == usual.default else f" ({entry.default or 'optional'})")


def _entry(parameter: Any) -> Entry:
    meaning = f"**{SUBJECT.sub('', parameter.description())}.** {parameter.help()}"
    if parameter.type() == "enum":
        meaning += "".join(f"<br>`{number}` {option}" for number, option in enumerate(parameter.options()))
    return Entry(parameter.name(), _kind(parameter), meaning.replace("|", r"\|"), _default(parameter))


def _kind(parameter: Any) -> str:
    if parameter.type() in ("source", "sink"):
        kind = int(parameter.dataType() if parameter.isDestination() else parameter.dataTypes()[0])
        return dict(enumerate(GEOMETRIES)).get(kind, "table")
    if parameter.type() == "file" and parameter.behavior() == parameter.Behavior.Folder:
        return "folder"
    return "options" if parameter.type() == "enum" and parameter.allowMultiple() else KINDS[parameter.type()]


def _default(parameter: Any) -> str:
    value = parameter.defaultValue()
    if isinstance(value, bool):
        return f"default {str(value).lower()}"
    if isinstance(value, (int, float, list)):
        return "default " + ",".join(f"{number:g}" for number in (value if isinstance(value, list) else [value]))
    return "" if parameter.flags() & Parameter.Flag.FlagOptional else "*required*"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
