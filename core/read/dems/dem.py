"""Opening a DEM as it comes: what can be repaired is, what is suspect gets a warning, and the rest is refused."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar, Union

import numpy as np

from ...engine.storage import require_disk
from ...engine.tiling import Tile, Tiling
from ...grid.crs import is_geographic
from ...grid.lattice import Grid, Window
from ...grid.metric import Metric
from ...units import FOOT, ZUnit
from ..rasters.align import footprint, lattice_shift
from ..rasters.file import RasterLike, as_raster
from ..rasters.inputs import Inputs
from ..rasters.raster import ArrayRaster, Raster, View
from .census import HIGHEST_M, MANY_CELLS, Census, Span, known_values, spans_of
from .holes import span
from .inspection import Inspection, Verdict, deepest_slot_m
from .not_a_dem import is_hillshade, not_a_dem, other_content
from .rounding import height_step_m
from .z_unit import HeightUnit

T = TypeVar("T")

BLOCK_SIDE = 512  # whatever the run's tiles are, so that they change no finding
SAMPLE_BLOCKS = 4  # of a DEM that is only looked up here and there
MOST_BLOCKS = 32  # of a sample whose first blocks hold no ground
SAMPLE_CELLS = 4_000  # over all blocks; on a cluster they pass through Dask
STEEPEST = 3.0  # m/m; no landscape has a median slope of 72°
STEEPEST_USUAL = 1.0  # m/m; even in high mountains most slopes are under 45°
FINE_CELL = 2.5  # in the unit of the heights
FLATTEST = 1e-4  # m/m; the median slope of the continents is more, even on cells of a degree


@dataclass(frozen=True, eq=False)
class Dem:
    """Elevations and their unit. Where the unit is automatic, a bare raster will do instead."""

    raster: RasterLike
    z_unit: ZUnit = ZUnit.AUTOMATIC

    @classmethod
    def of(cls, dem: DemLike) -> Dem:
        return dem if isinstance(dem, Dem) else cls(dem)


DemLike = Union[Dem, RasterLike]


class CheckedDem(View):
    """A DEM whose undeclared fills are nodata. What a mere sample of it did not show, `check` finds."""

    def __init__(self, inspection: Inspection, sample: Verdict | None, whole: set[int], height_step: float) -> None:
        """`sample` is None if all of it was inspected. The blocks that are `whole` are known to have no gap."""
        source, fills = inspection.dem, tuple((fill, fill) for fill in inspection.census.fills)
        super().__init__(source, replace(source.meaning, nodata=source.meaning.nodata + fills))
        self._inspection, self._sample, self.sampled = inspection, sample or Verdict(), sample is not None
        self._blocks, self._whole = Tiling.of(self.grid, BLOCK_SIDE), set() if fills else whole
        self.height_step = height_step  # to which its heights are rounded, in their own unit; 0 if they are not

    def may_have_gaps(self, window: Window) -> bool:
        return not self._whole.issuperset(self._blocks.overlapping(window))

    def is_usual(self, stored: np.ndarray) -> bool:
        """Whether these cells need no `check`, being like a sample in which nothing was amiss."""
        lowest, highest, sample = float(stored.min()), float(stored.max()), self._sample
        if sample.impossible or not self._inspection.census.expects(lowest, highest):
            return False
        has_a_coast = sample.steps > 0 and not sample.zeros_are_false
        return has_a_coast or not (lowest <= 0 <= highest and (stored == 0).any())

    def check(self, tile: Tile, shift: tuple[int, int]) -> np.ndarray | None:
        """Note what is amiss in a tile. Returns where it and its halo hold fills, if they may."""
        inside = tile.padded.moved(*shift).overlap(self.grid.window)
        if not self.sampled or not inside.size or self.is_usual(stored := self.read(inside)):
            return None
        values = known_values(stored, self.source.meaning)
        spans = spans_of(values)
        inspection = replace(self._inspection, census=self._inspection.census.including(spans))
        lone = [*inspection.census.fills, *inspection.census.suspects, *([0] if self._sample.zeros_are_false else [])]
        if not any(part.low in lone for part in spans) and not _is_doubtful(values, spans, inspection.high_step):
            return None
        if Verdict.of_all([self._sample, inspection(tile, shift)]).zeros_are_false:
            inspection.note_zeros(tile, shift)
        return np.isin(inspection.values(tile, shift), inspection.census.fills)


class _Block(NamedTuple):
    spans: list[Span]
    has_gaps: bool
    doubtful: bool  # it has a high step, or exact zeros beside other values
    sample: np.ndarray  # rows of a cell's value and those to its east and south


def open_dem(dem: DemLike, inputs: Inputs, like: Grid | None = None) -> CheckedDem:
    """A DEM as an input of the run, after one quick pass that leaves its cells decoded for the next.

    A `Dem` is held to its unit, and a bare raster to the kindest that fits it. One that serves directions on the grid
    `like` is only sampled, unless it must be resampled, which would smear a fill into the ground.
    """
    raster = _as_dem(dem.raster if isinstance(dem, Dem) else dem, like)
    if isinstance(raster, CheckedDem):
        inputs.open(raster)
        return raster
    raster, dispatcher = inputs.open(raster), inputs.engine.dispatcher
    unit, cell_m = HeightUnit.of(raster, Dem.of(dem).z_unit), _cell_size_m(raster.grid)
    unit_m = unit.metres
    tiling = Tiling.of(raster.grid, BLOCK_SIDE)
    if like is None and not dispatcher.scheduler and not isinstance(raster, ArrayRaster):
        storage = inputs.engine.storage
        require_disk(
            storage.parent, raster.grid.size * raster.dtype.itemsize - storage.allowance, "a scratch copy of the DEM"
        )
    numbers, spare = _blocks_to_read(tiling, like)
    sampled = bool(spare)
    stride = math.ceil(math.sqrt(min(raster.grid.size, len(numbers) * BLOCK_SIDE**2) / SAMPLE_CELLS))
    task = partial(_count, raster, deepest_slot_m(cell_m.max()) / unit_m / abs(raster.meaning.scale), stride, sampled)
    inputs.engine.plan.tiling(raster.grid)  # which refuses a DEM that is too large, and bounds the tiles at work
    blocks: dict[int, _Block] = {}
    for batch in (numbers, spare):
        blocks.update(sorted(dispatcher.map(task, tiling, [(number, ()) for number in batch], share=0.03)))
        census = Census((), raster.meaning, unit_m).including(part for one in blocks.values() for part in one.spans)
        if not (spare and census.is_blank):
            break

    sample = _ground_sample(census, blocks.values())
    slope = _median_slope(raster, census, cell_m, sample)
    step = height_step_m(sample * raster.meaning.scale * unit_m) / unit_m
    if isinstance(dem, Dem):
        _warn_of_misfit(raster, census, slope, inputs)
        is_unlabelled = unit.is_assumed and raster.meaning.scale == 1
        if is_unlabelled and not _seems_too_high(census, slope) and _has_small_unit(sample, slope, cell_m / unit_m):
            inputs.journal.warn(
                f"{raster.name} holds whole numbers and gives no unit. Taken as {unit.plural}, they make its ground "
                f"unusually steep, with a median slope of {slope:.0%}. They may be decimetres, centimetres or "
                "millimetres. Set the elevation unit (Z_UNIT)."
            )
    elif not raster.meaning.unit and _seems_too_high(census, slope):
        unit_m, census = 0.01, replace(census, unit_m=0.01)
    elif not raster.meaning.unit:
        unit_m = FOOT
    inspection = Inspection(raster, census, cell_m.max(), unit_m)
    if sampled:
        doubtful = [(number, ()) for number, block in blocks.items() if block.doubtful]
        verdicts = (verdict for _, verdict in dispatcher.map(inspection.verdict, tiling, doubtful))
        return CheckedDem(inspection, Verdict.of_all(verdicts), set(), step)
    _inspect(inspection, tiling, blocks, inputs)
    return CheckedDem(inspection, None, {number for number, block in blocks.items() if not block.has_gaps}, step)


def _as_dem(source: RasterLike, like: Grid | None = None) -> Raster:
    """Refuses a raster that says that it holds something else."""
    raster = as_raster(source, like)
    if content := other_content(raster.meaning):
        raise not_a_dem(raster.name, content)
    return raster


def _cell_size_m(grid: Grid) -> np.ndarray:
    return np.concatenate(Metric.of(grid).cell_size_m(np.array([grid.rows // 2])))


def _blocks_to_read(tiling: Tiling, like: Grid | None) -> tuple[list[int], list[int]]:
    """Their numbers. If they are only a sample, also those to read next should it hold no ground."""
    if like is None:
        return tiling.in_turn(), []
    row, col, rows, cols = footprint(like, tiling.grid, margin=2)
    down, across = (
        range(a // side, -(-(a + n) // side)) for a, n, side in ((row, rows, tiling.rows), (col, cols, tiling.cols))
    )
    count = len(down) * len(across) if rows and cols else 0
    sampled = count > SAMPLE_BLOCKS and lattice_shift(like, tiling.grid) is not None
    places = random.Random(0).sample(range(count), min(count, MOST_BLOCKS)) if sampled else range(count)  # nosec B311
    numbers = [down[place // len(across)] * tiling.across + across[place % len(across)] for place in places]
    return (numbers[:SAMPLE_BLOCKS], numbers[SAMPLE_BLOCKS:]) if sampled else (numbers, [])


def _count(dem: Raster, high_step: float, stride: int, alone: bool, tile: Tile) -> _Block:
    """Unless it is to be read `alone`, a block includes the steps to the next."""
    values = known_values(dem.read(tile.window if alone else span(tile.window, dem.grid)), dem.meaning)
    spans = spans_of(values)
    sample = [values[:-1:stride, :-1:stride], values[:-1:stride, 1::stride], values[1::stride, :-1:stride]]
    return _Block(
        spans,
        sum(part.cells for part in spans) < values.size,
        _is_doubtful(values, spans, high_step),
        np.column_stack([part.ravel() for part in sample]),
    )


def _is_doubtful(values: np.ndarray, spans: list[Span], high_step: float) -> bool:
    low, high = (min(spans).low, max(spans).high) if spans else (0, 0)
    if low < high and low <= 0 <= high and (values == 0).any():
        return True
    if high - low <= high_step:
        return False
    with np.errstate(over="ignore"):
        steps = (np.diff(values, axis=axis) for axis in (0, 1))
        return any((np.abs(step, out=step) > high_step).any() for step in steps)


def _ground_sample(census: Census, blocks: Iterable[_Block]) -> np.ndarray:
    """The rows of the blocks' samples that hold nothing but heights."""
    sample = np.concatenate([np.empty((0, 3)), *(block.sample for block in blocks)])
    return sample[~(np.isnan(sample) | np.isin(sample, [0, *census.fills, *census.suspects])).any(axis=1)]


