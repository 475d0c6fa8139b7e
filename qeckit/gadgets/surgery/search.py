"""The search for a small graph whose merged code keeps the distance, with its proof.

An error that the merged code misses is one on the data, times X on the edges of a cut. If it is
too light, the cut needs more edges. So the graph grows until the distance search finds no such
error, and then shrinks while all the cuts that were found stay thick enough.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.analysis.error_problems import error_type_of
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.extraction.scheduling.hooks import HookModel
from qeckit.gadgets.surgery import costs
from qeckit.gadgets.surgery.graphs import GraphSearch
from qeckit.gadgets.surgery.merged_code import MergedCode, Support
from qeckit.min_weight.engine import Search
from qeckit.min_weight.problem import Bracket, Problem, error_numbers
from qeckit.support.budget import Budget, CountedBudget
from qeckit.support.errors import QecKitError

MOST_VERTICES = 400
# By default, checks may be this much heavier than the code's own.
_USUAL_EXCESS = 2
# A graph stops shrinking once this share of its work has brought no gain.
_PATIENCE = 0.4


class HookError(NamedTuple):
    """What one fault in the code's own round leaves on the data, and the flag that it raises."""

    terms: tuple[tuple[int, str], ...]
    flag: int | None


class Goal(NamedTuple):
    """The distance to keep, also where some of the faults are these `hooks`."""

    distance: int
    hooks: tuple[HookError, ...] = ()


class Surgery(NamedTuple):
    """No fewer than `lower` faults flip a tracked operator unseen.

    If fewer than the distance were found to, `witness` is their error and `upper` their number.
    """

    merged: MergedCode
    lower: int
    witness: Pauli | None = None
    upper: int | None = None

    @property
    def cut(self) -> int:
        """The witness's edges. Without any, the code itself has less distance than was thought."""
        if self.witness is None:
            return 0
        return (self.witness.x | self.witness.z) >> self.merged.support.code.n


def _faults(merged: MergedCode, goal: Goal) -> list[HookError]:
    """Those that can be part of a light failure, the errors on one qubit included."""
    code = merged.support.code
    letters = error_type_of(code, merged.support.operator)
    terms = [(qubit, letter) for qubit in range(code.n) for letter in letters]
    terms += [(qubit, merged.vertex_pauli) for qubit in range(code.n, merged.n)]
    hooks = [it for it in goal.hooks if all(letter in letters for _, letter in it.terms)]
    return [HookError((term,), None) for term in terms] + hooks


def _problem(merged: MergedCode, faults: list[HookError]) -> Problem:
    errors = SparseRows.from_lists([error_numbers(it.terms) for it in faults], 3 * merged.n)
    flags = [[] if it.flag is None else [it.flag] for it in faults]
    raised = SparseRows.from_lists(flags, 1 + max(itertools.chain([0], *flags)))
    detecting = [it for index, it in enumerate(merged.generators) if index not in merged.outcome]
    syndromes, effects = (
        errors.times(PauliRows.from_paulis(it, merged.n).single_error_syndromes())
        for it in (detecting, merged.tracked)
    )
    return Problem(syndromes.beside(raised), effects).restricted_to(np.arange(len(faults)))


def _examined(merged: MergedCode, goal: Goal, work: float, budget: Budget) -> Surgery:
    """Look for a failure that is lighter than the distance, or prove that there is none."""
    faults, distance = _faults(merged, goal), goal.distance
    search = Search(bracket := Bracket(_problem(merged, faults)))
    budget.spend(costs.MERGING + costs.MERGED_QUBIT * merged.n)
    with budget.part(work=work) as part:
        while bracket.lower < distance <= bracket.upper and not bracket.is_closed:
            part.status = f"{merged.added} added, distance at least {bracket.lower}"
            part.check()
            search.step(part, distance)
    if budget.interrupted:
        raise KeyboardInterrupt
    if bracket.witness is None or bracket.upper >= distance:
        return Surgery(merged, distance if bracket.is_impossible else min(bracket.lower, distance))
    witness = Pauli.from_terms(
        merged.n, (it for own in bracket.witness for it in faults[own].terms)
    )
    return Surgery(merged, bracket.lower, witness.unsigned(), len(bracket.witness))


