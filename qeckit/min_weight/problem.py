"""The minimum-weight problem, the bounds on its answer, and the numbering of Pauli errors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.sparse import SparseRows
from qeckit.support.compilation import Array


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the fewest faults whose syndromes cancel while their logical effects do not.

    Row f of `syndromes` lists the checks that fault f flips, and row f of `effects` the logical
    operators. With options = 3, faults 3q, 3q + 1 and 3q + 2 are X, Z and Y on qubit q: any two
    add up to the third, so a minimum-weight solution takes at most one.
    """

    syndromes: SparseRows
    effects: SparseRows
    options: int = 1
    # Sets of faults with no syndrome and no effect. They only guide the search for symmetries.
    trivial: SparseRows | None = None
    # For each fault, 64 bits that are a linear function of its syndrome, such as a hash of its sum
    # over time. With few distinct values, they make the table of the last faults small.
    relaxed_keys: Array | None = None

    @property
    def size(self) -> int:
        """The number of faults."""
        return self.syndromes.height

    @cached_property
    def checks(self) -> SparseRows:
        """Row c lists the faults that flip check c."""
        return self.syndromes.transposed()

    @cached_property
    def echelon(self) -> tuple[Array, Array]:
        """The packed reduced row echelon form of the checks, and its pivot faults."""
        return gf2.row_reduce(self.checks.to_packed(), self.size)

    @cached_property
    def packed_effects(self) -> Array:
        """One packed row per fault."""
        return self.effects.to_packed()

    def restricted_to(self, faults: Array) -> Problem:
        """The problem with these faults alone, and the checks that they flip."""
        syndromes = self.syndromes.take_rows(faults)
        checks = np.unique(syndromes.indices)
        return Problem(syndromes.take_columns(checks), self.effects.take_rows(faults))

    def is_solution(self, faults: Iterable[int]) -> bool:
        """Whether these faults have no syndrome and some logical effect."""
        chosen = np.fromiter(faults, np.int64)
        syndrome, effect = (
            np.any(np.bincount(rows.take_rows(chosen).indices) % 2)
            for rows in (self.syndromes, self.effects)
        )
        return bool(effect and not syndrome)


@dataclass
class Bracket:
    """No solution has weight below `lower`, and `witness` has the lowest weight found."""

    problem: Problem
    lower: int = 1
    witness: tuple[int, ...] | None = None

    @property
    def upper(self) -> float:
        """The witness's weight, or infinity before there is one."""
        return math.inf if self.witness is None else len(self.witness)

    @property
    def is_impossible(self) -> bool:
        """Whether it is proven that there is no solution."""
        return self.lower > self.problem.size

    @property
    def is_closed(self) -> bool:
        """Whether nothing is left to find."""
        return self.lower >= self.upper or self.is_impossible

    def offer(self, faults: Iterable[int]) -> None:
        """Keep a solution of the lowest weight yet. Whatever found it, it is checked here."""
        witness = tuple(sorted(map(int, faults)))
        if len(witness) >= self.upper:
            return
        if not self.problem.is_solution(witness) or len(witness) < self.lower:
            raise RuntimeError(f"The search produced a false witness {witness}. This is a bug.")
        self.witness = witness

    def raise_lower(self, weight: int) -> None:
        """Record a proof that every solution either weighs this much or more, or was offered."""
        self.lower = max(self.lower, int(min(weight, self.upper)))

    def collect(self, sectors: Sequence[tuple[Bracket, Array]]) -> None:
        """Combine the sectors' bounds. Each comes with the numbers that its faults have here."""
        for part, faults in sectors:
            if part.witness is not None and part.upper < self.upper:
                self.offer(faults[list(part.witness)])
        bounds = (part.lower for part, _ in sectors if not part.is_impossible)
        self.raise_lower(min(bounds, default=self.problem.size + 1))


# A Pauli on a qubit as one number: 3q, 3q + 1 and 3q + 2 are X, Z and Y on qubit q.
# This is the order of the rows of `PauliRows.single_error_syndromes`. A Pauli's `bits` are x + 2z.
ERRORS = "XZY"

_Numbers = TypeVar("_Numbers", int, Array)


def error_number(qubit: _Numbers, bits: _Numbers) -> _Numbers:
    """The number of an error, or of each in an array."""
    number: _Numbers = 3 * qubit + bits - 1
    return number


def qubit_and_bits(number: _Numbers) -> tuple[_Numbers, _Numbers]:
    """The inverse of `error_number`."""
    return number // 3, number % 3 + 1


def error_numbers(terms: Iterable[tuple[int, str]]) -> list[int]:
    """The numbers of (qubit, Pauli) terms."""
    return [error_number(qubit, ERRORS.index(pauli) + 1) for qubit, pauli in terms]
