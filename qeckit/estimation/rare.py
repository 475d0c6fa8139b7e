"""Rates too small to sample, by walking down in the number of faults.

The rate is the sum over w of P(w events) f(w), where f(w) is the share of w-event sets that fail.
The low-weight sets are summed exactly. A replica samples f where failures are common, and carries
a population of failing sets down, one event at a time:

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
from qeckit.estimation.rates import RULE_OF_THREE
from qeckit.faults.events import NO_EVENT
from qeckit.support.compilation import Array

# Times are nominal. Changing any of these numbers changes the estimate that a seed gives.
_LISTING_SECONDS = 4.0
# Short enough that the default minute holds many times the replicas that convergence needs.
_REPLICA_SECONDS = 0.25
# A replica can be abandoned only between chunks, and tiny chunks waste the decoder's batches.
_CHUNK_SECONDS = 0.05
_FEWEST_CHUNK_SETS, _MOST_CHUNK_SETS = 16, 8192
# The subsets that are tried of each failing set.
_DROPS = 4
# Metropolis steps after each drop, for even and for odd replicas. The two kinds must agree.
_SHORT_MIXING, _LONG_MIXING = 3, 9
# One step in this many draws a fresh event, which lets a set leave its neighbourhood.
_MOVES_PER_FRESH_EVENT = 3
# Enough to know the share that fails to about 30%, which only sizes the replicas.
_PILOT_FAILURES = 12
_FIRST_PILOT_SAMPLES = 50
# Where a failure takes more samples than this per event, walking down to it is cheaper.
_SAMPLES_PER_EVENT = 40
# Assumed for each failure if the pilot finds no number of events at which they are common.
_FALLBACK_SAMPLES = 1000
# The population is this many times the failures that are sampled to found it.
_COPIES = 4
# Each level thins the population, so a longer walk gets a larger one.
_FEWEST_SETS, _MOST_SETS, _SETS_PER_LEVEL = 16, 2000, 8
# What handling a set costs besides its decoding.
_HANDLING_SECONDS = 1e-6
# Ends the search for a set that almost never fails again.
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
    """An estimate of the unlisted failures, of which none was seen below `lowest_weight` events.

    By this replica alone, at most the share `unseen` of the sets with one event fewer fail, at 95%.
    `mixed_long` says which number of Metropolis steps it took.
    """

    value: float
    lowest_weight: int
    unseen: float
    mixed_long: bool = False


class Walk(NamedTuple):
    """A rare-event estimate so far: its plan, and its replicas in the order of their numbers."""

    plan: Plan
    replicas: tuple[Replica, ...]


def poisson(mean: float, counts: Array) -> Array:
    """The probability of each of these numbers of events."""
    from scipy.special import gammaln, xlogy

    return np.asarray(np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1)))


def _counts_from(mean: float, first: int) -> Array:
    """The numbers of events from `first` on, as far as they have any probability."""
    tail = 30 + 10 * math.isqrt(int(mean))  # ten standard deviations, and more for a small mean
    return np.arange(first, max(first, int(mean)) + tail)


class _Walker:
    """Sets with `listed` faulty locations or fewer never count as failing here."""

    def __init__(self, experiment: Experiment, listed: int, key: np.uint64) -> None:
        self.experiment, self.events, self.listed = experiment, experiment.events, listed
        self.rng = np.random.default_rng(int(key))
        chunk = _CHUNK_SECONDS / experiment.decoding_seconds
        self.chunk = int(np.clip(chunk, _FEWEST_CHUNK_SETS, _MOST_CHUNK_SETS))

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
            if move % _MOVES_PER_FRESH_EVENT:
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


def _find_start(walk: _Walker) -> tuple[int, int]:
    """The fewest events at which failures are cheaper to sample than to walk down to."""
    mean, locations = walk.events.mean, walk.events.model.num_locations
    start = lowest = max(walk.listed + 1, math.ceil(mean))
    # Past the first bound nearly every location has an event, and past the second a walk is
    # too long to finish.
    highest = min(4 * locations + 20, 2 * mean + 2000)
    while start <= highest:
        failures = samples = 0
        while failures < _PILOT_FAILURES and samples < _PILOT_FAILURES * _SAMPLES_PER_EVENT * start:
            size = max(_FIRST_PILOT_SAMPLES, samples // 2)
            failures, samples = failures + len(walk.sample_from(start, size)[1]), samples + size
        if failures >= _PILOT_FAILURES:
            return start, math.ceil(samples / failures)
        if failures:  # they will soon be common, so take a shorter step
            start += 1 + start // 6
        else:
            start += 1 + start // 3
    return lowest, _FALLBACK_SAMPLES


def plan_walk(experiment: Experiment, seed: int, listing_seconds: float = _LISTING_SECONDS) -> Plan:
    """Sum the low-weight sets, and size the replicas from a pilot that no estimate uses."""
    events, seconds = experiment.events, experiment.decoding_seconds
    listed = affordable_weight(events.model, seconds, listing_seconds)
    walk = _Walker(experiment, listed, experiment.key(seed, 0))
    levels = sum_fault_sets(events.model, events.odds[:, None], listed)
    odds = sum(float(sums[0, walk.rows_fail(rows ^ events.offset)].sum()) for rows, sums in levels)
    exact = min(1.0, odds * math.exp(-events.mean))
    if listed >= events.model.num_locations or events.mean == 0:
        return Plan(listed, exact, 0.0, 0, 0, 0)
    unlisted = float(poisson(events.mean, _counts_from(events.mean, listed + 1)).sum())
    start, samples_each = _find_start(walk)
    samples_each = math.ceil(samples_each / _COPIES)
    decodings = samples_each + (start - listed - 1) * (
        _DROPS + 1 + (_SHORT_MIXING + _LONG_MIXING) / 2
    )
    affordable = _REPLICA_SECONDS / ((seconds + _HANDLING_SECONDS) * decodings)
    fewest = _FEWEST_SETS + _SETS_PER_LEVEL * (start - listed)
    most = _MOST_SETS + _SETS_PER_LEVEL * start
    population = int(np.clip(affordable, fewest, most))
    return Plan(
        listed=listed,
        exact=exact,
        unlisted=min(unlisted, 1 - exact),
        start=start,
        samples=samples_each * population,
        population=population,
        mean=events.mean,
        rarest=events.rarest,
    )


def mixes_long(number: int) -> bool:
    """Whether the replica with this number takes the larger number of Metropolis steps."""
    return number % 2 == 1


def run_replica(experiment: Experiment, seed: int, plan: Plan, number: int) -> Replica:
    """One independent estimate of the failures that the plan has not summed."""
    walk = _Walker(experiment, plan.listed, experiment.key(seed, 1, number))
    is_long = mixes_long(number)
    replica = _walk_down(walk, plan, _LONG_MIXING if is_long else _SHORT_MIXING)
    return replica._replace(mixed_long=is_long)


def _walk_down(walk: _Walker, plan: Plan, moves: int) -> Replica:
    mean = walk.events.mean
    failures, sets, draws = walk.sample_from(plan.start, plan.samples)
    upper_tail = float(poisson(mean, _counts_from(mean, plan.start)).sum())
    value = upper_tail * failures / plan.samples
    if not len(sets):
        return Replica(value, plan.start + 1, RULE_OF_THREE / max(draws, RULE_OF_THREE))
    share, weights = len(sets) / draws, np.ones(len(sets))
    while (size := sets.shape[1]) > plan.listed + 1:
        sets = walk.resample(sets, weights, plan.population)
        walk.mix(sets, moves)
        subsets = walk.with_one_fewer(sets)
        if not (failed := walk.fails(subsets)).any():
            return Replica(value, size, RULE_OF_THREE * share / len(sets))
        sets = subsets[walk.rng.permutation(np.flatnonzero(failed))[: plan.population]]
        weights = walk.additions_until_failure(sets)
        share *= float(failed.mean() * weights.mean())
        value += share * float(poisson(mean, np.array(size - 1)))
    return Replica(value, size, 0.0)
