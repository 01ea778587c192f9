"""Tables of segments as spreadsheets keep them: what a file says of itself is believed, and what is left is named."""

import pytest
from support import Recorder
from workbooks import Sheet, Shown, percent, write_workbook

from thalweg import core
from thalweg.core.read.tables.columns import Columns
from thalweg.core.read.tables.table import read_table

HEADER = ["kind", "length", "slope"]
MINUTES = 8.43  # of 2,000 ft of shallow flow at 6%


def timed(path):
    run = core.Run(feedback=Recorder())
    totals = core.travel_time(path, units=core.Units.US, rain_2yr=3, run=run).totals
    minutes = dict(zip(totals["basin_id"].tolist(), totals["minutes"].round(2).tolist()))
    return minutes, run.feedback.warnings, list(map(str, run.journal.readings))


@pytest.fixture(params=["xlsx", "ods"])
def book(request, tmp_path):
    return lambda *sheets: write_workbook(tmp_path / f"a.{request.param}", *sheets)


@pytest.fixture
def typed(tmp_path):
    def write(text):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        return tmp_path / "a.csv"

    return write


def segment(title, length=2000, **more):
    return Sheet(title, [HEADER, ["shallow", length, 0.06]], **more)


def test_a_hidden_sheet_and_one_that_does_not_fit_are_passed_over(book):
    minutes, warnings, readings = timed(
        book(segment("Old", 500, hidden=True), Sheet("Notes", [["May"]]), segment("New"))
    )
    assert (minutes, warnings) == ({1: MINUTES}, [])
    assert readings[0].endswith(": the sheet 'New'.")
    assert readings[1].startswith("Not used") and "'Old' (hidden), 'Notes'" in readings[1]


def test_of_several_sheets_that_fit_the_others_are_named(book):
    minutes, (warning,), _ = timed(book(segment("Existing"), segment("Proposed", 500)))
    assert minutes == {1: MINUTES} and "'Proposed'" in warning


def test_a_hidden_sheet_is_the_last_resort(book):
    minutes, (warning,), _ = timed(book(Sheet("Notes", [["May"]]), segment("Data", hidden=True)))
    assert minutes == {1: MINUTES} and "hidden sheet 'Data' is used" in warning


def test_hidden_rows_count_and_are_named(book):
    minutes, (warning,), _ = timed(book(Sheet("A", [HEADER, *[["shallow", 1000, 0.06]] * 2], hidden_lines=[3])))
    assert minutes == {1: MINUTES} and "(line 3)" in warning


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Slope (%)", percent(0.06)),
        ("Slope", percent(0.06)),
        ("Slope (%)", 6),
        ("Slope (%)", "6%"),
        ("Slope", Shown(6, '0.0"%"', "6.0%")),
        ("Slope", Shown(0.06, '0.000" ft/ft"', "0.060 ft/ft")),
    ],
)
def test_percent_counts_once(book, heading, cell):
    assert timed(book(Sheet("A", [["kind", "length", heading], ["shallow", 2000, cell]])))[:2] == ({1: MINUTES}, [])


def test_fractions_under_a_heading_in_percent_are_doubted(typed):
    assert "the steepest is only 0.060%" in timed(typed("kind,length,Slope (%)\nshallow,2000,0.06"))[1][0]


def test_a_unit_in_a_cell_or_its_format_is_believed(book, typed):
    assert timed(typed("kind,length,slope\nshallow,2000 ft,6 %"))[:2] == ({1: MINUTES}, [])
    for path in (typed("kind,length,slope\nshallow,2000m,6%"), book(segment("A", Shown(2000, '0" m"', "2000 m")))):
        with pytest.raises(core.ThalwegError, match="is in metric units"):
            timed(path)


def test_a_number_that_became_a_date_is_refused(tmp_path):
    with pytest.raises(core.ThalwegError, match="length is '2024-05-01'"):
        timed(write_workbook(tmp_path / "a.xlsx", segment("A", Shown(45413, "d\\-mmm"))))


def test_merged_cells(book):
    rows = [
        ["Site 7"],
        ["Basin", "Kind", "Length", "Slope"],
        [None, None, "ft", "%"],
        ["East", "shallow", 1000, 6],
        [None, "shallow", 1000],
        ["West", "shallow", 2000, 6, "checked"],
        [],
    ]
    merges = [
        (1, 1, 1, 4),
        (2, 1, 2, 1),
        (2, 2, 2, 1),
        (4, 1, 2, 1),
        (4, 4, 2, 1),
        *((6, k, 2, 1) for k in (1, 2, 3, 4)),
    ]
    assert timed(book(Sheet("A", rows, merges=merges)))[:2] == ({"East": MINUTES, "West": MINUTES}, [])


def test_a_number_merged_across_belongs_to_each_column_and_a_header_may_have_two_rows(book):
    rows = [["Class", "Curve number"], [None, "A", "B"], ["Water", 98], ["Source: TR-55"]]
    path = book(Sheet("A", rows, merges=[(1, 1, 2, 1), (1, 2, 1, 2), (3, 2, 1, 2), (4, 1, 1, 3)]))
    table = read_table(path, lambda cells: "Class" in cells)
    assert table.header == ["Class", "A", "B"]
    assert [row.cells for row in table.rows] == [["Water", "98", "98"], ["Source: TR-55", "", ""]]


