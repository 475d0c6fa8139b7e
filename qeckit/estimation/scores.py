"""How the probability of a shot's faults changes with that of each kind of fault.

A shot's *score* for a kind is ∂ ln P(its faults) / ∂ ln p, where p scales all faults of that kind.
It is about the number of such faults in the shot, less their mean number. With the decoder held
fixed, the mean score of the failing shots is ∂ ln rate / ∂ ln p.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from qeckit.faults.event_table import LARGEST_PROBABILITY, locations_of, pack_events
from qeckit.faults.events import NO_EVENT
from qeckit.faults.fault_arrays import outcome_locations
from qeckit.faults.fault_kinds import FaultKinds
from qeckit.faults.fault_model import FaultModel
from qeckit.support.compilation import Array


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
