"""Rainfall tables in the layouts that agencies publish and people type. All the values here are invented."""

import csv
import io

import numpy as np
import pytest
from drivers import need_driver
from osgeo import ogr
from support import reference
from workbooks import Sheet, Shown, write_workbook

from thalweg.core import ThalwegError, Units, read_rainfall
from thalweg.core.read.rainfall.typed import typed_depths, typed_periods

MINUTES, YEARS, DEPTHS_MM = [30, 120, 1440], [2, 10, 100], [[12.7, 25.4, 38.1], [25.4, 50.8, 76.2], [61, 121.9, 182.9]]

INCHES = "30-min:, 0.500,1.00,1.50\n2-hr:, 1.00,2.00,3.00\n24-hr:, 2.40,4.80,7.20\n"
INCHES_AN_HOUR = "30-min:, 1.00,2.00,3.00\n2-hr:, 0.500,1.00,1.50\n24-hr:, 0.100,0.200,0.300\n"
MM = "30 min,12.7,25.4,38.1\n2 h,25.4,50.8,76.2\n24 h,61,121.9,182.9\n"
ARI, AEP = "by duration for ARI (years):, 2,10,100\n", "by duration for AEP:, '1/2,'1/10,'1/100\n"
ESTIMATES = "\nPRECIPITATION FREQUENCY ESTIMATES\n"
UPPER = (
    f"\nPRECIPITATION FREQUENCY ESTIMATES AT UPPER BOUND OF 90% CONFIDENCE INTERVAL\n{ARI}"
    "30-min:, 0.600,1.20,1.90\n2-hr:, 1.20,2.40,3.80\n24-hr:, 2.90,5.80,9.00\n"
)


def noaa(unit, *tables):
    return (
        f"Point precipitation frequency estimates ({unit})\nNOAA Atlas 14 Volume 2 Version 3\n"
        "Time series type: Partial duration\nLocation name (ESRI Maps): Lower Boundary, Ohio, USA\nStation Name: -\n"
        f"Latitude: 40.1°\nLongitude: -83.2°\nElevation (USGS): 900 ft\n\n{''.join(tables)}\npyRunTime:  0.03\n"
    )


