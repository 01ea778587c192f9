"""Which lines belong together, given the pairs that meet."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


def least_of_groups(count: int, pairs: Iterable[Sequence[int]]) -> list[int]:
    """For each number, the least that `pairs` link it to."""
    above = list(range(count))

    def root(member: int) -> int:
        while above[member] != member:
            above[member] = above[above[member]]
            member = above[member]
        return member

    for pair in pairs:
        low, high = sorted(map(root, pair))
        above[high] = low
    return [root(member) for member in range(count)]
