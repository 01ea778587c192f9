"""Numbers, angles and answers as people type them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

LARGEST = 1e100  # no measure is so large, and the product of a few such numbers is still finite
LONGEST = 64  # characters of a number; the patterns take too long on a page of digits

_MINUS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_NUMERAL = re.compile(r"([-+]?) ?([\d.,]*\d[\d.,]*)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*?\d[.,)]?) ?([%‰°]|(?![eE][-+]?\d)[^\W\d_][\w/. ]{0,11})")
_PART = r"(\d+(?:[.,]\d+)?)"
_SECONDS = rf"(?:{_PART} ?[\"'\u2032\u2019\u201d]{{0,2}})?"
_SEXAGESIMAL = re.compile(rf"([-+]?){_PART} ?(?:[°od: ] ?(?:{_PART} ?(?:['\u2032\u2019m: ] ?{_SECONDS})?)?)?")
_ANSWERS = {
    **dict.fromkeys(
        ["true", "t", "yes", "y", "on", "1", "x", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "si", "sim", "vero"],
        True,
    ),
    **dict.fromkeys(["false", "f", "no", "n", "off", "0", "falsch", "nein", "faux", "non", "falso", "não"], False),
}


def answer(text: str) -> bool | None:
    """Yes or no, also as spreadsheets in other languages write it; None for anything else."""
    return _ANSWERS.get(re.sub(r"[.,]0{1,15}$", "", text.strip().lower()))


def decimal_mark(cells: Iterable[str]) -> str:
    """The one that these cells show; empty if they show none, or both. `1,234` shows nothing."""
    marks = {_mark_of(found[2]) for cell in cells if (found := _NUMERAL.fullmatch(_tidied(cell)))} - {""}
    return marks.pop() if len(marks) == 1 else ""


def is_ambiguous(text: str) -> bool:
    """Whether it is a fraction or a whole number depends on the decimal mark, as for `1,234`."""
    return bool(re.fullmatch(r"[-+]? ?[1-9]\d{0,2}[.,]\d{3}", _tidied(text), re.ASCII))


def split_unit(text: str) -> tuple[str, str]:
    """A number and what follows it, as in `1.5 %` or `100ft`. Any other text comes back whole, with no unit."""
    found = _WITH_UNIT.fullmatch(text) if len(text) <= LONGEST else None
    return (found[1], found[2]) if found and _NUMERAL.fullmatch(_tidied(found[1])) else (text, "")


def number(text: str, mark: str = "") -> float:
    """NaN for what is none. The decimal `mark` settles `1,234` and `1.234`; without one, both are fractions."""
    found = _NUMERAL.fullmatch(_tidied(text))
    if not found:
        return math.nan
    sign, digits, exponent = found.groups("")
    mark = _mark_of(digits) or mark or ("," if "," in digits else ".")
    whole, _, fraction = digits.partition(mark)
    grouped = re.fullmatch(r"\d*|\d{1,3}([.,]\d{2,3})*[.,]\d{3}", whole) and (fraction.isdigit() or not fraction)
    value = float(f"{sign}{re.sub('[.,]', '', whole) or 0}.{fraction}{exponent}") if grouped else math.nan
    return value if abs(value) < LARGEST else math.nan


def angle(text: str, hemispheres: str) -> float:
    """Degrees, also with minutes and seconds, and with a letter of `hemispheres`, of which the second is negative."""
    if len(text) > LONGEST:
        return math.nan
    text, letter = unicodedata.normalize("NFKC", text).translate(_MINUS).strip(), ""
    if found := re.fullmatch(rf"([{hemispheres}]) ?(.*)|(.*?) ?([{hemispheres}])", text, re.IGNORECASE):
        letter, text = (found[1] or found[4]).upper(), found[2] or found[3] or ""
    value = number(text, "," if "," in text else ".")
    if math.isnan(value) and (parts := _SEXAGESIMAL.fullmatch(text)):
        degrees, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts.groups("")[1:])
        if max(minutes, seconds) < 60:
            value = (degrees + minutes / 60 + seconds / 3600) * (-1 if parts[1] == "-" else 1)
    if letter == hemispheres[0] and value < 0:
        return math.nan
    return -abs(value) if letter == hemispheres[1] else value


def _tidied(text: str) -> str:
    """With plain digits, no spaces between thousands, and the minus in front: accountants write (5) and 5-."""
    if len(text) > LONGEST:
        return ""
    text = _SPACED_THOUSANDS.sub("", unicodedata.normalize("NFKC", text).translate(_MINUS).strip())
    return re.sub(r"^\((.*)\)$|^(.*)-$", lambda found: f"-{found[1] or found[2]}", text)


def _mark_of(digits: str) -> str:
    if "." in digits and "," in digits:
        return max(".,", key=digits.rindex)
    for mark, other in (".,", ",."):
        if digits.count(mark) > 1:
            return other if re.fullmatch(r"\d{1,3}([.,]\d{2,3})+(?<=\d{3})", digits) else ""
        if mark in digits and not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits):
            return mark
    return ""
