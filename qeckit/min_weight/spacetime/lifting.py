"""Lifting: list the low-weight solutions of the time sum, and try to give each its times.

A real solution of weight w is a list of w columns. Drop a vanishing column, or merge two columns
into their sum, for as long as that is possible. What remains holds no dominated pair, and falls
into *cycles*: sets with no syndrome that hold no smaller such set. One of them has an effect, so
the cluster search lists it, up to symmetry. Adding cycles to it, and undoing merges in every way,
finds the list again. If no such list can be given times, there is no real solution of weight w.

A list is a row of an array. It may name a column twice, and its order has no meaning.

The idea of lifting is from Fanerst/tropidist.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from qeckit.algebra.randomness import scrambled
from qeckit.algebra.sparse import SparseRows, ranges, starts_of
from qeckit.min_weight import costs
from qeckit.min_weight.cluster.search import ClusterSearch
from qeckit.min_weight.dominance import dominance_seconds, find_dominated_pairs
from qeckit.min_weight.problem import Bracket, Problem
from qeckit.min_weight.spacetime.kernel import Lift, Timings, lift_any
from qeckit.min_weight.spacetime.time_sum import TimeSum
from qeckit.min_weight.symmetry import fault_orbits
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Repeats are only dropped within a batch, so it is as large as can be made without a pause.
_LISTS_PER_BATCH = 2**17


def _distinct_lists(lists: Array) -> Array:
    """The lists without repeats. Hashes only bring repeats together."""
    lists = np.sort(lists, axis=1)
    lists = lists[np.argsort(scrambled(lists).sum(axis=1))]
    is_new = np.ones(len(lists), bool)
    is_new[1:] = (lists[1:] != lists[:-1]).any(axis=1)
    return np.asarray(lists[is_new])


class _Splits:
    """The ways to write each column as a sum of two. The vanishing one is any column twice."""

    def __init__(self, summed: Problem) -> None:
        dominated, self._vanishing = find_dominated_pairs(summed), summed.size
        self._dominated_keys = dominated.owners * summed.size + dominated.indices
        pairs = np.stack([dominated.owners, dominated.indices], axis=1)
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
        symptoms = summed.syndromes.beside(summed.effects)
        sums = symptoms.take_rows(pairs[:, 0]).plus(symptoms.take_rows(pairs[:, 1]))
        wholes = symptoms.above(sums).distinct_rows()[1][summed.size :]
        twice = np.arange(summed.size).repeat(2).reshape(-1, 2)
        self._pairs = np.concatenate([pairs[np.argsort(wholes, kind="stable")], twice])
        self._counts = np.append(np.bincount(wholes, minlength=summed.size), summed.size)
        self._starts = starts_of(self._counts)

    def without_dominated_pairs(self, lists: Array) -> Array:
        """Those of the lists in which no two columns sum to a third."""
        first, second = np.triu_indices(lists.shape[1], 1)
        keys = lists[:, first] * self._vanishing + lists[:, second]
        return np.asarray(lists[~np.isin(keys, self._dominated_keys).any(axis=1)])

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
        return _distinct_lists(np.concatenate([padded, split]))


# About how many more sets each further weight has.
_GROWTH = 15
_LISTS_PER_TASK = 512
_LONGEST_SYMMETRY_SEARCH = 60.0
# Listing cycles gives each column an effect of its own, which takes their number squared in bits.
_MOST_COLUMNS = 30_000
# In a cycle with no effect, two columns would be alike and three would hold a dominated pair.
_SMALLEST_CYCLE_WITHOUT_EFFECT = 4


class _Listing:
    """by_weight[w] holds the solutions of weight w that are cycles with no dominated pair."""

    def __init__(self, problem: Problem, splits: _Splits) -> None:
        self.search, self._splits = ClusterSearch(Bracket(problem)), splits
        self.by_weight: list[Array] = [np.zeros((0, 0), np.int64)]
        self._has_overflowed = False

    @property
    def weight(self) -> int:
        """The weight up to which the listing is complete."""
        return len(self.by_weight) - 1

    def cost(self, weight: int) -> float:
        """The estimated seconds to list and lift the sets of this weight, unless that is done."""
        if weight <= self.weight:
            return 0.0
        if self._has_overflowed:
            return math.inf
        expected = len(self.by_weight[-1]) * float(_GROWTH) ** min(weight - self.weight, 100)
        return self.search.cost(weight) + expected * (costs.LIFTING_VISIT + costs.LIFTING_LIST)

    def extend(self, budget: Budget) -> None:
        """List the next weight, unless that takes too much memory."""
        weight, found = self.weight + 1, list[Array]()

        def keep(columns: Array) -> Array | None:
            if len(columns) == weight:
                found.append(columns)
            return columns if len(found) * costs.LIFTING_SET_BYTES > budget.memory else None

        self._has_overflowed = self.search.visit_solutions(weight, keep, budget) is not None
        if not self._has_overflowed:
            lists = _distinct_lists(np.array(found, np.int64).reshape(-1, weight))
            self.by_weight.append(self._splits.without_dominated_pairs(lists))


def can_lift(time_sum: TimeSum) -> bool:
    """Whether the sum is small and sparse enough."""
    summed = time_sum.summed
    return summed.size <= _MOST_COLUMNS and math.isfinite(dominance_seconds(summed))


class Lifting:
    """Raises the real problem's lower bound, one weight after another."""

    name = "lifting"

    def __init__(self, bracket: Bracket, time_sum: TimeSum) -> None:
        self._bracket, self._sum = bracket, time_sum
        summed, faults = time_sum.summed, np.arange(time_sum.real.size)
        shape = time_sum.vanishing + 1, len(faults)
        members = SparseRows.from_coordinates(time_sum.columns, faults, shape)
        self._timings = Timings(time_sum.real.syndromes, members, time_sum.columns)
        self._splits = _Splits(summed)
        self._solutions = _Listing(summed, self._splits)
        self._cycles = _Listing(
            Problem(summed.syndromes, SparseRows.identity(summed.size)), self._splits
        )
        self._has_orbits = False
        # The real weight, and the weight of the sum's solutions, that were last lifted in vain.
        self._lifted = 0, 0

    def _room_for_cycles(self, weight: int) -> int:
        """The most columns that can lie in further cycles, beside a solution listed so far."""
        distance = next((it.shape[1] for it in self._solutions.by_weight if len(it)), weight)
        smallest = min(distance, _SMALLEST_CYCLE_WITHOUT_EFFECT)
        return weight - distance if weight - distance >= smallest else 0

    def _unlifted(self, weight: int) -> list[Array]:
        """The listed solutions that are still to be lifted to this weight."""
        done = self._lifted[1] if self._lifted[0] == weight else 0
        return self._solutions.by_weight[done + 1 : weight + 1]

    def _lists(self, solutions: Array, weight: int) -> Iterator[Array]:
        """Batches of all the lists of this length that reduce to the solutions."""
        # An added cycle can cancel the effect, and a further one bring it back.
        effects = np.bitwise_xor.reduce(self._sum.summed.packed_effects[solutions], axis=1)
        for lists in self._splits.lengthened(solutions[effects.any(axis=1)], weight):
            for start in range(0, len(lists), _LISTS_PER_TASK):
                yield lists[start : start + _LISTS_PER_TASK]
        for cycles in self._cycles.by_weight[: weight - solutions.shape[1] + 1]:
            for solution in solutions if len(cycles) else ():
                both = np.hstack([np.tile(solution, (len(cycles), 1)), cycles])
                yield from self._lists(both, weight)

    def _lifting_seconds(self, solutions: Array, weight: int) -> float:
        lists = self._splits.count(solutions, weight)
        for cycles in self._cycles.by_weight[: weight - solutions.shape[1] + 1]:
            lists += len(cycles) * self._splits.count(solutions, weight - cycles.shape[1])
        return costs.LIFTING_LIST * lists

    def _lift(self, solutions: Array, weight: int, budget: Budget) -> bool:
        """Offer a real solution of this weight that reduces to one of these, if there is one."""
        checks = self._sum.real.checks
        widest = int(checks.weights.max())

        def give_times(lists: Array) -> Array | None:
            lift = Lift(
                np.zeros(self._sum.vanishing + 1, np.int64),
                np.zeros(checks.height, np.uint8),
                np.empty((checks.height, widest), np.int32),
                np.zeros(checks.height, np.int32),
                *np.zeros((3, weight + 1), np.int64),
            )
            found = lift_any(self._timings, lift, lists, budget.stop)
            return lift.chosen[:weight] if found else None

        faults = budget.first_answer(give_times, self._lists(solutions, weight))
        if faults is not None:
            faults, counts = np.unique(faults, return_counts=True)
            self._bracket.offer(faults[counts % 2 == 1])
        return faults is not None

    def lift_witness(self, columns: Array, seconds: float, budget: Budget) -> None:
        """Try one solution of the sum at rising weights, while each try is this short."""
        solution, weight = columns[np.newaxis], max(len(columns), self._bracket.lower)
        while weight < self._bracket.upper and self._lifting_seconds(solution, weight) < seconds:
            self._lift(solution, weight, budget)
            weight += 1

    def cost(self, weight: int) -> float:
        """The estimated seconds, on one core, of all the steps that rule out this weight."""
        seconds = self._solutions.cost(weight) + self._cycles.cost(self._room_for_cycles(weight))
        return seconds + sum(self._lifting_seconds(it, weight) for it in self._unlifted(weight))

    def step_cost(self, weight: int) -> float:
        """The estimated seconds, on one core, of the next of those steps."""
        if self._cycles.weight < self._room_for_cycles(weight):
            return self._cycles.cost(self._cycles.weight + 1)
        if unlifted := self._unlifted(weight):
            return self._lifting_seconds(unlifted[0], weight)
        return self._solutions.cost(self._solutions.weight + 1)

    def step(self, weight: int, budget: Budget) -> None:
        """Given that no real solution has less, go on to find one of this weight or prove none.

        What is listed is lifted first, since a witness there spares the longest listing.
        """
        if not self._has_orbits:
            seconds = min(budget.remaining / 8, _LONGEST_SYMMETRY_SEARCH)
            orbits = fault_orbits(self._sum.summed, budget, seconds, self._sum.is_real_symmetry)
            self._solutions.search.use_orbits(orbits)
            self._has_orbits = True
        elif self._cycles.weight < self._room_for_cycles(weight):
            self._cycles.extend(budget)
        elif not (unlifted := self._unlifted(weight)):
            self._solutions.extend(budget)
        elif not self._lift(unlifted[0], weight, budget):
            self._lifted = weight, unlifted[0].shape[1]
            if self._lifted == (weight, weight):
                self._bracket.raise_lower(weight + 1)
