"""What a raster of classes says of itself: the names of its classes and of its bands."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from osgeo import gdal

from ...gdal_errors import gdal_errors, quietly
from ..closing import closed_after
from .file import FileRaster
from .raster import Raster

Attributes = dict[str, dict[int, str]]  # by column, and then by cell value

MOST_TILES = 20
WIDEST_RANGE = 256  # of the values that one row of an attribute table may cover
BOOKKEEPING = r"count|histogram|r(ed)?|g(reen)?|b(lue)?|a(lpha)?|opacity|rgba?|colou?r|(o|f|row|object)id_?"
RECODING = r"<(LUT|ScaleRatio|ScaleOffset|PixelFunctionType)>"


def attributes_of(raster: Raster) -> Attributes:
    """From its attribute table, category names or metadata. A mosaic that has none has those of its tiles."""
    if not isinstance(raster, FileRaster):
        return {}
    found: Attributes = {}
    failure = f"The attribute table of {raster.name} cannot be read"
    with gdal_errors(failure, "Repair it, or remove it."), _opened(raster.path) as dataset:
        if dataset is not None:
            found = _own(dataset, raster.path, raster.band)
            layout = "".join(dataset.GetMetadata("xml:VRT") or ())
            if layout and not found and dataset.RasterCount == 1 and not re.search(RECODING, layout):
                found = _of_tiles(raster.files[1 : MOST_TILES + 1])
    return found


def band_titles(raster: Raster) -> dict[int, str]:
    """Of the bands of its file that hold data, by number: `band 2`, or `band 2 (2021)`."""
    if not isinstance(raster, FileRaster):
        return {}
    with _opened(raster.path) as dataset:
        if dataset is None:
            return {}
        bands = {number: dataset.GetRasterBand(number) for number in range(1, dataset.RasterCount + 1)}
        return {
            number: f"band {number} ({_text(band.GetDescription())})".removesuffix(" ()")
            for number, band in bands.items()
            if band.GetColorInterpretation() != gdal.GCI_AlphaBand
        }


@contextmanager
def _opened(path: str) -> Iterator[gdal.Dataset | None]:
    """None for a file that is no raster."""
    with ExitStack() as files:
        dataset = None
        with quietly():
            dataset = files.enter_context(closed_after(gdal.OpenEx(path, gdal.OF_RASTER)))
        yield dataset


def _own(dataset: gdal.Dataset, path: str, number: int) -> Attributes:
    band = dataset.GetRasterBand(number)
    found = _attribute_table(band.GetDefaultRAT()) or _arcgis_table(f"{path}.vat.dbf")
    found["category names"] = _filled(dict(enumerate(band.GetCategoryNames() or ())))
    found["legend"] = _legend({**dataset.GetMetadata(), **band.GetMetadata()})
    return {column: texts for column, texts in found.items() if texts}


def _of_tiles(files: tuple[Path, ...]) -> Attributes:
    """Where tiles disagree on a value, it has all their names, which then match nothing."""
    names: dict[str, dict[int, dict[str, None]]] = {}
    for file in map(str, filter(Path.is_file, files)):  # tiles on the web would be slow to open
        with _opened(file) as tile:
            found = _own(tile, file, 1) if tile is not None and tile.RasterCount == 1 else {}
        for column, texts in found.items():
            for value, text in texts.items():
                names.setdefault(column, {}).setdefault(value, {})[text] = None
    return {column: {value: " or ".join(all_) for value, all_ in texts.items()} for column, texts in names.items()}


def _attribute_table(table: gdal.RasterAttributeTable | None) -> Attributes:
    if table is None:
        return {}
    rows, names = range(table.GetRowCount()), [_text(table.GetNameOfCol(k)) for k in range(table.GetColumnCount())]
    low, high = table.GetColOfUsage(gdal.GFU_Min), table.GetColOfUsage(gdal.GFU_Max)
    single = next((k for k, name in enumerate(names) if name.lower() == "value"), table.GetColOfUsage(gdal.GFU_MinMax))
    if single >= 0 or min(low, high) < 0:
        low = high = single
    if low >= 0:
        spans = [(table.GetValueAsDouble(row, low), table.GetValueAsDouble(row, high)) for row in rows]
    else:  # the rows stand for the values in turn
        binned, first, step = table.GetLinearBinning()
        spans = [(first + row * step,) * 2 if binned else (row, row) for row in rows]
    row_of = {
        value: row
        for row, (start, end) in enumerate(spans)
        if 0 <= end - start <= WIDEST_RANGE
        for value in range(-int(-start // 1), int(end // 1) + 1)
    }
    return {
        name: _filled({value: table.GetValueAsString(row, k) for value, row in row_of.items()})
        for k, name in enumerate(names)
        if k not in (low, high) and not re.fullmatch(BOOKKEEPING, name.lower())
    }


def _arcgis_table(path: str) -> Attributes:
    """GDAL reads this file beside a GeoTIFF only from version 3.11 on."""
    if "://" in path or gdal.VSIStatL(path) is None:
        return {}
    with closed_after(gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)) as dataset:
        layer = dataset.GetLayer(0)
        names, value = [_text(field.GetName()) for field in layer.schema], layer.GetLayerDefn().GetFieldIndex("value")
        if value < 0:
            return {}
        rows = {row.GetFieldAsInteger64(value): [row.GetFieldAsString(k) for k in range(len(names))] for row in layer}
    return {
        name: _filled({number: cells[k] for number, cells in rows.items()})
        for k, name in enumerate(names)
        if k != value and not re.fullmatch(BOOKKEEPING, name.lower())
    }


def _legend(metadata: dict[str, str]) -> dict[int, str]:
    """By the CF conventions, as ESA CCI has it; or a line for each class, as WorldCover has it."""
    items = {_text(name).lower(): _text(value) for name, value in metadata.items()}
    values, meanings = re.findall(r"-?\d+", items.get("flag_values", "")), items.get("flag_meanings", "").split()
    if values and len(values) == len(meanings):
        wrap = 256 * (items.get("_unsigned") == "true")  # netCDF 3 has only signed bytes
        return {int(value) + wrap * (int(value) < 0): name.replace("_", " ") for value, name in zip(values, meanings)}
    return {int(value): name.strip() for value, name in re.findall(r"(?m)^ *(\d+)\W+(.+)", items.get("legend", ""))}


def _filled(texts: dict[int, str]) -> dict[int, str]:
    return {value: words for value, text in texts.items() if (words := _text(text))}


def _text(value: str | bytes | None) -> str:
    """GDAL hands over as bytes what is not UTF-8."""
    if isinstance(value, str):
        value = value.encode("utf-8", "surrogateescape")
    try:
        return (value or b"").decode("utf-8").strip()
    except UnicodeError:
        return (value or b"").decode("cp1252", "replace").strip()
