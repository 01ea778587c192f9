"""Saying which band of a raster is read, where it has several."""

from __future__ import annotations

from ...engine.journal import Journal
from ...errors import first_few
from .attributes import band_titles
from .file import FileRaster
from .raster import Raster

SAVE_IT = "To use another band, save it as a raster of its own (Raster > Conversion > Translate)."


def report_bands(raster: Raster, journal: Journal, chosen: bool = False, advice: str = SAVE_IT) -> None:
    """Unless the user has `chosen` the band, the others are named in a warning that ends with the `advice`."""
    if not isinstance(raster, FileRaster):
        return
    titles = band_titles(raster)
    used = titles.pop(raster.band, f"band {raster.band}")
    if titles:
        journal.used(raster.name, used)
        others = first_few(list(titles.values()))
        journal.passed_over(raster.name, others, "" if chosen else f"Only {used} is read. {advice}")
