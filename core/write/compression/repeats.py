"""Finding what repeats in a block of cells, for `deflate`.

A general compressor searches at every byte, and that took longer than all else in an accumulation. Cells repeat whole,
and in few ways, so these searches go by words of four bytes and try two or three places.
"""

from __future__ import annotations

import numpy as np

from ...jit.kernels import inlined, inner, kernel
from .tokens import BY_DISTANCE, REPEAT, SHORTEST, WINDOW, add_repeat

# By the bytes of a whole number, the words in the shortest repeat. Counts take so few bits that fewer gain nothing.
LEAST = {1: 1, 2: 2, 4: 6}
LONG_WORDS = 16  # a repeat that gets this long is followed to its end without a search
TRIAL_WORDS = 4096
FEW_MORE = 0.12  # of the words; to find no more than these is not worth the slower search
HASH_BITS = 13
WEST, NORTH = 1, 2
_LOW_WORD = np.uint64(0xFFFFFFFF)
_MIX, _MIX_NEXT = 0x61C88647, 0x2545F491  # odd, and so small that a word times either fits in 63 bits
_BY_WORDS_BACK = BY_DISTANCE[::4].copy()


def find_repeats(cells: np.ndarray, words: np.ndarray) -> np.ndarray:
    """The tokens of the block `cells`, which `words` views."""
    row_words = cells.strides[0] // 4
    if cells.dtype.kind != "f" and cells.itemsize <= 4:
        return _beside(words, cells.itemsize, row_words, LEAST[cells.itemsize])
    if cells.itemsize == 4:
        # Lengths and areas repeat all over a block. Heights hardly do, except on water and nodata.
        trial = words[words.size // 2 :][:TRIAL_WORDS]
        left = [np.count_nonzero(tokens < REPEAT) for tokens in (_beside(trial, 4, row_words, 1), _anywhere(trial))]
        if left[0] - left[1] < FEW_MORE * left[0]:
            return _beside(words, 4, row_words, 1)
    return _anywhere(words)


def _beside(words: np.ndarray, cell_bytes: int, row_words: int, least: int) -> np.ndarray:
    tokens, (alike, runs) = np.empty(words.size, np.int64), np.zeros((2, words.size + least), np.uint8)
    return tokens[: _like_neighbours(words, cell_bytes, row_words, least, alike, runs, BY_DISTANCE, tokens)]


def _anywhere(words: np.ndarray) -> np.ndarray:
    tokens, (singles, pairs) = np.empty(words.size, np.int64), np.zeros((2, 1 << HASH_BITS), np.uint16)
    return tokens[: _seen_before(words, singles, pairs, _BY_WORDS_BACK, tokens)]


@kernel
def _like_neighbours(
    words: np.ndarray,
    cell_bytes: int,
    row_words: int,
    least: int,
    alike: np.ndarray,
    runs: np.ndarray,
    by_distance: np.ndarray,
    tokens: np.ndarray,
) -> int:
    """Repeats are `least` words or more whose cells are like those to their west, or north. Returns the count."""
    _mark_west(words[1:], words, 8 * cell_bytes, alike[1:])
    _mark_north(words[row_words:], words, alike[row_words:])
    runs[: words.size] = WEST | NORTH
    for shift in range(least):  # which leaves a mark where `least` words in a row start that are alike in one way
        _keep_shared(alike[shift:], runs)
    one, size, at, count = np.uint64(1), np.uint64(words.size), np.uint64(0), 0
    while at < size:
        while at < size and not runs[at]:
            tokens[np.uint64(count)] = words[at]
            at, count = at + one, count + 1
        if at < size:
            west_end = north_end = at
            while runs[west_end] & WEST:
                west_end += one
            while runs[north_end] & NORTH:
                north_end += one
            northern = west_end == at or north_end > west_end + one
            end, back = (north_end, 4 * row_words) if northern else (west_end, cell_bytes)
            length = np.int64(end - at) + least - 1
            at, count = at + np.uint64(length), add_repeat(tokens, count, 4 * length, by_distance[back])
    return count


@inner
def _mark_west(words: np.ndarray, before: np.ndarray, cell_bits: int, alike: np.ndarray) -> None:
    for k in range(words.size):
        west = np.uint32(
            (np.uint64(words[k]) << np.uint64(32) | np.uint64(before[k])) >> np.uint64(32 - cell_bits) & _LOW_WORD
        )
        alike[k] = WEST * (words[k] == west)


@inner
def _mark_north(words: np.ndarray, above: np.ndarray, alike: np.ndarray) -> None:
    for k in range(words.size):
        alike[k] |= NORTH * (words[k] == above[k])


@inner
def _keep_shared(marks: np.ndarray, kept: np.ndarray) -> None:
    for k in range(marks.size):
        kept[k] &= marks[k]


@kernel
def _seen_before(
    words: np.ndarray, singles: np.ndarray, pairs: np.ndarray, by_words_back: np.ndarray, tokens: np.ndarray
) -> int:
    """A word continues the last repeat, or else starts one where it was last seen with its next, or else alone.

    `singles` and `pairs` hold the last place of each hash. Returns the count of tokens.
    """
    last = words.size - 1
    at, count, back, length = 1, 1, 0, 0
    tokens[0] = words[0]
    while at < last:
        word, following = _word(words, at), _word(words, at + 1)
        mixed = word * _MIX
        alone, paired = _last_seen(singles, mixed, at), _last_seen(pairs, mixed ^ following * _MIX_NEXT, at)
        found = _either(_word(words, at - alone) == word, alone, 0)
        found = _either(_word(words, at - paired) == word, paired, found)
        continues = (back != 0) & (_word(words, at - back) == word)
        back, length = _either(continues, back, found), _either(continues, length, 0) + 4
        count, at = count + 1 - continues, at + 1
        repeat = REPEAT - SHORTEST + length + np.int64(by_words_back[np.uint64(back)])
        tokens[np.uint64(count - 1)] = _either(back != 0, repeat, word)
        if length == 4 * LONG_WORDS:
            start = at - LONG_WORDS
            while at <= last and _word(words, at) == _word(words, at - back):
                at += 1
            count, back = add_repeat(tokens, count - 1, 4 * (at - start), by_words_back[back]), 0
    if at == last:
        tokens[count] = words[last]
    return count + (at == last)


@inlined
def _word(words: np.ndarray, at: int) -> np.int64:
    return np.int64(words[np.uint64(at)])


@inlined
def _last_seen(places: np.ndarray, mixed: np.int64, at: int) -> np.int64:
    """How many words back this hash was last seen, wrapped into the window. The caller must check what is there."""
    slot = (np.uint64(mixed) & _LOW_WORD) >> np.uint64(32 - HASH_BITS)
    before, places[slot] = np.int64(places[slot]), at & 0xFFFF
    return at - before & WINDOW // 4 - 1


@inlined
def _either(condition: bool, one: int, other: int) -> np.int64:
    """Without a branch."""
    return other ^ (one ^ other) & -np.int64(condition)
