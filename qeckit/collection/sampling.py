"""Sampling one point until its budget is spent."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

from qeckit.collection.options import Limits
from qeckit.collection.workers.jobs import Job, Workers
from qeckit.estimation.error_budget import ShotSums, added_sums
from qeckit.estimation.task import FULL_BATCH_SHOTS, Batch, Task
from qeckit.support.compilation import clock

# One shot of a slow decoder can take seconds, so jobs start small and grow by bounded steps.
_FIRST_SHOTS = 1
_MOST_GROWTH = 8
# A job aims a little past the last failure that is needed, so that it seldom falls short.
_SPARE_FAILURES, _SPARE_SHOTS = 3, 64
# A job may take this long to fill a batch. Those under way at the time limit are lost.
_LONGEST_JOB_SECONDS, _SHARE_OF_TIME_LEFT = 1.5, 0.15


class Tally(NamedTuple):
    """The counts over the first shots of one random stream."""

    shots: int = 0
    errors: int = 0
    discards: int = 0
    seconds: float = 0.0
    ends_on_failure: bool = False
    give_ups: int = 0
    sums: ShotSums | None = None

    def plus(self, batch: Batch, seconds: float) -> Tally:
        """The counts with those of the next shots, at this time since the start."""
        return Tally(
            self.shots + batch.shots,
            self.errors + batch.errors,
            self.discards + batch.discards,
            seconds,
            give_ups=self.give_ups + batch.give_ups,
            sums=added_sums([self.sums, batch.sums]) if self.shots else batch.sums,
        )

    def lies_within(self, limits: Limits) -> bool:
        """Whether a run with these limits would pass through this very tally."""
        if self.shots > limits.shots:
            return False
        if self.errors == limits.errors:
            # That run stops at its last failure, and never sees the shots after it.
            return self.ends_on_failure
        return self.errors < limits.errors

    def stopped_by(self, limits: Limits) -> str | None:
        """The limit that has been reached."""
        if self.errors >= limits.errors:
            return "max_errors"
        if self.shots >= limits.shots:
            return "max_shots"
        return "time_limit" if self.seconds >= limits.seconds else None

    def share_done(self, limits: Limits) -> float:
        """How near the nearest limit is."""
        return max(
            self.shots / limits.shots, self.errors / limits.errors, self.seconds / limits.seconds
        )


def furthest(*tallies: Tally) -> Tally:
    """Of tallies of one stream, the one with the most shots, and of those the longest run."""
    return max(tallies, key=lambda it: (it.shots, it.seconds, it.ends_on_failure), default=Tally())


def _next_size(last: Batch, job_seconds: float, seconds_left: float) -> int:
    """Enough shots to be worth handing out, and a full batch if that is not too slow."""
    pace = last.shots / max(last.seconds, 1e-9)
    longest = min(_LONGEST_JOB_SECONDS, _SHARE_OF_TIME_LEFT * seconds_left)
    wanted = max(pace * job_seconds, min(FULL_BATCH_SHOTS, pace * longest))
    return max(1, int(min(wanted, _MOST_GROWTH * last.shots)))


def sample_on(
    task: Task, seed: int, limits: Limits, tally: Tally, workers: Workers
) -> Generator[Tally, None, None]:
    """Ever larger tallies. The last ends on the very shot that meets a count.

    Batches are sized by the clock but added up in order, so they never change a count.
    """
    size, start = _FIRST_SHOTS, clock() - tally.seconds

    def jobs(first: int) -> Iterator[Job]:
        while first < limits.shots:
            shots = range(first, int(min(first + size, limits.shots)))
            listed = 0 if limits.errors == math.inf else int(limits.errors) - tally.errors
            yield Job(Task.count, (seed, shots, listed))
            first = shots.stop

    if tally.stopped_by(limits):
        return
    deadline, last = start + limits.seconds, None
    with contextlib.closing(workers.stream(task, jobs(tally.shots), deadline)) as batches:
        for batch in batches:
            if (missing := limits.errors - tally.errors) <= batch.errors:
                shots, discards, give_ups = batch.firsts[int(missing) - 1].tolist()
                last = Batch(shots, int(missing), discards, give_ups, batch.firsts, batch.seconds)
                break
            tally = tally.plus(batch, clock() - start)
            size = _next_size(batch, workers.job_seconds, limits.seconds - tally.seconds)
            if tally.errors:
                # Work far past the last failure that is needed would be thrown away.
                wanted = missing - batch.errors + _SPARE_FAILURES
                size = int(min(size, _SPARE_SHOTS + wanted * tally.shots / tally.errors))
            yield tally
    if last is None:
        yield tally._replace(seconds=clock() - start)
        return
    if task.budget_by is not None:
        # A batch's sums cannot be cut at a shot, so those shots are run again by themselves.
        again = Job(Task.count, (seed, range(tally.shots, tally.shots + last.shots)))
        (last,) = workers.stream(task, iter([again]), math.inf)
    yield tally.plus(last, clock() - start)._replace(ends_on_failure=True)
