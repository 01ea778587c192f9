"""From raw lidar: directions beside Whitebox Workflows and Overflow, and basins beside our own plainer work."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less, assert_equal
from osgeo import ogr

from thalweg import core
from thalweg.benchmarks import peers
from thalweg.benchmarks.scenes import features, read
from thalweg.benchmarks.support import WORK, Options, Row, lidar
from thalweg.benchmarks.toolbox import OUR_LAYER, OURS, beside, running
from thalweg.benchmarks.versus import THEIRS, race
from thalweg.core.grid.compass import touches

PEERS = {
    "whitebox_workflows": ("Whitebox Workflows", core.Encoding.ESRI),
    "overflow": ("Overflow", core.Encoding.OVERFLOW),
}
CROSSING_REACH = 12  # cells
BREACH = 1


def _scene(options: Options) -> tuple[Path, str, str]:
    """The folder, the DEM and a name."""
    side = options.side // 2
    return lidar(side), str(lidar(side) / "dem.tif"), f"{side * side / 1e6:.3g} M cells of lidar"


def _counts(d8: str, encoding: core.Encoding = core.Encoding.ESRI) -> core.ArrayRaster:
    return cast(core.ArrayRaster, core.flow_accumulation(core.Directions(d8, encoding)))


def fill(options: Options) -> Iterator[Row]:
    if not peers.in_their_python("whitebox_workflows"):
        return
    (_, dem, name), filled = _scene(options), str(WORK / "filled.tif")
    with peers.dem_tools(options.threads) as call:
        running("flowdirection", options.threads, INPUT=dem, FILLED=filled)()
        call("whitebox_workflows", "level", dem, THEIRS)
        assert_array_equal(read(filled), read(THEIRS))
        row = race(
            f"fill and D8, {name}",
            PEERS["whitebox_workflows"][0],
            partial(call, "whitebox_workflows", "fill", dem, THEIRS),
            running("flowdirection", options.threads, INPUT=dem),
            "≥ 4",
            options,
        )
    # Each has its own way across lakes and at the edge, and breaks ties in its own order.
    dry = ~touches(read(filled) > read(dem))[1:-1, 1:-1]
    assert_array_less(np.mean((read(OURS) != read(THEIRS))[1:-1, 1:-1][dry]), 0.01)
    yield row


def breach(options: Options) -> Iterator[Row]:
    """No two programs cut alike. So ours must drain every cell, and the row says how many crossings each has found."""
    if not (packages := list(filter(peers.in_their_python, PEERS))):
        return
    folder, dem, name = _scene(options)
    ours = running("flowdirection", options.threads, INPUT=dem, DEPRESSIONS=BREACH)
    assert_equal(np.count_nonzero(~np.isin(read(ours())[1:-1, 1:-1], 1 << np.arange(8))), 0)
    work = f"breach, fill and D8, {name} ({_crossings(folder, _counts(OURS))})"
    with peers.dem_tools(options.threads) as call:
        trials = {}
        for package in packages:
            call(package, "breach", str(lidar(1000) / "dem.tif"), THEIRS)
            seconds, (title, encoding) = call(package, "breach", dem, THEIRS), PEERS[package]
            trials[package] = seconds, f"{title} ({_crossings(folder, _counts(THEIRS, encoding))})"
        fastest = min(trials, key=trials.__getitem__)
        row = race(work, trials.pop(fastest)[1], partial(call, fastest, "breach", dem, THEIRS), ours, "≥ 3", options)
    yield row
    for seconds, against in trials.values():
        yield Row("the same, in a single run of the slower peer", against, seconds, row.ours, seconds / row.ours)


def _crossings(folder: Path, counts: core.ArrayRaster) -> str:
    """One is found if the largest area near its middle is within a tenth of the true one."""
    down, across = np.mgrid[-CROSSING_REACH : CROSSING_REACH + 1, -CROSSING_REACH : CROSSING_REACH + 1]
    near, found = np.hypot(down, across) <= CROSSING_REACH, []
    for culvert in features(folder / "culverts.gpkg"):
        row, col = map(int, counts.grid.from_map(*np.mean(culvert.geometry().GetPoints(2), axis=0)))
        found.append(abs(counts.array[row + down[near], col + across[near]].max() / culvert["area_m2"] - 1) <= 0.1)
    return f"{sum(found)} of {len(found)} crossings"


def culverts(options: Options) -> Iterator[Row]:
    (folder, dem, name), d8, inlets = _scene(options), str(WORK / "d8.tif"), str(WORK / "inlets.gpkg")
    running("flowdirection", options.threads, INPUT=dem, CULVERTS=str(folder / "culverts.gpkg"), OUTPUT=d8)()
    _save_first_points(folder / "culverts.gpkg", inlets)
    counting, counts = running("flowaccumulation", options.threads, INPUT=d8), _counts(d8)
    for distance, how in ((0, "as given"), (5, "snapped")):
        given = {
            "DEM": dem,
            "INPUT": d8,
            "OUTLETS": inlets,
            "SNAP_DISTANCE": distance,
            "PATHS": str(WORK / "paths.gpkg"),
        }
        ours = running("basincharacteristics", options.threads, **given, OUTPUT=OUR_LAYER)
        areas = [basin.geometry().GetArea() for basin in features(ours())]
        ends = [path.geometry().GetPoints(2)[-1] if path.geometry() else None for path in features(WORK / "paths.gpkg")]
        assert_allclose(
            areas, [counts.array.flat[counts.grid.cells_at(*np.array([end]).T)[0]] if end else 1 for end in ends]
        )
        work = f"Basin characteristics of {len(areas)} culvert inlets {how}, {name} and its directions"
        yield beside(work, "our accumulation", counting, ours, "≤ 2", options)


def held_streams(options: Options) -> Iterator[Row]:
    """The mapped streams are the DEM's own, of 2 ha or more. So holding the flow must keep its largest basin."""
    (_, dem, name), mapped = _scene(options), str(WORK / "mapped.gpkg")
    plain = running("flowdirection", options.threads, INPUT=dem)
    largest = _counts(plain()).array.max()
    running(
        "streams", options.threads, INPUT=plain(), STREAM_AREA=0.02, LINES=mapped, OUTPUT=str(WORK / "orders.tif")
    )()
    ours = running("flowdirection", options.threads, INPUT=dem, MAPPED_STREAMS=mapped, STREAM_WAY=1)
    assert_allclose(_counts(ours()).array.max(), largest, rtol=0.05)
    yield beside(f"D8 with mapped streams that hold the flow, {name}", "plain filling", plain, ours, "≤ 3", options)


