"""Adding up the counts of one point, so that no shot counts twice."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from qeckit.estimation.error_budget import added_sums
from qeckit.results.result import Result
from qeckit.results.result_updates import with_counts
from qeckit.support.errors import QecKitWarning, shorten


class Counted(NamedTuple):
    """A result, and the seeds whose first shots it counts. sinter's own shots have none."""

    result: Result
    seeds: frozenset[int]


def added(first: Result, second: Result) -> Result:
    """The result of two independent sets of shots of one experiment."""
    shots = (first.shots or 0) + (second.shots or 0)
    errors = (first.errors or 0) + (second.errors or 0)
    discards = (first.discards or 0) + (second.discards or 0)
    seconds = (first.seconds or 0) + (second.seconds or 0)
    sums = added_sums([first.shot_sums, second.shot_sums])
    counted = discards if discards or first.postselect else None
    total = with_counts(first, shots, errors, counted, sums)
    give_ups = (first.give_ups or 0) + (second.give_ups or 0)
    return replace(total, seconds=seconds, give_ups=give_ups or None, seed=None, stopped_by=None)


def total_of(parts: Iterable[Counted]) -> Result:
    """The result of independent parts."""
    return functools.reduce(added, (part.result for part in parts))


def independent_parts(parts: list[Counted]) -> list[Counted]:
    """Those that can be added, in their order. Of parts that may overlap, the larger stands."""
    largest, *others = sorted(parts, key=lambda part: -(part.result.shots or 0))
    kept, seeds = [largest], largest.seeds
    for part in others:
        if seeds and part.seeds and seeds.isdisjoint(part.seeds):
            kept.append(part)
            seeds |= part.seeds
        elif part.seeds - seeds:
            _warn_of(part, "share only some seeds", ".jsonl files")
        elif not part.seeds and _counts(part) != _counts(largest):
            _warn_of(part, "have no seeds to show whether they overlap", "files")
    return sorted(kept, key=parts.index)


def _counts(part: Counted) -> tuple[int | None, int | None]:
    return part.result.shots, part.result.errors


def _warn_of(part: Counted, cause: str, sources: str) -> None:
    message = (
        f"Two totals of {shorten(part.result.code)} {cause}, so the smaller was left out. Merge "
        f"the {sources} that they came from instead."
    )
    warnings.warn(message, QecKitWarning, stacklevel=3)
