"""What the name of a band or a layer says that it holds."""

import re

# How Thalweg describes the bands that it writes, from 0.1.0 on, and what to call them.
_OWN_BANDS = {
    r"(Weighted flow|Flow) accumulation \(": "flow accumulation",
    r"(Up|Down)stream flow length": "flow lengths",
    r"(D8|D-infinity) flow direction": "flow directions",
    r"Change of height\b": "changes of height",
    r"basin_id\b": "basin ids",
    r"Strahler order\b": "stream orders",
    r"[sla][hvsp][sr]: ": "distances to the stream or the ridge",
}


def own_content(description: str) -> str:
    """Of a band that Thalweg wrote, unless it holds elevations."""
    return next((content for pattern, content in _OWN_BANDS.items() if re.match(pattern, description)), "")


def is_named_as_shading(name: str) -> bool:
    return bool(re.search(r"hill.?shad|shaded|(\b|_)hs(\b|_)", name, re.IGNORECASE))
