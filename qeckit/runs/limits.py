"""When a point stops."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qeckit.support.errors import QecKitError, check_integer, check_positive, check_time_limit

DEFAULT_PRECISION = 0.1
DEFAULT_SECONDS = 60.0
# A 95% interval is about this many standard deviations to each side.
_DEVIATIONS = 2


@dataclass(frozen=True)
class Limits:
    """Infinity stands for no limit. `precision` is None if the user gave a count instead."""

    shots: float
    errors: float
    seconds: float
    precision: float | None

    @staticmethod
    def of(
        max_shots: int | None,
        max_errors: int | None,
        time_limit: float | None,
        precision: float | None,
    ) -> Limits:
        """The user's limits. The defaults apply only when no count is given."""
        seconds = check_time_limit(time_limit)
        if max_shots is None and max_errors is None:
            share = DEFAULT_PRECISION
            if precision is not None:
                share = check_positive("The precision", precision)
            if not 1e-6 <= share < 1:
                raise QecKitError(
                    f"The precision is {share}, but must lie between 1e-6 and 1. Write ±5% as 0.05."
                )
            if time_limit is None:
                seconds = DEFAULT_SECONDS
            return Limits(math.inf, round(_DEVIATIONS**2 / share**2), seconds, share)
        if precision is not None:
            raise QecKitError(
                "--precision takes the place of --max-shots and --max-errors. Give one kind."
            )
        shots = math.inf if max_shots is None else check_integer("max_shots", max_shots, 1)
        errors = math.inf if max_errors is None else check_integer("max_errors", max_errors, 1)
        return Limits(shots, errors, seconds, None)
