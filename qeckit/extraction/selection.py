"""The styles of extraction, and the search for each one's round on a code."""

from __future__ import annotations

import functools
import itertools
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import product_of
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.code import given_rows
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.codes.subsystem_code import SubsystemCode, independent_after, sparse_null_space
from qeckit.codes.validation import contradictions
from qeckit.extraction.ancilla_rounds import (
    FlagExtraction,
    ScheduledExtraction,
    SharedFlagExtraction,
    ShorExtraction,
    scheduled_extraction,
)
from qeckit.extraction.checks import Checks, greedy_schedule
from qeckit.extraction.scheduling.effort import MOST_SMALL_QUBITS, effort_for
from qeckit.extraction.scheduling.hooks import HookModel, Orders
from qeckit.extraction.scheduling.local_search.search import LocalScheduleSearch
from qeckit.extraction.scheduling.sat.search import ScheduleSearch, searched_orders
from qeckit.extraction.shared_flags import with_shared_flags
from qeckit.support.budget import Budget

# The rounds on whole blocks of ancillas are in `gadgets/`, beside the states that they need.
ENCODED_STYLES = ("steane", "knill")
STYLES = ("auto", "bare", "flag", "shared-flag", "shor", *ENCODED_STYLES)
# The Golay code's cat states take 353 qubits. On larger codes they fail far more often than bare
# or flagged rounds at p = 0.001, as docs/benchmarks.md shows.
_MOST_QUBITS_WITH_CATS = 400
# The share of a scheduling's work that the proofs for shared flags get.
_SHARING_SHARE = 0.4


class Searched(NamedTuple):
    """An extraction, and whether it is proven that its hook errors leave the distance whole.

    No failure of fewer than `level` faults was found, up to the distance that was needed.
    """

    extraction: ScheduledExtraction
    keeps_distance: bool
    level: int


def plain_extraction(checks: Checks, style: str = "bare") -> ScheduledExtraction:
    """A round with no search behind it, which is enough when its gates are perfect."""
    return scheduled_extraction(style, checks, greedy_schedule(checks.paulis))


def is_small_enough_for_cats(code: StabilizerCode) -> bool:
    """Whether `auto` considers cat states.

    A cat has a qubit for each Pauli of its generator, and one between each two of those.
    """
    ancillas = sum(max(1, 2 * generator.weight - 1) for generator in code.generators)
    return code.n <= MOST_SMALL_QUBITS and code.n + ancillas <= _MOST_QUBITS_WITH_CATS


def sharing_flags(
    code: StabilizerCode, flagged: ScheduledExtraction, targets: Sequence[int]
) -> ScheduledExtraction:
    """The flagged round with as few flags as are proven to keep the distance that it has."""
    assert isinstance(flagged, FlagExtraction)
    if not any(flagged.flagged):
        return SharedFlagExtraction.of(flagged.checks, flagged.schedule, [])
    with Budget("Sharing flags", None, workers=1) as budget:
        work = budget.part(work=_SHARING_SHARE * effort_for(code).seconds)
        return with_shared_flags(flagged, HookModel(code, True, flagged.checks), [*targets], work)
    raise KeyboardInterrupt


@functools.lru_cache(maxsize=32)
def searched_extraction(
    code: StabilizerCode, style: str, targets: tuple[int, ...], needed: int
) -> Searched:
    """A round in a style that keeps the distance `needed` if one is found, or else the best found.

    `targets` are the code's distances against X and against Z errors, or its one distance.
    """
    checks = Checks.generators_of(code)
    if style == "shared-flag":
        own = searched_extraction(code, "flag", targets, needed)
        return own._replace(extraction=sharing_flags(code, own.extraction, targets))
    if code.rank == 0:
        return Searched(plain_extraction(checks, style), True, needed)
    if style == "shor":
        cats = ShorExtraction(checks, greedy_schedule(checks.paulis), max(targets))
        return Searched(cats, True, needed)
    _, found = search_down_to(code, style == "flag", targets, needed, 0)
    assert found is not None
    return found


def search_down_to(
    code: StabilizerCode, flags: bool, targets: tuple[int, ...], needed: int, least: int
) -> tuple[int, Searched | None]:
    """The level of the best gate orders, and their round unless that level is below the `least`.

    A small code's layers take more work than its orders, and are not always wanted.
    """
    with Budget("Scheduling", None, workers=1) as budget:
        effort = effort_for(code)
        search: ScheduleSearch | LocalScheduleSearch
        if effort.proves:
            search = ScheduleSearch(code, flags, list(targets), effort.seconds, budget)
        else:
            work = effort.local_search_seconds(flags)
            search = LocalScheduleSearch(code, flags, list(targets), work, budget)
        if (level := min(search.level, needed)) < least:
            return level, None
        extraction = search.extraction()
        assert isinstance(extraction, ScheduledExtraction)
        return level, Searched(extraction, effort.proves and level == needed, level)
    raise KeyboardInterrupt


