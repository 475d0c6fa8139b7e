"""The candidates of a family at one length, with one from each class of equivalent codes.

A two-block code keeps its parameters if either sum is multiplied by an element, if one automorphism
of the group is applied to both, or if the two are exchanged (Lin and Pryadko, arXiv:2306.16400).
A cyclic code keeps them under a shift, a multiplier, and any one exchange of X, Y and Z.
"""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from qeckit.discovery.batches import Batch, CyclicBatch, TwoBlockBatch
from qeckit.discovery.groups import GroupTable, abelian_groups, group_table, small_groups
from qeckit.discovery.kernels import count_nullities
from qeckit.discovery.subsets import SubsetClasses, can_list, random_subsets
from qeckit.min_weight.screening import scratch_for
from qeckit.support.compilation import Array

# A stored search goes on from a number of batches, so changing any of this needs a new format.
_TWO_BLOCK_BATCH, _CYCLIC_BATCH = 1024, 3**9
_MOST_STABILIZING = 24
# Past this many elementary steps, it is quicker to leave the nullities to the screening.
_MOST_NULLITY_WORK = 3 * 10**8
_HEAVIEST_LISTED = 30


def _in_turn(sources: Iterable[Iterator[Batch]]) -> Iterator[Batch]:
    """A batch from each, again and again, so that a search which is cut short has seen all."""
    waiting = deque(sources)
    while waiting:
        if (batch := next(source := waiting.popleft(), None)) is not None:
            waiting.append(source)
            yield batch


class Family(ABC):
    """If there are too many candidates to list, the batches are random and never end."""

    def __init__(self, n: int, weight: int | None, seed: int) -> None:
        self.n, self.weight, self._seed = n, weight, seed

    @abstractmethod
    def batches(self) -> Iterator[Batch]:
        """The same ones in the same order for one seed."""

    @property
    def groups(self) -> list[str]:
        """The names of those that it is over."""
        return []


