"""The error per round of one code, from runs of several lengths.

An operator flips with probability (1 − exp(−y)) / 2. If rounds are alike and independent, y is a
straight line in their number. Its slope gives the error per round, and its intercept what
preparation and readout add. The line is fitted to the counts by maximum likelihood.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qeckit.estimation import rates
from qeckit.estimation.rates import Estimate
from qeckit.results.fits.sized_curves import LEAST_RELATIVE_ERROR, NORMAL_QUANTILE, shown_rate
from qeckit.results.result import Result
from qeckit.support.compilation import Array

_STEPS = 60
# Beyond this y, a rate is that of guessing to within any precision.
_MOST_DECAY = 12.0


@dataclass(frozen=True)
class ErrorPerRound:
    """The logical error `per_round` at one distance, from these `results`.

    With runs of two lengths or more it is a fit, and `preparation_and_readout` is the rate that
    would be left with no rounds. That can be negative, where the first and last rounds fail less
    often than the others. With one length it is None, and is part of `per_round`. With three runs
    or more, `misfit` is the reduced χ², which above 1 widens the intervals.

    >>> import qeckit as qk
    >>> (found,) = qk.error_per_round(qk.simulate("bit-flip", noise="bit-flip", p=0.1))
    >>> round(found.per_round.value, 3), found.preparation_and_readout
    (0.028, None)
    """

    distance: int | None
    per_round: Estimate
    preparation_and_readout: Estimate | None
    misfit: float | None
    results: tuple[Result, ...]

    def rate_after(self, rounds: float) -> float:
        """The fitted rate per shot of a run of this length."""
        tracked, ends = self.results[0].tracked, self.preparation_and_readout
        start = 0.0 if ends is None else _decay(ends.value, tracked)
        return float(_rate(start + rounds * _decay(self.per_round.value, tracked), tracked))

    def to_json(self) -> dict[str, Any]:
        """As `qeckit threshold --json` lists it."""
        ends = self.preparation_and_readout
        return {
            "distance": self.distance,
            **self.per_round._asdict(),
            "preparation_and_readout": None if ends is None else ends._asdict(),
            "misfit": self.misfit,
            "rounds": [item.rounds for item in self.results],
        }


def _rate(decay: Array | float, tracked: int) -> Array:
    return np.asarray(-np.expm1(tracked * np.log1p(np.expm1(-decay) / 2)))


def _decay(rate: float, tracked: int) -> float:
    """The inverse of `_rate`."""
    each = rates.any_of(rate, 1 / tracked) if rate >= 0 else 1 - (1 - rate) ** (1 / tracked)
    return min(-math.log1p(-2 * each), _MOST_DECAY) if each < 0.5 else _MOST_DECAY


def _kept_shots(item: Result) -> int:
    return (item.shots or 0) - (item.discards or 0)


def _variance(item: Result, fitted: float) -> float:
    """That of counts goes by the fitted rate, so that a run with no failure has its due weight."""
    if kept := _kept_shots(item):
        return max(fitted * (1 - fitted), 0.5 / kept) / kept
    error = (item.high - item.low) / (2 * NORMAL_QUANTILE)
    return max(error, LEAST_RELATIVE_ERROR * item.rate, 1e-150) ** 2


def _fitted_line(runs: list[Result]) -> tuple[Array, Array, float]:
    """The intercept and the slope, their standard errors, and χ², by Fisher scoring."""
    tracked, observed = runs[0].tracked, np.array([item.rate for item in runs])
    design = np.array([(1, item.rounds) for item in runs], float)
    per_round = np.median([_decay(item.rate, tracked) / (item.rounds or 1) for item in runs])
    line = np.array([0.0, per_round])
    for _ in range(_STEPS):
        decays = (design @ line).clip(-1, _MOST_DECAY)
        fitted = _rate(decays, tracked)
        errors = np.sqrt([_variance(*pair) for pair in zip(runs, fitted, strict=True)])
        slopes = tracked * (1 - fitted) / (1 + np.exp(decays))
        inverse = np.linalg.pinv(design * (slopes / errors)[:, np.newaxis])
        residuals = (observed - fitted) / errors
        # Half steps do not overshoot where the curve flattens.
        line = line + inverse @ residuals / 2
    return line, np.linalg.norm(inverse, axis=1), float(residuals @ residuals)


def fit_decay(distance: int | None, runs: list[Result]) -> ErrorPerRound:
    """From runs with known rounds. With no failure at all, it is a bound from the longest."""
    runs = sorted(runs, key=lambda item: item.rounds or 0)
    if runs[0].rounds == runs[-1].rounds or not any(item.rate for item in runs):
        return ErrorPerRound(distance, _of_one_length(runs), None, None, tuple(runs))
    line, errors, chi_squared = _fitted_line(runs)
    misfit = chi_squared / (len(runs) - 2) if len(runs) > 2 else None
    margins = NORMAL_QUANTILE * errors * math.sqrt(max(1.0, misfit or 1.0))
    start, slope = line[:, np.newaxis] + np.outer(margins, [0, -1, 1])
    per_round = Estimate(*_rate(slope.clip(0, _MOST_DECAY), runs[0].tracked).tolist())
    ends = Estimate(*_rate(start.clip(-1, _MOST_DECAY), runs[0].tracked).tolist())
    return ErrorPerRound(distance, per_round, ends, misfit, tuple(runs))


def _of_one_length(runs: list[Result]) -> Estimate:
    """Counts of the longest runs add up. Of other estimates, the narrowest stands."""
    longest = [item for item in runs if item.rounds == runs[-1].rounds]
    if not all(map(_kept_shots, longest)):
        return shown_rate(min(longest, key=lambda item: item.high - item.low), per_round=True)
    errors, shots = sum(item.errors or 0 for item in longest), sum(map(_kept_shots, longest))
    rounds, tracked = runs[-1].rounds or 1, runs[-1].tracked
    per_shot = rates.binomial_estimate(errors, shots)
    return Estimate(*(rates.rate_per_round(rate, rounds, tracked) for rate in per_shot))
