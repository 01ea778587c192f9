"""A study's GeoPackage: what it keeps, and that no failure loses what it held."""

import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from unittest.mock import patch

import pytest
from osgeo import ogr
from support import ROOT, Recorder

from thalweg.core.errors import Cancelled, ThalwegError
from thalweg.core.grid.crs import spatial_reference
from thalweg.gui.study import corrections, geopackage
from thalweg.gui.study.choices import Attachment, Choices, LayerLink
from thalweg.gui.study.file import FORMAT, StudyFile, Table, replay
from thalweg.gui.study.geopackage import Row, Schema
from thalweg.gui.study.saving import save_copy

NAME = "=1+1'); DROP TABLE outlets; -- <b>Å\N{SNOWMAN}"
SEGMENTS = Schema("LineString", {"seg_no": int, **corrections.SCHEMA.fields})


def wkb(text):
    return bytes(ogr.CreateGeometryFromWkt(text).ExportToIsoWkb(ogr.wkbNDR))


def segment(seg_no, kind, line, unit="m", **values):
    return Row(wkb(f"LINESTRING ({line})"), {"basin_id": 1, "seg_no": seg_no, "kind": kind, "unit": unit, **values})


SHEET = segment(1, "sheet", "0 0, 0 30", n=0.15)
CHANNEL = segment(2, "channel", "0 30, 0 500", n=0.04, flow_area=0.123456, perimeter=1.234567)


def new_study(path, name=NAME):
    study = StudyFile.create(path, spatial_reference("EPSG:32617").ExportToWkt(), Choices(curve_number=70))
    with study.editing() as package:
        package.add("outlets", Row(wkb("POINT (0 500)"), {"name": name}))
    write(study, SHEET, CHANNEL)
    return study


def write(study, *segments):
    study.write_results({"segments": Table(SEGMENTS, segments)}, study.inputs(), ["A warning."])


def held(path):
    study = StudyFile(path)
    return study.inputs(), study.results()


def edit_by_hand(study, change):
    """As a program that knows nothing of Thalweg would."""
    with geopackage.writing(study.path) as package:
        package.execute(change)


def corrected(study):
    rows = study.inputs().tables["corrections"].values()
    return [{name: row[name] for name in corrections.CORRECTABLE if row[name] is not None} for row in rows]


def in_a_child(study, code):
    """`code` has the study, `home` beside it, and `many` rows that take 2 MB."""
    start = f"""
import importlib.util, os, sys
from pathlib import Path
spec = importlib.util.spec_from_file_location("thalweg", {str(ROOT / "__init__.py")!r})
sys.modules["thalweg"] = importlib.util.module_from_spec(spec)
from thalweg.core import Feedback
from thalweg.gui.study import file, geopackage, saving
study = file.StudyFile(Path({str(study.path)!r}))
home = study.path.with_name("home.gpkg")
many = [geopackage.Row(None, {{"name": "x" * 20_000}})] * 200
"""
    return subprocess.run([sys.executable, "-c", start + code], capture_output=True, text=True, check=False)


