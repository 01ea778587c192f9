"""A report's warnings, in the report's own units."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ...run import Run
from ...units import FOOT, KM2, MILE, Units
from ..markup.html import caution, key, number, text

# A figure with a metric unit, and what each such unit is in US customary ones.
METRIC = r"(?<![\w.,])(\d[\d,]*(?:\.\d+)?) (km²|m²|ha|km|m)(?![\w/²³])"
ACRE_M2 = Units.US.area.square_metres
CUSTOMARY = {
    "m": (1 / FOOT, "ft"),
    "km": (1000 / MILE, "mi"),
    "m²": (FOOT**-2, "ft²"),
    "ha": (1e4 / ACRE_M2, "acres"),
    "km²": (KM2 / ACRE_M2, "acres"),
}
ACRES_IN_A_SQUARE_MILE = 640
TAKES_METRES = r"SNAP_DISTANCE|BREACH_REACH"  # parameters, whose values a reader may have to type


@dataclass(frozen=True)
class Restating:
    """Turns a message into HTML. The terrain's steps speak in metres, whatever units the report has."""

    units: Units
    names: Sequence[str] = ()  # the user's own, which stay as they are, like all that is in quotes

    def __call__(self, message: str) -> str:
        if self.units is Units.METRIC:
            return text(message)
        names = [re.escape(name) for name in self.names if re.search(METRIC, name)]
        keeps_metres = re.search(TAKES_METRES, message)

        def restated(found: re.Match[str]) -> str:
            if found[1] is None:
                return found[0]
            factor, symbol = CUSTOMARY[found[2]]
            value = float(found[1].replace(",", "")) * factor
            if symbol == "acres" and value >= ACRES_IN_A_SQUARE_MILE:
                value, symbol = value / ACRES_IN_A_SQUARE_MILE, "mi²"
            return f"{number(value)} {symbol}" + (f" ({found[0]})" if keeps_metres and found[2] == "m" else "")

        return text(re.sub("|".join([*names, r"(?<!\w)'[^']*'(?!\w)", METRIC]), restated, message))


def warning_list(run: Run, restating: Restating, notes: Iterable[tuple[str, Sequence[str]]]) -> Iterator[str]:
    """All that the run has given so far. A warning names only its first basins, so the `notes` of each follow."""
    run.journal.report_findings()
    noted = [key(f"<strong>Notes on basin {name}.</strong> {restating('; '.join(own))}.") for name, own in notes if own]
    if run.journal.warnings or noted:
        yield "<h2>Warnings</h2>"
        yield from (caution(restating(warning)) for warning in run.journal.warnings)
        yield from noted
    else:
        yield key("The calculation gave no warnings.")
