"""Choosing a style of extraction: for a small code's distance, and otherwise for the error rate."""

from __future__ import annotations

import functools
from typing import NamedTuple

from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.extraction.ancilla_rounds import (
    ShorExtraction,
    scheduled_extraction,
)
from qeckit.extraction.checks import Checks, greedy_schedule
from qeckit.extraction.scheduling.effort import MOST_SMALL_QUBITS, Effort, effort_for
from qeckit.extraction.scheduling.local_search.search import LocalScheduleSearch, slope
from qeckit.extraction.scheduling.sat.search import ScheduleSearch
from qeckit.extraction.strategy import Extraction
from qeckit.support.budget import Budget

STYLES = ("auto", "bare", "flag", "shor")
# The Golay code's cat states take 353 qubits. On larger codes they fail far more often than bare
# or flagged rounds at p = 0.001, as docs/fault-tolerance.md shows.
_MOST_QUBITS_WITH_CATS = 400
# Flags double the ancillas and add layers, so they must steepen the curve by this factor.
_LEAST_GAIN_FROM_FLAGS = 1.25


class Chosen(NamedTuple):
    """An extraction, and whether it is proven that its hook errors leave the distance whole."""

    extraction: Extraction
    keeps_distance: bool


def plain_extraction(checks: Checks, style: str = "bare") -> Extraction:
    """A round with no search behind it, which is enough when its gates are perfect."""
    return scheduled_extraction(style, checks, greedy_schedule(checks.paulis))


def always_keeps_distance(code: StabilizerCode) -> bool:
    """Whether the code is so small that `auto` keeps its distance, with cat states if it must.

    A cat has a qubit for each Pauli of its generator, and one between each two of those.
    """
    ancillas = sum(max(1, 2 * generator.weight - 1) for generator in code.generators)
    return code.n <= MOST_SMALL_QUBITS and code.n + ancillas <= _MOST_QUBITS_WITH_CATS


def repays_flags(flagged: int, bare: int) -> bool:
    """Whether flags that raise the circuit distance from `bare` to `flagged` are worth having."""
    return slope(flagged) > _LEAST_GAIN_FROM_FLAGS * slope(bare)


def _search(
    code: StabilizerCode, flags: bool, targets: list[int], effort: Effort, budget: Budget
) -> ScheduleSearch | LocalScheduleSearch:
    if effort.proves:
        return ScheduleSearch(code, flags, targets, effort.seconds, budget)
    return LocalScheduleSearch(code, flags, targets, effort.local_search_seconds(flags), budget)


def _best_search(
    code: StabilizerCode, targets: list[int], needed: int, effort: Effort, budget: Budget
) -> ScheduleSearch | LocalScheduleSearch | None:
    """The search of the style that `auto` takes, or None for cat states."""
    bare = _search(code, False, targets, effort, budget)
    is_small = always_keeps_distance(code)
    if bare.level >= needed or not (is_small or repays_flags(needed, bare.level)):
        return bare
    flagged = _search(code, True, targets, effort, budget)
    if is_small:
        return flagged if flagged.level >= needed else None
    return flagged if repays_flags(flagged.level, bare.level) else bare


@functools.lru_cache(maxsize=32)
def searched_extraction(
    code: StabilizerCode, style: str, targets: tuple[int, ...], needed: int
) -> Chosen:
    """A round that keeps the distance `needed` if one is found, and otherwise the best found.

    `targets` are the code's distances against X and against Z errors, or its one distance.
    """
    checks = Checks.generators_of(code)
    if code.rank == 0:
        return Chosen(plain_extraction(checks, style), keeps_distance=True)
    with Budget("Scheduling", None, workers=1) as budget:
        effort, search = effort_for(code), None
        if style == "auto":
            search = _best_search(code, list(targets), needed, effort, budget)
        elif style != "shor":
            search = _search(code, style == "flag", list(targets), effort, budget)
        if search is None:
            cats = ShorExtraction(checks, greedy_schedule(checks.paulis), max(targets))
            return Chosen(cats, keeps_distance=True)
        return Chosen(search.extraction(), effort.proves and search.level >= needed)
    raise KeyboardInterrupt
