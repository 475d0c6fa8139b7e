"""Questions about a code's Pauli errors, put as minimum-weight problems."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import Pauli, set_bits
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.stabilizer_code import StabilizerCode, css_checks, rows_of
from qeckit.search.error_numbers import ERRORS, error_numbers
from qeckit.search.problem import Bracket, Problem


class ErrorType(NamedTuple):
    """A search among the errors made of these Paulis: "X", "Z" or "XZY"."""

    paulis: str
    bracket: Bracket

    def pauli(self, faults: Iterable[int]) -> Pauli:
        """The error that these faults make up."""
        n, options = self.bracket.problem.size // len(self.paulis), len(self.paulis)
        terms = [(fault // options, self.paulis[fault % options]) for fault in faults]
        return Pauli.from_terms(n, terms).unsigned()


def faults_of(pauli: Pauli, paulis: str) -> list[int]:
    """The faults that make up an error, or its X or Z half."""
    if len(paulis) == 1:
        return list(set_bits(pauli.x if paulis == "X" else pauli.z))
    return error_numbers(pauli.terms)


def flipped_by(rows: PauliRows, paulis: str) -> SparseRows:
    """Row f lists the operators that fault f anticommutes with."""
    if len(paulis) > 1:
        return rows.single_error_syndromes()
    half = rows.z if paulis == "X" else rows.x
    return half.take_rows(np.flatnonzero(half.weights)).transposed()


def error_types(
    code: StabilizerCode, tracked: Sequence[Pauli], known: Sequence[Pauli]
) -> list[ErrorType]:
    """Searches for a minimum-weight undetected error that flips one of the tracked operators.

    `known` must generate all such errors. A CSS code has a search for X errors and one for Z
    errors, since either half of an undetected error is undetected too.
    """
    tracked_rows = PauliRows.from_paulis(tracked, code.n)
    known_rows = PauliRows.from_paulis(known, code.n)
    checks = PauliRows.from_css(*css_checks(code)) if code.is_css else rows_of(code)
    found = []
    types = ["X", "Z"] if code.is_css else [ERRORS]
    for paulis in types:
        effects = flipped_by(tracked_rows, paulis)
        trivial = {"X": checks.x, "Z": checks.z}.get(paulis) if code.k else None
        bracket = Bracket(Problem(flipped_by(checks, paulis), effects, len(paulis), trivial))
        weights = {"X": known_rows.x, "Z": known_rows.z}.get(paulis, known_rows).weights
        for index in np.argsort(weights, kind="stable")[np.count_nonzero(weights == 0) :]:
            if bracket.problem.is_solution(faults := faults_of(known[index], paulis)):
                bracket.offer(faults)
                found.append(ErrorType(paulis, bracket))
                break
    return found
