"""A vector layer in memory, for GDAL to fill or to search."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import ogr


@contextmanager
def scratch_layer() -> Iterator[ogr.Layer]:
    """With one field, which holds a real number."""
    store = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
    layer = store.CreateLayer("scratch")
    layer.CreateField(ogr.FieldDefn("value", ogr.OFTReal))
    yield layer
