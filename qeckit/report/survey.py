"""What a report simulates, with the cheapest answers first, so that it can be cut off anywhere."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from qeckit.analysis.circuit_distance import circuit_distance
from qeckit.analysis.distance import Distance
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.collection.options import Limits, MemoryLimit, OverrunNotice, Settings
from qeckit.collection.point_run import PointRun
from qeckit.collection.points import Point, code_points
from qeckit.collection.resume_store import Ledger
from qeckit.collection.workers.local import LocalWorkers
from qeckit.experiments.memory import MemoryPlan
from qeckit.noise.models import NoiseSpecification
from qeckit.results.result import Result
from qeckit.support.budget import worker_count
from qeckit.support.compilation import clock

DEPOLARIZING_RATES = (0.2, 0.14, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01, 0.005, 0.002, 0.001)
CIRCUIT_RATES = (0.005, 0.002, 0.001, 0.0005, 0.0002, 0.0001)
# The point that gets an error budget: early enough to be reached, and below most thresholds.
BUDGET_RATE = 0.002
# Enough for a plot, at under half the cost of the usual ±10%.
_PRECISION = 0.15
# Each step takes a share of the time that is left, so that later ones still get some.
_POINT_SHARE, _DISTANCE_SHARE = 1 / 3, 1 / 4
_FEWEST_SECONDS = 0.1
_MOST_QUBITS_FOR_AUTO = 80


class Survey(NamedTuple):
    """A code, its distance as far as it is known, and the seconds that there are."""

    code: StabilizerCode
    distance: Distance
    seconds: float
    seed: int

    def plan(self, noise: str) -> MemoryPlan:
        """The default memory experiment, but that a large code has time for one style only."""
        style = "bare" if self.code.n > _MOST_QUBITS_FOR_AUTO else "auto"
        plan = MemoryPlan(self.code, NoiseSpecification.parse(noise), style=style)
        plan.distance = self.distance
        return plan


def _workers() -> int:
    """The two surveys run side by side."""
    return max(1, worker_count(None) // 2)


def _memory() -> MemoryLimit:
    return MemoryLimit.of(None, _workers())


def _descend(
    points: list[Point], seed: int, deadline: float, budget_at: float | None = None
) -> Iterator[Result]:
    """From high p to low, until a point says so little that the next would say nothing."""
    with contextlib.closing(LocalWorkers(_workers())) as workers:
        for point in points:
            seconds = max(_FEWEST_SECONDS, _POINT_SHARE * (deadline - clock()))
            limits = Limits.of(None, None, seconds, _PRECISION)
            settings = Settings(
                decoder="auto",
                options={},
                method="auto",
                limits=limits,
                seed=seed,
                fresh_seed=seed,
                memory=_memory(),
                notice=OverrunNotice(),
                budget=point.labels.p == budget_at,
            )
            yield (result := PointRun(point, settings, Ledger(None), workers).run())
            if result.low == 0 < result.high or result.converged is False:
                return


def survey_depolarizing(survey: Survey) -> Iterator[Result]:
    """The rates at code capacity."""
    deadline, plan = clock() + survey.seconds, survey.plan("depolarizing")
    points = code_points(plan, survey.code.name or "code", DEPOLARIZING_RATES, _memory())
    yield from _descend(points, survey.seed, deadline)


def survey_circuit(survey: Survey) -> Iterator[Any]:
    """The plan with its round scheduled, then its circuit distance, then its rates."""
    deadline, plan = clock() + survey.seconds, survey.plan("circuit")
    circuit = plan.circuit(1e-3)
    yield plan
    seconds = max(_FEWEST_SECONDS, _DISTANCE_SHARE * (deadline - clock()))
    yield (found := circuit_distance(circuit, time_limit=seconds, workers=_workers()))
    points = code_points(plan, survey.code.name or "code", CIRCUIT_RATES, _memory())
    known = [replace(point, circuit_distance=lambda: found) for point in points]
    yield from _descend(known, survey.seed, deadline, BUDGET_RATE)
