"""Stored values to the internal codes of `grid.compass`.

Every value goes through a table that covers its whole type, so none can become an index unchecked.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..grid.compass import NODATA, PIT
from ..jit.kernels import inner, kernel
from ..jit.lanes import prefetch
from ..read.rasters.raster import Meaning, float_type, with_nan
from ..read.rasters.undeclared_nodata import is_missing, may_have_gaps
from .encodings import LARGEST_CODE, Angles, Codes

STRAY = 10  # no code of the encoding: a pit, with a warning
SMALLEST_SHARE = 1e-5
ROWS_AHEAD = 8  # a window's rows lie too far apart for the processor to foresee; fetching early makes it 3x as fast
_UNMATCHED = np.uint8(255)
_MISSING_KEY = -32768  # which is an undeclared fill in any case


def decode_codes(values: np.ndarray, codes: Codes, meaning: Meaning) -> tuple[np.ndarray, bool]:
    """A new array of directions, PIT, NODATA and STRAY; and whether it holds a STRAY."""
    if values.dtype.kind == "f" or values.itemsize > 2:
        keys = np.empty(values.shape, np.int16)
        _narrow(values.ravel(), is_missing(values, meaning).ravel(), keys.ravel())
        values, meaning = keys, Meaning()
    decoded = np.empty(values.shape, np.uint8)
    largest = _look_up(*_flat(values.view(f"u{values.itemsize}")), *_table(codes, values.dtype, meaning), decoded)
    return decoded, largest == STRAY


def decode_angles(
    values: np.ndarray, angles: Angles, meaning: Meaning, diagonals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's first direction, and the share of its flow that goes to the next one clockwise.

    `diagonals` is, for each row, the angle from east to the north-east neighbour, as a part of a full turn.
    """
    return split_angles(as_floats(values, meaning), angles, meaning, diagonals)


def as_floats(values: np.ndarray, meaning: Meaning) -> np.ndarray:
    """With NaN for nodata. They may be the same array."""
    with np.errstate(invalid="ignore"):  # a signalling NaN is nodata like any other
        if may_have_gaps(values, meaning):
            return with_nan(values, is_missing(values, meaning))
        return values.astype(float_type(values.dtype), copy=False)


