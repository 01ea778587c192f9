"""Builds of GDAL differ in the formats that they have."""

import pytest
from osgeo import gdal

from thalweg.core.write.rasters.formats import PREFERRED

BY_EXTENSION = {"asc": "AAIGrid", "gpkg": "GPKG", "xlsx": "XLSX", "vrt": "VRT", **PREFERRED}


def need_driver(name):
    """Skip the test unless GDAL has this driver, or the one for a file of this name."""
    driver = BY_EXTENSION.get(name.rpartition(".")[2], name)
    if gdal.GetDriverByName(driver) is None:
        pytest.skip(f"this GDAL has no {driver} driver")
