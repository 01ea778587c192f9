"""What the demo starts from: the USGS DEM in matplotlib's sample data, some points on its streams, and a rainfall."""

from __future__ import annotations

import json
import sys
from pathlib import Path

import matplotlib
import numpy as np
from osgeo import gdal

from .. import core
from ..core.gdal_errors import gdal_errors
from ..core.read.rasters.file import memory_dataset

SAMPLE = Path(matplotlib.get_data_path(), "sample_data", "jacksboro_fault_dem.npz")
MAP_CRS = "EPSG:32616"

# Name, longitude, latitude and curve number. The sites and their curve numbers are invented.
SITES = (
    ("Site A", -84.3617, 36.6142, 62),
    ("Site B", -84.3383, 36.5567, 60),
    ("Site C", -84.3200, 36.5217, 63),
    ("Site D", -84.2675, 36.5508, 61),
    ("Site E", -84.1900, 36.5842, 72),
    ("Site F", -84.2467, 36.6175, 66),
    ("Site G", -84.1808, 36.6567, 68),
    ("Site H", -84.2617, 36.7033, 65),
    ("Site I", -84.1930, 36.5208, 70),
)

RAINFALL = """\
Synthetic rainfall depths (mm) for the demo. Do not design with them.
Duration,2,5,10,25,50,100
5 min,10,12,14,16,18,20
15 min,20,25,28,33,37,41
1 h,36,45,52,63,71,80
3 h,48,60,70,84,96,108
6 h,58,72,84,101,115,130
12 h,70,87,101,121,137,154
24 h,84,104,120,143,161,180
"""

# An invented site of 40 hectares, before and after it is built on.
CASES = """\
basin_id,area,cn,tc
Before development,40,62,45
After development,40,80,25
"""


def write_dem(path: Path) -> None:
    """In degrees, as it comes. Its first row is the northern one, and the file calls that edge `ymin`."""
    if not SAMPLE.exists():
        sys.exit(f"The demo needs {SAMPLE}. On Debian and Ubuntu, install python-matplotlib-data.")
    with np.load(SAMPLE) as sample:
        transform = (sample["xmin"], sample["dx"], 0, sample["ymin"], 0, -sample["dy"])
        dem = core.ArrayRaster(sample["elevation"], transform=transform, crs="EPSG:4326")
    with gdal_errors(f"{path} cannot be written"):
        gdal.Translate(str(path), memory_dataset(dem.grid, dem.array))


def write_hillshade(dem: Path, path: Path) -> None:
    """Only for the eye, and so smoothed onto finer cells."""
    with gdal_errors(f"{path} cannot be written"):
        cells = {"xRes": 20, "yRes": 20, "outputType": gdal.GDT_Float32, "dstNodata": np.nan}
        smooth = gdal.Warp("", str(dem), format="MEM", dstSRS=MAP_CRS, resampleAlg="cubic", **cells)
        gdal.DEMProcessing(str(path), smooth, "hillshade", altitude=50, creationOptions=["COMPRESS=DEFLATE"])


def write_tables(folder: Path) -> None:
    (folder / "rainfall.csv").write_text(RAINFALL, "utf-8")
    (folder / "cases.csv").write_text(CASES, "utf-8")


def write_outlets(path: Path) -> None:
    features = [
        {"type": "Feature", "properties": {"name": name, "cn": cn}, "geometry": {"type": "Point", "coordinates": at}}
        for name, *at, cn in SITES
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
