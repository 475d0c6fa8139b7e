"""The search for a small graph whose merged code keeps the distance, with its proof.

An error that the merged code misses is one on the data, times X on the edges of a cut. If it is
too light, the cut needs more edges. So the graph grows until the distance search finds no such
error, and then shrinks while all the cuts that were found stay thick enough.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import PauliRows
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


class Surgery(NamedTuple):
    """No error of weight below `lower` flips a tracked operator unseen. `witness` is one that does.

    It is known only if it is lighter than the distance that was wanted.
    """

    merged: MergedCode
    lower: int
    witness: Pauli | None


def _examined(merged: MergedCode, distance: int, work: float, budget: Budget) -> Surgery:
    """Look for an error that is lighter than the distance, or prove that there is none."""
    code = merged.support.code
    letters = error_type_of(code, merged.support.operator)
    terms = [(qubit, letter) for qubit in range(code.n) for letter in letters]
    terms += [(qubit, merged.vertex_pauli) for qubit in range(code.n, merged.n)]
    detecting = [it for index, it in enumerate(merged.generators) if index not in merged.outcome]
    syndromes, effects = (
        PauliRows.from_paulis(it, merged.n).single_error_syndromes()
        for it in (detecting, merged.tracked)
    )
    bracket = Bracket(Problem(syndromes, effects).restricted_to(np.array(error_numbers(terms))))
    budget.spend(costs.MERGING + costs.MERGED_QUBIT * merged.n)
    search = Search(bracket)
    with budget.part(work=work) as part:
        while bracket.lower < distance <= bracket.upper and not bracket.is_closed:
            part.status = f"{merged.added} added, distance at least {bracket.lower}"
            part.check()
            search.step(part, distance)
    if budget.interrupted:
        raise KeyboardInterrupt
    if bracket.witness is None or bracket.upper >= distance:
        lower = distance if bracket.is_impossible else min(bracket.lower, distance)
        return Surgery(merged, lower, None)
    witness = Pauli.from_terms(merged.n, (terms[fault] for fault in bracket.witness))
    return Surgery(merged, bracket.lower, witness.unsigned())


class _Search:
    """For one limit on the weight of the checks."""

    def __init__(self, graphs: GraphSearch, distance: int, effort: float, budget: Budget) -> None:
        self._graphs, self._distance, self._effort, self._budget = graphs, distance, effort, budget

    @property
    def _spent(self) -> float:
        return self._graphs.work + self._budget.now()

    def _learn(self, found: Surgery) -> bool:
        """Require what the witness shows to be missing. False if no cut is to blame."""
        merged, witness, n = found.merged, found.witness, found.merged.support.code.n
        assert witness is not None
        cut = (witness.x | witness.z) >> n
        if cut:
            needed = cut.bit_count() + self._distance - witness.weight
            self._graphs.require(merged.side_of(cut), needed)
        return cut != 0

    def grown(self, merged: MergedCode, look: float, work: float) -> Surgery:
        """With edges against each light error that a `look` finds, for as long as they fit."""
        end = self._spent + work
        while True:
            found = _examined(merged, self._distance, min(look, end - self._spent), self._budget)
            if found.witness is None or not self._learn(found) or self._spent >= end:
                return found
            if (thicker := self._graphs.completed(merged.edges)) is None:
                return found
            merged = thicker

    def shrunk(self, best: Surgery) -> Surgery:
        """The smallest graph on a walk from this one in which a quick look finds nothing."""
        graphs, edges = self._graphs, best.merged.edges
        work = min(costs.SHRINKING_PER_CUBED_VERTEX * graphs.support.size**3, costs.MOST_SHRINKING)
        end = self._spent + self._effort * work
        while self._spent < end and len(best.merged.edges) >= graphs.support.size:
            self._budget.check()
            most = len(best.merged.edges)
            if (neighbour := graphs.neighbour(edges, most)) is None:
                continue
            edges = neighbour
            merged = graphs.completed(edges) if len(edges) < most else None
            if merged is None or merged.added >= best.merged.added:
                continue
            found = _examined(merged, self._distance, costs.QUICK_LOOK, self._budget)
            if found.witness is None:
                best = found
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
        if found.lower >= self._distance:
            return found
        proofs = self._effort * costs.PROOFS
        return self.grown(found.merged, proofs, proofs)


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


def merged_code_for(
    support: Support, distance: int, weights: range, effort: float = 1.0
) -> Surgery:
    """The first that keeps the distance, as the limit on the checks goes through these weights.

    If none does, it is the last that was found. The same arguments give the same code.
    """
    best = None
    with CountedBudget("Surgery", 1e9, costs.SEARCH_BYTES) as budget:
        for weight in weights:
            if weight >= support.least_weight:
                best = _Search(GraphSearch(support, weight), distance, effort, budget).run() or best
            if best is not None and (best.witness is None or not _has_edges(best)):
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


def _has_edges(found: Surgery) -> bool:
    """Whether the witness has. If not, the code itself has less distance than was thought."""
    assert found.witness is not None
    return (found.witness.x | found.witness.z) >> found.merged.support.code.n != 0


def weights_from(support: Support, least: int) -> range:
    """From this limit on, up to one that any graph meets."""
    return range(least, usual_weight(support) + support.size + 1)
