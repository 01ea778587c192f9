"""DEFLATE (RFC 1950 and 1951) for blocks of cells: Huffman's codes for their bytes, and for what repeats in them."""

from __future__ import annotations

import numpy as np

from ...jit.kernels import inner, kernel
from .repeats import find_repeats
from .tokens import LONGEST, SHORTEST, symbols_of

ZLIB_HEADER = 0x0178
LAST_BLOCK_WITH_OWN_CODES = 0b101
ADLER_MODULUS = 65521
LOOK_UPS = 2 * 4 * 256  # for both kinds of token, each value of each of its bytes
SAMPLE_TOKENS = 8192  # enough to choose the codes by

# The format's three alphabets, one after another: bytes and lengths, distances, and the sizes of their codes.
END_OF_BLOCK, LENGTHS, DISTANCES, SIZES, SYMBOLS = 256, 257, 286, 316, 335
CODE_BITS, SIZE_CODE_BITS = 15, 7  # at the most
MANY_UNUSED, FEWEST_UNUSED, MOST_UNUSED = SIZES + 18, 11, 138  # one symbol for a run of so many without a code
_SIZE_ORDER = np.array([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15])

Bits = tuple[np.uint64, np.uint64, np.uint64]  # the words that are full, the bits of the next, and how many those are


def _meanings() -> np.ndarray:
    """For each look-up of a token's bytes: its symbol or else `SYMBOLS`, how many bits follow that, and those."""
    values, meanings = np.arange(256), np.zeros((2, 4, 256, 3), np.int64)
    literal, repeat = meanings
    literal[:, :, 0] = values
    repeat[0] = np.transpose(symbols_of(values, [max(k // 4 - 1, 0) for k in range(28)]))
    repeat[0, :, 0] += LENGTHS
    repeat[0, LONGEST - SHORTEST] = DISTANCES - 1, 0, 0
    repeat[1, :, 0] = np.where(DISTANCES + values < SIZES, DISTANCES + values, SYMBOLS)
    bits = np.array([(value >> 1).bit_length() for value in range(256)])
    repeat[2:] = np.transpose([np.full(256, SYMBOLS), bits, values & (1 << bits) - 1])
    return meanings.reshape(-1, 3)


_MEANINGS = _meanings()


def deflate(cells: np.ndarray) -> bytes:
    """A zlib stream of a contiguous block, whose rows are of whole words, and no longer than `WINDOW`."""
    words = cells.reshape(-1).view(np.uint32)
    tokens = find_repeats(cells, words)
    parts, packed = tokens.view(np.uint8), np.empty(tokens.size + SYMBOLS, np.uint64)
    (counts, sizes, codes), table = np.zeros((3, SYMBOLS + 1), np.int64), np.zeros(2 * LOOK_UPS, np.uint64)
    size, checksum = _encode(words, tokens, parts, _MEANINGS, table, counts, sizes, codes, packed)
    return b"".join([packed.view(np.uint8)[:size].data, int(checksum).to_bytes(4, "big")])


@kernel
def _encode(
    words: np.ndarray,
    tokens: np.ndarray,
    parts: np.ndarray,
    meanings: np.ndarray,
    table: np.ndarray,
    counts: np.ndarray,
    sizes: np.ndarray,
    codes: np.ndarray,
    packed: np.ndarray,
) -> tuple[np.int64, np.int64]:
    """Returns how many bytes, and the checksum. `parts` views the tokens' bytes.

    `table` first counts each look-up. It then holds the bits of each, and in its second half how many those are.
    """
    every = tokens.size // SAMPLE_TOKENS | 1
    for k in range(0, tokens.size, every):
        for place in _look_ups(parts, k):
            table[place] += np.uint64(every)
    counts[:SIZES] = every > 1  # so that what the sample missed has a code too
    counts[END_OF_BLOCK] = 1
    for k in range(LOOK_UPS):
        counts[meanings[k, 0]] += np.int64(table[k])

    out = _put_codes(counts[:SYMBOLS], sizes, codes, packed)
    for k in range(LOOK_UPS):
        symbol, extra_size, extra = meanings[k, 0], meanings[k, 1], meanings[k, 2]
        table[k], table[LOOK_UPS + k] = codes[symbol] | extra << sizes[symbol], sizes[symbol] + extra_size
    zeros, zeros_size = np.uint64(codes[0] | (codes[0] | codes[0] << sizes[0]) << sizes[0]), np.uint64(3 * sizes[0])
    half = np.uint64(LOOK_UPS)
    for k in range(tokens.size):
        if tokens[k] < 256:  # as most counts are
            low = np.uint64(tokens[k])
            out = _put(packed, out, table[low] | zeros << table[half + low], table[half + low] + zeros_size)
        else:
            a, b, c, d = _look_ups(parts, k)
            size_a, size_b, size_c, size_d = table[half + a], table[half + b], table[half + c], table[half + d]
            code = table[a] | (table[b] | (table[c] | table[d] << size_c) << size_b) << size_a
            out = _put(packed, out, code, size_a + size_b + size_c + size_d)
    full, bits, held = _put(packed, out, codes[END_OF_BLOCK], sizes[END_OF_BLOCK])
    packed[full] = bits
    return 8 * np.int64(full) + (np.int64(held) + 7 >> 3), _adler(words)


@inner
def _look_ups(parts: np.ndarray, k: int) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64]:
    """Of a token. It is quicker to load its bytes one by one than to shift them out."""
    kind = np.int64(parts[np.uint64(8 * k + 4)]) << 10
    return (
        np.uint64(kind + parts[np.uint64(8 * k)]),
        np.uint64(kind + parts[np.uint64(8 * k + 1)] + 256),
        np.uint64(kind + parts[np.uint64(8 * k + 2)] + 512),
        np.uint64(kind + parts[np.uint64(8 * k + 3)] + 768),
    )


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
    out = np.uint64(0), np.uint64(ZLIB_HEADER | LAST_BLOCK_WITH_OWN_CODES << 16 | numbers << 19), np.uint64(33)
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
    """Append at most 63 bits."""
    full, bits, held = out
    total, one = held + np.uint64(size), np.uint64(1)
    packed[full] = bits = bits | np.uint64(code) << held
    filled, left_over = total >> np.uint64(6), np.uint64(code) >> one >> (held ^ np.uint64(63))
    return full + filled, left_over | bits & np.uint64(np.int64(filled) - 1), total & np.uint64(63)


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
