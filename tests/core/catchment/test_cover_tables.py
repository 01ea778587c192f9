"""The tables of curve numbers that are shipped, and the readers of the user's own."""

import random
from types import SimpleNamespace

import pytest
from support import Recorder

from thalweg import core
from thalweg.core.catchment.cover.legends import choose_legend
from thalweg.core.catchment.cover.own_table import read_curve_table
from thalweg.core.catchment.cover.rows import DUAL_GROUPS, GROUPS
from thalweg.core.catchment.cover.soils import read_soil_table
from thalweg.core.catchment.cover.tables import SHIPPED

TABLE_2_2 = {
    "Impervious areas": (98, 98, 98, 98),
    "Open space, fair": (49, 69, 79, 84),
    "Paved roads with open ditches": (83, 89, 92, 93),
    "Commercial": (89, 92, 94, 95),
    "Industrial": (81, 88, 91, 93),
    "Residential, 1/8 acre": (77, 85, 90, 92),
    "Residential, 1/4 acre": (61, 75, 83, 87),
    "Newly graded": (77, 86, 91, 94),
    "Fallow, bare soil": (77, 86, 91, 94),
    "Row crops, straight row, good": (67, 78, 85, 89),
    "Small grain, straight row, good": (63, 75, 83, 87),
    "Pasture or range, poor": (68, 79, 86, 89),
    "Pasture or range, fair": (49, 69, 79, 84),
    "Pasture or range, good": (39, 61, 74, 80),
    "Meadow, on soil D": (78, 78, 78, 78),
    "Brush, fair": (35, 56, 70, 77),
    "Woods and grass, fair": (43, 65, 76, 82),
    "Woods, good": (30, 55, 70, 77),
    "Desert shrub, fair": (55, 72, 81, 86),
}
SAMPLES = [
    (read_curve_table, "ID,class,name,A,B,C,D,A/D,n\n1,41,Woods,30,55,70,77,58,0.4\n2,81,Hay,39,61,74,80,,\n"),
    (read_curve_table, "grid_code;cn\n41_A;30\n41_;77,5\n81_B/D;61\n"),
    (read_curve_table, "lc\thsg\tcn\n41\tA\t30\n81\t2\t61\n"),
    (read_soil_table, "mukey,name,hydgrp\n41,Cecil,B\n81,Enon,C/D\n"),
    (read_soil_table, "41,B\n81,C\n"),
]
SCRAPS = [*',;\t\n"_/-.%0 A', "", "1e400", "nan", "cn", "class", "group", "\u0663", "\u00b2", "9" * 400]


@pytest.mark.parametrize(("table", "classes"), list(zip(SHIPPED, [20, 11, 44, 37, 10, 9, 44])))
def test_each_class_has_a_row_of_tr55(table, classes):
    for rows in (table.rows, table.with_arid_shrub().rows):
        numbered = [row for row in rows.values() if row.numbers]
        assert len(numbered) == classes
        for row in numbered:
            (numbers,) = (numbers for cover, numbers in TABLE_2_2.items() if row.matched.startswith(cover))
            assert tuple(map(row.number, GROUPS)) == numbers


@pytest.mark.parametrize("table", SHIPPED, ids=lambda table: table.name)
def test_a_map_that_names_its_classes_is_read_by_its_own_legend_whatever_the_basin_holds(table):
    labels = {key: row.name for key, row in table.rows.items()}
    for key in (key for key, row in table.rows.items() if row.numbers):
        land = SimpleNamespace(name="map", title="map", labels=labels, sample={key}, cell_m=30)
        assert choose_legend(land, {key: 1.0}, core.Legend.AUTOMATIC).table.rows[key].numbers == table.rows[key].numbers


def damaged(text, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(text) + 1)
        text = text[:start] + chance.choice(SCRAPS) + text[start + chance.choice([0, 0, 1, 2, 8]) :]
    return text


@pytest.mark.parametrize(("read", "sample"), SAMPLES)
def test_a_damaged_table_gives_possible_values_or_a_refusal_that_names_it(tmp_path, read, sample):
    chance, path, results = random.Random(sample), tmp_path / "own.csv", 0
    with core.Run(feedback=Recorder()) as run:
        for _ in range(200):
            path.write_text(damaged(sample, chance), "utf-8")
            try:
                found = read(path, run).join(
                    SimpleNamespace(name="map", attributes={}), {"41": 1, "81": 2}, run.journal
                )
            except core.ThalwegError as error:
                found, message = {}, str(error)
                assert "own.csv" in message
            results += bool(found)
            for entry in found.values():
                assert entry in (*GROUPS, *DUAL_GROUPS) or all(1 <= number <= 100 for number in entry.numbers.values())
    assert results > 20
