"""A result with the numbers that an estimator has found."""

from __future__ import annotations

from dataclasses import replace

from qeckit.estimation import rates
from qeckit.estimation.error_budget import ErrorBudget, ShotSums, sampled_budget
from qeckit.estimation.rare import Walk
from qeckit.estimation.replicas import pool, pooled_budget
from qeckit.estimation.undetected import Listed
from qeckit.results.result import Result


def with_budget(result: Result, budget: ErrorBudget | None) -> Result:
    """The result with this error budget as plain values, or with none."""
    if budget is None:
        return replace(result, error_budget=None, observable_rates=None)
    kinds = {name: value._asdict() for name, value in (budget.kinds or {}).items()} or None
    observables = [value._asdict() for value in budget.observables]
    return replace(result, error_budget=kinds, observable_rates=observables)


def with_counts(
    result: Result, shots: int, errors: int, discards: int | None, sums: ShotSums | None = None
) -> Result:
    """The result with these counts, and the rate among the shots that were kept."""
    kept = shots - (discards or 0)
    estimate = rates.binomial_estimate(errors, kept)
    return replace(
        with_budget(result, sums and sampled_budget(sums, errors, kept)),
        shot_sums=sums,
        shots=shots,
        errors=errors,
        discards=discards,
        rate=estimate.value,
        low=estimate.low,
        high=estimate.high,
        discard_rate=discards / shots if discards is not None and shots else None,
    )


def with_walk_budget(result: Result, walk: Walk) -> Result:
    """The result with the error budget of these replicas, if they drew one up."""
    return with_budget(result, pooled_budget(*walk) if walk.plan.digest else None)


def with_listing(result: Result, listed: Listed, precision: float) -> Result:
    """The result with a post-selected rate from its lowest orders."""
    is_precise = (listed.high - listed.low) / 2 <= precision * listed.rate
    return replace(
        result,
        method="rare",
        seed=None,
        rate=listed.rate,
        low=listed.low,
        high=listed.high,
        discard_rate=listed.discard_rate,
        converged=is_precise,
        stopped_by="precision" if is_precise else None,
    )


def with_walk(result: Result, walk: Walk) -> Result:
    """The result with the rare-event estimate of these replicas."""
    pooled = pool(walk.plan, walk.replicas)
    return replace(
        result,
        method="rare",
        rate=pooled.rate,
        low=pooled.low,
        high=pooled.high,
        converged=pooled.converged,
        replicas=len(walk.replicas),
    )
