"""The form in which a block passes from the search for repeats to the Huffman coder.

A *token* is four bytes, and a flag that says whether they are a word of the block or describe a repeat. The bytes of a
repeat are its length less three, the symbol of its distance, and that symbol's extra bits in two parts. So each token
takes four look-ups whatever it is, and the coder needs no branch. On terrain such a branch cannot be predicted.
"""

from __future__ import annotations

import numpy as np

from ...jit.kernels import inner

REPEAT = 1 << 32  # the flag
SHORTEST, LONGEST = 3, 258  # bytes in one repeat
WINDOW = 32768  # bytes that a repeat may reach back
PART_BITS = 7  # at the most, in one part of the extra bits. A set bit above them tells how many there are


def symbols_of(values: np.ndarray, extra_bits: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For values from 0, in an alphabet with so many extra bits: the symbol, how many bits follow it, and those."""
    bases = np.cumsum([0, *(1 << bits for bits in extra_bits[:-1])])
    symbols = np.searchsorted(bases, values, "right") - 1
    return symbols, np.take(extra_bits, symbols), values - bases[symbols]


def _by_distance() -> np.ndarray:
    symbols, count, extra = symbols_of(np.arange(WINDOW), [max(k // 2 - 1, 0) for k in range(30)])
    first = np.minimum(count, PART_BITS)
    low, high = 1 << first | extra & (1 << first) - 1, 1 << count - first | extra >> first
    return np.r_[0, symbols << 8 | low << 16 | high << 24].astype(np.uint32)


BY_DISTANCE = _by_distance()  # for so many bytes back, a repeat's last three bytes


@inner
def add_repeat(tokens: np.ndarray, count: int, length: int, distance: np.uint32) -> int:
    """Of any even `length` from four bytes. `distance` is from `BY_DISTANCE`. Returns the new count."""
    while length:
        piece = LONGEST - 2 if length == LONGEST + 2 else min(length, LONGEST)  # two bytes would be too few
        tokens[count] = REPEAT | np.int64(distance) | piece - SHORTEST
        count, length = count + 1, length - piece
    return count
