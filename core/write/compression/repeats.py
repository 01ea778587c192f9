"""Finding what repeats in a block of cells, for `deflate`.

A general compressor searches at every byte, and that took longer than all else in an accumulation. Cells repeat whole,
and in few ways, so these searches go by words of four bytes and try one or two places.
"""

from __future__ import annotations

import numpy as np

from ...jit.kernels import kernel

START, WORDS, BACK = range(3)  # of a repeat: its first word, how many, and how many bytes before them the same are
WINDOW = 32768  # bytes
HASH_BITS = 13
LOW_WORD = np.uint64(0xFFFFFFFF)
# By the bytes of a whole number, the words in the shortest repeat. Counts take so few bits that fewer gain nothing.
LEAST = {1: 1, 2: 2, 4: 6}
_MIX = np.uint64(0x9E3779B1), np.uint64(0x2545F492)


def find_repeats(cells: np.ndarray, words: np.ndarray) -> np.ndarray:
    """A row for each repeat, and an empty one at the end. `words` views the block `cells`."""
    repeats = np.empty((words.size + 1, 3), np.int32)
    if cells.dtype.kind == "f" or cells.itemsize > 4:
        count = _seen_before(words, max(cells.itemsize // 4, 1), np.zeros(1 << HASH_BITS, np.uint32), repeats)
    else:
        count = _like_neighbours(words, cells.itemsize, cells.strides[0] // 4, LEAST[cells.itemsize], repeats)
    repeats[count] = words.size, 0, 0
    return repeats[: count + 1]


@kernel
def _like_neighbours(words: np.ndarray, cell_bytes: int, row_words: int, least: int, repeats: np.ndarray) -> int:
    """Runs of `least` words or more whose cells are like those to their west, or to their north. Returns how many."""
    one, size, row, shift = np.uint64(1), np.uint64(words.size), np.uint64(row_words), np.uint64(32 - 8 * cell_bytes)
    at, count, like_west, like_north = one, 0, 0, 0
    while at < size:
        west = np.uint32((np.uint64(words[at]) << np.uint64(32) | np.uint64(words[at - one])) >> shift & LOW_WORD)
        like_west = (like_west + 1) * (words[at] == west)
        like_north = (like_north + 1) * bool(at >= row and words[at] == words[at - row])
        at += one
        if max(like_west, like_north) < least:
            continue
        west_end = north_end = at
        while like_west == least and west_end < size and words[west_end] == words[at - one]:
            west_end += one
        while like_north == least and north_end < size and words[north_end] == words[north_end - row]:
            north_end += one
        northern = like_west < least or north_end > west_end + one
        start, at = at - np.uint64(least), north_end if northern else west_end
        repeats[count, START], repeats[count, WORDS] = start, at - start
        repeats[count, BACK] = 4 * row_words if northern else cell_bytes
        count, like_west, like_north = count + 1, 0, 0
    return count


@kernel
def _seen_before(words: np.ndarray, cell_words: int, seen: np.ndarray, repeats: np.ndarray) -> int:
    """Cells like the last one of the same hash, and what follows both alike. Returns how many such repeats."""
    size, width, at, count = np.uint64(words.size), np.uint64(cell_words), np.uint64(0), 0
    rest = width - np.uint64(1)
    while at < size:
        mixed = np.uint64(words[at]) * _MIX[0] + np.uint64(words[at + rest]) * _MIX[1] & LOW_WORD
        slot = mixed >> np.uint64(32 - HASH_BITS)
        last, seen[slot] = np.uint64(seen[slot]), at
        back, end = at - last, at + width
        unlike = np.uint64(words[at] ^ words[last] | words[at + rest] ^ words[last + rest])
        if not unlike | back // np.uint64(WINDOW // 4) and back:  # as two branches, both would be hard to predict
            while end < size and (words[end] == words[end - back]) & (words[end + rest] == words[end + rest - back]):
                end += width
            repeats[count, START], repeats[count, WORDS], repeats[count, BACK] = at, end - at, back * np.uint64(4)
            count += 1
        at = end
    return count
