"""Which checks can share a flag without losing distance.

A shared flag shows only the parity of its checks' hook errors, so two of them can hide each other.
That is the hook model with the flags' columns added up. Each check joins a group if a search then
proves that the distance is what it was. Where the counted work proves nothing, it stays alone.

Only checks of one sector share. A fault at an X check's gate can raise its flag and leave a Z on
the data, which on a Z check's flag would do the work of two faults.
"""

from __future__ import annotations

import numpy as np

from qeckit.algebra.sparse import SparseRows
from qeckit.extraction.ancilla_rounds import FlagExtraction, SharedFlagExtraction
from qeckit.extraction.checks import orders_of
from qeckit.extraction.scheduling.hooks import HookModel, HookSector, Orders
from qeckit.min_weight.engine import minimum_below
from qeckit.min_weight.problem import Problem
from qeckit.support.budget import Budget

# Changing these numbers can change a circuit. The seconds are nominal, for building one problem.
_GROUPS_TRIED, _FIRST_PROOF_SHARE = 3, 0.2
_PROBLEM_SECONDS, _FAULT_SECONDS = 5e-4, 2e-6


def _sector_groups(
    model: HookModel, sector: HookSector, orders: Orders, target: int, budget: Budget
) -> list[list[int]]:
    checks = [index for index in sector.generators if model.flagged[index]]
    if len(checks) < 2:
        return [[check] for check in checks]
    problem, hooks, _ = model.problem(sector, orders)
    # After the errors on one qubit, the only faults without a hook are the flags' own.
    misreads = [it for it in range(len(sector.paulis), problem.size) if hooks[it] is None]
    column = {
        check: int(problem.syndromes.row(fault)[0])
        for check, fault in zip(checks, misreads, strict=True)
    }
    bracket = minimum_below(problem, 1, target, None, budget.share(_FIRST_PROOF_SHARE))
    if bracket.lower < target and not bracket.is_closed:
        return [[check] for check in checks]
    goal, width = min(bracket.lower, target), problem.syndromes.width
    columns, groups = np.arange(width), list[list[int]]()

    def can_join(check: int, group: list[int]) -> bool:
        merged = columns.copy()
        merged[column[check]] = column[group[0]]
        adding = SparseRows.from_coordinates(np.arange(width), merged, (width, width))
        syndromes = problem.syndromes.times(adding).take_columns(np.unique(merged))
        budget.spend(_PROBLEM_SECONDS + _FAULT_SECONDS * problem.size)
        found = minimum_below(Problem(syndromes, problem.effects), 1, goal, None, budget)
        return found.lower >= goal

    for check in checks:
        # A flag with more checks would be busier than their ancillas, and hold them up.
        has_room = [it for it in groups if len(it) < max(2, len(orders[check]) // 2)]
        # Hooks of checks that lie apart are the least likely to be in one failure.
        own = set(orders[check])
        has_room.sort(key=lambda group: sum(len(own.intersection(orders[it])) for it in group))
        for group in has_room[:_GROUPS_TRIED]:
            if budget.work_left > 0 and can_join(check, group):
                columns[column[check]] = column[group[0]]
                group.append(check)
                break
        else:
            groups.append([check])
    return groups


def with_shared_flags(
    flagged: FlagExtraction, model: HookModel, targets: list[int], budget: Budget
) -> SharedFlagExtraction:
    """The same gates on fewer flags. `targets` are the distances of the model's sectors."""
    model.flagged = list(flagged.flagged)
    orders = orders_of(flagged.schedule, len(flagged.checks.paulis))
    if len(targets) != len(model.sectors):
        targets = [min(targets)] * len(model.sectors)
    groups = []
    for done, (sector, target) in enumerate(zip(model.sectors, targets, strict=True)):
        share = budget.share(1 / (len(targets) - done))
        groups += _sector_groups(model, sector, orders, target, share)
    return SharedFlagExtraction.of(flagged.checks, flagged.schedule, sorted(groups))
