"""The sum of each site's detectors over time, which gives a smaller problem.

Faults that differ only in their timing become one *column* of it, and misread results vanish. A
real solution sums to a solution of no higher weight, so the sum's distance is a lower bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.search.information_sets import RandomWalk, can_eliminate
from qeckit.search.problem import Bracket, Problem
from qeckit.search.time_structure import guess_sites, numbered, times_at
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# A sum that keeps more of the faults than this is hardly easier than the real problem.
_LARGEST_SHARE_OF_FAULTS = 0.8
# Wrong sites leave solutions of very low weight, which this much walking finds.
_PROBE_SECONDS = 2e-3


def _timeless_effects(problem: Problem, sites: Array, times: Array) -> SparseRows:
    """Add detectors to the observables until no misread result flips one. No solution notices."""
    pairs = np.flatnonzero((problem.syndromes.weights == 2) & (problem.effects.weights > 0))
    earlier, later = problem.syndromes.take_rows(pairs).indices.reshape(-1, 2).T
    is_misread = (sites[earlier] == sites[later]) & (times[earlier] + 1 == times[later])
    if not is_misread.any():
        return problem.effects
    starts = starts_of(np.bincount(sites))[sites]
    steps = np.zeros((len(sites), problem.packed_effects.shape[1]), np.uint64)
    steps[(starts + times)[later[is_misread]]] = problem.packed_effects[pairs[is_misread]]
    running = np.bitwise_xor.accumulate(steps)
    added = SparseRows.from_packed(running[starts + times] ^ running[starts], problem.effects.width)
    return problem.effects.plus(problem.syndromes.times(added))


class TimeSum:
    """Fault f of `real` sums to fault columns[f] of `summed`, or vanishes.

    `real` has the solutions of the problem that was given. The faults that vanish have a column of
    their own, one past the last.
    """

    def __init__(self, problem: Problem, sites: Array) -> None:
        self.sites, self.times = sites, times_at(sites)
        syndromes = problem.syndromes
        effects = _timeless_effects(problem, sites, self.times)
        sums = SparseRows.from_coordinates(
            syndromes.owners, sites[syndromes.indices], (problem.size, int(sites.max()) + 1)
        )
        symptoms = sums.beside(effects)
        firsts, kinds = symptoms.distinct_rows()
        remains = symptoms.weights[firsts] > 0
        self.columns = np.where(remains, np.cumsum(remains) - 1, remains.sum())[kinds]
        self.summed = Problem(sums.take_rows(firsts[remains]), effects.take_rows(firsts[remains]))
        self.real = Problem(syndromes, effects, relaxed_keys=sums.hashes())

    @property
    def vanishing(self) -> int:
        """The column of the faults that vanish."""
        return self.summed.size

    def faults_between(self, first: int, last: int) -> Array:
        """The faults whose detectors all lie in this stretch of time."""
        syndromes = self.real.syndromes
        times = self.times[syndromes.indices]
        outside = np.bincount(syndromes.owners, (times < first) | (times > last), syndromes.height)
        return np.flatnonzero(outside == 0)

    def is_real_symmetry(self, mapping: Array) -> bool:
        """Whether a symmetry of the sum comes from one of the real faults that keeps their times.

        Hashes only suggest where the sites and the faults go.
        """
        checks = self.summed.checks
        moved_sites = _places_in(checks.hashes(), checks.take_columns(np.argsort(mapping)).hashes())
        stride = int(self.times.max()) + 1
        places = self.sites * stride + self.times
        detectors = _places_in(places, moved_sites[self.sites] * stride + self.times)
        columns = np.append(mapping, self.vanishing)
        images = np.concatenate([detectors, len(detectors) + columns])
        if len(np.unique(images)) < len(images):
            return False
        faults = self._detectors_and_column
        moved = faults.take_columns(np.argsort(images))
        suggested = faults.take_rows(_places_in(faults.hashes(), moved.hashes()))
        return not suggested.differs_from(moved).any()

    @cached_property
    def _detectors_and_column(self) -> SparseRows:
        faults = np.arange(self.real.size)
        shape = len(faults), self.vanishing + 1
        return self.real.syndromes.beside(SparseRows.from_coordinates(faults, self.columns, shape))


def _places_in(values: Array, wanted: Array) -> Array:
    """Where each wanted value stands. One that is missing gets some other place."""
    order = np.argsort(values)
    return np.asarray(order[np.searchsorted(values[order], wanted).clip(max=len(values) - 1)])


def _probed_distance(problem: Problem, budget: Budget) -> float:
    if not can_eliminate(problem, budget):
        return 0
    walk = RandomWalk(bracket := Bracket(problem), workers=1)
    while walk.improve(_PROBE_SECONDS, budget):
        pass
    return bracket.upper


def best_time_sum(problem: Problem, known_sites: Sequence[Array], budget: Budget) -> TimeSum | None:
    """Of these ways to give detectors sites, and of those that the faults suggest, the best."""
    ways = [*map(numbered, known_sites), *guess_sites(problem.syndromes)]
    sums = []
    for sites in {sites.tobytes(): sites for sites in ways}.values():
        budget.check()
        time_sum = TimeSum(problem, sites)
        if 0 < time_sum.summed.size <= _LARGEST_SHARE_OF_FAULTS * problem.size:
            sums.append(time_sum)
    if len(sums) < 2:
        return sums[0] if sums else None
    return max(sums, key=lambda it: (_probed_distance(it.summed, budget), -it.summed.size))
