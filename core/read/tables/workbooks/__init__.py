"""Workbooks, as their author sees them.

GDAL's drivers tell nothing of hidden sheets, merged cells or percent formats, and QGIS does not always ship a library
that does. So the two zipped formats are read here, and only the old binary one by GDAL.
"""

from __future__ import annotations

import io
import zipfile
import zlib
from pathlib import Path
from xml.parsers.expat import ExpatError

from ....errors import ThalwegError
from ..cells import Sheet
from . import ods, xls, xlsx
from .package import Package

_ZIP, _BINARY = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# From the archive, from its XML, and from a value that is missing or is not what the format prescribes.
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ExpatError, LookupError, ValueError, OverflowError


def is_workbook(data: bytes) -> bool:
    """Whatever its extension says."""
    return data.startswith((_ZIP, _BINARY))


def read_sheets(data: bytes, path: Path, name: str) -> list[Sheet]:
    if data.startswith(_BINARY):
        return xls.read_sheets(path, name)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            package = Package(archive, len(data), name)
            for kind in (xlsx, ods):
                if kind.MAIN_PART in package:
                    return list(kind.read_sheets(package))
    except _DAMAGE as error:
        raise ThalwegError(
            f"{name} cannot be read as a workbook. It may be damaged: open it and save it again."
        ) from error
    raise ThalwegError(f"{name} is a zip file, but not a workbook that can be read. Save it as .xlsx, .ods or .csv.")
