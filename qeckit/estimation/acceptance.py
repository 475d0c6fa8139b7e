"""The logical error rate among accepted shots, when most faults cause a rejection.

Failures are then far too rare to sample, and no walk finds them, since one more fault ends each.
So shots are drawn with the odds of every fault multiplied by one factor, which makes the fewest
faults that can fail the usual number. A failure with w faults then counts factor^-w, times a
constant. This importance sampling has no bias.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.randomness import stream_key
from qeckit.decoders.protocol import Decoder
from qeckit.estimation.rates import binomial_estimate
from qeckit.faults.arrays import outcome_locations
from qeckit.faults.model import FaultModel, events_of_shots, sample_batches, shot_rows, split_shots
from qeckit.support.compilation import Array
from qeckit.support.progress import Progress

# By default, sampling ends at about ±5%, or after this many nominal seconds.
_ENOUGH_FAILURES, _MOST_SECONDS = 1600, 10.0
_SHOT_SECONDS, _FAULT_SECONDS = 3e-8, 2e-8
_ROUND_SHOTS, _PLAIN_ROUNDS = 2**18, 8
# Events can be listed only for locations that fail less than half of the time.
_MOST_ODDS = 0.9


class AcceptedRate(NamedTuple):
    """Two probabilities, each with its 95% interval. With no shot accepted, there is no rate."""

    acceptance: float
    acceptance_low: float
    acceptance_high: float
    rate: float | None
    low: float | None
    high: float | None


class _Tally(NamedTuple):
    """`failures` are the numbers of the shots that were accepted and decoded wrongly."""

    shots: int
    accepted: int
    failures: Array


class _Sampling:
    """Shots of a model whose first detectors are `checks`, and whose others go to the decoder."""

    def __init__(self, model: FaultModel, checks: int, decoder: Decoder, key: np.uint64) -> None:
        self._model, self._checks, self._decoder, self._key = model, checks, decoder, key
        self._mask = gf2.from_integers([2**checks - 1], max(1, checks))[0]
        self.work = 0.0

    def rounds(self, most_shots: int | None) -> Iterator[_Tally]:
        """The tally of each round, up to this many shots or else the default work."""
        first, each = 0, _SHOT_SECONDS + _FAULT_SECONDS * self._model.probabilities.sum()
        while self.work < _MOST_SECONDS if most_shots is None else first < most_shots:
            # A slow decoder must not use up much more than the work within one round.
            size = min(_ROUND_SHOTS, max(2**12, first))
            shots = range(first, min(first + size, most_shots or first + size))
            self.work += each * len(shots)
            yield self._tally(shots)
            first = shots.stop

    def can_one_fault_fail(self) -> bool:
        """Whether any fault is accepted and decoded wrongly when it happens alone."""
        rows = shot_rows(self._model).to_packed()
        return bool(self._fail(rows[self._accepted(rows)]).any())

    def _accepted(self, rows: Array) -> Array:
        fired = np.zeros(len(rows), np.uint64)
        for word, mask in enumerate(self._mask):
            fired |= rows[:, word] & mask
        return np.flatnonzero(fired == 0)

    def _tally(self, shots: range) -> _Tally:
        accepted, numbers, kept = 0, [], []
        for offset, rows in sample_batches(self._model, self._key, shots):
            passed = self._accepted(rows)
            accepted += len(passed)
            passed = passed[rows[passed].any(axis=1)]
            numbers.append(shots.start + offset + passed)
            kept.append(rows[passed])
        return _Tally(len(shots), accepted, np.concatenate(numbers)[self._fail(np.vstack(kept))])

    def _fail(self, rows: Array) -> Array:
        if not len(rows):
            return np.zeros(0, bool)
        keys = rows[:, 0] if rows.shape[1] == 1 else rows.view(f"S{8 * rows.shape[1]}")[:, 0]
        _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
        detectors, observables = split_shots(self._model, rows[firsts])
        events = np.unpackbits(detectors, 1, self._model.num_detectors, "little")
        predicted = self._decoder.decode(np.packbits(events[:, self._checks :], 1, "little"))
        self.work += self._decoder.seconds * len(firsts)
        return np.asarray((predicted != observables).any(axis=1)[kinds])


def _fault_counts(model: FaultModel, key: np.uint64, shots: Array) -> Array:
    """Only the first event at a location counts, and the location is an event's high half."""
    owners, events = events_of_shots(model, key, shots)
    faults = np.unique(owners << 32 | (events >> np.uint64(32)).astype(np.int64))
    return np.bincount(faults >> 32, minlength=len(shots))


