"""Arithmetic on error rates: intervals, and rates per round."""

from __future__ import annotations

import math
from typing import NamedTuple

# If none of n trials fails, the rate is below this over n, at 95%.
RULE_OF_THREE = 3


class Estimate(NamedTuple):
    """A value with its 95% interval.

    >>> Estimate(0.5, 0.4, 0.6).high
    0.6
    """

    value: float
    low: float
    high: float


def binomial_estimate(errors: int, shots: int) -> Estimate:
    """The share of failures with Clopper and Pearson's interval, which never covers too little."""
    from scipy.special import betaincinv

    low = betaincinv(errors, shots - errors + 1, 0.025) if errors else 0.0
    high = betaincinv(errors + 1, shots - errors, 0.975) if errors < shots else 1.0
    return Estimate(errors / shots if shots else 0.0, float(low), float(high))


def any_of(rate: float, count: float) -> float:
    """1 - (1 - rate)^count, without losing tiny rates."""
    return 1.0 if rate >= 1 else abs(math.expm1(count * math.log1p(-rate)))


def rate_per_round(rate: float, rounds: int, tracked: int) -> float:
    """The rate of one round, if each tracked operator flips independently in each round.

    This is sinter's `shot_error_rate_to_piece_error_rate`, which mirrors a rate above one half.
    """
    return _over_time(rate, 1 / rounds, tracked)


def rate_over_rounds(per_round: float, rounds: int, tracked: int) -> float:
    """The inverse of `rate_per_round`."""
    return _over_time(per_round, rounds, tracked)


def _over_time(rate: float, factor: float, tracked: int) -> float:
    if factor == 1:
        return rate
    each = any_of(rate, 1 / tracked)
    flip = any_of(2 * min(each, 1 - each), factor) / 2
    return any_of(flip if each <= 0.5 else 1 - flip, tracked)


def is_saturated(high: float, rounds: int, tracked: int) -> bool:
    """Whether the rate may be that of random guessing, which says nothing about one round."""
    return rounds > 1 and any_of(high, 1 / tracked) >= 0.5 - 1e-9
