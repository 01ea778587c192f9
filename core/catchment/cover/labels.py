"""Whether two names for a class of land cover can mean the same thing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from .rows import Row

# Words for each broad kind of cover, in English. The commonest are also in the languages of western Europe.
KINDS = {
    "water": r"water|lake|river|\bsea\b|ocean|lagoon|estuar|reservoir|pond|wasser|\beaux?\b|\bac?[gq]ua",
    "snow": r"snow|\bice\b|glacier",
    "built": r"urba|develop|built|residen|commerc|industr|settle|artificial|impervious|\broad|port\b|town|siedlung",
    "trees": r"forest|\btree|\bwood(s|land)|mangrove|plantation|orchard|olive|wald|foret|bosque|bosc[oh]|floresta",
    "shrub": r"shrub|scrub|brush|heath|sclerophyll|\brange",
    "grass": r"grass|past[uoa]|\bhay|herbace|meadow|\brange|sedge|prairie|wiese|grunland",
    "crops": r"crop|cultiv|arable|agr[io]|farm|\brice|vineyard|irrigat|acker",
    "bare": r"\bbare|barren|sparse|rock|\bsands?\b|desert|beach|mineral|quarr",
    "wetland": r"wetland|marsh|swamp|flood|\bbogs?\b|mangrove|tidal|salin",
    "moss": r"moss|lichen",
}


@lru_cache(maxsize=1024)
def kinds_of(name: str) -> frozenset[str]:
    """Empty for a name that says nothing known."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower().replace("_", " ")
    return frozenset(kind for kind, words in KINDS.items() if re.search(words, plain))


def compare_labels(labels: Mapping[str, str], rows: Mapping[str, Row]) -> tuple[list[str], list[str]]:
    """The classes on which a map's labels agree with a table's names, and those on which they disagree."""
    pairs = {key: (kinds_of(labels[key]), kinds_of(row.name)) for key, row in rows.items() if key in labels}
    agree = [key for key, (own, listed) in pairs.items() if own & listed]
    return agree, [key for key, (own, listed) in pairs.items() if own and listed and not own & listed]
