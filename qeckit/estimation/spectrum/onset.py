"""The failure spectrum at its onset, from decoding the halves of light logical operators.

The operators are listed in each sector, such as the X parts of the faults. Sets of a few faults are
drawn from within them by importance sampling, which gives the share of all such sets that lie in a
listed operator and fail. That is a lower bound on f. Two independent lists overlap the more, the
nearer they are to complete, and capture-recapture turns their overlap into an estimate of f.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.decoders.protocol import counting_extra_work
from qeckit.estimation.splitting.walker import Walker
from qeckit.estimation.task import Task
from qeckit.faults.events import Events
from qeckit.faults.heralds import heralds_of
from qeckit.faults.sampler import symptoms_of
from qeckit.faults.sectors import sectors_of
from qeckit.min_weight.light_solutions import NO_FAULT, LightSolutions
from qeckit.min_weight.problem import Problem
from qeckit.support.compilation import Array

# The sectors are dealt out among so many jobs.
ONSET_JOBS = 2
_STEPS_PER_FAULT, _FEWEST_STEPS, _MOST_STEPS = 30_000, 1e6, 1.5e8
_FIRST_SETS, _ENOUGH_FAILURES = 256, 100
_DECODING_SECONDS, _FEWEST_SETS, _MOST_SETS = 0.5, 3000, 30_000
# On a large code every half is a hard shot.
_MOST_EXTRA_SECONDS = 60.0
# A decoder that uses correlations seldom fails if a fault also shows in another sector. So this
# share of the sets has no such fault.
_PURE_SHARE = 0.5


class Halves(NamedTuple):
    """The share of all sets of `weight` events that lie in a listed operator and fail.

    It is `listed`, with this `variance`. `completed` allows for the operators that were not
    listed, and rests on about `recaptured` failures.
    """

    weight: int
    listed: float
    variance: float
    completed: float
    recaptured: float


class Onset(NamedTuple):
    """The lightest logical operator that was found has `distance` faults, or there is none."""

    distance: int | None = None
    halves: tuple[Halves, ...] = ()


class _Sector:
    """The distinct pieces of the faults in one sector, and the events that have each piece."""

    def __init__(self, events: Events, label: int) -> None:
        sectors, table = sectors_of(events.model), events.table
        own = np.flatnonzero(sectors.piece_labels == label)
        whole = Problem(sectors.pieces.take_rows(own), sectors.effects.take_rows(own))
        piece_of = np.full(events.model.symptoms.height, -1)
        piece_of[sectors.owners[own]] = np.arange(len(own))
        pieces = piece_of[symptoms_of(table.events)]
        kept = np.flatnonzero(pieces >= 0)
        pieces = pieces[kept]
        is_pure = sectors.is_pure[own][pieces]
        symptoms = whole.syndromes.beside(whole.effects).take_rows(pieces)
        firsts, kinds = symptoms.distinct_rows()
        self.problem = whole.restricted_to(pieces[firsts])
        self.rates = np.bincount(kinds, table.rates[kept])
        self._pure_shares = np.bincount(kinds, table.rates[kept] * is_pure) / self.rates
        order = np.lexsort((~is_pure, kinds))
        self._events, self._is_pure = table.events[kept][order], is_pure[order]
        # Piece i takes up the span from i to i + 1, and its pure events come first.
        self._ends = np.cumsum((table.rates[kept] / self.rates[kinds])[order])
        self._starts = starts_of(np.bincount(kinds))

    def events_with(self, pieces: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """An event for each piece of each row, and how much too seldom each row is drawn."""
        pure_shares = self._pure_shares[pieces]
        all_pure = pure_shares.prod(axis=1)
        bias = np.where(all_pure > 0, _PURE_SHARE, 0.0)
        is_forced = rng.random(len(pieces)) < bias
        spans = np.where(is_forced[:, np.newaxis], pure_shares, 1.0)
        places = np.searchsorted(self._ends, pieces + spans * rng.random(pieces.shape))
        places = np.clip(places, self._starts[pieces], self._starts[pieces + 1] - 1)
        favour = np.where(self._is_pure[places].all(axis=1), bias / np.maximum(all_pure, 1e-300), 0)
        return self._events[places], 1 / (1 - bias + favour)


class _Operators:
    """The union of two lists. Each row of `membership` says which lists hold that operator."""

    def __init__(self, first: Array, second: Array, rates: Array) -> None:
        both = np.sort(np.vstack([first, second]), axis=1)[:, ::-1]
        present = both != NO_FAULT
        rows = SparseRows.from_coordinates(
            np.nonzero(present)[0], both[present], (len(both), len(rates))
        )
        _, firsts, kinds = np.unique(rows.hashes(), return_index=True, return_inverse=True)
        self.membership = np.zeros((len(firsts), 2), bool)
        self.membership[kinds, np.repeat([0, 1], [len(first), len(second)])] = True
        self._faults, self._weights = both[firsts], present[firsts].sum(axis=1)
        self._by_fault = rows.take_rows(firsts).transposed()
        self._log_rates = np.append(np.log(rates), 0.0)[self._faults].sum(axis=1)

    def densities(self, size: int) -> Array:
        """For each operator, the probability of drawing it and one given subset of this size.

        A subset that beats the rest of its operator is no likelier than the root of the whole.
        """
        from scipy.special import comb

        logarithms = self._log_rates * np.maximum(0.5, size / self._weights)
        densities = np.exp(logarithms - logarithms.max()) * (self._weights >= size)
        return np.asarray(densities / (densities @ comb(self._weights, size)))

    def draw(self, size: int, count: int, densities: Array, rng: np.random.Generator) -> Array:
        """Subsets of this size, one in each row."""
        from scipy.special import comb

        faults = self._faults[
            rng.choice(len(densities), count, p=densities * comb(self._weights, size))
        ]
        order = np.argsort(rng.random(faults.shape) + (faults == NO_FAULT), axis=1)
        return np.take_along_axis(faults, order[:, :size], axis=1)

    def holding(self, faults: Array) -> Array:
        """The operators that have all of these faults."""
        rows, counts = np.unique(self._by_fault.take_rows(faults).indices, return_counts=True)
        return np.asarray(rows[counts == len(faults)])


def _decode_halves(walk: Walker, sector: _Sector, operators: _Operators, size: int) -> Halves:
    affordable = _DECODING_SECONDS / walk.task.decoding_seconds
    most = int(np.clip(affordable, _FEWEST_SETS, _MOST_SETS))
    densities, drawn, extra_seconds = operators.densities(size), 0, 0.0
    shares: list[float] = []
    lists: list[Array] = []
    while drawn < most and len(shares) < _ENOUGH_FAILURES and extra_seconds < _MOST_EXTRA_SECONDS:
        pieces = operators.draw(size, max(_FIRST_SETS, drawn // 2), densities, walk.rng)
        sets, factors = sector.events_with(pieces, walk.rng)
        drawn += len(sets)
        with counting_extra_work() as work:
            failures = np.flatnonzero(walk.fails(sets))
        extra_seconds += work.seconds
        for failed in failures:
            holders = operators.holding(pieces[failed])
            chance = math.factorial(size) * np.prod(sector.rates[pieces[failed]] / walk.events.mean)
            shares.append(float(factors[failed] * chance / densities[holders].sum()))
            lists.append(np.asarray(operators.membership[holders].any(axis=0)))
    if not shares:
        return Halves(size, 0.0, 0.0, 0.0, 0.0)
    values, caught = np.array(shares) / drawn, np.array(lists)
    listed, twice = float(values.sum()), values[caught.all(axis=1)]
    if not len(twice):
        return Halves(size, listed, float(values @ values), listed, 0.0)
    completed = float((values @ caught).prod() / twice.sum())
    return Halves(
        size, listed, float(values @ values), completed, twice.sum() ** 2 / (twice @ twice)
    )


def _sector_onset(walk: Walker, sector: _Sector, share_of_effort: float) -> Onset:
    steps = np.clip(_STEPS_PER_FAULT * len(sector.rates), _FEWEST_STEPS, _MOST_STEPS)
    searches = [
        LightSolutions(
            sector.problem, sector.rates, steps * share_of_effort, walk.rng, walk.task.checkpoint
        )
        for _ in range(2)
    ]
    distance = min((it.lightest for it in searches if it.lightest), default=None)
    if distance is None:
        return Onset()
    half = (distance + 1) // 2
    first, second = (search.listed(2 * half + 2) for search in searches)
    operators, found = _Operators(first, second, sector.rates), list[Halves]()
    for size in range(min(half + 1, distance), walk.listed, -1):
        found.append(_decode_halves(walk, sector, operators, size))
        if size < half and not found[-1].listed:
            break
    return Onset(distance, tuple(found))


def _sectors_of_job(events: Events, job: int) -> Iterator[tuple[_Sector, float]]:
    """Each with its share of the job's effort. Small sectors come in large numbers."""
    sectors = sectors_of(events.model)
    labels = np.unique(sectors.labels[sectors.is_needed])[job::ONSET_JOBS]
    for label in labels:
        yield _Sector(events, label), 1 / len(labels)


def measure_onset(task: Task, seed: int, listed: int, job: int) -> Onset:
    """The onset of some of the sectors. With heralds, failures are no halves, so there is none."""
    if heralds_of(task.model) is not None:
        return Onset()
    walk = Walker(task, listed, task.key(seed, 4, job))
    return joint_onset(_sector_onset(walk, *it) for it in _sectors_of_job(task.events, job))


def joint_onset(parts: Iterable[Onset]) -> Onset:
    """The onset of several sectors, whose failures add up."""
    found = [part for part in parts if part.distance is not None]
    if not found:
        return Onset()
    distance = min(part.distance or 0 for part in found)
    by_weight: dict[int, list[Halves]] = {}
    for part in found:
        for halves in part.halves:
            by_weight.setdefault(halves.weight, []).append(halves)
    weights = sorted(weight for weight in by_weight if weight <= (distance + 1) // 2 + 1)
    sums = (np.sum([it[1:] for it in by_weight[weight]], axis=0).tolist() for weight in weights)
    return Onset(distance, tuple(Halves(w, *it) for w, it in zip(weights, sums, strict=True)))
