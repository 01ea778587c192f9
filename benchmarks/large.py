"""Rasters far larger than the memory that a run takes: time, peak memory, and whether the answer is right.

The large rasters are real tiled files, made of copies of the 100 M cell terrain. Between the copies runs a gutter one
cell wide, which takes in what leaves them and carries it to the south-east corner. So all cells drain to one outlet,
no copy ends where a tile does, and inside a copy the answer must be that of the terrain alone.
"""

from __future__ import annotations

import argparse
import math
import pickle
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from osgeo import gdal, ogr

from thalweg import core
from thalweg.benchmarks.large_dem import benchmark_county
from thalweg.benchmarks.support import fresh, peak_mb, show, terrain
from thalweg.core.grid.compass import COL_STEP, ROW_STEP

CELL = 30.0
TOP = 2_000_000  # the terrain's northern edge; its western one is 0
EAST, SOUTH = 1, 4
ROWS_AT_ONCE = 256
WARM_UP_SIDE = 600
LEAST_LIMIT_MB = 40  # a small scale makes limits that not even one tile fits in


@dataclass(frozen=True)
class Scene:
    """The inputs of one run: files in `folder` under the terrain's names."""

    folder: Path
    rows: int
    cols: int
    corners: tuple[tuple[int, int], ...] = ((0, 0),)  # of the whole copies of the terrain
    memory_mb: int = 0

    def directions(self, angles: bool = False) -> core.Directions:
        name, encoding = ("dinf.tif", core.Encoding.DINF_RADIANS) if angles else ("d8.tif", core.Encoding.ESRI)
        return core.Directions(self.folder / name, encoding)

    def read(self, name: str, row: int = 0, col: int = 0, rows: int = 0, cols: int = 0) -> np.ndarray:
        dataset = gdal.Open(str(self.folder / name))
        return dataset.ReadAsArray(col, row, cols or self.cols, rows or self.rows)

    def write(self, name: str, rows_at: Callable[[np.ndarray], np.ndarray], compress: str = "NONE") -> None:
        kind = gdal.GDT_Byte if rows_at(np.arange(1)).dtype == np.uint8 else gdal.GDT_Float32
        options = ["TILED=YES", "BIGTIFF=YES", f"COMPRESS={compress}"]
        self.folder.mkdir(exist_ok=True)
        dataset = gdal.GetDriverByName("GTiff").Create(str(self.folder / name), self.cols, self.rows, 1, kind, options)
        dataset.SetGeoTransform((0, CELL, 0, TOP, 0, -CELL))
        dataset.SetProjection("EPSG:5070")
        for row in range(0, self.rows, ROWS_AT_ONCE):
            dataset.GetRasterBand(1).WriteArray(rows_at(np.arange(row, min(row + ROWS_AT_ONCE, self.rows))), 0, row)
            dataset.FlushCache()


Tool = Callable[[Scene, core.Run], object]


# The tools


def accumulation(scene: Scene, run: core.Run) -> None:
    core.flow_accumulation(scene.directions(), scene.folder / "out.tif", run=run)


def flow_length(scene: Scene, run: core.Run) -> None:
    core.flow_length(scene.directions(), scene.folder / "out.tif", run=run)


def longest_paths(scene: Scene, run: core.Run) -> None:
    outlets = core.Outlets(*np.load(scene.folder / "outlets.npy"))
    lines = core.longest_flow_paths(scene.directions(), outlets=outlets, all_ties=False, run=run).lines
    sizes = np.array([len(line or b"") for line in lines.geometries()])
    np.save(scene.folder / "out.npy", np.vstack([lines["length"], lines["area_km2"], sizes]))


def height_above_stream(scene: Scene, run: core.Run) -> None:
    dem, streams = scene.folder / "dem.tif", scene.folder / "streams.tif"
    core.proximity_measures(scene.directions(angles=True), scene.folder / "out.tif", dem=dem, streams=streams, run=run)


