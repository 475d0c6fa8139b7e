"""The facts about a code that take a search, found within one time limit."""

from __future__ import annotations

from typing import NamedTuple

from qeckit.analysis.distance import Distance, distance, is_degenerate
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.compilation import clock

_LEAST_SECONDS = 0.05


class Summary(NamedTuple):
    """None stands for what was not settled in time."""

    distance: Distance
    degenerate: bool | None


def summarize(code: StabilizerCode, time_limit: float, workers: int | None) -> Summary:
    """The distance comes first, and the rest gets the time that is left."""
    start = clock()
    found = distance(code, time_limit=time_limit, workers=workers, each_type=True)
    left = 0 if found.interrupted else time_limit - (clock() - start)
    left = max(left, _LEAST_SECONDS)
    return Summary(found, is_degenerate(code, found, time_limit=left, workers=workers))
