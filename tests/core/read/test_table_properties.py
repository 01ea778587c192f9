"""Any file gives a result or a clear refusal, and takes memory in proportion to its size."""

import math
import re
import tracemalloc
from contextlib import nullcontext

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from table_readers import READERS, SAMPLES, read
from workbooks import Sheet, ods_parts, percent, write_workbook, write_zip, xlsx_parts

from thalweg.core import ThalwegError
from thalweg.core.read.tables.numerals import angle, answer, decimal_mark, number, split_unit
from thalweg.core.read.tables.table import read_grids, read_table

PIECES = [*'\n\r\t ,;|."%-()<>&/=\0²٣é', "0", "9" * 30, "9" * 5000, "1e308", "1e-320", "nan", "inf", "1,400", "sep="]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(PIECES) | st.text(max_size=3)), max_size=4
)
fewer = settings(max_examples=settings().max_examples // 2)
SHEET = Sheet("A", [["basin", "kind", "length", "slope"], ["E", "shallow", 2000, percent(0.06)]], merges=[(2, 1, 2, 1)])
PARTS = {"xlsx": xlsx_parts([SHEET]), "ods": ods_parts([SHEET])}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


def edited(text, changes):
    for place, length, piece in changes:
        start = int(place * len(text))
        text = text[:start] + piece + text[start + length :]
    return text


def read_or_refuse(kind, path):
    try:
        read(kind, path)
    except ThalwegError as refusal:
        assert len(str(refusal)) < 20_000 and str(refusal).endswith(".")


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_each_sample_is_read_alike_from_text_and_from_a_workbook(folder, kind, suffix):
    def plain(result):
        return repr(getattr(result, "entries", getattr(result, "depth_mm", result)))

    (folder / "a.csv").write_text(SAMPLES[kind], "utf-8")
    lines = SAMPLES[kind].splitlines()
    rows = [[cell or None if math.isnan(number(cell)) else number(cell) for cell in line.split(",")] for line in lines]
    book = write_workbook(folder / f"a.{suffix}", Sheet("A", rows))
    assert plain(read(kind, book)[0]) == plain(read(kind, folder / "a.csv")[0])


@pytest.mark.parametrize("kind", READERS)
@fewer
@given(changes=edits, encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_damaged_text(folder, kind, changes, encoding):
    (folder / "a.csv").write_bytes(edited(SAMPLES[kind], changes).encode(encoding, "replace"))
    read_or_refuse(kind, folder / "a.csv")


@pytest.mark.parametrize("suffix", PARTS)
@fewer
@given(data=st.data())
def test_a_workbook_with_any_value_in_any_place(folder, suffix, data):
    parts = dict(PARTS[suffix])
    name = data.draw(st.sampled_from([name for name in parts if name.endswith((".xml", ".rels"))]))
    start, end = data.draw(st.sampled_from([m.span() for m in re.finditer(r'(?<==")[^"]*|(?<=>)[^<]+', parts[name])]))
    parts[name] = (
        parts[name][:start] + data.draw(st.sampled_from([*PIECES, "", "-1", "A1:XFD999999"])) + parts[name][end:]
    )
    read_or_refuse("segments", write_zip(folder / f"a.{suffix}", parts))


@fewer
@given(st.floats(0, 1), st.integers(0, 200), st.binary(max_size=4))
def test_a_damaged_archive(folder, place, length, piece):
    whole = (folder / write_zip(folder / "a.xlsx", PARTS["xlsx"])).read_bytes()
    (folder / "a.xlsx").write_bytes(edited(whole, [(place, length, piece)]))
    read_or_refuse("segments", folder / "a.xlsx")


@given(st.text("0123456789.,-+eE %'°(): NWm²٣\u2212", max_size=12))
def test_any_text_is_a_finite_number_or_none(text):
    assert not any(map(math.isinf, (number(text), number(text, ","), number(text, "."), angle(text, "EW"))))
    assert answer(text) in (True, False, None) and decimal_mark([text]) in ("", ".", ",")
    assert "".join(split_unit(text)).replace(" ", "") == text.replace(" ", "")


@given(st.integers(-(10**12), 10**12), st.integers(0, 4), st.sampled_from([",.", ".,", " ,", "'.", "\xa0,"]))
def test_a_number_is_read_back_however_it_is_grouped(digits, decimals, marks):
    written = f"{digits / 10**decimals:,.{decimals}f}".translate(str.maketrans(",.", marks))
    assert number(written, marks[1]) == digits / 10**decimals


def test_no_pattern_is_tried_on_a_vast_heading(folder):
    (folder / "a.csv").write_text(f"kind,{'(' * 100_000}\n1,2", "ascii")
    tried = []
    table = read_table(folder / "a.csv", lambda cells: tried.extend(cells) or "kind" in cells)
    assert max(map(len, [*tried, *table.header, *read_grids(folder / "a.csv")[0].column(1)])) == 500


def altered(suffix, part, old, new):
    assert old in PARTS[suffix][part]
    return PARTS[suffix] | {part: PARTS[suffix][part].replace(old, new, 1)}


CELLS, ROWS = "xl/worksheets/sheet1.xml", '<table:table-row table:visibility="visible">'
LAUGHS = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(9))
BOASTS = {  # and the words of the refusal, or none where the table is read
    "a row far down": (lambda: altered("xlsx", CELLS, "</sheetData>", '<row r="1048576"/></sheetData>'), ""),
    "a vast merge": (lambda: altered("xlsx", CELLS, "A2:A3", "A2:XFD1048576"), ""),
    "a million empty rows": (lambda: PARTS["ods"], ""),
    "a million full rows": (
        lambda: altered("ods", "content.xml", ROWS, '<table:table-row table:number-rows-repeated="1000000">'),
        "too large",
    ),
    "a cell far to the right": (lambda: altered("xlsx", CELLS, 'r="C2"', 'r="XFD2"'), "too large"),
    "a zip that unpacks hugely": (
        lambda: altered("xlsx", CELLS, "<sheetData>", "<sheetData>" + " " * 2**24),
        "too large",
    ),
    "entities": (
        lambda: altered("xlsx", CELLS, "<worksheet", f'<!DOCTYPE a [<!ENTITY e0 "a">{LAUGHS}]><worksheet a="&e9;"'),
        "damaged",
    ),
    "deep nesting": (lambda: altered("xlsx", CELLS, "<sheetData>", "<a>" * 10**5), "damaged"),
    "a wide header over short rows": (lambda: "a," * 1999 + "\n" + "1\n" * 2000, "too large"),
    "one long line": (lambda: "1" * 10**6, "cannot be read"),
}


@pytest.mark.parametrize("boast", BOASTS)
def test_a_small_file_takes_little_memory_whatever_it_claims(folder, boast):
    make, words = BOASTS[boast]
    path, content = folder / "a.xlsx", make()
    path.write_text(content, "ascii") if isinstance(content, str) else write_zip(path, content)
    tracemalloc.start()
    try:
        with pytest.raises(ThalwegError, match=words) if words else nullcontext():
            assert len(read_table(path, lambda cells: "kind" in cells or "a" in cells).rows) == 1
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
