"""Rates too small to sample, by walking down in the number of faults.

The rate is the sum over w of P(w events) f(w), where f(w) is the share of w-event sets that fail.
The low-weight sets are summed exactly. A replica samples f where failures are common, and carries
a population of failing sets down, some events at a time:

    f(w - k) = f(w) E[still fails without k random events, over P(fails again with k new ones)].

This is a sequential Monte Carlo sampler (Del Moral, Doucet and Jasra, 2006), so each replica is
unbiased however badly it mixes. Bad mixing shows as a skewed spread among replicas instead. The
denominator is what lets it serve belief propagation, whose failures a further fault can cure.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qeckit.estimation.rates import RULE_OF_THREE
from qeckit.estimation.splitting.plan import (
    SURVIVORS_PER_SET,
    Plan,
    effort_of,
    stride_for,
    survival,
)
from qeckit.estimation.splitting.walker import Walker, counts_from, poisson, without_gaps
from qeckit.estimation.task import Task
from qeckit.support.compilation import Array

# The subsets that a step tries of each set.
_FEWEST_SUBSETS, _MOST_SUBSETS = 4, 200
# A Metropolis step swaps so many events that about this share of the sets still fails.
_ACCEPTANCE = 0.35
# Only sets of exactly `start` events can found the walk, so they get this share on top of theirs.
_FOUNDING_SHARE = 0.6
# The population shrinks once the rest is at most this share of the estimate, but only so far.
_SMALL_REST, _FEWEST_SETS = 0.5, 4
# Once it is worth less than this many sets, each further step is taken with this probability.
_ROULETTE_BELOW, _ROULETTE_ODDS = 1, 0.5


class Replica(NamedTuple):
    """An estimate of the unlisted failures, of which none was seen below `lowest_weight` events.

    By this replica alone, at most the share `unseen` of the sets with one event fewer fail, at 95%.
    `mixed_long` says which number of Metropolis steps it took. `breakdown` is as in the plan.
    """

    value: float
    lowest_weight: int
    unseen: float
    mixed_long: bool = False
    breakdown: tuple[float, ...] = ()


class Walk(NamedTuple):
    """A rare-event estimate so far: its plan, and its replicas in the order of their numbers."""

    plan: Plan
    replicas: tuple[Replica, ...]

    def without_budget(self) -> Walk:
        """The same estimate of the rate alone."""
        plan = self.plan._replace(digest=None, kinds=(), breakdown=())
        return Walk(plan, tuple(replica._replace(breakdown=()) for replica in self.replicas))


class _Descent:
    """One replica. `share` is its estimate of f at the level that it has reached."""

    def __init__(self, walk: Walker, plan: Plan) -> None:
        self._walk, self._plan, self._mean = walk, plan, walk.events.mean
        self.value, self.share = 0.0, 0.0
        self._survival = effort_of(walk.task).fall
        self.breakdown = np.zeros(len(plan.breakdown))

    def _count(self, sets: Array, chances: Array) -> None:
        """Add failing sets that stand for these probabilities."""
        self.value += float(chances.sum())
        if len(self.breakdown) and len(sets):
            task = self._walk.task
            parts = [task.cache.wrong_observables(self._walk.events.rows(sets)[0])]
            if self._plan.kinds:
                parts.insert(0, task.scores.of_sets(sets))
            self.breakdown += chances @ np.hstack(parts)

    def found(self) -> tuple[Array, int]:
        """Sample the sets of `start` events or more. Returns those of `start`: failing, and all."""
        start, samples = self._plan.start, self._plan.samples
        counts = counts_from(self._mean, start)
        # Ratios of neighbours never underflow, as the probabilities themselves can.
        ratios = np.cumprod(np.append(1.0, self._mean / counts[1:]))
        chances = (1 - _FOUNDING_SHARE) * ratios / ratios.sum()
        chances[0] += _FOUNDING_SHARE
        drawn = self._walk.rng.choice(counts, samples, p=chances)
        sets, sizes = self._walk.failures_among(drawn)
        self._count(sets, poisson(self._mean, sizes) / chances[sizes - start] / samples)
        founders, draws = sets[sizes == start, :start], int((drawn == start).sum())
        self.share = len(founders) / (chances[0] * samples)
        return founders, draws

    def population_at(self, size: int) -> int:
        """The whole population, or less once the levels below can add little to the estimate.

        Where even the fewest sets are too many, the walk goes on only by chance, and then counts
        for that much more. This Russian roulette keeps the estimate unbiased.
        """
        most = self.share * float(poisson(self._mean, np.arange(size)).sum())
        whole = self._plan.population
        if most >= _SMALL_REST * self.value:
            return whole
        wanted, fewest = whole * most / (_SMALL_REST * self.value), min(whole, _FEWEST_SETS)
        if wanted >= _ROULETTE_BELOW:
            return max(fewest, int(wanted))
        if self._walk.rng.random() >= _ROULETTE_ODDS:
            return 0
        self.share /= _ROULETTE_ODDS
        return fewest

    def _survivors(self, subsets: Array, most: int) -> tuple[Array, Array, float]:
        """Some subsets that still fail, the share of such sets that each is, and how many fail."""
        walk = self._walk
        failed = walk.fails(subsets)
        survivors = subsets[walk.rng.permutation(np.flatnonzero(failed))[:most]]
        scale = self.share * failed.mean() / max(len(survivors), 1)
        return survivors, scale * walk.tries_until_failure(survivors), float(failed.mean())

    def count_between(self, sets: Array, stride: int) -> None:
        """Count the levels that a step passes over, with subsets of sizes drawn as a shot's are."""
        walk, size = self._walk, sets.shape[1]
        chances = poisson(self._mean, size - np.arange(stride + 1))
        if (total := chances[1:-1].sum()) == 0:
            return
        parts = chances / total * survival(size, self._plan.core)[: stride + 1]
        # They get as many survivors as the next level, or fewer if they are expected to add less.
        draws = math.ceil(len(sets) / max(parts[1:-1].sum(), parts[-1]))
        lengths = 1 + walk.rng.choice(stride - 1, draws, p=chances[1:-1] / total)
        subsets = walk.subsets(walk.resample(sets, np.ones(len(sets)), draws), lengths, each=1)
        survivors, shares, _ = self._survivors(subsets, len(sets))
        self._count(survivors, total * shares)

    def step_down(self, sets: Array, stride: int) -> tuple[Array, Array]:
        """Go to the next level and count it. Returns its failing sets, with their weights."""
        size = sets.shape[1]
        wanted = max(_FEWEST_SUBSETS, round(SURVIVORS_PER_SET / self._survival))
        each = min(wanted, _MOST_SUBSETS, math.comb(size, stride))
        subsets = self._walk.subsets(sets, stride, each)
        survivors, shares, self._survival = self._survivors(subsets, len(sets))
        self._count(survivors, shares * poisson(self._mean, np.array(size - stride)))
        self.share = float(shares.sum())
        return without_gaps(survivors, size - stride), shares