class _Search:
    """For one limit on the weight of the checks."""

    def __init__(self, graphs: GraphSearch, goal: Goal, effort: float, budget: Budget) -> None:
        self._graphs, self._goal, self._effort, self._budget = graphs, goal, effort, budget

    @property
    def _spent(self) -> float:
        return self._graphs.work + self._budget.now()

    def _learn(self, found: Surgery) -> None:
        """Require the edges that the witness shows to be missing."""
        if found.cut and found.upper is not None:
            needed = found.cut.bit_count() + self._goal.distance - found.upper
            self._graphs.require(found.merged.side_of(found.cut), needed)

    def grown(self, merged: MergedCode, look: float, work: float) -> Surgery:
        """With edges against each light error that a `look` finds, for as long as they fit."""
        end = self._spent + work
        while True:
            found = _examined(merged, self._goal, min(look, end - self._spent), self._budget)
            self._learn(found)
            if not found.cut or self._spent >= end:
                return found
            if (thicker := self._graphs.completed(merged.edges)) is None:
                return found
            merged = thicker

    def shrunk(self, best: Surgery) -> Surgery:
        """The smallest graph on a walk from this one in which a quick look finds nothing."""
        graphs, edges = self._graphs, best.merged.edges
        work = min(costs.SHRINKING_PER_CUBED_VERTEX * graphs.support.size**3, costs.MOST_SHRINKING)
        end = self._spent + self._effort * work
        patience = self._spent + _PATIENCE * self._effort * work
        while self._spent < min(end, patience) and len(best.merged.edges) >= graphs.support.size:
            self._budget.check()
            most = len(best.merged.edges)
            if (neighbour := graphs.neighbour(edges, most)) is None:
                continue
            edges = neighbour
            merged = graphs.completed(edges) if len(edges) < most else None
            if merged is None or merged.added >= best.merged.added:
                continue
            found = _examined(merged, self._goal, costs.QUICK_LOOK, self._budget)
            if found.witness is None:
                best, patience = found, self._spent + _PATIENCE * self._effort * work
            else:
                self._learn(found)
        return best

    def run(self) -> Surgery | None:
        """None if no graph keeps the checks light enough."""
        if (first := self._graphs.completed(self._graphs.first_edges())) is None:
            return None
        found = self.grown(first, costs.QUICK_LOOK, max(1, self._effort) * costs.GROWING)
        if found.witness is not None:
            return found
        # A smaller graph would have longer paths, and matching could no longer decode it.
        if not HookModel(found.merged.code, flags=False).is_graphlike():
            found = self.shrunk(found)
        if found.lower >= self._goal.distance:
            return found
        proofs = self._effort * costs.PROOFS
        return self.grown(found.merged, proofs, proofs)


def distances_for(operator: Pauli, targets: tuple[int, ...]) -> tuple[int, int]:
    """The distance that the graph must keep, and that against the errors which flip the outcome.

    `targets` are the code's distances against X and against Z errors, or its one distance.
    """
    if operator.x and operator.z:
        return min(targets), min(targets)
    return (targets[0], targets[-1]) if operator.x else (targets[-1], targets[0])


def usual_weight(support: Support) -> int:
    """The default limit on the weight of a check."""
    own = int(rows_of(support.code).weights.max(initial=0))
    return max(support.least_weight, own + _USUAL_EXCESS)


def support_of(code: StabilizerCode, operator: Pauli) -> Support:
    """An operator that is too heavy is refused."""
    if operator.weight > MOST_VERTICES:
        raise QecKitError(
            f"The operator has weight {operator.weight:,}, and surgery takes at most "
            f"{MOST_VERTICES}. Measure a lighter one."
        )
    return Support(code, operator)


def merged_code_for(support: Support, goal: Goal, weights: range, effort: float = 1.0) -> Surgery:
    """The first that keeps the distance, as the limit on the checks goes through these weights.

    If none does, it is the last that was found. The same arguments give the same code.
    """
    best = None
    with CountedBudget("Surgery", 1e9, costs.SEARCH_BYTES) as budget:
        for weight in weights:
            if weight >= support.least_weight:
                best = _Search(GraphSearch(support, weight), goal, effort, budget).run() or best
            if best is not None and not best.cut:
                break
    if budget.interrupted:
        raise KeyboardInterrupt
    if best is None:
        least = max(support.least_weight, weights[-1] + 1)
        raise QecKitError(
            f"`max_weight` is {weights[-1]}, and no merged code for this operator was found whose "
            f"checks are so light. Give {least} or more, or leave it out."
        )
    return best


def weights_from(support: Support, least: int) -> range:
    """From this limit on, up to one that any graph meets."""
    return range(least, usual_weight(support) + support.size + 1)
