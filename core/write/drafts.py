"""Outputs are drafted in a hidden folder beside their place, and moved there when the whole run has succeeded."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from osgeo import osr

from ..engine.storage import disk_errors
from ..errors import ThalwegError
from ..folders import new_folder
from ..gdal_errors import quietly
from ..read.rasters.file import PathLike
from ..read.rasters.truncation import is_cut_geotiff
from .databases import copy_layers, other_layers, rasters_in

# What GDAL and QGIS keep beside a file, and would go on trusting after the file was replaced.
STALE_AFTER_NAME = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".vat.dbf", "-wal", "-shm")
STALE_AFTER_STEM = {
    ".shp": (".qix", ".sbn", ".sbx", ".prj", ".qpj", ".cpg"),
    ".img": (".rrd", ".ige"),
    ".gml": (".gfs",),
    ".csv": (".csvt",),
    **dict.fromkeys((".asc", ".bil", ".sdat"), (".prj", ".stx")),
}
PARTS = {".shp": (".dbf", ".shx")}  # that a program may have open without the main file


class Drafts:
    def __init__(self) -> None:
        self._inputs: list[Path] = []
        self._input_layers: set[tuple[Path, str]] = set()
        self._folders: list[Path] = []
        self._files: dict[Path, Path] = {}  # drafts, by final path
        self._layers: dict[tuple[Path, str], Path] = {}  # drafts, by database and layer name in lower case

    def protect(self, inputs: Iterable[Path], layer: str = "") -> None:
        """No output may replace these files, nor this layer in them."""
        files = list(inputs)
        self._inputs += files
        self._input_layers |= {(_resolved(file), layer.lower()) for file in files if layer}
        self._refuse_inputs()

    def draft(self, path: PathLike) -> Path:
        """Where to write the file that is to become `path`. Files written beside it go with it."""
        target = _resolved(path)
        if target in self._files or any(target == database for database, _ in self._layers):
            raise _named_twice(target)
        self._files[target] = self._draft_beside(target)
        self._refuse_inputs()
        _refuse_open(target)
        return self._files[target]

    def draft_raster(self, path: PathLike, *, appending: bool) -> Path:
        """A raster takes a whole file, so it may not go where that would lose anything else."""
        draft, target = self.draft(path), _resolved(path)
        if others := other_layers(target, raster=True):
            raise ThalwegError(
                f"The output {target.name} holds other layers ({', '.join(others)}), which a raster would replace. "
                "Give the raster a file of its own."
            )
        if appending and target.exists():
            raise ThalwegError(
                f"The output {target.name} already exists. Thalweg cannot add a raster to an existing file, so it "
                "does not support APPEND_SUBDATASET. Give the raster a file of its own."
            )
        return draft

    def draft_layer(self, path: PathLike, layer: str) -> Path:
        """Where to write a database with just the layer that is to join, or replace its namesake in, `path`."""
        key = _resolved(path), layer.lower()
        if key in self._layers or key[0] in self._files:
            raise _named_twice(f"{key[0]} (layer {layer})")
        if key[0].is_file() and key[1] in map(str.lower, rasters_in(key[0])):
            raise ThalwegError(
                f"The output {key[0]} (layer {layer}) would replace a raster of that name. Choose another layer name."
            )
        self._layers[key] = self._draft_beside(key[0])
        self._refuse_inputs()
        return self._layers[key]

    @property
    def first_place(self) -> Path | None:
        """The folder of the first output, if there is one yet."""
        return self._folders[0].parent if self._folders else None

    def publish(self) -> None:
        """Move every draft into place; if one cannot be moved, put everything back."""
        for target, draft in self._files.items():
            if any(map(is_cut_geotiff, filter(Path.is_file, draft.parent.rglob("*")))):
                raise ThalwegError(f"The output {target.name} is incomplete. Check that the disk is not full.")
        by_database: dict[Path, list[Path]] = {}
        for (database, _), draft in self._layers.items():
            if draft.exists():
                by_database.setdefault(database, []).append(draft)
        joining = {database: drafts for database, drafts in by_database.items() if database.exists()}
        for database, (first, *others) in by_database.items():
            if database not in joining:  # its first draft becomes the new database
                self._files[database] = first
                if others:
                    copy_layers(others, first)
        moves = dict(move for target, draft in self._files.items() for move in self._moves(target, draft))
        with _moved(moves):  # each file once, although a.asc and a.shp both put a.prj aside
            for database, drafts in joining.items():
                copy_layers(drafts, database)

    def discard(self) -> None:
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)

    def _draft_beside(self, target: Path) -> Path:
        if target.as_posix().startswith("/vsi", len(target.drive)):
            raise ThalwegError(f"The output {target} is in a virtual file system. Choose a folder on a disk.")
        with disk_errors(target.parent):
            if target.is_dir() and target.suffix.lower() == ".gdb":
                raise ThalwegError(
                    f"The output {target} is a geodatabase that already exists. Thalweg cannot add a layer to it, "
                    "and replacing it would delete its other layers. Name a new geodatabase, or use a GeoPackage."
                )
            if target.is_dir() or (target.exists() and not os.access(target, os.W_OK)):
                raise ThalwegError(f"The output {target} is a folder or is read-only. Choose another name.")
            target.parent.mkdir(parents=True, exist_ok=True)
            folder = new_folder(target.parent, ".thalweg-")
            self._folders.append(folder)
            (folder / "new").mkdir()
        return folder / "new" / target.name

    def _moves(self, target: Path, draft: Path) -> list[tuple[Path, Path]]:
        """The old files out of the way, then the new ones in."""
        new = {target.parent / file.name: file for file in draft.parent.iterdir()}
        if not new:
            return []
        stale = [Path(f"{target}{ending}") for ending in STALE_AFTER_NAME]
        stale += [target.with_suffix(ending) for ending in STALE_AFTER_STEM.get(target.suffix.lower(), ())]
        old = {place for place in (*new, *stale) if place.exists()}
        for place in list(filter(self._is_input, old)):
            if not (place.suffix == ".prj" and place in new and _same_crs(place, new.pop(place))):
                raise ThalwegError(
                    f"The output {target} would replace {place.name}, which belongs to an input of this run. "
                    "Give the output another name."
                )
            old.remove(place)  # dem.asc and dem.shp can share dem.prj
        aside = [(place, draft.parents[1] / f"old-{place.name}") for place in old]
        return aside + [(file, place) for place, file in new.items()]

    def _is_input(self, path: Path) -> bool:
        return path.exists() and any(os.path.exists(file) and path.samefile(file) for file in self._inputs)

    def _refuse_inputs(self) -> None:
        clashes = [str(target) for target in self._files if self._is_input(target)]
        clashes += [f"{database} (layer {layer})" for database, layer in self._input_layers & set(self._layers)]
        if clashes:
            raise ThalwegError(f"The output {clashes[0]} is also an input of this run. Give the output another name.")


def _resolved(path: PathLike) -> Path:
    return Path(os.path.realpath(path))


def _refuse_open(target: Path) -> None:
    """Windows moves no file that is open, not even to where it is. So this finds out before the work."""
    for file in (target, *(target.with_suffix(part) for part in PARTS.get(target.suffix.lower(), ()))):
        try:
            os.replace(file, file)
        except PermissionError as error:
            raise ThalwegError(
                f"The output {file.name} cannot be replaced: it is open in QGIS or another program, or is locked. "
                "Remove its layer from the project or close it, or give the output another name."
            ) from error
        except OSError:  # as a rule, it is not there yet
            continue


def _named_twice(place: object) -> ThalwegError:
    return ThalwegError(f"Two outputs are both named {place}. Give each its own name.")


@contextmanager
def _moved(moves: dict[Path, Path]) -> Iterator[None]:
    """Make the moves, and undo them if one fails or if the block does."""
    with ExitStack() as undo:
        for source, place in moves.items():
            try:
                os.replace(source, place)
            except OSError as error:
                raise ThalwegError(
                    f"The output {source.name} cannot be put in place: {error.strerror}. "
                    "If the file is open in QGIS or another program, close it and run again."
                ) from error
            undo.callback(os.replace, place, source)
        yield
        undo.pop_all()


def _same_crs(*prj_files: Path) -> bool:
    same = False
    with quietly():
        one, other = references = [osr.SpatialReference() for _ in prj_files]
        for reference, file in zip(references, prj_files):
            reference.ImportFromESRI(file.read_text("utf-8", errors="replace").splitlines())
        same = bool(one.IsSame(other))
    return same
