"""Rates too small to sample, by walking down in the number of faults.

The rate is the sum over w of P(w events) f(w), where f(w) is the share of w-event sets that fail.
The low-weight sets are summed exactly. A replica samples f where failures are common, and carries
a population of failing sets down, some events at a time:

    f(w - k) = f(w) E[still fails without k random events, over P(fails again with k new ones)].

This is a sequential Monte Carlo sampler (Del Moral, Doucet and Jasra, 2006), so each replica is
unbiased however badly it mixes. Bad mixing shows as a skewed spread among replicas instead. The
denominator is what lets it serve belief propagation, whose failures a further fault can cure.

The points of a curve share one walk. Each failing set then counts at every p, with the exact
probability of its faults there, and the walk spends its work on the weights that any point needs.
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
from qeckit.estimation.splitting.walker import (
    Walker,
    counts_from,
    log_poisson,
    poisson,
    without_gaps,
)
from qeckit.estimation.task import Task
from qeckit.faults.events import NO_EVENT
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
    """One replica, with a value for each scale. `share` is its estimate of f at its level."""

    def __init__(self, walk: Walker, plan: Plan) -> None:
        self._walk, self._plan, self._scales = walk, plan, np.array(plan.scales or [1.0])
        # A column, so that a row of Poisson probabilities belongs to each scale.
        self._means = walk.events.means(self._scales)[:, np.newaxis]
        self.values, self.share = np.zeros(len(self._scales)), 0.0
        self._survival = effort_of(walk.task).fall
        self.breakdown = np.zeros(len(plan.breakdown))

    def _count(self, sets: Array, shares: Array) -> None:
        """Add failing sets, each of which stands for this share of all sets of its size."""
        events = self._walk.events
        logs = log_poisson(events.mean, (sets != NO_EVENT).sum(axis=1, keepdims=True))
        logs = logs + events.log_likelihood_ratios(sets, self._scales)
        chances = shares[:, np.newaxis] * np.exp(logs)
        self.values += chances.sum(axis=0)
        if len(self.breakdown) and len(sets):
            task = self._walk.task
            parts = [task.cache.wrong_observables(events.rows(sets)[0])]
            if self._plan.kinds:
                parts.insert(0, task.scores.of_sets(sets))
            self.breakdown += chances[:, 0] @ np.hstack(parts)

    def found(self) -> tuple[Array, int]:
        """Sample the sets of `start` events or more. Returns those of `start`: failing, and all."""
        start, samples = self._plan.start, self._plan.samples
        counts = counts_from(self._means.max(), start)
        # Ratios of neighbours never underflow, as the probabilities themselves can.
        steps = np.hstack([np.ones_like(self._means), self._means / counts[1:]])
        ratios = np.cumprod(steps, axis=1)
        tails = ratios / ratios.sum(axis=1, keepdims=True)
        chances = (1 - _FOUNDING_SHARE) * tails.max(axis=0) / tails.max(axis=0).sum()
        chances[0] += _FOUNDING_SHARE
        drawn = self._walk.rng.choice(counts, samples, p=chances)
        sets, sizes = self._walk.failures_among(drawn)
        self._count(sets, 1 / (chances[sizes - start] * samples))
        founders, draws = sets[sizes == start, :start], int((drawn == start).sum())
        self.share = len(founders) / (chances[0] * samples)
        return founders, draws

    def population_at(self, size: int) -> int:
        """The whole population, or less once the levels below can add little to any estimate.

        When even the fewest sets are too many, the replica plays Russian roulette: it continues
        with probability ½, and its weight doubles. That keeps the estimate unbiased.
        """
        most = self.share * poisson(self._means, np.arange(size)).sum(axis=1)
        whole = self._plan.population
        if (most >= _SMALL_REST * self.values).any():
            return whole
        wanted = whole * float((most / (_SMALL_REST * self.values)).max())
        fewest = min(whole, _FEWEST_SETS)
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
        chances = poisson(self._means, size - np.arange(stride + 1))
        chances = chances[chances[:, 1:-1].any(axis=1)]
        if not len(chances):
            return
        chances /= chances[:, 1:-1].sum(axis=1, keepdims=True)
        parts = chances * survival(size, self._plan.core)[: stride + 1]
        # They get as many survivors as the next level, or fewer if they are expected to add less.
        needed = len(sets) / np.maximum(parts[:, 1:-1].sum(axis=1), parts[:, -1])
        # Each size is drawn as often as the scale that needs it most asks for.
        wanted = (needed[:, np.newaxis] * chances[:, 1:-1]).max(axis=0)
        draws, mixture = math.ceil(wanted.sum()), wanted / wanted.sum()
        lengths = 1 + walk.rng.choice(stride - 1, draws, p=mixture)
        subsets = walk.subsets(walk.resample(sets, np.ones(len(sets)), draws), lengths, each=1)
        survivors, shares, _ = self._survivors(subsets, len(sets))
        self._count(survivors, shares / mixture[(survivors == NO_EVENT).sum(axis=1) - 1])

    def step_down(self, sets: Array, stride: int) -> tuple[Array, Array]:
        """Go to the next level and count it. Returns its failing sets, with their weights."""
        size = sets.shape[1]
        wanted = max(_FEWEST_SUBSETS, round(SURVIVORS_PER_SET / self._survival))
        each = min(wanted, _MOST_SUBSETS, math.comb(size, stride))
        subsets = self._walk.subsets(sets, stride, each)
        survivors, shares, self._survival = self._survivors(subsets, len(sets))
        self._count(survivors, shares)
        self.share = float(shares.sum())
        return without_gaps(survivors, size - stride), shares


def mixes_long(number: int) -> bool:
    """Whether the replica with this number takes the larger number of Metropolis steps."""
    return number % 2 == 1


def run_replica(task: Task, seed: int, plan: Plan, number: int) -> list[Replica]:
    """One independent estimate of the failures that the plan has not summed, at each scale."""
    walk = Walker(task, plan.listed, task.key(seed, 1, number))
    descent, is_long = _Descent(walk, plan), mixes_long(number)
    lowest_weight, unseen = _walk_down(descent, walk, plan, is_long)
    breakdown = tuple(descent.breakdown.tolist())
    return [
        Replica(it, lowest_weight, unseen, is_long, breakdown) for it in descent.values.tolist()
    ]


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