def split_angles(
    floats: np.ndarray, angles: Angles, meaning: Meaning, diagonals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`decode_angles`, for what `as_floats` gives."""
    floats = np.require(floats, requirements=["C", "A", "W"])  # so that one compiled kernel serves all
    first, share = np.empty(floats.shape, np.uint8), np.empty(floats.shape)
    to_turns = meaning.scale / angles.full_turn, meaning.offset / angles.full_turn
    _split(floats, to_turns, angles.clockwise_from_north, diagonals, first, share)
    return first, share


def nearest_direction(first: np.ndarray, share: np.ndarray) -> np.ndarray:
    return np.where(share > 0.5, (first + 1) & 7, first)


def _flat(values: np.ndarray) -> tuple[np.ndarray, int]:
    """The stretch of memory that holds a window's rows, and how many entries they lie apart."""
    if values.flags.c_contiguous and values.flags.aligned:  # as all from files are
        flat = values.reshape(-1)
        flat.flags.writeable = False  # so that one compiled kernel serves both
        return flat, values.shape[1]
    if values.strides[0] <= 0 or values.strides[1] != values.itemsize or not values.flags.aligned:
        values = values.copy()
    (rows, cols), pitch = values.shape, values.strides[0] // values.itemsize
    return as_strided(values, ((rows - 1) * pitch + cols,), (values.itemsize,), writeable=False), pitch


@lru_cache(maxsize=64)
def _table(codes: Codes, dtype: np.dtype, meaning: Meaning) -> tuple[np.ndarray, np.ndarray]:
    """What each value of a one- or two-byte type means, by its bit pattern; and a pattern for each direction."""
    stored = np.arange(1 << 8 * dtype.itemsize).astype(dtype)
    values = stored.astype(np.int32)
    if 128 in codes.directions + codes.nodata and -128 not in codes.directions:
        values[values == -128] = 128  # written as a signed byte
    if codes.negatives:
        values = np.abs(values)
    table = np.full(stored.size, STRAY, np.uint8)
    table[np.isin(values, codes.pits)] = PIT
    for direction, code in enumerate(codes.directions):
        table[values == code] = direction
    table[np.isin(values, codes.nodata) | is_missing(stored, meaning)] = NODATA
    return table, np.argmax(table == np.arange(8)[:, None], axis=1).astype(f"u{dtype.itemsize}")


@kernel
def _look_up(keys: np.ndarray, pitch: int, table: np.ndarray, common: np.ndarray, decoded: np.ndarray) -> np.uint8:
    """Comparing with a few keys vectorises, and the table does not; so it serves only for rows in which they fail.

    Returns the largest result.
    """
    rows, cols = decoded.shape
    largest, other = np.uint8(0), common[0]  # the last key seen that is no direction: most often nodata
    for row in range(rows):
        for col in range(0, cols + 63, 64 // keys.itemsize):
            prefetch(keys, (row + ROWS_AHEAD) * pitch + col)
        some, found = keys[row * pitch : row * pitch + cols], decoded[row]
        in_row = _match(some, table, common, other, found)
        if in_row == _UNMATCHED:
            in_row = np.uint8(0)
            for col in range(cols):
                found[col] = table[some[col]]
                in_row = max(in_row, found[col])
                other = some[col] if found[col] >= PIT else other
        largest = max(largest, in_row)
    return largest


@inner
def _match(keys: np.ndarray, table: np.ndarray, common: np.ndarray, other: int, decoded: np.ndarray) -> np.uint8:
    """Returns the largest result. Each code is or-ed in plus one, so a key that matches none wraps to `_UNMATCHED`."""
    a, b, c, d, e, f, g, h = common
    A, B, C, D = table[a] + 1, table[b] + 1, table[c] + 1, table[d] + 1
    E, F, G, H = table[e] + 1, table[f] + 1, table[g] + 1, table[h] + 1
    largest, other_code = np.uint8(0), table[other] + 1
    for i in range(keys.size):
        key = keys[i]
        code = A * (key == a) | B * (key == b) | C * (key == c) | D * (key == d) | other_code * (key == other)
        code |= E * (key == e) | F * (key == f) | G * (key == g) | H * (key == h)
        decoded[i] = np.uint8(code - 1)
        largest = max(largest, decoded[i])
    return largest


@kernel
def _narrow(values: np.ndarray, missing: np.ndarray, keys: np.ndarray) -> None:
    """Whole numbers that could be codes stay as they are; all else becomes a key that is no code."""
    for i in range(values.size):
        value = np.float64(values[i])
        whole = abs(value) <= LARGEST_CODE and value == np.floor(value)
        key = np.int16(value if whole else LARGEST_CODE + 1.0)
        keys[i] = _MISSING_KEY if missing[i] else key


@kernel
def _split(
    angles: np.ndarray,
    to_turns: tuple[float, float],
    clockwise_from_north: bool,
    diagonals: np.ndarray,
    first: np.ndarray,
    shares: np.ndarray,
) -> None:
    """`to_turns` is the scale and the offset that make parts of a full turn of the angles."""
    start, spin = (3.0, 4.0) if clockwise_from_north else (8.0, -4.0)
    for row in range(angles.shape[0]):
        _split_row(angles[row], to_turns, start, spin, 4 * diagonals[row], first[row], shares[row])


@inner
def _split_row(
    angles: np.ndarray,
    to_turns: tuple[float, float],
    start: float,
    spin: float,
    corner: float,
    first: np.ndarray,
    shares: np.ndarray,
) -> None:
    """In quarter turns, clockwise from east. Choices only, and no early exit, so that it vectorises."""
    for col in range(angles.size):
        turn = np.float64(angles[col]) * to_turns[0] + to_turns[1]
        valid = (turn >= 0) & (turn <= 1 + SMALLEST_SHARE / 8)
        quarters = start + spin * (turn if valid else 0.0)
        quadrant = np.int32(quarters)
        within = quarters - quadrant
        diagonal = 1 - corner if quadrant & 1 else corner
        past = within >= diagonal
        share = (within - (diagonal if past else 0.0)) / (1 - diagonal if past else diagonal)
        all_to_second = 1 - share < SMALLEST_SHARE
        direction = np.uint8((2 * quadrant + past + all_to_second) & 7)
        first[col] = direction if valid else np.uint8(PIT if turn < 0 else STRAY if turn > 1 else NODATA)
        shares[col] = share if valid & (share >= SMALLEST_SHARE) & (not all_to_second) else 0.0
