"""The button that installs Numba, against a package index of our own with stand-ins for the packages."""

import http.server
import os
import sys
import threading
import zipfile
from functools import partial

import numpy as np
import pytest
from stand_in_qgis import qgis_or_stand_in
from support import Recorder

from thalweg import core

with qgis_or_stand_in():
    from thalweg.gui import installer

WORKING = "njit = lambda function: function"


class Index(http.server.SimpleHTTPRequestHandler):
    """It is a proxy too, which lets nobody through."""

    def do_CONNECT(self):
        self.server.logins.append(self.headers["Proxy-Authorization"])
        self.send_error(407)

    def do_GET(self):
        self.server.asked.set()
        if self.path.startswith("/silent/"):
            self.server.over.wait()
        elif not self.path.startswith("/cut/"):
            super().do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture
def index(tmp_path, monkeypatch):
    folder = tmp_path / "index"
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), partial(Index, directory=folder)) as server:
        server.folder, server.address, server.logins = folder, f"127.0.0.1:{server.server_port}", []
        server.asked, server.over = threading.Event(), threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        for name in list(os.environ):
            if name.startswith("PIP_") or name.lower().endswith("_proxy"):
                monkeypatch.delenv(name)
        monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("PIP_INDEX_URL", f"http://{server.address}/")
        yield server
        server.over.set()
        server.shutdown()


def publish(index, name, version, source="", needs=()):
    (index.folder / name).mkdir(parents=True, exist_ok=True)
    about = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
    with zipfile.ZipFile(index.folder / name / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}/__init__.py", source)
        info = f"{name}-{version}.dist-info"
        wheel.writestr(f"{info}/METADATA", about + "".join(f"Requires-Dist: {need}\n" for need in needs))
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{info}/RECORD", "")


@pytest.fixture
def target(tmp_path):
    return tmp_path / "profile é" / "thalweg-numba" / "python"


def refusal(target, feedback=None, proxy=""):
    with pytest.raises(core.ThalwegError) as failure:
        installer.install_numba(target, feedback or Recorder(), proxy)
    assert list(target.parents[1].rglob("*")) == []
    return str(failure.value)


def test_it_takes_the_newest_numba_that_suits_our_numpy_and_keeps_nothing_else(index, target):
    publish(index, "numba", "0.90", WORKING, ["numpy<90", "llvmlite", "setuptools"])
    publish(index, "numba", "0.91", WORKING, ["numpy>=90", "llvmlite"])
    for name, version in (("numpy", np.__version__), ("numpy", "90"), ("llvmlite", "1"), ("setuptools", "1")):
        publish(index, name, version)
    (target / "numba-0.89.dist-info").mkdir(parents=True)
    feedback = Recorder()
    installer.install_numba(target, feedback)
    kept = sorted(path.name for path in target.iterdir())
    assert kept == ["llvmlite", "llvmlite-1.dist-info", "numba", "numba-0.90.dist-info"]
    assert list(target.parent.iterdir()) == [target]
    assert feedback.fractions == sorted(feedback.fractions) and len(set(feedback.fractions)) > 3


def test_a_numba_that_does_not_work_is_not_kept(index, target):
    publish(index, "numba", "0.90", "raise OSError('no libllvmlite')")
    publish(index, "numpy", np.__version__)
    assert "does not work here. OSError: no libllvmlite" in refusal(target)


def test_no_wheel(index, target):
    publish(index, "numba", "0.50.1", WORKING)
    (index.folder / "numba" / "numba-0.90.tar.gz").touch()
    assert f"no ready-built Numba for this computer, Python 3.{sys.version_info.minor}" in refusal(target)


def test_offline(index, target, monkeypatch):
    monkeypatch.setenv("PIP_INDEX_URL", f"http://{index.address}/cut/")
    assert "cannot be reached" in refusal(target)


def test_a_proxy_that_refuses(index, target, monkeypatch):
    monkeypatch.setenv("PIP_INDEX_URL", f"https://{index.address}/")
    feedback = Recorder()
    assert "The proxy did not let pip through" in refusal(target, feedback, f"http://ann:sesame@{index.address}")
    assert set(index.logins) == {"Basic YW5uOnNlc2FtZQ=="}
    assert "sesame" not in "".join(feedback.infos)


def test_no_pip(target, monkeypatch):
    monkeypatch.setitem(sys.modules, "pip", None)
    assert "has no pip" in refusal(target)


def test_cancel_stops_a_pip_that_waits(index, target, monkeypatch):
    monkeypatch.setenv("PIP_INDEX_URL", f"http://{index.address}/silent/")
    feedback = Recorder()
    feedback.cancelled = index.asked.is_set
    assert refusal(target, feedback) == "Cancelled."
