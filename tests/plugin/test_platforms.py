"""What Windows, macOS, QGIS 4 and newer GDALs do differently, imitated here."""

import os
import stat
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingOutputLayerDefinition, QgsRasterLayer
from qgis_support import outlets_at, read_raster, run_tool, write_raster
from support import Recorder, with_nan
from workspace import RIVER, assert_cells, work_fixture  # noqa: F401

from thalweg import core
from thalweg.algorithms.common import requirements, tool
from thalweg.algorithms.common.inputs import rasters
from thalweg.core.directions import source
from thalweg.core.engine import worker
from thalweg.core.errors import censored
from thalweg.core.grid.lattice import Grid, Window
from thalweg.core.jit import cache, processes

EAST = core.Directions(np.ones((1, 3), np.uint8), core.Encoding.ESRI)
SECRET = "wJalr/K7MDENG+bPx"


class Like:
    """A module, but for some of its names."""

    def __init__(self, module, **names):
        self.__dict__.update(names, _module=module)

    def __getattr__(self, name):
        return getattr(self._module, name)


def test_an_output_is_drafted_in_no_folder_that_is_for_its_owner_alone(tmp_path):
    """On Windows it would keep that folder's permissions."""
    (tmp_path / "ordinary").mkdir()
    with core.Run() as run:
        draft = run.drafts.draft(tmp_path / "out.tif")
        modes = {stat.S_IMODE(folder.stat().st_mode) for folder in (*draft.parents[:2], tmp_path / "ordinary")}
    assert len(modes) == 1


@pytest.fixture
def forbidden(tmp_path, monkeypatch):
    """A folder that `os.access` calls writable and in which nothing can be made, with `tempfile` as on Windows."""
    folder, tries = tmp_path / "forbidden", []
    folder.mkdir()

    def refusing(make):
        def refuse(path, *arguments, **options):
            if Path(path).parent != folder:
                return make(path, *arguments, **options)
            tries.append(path)
            assert len(tries) < 10, "This would go on for ever."
            raise PermissionError(13, "Access is denied")

        return refuse

    monkeypatch.setattr(os, "mkdir", refusing(os.mkdir))
    monkeypatch.setattr(os, "open", refusing(os.open))
    monkeypatch.setattr(tempfile, "_os", Like(os, name="nt"))
    monkeypatch.setattr(tempfile, "_O_TMPFILE_WORKS", False)
    return folder


def test_a_folder_without_write_access_is_refused_at_once(forbidden):
    with pytest.raises(core.ThalwegError, match=r"Cannot write in the folder .*forbidden: Access is denied"):
        core.flow_accumulation(EAST, forbidden / "out.tif")
    with pytest.raises(core.ThalwegError, match="Access is denied"), core.Run(scratch=forbidden) as run:
        run.storage.new_path()
    with pytest.raises(core.ThalwegError, match="Access is denied"):
        worker.brief("a run", 0, {}, [forbidden])


def test_a_cache_without_write_access_is_done_without(forbidden):
    assert cache._made_ready(forbidden) == ""


@pytest.mark.parametrize(
    ("output", "name", "held"),
    [("OUTPUT", "old.tif", "old.tif"), ("POLYGONS", "old.shp", "old.dbf"), ("POLYGONS", "old.gpkg", "old.gpkg")],
)
def test_an_output_that_is_open_is_refused_before_the_work(work, output, name, held, monkeypatch):
    directions, outlets = work.raster(RIVER), outlets_at([(0, 3)])
    work.run("basins", directions, OUTLETS=outlets, **{output: work / name})
    before = work.contents()

    def replace(source, target, move=os.replace):
        if work / held in (str(source), str(target)):
            raise PermissionError(13, "The process cannot access the file because it is being used by another process")
        move(source, target)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(source.OpenDirections, "settle", lambda *_, **__: pytest.fail("The work began."))
    message = work.refusal("basins", directions, OUTLETS=outlets, **{output: work / name})
    assert f"{held} cannot be replaced: it is open in QGIS" in message
    assert work.contents() == before


def test_loops_are_found_past_two_billion_cells_where_integers_have_32_bits(monkeypatch):
    def array(values, dtype=None):
        made = np.array(values, dtype)
        return made.astype(np.int32) if dtype is None and made.dtype == np.int64 else made

    monkeypatch.setattr(source, "np", Like(np, array=array))
    cuts = np.array([5, 50_000 * 60_000 + 7, 59_000 * 60_000], np.int64)
    flow = source.Flow(SimpleNamespace(grid=Grid(60_000, 60_000, (0, 1, 0, 0, 0, -1))), None, cuts)
    assert flow.cuts_within(Window(49_900, 0, 512, 512)).tolist() == [50_000 * 60_000 + 7]


def test_half_floats_are_read_with_their_nodata(tmp_path, monkeypatch):
    """GDAL has them from 3.11. Here an Int16 band holds their bits, and goes by their name."""
    bits = np.array([[3.5, 2.25, 2.75, 2.5, -9999]], np.float16).view(np.int16)
    path = write_raster(tmp_path / "half.tif", bits, "Int16", nodata=-9999)
    monkeypatch.setattr(
        gdal, "GetDataTypeName", lambda kind, name=gdal.GetDataTypeName: name(kind).replace("Int16", "Float16")
    )
    dem = core.FileRaster(path)
    heights = dem.read(dem.grid.window)
    assert heights.dtype == dem.dtype == np.float32
    assert heights[0, :4].tolist() == [3.5, 2.25, 2.75, 2.5]
    assert np.isnan(with_nan(core.flow_direction(dem).d8)).tolist() == [[False] * 4 + [True]]


