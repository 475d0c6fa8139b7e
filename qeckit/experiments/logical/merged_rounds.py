"""The round of a merged code, in a style that keeps the distance of the whole measurement."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Product, Record
from qeckit.codes.code import CodeBlock
from qeckit.extraction.ancilla_rounds import (
    BareExtraction,
    FlagExtraction,
    ScheduledExtraction,
    ShorExtraction,
)
from qeckit.extraction.checks import Checks, Coupling, Schedule, greedy_schedule, orders_of
from qeckit.extraction.scheduling.effort import effort_for, has_quick_proofs
from qeckit.extraction.scheduling.hooks import HookModel, Measured
from qeckit.extraction.scheduling.local_search.search import LocalScheduleSearch
from qeckit.extraction.scheduling.sat.search import ScheduleSearch
from qeckit.extraction.selection import plain_extraction
from qeckit.extraction.shared_flags import with_shared_flags
from qeckit.extraction.strategy import Extraction
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.model import FaultModel
from qeckit.gadgets.product_bases import css_frame
from qeckit.gadgets.surgery.merged_code import MergedCode
from qeckit.gadgets.surgery.search import HookError
from qeckit.min_weight.engine import Search, narrow
from qeckit.min_weight.problem import Bracket, Problem
from qeckit.noise.insertion import noisy_layers
from qeckit.noise.models import NoiseModel
from qeckit.noise.rules import NoiseRule
from qeckit.support.budget import Budget, CountedBudget

# Changing any of these numbers can change a circuit.
_TRIAL_ROUNDS, _TRIAL_SECONDS, _TRIAL_BYTES = 3, 2.0, 200 * 10**6
# Cat states fail far more often than flags, so those get this many searches first.
_FLAG_SEARCHES = 3
_TRIAL_P, _SHARING_SHARE = 1e-3, 0.4
_MOST_VERTICES_FOR_ALL_CUTS = 20


class RoundGoal(NamedTuple):
    """`styles` are tried in turn until one keeps the `targets`, the code's distances by type.

    The searches get this `share` of the work that a memory's would. With perfect gates it is 0.
    `hooks` are those of the code's own rounds, which come just before and just after, and
    `schedule` is theirs on all the blocks.
    """

    styles: tuple[str, ...]
    targets: tuple[int, ...]
    share: float
    hooks: tuple[HookError, ...]
    schedule: tuple[tuple[Coupling, ...], ...] | None


def hook_errors(extraction: Extraction, blocks: int) -> tuple[HookError, ...]:
    """Those of a bare or flagged round on so many blocks. A misread flag counts as one too."""
    if not isinstance(extraction, BareExtraction | FlagExtraction):
        return ()
    paulis, n = extraction.checks.paulis, extraction.checks.n
    groups = extraction.groups if isinstance(extraction, FlagExtraction) else []
    flags = {check: flag for flag, own in enumerate(groups) for check in own}
    errors = [HookError((), flag) for flag in range(blocks * len(groups))]
    orders = enumerate(orders_of(extraction.schedule, len(paulis)))
    for block, (check, order) in itertools.product(range(blocks), orders):
        terms = [(block * n + qubit, paulis[check][qubit]) for qubit in order]
        flag = block * len(groups) + flags[check] if check in flags else None
        # A fault at a gate leaves any Pauli on its qubit, and the check's on the later ones.
        for place, pauli in itertools.product(range(1, len(terms) - 1), "XYZ"):
            errors.append(HookError(((terms[place][0], pauli), *terms[place + 1 :]), flag))
    return tuple(errors)


def schedule_on_blocks(
    extraction: Extraction, blocks: int
) -> tuple[tuple[Coupling, ...], ...] | None:
    """That of a bare or flagged round, on so many blocks side by side."""
    if not isinstance(extraction, BareExtraction | FlagExtraction):
        return None
    checks, n = len(extraction.checks.paulis), extraction.checks.n
    return tuple(
        tuple(
            Coupling(block * checks + it.generator, block * n + it.qubit, it.pauli)
            for block, it in itertools.product(range(blocks), layer)
        )
        for layer in extraction.schedule
    )


def _start(merged: MergedCode, goal: RoundGoal) -> Schedule | None:
    return None if goal.schedule is None else list(map(list, goal.schedule))


def _searched(merged: MergedCode, style: str, goal: RoundGoal, seed: int) -> ScheduledExtraction:
    code, flags, targets = merged.code, "flag" in style, list(goal.targets)
    if not (merged.support.code.is_css and code.is_css):
        targets = [min(targets)]
    measured, effort = Measured(merged.outcome, merged.tracked), effort_for(code)
    with Budget("Scheduling a merged code", None, workers=1) as budget:
        search: ScheduleSearch | LocalScheduleSearch
        if seed == 0 and (effort.proves or has_quick_proofs(code)):
            search = ScheduleSearch(code, flags, targets, effort.seconds, budget, measured)
        else:
            work = goal.share * effort.local_search_seconds(flags)
            search = LocalScheduleSearch(
                code,
                flags,
                targets,
                work,
                budget,
                seed=seed,
                measured=measured,
                start=_start(merged, goal),
            )
        found = search.extraction()
        assert isinstance(found, ScheduledExtraction)
        if style != "shared-flag":
            return found
        assert isinstance(found, FlagExtraction)
        sharing = budget.part(work=_SHARING_SHARE * goal.share * effort.seconds)
        return with_shared_flags(found, HookModel(code, True, measured=measured), targets, sharing)
    raise KeyboardInterrupt


def _candidates(merged: MergedCode, goal: RoundGoal) -> Iterator[ScheduledExtraction]:
    checks = Checks.generators_of(merged.code)
    for style in goal.styles:
        if not goal.share:
            yield plain_extraction(checks, style)
        elif style == "shor":
            yield ShorExtraction(checks, greedy_schedule(checks.paulis), max(goal.targets))
        else:
            searches = _FLAG_SEARCHES if "flag" in style and "shor" in goal.styles else 1
            yield from (_searched(merged, style, goal, seed) for seed in range(searches))


def _trial_circuit(merged: MergedCode, extraction: ScheduledExtraction, goal: RoundGoal) -> Circuit:
    """A few noisy rounds between perfect ends, at which the vertices' checks are not known."""
    round_ = extraction.round_on(CodeBlock.first(merged.code), merged.n)
    rule, circuit = NoiseRule(NoiseModel.named("circuit", _TRIAL_P)), Circuit()
    known = {it: own for it, own in enumerate(merged.generators) if it not in merged.outcome}
    values: dict[int, list[int]] = {}

    def detect(results: list[int]) -> None:
        circuit.append("DETECTOR", [Record(it - circuit.num_measurements) for it in results])

    def compare(index: int, results: list[int]) -> None:
        if index in values:
            detect(values[index] + results)
        values[index] = results

    def add_end() -> None:
        for index, generator in known.items():
            circuit.append("MPP", generator)
            compare(index, [circuit.num_measurements - 1])
        for index, tracked in enumerate(merged.tracked):
            circuit.append("OBSERVABLE_INCLUDE", [Product((it,)) for it in tracked.terms], index)

    def add_hooks() -> None:
        spares = {it.flag: len(round_.qubits) + it.flag for it in goal.hooks if it.flag is not None}
        for terms, flag in goal.hooks:
            raised = [] if flag is None else [(spares[flag], "X")]
            circuit.append("E", [Product((it,)) for it in (*terms, *raised)], _TRIAL_P)
        for spare in spares.values():
            detect([circuit.append("MR", spare).num_measurements - 1])

    add_end()
    add_hooks()
    for _ in range(_TRIAL_ROUNDS):
        first = circuit.num_measurements
        circuit += noisy_layers(round_.layers, rule, round_.qubits)
        for index, results in enumerate(round_.outcomes):
            compare(index, [first + it for it in results])
        for flag in round_.flags:
            detect([first + flag])
    add_hooks()
    add_end()
    return circuit


