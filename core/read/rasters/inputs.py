"""The rasters that a run has opened."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path

from ...engine.parts import Engine
from ...grid.lattice import Grid
from ...grid.metric import Metric
from ...units import EarthModel
from .raster import ArrayRaster, Raster, View
from .scratch import ScratchRaster
from .staging import StagedRaster

WIDEST_BLOCK = 4096  # cells


class Inputs:
    def __init__(self, engine: Engine, protect: Callable[[Iterable[Path]], None]) -> None:
        """`protect` keeps outputs off some files."""
        self.engine, self.journal, self._protect = engine, engine.journal, protect
        self.staged: list[StagedRaster] = []
        self._doubts: dict[Grid, list[str]] = {}

    def open(self, raster: Raster) -> Raster:
        """A raster as an input of this run: safe from being overwritten, and decoded only once."""
        if isinstance(raster, View):
            self.open(raster.source)
            return raster
        if raster in self.engine.dispatcher.inputs:
            return raster
        self._protect(raster.files)
        if self.engine.dispatcher.scheduler and raster.block[1] > WIDEST_BLOCK:
            self.journal.warn(
                f"{raster.name} is stored in strips, which the workers must decode again for every tile. "
                "A tiled copy (gdal_translate -co TILED=YES) is much faster on a cluster."
            )
        # A staged one belongs to a run that outlasts this.
        if not isinstance(raster, (ArrayRaster, ScratchRaster, StagedRaster)):
            raster = StagedRaster(raster, self.engine.storage)
            self.engine.cleanup.callback(raster.close)
            self.staged.append(raster)
        self.engine.dispatcher.inputs.append(raster)
        return raster

    def metric(self, raster: Raster, earth: EarthModel = EarthModel.ELLIPSOID) -> Metric:
        """A raster's metric, for results that depend on it: warns if it is doubtful."""
        metric = Metric.of(raster.grid, earth)
        if raster.grid not in self._doubts:
            self._doubts[raster.grid] = metric.doubts()
        for doubt in self._doubts[raster.grid]:
            self.journal.warn(f"{raster.name} {doubt}")
        if metric.distortion:
            part = (
                f"the true size of its cells, since its projection has a scale factor of {metric.distortion.scale:.3f}"
            )
            self.journal.used(raster.name, part)
        return metric
