"""The last pass: from a conditioned surface to the rasters that are wanted of it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..directions.encodings import D8, ESRI_TAG, RADIANS_TAG, Encoding
from ..directions.source import Flow
from ..engine.tiling import Tile
from ..grid.metric import Metric
from ..read.rasters.raster import Raster
from ..run import Run
from ..write.rasters.sink import Layout, Sink
from .descent import NODATA_CODE, descend
from .flats.seams import ResolvedFlats, ResolvedTile
from .surface.heights import Heights, layout_like
from .surface.marks import WALL_HEIGHT

D8_LAYOUT = Layout(np.dtype(np.uint8), NODATA_CODE, ("D8 flow direction",), encoding=ESRI_TAG)
DINF_LAYOUT = Layout(np.dtype(np.float32), math.nan, ("D-infinity flow direction",), encoding=RADIANS_TAG)
RAISED_LAYOUT = Layout(np.dtype(np.uint8), None, ("Raised by filling",))  # 1 for such a cell; else 0, on nodata too


def layout_of(result: str, dem: Raster) -> Layout:
    """`result` is `d8`, `dinf`, `filled`, `change` or `raised`."""
    change = Layout(np.dtype(np.float32), math.nan, ("Change of height",), dem.meaning.unit)
    filled = layout_like(dem, "Filled DEM")
    return {"d8": D8_LAYOUT, "dinf": DINF_LAYOUT, "filled": filled, "change": change, "raised": RAISED_LAYOUT}[result]


class DirectionOutputs:
    """Opened before the work, so that what cannot be written is refused early."""

    def __init__(self, dem: Raster, sinks: Mapping[str, Sink], keep: Iterable[str], run: Run) -> None:
        """Those to `keep` are for the rest of the run to read. All go by the names that `layout_of` takes."""
        self._dem, self._run = dem, run
        self._interim = {name: run.outputs.open_interim(dem.grid, layout_of(name, dem)) for name in sorted(keep)}
        self._sinks = [*sinks.items(), *((name, sink) for name, (sink, _) in self._interim.items())]

    def write(self, flats: ResolvedFlats, metric: Metric) -> dict[str, Raster]:
        """Uses up `flats`. Returns those that are kept, which messages call by the DEM's name."""
        tiling = flats.dem_tiles.tiling
        jobs = ((number, (flats.tile(number),)) for number in tiling.in_turn())
        self._run.each(_Write(Heights(self._dem), metric, self._sinks), tiling, jobs, share=1.0)
        flats.close()
        kept = {name: finish() for name, (_, finish) in self._interim.items()}
        for raster in kept.values():
            raster.name = self._dem.name
        return kept


def flow_of(d8: Raster) -> Flow:
    return Flow(d8, D8[Encoding.ESRI])


@dataclass(frozen=True)
class _Write:
    heights: Heights
    metric: Metric
    sinks: list[tuple[str, Sink]]

    def __call__(self, tile: Tile, resolved: ResolvedTile) -> None:
        wanted, marked = {name for name, _ in self.sinks}, resolved.marks.within(tile.padded)
        surface, distances = resolved.load(tile)
        codes, angles = descend(surface, distances, marked, self.metric, tile, with_angles="dinf" in wanted)
        results = {"d8": codes} if angles is None else {"d8": codes, "dinf": angles}
        surface = tile.inner(surface)
        if wanted & {"change", "raised"} or ("filled" in wanted and marked.high.size):
            given = self.heights.read(tile.window)
            if marked.high.size:
                surface = np.where(surface == WALL_HEIGHT, given, surface)
            if "change" in wanted:
                results["change"] = (surface - given) * abs(self.heights.dem.meaning.scale)
            if "raised" in wanted:
                results["raised"] = (surface > given).view(np.uint8)
        if "filled" in wanted:
            results["filled"] = self.heights.stored(surface)
        for name, sink in self.sinks:
            sink.write(tile.window, results[name])
