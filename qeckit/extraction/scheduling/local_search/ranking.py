"""Of the schedules with one depth and distance, the one whose light failures are least likely.

A random walk lists a schedule's failures, and `probability.py` sums them. Where a walk meets most
of them, all schedules share one list. A candidate is then first summed over that, which is quick
and can only give too little, and gets its own walk only if it still looks better. Where a walk
meets few, a shared list would favour whatever is new. So each schedule keeps its own finds, and
equally long walks make their sums comparable.
"""

from __future__ import annotations

import hashlib
import itertools
import math
import random
from collections.abc import Callable, Iterator

import numpy as np

from qeckit.extraction.scheduling.hooks import HookModel
from qeckit.extraction.scheduling.local_search.failure_walk import FailureWalk, problem_seconds
from qeckit.extraction.scheduling.local_search.failures import KnownFailures
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.extraction.scheduling.local_search.layers import LayerRepair, depth_of
from qeckit.extraction.scheduling.local_search.probability import LightFailures
from qeckit.extraction.scheduling.local_search.timing import Timetable, timetable, with_flags
from qeckit.min_weight.information_sets import can_eliminate
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Changing any of these numbers can change a circuit, and so the digests of stored results.
# The share of the work for one repair.
_REPAIR_SHARE = 0.005
_FIRST_STRIDE_SECONDS, _LONGEST_STRIDE_SECONDS = 2e-4, 0.05
# A walk has met all failures once it is this many times as long as at its last new find.
_SATURATION = 3
# It has met most of them if its first half found this part of its sum.
_EARLY_PART = 0.75
# The search ends after this many candidates in a row that gain nothing, for each orbit of gates.
_PATIENCE = 200
# A smaller gain may be a rounding error, between two schedules that mirror each other.
_LEAST_GAIN = 1e-6


class _Candidate:
    """A schedule, and its sum over the failures that `sectors` have listed so far."""

    def __init__(self, layers: Array, table: Timetable, sectors: list[LightFailures]) -> None:
        self.layers, self.table, self.sectors = layers, table, sectors
        self._summed, self._total = [0] * len(sectors), 0.0

    def total(self, budget: Budget, ceiling: float = math.inf) -> float:
        """The sum, or a part of it that reaches the ceiling. Only new failures take work."""
        for index, sector in enumerate(self.sectors):
            while self._summed[index] < len(sector.failures) and self._total < ceiling:
                if budget.work_left <= 0:
                    return math.nan
                terms = sector.terms(self.table, self._summed[index], budget)
                self._summed[index] += len(terms)
                self._total += math.fsum(terms.tolist())
        return self._total

    def is_below(self, other: _Candidate, budget: Budget) -> bool:
        """Whether its sum is the lower one. It is not if the work ends first."""
        ceiling = (1 - _LEAST_GAIN) * other.total(budget)
        return self.total(budget, ceiling) < ceiling


