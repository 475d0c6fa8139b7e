"""Of the schedules with one depth and distance, the one whose light failures are least likely.

A random walk lists a schedule's failures, and `probability.py` sums them. Where a walk meets most
of them, all schedules share one list. A candidate is then first summed over that, which is quick
and can only give too little, and gets its own walk only if it still looks better. Where a walk
meets few, a shared list would favour whatever is new. So each schedule keeps its own finds, and
equally long walks make their sums comparable.
"""

from __future__ import annotations

import hashlib
import math
import random
from collections.abc import Callable, Iterator

from qeckit.extraction.scheduling.local_search.candidates import Candidate, Candidates
from qeckit.extraction.scheduling.local_search.layers import LayerRepair, depth_of
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Changing any of these numbers can change a circuit, and so the digests of stored results.
# The share of the work for one repair.
_REPAIR_SHARE = 0.005
# A walk has met all failures once it is this many times as long as at its last new find.
_SATURATION = 3
# It has met most of them if its first half found this part of its sum.
_EARLY_PART = 0.75
# The search ends after this many candidates in a row that gain nothing, for each orbit of gates.
_PATIENCE = 200


class Ranking:
    """Starts from the schedule `layers`, whose walk may take all the work of the budget.

    Every later walk takes `walk_seconds`, like the first. If that met all failures, `is_complete`
    says so.
    """

    def __init__(self, candidates: Candidates, layers: Array, budget: Budget, seed: int) -> None:
        self._candidates, self._random = candidates, random.Random(seed)
        self._incumbent, self.is_complete = candidates.new(layers), False
        totals, last_find = {0.0: 0.0}, math.inf
        for walked, is_new in candidates.strides(self._incumbent, budget):
            if math.isnan(total := self._incumbent.total(budget)):
                break
            totals[walked], last_find = total, walked if is_new else last_find
            if walked > _SATURATION * last_find:
                self.is_complete = True
                break
        self.walk_seconds = max(totals)
        early = max(total for walked, total in totals.items() if 2 * walked <= self.walk_seconds)
        self._shares_failures = early > _EARLY_PART * totals[self.walk_seconds]

    def _candidate(self, layers: Array) -> Candidate:
        return self._candidates.new(layers, self._incumbent if self._shares_failures else None)

    def _wins(
        self, candidate: Candidate, is_allowed: Callable[[Array], bool], budget: Budget
    ) -> bool:
        """Whether its sum stays the lower one through a whole walk. It is then the incumbent."""
        for walked, is_new in self._candidates.strides(candidate, budget):
            if is_new and not candidate.is_below(self._incumbent, budget):
                break
            if walked >= self.walk_seconds:
                if not is_allowed(candidate.layers):
                    break
                self._incumbent = candidate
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
        while budget.work_left > 0 and stalled < _PATIENCE * repair.size:
            if not self._incumbent.total(budget) > 0:
                return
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
