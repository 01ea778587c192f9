"""The valley on which DEMs are tried as people have them."""

import numpy as np

OUTLET = (37, 10)
IN_DEGREES = {"size": (0.0001, 0.0001), "crs": "EPSG:4326", "corner": (-81, 36)}


def valley():
    """With cells of 10 m, OUTLET drains 0.0612 km² by a path of 430 m, under 33.5 m of relief."""
    rows, cols = np.indices((40, 21))
    return 100 + 0.5 * (39 - rows) + 2 * abs(cols - 10) - 5 * (rows == 0) - 10 * (cols % 20 == 0)


def patched(value, rows=slice(10, 12), cols=slice(4, 6), z=None):
    z = valley() if z is None else z
    z[rows, cols] = value
    return z


def pond():
    """With a hole in it."""
    return patched(np.nan, 24, 10, patched(103, slice(22, 28), slice(8, 13)))


def outlet_in_degrees(longitude=-80.99895):
    from qgis_support import memory_layer  # here, since the rest serves tests that run without QGIS

    return memory_layer("Point", [f"POINT ({longitude} 35.99625)"], crs="EPSG:4326")
