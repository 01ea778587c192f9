"""What the user says of a report, for its title block."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class TitleBlock:
    """The project's name and the report's author, as plain text. What is empty leaves a box to fill in by hand."""

    title: str = ""
    prepared_by: str = ""
