"""The inner loops of meeting in the middle.

A set of faults is a row of SUBSET_COLUMNS words: a hash of its syndrome, one word of its effect,
its faults at 16 bits each, and its partition above the site at which it joins another set. The
hash and the partition are linear in the syndrome, so those of a union are sums.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.gf2 import ONE
from qeckit.support.compilation import Array, inlined, int64, is_raised, kernel

KEY, EFFECT, FAULTS, PLACE = range(4)
SUBSET_COLUMNS = 4
SITE_BITS = np.uint64(16)
SITE_MASK = np.uint64(0xFFFF)
NOTHING, FOUND, OVERFLOWED = range(3)


class Side(NamedTuple):
    """Sets made of a prefix and then a suffix on later sites.

    The suffixes of partition p start at buckets[p], with the latest first site in front.
    """

    prefixes: Array
    buckets: Array
    suffixes: Array


class Table(NamedTuple):
    """The stored sets of one partition. A bit of `present` rules most keys out at once.

    An entry is (key, effect, prefix faults, suffix faults). `heads` and `links` chain them.
    """

    present: Array
    heads: Array
    links: Array
    entries: Array


@kernel
def extend(shorter: Array, singles: Array, options: int, first: int, longer: Array) -> None:
    """Put each fault from site `first` on before each set that starts on a later site.

    Both lists run from the latest first site to the earliest.
    """
    written = 0
    for fault in range(len(singles) - 1, first * options - 1, -1):
        site = np.uint64(fault // options)
        for row in range(len(shorter)):
            if shorter[row, PLACE] & SITE_MASK <= site:
                break
            longer[written, KEY] = shorter[row, KEY] ^ singles[fault, KEY]
            longer[written, EFFECT] = shorter[row, EFFECT] ^ singles[fault, EFFECT]
            longer[written, FAULTS] = shorter[row, FAULTS] << SITE_BITS | np.uint64(fault + 1)
            longer[written, PLACE] = (
                shorter[row, PLACE] ^ singles[fault, PLACE]
            ) & ~SITE_MASK | site
            written += 1


@kernel
def distribute(subsets: Array, cursors: Array, ordered: Array) -> None:
    """A stable counting sort by partition, given where each partition starts."""
    for row in range(len(subsets)):
        partition = subsets[row, PLACE] >> SITE_BITS
        for column in range(SUBSET_COLUMNS):
            ordered[cursors[partition], column] = subsets[row, column]
        cursors[partition] += ONE


@inlined
def _presence(table: Table, key: Any) -> tuple[Any, Any]:
    return (key >> np.uint64(6)) & np.uint64(len(table.present) - 1), ONE << (key & np.uint64(63))


@inlined
def _chain(table: Table, key: Any) -> Any:
    return (key >> np.uint64(32)) & np.uint64(len(table.heads) - 1)


@inlined
def _is_redundant(table: Table, key: Any, effect: Any) -> bool:
    """A key needs at most two effects: any set differs from one of them."""
    entry, matches = table.heads[_chain(table, key)], 0
    while entry:
        if table.entries[entry, KEY] == key:
            matches += 1 + (table.entries[entry, EFFECT] == effect)
        entry = table.links[entry]
    return matches >= 2


@inlined
def _suffixes_for(side: Side, prefix: int, partition: Any) -> tuple[Any, Any, Any]:
    """The suffixes that bring a prefix into a partition, and the first site that they may use."""
    place = side.prefixes[prefix, PLACE]
    bucket = partition ^ place >> SITE_BITS
    return side.buckets[bucket], side.buckets[bucket + ONE], place & SITE_MASK


@inlined
def _store(side: Side, partition: Any, table: Table, count: int) -> int:
    """Enter a side's sets of one partition. Returns the new count, or -1 if they do not fit."""
    prefixes, suffixes = side.prefixes, side.suffixes
    for prefix in range(len(prefixes)):
        suffix, end, last = _suffixes_for(side, prefix, partition)
        while suffix < end and suffixes[suffix, PLACE] & SITE_MASK >= last:
            key = prefixes[prefix, KEY] ^ suffixes[suffix, KEY]
            effect = prefixes[prefix, EFFECT] ^ suffixes[suffix, EFFECT]
            word, bit = _presence(table, key)
            if not (table.present[word] & bit and _is_redundant(table, key, effect)):
                count += 1
                if count == len(table.entries):
                    return -1
                entry, chain = np.uint64(count), _chain(table, key)
                table.present[word] |= bit
                table.entries[entry, KEY], table.entries[entry, EFFECT] = key, effect
                table.entries[entry, 2] = prefixes[prefix, FAULTS]
                table.entries[entry, 3] = suffixes[suffix, FAULTS]
                table.links[entry], table.heads[chain] = table.heads[chain], entry
            suffix += ONE
    return count


@inlined
def _partner(table: Table, key: Any, effect: Any) -> Any:
    """A stored entry with this key and another effect, or 0."""
    entry = table.heads[_chain(table, key)]
    while entry and (table.entries[entry, KEY] != key or table.entries[entry, EFFECT] == effect):
        entry = table.links[entry]
    return entry


@inlined
def _probe(side: Side, partition: Any, table: Table, found: Array) -> bool:
    prefixes, suffixes = side.prefixes, side.suffixes
    for prefix in range(len(prefixes)):
        suffix, end, last = _suffixes_for(side, prefix, partition)
        while suffix < end and suffixes[suffix, PLACE] & SITE_MASK >= last:
            key = prefixes[prefix, KEY] ^ suffixes[suffix, KEY]
            word, bit = _presence(table, key)
            if table.present[word] & bit:
                entry = _partner(table, key, prefixes[prefix, EFFECT] ^ suffixes[suffix, EFFECT])
                if entry:
                    found[0], found[1] = table.entries[entry, 2], table.entries[entry, 3]
                    found[2], found[3] = prefixes[prefix, FAULTS], suffixes[suffix, FAULTS]
                    return True
            suffix += ONE
    return False


@kernel
def meet(
    stored: tuple[Side, Side],
    probing: Side,
    first: int,
    last: int,
    table: Table,
    found: Array,
    stop: Array,
) -> int:
    """In these partitions, find a stored and a probing set with one key and two effects."""
    for partition in range(first, last):
        table.present[:] = 0
        table.heads[:] = 0
        count = int64(0)
        for side in stored:
            count = _store(side, np.uint64(partition), table, count)
            if count < 0:
                return OVERFLOWED
        if _probe(probing, np.uint64(partition), table, found):
            return FOUND
        if is_raised(stop):
            break
    return NOTHING
