"""Decode each part of a file once, however many tiles and passes ask for it."""

from __future__ import annotations

import threading
import uuid
import zlib
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from io import BufferedRandom
from itertools import product
from typing import cast

import numpy as np

from ...engine.executor import Opener
from ...engine.storage import Storage, disk_errors
from ...engine.worker import held
from ...errors import ThalwegError
from ...grid.lattice import Window
from .raster import Raster

PIECE_SIDE = 512
READ_BYTES = 4 << 20


class StagedRaster(Raster):
    """Another raster, kept in pieces as it is read: in memory while the allowance lasts, then in a scratch file.

    Pieces are read on first use, by whichever thread needs them. So reading overlaps with computing, and parts
    that no tile asks for are never read.
    """

    def __init__(self, source: Raster, storage: Storage) -> None:
        super().__init__(source.name, source.grid, source.dtype, source.meaning)
        self.source, self.files, self._storage = source, source.files, storage
        self.key = uuid.uuid4().hex
        self._piece, self._span = _layout(source)
        self._pieces: dict[tuple[int, int], np.ndarray | int] = {}  # the cells, or where they are in the file
        self._reading: dict[tuple[int, int], threading.Lock] = defaultdict(threading.Lock)
        self._lock = threading.Lock()
        self._file: BufferedRandom | None = None

    def read(self, window: Window) -> np.ndarray:
        cells = np.empty(window.shape, self.dtype)
        down, across = _cut(window.row, window.rows, self._piece[0]), _cut(window.col, window.cols, self._piece[1])
        for wait in (False, True):  # first what no other thread is reading, so that none stands idle
            for key in product(down, across):
                if key not in self._pieces:
                    self._fetch(key, wait)
        for (i, (rows, to_rows)), (j, (cols, to_cols)) in product(down.items(), across.items()):
            cells[to_rows, to_cols] = self._cells((i, j), rows, cols)
        return cells

    def glance(self, window: Window) -> np.ndarray:
        """Keeps nothing, unless the source's blocks are so large that other tiles would decode them again."""
        first = window.row // self._piece[0], window.col // self._piece[1]
        direct = first not in self._pieces and max(self.source.block) <= PIECE_SIDE
        return self.source.read(window) if direct else self.read(window)

    def may_hold_data(self, window: Window) -> bool:
        return self.source.may_hold_data(window)

    def close(self) -> None:
        self._pieces.clear()
        self.source.close()
        if self._file:
            self._file.close()
            self._file = None

    def for_workers(self) -> tuple[str, Callable[[], Opener]]:
        return self.key, lambda: partial(_checked, self.source, _mark(self.source))

    def __reduce__(self) -> tuple[object, ...]:
        return held, (self.key,)  # a cluster's workers hold the source open, and read their own windows

    def _window(self, i: int, j: int, span: int = 1) -> Window:
        height, width = self._piece
        return Window(i * height, j * width, height, width * span).overlap(self.grid.window)

    def _fetch(self, key: tuple[int, int], wait: bool) -> None:
        i, first = key[0], key[1] - key[1] % self._span
        with self._lock:
            lock = self._reading[i, first]
        if not lock.acquire(blocking=wait):
            return
        try:
            if key in self._pieces:
                return
            whole = self._window(i, first, self._span)
            cells = self.source.read(whole)
            for j in range(first, first - (-whole.cols // self._piece[1])):
                self._pieces[i, j] = self._keep(np.ascontiguousarray(cells[self._window(i, j).within(whole)]))
        finally:
            lock.release()

    def _keep(self, cells: np.ndarray) -> np.ndarray | int:
        if self._storage.claim(cells.nbytes):
            return cells
        with self._lock, disk_errors(self._storage.parent):
            self._file = self._file or self._storage.new_path().open("w+b")
            position = self._file.seek(0, 2)
            self._file.write(cells.data)
            self._file.flush()
        self._storage.note_spill(cells.nbytes)
        return position

    def _cells(self, key: tuple[int, int], rows: slice, cols: slice) -> np.ndarray:
        if isinstance(kept := self._pieces[key], np.ndarray):
            return kept[rows, cols]
        whole_rows = np.empty((rows.stop - rows.start, self._window(*key).cols), self.dtype)
        file = cast(BufferedRandom, self._file)
        with self._lock:
            file.seek(kept + rows.start * whole_rows.strides[0])
            file.readinto(whole_rows.data)
        return whole_rows[:, cols]


def _cut(start: int, size: int, side: int) -> dict[int, tuple[slice, slice]]:
    """For each piece along a stretch of rows or columns, where the two meet: in the piece, and in the stretch."""
    parts = {}
    for number in range(start // side, (start + size - 1) // side + 1):
        first, stop = max(start, number * side), min(start + size, (number + 1) * side)
        parts[number] = slice(first - number * side, stop - number * side), slice(first - start, stop - start)
    return parts


def _layout(source: Raster) -> tuple[tuple[int, int], int]:
    """The shape of a piece, and how many side by side come from one read, so that reads take whole blocks."""
    block_rows, block_cols = source.block
    width = PIECE_SIDE * max(1, PIECE_SIDE // source.grid.rows)
    if block_cols <= 4 * width:  # wider ones are cut up, or each tile would read far more than it needs from scratch
        width = max(width - width % block_cols, block_cols)
    span = -(-block_cols // width)
    height = min(
        PIECE_SIDE * max(1, PIECE_SIDE // source.grid.cols),
        READ_BYTES // (min(width * span, source.grid.cols) * source.dtype.itemsize),
    )
    return (max(height - height % block_rows, block_rows), width), span


def _mark(raster: Raster) -> tuple[int, int]:
    """A file's size and a checksum of its middle, which tell most copies that are out of date."""
    if not raster.files:
        return 0, 0
    file, grid = raster.files[0], raster.grid
    middle = raster.read(Window(grid.rows // 2, grid.cols // 2, 1, 1).grown(64).overlap(grid.window))
    return file.stat().st_size if file.is_file() else 0, zlib.crc32(middle.tobytes())


def _checked(raster: Raster, expected: tuple[int, int]) -> Raster:
    advice = "Every worker must reach the same file under the same path."
    try:
        found = _mark(raster)
    except ThalwegError as error:
        raise ThalwegError(f"cannot read an input. {error} {advice}") from error
    if found != expected:
        raise ThalwegError(f"sees another file than this computer does at {raster.files[0]}. {advice}")
    return raster