def mixes_long(number: int) -> bool:
    """Whether the replica with this number takes the larger number of Metropolis steps."""
    return number % 2 == 1


def run_replica(task: Task, seed: int, plan: Plan, number: int) -> Replica:
    """One independent estimate of the failures that the plan has not summed."""
    walk = Walker(task, plan.listed, task.key(seed, 1, number))
    descent, is_long = _Descent(walk, plan), mixes_long(number)
    lowest_weight, unseen = _walk_down(descent, walk, plan, is_long)
    breakdown = tuple(descent.breakdown.tolist())
    return Replica(descent.value, lowest_weight, unseen, is_long, breakdown)


def _walk_down(descent: _Descent, walk: Walker, plan: Plan, is_long: bool) -> tuple[int, float]:
    """The fewest events that were seen to fail, and a bound on f just below."""
    sets, draws = descent.found()
    if not len(sets):
        return plan.start + 1, RULE_OF_THREE / max(draws, RULE_OF_THREE)
    weights, effort = np.ones(len(sets)), effort_of(walk.task)
    short, long = effort.mixing
    while (size := sets.shape[1]) > plan.listed + 1:
        if not (population := descent.population_at(size)):
            return size, descent.share
        stride = min(stride_for(size, plan.core, effort.fall), size - plan.listed - 1)
        sets, share = walk.resample(sets, weights, population), descent.share
        walk.mix(sets, long if is_long else short, stride_for(size, plan.core, _ACCEPTANCE))
        descent.count_between(sets, stride)
        sets, weights = descent.step_down(sets, stride)
        if not len(sets):
            return size - stride + 1, RULE_OF_THREE * share / population
    return size, 0.0