def _passes_trial(merged: MergedCode, extraction: ScheduledExtraction, goal: RoundGoal) -> bool:
    """Bare ancillas must be proven to keep the distance. For flags, no sign of a loss is enough."""
    model = FaultModel.from_circuit(_trial_circuit(merged, extraction, goal))
    bracket, distance = Bracket(Problem(*split_symptoms(model))), min(goal.targets)
    with CountedBudget("Trying a merged round", _TRIAL_SECONDS, _TRIAL_BYTES) as budget:
        narrow([Search(bracket)], budget, below=distance)
    if budget.interrupted:
        raise KeyboardInterrupt
    return (bracket.lower if extraction.style == "bare" else bracket.upper) >= distance


@functools.lru_cache(maxsize=256)
def merged_extraction(merged: MergedCode, goal: RoundGoal) -> ScheduledExtraction:
    """The first that passes its trial, or else the last."""
    for found in _candidates(merged, goal):
        is_last = found.style == goal.styles[-1]
        if is_last or _passes_trial(merged, found, goal):
            break
    return found


def greatest_shortcut(merged: MergedCode) -> int:
    """The most by which a cut has fewer edges than its smaller side has vertices, or a bound.

    Errors on a cut's edges act as the operator does on one side. The graph keeps the distance
    though that is a shortcut, but those of two surgeries could add up. With this many rounds
    between them, hiding the first one's syndrome costs as many faults as it saved.
    """
    size = merged.support.size
    if size > _MOST_VERTICES_FOR_ALL_CUTS:
        return size // 2 - 1
    sides = np.arange(1 << size - 1, dtype=np.int32)
    counts = np.bitwise_count(sides).astype(np.int32)
    savings = np.minimum(counts, size - counts)
    for a, b in merged.edges:
        savings -= (sides >> a ^ sides >> b) & 1
    return int(savings.max())


def mixes_sectors(merged: MergedCode) -> bool:
    """Whether the code is CSS and the merged one is not, as where the operator has a Y.

    Its distance then rests on the checks of both types. But one type is not known just after a
    reset or just before a readout, so such a surgery must keep d − 1 rounds away from those.
    """
    return css_frame(merged.support.code) is not None and css_frame(merged.code) is None
