"""The error budget: ∂ ln rate / ∂ ln p for each kind of fault, and the rate of each observable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qeckit.estimation.rates import RULE_OF_THREE, Estimate, binomial_estimate
from qeckit.support.compilation import Array

# With fewer failures, their spread says too little for an interval.
FEWEST_FAILURES = 10


class ErrorBudget(NamedTuple):
    """`kinds` is None where too little is known to give it."""

    kinds: dict[str, Estimate] | None
    observables: list[Estimate]


class ShotSums(NamedTuple):
    """What a budget needs of sampled shots. Those of separate shots add up.

    For each kind: the sums of the scores and of their squares, over the failing shots and over the
    discarded ones. For each observable: the shots that got it wrong. `digest` names the kinds.
    """

    digest: str
    names: tuple[str, ...]
    failed: tuple[float, ...]
    failed_squares: tuple[float, ...]
    discarded: tuple[float, ...]
    discarded_squares: tuple[float, ...]
    observables: tuple[int, ...]


def added_sums(parts: Sequence[ShotSums | None]) -> ShotSums | None:
    """The sums over several sets of shots, if all have them for the same kinds."""
    known = [part for part in parts if part is not None]
    if len(known) < len(parts) or len({part.digest for part in known}) != 1:
        return None
    columns = zip(*(part[2:] for part in known), strict=True)
    totals = (tuple(np.sum(column, axis=0).tolist()) for column in columns)
    return ShotSums(known[0].digest, known[0].names, *totals)


def student_quantile(count: int) -> float:
    """The factor on the standard error of a mean of this many values, for 95%."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 0.975))


def estimates(values: Array, margins: Array) -> list[Estimate]:
    """Each value with an interval of ± its margin."""
    rows = np.stack([values, values - margins, values + margins], axis=1)
    return [Estimate(*row) for row in rows.tolist()]


def sampled_budget(sums: ShotSums, errors: int, kept: int) -> ErrorBudget:
    """The mean score of the failures, less that of the shots that were kept.

    Scores have a mean of 0 over all shots, so the discarded ones tell that of the kept ones.
    """
    observables = [binomial_estimate(wrong, kept) for wrong in sums.observables]
    if errors < FEWEST_FAILURES or not sums.names:
        return ErrorBudget(None, observables)
    means = np.array(sums.failed) / errors
    spreads = np.maximum(np.array(sums.failed_squares) - errors * means**2, 0) / (errors - 1)
    variances = spreads / errors + np.array(sums.discarded_squares) / kept**2
    # A kind that no failure held has no spread, but a few in as many failures again could hold it.
    margins = np.hypot(student_quantile(errors) * np.sqrt(variances), RULE_OF_THREE / errors)
    values = means + np.array(sums.discarded) / kept
    return ErrorBudget(dict(zip(sums.names, estimates(values, margins), strict=True)), observables)
