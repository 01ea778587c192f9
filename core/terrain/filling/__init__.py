"""Filling: raising each depression to the level at which it spills."""
