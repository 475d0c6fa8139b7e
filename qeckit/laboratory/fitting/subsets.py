"""The sets of detectors whose joint rates are measured, and the algebra among their subsets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import SparseRows, places_among, starts_of
from qeckit.support.compilation import Array

# Few errors share four detectors, so that many are enough to tell a larger one from the rest.
LARGEST = 4
_SETS_PER_LARGE_ERROR = 2
_BLOCK_ENTRIES = 2**22


def _chosen(errors: SparseRows) -> Iterator[Array]:
    """Each error's detectors, or evenly spread ones among them, as rows of equal length."""
    yield np.arange(errors.width)[:, np.newaxis]
    for weight in np.unique(errors.weights[errors.weights > 1]):
        starts, size = errors.starts[:-1][errors.weights == weight], min(weight, LARGEST)
        for shift in range(1 if weight == size else _SETS_PER_LARGE_ERROR):
            places = np.sort((np.arange(size) * weight // size + shift) % weight)
            yield errors.indices[starts[:, np.newaxis] + places]


def _hashes(sets: Array) -> Array:
    return np.asarray(np.bitwise_xor.reduce(scrambled(sets), axis=1))


def _closure(errors: SparseRows) -> list[Array]:
    """The chosen sets and all their subsets, by size from 1 on and then by hash."""
    found = {size: [np.zeros((0, size), np.int64)] for size in range(1, LARGEST + 1)}
    for sets in _chosen(errors):
        found[sets.shape[1]].append(sets)
    closed: list[Array] = []
    for size in range(LARGEST, 0, -1):
        sets = np.concatenate(found[size])
        closed.insert(0, sets[np.unique(_hashes(sets), return_index=True)[1]])
        if size > 1:
            found[size - 1] += [np.delete(closed[0], place, axis=1) for place in range(size)]
    return closed


def _signs(size: int) -> Array:
    """For each subset as a bit mask, 1 if it is odd and −1 if it is even."""
    return np.where(np.bitwise_count(np.arange(2**size)) % 2, 1.0, -1.0)


class Subsets:
    """Sets of detectors, numbered from 1 in order of size. Set 0 is empty.

    Row i of `members` has a set's detectors, filled up with the number of detectors. Entry (i, s)
    of `containing` is 1 if error s flips all of set i. Arrays of values have one for each set.
    """

    def __init__(self, errors: SparseRows) -> None:
        by_size = _closure(errors)
        self._starts = starts_of([1, *map(len, by_size)])
        self._hashes = [np.zeros(1, np.uint64), *map(_hashes, by_size)]
        # For each size, and each set of it, the number of each subset by its bit mask.
        self._tables = [self._table(sets) for sets in by_size]
        self.members = np.full((self._starts[-1], LARGEST), errors.width)
        for size, sets in enumerate(by_size, 1):
            self.members[self._starts[size] : self._starts[size + 1], :size] = sets
        self.containing: Any = self._containing(errors, by_size).to_scipy().astype(float)

    def _table(self, sets: Array) -> Array:
        size = sets.shape[1]
        table = np.zeros((len(sets), 2**size), np.int64)
        for mask in range(1, 2**size if len(sets) else 0):
            subsets = sets[:, [place for place in range(size) if mask >> place & 1]]
            own = subsets.shape[1]
            table[:, mask] = self._starts[own] + places_among(self._hashes[own], _hashes(subsets))
        return table

    def _containing(self, errors: SparseRows, by_size: list[Array]) -> SparseRows:
        """The errors of a set are those of the set without its last detector that have that too."""
        keys = errors.owners * errors.width + errors.indices
        found = SparseRows.empty(1, errors.height)
        found = found.above(errors.transposed().take_rows(by_size[0][:, 0]))
        for sets, table in zip(by_size[1:], self._tables[1:], strict=True):
            parents = table[:, 2 ** (sets.shape[1] - 1) - 1]
            blocks = 1 + int(found.weights[parents].sum()) // _BLOCK_ENTRIES
            for rows in np.array_split(np.arange(len(sets)), blocks) if len(sets) else ():
                candidates = found.take_rows(parents[rows])
                wanted = candidates.indices.astype(np.int64) * errors.width
                wanted += sets[rows, -1][candidates.owners]
                is_kept = keys[places_among(keys, wanted)] == wanted
                starts = starts_of(is_kept)[candidates.starts]
                found = found.above(SparseRows(starts, candidates.indices[is_kept], errors.height))
        return found

    def attenuations(self, joint_rates: Array) -> Array:
        """The sum over the subsets U of each set of (−2)^(|U| − 1) times the joint rate of U."""
        parts = [np.zeros(1)]
        for table in self._tables:
            sizes = np.bitwise_count(np.arange(1, table.shape[1]))
            parts.append(joint_rates[table[:, 1:]] @ (-2.0) ** (sizes - 1))
        return np.concatenate(parts)

    def joint_rates(self, attenuations: Array) -> Array:
        """The inverse of `attenuations`."""
        parts = [np.zeros(1)]
        for size, table in enumerate(self._tables, 1):
            parts.append(attenuations[table] @ _signs(size) / 2 ** (size - 1))
        return np.concatenate(parts)

    def variances(self, means: Array) -> Array:
        """Of the joint rates that one shot gives, if (−1)^parity has these means.

        Two attenuations have the covariance (mean of T △ U / (mean of T × mean of U) − 1) / 4.
        """
        parts = [np.ones(1)]
        for size, table in enumerate(self._tables, 1):
            own, masks = means[table], np.arange(2**size)
            scaled = _signs(size) / own
            # The signs add up to 0, so the term −1 drops out.
            terms = (scaled[:, it] * (scaled * own[:, masks ^ it]).sum(axis=1) for it in masks)
            parts.append(sum(terms, np.zeros(len(table))) / 4**size)
        return np.concatenate(parts)
