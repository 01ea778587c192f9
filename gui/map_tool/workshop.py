"""The map tool's computing. It imports Numba, so it is itself imported in a task."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsApplication, QgsProcessingUtils

from ... import core
from ...algorithms.common.inputs.rasters import RasterSnapshot
from ...algorithms.common.outputs.sinks import feature_of, fields_of
from ...algorithms.common.text import tr
from ...core.grid.lattice import Window
from ...core.point_watershed import AS_IT_COMES, Watershed
from ...core.read.dems.z_unit import HeightUnit
from ...core.units import KM2
from .results import Table
from .sketch import Basis, Kind, Mark, Options, Rewritten, of_kind

# The streams that guide the user start at a hectare, unless that would give too few to see or too many to draw.
STREAM_M2, LEAST_STREAM_CELLS = 10_000, 100
FEWEST_STREAMS, MOST_STREAMS = 50, 10_000


@dataclass(frozen=True)
class Basin:
    tables: dict[str, Table]  # by the name of their result layer
    figures: dict[str, Any]  # its fields
    warnings: Sequence[str]


class Workshop:
    """Keeps one prepared DEM, within one run's allowance of memory. It is for one thread at a time."""

    def __init__(self) -> None:
        self.basis: Basis | None = None  # None while nothing is prepared
        self.automatic_unit = ""  # of the elevations, unless the user chooses one
        self.warnings: Sequence[str] = ()  # about the DEM and the lines
        self._kept = ExitStack()
        self._stamps: dict[Path, object] = {}

    @staticmethod
    def snapshot(dem: Any) -> RasterSnapshot:
        """For `prepare`. Take it in the main thread."""
        return RasterSnapshot(dem)

    def prepare(self, dem: RasterSnapshot, basis: Basis, feedback: core.Feedback) -> None:
        self.close()
        ground = replace(
            AS_IT_COMES,
            culverts=_shapes(of_kind(basis.lines, Kind.CULVERT), tr("Culverts")),
            walls=_shapes(of_kind(basis.lines, Kind.WALL), tr("Walls")),
        )
        with ExitStack() as kept:
            run, raster = kept.enter_context(_run(feedback)), dem.open(1)
            self._stamps = _stamps(raster.files)
            self._site = core.Site.open(core.Dem(raster, core.ZUnit(basis.z_unit)), run, ground=ground)
            self.automatic_unit, self.warnings = HeightUnit.of(raster, core.ZUnit.AUTOMATIC).name, self._site.warnings
            self.basis, self._kept = basis, kept.pop_all()

    def close(self) -> None:
        self.basis = None
        self.__dict__.pop("_site", None)
        self._kept.close()

    def streams(self, feedback: core.Feedback) -> Table:
        metric = self._site.metric
        cell_m2 = float(np.prod(metric.cell_size_m(np.array([metric.grid.rows // 2]))))
        all_m2 = cell_m2 * metric.grid.size
        area_m2 = min(max(STREAM_M2, LEAST_STREAM_CELLS * cell_m2, all_m2 / MOST_STREAMS), all_m2 / FEWEST_STREAMS)
        with self._unchanged(), _run(feedback) as run:
            return _table(core.streams(self._site.directions, area_km2=area_m2 / KM2, lines=True, run=run).lines)

    def study(self, outlet: Mark, options: Options, feedback: core.Feedback) -> Basin:
        with self._unchanged(), _run(feedback) as run:
            try:
                found = self._watershed([outlet], options, run)
            except core.ThalwegError:
                self._refuse_miss(outlet)
                raise
            parts = {
                "basins": found.polygons,
                "paths": found.paths,
                "segments": found.segments,
                "outlets": found.snapped,
            }
            tables = {name: _table(features) for name, features in parts.items()}
        return Basin(tables, dict(zip(found.polygons.columns, next(found.polygons.rows()))), run.journal.warnings)

    def report(self, outlets: Sequence[Mark], options: Options, path: Path, feedback: core.Feedback) -> Path:
        with self._unchanged(), _run(feedback) as run:
            self._watershed(outlets, options, run, path)
        return path

    def _watershed(
        self, marks: Sequence[Mark], options: Options, run: core.Run, report: Path | None = None
    ) -> Watershed:
        x, y = zip(*(mark.points[0] for mark in marks))
        return core.watershed(
            self._site,
            core.Outlets(x, y, [mark.number for mark in marks], name=tr("The map")),
            units=core.Units(options.units),
            rain_2yr=options.rain_2yr,
            curve_number=options.curve_number,
            report=report,
            run=run,
        )

    def _refuse_miss(self, outlet: Mark) -> None:
        """In fewer words than the tool needs for a layer of outlets. Snapping has had its chance by now."""
        raster, (x, y) = self._site.directions.raster, outlet.points[0]
        [cell] = raster.grid.cells_at([x], [y]).tolist()
        if cell < 0:
            raise core.ThalwegError(tr("That click is off the DEM."))
        row, col = divmod(cell, raster.grid.cols)
        if raster.meaning.is_nodata(raster.read(Window(row, col, 1, 1))).any():
            raise core.ThalwegError(tr("That click is on nodata: the DEM has no elevations there."))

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
    for file in stamps:
        with suppress(OSError):
            about = os.stat(file)
            stamps[file] = about.st_mtime_ns, about.st_size, about.st_ino
    return stamps


def _shapes(lines: Sequence[Mark], name: str) -> core.Shapes | None:
    wkb = [bytes(line.geometry().asWkb()) for line in lines]
    return core.Shapes(wkb, f"'{name}'", [line.number for line in lines]) if lines else None


def _table(features: Any) -> Table:
    fields = fields_of(features)
    rows = [feature_of(fields, row, wkb) for row, wkb in zip(features.rows(), features.geometries())]
    return Table(features.kind, fields, rows)
