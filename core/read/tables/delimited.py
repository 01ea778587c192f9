"""Tables in text files.

GDAL and QGIS do not read these, because they need the header on the first line, and to be told the encoding.
"""

from __future__ import annotations

import codecs
import csv
import io
import locale
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from ...errors import ThalwegError
from .cells import Row, Sheet, tidy_row

SEPARATORS = "\t;|, "  # of two that fit as well, the first
TRIAL_ROWS = 1_000  # on which the separator is chosen


def decoded(data: bytes, encoding: str = "") -> tuple[str, str]:
    """The text, and its encoding if that had to be guessed."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.startswith(codecs.BOM_UTF8):
        encoding = "utf-8"
    elif data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    for attempt in (encoding, "utf-8", locale.getpreferredencoding(False), "cp1252"):
        with suppress(UnicodeError, LookupError):
            return data.decode(attempt), "" if attempt in (encoding, "utf-8") else attempt
    return data.decode("latin-1"), "latin-1"


def split(text: str, name: str, has_header: Callable[[list[Row]], bool]) -> Sheet:
    """By the separator under which there is a header, and most rows have the same several cells."""
    text = re.sub(r"\r+\n?", lambda ends: "\n" * (1 if ends[0][-1] == "\n" else len(ends[0])), text)
    text = re.sub(r"(?m)^```.*", "", text.strip("\ufeff\x1a").replace("\0", ""))  # as copied from a web page
    separators = SEPARATORS
    if told := re.match(r'"?sep=([^"\n])"?\n', text):  # Excel's
        text, separators = text[told.end() - 1 :], told[1]

    def fit(separator: str) -> tuple[bool, bool, int]:
        rows: list[Row] = []
        with suppress(ThalwegError):  # which is raised again if this separator is the best
            rows.extend(islice(_rows(text, separator, name), TRIAL_ROWS))
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        return has_header(rows), bool(widths) and separator != " ", max(widths.values(), default=0)

    separator = max(separators, key=fit)
    rows = list(_rows(text, separator, name))
    if rows and text.count('"') % 2 and "\n" in rows[-1].cells[-1]:  # which has taken in all the rows below it
        raise ThalwegError(f"{name} opens a quotation in line {rows[-1].line} and does not close it. Remove the quote.")
    return Sheet(rows, separator=separator)


def _rows(text: str, separator: str, name: str) -> Iterator[Row]:
    reader, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if any(cells) and any((row := tidy_row(line, cells)).cells):
                yield row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ThalwegError(f"{name} cannot be read as a table from line {line} on: {error}. Save it as CSV.") from error
