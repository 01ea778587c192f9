"""The title block, with which a report opens."""

from __future__ import annotations

from dataclasses import dataclass

from .html import table, text


@dataclass(frozen=True)
class TitleBlock:
    """The project's name and the report's author, as plain text. What is empty gets a line to fill in by hand."""

    title: str = ""
    prepared_by: str = ""


def title_block(block: TitleBlock) -> str:
    rows = [["Project", text(block.title or "")], ["Prepared by", text(block.prepared_by or "")], ["Checked by", ""]]
    return table([], rows, "words")
