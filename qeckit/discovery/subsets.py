"""Subsets of a group of one size, up to multiplying them by elements from either side."""

from __future__ import annotations

import itertools
import math
from functools import cached_property

import numpy as np

from qeckit.algebra.components import join
from qeckit.discovery.groups import GroupTable
from qeckit.support.compilation import Array

_MOST_SUBSETS = 1_500_000
# So many random automorphisms nearly always generate them all.
_GENERATING = 8


def can_list(order: int, size: int) -> bool:
    """Whether there are few enough such subsets to go through."""
    return math.comb(order - 1, size - 1) <= _MOST_SUBSETS


def random_subsets(order: int, size: int, count: int, rng: np.random.Generator) -> Array:
    """One in each row, each with the identity."""
    others = 1 + np.argsort(rng.random((count, order - 1)), axis=1)[:, : size - 1]
    return np.hstack([np.zeros((count, 1), np.int64), others]).astype(np.int32)


class SubsetClasses:
    """Row c of `members` is one subset of class c. It has the identity."""

    def __init__(self, group: GroupTable, size: int) -> None:
        self._group = group
        # The number of a subset with the identity is the sum of these over its other elements.
        self._binomials = np.array(
            [
                [min(math.comb(max(0, it - 1), place), _MOST_SUBSETS) for it in range(group.order)]
                for place in range(1, size)
            ]
        ).reshape(size - 1, group.order)
        others = itertools.combinations(range(1, group.order), size - 1)
        flat = np.fromiter(itertools.chain.from_iterable((0, *it) for it in others), np.int32)
        every = flat.reshape(-1, size)
        every[self._numbers(every)] = every.copy()
        labels, numbers = np.arange(len(every)), np.arange(len(every))
        for place in range(1, size):
            shifted = group.table[group.inverses[every[:, place, None]], every]
            join(labels, numbers, self._numbers(shifted))
        for conjugation in group.conjugations:
            join(labels, numbers, self._numbers(conjugation[every]))
        firsts, self._classes = np.unique(labels, return_inverse=True)
        self.members = every[firsts]

    def _numbers(self, subsets: Array) -> Array:
        others = np.sort(subsets, axis=1)[:, 1:]
        return np.asarray(self._binomials[np.arange(others.shape[1]), others].sum(axis=1), np.int64)

    def classes_of(self, subsets: Array) -> Array:
        """For subsets that have the identity."""
        return np.asarray(self._classes[self._numbers(subsets)])

    @cached_property
    def orbits(self) -> Array:
        """For each class, the least one that an automorphism of the group makes of it."""
        labels, maps = np.arange(len(self.members)), self._group.automorphisms
        for index in np.random.default_rng(0).permutation(len(maps))[:_GENERATING]:
            join(labels, np.arange(len(labels)), self.classes_of(maps[index][self.members]))
        return labels

    def stabilizer(self, own: int) -> Array:
        """The automorphisms that keep this class."""
        maps = self._group.automorphisms
        return np.asarray(maps[self.classes_of(maps[:, self.members[own]]) == own])
