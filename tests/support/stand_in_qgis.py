"""Enough of QGIS and Dask to import every module where they are missing: on Python 3.9, and on Windows."""

import sys
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from types import ModuleType

PACKAGES = "qgis", "processing", "distributed"
BUILT_ON_THEM = "thalweg.algorithms", "thalweg.gui", "thalweg.provider", "thalweg.core.engine.cluster"


class Anything(type):
    """A class that has every attribute, each such a class again."""

    def __getattr__(cls, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return KNOWN.get(name) or _anything(name)

    def __or__(cls, other):
        """As Qt's flags do. `SomeClass | None` still fails on Python 3.9, as it would in QGIS."""
        return cls if isinstance(other, Anything) else NotImplemented


KNOWN = {"translate": lambda _context, text: text, "QGIS_VERSION_INT": 34000, "versionInt": lambda: 34000}


def _anything(name):
    return Anything(name, (), {"__init__": lambda *_, **__: None})


class Module(ModuleType):
    __getattr__ = Anything.__getattr__


class Finder:
    def find_spec(self, name, path, target=None):
        return ModuleSpec(name, self, is_package=True) if name.partition(".")[0] in PACKAGES else None

    def create_module(self, spec):
        return Module(spec.name)

    def exec_module(self, module):
        pass


@contextmanager
def qgis_or_stand_in():
    """Unless QGIS is imported already. The modules that are built on the stand-in are forgotten again with it."""
    if "qgis" in sys.modules:
        yield
        return
    sys.meta_path.insert(0, finder := Finder())
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for name in list(sys.modules):
            if name.startswith(PACKAGES + BUILT_ON_THEM):
                del sys.modules[name]
