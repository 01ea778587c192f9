"""File to compressed file through `processing.run`, against the peers' whole processes or our own accumulation."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less, assert_equal
from qgis.core import QgsApplication

from thalweg.benchmarks import peers
from thalweg.benchmarks.dem_peers import STREAM_CELLS
from thalweg.benchmarks.scenes import CELL_M, ESRI, Scene, features, read, synthetic
from thalweg.benchmarks.support import WORK, Options, Row, lidar, medians, timed
from thalweg.benchmarks.versus import THEIRS, agree_on_heights, dinfdistdown, melfp, race

OURS, OUR_LAYER = str(WORK / "ours.tif"), str(WORK / "ours.gpkg")
UPSTREAM = 1


@cache
def start_qgis() -> QgsApplication:
    application = QgsApplication([], False, str(WORK / "profile"))
    application.initQgis()
    sys.path.append(f"{QgsApplication.pkgDataPath()}/python/plugins")
    import_module("processing")
    return application


@cache
def load_plugin() -> Any:
    plugin = import_module("thalweg").classFactory(None)
    plugin.initProcessing()
    return plugin


def tools(large: Scene, small: Scene, threads: int) -> dict[str, Callable[[], Any]]:
    """A plain run of each tool. Those of D-infinity and those that start from a DEM get the small scene."""
    d8, outlets = {"INPUT": large.file("d8.tif")}, {"OUTLETS": large.file("outlets.gpkg"), "ID_FIELD": "id"}
    angles, dem, vector = {"INPUT": small.file("dinf.tif")}, small.file("dem.tif"), {"OUTPUT": OUR_LAYER}
    given = {
        "flowaccumulation": d8,
        "subaccumulate": d8 | outlets,
        "longestflowpath": d8 | outlets | vector,
        "flowlength": d8,
        "streams": d8 | {"LINES": vector["OUTPUT"]},
        "basins": d8 | outlets | {"POLYGONS": vector["OUTPUT"]},
        "proximitymeasures": angles | {"DEM": dem, "STREAMS": small.file("streams.tif")},
        "dinfaccumulation": angles,
        "flowdirection": {"INPUT": small.file("pits.tif")},
        "basincharacteristics": {"DEM": dem, "OUTLETS": small.file("outlets.gpkg"), "PATHS": "memory:"} | vector,
    }

    return {name: running(name, threads, **parameters) for name, parameters in given.items()}


def running(tool: str, threads: int, **parameters: Any) -> Callable[[], Any]:
    """A call that runs the tool, by default to a GeoTIFF, and returns its OUTPUT."""
    start_qgis()
    load_plugin()
    parameters = {"OUTPUT": OURS, "THREADS": threads, **parameters}
    return lambda: sys.modules["processing"].run(f"thalweg:{tool}", parameters)["OUTPUT"]


def _tool(name: str, options: Options) -> Callable[[], Any]:
    return tools(synthetic(options.side), synthetic(options.side // 2), options.threads)[name]


def accumulation(options: Options) -> Iterator[Row]:
    if peers.installed("mefa"):
        scene, ours = synthetic(options.side), _tool("flowaccumulation", options)
        peer = peers.midas("mefa", ["-z", scene.file("d8.tif"), THEIRS], options.threads, whole=True)
        assert_array_equal(read(ours()), read(THEIRS))
        yield race(f"accumulation, {scene.name}", f"{peer.name} -z", peer, ours, "≥ 10", options)


def paths(options: Options) -> Iterator[Row]:
    if peers.installed("melfp"):
        scene, ours = synthetic(options.side), _tool("longestflowpath", options)
        peer, heads = melfp(scene, options, whole=True)
        lines = [(line["basin_id"], line.geometry().GetPoints(2)) for line in features(ours())]
        assert_equal((len(lines), {(basin, *line[0]) for basin, line in lines if line} - heads), (len(heads), set()))
        yield race(f"longest paths, {scene.name}", peer.name, peer, ours, "≥ 4", options)


def upstream_length(options: Options) -> Iterator[Row]:
    if peers.installed("meufl"):
        scene = synthetic(options.side)
        ours = running("flowlength", options.threads, INPUT=scene.file("d8.tif"), DIRECTION=UPSTREAM)
        peer = peers.midas("meufl", ["-z", "-o", THEIRS, scene.file("d8.tif")], options.threads, whole=True)
        assert_allclose(read(ours()), read(THEIRS), rtol=2e-4)  # it sums tens of thousands of steps in float32
        yield race(f"upstream flow length, {scene.name}", f"{peer.name} -z", peer, ours, "≥ 10", options)


def hand(options: Options) -> Iterator[Row]:
    if peers.installed("dinfdistdown"):
        scene, ours = synthetic(options.side // 2), _tool("proximitymeasures", options)
        peer = dinfdistdown(scene, options, whole=True)
        agree_on_heights(read(ours()), read(THEIRS))
        yield race(f"height above the stream, {scene.name}", peer.name, peer, ours, "≥ 15", options)


def hand_from_dem(options: Options) -> Iterator[Row]:
    """Whitebox follows D8 and has its own way across flats, so the heights are alike in most cells, but not equal."""
    if not peers.in_their_python("whitebox_workflows"):
        return
    side = options.side // 2
    dem = str(lidar(side) / "dem.tif")
    ours = running("proximitymeasures", options.threads, DEM=dem, STREAM_AREA=STREAM_CELLS / 1e6)
    with peers.dem_tools(options.threads) as call:
        peer = partial(call, "whitebox_workflows", "hand", dem, THEIRS)
        peer()
        theirs = read(THEIRS)
        apart = np.abs(read(ours()) - np.where(theirs < 0, np.nan, theirs))
        assert_array_less(np.isnan(apart).mean(), 0.5)  # those that leave the DEM before they meet a stream
        assert_array_less(np.nanquantile(apart, 0.75), 0.1)  # metres, of heights that are mostly several
        work = f"height above the stream from a bare DEM, {side * side / 1e6:.3g} M cells of lidar"
        yield race(work, "Whitebox Workflows", peer, ours, "≥ 4", options)


def basins(options: Options) -> Iterator[Row]:
    scene, ours = synthetic(options.side), _tool("basins", options)
    cells = np.bincount(read(ours()).ravel() + 1)[1:]
    areas = {basin["basin_id"]: basin.geometry().GetArea() for basin in features(OUR_LAYER)}
    assert_allclose(list(areas.values()), cells[list(areas)] * CELL_M**2)
    assert_equal(len(areas), np.count_nonzero(cells))
    work = f"Basins with {len(areas):,} polygons, {scene.name}"
    yield beside(work, "our accumulation", _tool("flowaccumulation", options), ours, "≤ 1.5", options)


def streams(options: Options) -> Iterator[Row]:
    scene, ours, counting = synthetic(options.side), _tool("streams", options), _tool("flowaccumulation", options)
    large = read(counting()) >= 1e6 / CELL_M**2
    assert_array_equal(read(ours()) > 0, large)
    drawn = [line.geometry().Length() for line in features(OUR_LAYER) if line.geometry()]
    large[[0, -1]] = large[:, [0, -1]] = False  # a line ends on the edge
    steps = np.where(np.isin(read(scene.file("d8.tif"))[large], ESRI[::2]), 1, np.sqrt(2))
    assert_allclose(sum(drawn), steps.sum() * CELL_M, rtol=1e-2)  # but may run along it first
    yield beside(
        f"Streams with {len(drawn):,} lines, {scene.name}", "our accumulation", counting, ours, "≤ 1.5", options
    )


def beside(
    work: str, against: str, base: Callable[[], object], ours: Callable[[], object], goal: str, options: Options
) -> Row:
    """How many times as long as `base`."""
    base()
    base_time, our_time = medians([timed(base), timed(ours)], options.repeats)
    return Row(work, against, base_time, our_time, our_time / base_time, goal)


def every_tool(options: Options) -> Iterator[Row]:
    run = tools(synthetic(options.side), synthetic(options.side // 2), options.threads)
    tiny = synthetic(600)
    for warm_up in tools(tiny, tiny, options.threads).values():
        warm_up()
    times = medians([timed(tool) for tool in run.values()], options.repeats)
    for name, seconds in zip(run, times):
        yield Row(name, "flowaccumulation", times[0], seconds, seconds / times[0])
