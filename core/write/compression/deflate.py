"""DEFLATE (RFC 1950 and 1951) for blocks of cells: Huffman's codes for their bytes, and for what repeats in them."""

from __future__ import annotations

import numpy as np

from ...jit.kernels import inner, kernel
from .repeats import BACK, LOW_WORD, START, WINDOW, WORDS, find_repeats

ZLIB_HEADER = 0x0178
LAST_BLOCK_WITH_OWN_CODES = 0b101
ADLER_MODULUS = 65521

# The format's three alphabets, one after another: bytes and lengths, distances, and the sizes of their codes.
END_OF_BLOCK, LENGTHS, DISTANCES, SIZES, SYMBOLS = 256, 257, 286, 316, 335
LONGEST = 258  # bytes in one piece of a repeat
CODE_BITS, SIZE_CODE_BITS = 15, 7  # at the most
MANY_UNUSED, FEWEST_UNUSED, MOST_UNUSED = SIZES + 18, 11, 138  # one symbol for a run of so many without a code
_SIZE_ORDER = np.array([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15])

Bits = tuple[np.uint64, np.uint64, np.uint64]  # the words that are full, the bits of the next, and how many those are


def _symbols(first: int, least: int, extra_bits: list[int], most: int) -> np.ndarray:
    """For each value up to `most`, its symbol in 9 bits, in 4 how many extra bits follow that, and then those."""
    values, bases = np.arange(most + 1), least + np.cumsum([0, *(1 << bits for bits in extra_bits[:-1])])
    places = np.maximum(np.searchsorted(bases, values, "right") - 1, 0)
    return (first + places | np.take(extra_bits, places) << 9 | values - bases[places] << 13).astype(np.int32)


