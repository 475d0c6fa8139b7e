"""The groups of one order that a search goes through, as tables, with their automorphisms."""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from qeckit.codes.named_groups import PERMUTATION_GROUPS, NamedGroup
from qeckit.support.compilation import Array

# Leaving automorphisms out only means that some equivalent candidates are both tried.
_MOST_TRIED_ENTRIES = 4 * 10**6
_MOST_CYCLIC_FACTORS = 4


class GroupTable:
    """table[g, h] is the product. Each element but the identity has a word in the generators."""

    def __init__(self, name: str) -> None:
        group = NamedGroup(name)
        self.name, self.order, self._variables = name, group.order, group.variables
        every = np.arange(group.order)
        self.table = group.product(every[:, None], every).astype(np.int32)
        self.inverses = (self.table == 0).argmax(axis=1)
        self.is_abelian = bool(np.array_equal(self.table, self.table.T))

    @cached_property
    def _steps(self) -> dict[int, tuple[int, str]]:
        """Each element is an earlier one times a variable. Words are sorted where they can be."""
        steps, reached = dict[int, tuple[int, str]](), [0]
        while len(reached) < self.order:
            for letter, generator in self._variables.items():
                for element in reached:
                    product = int(self.table[element, generator])
                    if product and product not in steps:
                        steps[product] = element, letter
                        reached.append(product)
        return steps

    def polynomial(self, elements: list[int]) -> str:
        """Their sum, as a code's name has it."""
        return "+".join(map(self._monomial, sorted(elements)))

    def _monomial(self, element: int) -> str:
        letters = []
        while element:
            element, letter = self._steps[element]
            letters.append(letter)
        runs = ((letter, len(list(run))) for letter, run in itertools.groupby(reversed(letters)))
        return (
            "".join(letter if power == 1 else f"{letter}^{power}" for letter, power in runs) or "1"
        )

    @cached_property
    def element_orders(self) -> Array:
        """That of each element."""
        every = np.arange(self.order)
        orders, powers = np.ones(self.order, np.int64), every
        while powers.any():
            orders += powers != 0
            powers = np.where(powers != 0, self.table[powers, every], 0)
        return orders

    @cached_property
    def automorphisms(self) -> Array:
        """One permutation of the elements in each row. Of very many, it has a random part."""
        orders, generators = self.element_orders, list(self._variables.values())
        choices = [np.flatnonzero(orders == orders[it]) for it in generators]
        most, rng = _MOST_TRIED_ENTRIES // self.order, np.random.default_rng(0)
        if math.prod(map(len, choices)) <= most:
            images = [it.ravel() for it in np.meshgrid(*choices)]
        else:
            pairs = zip(choices, generators, strict=True)
            images = [np.append(rng.choice(own, most), generator) for own, generator in pairs]
        image_of = dict(zip(self._variables, images, strict=True))
        maps = np.zeros((self.order, len(images[0])), np.int32)
        for element, (earlier, letter) in self._steps.items():
            maps[element] = self.table[maps[earlier], image_of[letter]]
        is_valid = np.count_nonzero(maps == 0, axis=0) == 1
        for generator, image in zip(generators, images, strict=True):
            is_valid &= (maps[self.table[:, generator]] == self.table[maps, image]).all(axis=0)
        return np.ascontiguousarray(maps[:, is_valid].T)

    @property
    def conjugations(self) -> list[Array]:
        """Those by the generators, as permutations of the elements."""
        generators = [] if self.is_abelian else self._variables.values()
        return [self.table[self.table[it], self.inverses[it]] for it in generators]

    @property
    def fingerprint(self) -> frozenset[object]:
        """Isomorphic groups share it, and few others do."""
        centralizers = (self.table == self.table.T).sum(axis=1)
        squares = self.table.diagonal()
        roots = np.bincount(squares, minlength=self.order)
        columns = self.element_orders, centralizers, roots, centralizers[squares], roots[squares]
        return frozenset(Counter(zip(*(it.tolist() for it in columns), strict=True)).items())


@functools.lru_cache(maxsize=64)
def group_table(name: str) -> GroupTable:
    """Each process builds a table once."""
    return GroupTable(name)


def _divisors(number: int) -> list[int]:
    return [it for it in range(1, number + 1) if number % it == 0]


def _invariant_factors(order: int, most: int, multiple: int) -> Iterator[list[int]]:
    """Lists of at most so many factors, each of which divides the one before."""
    if order == 1:
        yield []
    for first in reversed(_divisors(math.gcd(order, multiple))[1:]) if most else ():
        for rest in _invariant_factors(order // first, most - 1, first):
            yield [first, *rest]


def abelian_groups(order: int, most_factors: int) -> list[str]:
    """The names of those that are products of at most so many cyclic groups, each once."""
    return ["x".join(map(str, it)) for it in _invariant_factors(order, most_factors, order)]


def _non_abelian_factors(order: int) -> Iterator[str]:
    yield from (it for it in PERMUTATION_GROUPS if NamedGroup(it).order == order)
    if order % 2 == 0 and order >= 6:
        yield f"D{order // 2}"
    if order % 4 == 0 and order >= 8:
        yield f"Dic{order // 4}"
    for length in _divisors(order):
        turns = order // length
        twists = (it for it in range(2, length) if pow(it, turns, length) == 1)
        # Twists with the same powers give the same group.
        kinds = {frozenset(pow(it, step, length) for step in range(turns)): it for it in twists}
        yield from (f"M{length}.{turns}.{twist}" for twist in kinds.values())


def small_groups(order: int) -> list[str]:
    """Abelian ones, and products of an abelian one with one or two that have names of their own."""
    names = abelian_groups(order, _MOST_CYCLIC_FACTORS)
    for size in _divisors(order):
        rests = abelian_groups(order // size, 2)
        if order // size <= size:
            rests += _non_abelian_factors(order // size)
        for factor, rest in itertools.product(_non_abelian_factors(size), rests):
            names.append(f"{factor}x{rest}" if rest else factor)
    firsts = {GroupTable(name).fingerprint: name for name in reversed(names)}
    return [name for name in names if name in firsts.values()]