def _median_slope(dem: Raster, census: Census, cell_m: np.ndarray, sample: np.ndarray) -> float:
    """In m/m, of the cells that are not level; NaN where those are too few. Refuses a hillshade."""
    steps = sample[:, 1:] - sample[:, :1]
    slopes = np.hypot(*(steps * dem.meaning.scale * census.unit_m / cell_m).T)
    enough = np.count_nonzero(slopes) >= max(MANY_CELLS, slopes.size / 4)
    slope = float(np.median(slopes[slopes > 0])) if enough else math.nan
    if is_hillshade(dem, sample[:, 0], steps, slope):
        raise not_a_dem(dem.name, "shades from 0 to 255, as a hillshade does")
    return slope


def _seems_too_high(census: Census, slope: float) -> bool:
    low, high, cells = census.ground
    return slope > STEEPEST or (cells >= MANY_CELLS and max(census.metres(low), census.metres(high)) > HIGHEST_M)


def _has_small_unit(sample: np.ndarray, slope: float, cell_in_units: np.ndarray) -> bool:
    """Whether whole numbers are too steep for their unit, or too coarse: nobody rounds lidar to whole metres."""
    if math.isnan(slope) or (sample != np.rint(sample)).any():
        return False
    seldom_level = (sample[:, 1:] != sample[:, :1]).mean() > 0.5
    return slope > STEEPEST_USUAL or bool(cell_in_units.max() <= FINE_CELL and seldom_level)


