"""What must hold for every file that is shipped. These need no QGIS, so they run on Python 3.9 and on Windows too."""

import ast
import re
from importlib import import_module

import pytest
from stand_in_qgis import qgis_or_stand_in
from support import ROOT

from thalweg.scripts.package import shipped_paths

SOURCE = {path.relative_to(ROOT): path.read_text("utf-8") for path in shipped_paths() if path.suffix == ".py"}


def calls():
    """Each call in the source, with its place and the expression or statement that it is part of."""
    for path, text in SOURCE.items():
        for parent in ast.walk(ast.parse(text)):
            for node in ast.iter_child_nodes(parent):
                if isinstance(node, ast.Call):
                    yield f"{path.as_posix()}:{node.lineno}", node, parent


@pytest.fixture(scope="module", name="every_call")
def every_call_fixture():
    return [(place, ast.unparse(call.func), call, parent) for place, call, parent in calls()]


def test_every_module_compiles_and_imports():
    assert len(SOURCE) > 200
    with qgis_or_stand_in():
        for path, text in SOURCE.items():
            compile(text, path, "exec")
            import_module(".".join(["thalweg", *path.with_suffix("").parts]).removesuffix(".__init__"))


def test_every_file_that_gdal_opens_is_closed_explicitly(every_call):
    """Otherwise a traceback keeps it open, and Windows cannot replace it."""
    opened = {
        place: isinstance(parent, ast.Call) and ast.unparse(parent.func) == "closed_after"
        for place, function, _, parent in every_call
        if re.fullmatch(r"(gdal|ogr)\.Open\w*", function)
    }
    # FileRaster keeps its handles for the next read, and closes them itself.
    [pooled] = [place for place in opened if place.startswith("core/read/rasters/file.py") and not opened[place]]
    left_open = [place for place, closed in opened.items() if not closed and place != pooled]
    assert not left_open, " ".join(left_open)


def test_every_text_file_has_its_encoding_named(every_call):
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

    assert [place for place, function, call, _ in every_call if is_unnamed(function, call)] == []