def test_a_name_that_is_spelt_in_two_ways_gets_a_warning(typed):
    minutes, (warning,), _ = timed(typed("basin,kind,length,slope\nEast,shallow,2000,6%\nEAST,shallow,2000,6%"))
    assert len(minutes) == 2 and "spell them alike" in warning


def test_merged_names_as_they_are_saved_in_csv(typed):
    rows = "East,shallow,1000,6%\n,shallow,1000,6%\nWest,shallow,2000,6%"
    minutes, (warning,), _ = timed(typed(f"basin,kind,length,slope\n{rows}"))
    assert minutes == {"East": MINUTES, "West": MINUTES} and "basin above" in warning


@pytest.mark.parametrize(
    "rows",
    [
        'shallow,900,1.5%\nshallow,"1,400",1.5%',
        "shallow;900;1,5%\nshallow;1.400;1,5%",
        "shallow\t900\t1.5%\nshallow\t1,400 ft\t1.5%",
        "shallow;900;1,5 %\nshallow;1\u202f400;1,5 %",
    ],
)
def test_thousands(typed, rows):
    assert timed(typed(f"{rows[7].join(HEADER)}\n{rows}"))[0] == {1: 19.4}


def test_commas_between_columns_go_with_a_decimal_point(typed):
    assert timed(typed('kind,length,slope\nshallow,"2,000",6%'))[0] == {1: MINUTES}


@pytest.mark.parametrize(
    "rows",
    [
        "shallow;2000;6.000%",
        "shallow;2000;6,000%",
        "shallow\t1000\t6.000%\nshallow\t1000\t6%",
        'shallow,2000,"6,000%"',
        "shallow;999,999;6%\nshallow;1000;6%",
    ],
)
def test_three_decimals_are_a_fraction_where_thousands_are_impossible(typed, rows):
    assert timed(typed(f"{rows[7].join(HEADER)}\n{rows}"))[0] == {1: MINUTES}


def test_descriptions_of_segments_are_not_taken_for_basins(typed):
    rows = "shallow,1000,6%,lawn\nshallow,1000,6%,swale"
    assert timed(typed(f"kind,length,slope,Description\n{rows}"))[:2] == ({1: MINUTES}, [])


@pytest.mark.parametrize("rows", ["shallow;1.400;2%", "shallow;1,400;2%", "shallow\t900\t2%\nshallow\t1.400\t2%"])
def test_thousands_that_nothing_settles_are_refused(typed, rows):
    with pytest.raises(core.ThalwegError, match=r"which could mean 1\.4 or 1400"):
        timed(typed(f"{rows[7].join(HEADER)}\n{rows}"))


def test_a_stored_number_is_never_read_by_the_decimal_mark_of_text(book):
    table = read_table(book(Sheet("A", [["depth"], [1.234], ["2,5"], ["1,500"]])))
    assert table.numbers(0) == [1.234, 2.5, 1.5]


@pytest.mark.parametrize(("heading", "basins"), [("Subarea", 2), ("DA ID", 2), ("DA", 1), ("Zone", 1), ("", 1)])
def test_basins_in_a_column_of_another_name(typed, heading, basins):
    minutes, warnings, _ = timed(typed(f"{heading},kind,length,slope\nEast,shallow,2000,6%\nWest,shallow,2000,6%"))
    assert len(minutes) == basins
    assert [(heading or "number 1") in warning and "basin_id" in warning for warning in warnings] == [True] * (
        basins == 1
    )


@pytest.mark.parametrize(
    ("heading", "cells", "words"),
    [
        ("Lining", ("", "asphalt"), "name it paved"),
        ("Measured in", ("m", "m"), "name it unit"),
        ("Length ft", (5, 50), "could hold length too"),
        ("Remark", ("lawn", "swale"), ""),
        ("Subarea (ac)", (2, 40), ""),
        ("OBJECTID", (1, 2), ""),
    ],
)
def test_other_columns_get_a_warning_only_if_they_could_matter(typed, heading, cells, words):
    text = "kind,length,slope,n,{}\nsheet,100,2%,0.24,{}\nshallow,2000,6%,,{}".format(heading, *cells)
    _, warnings, readings = timed(typed(text))
    assert [words in warning for warning in warnings] == [True] * bool(words)
    assert readings[0] == "Used from 'a.csv': the columns 'kind', 'length', 'slope', 'n'."
    assert readings[1].startswith(f"Not used from 'a.csv': the column '{heading}'.")


@pytest.mark.parametrize(("text", "place"), [("ID,code\n1,41\n2,11", 1), ("ID,A\n1,55\n2,98", 0), ("ID,code\n7,1", 0)])
def test_a_column_that_counts_rows_is_taken_last(typed, text, place):
    assert Columns(read_table(typed(text)), {"class": "id|code"}).places == {"class": place}


def test_what_a_file_is_counts_and_not_its_extension(book, tmp_path):
    workbook = tmp_path / book(segment("A"))
    (tmp_path / "text.xls").write_text("kind\tlength\tslope\nshallow\t2000\t6%", "utf-8")
    assert timed(workbook.rename(tmp_path / "book.csv"))[0] == timed(tmp_path / "text.xls")[0] == {1: MINUTES}
