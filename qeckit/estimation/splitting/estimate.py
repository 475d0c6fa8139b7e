"""One estimate from independent replicas, and whether it can be trusted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qeckit.estimation.error_budget import ErrorBudget, estimates, student_quantile
from qeckit.estimation.rates import RULE_OF_THREE, Estimate
from qeckit.estimation.splitting.plan import Plan
from qeckit.estimation.splitting.replica import Replica
from qeckit.estimation.splitting.walker import poisson
from qeckit.support.compilation import Array

# With fewer, Student's quantile is too large to say anything.
FEWEST_FOR_INTERVAL = 4
# With fewer, the halves that mixed short and long are too small to compare.
FEWEST_REPLICAS = 16
# Kish's effective number of replicas. Below it, a few lucky ones carry the sum.
_FEWEST_EFFECTIVE = 10
# The halves are compared after every replica, so chance must seldom part them this far.
_MOST_DEVIATIONS_APART = 3.5
# Doubt about a part that is this share of the exact one does no harm.
_NEGLIGIBLE_SHARE = 0.01
# Replicas that have not mixed understate their spread, so both ends move by this factor.
_UNMIXED_WIDENING = 2


class Pooled(NamedTuple):
    """A rate and its 95% interval. If not `converged`, even the widened interval may miss."""

    rate: float
    low: float
    high: float
    converged: bool


def _interval(values: Array) -> tuple[float, float]:
    """Student's interval on a logarithmic scale, and wider above by Johnson's term for skewness."""
    count, mean, deviation = len(values), values.mean(), values.std(ddof=1)
    if deviation == 0:
        return float(mean), float(mean)
    quantile, error = student_quantile(count), deviation / mean / math.sqrt(count)
    skewness = max(0.0, (((values - mean) / deviation) ** 3).mean())
    above = quantile + skewness * (2 * quantile**2 + 1) / (6 * math.sqrt(count))
    return mean * math.exp(-quantile * error), mean * math.exp(above * error)


def _has_mixed(values: Array, is_long: Array) -> bool:
    """No few replicas carry the sum, and those that mixed three times as long found no more."""
    effective = values.sum() ** 2 / (values**2).sum()
    short, long = values[~is_long], values[is_long]
    if min(len(short), len(long)) < FEWEST_REPLICAS // 2:
        return False
    spread = math.sqrt(short.var(ddof=1) / len(short) + long.var(ddof=1) / len(long))
    agree = (
        abs(short.mean() - long.mean()) <= _MOST_DEVIATIONS_APART * spread + 1e-9 * values.mean()
    )
    return bool(agree and effective >= _FEWEST_EFFECTIVE)


def _unseen_failures(plan: Plan, replicas: Sequence[Replica]) -> float:
    """Roughly the most that sets of lower weight than any seen to fail could add, at 95%.

    A failing set of w events would show in larger ones, in any of C(size, w) ways. And if even one
    of the rarest symptoms would have shown, then there is none.
    """
    from scipy.special import comb, gammaln

    size = min(replica.lowest_weight for replica in replicas) - 1
    deepest = [replica.unseen for replica in replicas if replica.lowest_weight == size + 1]
    counts = np.arange(plan.listed + 1, size + 1)
    shares = sum(deepest) / len(deepest) / len(replicas) / comb(size, counts)
    with np.errstate(divide="ignore"):
        is_open = np.log(shares) >= gammaln(counts + 1) + counts * np.log(plan.rarest)
    return float(shares[is_open] @ poisson(plan.mean, counts[is_open]))


def pool(plan: Plan, replicas: Sequence[Replica]) -> Pooled:
    """The exact part plus the replicas' mean, in the order of their numbers.

    The upper end also allows for failures of lower weight than any that was seen.
    """
    if plan.unlisted == 0:
        return Pooled(plan.exact, plan.exact, plan.exact, True)
    values, most = np.array([replica.value for replica in replicas]), plan.exact + plan.unlisted
    mean = float(values.mean()) if len(values) else 0.0
    rate = min(most, plan.exact + mean)
    if len(values) < FEWEST_FOR_INTERVAL:
        return Pooled(rate, plan.exact, most, plan.unlisted <= _NEGLIGIBLE_SHARE * plan.exact)
    unseen = _unseen_failures(plan, replicas)
    # With no failure at all, this bounds the sets that were sampled directly.
    low, high = 0.0, RULE_OF_THREE * plan.unlisted / (plan.samples * len(values))
    mixed = False
    if (scale := float(values.max())) > 0:
        low, high = (scale * float(end) for end in _interval(values / scale))
        mixed = _has_mixed(values / scale, np.array([it.mixed_long for it in replicas]))
        if not mixed:
            low, high = low / _UNMIXED_WIDENING, _UNMIXED_WIDENING * max(high, scale)
    high = min(most, plan.exact + high + unseen)
    converged = (mixed and unseen <= rate) or high <= (1 + _NEGLIGIBLE_SHARE) * plan.exact
    return Pooled(rate, min(rate, plan.exact + low), high, converged)


def _observable_rate(plan: Plan, replicas: Sequence[Replica], column: int, most: float) -> Estimate:
    """As the whole rate, from the parts that get one observable wrong, but never above `most`."""
    own = [replica._replace(value=replica.breakdown[column]) for replica in replicas]
    rate, low, high, _ = pool(plan._replace(exact=plan.breakdown[column]), own)
    return Estimate(rate, low, max(rate, min(high, most)))


def pooled_budget(plan: Plan, replicas: Sequence[Replica]) -> ErrorBudget:
    """Each derivative over the rate, with the interval of a ratio. It needs a converged rate."""
    whole, count = pool(plan, replicas), len(plan.kinds)
    columns = range(count, len(plan.breakdown))
    observables = [_observable_rate(plan, replicas, column, whole.high) for column in columns]
    if not (count and whole.converged and whole.rate):
        return ErrorBudget(None, observables)
    values, margins = np.array(plan.breakdown[:count]) / whole.rate, np.zeros(count)
    doubt = whole.high - whole.rate
    if len(replicas) >= FEWEST_FOR_INTERVAL:
        derivatives = np.array([it.breakdown[:count] for it in replicas]) / whole.rate
        values += derivatives.mean(axis=0)
        residuals = derivatives - np.outer([it.value / whole.rate for it in replicas], values)
        errors = residuals.std(axis=0, ddof=1) / math.sqrt(len(replicas))
        margins, doubt = student_quantile(len(replicas)) * errors, _unseen_failures(plan, replicas)
    # Failures that were never seen could all be of one kind, or have none of it.
    margins += doubt / whole.rate * np.maximum(np.abs(values), plan.listed + 1)
    return ErrorBudget(dict(zip(plan.kinds, estimates(values, margins), strict=True)), observables)
