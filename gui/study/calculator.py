"""A study's computing, by the same function as the `watershed` tool. It imports Numba, so it is imported in a task."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
from qgis.core import QgsApplication, QgsProcessingUtils

from ... import core
from ...core.point_watershed import Watershed
from ...core.read.dems.z_unit import HeightUnit
from ...core.units import KM2
from . import arguments, file, saving
from .file import Results, Table
from .geopackage import Row, Schema
from .request import Request, Rewritten

# The streams that guide the user start at a hectare, unless that would give too few to see or too many to draw.
STREAM_M2, LEAST_STREAM_CELLS = 10_000, 100
FEWEST_STREAMS, MOST_STREAMS = 50, 10_000
_TYPES = {"i": int, "f": float, "b": bool}  # of numpy's kinds of column; the others are text


class Calculator:
    """Keeps one prepared DEM, within one run's allowance of memory. It is for one thread at a time."""

    def __init__(self) -> None:
        self.automatic_unit = ""  # of the elevations, unless the user chooses one
        self._kept = ExitStack()
        self._stamps: dict[Path, object] = {}

    def prepare(self, request: Request, feedback: core.Feedback) -> None:
        """Derives the flow directions, and writes the streams, the cuts and the culverts as they were used."""
        self.close()
        with ExitStack() as kept:
            run, raster = kept.enter_context(_run(feedback)), request.rasters["dem"].open(1)
            self._stamps = _stamps(raster.files)
            self.automatic_unit = HeightUnit.of(raster, core.ZUnit.AUTOMATIC).name
            dem = core.Dem(raster, core.ZUnit(request.inputs.choices.z_unit))
            with run.part(0.8):
                self._site = site = core.Site.open(dem, run, ground=arguments.ground(request, raster.grid))
            found = {
                file.STREAMS: self._streams(run),
                file.CUTS: site.find_cuts(run),
                file.CULVERTS_USED: site.culverts,
            }
            tables = {name: _table(features) for name, features in found.items() if features is not None}
            run.check()
            request.file.write_ground(tables)
            self._kept = kept.pop_all()

    def compute(self, request: Request, feedback: core.Feedback) -> Results:
        tables = {}
        with self._unchanged(), _run(feedback) as run:
            if found := self._watershed(request, run):
                parts = found.polygons, found.paths, found.segments, found.snapped, found.flows
                tables = {name: _table(part) for name, part in zip(file.OF_OUTLETS, parts) if part is not None}
        request.file.write_results(tables, request.inputs, run.journal.warnings)
        return request.file.results()

    def report(self, request: Request, path: Path, feedback: core.Feedback) -> Path:
        with self._unchanged(), _run(feedback) as run:
            self._watershed(request, run, report=path)
        return path

    def write_beside(self, request: Request, feedback: core.Feedback) -> list[Path]:
        """The report, and the HEC-HMS file if it is wanted. A study without outlets has neither."""
        if not request.inputs.tables[file.OUTLETS]:
            return []
        places = {"report": saving.report_of(request.file.path)}
        if request.inputs.choices.hms:
            places["hms"] = saving.hms_of(request.file.path)
        drafts = {name: Path(QgsProcessingUtils.generateTempFilename(place.name)) for name, place in places.items()}
        with self._unchanged(), _run(feedback) as run:
            self._watershed(request, run, **drafts)
        for name, place in places.items():
            with saving.replacing(place, feedback) as new:
                shutil.copyfile(drafts[name], new)
        return list(places.values())

    def close(self) -> None:
        self.__dict__.pop("_site", None)
        self._kept.close()

    def _streams(self, run: core.Run) -> core.Features | None:
        metric = self._site.metric
        cell_m2 = float(np.prod(metric.cell_size_m(np.array([metric.grid.rows // 2]))))
        all_m2 = cell_m2 * metric.grid.size
        area_m2 = min(max(STREAM_M2, LEAST_STREAM_CELLS * cell_m2, all_m2 / MOST_STREAMS), all_m2 / FEWEST_STREAMS)
        return core.streams(self._site.directions, area_km2=area_m2 / KM2, lines=True, run=run).lines

    def _watershed(
        self, request: Request, run: core.Run, report: Path | None = None, hms: Path | None = None
    ) -> Watershed | None:
        """Without outlets the choices are still checked, and the DEM's warnings are given."""
        choices, folder = request.inputs.choices, run.storage.new_path("")
        folder.mkdir()
        flows = arguments.flow_design(choices, folder)
        if not request.inputs.tables[file.OUTLETS]:
            self._site.enter(run)
            return None
        return core.watershed(
            self._site,
            arguments.outlets(request.inputs),
            units=core.Units(choices.units),
            rain_2yr=choices.rain_2yr,
            curve_number=arguments.curve_numbers(request.inputs),
            cover=arguments.cover(request, folder),
            tc_method=core.TcMethod(choices.tc_method),
            flows=flows,
            refinements=core.Refinements(arguments.segment_edits(request)),
            title=core.TitleBlock(choices.title, choices.prepared_by),
            report=report,
            hms=hms,
            run=run,
        )

    @contextmanager
    def _unchanged(self) -> Iterator[None]:
        """Afterwards too: a file that is being written can give any result, or any error."""
        self._refuse_rewritten()
        try:
            yield
        finally:
            self._refuse_rewritten()

    def _refuse_rewritten(self) -> None:
        if _stamps(self._stamps) != self._stamps:
            self.close()
            raise Rewritten


def _run(feedback: core.Feedback) -> core.Run:
    threads = max(QgsApplication.maxThreads(), 0)
    return core.Run(threads=threads, scratch=QgsProcessingUtils.tempFolder(), feedback=feedback)


def _stamps(files: Iterable[Path]) -> dict[Path, object]:
    """None for one that is gone, or is not on a disk."""
    stamps: dict[Path, object] = dict.fromkeys(files)
    for path in stamps:
        with suppress(OSError):
            about = os.stat(path)
            stamps[path] = about.st_mtime_ns, about.st_size, about.st_ino
    return stamps


def _table(features: core.Features) -> Table:
    fields = {name: _TYPES.get(column.dtype.kind, str) for name, column in features.columns.items()}
    shapes = features.geometries() if features.kind in ("Point", "LineString", "MultiPolygon") else None
    wkb = [None] * len(features) if shapes is None else [shape and bytes(shape) for shape in shapes]
    rows = [Row(shape, dict(zip(fields, row))) for shape, row in zip(wkb, features.rows())]
    return Table(Schema("" if shapes is None else features.kind, fields), rows)