class Ranking:
    """Starts from the schedule `layers`, whose walk may take all the work of the budget.

    `levels` has the circuit distance of each sector, with its known failures. Every later walk
    takes `walk_seconds`, like the first. If that met all failures, `is_complete` says so.
    """

    def __init__(
        self,
        gates: RoundGates,
        model: HookModel,
        levels: dict[KnownFailures, int],
        layers: Array,
        budget: Budget,
        seed: int = 0,
    ) -> None:
        self._gates, self._model, self._levels = gates, model, levels
        self._random, self._seeds = random.Random(seed), itertools.count((seed << 12) + 2048)
        self._shares_failures, self.is_complete = False, False
        self._incumbent = self._candidate(layers)
        self.walk_seconds, self._total, totals, last_find = 0.0, 0.0, {}, math.inf
        for walked, is_new in self._strides(self._incumbent, budget):
            if math.isnan(total := self._incumbent.total(budget)):
                break
            self.walk_seconds, self._total, totals[walked] = walked, total, total
            last_find = walked if is_new else last_find
            if walked > _SATURATION * last_find:
                self.is_complete = True
                break
        early = [total for walked, total in totals.items() if 2 * walked <= self.walk_seconds]
        self._shares_failures = max(early, default=0) > _EARLY_PART * self._total

    @property
    def total(self) -> float:
        """The best schedule's sum for one round, as of its walk."""
        return self._total

    def _candidate(self, layers: Array) -> _Candidate:
        table = timetable(self._gates, layers)
        if any(self._model.flagged):
            table = with_flags(self._gates, table, np.array(self._model.flagged))
        if self._shares_failures:
            return _Candidate(layers, table, self._incumbent.sectors)
        sectors = [LightFailures(self._gates, *item) for item in self._levels.items()]
        return _Candidate(layers, table, sectors)

    def _strides(self, candidate: _Candidate, budget: Budget) -> Iterator[tuple[float, bool]]:
        """Walk in each sector. Yields the work so far, and whether a new failure turned up."""
        orders, walks = self._gates.orders(candidate.layers), []
        for sector in candidate.sectors:
            if budget.work_left <= 0:
                return
            budget.spend(problem_seconds(self._gates, self._model))
            problem, hooks, _ = self._model.problem(sector.known.sector, orders)
            if not can_eliminate(problem, budget):
                return
            walk = FailureWalk(problem, next(self._seeds), budget)
            walks.append((sector, walk, sector.known.numbers(hooks, budget)))
        walked = 0.0
        while budget.work_left > 0 and walks:
            stride = min(_FIRST_STRIDE_SECONDS + walked / 8, _LONGEST_STRIDE_SECONDS)
            new = 0
            for sector, walk, numbers in walks:
                found = numbers[walk.failures(sector.limit, stride, budget)]
                new += sector.learn(found, candidate.table, budget)
            walked = math.fsum(walk.seconds for _, walk, _ in walks)
            yield walked, new > 0

    def _wins(
        self, candidate: _Candidate, is_allowed: Callable[[Array], bool], budget: Budget
    ) -> bool:
        """Whether its sum stays the lower one through a whole walk. It is then the incumbent."""
        for walked, is_new in self._strides(candidate, budget):
            if is_new and not candidate.is_below(self._incumbent, budget):
                break
            if walked >= self.walk_seconds:
                if not is_allowed(candidate.layers):
                    break
                self._incumbent, self._total = candidate, candidate.total(budget)
                return True
        return False

    def improvements(
        self, repair: LayerRepair, is_allowed: Callable[[Array], bool], budget: Budget
    ) -> Iterator[Array]:
        """Ever better schedules, from small changes and, with few orbits, from fresh draws."""
        if not (self._shares_failures or repair.has_few_orbits):
            return  # A small change would be lost in the chance of the walks.
        leader, repair_seconds = self._incumbent, _REPAIR_SHARE * budget.work_left
        depth, tried = depth_of(leader.layers), {_key(leader.layers)}
        stalled, next_walk = 0, budget.work_left
        while budget.work_left > 0 and stalled < _PATIENCE * repair.size and self._total:
            stalled += 1
            if repair.has_few_orbits and self._random.random() < 0.5:
                start = repair.random_start(depth)
            else:
                start = repair.disturbed(leader.layers, depth)
            found = repair.repaired(start, depth, budget.part(work=repair_seconds))
            if found is not None and (key := _key(found)) not in tried:
                tried.add(key)
                if is_allowed(found) and (other := self._candidate(found)).is_below(leader, budget):
                    leader = other
            if leader is not self._incumbent and budget.work_left <= next_walk:
                before = budget.work_left
                if self._wins(leader, is_allowed, budget):
                    stalled = 0
                    yield leader.layers
                leader = self._incumbent
                # Where a candidate can be judged without a walk, that gets half of the work.
                next_walk = budget.work_left - self._shares_failures * (before - budget.work_left)


def _key(layers: Array) -> bytes:
    return hashlib.blake2b(layers.tobytes(), digest_size=8).digest()
