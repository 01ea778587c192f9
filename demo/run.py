"""Runs every tool through `qgis_process`, from a real DEM to a QGIS project, a map and a report.

`make demo` calls it with the folder for the results. QGIS runs in a throwaway profile, not in yours.
"""

from __future__ import annotations

import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from thalweg.demo.inputs import write_dem, write_hillshade, write_outlets, write_tables
from thalweg.demo.project import write_project
from thalweg.scripts.profiles import QGIS_PROCESS, Profile

D8 = "INPUT=d8.tif"
OUTLETS = "OUTLETS=outlets.geojson ID_FIELD=name SNAP_DISTANCE=250"
KILOMETRES = "LENGTH_UNIT=1"
SQUARE_KILOMETRES = "QUANTITY=3"

STEPS = {
    "watershed": (
        "DEM=dem.tif POINT=-84.3383,36.5567 RAINFALL=rainfall.csv CURVE_NUMBER=60 CHANNEL_N=0.1 "
        "OUTPUT=watershed.gpkg SEGMENTS=segments.gpkg FLOWS=flows.gpkg REPORT=report.html HMS=watershed.basin"
    ),
    "traveltime": "INPUT=segments.gpkg RAIN_2YR=100 OUTPUT=wetter_segments.gpkg",
    "designflow": "INPUT=cases.csv RAINFALL=rainfall.csv OUTPUT=case_flows.gpkg REPORT=cases.html",
    "flowdirection": "INPUT=dem.tif OUTPUT=d8.tif DINF=dinf.tif FILLED=filled.tif",
    "flowaccumulation": f"{D8} {SQUARE_KILOMETRES} OUTPUT=accumulation.tif",
    "dinfaccumulation": f"INPUT=dinf.tif {SQUARE_KILOMETRES} OUTPUT=dinf_accumulation.tif",
    "subaccumulate": f"{D8} {OUTLETS} {SQUARE_KILOMETRES} OUTPUT=subaccumulation.tif",
    "streams": f"{D8} STREAM_AREA=0.5 {KILOMETRES} OUTPUT=stream_order.tif LINES=streams.gpkg",
    "basins": f"{D8} {OUTLETS} OUTPUT=subbasins.tif POLYGONS=subbasins.gpkg SNAPPED=snapped.gpkg",
    "longestflowpath": f"{D8} {OUTLETS} DEM=dem.tif {KILOMETRES} OUTPUT=subbasin_paths.gpkg HEADS=heads.gpkg",
    "flowlength": f"{D8} {OUTLETS} {KILOMETRES} OUTPUT=flow_length.tif",
    "proximitymeasures": "INPUT=dinf.tif DEM=filled.tif STREAMS=stream_order.tif OUTPUT=hand.tif",
    "basincharacteristics": (
        f"DEM=dem.tif {OUTLETS} CN_FIELD=cn {KILOMETRES} OUTPUT=watersheds.gpkg PATHS=paths.gpkg REPORT=sites.html"
    ),
}


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_dem(folder / "dem.tif")
    write_hillshade(folder / "dem.tif", folder / "hillshade.tif")
    write_outlets(folder / "outlets.geojson")
    write_tables(folder)
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(Profile.throwaway(Path(home)).environment())
        for tool, parameters in STEPS.items():
            run_tool(tool, parameters.split(), folder)
        write_project(folder)
    print(f"\nQGIS project: {folder / 'demo.qgz'}\nMap:          {folder / 'map.png'}")
    print(f"Report:       {folder / 'report.html'}")


def run_tool(tool: str, parameters: list[str], folder: Path) -> None:
    arguments = ["run", f"thalweg:{tool}", "--", *parameters]
    print(shlex.join(["qgis_process", *arguments]), flush=True)
    done = subprocess.run([QGIS_PROCESS, "--json", *arguments], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}\nthalweg:{tool} failed.")
    for warning in json.loads(done.stdout).get("log", {}).get("warning", []):
        print(f"  Warning: {warning}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Give the folder for the results, or run `make demo`.")
    main(Path(sys.argv[1]).absolute())
