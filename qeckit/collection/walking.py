"""A rare-event estimate of one point, or of several points of a curve that share one walk."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Generator
from dataclasses import replace

from qeckit.collection.estimator import PointState
from qeckit.collection.workers.jobs import Job, Workers
from qeckit.estimation.splitting.estimate import FEWEST_FOR_INTERVAL
from qeckit.estimation.splitting.plan import NO_PLAN, plan_walk
from qeckit.estimation.splitting.replica import Walk, run_replica
from qeckit.results.result import Result
from qeckit.results.updates import with_walk
from qeckit.support.compilation import clock


def is_precise(result: Result, walk: Walk, precision: float) -> bool:
    """The stopping rule: whether the walk's result has converged, and is within ± this share."""
    has_interval = len(walk.replicas) >= FEWEST_FOR_INTERVAL or walk.plan.unlisted == 0
    is_narrow = (result.high - result.low) / 2 <= precision * result.rate
    return has_interval and bool(result.converged) and is_narrow


class CurveWalk:
    """The task of `walked`, which is one of the `states`, gives the decoder and the fault sets.

    The points pool their time limits, and each is charged an equal part of the time.
    """

    def __init__(self, states: list[PointState], walked: PointState, workers: Workers) -> None:
        self._states, self._walked, self._workers = states, walked, workers
        self._limits = walked.options.limits
        self._pilots = [state.result for state in states]
        self._scales: tuple[float, ...] = ()
        if len(states) > 1:
            assert walked.point.p
            self._scales = tuple((state.point.p or 0) / walked.point.p for state in states)
            for state in states:
                state.adopt_decoder(walked)

    def run(self) -> None:
        """Add replicas until every estimate is precise, or time is up."""
        stored, seconds = self._stored()
        spent = sum(pilot.seconds or 0.0 for pilot in self._pilots if pilot is not None)
        start = clock() - max(spent, seconds)
        deadline = start + self._limits.seconds * len(self._states)
        self._walked.progress.update("planning")
        walks = [Walk(NO_PLAN, ())] * len(self._states)
        with contextlib.closing(self._walks(stored, deadline)) as growing:
            for walks in growing:
                if self._note(walks, clock() - start):
                    return
        self._note(walks, clock() - start)
        for state, pilot in zip(self._states, self._pilots, strict=True):
            _end_at_time_limit(state, pilot)

    def _stored(self) -> tuple[list[Walk], float]:
        """Each point's walk in the results file, and the seconds that they took together."""
        budget = self._walked.task.budget_digest
        found = [
            state.store.furthest_walk(state.identity, state.blank, budget, self._scales)
            for state in self._states
        ]
        return [walk for walk, _ in found], len(found) * min(seconds for _, seconds in found)

    def _walks(self, stored: list[Walk], deadline: float) -> Generator[list[Walk], None, None]:
        """The plans, and then one more replica each time. Nothing, if time runs out in planning."""
        task, seed, plans = self._walked.task, self._walked.seed, [walk.plan for walk in stored]
        if NO_PLAN in plans:
            planning = iter([Job(plan_walk, (seed, self._scales))])
            plans = list(itertools.chain(*self._workers.stream(task, planning, deadline)))
        if not plans:
            return
        for state in self._states:
            state.start_saving_anew()
        yield (walks := [Walk(plan, ()) for plan in plans])
        # A killed run may have saved more replicas of one point than of another.
        known = list(zip(*(walk.replicas for walk in stored), strict=False))
        jobs = (Job(run_replica, (seed, plans[0], it)) for it in itertools.count(len(known)))
        with contextlib.closing(self._workers.stream(task, jobs, deadline)) as fresh:
            # Stored replicas enter one by one, so that it stops where a fresh run would.
            for replicas in itertools.chain(known, fresh):
                pairs = zip(walks, replicas, strict=True)
                yield (walks := [Walk(plan, (*before, new)) for (plan, before), new in pairs])

    def _note(self, walks: list[Walk], seconds: float) -> bool:
        """Returns whether every estimate is as precise as was asked."""
        precision, each = self._limits.precision, seconds / len(walks)
        assert precision is not None
        results, least_done = [], math.inf
        for state, walk in zip(self._states, walks, strict=True):
            result = with_walk(state.blank, walk)
            stopped_by = "precision" if is_precise(result, walk, precision) else None
            results.append(replace(result, seconds=round(each, 3), stopped_by=stopped_by))
            # The margin falls as the root of the work.
            margin, wanted = (result.high - result.low) / 2, precision * result.rate
            least_done = min(least_done, (wanted / margin) ** 2 if margin else 1)
        for state, result, walk in zip(self._states, results, walks, strict=True):
            state.note(result, walk)
        done = min(1.0, max(each / self._limits.seconds, least_done))
        self._walked.show(f"{len(walks[0].replicas)} replicas", seconds, done)
        return all(result.stopped_by for result in results)


def _end_at_time_limit(state: PointState, pilot: Result | None) -> None:
    assert state.result is not None
    state.result = replace(state.result, stopped_by=state.result.stopped_by or "time_limit")
    # Time may run out before the replicas say as much as the pilot did.
    if pilot is not None and not state.result.converged and state.result.high > pilot.high:
        state.save()
        state.take_back(replace(pilot, stopped_by="time_limit"))
