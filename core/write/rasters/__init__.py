"""Raster outputs, written tile by tile."""
