"""A quick estimate of a round's logical error rate, by counted work, for comparing rounds.

A *failure* is a set of faults that flips an observable and no detector. A decoder errs when about
half of one happens, so the estimate is a sum over failures of the chance of that:

1. Random walks list the light sets of errors that cancel, with no regard to their timing. The
   share that two walks both find says how many neither did.
2. For a sample of each weight, a beam search sums over the timings of those errors within three
   rounds, each with the misread results that hide it. Each fault counts with its *amplitude*
   2 √p, whose product bounds the chance that a decoder errs (Bhattacharyya's bound).

It counts a set of faults once for each failure that it is half of, and leaves out heavy failures.
So only ratios of it are of use.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qeckit.experiments.round_faults import RoundFaults, SectorFaults
from qeckit.extraction.scheduling.local_search.failure_walk import FailureWalk
from qeckit.extraction.scheduling.local_search.timing import NO_FAULT
from qeckit.min_weight.information_sets import can_eliminate
from qeckit.min_weight.problem import Problem
from qeckit.noise.models import RATE_NAMES, NoiseSpecification
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Changing any number here can change the choice of a circuit.
# The estimate is for this p, and for these multiples of it.
_P, _SCALES = 1e-3, np.array([1.0, 0.1])
_LIKELIEST_FAULT = 0.1
# A walk goes in strides that double, and ends early once one has found nothing new.
_FIRST_STRIDE_SECONDS, _LISTING_SECONDS = 3e-4, 2e-6
_FEWEST_RECAPTURES = 5
# The failures of each weight that are timed, the timings of each error, and the width of the beam.
_FEWEST_TIMED, _MOST_TIMED, _TIMED_FAULT_SECONDS = 3, 24, 2e-4
_MOST_TIMINGS, _ROUNDS, _BEAM = 8, 3, 48
# Most halves of a failure with a misread result are halves of one without, and counted there.
_MISREAD_SHARE = 0.3
_LEAST_AMPLITUDE = 1e-15


class RateEstimate(NamedTuple):
    """The rates at p = 1e-3 and 1e-4. They mean nothing unless `is_reliable`.

    `unflagged_flips` is the mean number of stabilizers that a round's errors flip with no flag and
    no herald to tell of them, which needs no list of failures.
    """

    rates: tuple[float, ...]
    is_reliable: bool
    unflagged_flips: float


class ReferenceNoise(NamedTuple):
    """The noise, and the p, under which rounds are compared."""

    noise: NoiseSpecification
    p: float | None


def reference_noise(noise: NoiseSpecification) -> ReferenceNoise:
    """Noise of the same shape at p = 1e-3, which is the same for every point of a curve.

    Fixed rates are scaled so that a two-qubit gate, or else the likeliest fault, has that p. A
    calibration table stays as it is.
    """
    if noise.depends_on_p:
        return ReferenceNoise(noise, min(_P, _LIKELIEST_FAULT / max(1.0, noise.largest_multiple)))
    if noise.calibration is not None:
        return ReferenceNoise(noise, None)
    model = noise.at(None)
    rates = {name: getattr(model, name) for name in RATE_NAMES}
    largest = max(rates.values())
    unit = model.two_qubit_gate + model.two_qubit_erasure or largest
    unit = max(unit, largest * _P / _LIKELIEST_FAULT)
    scaled = {name: float(f"{rate / unit * _P:.6g}") for name, rate in rates.items()}
    return ReferenceNoise(NoiseSpecification.parse(replace(model, **scaled)), None)  # type: ignore[arg-type]


def _walk(problem: Problem, heaviest: int, seed: int, budget: Budget) -> Array:
    """Distinct failures, one in each row. Their faults are sorted, after the gaps."""
    walk, stride = FailureWalk(problem, seed, budget), _FIRST_STRIDE_SECONDS
    found = [np.zeros((0, heaviest), np.int32)]
    while budget.work_left > 0:
        part, known = budget.part(work=min(stride, budget.work_left)), sum(map(len, found))
        while part.work_left > 0:
            found.append(walk.failures(heaviest, part.work_left, part))
            part.spend(_LISTING_SECONDS * len(found[-1]))
        if 0 < known == sum(map(len, found)) and 16 * stride > budget.work_left:
            break
        stride *= 2
    return _distinct(np.sort(np.vstack(found), axis=1))[0]


def _distinct(rows: Array) -> tuple[Array, Array]:
    """The different rows, and how often each is there."""
    whole = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}")[:, 0]
    _, firsts, counts = np.unique(whole, return_index=True, return_counts=True)
    return rows[firsts], counts


def _amplitudes(chances: Array) -> Array:
    """A column for each scale. A heralded fault tells the decoder nothing, so it has no root."""
    both = 2 * (np.sqrt(chances[:, :1] * _SCALES) + chances[:, 1:] * _SCALES)
    return np.asarray(np.clip(both, _LEAST_AMPLITUDE, 1.0))


def share_of_bound(weight: int, amplitude: Array, unheralded: Array) -> Array:
    """The chance that a decoder errs on so many equal faults, over their amplitudes' product.

    This share of each amplitude is `unheralded`. An even number of such faults can tie, while an
    odd number needs one more than half of them.

    >>> print((share_of_bound(3, np.array([0.02]), np.ones(1)) * 0.02**3).round(10))  # 3p²
    [3.e-08]
    """
    is_even = (1 + (1 - 2 * unheralded) ** weight) / 2
    halves = math.comb(weight, weight // 2) / 2.0**weight
    return np.asarray(halves * (is_even + (1 - is_even) * amplitude) / 2)


class _Timer:
    """Sums over the ways in which a set of errors can happen unseen."""

    def __init__(self, faults: SectorFaults) -> None:
        self._faults = faults
        self._starts = np.searchsorted(faults.owners, np.arange(faults.errors.size + 1))
        self._logs = np.log(_amplitudes(faults.chances))
        self._misread_logs = np.log(_MISREAD_SHARE * _amplitudes(faults.misreads))
        amplitudes = (
            _amplitudes(it).sum(axis=0) for it in (faults.chances * [1, 0], faults.chances)
        )
        self._unheralded = np.divide(*amplitudes)
        self._known: dict[int, tuple[Array, Array, Array]] = {}

    def _ways(self, error: int) -> tuple[Array, Array, Array]:
        """The checks that it bears on, and each way's wrong results by round, and log amplitude."""
        if error not in self._known:
            faults = self._faults
            rows = np.arange(self._starts[error], self._starts[error + 1])[:_MOST_TIMINGS]
            seen, flipped = (
                [faults.timings.row(it) for it in rows],
                faults.errors.syndromes.row(error),
            )
            checks = np.unique(np.concatenate([flipped, *seen]))
            results = np.zeros((_ROUNDS, len(rows), _ROUNDS, len(checks)), bool)
            lasting = np.searchsorted(checks, flipped[faults.is_lasting[flipped]])
            for time in range(_ROUNDS):
                results[time, :, time + 1 :, lasting] = True
                for way, own in enumerate(seen):
                    results[time, way, time, np.searchsorted(checks, own)] = True
            logs = np.tile(self._logs[rows], (_ROUNDS, 1))
            self._known[error] = checks, results.reshape(len(logs), _ROUNDS, -1), logs
        return self._known[error]

    def _in_order(self, errors: list[int]) -> list[int]:
        """Each next error shares the most checks with those before, so bad timings show early."""
        checks = {error: set(self._ways(error)[0].tolist()) for error in errors}
        ordered, met = [], set[int]()
        while checks:
            ordered.append(max(checks, key=lambda error: len(checks[error] & met)))
            met |= checks.pop(ordered[-1])
        return ordered

    def chance(self, errors: list[int]) -> Array:
        """That of a decoder's error in each round, at each scale."""
        ways = [self._ways(error) for error in self._in_order(errors)]
        checks = np.unique(np.concatenate([way[0] for way in ways]))
        places = [np.searchsorted(checks, way[0]) for way in ways]
        last = np.zeros(len(checks), int)
        for step, own in enumerate(places):
            last[own] = step
        misread_logs = self._misread_logs[checks]
        wrong, logs = np.zeros((1, _ROUNDS, len(checks)), bool), np.zeros((1, len(_SCALES)))
        misreads = np.zeros(1, int)
        for step, ((_, results, own_logs), own) in enumerate(zip(ways, places, strict=True)):
            if step == 0:  # The first error is in the middle round.
                middle = slice(len(results) // _ROUNDS, 2 * len(results) // _ROUNDS)
                results, own_logs = results[middle], own_logs[middle]
            closes = last[own] == step
            changed = (wrong[:, np.newaxis][..., own] ^ results).reshape(-1, _ROUNDS, len(own))
            counts = changed[..., closes].sum(axis=1)
            logs = (logs[:, np.newaxis] + own_logs).reshape(-1, len(_SCALES))
            logs += counts @ misread_logs[own[closes]]
            kept = np.argsort(-logs[:, 0], kind="stable")[:_BEAM]
            wrong, logs = wrong[kept // len(results)], logs[kept]
            wrong[..., own] = changed[kept]
            misreads = misreads[kept // len(results)] + counts[kept].sum(axis=1)
        total = np.zeros(len(_SCALES))
        for count in np.unique(misreads).tolist():
            own_logs, weight = logs[misreads == count], len(errors) + count
            shares = share_of_bound(weight, np.exp(own_logs / weight), self._unheralded)
            total += (np.exp(own_logs) * shares).sum(axis=0)
        return total


def _listed_rates(
    faults: SectorFaults, timer: _Timer, failures: Array, finds: Array, budget: Budget
) -> Array:
    """The sum over these failures, which so many of two walks found, and over those like them."""
    rates, weights = np.zeros(len(_SCALES)), (failures != NO_FAULT).sum(axis=1)
    amplitudes = _amplitudes(faults.error_chances)[:, 0]
    timed = budget.work_left / _TIMED_FAULT_SECONDS / max(1, np.unique(weights).sum())
    timed = int(np.clip(timed, _FEWEST_TIMED, _MOST_TIMED))
    for weight in np.unique(weights).tolist():
        own = weights == weight
        listed = failures[own, -weight:]
        # Chapman's estimate, as if each walk had found half of those that only one did.
        once, twice = (finds[own] == 1).sum(), (finds[own] == 2).sum()
        completion = 1 + (once / 2) ** 2 / (twice + 1) / len(listed)
        # Evenly spaced draws, each in proportion to the bound that ignores timing.
        bounds = amplitudes[listed].prod(axis=1)
        order = np.argsort(bounds, kind="stable")
        marks = (np.arange(timed) + 0.5) / timed * bounds.sum()
        drawn = order[np.searchsorted(np.cumsum(bounds[order]), marks)]
        for index, times in zip(*np.unique(drawn, return_counts=True), strict=True):
            budget.spend(_TIMED_FAULT_SECONDS * weight)
            stands_for = completion * times / timed * bounds.sum() / bounds[index]
            rates += stands_for * timer.chance(listed[index].tolist())
    return rates


def _sector_rates(faults: SectorFaults, heaviest: int, budget: Budget) -> tuple[Array, bool]:
    """Among many flagged errors a walk seldom meets a failure with none, so those get their own."""
    rates, timer, finds_so_far = np.zeros(len(_SCALES)), _Timer(faults), [np.zeros(0, int)]
    has_flag = faults.flags.weights > 0
    strata = [np.flatnonzero(~has_flag), *([np.arange(len(has_flag))] if has_flag.any() else [])]
    for done, errors in enumerate(strata):
        problem, work = faults.errors.restricted_to(errors), budget.share(1 / (len(strata) - done))
        if not len(errors):
            continue
        if not can_eliminate(problem, work):
            return rates, False
        walks = [_walk(problem, heaviest, seed, work.share(1 / (3 - seed))) for seed in range(2)]
        failures, finds = _distinct(np.append(errors, NO_FAULT)[np.vstack(walks)])
        is_own = np.append(has_flag, False)[failures].any(axis=1) == bool(done)
        rates += _listed_rates(faults, timer, failures[is_own], finds[is_own], work)
        finds_so_far.append(finds[is_own])
    finds = np.concatenate(finds_so_far)
    return rates, bool((finds == 2).sum() >= min(_FEWEST_RECAPTURES, len(finds)))


def _unflagged_flips(faults: SectorFaults) -> float:
    flips = faults.errors.syndromes.weights * (faults.flags.weights == 0)
    return float(flips @ faults.error_chances[:, 0])


def estimate_rate(faults: RoundFaults, heaviest: int, budget: Budget) -> RateEstimate:
    """The rate per round, from the failures of up to `heaviest` errors."""
    rates = faults.unseen_chances.sum() * _SCALES
    sectors, is_reliable = list(faults.sectors()), True
    for done, sector in enumerate(sectors):
        own, is_sure = _sector_rates(sector, heaviest, budget.share(1 / (len(sectors) - done)))
        rates, is_reliable = rates + own, is_reliable and is_sure
    flips = sum(map(_unflagged_flips, sectors))
    return RateEstimate(tuple(rates.tolist()), is_reliable and bool(rates.all()), flips)
