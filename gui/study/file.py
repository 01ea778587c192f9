"""The study's GeoPackage. It is the only place where a study is kept, and every change goes straight into it."""

from __future__ import annotations

import hashlib
import json
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...algorithms.common.text import tr
from ...core.errors import ThalwegError
from . import corrections, geopackage
from .choices import Choices
from .geopackage import GeoPackage, Row, Rows, Schema

FORMAT = 1  # raise it when an older Thalweg could damage or misread a study
ABOUT, CHOICES = "thalweg_study", "choices"
OUTLETS, CULVERTS, WALLS, CORRECTIONS = "outlets", "culverts", "walls", corrections.TABLE
INPUTS = {
    OUTLETS: Schema("Point", {"name": str, "cn": float}),  # an outlet's feature id is its basin_id for good
    CULVERTS: Schema("LineString", {"name": str}),
    WALLS: Schema("LineString", {"name": str, "no_breach": float}),  # the metres around it in which no cut starts
    CORRECTIONS: corrections.SCHEMA,
}
BASINS, PATHS, SEGMENTS, SNAPPED, FLOWS = "basins", "paths", "segments", "snapped", "flows"
STREAMS, CUTS, CULVERTS_USED = "streams", "cuts", "culverts_used"
OF_OUTLETS = (BASINS, PATHS, SEGMENTS, SNAPPED, FLOWS)
OF_THE_GROUND = (STREAMS, CUTS, CULVERTS_USED)
MOST_SEGMENTS = 1000  # of one path
_PAIRS = Schema("", {"name": str, "value": str})


@dataclass(frozen=True)
class Inputs:
    """All that the user gave."""

    tables: Mapping[str, Rows]
    choices: Choices

    def fingerprint(self) -> str:
        """Of all that changes the results."""
        rows = [
            [(number, row.wkb, [row[name] for name in schema.fields]) for number, row in self.tables[table].items()]
            for table, schema in INPUTS.items()
        ]
        choices = replace(self.choices, title="", prepared_by="", hms=False).unlocated()
        return hashlib.sha256(repr((rows, choices)).encode()).hexdigest()


@dataclass(frozen=True)
class Table:
    """Results that are ready to be written."""

    schema: Schema
    rows: Sequence[Row]


@dataclass(frozen=True)
class Results:
    """The figures in the file. `basins` and `snapped` are by basin id."""

    basins: Rows = field(default_factory=dict)
    snapped: Rows = field(default_factory=dict)
    segments: Sequence[Row] = ()
    flows: Sequence[Row] = ()
    warnings: Sequence[str] = ()
    units: int = 0
    fingerprint: str = ""  # of the inputs from which they came


