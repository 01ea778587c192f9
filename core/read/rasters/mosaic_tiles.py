"""The tiles behind a mosaic (VRT), and the unit that they state. GDAL does not copy that to the mosaic."""

from __future__ import annotations

import html
import math
import os
import re
from collections.abc import Iterator
from dataclasses import replace

from osgeo import gdal

from ...gdal_errors import quietly
from ..closing import closed_after
from .raster import Meaning

DEEPEST_MOSAIC = 4  # of mosaics within mosaics
MOST_LOCAL, MOST_REMOTE = 200, 2  # tiles to open, spread evenly over all
NO_UNIT = ("unspecified", "unknown", "none")  # as Idrisi and others write it
_RESCALED = re.compile(r"<(LUT|Exponent)>|<ScaleRatio>(?!1<)")


def sources_of(dataset: gdal.Dataset, band: int) -> list[str]:
    """The XML of each; none in any other format."""
    is_vrt = dataset.GetDriver().ShortName == "VRT"
    return list(((dataset.GetRasterBand(band).GetMetadata("vrt_sources") if is_vrt else None) or {}).values())


def file_of(dataset: gdal.Dataset, source: str) -> tuple[str, int]:
    """A source's path and band."""
    named, band = re.search(r">([^<]+)</SourceFilename>", source), re.search(r"<SourceBand>(\d+)", source)
    folder = os.path.dirname(dataset.GetDescription()) if 'relativeToVRT="1"' in source else ""
    return os.path.join(folder, html.unescape(named[1])) if named else "", int(band[1]) if band else 1


def with_tile_units(meaning: Meaning, dataset: gdal.Dataset, band: int) -> Meaning:
    """A mosaic without a unit of its own takes that of its tiles."""
    units = tuple(dict.fromkeys(_tile_units(dataset, band, meaning.scale, 0)))
    return replace(meaning, unit=meaning.unit or next(filter(None, units), ""), tile_units=units)


def _tile_units(dataset: gdal.Dataset, band: int, scale: float, depth: int) -> Iterator[str]:
    """Not of tiles whose values the mosaic changes, as it does to convert them."""
    sources = sources_of(dataset, band) or _warped_source(dataset, band)
    if not sources or depth == DEEPEST_MOSAIC or "<PixelFunctionType>" in dataset.GetMetadata("xml:VRT")[0]:
        return
    files = [file_of(dataset, source) for source in sources if not _RESCALED.search(source)]
    most = MOST_LOCAL if files and os.path.exists(files[0][0]) and not depth else MOST_REMOTE
    for path, number in files[:: max(math.ceil(len(files) / most), 1)]:
        units: list[str] = []
        with quietly(), closed_after(gdal.OpenEx(path, gdal.OF_RASTER)) as tile:
            if tile and number <= tile.RasterCount and (tile.GetRasterBand(number).GetScale() or 1.0) == scale:
                own = _unit_of(tile, number)
                units = [own] if own else list(_tile_units(tile, number, scale, depth + 1)) or [""]
        yield from units


def _warped_source(dataset: gdal.Dataset, band: int) -> list[str]:
    """In the form of `sources_of`. A warped VRT has one, for all its bands."""
    layout = "".join(dataset.GetMetadata("xml:VRT") or ()) if dataset.GetDriver().ShortName == "VRT" else ""
    named = re.findall(r"<SourceDataset([^>]*>[^<]+)<", layout)
    return [f"<SourceFilename{name}</SourceFilename><SourceBand>{band}</SourceBand>" for name in named]


def _unit_of(tile: gdal.Dataset, band: int) -> str:
    reference, unit = tile.GetSpatialRef(), tile.GetRasterBand(band).GetUnitType() or ""
    if reference is not None and reference.IsCompound():
        return str(reference.GetAttrValue("VERT_CS|UNIT") or "")
    return "" if unit.lower() in NO_UNIT else unit