CANADA = """\
           Short Duration Rainfall Intensity-Duration-Frequency Data
          Données sur l'intensité, la durée et la fréquence des chutes
 MAPLE CREEK A                                          SK        4020001
 Latitude:  49 54'N    Longitude: 109 28'W     Elevation/Altitude: 767        m
Table 1 : Annual Maximum (mm)/Maximum annuel (mm)
          Year 30 min    2 h   24 h
         Année
          1990   11.3   21.8   50.8
          1991  -99.9   24.9   72.6
     Std. Dev.    3.1    4.4    9.0
Warning: annual maximum amount greater than 100-yr return period amount
          Year/Année      Duration/Durée        Data/Données          100-yr/ans
                1991                2 h                 80.0                76.2
Table 2a : Return Period Rainfall Amounts (mm)
           Quantité de pluie (mm) par période de retour
********************************************************************************
 Duration/Durée        2       10      100   #Years
                  yr/ans   yr/ans   yr/ans   Années
         30 min     12.7     25.4     38.1       31
          2 h       25.4     50.8     76.2       31
         24 h       61.0    121.9    182.9       32
Table 2b :
 Return Period Rainfall Rates (mm/h) - 95% Confidence limits
 Duration/Durée        2       10      100   #Years
                  yr/ans   yr/ans   yr/ans   Années
         30 min     25.4     50.8     76.2       31
                +/-  3.0 +/-  5.0 +/-  6.7       31
          2 h       12.7     25.4     38.1       31
                +/-  1.7 +/-  2.9 +/-  3.9       31
         24 h        2.5      5.1      7.6       32
                +/-  0.3 +/-  0.5 +/-  0.6       32
"""
BUREAU = """\
All Design Rainfall Depth (mm)
Location Label:,Wattle Flat
Requested coordinate:,Latitude,-33.1,Longitude,149.7
,,Exceedances per Year (EY),Annual Exceedance Probability (AEP)
Duration,Duration in min,2EY,50%#,0.5EY,10%,1 in 100
30 min,30,8,12.7,14,25.4,38.1
2 hour,120,17,25.4,28,50.8,76.2
24 hour,1440,40,61,67,121.9,182.9
1 day winter factor,,0.8,0.8,0.8,0.7,0.7
"""
HIRDS = """\
HIRDS V4 Intensity-Duration-Frequency Results
Sitename: Upper Hutt
DDF Model,Parameters:,c,d,e
,Values:,-0.012,0.59,0.008
,Example:,Duration (hrs),ARI (yrs),Rainfall Rate (mm/hr)
,,24,100,7.62
Rainfall intensities (mm/hr) :: RCP2.6 for the period 2031-2050
ARI,AEP,30m,2h,24h
2,0.500,27,14,2.7
Intensity standard error (mm/hr) :: Historical Data
ARI,AEP,30m,2h,24h
2,0.500,2,1,0.2
Rainfall intensities (mm/hr) :: Historical Data
ARI,AEP,30m,2h,24h
2,0.500,25.4,12.7,2.54
10,0.100,50.8,25.4,5.08
100,0.010,76.2,38.1,7.62
"""
ACROSS = "2,12.7,25.4,61\n10,25.4,50.8,121.9\n100,38.1,76.2,182.9\n"
BARE = "30,12.7,25.4,38.1\n120,25.4,50.8,76.2\n1440,61,121.9,182.9\n"
LAYOUTS = {
    "noaa": noaa("inches", ESTIMATES, ARI, INCHES),
    "noaa with bounds": noaa("inches", ESTIMATES, ARI, INCHES, UPPER),
    "noaa with the bounds first": noaa("inches", UPPER, ESTIMATES, ARI, INCHES),
    "noaa intensities": noaa("inches/hour", ESTIMATES, ARI, INCHES_AN_HOUR),
    "noaa annual maxima in mm": noaa("millimeters", ESTIMATES, AEP, MM),
    "noaa with formatted headings": noaa(
        "inches", ESTIMATES, "by duration for ARI (years):, 2.0,1E+01,100.0\n", INCHES
    ),
    "noaa without a corner": noaa("inches", ESTIMATES, ",2,10,100\n", INCHES),
    "canada": CANADA,
    "bureau": BUREAU,
    "hirds": HIRDS,
    "typed": "Duration (mm),2-yr,10 years,T100\n" + MM,
    "typed across": "Depth in mm\nReturn period,30 min,2h,1 day\n" + ACROSS,
    "bare minutes": "Rain [mm]\nDuration (min),2,10,100\n" + BARE,
    "thousands with a comma": "DURATION (MIN),2-YEAR (MM),10-YEAR (MM),100-YEAR (MM)\n"
    + BARE.replace("1440", '"1,440"'),
    "thousands with a space": "Duration (min),2,10,100\n" + BARE.replace("1440", "1 440") + "Values in mm\n",
    "capitals": "DURATION,2-YEAR (IN),10-YEAR (IN),100-YEAR (IN)\n" + INCHES,
    "bare hours across": "mm,Duration (hours)\nReturn period (years),0.5,2,24\n" + ACROSS,
    "bare chances": "mm,AEP (%)\nDuration,50,10,1\n" + MM,
    "a row of units": "Duration,2,10,100\n,in/hr,in/hr,in/hr\n" + INCHES_AN_HOUR,
    "two header rows": "Intensity (in/h)\nAEP,50%,10%,1%\nARI,2-yr,10-yr,100-yr\n" + INCHES_AN_HOUR,
    "the unit in a footnote": ARI + INCHES + "All values are in inches.\n",
    "a remark among the rows": "mm,2,10,100\n" + MM.replace("2 h", "checked by JB\n2 h"),
    "the unit of time in its own column": "Duration,Unit,2,10,100\n,,mm,mm,mm\n" + MM.replace(" ", ","),
    "backwards": "mm,100,10,2\n24 h,182.9,121.9,61\n2 h,76.2,50.8,25.4\n30 min,38.1,25.4,12.7\n",
    "spaces": "Depths (mm)\n2yr 10yr 100yr\n" + MM.replace(",", "  "),
    "from the web page": "Estimates (in inches)\nDuration,2,10,100\n" + INCHES.replace("1.00", "1.00 (0.81-1.24)"),
}


