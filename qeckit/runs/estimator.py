"""Estimating one point by sampling, by walking, or by listing the lowest orders."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

from qeckit.estimation.rare import Walk
from qeckit.estimation.undetected import list_undetected
from qeckit.estimation.walk_plan import NO_PLAN
from qeckit.results.result import Result
from qeckit.results.result_updates import (
    with_counts,
    with_listing,
    with_walk,
)
from qeckit.runs.limits import Limits
from qeckit.runs.methods import (
    Pilot,
)
from qeckit.runs.point_state import PointState
from qeckit.runs.sampling import Tally, furthest, sample_on
from qeckit.runs.walking import is_precise, walk_on
from qeckit.runs.workers.tasks import Task, Workers
from qeckit.support.compilation import clock
from qeckit.support.errors import QecKitError

# The nominal time of listing with post-selection, as a share of the time limit.
_LISTING_SHARE = 0.25


class Estimator:
    """Each method keeps the point's state at the best result so far."""

    def __init__(self, state: PointState, workers: Workers) -> None:
        self._state, self._settings, self._workers = state, state.settings, workers

    def sample(self, limits: Limits, first: Tally | None = None) -> Tally:
        """Sample on from the furthest counts that are known."""
        method = "tableau" if self._settings.method == "tableau" else "sample"
        budget = self._state.experiment.budget_digest
        stored = self._state.ledger.tally(
            self._state.identity, method, self._state.seed, limits, budget
        )
        tally = first = stored if first is None else furthest(stored, first)
        later = sample_on(self._state.experiment, self._state.seed, limits, first, self._workers)
        with contextlib.closing(later):
            if first.shots:
                self._note_tally(first, method)
            for tally in later:
                self._note_tally(tally, method)
        return tally

    def _note_tally(self, tally: Tally, method: str) -> None:
        limits = self._settings.limits
        may_discard = self._state.blank.postselect or self._settings.postselected
        discards = tally.discards if may_discard or tally.discards else None
        result = replace(
            with_counts(self._state.blank, tally.shots, tally.errors, discards, tally.sums),
            method=method,
            seconds=round(tally.seconds, 3),
            stopped_by=tally.stopped_by(limits),
            give_ups=tally.give_ups or None,
        )
        work = f"{tally.errors:,} failures in {tally.shots:,} shots"
        self._state.note(result, None, work, tally.share_done(limits))

    def sample_or_rare(self, pilot: Pilot) -> None:
        """Sample the pilot, and go on by whichever method it favours."""
        limits, postselects = self._settings.limits, self._settings.decoder is None
        tally = self.sample(replace(limits, shots=pilot.shots))
        if tally.stopped_by(limits):
            return
        # Listing draws up no budget, and a walk cannot leave out what a decoder discards.
        must_sample = self._settings.budget if postselects else tally.discards > 0
        if tally.errors >= pilot.common_failures or must_sample:
            self.sample(limits, tally)
        elif postselects:
            self._list_or_sample(tally)
        else:
            self._walk_after(tally)

    def _walk_after(self, pilot: Tally) -> None:
        self._state.save()
        sampled = self._state.result
        self.walk(pilot.seconds)
        assert sampled is not None
        assert self._state.result is not None
        # Time may run out before the replicas say as much as the pilot did.
        says_less = not self._state.result.converged and self._state.result.high > sampled.high
        if self._state.result is sampled or says_less:
            self._state.save()
            self._state.result, self._state.walk = replace(sampled, stopped_by="time_limit"), None

    def _list_or_sample(self, pilot: Tally) -> None:
        listed = self._listed()
        if listed is not None and listed.converged:
            self._state.result = listed
            return
        self.sample(self._settings.limits, pilot)
        assert self._state.result is not None
        if (
            listed is not None
            and listed.high - listed.low < self._state.result.high - self._state.result.low
        ):
            self._state.save()
            self._state.result = listed

    def _listed(self) -> Result | None:
        limits, start = self._settings.limits, clock()
        assert limits.precision is not None
        self._state.progress.update("listing")
        task = Task(list_undetected, (limits.precision, _LISTING_SHARE * limits.seconds))
        (listed,) = self._workers.stream(self._state.experiment, iter([task]), math.inf)
        if listed.order == 0 and listed.high:
            return None
        result = with_listing(self._state.blank, listed, limits.precision)
        return replace(result, seconds=round(clock() - start, 3))

    def list_lowest_orders(self) -> None:
        """The rare rate of a post-selected experiment."""
        if (listed := self._listed()) is None:
            raise QecKitError(
                f"{self._state.point.title}: --method rare with --postselect lists sets of few "
                "faults, and here faults are too common for that. Use --method sample."
            )
        self._state.result = listed

    def _note_walk(self, walk: Walk, seconds: float) -> bool:
        """Returns whether the estimate is as precise as was asked."""
        result, limits = with_walk(self._state.blank, walk), self._settings.limits
        assert limits.precision is not None
        stopped_by = "precision" if is_precise(result, walk, limits.precision) else None
        result = replace(result, seconds=round(seconds, 3), stopped_by=stopped_by)
        # The margin falls as the root of the work.
        margin, wanted = (result.high - result.low) / 2, limits.precision * result.rate
        done = max(seconds / limits.seconds, (wanted / margin) ** 2 if margin else 1)
        self._state.note(result, walk, f"{len(walk.replicas)} replicas", min(done, 1))
        return stopped_by is not None

    def walk(self, spent: float) -> None:
        """Add replicas until the estimate is precise, or time is up. Some may be `spent`."""
        experiment, seed = self._state.experiment, self._state.seed
        stored, seconds = self._state.ledger.furthest_walk(
            self._state.identity, seed, experiment.budget_digest
        )
        start = clock() - max(spent, seconds)
        deadline = start + self._settings.limits.seconds
        self._state.progress.update("planning")
        with contextlib.closing(
            walk_on(experiment, seed, stored, self._workers, deadline)
        ) as walks:
            for walk in walks:
                if not walk.replicas:
                    self._state.start_saving_anew()
                if self._note_walk(walk, clock() - start):
                    return
        if self._state.result is None:
            self._note_walk(Walk(NO_PLAN, ()), clock() - start)
        assert self._state.result is not None
        self._state.result = replace(
            self._state.result, stopped_by="time_limit", seconds=round(clock() - start, 3)
        )