def _warn_of_misfit(dem: Raster, census: Census, slope: float, inputs: Inputs) -> None:
    if _seems_too_high(census, slope):
        top = max(census.metres(census.ground.low), census.metres(census.ground.high))
        finding = f"a median slope of {slope:,.1f} m/m" if slope > STEEPEST else f"heights of up to {top:,.0f} m"
        inputs.journal.warn(
            f"{dem.name} has {finding}, which is impossible. Its elevations may be in another unit, such as "
            "centimetres, or its CRS may be wrong. Set the elevation unit (Z_UNIT), or assign the right CRS."
        )
    elif slope < FLATTEST and is_geographic(dem.grid.crs) and dem.grid.cell_width >= 0.25:
        inputs.journal.warn(
            f"{dem.name} has cells of {dem.grid.cell_width:g}° and almost no slope. Its map units may be metres "
            "or feet, and not degrees. Check its CRS."
        )


def _inspect(inspection: Inspection, tiling: Tiling, blocks: dict[int, _Block], inputs: Inputs) -> None:
    def holding(values: Collection[float]) -> set[int]:
        return {n for n, block in blocks.items() if any(s.low <= v <= s.high for s in block.spans for v in values)}

    def visit(task: Callable[[Tile], T], numbers: set[int]) -> list[T]:
        return [found for _, found in inputs.engine.dispatcher.map(task, tiling, [(n, ()) for n in sorted(numbers)])]

    doubtful = {number for number, block in blocks.items() if block.doubtful}
    far_sides = {n for number in doubtful for n in (number + 1, number + tiling.across) if n in blocks}
    lone = holding([*inspection.census.fills, *inspection.census.suspects])
    if Verdict.of_all(visit(inspection, doubtful | far_sides | lone)).zeros_are_false:
        visit(inspection.note_zeros, holding([0]))
    inputs.journal.report_findings()