def test_the_format_that_qgis_4_names_apart_from_the_extension_is_written(work, monkeypatch):
    monkeypatch.setattr(QgsProcessingOutputLayerDefinition, "format", lambda _: "COG", raising=False)
    dem = work.raster([np.abs(np.arange(1200) % 14 - 7)] * 3)
    run_tool("flowdirection", INPUT=dem, OUTPUT=QgsProcessingOutputLayerDefinition(work / "out.tif"))
    written, codes = gdal.Open(work / "out.tif"), run_tool("flowdirection", INPUT=dem).raster()
    assert written.GetMetadataItem("LAYOUT", "IMAGE_STRUCTURE") == "COG"
    assert np.array_equal(read_raster(work / "out.tif"), codes)
    assert set(written.GetRasterBand(1).GetOverview(0).ReadAsArray().flat) <= set(codes.flat)

    monkeypatch.setattr(QgsProcessingOutputLayerDefinition, "format", lambda _: "Papyrus")
    assert "needs the format Papyrus" in work.refusal(
        "basins", OUTPUT=QgsProcessingOutputLayerDefinition(work / "out.tif")
    )


@pytest.mark.parametrize(
    "ending",
    [f"|credential:AWS_SECRET_ACCESS_KEY={SECRET}", f"|option:NUM_THREADS=1|credential:A={SECRET}|credential:B=2"],
)
def test_a_source_with_credentials_is_read_and_they_are_never_printed(work, ending, monkeypatch):
    layer = QgsRasterLayer(work.raster(RIVER), "river")
    path = layer.source()
    monkeypatch.setattr(layer, "source", lambda: path + ending)  # as from QGIS 3.40
    raster = rasters.RasterSnapshot(layer).open(1)
    assert_cells(raster.read(raster.grid.window), RIVER)
    for name in ("INPUT", "WEIGHTS", "OUTLETS"):
        message = work.refusal("subaccumulate", **{"OUTLETS": outlets_at([(0, 3)]), name: work / "gone" + ending})
        assert "gone" in message
        assert "wJalr" not in message and "bPx" not in message


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("/vsicurl/https://ann:p@ss@host/dem.tif: 404", "/vsicurl/https://ann:***@host/dem.tif: 404"),
        ("'dem.tif?sv=2024&sig=a%2Fb&sp=r' has", "'dem.tif?sv=2024&sig=***&sp=r' has"),
        ("dem.tif?X-Amz-Credential=AK&X-Amz-Signature=0f", "dem.tif?X-Amz-Credential=***&X-Amz-Signature=***"),
        ("PG:user=ann password='a b\\'c' table=dem", "PG:user=ann password=*** table=dem"),
        ("MSSQL:UID=ann;PWD=abc;tables=t", "MSSQL:UID=ann;PWD=***;tables=t"),
        (
            "tcp://127.0.0.1:8786 and C:\\keys\\dem.tif|layername=key",
            "tcp://127.0.0.1:8786 and C:\\keys\\dem.tif|layername=key",
        ),
    ],
)
def test_no_error_or_warning_gives_away_a_secret(text, shown):
    feedback = Recorder()
    with core.Run(feedback=feedback) as run:
        run.warn(text)
        run.info(text + ".")
    assert feedback.warnings == run.journal.warnings == [shown]
    assert feedback.infos == [censored(text + ".")]
    assert str(core.ThalwegError(text)) == shown


@pytest.fixture
def bundle(tmp_path, monkeypatch):
    """QGIS 4 for macOS, whose Python is a script beside it. Returns a function that writes that script."""
    contents = tmp_path / "QGIS.app" / "Contents"
    (contents / "MacOS").mkdir(parents=True)
    monkeypatch.setattr(processes, "sys", Like(sys, platform="darwin", base_exec_prefix=contents / "Frameworks"))
    monkeypatch.setattr(requirements, "sys", Like(sys, platform="darwin"))
    monkeypatch.setattr(tool, "NUMBA", requirements.Numba())

    def write(script):
        (contents / "MacOS" / "python").write_text(f"#!/bin/sh\necho >> {tmp_path}/starts\n{script}\n")
        (contents / "MacOS" / "python").chmod(0o755)

    return write


def test_where_macos_kills_compiled_code_qgis_lives_and_says_so(work, bundle, monkeypatch):
    bundle("kill -9 $$")
    monkeypatch.setattr(requirements, "_try_importing", lambda: pytest.fail("QGIS would have been killed."))
    for _ in range(2):
        assert "macOS does not let this QGIS run compiled code" in work.refusal("flowaccumulation")
    assert Path(work / "starts").read_text() == "\n"


def test_where_macos_allows_compiled_code_it_is_tried_once(work, bundle):
    bundle(f'exec {sys.executable} "$@"')
    for _ in range(2):
        assert_cells(work.run("flowaccumulation", THREADS=1).raster(), "1 2 3 4 5")
    assert Path(work / "starts").read_text() == "\n"


def test_the_numba_of_older_macos_bundles_is_named_without_importing_it(tmp_path, monkeypatch):
    """Once imported, it could not be replaced without a restart."""
    for name, text in {"numba/__init__.py": "1 / 0", "numba-0.50.1.egg-info/PKG-INFO": "Version: 0.50.1"}.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "numba")
    assert "Numba 0.56 or later, and the installed 0.50.1 is too old" in requirements.Numba().lack()