def resaved(text, separator):
    """As a spreadsheet saves it: every row equally long, and with semicolons, decimal commas."""
    rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text))]
    width, out = max(map(len, rows)), io.StringIO()
    for row in rows:
        cells = [cell.replace(".", ",") if separator == ";" and " " not in cell else cell for cell in row]
        csv.writer(out, delimiter=separator).writerow(cells + [""] * (width - len(row)))
    return out.getvalue()


@pytest.fixture
def read(tmp_path):
    def from_text(text, units=Units.METRIC, encoding="utf-8"):
        (tmp_path / "rain.csv").write_bytes(text.encode(encoding))
        return read_rainfall(tmp_path / "rain.csv", units)

    return from_text


def assert_is_the_table(rainfall):
    assert (rainfall.minutes.tolist(), rainfall.years.tolist()) == (MINUTES, YEARS)
    assert rainfall.depth_mm == pytest.approx(np.array(DEPTHS_MM), abs=0.05)
    assert rainfall.warnings == () and not any(remark.advice for remark in rainfall.remarks)


@pytest.mark.parametrize("separator", [None, ",", ";", "\t"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_depths_also_when_saved_again(read, layout, separator):
    text = resaved(LAYOUTS[layout], separator) if separator else LAYOUTS[layout]
    assert_is_the_table(read(text, Units(separator == ";"), "utf-16" if separator == "\t" else "cp1252"))


@pytest.mark.parametrize("layout", ["noaa with bounds", "canada", "bureau", "hirds"])
def test_a_workbook(layout, tmp_path):
    need_driver("XLSX")
    rows = list(csv.reader(io.StringIO(LAYOUTS[layout])))
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(tmp_path / "rain.xlsx"))
    sheet = book.CreateLayer("Rain")
    for column in range(max(map(len, rows))):
        sheet.CreateField(ogr.FieldDefn(f"Field{column + 1}"))
    for row in rows:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for column, cell in enumerate(row):
            feature.SetField(column, cell)
        sheet.CreateFeature(feature)
    del feature, sheet, book
    assert_is_the_table(read_rainfall(tmp_path / "rain.xlsx"))


@pytest.mark.parametrize(
    ("layout", "title", "place"),
    [
        ("noaa", "NOAA Atlas 14 Volume 2", "Lower Boundary, Ohio, USA; latitude 40.1, longitude -83.2"),
        ("canada", "Table 2a", "MAPLE CREEK A, SK, station 4020001; latitude 49 54'N, longitude 109 28'W"),
        ("bureau", "All Design Rainfall Depth", "Wattle Flat; latitude -33.1, longitude 149.7"),
        ("hirds", "Historical Data", "Upper Hutt"),
    ],
)
def test_the_files_own_title_and_place(read, layout, title, place):
    rainfall = read(LAYOUTS[layout])
    assert title in rainfall.title and rainfall.place == place


def test_real_files():
    noaa = read_rainfall(reference("design_flow/noaa_kerrville.csv"))
    assert noaa.depth_mm.shape == (19, 10) and noaa.depth(100, [5, 1440]) / 25.4 == pytest.approx([1.17, 12.1])
    hirds = read_rainfall(reference("design_flow/hirds_block.txt"), Units.US)
    assert hirds.depth_mm.shape == (12, 12) and (hirds.depth(1.58, 10), hirds.two_year_mm) == (2.91, 50.6)


def test_canadas_intensities_serve_where_its_depths_are_cut_out(read):
    assert read(CANADA[CANADA.index("Table 2b") :]).depth(10, MINUTES) == pytest.approx([25.4, 50.8, 5.1 * 24])


def test_a_duration_that_was_not_analysed_is_left_out(read):
    rainfall = read(CANADA.replace("12.7     25.4     38.1       31", "-99.9 -99.9 -99.9 0", 1))
    assert rainfall.minutes.tolist() == [120, 1440] and rainfall.depth(100, 120) == 76.2
    assert [remark.part for remark in rainfall.remarks if remark.advice] == ["durations without values (30 min)"]


def test_rounding_in_intensities_is_no_fall_in_depth(read):
    rainfall = read("in/hr,2\n12-hr,0.197\n24-hr,0.098\n")
    assert rainfall.depth_mm[:, 0] / 25.4 == pytest.approx([2.364, 2.364]) and rainfall.warnings == ()


def test_whole_millimetres_an_hour_are_warned_of_and_their_zeros_left_out(read):
    rows = "60-min:, 20,33,57\n12-hr:, 4,6,9\n24-hr:, 2,3,6\n7-day:, 0,1,1\n60-day:, 0,0,0\n"
    rainfall = read(noaa("millimeters/hour", ESTIMATES, ARI, rows))
    assert rainfall.depth_mm.tolist() == [[20, 33, 57], [48, 72, 108], [48, 72, 144]]
    assert len(rainfall.warnings) == 1 and "24 h can be wrong by up to 25%" in rainfall.warnings[0]


@pytest.mark.parametrize(
    ("text", "units", "depth_mm", "warning"),
    [
        (ARI + INCHES, Units.US, 50.8, "depths, so they are taken to be in inches"),
        (ARI + MM, Units.METRIC, 50.8, "depths, so they are taken to be in mm"),
        ("Rainfall intensity\n" + ARI + INCHES_AN_HOUR, Units.US, 50.8, "taken to be in in/h"),
        ("Intensity-duration-frequency\n" + ARI + MM, Units.METRIC, 50.8, "depths, so they are taken to be in mm"),
        ("mm,2,10,100\n" + MM.replace("50.8", "-99.9"), Units.US, 44.54, r"gaps (2 h for 10 years)"),
        ("Depths (mm) :: RCP8.5\n" + ARI + MM, Units.US, 50.8, "future climate"),
    ],
)
def test_what_is_assumed_is_warned_of(read, text, units, depth_mm, warning):
    rainfall = read(text, units)
    assert rainfall.depth(10, 120) == pytest.approx(depth_mm, abs=0.01)
    assert len(rainfall.warnings) == 1 and warning in rainfall.warnings[0]


@pytest.mark.parametrize(("heading", "label"), [("", "number 3"), ("#REF!", "'#REF!'"), ("1O years", "'1O years'")])
def test_a_column_whose_heading_cannot_be_read_is_not_dropped_in_silence(read, heading, label):
    remarks = read(f"mm,2,{heading},100\n{MM}").remarks
    assert [remark.part for remark in remarks if remark.advice] == [f"the column {label}"]


def test_a_second_place_and_a_column_turned_into_a_date_come_with_advice(read):
    table = "mm,02-Jan,10,100\n" + MM
    rainfall = read(f"North\n{table}South\n{table}")
    assert rainfall.years.tolist() == [10, 100]
    assert [remark.part for remark in rainfall.remarks if remark.advice] == [
        "the column '02-Jan'",
        "other estimates (lines 7 to 10)",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (noaa("inches", UPPER), "only confidence bounds"),
        (HIRDS[HIRDS.index("Intensity standard") : HIRDS.rindex("Rainfall int")], "only confidence bounds or errors"),
        (ARI + INCHES_AN_HOUR, "less rain in 2 h than in 30 min, for 2 years.*intensities"),
        (noaa("inches", ESTIMATES, ARI, INCHES_AN_HOUR), "Depths cannot fall with duration"),
        (noaa("inches/hour", ESTIMATES, ARI, INCHES), "intensities .in/h., but they do not fall"),
        ("mm,2,10,100\n" + MM.replace("121.9", "12.19"), "less rain in 24 h than in 2 h, for 10 years"),
        ("mm,50,10,1\n" + MM, "cannot fall with the return period"),
        ("mm,2,10,100\n" + MM.replace("30 min", "30 mim"), "line 2 .*must start with a duration"),
        ("mm,2,10,100\n" + MM.replace("2 h", "2"), "line 3 .*must start with a duration"),
        ("mm,2,10,100\n" + MM.replace("24 h", "daily"), "line 4 .*must start with a duration"),
        ("mm,2,10,100\n" + MM.replace("50.8", "5O.8"), "line 3 .*'5O.8' is not an amount of rain"),
        ("mm,2,10,100\n" + MM.replace("50.8", "0"), "impossible depth for 2 h and 10 years"),
        ("mm,2,10,100\n" + MM.replace(".", ","), "line 2 .*more values than headings"),
        ("mm,2,10,100\n" + MM + "1 day,70,130,190\n", "the duration 24 h twice"),
        (CANADA.replace("25.4     50.8     76.2       31\n         24", "50.8     76.2       31\n 24"), "fewer values"),
        (CANADA[: CANADA.index("Table 2a")], "by calendar year"),
        ("Duration,2 yr (mm),10 yr (in),100 yr (in)\n" + MM, "several units"),
        ("Duration,2,10,100\n" + BARE, "no rainfall table.*durations with their units"),
        (BUREAU.replace("30 min,", "half an hour,"), "line 6 .*must start with a duration"),
        ("mm,2 yr (upper),10 yr (upper),100 yr (upper)\n" + MM, "only confidence bounds"),
        ("mm,2,10\n1 h,-99.9,-99.9\n", "marks all its rainfall in lines 1 to 2 as missing"),
        (MM, "no rainfall table"),
        ("area,cn,tc\n10,70,30\n", "no rainfall table"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(read, text, message):
    with pytest.raises(ThalwegError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text", ["2: 3.3, 100: 7.9", "100:7.9,2:3.3", "2:3,3,100:7,9", "2-yr = 3,3; 1% = 7,9;", "2: 83.82 mm 100: 7.9 in"]
)
def test_typed_depths(text):
    rainfall = typed_depths(text, Units.US)
    assert rainfall.years.tolist() == [2, 100] and rainfall.depth_mm[0] == pytest.approx([83.82, 200.66])


@pytest.mark.parametrize("text", ["7.9", "2: 3.3, 100", "2: 3.3, 2: 4", "2: -3", "2: 0", "3.3: 2, 1.2: 100", "0: 5"])
def test_typed_depths_that_make_no_sense_are_refused(text):
    with pytest.raises(ThalwegError, match="RAIN_24H"):
        typed_depths(text, Units.US)


def test_typed_return_periods():
    assert typed_periods("2,10 years; 1.58 25-yr 1%") == [2, 10, 1.58, 25, 100] and typed_periods(" ") is None
    with pytest.raises(ThalwegError, match="'ten'"):
        typed_periods("2, ten")


@pytest.mark.parametrize(("text", "units", "word"), [("2: 3.3", Units.METRIC, "little"), ("2: 84", Units.US, "much")])
def test_depths_in_the_other_unit_are_doubted(text, units, word):
    assert f"unusually {word}" in typed_depths(text, units).doubts(units)[0]
    assert typed_depths(text, Units(1 - units)).doubts(units) == []


def listed(header, row):
    cells = [(m, y, depth) for m, depths in zip(MINUTES, DEPTHS_MM) for y, depth in zip(YEARS, depths)]
    return "\n".join([header, *(row(*one) for one in cells)])


def across(header, value):
    rows = [f"{m} min," + ",".join(value(m, depth) for depth in depths) for m, depths in zip(MINUTES, DEPTHS_MM)]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "text",
    [
        listed("duration_min,return_period,depth_mm", lambda m, y, d: f"{m},{y},{d}"),
        listed("ARI,Duration (h),lower_mm,Rainfall (mm),upper_mm", lambda m, y, d: f"{y},{m / 60},{d / 2},{d},{d * 2}"),
        listed("AEP (%);duration;intensity_in_hr", lambda m, y, d: f"{100 // y};{m} min;{d / 25.4 * 60 / m:.5f}"),
        across("Regenspende [l/(s·ha)],2 a,10 a,100 a", lambda m, d: f"{d / m * 60 / 0.36:.3f}"),
        across("Intensity (iph),2,10,100", lambda m, d: f"{d / 25.4 * 60 / m:.5f}"),
        across("Duration,2-year,10-year,100-year", lambda _, d: f'{d / 25.4:.3f}"'),
        "Chuva (mm),TR 2 anos,TR 10 anos,TR 100 anos\n" + MM.replace("24 h", "1 dia"),
        "mm,2,10,100\n" + MM.replace("30 min", "1/2 hr").replace("2 h,", "2 h 00 min,"),
        f"Upper Hutt, High Intensity Rainfall\nmm,2,10,100\n{MM}The lower and upper bounds are left out.",
        f"Intensity (in/h)\n{ARI}{INCHES_AN_HOUR.replace('0.300', '0.4')}\nDepth\nmm,2,10,100\n{MM}",
        "mm,2,10,100\n" + MM.replace("30 min", "0:30").replace("2 h", "2:00").replace("24 h", "24:00:00"),
        f"Station at 120 ft, 45 miles north and 20 south\nMedian of the 90% range\nmm,2,10,100\n{MM}",
        f"Station at 300 ft with 120 or 45 years of record\nmm,2,10,100\n{MM}",
        f"95th percentile (mm)\nDuration,2,10,100\n{MM.replace('182.9', '230')}\nMedian\nmm,2,10,100\n{MM}",
        f"Climate change (+20%)\nmm,2,10,100\n{MM.replace('182.9', '220')}\nNo climate change\nmm,2,10,100\n{MM}",
    ],
)
def test_other_layouts_units_and_titles(read, text):
    assert_is_the_table(read(text))


def test_a_list_of_two_places_is_refused(read):
    with pytest.raises(ThalwegError, match=r"line 4 .* same duration and return period"):
        read("site,duration_h,ari,depth_mm\nA,1,2,30\nA,24,2,80\nB,1,2,35\nB,24,2,90")


def test_the_example_above_hirds_tables_is_no_list(read):
    example = ",Example:,Duration (hrs),ARI (yrs),x,y,Rainfall Depth (mm)\n,,24,100,3.178,4.6,182.9\n"
    assert_is_the_table(read(f"{example}Rainfall depths (mm) :: Historical Data\nDuration,2,10,100\n{MM}"))


def test_units_in_the_formats_of_cells_count(tmp_path):
    header = ["Duration (min)", *(Shown(years, '0"-yr"') for years in YEARS)]
    labels = Shown(30, '0" min"'), Shown(2, '0" h"'), Shown(1, "[h]:mm")
    rows = [[label, *(Shown(d / 25.4, '0.00" in"') for d in depths)] for label, depths in zip(labels, DEPTHS_MM)]
    assert_is_the_table(read_rainfall(write_workbook(tmp_path / "rain.xlsx", Sheet("IDF", [header, *rows]))))


def test_a_file_named_as_a_bound_gets_a_warning(tmp_path):
    (tmp_path / "site_upper_bound.csv").write_text(f"mm,2,10,100\n{MM}", "utf-8")
    assert "may hold a confidence bound" in read_rainfall(tmp_path / "site_upper_bound.csv").warnings[0]


@pytest.mark.parametrize(
    "title",
    ["Upper 90%", "Rainfall, upper 95% C.L.", "High Estimate", "Obere Grenze", "90% interval, upper", "SE (mm)"],
)
def test_a_title_that_hints_at_a_bound(read, title):
    bound = f"{title}\nmm,2,10,100\n{MM.replace('182.9', '230')}"
    assert title in read(bound).warnings[0]
    assert read(f"{bound}\nEstimates\nmm,2,10,100\n{MM}").depth(100, 1440) == 182.9


def test_a_note_below_the_table_may_say_that_it_is_a_bound(read):
    assert "confidence bound" in read(f"mm,2,10,100\n{MM}These are the upper limits.").warnings[0]


def test_another_place_in_another_unit_gets_a_warning(read):
    rainfall = read(f"Site A\nmm,2,10,100\n{MM}\nSite B (inches)\n{ARI}{INCHES}")
    assert any("Only one table" in remark.advice for remark in rainfall.remarks)


def test_canada_as_a_spreadsheet_splits_it_at_spaces(read):
    assert_is_the_table(read("\n".join(";".join(line.split()) for line in CANADA.splitlines())))


@pytest.mark.parametrize("merged", [True, False])
def test_noaas_web_page_pasted_into_a_spreadsheet(read, merged):
    rows = ["Estimates with 90% confidence intervals (in millimeters)1", "Duration,Average recurrence interval (years)"]
    rows += [f"{'Duration' * merged},2,10,100"]
    for line in MM.splitlines():
        rows += [line, line.split(",")[0] * merged + ",(1.5-200)" * 3]
    assert_is_the_table(read("\n".join(rows)))
