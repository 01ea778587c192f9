"""Breaching: cutting a way out of each depression."""
