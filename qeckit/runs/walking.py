"""A rare-event estimate of one point, replica by replica, until it is precise or time is up."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Generator

from qeckit.estimation.experiment import Experiment
from qeckit.estimation.rare import Walk, run_replica
from qeckit.estimation.replicas import FEWEST_FOR_INTERVAL
from qeckit.estimation.walk_plan import NO_PLAN, plan_walk
from qeckit.results.result import Result
from qeckit.runs.workers.tasks import Task, Workers


def walk_on(
    experiment: Experiment, seed: int, stored: Walk, workers: Workers, deadline: float
) -> Generator[Walk, None, None]:
    """The plan, and then one more replica each time. Nothing, if time runs out in planning."""
    plan = stored.plan
    if plan == NO_PLAN:
        planning = iter([Task(plan_walk, (seed,))])
        (plan,) = list(workers.stream(experiment, planning, deadline)) or [NO_PLAN]
    if plan == NO_PLAN:
        return
    yield (walk := Walk(plan, ()))
    numbers = itertools.count(len(stored.replicas))
    tasks = (Task(run_replica, (seed, plan, number)) for number in numbers)
    with contextlib.closing(workers.stream(experiment, tasks, deadline)) as fresh:
        # Stored replicas enter one by one, so that it stops where a fresh run would.
        for replica in itertools.chain(stored.replicas, fresh):
            yield (walk := Walk(plan, (*walk.replicas, replica)))


def is_precise(result: Result, walk: Walk, precision: float) -> bool:
    """The stopping rule: whether the walk's result has converged, and is within ± this share."""
    has_interval = len(walk.replicas) >= FEWEST_FOR_INTERVAL or walk.plan.unlisted == 0
    is_narrow = (result.high - result.low) / 2 <= precision * result.rate
    return has_interval and bool(result.converged) and is_narrow
