"""The former name of `spill_graph`."""

from .spill_graph import SpillGraph as Passes

__all__ = ["Passes"]
