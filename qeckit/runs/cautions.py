"""What a user must be told about a point's result."""

from __future__ import annotations

from collections.abc import Iterator

from qeckit.estimation.error_budget import FEWEST_FAILURES
from qeckit.results.result import Result


def _why_no_budget(result: Result) -> str:
    if result.high == 0:
        return "nothing can fail."
    if result.method == "rare" and not result.converged:
        return "it needs a rate that has converged."
    if result.errors is not None and result.errors < FEWEST_FAILURES:
        return (
            f"it needs {FEWEST_FAILURES} failures, and there are {result.errors}. Sample for "
            "longer, or use --method rare."
        )
    return "some fault has p > 0.5, which only --method exact allows for."


def cautions(result: Result, has_given_up: bool) -> Iterator[str]:
    """Each in one or two sentences."""
    if has_given_up or result.give_ups:
        yield (
            f"{result.decoder} gave up on some shots, which count as failures. Raise its option "
            "pqlimit or det_beam."
        )
    if result.converged is False and result.postselect:
        yield (
            "the sets of faults that could be listed only bound the rate, so it has not converged. "
            "Lower p, or use --method sample."
        )
    elif result.converged is False:
        yield (
            "the rare-event estimate has not converged, and even its widened interval may miss. "
            "Raise --time-limit."
        )
    if result.observable_rates is not None and result.error_budget is None:
        yield f"there is no error budget: {_why_no_budget(result)}"