def _save_first_points(lines: Path, path: str) -> None:
    source, target = ogr.Open(str(lines)), ogr.GetDriverByName("GPKG").CreateDataSource(path)
    layer = target.CreateLayer("inlets", source.GetLayer().GetSpatialRef(), ogr.wkbPoint)
    for line in source.GetLayer():
        point = ogr.Feature(layer.GetLayerDefn())
        point.SetGeometry(ogr.CreateGeometryFromWkt("POINT ({} {})".format(*line.geometry().GetPoint_2D())))
        layer.CreateFeature(point)


def one_more_outlet(options: Options) -> Iterator[Row]:
    """As the map tool works: on a site that is kept open. The basin has a twenty-fifth of the DEM's cells."""
    _, dem, name = _scene(options)
    deriving = running("flowdirection", options.threads, INPUT=dem, DEPRESSIONS=BREACH)
    counts = _counts(deriving())
    outlet = core.Outlets(*counts.grid.centres([np.abs(counts.array - np.float32(counts.grid.size / 25)).argmin()]))
    with core.Run(threads=options.threads) as lasting:
        site = core.Site.open(dem, lasting, ground=core.Ground(depressions=core.Depressions.BREACH))

        def study() -> list[list[bytes | None]]:
            found = core.watershed(site, outlet, rain_2yr=80, run=core.Run(threads=options.threads))
            return [
                list(one.geometries())
                for one in (found.polygons, found.snapped, found.paths, found.segments, found.streams)
            ]

        basin, snapped = (ogr.CreateGeometryFromWkb(wkb) for (wkb,) in study()[:2])
        assert_allclose(basin.GetArea(), counts.array.flat[counts.grid.cells_at([snapped.GetX()], [snapped.GetY()])[0]])
        work = f"Watershed of one more outlet, which drains {basin.GetArea() / 1e6:.3g} M of {name}"
        yield beside(work, "deriving its directions", deriving, study, "≤ 0.1", options)


def many_outlets(options: Options) -> Iterator[Row]:
    """Whole runs from the DEM, with the report."""
    _, dem, name = _scene(options)
    counts = _counts(running("flowdirection", options.threads, INPUT=dem, DEPRESSIONS=BREACH)())
    on_streams = np.flatnonzero((counts.array >= 2000) & ~counts.meaning.is_nodata(counts.array))
    cells = np.random.default_rng(0).choice(on_streams, 1000)

    def study(count: int) -> None:
        outlets, run = core.Outlets(*counts.grid.centres(cells[:count])), core.Run(threads=options.threads)
        found = core.watershed(dem, outlets, rain_2yr=80, report=WORK / "report.html", run=run)
        assert_equal(len(list(found.polygons.geometries())), count)

    yield beside(f"Watershed of 1,000 outlets, {name}", "one", partial(study, 1), partial(study, 1000), "≤ 10", options)
