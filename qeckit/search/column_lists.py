"""Lists of columns of a time sum, and the longer lists that merge into them.

A list is a row of an array. It may name a column twice, and its order has no meaning.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import ranges, starts_of
from qeckit.search.problem import Problem
from qeckit.search.rivals import find_rivals
from qeckit.support.compilation import Array

# Repeats are only dropped within a batch, so it is as large as can be made without a pause.
_LISTS_PER_BATCH = 2**17


def distinct_lists(lists: Array) -> Array:
    """The lists without repeats. Hashes only bring repeats together."""
    lists = np.sort(lists, axis=1)
    lists = lists[np.argsort(scrambled(lists).sum(axis=1))]
    is_new = np.ones(len(lists), bool)
    is_new[1:] = (lists[1:] != lists[:-1]).any(axis=1)
    return np.asarray(lists[is_new])


class Splits:
    """The ways to write each column as a sum of two. The vanishing one is any column twice."""

    def __init__(self, summed: Problem) -> None:
        rivals, self._vanishing = find_rivals(summed), summed.size
        self._rival_keys = rivals.owners * summed.size + rivals.indices
        pairs = np.stack([rivals.owners, rivals.indices], axis=1)
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
        symptoms = summed.syndromes.beside(summed.effects)
        sums = symptoms.take_rows(pairs[:, 0]).plus(symptoms.take_rows(pairs[:, 1]))
        wholes = symptoms.above(sums).distinct_rows()[1][summed.size :]
        twice = np.arange(summed.size).repeat(2).reshape(-1, 2)
        self._pairs = np.concatenate([pairs[np.argsort(wholes, kind="stable")], twice])
        self._counts = np.append(np.bincount(wholes, minlength=summed.size), summed.size)
        self._starts = starts_of(self._counts)

    def without_rivals(self, lists: Array) -> Array:
        """Those of the lists in which no two columns sum to a third."""
        first, second = np.triu_indices(lists.shape[1], 1)
        keys = lists[:, first] * self._vanishing + lists[:, second]
        return np.asarray(lists[~np.isin(keys, self._rival_keys).any(axis=1)])

    def _ways(self, lists: Array) -> float:
        """The mean number of ways to make one of these lists one longer."""
        return 1 + float(self._counts[lists].sum()) / max(len(lists), 1)

    def count(self, lists: Array, length: int) -> float:
        """Roughly how many lists `lengthened` gives."""
        extra, ways = length - lists.shape[1], self._ways(lists)
        # A column that is named twice takes two of the extra places.
        return len(lists) * sum(
            self._vanishing**twice * ways ** (extra - 2 * twice) / math.factorial(extra - 2 * twice)
            for twice in range(extra // 2 + 1)
        )

    def lengthened(self, lists: Array, length: int) -> Iterator[Array]:
        """Batches of all that splits and added vanishing columns make of the lists."""
        if lists.shape[1] == length:
            yield lists
            return
        batch = math.ceil(_LISTS_PER_BATCH / self._ways(lists))
        for start in range(0, len(lists), batch):
            yield from self.lengthened(self._one_longer(lists[start : start + batch]), length)

    def _one_longer(self, lists: Array) -> Array:
        counts = self._counts[lists.ravel()]
        pairs = self._pairs[ranges(self._starts[lists.ravel()], counts)]
        rows, places = np.divmod(np.arange(lists.size).repeat(counts), lists.shape[1])
        split = np.column_stack([lists[rows], pairs[:, 1]])
        split[np.arange(len(split)), places] = pairs[:, 0]
        padded = np.column_stack([lists, np.full(len(lists), self._vanishing)])
        return distinct_lists(np.concatenate([padded, split]))
