"""Upper bounds from a random walk over information sets (Canteaut and Chabaud, 1998).

Some faults form a basis of the syndromes. Each other fault, with the basis faults that cancel its
syndrome, is a candidate. Exchanging one basis fault at a time keeps the candidates changing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.gf2 import add_row, flip_bit, get_bit
from qeckit.algebra.randomness import draw_word
from qeckit.algebra.sparse import SparseRows
from qeckit.min_weight import costs
from qeckit.min_weight.problem import Bracket, Problem, error_number, qubit_and_bits
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array, inlined, int64, is_raised, kernel, popcount

# Elimination cannot be interrupted, so it is tried only where it is this short.
_LONGEST_ELIMINATION = 0.3


class WalkState(NamedTuple):
    """Row i stands for the fault outside[i]: `words` words of basis faults, then their effect."""

    rows: Array
    words: int
    basis: Array
    outside: Array
    stream: Array


@inlined
def _weight_if_logical(walk: WalkState, row: Array, below: int) -> int:
    weight = 1
    for word in range(walk.words):
        weight += popcount(row[word])
    if weight < below:
        for word in range(walk.words, len(row)):
            if row[word]:
                return weight
    return below


@inlined
def _draw_below(walk: WalkState, size: int) -> int:
    walk.stream[0], word = draw_word(walk.stream[0])
    return int64(word % np.uint64(size))


@kernel
def exchange_faults(walk: WalkState, steps: int, below: int, stop: Array) -> int:
    """Exchange faults until some row is a solution of weight under `below`. Returns it, or -1."""
    rows, found = walk.rows, -1
    for _ in range(steps):
        entering, leaving = _draw_below(walk, len(rows)), _draw_below(walk, len(walk.basis))
        for _ in range(len(walk.basis)):
            if get_bit(rows[entering], leaving):
                break
            leaving = leaving + 1 if leaving + 1 < len(walk.basis) else 0
        if not get_bit(rows[entering], leaving):
            continue
        walk.basis[leaving], walk.outside[entering] = walk.outside[entering], walk.basis[leaving]
        for row in range(len(rows)):
            if row != entering and get_bit(rows[row], leaving):
                add_row(rows[row], rows[entering])
                flip_bit(rows[row], leaving)
                weight = _weight_if_logical(walk, rows[row], below)
                if weight < below:
                    found, below = row, weight
        if found >= 0 or is_raised(stop):
            break
    return found


def _matrix_bytes(problem: Problem) -> float:
    """Roughly the memory that dense elimination of a problem takes."""
    return problem.size * (problem.checks.height + problem.effects.width + 128) / 2


def elimination_seconds(problem: Problem) -> float:
    """The nominal seconds of dense elimination, which cannot be interrupted."""
    faults, checks = problem.size, problem.checks.height
    return costs.ELIMINATION_CALL + costs.ELIMINATION_BIT * faults * checks * min(faults, checks)


def can_eliminate(problem: Problem, budget: Budget) -> bool:
    """Whether dense elimination fits the memory, and is short enough to go uninterrupted."""
    fits = budget.workers * _matrix_bytes(problem) < budget.memory
    return fits and elimination_seconds(problem) < _LONGEST_ELIMINATION


def systematic_form(problem: Problem) -> tuple[Array, Array, Array, Array]:
    """The basis faults, the other faults, and two packed rows for each of the others.

    The first row has the basis faults that cancel its syndrome, and the second their joint effect.
    """
    reduced, basis = problem.echelon
    outside, effects = gf2.complement(basis, problem.size), problem.packed_effects
    rows = gf2.transpose(reduced, problem.size)[outside]
    return basis, outside, rows, effects[outside] ^ gf2.multiply(rows, effects[basis])


class RandomWalk:
    """One walk for each worker, which goes on where it last stopped."""

    def __init__(self, bracket: Bracket, workers: int) -> None:
        self._bracket = bracket
        problem = bracket.problem
        basis, outside, rows, effects = systematic_form(problem)
        both = np.hstack([rows, effects])
        self._walks = [
            WalkState(
                both.copy(),
                rows.shape[1],
                basis.copy(),
                outside.copy(),
                np.full(16, seed << 40, np.uint64),
            )
            for seed in range(workers)
        ]
        row_seconds = costs.WALK_ROW + costs.WALK_WORD * both.shape[1]
        self._step_seconds = costs.WALK_STEP + len(rows) * row_seconds
        logical = np.flatnonzero(effects.any(axis=1))
        if len(logical):
            self._offer(
                self._walks[0], logical[np.bitwise_count(rows[logical]).sum(axis=1).argmin()]
            )
        else:
            bracket.raise_lower(problem.size + 1)

    def _offer(self, walk: WalkState, row: int) -> None:
        members = SparseRows.from_packed(
            walk.rows[row, None, : walk.words], len(walk.basis)
        ).indices
        faults = np.append(walk.basis[members], walk.outside[row])
        if self._bracket.problem.options == 3:
            # Two Paulis on one qubit multiply to the third.
            bits = np.zeros(self._bracket.problem.size // 3, np.int64)
            np.bitwise_xor.at(bits, *qubit_and_bits(faults))
            faults = error_number(np.flatnonzero(bits), bits[bits > 0])
        self._bracket.offer(faults)

    def improve(self, seconds: float, budget: Budget) -> bool:
        """Walk for about this long, or until the upper bound falls. Returns whether it did."""
        steps, below = int(1 + seconds / self._step_seconds), self._bracket.upper
        if self._bracket.witness is None or not len(self._walks[0].basis):
            return False

        def advance(walk: WalkState) -> tuple[WalkState, int] | None:
            row = exchange_faults(walk, steps, int(below), budget.stop)
            return None if row < 0 else (walk, row)

        found = budget.first_answer(advance, self._walks)
        if found is not None:
            self._offer(*found)
        return found is not None