class StudyFile:
    """Any thread may use it. One `lock` serves all, since several of these may stand for one file."""

    lock = threading.RLock()

    def __init__(self, path: Path) -> None:
        """Refuses a file that is not a study, or is one from a newer Thalweg. Opening changes nothing in it."""
        self.path = path
        with self._reading() as package:
            self.crs = _pairs(package, ABOUT).get("crs", "")  # WKT, of all its layers and of its DEM

    @classmethod
    def create(cls, path: Path, crs: str, choices: Choices) -> StudyFile:
        geopackage.create(path, ABOUT)
        with geopackage.writing(path) as package:
            for table, schema in {ABOUT: _PAIRS, CHOICES: _PAIRS, **INPUTS}.items():
                package.ensure(table, schema, crs)
            _set_pairs(package, ABOUT, {"format": str(FORMAT), "crs": crs})
            set_choices(package, choices)
        return cls(path)

    def tables(self) -> list[str]:
        with self._reading() as package:
            return package.tables()

    def rows(self, table: str) -> Rows:
        with self._reading() as package:
            return package.rows(table)

    def inputs(self) -> Inputs:
        """Edits that were made in the segments' own layer become corrections first."""
        with self._reading() as package:
            if not any(map(corrections.edits_of, package.rows(SEGMENTS, geometries=False).values())):
                return inputs_in(package)
        with self.editing() as package:
            return inputs_in(package)

    def results(self) -> Results:
        with self._reading() as package:
            about = _pairs(package, ABOUT)
            return Results(
                {row["basin_id"]: row for row in package.rows(BASINS, geometries=False).values()},
                {row["basin_id"]: row for row in package.rows(SNAPPED).values()},
                list(package.rows(SEGMENTS).values()),
                list(package.rows(FLOWS).values()),
                json.loads(about.get("warnings", "[]")),
                int(about.get("units", 0)),
                about.get("fingerprint", ""),
            )

    @contextmanager
    def editing(self) -> Iterator[GeoPackage]:
        """One transaction."""
        with self.lock, geopackage.writing(self.path) as package:
            self._check_format(package)
            for table, schema in INPUTS.items():
                package.ensure(table, schema, self.crs)  # the user may have deleted a field
            for number, segment in package.rows(SEGMENTS).items():
                if edits := corrections.edits_of(segment):
                    corrections.correct(package, segment, edits)
                    package.put(SEGMENTS, number, corrections.stamped(segment))
            yield package

    def write_ground(self, tables: Mapping[str, Table]) -> None:
        """The results that do not depend on the outlets."""
        with self.editing() as package:
            self._replace_all(package, OF_THE_GROUND, tables)

    def write_results(self, tables: Mapping[str, Table], inputs: Inputs, warnings: Sequence[str]) -> None:
        with self.editing() as package:
            self._replace_all(package, OF_OUTLETS, tables)
            about = {"fingerprint": inputs.fingerprint(), "units": str(inputs.choices.units)}
            _set_pairs(package, ABOUT, about | {"warnings": json.dumps(list(warnings), ensure_ascii=False)})

    def checkpoint(self) -> None:
        """QGIS keeps edits in a log beside the file while it has the file open. This moves them into the file."""
        with self.lock, geopackage.writing(self.path, in_transaction=False) as package:
            package.execute("PRAGMA wal_checkpoint(FULL)")

    def _replace_all(self, package: GeoPackage, names: Sequence[str], tables: Mapping[str, Table]) -> None:
        for name in names:
            if name in tables:
                self._replace(package, name, tables[name])
            elif name in package.tables():
                package.clear(name)

    def _replace(self, package: GeoPackage, name: str, table: Table) -> None:
        """A segment keeps its feature id, so an edit that is not saved yet still finds it.

        It keeps the fields that the user has added, too.
        """
        if name != SEGMENTS:
            package.ensure(name, table.schema, self.crs)
            package.clear(name)
            for number, row in enumerate(table.rows, 1):
                package.add(name, row, number)
            return
        schema = replace(table.schema, fields={**table.schema.fields, corrections.AS_WRITTEN: str})
        before = package.rows(name, geometries=False)
        package.ensure(name, schema, self.crs)
        package.clear(name)
        for row in table.rows:
            number = row["basin_id"] * MOST_SEGMENTS + row["seg_no"]
            added = {key: value for key, value in before.get(number, Row()).values.items() if key not in schema.fields}
            package.add(name, corrections.stamped(row.having(**added)), number)

    @contextmanager
    def _reading(self) -> Iterator[GeoPackage]:
        with self.lock, geopackage.reading(self.path) as package:
            self._check_format(package)
            yield package

    def _check_format(self, package: GeoPackage) -> None:
        found = _pairs(package, ABOUT).get("format", "")
        if not found:
            raise ThalwegError(tr("{file} is not a Thalweg study.").format(file=self.path.name))
        if not found.isdecimal() or int(found) > FORMAT:
            message = tr(
                "{file} was saved by a newer version of Thalweg: its format is {found}, and this version reads format "
                "{known}. The file has not been changed. Upgrade Thalweg to work on it."
            )
            raise ThalwegError(message.format(file=self.path.name, found=found, known=FORMAT))


def inputs_in(package: GeoPackage) -> Inputs:
    try:
        choices = Choices.decoded(_pairs(package, CHOICES))
    except (ValueError, TypeError) as error:
        message = tr("The study's table '{table}' is damaged: {reason}. Undo the last edit that was made to it.")
        raise ThalwegError(message.format(table=CHOICES, reason=error)) from error
    return Inputs({table: dict(sorted(package.rows(table).items())) for table in INPUTS}, choices)


def set_choices(package: GeoPackage, choices: Choices) -> None:
    _set_pairs(package, CHOICES, choices.encoded())


def replay(package: GeoPackage, before: Inputs, after: Inputs) -> None:
    """Makes the change that leads from `before` to `after`, and leaves all else as it is."""
    for table in INPUTS:
        old, new = before.tables[table], after.tables[table]
        for number in old.keys() - new.keys():
            package.delete(table, number)
        for number, row in new.items():
            if old.get(number) != row:
                package.put(table, number, row)
    _set_pairs(package, CHOICES, dict(after.choices.encoded().items() - before.choices.encoded().items()))


def _pairs(package: GeoPackage, table: str) -> dict[str, str]:
    return {row["name"]: row["value"] or "" for row in package.rows(table).values()}


def _set_pairs(package: GeoPackage, table: str, pairs: Mapping[str, str]) -> None:
    rows = package.rows(table)
    numbers = {row["name"]: number for number, row in rows.items()}
    for name, value in pairs.items():
        row = Row(None, {"name": name, "value": value})
        if name not in numbers:
            package.add(table, row)
        elif rows[numbers[name]] != row:
            package.put(table, numbers[name], row)
