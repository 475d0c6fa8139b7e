"""Meeting in the middle: two sets of faults with one syndrome and two effects make a solution.

Cut the sites in two halves. A solution of weight w has at least ⌈w/2⌉ faults in one of them, so
only sets within a half are stored, and all sets of ⌊w/2⌋ faults are looked up. Sets with equal
syndromes fall in the same partition, and each partition's table fits the processor's cache.
"""

from __future__ import annotations

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.sparse import starts_of
from qeckit.min_weight import costs
from qeckit.min_weight.meet_in_middle import kernel as kernels
from qeckit.min_weight.meet_in_middle.kernel import (
    FAULTS,
    PLACE,
    SITE_BITS,
    SITE_MASK,
    SUBSET_COLUMNS,
    Side,
    Table,
)
from qeckit.min_weight.problem import Bracket
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

_LONGEST_PART = 4
_MOST_FAULTS = 2**16 - 2
# Longer lists would take too long to build without a look at the clock.
_MOST_SUBSETS = 6_000_000


class _Plan(NamedTuple):
    seconds: float
    memory: float
    partition_bits: int
    stored_suffix: int
    probing_suffix: int


class MeetInTheMiddle:
    """Suits dense problems of moderate weight, whatever their number of logical operators."""

    name = "meet in the middle"

    def __init__(self, bracket: Bracket, budget: Budget) -> None:
        self._bracket, self._budget = bracket, budget
        self._options = bracket.problem.options
        self._sites = bracket.problem.size // self._options
        self._halves = range(self._sites // 2), range(self._sites // 2, self._sites)
        self._plan = functools.cache(self._make_plan)

    def _count(self, sites: int, size: int) -> int:
        return int(math.comb(max(sites, 0), size) * self._options**size)

    def _stored(self, weight: int) -> int:
        return sum(self._count(len(half), (weight + 1) // 2) for half in self._halves)

    def _make_plan(self, weight: int) -> _Plan | None:
        """The quickest choice of partitions and suffix lengths that fits the memory."""
        if weight > 4 * _LONGEST_PART or self._bracket.problem.size > _MOST_FAULTS:
            return None
        sizes, stored = ((weight + 1) // 2, weight // 2), self._stored(weight)
        base = stored * costs.MEET_STORE + self._count(self._sites, sizes[1]) * costs.MEET_PROBE
        suffixes = (
            range(max(0, size - _LONGEST_PART), min(size, _LONGEST_PART) + 1) for size in sizes
        )
        plans = []
        table_sizes = [bits for bits in (12, 14, 17, 20) if bits == 12 or stored >> bits - 2]
        for table_bits, first, second in itertools.product(table_sizes, *suffixes):
            bits = max(0, stored.bit_length() - table_bits)
            sides = [(len(half), sizes[0], first) for half in self._halves] + [
                (self._sites, sizes[1], second)
            ]
            prefixes = sum(
                self._count(sites - suffix, size - suffix) for sites, size, suffix in sides
            )
            lists = prefixes + sum(
                self._count(sites - size + suffix, suffix) for sites, size, suffix in sides
            )
            seconds = base * max(1, table_bits - 14) + 2**bits * prefixes * costs.MEET_VISIT
            listing = (lists + 2**bits) * costs.MEET_LIST * self._budget.workers
            seconds += costs.MEET_SET_UP + listing
            table_bytes = costs.MEET_TABLE_BYTES * min(stored, 2**table_bits)
            memory = costs.MEET_LIST_BYTES * (lists + 2**bits) + self._budget.workers * table_bytes
            if lists + 2**bits <= _MOST_SUBSETS and memory <= self._budget.memory:
                plans.append(_Plan(seconds, memory, bits, first, second))
        return min(plans, default=None)

    def cost(self, weight: int) -> float:
        """The nominal seconds of the best plan, which runs once for each word of effects."""
        plan = self._plan(weight)
        if plan is None:
            return math.inf
        return plan.seconds * int(self._bracket.problem.packed_effects.shape[1])

    def rule_out(self, weight: int, budget: Budget) -> None:
        """Find a solution of this weight, or prove that there is none. None may have less."""
        self._budget = budget  # a search may be resumed under another budget
        problem, plan = self._bracket.problem, self._plan(weight)
        assert plan is not None
        for effects in problem.packed_effects.T:
            # Equal hashes of unequal syndromes can fake a solution, but can never hide one.
            for seed in itertools.count():
                found = self._run(weight, plan, self._singles(effects, plan, seed))
                if found is None:
                    break
                if len(found) and problem.is_solution(found):
                    self._bracket.offer(found)
                    return
        self._bracket.raise_lower(weight + 1)

    def _singles(self, effects: Array, plan: _Plan, seed: int) -> Array:
        syndromes = self._bracket.problem.syndromes
        words = np.random.default_rng(seed).integers(
            2**64, size=(syndromes.width, 2), dtype=np.uint64
        )
        key, mixed = gf2.multiply(syndromes.to_packed(), words).T
        partition = mixed & np.uint64(2**plan.partition_bits - 1)
        return np.stack([key, effects, np.zeros_like(key), partition << SITE_BITS], axis=1)

    def _subsets(self, singles: Array, sites: range, size: int) -> Array:
        self._budget.check()
        subsets = np.array([[0, 0, 0, SITE_MASK]], np.uint64)
        for length in range(1, size + 1):
            longer = np.empty((self._count(len(sites), length), SUBSET_COLUMNS), np.uint64)
            kernels.extend(
                subsets,
                singles[: max(sites.stop, 0) * self._options],
                self._options,
                sites.start,
                longer,
            )
            subsets = longer
        return subsets

    def _side(self, singles: Array, sites: range, size: int, suffix: int, bits: int) -> Side:
        prefixes = self._subsets(singles, range(sites.start, sites.stop - suffix), size - suffix)
        # A prefix records the first site that its suffix may use. Its last fault is the highest.
        last = prefixes[:, FAULTS] >> np.uint64(16 * max(0, size - suffix - 1))
        after = (last + np.uint64(self._options - 1)) // np.uint64(self._options)
        prefixes[:, PLACE] = prefixes[:, PLACE] & ~SITE_MASK | after
        subsets = self._subsets(singles, sites[size - suffix :], suffix)
        sizes = np.bincount((subsets[:, PLACE] >> SITE_BITS).astype(np.int64), minlength=2**bits)
        buckets, ordered = starts_of(sizes).astype(np.uint64), np.empty_like(subsets)
        kernels.distribute(subsets, buckets.copy(), ordered)
        return Side(prefixes, buckets, ordered)

    def _run(self, weight: int, plan: _Plan, singles: Array) -> Array | None:
        """The faults of a matching pair of sets, which may be none, or None if no pair matches."""
        bits, stop = plan.partition_bits, self._budget.stop
        stored = [
            self._side(singles, half, (weight + 1) // 2, plan.stored_suffix, bits)
            for half in self._halves
        ]
        probing = self._side(singles, range(self._sites), weight // 2, plan.probing_suffix, bits)
        step = max(1, 2**bits // (16 * self._budget.workers))

        def search(first: int) -> Array | None:
            room = 64 + int(1.2 * self._stored(weight) / 2**bits)
            found, last = np.zeros(4, np.uint64), min(first + step, 2**bits)
            while (
                outcome := kernels.meet(
                    (stored[0], stored[1]), probing, first, last, _table(room), found, stop
                )
            ) == kernels.OVERFLOWED:
                room *= 2
            if outcome == kernels.NOTHING:
                return None
            faults = found.view(np.uint16)
            return np.flatnonzero(np.bincount(faults[faults > 0] - 1) % 2)

        return self._budget.first_answer(search, range(0, 2**bits, step))


def _table(room: int) -> Table:
    size = 1 << room.bit_length()
    present, heads = np.empty(size, np.uint64), np.empty(size, np.uint32)
    return Table(present, heads, np.empty(room, np.uint32), np.empty((room, 4), np.uint64))
