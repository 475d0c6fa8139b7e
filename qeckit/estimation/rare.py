"""Rates too small to sample, by walking down in the number of faults.

The rate is the sum over w of P(w events) f(w), where f(w) is the share of w-event sets that fail.
The lightest sets are summed exactly. A replica samples f where failures are common, and carries a
population of failing sets down, one event at a time:

    f(w - 1) = f(w) E[still fails without a random event, over P(fails again with a new one)].

This is a sequential Monte Carlo sampler (Del Moral, Doucet and Jasra, 2006), so each replica is
unbiased however badly it mixes. Bad mixing shows as a skewed spread among replicas instead.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qeckit.estimation.experiment import Experiment
from qeckit.estimation.fault_sets import affordable_weight, sum_fault_sets
from qeckit.faults.events import NO_EVENT
from qeckit.support.compilation import Array

_LISTING_SECONDS = 4.0
_REPLICA_SECONDS = 0.25
_CHUNK_SECONDS = 0.05
_DROPS = 4
# Metropolis steps after each drop, for even and for odd replicas. The two kinds must agree.
_MOVES = (3, 9)
_PILOT_FAILURES = 12
_SAMPLES_PER_EVENT = 40
# The population is this many times the failures that are sampled to found it.
_COPIES = 4
_MOST_ADDITIONS = 1000


class Plan(NamedTuple):
    """Sets of up to `listed` faults fail with probability `exact`.

    A replica draws `samples` sets of `start` events or more, and carries `population` down. Sets
    of more than `listed` faults have a probability of at most `unlisted`. A shot has `mean` events,
    and every symptom has at least the share `rarest` of them.
    """

    listed: int
    exact: float
    unlisted: float
    start: int
    samples: int
    population: int
    mean: float = 0.0
    rarest: float = 0.0


# What is known when time ran out during planning.
NO_PLAN = Plan(-1, 0.0, 1.0, 0, 0, 0)


class Replica(NamedTuple):
    """An estimate of the unlisted failures, of which none was seen below `lightest` events.

    By this replica alone, at most the share `unseen` of the sets with one event fewer fail, at 95%.
    """

    value: float
    lightest: int
    unseen: float


def poisson(mean: float, counts: Array) -> Array:
    """The probability of each of these numbers of events."""
    from scipy.special import gammaln, xlogy

    return np.asarray(np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1)))


def _counts_from(mean: float, first: int) -> Array:
    """The numbers of events from `first` on, as far as they have any probability."""
    return np.arange(first, max(first, int(mean)) + 30 + 10 * math.isqrt(int(mean)))


class _Walk:
    """Sets with `listed` faulty locations or fewer never count as failing here."""

    def __init__(self, experiment: Experiment, listed: int, key: np.uint64) -> None:
        self.experiment, self.events, self.listed = experiment, experiment.events, listed
        self.rng = np.random.default_rng(int(key))
        self.chunk = int(np.clip(_CHUNK_SECONDS / experiment.decoding_seconds, 16, 8192))

    def rows_fail(self, rows: Array) -> Array:
        verdicts = np.empty(len(rows), bool)
        for first in range(0, len(rows), self.chunk):
            self.experiment.checkpoint()
            verdicts[first : first + self.chunk] = self.experiment.judge.fails(
                rows[first : first + self.chunk]
            )
        return verdicts

    def fails(self, sets: Array) -> Array:
        rows, faults = self.events.rows(sets)
        verdicts: Array = faults > self.listed
        verdicts[verdicts] = self.rows_fail(rows[verdicts])
        return verdicts

    def sample_from(self, start: int, samples: int) -> tuple[int, Array, int]:
        """The failures among sets of `start` events or more, and the failing and all of `start`."""
        counts = _counts_from(self.events.mean, start)
        # Ratios of neighbours never underflow, as the probabilities themselves can.
        chances = np.cumprod(np.append(1.0, self.events.mean / counts[1:]))
        failures, founders, draws = 0, [], 0
        for first in range(0, samples, self.chunk):
            sizes = self.rng.choice(
                counts, min(self.chunk, samples - first), p=chances / chances.sum()
            )
            present = np.arange(sizes.max()) < sizes[:, None]
            sets = np.full(present.shape, NO_EVENT)
            sets[present] = self.events.draw(self.rng, int(sizes.sum()))
            failed = self.fails(sets)
            failures, draws = failures + int(failed.sum()), draws + int((sizes == start).sum())
            founders.append(sets[failed & (sizes == start), :start])
        return failures, np.concatenate(founders), draws

    def resample(self, sets: Array, weights: Array, size: int) -> Array:
        marks = (np.arange(size) + self.rng.random()) / size * weights.sum()
        return np.asarray(sets[np.searchsorted(np.cumsum(weights), marks).clip(max=len(sets) - 1)])

    def mix(self, sets: Array, moves: int) -> None:
        """Swap an event of each set for a neighbour or for a fresh one, if the set still fails."""
        every = np.arange(len(sets))
        for move in range(moves):
            places, proposed = self.rng.integers(sets.shape[1], size=len(sets)), sets.copy()
            if move % 3:
                proposed[every, places] = self.events.neighbours(self.rng, sets[every, places])
            else:
                proposed[every, places] = self.events.draw(self.rng, len(sets))
            accepted = self.fails(proposed)
            sets[accepted] = proposed[accepted]

    def with_one_fewer(self, sets: Array) -> Array:
        """A few subsets of each set, each without another of its events."""
        size = sets.shape[1]
        steps = np.arange(drops := min(size, _DROPS)) * size // drops
        places = (self.rng.integers(size, size=(len(sets), 1)) + steps) % size
        kept = np.arange(size) != places.reshape(-1, 1)
        return np.asarray(np.repeat(sets, drops, axis=0)[kept].reshape(len(kept), size - 1))

    def additions_until_failure(self, sets: Array) -> Array:
        """The count's mean is 1 / P(a set fails with one more event)."""
        counts, waiting = np.zeros(len(sets)), np.arange(len(sets))
        while len(waiting) and counts[waiting[0]] < _MOST_ADDITIONS:
            counts[waiting] += 1
            larger = np.empty((len(waiting), sets.shape[1] + 1), np.uint64)
            new = np.arange(larger.shape[1]) == self.rng.integers(
                larger.shape[1], size=(len(waiting), 1)
            )
            larger[new], larger[~new] = (
                self.events.draw(self.rng, len(waiting)),
                sets[waiting].ravel(),
            )
            waiting = waiting[~self.fails(larger)]
        return counts