_BY_LENGTH = _symbols(LENGTHS, 3, [max(k // 4 - 1, 0) for k in range(28)], LONGEST)
_BY_LENGTH[LONGEST] = DISTANCES - 1
_BY_DISTANCE = _symbols(DISTANCES, 1, [max(k // 2 - 1, 0) for k in range(30)], WINDOW)


def deflate(cells: np.ndarray) -> bytes:
    """A zlib stream of a contiguous block, whose rows are of whole words, and no longer than `WINDOW`."""
    words = cells.reshape(-1).view(np.uint32)
    repeats, packed = find_repeats(cells, words), np.empty(2 * words.size + SYMBOLS, np.uint32)
    counts, sizes, codes = np.zeros((3, SYMBOLS), np.int64)
    size, checksum = _encode(words, repeats, _BY_LENGTH, _BY_DISTANCE, counts, sizes, codes, packed)
    return b"".join([packed.view(np.uint8)[:size].data, int(checksum).to_bytes(4, "big")])


@kernel
def _encode(
    words: np.ndarray,
    repeats: np.ndarray,
    by_length: np.ndarray,
    by_distance: np.ndarray,
    counts: np.ndarray,
    sizes: np.ndarray,
    codes: np.ndarray,
    packed: np.ndarray,
) -> tuple[np.int64, np.int64]:
    """Returns how many bytes, and the checksum. Most counts are below 256, so such words get a short way."""
    at, zeros = np.uint64(0), 0
    for k in range(len(repeats)):
        for place in range(at, np.uint64(repeats[k, START])):
            word = np.int64(words[place])
            counts[word & 255] += 1
            if word < 256:
                zeros += 3
            else:
                counts[word >> 8 & 255] += 1
                counts[word >> 16 & 255] += 1
                counts[word >> 24] += 1
        at, left = np.uint64(repeats[k, START] + repeats[k, WORDS]), 4 * repeats[k, WORDS]
        while left:
            counts[by_length[np.uint64(_first_piece(left))] & 511] += 1
            counts[by_distance[np.uint64(repeats[k, BACK])] & 511] += 1
            left -= _first_piece(left)
    counts[0] += zeros
    counts[END_OF_BLOCK] = 1

    out = _put_codes(counts, sizes, codes, packed)
    zeros_size, small = 3 * sizes[0], 256 * (3 * sizes[0] + CODE_BITS <= 32)
    zeros_code = codes[0] | codes[0] << sizes[0] | codes[0] << 2 * sizes[0]
    at = np.uint64(0)
    for k in range(len(repeats)):
        for place in range(at, np.uint64(repeats[k, START])):
            word = np.int64(words[place])
            if word < small:
                out = _put(packed, out, codes[word] | zeros_code << sizes[word], sizes[word] + zeros_size)
            else:
                a, b, c, d = word & 255, word >> 8 & 255, word >> 16 & 255, word >> 24
                out = _put(packed, out, codes[a] | codes[b] << sizes[a], sizes[a] + sizes[b])
                out = _put(packed, out, codes[c] | codes[d] << sizes[c], sizes[c] + sizes[d])
        at, left = np.uint64(repeats[k, START] + repeats[k, WORDS]), 4 * repeats[k, WORDS]
        while left:
            length, distance = by_length[np.uint64(_first_piece(left))], by_distance[np.uint64(repeats[k, BACK])]
            size = sizes[length & 511]
            out = _put(packed, out, codes[length & 511] | length >> 13 << size, size + (length >> 9 & 15))
            size = sizes[distance & 511]
            out = _put(packed, out, codes[distance & 511] | distance >> 13 << size, size + (distance >> 9 & 15))
            left -= _first_piece(left)
    full, bits, held = _put(packed, out, codes[END_OF_BLOCK], sizes[END_OF_BLOCK])
    packed[full] = bits
    return 4 * np.int64(full) + (np.int64(held) + 7 >> 3), _adler(words)


@inner
def _first_piece(length: int) -> int:
    """Of a repeat of an even number of bytes. No piece may be shorter than three."""
    return LONGEST - 2 if length == LONGEST + 2 else min(length, LONGEST)


@inner
def _put_codes(counts: np.ndarray, sizes: np.ndarray, codes: np.ndarray, packed: np.ndarray) -> Bits:
    """Make the codes, and start the stream with them."""
    _make_codes(counts[:DISTANCES], CODE_BITS, sizes, codes)
    _make_codes(counts[DISTANCES:SIZES], CODE_BITS, sizes[DISTANCES:], codes[DISTANCES:])
    symbol = 0
    while symbol < SIZES:
        told, step = _tell_size(sizes, symbol)
        counts[told], symbol = counts[told] + 1, symbol + step
    _make_codes(counts[SIZES:], SIZE_CODE_BITS, sizes[SIZES:], codes[SIZES:])
    numbers = DISTANCES - LENGTHS | SIZES - DISTANCES - 1 << 5 | SYMBOLS - SIZES - 4 << 10
    packed[0] = ZLIB_HEADER | LAST_BLOCK_WITH_OWN_CODES << 16 | (numbers & 0x1FFF) << 19
    out = np.uint64(1), np.uint64(numbers >> 13), np.uint64(1)
    for size in _SIZE_ORDER:
        out = _put(packed, out, sizes[SIZES + size], 3)
    symbol = 0
    while symbol < SIZES:
        told, step = _tell_size(sizes, symbol)
        extra, extra_size = (step - FEWEST_UNUSED, 7) if told == MANY_UNUSED else (0, 0)
        out, symbol = _put(packed, out, codes[told] | extra << sizes[told], sizes[told] + extra_size), symbol + step
    return out


@inner
def _tell_size(sizes: np.ndarray, symbol: int) -> tuple[int, int]:
    """The symbol that tells the size of this one's code, and for how many symbols in a row it does."""
    unused = 0
    while unused < min(MOST_UNUSED, SIZES - symbol) and not sizes[symbol + unused]:
        unused += 1
    return (MANY_UNUSED, unused) if unused >= FEWEST_UNUSED else (SIZES + sizes[symbol], 1)


@inner
def _make_codes(counts: np.ndarray, most: int, sizes: np.ndarray, codes: np.ndarray) -> None:
    """Shannon's sizes, of at most `most` bits, shortened where that gains most until no code is left unused."""
    total, room = 0, 1 << most
    for symbol in range(counts.size):
        counts[symbol] = max(counts[symbol], int(symbol < 2))  # a code needs two symbols
        total += counts[symbol]
    spare = room - counts.size  # so that the rarest fit too
    for symbol in range(counts.size):
        if counts[symbol]:
            size = most
            while total << most - size + 1 <= counts[symbol] * spare:
                size -= 1
            sizes[symbol], room = size, room - (1 << most - size)
    enough = 2 * total
    while room:
        best = 0
        for symbol in range(counts.size):
            size = sizes[symbol]
            if size > 1 and 1 << most - size <= room:
                if counts[symbol] << size >= enough:
                    sizes[symbol], room = size - 1, room - (1 << most - size)
                best = max(best, counts[symbol] << sizes[symbol])
        enough = best - best // 8
    code = 0  # codes are sent from their highest bit, so this counts with its bits reversed
    for size in range(1, most + 1):
        for symbol in range(counts.size):
            if sizes[symbol] == size:
                codes[symbol], bit = code, 1 << size - 1
                while code & bit:
                    code, bit = code ^ bit, bit >> 1
                code |= bit


@inner
def _put(packed: np.ndarray, out: Bits, code: int, size: int) -> Bits:
    """Append at most 32 bits."""
    full, bits, held = out
    bits, held = bits | np.uint64(code) << held, held + np.uint64(size)
    packed[full] = bits & LOW_WORD
    return full + (held >> np.uint64(5)), bits >> (held & np.uint64(32)), held & np.uint64(31)


@inner
def _adler(words: np.ndarray) -> np.int64:
    """As a weighted sum, which vectorises, and so takes a third of the time of zlib's."""
    plain, weighted = np.int64(0), np.int64(0)
    for k in range(words.size):
        word = np.int64(words[k])
        second, third, fourth = word >> 8 & 255, word >> 16 & 255, word >> 24
        total = (word & 255) + second + third + fourth
        plain += total
        weighted += 4 * np.int64(np.int32(k)) * total + second + 2 * third + 3 * fourth
    return (4 * words.size * (plain + 1) - weighted) % ADLER_MODULUS << 16 | (plain + 1) % ADLER_MODULUS
