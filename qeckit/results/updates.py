"""A result with new numbers: those of an estimator, or the sum of several runs of its point."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from qeckit.estimation import rates
from qeckit.estimation.error_budget import ErrorBudget, ShotSums, added_sums, sampled_budget
from qeckit.estimation.exact.undetected import Listed
from qeckit.estimation.spectrum.estimate import Spectrum, rate_of
from qeckit.estimation.splitting.estimate import pool, pooled_budget
from qeckit.estimation.splitting.replica import Walk
from qeckit.results.result import Result
from qeckit.support.errors import QecKitWarning, shorten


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


def with_spectrum(result: Result, spectrum: Spectrum) -> Result:
    """The result with the rate that a fit to this failure spectrum gives."""
    rate, low, high = rate_of(spectrum)
    return replace(result, method="spectrum", extrapolated=True, rate=rate, low=low, high=high)


def says_more_than_fit(counted: Result, fit: Result) -> bool:
    """Whether sampled shots have the narrower interval by ratio, or contradict an extrapolation."""
    return counted.high * fit.low < fit.high * counted.low or counted.low > fit.high


class Counted(NamedTuple):
    """A result, and the seeds whose first shots it counts. sinter's own shots have none."""

    result: Result
    seeds: frozenset[int]


def added(first: Result, second: Result) -> Result:
    """The result of two independent sets of shots of one experiment."""
    shots = (first.shots or 0) + (second.shots or 0)
    errors = (first.errors or 0) + (second.errors or 0)
    discards = (first.discards or 0) + (second.discards or 0)
    seconds = (first.seconds or 0) + (second.seconds or 0)
    sums = added_sums([first.shot_sums, second.shot_sums])
    counted = discards if discards or first.postselect else None
    total = with_counts(first, shots, errors, counted, sums)
    give_ups = (first.give_ups or 0) + (second.give_ups or 0)
    return replace(total, seconds=seconds, give_ups=give_ups or None, seed=None, stopped_by=None)


def total_of(parts: Iterable[Counted]) -> Result:
    """The result of independent parts."""
    return functools.reduce(added, (part.result for part in parts))


def independent_parts(parts: list[Counted]) -> list[Counted]:
    """Those that can be added, in their order. Of parts that may overlap, the larger stands."""
    largest, *others = sorted(parts, key=lambda part: -(part.result.shots or 0))
    kept, seeds = [largest], largest.seeds
    for part in others:
        if seeds and part.seeds and seeds.isdisjoint(part.seeds):
            kept.append(part)
            seeds |= part.seeds
        elif part.seeds - seeds:
            _warn_of(part, "share only some seeds", ".jsonl files")
        elif not part.seeds and _counts(part) != _counts(largest):
            _warn_of(part, "have no seeds to show whether they overlap", "files")
    return sorted(kept, key=parts.index)


def _counts(part: Counted) -> tuple[int | None, int | None]:
    return part.result.shots, part.result.errors


def _warn_of(part: Counted, cause: str, sources: str) -> None:
    message = (
        f"Two totals of {shorten(part.result.code)} {cause}, so the smaller was left out. Merge "
        f"the {sources} that they came from instead."
    )
    warnings.warn(message, QecKitWarning, stacklevel=3)
