"""What must hold for every file that is shipped. These need no QGIS, so they run on Python 3.9 and on Windows too."""

import ast
import re
from importlib import import_module

import pytest
from stand_in_qgis import qgis_or_stand_in
from support import ROOT

from thalweg.scripts.package import shipped_paths

SOURCE = {path.relative_to(ROOT): path.read_text("utf-8") for path in shipped_paths() if path.suffix == ".py"}


@pytest.fixture(scope="module")
def calls():
    """Each call in the source: its place, the function as it is written, and its node."""
    return [
        (f"{path.as_posix()}:{node.lineno}", ast.unparse(node.func), node)
        for path, text in SOURCE.items()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call)
    ]


def test_every_module_compiles_and_imports():
    assert len(SOURCE) > 200
    with qgis_or_stand_in():
        for path, text in SOURCE.items():
            compile(text, path, "exec")
            import_module(".".join(["thalweg", *path.with_suffix("").parts]).removesuffix(".__init__"))


def test_every_file_that_gdal_opens_is_closed_explicitly(calls):
    """Otherwise a traceback keeps it open, and Windows cannot replace it."""
    closed = {node for _, function, call in calls if function == "closed_after" for node in ast.walk(call)}
    opened = [place for place, name, call in calls if re.fullmatch(r"(gdal|ogr)\.Open\w*", name) and call not in closed]
    # FileRaster keeps its handles for the next read, and closes them itself.
    assert [place.partition(":")[0] for place in opened] == ["core/read/rasters/file.py"], " ".join(opened)


def test_every_text_file_has_its_encoding_named(calls):
    """The default differs on Windows."""

    def is_unnamed(function, call):
        if any(keyword.arg == "encoding" for keyword in call.keywords) or re.search("/proc/|/sys/", function):
            return False
        if function.endswith((".read_text", ".write_text")):
            return len(call.args) <= function.endswith(".write_text")
        modes = [part.value for part in call.args if isinstance(part, ast.Constant) and isinstance(part.value, str)]
        return (function == "open" or (function.endswith(".open") and bool(modes))) and not any(
            "b" in mode or not re.fullmatch("[rwaxt+]+", mode) for mode in modes
        )

    assert [place for place, function, call in calls if is_unnamed(function, call)] == []
