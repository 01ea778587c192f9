"""Rasters of any kind, read by window."""
