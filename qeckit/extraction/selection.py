"""Choosing a style of extraction: for a small code's distance, and otherwise for the error rate."""

from __future__ import annotations

import functools
import itertools
from collections import deque
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import product_of
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.code import given_rows
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.codes.subsystem_code import SubsystemCode, independent_after, sparse_null_space
from qeckit.codes.validation import contradictions
from qeckit.extraction.ancilla_rounds import ShorExtraction, scheduled_extraction
from qeckit.extraction.checks import Checks, greedy_schedule
from qeckit.extraction.scheduling.effort import MOST_SMALL_QUBITS, Effort, effort_for
from qeckit.extraction.scheduling.hooks import HookModel, Orders
from qeckit.extraction.scheduling.local_search.search import LocalScheduleSearch, slope
from qeckit.extraction.scheduling.sat.search import ScheduleSearch, searched_orders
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
    sequence: list[int]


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
    return GaugeChecks(checks, [*sequence, *range(len(generators), len(paulis))])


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
) -> Extraction:
    """The round in a style. With perfect gates, it needs no hook model, orders or distance."""
    checks = measured.checks
    schedule = greedy_schedule(checks.paulis, orders, measured.sequence)
    flagged = None if model is None else model.flagged
    return scheduled_extraction(style, checks, schedule, flagged, distance)


def searched_gauge_round(
    fixed: StabilizerCode, measured: GaugeChecks, style: str, targets: list[int], needed: int
) -> Chosen:
    """As `searched_extraction`, for the code whose bare logical operators are those of `fixed`."""
    cats = style == "shor"
    flag_model = HookModel(fixed, True, measured.checks)
    if not cats and not any(flag_model.flagged):  # No check is long enough to have a hook.
        return Chosen(gauge_extraction(measured, style, flag_model), keeps_distance=True)
    with Budget("Scheduling", None, workers=1) as budget:
        work, is_small = effort_for(fixed).seconds, always_keeps_distance(fixed)

        def search(own_style: str) -> tuple[Chosen, int]:
            flags = own_style == "flag"
            model = flag_model if flags else HookModel(fixed, False, measured.checks)
            orders, level = searched_orders(model, flags, targets, work, budget)
            extraction = gauge_extraction(measured, own_style, model, orders)
            return Chosen(extraction, keeps_distance=level >= needed), level

        if not cats:
            best, level = search("bare" if style == "auto" else style)
            if style != "auto" or best.keeps_distance:
                return best
            if is_small or repays_flags(needed, level):
                flagged, flagged_level = search("flag")
                if is_small or repays_flags(flagged_level, level):
                    best = flagged
            if best.keeps_distance or not is_small:
                return best
        extraction = gauge_extraction(measured, "shor", distance=max(targets))
        return Chosen(extraction, keeps_distance=True)
    raise KeyboardInterrupt
