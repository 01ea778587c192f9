"""Compressing the blocks of a GeoTIFF."""
