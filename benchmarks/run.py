"""Thalweg beside its peers, and beside itself. Prints Markdown tables."""

from __future__ import annotations

import argparse
import os
import platform
from importlib import import_module

from thalweg.benchmarks.support import WORK, Options, show

# By name: the function that measures, and what its last column means.
SECTIONS = {
    "fill": ("lidar.fill", "times as fast"),
    "breach": ("lidar.breach", "times as fast"),
    "accumulation": ("toolbox.accumulation", "times as fast"),
    "paths": ("toolbox.paths", "times as fast"),
    "length": ("toolbox.upstream_length", "times as fast"),
    "hand": ("toolbox.hand", "times as fast"),
    "hand-dem": ("toolbox.hand_from_dem", "times as fast"),
    "real": ("versus.real_directions", "times as fast"),
    "culverts": ("lidar.culverts", "times as long"),
    "basins": ("toolbox.basins", "times as long"),
    "streams": ("toolbox.streams", "times as long"),
    "outlet": ("lidar.one_more_outlet", "times as long"),
    "flats": ("flats.follow_ground", "times as long"),
    "held": ("lidar.held_streams", "times as long"),
    "flows": ("design_flows.many_basins", "times as long"),
    "first": ("starting.first_watershed", "seconds longer"),
    "d8": ("versus.d8", "times as fast"),
    "proximity": ("versus.proximity", "times as fast"),
    "small": ("versus.small_rasters", "times as fast"),
    "python": ("versus.python_peers", "times as fast"),
    "threads": ("scaling.threads", "times as fast"),
    "serial": ("scaling.serial_share", "serial share"),
    "growth": ("scaling.growth", "times as long"),
    "hard": ("hard_ground.growth", "times as long a cell"),
    "watershed": ("scaling.one_watershed", "times as long"),
    "many": ("lidar.many_outlets", "times as long"),
    "tools": ("toolbox.every_tool", "times as long"),
    "memory": ("starting.memory", "bytes a cell"),
    "starts": ("starting.starts", "seconds"),
}
ON_THE_PAGE = list(SECTIONS)[: list(SECTIONS).index("d8")]  # of docs/performance.md


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default as far as {ON_THE_PAGE[-1]}"
    )
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--side", type=int, default=10_000, help="of the large terrain, in cells")
    given = parser.parse_intermixed_args()
    if not set(given.sections) <= set(SECTIONS):
        parser.error(f"the sections are {', '.join(SECTIONS)}")
    WORK.mkdir(parents=True, exist_ok=True)

    numba = import_module("numba").__version__
    print(f"Numba {numba}, Python {platform.python_version()}, {given.threads} threads, medians of {given.repeats}")
    heading = ""
    for name in given.sections or ON_THE_PAGE:
        (module, function), figure = SECTIONS[name][0].split("."), SECTIONS[name][1]
        measure = getattr(import_module(f"thalweg.benchmarks.{module}"), function)
        if figure != heading:
            print()
            show("name", "work", "against", "its seconds", "our seconds", heading := figure, "goal")
            show(*["---"] * 3, *["---:"] * 4)
        for row in measure(Options(given.threads, given.repeats, given.side)):
            figures = (f"{figure:.3g}" if figure else "" for figure in row[2:5])
            show(f"`{name}`", row.work, row.against, *figures, row.goal)

    if lacking := import_module("thalweg.benchmarks.peers").LACKING:
        print(f"\nNot installed, so not compared: {', '.join(sorted(lacking))}.")


if __name__ == "__main__":
    main()
