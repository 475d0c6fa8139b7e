"""A table of the syndromes that one, two or three faults can cancel.

Each fault has a key, and the key of a sum is the XOR of the keys. The table is a Bloom filter of
those. It may say yes wrongly, which costs the search a node, but it never says no wrongly.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.gf2 import ONE
from qeckit.algebra.sparse import starts_of
from qeckit.search.problem import Problem
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array, inlined, is_raised, kernel

MOST_LAST_FAULTS = 3
# With three bits set for each sum, about one answer in twenty is a false yes.
_BITS_PER_SUM = 8
# The nominal cost of a table, and of a sum, which usually misses the cache.
_TABLE_SECONDS, _SUM_SECONDS = 1e-4, 1e-8
# Any word with well-mixed bits would do.
_EFFECT_KEY = np.uint64(0xD1B54A32D192ED03)


class LastFaults(NamedTuple):
    """Sums of up to i faults are in words[starts[i - 1]:starts[i]], for each i up to `depth`."""

    keys: Array
    depth: int
    starts: Array
    words: Array


@inlined
def _place(table: LastFaults, faults: int, key: Any) -> Any:
    """The high half of the key, scaled to the size of the table."""
    start = table.starts[faults - 1]
    return start + ((key >> np.uint64(32)) * (table.starts[faults] - start) >> np.uint64(32))


@inlined
def _pattern(key: Any) -> Any:
    last = np.uint64(63)
    first, second, third = key & last, key >> np.uint64(6) & last, key >> np.uint64(12) & last
    return ONE << first | ONE << second | ONE << third


@inlined
def may_cancel(table: LastFaults, faults: int, key: Any) -> bool:
    """False only if no set of at most this many faults has the key."""
    if faults > table.depth:
        return True
    pattern = _pattern(key)
    return bool(table.words[_place(table, faults, key)] & pattern == pattern)


@inlined
def _enter(table: LastFaults, faults: int, key: Any) -> None:
    table.words[_place(table, faults, key)] |= _pattern(key)


@kernel
def _fill(table: LastFaults, distinct: Array, stop: Array) -> None:
    """The keys include 0 and may repeat within a sum, so shorter sums are among the longer."""
    for first in range(len(distinct)):
        _enter(table, 1, distinct[first])
        if table.depth == 1:
            continue
        for second in range(first + 1):
            if is_raised(stop):
                return
            pair = distinct[first] ^ distinct[second]
            _enter(table, 2, pair)
            if table.depth == 3:
                for third in range(second + 1):
                    _enter(table, 3, pair ^ distinct[third])


def keys_of(problem: Problem) -> tuple[Array, np.uint64]:
    """The key of each fault, and the key that those of a solution add up to.

    Where there is one logical effect, every solution has it, so the keys can cover that too.
    """
    keys = problem.syndromes.hashes() if problem.relaxed_keys is None else problem.relaxed_keys
    if len(np.unique(problem.effects.indices)) != 1:
        return keys, np.uint64(0)
    return np.where(problem.effects.weights > 0, keys ^ _EFFECT_KEY, keys), _EFFECT_KEY


def _sums(distinct: int, faults: int) -> int:
    return math.comb(distinct + faults, faults)


def table_seconds(distinct: int, depth: int) -> float:
    """The nominal time to build a table from this many distinct keys."""
    return _TABLE_SECONDS + _SUM_SECONDS * _sums(distinct, depth)


def table_bytes(distinct: int, depth: int) -> int:
    """The size of the part for sums of this many faults."""
    return _sums(distinct, depth) * _BITS_PER_SUM // 8


def no_table(keys: Array) -> LastFaults:
    """A table that rules nothing out."""
    return LastFaults(keys, 0, np.zeros(1, np.uint64), np.zeros(0, np.uint64))


def build_table(keys: Array, depth: int, budget: Budget) -> LastFaults:
    """The table for this many last faults. If the time ends, it raises and leaves no part."""
    distinct = np.unique(np.append(keys, np.uint64(0)))
    sizes = [1 + table_bytes(len(distinct), faults) // 8 for faults in range(1, depth + 1)]
    starts = starts_of(sizes).astype(np.uint64)
    table = LastFaults(keys, depth, starts, np.zeros(sum(sizes), np.uint64))
    budget.first_answer(lambda _: _fill(table, distinct, budget.stop), [0])
    budget.spend(table_seconds(len(distinct), depth))
    return table