class Bicycles(Family):
    """Hx = [A|B] over each product of two cyclic groups. A and B have two or more terms each."""

    weight: int

    @property
    def groups(self) -> list[str]:
        return abelian_groups(self.n // 2, 2)

    def batches(self) -> Iterator[Batch]:
        """Sums of equal size come first, as they mostly give the best codes."""
        groups, order = list(map(group_table, self.groups)), self.n // 2
        splits = [(it, self.weight - it) for it in range(self.weight // 2, 1, -1)]
        for sizes in (it for it in splits if it[1] <= order):
            listing = self._listed if all(can_list(order, it) for it in sizes) else self._drawn
            yield from _in_turn(listing(group, *sizes) for group in groups)

    def _drawn(self, group: GroupTable, first: int, second: int) -> Iterator[Batch]:
        rng = np.random.default_rng(self._seed)
        while True:
            sums = (
                random_subsets(group.order, it, _TWO_BLOCK_BATCH, rng) for it in (first, second)
            )
            yield TwoBlockBatch(group.name, *sums)

    def _listed(self, group: GroupTable, first: int, second: int) -> Iterator[Batch]:
        rng, of_a = np.random.default_rng(self._seed), SubsetClasses(group, first)
        of_b = of_a if first == second else SubsetClasses(group, second)
        singular = _singular(group, of_b)
        leaders = np.unique(of_a.orbits[singular if of_a is of_b else _singular(group, of_a)])
        firsts = seconds = np.zeros(0, np.int64)
        for count, leader in enumerate(rng.permutation(leaders), 1):
            allowed = singular & (of_b.orbits >= leader) if of_a is of_b else singular
            partners = _least_under(of_a.stabilizer(leader), of_b, allowed)
            firsts = np.append(firsts, np.full(len(partners), leader))
            seconds = np.append(seconds, rng.permutation(partners))
            while len(firsts) >= (_TWO_BLOCK_BATCH if count < len(leaders) else 1):
                own = slice(_TWO_BLOCK_BATCH)
                yield TwoBlockBatch(
                    group.name, of_a.members[firsts[own]], of_b.members[seconds[own]]
                )
                firsts, seconds = firsts[_TWO_BLOCK_BATCH:], seconds[_TWO_BLOCK_BATCH:]


class TwoBlockCodes(Bicycles):
    """The same over small groups that need not be abelian."""

    @property
    def groups(self) -> list[str]:
        return small_groups(self.n // 2)


def _singular(group: GroupTable, classes: SubsetClasses) -> Array:
    """False for the sums that are known to be invertible, which give k = 0. No even one is."""
    leaders, members = np.unique(classes.orbits), classes.members
    if members.shape[1] % 2 == 0 or len(leaders) * group.order**2 > _MOST_NULLITY_WORK:
        return np.ones(len(members), bool)
    nullities, order = np.zeros(len(leaders), np.int64), group.order
    count_nullities(
        group.table, members[leaders], scratch_for(order, order, 2 * order, 0), nullities
    )
    return np.isin(classes.orbits, leaders[nullities > 0])


def _least_under(maps: Array, classes: SubsetClasses, allowed: Array) -> Array:
    """The allowed classes that none of these automorphisms takes to a lower allowed one."""
    left = np.flatnonzero(allowed)
    for automorphism in maps[:: 1 + len(maps) // _MOST_STABILIZING]:
        images = classes.classes_of(automorphism[classes.members[left]])
        left = left[(images >= left) | ~allowed[images]]
    return left


class CyclicCodes(Family):
    """The shifts of one Pauli string. Without a `weight`, each one comes in turn, from 2 up."""

    def batches(self) -> Iterator[Batch]:
        weights = range(2, self.n + 1) if self.weight is None else [self.weight]
        listed = [it for it in weights if can_list(self.n, it) and it <= _HEAVIEST_LISTED]
        drawn = [it for it in weights if it not in listed]
        for weight in (it for it in listed if not drawn or it < drawn[0]):
            yield from self._listed(weight)
        yield from _in_turn(map(self._drawn, drawn))

    def _connected(self, supports: Array) -> Array:
        return np.asarray(supports[np.gcd(np.gcd.reduce(supports, axis=1), self.n) == 1])

    def _drawn(self, weight: int) -> Iterator[Batch]:
        rng = np.random.default_rng([self._seed, weight])
        while True:
            supports = self._connected(random_subsets(self.n, weight, _CYCLIC_BATCH, rng))
            yield CyclicBatch(supports, rng.integers(3, size=supports.shape, dtype=np.int32))

    def _listed(self, weight: int) -> Iterator[Batch]:
        classes = SubsetClasses(group_table(str(self.n)), weight)
        supports = self._connected(classes.members[np.unique(classes.orbits)])
        supports = np.random.default_rng(self._seed).permutation(supports)
        for paulis in _pauli_strings(weight):
            stride = max(1, _CYCLIC_BATCH // len(paulis))
            for own in (supports[it : it + stride] for it in range(0, len(supports), stride)):
                yield CyclicBatch(own.repeat(len(paulis), axis=0), np.tile(paulis, (len(own), 1)))


def _pauli_strings(weight: int) -> Iterator[Array]:
    """All that start with X, and whose first other Pauli is Z. They come some at a time.

    As numbers in base 3, those are 0 and the ones whose leading digit is 1.
    """
    numbers = itertools.chain([0], *(range(3**it, 2 * 3**it) for it in range(weight - 1)))
    while len(some := np.fromiter(itertools.islice(numbers, _CYCLIC_BATCH), np.int64)):
        yield (some[:, None] // 3 ** np.arange(weight - 1, -1, -1) % 3).astype(np.int32)


FAMILIES: dict[str, type[Family]] = {
    "bicycle": Bicycles,
    "two-block": TwoBlockCodes,
    "cyclic": CyclicCodes,
}
