"""One real DEM to a watershed. Every system must give these figures, which are those of Debian 12."""

import pytest
from osgeo import gdal
from support import reference

from thalweg import core
from thalweg.core.read.closing import closed_after

HIGHWAY_CULVERT = 261005
FIGURES = {"area": 28.629573, "length": 1386.225454, "tc_tr55": 27.73412042, "tc_kerby": 41.87939822}  # ha, m, minutes


def test_the_basin_above_the_highway_culvert(tmp_path):
    dem, pipes = core.FileRaster(reference("johnson/dem.tif")), tmp_path / "pipes.gpkg"
    options = {"dstSRS": dem.grid.crs, "options": ["-explodecollections"]}
    with closed_after(gdal.VectorTranslate(str(pipes), str(reference("johnson/pipes.gpkg")), **options)) as dataset:
        lines = [(row["id"], row.geometry().Clone()) for row in dataset.GetLayer(0)]
    x, y = dict(lines)[HIGHWAY_CULVERT].GetPoint_2D(0)
    culverts = core.Shapes([bytes(line.ExportToWkb()) for _, line in lines])
    ground = core.Ground(core.Depressions.AUTOMATIC, culverts=culverts, cross_voids=True)
    report, hms = tmp_path / "report é.html", tmp_path / "model.basin"
    for _ in range(2):  # the second replaces the files
        found = core.watershed(
            dem, core.Outlets([x], [y]), rain_2yr=61, curve_number=70, ground=ground, report=report, hms=hms
        )
    figures = {name: float(found.polygons[name][0]) for name in FIGURES}
    assert figures == pytest.approx(FIGURES, rel=1e-9)
    assert "<svg" in report.read_text("utf-8") and "Subbasin:" in hms.read_text("utf-8")
