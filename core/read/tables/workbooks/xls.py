"""Excel's old binary .xls, of which GDAL gives the values and nothing else."""

from __future__ import annotations

from pathlib import Path

from osgeo import gdal, ogr

from ....errors import ThalwegError
from ....gdal_errors import gdal_errors
from ....gdal_options import configured
from ...closing import closed_after
from ..cells import MOST_CELLS, Row, Sheet, Stored, tidy, too_large

ADVICE = "Save it as .xlsx or .csv, without a password."


def read_sheets(path: Path, name: str) -> list[Sheet]:
    if path.suffix.lower() != ".xls" or not gdal.GetDriverByName("XLS"):
        raise ThalwegError(f"{name} is a workbook that has a password, or is in an old format. {ADVICE}")
    flags, errors = gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR, gdal_errors(f"{name} cannot be read as a workbook", ADVICE)
    with configured(OGR_XLS_HEADERS="DISABLE"), errors, closed_after(gdal.OpenEx(str(path), flags, ["XLS"])) as dataset:
        return [_sheet(dataset.GetLayer(number), name) for number in range(dataset.GetLayerCount())]


def _sheet(layer: ogr.Layer, name: str) -> Sheet:
    columns = range(layer.GetLayerDefn().GetFieldCount())
    if len(columns) * layer.GetFeatureCount() > MOST_CELLS:
        raise too_large(name)
    rows = (Row(row.GetFID(), [_cell(row, column) for column in columns]) for row in layer)
    return Sheet([row for row in rows if any(row.cells)], layer.GetName(), formats_unknown=True)


def _cell(row: ogr.Feature, column: int) -> str:
    """Under a heading GDAL gives numbers as text, which it writes with a decimal point and no needless zero."""
    text = tidy(row.GetFieldAsString(column))
    try:
        return Stored(float(text)) if f"{float(text):.15g}" == text else text
    except ValueError:
        return text
