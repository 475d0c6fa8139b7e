"""The moves of a population of sets of events, all of which are decoded together.

A set is a row of events. The order within a row matters only where two events share a location.
A subset keeps its row, with NO_EVENT in the gaps.
"""

from __future__ import annotations

import math

import numpy as np

from qeckit.estimation.task import FULL_BATCH_SHOTS, Task
from qeckit.faults.events import NO_EVENT
from qeckit.support.compilation import Array

# A walk can be abandoned between chunks, and tiny chunks waste the decoder's batches.
_CHUNK_SECONDS = 0.05
_FEWEST_CHUNK_SETS, _MOST_CHUNK_SETS = 16, 8192
# One step in this many draws fresh events, which lets a set leave its neighbourhood.
_MOVES_PER_FRESH_EVENTS = 3
# A set that keeps passing gets this share of its tries so far at once, to keep the batches full.
_TRIES_AT_ONCE = 0.25


def log_poisson(mean: float | Array, counts: Array) -> Array:
    """The logarithm of the probability of each of these numbers of events."""
    from scipy.special import gammaln, xlogy

    return np.asarray(xlogy(counts, mean) - mean - gammaln(counts + 1))


def poisson(mean: float | Array, counts: Array) -> Array:
    """The probability of each of these numbers of events."""
    return np.asarray(np.exp(log_poisson(mean, counts)))


def counts_from(mean: float, first: int) -> Array:
    """The numbers of events from `first` on, as far as they have any probability."""
    tail = 30 + 10 * math.isqrt(int(mean))  # ten standard deviations, and more for a small mean
    return np.arange(first, max(first, int(mean)) + tail)


def without_gaps(subsets: Array, size: int) -> Array:
    """Subsets that all have this many events, as sets."""
    return np.asarray(subsets[subsets != NO_EVENT].reshape(len(subsets), size))


class Walker:
    """Sets with `listed` faulty locations or fewer never count as failing here."""

    def __init__(self, task: Task, listed: int, key: np.uint64) -> None:
        self.task, self.events, self.listed = task, task.events, listed
        self.rng = np.random.default_rng(int(key))
        # The built-in decoders stop by themselves, and relay needs a full batch for its lanes.
        fewest = FULL_BATCH_SHOTS if task.spec and not task.spec.plug_in else _FEWEST_CHUNK_SETS
        chunk = _CHUNK_SECONDS / task.decoding_seconds
        self.chunk = int(np.clip(chunk, fewest, _MOST_CHUNK_SETS))

    def rows_fail(self, rows: Array) -> Array:
        """Whether each shot fails."""
        fails = np.empty(len(rows), bool)
        for first in range(0, len(rows), self.chunk):
            self.task.checkpoint()
            chunk = slice(first, first + self.chunk)
            fails[chunk] = self.task.cache.fails(rows[chunk])
        return fails

    def fails(self, sets: Array) -> Array:
        """Whether each set fails."""
        rows, faults = self.events.rows(sets)
        fails: Array = faults > self.listed
        fails[fails] = self.rows_fail(rows[fails])
        return fails

    def failures_among(self, sizes: Array) -> tuple[Array, Array]:
        """Draw a set of each size. Returns those that fail, padded alike, and their sizes."""
        failing, failed, widest = [], [], int(sizes.max())
        for first in range(0, len(sizes), self.chunk):
            present = np.arange(widest) < sizes[first : first + self.chunk, np.newaxis]
            sets = np.full(present.shape, NO_EVENT)
            sets[present] = self.events.draw(self.rng, int(present.sum()))
            failed.append(self.fails(sets))
            failing.append(sets[failed[-1]])
        return np.concatenate(failing), sizes[np.concatenate(failed)]

    def resample(self, sets: Array, weights: Array, size: int) -> Array:
        """Systematic resampling, to a population of this size with equal weights."""
        marks = (np.arange(size) + self.rng.random()) / size * weights.sum()
        return np.asarray(sets[np.searchsorted(np.cumsum(weights), marks).clip(max=len(sets) - 1)])

    def _orders(self, count: int, size: int) -> Array:
        """Rows that each number `size` places in a random order."""
        return self.rng.permuted(np.tile(np.arange(size), (count, 1)), axis=1)

    def mix(self, sets: Array, moves: int, length: int) -> None:
        """Swap this many events of each set for neighbours or fresh ones, if it still fails."""
        for move in range(moves):
            places, proposed = self._orders(*sets.shape) < length, sets.copy()
            if move % _MOVES_PER_FRESH_EVENTS:
                proposed[places] = self.events.neighbours(self.rng, sets[places])
            else:
                proposed[places] = self.events.draw(self.rng, length * len(sets))
            accepted = self.fails(proposed)
            sets[accepted] = proposed[accepted]

    def subsets(self, sets: Array, lengths: Array | int, each: int) -> Array:
        """About `each` random subsets of every set, which lack that set's length of its events.

        The gaps of one set's subsets are spread evenly over its events.
        """
        size = sets.shape[1]
        rounds = math.ceil(each / size)
        shifts = np.arange(each // rounds) * size // (each // rounds)
        orders = self._orders(len(sets) * rounds, size).reshape(len(sets), rounds, 1, size)
        is_gap = (orders + shifts[:, np.newaxis]) % size < np.reshape(lengths, (-1, 1, 1, 1))
        return np.where(is_gap, NO_EVENT, sets.reshape(-1, 1, 1, size)).reshape(-1, size)

    def tries_until_failure(self, subsets: Array) -> Array:
        """The count's mean is 1 / P(a subset fails with fresh events in its gaps).

        There is no cap, which would bias it. Each subset came from a set that failed, so the wait
        ends, and a subset with a long wait is as seldom met as its wait is long.
        """
        counts, waiting, tried = np.zeros(len(subsets)), np.arange(len(subsets)), 0
        while len(waiting):
            tries = 1 + int(min(_TRIES_AT_ONCE * tried, self.chunk / len(waiting)))
            filled = subsets[waiting.repeat(tries)]
            is_gap = filled == NO_EVENT
            filled[is_gap] = self.events.draw(self.rng, int(is_gap.sum()))
            failed = self.fails(filled).reshape(len(waiting), tries)
            counts[waiting] = tried + 1 + failed.argmax(axis=1)
            waiting, tried = waiting[~failed.any(axis=1)], tried + tries
        return counts
