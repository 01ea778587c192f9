"""Elevations and slopes along paths."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...directions.source import NO_CELLS
from ...read.dems.surface import Surface
from ...run import Run
from ..outlets.placing import PlacedOutlets
from .trace import Trace
from .traced import TracedPaths

# As parts of the length up from the outlet: the head, the two points of the 10-85 slope, and the outlet.
STATIONS = np.array([1.0, 0.85, 0.10, 0.0])
BANK_M = 1.0
TAIL_CELLS, ALL_TAILS_CELLS = 200, 200_000
SAMPLED_AT_ONCE = 1 << 19  # cells, which bounds the memory


@dataclass(frozen=True)
class PathEnds:
    """In metres. A path whose outlet has no height, as in the sea, is measured to its last cell that has one."""

    length_m: np.ndarray  # as measured
    z: np.ndarray  # a row for each of the STATIONS
    section_m2: np.ndarray  # the area under the profile, above the level of the outlet

    @classmethod
    def of(cls, paths: TracedPaths, elevations: Surface, placed: PlacedOutlets | None, run: Run) -> PathEnds:
        """An extension counts in the length, and is level with the outlet. Warns of `placed` outlets on banks."""
        trace, metric, length_m = paths.trace, paths.metric, paths.length_m
        sample = partial(elevations.sample, tiling=run.tiling(metric.grid), dispatcher=run.dispatcher)
        stations = _Stations.along(paths, np.zeros(length_m.size, np.int64), run)
        tails, starts = _tails(trace, np.arange(length_m.size if placed else 0), run)
        at_stations, in_tails = np.split(sample(np.r_[stations.cells.ravel(), tails]), [stations.cells.size])
        ends = cls(length_m, stations.heights(at_stations), _sections_m2(paths, sample, run))
        if placed:
            _warn_of_banks(ends.z[-1] - np.fmin.reduceat(in_tails, starts), paths, placed, run)

        wet = np.flatnonzero(np.isnan(ends.z[-1]) & ~np.isnan(ends.z[0]))
        tails, starts = _tails(trace, wet, run)
        dropped = np.zeros(length_m.size, np.int64)
        dropped[wet] = [np.argmax(~np.isnan(z[::-1])) for z in np.split(sample(tails), starts)[1:]]
        if (short := np.flatnonzero(dropped)).size:
            stations = _Stations.along(paths, dropped, run)
            ends = cls(stations.length_m, stations.heights(sample(stations.cells.ravel())), ends.section_m2)
            run.warn(
                f"{elevations.name} has no height at the outlets of some paths. Their slopes and times are measured "
                f"to the last cell that has one, up to {(length_m - ends.length_m).max():,.0f} m upstream. "
                + _which(short, paths)
            )
        if (missing := np.flatnonzero(np.isnan(ends.z).any(axis=0))).size:
            run.warn(
                f"{elevations.name} lacks elevations that some paths need, so their slopes are NULL. "
                + _which(missing, paths)
            )
        return ends

    def columns(self, height_m: float = 1.0) -> dict[str, np.ndarray]:
        """z_head and z_outlet in a unit of `height_m`, slope and slope_1085."""
        z_head, z_85, z_10, z_outlet = self.z
        run_m = np.where(self.length_m > 0, self.length_m, np.nan)
        return {
            "z_head": z_head / height_m,
            "z_outlet": z_outlet / height_m,
            "slope": (z_head - z_outlet) / run_m,
            "slope_1085": (z_85 - z_10) / (0.75 * run_m),
        }

    @property
    def equal_area_slope(self) -> np.ndarray:
        """That of the line from the outlet which has the same area under it as the profile."""
        known = (self.length_m > 0) & ~np.isnan(self.z[0] + self.z[-1])
        return 2 * self.section_m2 / np.where(known, self.length_m, np.nan) ** 2


@dataclass(frozen=True)
class _Stations:
    length_m: np.ndarray
    cells: np.ndarray  # those just above and just below, for each path and station
    toward_below: np.ndarray

    @classmethod
    def along(cls, paths: TracedPaths, dropped: np.ndarray, run: Run) -> _Stations:
        """Without the last cells of each path that are `dropped`."""
        length_m = paths.length_m.copy()
        above, below = cells = np.empty((2, length_m.size, STATIONS.size), np.int64)
        toward_below = np.empty(above.shape)
        for batch in paths.trace.batches():
            run.check()
            along, short = batch.distances_m(paths.metric), dropped[batch.which]
            first, last = batch.bounds[:-1, None], (batch.bounds[1:] - 1 - short)[:, None]
            np.copyto(length_m[batch.which], (along[last] - along[first])[:, 0], where=short > 0)
            wanted = along[first] + length_m[batch.which, None] * (1 - STATIONS)
            before = np.clip(np.searchsorted(along, wanted, "right") - 1, first, last)
            before[:, :1], before[:, -1:] = first, last
            after = np.minimum(before + 1, last)
            with np.errstate(all="ignore"):
                part = np.where(after > before, (wanted - along[before]) / (along[after] - along[before]), 0)
            # A station on a cell needs no elevation from the next.
            above[batch.which] = batch.cells[np.where(part > 1 - 1e-6, after, before)]
            below[batch.which] = batch.cells[np.where(part < 1e-6, before, after)]
            toward_below[batch.which] = part
        return cls(length_m, cells, toward_below)

    def heights(self, at_cells: np.ndarray) -> np.ndarray:
        above, below = at_cells.reshape(self.cells.shape)
        return (above + (below - above) * self.toward_below).T


def _sections_m2(paths: TracedPaths, sample: Callable[[np.ndarray], np.ndarray], run: Run) -> np.ndarray:
    """The area under each profile, above its last cell with a height. A gap in the heights is bridged by a line."""
    sections = np.zeros(paths.length_m.size)
    for batch in paths.trace.batches(SAMPLED_AT_ONCE):
        run.check()
        z, count = sample(batch.cells), batch.bounds.size - 1
        known = ~np.isnan(z)
        path = np.repeat(np.arange(count), np.diff(batch.bounds))[known]
        z, along = z[known], batch.distances_m(paths.metric)[known]
        above = z - z[np.searchsorted(path, path, "right") - 1]
        strips = (above[1:] + above[:-1]) / 2 * np.diff(along) * (path[1:] == path[:-1])
        sections[batch.which] = np.bincount(path[1:], strips, count)
    return sections


def _which(places: np.ndarray, paths: TracedPaths) -> str:
    head = paths.metric.grid.place(paths.trace.heads[places[0]])
    if places.size == 1:
        return f"This concerns the path that starts at {head}."
    return f"This concerns {places.size:,} paths. The first starts at {head}."


def _warn_of_banks(heights_m: np.ndarray, paths: TracedPaths, placed: PlacedOutlets, run: Run) -> None:
    """Of outlets that stand well above the lowest point of their path, as on the road over a culvert."""
    usable, high = placed.usable, heights_m > BANK_M
    points = usable[np.searchsorted(placed.basin_id[usable], paths.fields["basin_id"][high])]
    placed.warn_of_each(
        {
            int(k): f"it is {above:,.1f} m above the lowest point of its path"
            for k, above in zip(points, heights_m[high])
        },
        "The outlet stands on a bank, such as a road embankment or a dam. Its slopes are therefore too low and its "
        "times too long. Move it to the foot of the bank, on the upstream side.",
        run,
        "On a bank",
    )


def _tails(trace: Trace, which: np.ndarray, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The cells of some paths, and where each path starts among them. Of very many long paths, only the lower parts."""
    sizes, tails = np.zeros_like(trace.sizes), [NO_CELLS]
    if which.size:
        sizes[which] = np.minimum(trace.sizes[which], max(TAIL_CELLS, ALL_TAILS_CELLS // which.size))
        for batch in trace.batches():
            run.check()
            kept = sizes[batch.which]
            tails.append(batch.cells[np.repeat(batch.bounds[1:] - np.cumsum(kept), kept) + np.arange(kept.sum())])
    return np.concatenate(tails), (np.cumsum(sizes) - sizes)[which]
