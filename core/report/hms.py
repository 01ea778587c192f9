"""A basin model for HEC-HMS: a subbasin and a junction for each outlet, and a reach from each to the next below."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..catchment.calculation import Calculation
from ..catchment.timing.tr55 import LAG_SHARE
from ..engine.storage import disk_errors
from ..errors import named
from ..run import Run
from ..units import Units

VERSION = "4.11"  # whose files these follow; later versions open them
LONGEST_NAME = 22  # before its prefix; a name is also its label on the canvas

Keys = dict[str, object]


def write_basin_model(subbasins: Calculation, path: Path, run: Run) -> None:
    """Of what `split_into_subbasins` gives."""
    unknown = np.isnan(subbasins.findings.measures.curve_number) | np.isnan(subbasins.tc)
    if unknown.any():
        run.warn(
            f"{named('subbasin', [str(basin_id) for basin_id in subbasins.findings.columns['basin_id'][unknown]])}: "
            "The HEC-HMS file has no curve number or no lag for it. HEC-HMS will not run until you fill them in."
        )
    system = "English" if subbasins.design.units is Units.US else "Metric"
    blocks = [_block("Basin", _plain(path.stem) or "Basin", {"Version": VERSION, "Unit System": system})]
    with disk_errors(path.parents[2]):  # the folder that the draft is for
        path.write_text("\n".join([*blocks, *_elements(subbasins)]), "ascii")


def _elements(subbasins: Calculation) -> Iterator[str]:
    """Upstream first, as HMS lists them."""
    delineation, columns, units = subbasins.findings.delineation, subbasins.findings.columns, subbasins.design.units
    grid, usable = delineation.site.metric.grid, delineation.placed.usable
    names, below = _names(columns["basin_id"], columns["outlet_id"]), delineation.below
    outlets = np.column_stack(grid.centres(delineation.placed.cell[usable]))
    centroids = np.column_stack(grid.to_map(*(delineation.totals.centroids + 0.5).T))
    lags, reach_lags = LAG_SHARE * subbasins.tc, subbasins.columns()["reach_lag"]
    for basin in delineation.upstream_first:
        name, outlet, down = names[basin], outlets[basin], below[basin]
        yield _block(
            "Subbasin",
            f"Sub-{name}",
            _canvas(centroids[basin])
            | {"Area": columns["area_km2"][basin] / units.large_area_km2, "Downstream": f"Junc-{name}"},
            {"Canopy": "None"},
            {"Surface": "None"},
            {
                "LossRate": "SCS",
                "Percent Impervious Area": 0.0,
                "Curve Number": round(subbasins.findings.measures.curve_number[basin], 2),
            },
            {"Transform": "SCS", "Lag": round(lags[basin], 2), "Unitgraph Type": "STANDARD"},
            {"Baseflow": "None"},
        )
        yield _block(
            "Junction", f"Junc-{name}", _canvas(outlet) | {"Downstream": f"{'Sink' if down < 0 else 'Reach'}-{name}"}
        )
        if down < 0:  # a little way on, so that it does not hide the junction
            yield _block("Sink", f"Sink-{name}", _canvas(outlet + (outlet - centroids[basin]) / 10))
        else:
            yield _block(
                "Reach",
                f"Reach-{name}",
                _canvas(outlets[down]) | _canvas(outlet, "From ") | {"Downstream": f"Junc-{names[down]}"},
                {"Route": "Lag", "Lag": round(reach_lags[basin], 2), "Channel Loss": "None"},
            )


def _names(basin_ids: np.ndarray, outlet_ids: np.ndarray) -> list[str]:
    """The basin's id, which keeps them apart, and what is safe of the outlet's own name."""
    owns = [
        "" if own in (None, basin_id, str(basin_id)) else _plain(str(own))
        for basin_id, own in zip(basin_ids.tolist(), outlet_ids)
    ]
    return [f"{basin_id} {own}"[:LONGEST_NAME].strip() for basin_id, own in zip(basin_ids, owns)]


def _plain(name: str) -> str:
    unaccented = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9_-]+", " ", unaccented).strip()


def _canvas(point: np.ndarray, prefix: str = "") -> Keys:
    return {f"{prefix}Canvas X": point[0], f"{prefix}Canvas Y": point[1]}


def _block(kind: str, name: str, *groups: Keys) -> str:
    """A number that is not known is left out."""
    paragraphs = ("".join(_line(key, value) for key, value in group.items()) for group in groups)
    return f"{kind}: {name}\n" + "\n".join(paragraphs) + "End:\n"


def _line(key: str, value: object) -> str:
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        value = np.format_float_positional(value, 12, fractional=False, trim="0")
    return f"     {key}: {value}\n"
