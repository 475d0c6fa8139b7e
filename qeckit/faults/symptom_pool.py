"""Symptoms, each stored once and known by its number. A symptom is a set of integers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.support.compilation import Array, inlined, int64, kernel

# Entries of `SymptomPool.counters`.
_STORED, OVERFLOWED = range(2)
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class SymptomPool(NamedTuple):
    """Symptom s is the sorted items[starts[s]:starts[s + 1]]. Symptom 0 is the empty set.

    `table` is a hash table of symptom numbers. A pool that runs out of room says so in its
    counters, and its numbers then mean nothing.
    """

    starts: Array
    items: Array
    table: Array
    counters: Array

    @staticmethod
    def with_room(symptoms: int, items: int) -> SymptomPool:
        """An empty pool."""
        table = np.zeros(1 << (2 * symptoms).bit_length(), np.int32)
        starts = np.zeros(len(table) // 2 + 2, np.int64)
        return SymptomPool(starts, np.empty(items, np.int32), table, np.array([1, 0], np.int64))

    @property
    def has_overflowed(self) -> bool:
        """Whether it ran out of room."""
        return bool(self.counters[OVERFLOWED])

    @property
    def entries(self) -> int:
        """The number of items in all its symptoms."""
        return int(self.starts[self.counters[_STORED]])

    def rows(self, width: int) -> SparseRows:
        """The stored symptoms."""
        starts = self.starts[: self.counters[_STORED] + 1]
        return SparseRows(starts, self.items[: starts[-1]], width)


@inlined
def _has_room(pool: SymptomPool, items: int) -> bool:
    stored = pool.counters[_STORED]
    if stored + 2 > len(pool.starts) or pool.starts[stored] + items > len(pool.items):
        pool.counters[OVERFLOWED] = 1
    return not pool.counters[OVERFLOWED]


@inlined
def _equals(pool: SymptomPool, symptom: int, first: int, last: int) -> bool:
    start = pool.starts[symptom]
    if pool.starts[symptom + 1] - start != last - first:
        return False
    differences = 0
    for offset in range(last - first):
        differences |= pool.items[start + offset] ^ pool.items[first + offset]
    return differences == 0


@inlined
def _intern(pool: SymptomPool, last: int) -> int:
    """The number of the set that was just written after the stored ones, up to `last`."""
    stored: int = pool.counters[_STORED]
    first = pool.starts[stored]
    digest = np.uint64(0)
    for entry in range(first, last):
        digest = (digest + np.uint64(pool.items[entry] + 1)) * _MULTIPLIER
    bucket = np.int64(digest >> np.uint64(33)) & (len(pool.table) - 1)
    while pool.table[bucket]:
        if _equals(pool, pool.table[bucket], first, last):
            return int(pool.table[bucket])
        bucket = (bucket + 1) & (len(pool.table) - 1)
    pool.table[bucket] = stored
    pool.starts[stored + 1] = last
    pool.counters[_STORED] += 1
    return stored


@kernel
def singleton(pool: SymptomPool, item: int) -> int:
    """The symptom with just this item."""
    if not _has_room(pool, int64(1)):
        return 0
    end = pool.starts[pool.counters[_STORED]]
    pool.items[end] = item
    return _intern(pool, end + 1)


@kernel
def combine(pool: SymptomPool, left: int, right: int) -> int:
    """The symmetric difference of two symptoms, by merging their sorted items."""
    if left == 0 or right == 0 or left == right:
        return left ^ right
    items = pool.items
    at_left, left_end = pool.starts[left], pool.starts[left + 1]
    at_right, right_end = pool.starts[right], pool.starts[right + 1]
    if not _has_room(pool, left_end - at_left + right_end - at_right):
        return 0
    end = pool.starts[pool.counters[_STORED]]
    while at_left < left_end or at_right < right_end:
        from_left = items[at_left] if at_left < left_end else 2**31
        from_right = items[at_right] if at_right < right_end else 2**31
        items[end] = min(from_left, from_right)
        end += from_left != from_right
        at_left += from_left <= from_right
        at_right += from_right <= from_left
    return _intern(pool, end)


@kernel
def intern_rows(pool: SymptomPool, rows: SparseRows, symptoms: Array) -> None:
    """Store each row, and write its number into `symptoms`."""
    for row in range(len(symptoms)):
        items = rows.indices[rows.starts[row] : rows.starts[row + 1]]
        if len(items) and _has_room(pool, len(items)):
            end = pool.starts[pool.counters[_STORED]]
            for place in range(len(items)):
                pool.items[end + place] = items[place]
            symptoms[row] = _intern(pool, end + len(items))
