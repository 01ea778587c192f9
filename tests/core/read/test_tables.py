"""Tables of coordinates as people type them."""

import math

import pytest

from thalweg.core import ThalwegError
from thalweg.core.read.tables.coordinates import Coordinates, names_coordinates
from thalweg.core.read.tables.numerals import angle, number
from thalweg.core.read.tables.table import read_table

PLAIN = "name,x,y\nPont Évêque,500105.5,3999625.5\nFord,500085,3999655.25\n"
SEMICOLONS = PLAIN.replace(",", ";")


@pytest.fixture
def read(tmp_path):
    def coordinates(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return Coordinates.of(read_table(tmp_path / "a.csv", names_coordinates))

    return coordinates


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\n", 1).replace("\nF", "\rF"),
        PLAIN.replace(",", ", ").replace("\nF", "\n  \nF") + ",,\n,,\n",
        PLAIN.replace(",", "|"),
        PLAIN.replace("É", "E\u0301").replace(" ", "\xa0"),
        "Outlets, May survey\n\nsite,position,\n"
        + PLAIN.replace("y\n", "y\n,m,(m)\n")
        + "Total,1000190.5,7999280.75\n",
        PLAIN.replace("y\n", "y\n,-,-\n"),
        f"```csv\n{PLAIN}```\n",
        "sep=;\n" + SEMICOLONS.replace(".", ","),
        "name;x;y\nPont Évêque;500.105,5;3.999.625,5\nFord;500.085;3.999.655,25",
        "name;x;y\nPont Évêque;500\xa0105,5;3'999'625,5\nFord;500085 m;3999655,25 mN",
        'name,x,y\nPont Évêque,"500,105.5","3,999,625.5"\nFord,"500,085",3.99965525e6',
        'name x y\n"Pont Évêque"  500105.5 3999625.5\nFord 500085 3999655.25',
    ],
)
def test_forms_of_one_table(read, text):
    found = read(text)
    assert found.table.column(0) == ["Pont Évêque", "Ford"]
    assert (found.x, found.y) == ([500105.5, 500085], [3999625.5, 3999655.25])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read(PLAIN, encoding).table.column(0) == ["Pont Évêque", "Ford"]


@pytest.mark.parametrize(
    ("header", "are_degrees"),
    [
        ("Y ,X ", False),
        ("POINT_Y,POINT_X", False),
        ("ycoord,xcoord", False),
        ("Northing (m),Easting (m)", False),
        ("YLoc,XLoc", False),
        ("ycoor,xcoor", False),
        ("UTM_N,UTM_E", False),
        ("N,E", False),
        ("Hochwert,Rechtswert", False),
        ("lat,lng", True),
        ("Latitude (°N),Longitude (°E)", True),
        ("Lat (N/S),Lon (E/W)", True),
        ("Latitude (+N -S),Longitude (+E -W)", True),
        ("Latitude (south negative),Longitude (west negative)", True),
        ("Latitude (-S),Longitude (-W)", True),
        ("West gauge lat,West gauge lon", True),
        ("decimalLatitude,decimalLongitude", True),
        ("dec_lat_va,dec_long_va", True),
        ("Breite,Länge", True),
        ("gauge lat,gauge lon", True),
    ],
)
def test_names_of_coordinates(read, header, are_degrees):
    found = read(f"long name,{header},n samples\nA,36.5,-80.25,3")
    assert (found.x, found.y, found.are_degrees) == ([-80.25], [36.5], are_degrees)


def test_the_most_telling_columns_are_taken(read):
    assert read("x,y,lon,lat\n500105,3999625,-80.25,36.5").x == [-80.25]
    assert read("x,y,lon,lat\n500105,3999625,,").x == [500105]
    assert read("lat_va,long_va,dec_lat_va,dec_long_va\n363000,0801500,36.5,-80.25").x == [-80.25]
    assert read("Latitude (S),Longitude (W)\n36.5,80.25").y == [-36.5]
    assert read("lat;lon;cost\n36.125;-80.125;1,5").x == [-80.125]


@pytest.mark.parametrize(
    "text", ["-80,25", "\u221280.25°", "(80.25)", "80.25-", "80.25 W", "W 80 15", "80°15'00\"W", "-80:15:0"]
)
def test_angles(text):
    assert angle(text, "EW") == -80.25


@pytest.mark.parametrize(
    "text", ["", "n/a", "inf", "NaN", "ca. 80", "1.2.3", "80,25,1", "80 75", "-80 E", "80 N", "1e999", "1e308"]
)
def test_what_is_no_coordinate(text):
    assert math.isnan(number(text))
    assert math.isnan(angle(text, "EW"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("name,x,y\n", "no rows"),
        ("name,a,b\nA,1,2", "its columns are: name, a, b"),
        ("name,x,y\nA,500105,5,3999625,5", "more values than column names in line 2"),
        ('name,x,y\nA,1,2\n"B,3,4\nC,5,6', "opens a quotation in line 3"),
        ("from_x,from_y,to_x,to_y\n1,2,3,4", "several sets of coordinates"),
        ("name,x,y\nA,east,north of it", "The first is line 2: A | east"),
    ],
)
def test_what_is_ambiguous_is_refused_by_name(read, text, cause):
    with pytest.raises(ThalwegError, match=r"'a\.csv'") as refusal:
        read(text)
    assert cause in str(refusal.value)