def distance_to_ridge(scene: Scene, run: core.Run) -> None:
    output = scene.folder / "out.tif"
    core.proximity_measures(scene.directions(angles=True), output, measures=["shr"], edge_check=False, run=run)


# The inputs


def make_terrain(folder: Path, side: int, with_angles: bool) -> Scene:
    source, scene = terrain(side).resolve(), Scene(folder, side, side)
    folder.mkdir()
    for name in ("d8.tif", "dem.tif"):
        (folder / name).symlink_to(source / name)
    layers = ogr.Open(str(source / "outlets.gpkg"))
    np.save(folder / "outlets.npy", np.transpose([point.geometry().GetPoint_2D() for point in layers.GetLayer()]))
    if with_angles:
        core.flow_direction(folder / "dem.tif", False, fill=False, dinf=folder / "dinf.tif")
        core.streams(scene.directions(), folder / "streams.tif")
    return scene


def make_copies(folder: Path, small: Scene, cells: float, names: list[str]) -> Scene:
    """The northernmost copies are cut short, to come to this many cells."""
    period = small.rows + 1
    cols = int(math.sqrt(cells) / period) * period + 1
    rows = math.ceil(cells / cols)
    first = (rows - 1) % period
    corners = [(row + 1, col + 1) for row in range(first, rows - 1, period) for col in range(0, cols - 1, period)]
    scene = Scene(folder, rows, cols, tuple(corners))
    gutters = {"d8.tif": (EAST, SOUTH), "dinf.tif": (0, 1.5 * math.pi), "dem.tif": (0, 0), "streams.tif": (1, 1)}
    for name in names:
        eastward, southward = gutters[name]
        copy = np.pad(small.read(name), (1, 0), constant_values=southward)
        copy[0] = eastward

        def rows_at(numbers: np.ndarray, copy: np.ndarray = copy) -> np.ndarray:
            values = copy[np.where(numbers, (numbers - first) % period, 0)]
            return np.hstack([np.tile(values, cols // period), np.broadcast_to(copy[1, 0], (numbers.size, 1))])

        scene.write(name, rows_at)
    points = np.load(small.folder / "outlets.npy")
    mouth = [[(cols - 0.5) * CELL], [TOP - (rows - 0.5) * CELL]]
    moved = [points + CELL * np.array([[col], [-row]]) for row, col in corners]
    np.save(folder / "outlets.npy", np.hstack([*moved, mouth]))
    return scene


def make_comb(folder: Path, side: int) -> Scene:
    """Every column flows south, into a last row that flows east."""
    scene = Scene(folder, side, side)
    codes = np.full((2, side), [[SOUTH], [EAST]], np.uint8)
    scene.write("d8.tif", lambda numbers: codes[(numbers == side - 1).astype(int)], "PACKBITS")
    return scene


def make_plane(folder: Path, memory_mb: int) -> Scene:
    """Its angles take ten times the memory. It drains just west of north, against the order of the tiles."""
    side = math.ceil(math.sqrt(10 * memory_mb * 2**20 / 4))
    scene = Scene(folder, side, side, memory_mb=memory_mb)
    scene.write("dinf.tif", lambda numbers: np.full((numbers.size, side), math.radians(100), np.float32))
    return scene


# The answers


def check_accumulation(scene: Scene, small: Scene) -> None:
    assert_equal(scene.read("out.tif", scene.rows - 1, scene.cols - 1, 1, 1).item(), scene.rows * scene.cols)
    assert_array_equal(scene.read("out.tif", *scene.corners[-1], small.rows, small.cols), small.read("out.tif"))


def check_flow_length(scene: Scene, _small: Scene) -> None:
    """Along the gutters it is known; on a band across the middle, it is one step more than the receiver's."""
    assert_allclose(scene.read("out.tif", 0, 0, 1, 1), (scene.rows + scene.cols - 2) * CELL, 1e-7)
    lengths, codes = (scene.read(name, scene.rows // 2, 0, min(600, scene.rows // 2)) for name in ("out.tif", "d8.tif"))
    rows, cols = np.indices(np.array(codes.shape) - 2) + 1
    down, across = (steps[np.log2(codes[1:-1, 1:-1]).astype(int)] for steps in (ROW_STEP, COL_STEP))
    assert_allclose(lengths[1:-1, 1:-1], lengths[rows + down, cols + across] + CELL * np.hypot(down, across), 2e-7)


def check_longest_paths(scene: Scene, small: Scene) -> None:
    found, expected = (np.load(one.folder / "out.npy") for one in (scene, small))
    assert_array_equal(found[:, :-1], np.tile(expected, len(scene.corners)))
    assert_allclose(found[1].sum(), scene.rows * scene.cols * CELL**2 / 1e6, 1e-12)


def check_height_above_stream(scene: Scene, small: Scene) -> None:
    """Cells that leave the terrain before they meet a stream have a value only beside the gutter."""
    expected = small.read("out.tif")
    found = scene.read("out.tif", *scene.corners[-1], small.rows, small.cols)
    known = ~np.isnan(expected)
    assert_equal(known.mean() > 0.8, True, "Too few cells have a value.")
    assert_array_equal(found[known], expected[known])


def check_comb(scene: Scene) -> None:
    assert_array_equal(scene.read("out.tif", scene.rows - 1, 0, 1)[0], scene.rows * np.arange(1, scene.cols + 1))


def check_plane(scene: Scene) -> None:
    for col in (0, scene.cols // 2, scene.cols - 1):
        assert_array_equal(scene.read("out.tif", 0, col, cols=1)[::-1, 0], CELL * np.arange(scene.rows))


# Measuring


class Measured(NamedTuple):
    ns_a_cell: float
    seconds: float
    idle_mb: float
    peak_mb: float


def measure(tool: Tool, scene: Scene, tiny: Scene, repeats: int) -> Measured:
    """`tiny` loads the kernels first."""
    tool(tiny, core.Run(threads=1))
    idle, times = peak_mb(), []
    for _ in range(repeats):
        started = time.perf_counter()
        tool(scene, core.Run(memory_mb=scene.memory_mb, scratch=scene.folder))
        times.append(time.perf_counter() - started)
    seconds = statistics.median(times)
    return Measured(seconds * 1e9 / (scene.rows * scene.cols), seconds, idle, peak_mb())


class Scales(core.Run):
    """Weighs what would pass through Dask: each task's arguments and result."""

    sent = nodes = path_cells = 0

    def map(self, task: Any, tiling: Any, jobs: Any = None, **options: Any) -> Iterator[Any]:
        def weigh(tile: Any, *arguments: Any) -> tuple[Any, int]:
            result = task(tile, *arguments)
            return result, len(pickle.dumps((arguments, result)))

        for number, (result, size) in super().map(weigh, tiling, jobs, **options):
            self.sent += size
            self.nodes += len(result.nodes["cell"]) if hasattr(result, "nodes") else 0
            self.path_cells += len(getattr(result, "steps", ()))
            yield number, result


def weigh_rims(tool: Tool, scene: Scene) -> list[object]:
    side = math.ceil(scene.rows / 10)
    tool(scene, run := Scales(tile_side=side, scratch=scene.folder))
    seams = 9 * (scene.rows + scene.cols)
    per_seam = (f"{run.nodes / seams:.2f}", f"{(run.sent - run.path_cells) / seams:.0f}")
    return [f"{side:,}", f"{run.nodes:,}", f"{run.sent // 100:,}", *per_seam, f"{run.path_cells:,}"]


def show_heading(*titles: str) -> None:
    print()
    show(*titles)
    show("---", *["---:"] * (len(titles) - 1))


def show_run(title: str, scene: Scene, run: Measured, base: Measured | None = None) -> None:
    ratio = f"{run.ns_a_cell / base.ns_a_cell:.2f}" if base else ""
    figures = f"{run.seconds:.1f}", f"{run.ns_a_cell:.1f}", ratio, f"{run.idle_mb:,.0f}", f"{run.peak_mb:,.0f}"
    show(title, f"{scene.rows * scene.cols:,}", *figures)


D8_CASES = {
    "accumulation": (accumulation, check_accumulation),
    "length": (flow_length, check_flow_length),
    "paths": (longest_paths, check_longest_paths),
}
ROWS = [*D8_CASES, "count", "proximity", "plane", "dem", "rims"]


def benchmark(work: Path, scale: float, rows: Iterable[str]) -> None:
    wanted = set(rows)
    tiny = fresh(make_terrain, work / "tiny", WARM_UP_SIDE, True)
    small = fresh(make_terrain, work / "small", round(10_000 * math.sqrt(scale)), bool(wanted & {"proximity", "rims"}))

    def compare(tool: Tool, check: Callable[[Scene, Scene], None], scene: Scene) -> None:
        title = tool.__name__.replace("_", " ")
        fresh(tool, tiny, core.Run())  # compiling takes memory, so that is done elsewhere
        base, run = fresh(measure, tool, small, tiny, 3), fresh(measure, tool, scene, tiny, 1)
        fresh(check, scene, small)
        (scene.folder / "out.tif").unlink(missing_ok=True)
        show_run(title, small, base)
        show_run(title, scene, run, base)

    def alone(title: str, tool: Tool, check: Callable[[Scene], None], scene: Scene) -> None:
        fresh(tool, tiny, core.Run())
        run = fresh(measure, tool, scene, tiny, 1)
        fresh(check, scene)
        show_run(title, scene, run)
        if scene.memory_mb >= LEAST_LIMIT_MB:
            assert_equal(run.peak_mb - run.idle_mb <= scene.memory_mb, True, "It passed its memory limit.")

    def room() -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(dir=work)

    if wanted - {"rims"}:
        show_heading("run", "cells", "seconds", "ns a cell", "times the small run", "MB when idle", "peak MB")
    if wanted & set(D8_CASES):
        with room() as folder:
            texas = fresh(make_copies, Path(folder), small, 1.83e9 * scale, ["d8.tif"])
            for name in filter(wanted.__contains__, D8_CASES):
                compare(*D8_CASES[name], texas)
    if "count" in wanted:
        with room() as folder:
            comb = fresh(make_comb, Path(folder), round(65_600 * math.sqrt(scale)))
            alone("exact count at one outlet", accumulation, check_comb, comb)
    if "proximity" in wanted:
        with room() as folder:
            scene = fresh(make_copies, Path(folder), small, 6e8 * scale, ["dinf.tif", "dem.tif", "streams.tif"])
            compare(height_above_stream, check_height_above_stream, scene)
    if "plane" in wanted:
        with room() as folder:
            plane = fresh(make_plane, Path(folder), math.ceil(160 * scale))
            alone(f"distance to ridge on a plane, in {plane.memory_mb} MB", distance_to_ridge, check_plane, plane)
    if "dem" in wanted:
        with room() as folder:
            benchmark_county(Path(folder), scale)
    if "rims" in wanted:
        titles = "tile side", "rim nodes", "bytes a tile", "nodes a seam cell", "bytes a seam cell", "path cells"
        show_heading("small run, in 100 tiles", *titles)
        for tool in (accumulation, flow_length, longest_paths, height_above_stream):
            show(tool.__name__.replace("_", " "), *fresh(weigh_rims, tool, small))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="for inputs, outputs and scratch, all removed afterwards")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every number of cells")
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; by default all")
    options = parser.parse_intermixed_args()
    if not set(options.rows) <= set(ROWS) or options.scale < 0.001:
        parser.error(f"the rows are {', '.join(ROWS)}, and the scale is at least 0.001")
    options.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=options.folder) as work:
        benchmark(Path(work).resolve(), options.scale, options.rows or ROWS)


if __name__ == "__main__":
    main()
