"""Run by the Python that has Whitebox Workflows and Overflow, which need not have Thalweg.

Each line that it reads is a method, a DEM and an output, as JSON; it answers with the seconds from file to file. It
stays up, because Overflow compiles its kernels anew in every process.
"""

from __future__ import annotations

import json
import sys
import tempfile
import time
from importlib import import_module
from typing import Any

ANSWER = "seconds: "
REACH = 100  # cells, which on the lidar are metres
STREAM_CELLS = 10_000  # that drain to a stream's first cell


def whitebox(method: str, dem: str, output: str, threads: int) -> None:
    box = import_module("whitebox_workflows").WbEnvironment()
    box.verbose, box.max_procs = False, threads
    tools, ground = box.hydrology.depressions_storage, box.read_raster(dem)
    if method == "level":  # to check against: its faster way to fill, which is timed, raises some cells on the edge too
        filled = tools.fill_depressions_wang_and_liu(dem=ground, fix_flats=False, flat_increment=0.0)
        return box.write_raster(filled, output)
    if method == "hand":
        filled = tools.fill_depressions(dem=ground)
        counts = box.hydrology.flow_routing.d8_flow_accum(input=filled, out_type="cells")
        streams = box.streams.network_extraction.extract_streams(flow_accumulation=counts, threshold=STREAM_CELLS)
        heights = box.hydrology.hydrologic_indices.elevation_above_stream(dem=filled, streams=streams)
        return box.write_raster(heights, output)
    if method == "fill":
        drained = tools.fill_depressions(dem=ground)
    else:
        drained = tools.breach_depressions_least_cost(dem=ground, max_dist=REACH, fill_deps=True)
    return box.write_raster(box.hydrology.flow_routing.d8_pointer(dem=drained, esri_pntr=True), output)


def overflow(_method: str, dem: str, output: str, threads: int) -> None:
    tools: Any = import_module("overflow")
    import_module("numba").set_num_threads(threads)
    with tempfile.TemporaryDirectory() as folder:
        tools.breach(dem, f"{folder}/breached.tif", search_radius=REACH)
        tools.fill(f"{folder}/breached.tif", f"{folder}/filled.tif")
        tools.flow_direction(f"{folder}/filled.tif", output)


if __name__ == "__main__":
    for line in sys.stdin:
        package, *arguments = json.loads(line)
        started = time.perf_counter()
        {"whitebox_workflows": whitebox, "overflow": overflow}[package](*arguments)
        print(f"\n{ANSWER}{time.perf_counter() - started}", flush=True)
