"""Checking polygons against the cells that they should cover."""

import numpy as np
from osgeo import gdal, ogr

from thalweg.core.read.rasters.file import memory_dataset


def assert_outlines(wkb, inside, grid):
    """A valid MultiPolygon that covers the cells of the mask `inside`, in stored row order, and nothing else."""
    shape = ogr.CreateGeometryFromWkb(wkb)
    assert shape.GetGeometryType() == ogr.wkbMultiPolygon
    assert shape.IsValid()
    np.testing.assert_allclose(shape.GetArea(), inside.sum() * grid.cell_width * grid.cell_height, 1e-9)
    burnt = memory_dataset(grid, np.zeros(grid.shape, np.uint8))
    store = ogr.GetDriverByName("Memory").CreateDataSource("")
    layer = store.CreateLayer("shape", burnt.GetSpatialRef())
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(shape)
    layer.CreateFeature(feature)
    gdal.RasterizeLayer(burnt, [1], layer, burn_values=[1])
    np.testing.assert_array_equal(np.frombuffer(burnt.ReadRaster(), bool).reshape(grid.shape), inside)
