"""See `read.closing`."""

from ..read.closing import closed_after

__all__ = ["closed_after"]
