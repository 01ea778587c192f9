"""A tiled TIFF whose blocks are put in ready compressed, which GDAL has no call for. It does write all the tags."""

from __future__ import annotations

import os
import struct
import threading
from pathlib import Path

import numpy as np

from ...errors import ThalwegError

TILE_OFFSETS, TILE_BYTE_COUNTS = 324, 325
LONG, LONG8 = 4, 16
BIG_TIFF = 43
CLASSIC_BYTES = 2**32


class TiffBlocks:
    """`put` may be called from several threads at once."""

    def __init__(self, path: Path, count: int) -> None:
        """Of a file in this computer's byte order that has none of its blocks yet."""
        self._file = path.open("r+b")
        self._size = self._file.seek(0, os.SEEK_END)
        self._offsets, self._byte_counts = np.zeros((2, count), np.uint64)
        self._lock = threading.Lock()

    def put(self, number: int, block: bytes) -> None:
        with self._lock:
            self._offsets[number], self._byte_counts[number] = self._size, len(block)
            self._size += self._file.write(block)

    def has(self, number: int) -> bool:
        return bool(self._offsets[number])

    def missing(self) -> list[int]:
        return list(np.flatnonzero(self._offsets == 0).tolist())

    def finish(self) -> None:
        """Fill in the lists of the blocks."""
        file = self._file
        file.seek(2)
        big = struct.unpack("=H", file.read(2)) == (BIG_TIFF,)
        kind, pointer, count = (LONG8, "Q", "Q") if big else (LONG, "I", "H")
        if not big and self._size + 8 * (self._offsets.size + 1) > CLASSIC_BYTES:
            raise ThalwegError(
                f"The output {Path(file.name).name} is over 4 GB, so it needs BIGTIFF=YES. "
                "Add that to the creation options, and run the tool again."
            )
        file.seek(8 if big else 4)
        file.seek(self._read(pointer))
        entry, entries = struct.Struct(f"=HH{pointer}{pointer}"), self._read(count)
        tags = {}
        for place in range(file.tell(), file.tell() + entries * entry.size, entry.size):
            tag, its_kind, _, value = entry.unpack(file.read(entry.size))
            tags[tag] = place, its_kind, value
        for tag, values in ((TILE_OFFSETS, self._offsets), (TILE_BYTE_COUNTS, self._byte_counts)):
            place, its_kind, value = tags[tag]
            if values.size == 1:  # which is held in the tag itself
                value = int(values[0])
            else:
                if its_kind != kind or not value:  # GDAL's own list is too narrow, or it has left it out
                    value = file.seek(file.seek(0, os.SEEK_END) % 2, os.SEEK_END)
                file.seek(value)
                file.write(values.astype(pointer).data)
            file.seek(place)
            file.write(entry.pack(tag, kind, values.size, value))
        file.close()

    def close(self) -> None:
        self._file.close()

    def _read(self, form: str) -> int:
        return int(struct.unpack(f"={form}", self._file.read(struct.calcsize(f"={form}")))[0])
