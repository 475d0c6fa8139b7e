"""Permutations of the faults that take solutions to solutions, and the parity of their weights.

Candidates come from the Tanner graph. Each is verified by linear algebra before it is used, so a
missed symmetry costs time and a false one is impossible.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.components import join
from qeckit.algebra.isomorphism import ColouredGraph
from qeckit.algebra.sparse import SparseRows
from qeckit.min_weight import costs
from qeckit.min_weight.problem import Problem
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array


class _AllowanceSpentError(Exception):
    pass


def _tanner_graph(problem: Problem, budget: Budget, deadline: float) -> ColouredGraph:
    """Vertices for the faults, then for the checks, the trivial sets and the qubits."""
    step = costs.REFINEMENT + costs.REFINEMENT_ENTRY * len(problem.syndromes.indices)

    def check() -> None:
        budget.spend(step)
        if budget.now() > deadline:
            raise _AllowanceSpentError

    kinds = [problem.checks, problem.trivial or SparseRows.empty(0, problem.size)]
    if problem.options > 1:
        kinds.append(
            SparseRows.from_lists(np.arange(problem.size).reshape(-1, 3).tolist(), problem.size)
        )
    kinds = [rows.without_repeats() for rows in kinds]
    every = kinds[0]
    for rows in kinds[1:]:
        every = every.above(rows)
    colours = np.repeat(np.arange(len(kinds) + 1), [problem.size, *(rows.height for rows in kinds)])
    return ColouredGraph((every.indices, problem.size + every.owners), colours, problem.size, check)


def _spans(basis: tuple[Array, Array], rows: SparseRows) -> bool:
    """Whether each row is a sum of rows of a reduced echelon form."""
    reduced, pivots = basis
    sums = gf2.multiply(rows.take_columns(pivots).to_packed(), reduced)
    return np.array_equal(sums, rows.to_packed())


def _constraints(problem: Problem) -> SparseRows:
    return problem.checks.above(problem.effects.transposed())


class _Verifier:
    """Tests whether a map from another problem's faults to this one's preserves solutions."""

    def __init__(self, target: Problem) -> None:
        self._checks = target.echelon
        self.constraints = gf2.row_reduce(_constraints(target).to_packed(), target.size)

    def accepts(self, source: Problem, mapping: Array) -> bool:
        """The checks must map onto the checks, and the effects into the checks and effects."""
        inverse = np.argsort(mapping)
        return (
            len(source.echelon[1]) == len(self._checks[1])
            and _spans(self._checks, source.checks.take_columns(inverse))
            and _spans(self.constraints, source.effects.transposed().take_columns(inverse))
        )

    @property
    def rank(self) -> int:
        """The rank of the checks and effects together."""
        return len(self.constraints[1])


def fault_orbits(
    problem: Problem,
    budget: Budget,
    seconds: float,
    is_wanted: Callable[[Array], bool] = lambda _: True,
) -> Array:
    """A label for each fault's orbit under the wanted symmetries that turn up in this much time."""
    candidates: list[Array] = []
    with contextlib.suppress(_AllowanceSpentError):
        _tanner_graph(problem, budget, budget.now() + seconds).automorphisms(candidates)
    labels = np.arange(problem.size)
    verifier = _Verifier(problem) if candidates else None
    for candidate in reversed(candidates):
        mapping = candidate[: problem.size]
        budget.check()
        is_new = np.any(labels[mapping] != labels)
        if verifier and is_new and verifier.accepts(problem, mapping) and is_wanted(mapping):
            join(labels, np.arange(problem.size), mapping)
    return labels


def relabelling(source: Problem, target: Problem, budget: Budget, seconds: float) -> Array | None:
    """The fault of the target for each fault of the source, if the two are one problem."""
    if (source.size, source.options) != (target.size, target.options):
        return None
    deadline, mapping = budget.now() + seconds, None
    with contextlib.suppress(_AllowanceSpentError):
        graphs = [_tanner_graph(problem, budget, deadline) for problem in (source, target)]
        mapping = graphs[0].isomorphism(graphs[1])
    # Dense matrices hide their symmetries from the graph, but Hx and Hz often span one space.
    verifier = _Verifier(target)
    for candidate in (mapping, np.arange(source.size)):
        if candidate is not None and verifier.accepts(source, candidate[: source.size]):
            same_rank = gf2.rank(_constraints(source).to_packed()) == verifier.rank
            return candidate[: source.size] if same_rank else None
    return None


def weight_parity(problem: Problem) -> int | None:
    """0 or 1 if every solution's weight has that parity, which a sum of checks may prove."""
    if problem.options > 1:
        return None
    everything = SparseRows.from_dense(np.ones((1, problem.size), bool))
    if _spans(problem.echelon, everything):
        return 0
    verifier = _Verifier(problem)
    # With one independent effect, every solution flips it.
    if verifier.rank == len(problem.echelon[1]) + 1 and _spans(verifier.constraints, everything):
        return 1
    return None
