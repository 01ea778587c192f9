"""A raster that one pass of a run makes for the next, where it does not fit in memory."""

from __future__ import annotations

import threading
from collections import defaultdict
from contextlib import suppress

import numpy as np

from ...engine.storage import Storage, disk_errors
from ...engine.tiling import Tiling
from ...grid.lattice import Grid, Window
from .raster import Meaning, Raster

SQUARE_SIDE = 512  # of the squares by which parts are looked up


class ScratchRaster(Raster):
    """Its parts lie in a file as they came. To compress and decode them would take longer than most passes do."""

    def __init__(self, name: str, grid: Grid, dtype: np.dtype, meaning: Meaning, storage: Storage) -> None:
        super().__init__(name, grid, dtype, meaning)
        self._storage, self._squares, self._lock = storage, Tiling.of(grid, SQUARE_SIDE), threading.Lock()
        self._parts: dict[int, dict[Window, int]] = defaultdict(dict)  # for each square, and where each is in the file
        with disk_errors(storage.parent):
            self._file = storage.new_path().open("w+b")

    def put(self, window: Window, values: np.ndarray) -> None:
        """Every cell must be put before it is read."""
        cells = np.ascontiguousarray(values, self.dtype)
        with self._lock, disk_errors(self._storage.parent):
            position = self._file.seek(0, 2)
            self._file.write(cells.data)
            self._file.flush()
            for number in self._squares.overlapping(window):
                self._parts[number][window] = position
        self._storage.note_spill(cells.nbytes)

    def read(self, window: Window) -> np.ndarray:
        cells = np.empty(window.shape, self.dtype)
        nearby = {part: at for n in self._squares.overlapping(window) for part, at in self._parts[n].items()}
        for part, position in nearby.items():
            if (shared := part.overlap(window)).size:
                rows, cols = shared.within(part)
                whole_rows = np.empty((shared.rows, part.cols), self.dtype)
                with self._lock:
                    self._file.seek(position + rows.start * whole_rows.strides[0])
                    self._file.readinto(whole_rows.data)
                cells[shared.within(window)] = whole_rows[:, cols]
        return cells

    def discard(self) -> None:
        """At the end of its run."""
        with suppress(OSError):  # it would try once more to write what a full disk has refused
            self._file.close()
