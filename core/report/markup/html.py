"""What the reports are made of. A report is one file with no script, and nothing that it must fetch.

Whatever is passed between these functions is HTML already: a user's text goes through `text` first.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from html import escape
from importlib import metadata
from pathlib import Path

from ...engine.storage import disk_errors
from ...errors import censored
from .style import STYLE
from .title import TitleBlock

LONGEST_FOOTER = 90
NULL = "\N{EN DASH}"
ASSUMED = ' <small class="assumed">assumed</small>'
GIVEN = ' <small class="corrected">given by the user</small>'


def write_page(
    title: str, body: Iterable[str], path: Path, block: TitleBlock | None = None, facts: Sequence[tuple[str, str]] = ()
) -> None:
    """`facts` are further boxes of the title block, each with its caption."""
    block = block or TitleBlock()
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{f'{text(block.title)}: ' if block.title else ''}{title}</title>",
        f"<style>{STYLE}{_footer(block.title or title)}</style>\n</head>\n<body>\n<h1>{title}</h1>",
        _title_block(block, facts),
        *body,
        "</body>\n</html>\n",
    ]
    with disk_errors(path.parents[2]):  # the folder that the draft is for
        path.write_text("\n".join(lines), "utf-8", "replace")


def _footer(words: str) -> str:
    """For each printed page. Every letter is spelt by its number, so that none can end the style sheet."""
    letters = "".join(f"\\{ord(letter):x}" for letter in " ".join(censored(words).split())[:LONGEST_FOOTER])
    return f'@page {{ @bottom-left {{ content: "{letters}"; font: 10px sans-serif }} }}\n'


def _title_block(block: TitleBlock, facts: Sequence[tuple[str, str]]) -> str:
    boxes = [
        ("Project", text(block.title or ""), "wide"),
        ("Calculated on", f"{date.today().isoformat()}, with Thalweg {text(_version())}", ""),
        ("Prepared by", text(block.prepared_by or ""), ""),
        ("Checked by", "", ""),
        ("Date checked", "", ""),
        *((caption, fact, "fact") for caption, fact in facts),
    ]
    shown = (f'<div class="{style}"><dt>{caption}</dt> <dd>{value}</dd></div>' for caption, value, style in boxes)
    return f'<dl class="title">{" ".join(shown)}</dl>'


def _version() -> str:
    """The plugin has its metadata beside it, and the wheel has its own."""
    with suppress(OSError):
        if found := re.search(r"(?m)^version=(\S+)", (Path(__file__).parents[3] / "metadata.txt").read_text("utf-8")):
            return found[1]
    with suppress(metadata.PackageNotFoundError):
        return metadata.version("thalweg")
    return "(version unknown)"


def text(value: object) -> str:
    return NULL if value is None else escape(censored(str(value)))


def basin_name(basin_id: object, outlet_id: object) -> str:
    """Its id, and the user's own where that is another."""
    return text(basin_id) + ("" if outlet_id in (None, "", basin_id, str(basin_id)) else f": {text(outlet_id)}")


def number(value: float, decimals: int = 0, digits: int = 2) -> str:
    """With more decimals where it would else have fewer `digits` that matter, so that no small figure reads as 0."""
    if not math.isfinite(value):
        return NULL
    needed = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}")))) if value else 0
    return f"{value:,.{max(decimals, min(needed, 8))}f}"


def figure(value: float) -> str:
    """An input of a formula: the four digits from which the result can be worked out again, less any idle zeros."""
    shown = number(value, digits=4)
    return shown.rstrip("0").rstrip(".") if "." in shown else shown


def formula(plain: str) -> str:
    """`L^0.8` and `S^-0.2` get raised exponents."""
    return re.sub(r"\^(-?[\d./]*\d)", lambda power: f"<sup>{power[1].replace('-', '&minus;')}</sup>", plain)


def heading(title: str, unit: str = "") -> str:
    return f"{title}<small>{unit or '&nbsp;'}</small>"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], style: str = "numbers") -> str:
    head = f"<thead>{row(headings, 'th')}</thead>\n" if headings else ""
    body = "\n".join(map(row, rows))
    return f'<table class="{style}">\n{head}<tbody>\n{body}\n</tbody>\n</table>'


def row(cells: Sequence[str], tag: str = "td") -> str:
    return f"<tr>{''.join(f'<{tag}>{cell}</{tag}>' for cell in cells)}</tr>"


def key(words: str) -> str:
    return f'<p class="key">{words}</p>'


def block(*parts: str) -> str:
    """Kept together on a printed page."""
    return "\n".join(['<div class="block">', *parts, "</div>"])


def cards(results: Iterable[tuple[str, str, str]]) -> str:
    """Each a title, a value and a word on it."""
    shown = (
        f"<div><small>{title}</small><strong>{value}</strong><small>{aside}</small></div>"
        for title, value, aside in results
    )
    return f'<div class="cards">{"".join(shown)}</div>'


def caution(words: str) -> str:
    return f'<p class="caution">{words}</p>'
