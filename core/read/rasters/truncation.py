"""Noticing a file that was cut short, in the formats whose missing part GDAL reads as zeros without a word."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from osgeo import gdal

from ...errors import ThalwegError
from ...gdal_errors import quietly
from ..closing import closed_after

NETCDF_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8}


def refuse_truncated(path: Path, name: str) -> None:
    """`name` is that of the raster which the file belongs to."""
    with suppress(OSError, KeyError, IndexError, struct.error):  # a header that makes no sense is GDAL's to judge
        size, promised = path.stat().st_size, _promised_size(path)
        if size < promised:
            raise ThalwegError(
                f"{name} is truncated: {path.name} has {size:,} bytes, but its header says that it should "
                f"have {promised:,}. Download or copy the file again."
            )


def is_cut_geotiff(path: Path) -> bool:
    """For a file just written: on a full disk, GDAL can close it without its last blocks and report nothing."""
    with quietly(), closed_after(gdal.OpenEx(str(path), gdal.OF_RASTER, ["GTiff"])) as dataset:
        if dataset is not None:
            bands = map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1))
            return max(map(_end_of_blocks, bands)) > path.stat().st_size
    return False


def _end_of_blocks(band: gdal.Band) -> int:
    width, height = band.GetBlockSize()
    blocks = (f"{i}_{j}" for j in range(-(-band.YSize // height)) for i in range(-(-band.XSize // width)))
    start, last = max((int(band.GetMetadataItem(f"BLOCK_OFFSET_{block}", "TIFF") or 0), block) for block in blocks)
    return start + int(band.GetMetadataItem(f"BLOCK_SIZE_{last}", "TIFF") or 0)


def _promised_size(path: Path) -> int:
    """0 where the format does not say, or where GDAL notices by itself."""
    with path.open("rb") as file:
        start = file.read(112)
        if start.startswith((b"CDF\1", b"CDF\2")):
            return _netcdf_size(file, offset_format=">I" if start[3] == 1 else ">Q")
    if start.startswith(b"SQLite format 3") and not Path(f"{path}-wal").exists():  # or pages may still be on their way
        page_bytes, pages = struct.unpack_from(">H10xI", start, 16)
        return int(pages * (1 << 16 if page_bytes == 1 else page_bytes))
    if start.startswith(b"RUU CROSS SYSTEM MAP FORMAT") and start[46] == 1:  # PCRaster, little-endian
        cell_type, rows, cols = struct.unpack_from("<H32xII", start, 66)
        return int(256 + (rows * cols << (cell_type & 3)))
    headers = (path.with_suffix(".hdr"), Path(f"{path}.hdr"))
    is_data = not path.name.endswith((".hdr", ".xml", ".prj", ".ovr", ".sta", ".msk")) and start[:2] != b"\x1f\x8b"
    return _envi_size(path) if is_data and any(map(Path.exists, headers)) else 0


def _envi_size(path: Path) -> int:
    size = 0
    with quietly(), closed_after(gdal.OpenEx(str(path), gdal.OF_RASTER)) as dataset:
        if dataset and dataset.GetDriver().ShortName == "ENVI":
            cells = dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount
            size = cells * gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) // 8
            size += int(dataset.GetMetadataItem("header_offset", "ENVI") or 0)
    return size


def _netcdf_size(file: BinaryIO, offset_format: str) -> int:
    """Where the data of a classic NetCDF file end, short of any padding."""

    def number(form: str = ">I") -> int:
        return int(struct.unpack(form, file.read(struct.calcsize(form)))[0])

    def skip(size: int) -> None:
        file.seek(size + -size % 4, 1)

    def named_items() -> Iterator[None]:
        number()  # which kind of list it is
        for _ in range(number()):
            skip(number())
            yield

    def skip_attributes() -> None:
        for _ in named_items():
            skip(NETCDF_TYPE_BYTES[number()] * number())

    file.seek(4)
    records = max(number(">i"), 0)
    lengths = [number() for _ in named_items()]  # 0 for the dimension of the records
    skip_attributes()
    variables = []
    for _ in named_items():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = NETCDF_TYPE_BYTES[number()] * math.prod(filter(None, shape))
        number()  # the size again, but it overflows
        variables.append((number(offset_format), size, 0 in shape))
    record_size = sum(size for _, size, recorded in variables if recorded)
    return max(
        (begin + size + recorded * (records - 1) * record_size for begin, size, recorded in variables), default=0
    )