@contextmanager
def locked(path):
    """By another program."""
    code = "import sqlite3, sys; d = sqlite3.connect(sys.argv[1]); d.execute('BEGIN IMMEDIATE'); print(); input()"
    with subprocess.Popen([sys.executable, "-uc", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with patch.object(geopackage, "BUSY_MS", 10):
            yield
        other.communicate(b"\n")


@pytest.fixture
def study(tmp_path):
    return new_study(tmp_path / "study.gpkg")


@pytest.fixture
def home(tmp_path):
    """Of an earlier study."""
    return new_study(tmp_path / "home.gpkg", "earlier").path


def test_a_copy_holds_everything_and_names_stay_text(study, tmp_path):
    (rain := tmp_path / "rain.csv").write_bytes(b"\xff\x00 as it came")
    choices = Choices(dem=LayerLink("id", "dem", "../dem.tif"), rainfall=Attachment.of(rain), title=NAME, units=1)
    (folder := tmp_path / "O'Neill's \N{SNOWMAN}").mkdir()
    copy = save_copy(study, folder / "a b.gpkg", choices, Recorder())
    assert copy.inputs() == replace(study.inputs(), choices=choices) and copy.results() == study.results()
    assert copy.inputs().tables["outlets"][1]["name"] == NAME and os.listdir(folder) == ["a b.gpkg"]
    assert copy.inputs().choices.rainfall.write_in(folder).read_bytes() == rain.read_bytes()


def test_an_attachment_is_written_only_in_the_folder_that_is_given(tmp_path):
    assert Attachment("../../rain.csv", "").write_in(tmp_path) == tmp_path / "rain.csv"


def test_a_deleted_outlets_number_is_not_used_again_and_undo_brings_it_back(study):
    before = study.inputs()
    with study.editing() as package:
        package.delete("outlets", 1)
    after = study.inputs()
    with study.editing() as package:
        assert package.add("outlets", Row(wkb("POINT (1 1)"))) == 2
        replay(package, after, before)
    assert study.inputs().tables["outlets"] == before.tables["outlets"] | {2: Row(wkb("POINT (1 1)"))}


def test_results_are_out_of_date_after_any_change_but_one_of_title(study):
    inputs = study.inputs()
    assert study.results().fingerprint == replace(inputs, choices=replace(inputs.choices, title="x")).fingerprint()
    assert study.results().fingerprint != replace(inputs, choices=replace(inputs.choices, storm=3)).fingerprint()
    edit_by_hand(study, "UPDATE outlets SET cn = 80")
    assert study.results().fingerprint != study.inputs().fingerprint()


# Corrections


def test_an_edit_of_a_segment_outlives_results_that_were_computed_before_it(study):
    inputs = study.inputs()
    edit_by_hand(study, "UPDATE segments SET n = 0.777 WHERE kind = 'sheet'")
    study.write_results({}, inputs, [])
    assert corrected(study) == [{"n": 0.777}] and study.results().fingerprint != study.inputs().fingerprint()
    assert study.inputs().tables["corrections"][1].wkb == SHEET.wkb


def test_what_a_form_rounds_is_no_edit_and_a_section_is_kept_whole(study):
    edit_by_hand(study, "UPDATE segments SET flow_area = round(flow_area, 3), paved = 0")
    assert corrected(study) == []
    edit_by_hand(study, "UPDATE segments SET perimeter = 3 WHERE kind = 'channel'")
    assert corrected(study) == [{"flow_area": 0.123, "perimeter": 3}]


def test_corrections_of_one_stretch_merge_across_units_and_can_be_withdrawn(study):
    in_feet = CHANNEL.having(unit="ft")
    with study.editing() as package:
        corrections.correct(package, CHANNEL, {"flow_area": 0.3048**2, "perimeter": 3.048})
        corrections.correct(package, in_feet, {"n": 0.1})
    assert corrected(study) == [pytest.approx({"n": 0.1, "flow_area": 1, "perimeter": 10})]
    for values, left in (({"perimeter": None}, [{"n": 0.1}]), ({"n": None}, [])):
        with study.editing() as package:
            corrections.correct(package, in_feet, values)
        assert corrected(study) == left


def test_correcting_a_path_that_has_moved_keeps_the_old_correction(study):
    with study.editing() as package:
        corrections.correct(package, SHEET, {"n": 0.4})
        corrections.correct(package, segment(1, "sheet", "90 0, 90 30"), {"n": 0.8})
    assert corrected(study) == [{"n": 0.4}, {"n": 0.8}]


def test_a_field_that_the_user_adds_to_the_segments_is_kept(study):
    edit_by_hand(study, "ALTER TABLE segments ADD COLUMN remark TEXT")
    edit_by_hand(study, "UPDATE segments SET remark = 'seen on site' WHERE seg_no = 2")
    write(study, SHEET, CHANNEL)
    assert [row["remark"] for row in study.results().segments] == [None, "seen on site"]


# Files that are not ours to change


def test_a_newer_format_is_refused_untouched(study, home):
    opened = StudyFile(home)
    edit_by_hand(opened, f"UPDATE thalweg_study SET value = '{FORMAT + 1}' WHERE name = 'format'")
    before = home.read_bytes()
    for attempt in (
        lambda: StudyFile(home),
        lambda: opened.write_ground({}),
        lambda: save_copy(study, home, Choices(), Recorder()),
    ):
        with pytest.raises(ThalwegError, match="newer version of Thalweg"):
            attempt()
    assert home.read_bytes() == before


def test_saving_replaces_a_study_and_no_other_file(study, home, tmp_path):
    geopackage.create(pipes := tmp_path / "pipes.gpkg", "pipes")
    (text := tmp_path / "notes.gpkg").write_text("Not a database.")
    for other in (pipes, text):
        before = other.read_bytes()
        with pytest.raises(ThalwegError, match="will not be replaced"):
            save_copy(study, other, Choices(), Recorder())
        assert other.read_bytes() == before
    save_copy(study, home, study.inputs().choices, Recorder())
    assert held(home) == held(study.path)


# Failures


def test_cancel_while_saving_leaves_the_earlier_file(study, home, tmp_path):
    before = held(home)
    with pytest.raises(Cancelled):
        save_copy(study, home, Choices(), Recorder(cancel_at=0))
    assert held(home) == before and sorted(os.listdir(tmp_path)) == ["home.gpkg", "study.gpkg"]


def test_a_file_that_windows_will_not_replace_is_left_as_it_is(study, home):
    before = held(home)
    refusal = PermissionError(13, "Access is denied")
    with patch("os.replace", side_effect=refusal), pytest.raises(ThalwegError, match="Access is denied"):
        save_copy(study, home, Choices(), Recorder())
    assert held(home) == before


def test_a_locked_file_is_neither_changed_nor_replaced_but_can_be_saved_elsewhere(study, home, tmp_path):
    before = held(home)
    with locked(home):
        with pytest.raises(ThalwegError, match="cannot be changed: database is locked"):
            write(StudyFile(home), SHEET)
        with pytest.raises(ThalwegError, match="locked"):
            save_copy(study, home, Choices(), Recorder())
        save_copy(StudyFile(home), tmp_path / "elsewhere.gpkg", before[0].choices, Recorder())
    assert held(home) == held(tmp_path / "elsewhere.gpkg") == before


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_write_waits_for_another_that_is_under_way(study, journal):
    inputs = study.inputs()
    with closing(sqlite3.connect(study.path, isolation_level=None, check_same_thread=False)) as qgis:
        qgis.execute(f"PRAGMA journal_mode = {journal}")
        qgis.execute("BEGIN IMMEDIATE")
        qgis.execute("UPDATE choices SET value = '88' WHERE name = 'curve_number'")
        (finishing := threading.Timer(0.3, qgis.commit)).start()
        try:
            study.write_results({}, inputs, ["Later."])
        finally:
            finishing.join()
    assert study.results().warnings == ["Later."] and study.inputs().choices.curve_number == 88


def test_a_copy_has_the_edits_that_are_still_in_the_log(study, tmp_path):
    with closing(sqlite3.connect(study.path, isolation_level=None)) as qgis:
        qgis.execute("PRAGMA journal_mode = WAL")
        qgis.execute("UPDATE choices SET value = '88' WHERE name = 'curve_number'")
        qgis.execute("UPDATE thalweg_study SET value = '[\"Late.\"]' WHERE name = 'warnings'")
        assert save_copy(study, tmp_path / "copy.gpkg", Choices(), Recorder()).results().warnings == ["Late."]


@pytest.mark.parametrize(
    "crash",
    [
        "with study.editing() as package:\n package.clear('outlets')\n"
        " [package.add('walls', row) for row in many]\n os._exit(9)",
        "os.replace = lambda *_: os._exit(9)\nsaving.save_copy(study, home, file.Choices(), Feedback())",
    ],
    ids=["writing", "saving"],
)
def test_a_crash_loses_nothing(study, home, crash):
    before = held(study.path), held(home)
    assert in_a_child(study, crash).returncode == 9
    assert (held(study.path), held(home)) == before


@pytest.mark.skipif(sys.platform == "win32", reason="The size of files is limited by setrlimit.")
def test_a_full_disk_loses_nothing(study, home, tmp_path):
    before = held(study.path), held(home)
    code = """
import resource
from thalweg.core import ThalwegError
def fill():
    with study.editing() as package:
        package.clear('outlets')
        [package.add('walls', row) for row in many]
def save():
    saving.save_copy(study, home, file.Choices(), Feedback())
for attempt, room in ((fill, 50_000), (save, -50_000)):
    resource.setrlimit(resource.RLIMIT_FSIZE, (study.path.stat().st_size + room, -1))
    try:
        attempt()
    except ThalwegError as error:
        print(error)
"""
    child = in_a_child(study, code)
    assert child.stdout.count("Check that the disk is not full") == 2, child.stdout + child.stderr
    assert "sqlite3" not in child.stdout
    assert (held(study.path), held(home)) == before and sorted(os.listdir(tmp_path)) == ["home.gpkg", "study.gpkg"]