def _find_start(walk: _Walk) -> tuple[int, int]:
    """The fewest events at which failures are cheaper to sample than to walk down to."""
    mean, locations = walk.events.mean, walk.events.model.num_locations
    start = lowest = max(walk.listed + 1, math.ceil(mean))
    while start <= min(4 * locations + 20, 2 * mean + 2000):
        failures = samples = 0
        while failures < _PILOT_FAILURES and samples < _PILOT_FAILURES * _SAMPLES_PER_EVENT * start:
            size = max(50, samples // 2)
            failures, samples = failures + len(walk.sample_from(start, size)[1]), samples + size
        if failures >= _PILOT_FAILURES:
            return start, math.ceil(samples / failures)
        start += 1 + start // (6 if failures else 3)
    return lowest, 1000


def plan_walk(experiment: Experiment, seed: int, listing_seconds: float = _LISTING_SECONDS) -> Plan:
    """Sum the lightest sets, and size the replicas from a pilot that no estimate uses."""
    events, seconds = experiment.events, experiment.decoding_seconds
    listed = affordable_weight(events.model, seconds, listing_seconds)
    walk = _Walk(experiment, listed, experiment.key(seed, 0))
    levels = sum_fault_sets(events.model, events.odds[:, None], listed)
    odds = sum(float(sums[0, walk.rows_fail(rows ^ events.offset)].sum()) for rows, sums in levels)
    exact = min(1.0, odds * math.exp(-events.mean))
    if listed >= events.model.num_locations or events.mean == 0:
        return Plan(listed, exact, 0.0, 0, 0, 0)
    unlisted = float(poisson(events.mean, _counts_from(events.mean, listed + 1)).sum())
    start, samples_each = _find_start(walk)
    samples_each = math.ceil(samples_each / _COPIES)
    each = samples_each + (start - listed - 1) * (_DROPS + 1 + sum(_MOVES) / 2)
    population = int(
        np.clip(
            _REPLICA_SECONDS / ((seconds + 1e-6) * each),
            16 + 8 * (start - listed),
            2000 + 8 * start,
        )
    )
    return Plan(
        listed,
        exact,
        min(unlisted, 1 - exact),
        start,
        samples_each * population,
        population,
        events.mean,
        events.rarest,
    )


def run_replica(experiment: Experiment, seed: int, plan: Plan, number: int) -> Replica:
    """One independent estimate of the failures that the plan has not summed."""
    walk = _Walk(experiment, plan.listed, experiment.key(seed, 1, number))
    mean = experiment.events.mean
    failures, sets, draws = walk.sample_from(plan.start, plan.samples)
    heavy = float(poisson(mean, _counts_from(mean, plan.start)).sum())
    value = heavy * failures / plan.samples
    if not len(sets):
        return Replica(value, plan.start + 1, 3 / max(draws, 3))
    share, weights = len(sets) / draws, np.ones(len(sets))
    while (size := sets.shape[1]) > plan.listed + 1:
        sets = walk.resample(sets, weights, plan.population)
        walk.mix(sets, _MOVES[number % 2])
        subsets = walk.with_one_fewer(sets)
        if not (failed := walk.fails(subsets)).any():
            return Replica(value, size, 3 * share / len(sets))
        sets = subsets[walk.rng.permutation(np.flatnonzero(failed))[: plan.population]]
        weights = walk.additions_until_failure(sets)
        share *= float(failed.mean() * weights.mean())
        value += share * float(poisson(mean, np.array(size - 1)))
    return Replica(value, size, 0.0)
