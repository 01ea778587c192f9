"""Each way to install gives a copy that works from outside the checkout."""

import json
import os
import posixpath
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from osgeo import ogr
from qgis.PyQt.QtCore import QUrl
from qgis_support import NORTH, WEST, read_raster, write_raster
from support import ROOT, drawn

from thalweg.algorithms.common import manual
from thalweg.core.jit.cache import FINGERPRINT
from thalweg.provider import TOOLS
from thalweg.scripts import package
from thalweg.scripts.package import build_zip, metadata
from thalweg.scripts.profiles import APPLICATION, QGIS_PROCESS, Profile

DIRECTIONS = "2 4 8 / 1 4 16 / 1 1 1"
ACCUMULATION = drawn("1 1 1 / 1 6 1 / 1 8 9").tolist()
VALLEY = "9 5 9 / 9 4 9 / 9 3 9 / 9 2 9"  # 12 cells of 10 m, which drain to the middle of the last row
OUTLET = WEST + 15, NORTH - 35
UNCOMPILED = {"NUMBA_DISABLE_JIT": "1"}  # each copy would take half a minute over a watershed's kernels

# Without this, root writes in read-only folders.
BOUND_BY_MODES = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []


def run(*command, cwd, env=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_in(package, *folders):
    """Code and data alike, by their paths in the package."""
    paths = (path for folder in folders for path in (package / folder).rglob("*") if path.is_file())
    kept = (path for path in paths if "__pycache__" not in path.parts and not path.name.startswith("."))
    return {path.relative_to(package).as_posix(): path.read_bytes() for path in kept}


def accumulate_in_qgis(profile, folder, prefix=(), **variables):
    write_raster(folder / "directions.tif", DIRECTIONS)
    environment = {**profile.environment(), "NUMBA_CACHE_DIR": str(folder / "cache"), **variables}
    arguments = [f"INPUT={folder}/directions.tif", "ENCODING=1", f"OUTPUT={folder}/out.tif"]
    run(*prefix, QGIS_PROCESS, "run", "thalweg:flowaccumulation", "--", *arguments, cwd=folder, env=environment)
    return read_raster(folder / "out.tif").tolist()


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with zipfile.ZipFile(build_zip(tmp_path_factory.mktemp("dist"))) as opened:
        yield opened


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the checkout as it stands, committed or not."""
    folder = tmp_path_factory.mktemp("git") / "thalweg.git"
    run("git", "init", "--bare", folder, cwd=folder.parent)
    git = [
        "git",
        f"--git-dir={folder}",
        f"--work-tree={ROOT}",
        "-c",
        "user.name=Test",
        "-c",
        "user.email=t@example.org",
    ]
    run(*git, "add", "--all", cwd=ROOT)
    run(*git, "commit", "--no-gpg-sign", "--message=All", cwd=ROOT)
    return folder


def test_the_zip_is_fit_for_the_plugin_repository(archive):
    about, names = metadata(), archive.namelist()
    assert archive.filename.endswith(f"/thalweg-{about['version']}.zip")
    assert os.path.getsize(archive.filename) < 25e6
    assert {name.split("/")[0] for name in names} == {"thalweg"}
    assert {f"thalweg/{name}" for name in ("metadata.txt", "__init__.py", "LICENSE", about["icon"])} <= set(names)
    assert not [name for name in names if "/." in name or "__pycache__" in name or "/tests/" in name]
    for key in ("name", "qgisminimumversion", "description", "author", "email", "repository", "tracker", "homepage"):
        assert about[key]
    assert "Numba" in about["about"]


def test_the_zip_lacks_nothing_from_the_plugins_folders(archive):
    wanted = files_in(ROOT, "algorithms", "core", "gui", "icons", "models")
    assert any(name.startswith("core/") and name.endswith(".csv") for name in wanted)  # the storms, for one
    assert {f"thalweg/{name}" for name in wanted} - set(archive.namelist()) == set()


def test_the_about_text_has_a_paragraph_a_line():
    """The plugin manager shows each line break."""
    assert all(line.endswith(".") for line in metadata()["about"].splitlines())


@pytest.mark.once
def test_the_manual_needs_no_network_and_none_of_its_links_is_broken(archive):
    pages = {name: archive.read(name).decode() for name in archive.namelist() if name.endswith(".html")}
    sources = (page.relative_to(ROOT / "docs").with_suffix(".html") for page in ROOT.glob("docs/**/*.md"))
    assert {f"thalweg/help/{page.as_posix()}" for page in sources} <= set(pages)
    for name, page in pages.items():
        for kind, link in re.findall(r'<(\w+) [^>]*?(?:href|src)="([^"]*)"', page):
            if "://" in link:
                assert kind == "a" and "example." not in link, (name, link)
                continue
            file, _, place = link.partition("#")
            file = posixpath.normpath(f"{posixpath.dirname(name)}/{file.partition('?')[0]}") if file else name
            assert file in archive.namelist(), (name, link)
            assert not place or f'id="{place}"' in pages[file], (name, link)


def test_each_tools_help_button_leads_to_its_part_of_the_manual(archive, tmp_path, monkeypatch):
    archive.extractall(tmp_path / "é #1")
    monkeypatch.setattr(manual, "PLUGIN", tmp_path / "é #1" / "thalweg")
    reference = (manual.PLUGIN / "help" / "tools.html").read_text(encoding="utf-8")
    for kind in TOOLS:
        signpost = Path(QUrl(kind().helpUrl()).toLocalFile()).read_text(encoding="utf-8")
        [place] = re.findall(r'url=tools.html#([^"]*)', signpost)
        assert f"thalweg:{kind.ID}<" in reference.partition(f'id="{place}"')[2].partition("</p>")[0]


@pytest.mark.once
def test_the_zip_runs_from_a_read_only_folder_with_nowhere_to_cache(archive, tmp_path):
    profile = Profile(tmp_path / "QGIS é")
    archive.extractall(profile.plugins)
    profile.enable()
    plugin = profile.plugins / "thalweg"
    before = set(plugin.rglob("*"))
    run("chmod", "-R", "a-w", plugin, cwd=tmp_path)
    variables = {"NUMBA_CACHE_DIR": str(plugin / "cache"), "PYTHONDONTWRITEBYTECODE": ""}
    assert accumulate_in_qgis(profile, tmp_path, BOUND_BY_MODES, **variables) == ACCUMULATION
    assert set(plugin.rglob("*")) == before


def test_the_zip_finds_a_watershed_and_has_its_help(archive, tmp_path):
    profile = Profile(tmp_path / "qgis")
    archive.extractall(profile.plugins)
    profile.enable()
    given = ["DEM=" + write_raster(tmp_path / "dem.tif", VALLEY), "POINT={},{}".format(*OUTLET), "CURVE_NUMBER=70"]
    command = [QGIS_PROCESS, "--json", "run", "thalweg:watershed", "--", *given, "OUTPUT=basin.gpkg", "REPORT=a.html"]
    said = json.loads(run(*command, cwd=tmp_path, env=profile.environment() | UNCOMPILED))
    basins = ogr.Open(str(tmp_path / "basin.gpkg"))
    assert [basin["area"] for basin in basins.GetLayer()] == pytest.approx([0.12])
    assert metadata()["version"] in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert said["algorithm_details"]["help_url"] == (profile.plugins / "thalweg/help/tool-watershed.html").as_uri()


@pytest.mark.once
def test_a_clone_runs_under_any_folder_name(repository, tmp_path):
    profile = Profile(tmp_path / "qgis")
    run("git", "clone", repository, profile.plugins / "thalweg-main", cwd=tmp_path)
    profile.enable("thalweg-main")
    assert files_in(profile.plugins / "thalweg-main", "core") == files_in(ROOT, "core")
    assert accumulate_in_qgis(profile, tmp_path) == ACCUMULATION


@pytest.mark.once
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_a_core_that_runs_without_qgis(source, repository, tmp_path):
    pip, offline = [sys.executable, "-m", "pip"], ["--no-index", "--no-build-isolation", "--no-cache-dir"]
    wanted = f"git+{repository.as_uri()}"
    if source == "wheel":
        run(*pip, "wheel", *offline, "--no-deps", ROOT, cwd=tmp_path)
        wanted = f"thalweg-{metadata()['version']}-py3-none-any.whl[cluster]"
    run(*pip, "install", *offline, "--prefix", tmp_path / "prefix", wanted, cwd=tmp_path)
    [installed] = (tmp_path / "prefix").rglob("thalweg")
    assert files_in(installed, "core") == files_in(ROOT, "core")

    write_raster(tmp_path / "directions.tif", DIRECTIONS)
    script = """if True:
        import sys
        sys.modules["qgis"] = None
        from thalweg import core
        from thalweg.core.jit.cache import FINGERPRINT
        core.flow_accumulation(core.Directions("directions.tif", core.Encoding.ESRI), "out.tif")
        print(core.__file__, FINGERPRINT)
    """
    environment = {**os.environ, "PYTHONPATH": str(installed.parent), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    said = run(sys.executable, "-c", script, cwd=tmp_path, env=environment)
    assert read_raster(tmp_path / "out.tif").tolist() == ACCUMULATION
    assert said.split() == [str(installed / "core" / "__init__.py"), FINGERPRINT]  # a cluster's workers must match

    write_raster(tmp_path / "dem.tif", VALLEY)
    script = f"""if True:
        from thalweg import core
        print(*core.watershed("dem.tif", core.Outlets(*{OUTLET}), report="a.html").polygons["area"])
    """
    assert float(run(sys.executable, "-c", script, cwd=tmp_path, env=environment | UNCOMPILED)) == pytest.approx(0.12)
    assert metadata()["version"] in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.once
def test_make_install_enables_the_plugin_in_the_users_profile(tmp_path):
    profile = Profile(tmp_path / "QGIS" / APPLICATION)
    profile.set("UI/UITheme", "Night Mapping")
    stale = profile.plugins / "thalweg" / "core" / "old.py"
    stale.parent.mkdir(parents=True)
    stale.touch()
    user = {name: value for name, value in profile.environment().items() if not name.startswith(("QGIS_", "MAKE"))}
    user["XDG_DATA_HOME"] = str(tmp_path)

    run("make", "--old-file=setup", "install", cwd=ROOT, env=user)

    listing = run(QGIS_PROCESS, "list", cwd=tmp_path, env=user).split()
    assert {f"thalweg:{tool.ID}" for tool in TOOLS} <= set(listing)
    assert not stale.exists()
    assert "UITheme=Night Mapping" in (profile.folder / "QGIS" / f"{APPLICATION}.ini").read_text()


def test_the_users_profile_is_the_one_that_qgis_opens_unless_another_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path))
    (tmp_path / "profiles").mkdir()
    (tmp_path / "profiles" / "profiles.ini").write_text("[core]\ndefaultProfile=field work\n")
    assert Profile.of_user() == Profile(tmp_path, "field work")
    assert Profile.of_user("office") == Profile(tmp_path, "office")


def test_install_leaves_a_clone_alone(tmp_path):
    profile = Profile(tmp_path)
    (profile.plugins / "thalweg" / ".git").mkdir(parents=True)
    with pytest.raises(FileExistsError, match="is a checkout"):
        profile.install()
    assert (profile.plugins / "thalweg" / ".git").exists()


def test_install_replaces_a_link_and_not_what_it_points_to(tmp_path, monkeypatch):
    monkeypatch.setattr(package, "build_manual", lambda version: {})
    profile, elsewhere = Profile(tmp_path / "qgis"), tmp_path / "elsewhere"
    (elsewhere / "work").mkdir(parents=True)
    profile.plugins.mkdir(parents=True)
    (profile.plugins / "thalweg").symlink_to(elsewhere)
    assert (profile.install() / "metadata.txt").exists()
    assert [path.name for path in elsewhere.iterdir()] == ["work"]
