"""A hash table that numbers packed rows in the order that they first appear."""

from __future__ import annotations

import numpy as np

from qeckit.algebra.randomness import scramble
from qeckit.support.compilation import Array, inlined, kernel

_LOW_HALF = np.uint64(0xFFFFFFFF)
_BLOCK = 256


@inlined
def _digest(row: Array) -> np.uint64:
    digest = np.uint64(0)
    for word in row:
        digest = scramble(digest + word)
    return digest


@inlined
def _equal(first: Array, second: Array) -> bool:
    difference = np.uint64(0)
    for word in range(len(first)):
        difference |= first[word] ^ second[word]
    return not difference


@kernel
def _look_up(slots: Array, keys: Array, count: int, room: int, rows: Array, numbers: Array) -> int:
    """A slot holds the high half of a row's digest, and one more than its number."""
    mask = np.uint64(len(slots) - 1)
    for first in range(0, len(rows), _BLOCK):
        block = range(first, min(first + _BLOCK, len(rows)))
        # Touching a block's slots first lets their cache misses overlap.
        for row in block:
            numbers[row] = slots[_digest(rows[row]) & mask]
        for row in block:
            digest = _digest(rows[row])
            slot, tag = digest & mask, digest & ~_LOW_HALF
            while slots[slot]:
                held = slots[slot] ^ tag
                if held <= _LOW_HALF and _equal(keys[held - np.uint64(1)], rows[row]):
                    break
                slot = (slot + np.uint64(1)) & mask
            if not slots[slot] and count < room:
                for word in range(rows.shape[1]):
                    keys[count, word] = rows[row, word]
                count += 1
                slots[slot] = tag | np.uint64(count)
            numbers[row] = np.int64(slots[slot] & _LOW_HALF) - 1
    return count


class RowTable:
    """Holds up to `capacity` rows of `words` words. keys[i] is row number i."""

    def __init__(self, words: int, capacity: int) -> None:
        self.keys = np.empty((capacity, words), np.uint64)
        self.count = 0
        self._slots = np.zeros(1 << (capacity + capacity // 2).bit_length(), np.uint64)

    def enlarge(self, capacity: int) -> None:
        """Make room for more rows. Those held keep their numbers."""
        larger = RowTable(self.keys.shape[1], capacity)
        larger.numbers(self.keys[: self.count])
        self.keys, self._slots = larger.keys, larger._slots

    def numbers(self, rows: Array, insert: bool = True) -> Array:
        """The number of each row, or -1 for one that is not there and is not or cannot be added."""
        numbers = np.empty(len(rows), np.int64)
        room = len(self.keys) if insert else 0
        self.count = _look_up(
            self._slots, self.keys, self.count, room, np.ascontiguousarray(rows), numbers
        )
        return numbers
