"""The error budget: ∂ ln rate / ∂ ln p for each kind of fault, and the rate of each observable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qeckit.estimation.rates import RULE_OF_THREE, Estimate, binomial_estimate
from qeckit.faults.arrays import outcome_locations
from qeckit.faults.events import NO_EVENT
from qeckit.faults.model import FaultModel
from qeckit.faults.naming import FaultKinds
from qeckit.faults.sampler import LARGEST_PROBABILITY, locations_of, pack_events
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


# How the probability of a shot's faults changes with that of each kind of fault.
#
# A shot's *score* for a kind is ∂ ln P(its faults) / ∂ ln p, where p scales all faults of that
# kind. It is about the number of such faults in the shot, less their mean number. With the decoder
# held fixed, the mean score of the failing shots is ∂ ln rate / ∂ ln p.


def _ones(rows: Array, columns: Array, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


class Scores:
    """The kinds are those of `whole`, from which `model` is reduced unless they are one."""

    def __init__(self, whole: FaultModel, model: FaultModel, kinds: FaultKinds) -> None:
        from scipy.sparse import csr_array

        self.model, self.names = model, kinds.names
        targets = np.arange(len(whole.probabilities)) if model is whole else model.origins
        assert targets is not None
        seen = (targets >= 0) & (whole.outcome_symptoms > 0)
        # ∂ P(outcome) / ∂ ln p, with a row for each outcome and a column for each kind.
        self._changes = csr_array(
            (whole.probabilities[seen], (targets[seen], kinds.numbers[seen])),
            shape=(len(model.probabilities), len(kinds.names)),
        )
        self._locations = outcome_locations(model)
        self._visible = np.where(model.outcome_symptoms > 0, model.probabilities, 0.0)
        self._totals = np.bincount(self._locations, self._visible, model.num_locations)

    def scaled(self, kind: int, factor: float) -> FaultModel:
        """The model in which the faults of one kind are this many times as likely."""
        own = self._changes[:, [kind]].toarray().ravel()
        return replace(self.model, probabilities=self._visible + (factor - 1) * own)

    def odds(self, kind: int, factor: float) -> tuple[Array, float]:
        """In that model: each outcome's odds against no fault there, and P(no fault at all)."""
        probabilities = self.scaled(kind, factor).probabilities
        totals = np.bincount(self._locations, probabilities, len(self._totals))
        return probabilities / (1 - totals[self._locations]), math.exp(np.log1p(-totals).sum())

    @property
    def bounded_names(self) -> tuple[str, ...]:
        """The kinds, or none if some fault is so nearly certain that scores have no useful mean."""
        return self.names if self._totals.max(initial=0) <= LARGEST_PROBABILITY else ()

    @cached_property
    def _without_fault(self) -> Any:
        """What each location adds to the score if it has no fault."""
        outcomes = np.arange(len(self._locations))
        sums = _ones(self._locations, outcomes, (len(self._totals), len(outcomes))) @ self._changes
        return sums.multiply(-1 / (1 - self._totals[:, np.newaxis])).tocsr()

    @cached_property
    def of_empty_shot(self) -> Array:
        """The scores of a shot with no fault."""
        return np.asarray(self._without_fault.sum(axis=0)).ravel()

    @cached_property
    def _table(self) -> tuple[Array, Any]:
        """The possible events in rising order, and what each adds to the empty shot's scores."""
        live = np.flatnonzero(self._visible)
        events = pack_events(self._locations[live], self.model.outcome_symptoms[live])
        events, rows = np.unique(events, return_inverse=True)
        merge = _ones(rows, live, (len(events), len(self._visible)))
        shares = (merge @ self._changes).multiply(1 / (merge @ self._visible)[:, np.newaxis])
        return events, (shares - self._without_fault[locations_of(events)]).tocsr()

    def of_events(self, owners: Array, events: Array, shots: int) -> Array:
        """A row of scores for each shot, from its events in their order."""
        # Only the first event at a location counts.
        places = owners * self.model.num_locations + locations_of(events)
        firsts = np.unique(places, return_index=True)[1]
        known, additions = self._table
        chosen = _ones(owners[firsts], np.searchsorted(known, events[firsts]), (shots, len(known)))
        return np.asarray((chosen @ additions).toarray() + self.of_empty_shot)

    def of_sets(self, sets: Array) -> Array:
        """The same for shots that are rows of events."""
        present = sets != NO_EVENT
        return self.of_events(np.nonzero(present)[0], sets[present], len(sets))
