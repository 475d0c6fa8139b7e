"""Choosing the cheapest style of extraction that keeps a code's distance."""

from __future__ import annotations

import functools

from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.protocols.extraction import (
    Extraction,
    bare_extraction,
    flag_extraction,
    shor_extraction,
)
from qeckit.protocols.schedule import greedy_schedule
from qeckit.protocols.schedule_search import ScheduleSearch
from qeckit.search.budget import Budget

STYLES = ("auto", "bare", "flag", "shor")


def plain_extraction(code: StabilizerCode, style: str = "bare") -> Extraction:
    """A round with no search behind it, for when its gates are perfect."""
    schedule = greedy_schedule(code.generators)
    if style == "shor" and code.generators:
        return shor_extraction(code, schedule, 1)
    if style == "flag":
        return flag_extraction(code, schedule, [it.weight > 3 for it in code.generators])
    return bare_extraction(code, schedule)


@functools.lru_cache(maxsize=32)
def searched_extraction(
    code: StabilizerCode, style: str, targets: tuple[int, ...], needed: int
) -> Extraction:
    """A round that keeps the distance `needed` if any in the style can be shown to.

    `targets` are the code's distances against X and against Z errors, or its one distance.
    """
    if code.rank == 0:
        return plain_extraction(code, style)
    with Budget("Scheduling", None, workers=1) as budget:
        for name in ("bare", "flag"):
            if style not in ("auto", name):
                continue
            search = ScheduleSearch(code, name == "flag", list(targets), budget)
            if style == name or search.level >= needed:
                if name == "bare":
                    return bare_extraction(code, search.schedule())
                return flag_extraction(code, search.schedule(), search.flagged)
        return shor_extraction(code, greedy_schedule(code.generators), max(targets))
    raise KeyboardInterrupt
