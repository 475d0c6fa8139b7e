"""Sampling one point until its budget is spent."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qeckit.compilation import clock
from qeckit.errors import check_integer, check_time_limit
from qeckit.estimation.experiment import Experiment
from qeckit.estimation.rates import binomial_estimate
from qeckit.progress import Progress

# 400 failures give a 95% interval of about ±10%.
DEFAULT_ERRORS = 400
DEFAULT_SECONDS = 60.0
_BATCH_SECONDS = 0.1


@dataclass(frozen=True)
class Limits:
    """When a point stops. Infinity stands for no limit."""

    shots: float
    errors: float
    seconds: float
    asks_for_sampling: bool

    @staticmethod
    def of(max_shots: int | None, max_errors: int | None, time_limit: float | None) -> Limits:
        """The user's limits. The defaults apply only when no count is given."""
        seconds = check_time_limit(time_limit)
        if max_shots is None and max_errors is None:
            return Limits(math.inf, DEFAULT_ERRORS, time_limit or DEFAULT_SECONDS, False)
        shots = math.inf if max_shots is None else check_integer("max_shots", max_shots, 1)
        errors = math.inf if max_errors is None else check_integer("max_errors", max_errors, 1)
        return Limits(shots, errors, seconds, True)


@dataclass
class Tally:
    """The counts over the first shots of one random stream."""

    shots: int = 0
    errors: int = 0
    stopped_by: str | None = None


def sample_point(
    experiment: Experiment, method: str, seed: int, limits: Limits, title: str
) -> Tally:
    """Count failures. The run ends on the very shot that meets a count, whatever the batches."""
    tally, size = Tally(), 16
    experiment.decoder  # noqa: B018 - building it is no part of the time limit
    start = clock()
    with Progress(title) as progress:
        while tally.stopped_by is None:
            before = clock()
            shots = range(tally.shots, int(min(tally.shots + size, limits.shots)))
            failures = experiment.failures(method, seed, shots)
            size = max(1, int(min(4, _BATCH_SECONDS / max(clock() - before, 1e-9)) * size))
            tally.shots, tally.errors = shots.stop, tally.errors + len(failures)
            if tally.errors >= limits.errors:
                surplus = tally.errors - int(limits.errors)
                return Tally(int(failures[-1 - surplus]) + 1, int(limits.errors), "max_errors")
            if tally.shots >= limits.shots:
                tally.stopped_by = "max_shots"
            elif clock() - start >= limits.seconds:
                tally.stopped_by = "time_limit"
            _, low, high = binomial_estimate(tally.errors, tally.shots)
            done = max(
                tally.shots / limits.shots,
                tally.errors / limits.errors,
                (clock() - start) / limits.seconds,
            )
            progress.update(
                f"{tally.errors:,} of {tally.shots:,} shots, {low:.2g} to {high:.2g}", done
            )
    return tally