# A round that measures gauge generators, which need not commute.
#
# Wherever two checks anticommute on a qubit, the earlier in one fixed sequence goes first. The
# round then acts as if they were measured one by one. A product of outcomes is a stabilizer's value
# just if every check commutes with the product of the factors before it (Suchara, Bravyi and
# Terhal, arXiv:1012.0425). A stabilizer that no such product gives is measured by an ancilla of its
# own.


class GaugeChecks(NamedTuple):
    """The gauge generators and then any stabilizers measured directly, and their order in time."""

    checks: Checks
    sequence: tuple[int, ...]


def _commuting_groups_in_turn(rows: PauliRows, clashes: SparseRows) -> list[int]:
    """Greedy colouring in breadth-first order, which finds two groups wherever two suffice.

    Any other choice is free, and goes to X first, so that a CSS code has its X checks together.
    """
    neighbours, has_z = clashes.to_lists(), (rows.z.weights > 0).tolist()
    groups: dict[int, int] = {}
    for start in sorted(range(rows.height), key=has_z.__getitem__):
        if not neighbours[start]:
            groups[start] = int(has_z[start])
        waiting = deque([start])
        while waiting:
            if (index := waiting.popleft()) not in groups:
                taken = {groups.get(other) for other in neighbours[index]}
                groups[index] = next(it for it in itertools.count() if it not in taken)
                waiting.extend(other for other in neighbours[index] if other not in groups)
    return sorted(range(rows.height), key=groups.__getitem__)


def _in_sequence(code: SubsystemCode, clashes: SparseRows, sequence: list[int]) -> GaugeChecks:
    generators, places = code.gauge_generators, np.argsort(sequence)
    is_earlier = places[clashes.indices] < places[clashes.owners]
    earlier = SparseRows.from_coordinates(
        clashes.owners[is_earlier], clashes.indices[is_earlier], (clashes.height, clashes.width)
    )
    revealed = []
    for factors in sparse_null_space(earlier.above(earlier.transposed())).to_lists():
        factors.sort(key=places.__getitem__)
        product = product_of((generators[index] for index in factors), code.n)
        if product.weight:
            revealed.append((tuple(factors), product))
    # A state cannot have all of +XX, +ZZ and +YY, though a gauge group can.
    rows = PauliRows.from_paulis([product for _, product in revealed], code.n)
    impossible = {relation[-1] for relation in contradictions(rows)}
    revealed = [pair for index, pair in enumerate(revealed) if index not in impossible]

    hidden = independent_after(rows, PauliRows.from_paulis(code.stabilizers, code.n))
    direct = [code.stabilizers[index] for index in hidden]
    revealed += [((index,), pauli) for index, pauli in enumerate(direct, len(generators))]
    paulis = (*generators, *direct)
    products, stabilizers = tuple(it[0] for it in revealed), tuple(it[1] for it in revealed)
    checks = Checks(code.n, paulis, products, stabilizers)
    return GaugeChecks(checks, (*sequence, *range(len(generators), len(paulis))))


def gauge_checks(code: SubsystemCode) -> GaugeChecks:
    """Commuting groups in turn, or the order as given if that reveals more stabilizers."""
    rows = given_rows(code)
    clashes = rows.anticommutations(rows)
    grouped = _in_sequence(code, clashes, _commuting_groups_in_turn(rows, clashes))
    if len(grouped.sequence) == rows.height:
        return grouped
    as_given = _in_sequence(code, clashes, list(range(rows.height)))
    return min(grouped, as_given, key=lambda found: len(found.sequence))


def gauge_extraction(
    measured: GaugeChecks,
    style: str,
    model: HookModel | None = None,
    orders: Orders | None = None,
    distance: int = 1,
) -> ScheduledExtraction:
    """The round in a style. With perfect gates, it needs no hook model, orders or distance."""
    checks = measured.checks
    schedule = greedy_schedule(checks.paulis, orders, measured.sequence)
    flagged = None if model is None else model.flagged
    return scheduled_extraction(style, checks, schedule, flagged, distance)


@functools.lru_cache(maxsize=64)
def searched_gauge_round(
    fixed: StabilizerCode, measured: GaugeChecks, style: str, targets: tuple[int, ...], needed: int
) -> Searched:
    """As `searched_extraction`, for the code whose bare logical operators are those of `fixed`."""
    if style == "shared-flag":
        own = searched_gauge_round(fixed, measured, "flag", targets, needed)
        return own._replace(extraction=sharing_flags(fixed, own.extraction, targets))
    if style == "shor":
        return Searched(gauge_extraction(measured, style, distance=max(targets)), True, needed)
    model, flags = HookModel(fixed, True, measured.checks), style == "flag"
    if not any(model.flagged):  # No check is long enough to have a hook.
        return Searched(gauge_extraction(measured, style, model), True, needed)
    with Budget("Scheduling", None, workers=1) as budget:
        model = model if flags else HookModel(fixed, False, measured.checks)
        work = effort_for(fixed).seconds
        orders, level = searched_orders(model, flags, list(targets), work, budget)
        extraction = gauge_extraction(measured, style, model, orders)
        return Searched(extraction, level >= needed, min(level, needed))
    raise KeyboardInterrupt