def _gamma_interval(total: float, squares: float, heaviest: float) -> tuple[float, float]:
    """Fay and Feuer's 95% interval for a weighted sum of Poisson counts.

    Its upper end allows for one more event of the heaviest weight, so it holds even with none.
    """
    from scipy.special import gammaincinv

    def quantile(mean: float, variance: float, level: float) -> float:
        return float(gammaincinv(mean**2 / variance, level)) * variance / mean if mean else 0.0

    return quantile(total, squares, 0.025), quantile(total + heaviest, squares + heaviest**2, 0.975)


def _boosted_failures(
    model: FaultModel,
    factor: float,
    fewest: int,
    sampling: tuple[int, Decoder, np.uint64],
    most_shots: int | None,
) -> tuple[float, float, float]:
    """The probability that a shot is accepted and fails, and its interval."""
    locations, key = outcome_locations(model), sampling[2]
    norms = 1 + (factor - 1) * np.bincount(locations, model.probabilities)
    boosted = replace(model, probabilities=factor * model.probabilities / norms[locations])
    # Weights are relative to that of a failure with the fewest faults.
    shots, total, squares, heaviest = 0, 0.0, 0.0, 1.0
    with Progress("Sampling rare failures") as progress:
        for tally in _Sampling(boosted, *sampling).rounds(most_shots):
            weights = factor ** (fewest - _fault_counts(boosted, key, tally.failures))
            shots, heaviest = shots + tally.shots, weights.max(initial=heaviest)
            total, squares = total + weights.sum(), squares + (weights**2).sum()
            progress.update(f"{shots:,} shots")
            if most_shots is None and total**2 > _ENOUGH_FAILURES * squares:
                break
    unit = float(np.exp(np.log(norms).sum() - fewest * np.log(factor))) / shots
    low, high = _gamma_interval(float(total), float(squares), float(heaviest))
    return unit * float(total), unit * low, unit * high


def accepted_rate(
    model: FaultModel,
    checks: int,
    decoder: Decoder,
    fewest_faults: int,
    seed: int,
    most_shots: int | None = None,
) -> AcceptedRate:
    """A shot is accepted if none of the first `checks` detectors fires. The decoder gets the rest.

    No failure should have fewer than `fewest_faults`. The estimate has no bias if one does, but its
    interval then cannot allow for such failures until it has seen one.
    """
    model = replace(model, probabilities=model.probabilities * (model.outcome_symptoms > 0))
    if not (mean := float(model.probabilities.sum())):
        return AcceptedRate(1.0, 1.0, 1.0, 0.0, 0.0, 0.0)
    plain = _Sampling(model, checks, decoder, stream_key(seed, 0))
    if fewest_faults == 1 and not plain.can_one_fault_fail():
        fewest_faults = 2
    likeliest = float(np.bincount(outcome_locations(model), model.probabilities).max())
    factor = min(fewest_faults / mean, _MOST_ODDS * (1 - likeliest) / likeliest)
    shots = accepted = errors = 0
    with Progress("Sampling") as progress:
        for tally in plain.rounds(most_shots):
            shots, accepted = shots + tally.shots, accepted + tally.accepted
            errors += len(tally.failures)
            progress.update(f"{shots:,} shots")
            has_enough = factor > 1 or errors >= _ENOUGH_FAILURES
            if most_shots is None and has_enough and shots >= _PLAIN_ROUNDS * _ROUND_SHOTS:
                break
    share, least, most = binomial_estimate(accepted, shots)
    if not accepted:
        return AcceptedRate(share, least, most, None, None, None)
    if factor <= 1:
        return AcceptedRate(share, least, most, *binomial_estimate(errors, accepted))
    sampling = checks, decoder, stream_key(seed, 1)
    rate, low, high = _boosted_failures(model, factor, fewest_faults, sampling, most_shots)
    rates = (min(1.0, it) for it in (rate / share, low / most, high / least))
    return AcceptedRate(share, least, most, *rates)
